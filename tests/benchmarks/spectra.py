"""The speed of spectra. Run ``python -m tests.benchmarks.spectra`` on a quiet machine."""

import argparse
import copy
import inspect
import os
import subprocess
import sys
import time

import dimod
import numpy as np

from qaa_framework import Constraint, Problem, make_problem
from qaa_framework._problem import search_space
from qaa_framework.parallel import workers
from tests.benchmarks.timing import (
    COMPARISON,
    comparison,
    duration,
    machine,
    peak_megabytes,
    print_table,
    timed,
)
from tests.core.spectra.problems import linear, qubo

RIVALS = {"integer": "NumPy: doubling, bincount", "real": "NumPy: doubling, unique"}
FIRST_CALL = """
import time
import numpy as np
from tests.core.spectra.problems import qubo
{rival}
problem = qubo(22, {kind!r})
start = time.{clock}()
{work}
print(time.{clock}() - start)
"""


def by_doubling(problem):
    """What a capable user writes: each variable doubles the costs so far, in place."""
    qubits, terms = problem.qubits, problem.oracle.terms
    kind = int if problem.oracle.is_integer else float
    costs, gains = np.empty(2**qubits, kind), np.empty(2 ** (qubits - 1), kind)
    costs[0] = problem.oracle.offset
    for high in range(qubits):
        gains[0] = terms.get((high,), 0)
        for low in range(high):
            coupling = kind(terms.get((low, high), 0))
            np.add(gains[: 2**low], coupling, out=gains[2**low : 2 ** (low + 1)])
        np.add(costs[: 2**high], gains[: 2**high], out=costs[2**high : 2 ** (high + 1)])
    if kind is float:
        return np.unique(costs, return_counts=True)
    least = costs.min()
    costs -= least
    counts = np.bincount(costs)
    return np.flatnonzero(counts) + least, counts[counts > 0]


def fresh(problem, cores=1):
    """The work of a problem's spectrum, with nothing cached."""

    def work():
        with workers(cores):
            oracle = copy.copy(problem.oracle)
            return Problem("p", oracle, bit_constraints=problem.bit_constraints).spectrum()

    return work


def dense(qubits):
    return make_problem("qubo", qubits=qubits)


def choosing(ones, problem):
    exactly = Constraint({(qubit,): 1 for qubit in range(problem.qubits)}, ones, ones)
    return Problem("p", problem.oracle, bit_constraints=[exactly])


def check_same(spectrum, costs, counts):
    ours, theirs = np.repeat(spectrum.costs, spectrum.counts), np.repeat(costs, counts)
    if len(ours) != len(theirs) or abs(ours - theirs).max() > 4 * spectrum.resolution:
        sys.exit("The two sides disagree.")


def in_turns(works, rounds, clock):
    """The best run of each, so that a change in the machine's load falls on all."""
    runs = [[timed(work, clock=clock) for work in works] for _ in range(rounds)]
    return [min(side, key=lambda run: run.seconds) for side in zip(*runs, strict=True)]


def first_call(kind, work, clock):
    """In a new process, with whatever the call itself imports."""
    rival = inspect.getsource(by_doubling)
    script = FIRST_CALL.format(rival=rival, kind=kind, work=work, clock=clock.__name__)
    command = [sys.executable, "-W", "ignore", "-c", script]
    return min(float(subprocess.check_output(command)) for _ in range(2))


def against_numpy(kind, target, clock):
    problem, rival = qubo(22, kind), RIVALS[kind]
    ours, theirs = in_turns([fresh(problem), lambda: by_doubling(problem)], 5, clock)
    check_same(ours.result, *theirs.result)
    name = f"22-variable {kind} QUBO, kernels loaded"
    rows = [comparison(name, ours.seconds, rival, theirs.seconds, target)]
    one, other = (
        first_call(kind, work, clock) for work in ("problem.spectrum()", "by_doubling(problem)")
    )
    return [*rows, comparison("The same, first call of a process", one, rival, other)]


