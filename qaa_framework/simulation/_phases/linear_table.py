"""The phase table of a linear cost, whose levels are listed only if an engine needs them."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from qaa_framework._spectra import SearchSpace, varying_part
from qaa_framework._support import Floats, LimitError, PiMultiple
from qaa_framework.simulation._numerics.floats import EPSILON
from qaa_framework.simulation._phases.table import PhaseTable, Rows


def cost_rounding(space: SearchSpace) -> float:
    """How far rounding may have moved the difference of two costs. Their constant cancels.

    The factor of 17 is a margin chosen by judgement.
    """
    return 17 * EPSILON * varying_part(space.oracle).magnitude


class LinearTable(PhaseTable):
    """Describes the phases by what each bit adds, which is enough for the series engine."""

    def __init__(self, space: SearchSpace, target: float) -> None:
        self._space, lattice = space, space.lattice
        self._target, strings = space.level(target)
        self.qubits = lattice.qubits
        self.uniform_probability = space.domain.uniform_probability(strings)
        self.target_weight = self.uniform_probability  # only because the start state is uniform
        self.unit, self.rounding = lattice.unit, 0.0 if lattice.is_exact else cost_rounding(space)
        self.bit_offsets, self._key = lattice.weights, space.key(self._target)
        self._low, self._high = lattice.bounds()
        self.twice_mean = self._low + self._high - 2 * self._key
        self.inverse = self.twice_mean if abs(self.twice_mean) > 2 * lattice.tolerance else 0
        self.with_inverse = self.inverse != 0

    @cached_property
    def has_rows(self) -> bool:
        try:
            return self._space.convolved_spectrum() is not None
        except LimitError:
            return False

    @cached_property
    def rows(self) -> Rows:
        """List the levels, even if that means enumerating the strings and binning their costs."""
        spectrum = self._space.spectrum()
        self.has_rows = True
        if spectrum.bins:
            self.binned, self.rounding = spectrum, cost_rounding(self._space)
        offsets = self._in_units(spectrum.gaps(self._target))
        return Rows(offsets, spectrum.counts, spectrum.searched, spectrum.weights)

    @cached_property
    def size(self) -> int:
        most, known = min(self._high - self._low + 1, 2**self.qubits), self._space.known_spectrum
        return len(known) if known and most > 2**16 else int(min(most, 2**22))

    def offsets_of(self, variable_costs: Floats) -> Floats:
        """The offsets of costs that are given without their constant."""
        return self._in_units(variable_costs - float(self._key * self.unit))

    def _in_units(self, gaps: Floats) -> Floats:
        offsets = gaps / float(self.unit)
        return np.rint(offsets) if self.are_whole else offsets

    def rate(self, ps: float) -> Fraction:
        return Fraction(1, self.inverse) if self._is_rounded_exact_ps(ps) else super().rate(ps)

    def _is_rounded_exact_ps(self, ps: float) -> bool:
        """Whether `ps` is the paper's pi / (mean - target), but for rounding in that gap.

        With weights such as thirds the gap can only be written rounded, and would miss a narrow
        resonance if it were taken literally.
        """
        if not (self.inverse and isinstance(ps, PiMultiple) and ps):
            return False
        gap = 1 / ps.ratio
        if self.are_whole and self.unit.denominator == 1:
            return False
        if abs(gap - self.inverse * self.unit / 2) > 2 * cost_rounding(self._space):
            return False
        return gap in (Fraction(float(gap)), Fraction(repr(float(gap))))
