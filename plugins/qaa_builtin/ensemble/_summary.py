"""Medians over the instances of each family and size, beside the two baselines."""

from __future__ import annotations

import math
import os
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from qaa_builtin.ensemble._trial import Method, Row
from qaa_framework.output import JSON_FORMAT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GUESSING, GROVER = "uniform guessing", "Grover, marking oracle"
_BASELINES = {GROVER: ("grover", "optimal strings"), GUESSING: ("uniform", "nothing")}
_KNOWLEDGE = ("coefficients", "measurements", "spectrum")
_ROUGH_ERROR = 0.01
_FAILURES_NAMED = 3

Quartiles = tuple[float, float, float]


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


@dataclass(frozen=True, repr=False)
class Ensemble:
    """A `rows` entry for each instance and method; `reused` of them came from an earlier run."""

    rows: Sequence[Row]
    methods: Sequence[Method]
    reused: int = 0

    def __repr__(self) -> str:
        names = "; ".join(map(str, self.methods))
        return f"<Ensemble of {names}: {len(self.rows)} rows, {len(self.failures)} failed>"

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row.error is not None]

    @property
    def summary(self) -> list[Line]:
        groups: dict[tuple[str, int], list[Row]] = defaultdict(list)
        for row in self.rows:
            if row.qubits is not None:
                groups[row.family, row.qubits].append(row)
        return [line for key, rows in groups.items() for line in self._lines(*key, rows)]

    def _lines(self, family: str, qubits: int, rows: list[Row]) -> Iterator[Line]:
        total = len({row.fingerprint for row in rows})

        def line(name: str, known: str | None, pairs: list[tuple[Any, Any]]) -> Line:
            figures = (_quartiles([pair[side] for pair in pairs]) for side in (0, 1))
            return Line(family, qubits, name, known, len(pairs), total - len(pairs), *figures)

        for method in self.methods:
            mine = [row for row in rows if row.method == method and row.error is None]
            most = max((str(row.knowledge) for row in mine), key=_KNOWLEDGE.index, default=None)
            yield line(str(method), most, [(row.probability, row.expected_calls) for row in mine])
        solved = {row.fingerprint: vars(row) for row in rows if row.optimum is not None}.values()
        for name, (prefix, known) in _BASELINES.items():
            pairs = [(row[f"{prefix}_probability"], row[f"{prefix}_calls"]) for row in solved]
            yield line(name, known, pairs)

    @property
    def notes(self) -> list[str]:
        """What a reader must know to read the figures rightly."""
        notes = [
            "Simulated on this machine or its cluster, without noise. P is the probability of the "
            "optimum; expected oracle calls are k / P plus the calls spent on tuning."
        ]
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
        failures = self.failures
        found = [
            f"{row.instance}{f' with {row.method}' if row.strategy else ''} failed: {row.error}"
            for row in failures[:_FAILURES_NAMED]
        ]
        if failures:
            found.append(
                f"{len(failures)} of {len(self.rows)} rows failed; medians leave them out."
            )
        if (worst := max((row.error_bound or 0 for row in self.rows), default=0)) > _ROUGH_ERROR:
            found.append(f"Some probabilities may be wrong by up to {worst:.2g}: see error_bound.")
        return found

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. Infinite expected calls become None."""
        return {
            "format": JSON_FORMAT,
            "summary": [_strict(asdict(line)) for line in self.summary],
            "rows": [_strict(asdict(row)) for row in self.rows],
            "reused": self.reused,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Probability and expected oracle calls against size, for each family."""
        from qaa_builtin.ensemble._plot import draw

        return draw(self, path)


def _quartiles(values: list[float]) -> Quartiles | None:
    """By medians of halves, which stay meaningful beside infinite values."""
    ordered, half = sorted(values), (len(values) + 1) // 2
    if not ordered:
        return None
    median = statistics.median
    return median(ordered[:half]), median(ordered), median(ordered[-half:])


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return dict(zip(("q1", "median", "q3"), map(_strict, value), strict=True))
    return None if isinstance(value, float) and not math.isfinite(value) else value
