"""Solves a problem as a mixed-integer linear program, with HiGHS through SciPy.

HiGHS works to tolerances, so its word that a string is optimal is not taken as a proof. A string is
proven only when HiGHS's bound on the others, less an allowance for those tolerances, leaves no room
for a better cost. Until then, each string that it finds is ruled out, and it is asked again.
"""

import math
import time
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import optimize, sparse

from qaa_framework import Oracle
from qaa_framework.checkers import Answer, Checker, Task

_NAME = "HiGHS"
# HiGHS takes a value within this of a whole number as whole. Its other tolerances are no larger.
_TOLERANCE = 1e-6
# The objective is scaled so that its absolute coefficients add up to about this. HiGHS's absolute
# tolerances are then far below the allowance, whatever the user's units.
_SCALED_MAGNITUDE = 2**20
# Up to this coefficient in a constraint, the tolerance is worth at most a tenth of a unit. With
# B = 10^7, HiGHS calls B x + (B + 1) y + z <= 2 B infeasible.
_LARGEST_TRUSTED_COEFFICIENT = 0.1 / _TOLERANCE
# Past this, HiGHS spends all of a few seconds on setting up, and takes hundreds of megabytes.
_MAX_TERMS = 100_000
_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2


class HighsChecker(Checker):
    """Gives the best answer so far after each run of HiGHS, and none if the task is too large."""

    def answers(self, task: Task, seconds: float) -> Iterator[Answer]:
        deadline = time.monotonic() + seconds
        oracle = task.oracle
        constraints = task.constraints
        coefficients = [value for each in constraints for value in each.terms.values()]
        size = len(oracle.terms) + oracle.qubits * len(oracle.patterns) + len(coefficients)
        if size > _MAX_TERMS:
            return
        is_trusted = max(map(abs, coefficients), default=0) <= _LARGEST_TRUSTED_COEFFICIENT
        # The constant is set aside, since a large one would hide the last digits of the losses.
        constant = task.sign * oracle.offset
        varying = Oracle(oracle.qubits, {**oracle.terms, (): 0}, oracle.patterns)
        task = Task(varying, task.domain, task.sign)
        scale = 2.0 ** round(math.log2(_SCALED_MAGNITUDE / (varying.magnitude or 1)))
        program = _LinearProgram(task, task.sign * scale)
        step = task.step
        allowance = _TOLERANCE * varying.magnitude
        # Marked strings are judged directly, which leaves HiGHS a polynomial.
        best = task.best_of(varying.patterns)
        for bits in varying.patterns:
            program.rule_out(bits)
        while (left := deadline - time.monotonic()) > 0:
            status, found, scaled_bound = program.solve(left)
            best = task.best_of([best, found])
            bound = scaled_bound / scale - allowance
            is_settled = status == _INFEASIBLE or bound > task.loss(best) - step
            if not is_trusted:
                yield Answer(best, by=_NAME)
            elif is_settled:
                yield Answer(best, proven=True, by=_NAME)
            else:
                yield Answer(best, bound=_rounded_up(bound, step) + constant, by=_NAME)
            if is_settled or status != _OPTIMAL or found is None:
                return
            program.rule_out(found)


def _rounded_up(bound: float, step: float) -> float:
    """The least multiple of `step` that the bound allows, if there is a step."""
    return math.ceil(bound / step) * step if step and math.isfinite(bound) else bound


class _LinearProgram:
    """The task with a variable of its own for each product of bits, and no constant."""

    def __init__(self, task: Task, scale: float) -> None:
        self._bits = task.oracle.qubits
        self._columns: dict[tuple[int, ...], int] = {(bit,): bit for bit in range(self._bits)}
        self._rows: list[tuple[Mapping[int, float], float, float]] = []
        self._objective = {c: scale * v for c, v in self._linear(task.oracle.terms).items()}
        for each in task.constraints:
            self._rows.append((self._linear(each.terms), each.lower, each.upper))

    def _linear(self, terms: Mapping[tuple[int, ...], float]) -> dict[int, float]:
        return {self._column(key): value for key, value in terms.items() if key}

    def _column(self, key: tuple[int, ...]) -> int:
        """The variable y for a product of d bits: y <= each bit, and y >= their sum - (d - 1)."""
        if key not in self._columns:
            product = self._columns[key] = len(self._columns)
            self._rows += [({product: 1, bit: -1}, -math.inf, 0) for bit in key]
            self._rows.append(({product: -1, **dict.fromkeys(key, 1)}, -math.inf, len(key) - 1))
        return self._columns[key]

    def rule_out(self, bits: str) -> None:
        """Require that at least one bit differs from this string."""
        flips = {index: 1 - 2 * int(bit) for index, bit in enumerate(bits)}
        self._rows.append((flips, 1 - bits.count("1"), math.inf))

    def solve(self, seconds: float) -> tuple[int, str | None, float]:
        """SciPy's status, the best string found, and a lower bound on the objective."""
        width = len(self._columns)
        objective = np.zeros(width)
        objective[list(self._objective)] = list(self._objective.values())
        rows, lower, upper = zip(*self._rows or [({}, 0, 0)], strict=True)
        values = np.array([value for row in rows for value in row.values()], float)
        columns = np.array([column for row in rows for column in row], np.int32)
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        matrix = sparse.csr_array((values, columns, starts), shape=(len(rows), width))
        result = optimize.milp(
            objective,
            integrality=(np.arange(width) < self._bits).astype(int),
            bounds=optimize.Bounds(0, 1),
            constraints=optimize.LinearConstraint(matrix, lower, upper),
            # By default it stops within 0.01% of the optimum.
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )
        if result.status not in (_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE):
            raise RuntimeError(result.message)
        if result.x is None:
            return result.status, None, -math.inf
        found = "".join("1" if value > 0.5 else "0" for value in result.x[: self._bits])
        bound = result.mip_dual_bound
        return result.status, found, -math.inf if bound is None else float(bound)
