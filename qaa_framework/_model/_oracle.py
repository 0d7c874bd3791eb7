"""`Oracle`: the cost function, as a polynomial in bits, with its mean, variance and bounds."""

import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from qaa_framework._model._terms import (
    Indices,
    Monomials,
    TermArrays,
    Terms,
    by_degree,
    exact_sum,
    exact_summation_steps,
    merged_terms,
    quadratic_variance,
    sum_of_products,
)
from qaa_framework._support import (
    Bits,
    Floats,
    FrozenMapping,
    InputError,
    cached_per_object,
    explains_wrong_types,
    parse_number,
    to_array,
    whole_number,
)

# The variance squares the costs, and doubles reach from about 1e-308 to 1e308. These bounds keep
# the squares from overflowing or underflowing.
_LARGEST_COST = 1e150
_SMALLEST_SPREAD = 1e-140


@explains_wrong_types
@dataclass(frozen=True)
class Oracle:
    """The cost C(z) in exp(i ps C(z)).

    `terms` maps variable indices to the coefficient of their product: ``{(): 1, (0,): 2,
    (0, 2): -3}`` is 1 + 2 x0 - 3 x0 x2. `patterns` adds a value to single bit strings, each at the
    price of one multi-controlled phase gate. Like terms are merged and zero terms dropped.
    """

    qubits: int
    terms: Terms = field(default_factory=dict, repr=False)
    patterns: Mapping[str, float] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubits", whole_number("The number of variables", self.qubits, 1))
        if isinstance(self.terms, TermArrays):
            for variables, _ in self._monomials.values():
                _check_variables(variables, self.qubits)
        else:
            object.__setattr__(self, "terms", _merged(self.terms, self.qubits))
        if self.patterns:
            to_array(self.patterns, self.qubits)
        values = {bits: parse_number(value) for bits, value in self.patterns.items()}
        object.__setattr__(self, "patterns", FrozenMapping({k: v for k, v in values.items() if v}))
        if not _rough_magnitude(self) < _LARGEST_COST:
            raise InputError(
                f"The coefficients add up to more than {_LARGEST_COST:g}.",
                "Divide them all by a common factor.",
            )

    @classmethod
    def from_arrays(
        cls, qubits: int, variables: ArrayLike, values: ArrayLike, *, offset: float = 0.0
    ) -> "Oracle":
        """Build a cost from arrays, with no Python object for each term.

        Args:
            qubits: The number of variables.
            variables: One row of indices for each product. An index that is repeated counts
                once, so the row ``[i, i]`` is a linear term.
            values: The coefficient of each row. Like terms add.
            offset: The constant.

        Returns:
            The oracle that a dictionary of the same terms would give.

        Raises:
            InputError: If the shapes disagree, an index is no variable's, or a value is not finite.

        Examples:
            >>> dict(Oracle.from_arrays(3, [[0, 0], [0, 2], [2, 0]], [2, -1, -2], offset=1).terms)
            {(0,): 2.0, (0, 2): -3.0, (): 1.0}
        """
        qubits = whole_number("The number of variables", qubits, 1)
        rows, numbers = np.asarray(variables), np.asarray(values)
        is_table = rows.ndim == 2 and rows.shape[1] and rows.dtype.kind in "iu"
        if not is_table or numbers.shape != rows.shape[:1] or numbers.dtype.kind not in "biuf":
            raise InputError(
                f"There are variables of shape {rows.shape} and type {rows.dtype}, and values of "
                f"shape {numbers.shape} and type {numbers.dtype}.",
                "Give a row of whole numbers for each real value.",
            )
        _check_variables(rows, qubits)
        for value in numbers[~np.isfinite(numbers)][:1].tolist():
            parse_number(value)
        numbers = numbers.astype(float, copy=False)
        return cls(qubits, merged_terms(qubits, rows, numbers, parse_number(offset)))

    @property
    @cached_per_object
    def _monomials(self) -> Mapping[int, Monomials]:
        return by_degree(self.terms)

    @property
    @cached_per_object
    def _summation_steps(self) -> list[float]:
        return exact_summation_steps(self._monomials)

    @property
    def offset(self) -> float:
        if not isinstance(self.terms, TermArrays):
            return self.terms.get((), 0.0)
        return float(constant.values[0]) if (constant := self._monomials.get(0)) else 0.0

    @property
    @cached_per_object
    def degree(self) -> int:
        """The most variables in any one term; patterns are not counted."""
        degrees = self._monomials if isinstance(self.terms, TermArrays) else map(len, self.terms)
        return max(degrees, default=0)

    @property
    def is_linear(self) -> bool:
        return self.degree <= 1 and not self.patterns

    @property
    @cached_per_object
    def weights(self) -> Floats:
        """The coefficient of each variable alone."""
        weights = np.zeros(self.qubits)
        if 1 in self._monomials:
            weights[self._monomials[1].variables[:, 0]] = self._monomials[1].values
        weights.flags.writeable = False
        return weights

    @property
    @cached_per_object
    def magnitude(self) -> float:
        """A bound on the absolute value of any cost."""
        with np.errstate(over="ignore"):
            total = sum(float(abs(values).sum()) for _, values in self._monomials.values())
        return total + max(map(abs, self.patterns.values()), default=0)

    @property
    @cached_per_object
    def is_integer(self) -> bool:
        """Whether every cost is a whole number that a double holds exactly."""
        return (
            self.magnitude < 2**53
            and all((np.rint(values) == values).all() for _, values in self._monomials.values())
            and all(map(float.is_integer, self.patterns.values()))
        )

    @property
    @cached_per_object
    def resolution(self) -> float:
        """The tolerance within which two costs differ only by rounding, and so are one level."""
        # The constant is added once, to a finished sum, so it adds far less error than the terms
        # do. The factors 16 and 2 are a judgement: larger ones would merge levels that differ, and
        # smaller ones would split a level whose costs were summed in different orders.
        roundings = 16 * (self.magnitude - abs(self.offset)) + 2 * abs(self.offset)
        return 0.0 if self.is_integer else roundings * float(np.finfo(float).eps)

    @property
    @cached_per_object
    def mean(self) -> float:
        """The mean cost over all 2^N strings, each counted once, whether feasible or not."""
        marks = np.array([math.ldexp(value, -self.qubits) for value in self.patterns.values()])
        return exact_sum([*self._term_means(), marks])

    def _term_means(self) -> list[Floats]:
        """The mean of each term: a product of d bits is 1 in a fraction 2^-d of the strings."""
        return [np.ldexp(values, -degree) for degree, (_, values) in self._monomials.items()]

    @property
    @cached_per_object
    def std(self) -> float:
        """The standard deviation of the cost over all 2^N strings, each counted once."""
        # Tiny coefficients are scaled up first, since their squares would underflow.
        if 0 < (largest := _largest_coefficient(self)) < _SMALLEST_SPREAD:
            terms = {key: value / largest for key, value in self.terms.items() if key}
            patterns = {bits: value / largest for bits, value in self.patterns.items()}
            return largest * Oracle(self.qubits, terms, patterns).std
        # Products of Pauli Z are orthonormal, so the variance is the sum of their squared
        # coefficients (Parseval's identity).
        if self.degree <= 2:
            variance = quadratic_variance(self._monomials)
        else:
            variance = math.fsum(value**2 for key, value in self.ising_terms.items() if key)
        if self.patterns:
            # With P for the terms and M for the patterns, add Var(M) + 2 Cov(P, M).
            values = np.array(list(self.patterns.values()))
            centred = self.evaluate(to_array(self.patterns, self.qubits)) - values
            centred -= exact_sum(self._term_means())
            variance += math.ldexp(float(values @ (values + 2 * centred)), -self.qubits)
            variance -= math.ldexp(float(values.sum()), -self.qubits) ** 2
        return math.sqrt(max(variance, 0.0))

    @property
    @cached_per_object
    def ising_terms(self) -> Terms:
        """`terms` as coefficients of products of Pauli Z, with x = (1 - Z) / 2."""
        parts: dict[tuple[int, ...], list[float]] = defaultdict(list)
        for key, value in self.terms.items():
            share = math.ldexp(value, -len(key))
            for size in range(len(key) + 1):
                for subset in itertools.combinations(key, size):
                    parts[subset].append(share)
                share = -share
        sums = {key: math.fsum(values) for key, values in parts.items()}
        return FrozenMapping({key: value for key, value in sums.items() if value})

    def evaluate(self, bits: Bits) -> Floats:
        """The cost of each row of `bits`."""
        costs = sum_of_products(self._monomials, self._summation_steps, bits)
        rows = to_array(self.patterns, self.qubits)
        for row, value in zip(rows, self.patterns.values(), strict=True):
            costs += value * (bits == row).all(axis=1)
        return costs + self.offset


