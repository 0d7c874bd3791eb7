"""`make_problem`: builds a problem from the plugin that is registered under a name."""

from dataclasses import replace
from typing import Any

from qaa_framework._problem._problem import Problem, Sense
from qaa_framework._problem._requested_sense import requesting_sense
from qaa_framework._support import component, explains_wrong_types


@explains_wrong_types
def make_problem(name: str | None = None, *, sense: Sense | None = None, **options: Any) -> Problem:
    """A problem from a plugin, as ``--problem`` builds it.

    Args:
        name: One that ``qaa plugins`` lists; by default, "linear".
        sense: "min" or "max", in place of the problem's own.
        **options: The component's options, as ``-o`` gives them.

    Returns:
        The problem.

    Raises:
        InputError: The name or an option is unknown, or a value is bad.

    Examples:
        >>> make_problem("linear", weights=[1, -2, 4]).optimum()
        -2.0
    """
    with requesting_sense(sense):
        problem: Problem = component("problem", name).create(**options)
    return problem if sense is None else replace(problem, sense=sense)
