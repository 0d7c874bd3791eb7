"""Counts and draws the strings of one linear cost by meet in the middle, with no spectrum.

The weights are split into two halves, so each table has at most about 2^(N/2) sums. Take the
weights 1, 2, 3 and 4, and the total 5. The half (1, 3) has the sums 0, 1, 3 and 4, and the half
(2, 4) has 0, 2, 4 and 6. The pairs 1 + 4 and 3 + 2 match, so the level has two strings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra import limits
from qaa_framework._spectra.keys import Tally
from qaa_framework._spectra.lattice import Lattice
from qaa_framework._spectra.linear.convolution import convolve_sparse, sorted_weights
from qaa_framework._spectra.linear.sampling import draw_subsets, subsets_to_strings
from qaa_framework._support import Bits


@dataclass(frozen=True)
class MeetInTheMiddle:
    """The sums of the `left` and `right` halves of the weights, to be matched at `total`."""

    lattice: Lattice
    left: Tally
    right: Tally
    total: int

    @classmethod
    def at(cls, lattice: Lattice, cost: float) -> "MeetInTheMiddle":
        """Build both tables as far as `cost` needs. Raise `LimitError` if they are too long."""
        if 2 * lattice.key(cost) > sum(lattice.bounds()):
            lattice = lattice.negated()  # count from the nearer end
        total, weights = lattice.key(cost) - lattice.bounds()[0], sorted_weights(lattice)[1]
        ceiling = max(total, 0) + 3 * lattice.tolerance
        halves = [convolve_sparse(weights[side::2], lattice.qubits, ceiling) for side in (0, 1)]
        left, right = halves
        if left is None or right is None:
            most = 2 ** min((lattice.qubits + 1) // 2, 900)
            limits.LEVELS.check(
                most,
                f"Counting the strings of one cost among {lattice.qubits} such weights needs "
                f"tables of up to {most:.2g} sums, at about 100 bytes each.",
                "Round the weights to fewer digits, or choose a --target nearer to an extreme.",
            )
        assert left is not None
        assert right is not None
        return cls(lattice, left, right, total)

    def _neighbours(self, total: int) -> list[int]:
        """The nearest sum below `total`, and the nearest that is not below, where they exist."""
        above = np.searchsorted(self.right.keys, total - self.left.keys)
        under, over = above > 0, above < len(self.right.keys)
        lower = self.left.keys[under] + self.right.keys[above[under] - 1]
        upper = self.left.keys[over] + self.right.keys[above[over]]
        return [int(best(sums)) for best, sums in ((np.max, lower), (np.min, upper)) if len(sums)]

    def _costs(self, totals: Sequence[int]) -> list[float]:
        return [*map(float, self.lattice.costs(np.array(totals) + self.lattice.bounds()[0]))]

    def nearest_costs(self) -> list[float]:
        """The costs on either side of the one asked for, in ascending order."""
        beyond = self._neighbours(self.total + 1) if not self.lattice.tolerance else []
        return sorted(set(self._costs(self._neighbours(self.total) + beyond)))

    def _nearest(self) -> int:
        return min(self._neighbours(self.total), key=lambda near: abs(near - self.total))

    def key(self) -> int:
        """Give the key of the nearest level, in the lattice that was passed to `at`."""
        return (self._nearest() + self.lattice.bounds()[0]) * (1 if self.lattice.step > 0 else -1)

    def _matches(
        self, tolerance: int = 0
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[Any]]:
        """For each left sum, give the range of matching right sums and the count of strings."""
        wanted, tolerance = self._nearest() - self.left.keys, max(tolerance, self.lattice.tolerance)
        first = np.searchsorted(self.right.keys, wanted - tolerance)
        last = np.searchsorted(self.right.keys, wanted + tolerance, side="right")
        running = np.concatenate(([0], np.cumsum(self.right.counts)))
        return first, last, self.left.counts * (running[last] - running[first])

    def count(self, within: float = 0.0) -> int:
        """Count the strings in the nearest level, or `within` this distance of its cost."""
        return int(self._matches(int(within / abs(self.lattice.unit)))[2].sum())

    def draw(self, shots: int, rng: np.random.Generator) -> Bits:
        """Draw uniformly random strings of the nearest level."""
        first, last, counts = self._matches()
        lefts = rng.choice(len(counts), shots, p=np.asarray(counts / counts.sum(), np.float64))
        rights = first[lefts]
        for left in np.unique(lefts[(last - first)[lefts] > 1]):  # partners apart by rounding
            ways, with_this_left = self.right.counts[first[left] : last[left]], lefts == left
            rights[with_this_left] += rng.choice(
                len(ways), with_this_left.sum(), p=np.asarray(ways / ways.sum(), float)
            )
        variables, weights = sorted_weights(self.lattice)
        taken = np.empty((shots, len(weights)), np.uint8)
        taken[:, 0::2] = draw_subsets(weights[0::2], self.left.keys[lefts], rng)
        taken[:, 1::2] = draw_subsets(weights[1::2], self.right.keys[rights], rng)
        return subsets_to_strings(self.lattice, variables, taken)
