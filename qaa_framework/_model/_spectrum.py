"""`Spectrum`: the distinct costs and how many strings have each (its density of states)."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model._histogram import (
    HistogramBar,
    draw_histogram,
    histogram_bars,
    histogram_table,
)
from qaa_framework._support import (
    Floats,
    InputError,
    LimitError,
    explains_wrong_types,
    format_number,
)
from qaa_framework.output import Drawable, Picture, Table, Tabulated, data_frame

MEAN_BITS = 24
"""A bin's cost is the mean of its strings' costs, to 2^-MEAN_BITS of the bin's width.

The value is a judgement. `Spectrum.binning_bound` includes the error that it leaves.
"""


class NoSuchCostError(InputError):
    """No string has the cost that was asked for.

    The message names costs from the spectrum, so it must not be shown for a blind plan.
    """


class BinnedCostError(LimitError):
    """The cost lies among levels that were merged into bins.

    This message, too, names costs from the spectrum.
    """


def no_such_cost(cost: float, nearest: list[float], kind: str = "bit") -> InputError:
    return NoSuchCostError(
        f"No {kind} string costs {format_number(cost)}.",
        f"The nearest: {' and '.join(map(_round_trip_text, nearest))}. Choose one with --target.",
    )


def _round_trip_text(cost: float) -> str:
    """Write a cost with enough digits that it is accepted when the user types it back."""
    return format_number(cost) if float(format_number(cost)) == cost else repr(float(cost))


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written to, since all users of a problem share one spectrum."""
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view


@explains_wrong_types
@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Tabulated, Drawable):
    """The paper's collective states: ascending `costs`, and the exact `counts` of their strings.

    `counts` holds Python integers where 64 bits would overflow. A cost within `resolution` of a
    level belongs to it.

    When there are too many levels to keep apart, the entries whose indices are in `bins` each
    stand for an interval of costs, `binning_error` wide, and hold its strings' mean cost. The
    levels at both ends are always exact, and only an exact level can be a target. If the bins are
    `on_grid`, they hold the strings of one rounded cost, each within `binning_error` of it.

    Under constraints the levels hold the feasible strings, of the `searched` strings in the start
    state. `variable_costs` are the costs without their constant, which may take up many digits.
    """

    qubits: int
    costs: Floats
    counts: NDArray[Any]
    resolution: float = 0.0
    binning_error: float = 0.0
    bins: range = range(0)
    _: KW_ONLY
    searched: int = 0
    variable_costs: Floats | None = None
    on_grid: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "searched", self.searched or 2**self.qubits)
        for name in ("costs", "counts", "variable_costs"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _read_only(getattr(self, name)))

    def __len__(self) -> int:
        return len(self.costs)

    def __repr__(self) -> str:
        binned = f", {len(self.bins):,} of them bins {self.binning_error:.2g} wide"
        return (
            f"<Spectrum of {self.qubits} qubits: {len(self):,} levels from "
            f"{format_number(self.costs[0])} to {format_number(self.costs[-1])}"
            f"{binned if self.bins else ''}>"
        )

    @cached_property
    def weights(self) -> Floats:
        """The probability of each level in the start state.

        The start state is uniform over the `searched` strings, so this is each level's share of
        them.
        """
        # With Python's integers, the number of strings may be past the largest double.
        total = self.searched if self.counts.dtype == object else float(self.searched)
        return _read_only(np.asarray(self.counts / total, dtype=np.float64))

    @cached_property
    def infeasible_weight(self) -> float:
        """The probability, in the start state, of the strings that break a constraint.

        Those strings are in no level. It is computed from the exact counts, because one minus the
        sum of the `weights` would lose a small value to rounding.
        """
        return (self.searched - int(self.counts.sum())) / self.searched

    def gaps(self, cost: float) -> Floats:
        """Each level's cost less that of the level at `cost`, whatever the size of the constant."""
        costs = self.costs if self.variable_costs is None else self.variable_costs
        return np.asarray(costs - costs[self.index(cost)])

    def binning_bound(self, total_phase: float) -> float:
        """The most that binning changes the probability of any set of levels, in a whole plan.

        `total_phase` is the sum of |ps| over the iterations; diffusion is of all qubits at once.
        """
        if self.on_grid:  # no phase is further off than ps times the error, and nothing cancels
            return min(1.0, abs(total_phase) * self.binning_error)
        # Costs in a bin deviate from its mean by s <= width / 2 (rms), so an oracle call moves an
        # amplitude of at most ps s into states that vary within bins, which diffusion leaves alone.
        # Only a second such move brings it back: the error in amplitude is second order.
        leaked = abs(total_phase) * self.binning_error / 2
        amplitude = leaked**2 / 2 + 2 * leaked * 2.0**-MEAN_BITS
        return min(1.0, 2 * amplitude + leaked**2)

    def find(self, cost: float) -> int | None:
        """The index of the exact level with this cost, if there is one."""
        nearest = min(self._neighbours(cost), key=lambda index: abs(self.costs[index] - cost))
        matches = abs(self.costs[nearest] - cost) <= self.resolution
        return nearest if matches and nearest not in self.bins else None

    def index(self, cost: float) -> int:
        """As `find`, but a cost that no string has is refused, naming the nearest."""
        index = self.find(cost)
        if index is not None:
            return index
        if any(index in self.bins for index in self._neighbours(cost)):
            low, high = self.costs[self.bins.start - 1], self.costs[self.bins.stop]
            raise BinnedCostError(
                f"The cost {format_number(cost)} lies where the spectrum has too many levels to "
                f"keep apart: only those up to {_round_trip_text(low)} and from "
                f"{_round_trip_text(high)} are exact.",
                "Choose a target among those, or round the coefficients to fewer digits."
                if self.on_grid
                else "Choose a target among those. To keep every level, at about 100 bytes each, "
                f"pass --limit spectrum_levels={self.searched}",
            )
        kind = "bit" if self.counts.sum() == 2**self.qubits else "feasible"
        raise no_such_cost(cost, [self.costs[index] for index in self._neighbours(cost)], kind)

    def tables(self) -> list[Table]:
        return [histogram_table(histogram(self))]

    def picture(self) -> Picture:
        draw = partial(draw_histogram, self.costs, self.weights)
        return Picture([f"Spectrum of {self.qubits} qubits"], [draw])

    def to_pandas(self) -> Any:
        """A row for each level: its cost, strings and weight, and whether it is a bin."""
        binned = (index in self.bins for index in range(len(self)))
        rows = zip(self.costs, self.counts, self.weights, binned, strict=True)
        return data_frame(("cost", "strings", "weight", "is_bin"), rows)

    def _neighbours(self, cost: float) -> range:
        """The indices of the levels on either side of `cost`."""
        above = int(np.searchsorted(self.costs, cost))
        return range(max(above - 1, 0), min(above + 1, len(self)))


def histogram(spectrum: Spectrum) -> list[HistogramBar]:
    """The few bars that stand for a spectrum in tables and in JSON."""
    return histogram_bars(spectrum.costs, spectrum.counts)
