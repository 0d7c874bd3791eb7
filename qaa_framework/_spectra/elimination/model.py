"""A cost and its constraints in whole numbers, split into steps that each eliminate a variable."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain

Polynomial = Mapping[tuple[int, ...], int]
Digits = NDArray[np.uint16]
# A count is written in 16-bit digits that leave one bit for the carry. Most need only one.
DIGIT_BITS = 15
# A constraint on up to this many variables puts them all in the frontier together. It is a
# judgement: for a larger one, carrying its sum along usually takes fewer rows.
_SMALL_CONSTRAINT_VARIABLES = 4


class SumConstraint(NamedTuple):
    """``lower <= sum of terms <= upper``, which stands for a group or a condition of the domain."""

    terms: Polynomial
    lower: int
    upper: int

    @property
    def variables(self) -> tuple[int, ...]:
        return tuple(sorted({variable for key in self.terms for variable in key}))

    @property
    def is_small(self) -> bool:
        """Whether the frontier alone decides it. A larger constraint carries its sum along."""
        return len(self.variables) <= _SMALL_CONSTRAINT_VARIABLES


class ConstraintUpdate(NamedTuple):
    """What a step adds to a constraint's sum, and the least and most that later steps can add."""

    terms: Polynomial
    least: int
    most: int


@dataclass
class EliminationStep:
    """Variables join the frontier, `terms` are added to the cost, and `variable` is summed out."""

    variable: int
    entering: list[int] = field(default_factory=list)
    terms: dict[tuple[int, ...], int] = field(default_factory=dict)
    constraints: dict[int, ConstraintUpdate] = field(default_factory=dict)


def sum_bounds(terms: Polynomial) -> tuple[int, int]:
    """Give a lower and an upper bound on the sum of these terms."""
    values = terms.values()
    return sum(v for v in values if v < 0), sum(v for v in values if v > 0)


@dataclass(frozen=True)
class SparseProblem:
    """A cost and its constraints. The domain's groups come first, and leave `searched` strings."""

    qubits: int
    terms: Polynomial
    constraints: tuple[SumConstraint, ...]
    searched: int

    @classmethod
    def of(cls, terms: Polynomial, domain: Domain) -> Self:
        groups = [
            SumConstraint({(q,): 1 for q in qubits}, ones, ones) for qubits, ones in domain.groups
        ]
        conditions = [
            SumConstraint(
                {key: int(v) for key, v in each.form.terms.items()}, each.lower, each.upper
            )
            for each in domain.conditions
        ]
        return cls(domain.qubits, terms, (*groups, *conditions), domain.size)

    def _scopes(self) -> Iterator[tuple[int, ...]]:
        """Yield the sets of variables that must be in the frontier together."""
        yield from self.terms
        for constraint in self.constraints:
            yield from [constraint.variables] if constraint.is_small else constraint.terms

    @cached_property
    def neighbours(self) -> tuple[frozenset[int], ...]:
        """For each variable, those that must be known when it is summed out, itself included."""
        found = [{variable} for variable in range(self.qubits)]
        for scope in self._scopes():
            for variable in scope:
                found[variable].update(scope)
        return tuple(map(frozenset, found))

    @cached_property
    def flip_sizes(self) -> tuple[float, ...]:
        """For each variable, the typical change in cost when it flips, among uniform strings.

        This estimates how much eliminating the variable lengthens a histogram.
        """
        means, variances = [0.0] * self.qubits, [0.0] * self.qubits
        for key, value in self.terms.items():
            chance = 0.5 ** (len(key) - 1)
            for variable in key:
                means[variable] += value * chance
                variances[variable] += value**2 * chance * (1 - chance)
        # The factor 0.7 is near 2 / pi, at which this is the mean size of a centred normal change.
        pairs = zip(means, variances, strict=True)
        return tuple(math.sqrt(mean**2 + 0.7 * variance) for mean, variance in pairs)

    def steps(self, order: Sequence[int]) -> list[EliminationStep]:
        """Make a step for each variable. A term goes to the first of its variables in `order`."""
        steps, place = (
            [*map(EliminationStep, order)],
            {variable: at for at, variable in enumerate(order)},
        )
        entry = [min(map(place.__getitem__, around)) for around in self.neighbours]
        for variable in order:
            steps[entry[variable]].entering.append(variable)
        for key, value in self.terms.items():
            steps[min(map(place.__getitem__, key))].terms[key] = value
        for number, constraint in enumerate(self.constraints):
            if constraint.is_small:
                earliest = max(entry[variable] for variable in constraint.variables)
                steps[earliest].constraints[number] = ConstraintUpdate(constraint.terms, 0, 0)
                continue
            parts: dict[int, dict[tuple[int, ...], int]] = defaultdict(dict)
            for key, value in constraint.terms.items():
                parts[min(map(place.__getitem__, key))][key] = value
            least, most = sum_bounds(constraint.terms)
            for at, part in sorted(parts.items()):
                down, up = sum_bounds(part)
                least, most = least - down, most - up
                steps[at].constraints[number] = ConstraintUpdate(part, least, most)
        return steps