def _merged(terms: Terms, qubits: int) -> Terms:
    """Check the terms, add those that have the same variables, and drop those that are zero."""
    merged: dict[tuple[int, ...], float] = defaultdict(float)
    for indices, coefficient in terms.items():
        key = tuple(map(operator.index, indices))
        if len(key) > 2 or (len(key) == 2 and key[0] >= key[1]):
            key = tuple(sorted(set(key)))
        if key and not 0 <= key[0] <= key[-1] < qubits:
            raise _no_such_variable(indices, qubits)
        merged[key] += parse_number(coefficient)
    return FrozenMapping({key: value for key, value in merged.items() if value})


def _rough_magnitude(oracle: Oracle) -> float:
    """`Oracle.magnitude` up to rounding, without making arrays of a few terms."""
    if isinstance(oracle.terms, TermArrays) or oracle.patterns:
        return oracle.magnitude
    return sum(map(abs, oracle.terms.values()))


def _check_variables(rows: Indices, qubits: int) -> None:
    if rows.size and not 0 <= int(rows.min()) <= int(rows.max()) < qubits:
        wrong = rows[((rows < 0) | (rows >= qubits)).any(axis=1)]
        raise _no_such_variable(tuple(wrong[0].tolist()), qubits)


def _no_such_variable(indices: object, qubits: int) -> InputError:
    return InputError(
        f"The term {indices} names a variable that does not exist.",
        f"Number the variables from 0 to {qubits - 1}.",
    )


def check_scale(oracle: Oracle) -> None:
    """Refuse costs so small that the search for a ps would overflow."""
    if 0 < _largest_coefficient(oracle) < _SMALLEST_SPREAD:
        raise InputError(
            f"The coefficients are all smaller than {_SMALLEST_SPREAD:g}.",
            "Multiply them all by a common factor.",
        )


def _largest_coefficient(oracle: Oracle) -> float:
    """The largest absolute value of any coefficient other than the constant."""
    varying = [float(abs(values).max()) for d, (_, values) in oracle._monomials.items() if d]
    return max([*varying, *map(abs, oracle.patterns.values())], default=0.0)
