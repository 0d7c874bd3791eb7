"""The accuracy that a simulation aims for, and its limits on time, memory and error."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from qaa_framework._model import Spectrum
from qaa_framework._support import (
    ANY_SIZE_REMEDY,
    InputError,
    Limit,
    LimitError,
    parse_number,
    unknown_name,
)
from qaa_framework.simulation._engines import timing

Engine = Literal["stepping", "eigenphases", "series"]
TOLERANCE = 1e-6
_YEAR = 31_557_600

SECONDS = Limit(
    "simulation_seconds", 120, "Estimated seconds of one ideal simulation.", ceiling=_YEAR
)
# At the ceiling, the terms take about a terabyte.
TERMS = Limit(
    "series_terms", 2**23, "Iterations that the series engine holds in memory.", ceiling=2**32
)
ERROR = Limit("simulation_error", 0.01, "Error bound past which an ideal simulation is refused.")

# Angles keep enough digits for this many iterations.
_MOST_ITERATIONS = 10**100
# The relative error wanted of a probability far below the tolerance: two digits.
_RELATIVE_ERROR = 0.01


@dataclass(frozen=True)
class AccuracyGoal:
    """The error in probability to aim for, and the engine to use if one is insisted on."""

    tolerance: float
    engine: str | None = None

    def __post_init__(self) -> None:
        if not 0 < parse_number(self.tolerance) < 1:
            raise InputError(
                f"The tolerance cannot be {self.tolerance!r}.",
                "Give an error in probability between 0 and 1, such as 1e-3.",
            )
        if self.engine is not None and self.engine not in get_args(Engine):
            raise unknown_name("engine", str(self.engine), get_args(Engine))
        object.__setattr__(self, "tolerance", parse_number(self.tolerance))

    @property
    def is_fine(self) -> bool:
        """Whether the tolerance is the default or tighter."""
        return self.tolerance <= TOLERANCE

    def allows(self, engine: Engine) -> bool:
        return self.engine in (None, engine)

    def bound_for(self, probability: float) -> float:
        """The error bound to aim for. A tiny probability should still have a few right digits."""
        return min(self.tolerance, _RELATIVE_ERROR * probability)

    def time_budget(self, bound: float) -> float:
        """The seconds that may be spent on improving a result whose error bound is `bound`."""
        return SECONDS.value if bound > self.tolerance else min(timing.SPARE_SECONDS, SECONDS.value)

    def accepts(self, bound: float) -> bool:
        """Whether a result with this error bound may be returned, if none better is in reach."""
        return bound <= max(self.tolerance, ERROR.value)

    def check_grid(self, binned: Spectrum | None, total_phase: float) -> None:
        """Refuse a spectrum whose grid is too coarse. That is known before simulating anything."""
        if (
            binned
            and binned.on_grid
            and not self.accepts(bound := binned.binning_bound(total_phase))
        ):
            ERROR.check(
                bound,
                f"The spectrum is on a grid, whose error of {binned.binning_error:.2g} in a cost "
                f"could change a probability by {bound:.2g} over so many iterations.",
                "Round the coefficients to fewer digits, or use --strategy threshold. "
                f"{ANY_SIZE_REMEDY}",
                is_hopeless=bound >= 1,  # such a result says nothing
            )

    def check(self, bound: float, *, is_binned: bool) -> None:
        """Refuse a result whose error bound is too large, naming the cause."""
        if self.accepts(bound):
            return
        cause = "binning the spectrum" if is_binned else "rounding in the costs and angles"
        more = " Or keep more levels apart, with --limit spectrum_levels=N." if is_binned else ""
        ERROR.check(
            min(bound, 1.0),
            f"After so many iterations, {cause} could change a probability by {min(bound, 1):.2g}.",
            f"Use fewer iterations, a smaller ps, or coefficients with fewer digits.{more}",
        )


def check_iterations(iterations: int) -> None:
    if iterations > _MOST_ITERATIONS:
        raise LimitError("No engine reaches past 10^100 iterations.", "Use fewer.")


def check_seconds(seconds: float, work: str) -> None:
    if seconds > SECONDS.value:
        SECONDS.check(
            seconds,
            f"{work} would take about {float(f'{seconds:.2g}'):,.12g} seconds.",
            "Use fewer iterations or variables, or coefficients with fewer digits.",
        )


def check_terms(iterations: int) -> None:
    if iterations > TERMS.value:
        TERMS.check(
            iterations,
            f"A series of {iterations:,.12g} iterations would take about "
            f"{math.ceil(iterations * 2e-7):,.12g} GB of memory.",
            "Use fewer iterations or variables, or coefficients with fewer digits.",
        )


def probability_error(norm: float, error: float) -> float:
    """How far an error in the norm `norm` of some amplitudes can move their probability."""
    return error * (2 * norm + error) if math.isfinite(norm + error) else math.inf
