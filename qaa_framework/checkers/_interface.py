"""`Checker`, with the `Task` that it is given and the `Answer` that it gives back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Constraint, Domain, Oracle
from qaa_framework._spectra import lattice_of, varying_part
from qaa_framework._support import Bits, Floats, LimitError, to_array, to_strings
from qaa_framework.checkers._constraint_arrays import ConstraintArrays
from qaa_framework.checkers._descent import descend

# More guesses take long to judge on a large problem.
_GUESSES = 16


@dataclass(frozen=True)
class Task:
    """What a checker is asked: to minimise ``sign * oracle`` over the feasible strings.

    That product is called the loss. `sign` is 1 if the problem is minimised, and -1 if it is
    maximised. A task holds nothing that the search found.
    """

    oracle: Oracle
    domain: Domain
    sign: int

    @property
    def constraints(self) -> list[Constraint]:
        """All that a feasible string must meet, with whole coefficients and finite bounds."""
        conditions = self.domain.without_groups().conditions
        return [Constraint(form.terms, low, high, name) for form, low, high, name in conditions]

    @property
    def term_arrays(self) -> Mapping[int, tuple[NDArray[np.integer[Any]], Floats]]:
        """The oracle's terms of each degree from 1: a row of bits for each, and the coefficients.

        On a large problem, these are much quicker to read than ``oracle.terms``.
        """
        return {degree: terms for degree, terms in self.oracle._monomials.items() if degree}

    @property
    def step(self) -> float:
        """A number of which every loss, less the constant, is a multiple; 0 if none is known."""
        varying = varying_part(self.oracle)
        try:
            lattice = lattice_of(varying)
        except LimitError:
            return 0.0
        if lattice.tolerance:
            return 0.0
        # A lattice forgives several roundings, which can hold a whole objective that was added to
        # huge penalties. Here each coefficient must fit to its last binary digit.
        unit = abs(float(lattice.unit))
        values = np.array([*varying.terms.values(), *varying.patterns.values()])
        errors = abs(values - np.rint(values / unit) * unit)
        return unit if (errors <= np.spacing(abs(values))).all() else 0.0

    def losses(self, rows: Bits) -> Floats:
        """The loss of each row of zeros and ones, which is infinite where the row is infeasible."""
        losses = np.full(len(rows), np.inf)
        is_feasible = self._constraint_arrays.are_met(rows)
        losses[is_feasible] = self.sign * self.oracle.evaluate(rows[is_feasible])
        return losses

    @cached_property
    def _constraint_arrays(self) -> ConstraintArrays:
        return ConstraintArrays(self.domain)

    def loss(self, bits: str | None) -> float:
        """The loss of one string, which is infinite for an infeasible string and for None."""
        if bits is None:
            return math.inf
        return float(self.losses(to_array([bits], self.oracle.qubits))[0])

    def best_of(self, strings: Iterable[str | None]) -> str | None:
        """The best feasible one of these strings, or None if there is none."""
        return self.best_row(to_array(filter(None, strings), self.oracle.qubits))

    def best_row(self, rows: Bits) -> str | None:
        """The best feasible row of zeros and ones, as a string, or None if there is none."""
        losses = self.losses(rows)
        if losses.min(initial=np.inf) == np.inf:
            return None
        return to_strings(rows[[losses.argmin()]])[0]

    def descend(self, bits: str, seconds: float) -> str:
        """Improve a feasible string by local search, until no move helps or the time is up.

        A move flips one bit or, under constraints, swaps a 1 with a 0, which keeps a count of ones.
        """
        row = to_array([bits], self.oracle.qubits)[0]
        terms = len(self.oracle.terms) + len(self._constraint_arrays)
        swaps = not self.domain.is_unconstrained
        return to_strings(descend(self.losses, row, seconds, terms=terms, swaps=swaps)[None])[0]

    def guesses(self, rng: np.random.Generator) -> Bits:
        """A few rows from which to start a search. They need not be feasible."""
        rows = self.domain.guess(_GUESSES, rng)
        # These two are feasible in packing and in covering problems, as few random rows are.
        rows[0] = 0
        rows[1] = 1
        return rows


class Answer(NamedTuple):
    """A string that a checker found, or None, and what the checker claims.

    `proven` claims that no feasible string is better or, with no `bits`, that none is feasible.
    `bound` claims that no feasible string has a lower loss than this. `by` is what the report calls
    the solver, which is by default the name of its component.
    """

    bits: str | None
    proven: bool = False
    bound: float | None = None
    by: str = ""


class Checker(ABC):
    """A classical solver. It is built and run in a process of its own, after the search."""

    @abstractmethod
    def answers(self, task: Task, seconds: float) -> Iterator[Answer]:
        """Yield each answer as soon as it is found, and return within `seconds`.

        A checker that overruns is stopped, and the answers that it gave until then still count. One
        that does not suit the task returns without an answer.
        """
