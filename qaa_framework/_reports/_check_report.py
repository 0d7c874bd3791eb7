"""Reads the classical check from a record, shows it, and says what follows if the check won."""

from collections.abc import Mapping
from typing import Any

from qaa_framework._classical import Check
from qaa_framework._problem import Problem, Sample
from qaa_framework._reports._names import assignment_table
from qaa_framework._support import format_number
from qaa_framework.output import Table

REFUTED_RULE = (
    "The method claimed to have converged, but the classical check found a better string."
)


def recorded_check(
    event: Mapping[str, Any] | None, problem: Problem, best: Sample | None
) -> tuple[Check | None, list[str]]:
    """The check, if one was made and gave a result, and its warnings about a search's `best`."""
    event = event or {}
    warnings = list(event.get("warnings", ()))
    if not (result := event.get("result")):
        return None, warnings
    check = Check.of(problem, result["by"], result["bits"], result["proven"], result["seconds"])
    if check.best and check.beats(problem, best):
        found = "nothing feasible" if best is None else format_number(best.cost)
        values = ", ".join(f"{name} = {value}" for name, value in check.best.assignment.items())
        warnings.insert(
            0,
            f"The classical check beat this search, which found {found}. Its cost is {check}. "
            f"Its bits are {check.best.bits}, and its assignment is {values}.",
        )
    return check, warnings


def check_tables(problem: Problem, check: Check | None, best: Sample | None) -> list[Table]:
    """The check's own answer, if it is better than the search's."""
    if not (check and check.best and check.beats(problem, best)):
        return []
    named = assignment_table(problem, check.best.assignment).rows
    rows = [("Cost", format_number(check.best.cost)), *named, ("Bits", check.best.bits)]
    return [Table("The classical check's better answer", None, rows)]
