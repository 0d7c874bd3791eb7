"""Writes the searched strings as a union of Cartesian products of short lists.

A setting is an assignment of bits to some qubits. A free qubit has two, and a group has one for
each way to place its ones. A large group is halved. If "2 of 4" were large, its six strings would
be three products: (0 of 2)(2 of 2), (1 of 2)(1 of 2) and (2 of 2)(0 of 2), with 1, 4 and 1 strings.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain, Group
from qaa_framework._support import Bits

# The most settings in one factor, and so the most keys in a kernel's row. Such a row takes 4 kB,
# which stays in the fastest cache.
MAX_FACTOR_SIZE = 512
# A wider group is halved even if it has few settings, to keep its list small. It is a judgement.
_MAX_FACTOR_QUBITS = 64


class Factor(NamedTuple):
    """Qubits of which exactly `ones` are 1; or with None, one free qubit."""

    qubits: tuple[int, ...]
    ones: int | None

    @property
    def size(self) -> int:
        return 2 if self.ones is None else math.comb(len(self.qubits), self.ones)


@dataclass(frozen=True)
class Product:
    """Every combination of the factors' settings. The last factor changes fastest."""

    factors: tuple[Factor, ...]

    @property
    def size(self) -> int:
        return math.prod(factor.size for factor in self.factors)

    @property
    def qubits(self) -> list[int]:
        return [qubit for factor in self.factors for qubit in factor.qubits]

    def bits(self, ranks: NDArray[np.int64]) -> Bits:
        """The combinations with these ranks, with a column for each of `qubits`."""
        bits, stop = np.empty((len(self.qubits), len(ranks)), np.uint8).T, len(self.qubits)
        for qubits, ones in reversed(self.factors):
            settings = _settings(len(qubits), ones)
            ranks, digits = np.divmod(ranks, len(settings))
            bits[:, stop - len(qubits) : stop] = settings.take(digits, axis=0)
            stop -= len(qubits)
        return bits

    def split(self, most: int) -> tuple["Product", "Product"]:
        """Two products that make up this one. The second has up to `most` combinations."""
        left, taken, size = [], [], 1
        for factor in sorted(self.factors, key=lambda factor: -factor.size):
            if size * factor.size <= most:
                taken.append(factor)
                size *= factor.size
            else:
                left.append(factor)
        return Product(tuple(left)), Product(tuple(taken))


def products(domain: Domain) -> Iterator[Product]:
    """Yield products such that each searched string is in exactly one of them."""
    grouped = {qubit for group in domain.groups for qubit in group.qubits}
    free = [Factor((qubit,), None) for qubit in range(domain.qubits) if qubit not in grouped]
    for factors in _distribute(map(_split_group, domain.groups)):
        yield Product((*free, *factors))


def product_count(domain: Domain) -> int:
    """How many `products` there are, without making them."""
    return math.prod(_parts_of_group(len(qubits), ones) for qubits, ones in domain.groups)


def _is_one_factor(width: int, ones: int) -> bool:
    size = math.comb(width, ones)
    return size == 1 or (size <= MAX_FACTOR_SIZE and width <= _MAX_FACTOR_QUBITS)


def _shares(left: int, right: int, ones: int) -> range:
    """The numbers of a group's ones that its left half can have."""
    return range(max(ones - right, 0), min(ones, left) + 1)


def _parts_of_group(width: int, ones: int) -> int:
    @cache
    def parts(width: int, ones: int) -> int:
        if _is_one_factor(width, ones):
            return 1
        left = width // 2
        shares = _shares(left, width - left, ones)
        return sum(parts(left, share) * parts(width - left, ones - share) for share in shares)

    return parts(width, ones)


def _distribute(unions: Iterable[list[list[Factor]]]) -> list[list[Factor]]:
    """Multiply out a product of unions of products, which gives one union of products."""
    return [[*itertools.chain(*choice)] for choice in itertools.product(*unions)]


def _split_group(group: Group) -> list[list[Factor]]:
    """Halve a large group, once for each way to share its ones between the halves."""
    qubits, ones = group
    if _is_one_factor(len(qubits), ones):
        return [[Factor(qubits, ones)]]
    left, right = qubits[: len(qubits) // 2], qubits[len(qubits) // 2 :]
    return [
        factors
        for share in _shares(len(left), len(right), ones)
        for factors in _distribute(
            map(_split_group, (Group(left, share), Group(right, ones - share)))
        )
    ]


@lru_cache(maxsize=256)
def _settings(width: int, ones: int | None) -> Bits:
    """List every setting of a factor, one in each row."""
    if ones is None:
        return np.array([[0], [1]], np.uint8)
    places = np.array([*itertools.combinations(range(width), ones)], np.intp)
    settings = np.zeros((len(places), width), np.uint8)
    np.put_along_axis(settings, places, 1, axis=1)
    return settings
