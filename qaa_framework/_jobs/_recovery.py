"""Finds out what became of a recorded run's jobs, and prices those that were never sent."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial

from qaa_framework._jobs._calls import Call
from qaa_framework._jobs._estimate import Charge
from qaa_framework._jobs._loop import Loop, advice
from qaa_framework._jobs._messages import counted, describe
from qaa_framework._jobs._recheck import computes_plans
from qaa_framework._jobs._record_file import WriteError
from qaa_framework._jobs._state import JobEntry, SweepEntry
from qaa_framework._support import ExecutionError, InputError, QaaError, component


class Recovery:
    def __init__(self, loop: Loop) -> None:
        self.loop, self.run = loop, loop.run
        self.warnings = list(self.run.warnings)
        self._connect()

    def jobs(self, *states: str) -> list[JobEntry]:
        return [job for job in self.run.jobs if job.state in states and not job.is_blocked]

    def _connect(self) -> None:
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
        loop, then = self.loop, entry.device
        component("backend", entry.sweep.backend).load()  # a slow import is not a silent service
        opening = partial(loop.links.to, entry.sweep)
        link = Call(opening).result(loop.dispatcher.call_seconds) if then.is_remote else opening()
        now = link.device
        if (now.name, now.kind, link.runs_circuits) != (then.name, then.kind, bool(entry.circuit)):
            raise InputError(
                f"The run began on {then.name} ({then.kind}), but the backend now opens "
                f"{now.name} ({now.kind}).",
                "Resume with the package versions that the record lists.",
            )

    def _block(self, jobs: list[JobEntry], error: QaaError) -> None:
        for job in jobs:
            job.trouble, job.is_blocked = describe(error), True
        self.warnings.append(describe(error))

    def prepare(
        self, retry_failed: bool, attach: Mapping[str, str], resend: Collection[str]
    ) -> list[Charge]:
        """Learn all that is free to learn, and price what is then left to send."""
        again = [self._tagged(tag) for tag in ([resend] if isinstance(resend, str) else resend)]
        for job, job_id in [(self._tagged(tag), job_id) for tag, job_id in attach.items()]:
            self._attach(job, job_id)
        lost = self.locate()
        # A job that failed is asked after once more: it may have been read wrongly, or recovered.
        sent = [job for job in self.jobs("waiting", "failed") if job.job_id]
        self.loop.dispatcher.collect(sent, 0)
        for job in dict.fromkeys([*again, *(self.jobs("failed") if retry_failed else ())]):
            if job.state == "waiting" and not job.trouble:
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
                f"This leaves out {counted(len(stuck), 'job')}. {advice(self.run, stuck)}"
            )
        return [charge for entry in self.run.sweeps if (charge := self._charge(entry))]

    def _tagged(self, tag: str) -> JobEntry:
        jobs = {self.run.tag(job): job for job in self.run.jobs if job.state != "done"}
        if tag not in jobs:
            raise InputError(f"No unfinished job has the tag {tag!r}.", "'qaa show' lists them.")
        return jobs[tag]

    def _attach(self, job: JobEntry, job_id: str) -> None:
        if not (job.is_remote and job.circuit and isinstance(job_id, str) and job_id.strip()):
            raise InputError(f"Cannot attach {job_id!r} to {self.run.tag(job)}.")
        job_id = job_id.strip()
        for other in self.run.jobs:
            if other is not job and other.job_id == job_id:
                raise InputError(f"The id {job_id} is that of {self.run.tag(other)}.")
        job.caveat = f"The id of the job {self.run.tag(job)} was given by hand, as {job_id}."
        self.run.note(job, "submitted", id=job_id)

    def locate(self) -> int:
        """Settle the fate of jobs by their tags. Returns how many proved never to have arrived."""
        dispatcher, lost = self.loop.dispatcher, 0
        silent: set[SweepEntry] = set()
        unsent = self.jobs("unsent")
        for job in self.jobs("unknown"):
            if not job.is_remote:
                job.state = "unsent"
            elif job.owner not in silent:
                found = dispatcher.trace(job)
                if found is None:
                    silent.add(job.owner)
                elif not found:
                    lost += 1
                    self.run.note(job, "unsent", reason="The service has no job with this tag.")
        # Jobs go in order, so if a copy of this record went further, it sent the next one too.
        for job in (job for job in unsent if job.is_remote and job.owner not in silent):
            job.caveat = (
                "The service held jobs that this copy of the record never sent. They are decoded "
                "as the circuit was first compiled."
            )
            if not dispatcher.look_up(job):
                job.caveat = job.trouble = ""
                break
        return lost

    def cancel(self) -> int:
        """Cancel what waits, and keep what is in. Returns how many jobs may still be running."""
        with suppress(WriteError):
            self.locate()
        waiting = self.jobs("waiting")
        for job in waiting:  # before any download, since each moment may start another job
            try:
                self.loop.dispatcher.cancel(job)
            except QaaError as error:
                job.reason, job.is_blocked = describe(error), True
        self.loop.dispatcher.collect(waiting, 0)
        return sum(
            job.state == "unknown" or (job.state == "waiting" and job.is_blocked)
            for job in self.run.jobs
        )

    def _charge(self, entry: SweepEntry) -> Charge | None:
        jobs = [job for job in entry.jobs if job.state == "unsent" and not job.is_blocked]
        if not jobs:
            return None
        try:
            self._recompile(entry, jobs)
            shares = [(job.points, job.shots) for job in jobs]
            return self.loop.links.to(entry.sweep).charge(entry.sweep, shares)
        except WriteError:
            raise
        except QaaError as error:
            self._block(jobs, error)
            return None

    def _recompile(self, entry: SweepEntry, jobs: list[JobEntry]) -> None:
        link, name = self.loop.links.to(entry.sweep), entry.device.name
        if link.device.mitigation != entry.device.mitigation:
            raise _changed(f"{name} no longer applies the recorded mitigation")
        link.shares(entry.sweep, len(entry.sweep.plans))  # it may refuse now what it took before
        program, fresh = link.program(entry.sweep), link.recorded(entry.sweep)
        if program is None or fresh is None or entry.circuit is None:
            return
        recalibrated = fresh.calibration != entry.circuit.calibration
        differs = fresh.fingerprint != entry.circuit.fingerprint
        for job in jobs:
            job.recompiled, job.caveat = fresh if differs or recalibrated else None, ""
        if not differs:
            return
        verdict = computes_plans(program, entry.sweep, [p for job in jobs for p in job.points])
        if verdict is False:
            raise _changed(f"The circuit for {name} no longer computes the recorded plans")
        gates = [each.summary["two_qubit_gates"] for each in (fresh, entry.circuit)]
        check = "a noiseless simulation shows that it computes the recorded plans"
        if verdict is None:
            check = "it was built from the recorded plans, but cannot be checked by simulation"
        self.warnings.append(
            f"The circuit for {name} compiles differently now ({gates[0]:,} two-qubit gates, "
            f"against {gates[1]:,}); {check}."
        )


def _changed(what: str) -> ExecutionError:
    return ExecutionError(
        f"{what}, so it is not sent.", "Resume with the package versions that the record lists."
    )
