"""Opens backends, and gives plan samplers and circuit runners one interface for jobs."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qaa_framework._jobs._batch import Batch, BatchProgram, problem_at, reduction_at, width_at
from qaa_framework._jobs._recorded_form import recorded_form
from qaa_framework._jobs._redaction import redact, remember_secrets
from qaa_framework._jobs._sweep import BACKEND_OBJECT, Setup, Sweep, as_json, plan_key
from qaa_framework._jobs._timeouts import backend_errors
from qaa_framework._jobs.billing._estimate import Charge, total_quote
from qaa_framework._jobs.records._codec import Withheld
from qaa_framework._jobs.records._state import JobEntry, RecordedCircuit, SweepEntry
from qaa_framework._support import (
    Component,
    ExecutionError,
    InputError,
    Limit,
    LimitError,
    component,
    split_options,
)
from qaa_framework.backends import (
    Backend,
    Calibration,
    Device,
    Job,
    PlanBackend,
    Quote,
    Receipt,
    Settings,
)
from qaa_framework.circuits import Program, compile_plans

# Both defaults are judgements, meant to catch a mistyped number. Users can raise them.
_JOB_LIMIT = Limit("jobs", 10_000, "Jobs into which one sweep is split.")
_SHOT_LIMIT = Limit("circuit_shots", 10**8, "Shots of one circuit.")

JobSlice = tuple[range, int]
"""The points of one job, and the shots at each."""


def device_components(backend: str | None, decomposition: str | None) -> list[Component]:
    """The backend and the decomposition with these names, which share a sweep's options."""
    return [component("backend", backend), component("decomposition", decomposition)]


