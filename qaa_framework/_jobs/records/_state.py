"""Tracks the state of a run and its jobs by applying the events of its record (event sourcing).

A live run and a record that is read back go through the same events.
"""

from __future__ import annotations

import json
import platform
import secrets
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from qaa_framework._jobs._messages import notice
from qaa_framework._jobs._sweep import Sweep
from qaa_framework._jobs.records import _codec
from qaa_framework._jobs.records._file import (
    DamagedLine,
    Event,
    RecordFile,
    WriteError,
    damaged,
    never_started,
    read_events,
)
from qaa_framework._problem import Problem
from qaa_framework._support import DISTRIBUTION, Counts, QaaError, registry
from qaa_framework.backends import Calibration, Device, Usage
from qaa_framework.circuits import Readout

JobState = Literal["unsent", "unknown", "waiting", "failed", "done"]
# The state in which each kind of event leaves a job. An "intent" is written just before a job is
# submitted, so a record that ends there cannot say whether the service has it.
_STATE_AFTER: dict[str, JobState] = {
    "intent": "unknown",
    "unsent": "unsent",
    "submitted": "waiting",
    "failed": "failed",
    "counts": "done",
}


@dataclass(frozen=True, eq=False)
class RecordedCircuit:
    """What a record keeps of a circuit: enough to recognise it, report it and decode its counts.

    That of a batch has the figures of its longest circuit, and `parts` has each plan's own.
    """

    fingerprint: str
    readout: Readout
    measured: tuple[int, ...]
    summary: Mapping[str, Any]
    calibration: Calibration | None = None
    parts: tuple[RecordedCircuit, ...] = ()

    def at(self, point: int) -> RecordedCircuit:
        """The circuit of one of the sweep's plans."""
        return self.parts[point] if self.parts else self

    def to_json(self) -> Event:
        return {
            "fingerprint": self.fingerprint,
            "readout": {"masks": self.readout.masks, "flips": self.readout.flips},
            "measured": self.measured,
            "summary": self.summary,
            **_codec.write_format_2(calibration=self.calibration and asdict(self.calibration)),
            **_codec.write_format_4(parts=[part.to_json() for part in self.parts] or None),
        }

    @classmethod
    def from_json(cls, data: Event | None) -> RecordedCircuit | None:
        if data is None:
            return None
        readout = Readout(tuple(data["readout"]["masks"]), data["readout"]["flips"])
        calibration = None
        if stored := _codec.read_format_2(data).get("calibration"):
            errors = tuple((up, down) for up, down in stored["readout"])
            calibration = Calibration(stored["source"], stored["gates"], errors)
        measured = tuple(data["measured"])
        stored_parts = _codec.read_format_4(data).get("parts", ())
        parts = tuple(filter(None, map(cls.from_json, stored_parts)))
        return cls(data["fingerprint"], readout, measured, data["summary"], calibration, parts)


@dataclass(eq=False)
class SweepEntry:
    """A sweep in a run, with its device and jobs. A trial is a sweep that only tunes a plan."""

    sweep: Sweep
    device: Device
    circuit: RecordedCircuit | None
    is_trial: bool
    jobs: list[JobEntry] = field(default_factory=list)


@dataclass(eq=False)
class JobEntry:
    """One job, which takes `shots` shots at each of some `points` of a sweep.

    `reason` says why it failed or was not sent, and `caveat` is a warning to show with its counts;
    both are recorded. `last_error`, `plugin_fault` and `is_blocked` last only for this process,
    which leaves a blocked job alone. `recompiled` is the circuit of a resumed run, if that differs
    from the sweep's.
    `billed` is keyed by the service's id, since each attempt has a bill of its own.
    """

    sweep_entry: SweepEntry
    points: range
    shots: int
    seed: int
    number: int = 0
    state: JobState = "unsent"
    attempt: int = 0
    job_id: str | None = None
    recompiled: RecordedCircuit | None = None
    raw_counts: Sequence[Counts] = ()
    reason: str = ""
    caveat: str = ""
    last_error: str = ""
    plugin_fault: str = ""
    is_blocked: bool = False
    recorded_at: float = 0.0
    billed: dict[str, Usage] = field(default_factory=dict)

    @property
    def circuit(self) -> RecordedCircuit | None:
        return self.recompiled or self.sweep_entry.circuit

    @property
    def is_remote(self) -> bool:
        return self.sweep_entry.device.is_remote


