"""Drives a run: gets consent, starts the record, runs the jobs and enforces the budget.

After a crash it replays recorded rounds instead of paying for them again. It neither makes plans
nor interprets counts.
"""

import math
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import asdict, is_dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from qaa_framework._jobs._batch import reduction_at
from qaa_framework._jobs._connections import ConnectionPool
from qaa_framework._jobs._dispatch import Dispatcher
from qaa_framework._jobs._messages import counted, notice, resume_command
from qaa_framework._jobs._outcome import Outcome, outcome_of
from qaa_framework._jobs._redaction import redact
from qaa_framework._jobs._sweep import Sweep, as_json, plan_key
from qaa_framework._jobs.billing._consent import (
    Consent,
    checked_consent,
    obtain_consent,
    reason_to_refuse,
)
from qaa_framework._jobs.billing._duplicate_work import find_earlier_record, work_digest
from qaa_framework._jobs.billing._estimate import (
    Charge,
    Estimate,
    emulation_time_text,
    noise_warning,
    total_quote,
)
from qaa_framework._jobs.records._codec import write_format_4
from qaa_framework._jobs.records._file import check_unused, record_folder
from qaa_framework._jobs.records._state import JobEntry, RunState, SweepEntry
from qaa_framework._model import Budget
from qaa_framework._support import (
    ExecutionError,
    InputError,
    check_time_limit,
    parse_number,
    whole_number,
)
from qaa_framework.output import StrPath, progress

DEFAULT_PARENT = "qaa-runs"
# Thirty days stand for "no timeout", because a thread cannot wait for an infinite number.
_LONGEST_TIMEOUT = 30 * 86_400
# The relative difference allowed between recorded and replayed angles. It is a judgement, meant to
# cover the rounding of another processor.
_REPLAY_TOLERANCE = 1e-9


class JobsLeftError(ExecutionError):
    """Some jobs of a round have no result. The state of the run says why."""


