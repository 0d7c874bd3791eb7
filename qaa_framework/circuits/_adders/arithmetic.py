"""Adders and comparators made of X, CX and temporary AND gates (Gidney, arXiv:1709.06648).

The gate ``and`` is a Toffoli gate whose target starts at 0. The gate ``unand`` is a Toffoli gate
whose target ends at 0. A machine does the second with a measurement and Clifford gates, so only
the first is paid for.

A register lists its least significant wire first. The wires from `free` on are scratch, and are 0.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from qaa_framework.circuits._gates import Gate

Wires = tuple[int, ...]

_OPPOSITES = {"and": "unand", "unand": "and"}
# A large oracle repeats the same gates millions of times. Sharing them saves most of its memory,
# and these many cover every pair of a variable and a term's wire up to 1,000 variables.
_SHARED_GATES = 2**17
# An oracle has a few hundred distinct adders. A smaller cache would only build some again.
_SHARED_ADDERS = 2**10


class Computed(NamedTuple):
    """Gates that leave a value on some `wires`, until they are undone. `free` is the next wire."""

    gates: Sequence[Gate]
    wires: Wires
    free: int


@functools.lru_cache(_SHARED_GATES)
def gate(name: str, *wires: int) -> Gate:
    return Gate(name, wires)


def undo(gates: Sequence[Gate]) -> list[Gate]:
    """The inverse of some gates."""
    return [
        gate(_OPPOSITES[each.name], *each.wires)
        if each.name in _OPPOSITES
        else each
        if each.angle is None
        else each._replace(angle=-each.angle)
        for each in reversed(gates)
    ]


def within(outer: Sequence[Gate], inner: Sequence[Gate]) -> list[Gate]:
    """Apply `outer`, then `inner`, and then undo `outer`."""
    return [*outer, *inner, *undo(outer)]


def all_of(wires: Sequence[int], free: int) -> Computed:
    """One wire that is 1 where all of `wires` are."""
    gates = []
    result = wires[0]
    for wire in wires[1:]:
        gates.append(gate("and", result, wire, free))
        result = free
        free += 1
    return Computed(gates, (result,), free)


def _carry(inputs: Sequence[int], target: int) -> list[Gate]:
    """Put the carry of two or three bits on `target`. The first of three flips the others."""
    if len(inputs) == 2:
        return [gate("and", *inputs, target)]
    first, second, third = inputs
    return [
        gate("cx", first, second),
        gate("cx", first, third),
        gate("and", second, third, target),
        gate("cx", first, target),
    ]


def _sum_bit(inputs: Sequence[int]) -> list[Gate]:
    """After `_carry`, leave the inputs' sum bit on the last of them, and restore the others."""
    return [gate("cx", *inputs[index : index + 2]) for index in range(len(inputs) - 1)]


@functools.lru_cache(_SHARED_ADDERS)
def count_ones(wires: Wires, free: int) -> Computed:
    """The number of ones among n wires, in n Toffolis less one for each binary 1 of n.

    Each adder turns three bits of one place value, or the last two, into one such bit and a carry.
    """
    gates: list[Gate] = []
    count = []
    column = list(wires)
    while column:
        carries = []
        while len(column) > 1:
            inputs = column[-3:]
            gates += _carry(inputs, free) + _sum_bit(inputs)
            column[-3:] = inputs[-1:]
            carries.append(free)
            free += 1
        count.append(column[0])
        column = carries
    return Computed(tuple(gates), tuple(count), free)


def _columns(addend: Wires, register: Wires, free: int) -> list[Wires]:
    """The bits that are added in each place: the carry into it, the addend's and the register's."""
    return [
        (*([free + place - 1] if place else []), *addend[place : place + 1], wire)
        for place, wire in enumerate(register)
    ]


@functools.lru_cache(_SHARED_ADDERS)
def add(addend: Wires, register: Wires, free: int) -> Sequence[Gate]:
    """Add to a register that is wide enough for the sum, in one Toffoli fewer than its width."""
    *lower, top = _columns(addend, register, free)
    gates = [each for place, bits in enumerate(lower) for each in _carry(bits, free + place)]
    gates += [gate("cx", wire, top[-1]) for wire in top[:-1]]
    for place, bits in reversed(list(enumerate(lower))):
        # The XORs into the inputs stay, since the sum bit is made from them.
        on_carry = [each for each in _carry(bits, free + place) if free + place in each.wires]
        gates += undo(on_carry) + _sum_bit(bits)
    return tuple(gates)


def flip_if_greater(register: Wires, bound: int, flag: int, free: int) -> list[Gate]:
    """Flip `flag` where the register exceeds `bound`.

    That is where adding the bound's complement would overflow. The complement is held on scratch
    wires, so that the Toffolis are the same for every bound that the register could hold.
    """
    width = len(register)
    if bound < 0:
        return [gate("x", flag)]
    if bound >> width or not width:
        return []
    complement = tuple(range(free, free + width))
    gates = [gate("x", wire) for place, wire in enumerate(complement) if not bound >> place & 1]
    for place, bits in enumerate(_columns(complement, register, free + width)):
        gates += _carry(bits, free + width + place)
    return within(gates, [gate("cx", free + 2 * width - 1, flag)])
