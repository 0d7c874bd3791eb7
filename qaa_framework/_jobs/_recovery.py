"""Resumes a recorded run: finds out what became of its jobs, and prices those never sent."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial

from qaa_framework._jobs._circuit_check import computes_plans
from qaa_framework._jobs._loop import Loop, resume_advice
from qaa_framework._jobs._messages import counted
from qaa_framework._jobs._redaction import describe_error
from qaa_framework._jobs._sweep import BACKEND_OBJECT
from qaa_framework._jobs._timeouts import BackgroundCall
from qaa_framework._jobs.billing._estimate import Charge
from qaa_framework._jobs.records._file import WriteError
from qaa_framework._jobs.records._state import JobEntry, SweepEntry
from qaa_framework._support import ExecutionError, InputError, QaaError, component


class Recovery:
    """Brings the jobs of a replayed record up to date with the service. It submits nothing."""

    def __init__(self, loop: Loop) -> None:
        self.loop, self.run = loop, loop.run
        self.warnings = list(self.run.warnings)
        self._open_backends()

    def jobs(self, *states: str) -> list[JobEntry]:
        """The jobs in any of these states, except those that are blocked."""
        return [job for job in self.run.jobs if job.state in states and not job.is_blocked]

    def _open_backends(self) -> None:
        """Open each device that has work left. One that is gone does not hold up the others."""
        unfinished = [e for e in self.run.sweeps if any(job.state != "done" for job in e.jobs)]
        errors = []
        for entry in unfinished:
            try:
                self._open(entry)
            except QaaError as error:
                errors.append(error)
                self._block(entry.jobs, error)
        if errors and len(errors) == len(unfinished):
            raise errors[0]

    def _open(self, entry: SweepEntry) -> None:
        loop, recorded = self.loop, entry.device
        component("backend", entry.sweep.backend).load()  # a slow import is not a silent service
        opening = partial(loop.connections.connect, entry.sweep)
        connection = (
            BackgroundCall(opening).result(loop.dispatcher.call_seconds)
            if recorded.is_remote
            else opening()
        )
        connection.check_is_recorded_device(recorded, runs_circuits=bool(entry.circuit))

    def _block(self, jobs: list[JobEntry], error: QaaError) -> None:
        """Leave these jobs alone for the rest of this process, and warn of the reason."""
        for job in jobs:
            job.last_error, job.is_blocked = describe_error(error), True
        self.warnings.append(describe_error(error))

    def prepare(
        self, retry_failed: bool, attach: Mapping[str, str], resend: Collection[str]
    ) -> list[Charge]:
        """Update the jobs with requests that cost nothing, and price what is left to send.

        The arguments are those of `resume`.
        """
        again = [
            self._job_with_tag(tag) for tag in ([resend] if isinstance(resend, str) else resend)
        ]
        for job, job_id in [(self._job_with_tag(tag), job_id) for tag, job_id in attach.items()]:
            self._attach(job, job_id)
        lost = self.locate()
        # A job that failed is asked after once more: it may have been read wrongly, or recovered.
        sent = [job for job in self.jobs("waiting", "failed") if job.job_id]
        self.loop.dispatcher.collect(sent, 0)
        for job in dict.fromkeys([*again, *(self.jobs("failed") if retry_failed else ())]):
            if job.state == "waiting" and not job.last_error:
                raise InputError(
                    f"The job {self.run.tag(job)} is alive at the service, as {job.job_id}.",
                    "Leave out --resend and wait for it, or cancel it first.",
                )
            if job.state != "done":
                # A job with no id keeps its tag, by which a service may recognise a repeat.
                job.attempt += job.state in ("waiting", "failed")
                job.state, job.job_id = "unsent", None
        if lost:
            self.warnings.append(
                f"The service has no trace of {counted(lost, 'job')} whose sending broke off, "
                "so that work counts as never sent."
            )
        if stuck := self.jobs("unknown", "failed"):
            self.warnings.append(
                f"This leaves out {counted(len(stuck), 'job')}. {resume_advice(self.run, stuck)}"
            )
        return [charge for entry in self.run.sweeps if (charge := self._charge(entry))]

    def _job_with_tag(self, tag: str) -> JobEntry:
        jobs = {self.run.tag(job): job for job in self.run.jobs if job.state != "done"}
        if tag not in jobs:
            raise InputError(f"No unfinished job has the tag {tag!r}.", "'qaa show' lists them.")
        return jobs[tag]

    def _attach(self, job: JobEntry, job_id: str) -> None:
        """Record an id that the user found for a job."""
        if not (job.is_remote and job.circuit and isinstance(job_id, str) and job_id.strip()):
            raise InputError(f"Cannot attach {job_id!r} to {self.run.tag(job)}.")
        job_id = job_id.strip()
        for other in self.run.jobs:
            if other is not job and other.job_id == job_id:
                raise InputError(f"The id {job_id} is that of {self.run.tag(other)}.")
        job.caveat = f"The id of the job {self.run.tag(job)} was given by hand, as {job_id}."
        self.run.record_job_event(job, "submitted", id=job_id)

    def locate(self) -> int:
        """Look up by tag the jobs that may have been sent, and return how many never arrived."""
        dispatcher, lost = self.loop.dispatcher, 0
        unreachable: set[SweepEntry] = set()
        unsent = self.jobs("unsent")
        for job in self.jobs("unknown"):
            if not job.is_remote:
                job.state = "unsent"
            elif job.sweep_entry not in unreachable:
                found = dispatcher.look_up_after_delay(job)
                if found is None:
                    unreachable.add(job.sweep_entry)
                elif not found:
                    lost += 1
                    self.run.record_job_event(
                        job, "unsent", reason="The service has no job with this tag."
                    )
        # Jobs go in order, so if a copy of this record went further, it sent the next one too.
        for job in (job for job in unsent if job.is_remote and job.sweep_entry not in unreachable):
            job.caveat = (
                "The service held jobs that this copy of the record never sent. They are decoded "
                "as the circuit was first compiled."
            )
            if not dispatcher.look_up(job):
                job.caveat = job.last_error = ""
                break
        return lost

    def cancel(self) -> int:
        """Cancel waiting jobs and collect finished ones. Return how many may still be running."""
        with suppress(WriteError):
            self.locate()
        waiting = self.jobs("waiting")
        for job in waiting:  # before any download, since each moment may start another job
            try:
                self.loop.dispatcher.cancel(job)
            except QaaError as error:
                job.reason, job.is_blocked = describe_error(error), True
        self.loop.dispatcher.collect(waiting, 0)
        return sum(
            job.state == "unknown" or (job.state == "waiting" and job.is_blocked)
            for job in self.run.jobs
        )

    def _charge(self, entry: SweepEntry) -> Charge | None:
        """The price of the sweep's unsent jobs, or None if there are none that can be sent."""
        jobs = [job for job in entry.jobs if job.state == "unsent" and not job.is_blocked]
        if not jobs:
            return None
        try:
            self._recompile(entry, jobs)
            slices = [(job.points, job.shots) for job in jobs]
            return self.loop.connections.connect(entry.sweep).charge(entry.sweep, slices)
        except WriteError:
            raise
        except QaaError as error:
            self._block(jobs, error)
            return None

    def _recompile(self, entry: SweepEntry, jobs: list[JobEntry]) -> None:
        """Compile the sweep again, and refuse it if it would not run what the record describes."""
        connection, name = self.loop.connections.connect(entry.sweep), entry.device.name
        caveat = self._mitigation_caveat(entry, connection.device.mitigation)
        connection.split_into_jobs(
            entry.sweep, len(entry.sweep.plans)
        )  # it may refuse now what it took before
        program, fresh = connection.program(entry.sweep), connection.recorded_circuit(entry.sweep)
        if program is None or fresh is None or entry.circuit is None:
            return
        recalibrated = fresh.calibration != entry.circuit.calibration
        differs = fresh.fingerprint != entry.circuit.fingerprint
        for job in jobs:
            job.recompiled, job.caveat = fresh if differs or recalibrated else None, caveat
        if not differs:
            return
        verdict = computes_plans(program, entry.sweep, [p for job in jobs for p in job.points])
        if verdict is False:
            raise _changed_error(f"The circuit for {name} no longer computes the recorded plans")
        gates = [each.summary["two_qubit_gates"] for each in (fresh, entry.circuit)]
        check = "a noiseless simulation shows that it computes the recorded plans"
        if verdict is None:
            check = "it was built from the recorded plans, but cannot be checked by simulation"
        self.warnings.append(
            f"The circuit for {name} compiles differently now ({gates[0]:,} two-qubit gates, "
            f"against {gates[1]:,}); {check}."
        )

    def _mitigation_caveat(self, entry: SweepEntry, applied: str | None) -> str:
        """Refuse other mitigation than the record names, or warn of what it may have missed.

        Older records name none for any Qiskit object, whatever the object applied.
        """
        name = entry.device.name
        if applied == entry.device.mitigation:
            return ""
        if entry.device.mitigation or BACKEND_OBJECT not in entry.sweep.options:
            raise _changed_error(f"{name} no longer applies the recorded mitigation")
        caveat = f"The record names no mitigation, but on resuming that of {name} is: {applied}."
        self.warnings.append(caveat)
        return caveat


def _changed_error(what: str) -> ExecutionError:
    return ExecutionError(
        f"{what}, so it is not sent.",
        "Resume with the package versions that the record lists, and with the same backend object "
        "if it had one.",
    )