class Loop:
    """Prices and runs the work of one run.

    First call `agree` with an estimate. Then call `send` for sweeps that were priced exactly, or
    `run_round` for work that is planned as it goes, within an `upper_bound_charge`.
    """

    def __init__(
        self,
        run: RunState,
        yes: Consent,
        timeout: float,
        *,
        out: Path | None = None,
        supplied: Mapping[str, Any] | None = None,
        dry_run: bool = False,
    ) -> None:
        seconds = _LONGEST_TIMEOUT if timeout == math.inf else parse_number(timeout)
        if seconds < 0:
            raise InputError(f"The timeout cannot be {timeout!r}.", "Give seconds, 0 or more.")
        if out is not None:
            check_unused(out)
        self.run, self.yes, self.out = run, checked_consent(yes), out
        self.connections = ConnectionPool(supplied, dry_run=dry_run)
        self.dispatcher = Dispatcher(run, self.connections, min(seconds, _LONGEST_TIMEOUT))
        self._rounds = self._circuits = 0
        self._failure: BaseException | None = None

    @classmethod
    def new(
        cls,
        command: str | None,
        details: Mapping[str, Any],
        *,
        seed: int | None,
        yes: Consent,
        out: StrPath | None,
        timeout: float,
        dry_run: bool,
    ) -> Self:
        """Make the loop for a run that has no record yet."""
        seed = secrets.randbelow(2**31) if seed is None else whole_number("The seed", seed, 0)
        folder = None if out is None else record_folder(out)
        run = RunState(command, as_json(details), seed)
        return cls(run, yes, timeout, out=folder, dry_run=bool(dry_run))

    def charge(self, sweep: Sweep) -> Charge:
        return self.connections.connect(sweep).charge(sweep)

    def upper_bound_charge(
        self, longest: Sweep, circuits: int, rounds: int | None = None
    ) -> Charge:
        """The most that `circuits` circuits like `longest` can cost.

        They are spread evenly over `rounds` rounds, or by default sent one at a time.
        """
        connection, rounds = (
            self.connections.connect(longest),
            max(1, min(rounds or circuits, circuits)),
        )
        size, larger = divmod(circuits, rounds)
        times = {size: rounds - larger, **({size + 1: larger} if larger else {})}
        parts = [
            connection.charge(longest, connection.split_into_jobs(longest, points))
            for points in times
        ]
        jobs = sum(part.jobs * n for part, n in zip(parts, times.values(), strict=True))
        quote = total_quote([part.quote for part in parts], list(times.values()))
        totals = circuits, longest.shots * circuits, jobs, quote
        return Charge(
            longest, connection.device, parts[0].circuit, *totals, at_most=True, rounds=rounds
        )

    def estimate(self, charges: Sequence[Charge], warnings: Sequence[str] = ()) -> Estimate:
        """Make a bill of the charges, with every warning that bears on the user's consent."""
        found: list[str | None] = [*warnings]
        for charge in charges:
            found += charge.sweep.problem.warnings
            found += [*charge.sweep.warnings, *map(redact, charge.device.warnings)]
            found += [warning for plan in charge.sweep.plans for warning in plan.warnings]
            found.append(noise_warning(charge.circuit))
            if excused := self.connections.connect(charge.sweep).excused_refusal(charge.sweep):
                found.append(f"This was counted, but would not run on this machine. {excused}")
        if refusal := reason_to_refuse(
            self.yes, Estimate(tuple(charges))
        ):  # a dry run shows it too
            found.append(f"This would be refused. {refusal}")
        return Estimate(tuple(charges), tuple(dict.fromkeys(filter(None, found))))

    def agree(self, estimate: Estimate) -> None:
        """Get consent for the whole bill, and start the record if there is to be one."""
        is_new = self.run.folder is None
        if not estimate.needs_consent:  # or else the bill says so
            _warn_of_long_emulation(estimate)
        if not is_new:
            obtain_consent(self.yes, estimate)
        elif self.out or estimate.needs_consent:
            estimate = self._start(estimate)
        if estimate.needs_consent:
            self.run.write("consent", estimate=estimate.to_dict())
            if is_new:
                notice(f"Recording in {self.run.folder}")

    def _start(self, estimate: Estimate) -> Estimate:
        """Get consent and create the record. The estimate gains a warning if it is a repeat."""
        name = f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{self.run.run_id[:6]}"
        folder = self.out or Path(DEFAULT_PARENT, name).absolute()
        check_unused(folder)
        work = work_digest(estimate)
        if estimate.needs_consent and (earlier := find_earlier_record(folder.parent, work)):
            repeat = (
                f"The same work has a record in {earlier}. To finish or read that one, "
                f"and not pay again: {resume_command(earlier)}"
            )
            estimate = Estimate(estimate.charges, (*estimate.warnings, repeat))
        obtain_consent(self.yes, estimate)
        self.run.start(folder, work)
        return estimate

    def send(self, sweeps: Sequence[Sweep], *, is_trial: bool = False) -> None:
        """Record sweeps that were agreed to, and run them to the end."""
        run = self.run
        entries = [
            self.connections.connect(sweep).entry(
                sweep, (run.seed, index), is_trial=is_trial, is_recorded=run.folder is not None
            )
            for index, sweep in enumerate(sweeps, len(run.sweeps))
        ]
        run.add(entries)
        self.finish(entries)

    def run_round(self, requester: str, budget: Budget, sweep: Sweep, *, is_trial: bool) -> Outcome:
        """Run the next round of work that is planned as it goes, or replay it from the record.

        `requester` names the strategy or method in errors. A trial is a round that only tunes a
        plan.
        """
        self.raise_if_failed()
        try:
            self._check_budget(requester, budget, sweep)
            if not self.is_replaying:
                self.send([sweep], is_trial=is_trial)
            elif self.is_next_on_record(sweep):
                self.finish([self.run.sweeps[self._rounds]])
            else:
                raise self._replay_mismatch(requester)
        except BaseException as error:
            self._failure = error
            raise
        self.connections.connect(sweep).discard_program(sweep)
        self._rounds += 1
        return outcome_of(self.run.sweeps[self._rounds - 1])

    @property
    def is_replaying(self) -> bool:
        """Whether the next round that is asked for is on record."""
        return self._rounds < len(self.run.sweeps)

    def is_next_on_record(self, sweep: Sweep) -> bool:
        """Whether this is the work of the next recorded round. There must be one."""
        return _same_work(self.run.sweeps[self._rounds].sweep, sweep)

    def adopt_recorded_rounds(self) -> None:
        """Finish the recorded rounds without their being asked for, so that the next one is new."""
        self.finish(self.run.sweeps)
        self._rounds = len(self.run.sweeps)
        self._circuits = sum(len(entry.sweep.plans) for entry in self.run.sweeps)

    def raise_if_failed(self) -> None:
        """Raise a round's error again: a requester that catches errors must not go on spending."""
        if self._failure is not None:
            raise self._failure

    def abandon_failed_round(self) -> None:
        """Drop a round on this machine and its error, for a caller that asks for no more rounds."""
        if self.is_replaying:
            self.run.record_progress("abandoned", **write_format_4(sweep=self._rounds))
        self._failure = None

    def end_rounds(self, requester: str) -> None:
        """Raise any error that the requester swallowed, and refuse a replay that ended early."""
        self.raise_if_failed()
        if self.is_replaying:
            raise self._replay_mismatch(requester)

    def _check_budget(self, requester: str, budget: Budget, sweep: Sweep) -> None:
        """Add the round to the totals, and refuse it if it would pass the requester's budget."""
        self._circuits += len(sweep.plans)
        longest = max(plan.iterations for plan in sweep.plans)
        asked = Budget(self._circuits, sweep.shots, longest, self._rounds + 1)
        for name, allowed in asdict(budget).items():
            if allowed is not None and getattr(asked, name) > allowed:
                raise ExecutionError(
                    f"The {requester} asked for {getattr(asked, name):,} {name}, past its "
                    f"budget of {allowed:,}.",
                    "That was not run. This is a fault of its plugin.",
                )

    def _replay_mismatch(self, requester: str) -> ExecutionError:
        what = "trial" if self.run.sweeps[self._rounds].is_trial else "round"
        return ExecutionError(
            f"The {requester} did not ask again for {what} {self._rounds + 1} as it was "
            "recorded, so the run cannot go on from there.",
            "Nothing more was sent. Resume with the package versions that the record lists.",
        )

    def finish(self, entries: Sequence[SweepEntry]) -> None:
        """Send what is unsent, which must have been agreed to, and wait for every result."""
        jobs = [job for entry in entries for job in entry.jobs]
        unsent = [job for job in jobs if job.state == "unsent" and not job.is_blocked]
        unsent.sort(key=lambda job: job.is_remote)  # local jobs first: a fault there costs nothing
        went_well = True
        with progress("Running jobs", len(unsent) if len(unsent) > 1 else None) as advance:
            for job in unsent:
                if not job.is_remote:
                    check_time_limit()
                    self.dispatcher.run_locally(job)
                elif not (went_well := self.dispatcher.send(job)):
                    break
                advance(1)
        waiting = [job for job in jobs if job.state == "waiting" and not job.is_blocked]
        self.dispatcher.collect(waiting, self.dispatcher.timeout if went_well else 0)
        if not any(job.last_error for job in waiting):  # a silent service gets no more of our time
            self.dispatcher.collect_usage(jobs)
        if any(job.state != "done" for job in jobs):
            raise JobsLeftError("Some jobs have no result.")


