"""`IterationOperator`: one oracle call and one diffusion, as a constant plan repeats them."""

import math
from functools import cached_property

import numpy as np

from qaa_framework._support import Floats, PiMultiple
from qaa_framework.simulation._numerics.angles import diffusion_factor, in_turns
from qaa_framework.simulation._numerics.floats import Complexes
from qaa_framework.simulation._phases.table import PhaseTable


class IterationOperator:
    """A phase table with the two angles, ps and theta.

    `rate` is the turns that an offset of one gets, and `g` is 1 - exp(i theta). The phases are
    mirrored if each has the weight of its negative.

    Engines follow the amplitudes at the offsets `tracked`: the target's, and its inverse's if that
    counts. An inverse with the target's phase has its amplitude too, so it is not tracked, and
    `copies` is 2.
    """

    def __init__(self, table: PhaseTable, ps: float, theta: float) -> None:
        self.table, self.ps, self.theta = table, ps, theta
        self.rate, self.theta_turns = table.rate(ps), in_turns(theta)
        self.g, self.phase_error = diffusion_factor(theta), table.phase_error(ps)
        is_paired = bool(table.bit_offsets) and (table.twice_mean * self.rate).denominator == 1
        self.is_mirrored = table.is_symmetric or is_paired
        self.copies = 2 if table.with_inverse and self.is_mirrored else 1
        self.tracked = [0, table.inverse] if table.with_inverse and self.copies == 1 else [0]
        self.start_probability = table.target_weight * self.copies * len(self.tracked)
        """The probability before the first iteration."""

    @property
    def has_one_phase(self) -> bool:
        """Whether the oracle gives every string the same phase."""
        table = self.table
        is_still = not self.rate or (table.are_whole and self.rate % 1 == 0)
        return table.size == 1 or (is_still and not table.has_infeasible_row)

    @property
    def is_stationary(self) -> bool:
        """Whether no probability ever changes."""
        return self.has_one_phase or self.theta_turns % 1 == 0

    @cached_property
    def turns(self) -> Floats:
        """The phase of each level."""
        return self.table.turns(self.rate)

    @cached_property
    def tracked_rows(self) -> list[int]:
        return [self.table.index(offset) for offset in self.tracked]

    def norms(self, amplitudes: Complexes) -> Floats:
        """The square root of the probability, from one row of amplitudes for each of `tracked`."""
        sizes = np.abs(amplitudes)
        norms: Floats = np.hypot(*sizes) if len(sizes) > 1 else sizes[0] * math.sqrt(self.copies)
        return norms

    def warnings(self) -> tuple[str, ...]:
        """Warn if ps is a double that just misses a resonance, for lack of digits."""
        table = self.table
        if isinstance(self.ps, PiMultiple) or not table.inverse or not table.are_whole:
            return ()
        turns = table.inverse * self.rate
        miss, whole = abs(float(turns - round(turns))), round(turns)
        is_beside = whole % 2 and miss < 1e-9 * abs(whole) and self.theta_turns % 1 == 0.5
        if not is_beside or miss < 1e-3 * math.sqrt(table.target_weight):
            return ()
        exact_ps = PiMultiple(2 * whole / (table.inverse * table.unit))
        return (
            f"ps = {self.ps!r} has too few digits to hit the resonance beside it, and is simulated "
            f"as given. To mean the resonance, write ps as {exact_ps.text}.",
        )
