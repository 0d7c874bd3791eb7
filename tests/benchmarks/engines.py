"""The engines beside plain methods, and how they grow. Run: python -m tests.benchmarks.engines"""

import math
from functools import partial

import numpy as np

from qaa_framework import PI, Oracle, Plan, Problem, make_problem, theory
from qaa_framework.simulation import curve, peak, peaks, predict
from qaa_framework.simulation._engines.stepping_kernel import steps
from tests.benchmarks import timing

CLOCK = None
AER_ITERATIONS = 30
SAMPLE_STRIDE = 250


def timed(work, repeats=1):
    return timing.timed(work, repeats=repeats, clock=CLOCK)


def check(what, difference, allowed):
    if not difference <= allowed:
        raise SystemExit(f"{what}: the two sides differ by {difference:.3g}, over {allowed:.3g}")


def first_peak(probabilities, first):
    """(k, P) from an endless supply of P(1), P(2), ..., in arrays."""
    best, done = (0, first), 0
    for stretch in probabilities:
        tops = np.maximum(np.maximum.accumulate(stretch), best[1])
        falls = np.flatnonzero(stretch < tops / 2)
        before = stretch[: falls[0]] if len(falls) else stretch
        if len(before) and before.max() > best[1]:
            best = done + 1 + int(before.argmax()), float(before.max())
        done += len(stretch)
        if len(falls):
            break
    return best


def state_vector_peak(weights, target, ps):
    costs = np.zeros(1)
    for weight in weights:
        costs = np.concatenate((costs, costs + weight))
    hits = np.flatnonzero((costs == target) | (costs == sum(weights) - target))
    phases, state = np.exp(1j * ps * costs), np.full(len(costs), len(costs) ** -0.5, complex)

    def probabilities():
        while True:
            np.multiply(state, phases, out=state)
            np.subtract(state, 2 * state.mean(), out=state)
            yield np.array([(abs(state[hits]) ** 2).sum()])

    return first_peak(probabilities(), len(hits) / len(costs))


def numpy_peak(weights, target, ps):
    """What a capable user would write: convolve the spectrum, and step over its levels."""
    shares = np.zeros(sum(weights) + 1)
    shares[0] = 1
    for weight in weights:
        shares = (shares + np.roll(shares, weight)) / 2
    phases, state = np.exp(1j * ps * np.arange(len(shares))), np.ones(len(shares), complex)
    twice, share = 2 * shares.astype(complex), 2 * shares[target]  # the inverse has the same
    best = 0, share
    iterations = 0
    while True:
        iterations += 1
        state *= phases
        state -= twice.dot(state)
        chance = share * abs(state.item(target)) ** 2
        if chance < best[1] / 2:
            return best
        if chance > best[1]:
            best = iterations, chance


def aer_probability(weights, target, ps, iterations):
    from qiskit import QuantumCircuit
    from qiskit_aer import AerSimulator

    wires = list(range(len(weights)))
    circuit = QuantumCircuit(len(wires))
    circuit.h(wires)
    for _ in range(iterations):
        for wire, weight in zip(wires, weights, strict=True):
            circuit.p(ps * weight, wire)
        circuit.h(wires)
        circuit.x(wires)
        circuit.mcp(math.pi, wires[1:], 0)
        circuit.x(wires)
        circuit.h(wires)
    alone = 1 << weights.index(target)  # the only string of this cost
    circuit.save_amplitudes_squared([alone, 2 ** len(wires) - 1 - alone])
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    return sum(simulator.run(circuit, shots=1).result().data()["amplitudes_squared"])