def _same_work(recorded: Sweep, asked: Sweep) -> bool:
    def work(sweep: Sweep) -> tuple[Any, ...]:
        reductions = (reduction_at(sweep, point) for point in range(len(sweep.plans)))
        fixed_bits = [each and (each.held, tuple(each.kept)) for each in reductions]
        return sweep.shots, fixed_bits, *map(plan_key, sweep.plans)

    return _nearly_equal(work(recorded), work(asked))


def _nearly_equal(old: Any, new: Any) -> bool:
    """Compare nested values, allowing floats to differ in their last digits."""
    if is_dataclass(old) and type(old) is type(new):
        return _nearly_equal(tuple(vars(old).values()), tuple(vars(new).values()))
    if isinstance(old, tuple) and isinstance(new, tuple):
        return len(old) == len(new) and all(map(_nearly_equal, old, new))
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return old.keys() == new.keys() and all(_nearly_equal(old[key], new[key]) for key in old)
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_REPLAY_TOLERANCE)
    return bool(old == new)


def resume_advice(run: RunState, jobs: Sequence[JobEntry]) -> str:
    """Tell the user what to do about each kind of unfinished job."""
    assert run.folder is not None
    states = {job.state for job in jobs if not (job.plugin_fault and job.state == "waiting")}
    parts = []
    if any(job.plugin_fault for job in jobs):
        parts.append(
            "This is a fault of the plugin, and says nothing of the job. Once it is mended, "
            "resuming collects what was sent, and sends nothing twice."
        )
    if "waiting" in states:
        parts.append("Waiting jobs still run and are billed, unless you resume with --cancel.")
    if "failed" in states:
        parts.append("A failed job is sent, and paid for, again only with --retry-failed.")
    if unknown := [run.tag(job) for job in jobs if job.state == "unknown"]:
        more = f" and {counted(len(unknown) - 1, 'more job')}" if unknown[1:] else ""
        parts.append(
            f"Resuming looks for {unknown[0]}{more} by tag. If it cannot, look in your account: "
            f"add --attach {unknown[0]}=JOB_ID if it is there, or --resend {unknown[0]} if not."
        )
    return " ".join([*parts, f"To go on: {resume_command(run.folder)}"])


def _warn_of_long_emulation(estimate: Estimate) -> None:
    """Announce a long emulation and its noise warning now, since the report comes only after it."""
    if emulation_time_text(estimate):
        known = (noise_warning(each.circuit) for each in estimate.charges if not each.at_most)
        notice(f"Running {estimate}. {next(filter(None, known), '')}".strip())
