"""Lists the feasible strings of a tightly constrained problem, without visiting the others.

Variables are given values one at a time, breadth first. A partial string is dropped as soon as some
constraint cannot be met, whatever the remaining variables are. Strings are held as integers, in
which variable i is bit i.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Condition, Domain
from qaa_framework._spectra import limits, timing
from qaa_framework._spectra.keys import KeyRanges, Keys, Tally, merge_tallies
from qaa_framework._spectra.lattice import Lattice
from qaa_framework._support import Bits, check_time_limit
from qaa_framework.output import progress

Packed = NDArray[np.uint64]

_MAX_QUBITS = 64
# The search is given up when it holds more partial strings than this. It is a judgement: so many
# take a few seconds, and about 300 MB.
_MAX_PARTIAL_STRINGS = 2**22
# So many guesses first show whether the feasible strings alone would be too many.
_TRIAL_GUESSES = 2**12


@dataclass(frozen=True)
class FeasibleStrings:
    """All the feasible `strings` in order of cost, and their `levels`. Calling it draws strings."""

    domain: Domain
    strings: Packed
    levels: KeyRanges

    def __call__(self, chosen: NDArray[np.intp], rng: np.random.Generator) -> Bits:
        edges = np.concatenate(([0], np.cumsum(self.levels.counts)))
        is_feasible, bits = chosen < len(self.levels.counts), self.domain.guess(len(chosen), rng)
        levels = chosen[is_feasible]
        drawn = self.strings[rng.integers(edges[levels], edges[levels + 1])]
        bits[is_feasible] = drawn[:, None] >> np.arange(self.domain.qubits, dtype=np.uint64) & 1
        # At least half of all strings are infeasible, so guessing soon gives one.
        unsettled = np.flatnonzero(~is_feasible)
        while len(unsettled := unsettled[self.domain.is_feasible(bits[unsettled])]):
            bits[unsettled] = self.domain.guess(len(unsettled), rng)
        return bits


def feasible_strings(lattice: Lattice, domain: Domain) -> FeasibleStrings | None:
    """List them, or give None if the constraints leave too many."""
    if not _may_succeed(lattice, domain):
        return None
    if (strings := _search(domain)) is None or len(strings) > _most_strings(domain):
        return None
    keys = _sums(lattice.terms, strings)
    order = np.argsort(keys, kind="stable")
    levels = lattice.ranges(merge_tallies(Tally(keys[order], np.ones_like(keys))))
    return FeasibleStrings(domain, strings[order], levels)


def forecast_seconds(lattice: Lattice, domain: Domain) -> float:
    """Forecast `feasible_strings`, as infinite if it would give up.

    The search is tried on a random sample of the partial strings, each of which stands for many.
    """
    if not _may_succeed(lattice, domain):
        return math.inf
    conditions, rng = domain.without_groups().conditions, np.random.default_rng(0)
    strings, assigned = np.zeros(1, np.uint64), set[int]()
    stands_for = 1.0
    work = 0.0
    for variable in _order(domain.qubits, conditions):
        work += 2 * len(strings) * stands_for * (1 + len(_involving(variable, conditions)))
        strings = _extended(strings, variable, assigned, conditions)
        if len(strings) * stands_for > _MAX_PARTIAL_STRINGS:
            return math.inf
        if len(strings) > _TRIAL_GUESSES:
            stands_for *= len(strings) / _TRIAL_GUESSES
            strings = rng.choice(strings, _TRIAL_GUESSES, replace=False)
    if len(strings) * stands_for > _most_strings(domain):
        return math.inf
    return work * timing.PER_PARTIAL_STRING


def _most_strings(domain: Domain) -> int:
    return int(min(_MAX_PARTIAL_STRINGS, limits.LEVELS.value, domain.size // 2))


def _may_succeed(lattice: Lattice, domain: Domain) -> bool:
    if not domain.conditions or domain.qubits > _MAX_QUBITS or lattice.patterns:
        return False
    guesses = domain.guess(_TRIAL_GUESSES, np.random.default_rng(0))
    return bool(domain.is_feasible(guesses).mean() * domain.size <= _most_strings(domain))


def _search(domain: Domain) -> Packed | None:
    conditions = domain.without_groups().conditions
    strings, assigned = np.zeros(1, np.uint64), set[int]()
    with progress("Listing the feasible strings", domain.qubits) as advance:
        for variable in _order(domain.qubits, conditions):
            strings = _extended(strings, variable, assigned, conditions)
            if len(strings) > _MAX_PARTIAL_STRINGS:
                return None
            advance(1)
    return strings


def _extended(
    strings: Packed, variable: int, assigned: set[int], conditions: Iterable[Condition]
) -> Packed:
    """Give the variable both values, add it to `assigned`, and keep what may still be feasible."""
    strings = np.concatenate((strings, strings | np.uint64(1 << variable)))
    assigned.add(variable)
    for condition in _involving(variable, conditions):
        strings = strings[_can_hold(condition, assigned, strings)]
    return strings


def _involving(variable: int, conditions: Iterable[Condition]) -> list[Condition]:
    return [each for each in conditions if any(variable in key for key in each.form.terms)]


def _order(qubits: int, conditions: Iterable[Condition]) -> list[int]:
    """Always finish next the constraint that lacks fewest variables, so that it prunes early."""
    lacking = [{variable for key in each.form.terms for variable in key} for each in conditions]
    order: list[int] = []
    while lacking := [*filter(None, (each.difference(order) for each in lacking))]:
        fewest = min(lacking, key=len)
        order += sorted(fewest)
    return order + sorted(set(range(qubits)).difference(order))


def _can_hold(condition: Condition, assigned: set[int], strings: Packed) -> NDArray[np.bool_]:
    """Whether the terms that are still open could bring each string's sum within the bounds."""
    terms = {key: int(value) for key, value in condition.form.terms.items()}
    still_open = [terms.pop(key) for key in list(terms) if not assigned.issuperset(key)]
    sums = _sums(terms, strings)
    least, most = sum(min(v, 0) for v in still_open), sum(max(v, 0) for v in still_open)
    return (sums >= condition.lower - most) & (sums <= condition.upper - least)


def _sums(terms: Mapping[tuple[int, ...], int], strings: Packed) -> Keys:
    """The polynomial at each string. Terms within one byte of it are looked up together."""
    sums, tables = np.zeros(len(strings), np.int64), np.zeros((8, 256), np.int64)
    for key, value in terms.items():
        check_time_limit()
        mask, byte = sum(1 << variable for variable in key), min(key, default=0) // 8
        if (inside := mask >> 8 * byte) < 256:
            tables[byte, np.arange(256) & inside == inside] += value
        else:
            sums += value * (strings & np.uint64(mask) == np.uint64(mask))
    columns = strings.astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)
    for byte in np.flatnonzero(tables.any(axis=1)).tolist():
        sums += tables[byte][columns[:, byte]]
    return sums