class Connection:
    """An open backend that samples plans, whose counts come at once.

    Each plan is one job, except that a batch on this machine is one job in all.

    `_CircuitConnection` overrides what differs for a backend that runs circuits.
    """

    runs_circuits = False

    def __init__(self, backend: Any, connections: "ConnectionPool") -> None:
        self.backend, self.device, self._pool = backend, backend.device, connections
        self._programs: dict[tuple[Any, ...], Program] = {}

    def program(self, sweep: Sweep) -> Program | None:
        """The sweep's compiled circuit, or None for a backend that samples plans.

        Work that the backend cannot run is refused. A circuit is cached until `discard_program`, so
        that what was priced is what is sent.
        """
        unknown = [
            f"the {p.oracle} oracle"
            for p in sweep.plans
            if p.oracle not in self.backend.phase_rules
        ]
        problems = (problem_at(sweep, point) for point in range(len(sweep.plans)))
        if not self.backend.honours_constraints and not all(
            problem.search_domain.is_unconstrained for problem in problems
        ):
            unknown.append("constraints")
        if any(plan.penalty for plan in sweep.plans) and not self.backend.honours_penalties:
            unknown.append("a penalty in its phase")
        if any(plan.start for plan in sweep.plans) and not self.backend.honours_start_states:
            unknown.append("a start state")
        if unknown:
            raise InputError(
                f"{self.device.name} cannot sample a plan with {unknown[0]}.",
                "Choose a backend that runs circuits, or the default one.",
            )
        return None

    def check_is_recorded_device(self, recorded: Device, runs_circuits: bool | None = None) -> None:
        """Refuse to go on with a run on another device, which its report would not name."""
        opened = self.device
        is_same = (opened.name, opened.kind) == (recorded.name, recorded.kind)
        if not is_same or runs_circuits not in (None, self.runs_circuits):
            raise InputError(
                f"The run began on {recorded.name} ({recorded.kind}), but the backend now opens "
                f"{opened.name} ({opened.kind}).",
                "Resume with the package versions that the record lists, and with the same backend "
                "object if it had one.",
            )

    def check_runs(self, sweep: Sweep) -> None:
        """Raise the device's refusal of the sweep, even in a dry run."""
        self.program(sweep)

    def excused_refusal(self, sweep: Sweep) -> InputError | None:
        """Why this machine could not run the sweep, if that is excused because nothing will run."""
        return None

    def recorded_circuit(
        self, sweep: Sweep, *, fingerprinted: bool = True
    ) -> RecordedCircuit | None:
        """What the record keeps of the sweep's circuit, or None if it has no circuit."""
        if (program := self.program(sweep)) is None:
            return None
        calibration = None
        with suppress(Exception):  # it is optional, and a backend may use the name for its own ends
            found = self.backend.calibration(program.circuit)
            calibration = Calibration(redact(found.source), as_json(found.gates), found.readout)
        return replace(recorded_form(program, fingerprinted), calibration=calibration)

    def discard_program(self, sweep: Sweep) -> None:
        if self._programs:
            self._programs.pop(_program_key(sweep), None)

    def split_into_jobs(self, setup: Setup | Sweep, points: int) -> list[JobSlice]:
        """Divide the points and shots into jobs within the device's limits, or refuse the work."""
        if isinstance(setup, Batch) and not self.device.is_remote:
            return [(range(points), setup.shots)]
        return [(range(point, point + 1), setup.shots) for point in range(points)]

    def check_shots(self, setup: Setup) -> None:
        """Raise if the device could not run any circuit with these shots."""

    def check_fits_in_jobs(self, setup: Setup) -> None:
        """Raise if the device could not run this problem with these shots, whatever the plan."""
        self.split_into_jobs(setup, 1)

    def submit_call(self, job: JobEntry, tag: str) -> Callable[[], Any]:
        """A function that submits the job, and returns its counts or, for a circuit, its id."""
        sweep = job.sweep_entry.sweep
        seeds = [job.seed, *np.random.default_rng(job.seed).integers(2**31, size=len(job.points))]
        return lambda: [
            self.backend.sample(problem_at(sweep, point), sweep.plans[point], job.shots, int(seed))
            for point, seed in zip(job.points, seeds, strict=False)
        ]

    def fetch(self, job: JobEntry, job_id: str) -> Any:
        """The backend's unchecked reply for a circuit job, or None while the job waits or runs."""
        assert job.circuit is not None
        measured = tuple(job.circuit.at(point).measured for point in job.points)
        batch = measured if job.circuit.parts and len(measured) > 1 else ()
        receipt = Receipt(job_id, len(job.points), job.shots, job.seed, measured[0], batch)
        return self.backend.fetch(receipt)

    def _quote(self, sweep: Sweep, slices: Sequence[JobSlice], points: int) -> Quote:
        if self.device.is_remote:
            return Quote(None, "This backend gives no prices.")
        return Quote(0.0, "It runs on this machine.")

    def charge(self, sweep: Sweep, slices: Sequence[JobSlice] | None = None) -> Charge:
        """The price of the whole sweep, or of these jobs of it."""
        slices = slices or self.split_into_jobs(sweep, len(sweep.plans))
        program, points = (
            self.program(sweep),
            len({p for job_points, _ in slices for p in job_points}),
        )
        totals = points, sum(len(job_points) * shots for job_points, shots in slices), len(slices)
        circuit = None if program is None else program.to_dict()
        return Charge(sweep, self.device, circuit, *totals, self._quote(sweep, slices, points))

    def entry(
        self, sweep: Sweep, seeds: Sequence[int], *, is_trial: bool, is_recorded: bool
    ) -> SweepEntry:
        """Make the sweep's jobs, each with a seed of its own that is derived from `seeds`."""
        slices = self.split_into_jobs(sweep, len(sweep.plans))
        circuit = self.recorded_circuit(sweep, fingerprinted=is_recorded)
        entry = SweepEntry(sweep, self.device, circuit, is_trial)
        streams = np.random.SeedSequence(seeds[0], spawn_key=seeds[1:]).generate_state(len(slices))
        for (points, shots), stream in zip(slices, streams.tolist(), strict=True):
            entry.jobs.append(JobEntry(entry, points, shots, stream >> 1))  # SDKs take 31 bits
        return entry