def against_dimod(clock):
    problem = dense(22)
    couplings = {(key[0], key[-1]): value for key, value in problem.oracle.terms.items()}
    model = dimod.BinaryQuadraticModel.from_qubo(couplings)
    theirs = timed(lambda: dimod.ExactSolver().sample(model).record.energy, clock=clock)
    ours = timed(fresh(problem), repeats=20, clock=clock)
    check_same(ours.result, *np.unique(theirs.result, return_counts=True))
    name = "22-variable integer QUBO, kernels loaded"
    return comparison(name, ours.seconds, "dimod.ExactSolver", theirs.seconds, 1000)


def real_against_integer(qubits, clock):
    real, whole = in_turns([fresh(qubo(qubits, "real")), fresh(dense(qubits))], 1, clock)
    name = f"{qubits}-variable real QUBO"
    return comparison(name, real.seconds, "Our integer kernel", whole.seconds, 1 / 5)


def two_cores(qubits):
    one, two = in_turns([fresh(dense(qubits), cores) for cores in (1, 2)], 3, time.perf_counter)
    if not np.array_equal(one.result.counts, two.result.counts):
        sys.exit("The two sides disagree.")
    name = f"{qubits}-variable integer QUBO, two cores"
    return comparison(name, two.seconds, "One core", one.seconds, 1.7)


def growth(clock, full):
    """Also returns the seconds for each string of the largest integer QUBO."""
    cases = [("Weights 1 to N", linear(range(1, size + 1))) for size in (40, 200)]
    cases += [(f"Real QUBO, {ones} of N", choosing(ones, qubo(40, "real"))) for ones in (5, 7)]
    cases += [("Real QUBO", qubo(size, "real")) for size in (18, 22, 26, 30)[: 3 + full]]
    cases += [("Integer QUBO", dense(size)) for size in (18, 22, 26, 30, 34)[: 4 + full]]
    rows = []
    for name, problem in cases:
        run = timed(
            fresh(problem), repeats=3 if problem.search_domain.size < 2**24 else 1, clock=clock
        )
        spectrum, rate = run.result, run.seconds / problem.search_domain.size
        rows.append(
            (
                name,
                problem.qubits,
                f"{len(spectrum):,}" + (" (binned)" if spectrum.bins else ""),
                duration(run.seconds),
                "" if problem.is_linear else f"{rate * 1e9:.3g} ns",
                f"{peak_megabytes(fresh(problem)):,.1f} MB",
            )
        )
    return rows, rate


def draws(kind, clock):
    space, rng = search_space(qubo(22, kind)), np.random.default_rng(0)
    levels = rng.integers(len(space.spectrum()), size=4)
    runs = [timed(lambda: space.draw(levels, rng), repeats=n, clock=clock) for n in (1, 20)]
    return f"22-variable {kind} QUBO", *(duration(run.seconds) for run in runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="CPU time, one core, smaller sizes")
    parser.add_argument("--full", action="store_true", help="up to 34 variables: a few minutes")
    arguments = parser.parse_args()
    quick, full = arguments.quick, arguments.full
    clock = time.process_time if quick else time.perf_counter
    print(machine())
    loading = timed(fresh(dense(25)), clock=clock)
    print(f"Loading Numba and the kernel, once in a process: {duration(loading.seconds)}")
    fresh(qubo(24, "real"))()  # the other kernels
    rows = [*against_numpy("integer", None, clock), *against_numpy("real", 3, clock)]
    rows.append(against_dimod(clock))
    rows += [real_against_integer(size, clock) for size in (28, 30, 32)[: 2 - quick + full]]
    if not quick and os.cpu_count() > 1:
        rows.append(two_cores(32 if full else 31))
    print_table("Spectra", COMPARISON, rows)
    rows = [draws(kind, clock) for kind in RIVALS]
    print_table("Drawing four strings", ("Cost", "First time", "Later"), rows)
    rows, rate = growth(clock, full)
    header = "Cost", "N", "Levels", "Time", "Per string", "Memory"
    print_table("Growth, on one core", header, rows)
    print(
        f"\nEstimate, not measured: at {rate * 1e9:.2g} ns a string, a 40-variable integer QUBO "
        f"would take {rate * 2**40 / 60:.0f} minutes on one core, or {rate * 2**40 / 64:.0f} s "
        "on 64 if they scale perfectly."
    )


if __name__ == "__main__":
    main()
