"""The classical check that follows a solve: whether it is due, and its line in the record."""

from contextlib import suppress

from qaa_framework._classical import classical_check
from qaa_framework._jobs import RunState, WriteError
from qaa_framework._problem import Problem
from qaa_framework._reports import solution_of


def check_if_due(run: RunState, problem: Problem | None = None) -> None:
    """Check a solve that has ended, unless it has been checked or the user declined that.

    The end of the search is on record by now, so nothing that happens here can lose its result.
    """
    if not run.stopped or run.check or not run.details.get("check", True):
        return
    solution = solution_of(run, problem)
    found, warnings = classical_check(solution.problem, solution.best and solution.best.bits)
    result = found and {
        "by": found.by,
        "bits": found.best and found.best.bits,
        "proven": found.proven,
        "seconds": found.seconds,
    }
    run.check = {"result": result, "warnings": warnings}
    with suppress(WriteError):  # it is still reported, and `resume` can make it again
        run.write("check", **run.check)
