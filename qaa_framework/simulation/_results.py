"""The results of a simulation: `Prediction`, `Peak`, `Curve` and `LevelAmplitudes`."""

from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats
from qaa_framework.output import Drawable, Picture, Table, Tabulated, data_frame
from qaa_framework.simulation._numerics.floats import Complexes
from qaa_framework.simulation._plots import draw_amplitudes, draw_curve


@dataclass(frozen=True)
class Peak:
    """Where the probability peaks. With `iterations` 0, nothing is amplified.

    Both the true peak and the true probability at `iterations` lie within `error_bound` of
    `probability`. With `hit_horizon` the search ended first, so a later peak may be higher.
    """

    iterations: int
    probability: float
    error_bound: float
    engine: str
    hit_horizon: bool = False
    warnings: tuple[str, ...] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False)
class Curve(Tabulated, Drawable):
    """The probability after each number of `iterations`, every one within `error_bound`.

    `subject`, `counted` and the `planned` number of iterations label its picture.
    """

    iterations: NDArray[Any] = field(repr=False)
    probabilities: Floats = field(repr=False)
    error_bound: float
    engine: str
    _: KW_ONLY
    subject: str = field(default="", repr=False)
    counted: str = field(default="the target", repr=False)
    planned: int | None = field(default=None, repr=False)

    def tables(self) -> list[Table]:
        rows = [("Points", f"{len(self.iterations):,}, each within {self.error_bound:.1e}")]
        if len(self.iterations):
            top = int(np.argmax(self.probabilities))
            rows.append(("Highest", f"{self.probabilities[top]:.6g} at k = {self.iterations[top]}"))
        return [Table(f"Probability of {self.counted}, by noiseless simulation", None, rows)]

    def picture(self) -> Picture:
        draw = partial(draw_curve, self.iterations, self.probabilities, self.counted, self.planned)
        return Picture([self.subject, "Noiseless simulation"], [draw])

    def to_pandas(self) -> Any:
        """A row for each number of iterations."""
        rows = zip(self.iterations, self.probabilities, strict=True)
        return data_frame(("iterations", "probability"), rows)


@dataclass(frozen=True)
class Prediction:
    """Noiseless probabilities of the target's cost. None stands for unknown.

    A run adds `p_noisy`, a model of `p_target` under its device's errors, which has no bound.
    With a start state, `p_start` is the target's probability in a plain sample of that state.
    """

    p_target: float | None = None
    p_with_inverse: float | None = None
    p_uniform: float | None = None
    error_bound: float | None = None
    engine: str | None = None
    warnings: tuple[str, ...] = field(default=(), repr=False)
    p_noisy: float | None = None
    p_start: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "warnings": list(self.warnings)}


@dataclass(frozen=True, eq=False)
class LevelAmplitudes(Drawable):
    """The amplitude of each collective state, in the order of the spectrum's `costs`.

    One string's amplitude is its level's over the square root of the level's count. `error_bound`
    holds for the total probability of any set of levels. Infeasible strings hold what is missing.

    Under the symmetric oracle a level's size is that of all its branches together, and its phase
    that with the sign and slack qubits at zero. With a plan's `unit`, `costs` are the rounded ones.

    The other fields serve the picture. `next_phases` are those that one more oracle call would add.
    """

    costs: Floats = field(repr=False)
    amplitudes: Complexes = field(repr=False)
    error_bound: float
    engine: str
    _: KW_ONLY
    subject: str = field(default="", repr=False)
    weights: Floats | None = field(default=None, repr=False)
    target: float | None = field(default=None, repr=False)
    next_phases: Floats | None = field(default=None, repr=False)

    def picture(self) -> Picture:
        """The paper's picture of the complex plane, just before a diffusion where that is known."""
        more = "" if self.next_phases is None else " and one more oracle call"
        title = [self.subject + more, "Noiseless simulation"]
        caption = "Each dot is the amplitude of one string of a level."
        draw = partial(
            draw_amplitudes,
            self.costs,
            self.amplitudes,
            self.weights,
            self.target,
            self.next_phases,
        )
        return Picture(title, [draw], caption)

    def to_pandas(self) -> Any:
        """A row for each level."""
        rows = zip(self.costs, self.amplitudes, abs(self.amplitudes) ** 2, strict=True)
        return data_frame(("cost", "amplitude", "probability"), rows)
