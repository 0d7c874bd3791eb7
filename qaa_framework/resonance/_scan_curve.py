"""The data of a scan for one target: its curve of peak probability, and the resonances on it."""

from dataclasses import dataclass, field
from typing import Any

from qaa_framework._support import Floats, int_if_whole

FAINT_PROBABILITY = 0.01
"""A resonance below this probability is reported as faint. The value is a judgement."""


@dataclass(frozen=True)
class Resonance:
    """One peak of a curve: its place `ps`, its height, and the k that reaches that height.

    `width` is the full width in ps at half height, or None if the curve does not fall that far on
    both sides within the scan. `error_bound` is that of `probability`.
    """

    target: float
    ps: float
    probability: float
    width: float | None
    iterations: int
    error_bound: float = field(repr=False)


@dataclass(frozen=True, eq=False)
class ScanCurve:
    """One target's peak probability, and its k, at ascending values of `ps`.

    `resonances` come highest first. `detuning` is ps less that of the first of them; it tells the
    points apart when a resonance is too narrow for `ps` to.
    """

    target: float
    resonances: tuple[Resonance, ...]
    ps: Floats = field(repr=False)
    detuning: Floats = field(repr=False)
    probability: Floats = field(repr=False)
    iterations: tuple[int, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "target": int_if_whole(self.target),
            "ps": self.ps.tolist(),
            "detuning": self.detuning.tolist(),
            "probability": self.probability.tolist(),
            "iterations": list(self.iterations),
        }
