"""Reads the classical check from a record, shows it, and says what follows if the check won."""

from collections.abc import Mapping
from typing import Any

from qaa_framework._classical import Check
from qaa_framework._problem import Problem, Sample
from qaa_framework._reports._names import answer_rows
from qaa_framework.output import Table

REFUTED_RULE = (
    "The method claimed to have converged, but the classical check found a better string."
)
_BEATEN = "The classical check beat this search. The report's check gives its better answer."


def recorded_check(
    event: Mapping[str, Any] | None, problem: Problem, best: Sample | None
) -> tuple[Check | None, list[str]]:
    """The check, if one was made and gave a result, and its warnings about a search's `best`."""
    event = event or {}
    warnings = list(event.get("warnings", ()))
    if not (result := event.get("result")):
        return None, warnings
    check = Check.of(
        problem,
        result["by"],
        result["bits"],
        result["proven"],
        result["seconds"],
        bound=result.get("bound"),
        bound_by=result.get("bound_by", ""),
        rival=best.bits if best else None,
    )
    if check.beats(problem, best):
        warnings.insert(0, _BEATEN)
    return check, warnings


def check_tables(problem: Problem, check: Check | None, best: Sample | None) -> list[Table]:
    """The check's own string, if it beats the search's. Its cost is in the opening table."""
    if not (check and check.best and check.beats(problem, best)):
        return []
    rows = answer_rows(problem, check.best, "--json")
    return [Table("The classical check's better answer", None, rows)]
