"""Runs the methods of ``qaa solve`` on instances, and summarises their work and its growth."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

from qaa_builtin.ensemble._instances import Instance
from qaa_builtin.ensemble._plot import GUESSING, study_picture
from qaa_builtin.ensemble._strategy_rows import error_text
from qaa_builtin.ensemble._summary import Quartiles, Study, count_text, format_calls, quartiles
from qaa_framework import Problem, solve
from qaa_framework.output import Picture, Table

_HEADER = ("N", "Method", "Count", "Optimal", "Calls", "Quartiles", "Gates", "Calls in all")


@dataclass(frozen=True)
class SolveRow:
    """The columns of results.csv. The work to reach the optimum is infinite if it was missed."""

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

    row: ClassVar = SolveRow
    recorded: ClassVar[Mapping[str, Any]] = {}

    def baselines(self, problem: Problem) -> dict[str, Any]:
        """The optimum, and the uniform guesses expected until it is drawn."""
        own = problem.original
        optimum, strings = own.level(own.optimum())
        return {"optimum": optimum, "uniform_calls": own.search_domain.size / strings}

    def compute_row(self, known: SolveRow, problem: Problem, method: str) -> SolveRow:
        row = replace(known, method=method)
        try:
            # The study has the optimum already, and must count a wrong "converged" as one.
            options = self.options[method]
            found = solve(problem, method=method, seed=row.seed, options=options, check=False)
        except (Exception, SystemExit) as error:  # a plugin's bug must not end the study
            return replace(row, error=error_text(error))
        cost, work = found.best.cost if found.best else None, (math.inf, math.inf)
        if found.found_at and abs(cost - row.optimum) <= problem.oracle.resolution:  # type: ignore[operator]
            work = float(found.found_at.oracle_calls), float(found.found_at.two_qubit_gates)
        return replace(
            row,
            best_cost=cost,
            stopped=found.stopped,
            calls_to_optimum=work[0],
            gates_to_optimum=work[1],
            oracle_calls=found.total.oracle_calls,
            two_qubit_gates=found.total.two_qubit_gates,
        )


@dataclass(frozen=True)
class SolveLine:
    """One method on one family and size. `optimal` of the `instances` ended on the optimum."""

    family: str
    qubits: int
    method: str
    instances: int
    failed: int
    optimal: int
    calls_to_optimum: Quartiles | None
    gates_to_optimum: Quartiles | None
    oracle_calls: Quartiles | None


class Growth(NamedTuple):
    """Calls to the optimum grow as 2^(exponent N). `low` to `high` is its 95% interval."""

    family: str
    method: str
    exponent: float
    low: float
    high: float


class MethodEnsemble(Study):
    """A `rows` entry for each instance and method of `solve`."""

    @property
    def summary(self) -> list[SolveLine]:
        """The quartiles of each method, and of guessing, for each family and size."""
        lines = []
        for (family, qubits), rows in self._groups().items():
            total = len({row.fingerprint for row in rows})
            for method in self.methods:
                method_rows = [row for row in rows if row.method == method and row.error is None]
                hits = sum(math.isfinite(row.calls_to_optimum) for row in method_rows)
                columns = ("calls_to_optimum", "gates_to_optimum", "oracle_calls")
                figures = (
                    quartiles([getattr(row, name) for row in method_rows]) for name in columns
                )
                counts = len(method_rows), total - len(method_rows), hits
                lines.append(SolveLine(family, qubits, method, *counts, *figures))
            guesses = {row.fingerprint: row.uniform_calls for row in rows if row.uniform_calls}
            counts = (len(guesses), total - len(guesses), len(guesses))
            calls = quartiles([*guesses.values()])
            lines.append(SolveLine(family, qubits, GUESSING, *counts, calls, None, None))
        return lines

    @property
    def growth(self) -> list[Growth]:
        """A least-squares line through the logarithms of the runs that found the optimum."""
        from scipy import stats

        points = defaultdict(list)
        for row in self.rows:
            if row.error is None and math.isfinite(row.calls_to_optimum):
                points[row.family, row.method].append((row.qubits, math.log2(row.calls_to_optimum)))
        found = []
        for key, pairs in points.items():
            if len(pairs) > 2 and len({size for size, _ in pairs}) > 1:
                fit = stats.linregress([size for size, _ in pairs], [calls for _, calls in pairs])
                slope = float(fit.slope)
                reach = float(fit.stderr * stats.t.ppf(0.975, len(pairs) - 2))
                found.append(Growth(*key, slope, slope - reach, slope + reach))
        return found

    @property
    def notes(self) -> list[str]:
        """What a reader must know to read the figures rightly."""
        return [
            "Simulated without noise; the methods knew only the coefficients and what they "
            "measured. Calls and two-qubit gates are those until the optimum was first measured, "
            "and are infinite for a run that missed it."
        ]

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. Infinite figures become None."""
        return {**super().to_dict(), "growth": [each._asdict() for each in self.growth]}

    def tables(self) -> list[Table]:
        """The medians of each family, and the growth of the calls."""
        fits = [(*g[:2], f"{g.exponent:.2f}", f"{g.low:.2f} to {g.high:.2f}") for g in self.growth]
        header = ("Family", "Method", "a", "95% interval")
        growth = Table("Calls grow as 2^(a N); the square root is 0.5", header, fits)
        return self._medians(_HEADER, _cells) + [growth] * bool(fits)

    def picture(self) -> Picture:
        """Calls and gates until the optimum against size, for each family."""
        panels = {"calls_to_optimum": "Oracle calls", "gates_to_optimum": "Two-qubit gates"}
        return study_picture(self, "Work until the optimum is first measured", panels)


def _cells(line: SolveLine) -> list[str]:
    calls, gates, total = line.calls_to_optimum, line.gates_to_optimum, line.oracle_calls
    cells = [str(line.qubits), line.method, count_text(line), str(line.optimal) if total else ""]
    cells += (
        [format_calls(calls[1]), f"{format_calls(calls[0])}-{format_calls(calls[2])}"]
        if calls
        else ["", ""]
    )
    return cells + [format_calls(figures[1]) if figures else "" for figures in (gates, total)]
