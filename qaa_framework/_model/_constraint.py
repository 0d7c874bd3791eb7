"""Constraints on bits, and the search domain: the strings that are searched or feasible."""

import math
import operator
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model._oracle import Oracle
from qaa_framework._model._polynomial import Polynomial, Rational, common_unit, to_rational
from qaa_framework._model._terms import Terms
from qaa_framework._support import (
    Bits,
    FrozenMapping,
    InfeasibleError,
    InputError,
    cached_per_object,
    explains_wrong_types,
    parse_number,
)

# Doubles hold integers exactly up to 2^53. Half of that keeps differences of sums exact too.
LARGEST_EXACT_SUM = 2**52
# Up to so many strings are tested against all conditions at once. For more, that would take much
# memory and save little time.
_MOST_STRINGS_STACKED = 64


@explains_wrong_types
@dataclass(frozen=True)
class Constraint:
    """``lower <= sum of terms <= upper`` on a problem's bits. `Model` takes your labels instead.

    It holds exactly, in the digits given. Only `Model` allows a tolerance for rounded numbers, and
    it does so by rewriting them as whole ones.

    Args:
        terms: Indices of bits, mapped to the coefficient of their product, as in an `Oracle`.
        lower: The least sum allowed.
        upper: The greatest; equal to `lower` for an equality.
        name: What messages call it.

    Raises:
        InputError: A coefficient or bound is not a number.

    Examples:
        >>> Constraint({(0,): 1, (1,): 1}, upper=1).upper
        1.0
    """

    terms: Terms
    lower: float = -math.inf
    upper: float = math.inf
    name: str = ""

    def __post_init__(self) -> None:
        merged: dict[tuple[int, ...], float] = defaultdict(float)
        for indices, value in self.terms.items():
            merged[tuple(sorted(set(map(operator.index, indices))))] += parse_number(value)
        object.__setattr__(self, "terms", FrozenMapping({k: v for k, v in merged.items() if v}))
        for end, open_end in (("lower", -math.inf), ("upper", math.inf)):
            if getattr(self, end) != open_end:
                object.__setattr__(self, end, parse_number(getattr(self, end)))


class Group(NamedTuple):
    """A cardinality constraint: exactly `ones` of these qubits are 1. A Dicke state enforces it."""

    qubits: tuple[int, ...]
    ones: int


class Condition(NamedTuple):
    """A constraint with integer coefficients, so that circuits and simulations decide it alike.

    It holds where ``lower <= form <= upper``. `form` has no constant term, and both bounds lie
    between the sum of its negative coefficients and the sum of its positive ones.
    """

    form: Oracle
    lower: int
    upper: int
    name: str

    def holds(self, bits: Bits) -> NDArray[np.bool_]:
        """Whether each row of `bits` meets the constraint."""
        values = self.form.evaluate(bits)
        return (self.lower <= values) & (values <= self.upper)


@dataclass(frozen=True)
class Domain:
    """The set of strings that are searched, and which of them are feasible.

    A string is searched if it has the right number of ones in each of the disjoint `groups`. It is
    feasible if it also meets all `conditions`, which circuits compute into flag qubits.

    A domain holds no probabilities. The uniform start state spreads equal amplitudes over it: a
    Dicke state on each group, and |+> on every other qubit.
    """

    qubits: int
    groups: tuple[Group, ...] = ()
    conditions: tuple[Condition, ...] = ()

    @classmethod
    def of(cls, qubits: int, constraints: Iterable[Constraint]) -> Self:
        """Sort constraints into disjoint Dicke groups and conditions for flag qubits.

        A constraint of the form "exactly c of these bits" can become a group. Where such
        constraints share a qubit, they are chosen greedily: first the one that leaves the smallest
        fraction of the strings. The others stay conditions.

        For example, "1 of qubits 0 and 1" leaves 2/4 of the strings, and "1 of qubits 1 to 4"
        leaves 4/16. They share qubit 1, so only the second becomes a group.
        """
        conditions = [*filter(None, (_as_condition(qubits, each) for each in constraints))]
        groups: dict[Group, None] = {}
        taken: set[int] = set()
        stated = [_as_group(each) for each in conditions]
        for group in sorted(filter(None, stated), key=_fraction_searched):
            if taken.isdisjoint(group.qubits):
                groups[group] = None
                taken.update(group.qubits)
        flagged = (
            each for each, group in zip(conditions, stated, strict=True) if group not in groups
        )
        return cls(qubits, tuple(groups), tuple(flagged))

    @property
    def is_unconstrained(self) -> bool:
        """Whether all 2^N strings are searched, and every one of them is feasible."""
        return not (self.groups or self.conditions)

    is_free = is_unconstrained  # the released name, which plugins may use

    @property
    def size(self) -> int:
        """The number of strings that are searched. It is a count, and implies no probability."""
        grouped = sum(len(group.qubits) for group in self.groups)
        choices = (math.comb(len(group.qubits), group.ones) for group in self.groups)
        return math.prod(choices) << self.qubits - grouped

    def without_groups(self) -> "Domain":
        """The same feasible strings among all 2^N, for a start state that enforces no group."""
        counts = [
            Condition(Oracle(self.qubits, {(qubit,): 1 for qubit in qubits}), ones, ones, "")
            for qubits, ones in self.groups
        ]
        return Domain(self.qubits, (), (*counts, *self.conditions))

    def uniform_probability(self, strings: int) -> float:
        """The chance that a uniform guess is one of so many strings.

        This is the baseline of guessing. The chance that the start state gives a level is the
        level's weight in the spectrum, which must be read from there.
        """
        return strings / self.size

    def is_feasible(self, bits: Bits) -> NDArray[np.bool_]:
        """Whether each row of `bits` meets every group and every condition.

        The groups are checked too, because a noisy device also returns strings that are outside the
        start state.
        """
        checks = [bits[:, group.qubits].sum(axis=1) == group.ones for group in self.groups]
        if len(self.conditions) > 1 and len(bits) <= _MOST_STRINGS_STACKED:
            checks.append(_stacked(self).holds(bits).all(axis=1))
        else:
            checks += [condition.holds(bits) for condition in self.conditions]
        return np.asarray(np.all([np.ones(len(bits), bool), *checks], axis=0))

    def guess(self, shots: int, rng: np.random.Generator) -> Bits:
        """Draw uniformly from the searched strings, feasible or not."""
        bits = rng.integers(2, size=(shots, self.qubits), dtype=np.uint8)
        for qubits, ones in self.groups:
            chosen = np.tile(np.arange(len(qubits)) < ones, (shots, 1))
            bits[:, qubits] = rng.permuted(chosen, axis=1)
        return bits


