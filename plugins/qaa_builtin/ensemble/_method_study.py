"""Summarises the work of the methods of ``qaa solve``, its growth, and their controls."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from qaa_builtin.ensemble._method_rows import SolveRow
from qaa_builtin.ensemble._plot import GUESSING, study_picture
from qaa_builtin.ensemble._summary import Quartiles, Study, count_text, format_calls, quartiles
from qaa_framework.output import Picture, Table

_HEADER = ("N", "Method", "Count", "Optimal", "Calls", "Quartiles", "Gates", "Calls in all")
_GAP_HEADER = ("Family", "N", "Method", "Unproven", "Beaten", "Gap", "Quartiles")
_CONTROL_HEADER = ("Family", "N", "Method", "Runs", "Did as well", "Median share")


@dataclass(frozen=True)
class SolveLine:
    """One method on one family and size. `optimal` of the `instances` ended on the optimum.

    For `unproven` of them the best classical cost stands for the optimum, and the method did better
    than that on `beaten`. `control_share` is the part of an instance's control that did as well.
    """

    family: str
    qubits: int
    method: str
    instances: int
    failed: int
    optimal: int
    calls_to_optimum: Quartiles | None
    gates_to_optimum: Quartiles | None
    oracle_calls: Quartiles | None
    unproven: int = 0
    beaten: int = 0
    gap: Quartiles | None = None
    control_runs: int = 0
    control_matched: int = 0
    control_share: Quartiles | None = None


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
                own = [row for row in rows if row.method == method and row.error is None]
                lines.append(_line(family, qubits, method, own, total))
            guesses = {row.fingerprint: row.uniform_calls for row in rows if row.uniform_calls}
            if guesses:  # they are known only where the optimal strings were counted
                counts = (len(guesses), total - len(guesses), len(guesses))
                calls = quartiles([*guesses.values()])
                lines.append(SolveLine(family, qubits, GUESSING, *counts, calls, None, None))
        return lines

    @property
    def growth(self) -> list[Growth]:
        """A least-squares line through the logarithms of the runs that found a proven optimum."""
        from scipy import stats

        points = defaultdict(list)
        for row in self.rows:
            is_measured = row.error is None and row.optimum is not None
            if is_measured and math.isfinite(row.calls_to_optimum):
                points[row.family, row.method].append((row.qubits, math.log2(row.calls_to_optimum)))
        found = []
        for key, pairs in points.items():
            if len(pairs) > 2 and len({size for size, _ in pairs}) > 1:
                fit = stats.linregress([size for size, _ in pairs], [calls for _, calls in pairs])
                slope = float(fit.slope)
                is_flat = len({calls for _, calls in pairs}) == 1  # SciPy's error is then NaN
                error = 0.0 if is_flat else float(fit.stderr)
                reach = error * float(stats.t.ppf(0.975, len(pairs) - 2))
                found.append(Growth(*key, slope, slope - reach, slope + reach))
        return found

    @property
    def notes(self) -> list[str]:
        """What a reader must know to read the figures rightly."""
        ran_on = f"{self.ran_on}. The" if self._has_emulator else "Simulated without noise; the"
        notes = [
            f"{ran_on} methods knew only the coefficients and what they measured. Calls and "
            "two-qubit gates are those until the optimum was first found, and are infinite for a "
            "run that missed it."
        ]
        if unproven := self._unproven_sizes():
            notes.append(
                f"Some instances are too large to enumerate ({unproven}). Where no solver proved "
                "the optimum, the best classical cost stands for it, and a better one may exist. "
                "The gap is how much worse a run ended, as a part of that cost."
            )
        if any(row.check_warnings for row in self.rows):
            notes.append("Some classical solvers failed or ran out of time: see check_warnings.")
        if classical := sum(row.origin in ("guessed", "evaluated") for row in self.rows):
            notes.append(
                f"In {classical} of {len(self.rows)} runs the best string was guessed or made "
                "classically, and not measured."
            )
        if any(row.control_runs for row in self.rows):
            notes.append(
                "A control is the same search with a classical sampler in place of the device. "
                "Where it did as well in as many rounds, nothing shows that the device helped."
            )
        return notes

    @property
    def warnings(self) -> list[str]:
        found = super().warnings
        if doubts := {row.fingerprint: row for row in self.rows if row.check_warnings}:
            first = next(iter(doubts.values()))
            found.append(
                f"The classical check fell short on {len(doubts)} of the instances, which flatters "
                f"the methods. For {first.instance}: {first.check_warnings} Stored rows keep their "
                "classical cost, so use a new folder."
            )
        if beaten := sum((row.gap or 0) < 0 for row in self.rows):
            found.append(
                f"In {beaten} of {len(self.rows)} runs a method beat the classical check. That "
                "check takes only seconds, so this shows no advantage over classical solvers."
            )
        return found

    def _unproven_sizes(self) -> str:
        """The families and sizes that were measured against a classical cost, or nothing."""
        sizes = defaultdict(set)
        for line in self.summary:
            if line.unproven:
                sizes[line.family].add(line.qubits)
        return "; ".join(
            f"{family}, N = {', '.join(map(str, sorted(own)))}" for family, own in sizes.items()
        )

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. Infinite figures become None."""
        return {**super().to_dict(), "growth": [each._asdict() for each in self.growth]}

    def tables(self) -> list[Table]:
        """The medians of each family, any gaps and controls, and the growth of the calls."""
        lines = self.summary
        header = _HEADER
        gaps = []
        if self._unproven_sizes():
            header = (*_HEADER[:3], "Reached", *_HEADER[4:])
            gaps = [_gap_cells(line) for line in lines if line.gap]
        controls = [_control_cells(line) for line in lines if line.control_runs]
        fits = [(*g[:2], f"{g.exponent:.2f}", f"{g.low:.2f} to {g.high:.2f}") for g in self.growth]
        growth_header = ("Family", "Method", "a", "95% interval")
        more = (
            Table("Gap to the optimum or, if unproven, the best classical cost", _GAP_HEADER, gaps),
            Table("Control: the same search with no device", _CONTROL_HEADER, controls),
            Table("Calls grow as 2^(a N); the square root is 0.5", growth_header, fits),
        )
        return self._medians(header, _cells) + [table for table in more if table.rows]

    def picture(self) -> Picture:
        """Calls and gates until the optimum against size, for each family; gaps and controls."""
        title = ["Work until the optimum is first found"]
        panels = {"calls_to_optimum": "Oracle calls", "gates_to_optimum": "Two-qubit gates"}
        unproven = self._unproven_sizes()
        has_control = any(row.control_runs for row in self.rows)
        if unproven:
            title.append(f"The best classical cost stands for an unproven optimum: {unproven}")
        if unproven or has_control:
            panels["gap"] = "Gap at the end"
        if has_control:
            panels["control_share"] = "Share of runs with no device\nthat did as well"
        elif unproven:  # the panels stand in pairs
            panels["oracle_calls"] = "Oracle calls in all"
        return study_picture(self, title, panels)


