"""Submits each job at most once, looks up jobs whose id was lost, and polls for their counts."""

import time
import traceback
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from qaa_framework._jobs._batch import width_at
from qaa_framework._jobs._connections import Connection, ConnectionPool
from qaa_framework._jobs._count_validation import BadCountsError, checked_counts
from qaa_framework._jobs._messages import counted, notice
from qaa_framework._jobs._redaction import describe_error, redact
from qaa_framework._jobs._timeouts import BackgroundCall, NoAnswerError, backend_errors
from qaa_framework._jobs.records._file import WriteError
from qaa_framework._jobs.records._state import JobEntry, RunState
from qaa_framework._support import ExecutionError, QaaError
from qaa_framework.backends import (
    JobFailedError,
    ServiceBusyError,
    SubmitRejectedError,
    TransientError,
    Usage,
)
from qaa_framework.output import progress

# Times are in seconds. All these values are judgements, not measurements of a service: larger ones
# tolerate a slow service, and smaller ones report a dead one sooner.

# How long a run waits for all its results.
DEFAULT_TIMEOUT = 3600.0
# The time that a status call gets even at the deadline, so that a timeout of 0 polls once.
MIN_POLL_SECONDS = 5.0
# The time after which a status call is repeated, and the least that any other call gets.
CALL_SECONDS = 60.0
# The most that submitting a circuit, looking up a job or cancelling it gets.
_LONGEST_CALL = 600.0
# The pause between polls grows by half each time, from the first value to the second.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 20.0
# Unexpected errors in a row after which a job is not polled again.
_MAX_POLL_ERRORS = 3
# How long a request that broke off may still take to reach the service.
ARRIVAL_SECONDS = 10.0
# The pauses before each new try to submit to a busy service.
BUSY_PAUSES = (1.0, 4.0, 15.0, 60.0)
# The pauses before asking again for a bill that is not ready.
USAGE_PAUSES = (1.0, 3.0)


