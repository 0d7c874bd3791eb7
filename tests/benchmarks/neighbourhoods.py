"""How well the method `neighbourhoods` does, and what the device adds to its classical loop.

Run: python -m tests.benchmarks.neighbourhoods families|gain|scaling [--seeds N]
 or: python -m tests.benchmarks.neighbourhoods file PATH OPTIMUM [--format F] [--backend B] ...

- families: default solves of families that the method was not tuned on, beside dwave-hybrid.
- gain: the rounds in which the stronger control matches the device, by size and noise.
- scaling: the time of a round and the memory, on sparse QUBOs of up to 10,000 variables.
- file: default solves of a file whose optimum is known.

The method was tuned with seeds below 100.
"""

import argparse
import math
import resource
import statistics
import time
import warnings

import numpy as np

import qaa_framework as qaa
from qaa_builtin.methods.neighbourhoods._controls import control_runs
from qaa_builtin.methods.neighbourhoods._layout import STRINGS
from qaa_builtin.methods.neighbourhoods._loop import Loop
from qaa_builtin.methods.neighbourhoods._term_index import TermIndex
from tests import wide_families
from tests.benchmarks.timing import machine, print_table

FIRST_SEED, SHOTS = 1000, 32
CONTROL_RUNS, CONTROL_ROUNDS = 21, 150


def loss(problem, cost):
    return math.inf if cost is None else problem.sense_sign * cost


def gap(problem, cost, optimum):
    """How far a cost falls short, in percent of the optimum."""
    return max(100 * (loss(problem, cost) - loss(problem, optimum)) / (abs(optimum) or 1), 0)


def reaches(problem, cost, goal):
    return gap(problem, cost, goal) < 1e-7


def first_round(problem, costs, goal):
    return next((n for n, cost in enumerate(costs, 1) if reaches(problem, cost, goal)), math.inf)


def search_costs(found):
    costs = []
    for each in found.rounds:  # what is made from a round's shots belongs to that round
        costs += [None] * bool(each.shots)
        costs[-1:] = [each.best_cost] * bool(costs)
    return costs


def search_rounds(found, goal):
    return first_round(found.problem, search_costs(found), goal)


def control_costs(found, rounds):
    """For each classical sampler, the costs of its runs, in the layout of this search."""
    problem, index = found.problem, TermIndex.of(found.problem)
    circuits = next(each.shots for each in found.rounds if each.shots) // SHOTS
    size = int(found._notes[0].split(" bits")[0].split()[-1])
    shape = STRINGS, circuits // STRINGS, size
    rng = np.random.default_rng(FIRST_SEED)
    samplers = control_runs(
        lambda stream: Loop(problem, index, shape, stream, None), rounds, SHOTS, rng, CONTROL_RUNS
    )

    def costs(run):
        cost = {bits: problem.costs([bits])[0] for bits in set(run) - {None}}
        return list(map(cost.get, run))

    return [list(map(costs, runs)) for runs in samplers.values()]


def control_rounds(found, goal):
    """The median rounds in which the stronger control reaches `goal`."""
    return min(
        statistics.median(first_round(found.problem, run, goal) for run in runs)
        for runs in control_costs(found, CONTROL_ROUNDS)
    )


def by_dwave_hybrid(problem, sub_problems, seed):
    """The cost that dwave-hybrid reaches with as many sub-problems of 12 bits, each solved exactly.

    It has its usual rolling decomposer, and no tabu search on the whole problem. Constraints become
    dimod's penalties, and higher terms are reduced to quadratic ones by dimod.
    """
    import dimod
    import hybrid

    sign = problem.sense_sign
    terms = {key: sign * value for key, value in problem.oracle.terms.items() if key}
    strength = 2 * max(map(abs, terms.values()))
    model = dimod.make_quadratic(terms, strength, "BINARY")
    model.add_variables_from(dict.fromkeys(range(problem.qubits), 0))
    if conditions := problem.search_domain.without_groups().conditions:
        constrained = dimod.ConstrainedQuadraticModel.from_bqm(model)
        for form, lower, upper, _ in conditions:
            row = [(*key, value) for key, value in form.terms.items()]
            for sense, bound in (
                [("==", lower)] if lower == upper else [(">=", lower), ("<=", upper)]
            ):
                constrained.add_constraint_from_iterable(row, sense, bound)
        with warnings.catch_warnings(action="ignore"):  # of bounds that always hold
            model = dimod.cqm_to_bqm(constrained)[0]

    def solve_exactly(_, state):
        return state.updated(subsamples=dimod.ExactSolver().sample(state.subproblem).truncate(1))

    rng = np.random.default_rng(seed)
    step = (
        hybrid.EnergyImpactDecomposer(size=12, rolling_history=1.0, traversal="pfs")
        | hybrid.Lambda(solve_exactly)
        | hybrid.SplatComposer()
    )
    start = {label: int(rng.integers(2)) for label in model.variables}
    state = hybrid.State.from_sample(start, model)
    for _ in range(sub_problems):
        state = step.run(state, executor=hybrid.immediate_executor).result()
        state = state.updated(samples=state.samples.truncate(1))
    bits = "".join(str(state.samples.first.sample[index]) for index in range(problem.qubits))
    return problem.costs([bits])[0] if problem.feasible([bits])[0] else None


def percent(gaps):
    median = statistics.median(gaps)
    return "infeasible" if median == math.inf else f"{median:.2g}%" if median < 99 else "over 99%"


