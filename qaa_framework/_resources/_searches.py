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
from qaa_framework._resources._unit import choose_rounding
from qaa_framework._support import PI
from qaa_framework.circuits import IterationCounts, count_iteration

# The iterations of a whole search, over the square root of the number of searched strings. The
# first is what the method `threshold` takes to find and confirm, as tests/benchmarks/resources.py
# measures it. The second is Grover's k for one string, which the cost oracle can only approach.
ITERATION_FACTORS = {"threshold": 4.0, "paper": math.pi / 4}


@dataclass(frozen=True)
class SearchEstimate:
    """One way to search. `plan` is the one iteration whose circuit was built and counted.

    Its oracle's costs are within `rounding_error` of the true ones.
    """

    method: str
    plan: Plan
    iteration: IterationCounts
    iterations: int
    physical: tuple[PhysicalEstimate, ...]
    rounding_error: float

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

    The mean cost stands for the threshold. The paper's angles are unknown, so they are given values
    at which no rotation is cheap by accident, as it would be at ps = 1 for a weight of pi or 1e17.
    """
    oracle = problem.oracle
    coefficients = [value for key, value in oracle.terms.items() if key]
    largest = max(map(abs, [*coefficients, *oracle.patterns.values()]), default=1)
    rounding = choose_rounding(problem, unit)
    unit = rounding.unit if rounding else None
    plans = {
        "threshold": Plan(PI, PI, 1, target=oracle.mean, oracle="threshold", unit=unit),
        "paper": Plan(1 / largest, 1.0, 1, target=oracle.mean),
    }
    searches = []
    for method, plan in plans.items():
        iteration = count_iteration(problem, plan)
        iterations = _times_square_root(ITERATION_FACTORS[method], problem.search_domain.size)
        found = [estimator.fastest(iteration, iterations, each) for each in machines if estimator]
        physical = tuple(filter(None, found))
        error = rounding.error if rounding and plan.unit else 0.0
        searches.append(SearchEstimate(method, plan, iteration, iterations, physical, error))
    return tuple(searches)


def _times_square_root(factor: float, number: int) -> int:
    """Rounded up, in whole numbers, since the strings of 1,024 variables overflow a double."""
    return math.isqrt(math.ceil(Fraction(factor) ** 2 * number) - 1) + 1
