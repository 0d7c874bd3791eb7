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

from qaa_framework._classical.answer import Answer, Task
from qaa_framework._model import Terms
from qaa_framework._spectra import lattice_of, varying_part
from qaa_framework._support import to_strings

_NAME = "HiGHS"
# HiGHS takes a value within this of a whole number as whole. Its other tolerances are no larger.
_TOLERANCE = 1e-6
# The objective is scaled so that its absolute coefficients add up to about this. HiGHS's absolute
# tolerances are then far below the allowance, whatever the user's units.
_SCALED_MAGNITUDE = 2**20
# Up to this coefficient in a constraint, the tolerance is worth at most a tenth of a unit. With
# B = 10^7, HiGHS calls B x + (B + 1) y + z <= 2 B infeasible.
_LARGEST_TRUSTED_COEFFICIENT = 0.1 / _TOLERANCE
# Past this, HiGHS spends all of a few seconds on setting up. It is a judgement.
_MAX_TERMS = 200_000
_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2


def answers(task: Task, seconds: float) -> Iterator[Answer]:
    """Give the best answer so far after each run of HiGHS."""
    forms = [task.oracle, *(condition.form for condition in task.domain.conditions)]
    if sum(len(form.terms) + form.qubits * len(form.patterns) for form in forms) > _MAX_TERMS:
        return
    deadline = time.monotonic() + seconds
    varying = varying_part(task.oracle)
    scale = 2.0 ** round(math.log2(_SCALED_MAGNITUDE / (varying.magnitude or 1)))
    program = _LinearProgram(task, task.sign * scale)
    step = 0.0  # two different costs are at least this far apart
    if task.is_rounding_negligible and not (lattice := lattice_of(varying)).tolerance:
        step = abs(float(lattice.unit))
    allowance = _TOLERANCE * varying.magnitude
    can_prove = all(
        abs(value) <= _LARGEST_TRUSTED_COEFFICIENT
        for form in forms[1:]
        for value in form.terms.values()
    )
    # Marked strings are judged directly, which leaves HiGHS a polynomial.
    task = task._replace(oracle=varying)
    best = task.best_of(varying.patterns)
    for bits in varying.patterns:
        program.rule_out(bits)
    while (left := deadline - time.monotonic()) > 0:
        status, found, bound = program.solve(left)
        best = task.best_of([best, found])
        is_settled = status == _INFEASIBLE or bound / scale - allowance > task.loss(best) - step
        yield Answer(_NAME, best, can_prove and is_settled)
        if is_settled or status != _OPTIMAL or found is None:
            return
        program.rule_out(found)


class _LinearProgram:
    """The task with a variable of its own for each product of bits, and no constant."""

    def __init__(self, task: Task, scale: float) -> None:
        self._bits = task.oracle.qubits
        self._columns: dict[tuple[int, ...], int] = {(bit,): bit for bit in range(self._bits)}
        self._rows: list[tuple[Mapping[int, float], float, float]] = []
        self._objective = {c: scale * v for c, v in self._linear(task.oracle.terms).items()}
        for qubits, ones in task.domain.groups:
            self._rows.append((dict.fromkeys(qubits, 1), ones, ones))
        for each in task.domain.conditions:
            self._rows.append((self._linear(each.form.terms), each.lower, each.upper))

    def _linear(self, terms: Terms) -> dict[int, float]:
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
        found = to_strings(np.rint(result.x[None, : self._bits]).astype(np.uint8))[0]
        bound = result.mip_dual_bound
        return result.status, found, -math.inf if bound is None else float(bound)
