"""Closes a run's record however the run ends, and makes errors say how to resume it."""

from collections.abc import Iterator
from contextlib import contextmanager

from qaa_framework._jobs import (
    JobsLeftError,
    RunState,
    WriteError,
    notice,
    resume_advice,
)
from qaa_framework._problem import Problem
from qaa_framework._reports import UnfinishedError, record_of, solution_of
from qaa_framework._support import QaaError, format_number, short_bits

_REASONS_SHOWN = 3


@contextmanager
def close_and_report_on_error(run: RunState, problem: Problem | None = None) -> Iterator[None]:
    """Close the record at the end of the block, and add to any error what the user needs next.

    A solve that is cut short also reports its best string so far, in the labels of `problem`.
    """
    try:
        with _close_and_advise(run):
            yield
    except KeyboardInterrupt as interrupt:
        if run.solving:
            vars(interrupt)["solution"] = solution = solution_of(run, problem)
            interrupt.add_note(repr(solution))
        raise
    except QaaError as error:
        if run.solving and (best := solution_of(run, problem).best):
            bits = short_bits(best.bits)
            error.cause += f" The best so far is {bits}, at cost {format_number(best.cost)}."
        raise


@contextmanager
def _close_and_advise(run: RunState) -> Iterator[None]:
    """Close the record. If it holds work that an error cut short, say where it is."""
    try:
        yield
    except JobsLeftError:
        raise unfinished_error(run) from None
    except WriteError as error:
        raise unfinished_error(run, str(error)) if run.jobs else error from None
    except UnfinishedError:
        raise
    except BaseException as error:
        if run.folder and (run.jobs or run.tuning or run.solving):
            if isinstance(error, QaaError):
                error.remedy = f"{error.remedy} The record is kept in {run.folder}.".strip()
            else:
                notice(str(unfinished_error(run)))
        raise
    finally:
        run.close()


def unfinished_error(run: RunState, cause: str = "") -> UnfinishedError:
    """An error that carries the record, says why jobs are open, and says how to resume."""
    record = record_of(run)
    open_jobs = [job for job in run.jobs if job.state != "done"]
    reasons = dict.fromkeys(job.last_error or job.reason for job in open_jobs)
    shown = [cause, f"The run is unfinished ({record.status}).", *filter(None, reasons)]
    if fault := next((job.plugin_fault for job in open_jobs if job.plugin_fault), None):
        shown = [cause, fault]
    error = UnfinishedError(
        " ".join(filter(None, shown[: 2 + _REASONS_SHOWN])), resume_advice(run, open_jobs)
    )
    error.record = record
    return error