def _line(family: str, qubits: int, method: str, rows: list[SolveRow], total: int) -> SolveLine:
    """`rows` are those that worked, of `total` instances."""

    def column(name: str) -> list[Any]:
        return [getattr(row, name) for row in rows if getattr(row, name) is not None]

    controls = list(zip(column("control_matched"), column("control_runs"), strict=True))
    return SolveLine(
        family,
        qubits,
        method,
        instances=len(rows),
        failed=total - len(rows),
        optimal=sum(map(math.isfinite, column("calls_to_optimum"))),
        calls_to_optimum=quartiles(column("calls_to_optimum")),
        gates_to_optimum=quartiles(column("gates_to_optimum")),
        oracle_calls=quartiles(column("oracle_calls")),
        unproven=len(rows) - len(column("optimum")),
        beaten=sum(gap < 0 for gap in column("gap")),
        gap=quartiles(column("gap")),
        control_runs=sum(column("control_runs")),
        control_matched=sum(column("control_matched")),
        control_share=quartiles([matched / runs for matched, runs in controls]),
    )


def _gap_cells(line: SolveLine) -> list[str]:
    low, median, high = (
        f"{100 * gap:.3g}%" if math.isfinite(gap) else "-infinite" if gap < 0 else "infinite"
        for gap in line.gap or ()
    )
    counts = str(line.unproven), str(line.beaten)
    return [line.family, str(line.qubits), line.method, *counts, median, f"{low} to {high}"]


def _control_cells(line: SolveLine) -> list[str]:
    assert line.control_share is not None
    counts = f"{line.control_runs:,}", f"{line.control_matched:,}"
    return [line.family, str(line.qubits), line.method, *counts, f"{line.control_share[1]:.0%}"]


def _cells(line: SolveLine) -> list[str]:
    calls, gates, total = line.calls_to_optimum, line.gates_to_optimum, line.oracle_calls
    cells = [str(line.qubits), line.method, count_text(line), str(line.optimal) if total else ""]
    low, median, high = map(format_calls, calls) if calls else ("", "", "")
    cells += [median, "" if low == high else f"{low}-{high}"]
    return cells + [format_calls(figures[1]) if figures else "" for figures in (gates, total)]
