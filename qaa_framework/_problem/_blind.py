"""Hides a problem's spectrum from a strategy or method that claims not to know the answer."""

from collections.abc import Sequence
from dataclasses import fields, replace

from qaa_framework._model import Domain
from qaa_framework._problem._problem import Problem
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import ExecutionError

_SIGHTED = "_sighted"


class _BlindProblem(Problem):
    @property
    def search_domain(self) -> Domain:
        known = sighted(self)
        return known.search_domain if known else super().search_domain

    def with_fixed_bits(self, bits: str, free: Sequence[int]) -> Problem:
        return _copy(Problem.with_fixed_bits(sighted(self) or self, bits, free), self)

    def _new_space(self) -> SearchSpace:
        raise ExecutionError(
            "The spectrum was asked for by a strategy or method that claims not to read it.",
            "Its author must use only the coefficients and the counts, or drop that claim.",
        )


def blind(problem: Problem) -> Problem:
    """Copy a problem's coefficients and labels into one that refuses to list or simulate levels."""
    source = problem.reduction.source
    return _copy(problem, source and blind(source))


def sighted(problem: Problem) -> Problem | None:
    """The problem that `blind` copied. It is None for any other, and for an altered copy."""
    known: Problem | None = vars(problem).get(_SIGHTED)
    return known


def _copy(problem: Problem, blind_source: Problem | None) -> Problem:
    values = {each.name: getattr(problem, each.name) for each in fields(Problem)}
    values["unpenalised"] = problem.unpenalised and blind_source
    values["fixed_bits"] = problem.fixed_bits and replace(problem.fixed_bits, source=blind_source)
    copy = _BlindProblem(**values)
    vars(copy)[_SIGHTED] = problem
    return copy
