"""Substitutes fixed bits into a cost and its constraints, visiting only the free bits' terms."""

import functools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model._constraint import Condition, Constraint, Domain
from qaa_framework._model._oracle import Oracle
from qaa_framework._model._terms import Key
from qaa_framework._support import Floats, to_array

# A search works from a few strings at a time. With fewer kept, each sub-problem would evaluate the
# whole cost again; more only take memory.
_HELD_STRINGS_KEPT = 16

_Form = tuple[tuple[Key, int], ...]
"""The terms of a constraint, with no common factor and a positive first coefficient."""


class Substituted(NamedTuple):
    """What is left on the free bits. With `breaks_constraint`, none of its strings is feasible."""

    oracle: Oracle
    constraints: list[Constraint]
    breaks_constraint: bool


class _Remainder(NamedTuple):
    """The bounds on what is left of a constraint.

    Unless it `can_hold`, they are the nearest sums that its terms allow, so that a search can still
    lessen the violation.
    """

    lower: int
    upper: int
    name: str
    can_hold: bool


class _Held(NamedTuple):
    """A string with a last 1 for padding, the value of each row, and the rows that it breaks."""

    bits: NDArray[np.bool_]
    sums: Floats
    broken: frozenset[int]


class Substitution:
    """The terms of a cost and its constraints, indexed by variable.

    Row 0 is the cost's polynomial, and row i + 1 is condition i. Terms of lower degree are padded
    with a variable that is always 1, so that one array holds them all.
    """

    def __init__(self, oracle: Oracle, domain: Domain) -> None:
        self._oracle = oracle
        self._conditions = domain.without_groups().conditions
        forms = [oracle, *(each.form for each in self._conditions)]
        width = max(1, *(form.degree for form in forms))
        variables = [np.zeros((0, width), np.int32)]
        values = [np.zeros(0)]
        rows = [np.zeros(0, np.int32)]
        for row, form in enumerate(forms):
            for degree, monomials in form._monomials.items():
                if degree:
                    padded = np.full((len(monomials.values), width), oracle.qubits, np.int32)
                    padded[:, :degree] = monomials.variables
                    variables.append(padded)
                    values.append(monomials.values)
                    rows.append(np.full(len(padded), row, np.int32))
        self._variables = np.concatenate(variables)
        self._values = np.concatenate(values)
        self._rows = np.concatenate(rows)
        flat = self._variables.ravel()
        ends = np.cumsum(np.bincount(flat, minlength=oracle.qubits + 1))
        self._terms_of = np.split(np.argsort(flat, kind="stable") // width, ends[:-1])
        self._held = functools.lru_cache(_HELD_STRINGS_KEPT)(self._evaluate)

    def _evaluate(self, string: str) -> _Held:
        bits = to_array([string], self._oracle.qubits)
        padded = np.append(bits[0].astype(bool), True)
        present = self._values * padded[self._variables].all(axis=1)
        sums = np.bincount(self._rows, present, len(self._conditions) + 1).astype(float)
        sums[0] = self._oracle.evaluate(bits)[0] - self._oracle.patterns.get(string, 0.0)
        broken = (
            row
            for row, each in enumerate(self._conditions, 1)
            if not each.lower <= sums[row] <= each.upper
        )
        return _Held(padded, sums, frozenset(broken))

    def apply(self, string: str, free: Sequence[int]) -> Substituted:
        """Hold every bit as in `string`, except those in `free`, which become bits 0, 1, ..."""
        held = self._held(string)
        rows = self._free_terms(held, free)
        ones = {place for place, variable in enumerate(free) if held.bits[variable]}

        def constant(row: int) -> float:
            now = (-value for key, value in rows[row].items() if ones.issuperset(key))
            return math.fsum((held.sums[row], *now))

        oracle = Oracle(len(free), {**rows[0], (): constant(0)}, self._patterns(string, free))
        merged: dict[_Form, _Remainder] = {}  # many rows leave the same terms
        breaks_constraint = not held.broken <= rows.keys()
        for row in sorted(rows.keys() - {0}):
            form, left = _remainder(self._conditions[row - 1], rows[row], round(constant(row)))
            merged[form] = left = _intersection(merged.get(form, left), left)
            breaks_constraint |= not left.can_hold
        constraints = [
            Constraint(dict(form), left.lower, left.upper, left.name)
            for form, left in merged.items()
            if (left.lower, left.upper) != _extremes(form)
        ]
        return Substituted(oracle, constraints, breaks_constraint)

    def _free_terms(self, held: _Held, free: Sequence[int]) -> dict[int, dict[Key, float]]:
        """Each row's terms in the free bits. A term with a bit that is held at 0 is gone."""
        terms = np.unique(np.concatenate([self._terms_of[variable] for variable in free]))
        variables = self._variables[terms]
        place_of = np.full(len(held.bits), -1, np.int32)
        place_of[list(free)] = range(len(free))
        places = place_of[variables]
        is_left = ((places >= 0) | held.bits[variables]).all(axis=1)
        terms, places = terms[is_left], np.sort(places[is_left], axis=1)
        # Most terms have one free bit, so those are added up as arrays.
        is_single = (places[:, :-1] < 0).all(axis=1)
        singles = terms[is_single]
        codes = self._rows[singles].astype(np.int64) * len(free) + places[is_single, -1]
        distinct, which = np.unique(codes, return_inverse=True)
        totals = np.bincount(which, self._values[singles])
        rows: dict[int, dict[Key, float]] = defaultdict(lambda: defaultdict(float))
        for code, total in zip(distinct.tolist(), totals.tolist(), strict=True):
            row, place = divmod(code, len(free))
            rows[row][place,] = total
        others = terms[~is_single]
        listed = self._rows[others], places[~is_single], self._values[others]
        for row, key, value in zip(*(each.tolist() for each in listed), strict=True):
            rows[row][tuple(place for place in key if place >= 0)] += value
        return rows

    def _patterns(self, string: str, free: Sequence[int]) -> dict[str, float]:
        """The marked strings that agree with every held bit."""
        return {
            "".join(pattern[variable] for variable in free): value
            for pattern, value in self._oracle.patterns.items()
            if {i for i, bit in enumerate(pattern) if bit != string[i]}.issubset(free)
        }


def _remainder(
    condition: Condition, terms: Mapping[Key, float], constant: int
) -> tuple[_Form, _Remainder]:
    whole = [(key, round(value)) for key, value in sorted(terms.items()) if value]
    sign = -1 if whole and whole[0][1] < 0 else 1
    step = math.gcd(*(value for _, value in whole)) or 1
    form = tuple((key, sign * value // step) for key, value in whole)
    low, high = sorted(sign * (end - constant) for end in (condition.lower, condition.upper))
    least, most = _extremes(form)
    lower = max(-(-low // step), least)
    upper = min(high // step, most)
    nearest = sorted(min(max(end, least), most) for end in (lower, upper))
    return form, _Remainder(nearest[0], nearest[1], condition.name, lower <= upper)


def _intersection(one: _Remainder, other: _Remainder) -> _Remainder:
    """The bounds that meet both, or else the gap between them."""
    lower = max(one.lower, other.lower)
    upper = min(one.upper, other.upper)
    can_hold = one.can_hold and other.can_hold and lower <= upper
    return _Remainder(min(lower, upper), max(lower, upper), one.name, can_hold)


def _extremes(form: _Form) -> tuple[int, int]:
    values = [value for _, value in form]
    return sum(each for each in values if each < 0), sum(each for each in values if each > 0)
