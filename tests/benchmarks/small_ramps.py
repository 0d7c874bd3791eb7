"""The CPU time to make, plan and sample a fresh problem of 12 bits, once Numba has been loaded.

Run ``python -m tests.benchmarks.small_ramps``. A search by sub-problems does this very often.
"""

import itertools
import time

import numpy as np

from qaa_builtin.strategies.ramp import Ramp
from qaa_framework import Constraint, Oracle, Problem
from qaa_framework.simulation import sample
from tests.benchmarks.timing import print_table

BITS = 12
# Cubic terms, small inequalities, and the size of an "exactly c of" group.
KINDS = {
    "dense QUBO": (0, 0, 0),
    "with 30 cubic terms": (30, 0, 0),
    "with 24 inequalities": (0, 24, 0),
    "with a group of 12": (0, 0, 12),
    "with 24 inequalities and a group of 6": (0, 24, 6),
}


def milliseconds(rng, cubic, rows, group):
    def some(count):
        return rng.permutation(BITS)[:count].tolist()

    keys = [key for degree in (1, 2) for key in itertools.combinations(range(BITS), degree)]
    terms = {key: rng.normal() for key in keys + [tuple(some(3)) for _ in range(cubic)]}
    forms = [{(bit,): int(rng.integers(1, 4)) for bit in some(3)} for _ in range(rows)]
    times = [time.process_time()]
    constraints = [Constraint(form, upper=sum(form.values()) - 1) for form in forms]
    if group:
        constraints.append(Constraint({(bit,): 1 for bit in range(group)}, group // 3, group // 3))
    problem = Problem("small", Oracle(BITS, terms), bit_constraints=constraints)
    _ = problem.search_domain
    times.append(time.process_time())
    plan = Ramp(penalty_weight=2).plan(problem, 8)
    times.append(time.process_time())
    sample(problem, plan, 32, 0)
    return np.diff([*times, time.process_time()]) * 1e3


def main():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        milliseconds(rng, 0, 0, 0)
    rows = []
    for name, kind in KINDS.items():
        medians = np.median([milliseconds(rng, *kind) for _ in range(200)], axis=0)
        rows.append((name, *(f"{each:.2f}" for each in medians)))
    print_table("Median milliseconds", ("Problem", "Make", "Plan", "Sample"), rows)


if __name__ == "__main__":
    main()
