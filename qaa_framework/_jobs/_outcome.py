"""Merges the counts of a sweep's jobs into one result, with the device that produced them."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from qaa_framework._jobs._messages import counted
from qaa_framework._jobs._readout_correction import Readings
from qaa_framework._jobs._redaction import redact
from qaa_framework._jobs._sweep import Sweep, as_json
from qaa_framework._jobs.records._state import RecordedCircuit, SweepEntry
from qaa_framework._model import Plan
from qaa_framework._support import Counts
from qaa_framework.backends import Calibration, Device, DeviceKind


@dataclass(frozen=True)
class Execution:
    """Counts, and what produced them. `shots` is the number that came back.

    `record` is the folder of the run's record, and `job_ids` are those of a cloud service.
    `calibration` is the device's when the circuit was compiled. `usage` is what the vendor says
    that the whole run was billed, trials included, by unit.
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

    @property
    def shots(self) -> int:
        return sum(self.counts.values())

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
    `Program.to_dict()`, or None if no circuit was run.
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
            counts = job.circuit.readout.decode(raw) if job.circuit else raw
            merged.setdefault(point, Counter()).update(counts)
            asked[point] += job.shots
            if job.circuit:
                readings[point].setdefault(job.circuit, Counter()).update(raw)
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
    )
