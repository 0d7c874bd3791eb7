"""The one loop: it is asked to run plans, runs them, and tells the counts.

It owns the consent, the record, the budget, and replay after a crash. Who makes the plans, and what
is made of the counts, is no concern of it.
"""

import hashlib
import json
import math
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, is_dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from qaa_framework._jobs import _codec
from qaa_framework._jobs._consent import Consent, checked_consent, objection, obtain_consent
from qaa_framework._jobs._dispatch import Dispatcher
from qaa_framework._jobs._estimate import (
    Charge,
    Estimate,
    noise_caution,
    wait_text,
)
from qaa_framework._jobs._links import Links, total_quote
from qaa_framework._jobs._messages import counted, notice, resume_line, scrub
from qaa_framework._jobs._outcome import Outcome, outcome_of
from qaa_framework._jobs._record_file import RECORD_FILE, check_unused, record_folder
from qaa_framework._jobs._state import JobEntry, RunState, SweepEntry
from qaa_framework._jobs._sweep import Sweep, as_json, essence
from qaa_framework._model import Budget
from qaa_framework._support import ExecutionError, InputError, parse_number, whole_number
from qaa_framework.output import StrPath, progress

DEFAULT_PARENT = "qaa-runs"
_LONGEST_TIMEOUT = 30 * 86_400
_SAME_NUMBER = 1e-9
_COMMENTARY = ("label", "details", "warnings")


class JobsLeftError(ExecutionError):
    """Some jobs of a round have no result. The state of the run says why."""


class Loop:
    """First `agree` to an estimate. Then `send` what it priced, or `ask` within what it bounded."""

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
        self.links = Links(supplied, dry_run=dry_run)
        self.dispatcher = Dispatcher(run, self.links, min(seconds, _LONGEST_TIMEOUT))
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
        """For a run with no record yet."""
        seed = secrets.randbelow(2**31) if seed is None else whole_number("The seed", seed, 0)
        folder = None if out is None else record_folder(out)
        run = RunState(command, as_json(details), seed)
        return cls(run, yes, timeout, out=folder, dry_run=bool(dry_run))

    def charge(self, sweep: Sweep) -> Charge:
        return self.links.to(sweep).charge(sweep)

    def bound(self, longest: Sweep, circuits: int, rounds: int | None = None) -> Charge:
        """The most that so many circuits can cost, in so many rounds or else one at a time."""
        link, rounds = self.links.to(longest), max(1, min(rounds or circuits, circuits))
        size, larger = divmod(circuits, rounds)
        times = {size: rounds - larger, **({size + 1: larger} if larger else {})}
        parts = [link.charge(longest, link.shares(longest, points)) for points in times]
        jobs = sum(part.jobs * n for part, n in zip(parts, times.values(), strict=True))
        quote = total_quote([part.quote for part in parts], list(times.values()))
        totals = circuits, longest.shots * circuits, jobs, quote
        return Charge(longest, link.device, parts[0].circuit, *totals, at_most=True)

    def estimate(self, charges: Sequence[Charge], warnings: Sequence[str] = ()) -> Estimate:
        found: list[str | None] = [*warnings]
        for charge in charges:
            found += charge.sweep.problem.warnings
            found += [*charge.sweep.warnings, *map(scrub, charge.device.warnings)]
            found += [warning for plan in charge.sweep.plans for warning in plan.warnings]
            found.append(noise_caution(charge.circuit))
        if refusal := objection(self.yes, Estimate(tuple(charges))):  # so that a dry run tells
            found.append(f"This would be refused. {refusal}")
        return Estimate(tuple(charges), tuple(dict.fromkeys(filter(None, found))))

    def agree(self, estimate: Estimate) -> None:
        """Get consent for the whole bill, and start the record if there is to be one."""
        is_new = self.run.folder is None
        if not estimate.needs_consent:  # or else the bill says so
            _warn_of_wait(estimate)
        if not is_new:
            obtain_consent(self.yes, estimate)
        elif self.out or estimate.needs_consent:
            estimate = self._start(estimate)
        if estimate.needs_consent:
            self.run.write("consent", estimate=estimate.to_dict())
            if is_new:
                notice(f"Recording in {self.run.folder}")

    def _start(self, estimate: Estimate) -> Estimate:
        name = f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{self.run.run_id[:6]}"
        folder = self.out or Path(DEFAULT_PARENT, name).absolute()
        check_unused(folder)
        work = _digest(estimate)
        if estimate.needs_consent and (earlier := _earlier_record(folder.parent, work)):
            repeat = (
                f"The same work has a record in {earlier}. To finish or read that one, "
                f"and not pay again: {resume_line(earlier)}"
            )
            estimate = Estimate(estimate.charges, (*estimate.warnings, repeat))
        obtain_consent(self.yes, estimate)
        self.run.start(folder, work)
        return estimate

    def send(self, sweeps: Sequence[Sweep], *, is_trial: bool = False) -> None:
        """Record sweeps that were agreed to, and run them to the end."""
        run = self.run
        entries = [
            self.links.to(sweep).entry(
                sweep, (run.seed, index), is_trial=is_trial, kept=run.folder is not None
            )
            for index, sweep in enumerate(sweeps, len(run.sweeps))
        ]
        run.add(entries)
        self.finish(entries)

    def ask(self, asker: str, budget: Budget, sweep: Sweep, *, is_trial: bool) -> Outcome:
        """The next round of work that is planned as it goes. One on record is not bought again."""
        if self._failure is not None:  # an asker that catches errors must not spend on
            raise self._failure
        try:
            self._spend(asker, budget, sweep)
            if not self.is_replaying:
                self.send([sweep], is_trial=is_trial)
            elif _same_work(self.run.sweeps[self._rounds].sweep, sweep):
                self.finish([self.run.sweeps[self._rounds]])
            else:
                raise self._diverged(asker)
        except BaseException as error:
            self._failure = error
            raise
        self.links.to(sweep).forget(sweep)
        self._rounds += 1
        return outcome_of(self.run.sweeps[self._rounds - 1])

    @property
    def is_replaying(self) -> bool:
        """Whether the next round that is asked for is on record."""
        return self._rounds < len(self.run.sweeps)

    def end_rounds(self, asker: str) -> None:
        """Raise any error that the asker swallowed, and refuse a replay that ended early."""
        if self._failure is not None:
            raise self._failure
        if self.is_replaying:
            raise self._diverged(asker)

    def _spend(self, asker: str, budget: Budget, sweep: Sweep) -> None:
        self._circuits += len(sweep.plans)
        longest = max(plan.iterations for plan in sweep.plans)
        asked = Budget(self._circuits, sweep.shots, longest, self._rounds + 1)
        for name, allowed in asdict(budget).items():
            if allowed is not None and getattr(asked, name) > allowed:
                raise ExecutionError(
                    f"The {asker} asked for {getattr(asked, name):,} {name}, past its budget of "
                    f"{allowed:,}.",
                    "That was not run. This is a fault of its plugin.",
                )

    def _diverged(self, asker: str) -> ExecutionError:
        what = "trial" if self.run.sweeps[self._rounds].is_trial else "round"
        return ExecutionError(
            f"The {asker} did not ask again for {what} {self._rounds + 1} as it was recorded, so "
            "the run cannot go on from there.",
            "Nothing more was sent. Resume with the package versions that the record lists.",
        )

    def finish(self, entries: Sequence[SweepEntry]) -> None:
        """Send what is unsent, which must have been agreed to, and wait for every result."""
        jobs = [job for entry in entries for job in entry.jobs]
        unsent = [job for job in jobs if job.state == "unsent" and not job.is_blocked]
        unsent.sort(key=lambda job: job.is_remote)  # what is free fails first
        went_well = True
        with progress("Running jobs", len(unsent) if len(unsent) > 1 else None) as advance:
            for job in unsent:
                if not job.is_remote:
                    self.dispatcher.run_locally(job)
                elif not (went_well := self.dispatcher.send(job)):
                    break
                advance(1)
        waiting = [job for job in jobs if job.state == "waiting" and not job.is_blocked]
        self.dispatcher.collect(waiting, self.dispatcher.timeout if went_well else 0)
        if not any(job.trouble for job in waiting):  # a silent service gets no more of our time
            self.dispatcher.ask_usage(jobs)
        if any(job.state != "done" for job in jobs):
            raise JobsLeftError("Some jobs have no result.")


