"""Applies a cost as a phase whose sign one qubit sets, by phase-polynomial synthesis.

That qubit accumulates the parity of each term in turn: CX gates add the term's variables to it, and
a Z rotation then gives the term's phase. Between two terms, only the variables in which they differ
need a CX.

For example, take Z0 Z1 and then Z0 Z2. The qubit adds wires 0 and 1 and is rotated, adds 1 and 2
and is rotated, and adds 0 and 2 to be restored. That is 6 CX, where the terms done apart take 8.

In the difference basis, each variable is replaced by its XOR with the one before. One CX then moves
a term's index by one, so a dense quadratic needs one CX a term even with no ZZ gate.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qaa_framework._model import Oracle
from qaa_framework._support import Floats, cached_per_object
from qaa_framework.circuits._gates import Angle, Gate


@dataclass(frozen=True, eq=False)
class TermOrder:
    """An order in which to apply the Ising terms, with the gates that lead from each to the next.

    `basis` must be applied before the terms, and undone after them. Each move is two sets of wires,
    as bit masks: those to add by CX, and at most one that a ZZ rotation includes without adding it.
    The last move only restores the accumulating wire. The others have their terms' coefficients in
    `values`.
    """

    basis: tuple[Gate, ...]
    moves: Sequence[tuple[int, int]]
    values: Floats

    @cached_property
    def two_qubit_gates(self) -> int:
        return sum((added | zz_partner).bit_count() for added, zz_partner in self.moves)


class SignedCostPhase(NamedTuple):
    """exp(-i `scale` Z C / 2), with Z on `wire` and C the terms of `term_order` less their mean.

    If `is_dyadic`, the scale is a power of two times pi, and whole turns are taken out exactly.
    """

    term_order: TermOrder
    wire: int
    scale: Angle
    is_dyadic: bool = False

    @property
    def angles(self) -> list[Angle]:
        if self.is_dyadic:
            turns = np.fmod(self.term_order.values * (self.scale / math.pi), 2)
            return list((math.pi * turns).tolist())
        return [value * self.scale for value in self.term_order.values.tolist()]

    def gates(self) -> Iterator[Gate]:
        for (added, zz_partner), angle in itertools.zip_longest(self.term_order.moves, self.angles):
            yield from (Gate("cx", (source, self.wire)) for source in _wires(added))
            if angle is not None:
                yield Gate("rzz" if zz_partner else "rz", (*_wires(zz_partner), self.wire), angle)


def best_term_order(form: Oracle, arbitrary_zz: bool, uses: float) -> TermOrder:
    """The order with the fewest gates, if one change of basis serves so many `uses`."""
    known = _term_order_cache(form)
    if arbitrary_zz not in known:
        known[arbitrary_zz] = [_lexicographic_order(form, arbitrary_zz)]
        if form.degree == 2:
            known[arbitrary_zz].append(_difference_basis_order(form, arbitrary_zz))
    return min(known[arbitrary_zz], key=lambda r: r.two_qubit_gates + 2 * len(r.basis) / uses)


@cached_per_object
def _term_order_cache(form: Oracle) -> dict[bool, list[TermOrder]]:
    return {}


def _lexicographic_order(form: Oracle, arbitrary_zz: bool) -> TermOrder:
    keys = sorted(filter(None, form.ising_terms))
    parities = [sum(1 << variable for variable in key) for key in keys]
    return TermOrder(
        (), _moves(parities, arbitrary_zz), np.array([form.ising_terms[k] for k in keys])
    )


def _difference_basis_order(form: Oracle, arbitrary_zz: bool) -> TermOrder:
    """An order for a quadratic cost in the difference basis.

    The linear terms come first, ascending. The quadratic terms follow from the last column of their
    matrix to the first, down one column and up the next.
    """
    used = sorted({variable for key in form.terms for variable in key})
    prefix = dict(zip(used, itertools.accumulate(1 << wire for wire in used), strict=True))
    direction = {variable: (-1) ** place for place, variable in enumerate(reversed(used))}
    pairs = [key for key in form.ising_terms if len(key) == 2]
    keys: list[tuple[int, ...]] = sorted(key for key in form.ising_terms if len(key) == 1)
    keys += sorted(pairs, key=lambda key: (-key[1], direction[key[1]] * key[0]))
    parities = [prefix[key[0]] ^ (prefix[key[1]] if len(key) == 2 else 0) for key in keys]
    basis = tuple(Gate("cx", pair) for pair in itertools.pairwise(used))[::-1]
    return TermOrder(
        basis, _moves(parities, arbitrary_zz), np.array([form.ising_terms[k] for k in keys])
    )


def _moves(parities: list[int], arbitrary_zz: bool) -> list[tuple[int, int]]:
    """The moves that visit these parities in order, starting and ending with none.

    A wire that one move would add and the next remove is included by a ZZ rotation instead, if the
    device has that gate.
    """
    moves, accumulated = [], 0
    for parity, following in itertools.pairwise([*parities, 0]):
        transient = (accumulated ^ parity) & (parity ^ following) if arbitrary_zz else 0
        zz_partner = 1 << transient.bit_length() >> 1
        moves.append((accumulated ^ parity ^ zz_partner, zz_partner))
        accumulated = parity ^ zz_partner
    return [*moves, (accumulated, 0)]


def _wires(mask: int) -> Iterator[int]:
    while mask:
        wire = mask.bit_length() - 1
        yield wire
        mask ^= 1 << wire
