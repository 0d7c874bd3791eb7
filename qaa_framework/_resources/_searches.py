"""The two searches that are estimated: one iteration of each, and how many the whole takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._resources._machines import Machine
from qaa_framework._resources._physical import Estimator, PhysicalEstimate
from qaa_framework._spectra import lattice_of
from qaa_framework._support import PI
from qaa_framework.circuits import IterationCounts, check_terms, count_iteration

# The iterations of a whole search, over the square root of the number of searched strings. The
# first is what the method `threshold` takes to find and confirm, as tests/benchmarks/resources.py
# measures it. The second is Grover's k for one string, which the cost oracle can only approach.
ITERATION_FACTORS = {"threshold": 4.0, "paper": math.pi / 4}

# These two make the default unit that with which the method `threshold` begins. A coarser unit
# would blur the best costs, and each halving of it adds a digit to every coefficient.
_UNIT_IN_STD = 2**-12
_MAX_EXACT_SUM = 2**40


@dataclass(frozen=True)
class SearchEstimate:
    """One way to search. `plan` is the one iteration whose circuit was built and counted."""

    method: str
    plan: Plan
    iteration: IterationCounts
    iterations: int
    physical: tuple[PhysicalEstimate, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "iteration": self.iteration._asdict(),
            "iterations": self.iterations,
            "physical": [each._asdict() for each in self.physical],
        }


def estimate_searches(
    problem: Problem, unit: float | None, machines: Sequence[Machine], estimator: Estimator | None
) -> tuple[SearchEstimate, ...]:
    """Blind threshold search, and then the paper's algorithm.

    Neither the threshold nor the angles change the gates, so the mean cost and 1 stand for them.
    """
    mean = problem.oracle.mean
    plans = {
        "threshold": Plan(PI, PI, 1, target=mean, oracle="threshold", unit=unit or _unit(problem)),
        "paper": Plan(1.0, 1.0, 1, target=mean),
    }
    searches = []
    for method, plan in plans.items():
        iteration = count_iteration(problem, plan)
        iterations = _times_square_root(ITERATION_FACTORS[method], problem.search_domain.size)
        found = [estimator.fastest(iteration, iterations, each) for each in machines if estimator]
        physical = tuple(filter(None, found))
        searches.append(SearchEstimate(method, plan, iteration, iterations, physical))
    return tuple(searches)


def _times_square_root(factor: float, number: int) -> int:
    """Rounded up, in whole numbers, since the strings of 1,024 variables overflow a double."""
    return math.isqrt(math.ceil(Fraction(factor) ** 2 * number) - 1) + 1


def _unit(problem: Problem) -> float | None:
    """The unit to which the threshold oracle rounds the coefficients, or None if they share one."""
    oracle = problem.oracle
    check_terms(len(oracle.terms))
    lattice = lattice_of(oracle)
    whole = [*lattice.terms.values(), *lattice.patterns.values()]
    if not lattice.tolerance and sum(map(abs, whole)) < _MAX_EXACT_SUM:
        return None
    check_terms(sum(1 << len(key) for key in oracle.terms))  # rounding expands every product
    return float(2.0 ** math.floor(math.log2(_UNIT_IN_STD * oracle.std)))
