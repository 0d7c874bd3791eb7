"""The figures of docs/estimating.md: ``python -m tests.benchmarks.resources [PLOT.png]``."""

import resource
import subprocess
import sys
import time

import numpy as np

import qaa_framework as qaa
from qaa_framework._resources._words import SEARCH_NAMES, duration, roughly
from tests import families
from tests.benchmarks.timing import machine, print_table

# The factor of 4 iterations was chosen on seeds below 100.
SEEDS = range(100, 110)
CALIBRATED = ("Dense, integer", "Max-cut", "LABS", "Knapsack", "Exactly c of n", "SK spin glass")


def plus_minus_one(size):
    rng = np.random.default_rng(0)
    return families.on_spins(size, {pair: rng.choice([-1, 1]) for pair in families.pairs(size)})


def dense(size):
    return qaa.make_problem("qubo", qubits=size)


def largest_problem():
    command = [sys.executable, "-m", "qaa_framework", "estimate", "--problem", "qubo"]
    began = time.perf_counter()
    subprocess.run([*command, "--qubits", "256"], check=True, capture_output=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        f"A dense QUBO of 256 variables: {time.perf_counter() - began:.1f} s, "
        f"{used.ru_utime + used.ru_stime:.1f} s of CPU time, {used.ru_maxrss / 1024:.0f} MB"
    )


def oracles():
    problems = {
        "Couplings of +/-1, 64": plus_minus_one(64),
        "Couplings of +/-1, 256": plus_minus_one(256),
        "Dense QUBO, 64": dense(64),
        "Dense QUBO, 256": dense(256),
        "Real couplings (sk), 64": qaa.make_problem("sk", qubits=64),
        "LABS, 64": qaa.make_problem("labs", qubits=64),
        "Knapsack, 64": qaa.make_problem("knapsack", qubits=64),
    }
    rows = []
    for name, problem in problems.items():
        for search in qaa.estimate(problem, machine="superconducting", check=False).estimates:
            (physical,) = search.physical
            rows.append(
                (
                    name,
                    SEARCH_NAMES[search.method],
                    *(f"{count:,}" for count in search.iteration[:3]),
                    f"{physical.seconds / search.iterations:.3g}",
                    roughly(physical.qubits),
                    duration(physical.seconds),
                )
            )
    header = "Problem", "Search", "Qubits", "Toffolis", "Rotations", "Seconds", "Physical", "Whole"
    print_table("One iteration, on the superconducting machine", header, rows)


def iterations_of_solves():
    def factor(family, size, seed):
        problem = families.FAMILIES[family](np.random.default_rng(seed), size)
        solved = qaa.solve(problem, method="threshold", shots=1, seed=seed, check=False)
        rounds = solved.to_dict()["rounds"]
        iterations = sum(each["iterations"] * each["shots"] for each in rounds)
        return iterations / problem.search_domain.size**0.5

    sizes = (12, 16, 20)
    rows = [
        (name, *(f"{np.mean([factor(name, size, seed) for seed in SEEDS]):.1f}" for size in sizes))
        for name in CALIBRATED
    ]
    print_table("Mean iterations of a threshold solve, over sqrt(S)", ("Family", *sizes), rows)


def crossovers(plot):
    found = qaa.estimate(dense(64), family=dense)
    for title, header, rows in found.tables()[:2]:
        print_table(title, header or ("", ""), rows)
    print(f"\nExhaustive search: {found.exhaustive.seconds / 2**64 * 1e9:.1f} ns for each string")
    if plot:
        found.plot(plot)


if __name__ == "__main__":
    print(machine())
    largest_problem()
    oracles()
    iterations_of_solves()
    crossovers(sys.argv[1] if len(sys.argv) > 1 else None)
