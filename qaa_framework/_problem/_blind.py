"""Hides a problem's spectrum from a strategy or method that claims not to know the answer."""

from dataclasses import fields

from qaa_framework._problem._problem import Problem
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import ExecutionError


class _BlindProblem(Problem):
    def _new_space(self) -> SearchSpace:
        raise ExecutionError(
            "The spectrum was asked for by a strategy or method that claims not to read it.",
            "Its author must use only the coefficients and the counts, or drop that claim.",
        )


def blind(problem: Problem) -> Problem:
    """Copy a problem's coefficients and labels into one that refuses to list or simulate levels."""
    values = {each.name: getattr(problem, each.name) for each in fields(Problem)}
    values["unpenalised"] = problem.unpenalised and blind(problem.unpenalised)
    return _BlindProblem(**values)
