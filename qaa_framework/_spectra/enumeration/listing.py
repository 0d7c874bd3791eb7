"""Lists the cost of every searched string, as an integer key, in order and a block at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain
from qaa_framework._spectra import limits, timing
from qaa_framework._spectra.enumeration.products import (
    MAX_FACTOR_SIZE,
    Product,
    product_count,
    products,
)
from qaa_framework._spectra.enumeration.tables import Axis, LiteralTerms
from qaa_framework._spectra.keys import Keys
from qaa_framework._spectra.lattice import Lattice
from qaa_framework._support import Bits, check_time_limit

# An axis of a block may always have this many settings. It is a judgement: with fewer, making the
# tables would outweigh using them.
_MIN_AXIS_SIZE = 64
# Splitting more products takes too long for an estimate, which then takes each for a few blocks.
_MOST_PRODUCTS_SPLIT = 1000
_BLOCKS_PER_PRODUCT = 4


class StringBlock(NamedTuple):
    """Strings from the rank `first` on, as the three tables of `tables.py`.

    Each table has a layer for the cost, then one for each condition. A string whose condition is
    outside that layer's `bounds` has the key `infeasible`.
    """

    first: int
    outer_middle: Keys
    outer_inner: Keys
    middle_inner: Keys
    bounds: Keys
    infeasible: int

    @property
    def rows(self) -> int:
        """A row is the strings that differ only in their inner setting."""
        return int(self.outer_middle[0].size)

    def slabs(self) -> Iterator[Keys]:
        """The keys in order, by NumPy, for one outer setting at a time."""
        for outer in range(self.outer_middle.shape[1]):
            check_time_limit()
            keys = self._sums(0, outer)
            for layer in range(1, len(self.bounds)):
                sums, (lower, upper) = self._sums(layer, outer), self.bounds[layer]
                np.putmask(keys, (sums < lower) | (sums > upper), self.infeasible)
            yield keys.ravel()

    def _sums(self, layer: int, outer: int) -> Keys:
        sums: Keys = self.middle_inner[layer] + self.outer_inner[layer, outer]
        sums += self.outer_middle[layer, outer, :, None]
        return sums


class _SplitProduct(NamedTuple):
    """A product split into three axes. Its strings have the ranks from `first` on."""

    first: int
    outer: Product
    middle: Product
    inner: Product


@lru_cache(maxsize=32)
def _axis(width: int, product: Product, start: int, stop: int) -> Axis:
    return Axis.of(width, product.qubits, product.bits(np.arange(start, stop)))


@dataclass(frozen=True)
class Listing:
    """All searched strings in a fixed order. A string's rank is its place in that order."""

    lattice: Lattice
    domain: Domain

    @cached_property
    def bounds(self) -> tuple[int, int]:
        """A lower and an upper bound on the key of every feasible string."""
        return self.lattice.bounds()

    @property
    def infeasible(self) -> int:
        """The key of every infeasible string, so that they are counted and drawn as a level."""
        return self.bounds[1] + 1

    @cached_property
    def is_quadratic(self) -> bool:
        return all(len(part.literals) <= 2 for layer in self._layers for part in layer)

    @property
    def fits_a_histogram(self) -> bool:
        """Whether a counter for every possible key takes no more room than the levels may."""
        return self.bounds[1] - self.bounds[0] < 4 * min(limits.LEVELS.value, self.domain.size)

    @property
    def extra_seconds(self) -> float:
        """The estimated time that groups and conditions add to a pass, beyond its first estimate.

        They make the blocks small, so that making their tables can take longer than using them.
        """
        if self.domain.is_unconstrained:
            return 0.0
        blocks = product_count(self.domain)
        if blocks <= _MOST_PRODUCTS_SPLIT:
            step = self._max_axis_size if self.is_quadratic else 1
            blocks = sum(-(-split.outer.size // step) for split in self._split_products)
        else:
            blocks *= _BLOCKS_PER_PRODUCT
        conditions = len(self.domain.conditions)
        tables = blocks * (timing.PER_BLOCK + (conditions + 1) * timing.PER_BLOCK_LAYER)
        return tables + timing.MORE_PER_CONDITION * conditions * self.domain.size

    def negated(self) -> "Listing":
        return replace(self, lattice=self.lattice.negated())

    def blocks(self, number: int = 0, parts: int = 1) -> Iterator[StringBlock]:
        """Yield the blocks of part `number`, out of `parts` nearly equal parts."""
        start, stop = (self.domain.size * edge // parts for edge in (number, number + 1))
        width, step = self.domain.qubits, self._max_axis_size if self.is_quadratic else 1
        for first, outer, middle, inner in self._split_products:
            slab = middle.size * inner.size
            low = max(-((first - start) // slab), 0)
            high = min(-((first - stop) // slab), outer.size)
            if low < high:
                axes = [_axis(width, each, 0, each.size) for each in (middle, inner)]
                for row in range(low, high, step):
                    check_time_limit()
                    axis = _axis(width, outer, row, min(row + step, high))
                    yield self._block(first + row * slab, [axis, *axes])

    def slabs(self) -> Iterator[Keys]:
        """All keys in order, by NumPy."""
        return (keys for block in self.blocks() for keys in block.slabs())

    def bits(self, ranks: NDArray[np.int64]) -> Bits:
        """The strings with these ranks."""
        bits = np.empty((len(ranks), self.domain.qubits), np.uint8)
        owners = (
            np.searchsorted([split.first for split in self._split_products], ranks, side="right")
            - 1
        )
        for owner in np.unique(owners):
            first, *axes = self._split_products[owner]
            whole, is_owned = Product(sum((axis.factors for axis in axes), ())), owners == owner
            bits[is_owned] = whole.bits(ranks[is_owned] - first)[:, np.argsort(whole.qubits)]
        return bits

    @cached_property
    def _layers(self) -> list[list[LiteralTerms]]:
        """The terms of the cost, and then those of each condition."""
        cost = [LiteralTerms.of_terms(self.lattice.terms)]
        if self.lattice.patterns:
            cost.append(LiteralTerms.of_patterns(self.lattice.patterns, self.domain.qubits))
        return [
            cost,
            *([LiteralTerms.of_terms(each.form.terms)] for each in self.domain.conditions),
        ]

    @cached_property
    def _dtype(self) -> type[np.signedinteger]:
        """The tables' type. Where 32 bits suffice, they make a histogram a quarter faster."""
        sizes = [
            self.bounds[1] - self.bounds[0],
            *(c.form.magnitude for c in self.domain.conditions),
        ]
        return np.int32 if self.fits_a_histogram and max(sizes) < 2**30 else np.int64

    @property
    def _max_axis_size(self) -> int:
        """The most settings on an axis. Each condition adds tables, which must then be smaller."""
        return max(MAX_FACTOR_SIZE // len(self._layers), _MIN_AXIS_SIZE)

    @cached_property
    def _split_products(self) -> list[_SplitProduct]:
        splits, first = [], 0
        for product in products(self.domain):
            check_time_limit()
            rest, inner = product.split(MAX_FACTOR_SIZE)
            even = max(math.isqrt(2 * rest.size), _MIN_AXIS_SIZE)  # the least work in tables
            most = min(even, self._max_axis_size) if self.is_quadratic else self._max_axis_size
            longest = max((factor.size for factor in rest.factors), default=1)
            splits.append(_SplitProduct(first, *rest.split(max(most, longest)), inner))
            first += product.size
        return splits

    def _block(self, first: int, axes: list[Axis]) -> StringBlock:
        outer, middle, inner = (axis.size for axis in axes)
        shapes = (outer, middle), (outer, inner), (middle, inner)
        one, two, three = (np.zeros((len(self._layers), *shape), self._dtype) for shape in shapes)
        for layer, *tables in zip(self._layers, one, two, three, strict=True):
            for part in layer:
                part.add_to(tables, *axes)
        bounds = [self.bounds, *((each.lower, each.upper) for each in self.domain.conditions)]
        return StringBlock(first, one, two, three, np.array(bounds, np.int64), self.infeasible)
