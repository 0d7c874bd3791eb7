"""The classical check after a solve or a run: whether it is due, and its line in the record."""

from contextlib import suppress

from qaa_framework._classical import classical_check
from qaa_framework._jobs import RunState, WriteError
from qaa_framework._problem import Problem
from qaa_framework._reports import Record, record_of, solution_of


def lacks_check(record: Record) -> bool:
    """Whether a check was asked for, and the record does not hold it."""
    return record.details.get("check") is True and record._check is None


def check_if_due(run: RunState, problem: Problem | None = None) -> None:
    """Check a solve or a run that has ended, if that is wanted and has not been done.

    The end of the work is on record by now, so nothing that happens here can lose its result.
    """
    # A solve that an earlier release began has no such detail, and is checked by default.
    is_wanted = run.details.get("check", bool(run.solving)) and (
        run.solving or run.command == "run"
    )
    has_ended = run.is_planned and (run.solving or all(job.state == "done" for job in run.jobs))
    if run.check or not is_wanted or not has_ended:
        return
    ended = solution_of(run, problem) if run.solving else record_of(run).result()
    found, warnings = classical_check(ended.problem, ended.best.bits if ended.best else None)
    result = found and {
        "by": found.by,
        "bits": found.best and found.best.bits,
        "proven": found.proven,
        "seconds": found.seconds,
        "bound": found.bound,
        "bound_by": found.bound_by,
        "gap": found.gap,
    }
    run.check = {"result": result, "warnings": warnings}
    with suppress(WriteError):  # it is still reported, and `resume` can make it again
        run.write("check", **run.check)