def families(given):
    rows = []
    for number, (name, family) in enumerate(wide_families.HELD_OUT.items()):
        gaps, matched = [], []
        for seed in range(FIRST_SEED, FIRST_SEED + given.seeds):
            problem = family(np.random.default_rng([seed, number]))
            options = {"rounds": given.rounds, "confirm": False}
            found = qaa.solve(problem, method="neighbourhoods", seed=seed, options=options)
            ends = [[run[-1] for run in runs] for runs in found.control.curves.values()]
            medians = [
                sorted(each, key=lambda c: loss(problem, c))[len(each) // 2] for each in ends
            ]
            costs = [
                found.best and found.best.cost,
                min(medians, key=lambda cost: loss(problem, cost)),
                by_dwave_hybrid(problem, found.total.shots // SHOTS, seed),
                found.check and found.check.cost,
            ]
            best = min([*costs, *ends[0], *ends[1]], key=lambda cost: loss(problem, cost))
            gaps.append([gap(problem, cost, best) for cost in costs])
            matched.append(found.control.matched)
        row = (name, problem.qubits, *map(percent, zip(*gaps, strict=True)))
        rows.append((*row, ", ".join(map(str, matched))))
        print(*rows[-1], flush=True)
    header = ("Family", "Bits", "Search", "Control", "dwave-hybrid", "Check", "Matched, of 10")
    print_table(f"Median gaps to the best cost known, after {given.rounds} rounds", header, rows)


def gain(given):
    """The rounds to an optimum turn on a lucky start, so this compares mean costs instead."""
    problem = wide_families.sparse_qubo(np.random.default_rng(FIRST_SEED), 100, 40)
    devices = {"No noise": ("aer", {})}
    devices |= {f"Forte's errors times {n}": ("ionq", {"noise_scale": n}) for n in (1, 8, 64)}
    rows = []
    for size in (6, 9, 12):
        means = []
        for backend, noise in devices.values():
            options = {"neighbourhood_size": size, "rounds": given.rounds, **noise}
            settings = {"method": "neighbourhoods", "backend": backend, "check": False}
            seeds = range(FIRST_SEED, FIRST_SEED + given.seeds)
            runs = [qaa.solve(problem, seed=seed, options=options, **settings) for seed in seeds]
            means.append(statistics.fmean(found.best.cost for found in runs))
        curves = np.mean(control_costs(runs[0], 20 * given.rounds), axis=1)
        rows.append((size, *(min(first_round(problem, c, mean) for c in curves) for mean in means)))
        print(*rows[-1], flush=True)
    title = f"The stronger control's rounds to match the mean cost of {given.rounds} on the device"
    print_table(title, ("Bits", *devices), rows)


def scaling(given):
    rows = []
    for qubits in (1000, 1000, 3000, 10_000):  # the first only loads the compiled code
        problem = wide_families.sparse_qubo(np.random.default_rng(FIRST_SEED), qubits, 6)
        seconds = []
        for rounds in (1, 3):
            began = time.process_time()
            qaa.solve(problem, seed=FIRST_SEED, options={"rounds": rounds}, check=False)
            seconds.append(time.process_time() - began)
        each, terms = (seconds[1] - seconds[0]) / 2, len(problem.oracle.terms)
        rows.append((qubits, terms, f"{each:.2f}", f"{1e6 * each / terms:.0f}"))
    header = ("Variables", "Terms", "Seconds a round", "Microseconds a term")
    print_table("CPU time", header, rows[1:])
    began, found = time.perf_counter(), qaa.solve(problem, seed=FIRST_SEED)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(
        f"\nA default solve of the last took {time.perf_counter() - began:.0f} s and "
        f"{megabytes} MB. Its cost is {found.best.cost}, and the check's is {found.check.cost}."
    )


def file(given):
    options = dict(each.split("=") for each in given.option)
    problem = qaa.load(given.path, format=given.format, **options)
    goal = given.optimum + problem.sense_sign * abs(given.optimum) * given.within / 100
    rows = []
    for seed in range(FIRST_SEED, FIRST_SEED + given.seeds):
        is_whole = len(rows) < given.whole
        settings = {} if is_whole else {"stop_at": goal, "check": False}
        began = time.perf_counter()
        found = qaa.solve(problem, backend=given.backend, seed=seed, **settings)
        cost = found.best and found.best.cost
        rows.append((reaches(problem, cost, goal), search_rounds(found, goal)))
        seconds = f"{time.perf_counter() - began:.1f} s{'' if is_whole else ' until the goal'}"
        print(seed, found.method, cost, found.stopped, f"round {rows[-1][1]},", seconds, flush=True)
    reached, rounds = zip(*rows, strict=True)
    print(f"Reached in {sum(reached)} of {len(rows)}, in a median of {statistics.median(rounds)}.")
    if given.backend:
        print(f"The stronger control takes a median of {control_rounds(found, goal)} rounds.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(required=True)
    for part, seeds in ((families, 2), (gain, 8), (scaling, 1), (file, 10)):
        own = parts.add_parser(part.__name__)
        own.set_defaults(run=part)
        own.add_argument("--seeds", type=int, default=seeds)
        if part in (families, gain):
            own.add_argument("--rounds", type=int, default=15 if part is families else 3)
    own.add_argument("path")
    own.add_argument("optimum", type=float)
    own.add_argument("--format")
    own.add_argument("-o", "--option", action="append", default=[], help="for the file's reader")
    own.add_argument("--backend")
    own.add_argument("--within", type=float, default=0, help="the percentage that is good enough")
    own.add_argument("--whole", type=int, default=10, help="later seeds stop at the goal")
    given = parser.parse_args()
    print(machine())
    given.run(given)


if __name__ == "__main__":
    main()
