"""`Record`, the jobs and counts of a run that has just ended or is read back from its folder."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from qaa_framework._jobs import (
    Execution,
    JobEntry,
    JobState,
    Outcome,
    RunState,
    counted,
    outcome_of,
    record_folder,
    redact,
    resume_command,
)
from qaa_framework._problem import best_feasible, rank_samples
from qaa_framework._reports._check_report import recorded_check
from qaa_framework._reports._read_solution import solution_of
from qaa_framework._reports._result import Result
from qaa_framework._reports._solution import Solution
from qaa_framework._support import ExecutionError, InputError
from qaa_framework.backends import DeviceKind
from qaa_framework.output import StrPath
from qaa_framework.simulation import Prediction

STATE_LABELS: dict[JobState, str] = {
    "done": "done",
    "waiting": "waiting at the service",
    "unsent": "never sent",
    "unknown": "of unknown fate",
    "failed": "failed",
}


@dataclass(frozen=True)
class JobStatus:
    """One job of a record. `reason` says why it failed or was refused.

    `usage` is what the vendor says that it was billed over all attempts, by unit.
    """

    tag: str
    device: str
    kind: DeviceKind
    state: JobState
    job_id: str | None
    points: int
    shots: int
    reason: str
    usage: Mapping[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """All that a `Session` measured. `folder` is None if nothing was written.

    `outcomes` follow the sweeps, less any that an unfinished run has no counts for. `trials` are
    what a strategy measured while it planned. `warnings` include those of every outcome.
    `solution` is set if this is the record of a solve, whose rounds are the outcomes.
    """

    folder: Path | None
    command: str | None
    details: Mapping[str, Any]
    seed: int
    outcomes: tuple[Outcome, ...]
    trials: tuple[Outcome, ...]
    jobs: tuple[JobStatus, ...]
    is_complete: bool
    warnings: tuple[str, ...]
    solution: Solution | None = None
    _check: Mapping[str, Any] | None = field(default=None, kw_only=True)

    @property
    def status(self) -> str:
        """The jobs in a few words, such as "3 jobs: 2 done, 1 failed"."""
        states = Counter(job.state for job in self.jobs)
        parts = [f"{states[key]:,} {label}" for key, label in STATE_LABELS.items() if states[key]]
        return counted(len(self.jobs), "job") + (f": {', '.join(parts)}" if parts else "")

    def result(self) -> Result:
        """The `Result` of a run of one plan, as `run` returned it."""
        if self.solution:
            raise InputError("This is the record of a solve.", "Read its solution.")
        if not self.outcomes:
            raise InputError(f"There is no result yet ({self.status}).", "Resume the run.")
        outcome, *others = self.outcomes
        if others or len(outcome.sweep.plans) > 1:
            raise InputError("This record holds more than one plan.", "Read its outcomes.")
        sweep, device = outcome.sweep, outcome.device
        stored = sweep.details.get("prediction", {})
        known = {each.name: stored[each.name] for each in fields(Prediction) if each.name in stored}
        prediction = Prediction(**{**known, "warnings": tuple(stored.get("warnings", ()))})
        execution = Execution(
            str(sweep.backend),
            device.name,
            device.kind,
            redact(device.description),
            device.mitigation,
            self.seed,
            outcome.counts[0],
            None if self.folder is None else str(self.folder),
            outcome.job_ids,
            outcome.calibration,
            _totals_by_unit(each for job in self.jobs for each in job.usage.items()),
        )
        readings = outcome._readings[0] if self.details.get("correct_readout") else None
        check, warnings = None, list[str]()
        if self._check:
            best = best_feasible(rank_samples(sweep.problem, execution.counts))
            check, warnings = recorded_check(self._check, sweep.problem, best)
        figures = prediction, outcome.circuit, execution, (*self.warnings, *warnings), check
        plan, optimum = outcome.plans[0], sweep.details.get("optimum")
        return Result(sweep.problem, plan, *figures, _readings=readings, _optimum=optimum)

    def __repr__(self) -> str:
        return f"<Record{f' in {self.folder}' if self.folder else ''}: {self.status}>"


class UnfinishedError(ExecutionError):
    """A recorded run stopped short. `record` holds what there is, and `resume` can go on."""

    record: Record


def read_record(folder: StrPath) -> Record:
    """Read a record, finished or not. This needs no backend and changes nothing.

    Args:
        folder: The folder that holds it.

    Returns:
        All that was measured so far.

    Raises:
        InputError: There is no record, or it is damaged or of a later format.

    Examples:
        >>> _ = qaa.run(qaa.make_problem("linear"), out="my-run")
        >>> qaa.read_record("my-run").result().execution.shots
        10000
    """
    return record_of(RunState.replay(record_folder(folder)))


def record_of(run: RunState) -> Record:
    """The public, immutable view of a run's state, whether or not the run has finished."""
    measured = [e for e in run.sweeps if any(job.state == "done" for job in e.jobs)]
    outcomes = tuple(outcome_of(entry) for entry in measured if not entry.is_trial)
    jobs = tuple(_job_status(run, job) for job in run.jobs)
    is_complete = run.is_planned and all(job.state == "done" for job in jobs)
    warnings = [*run.warnings, *(text for outcome in outcomes for text in outcome.warnings)]
    sent = [job for job in run.jobs if job.job_id and job.state in ("done", "failed")]
    if 0 < (billed := sum(job.job_id in job.billed for job in sent)) < len(sent):
        warnings.append(f"The vendor gave the usage of only {billed:,} of {len(sent):,} jobs.")
    if run.folder and not is_complete:
        done = f"{sum(job.state == 'done' for job in jobs):,} of {counted(len(jobs), 'job')} done"
        why = done if run.is_planned else "it has more rounds to ask for"
        warnings.insert(
            0,
            f"The run is unfinished ({why}), so "
            f"any figures are partial. To go on: {resume_command(run.folder)}",
        )
    solution = solution_of(run) if run.solving else None
    if solution:
        solution = replace(solution, warnings=(*dict.fromkeys((*solution.warnings, *warnings)),))
    return Record(
        run.folder,
        run.command,
        run.details,
        run.seed,
        outcomes,
        tuple(outcome_of(entry) for entry in measured if entry.is_trial),
        jobs,
        is_complete,
        tuple(dict.fromkeys(warnings)),
        solution,
        _check=run.check,
    )


def _job_status(run: RunState, job: JobEntry) -> JobStatus:
    device, size = job.sweep_entry.device, (len(job.points), job.shots)
    usage = _totals_by_unit((each.unit, each.amount) for each in job.billed.values())
    return JobStatus(
        run.tag(job), device.name, device.kind, job.state, job.job_id, *size, job.reason, usage
    )


def _totals_by_unit(amounts: Iterable[tuple[str, float]]) -> dict[str, float]:
    totals: dict[str, float] = {}
    for unit, amount in amounts:
        totals[unit] = totals.get(unit, 0) + amount
    return totals
