"""Merges the counts of a sweep's jobs into one result, with the device that produced them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from qaa_framework._jobs._batch import problem_at
from qaa_framework._jobs._messages import counted
from qaa_framework._jobs._readout_correction import Readings
from qaa_framework._jobs._redaction import redact
from qaa_framework._jobs._sweep import Sweep, as_json
from qaa_framework._jobs.records._state import RecordedCircuit, SweepEntry
from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._support import Counts
from qaa_framework.backends import Calibration, Device, DeviceKind


@dataclass(frozen=True)
class Execution:
    """Counts, and what produced them. `shots` is the number that came back.

    `record` is the folder of the run's record, and `job_ids` are those of a cloud service.
    `calibration` is the device's when the circuit was compiled. `usage` is what the vendor says
    that the whole run was billed, trials included, by unit. A solve's `counts` leave out the shots
    of sub-problems if, as whole strings, they would fill over two megabytes.
    """

    backend: str
    device: str
    kind: DeviceKind
    description: str
    mitigation: str | None
    seed: int
    counts: Counts = field(repr=False)
    record: str | None = None
    job_ids: tuple[str, ...] = ()
    calibration: Calibration | None = field(default=None, repr=False)
    usage: Mapping[str, float] = field(default_factory=dict, repr=False)
    _shots_left_out: int = field(default=0, repr=False, kw_only=True)

    @property
    def shots(self) -> int:
        return sum(self.counts.values()) + self._shots_left_out

    def to_dict(self) -> dict[str, Any]:
        keys = ("backend", "device", "kind", "description", "mitigation", "seed", "shots", "counts")
        known = {key: getattr(self, key) for key in keys}
        return {
            **known,
            "record": self.record,
            "job_ids": list(self.job_ids),
            "calibration": _calibration_json(self.calibration),
            "usage": dict(self.usage),
        }


def _calibration_json(calibration: Calibration | None) -> Any:
    return as_json(calibration and asdict(calibration))


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The `counts` of each of `plans`, in the user's bit order. Divide each by its own sum.

    `plans` are those of the sweep, less any that an unfinished run has not measured. `circuit` is
    `Program.to_dict()`, or None if no circuit was run. In a round that is a batch, it is the
    longest circuit's, and each plan's counts are in the bits of its own entry of `problems`.
    """

    sweep: Sweep
    plans: tuple[Plan, ...]
    counts: tuple[Counts, ...]
    device: Device
    circuit: Mapping[str, Any] | None
    job_ids: tuple[str, ...]
    warnings: tuple[str, ...]
    calibration: Calibration | None = None
    _readings: tuple[Readings, ...] = ()
    # The place of each plan in the sweep, and the figures of its own circuit.
    _points: tuple[int, ...] = field(default=(), kw_only=True)
    _circuits: tuple[Mapping[str, Any], ...] = field(default=(), kw_only=True)

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The problem of each plan: that of the sweep, or in a batch one with fixed bits."""
        points = self._points or range(len(self.plans))
        return tuple(problem_at(self.sweep, point) for point in points)

    @property
    def shots(self) -> int:
        """All that came back, over all the points."""
        return sum(sum(counts.values()) for counts in self.counts)

    def to_dict(self) -> dict[str, Any]:
        return {
            "backend": self.sweep.backend,
            "device": self.device.name,
            "kind": self.device.kind,
            "description": redact(self.device.description),
            "mitigation": self.device.mitigation,
            "points": len(self.plans),
            "shots": self.shots,
            "counts": list(self.counts),
            "job_ids": list(self.job_ids),
            "calibration": _calibration_json(self.calibration),
        }

    def __repr__(self) -> str:
        return (
            f"<Outcome: {counted(len(self.plans), 'point')}, {counted(self.shots, 'shot')} "
            f"on {self.device.name} ({self.device.kind})>"
        )


def outcome_of(entry: SweepEntry) -> Outcome:
    """Decode and add up the counts of the finished jobs. At least one must have finished."""
    done = [job for job in entry.jobs if job.state == "done"]
    merged: dict[int, Counter[str]] = {}
    asked: Counter[int] = Counter()
    readings: dict[int, dict[RecordedCircuit, Counter[str]]] = defaultdict(dict)
    for job in done:
        for point, raw in zip(job.points, job.raw_counts, strict=True):
            own = job.circuit and job.circuit.at(point)
            counts = own.readout.decode(raw) if own else raw
            merged.setdefault(point, Counter()).update(counts)
            asked[point] += job.shots
            if own:
                readings[point].setdefault(own, Counter()).update(raw)
    points = sorted(merged)
    warnings = [*entry.sweep.problem.warnings, *entry.sweep.warnings]
    warnings += map(redact, entry.device.warnings)
    warnings += [job.caveat for job in done if job.caveat]
    if any(merged[point].total() != asked[point] for point in points):
        furthest = max(abs(merged[point].total() - asked[point]) for point in points)
        returned = sum(counts.total() for counts in merged.values())
        each = f" (off by up to {furthest:,} at one point)" if len(points) > 1 else ""
        warnings.append(
            f"{entry.device.name} returned {returned:,} shots, where {asked.total():,} were asked "
            f"for{each}. Every share is taken of the shots returned."
        )
    circuit = done[0].circuit
    if len({job.circuit.fingerprint for job in done if job.circuit}) > 1:
        gates = sorted({job.circuit.summary["two_qubit_gates"] for job in done if job.circuit})
        warnings.append(
            f"The circuit for {entry.device.name} compiled differently when the run was resumed, "
            f"so its jobs may differ in noise (two-qubit gates: {', '.join(map(str, gates))})."
        )
    return Outcome(
        entry.sweep,
        tuple(entry.sweep.plans[point] for point in points),
        tuple(dict(sorted(merged[point].items())) for point in points),
        entry.device,
        circuit.summary if circuit else None,
        tuple(job.job_id for job in done if job.job_id),
        tuple(dict.fromkeys(warnings)),
        circuit.calibration if circuit else None,
        tuple(Readings(readings[point]) for point in points),
        _points=tuple(points),
        _circuits=tuple(circuit.at(point).summary for point in points) if circuit else (),
    )
