"""Sends jobs once, finds those whose id was lost, and collects counts under a deadline."""

import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from qaa_framework._jobs._calls import Call, NoAnswerError, backend_errors
from qaa_framework._jobs._counts import BadCountsError, checked_counts
from qaa_framework._jobs._links import Link, Links
from qaa_framework._jobs._messages import counted, describe, notice, scrub
from qaa_framework._jobs._record_file import WriteError
from qaa_framework._jobs._state import JobEntry, RunState
from qaa_framework._support import ExecutionError, QaaError
from qaa_framework.backends import (
    JobFailedError,
    ServiceBusyError,
    SubmitRejectedError,
    TransientError,
    Usage,
)
from qaa_framework.output import progress

DEFAULT_TIMEOUT = 3600.0
GRACE = 5.0
"""Seconds that a status call gets even at the deadline, so that a timeout of 0 looks once."""
PATIENCE = 60.0
"""Seconds before a status call is made afresh, and the least that any other call gets."""
_LONGEST_CALL = 600.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 20.0
_STRIKES = 3
SETTLING = 10.0
BUSY_PAUSES = (1.0, 4.0, 15.0, 60.0)
USAGE_PAUSES = (1.0, 3.0)


class Dispatcher:
    """Every change to a job goes to the record before the next step is taken."""

    def __init__(self, run: RunState, links: Links, timeout: float) -> None:
        self.run, self.links, self.timeout = run, links, timeout
        self.call_seconds = min(max(timeout, PATIENCE), _LONGEST_CALL)
        self._patience, self._announced = PATIENCE, False

    def run_locally(self, job: JobEntry) -> None:
        """Work on this machine is free and repeatable, so only its counts are recorded."""
        link = self._link(job)
        reply = link.sending(job, self.run.tag(job))()
        if link.runs_circuits:
            job_id, deadline = reply, time.monotonic() + self.timeout
            while (reply := link.fetch(job, job_id)) is None:
                if time.monotonic() > deadline:
                    raise ExecutionError(
                        f"{link.device.name} gave no result in {self.timeout:g} s.",
                        "Raise --timeout.",
                    )
                time.sleep(_FIRST_PAUSE)
        self._store(job, reply)

    def send(self, job: JobEntry) -> bool:
        """Get the job accepted once. False means that it was not, and that no more should go."""
        for pause in (0, *BUSY_PAUSES):
            time.sleep(pause)
            with suppress(ServiceBusyError):
                return self._submit(job)
        return False

    def _submit(self, job: JobEntry) -> bool:
        submit = self._link(job).sending(job, self.run.tag(job))
        seconds = self.call_seconds if job.circuit else max(self.timeout, PATIENCE)
        self.run.note(job, "intent")
        job.trouble = ""
        call = Call(submit)
        try:
            answer = call.result(seconds)
        except KeyboardInterrupt:
            notice("Waiting a moment for the id of the job being sent; Ctrl-C again leaves now.")
            with suppress(Exception):
                self._accept(job, call.result(GRACE))
            raise
        except SubmitRejectedError as error:
            job.trouble = describe(error)
            self.run.note(job, "unsent", reason=job.trouble)
            if isinstance(error, ServiceBusyError):
                raise
        except Exception as error:
            # Not finding it proves nothing so soon: the request may still be on its way.
            self.look_up(job)
            job.trouble = "" if job.state == "waiting" else f"Sending broke off: {describe(error)}"
        else:
            self._accept(job, answer)
        return job.state in ("waiting", "done")

    def _accept(self, job: JobEntry, answer: Any) -> None:
        if job.circuit is None:
            self._store_or_fail(job, answer)
        elif isinstance(answer, str) and answer:
            self.run.note(job, "submitted", id=answer)
        else:
            job.trouble = scrub(f"The backend gave {answer!r} in place of a job id.")

    def look_up(self, job: JobEntry) -> bool | None:
        """Ask the service for the job's tag, and adopt what it finds. None: it could not say."""
        if job.circuit is None:
            return None
        backend = self._link(job).backend
        try:
            found = Call(partial(backend.find, self.run.tag(job))).result(self.call_seconds)
        except Exception as error:
            job.trouble = describe(error)
            return None
        if found is not None:
            self.run.note(job, "submitted", id=found)
        return found is not None

    def trace(self, job: JobEntry) -> bool | None:
        """As `look_up`, but a miss counts only once a request on its way has had time to land."""
        found = self.look_up(job)
        wait = min(job.noted_at + SETTLING - time.time(), SETTLING)
        if found is False and wait > 0:
            time.sleep(wait)
            return self.look_up(job)
        return found

    def cancel(self, job: JobEntry) -> None:
        backend = self._link(job).backend
        with backend_errors("Cancelling"):
            Call(partial(backend.cancel, str(job.job_id))).result(self.call_seconds)
        with suppress(WriteError):  # a full disk must not leave the other jobs running
            self.run.write("cancel", job=job.number, id=job.job_id)

    def collect(self, jobs: Sequence[JobEntry], seconds: float) -> None:
        """Ask after each job once, and then again until all have ended or the time is up."""
        pending, strikes = list(jobs), Counter[int]()
        if not pending:
            return
        deadline, pause = time.monotonic() + seconds, _FIRST_PAUSE
        with progress("Waiting for jobs", len(pending)) as advance:
            for_sure = True  # the first round is never cut short while the service answers
            while pending:
                for job in tuple(pending):
                    left = deadline - time.monotonic()
                    if left <= 0 and not for_sure:
                        return
                    try:
                        settled = self._poll(job, min(max(left, GRACE), self._patience), strikes)
                    except NoAnswerError as error:
                        job.trouble, settled, for_sure = describe(error), False, False
                        self._patience = min(2 * self._patience, 1e6)  # it may be a long download
                    if settled:
                        pending.remove(job)
                        advance(1)
                if pending and seconds and not self._announced:
                    self._announced = True
                    notice(
                        f"Waiting up to {seconds:g} s for {counted(len(pending), 'job')}. "
                        "Ctrl-C loses nothing: 'qaa resume' goes on."
                    )
                if pending:
                    time.sleep(max(min(pause, deadline - time.monotonic()), 0))
                pause, for_sure = min(1.5 * pause, _LONGEST_PAUSE), False

    def ask_usage(self, jobs: Sequence[JobEntry]) -> None:
        """Record what ended jobs were billed. The counts are safe, so no fault here matters."""
        ended = [j for j in jobs if j.state in ("done", "failed") and j.is_remote and j.job_id]
        pauses = iter(USAGE_PAUSES)
        with suppress(Exception):
            for job in (job for job in ended if job.job_id not in job.billed):
                while isinstance(usage := self._usage(job), TransientError):
                    if (pause := next(pauses, None)) is None:
                        return
                    time.sleep(pause)
                if isinstance(usage, Usage):
                    self.run.note_usage(job, Usage(float(usage.amount), scrub(usage.unit)))

    def _usage(self, job: JobEntry) -> object:
        try:
            return Call(partial(self._link(job).backend.usage, job.job_id)).result(GRACE)
        except NoAnswerError:
            raise
        except TransientError as error:
            return error

    def _poll(self, job: JobEntry, seconds: float, strikes: Counter[int]) -> bool:
        """Whether there is no use in asking again."""
        link = self._link(job)
        try:
            reply = Call(partial(link.fetch, job, str(job.job_id))).result(seconds)
        except NoAnswerError:
            raise
        except JobFailedError as error:
            if job.state != "failed":
                self.run.note(job, "failed", reason=describe(error))
            return True
        except Exception as error:
            job.trouble = describe(error)
            if isinstance(error, TransientError):
                return False
            strikes[job.number] += 1
            return isinstance(error, QaaError) or strikes[job.number] >= _STRIKES
        job.trouble, strikes[job.number] = "", 0
        if reply is not None:
            self._store_or_fail(job, reply)
        elif job.state == "failed":  # it is alive after all, and must not be sent again
            self.run.note(job, "submitted")
        return reply is not None

    def _store_or_fail(self, job: JobEntry, reply: Any) -> None:
        try:
            self._store(job, reply)
        except BadCountsError as error:
            if job.state != "failed":  # it was paid for, so keep it for someone to mend
                self.run.note(job, "failed", reason=describe(error), reply=scrub(repr(reply)))

    def _store(self, job: JobEntry, reply: Any) -> None:
        circuit = job.circuit
        width = len(circuit.readout.masks) if circuit else job.owner.sweep.problem.qubits
        self.run.note(job, "counts", counts=checked_counts(reply, len(job.points), width))

    def _link(self, job: JobEntry) -> Link:
        return self.links.to(job.owner.sweep)