class _CircuitConnection(Connection):
    """An open backend that runs circuits. Its jobs have ids, and are fetched later."""

    runs_circuits = True
    backend: Backend

    @property
    def _only_counts(self) -> bool:
        """A dry run emulates nothing, so an emulator's limits do not bind it."""
        return self._pool.dry_run and not self.device.is_remote

    def program(self, sweep: Sweep) -> Program:
        return self._compiled(sweep, must_run=not self._only_counts)

    def _compiled(self, sweep: Sweep, *, must_run: bool) -> Program:
        key = _program_key(sweep)
        if key not in self._programs:
            compiled = partial(
                compile_plans,
                backend=self.backend,
                decomposition=sweep.decomposition,
                options=self._pool.options(sweep)[1],
                must_run=must_run,
                quick=isinstance(sweep, Batch),
            )
            if isinstance(sweep, Batch):
                # A stand-in for pricing repeats one plan, which is compiled once.
                keys = [(reduction_at(sweep, i), plan_key(p)) for i, p in enumerate(sweep.plans)]
                parts = {
                    part: compiled(problem_at(sweep, point), [sweep.plans[point]])
                    for part, point in dict(zip(keys, itertools.count())).items()
                }
                self._programs[key] = BatchProgram.of([parts[part] for part in keys])
            else:
                self._programs[key] = compiled(sweep.problem, sweep.plans)
        return self._programs[key]

    def check_runs(self, sweep: Sweep) -> None:
        self.backend.check_size(_variables(sweep), 1)
        program, points = self._compiled(sweep, must_run=True), len(sweep.plans)
        self.backend.check_size(program.qubits, program.circuit.size(), points, sweep.shots)
        with backend_errors("Splitting the work into jobs"):
            self.backend.split_circuit(program.circuit, points, sweep.shots)

    def excused_refusal(self, sweep: Sweep) -> InputError | None:
        try:
            if self._only_counts:
                self.check_runs(sweep)
        except LimitError as refusal:
            return refusal
        return None

    def split_into_jobs(self, setup: Setup | Sweep, points: int) -> list[JobSlice]:
        if not self._only_counts:
            self.backend.check_size(_variables(setup), 1)
        return self._split(setup, points)

    def check_shots(self, setup: Setup) -> None:
        self._split(setup, 1)

    def _split(self, setup: Setup | Sweep, points: int) -> list[JobSlice]:
        backend, shots = self.backend, setup.shots
        _SHOT_LIMIT.check(shots, f"Each circuit would run {shots:,} times.")
        split: Callable[[int, int], tuple[int, int]] = backend.split
        if isinstance(setup, Sweep) and not self.excused_refusal(setup):
            split = partial(backend.split_circuit, self.program(setup).circuit)
        with backend_errors("Splitting the work into jobs"):
            max_points, max_shots = split(points, shots)
            if min(max_points, max_shots) < 1:
                raise ExecutionError(f"The backend '{setup.backend}' allows a job no work at all.")
            # Even parts, since a small remainder could fall below a device's minimum.
            parts = math.ceil(shots / max_shots)
            if parts > 1:
                split(points, shots // parts)
        if isinstance(setup, Batch):
            groups = self._batch_groups(setup, points, math.ceil(shots / parts))
        else:
            starts = range(0, points, max_points)
            groups = [range(first, min(first + max_points, points)) for first in starts]
        jobs = parts * len(groups)
        _JOB_LIMIT.check(jobs, f"The work would take {jobs:,} jobs on {backend.device.name}.")
        return [(group, (shots + part) // parts) for group in groups for part in range(parts)]

    def _batch_groups(self, batch: Batch, points: int, shots: int) -> list[range]:
        """The points of each job: as many in a row as the backend takes together."""
        circuits = self._circuits(batch, range(points))
        groups, first = [], 0
        while first < points:
            with backend_errors("Splitting the work into jobs"):
                size = max(self.backend.batch_size(circuits[first:], shots), 1)
            groups.append(range(first, min(first + size, points)))
            first += size
        return groups

    def _circuits(self, batch: Batch, points: range) -> tuple[Any, ...]:
        """The native circuits of these points. Each is for one plan, so it has no parameters."""
        program = self.program(batch)
        assert isinstance(program, BatchProgram)
        return tuple(program.parts[point].circuit for point in points)

    def submit_call(self, job: JobEntry, tag: str) -> Callable[[], Any]:
        sweep = job.sweep_entry.sweep
        if isinstance(sweep, Batch):
            circuits = self._circuits(sweep, job.points)
            batch = circuits if len(circuits) > 1 else ()
            sent = Job(circuits[0], np.empty((len(circuits), 0)), job.shots, job.seed, tag, batch)
        else:
            program = self.program(sweep)
            values = program.values[job.points.start : job.points.stop]
            sent = Job(program.circuit, values, job.shots, job.seed, tag)
        return partial(self.backend.submit, sent)

    def _quote(self, sweep: Sweep, slices: Sequence[JobSlice], points: int) -> Quote:
        program = self.program(sweep)
        if not self._only_counts:
            self.backend.check_size(program.qubits, program.circuit.size(), points, sweep.shots)
        with backend_errors("Pricing the work"):
            if isinstance(sweep, Batch):
                total = self._batch_quote(sweep, slices)
            else:
                sizes = Counter((len(job_points), shots) for job_points, shots in slices)
                quotes = [self.backend.quote(program.circuit, *size) for size in sizes]
                total = total_quote(quotes, list(sizes.values()))
        return replace(total, seconds=None) if self.excused_refusal(sweep) else total

    def _batch_quote(self, batch: Batch, slices: Sequence[JobSlice]) -> Quote:
        """Each circuit is priced, since the one with the most gates need not be the dearest."""
        quotes: list[Quote] = []
        alone: dict[tuple[int, int], Quote] = {}
        for points, shots in slices:
            circuits = self._circuits(batch, points)
            if len(circuits) > 1 and (together := self.backend.quote_batch(circuits, shots)):
                quotes.append(together)
                continue
            for circuit in circuits:
                if (key := (id(circuit), shots)) not in alone:
                    alone[key] = self.backend.quote(circuit, 1, shots)
                quotes.append(alone[key])
        return total_quote(quotes, [1] * len(quotes))


class ConnectionPool:
    """Opens each backend once. `supplied` holds the options that a record withheld."""

    def __init__(self, supplied: Mapping[str, Any] | None = None, *, dry_run: bool = False) -> None:
        self.dry_run, self._supplied = dry_run, dict(supplied or {})
        self._opened: dict[tuple[Any, ...], Backend | PlanBackend] = {}
        self._connections: dict[tuple[Any, ...], Connection] = {}

    def restore_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Fill in the options that a record withheld, and refuse if one was not supplied."""
        complete = {name: self._supplied.get(name, value) for name, value in options.items()}
        for name, value in complete.items():
            if isinstance(value, Withheld):
                raise InputError(
                    f"The option '{name}' was not recorded, being a credential or a Python object.",
                    f"Give it again with -o {name}=VALUE, or in Python with "
                    f"resume(folder, options={{'{name}': ...}}).",
                )
        remember_secrets(complete)
        return complete

    def connect(self, setup: Setup | Sweep) -> Connection:
        """The connection to this backend and device, which is opened on first use."""
        key = _backend_key(setup)
        if key not in self._opened:
            self._opened[key] = self._open(setup)
        if (key, setup.problem) not in self._connections:
            opened = self._opened[key]
            self._connections[key, setup.problem] = (
                Connection(opened, self)
                if isinstance(opened, PlanBackend)
                else _CircuitConnection(opened.suited_to(setup.problem), self)
            )
        return self._connections[key, setup.problem]

    def _open(self, setup: Setup | Sweep) -> Backend | PlanBackend:
        chosen, options = component("backend", setup.backend), self.options(setup)[0]
        with backend_errors(f"Opening the backend '{chosen.name}'"):
            settings = Settings(setup.device, setup.mitigation, self.dry_run)
            opened: Backend | PlanBackend = chosen.create(settings, **options)
        if opened.device.is_remote and not (setup.device or BACKEND_OBJECT in options):
            raise InputError(
                f"The backend '{chosen.name}' chose a cloud device that was not asked for.",
                f"Name it with --device {opened.device.name}.",
            )
        return opened

    def options(self, setup: Setup | Sweep) -> list[dict[str, Any]]:
        """Split the options into those of the backend and those of the decomposition."""
        components = device_components(setup.backend, setup.decomposition)
        return split_options(self.restore_options(setup.options), components)


def _backend_key(sweep: Setup | Sweep) -> tuple[Any, ...]:
    options = [
        (name, value if isinstance(value, str | int | float) else id(value))
        for name, value in sweep.options.items()
    ]
    return sweep.backend, sweep.device, sweep.mitigation, *options


def _program_key(sweep: Sweep) -> tuple[Any, ...]:
    reductions = sweep.reductions if isinstance(sweep, Batch) else None
    return sweep.problem, reductions, sweep.decomposition, *map(plan_key, sweep.plans)


def _variables(work: Setup | Sweep) -> int:
    """The most variables of any one circuit."""
    if isinstance(work, Batch):
        return max(width_at(work, point) for point in range(len(work.plans)))
    return work.problem.qubits
