"""Constraints on bits, and the strings that they leave to be searched."""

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
from qaa_framework._model._polynomial import Exact, Polynomial, meant
from qaa_framework._model._terms import Terms
from qaa_framework._support import Bits, FrozenMapping, InfeasibleError, InputError, parse_number

LARGEST_SUM = 2**52


@dataclass(frozen=True)
class Constraint:
    """``lower <= sum of terms <= upper`` on a problem's bits. `Model` takes your labels instead.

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
    """Exactly `ones` of these qubits are 1: a Dicke state."""

    qubits: tuple[int, ...]
    ones: int


class Condition(NamedTuple):
    """A constraint in whole numbers, so that a circuit and a simulation decide it alike.

    `form` has no constant, and the bounds lie within the sums that its signs allow.
    """

    form: Oracle
    lower: int
    upper: int
    name: str

    def holds(self, bits: Bits) -> NDArray[np.bool_]:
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
        """Put into the start state what can go there, the greatest saving first."""
        conditions = [*filter(None, (_condition(qubits, each) for each in constraints))]
        groups: dict[Group, None] = {}
        taken: set[int] = set()
        for group in sorted(filter(None, map(_as_group, conditions)), key=_kept_share):
            if taken.isdisjoint(group.qubits):
                groups[group] = None
                taken.update(group.qubits)
        flagged = (each for each in conditions if _as_group(each) not in groups)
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

    def uniform_probability(self, strings: int) -> float:
        """The chance that a uniform guess is one of so many strings.

        This is the baseline of guessing. The chance that the start state gives a level is the
        level's weight in the spectrum, which must be read from there.
        """
        return strings / self.size

    def is_feasible(self, bits: Bits) -> NDArray[np.bool_]:
        """For each row. A noisy device also gives strings from outside the start state."""
        checks = [bits[:, group.qubits].sum(axis=1) == group.ones for group in self.groups]
        checks += [condition.holds(bits) for condition in self.conditions]
        return np.asarray(np.all([np.ones(len(bits), bool), *checks], axis=0))

    def guess(self, shots: int, rng: np.random.Generator) -> Bits:
        """Draw uniformly from the searched strings, feasible or not."""
        bits = rng.integers(2, size=(shots, self.qubits), dtype=np.uint8)
        for qubits, ones in self.groups:
            chosen = np.tile(np.arange(len(qubits)) < ones, (shots, 1))
            bits[:, qubits] = rng.permuted(chosen, axis=1)
        return bits


def infeasible(reason: str) -> InfeasibleError:
    return InfeasibleError(
        f"The problem is infeasible: {reason}.", "Check its constraints and bounds."
    )


def whole_constraint(
    terms: Polynomial, lower: Exact | float, upper: Exact | float, name: str
) -> Constraint | None:
    """The same constraint on bits in the smallest whole numbers; None if it always holds."""
    values = {key: value for key, value in terms.items() if key}
    constant, called = terms.get((), 0), f"the constraint '{name}'" if name else "a constraint"
    unit = Fraction(
        math.gcd(*(value.numerator for value in values.values())) or 1,
        math.lcm(*(value.denominator for value in values.values())),
    )
    whole = {key: value * unit.denominator // unit.numerator for key, value in values.items()}
    least = sum(value for value in whole.values() if value < 0)
    most = sum(value for value in whole.values() if value > 0)
    low, high = (
        end if abs(end) == math.inf else (meant(end) - constant) / unit for end in (lower, upper)
    )
    low, high = max(low, least), min(high, most)
    if low > high or math.ceil(low) > high:
        raise infeasible(f"no assignment meets {called}")
    if (low, high) == (least, most):
        return None
    if most - least > LARGEST_SUM:
        raise InputError(
            f"The coefficients of {called} have too many digits to be exact.",
            "Round them to fewer digits.",
        )
    return Constraint(whole, math.ceil(low), math.floor(high), name)


def _condition(qubits: int, given: Constraint) -> Condition | None:
    terms = {key: meant(value) for key, value in given.terms.items()}
    whole = whole_constraint(terms, given.lower, given.upper, given.name)
    if whole is None:
        return None
    return Condition(Oracle(qubits, whole.terms), int(whole.lower), int(whole.upper), whole.name)


def _as_group(condition: Condition) -> Group | None:
    form = condition.form
    if condition.lower != condition.upper or form.degree != 1:
        return None
    if set(form.terms.values()) not in ({1}, {-1}):
        return None
    return Group(tuple(sorted(qubit for (qubit,) in form.terms)), abs(condition.lower))


def _kept_share(group: Group) -> Fraction:
    return Fraction(math.comb(len(group.qubits), group.ones), 2 ** len(group.qubits))
