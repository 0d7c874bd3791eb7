"""Summarises an ensemble's rows as medians and quartiles, beside guessing and Grover's search."""

from __future__ import annotations

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

from qaa_builtin.ensemble._emulator import NOISELESS
from qaa_builtin.ensemble._plot import GROVER, GUESSING, study_picture
from qaa_builtin.ensemble._ps_plot import PsChoices
from qaa_builtin.ensemble._ps_rule import DISTANT_RATIO
from qaa_builtin.ensemble._strategy_rows import Row
from qaa_framework.output import JSON_FORMAT, Drawable, Picture, Table, Tabulated, data_frame

_HEADER = ("N", "Method", "Had to know", "Count", "P", "Quartiles", "Calls")
_BASELINES = {GROVER: ("grover", "optimal strings"), GUESSING: ("uniform", "nothing")}
_KNOWLEDGE = ("coefficients", "measurements", "spectrum")
# A judgement: an error above this could show in the two digits of a printed quartile.
_WARNING_ERROR_BOUND = 0.01
_FAILURES_NAMED = 3

Quartiles = tuple[float, float, float]
QUARTILE_NAMES = ("q1", "median", "q3")


@dataclass(frozen=True)
class Line:
    """One method on one family and size. The quartiles are over the `instances` that worked."""

    family: str
    qubits: int
    method: str
    knowledge: str | None
    instances: int
    failed: int
    probability: Quartiles | None
    expected_calls: Quartiles | None
    distant_resonances: int = 0