class RunState:
    """Everything known about one run, written through to `file` while there is one."""

    def __init__(self, command: str | None, details: Mapping[str, Any], seed: int) -> None:
        self.command, self.details, self.seed = command, details, seed
        self.run_id = secrets.token_hex(6)
        self.folder: Path | None = None
        self.file: RecordFile | None = None
        self.tuning: Event | None = None
        self.solving: Event | None = None
        self.rounds: dict[int, Event] = {}
        self.stopped: Event | None = None
        self.check: Event | None = None
        self.control: Event | None = None
        self.sweeps: list[SweepEntry] = []
        self.jobs: list[JobEntry] = []
        self.warnings: list[str] = []

    @property
    def is_planned(self) -> bool:
        """Whether all the work is described, so that no strategy or method has more to ask for."""
        if self.solving:
            return self.stopped is not None
        return any(not entry.is_trial for entry in self.sweeps)

    def tag(self, job: JobEntry) -> str:
        """The name that is sent with this attempt at the job, by which the service can find it."""
        return f"qaa-{self.run_id}-{job.number}" + (f"r{job.attempt}" if job.attempt else "")

    def start(self, folder: Path, work: str) -> None:
        self.file, self.folder = RecordFile(folder, new=True), folder
        header = {"id": self.run_id, "command": self.command, "details": self.details}
        self.write("run", format=1, **header, seed=self.seed, work=work, versions=versions())

    def reopen(self, file: RecordFile) -> None:
        self.file = file
        with suppress(WriteError):  # the next line will fail too, but cancelling needs none
            self.write("resumed", versions=versions())

    def close(self) -> None:
        if self.file is not None:
            self.file.close()
        self.file = None

    def write(self, kind: str, **fields: Any) -> None:
        if self.file is not None:
            self.file.append({"event": kind, **fields})

    def record_progress(self, kind: str, **fields: Any) -> None:
        """Record a step of a tuning or a solve. A round that is replayed is not written again."""
        if fields.get("round") not in self.rounds:
            self.write(kind, **fields)
            self._replay({"event": kind, **fields})

    def add(self, entries: Sequence[SweepEntry]) -> None:
        """Record sweeps in a single line, so that a crash cannot leave only some of them."""
        if self.file is not None:
            sweeps = [_write_entry(entry) for entry in entries]
            self.write("sweeps", first_job=len(self.jobs), sweeps=sweeps)
        self._add_entries(entries)

    def _add_entries(self, entries: Sequence[SweepEntry]) -> None:
        self.sweeps += entries
        for job in (job for entry in entries for job in entry.jobs):
            job.number = len(self.jobs)
            self.jobs.append(job)

    def record_job_event(self, job: JobEntry, kind: str, **details: Any) -> None:
        """Record an event and apply it to the job.

        Each line repeats all that is known of the job, so that none depends on the one before.
        """
        event = {"job": job.number, "tag": self.tag(job), "attempt": job.attempt}
        if job.job_id and job.is_remote and kind not in ("intent", "unsent"):
            event["id"] = job.job_id
        if job.recompiled:
            event["recompiled"] = job.recompiled.to_json()
        if job.caveat:
            event["caveat"] = job.caveat
        event.update(details)
        try:
            self.write(kind, **event)
        except WriteError:
            if kind == "intent":
                raise  # and so the job is never sent
            if job.is_remote:
                notice(f"Not saved, so keep this line: {json.dumps({'event': kind, **event})}")
            self._apply(kind, event)
            raise
        self._apply(kind, event)

    def record_usage(self, job: JobEntry, usage: Usage) -> None:
        self.write("usage", job=job.number, id=job.job_id, **_codec.write_format_2(**asdict(usage)))
        job.billed[str(job.job_id)] = usage

    def _apply(self, kind: str, event: Event) -> None:
        job = self.jobs[event["job"]]
        job.state, job.attempt, job.job_id = _STATE_AFTER[kind], event["attempt"], event.get("id")
        job.recompiled = RecordedCircuit.from_json(event.get("recompiled"))
        job.recorded_at = (
            datetime.fromisoformat(event["time"]).timestamp() if "time" in event else 0
        )
        job.raw_counts = event.get("counts", ())
        job.reason, job.caveat = event.get("reason", ""), event.get("caveat", "")

    @classmethod
    def replay(cls, folder: Path, events: Sequence[Event | DamagedLine] | None = None) -> RunState:
        """Rebuild a run from its events, which by default are read from `folder`."""
        events = read_events(folder) if events is None else events
        run = cls(None, {}, 0)
        run.folder, damaged_lines = folder, []
        try:
            for event in events:
                if isinstance(event, DamagedLine):
                    damaged_lines.append(str(event.line))
                    run._mark_unsent_as_unknown()
                else:
                    run._replay(event)
        except (LookupError, TypeError, ValueError, AttributeError, QaaError):
            why = (
                f"line {damaged_lines[-1]} described the work"
                if damaged_lines
                else "its lines do not fit together"
            )
            raise damaged(folder, why) from None
        if not (run.sweeps or run.tuning or run.solving):
            raise (
                damaged(folder, f"line {damaged_lines[0]} is unreadable")
                if damaged_lines
                else never_started(folder)
            )
        if run.rounds and not run.solving:
            raise damaged(folder, "the line that described the work is lost")
        if damaged_lines:
            run.warnings.append(
                f"The record is damaged at line {', '.join(dict.fromkeys(damaged_lines))}; "
                "what stood there was not used."
            )
        return run

    def _mark_unsent_as_unknown(self) -> None:
        """A lost line may have been the intent to send any unsent or failed job."""
        for job in self.jobs:
            if job.state in ("unsent", "failed"):
                job.attempt += job.state == "failed"
                job.state, job.job_id = "unknown", None

    def _replay(self, event: Event) -> None:
        kind = event["event"]
        if kind == "run":
            self.run_id, self.command = event["id"], event["command"]
            self.details, self.seed = event["details"], event["seed"]
        elif kind in ("tuning", "solving", "stopped", "check", "control"):
            setattr(self, kind, event)
        elif kind == "round":
            self.rounds[event["round"]] = event
        elif kind == "sweeps":
            if event["first_job"] != len(self.jobs):
                raise LookupError
            self._add_entries([self._read_entry(data) for data in event["sweeps"]])
        elif kind == "abandoned":
            dropped = self.sweeps.pop(_codec.read_format_4(event)["sweep"])
            del self.jobs[dropped.jobs[0].number :]
        elif kind == "usage":
            billed = _codec.read_format_2(event)
            self.jobs[event["job"]].billed[event["id"]] = Usage(billed["amount"], billed["unit"])
        elif kind in _STATE_AFTER:
            self._apply(kind, event)

    @cached_property
    def _solved_problem(self) -> Problem:
        return _codec.read_problem(_codec.read_format_2(self.solving or {})["template"]["problem"])

    def _read_entry(self, data: Event) -> SweepEntry:
        is_batch = "problem" not in data
        sweep = (
            _codec.read_batch(data, self._solved_problem) if is_batch else _codec.read_sweep(data)
        )
        device = _codec.read_device(data["ran_on"])
        entry = SweepEntry(sweep, device, RecordedCircuit.from_json(data["circuit"]), data["trial"])
        for job in data["jobs"]:
            points = range(job["first"], job["first"] + job["points"])
            entry.jobs.append(JobEntry(entry, points, job["shots"], job["seed"]))
        return entry


def _write_entry(entry: SweepEntry) -> Event:
    jobs = [
        {"first": job.points.start, "points": len(job.points), "shots": job.shots, "seed": job.seed}
        for job in entry.jobs
    ]
    return {
        **_codec.write_sweep(entry.sweep),
        "trial": entry.is_trial,
        "ran_on": _codec.write_device(entry.device),
        "circuit": entry.circuit.to_json() if entry.circuit else None,
        "jobs": jobs,
    }


def versions() -> dict[str, str]:
    """The versions of Python, of every plugin, and of the packages that have been imported."""
    imported = {name.partition(".")[0] for name in tuple(sys.modules)} - sys.stdlib_module_names
    names = {DISTRIBUTION, *(entry.origin.distribution for entry in registry().entries)}
    found = {}
    for package in metadata.distributions():
        paths = (package.read_text("RECORD") or "").splitlines()
        if not imported.isdisjoint(path.partition("/")[0] for path in paths):
            found[str(package.name)] = package.version
    for name in names - set(found):
        for package in metadata.distributions(name=name):
            found[name] = package.version
    return {"python": platform.python_version(), **dict(sorted(found.items()))}
