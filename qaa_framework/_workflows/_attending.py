"""However a run ends, releases its record and leaves the user knowing how to go on."""

from collections.abc import Iterator
from contextlib import contextmanager

from qaa_framework._jobs import (
    Estimate,
    JobsLeftError,
    Loop,
    RunState,
    WriteError,
    advice,
    notice,
)
from qaa_framework._problem import Problem
from qaa_framework._reports import Record, UnfinishedError, record_of, solution_of
from qaa_framework._support import QaaError, format_number

_REASONS_SHOWN = 3


def run_once(loop: Loop, estimate: Estimate) -> Record:
    """The loop's case of one round: every plan is known and priced beforehand."""
    with attending(loop.run):
        loop.agree(estimate)
        loop.send([charge.sweep for charge in estimate.charges])
    return record_of(loop.run)


@contextmanager
def attending(run: RunState, problem: Problem | None = None) -> Iterator[None]:
    """A solve that is cut short also tells its best so far, in the labels of `problem`."""
    try:
        with _releasing(run):
            yield
    except KeyboardInterrupt as interrupt:
        if run.solving:
            vars(interrupt)["solution"] = solution = solution_of(run, problem)
            interrupt.add_note(repr(solution))
        raise
    except QaaError as error:
        if run.solving and (best := solution_of(run, problem).best):
            error.cause += f" The best so far is {best.bits}, at cost {format_number(best.cost)}."
        raise


@contextmanager
def _releasing(run: RunState) -> Iterator[None]:
    try:
        yield
    except JobsLeftError:
        raise unfinished(run) from None
    except WriteError as error:
        raise unfinished(run, str(error)) if run.jobs else error from None
    except UnfinishedError:
        raise
    except BaseException as error:
        if run.folder and (run.jobs or run.tuning or run.solving):
            if isinstance(error, QaaError):
                error.remedy = f"{error.remedy} The record is kept in {run.folder}.".strip()
            else:
                notice(str(unfinished(run)))
        raise
    finally:
        run.close()


def unfinished(run: RunState, cause: str = "") -> UnfinishedError:
    record = record_of(run)
    open_jobs = [job for job in run.jobs if job.state != "done"]
    reasons = dict.fromkeys(job.trouble or job.reason for job in open_jobs)
    shown = [cause, f"The run is unfinished ({record.status}).", *filter(None, reasons)]
    error = UnfinishedError(
        " ".join(filter(None, shown[: 2 + _REASONS_SHOWN])), advice(run, open_jobs)
    )
    error.record = record
    return error
