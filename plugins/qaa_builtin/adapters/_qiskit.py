"""`QiskitSolver`, which gives `solve` the interface of Qiskit's optimisers.

Neither qiskit-optimization nor opt-mapper is imported before one of its problems is given.
"""

import importlib
import math
from typing import Any, NamedTuple

import numpy as np

from qaa_builtin.adapters._settings import SolveSettings
from qaa_builtin.formats.objects.library_types import is_library_instance
from qaa_framework import InfeasibleError, InputError, load


class _Library(NamedTuple):
    """The names that one library gives its classes. The last two are in `module`."""

    package: str
    problem: str
    error: str
    module: str
    result: str
    status: str


_LIBRARIES = (
    _Library(
        "qiskit_optimization",
        "QuadraticProgram",
        "QiskitOptimizationError",
        "algorithms",
        "OptimizationResult",
        "OptimizationResultStatus",
    ),
    _Library(
        "qiskit_addon_opt_mapper",
        "OptimizationProblem",
        "OptimizationError",
        "solvers.solver",
        "SolverResult",
        "SolverResultStatus",
    ),
)


class QiskitSolver:
    """A solver for the problems of qiskit-optimization and of its successor, opt-mapper.

    Args:
        **arguments: Those of `solve`, for every call. `check` is off by default. Consent and
            `max_usd` apply to each call afresh. After the first, the folders of `out` are numbered.

    Raises:
        InputError: `solve` has no such argument.
    """

    def __init__(self, **arguments: Any) -> None:
        self._settings = SolveSettings(type(self).__name__, arguments)

    def get_compatibility_msg(self, problem: Any) -> str:
        """Why the problem cannot be read, or "" if it can."""
        try:
            _library_of(problem)
            load(problem)
        except InfeasibleError:
            return ""
        except InputError as error:
            return str(error)
        return ""

    def is_compatible(self, problem: Any) -> bool:
        """Whether the problem can be read."""
        return not self.get_compatibility_msg(problem)

    def solve(self, problem: Any) -> Any:
        """Seek the optimum. Constraints and integers need no converter.

        Args:
            problem: A `QuadraticProgram` or an `OptimizationProblem`.

        Returns:
            That library's result, with the `Solution` as its `raw_results`. Its status is SUCCESS
            for a feasible answer, optimal or not. Otherwise its values are NaN, and the status is
            INFEASIBLE if that was proved, or else FAILURE. Its `samples` are `Solution.solutions`,
            whose probabilities are equal shares and no measurement.

        Raises:
            InputError: The problem cannot be read, passes a limit, or needs consent.
        """
        library = _library_of(problem)
        module = importlib.import_module(f"{library.package}.{library.module}")
        result = getattr(module, library.result)
        status = getattr(module, library.status)
        variables = problem.variables
        nothing = np.full(len(variables), math.nan), math.nan, variables
        try:
            solution = self._settings.solve(load(problem))
        except InfeasibleError:
            return result(*nothing, status.INFEASIBLE)
        if solution.best is None:
            check = solution.check
            is_proved = check is not None and check.proven and check.best is None
            return result(*nothing, status.INFEASIBLE if is_proved else status.FAILURE, solution)
        others = [each for each in solution.solutions if each.bits != solution.best.bits]
        share = 1 / (1 + len(others))
        samples = []
        for found in (solution.best, *others):
            values = found.assignment
            x = np.array([values[each.name] for each in variables], float)
            fval = _objective_at(problem, x, found.cost)
            samples.append(module.SolutionSample(x, fval, share, status.SUCCESS))
        return result(samples[0].x, samples[0].fval, variables, status.SUCCESS, solution, samples)


def _objective_at(problem: Any, x: Any, cost: float) -> float:
    """The library's own figure, or else our `cost`, which may differ from it by rounding."""
    library = _library_of(problem)
    error = getattr(importlib.import_module(f"{library.package}.exceptions"), library.error)
    try:
        return float(problem.objective.evaluate(x))
    except error:  # there is no objective, or it was set before the last variable
        return cost


def _library_of(problem: Any) -> _Library:
    for library in _LIBRARIES:
        if is_library_instance(problem, library.package, library.problem):
            return library
    raise InputError(
        f"QiskitSolver cannot solve this {type(problem).__name__}.",
        "Give a QuadraticProgram or an OptimizationProblem, or call qaa_framework.solve().",
    )
