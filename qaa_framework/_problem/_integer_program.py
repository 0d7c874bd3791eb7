"""The data of an integer program: numbered variables, a polynomial objective and constraints."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qaa_framework._model import LARGEST_EXACT_SUM, Polynomial, Rational
from qaa_framework._support import short_list

VariableKind = Literal["integer", "spin", "continuous"]
Bound = Rational | float
"""A bound is exact, unless it is infinite and so a float."""
Interval = tuple[Bound, Bound]


class Variable(NamedTuple):
    label: Hashable
    kind: VariableKind
    lower: Bound
    upper: Bound

    @property
    def span(self) -> Bound:
        return self.upper - self.lower

    @property
    def bits(self) -> float:
        """The binary digits of its span, which are infinitely many if it is unbounded."""
        return int(self.span).bit_length() if is_finite(self.span) else math.inf

    @property
    def is_encodable(self) -> bool:
        """Whether it is discrete and bounded, so that it can be written in bits."""
        return self.kind != "continuous" and self.span < LARGEST_EXACT_SUM

    @property
    def is_bit(self) -> bool:
        return self.kind == "spin" or self[1:] == ("integer", 0, 1)

    def __str__(self) -> str:
        return f"{self.label} ({self.kind}, {float(self.lower):g} to {float(self.upper):g})"


class ProgramRow(NamedTuple):
    """The constraint ``lower <= terms <= upper``, which may be missed by less than `tolerance`."""

    terms: Polynomial
    lower: Bound
    upper: Bound
    name: str
    tolerance: Rational = 0

    @property
    def widened(self) -> Interval:
        """Bounds that no feasible sum is outside."""
        return self.lower - self.tolerance, self.upper + self.tolerance


@dataclass
class IntegerProgram:
    """A model with its variables numbered.

    `variables` have the tightest bounds known, and `declared` those that the user gave. The
    rows and the declared bounds imply the tighter ones, except for the variables that are `pinned`.
    `definitions` gives each variable that presolve has removed, in terms of the others. `steps`
    lists what was done under a heading for each kind of step.

    `used_sense` says that presolve has dropped assignments that cannot be optimal in this sense.
    `tolerated` names the rows whose tolerance may admit an assignment that their digits rule out.
    """

    variables: list[Variable] = field(default_factory=list)
    objective: Polynomial = field(default_factory=dict)
    rows: list[ProgramRow] = field(default_factory=list)
    sense_sign: int = 1
    declared: list[Variable] = field(default_factory=list)
    pinned: set[int] = field(default_factory=set)
    definitions: dict[int, Polynomial] = field(default_factory=dict)
    steps: dict[str, list[object]] = field(default_factory=dict)
    used_sense: bool = False
    tolerated: list[str] = field(default_factory=list)

    @property
    def remaining(self) -> dict[int, Variable]:
        """The variables that presolve has not removed, by index."""
        return {i: each for i, each in enumerate(self.variables) if i not in self.definitions}

    @property
    def notes(self) -> list[str]:
        return [f"{heading}: {short_list(items)}." for heading, items in self.steps.items()]

    def note(self, heading: str, item: object) -> None:
        self.steps.setdefault(heading, []).append(item)

    def is_discrete(self, terms: Polynomial) -> bool:
        return all(self.variables[index].kind != "continuous" for index in indices_of(terms))

    def is_encodable(self, terms: Polynomial) -> bool:
        return all(self.variables[index].is_encodable for index in indices_of(terms))

    def product_range(self, key: tuple[int, ...]) -> Interval:
        """The least and greatest value of a product of variables, within their bounds."""
        if len(key) == 1:
            return self.variables[key[0]][2:]
        ends: list[Bound] = [1]
        for index, power in Counter(key).items():
            _, _, lower, upper = self.variables[index]
            own = [lower**power, upper**power, *[0] * (lower < 0 < upper)]
            products = [a * b if a and b else 0 for a in ends for b in own]  # 0 * inf is 0 here
            ends = [min(products), max(products)]
        return ends[0], ends[-1]

    def range_of(self, terms: Polynomial) -> Interval:
        """Bounds on a polynomial, by interval arithmetic."""
        ranges = [scaled(self.product_range(key), value) for key, value in terms.items()]
        return sum(low for low, _ in ranges), sum(high for _, high in ranges)


def scaled(interval: Interval, factor: Rational) -> Interval:
    """An interval times a number other than zero."""
    low, high = interval[0] * factor, interval[1] * factor
    return (low, high) if factor > 0 else (high, low)


def rounded_inwards(lower: Bound, upper: Bound) -> Interval:
    return (
        math.ceil(lower) if is_finite(lower) else lower,
        math.floor(upper) if is_finite(upper) else upper,
    )


def magnitude(number: Rational) -> Rational:
    """`abs`, whose result type checkers cannot infer for a union."""
    return -number if number < 0 else number


def is_finite(bound: Bound) -> bool:
    return not isinstance(bound, float)


def indices_of(terms: Polynomial) -> set[int]:
    return {index for key in terms for index in key}


def multiplied_indices(terms: Polynomial) -> set[int]:
    """The variables that are in a product or a power."""
    return {index for key in terms if len(key) > 1 for index in key}


def new_labels(stem: str, numbers: Iterable[int], taken: set[Hashable]) -> list[str]:
    """Names for bits that are not the user's variables. They are added to `taken`."""
    labels = []
    for number in numbers:
        label = f"{stem}{number}"
        while label in taken:
            label += "'"
        taken.add(label)
        labels.append(label)
    return labels