class _StackedConditions(NamedTuple):
    """All the conditions' terms in one array. A short term repeats its first variable.

    `starts` has each condition's first term. Their sums are whole numbers, so any order is exact.
    """

    variables: NDArray[np.intp]
    values: NDArray[np.float64]
    starts: NDArray[np.intp]
    bounds: NDArray[np.int64]

    def holds(self, bits: Bits) -> NDArray[np.bool_]:
        """For each row of `bits`, whether each condition is met."""
        present = bits[:, self.variables].all(axis=2) * self.values
        sums = np.add.reduceat(present, self.starts, axis=1)
        return np.asarray((self.bounds[:, 0] <= sums) & (sums <= self.bounds[:, 1]))


@cached_per_object
def _stacked(domain: Domain) -> _StackedConditions:
    forms = [each.form.terms for each in domain.conditions]
    width = max(len(key) for terms in forms for key in terms)
    return _StackedConditions(
        np.array([key + key[:1] * (width - len(key)) for terms in forms for key in terms]),
        np.array([value for terms in forms for value in terms.values()]),
        np.cumsum([0, *map(len, forms[:-1])]),
        np.array([(each.lower, each.upper) for each in domain.conditions]),
    )


def infeasible_error(reason: str) -> InfeasibleError:
    return InfeasibleError(
        f"The problem is infeasible: {reason}.", "Check its constraints and bounds."
    )


def integer_constraint(
    terms: Polynomial, lower: Rational | float, upper: Rational | float, name: str
) -> Constraint | None:
    """Rewrite a constraint with the smallest integer coefficients, or None if it always holds.

    The terms are divided by their greatest common divisor, and the bounds are rounded inwards. For
    example, ``0.5 x + 1.5 y <= 1.7`` is divided by 1/2 and becomes ``0 <= x + 3 y <= 3``.
    """
    integral = _in_integers(terms, lower, upper, name)
    return None if integral is None else Constraint(*integral, name)


def _in_integers(
    terms: Polynomial, lower: Rational | float, upper: Rational | float, name: str
) -> tuple[dict[tuple[int, ...], int], int, int] | None:
    """The terms and bounds of `integer_constraint`."""
    values = {key: value for key, value in terms.items() if key}
    constant, description = terms.get((), 0), f"the constraint '{name}'" if name else "a constraint"
    top, bottom = common_unit(values.values()).as_integer_ratio()
    integral = {key: value * bottom // top for key, value in values.items()}
    least = sum(value for value in integral.values() if value < 0)
    most = sum(value for value in integral.values() if value > 0)
    low, high = lower, upper
    if abs(lower) != math.inf:
        low = -((constant - to_rational(lower)) * bottom // top)
    if abs(upper) != math.inf:
        high = (to_rational(upper) - constant) * bottom // top
    low, high = max(low, least), min(high, most)
    if low > high:
        raise infeasible_error(f"no assignment meets {description}")
    if (low, high) == (least, most):
        return None
    if most - least > LARGEST_EXACT_SUM:
        raise InputError(
            f"The coefficients of {description} have too many digits to be exact.",
            "Round them to fewer digits.",
        )
    return integral, int(low), int(high)


def _as_condition(qubits: int, given: Constraint) -> Condition | None:
    terms = {key: to_rational(value) for key, value in given.terms.items()}
    integral = _in_integers(terms, given.lower, given.upper, given.name)
    if integral is None:
        return None
    form, lower, upper = integral
    return Condition(Oracle(qubits, form), lower, upper, given.name)


def _as_group(condition: Condition) -> Group | None:
    """The group that a condition states, if it says that exactly so many of some bits are 1."""
    form = condition.form
    if condition.lower != condition.upper or form.degree != 1:
        return None
    if set(form.terms.values()) not in ({1}, {-1}):
        return None
    return Group(tuple(sorted(qubit for (qubit,) in form.terms)), abs(condition.lower))


def _fraction_searched(group: Group) -> Fraction:
    """The fraction of all values of the group's qubits that its Dicke state holds."""
    return Fraction(math.comb(len(group.qubits), group.ones), 2 ** len(group.qubits))
