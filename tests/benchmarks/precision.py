"""How often "converged" is wrong when decimal costs are folded into penalties of 1e6 to 1e15.

Run: python -m tests.benchmarks.precision [--problems 500]
The check is off, and each answer is compared with brute force in exact rational arithmetic. The
exit code is 1 if more answers are wrong than the default risk allows.
"""

import argparse
import itertools
from collections import Counter
from fractions import Fraction

import numpy as np

import qaa_framework as qaa
from tests.benchmarks.timing import print_table
from tests.families import decimals_under_a_penalty

RISK = 0.01
# Costs of two decimals that are closer than this are the same cost, but for rounding.
TIE = Fraction(1, 200)


def exact_cost(problem, bits):
    terms = problem.oracle.terms.items()
    return sum(Fraction(value) for key, value in terms if all(int(bits[i]) for i in key))


def outcome(problem, seed):
    try:
        found = qaa.solve(problem, seed=seed, check=False)
    except qaa.LimitError:
        return "refused"
    if found.stopped != "converged":
        return "unconfirmed"
    strings = itertools.product((0, 1), repeat=problem.qubits)
    least = min(exact_cost(problem, bits) for bits in strings)
    return "right" if exact_cost(problem, found.best.bits) - least < TIE else "wrong"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=500)
    parser.add_argument("--seed", type=int, default=1000)
    given = parser.parse_args()
    by_power = {power: Counter() for power in range(6, 16)}
    for number, power in zip(range(given.problems), itertools.cycle(by_power)):
        rng = np.random.default_rng([given.seed, number])
        problem = decimals_under_a_penalty(rng, int(rng.integers(6, 10)), 10.0**power)
        by_power[power][outcome(problem, number)] += 1
    kinds = ("right", "wrong", "unconfirmed", "refused")
    rows = [(f"1e{power}", *(counts[kind] for kind in kinds)) for power, counts in by_power.items()]
    header = ("Penalty", "Converged and right", "Converged and wrong", "Unconfirmed", "Refused")
    print_table(f"{given.problems} problems of 6 to 9 variables", header, rows)
    total = sum(by_power.values(), Counter())
    raise SystemExit(total["wrong"] > RISK * (total["wrong"] + total["right"]))


if __name__ == "__main__":
    main()
