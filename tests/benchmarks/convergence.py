"""How often a solve says "converged", and how often that is wrong, on unlike families.

Run: python -m tests.benchmarks.convergence [--methods auto,ramp] [--instances 20] [--qubits 10]
Every method is asked to confirm, and every answer is compared with brute force. The methods were
tuned with seeds below 100. The exit code is 1 if a target is missed.
"""

import argparse
import statistics
import time
from typing import NamedTuple

import numpy as np

import qaa_framework as qaa
from qaa_framework.plugin import components
from tests import reference
from tests.benchmarks.timing import machine, print_table
from tests.families import FAMILIES

MOST_WRONG, MOST_WRONG_IN_A_FAMILY, LEAST_CONVERGED = 0.01, 0.05, 0.95


class Trial(NamedTuple):
    converged: bool
    wrong: bool
    gates_to_best: int
    gates: int


def is_optimal(problem, best):
    own = problem.unpenalised or problem
    costs = own.sense_sign * reference.all_costs(own)
    allowed = reference.feasible(own)
    index = best and int(best.bits[: own.qubits], 2)
    return bool(
        best and allowed[index] and costs[index] - costs[allowed].min() <= own.oracle.resolution
    )


def trials(method, family, given):
    for instance in range(given.instances):
        rng = np.random.default_rng([given.seed, list(FAMILIES).index(family), instance])
        problem, seed = FAMILIES[family](rng, given.qubits), int(rng.integers(2**31))
        # The classical check would withdraw a wrong "converged", and so hide it.
        found = qaa.solve(problem, method=method, seed=seed, options={"confirm": True}, check=False)
        converged = found.stopped == "converged"
        wrong = converged and not is_optimal(problem, found.best)
        if wrong or not converged:
            print(f"{method}, {family}, {instance}: {'WRONG' if wrong else found.rule}", flush=True)
        to_best = found.found_at.two_qubit_gates if found.found_at else 0
        yield Trial(converged, wrong, to_best, found.total.two_qubit_gates)


def counts(runs):
    return sum(run.wrong for run in runs), sum(run.converged for run in runs)


def meets_targets(by_family):
    every = [run for runs in by_family.values() for run in runs]
    wrong, converged = counts(every)
    return (
        wrong <= MOST_WRONG * converged
        and converged >= LEAST_CONVERGED * len(every)
        and all(bad <= MOST_WRONG_IN_A_FAMILY * n for bad, n in map(counts, by_family.values()))
    )


def summary(name, runs):
    wrong, converged = counts(runs)
    medians = (
        statistics.median(run.gates_to_best for run in runs),
        statistics.median(run.gates for run in runs),
    )
    return name, len(runs), converged, wrong, *(f"{each:,.0f}" for each in medians)


def measure(method, given):
    """Print the method's table, and return whether it meets the targets."""
    start = time.process_time()
    chosen = [name for name in FAMILIES if given.families in name]
    by_family = {name: list(trials(method, name, given)) for name in chosen}
    every = [run for runs in by_family.values() for run in runs]
    print_table(
        f"{method} on {given.qubits} variables, with median two-qubit gates",
        ("Family", "Runs", "Converged", "Wrong", "Gates to the best", "Gates in all"),
        [*(summary(*each) for each in by_family.items()), summary("All", every)],
    )
    is_met = meets_targets(by_family)
    seconds = time.process_time() - start
    print(f"Targets {'met' if is_met else 'MISSED'}, in {seconds:.0f} CPU seconds.", flush=True)
    return is_met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", default=",".join(each.name for each in components("method")))
    parser.add_argument("--families", default="", help="only those with this text in their names")
    parser.add_argument("--instances", type=int, default=20)
    parser.add_argument("--qubits", type=int, default=10)
    parser.add_argument("--seed", type=int, default=3100)
    print(machine())
    given = parser.parse_args()
    verdicts = [measure(method, given) for method in given.methods.split(",")]
    raise SystemExit(not all(verdicts))