def _same_work(recorded: Sweep, asked: Sweep) -> bool:
    return _alike(*((sweep.shots, *map(essence, sweep.plans)) for sweep in (recorded, asked)))


def _alike(old: Any, new: Any) -> bool:
    """Equal, but for the last digits that another processor may give."""
    if is_dataclass(old) and type(old) is type(new):
        return _alike(tuple(vars(old).values()), tuple(vars(new).values()))
    if isinstance(old, tuple) and isinstance(new, tuple):
        return len(old) == len(new) and all(map(_alike, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_SAME_NUMBER)
    return bool(old == new)


def advice(run: RunState, jobs: Sequence[JobEntry]) -> str:
    """What the user can do about each kind of open job."""
    assert run.folder is not None
    states, parts = {job.state for job in jobs}, []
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
    return " ".join([*parts, f"To go on: {resume_line(run.folder)}"])


def _warn_of_wait(estimate: Estimate) -> None:
    """A long circuit can take minutes to emulate, and the report's warning comes after that."""
    if wait_text(estimate):
        known = (noise_caution(each.circuit) for each in estimate.charges if not each.at_most)
        notice(f"Running {estimate}. {next(filter(None, known), '')}".strip())


def _digest(estimate: Estimate) -> str:
    """Equal for two runs that would buy the same thing."""
    sweeps = [_codec.write_sweep(charge.sweep) for charge in estimate.charges]
    bought = [{key: sweep[key] for key in sweep if key not in _COMMENTARY} for sweep in sweeps]
    text = json.dumps(as_json(bought))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _earlier_record(parent: Path, work: str) -> Path | None:
    """Typing a command again after a crash is the likeliest way to pay twice."""
    with suppress(OSError):
        for folder in sorted(parent.iterdir(), reverse=True):
            with suppress(OSError), (folder / RECORD_FILE).open("rb") as file:
                if f'"work": "{work}"'.encode() in file.readline():
                    return folder
    return None