class Dispatcher:
    """Moves jobs from state to state, and records each change before taking the next step."""

    def __init__(self, run: RunState, connections: ConnectionPool, timeout: float) -> None:
        self.run, self.connections, self.timeout = run, connections, timeout
        self.call_seconds = min(max(timeout, CALL_SECONDS), _LONGEST_CALL)
        self._poll_seconds, self._announced = CALL_SECONDS, False

    def run_locally(self, job: JobEntry) -> None:
        """Work on this machine is free and repeatable, so only its counts are recorded."""
        connection = self._connection(job)
        reply = connection.submit_call(job, self.run.tag(job))()
        if connection.runs_circuits:
            job_id, deadline = reply, time.monotonic() + self.timeout
            while (reply := connection.fetch(job, job_id)) is None:
                if time.monotonic() > deadline:
                    raise ExecutionError(
                        f"{connection.device.name} gave no result in {self.timeout:g} s.",
                        "Raise --timeout.",
                    )
                time.sleep(_FIRST_PAUSE)
            job.caveat = connection.backend.warning_about(job_id) or job.caveat
        self._store(job, reply)

    def send(self, job: JobEntry) -> bool:
        """Submit a cloud job, retrying while the service is busy.

        False means that the job is not known to be accepted, and that no more should be sent.
        """
        for pause in (0, *BUSY_PAUSES):
            time.sleep(pause)
            with suppress(ServiceBusyError):
                return self._submit(job)
        return False

    def _submit(self, job: JobEntry) -> bool:
        """Try once. The intent is recorded first, so that a crash cannot hide a paid job."""
        submit = self._connection(job).submit_call(job, self.run.tag(job))
        seconds = self.call_seconds if job.circuit else max(self.timeout, CALL_SECONDS)
        self.run.record_job_event(job, "intent")
        job.last_error = ""
        call = BackgroundCall(submit)
        try:
            answer = call.result(seconds)
        except KeyboardInterrupt:
            notice("Waiting a moment for the id of the job being sent; Ctrl-C again leaves now.")
            with suppress(Exception):
                self._accept(job, call.result(MIN_POLL_SECONDS))
            raise
        except SubmitRejectedError as error:
            job.last_error = describe_error(error)
            self.run.record_job_event(job, "unsent", reason=job.last_error)
            if isinstance(error, ServiceBusyError):
                raise
        except Exception as error:
            # Not finding it proves nothing so soon: the request may still be on its way.
            self.look_up(job)
            job.last_error = (
                "" if job.state == "waiting" else f"Sending broke off: {describe_error(error)}"
            )
            job.plugin_fault = "" if job.state == "waiting" else _plugin_fault(job, "submit", error)
        else:
            self._accept(job, answer)
        return job.state in ("waiting", "done")

    def _accept(self, job: JobEntry, answer: Any) -> None:
        if job.circuit is None:
            self._store_or_fail(job, answer)
        elif isinstance(answer, str) and answer:
            self.run.record_job_event(job, "submitted", id=answer)
        else:
            job.last_error = redact(f"The backend gave {answer!r} in place of a job id.")

    def look_up(self, job: JobEntry) -> bool | None:
        """Search the service for the job's tag, and record the id if it is there.

        Returns whether the job was found, or None if the service could not say.
        """
        if job.circuit is None:
            return None
        backend = self._connection(job).backend
        try:
            found = BackgroundCall(partial(backend.find, self.run.tag(job))).result(
                self.call_seconds
            )
        except Exception as error:
            job.last_error = describe_error(error)
            return None
        if found is not None:
            self.run.record_job_event(job, "submitted", id=found)
        return found is not None

    def look_up_after_delay(self, job: JobEntry) -> bool | None:
        """As `look_up`, but believe a miss only once the request has had time to arrive."""
        found = self.look_up(job)
        wait = min(job.recorded_at + ARRIVAL_SECONDS - time.time(), ARRIVAL_SECONDS)
        if found is False and wait > 0:
            time.sleep(wait)
            return self.look_up(job)
        return found

    def cancel(self, job: JobEntry) -> None:
        backend = self._connection(job).backend
        with backend_errors("Cancelling"):
            BackgroundCall(partial(backend.cancel, str(job.job_id))).result(self.call_seconds)
        with suppress(WriteError):  # a full disk must not leave the other jobs running
            self.run.write("cancel", job=job.number, id=job.job_id)

    def collect(self, jobs: Sequence[JobEntry], seconds: float) -> None:
        """Poll each job once, and then again until all have ended or `seconds` have passed."""
        pending, poll_errors = list(jobs), Counter[int]()
        if not pending:
            return
        deadline, pause = time.monotonic() + seconds, _FIRST_PAUSE
        with progress("Waiting for jobs", len(pending)) as advance:
            must_poll_all = True  # the first round is never cut short while the service answers
            while pending:
                for job in tuple(pending):
                    left = deadline - time.monotonic()
                    if left <= 0 and not must_poll_all:
                        return
                    try:
                        settled = self._poll(
                            job, min(max(left, MIN_POLL_SECONDS), self._poll_seconds), poll_errors
                        )
                    except NoAnswerError as error:
                        job.last_error, settled, must_poll_all = describe_error(error), False, False
                        self._poll_seconds = min(
                            2 * self._poll_seconds, 1e6
                        )  # it may be a long download
                    if settled:
                        pending.remove(job)
                        advance(1)
                if pending and seconds and not self._announced:
                    self._announced = True
                    self._announce_wait(pending, seconds)
                if pending:
                    time.sleep(max(min(pause, deadline - time.monotonic()), 0))
                pause, must_poll_all = min(1.5 * pause, _LONGEST_PAUSE), False

    def _announce_wait(self, jobs: Sequence[JobEntry], seconds: float) -> None:
        advice = "Ctrl-C loses nothing: 'qaa resume' goes on."
        if not all(self._connection(job).device.can_resume for job in jobs):
            advice = "They cannot be resumed, so Ctrl-C loses their counts."
        notice(f"Waiting up to {seconds:g} s for {counted(len(jobs), 'job')}. {advice}")

    def collect_usage(self, jobs: Sequence[JobEntry]) -> None:
        """Record what ended jobs were billed. Errors are ignored, since the counts are safe."""
        ended = [j for j in jobs if j.state in ("done", "failed") and j.is_remote and j.job_id]
        pauses = iter(USAGE_PAUSES)
        with suppress(Exception):
            for job in (job for job in ended if job.job_id not in job.billed):
                while isinstance(usage := self._usage(job), TransientError):
                    if (pause := next(pauses, None)) is None:
                        return
                    time.sleep(pause)
                if isinstance(usage, Usage):
                    self.run.record_usage(job, Usage(float(usage.amount), redact(usage.unit)))

    def _usage(self, job: JobEntry) -> object:
        try:
            return BackgroundCall(partial(self._connection(job).backend.usage, job.job_id)).result(
                MIN_POLL_SECONDS
            )
        except NoAnswerError:
            raise
        except TransientError as error:
            return error

    def _poll(self, job: JobEntry, seconds: float, poll_errors: Counter[int]) -> bool:
        """Fetch the job once, and return True if there is no use in polling it again."""
        connection = self._connection(job)
        try:
            reply = BackgroundCall(partial(connection.fetch, job, str(job.job_id))).result(seconds)
        except NoAnswerError:
            raise
        except JobFailedError as error:
            if job.state != "failed":
                self.run.record_job_event(job, "failed", reason=describe_error(error))
            return True
        except Exception as error:
            job.last_error = describe_error(error)
            if isinstance(error, TransientError):
                return False
            job.plugin_fault = _plugin_fault(job, "fetch", error)
            poll_errors[job.number] += 1
            return isinstance(error, QaaError) or poll_errors[job.number] >= _MAX_POLL_ERRORS
        job.last_error = job.plugin_fault = ""
        poll_errors[job.number] = 0
        if reply is not None:
            self._store_or_fail(job, reply)
        elif job.state == "failed":  # it is alive after all, and must not be sent again
            self.run.record_job_event(job, "submitted")
        return reply is not None

    def _store_or_fail(self, job: JobEntry, reply: Any) -> None:
        try:
            self._store(job, reply)
        except BadCountsError as error:
            if job.state != "failed":  # it was paid for, so keep it for someone to mend
                self.run.record_job_event(
                    job, "failed", reason=describe_error(error), reply=redact(repr(reply))
                )

    def _store(self, job: JobEntry, reply: Any) -> None:
        circuit, sweep = job.circuit, job.sweep_entry.sweep
        widths = [
            len(circuit.at(point).readout.masks) if circuit else width_at(sweep, point)
            for point in job.points
        ]
        self.run.record_job_event(job, "counts", counts=checked_counts(reply, widths))

    def _connection(self, job: JobEntry) -> Connection:
        return self.connections.connect(job.sweep_entry.sweep)


def _plugin_fault(job: JobEntry, call: str, error: Exception) -> str:
    """A sentence about an exception of the backend's own code, or "" if the service caused it."""
    if isinstance(error, QaaError | OSError):
        return ""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"The backend '{job.sweep_entry.sweep.backend}' raised an exception of its own in "
        f"{call}(), at line {frame.lineno} of {Path(frame.filename).name}: {describe_error(error)}"
    )
