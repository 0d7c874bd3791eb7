"""Reads a solve's classical check from its record, and says what follows if the check won."""

from qaa_framework._classical import Check
from qaa_framework._jobs import RunState
from qaa_framework._problem import Problem, Sample
from qaa_framework._support import format_number

REFUTED_RULE = (
    "The method claimed to have converged, but the classical check found a better string."
)


def recorded_check(
    run: RunState, problem: Problem, best: Sample | None
) -> tuple[Check | None, list[str]]:
    """The check, if one was made and gave a result, and its warnings about a search's `best`."""
    event = run.check or {}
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
