"""Runs one method of ``qaa solve`` on one instance, giving one row of an ensemble's results."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from qaa_builtin.ensemble._emulator import NOISELESS, Emulator
from qaa_builtin.ensemble._instances import Instance
from qaa_builtin.ensemble._statistics import cost_statistics
from qaa_builtin.ensemble._strategy_rows import error_text
from qaa_framework import LimitError, Problem, Solution, inspect, limits, solve
from qaa_framework.output import plain
from qaa_framework.plugin import Method, component

COUNTING = "counting"
"""The `reference_by` of an optimum that needed no solver."""


@dataclass(frozen=True)
class SolveRow:
    """The columns of results.csv.

    The work "to optimum" is that until the `reference_cost` was reached, and is infinite if it was
    missed. That cost is the `optimum` if that is known, and otherwise the best classical cost.
    """

    family: str
    qubits: int | None
    instance: str
    seed: int
    method: str | None = None
    optimum: float | None = None
    uniform_calls: float | None = None
    best_cost: float | None = None
    stopped: str | None = None
    calls_to_optimum: float | None = None
    gates_to_optimum: float | None = None
    oracle_calls: int | None = None
    two_qubit_gates: int | None = None
    error: str | None = None
    fingerprint: str = ""
    # Format 2 added the columns from here on.
    mean: float | None = None
    std: float | None = None
    skew: float | None = None
    reference_cost: float | None = None
    reference_by: str | None = None
    check_warnings: str | None = None
    gap: float | None = None
    origin: str | None = None
    control_by: str | None = None
    control_runs: int | None = None
    control_matched: int | None = None
    control_median_cost: float | None = None
    ran_on: str = NOISELESS
    warnings: str | None = None

    diffusion_block: ClassVar[None] = None

    @classmethod
    def of(cls, instance: Instance, **columns: Any) -> SolveRow:
        named = instance.family, instance.qubits, instance.name, instance.seed
        return cls(*named, fingerprint=instance.fingerprint, **columns)

    @property
    def strategy(self) -> str | None:
        return self.method


@dataclass(frozen=True)
class SolveSettings:
    """What every solve is asked for, and how its row is computed."""

    options: Mapping[str, Mapping[str, Any]]
    is_penalised: bool
    emulator: Emulator | None = None

    row: ClassVar = SolveRow
    recorded: ClassVar[Mapping[str, Any]] = {}

    def baselines(self, problem: Problem, stored: Sequence[SolveRow]) -> dict[str, Any]:
        """The cost to reach, and if possible the uniform guesses expected until it is drawn."""
        earlier = next((row for row in stored if row.reference_by), None)
        if earlier:  # a second check could find another cost, and methods must share one
            names = ("optimum", "uniform_calls", "reference_cost", "reference_by", "check_warnings")
            return {name: getattr(earlier, name) for name in names}
        own = problem.original
        try:
            optimum = own.optimum()
        except LimitError:
            return _classical_reference(own)
        guesses = None
        with suppress(LimitError):  # a linear cost has a known optimum at any size
            optimum, strings = own.level(optimum)
            guesses = own.search_domain.size / strings
        reference = {"reference_cost": optimum, "reference_by": COUNTING}
        return {"optimum": optimum, "uniform_calls": guesses, **reference}

    def compute_row(self, known: SolveRow, problem: Problem, method: str) -> SolveRow:
        row = replace(known, method=method)
        try:
            return _with_solution(row, problem, self._solve(row, problem, method))
        except (Exception, SystemExit) as error:  # a plugin's bug must not end the study
            return replace(row, error=error_text(error))

    def described(self, rows: Sequence[SolveRow], problem: Problem) -> list[SolveRow]:
        """An instance's rows, new or of format 1, with its statistics and their gaps."""
        statistics = cost_statistics(problem)._asdict()
        found = []
        for row in rows:
            full = replace(row, **statistics)
            if row.reference_cost is None:
                full = replace(full, reference_cost=row.optimum, reference_by=COUNTING)
            found.append(replace(full, gap=None if row.error else _gap(full, problem)))
        return found

    def _solve(self, row: SolveRow, problem: Problem, method: str) -> Solution:
        """Solve with the check on only for the sake of a control, which runs with it.

        Otherwise it stays off, or it would withdraw a wrong "converged" that a study must show.
        """
        options = self.options[method]
        arguments = self.emulator.arguments(options) if self.emulator else {"options": options}
        search = partial(solve, problem, method=method, seed=row.seed, **arguments)
        is_checked = row.reference_by != COUNTING or _has_control(method, options)
        with limits(check_seconds=0):  # the row has its classical answer already
            found: Solution = search(check=is_checked)
            handed_to = {each.method for each in found.rounds} - {method}
            if not is_checked and any(_has_control(name, {}) for name in handed_to):
                found = search(check=True)
        return found


def _has_control(method: str, options: Mapping[str, Any]) -> bool:
    chosen = component("method", method)
    own = {name: value for name, value in options.items() if chosen.option_for(name)}
    return type(chosen.create(**own)).control is not Method.control


def _classical_reference(problem: Problem) -> dict[str, Any]:
    """The columns of an instance that is too large to count, from the classical check."""
    inspection = inspect(problem, forecast=False)
    check = inspection.classical_best
    if check is None or check.cost is None:
        raise LimitError(
            "The costs cannot be counted, and the classical check found no feasible string.",
            "Allow it longer with --limit check_seconds=60.",
        )
    faults = [note for note in inspection.notes if "classical check" in note]
    return {
        "optimum": check.cost if check.proven else None,
        "reference_cost": check.cost,
        "reference_by": plain(check.by),
        "check_warnings": plain(" ".join(faults)) or None,
    }


def _shortfall(row: SolveRow, problem: Problem, cost: float | None) -> float:
    """How much worse a cost is than the reference: 0 within rounding, and negative if better."""
    if cost is None or row.reference_cost is None:
        return math.inf
    shortfall = problem.sense_sign * (cost - row.reference_cost)
    return shortfall if abs(shortfall) > problem.original.oracle.resolution else 0.0


def _gap(row: SolveRow, problem: Problem) -> float:
    shortfall = _shortfall(row, problem, row.best_cost)
    if not shortfall:
        return 0.0
    scale = abs(row.reference_cost or 0)
    return shortfall / scale if scale else math.copysign(math.inf, shortfall)


def _with_solution(row: SolveRow, problem: Problem, found: Solution) -> SolveRow:
    reached = (r.so_far for r in found.rounds if _shortfall(row, problem, r.best_cost) <= 0)
    work = next(reached, None)
    if control := found.control:
        row = replace(
            row,
            control_by=control.by,
            control_runs=control.runs,
            control_matched=control.matched,
            control_median_cost=control.median_cost,
        )
    return replace(
        row,
        best_cost=found.best.cost if found.best else None,
        stopped=found.stopped,
        origin=found.origin,
        calls_to_optimum=float(work.oracle_calls) if work else math.inf,
        gates_to_optimum=float(work.two_qubit_gates) if work else math.inf,
        oracle_calls=found.total.oracle_calls,
        two_qubit_gates=found.total.two_qubit_gates,
        warnings=plain(" ".join(found.warnings)) or None,
    )