@dataclass(frozen=True, repr=False)
class Study(Tabulated, Drawable):
    """What ensembles of strategies and of methods share."""

    has_paired_panels = True

    rows: Sequence[Any]
    methods: Sequence[Any]
    reused: int = 0
    readings: Sequence[str] = ()
    """How each file was understood, unless all its rows were reused."""

    def __repr__(self) -> str:
        names = "; ".join(map(str, self.methods))
        return f"<Ensemble of {names}: {len(self.rows)} rows, {len(self.failures)} failed>"

    @property
    def summary(self) -> list[Any]:
        raise NotImplementedError

    @property
    def notes(self) -> list[str]:
        raise NotImplementedError

    @property
    def ran_on(self) -> str:
        """What simulated or emulated the rows."""
        return str(self.rows[0].ran_on) if self.rows else NOISELESS

    @property
    def _has_emulator(self) -> bool:
        return self.ran_on != NOISELESS

    @property
    def failures(self) -> list[Any]:
        return [row for row in self.rows if row.error is not None]

    @property
    def warnings(self) -> list[str]:
        failures = self.failures
        found = [
            f"{row.instance}{f' with {row.method}' if row.strategy else ''} failed: {row.error}"
            for row in failures[:_FAILURES_NAMED]
        ]
        if failures:
            found.append(
                f"{len(failures)} of {len(self.rows)} rows failed; medians leave them out."
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. Infinite figures become None."""
        return {
            "format": JSON_FORMAT,
            "summary": [_json_safe(asdict(line)) for line in self.summary],
            "rows": [_json_safe(asdict(row)) for row in self.rows],
            "ran_on": self.ran_on,
            "reused": self.reused,
            "readings": list(self.readings),
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def to_pandas(self) -> Any:
        """The rows as a `pandas.DataFrame`."""
        return data_frame(list(vars(self.rows[0])) if self.rows else [], map(astuple, self.rows))

    def _groups(self) -> dict[tuple[str, int], list[Any]]:
        groups = defaultdict(list)
        for row in self.rows:
            if row.qubits is not None:
                groups[row.family, row.qubits].append(row)
        return groups

    def _medians(self, header: Sequence[str], cells: Callable[[Any], list[str]]) -> list[Table]:
        return [
            Table(f"{family}: medians over instances", header, list(map(cells, lines)))
            for family, lines in itertools.groupby(self.summary, lambda line: line.family)
        ]


class Ensemble(Study):
    """A `rows` entry for each instance and strategy; `reused` of them came from an earlier run."""

    @property
    def summary(self) -> list[Line]:
        return [line for key, rows in self._groups().items() for line in self._lines(*key, rows)]

    def _lines(self, family: str, qubits: int, rows: list[Row]) -> Iterator[Line]:
        total = len({row.fingerprint for row in rows})

        def line(name: str, known: str | None, pairs: list[tuple[Any, Any]]) -> Line:
            chances, calls = (quartiles([pair[side] for pair in pairs]) for side in (0, 1))
            return Line(family, qubits, name, known, len(pairs), total - len(pairs), chances, calls)

        for method in self.methods:
            method_rows = [row for row in rows if row.method == method and row.error is None]
            most = max(
                (str(row.knowledge) for row in method_rows), key=_KNOWLEDGE.index, default=None
            )
            results = [(row.probability, row.expected_calls) for row in method_rows]
            distant = sum(bool(row.distant_resonance) for row in method_rows)
            yield replace(line(str(method), most, results), distant_resonances=distant)
        solved = {row.fingerprint: vars(row) for row in rows if row.optimum is not None}.values()
        for name, (prefix, known) in _BASELINES.items():
            pairs = [(row[f"{prefix}_probability"], row[f"{prefix}_calls"]) for row in solved]
            yield line(name, known, pairs)

    @property
    def notes(self) -> list[str]:
        """What a reader must know to read the figures rightly."""
        meaning = (
            "Simulated on this machine or its cluster, without noise. P is the probability of the "
            "optimum"
        )
        if self._has_emulator:
            shots = max(row.shots or 0 for row in self.rows)
            meaning = (
                f"{self.ran_on}. The figures of Grover's search are computed without noise. A "
                f"strategy's P is the share of {shots:,} shots that were optimal"
            )
        notes = [f"{meaning}; expected oracle calls are k / P plus the calls spent on tuning."]
        if any(row.given_optimum for row in self.rows):
            notes.append("Every strategy was given the optimum's value, found classically.")
        if any(row.knowledge == "spectrum" for row in self.rows):
            notes.append(
                "A plan that read the spectrum already held the answer: that is no quantum "
                "speed-up, and the reading is not counted in its calls."
            )
        return notes

    @property
    def warnings(self) -> list[str]:
        found, lines = super().warnings, [line for line in self.summary if line.expected_calls]
        calls = {(line.family, line.qubits, line.method): line.expected_calls for line in lines}
        if costly := [
            f"{method} on {family}, N = {qubits}"
            for (family, qubits, method), own in calls.items()
            if method != GROVER and own[1] > calls[family, qubits, GUESSING][1]  # type: ignore[index]
        ]:
            found.append(f"A hit takes more oracle calls than guessing would: {'; '.join(costly)}.")
        if (
            worst := max((row.error_bound or 0 for row in self.rows), default=0)
        ) > _WARNING_ERROR_BOUND:
            found.append(f"Some probabilities may be wrong by up to {worst:.2g}: see error_bound.")
        if distant := [row for row in self.rows if row.distant_resonance]:
            names = ", ".join(dict.fromkeys(row.strategy for row in distant))
            found.append(
                f"In {len(distant)} of {len(self.rows)} rows, {names} chose a distant resonance: a "
                f"ps of over {DISTANT_RATIO} times the paper's rule, and up to "
                f"{max(row.ps_over_rule for row in distant):,.0f} times. See distant_resonance."
            )
        if missed := sum(bool(row.shots) and not row.probability for row in self.rows):
            found.append(
                f"In {missed} of {len(self.rows)} rows no shot was optimal, so P counts as 0 and "
                "the calls as infinite. More --shots would measure a small P."
            )
        return found

    @property
    def ps_choices(self) -> PsChoices:
        """Its `plot` sets the ps that each strategy chose against the paper's rule."""
        compared = [row for row in self.rows if row.ps_over_rule is not None]
        return PsChoices(compared, self.methods, self.ran_on)

    def tables(self) -> list[Table]:
        """The medians of each family."""
        return self._medians(_HEADER, _cells)

    def picture(self) -> Picture:
        """Probability and expected oracle calls against size, for each family."""
        panels = {
            "probability": "Probability of the optimum",
            "expected_calls": "Expected oracle calls",
        }
        given = " given the optimum's value" * any(row.given_optimum for row in self.rows)
        title = f"Strategies{given}, beside guessing and a noiseless Grover search"
        return study_picture(self, [title], panels)


def _cells(line: Line) -> list[str]:
    named = [str(line.qubits), line.method]
    if line.probability is None or line.expected_calls is None:
        return [*named, "", count_text(line), "", "", ""]
    (low, median, high), calls = line.probability, line.expected_calls[1]
    spread = "" if f"{low:.2g}" == f"{high:.2g}" else f"{low:.2g}-{high:.2g}"
    return [
        *named,
        str(line.knowledge),
        count_text(line),
        f"{median:.3g}",
        spread,
        format_calls(calls),
    ]


def count_text(line: Any) -> str:
    """How many instances worked, and of how many if some failed."""
    return (
        f"{line.instances} of {line.instances + line.failed}"
        if line.failed
        else str(line.instances)
    )


def format_calls(calls: float) -> str:
    if math.isinf(calls):
        return "infinite"
    return f"{calls:,.0f}" if 100 <= calls < 1e9 else f"{calls:.3g}"


def quartiles(values: list[float]) -> Quartiles | None:
    """The three quartiles, as medians of halves, which stay meaningful beside infinite values."""
    ordered, half = sorted(values), (len(values) + 1) // 2
    if not ordered:
        return None
    median = statistics.median
    return median(ordered[:half]), median(ordered), median(ordered[-half:])


def _json_safe(value: Any) -> Any:
    """Name the quartiles, and replace the infinities that JSON cannot hold by None."""
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return dict(zip(QUARTILE_NAMES, map(_json_safe, value), strict=True))
    return None if isinstance(value, float) and not math.isfinite(value) else value