def stepped_peak(problem, target, ps):
    """The stepping engine's compiled loop, with nothing round it."""
    spectrum = problem.spectrum()
    levels = np.array([spectrum.index(target), spectrum.index(problem.mirror(target))])
    weights, angles = spectrum.weights, ps * (spectrum.costs - target)
    state = np.ones(len(weights)), np.zeros(len(weights)), np.cos(angles), np.sin(angles), weights
    first = weights[levels].sum()

    def probabilities():
        done, horizon = 0, math.ceil(4 * math.pi / math.sqrt(first))
        while done < horizon:
            history = np.empty((min(16 + done // 64, horizon - done), 2), complex)
            steps(*state, np.full(len(history), 2 + 0j), levels, history)
            done += len(history)
            yield abs(history) ** 2 @ weights[levels]

    return first_peak(probabilities(), first)


def small_peak():
    weights, ps, work = list(range(1, 21)), math.pi / 103, "Peak of w1, N=20"
    ours = timed(lambda: peak(make_problem("linear", weights=weights), 2, "pi/103"), 200)
    theirs = timed(lambda: numpy_peak(weights, 2, ps), 200)
    check(work, abs(ours.result.iterations - theirs.result[0]), 0)
    check(work, abs(ours.result.probability - theirs.result[1]), 1e-9)
    yield timing.comparison(work, ours.seconds, "NumPy over levels", theirs.seconds, 20)

    theirs = timed(lambda: state_vector_peak(weights, 2, ps))
    check(work, abs(ours.result.iterations - theirs.result[0]), 0)
    check(work, abs(ours.result.probability - theirs.result[1]), 1e-9)
    yield timing.comparison(work, ours.seconds, "NumPy state vector", theirs.seconds, 1000)

    aer_probability(weights[:3], 2, ps, 1)  # imports are not timed
    aer = timed(lambda: aer_probability(weights, 2, ps, AER_ITERATIONS))
    path = curve(make_problem("linear", weights=weights), 2, ps, PI, range(2000)).probabilities
    check("Aer", abs(aer.result - path[AER_ITERATIONS]), 1e-9)
    needed = np.argmax(path < np.maximum.accumulate(path) / 2)
    against = f"Aer, from {AER_ITERATIONS} of {needed} iterations"
    yield timing.comparison(work, ours.seconds, against, aer.seconds * needed / AER_ITERATIONS)


def wider_peak():
    weights, work = list(range(1, 41)), "Peak of w1, N=40"
    ours = timed(lambda: peak(make_problem("linear", weights=weights), 2, "pi/408"), 5)
    theirs = timed(lambda: numpy_peak(weights, 2, math.pi / 408))
    check(work, abs(ours.result.probability - theirs.result[1]), 1e-6)
    yield timing.comparison(work, ours.seconds, "NumPy over levels", theirs.seconds, 20)


def large_peaks():
    problem = make_problem("linear", instance="w3")
    targets = [cost for cost in problem.spectrum().costs.tolist() if cost < problem.oracle.mean]
    angles = [theory.exact_ps(problem, target) for target in targets]
    stepped_peak(problem, targets[-1], angles[-1])  # compiling is not timed

    work = "Peak of w3's minimum"
    ours = timed(lambda: peak(problem, targets[0], angles[0]), 100)
    theirs = timed(lambda: stepped_peak(problem, targets[0], angles[0]))
    check(work, abs(ours.result.iterations - theirs.result[0]), 0)
    check(work, abs(ours.result.probability - theirs.result[1]), ours.result.error_bound)
    yield timing.comparison(work, ours.seconds, "Compiled stepping", theirs.seconds, 1000)

    work = f"Peaks of all {len(targets):,} targets of w3"
    ours = timed(lambda: peaks(problem, targets, angles, tolerance=1e-3))
    check(work, max(found.error_bound for found in ours.result), 1e-3)
    chosen = range(SAMPLE_STRIDE // 2, len(targets), SAMPLE_STRIDE)
    theirs = timed(lambda: [stepped_peak(problem, targets[i], angles[i]) for i in chosen])
    for index, (_, probability) in zip(chosen, theirs.result, strict=True):
        found = ours.result[index]
        check(work, abs(found.probability - probability), found.error_bound + 1e-8)
    # Stepping costs in proportion to k, which is known for every target.
    scale = sum(found.iterations for found in ours.result) / sum(k for k, _ in theirs.result)
    against = f"Compiled stepping, from {len(chosen)} targets"
    yield timing.comparison(work, ours.seconds, against, theirs.seconds * scale, 400)


def measured(work):
    """Engine, error bound, time and memory."""
    run = timed(work)
    if run.seconds < 0.2:
        run = timed(work, 5)
    cost = timing.duration(run.seconds), f"{timing.peak_megabytes(work):.3g} MB"
    return run.result.engine, f"{run.result.error_bound:.0e}", *cost


def growth_with_qubits():
    for kind, sizes in (("w1", (10, 20, 30, 40, 60, 100, 200)), ("real", (20, 30, 36, 40))):
        for size in sizes:
            weights = np.arange(1, size + 1)
            if kind == "real":
                weights = np.random.default_rng(0).uniform(1, 40, size)

            def work(weights=weights):
                problem = make_problem("linear", weights=weights)
                return peak(problem, 0, theory.exact_ps(problem, 0))

            yield kind, size, *measured(work)


def growth_with_levels():
    for size in (10, 13, 16, 19, 22):
        rng = np.random.default_rng(0)
        terms = {(i, j): rng.normal() for i in range(size) for j in range(i, size)}
        problem = Problem("qubo", Oracle(size, terms))
        target = problem.optimum()
        ps = 0.7 * theory.exact_ps(problem, target)
        theta = theory.match_phase(problem, target, ps).theta
        work = partial(peak, problem, target, ps, theta, tolerance=1e-3)
        yield f"{len(problem.spectrum()):,}", *measured(work)


def growth_with_iterations():
    powers = {"stepping": (2, 4, 6), "series": (2, 4, 6), "eigenphases": (2, 6, 10, 15)}
    for engine, exponents in powers.items():
        for exponent in exponents:
            plan = Plan("pi/408", PI, 10**exponent, target=2)

            def work(plan=plan, engine=engine):
                return predict(make_problem("linear", qubits=40), plan, engine=engine)

            yield f"1e{exponent}", *measured(work)


def main():
    print(timing.machine())
    rows = [*small_peak(), *wider_peak(), *large_peaks()]
    timing.print_table("Speed, on one core", timing.COMPARISON, rows)
    columns = ("Engine", "Error bound", "Time", "Memory")
    timing.print_table(
        "Peak of a linear cost's minimum, with any spectrum it needs",
        ("Weights", "N", *columns),
        growth_with_qubits(),
    )
    timing.print_table(
        "Matched peak of a real QUBO, given its spectrum",
        ("Levels", *columns),
        growth_with_levels(),
    )
    timing.print_table(
        "P after k iterations of w1, N=40", ("k", *columns), growth_with_iterations()
    )


if __name__ == "__main__":
    CLOCK = timing.clock_from_arguments(__doc__)
    main()
