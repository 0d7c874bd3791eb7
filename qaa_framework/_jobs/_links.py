"""The edge at which backends are opened. Beyond it, none need ask which kind a backend is."""

import hashlib
import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qaa_framework._jobs._calls import backend_errors
from qaa_framework._jobs._codec import Withheld
from qaa_framework._jobs._estimate import Charge
from qaa_framework._jobs._messages import remember_secrets, scrub
from qaa_framework._jobs._state import JobEntry, RecordedCircuit, SweepEntry
from qaa_framework._jobs._sweep import Setup, Sweep, as_json, essence
from qaa_framework._support import (
    Component,
    ExecutionError,
    InputError,
    Limit,
    component,
    split_options,
)
from qaa_framework.backends import Backend, Calibration, Job, PlanBackend, Quote, Receipt, Settings
from qaa_framework.circuits import Program, compile_plans

_JOBS = Limit("jobs", 10_000, "Jobs into which one sweep is split.")
_CIRCUIT_SHOTS = Limit("circuit_shots", 10**8, "Shots of one circuit.")
_ANGLE_DIGITS = 10

Share = tuple[range, int]
"""The points of one job, and the shots at each."""


def device_components(backend: str | None, decomposition: str | None) -> list[Component]:
    return [component("backend", backend), component("decomposition", decomposition)]


class Link:
    """An open backend that samples plans. Each is a job, and its counts come at once."""

    runs_circuits = False

    def __init__(self, backend: Any, links: "Links") -> None:
        self.backend, self.device, self._links = backend, backend.device, links
        self._programs: dict[tuple[Any, ...], Program] = {}

    def program(self, sweep: Sweep) -> Program | None:
        """Kept until `forget`, so that what was priced is what is sent."""
        unknown = [
            f"the {p.oracle} oracle"
            for p in sweep.plans
            if p.oracle not in self.backend.phase_rules
        ]
        if not (sweep.problem.search_domain.is_unconstrained or self.backend.honours_constraints):
            unknown.append("constraints")
        if unknown:
            raise InputError(
                f"{self.device.name} cannot sample a plan with {unknown[0]}.",
                "Choose a backend that runs circuits, or the default one.",
            )
        return None

    def recorded(self, sweep: Sweep, *, fingerprinted: bool = True) -> RecordedCircuit | None:
        """What must outlive the sweep's circuit, if it has one."""
        if (program := self.program(sweep)) is None:
            return None
        measured = Job(program.circuit, program.values, 0, 0, "").measured
        fingerprint, calibration = _fingerprint(program) if fingerprinted else "", None
        with suppress(Exception):  # it is optional, and a backend may use the name for its own ends
            found = self.backend.calibration(program.circuit)
            calibration = Calibration(scrub(found.source), as_json(found.gates), found.readout)
        summary = as_json(program.to_dict())
        return RecordedCircuit(fingerprint, program.readout, measured, summary, calibration)

    def forget(self, sweep: Sweep) -> None:
        self._programs.pop(_program_key(sweep), None)

    def shares(self, setup: Setup | Sweep, points: int) -> list[Share]:
        """Split the work into jobs, and refuse what cannot run whatever the plans are."""
        return [(range(point, point + 1), setup.shots) for point in range(points)]

    def sending(self, job: JobEntry, tag: str) -> Callable[[], Any]:
        """The call that sends a job. It returns the counts, or for a circuit the job's id."""
        sweep = job.owner.sweep
        plan = sweep.plans[job.points[0]]
        return lambda: [self.backend.sample(sweep.problem, plan, job.shots, job.seed)]

    def fetch(self, job: JobEntry, job_id: str) -> Any:
        assert job.circuit is not None
        receipt = Receipt(job_id, len(job.points), job.shots, job.seed, job.circuit.measured)
        return self.backend.fetch(receipt)

    def _quote(self, sweep: Sweep, shares: Sequence[Share], points: int) -> Quote:
        if self.device.is_remote:
            return Quote(None, "This backend gives no prices.")
        return Quote(0.0, "It runs on this machine.")

    def charge(self, sweep: Sweep, shares: Sequence[Share] | None = None) -> Charge:
        """The price of the whole sweep, or of these jobs of it."""
        shares = shares or self.shares(sweep, len(sweep.plans))
        program, points = self.program(sweep), len({p for share, _ in shares for p in share})
        totals = points, sum(len(share) * shots for share, shots in shares), len(shares)
        circuit = None if program is None else program.to_dict()
        return Charge(sweep, self.device, circuit, *totals, self._quote(sweep, shares, points))

    def entry(
        self, sweep: Sweep, seeds: Sequence[int], *, is_trial: bool, kept: bool
    ) -> SweepEntry:
        """The sweep's jobs, each with a random stream of its own drawn from `seeds`."""
        shares = self.shares(sweep, len(sweep.plans))
        circuit = self.recorded(sweep, fingerprinted=kept)
        entry = SweepEntry(sweep, self.device, circuit, is_trial)
        streams = np.random.SeedSequence(seeds[0], spawn_key=seeds[1:]).generate_state(len(shares))
        for (points, shots), stream in zip(shares, streams.tolist(), strict=True):
            entry.jobs.append(JobEntry(entry, points, shots, stream >> 1))  # SDKs take 31 bits
        return entry


class _CircuitLink(Link):
    """An open backend that runs circuits. Its jobs have ids, and are fetched later."""

    runs_circuits = True
    backend: Backend

    def program(self, sweep: Sweep) -> Program:
        key = _program_key(sweep)
        if key not in self._programs:
            self._programs[key] = compile_plans(
                sweep.problem,
                sweep.plans,
                self.backend,
                decomposition=sweep.decomposition,
                options=self._links.options(sweep)[1],
            )
        return self._programs[key]

    def shares(self, setup: Setup | Sweep, points: int) -> list[Share]:
        backend, shots = self.backend, setup.shots
        backend.check_size(setup.problem.qubits, 1)
        _CIRCUIT_SHOTS.check(shots, f"Each circuit would run {shots:,} times.")
        split: Callable[[int, int], tuple[int, int]] = backend.split
        if isinstance(setup, Sweep):
            split = partial(backend.split_circuit, self.program(setup).circuit)
        with backend_errors("Splitting the work into jobs"):
            most_points, most_shots = split(points, shots)
            if min(most_points, most_shots) < 1:
                raise ExecutionError(f"The backend '{setup.backend}' allows a job no work at all.")
            # Even parts, since a small remainder could fall below a device's minimum.
            parts = math.ceil(shots / most_shots)
            if parts > 1:
                split(points, shots // parts)
        jobs = parts * math.ceil(points / most_points)
        _JOBS.check(jobs, f"The work would take {jobs:,} jobs on {backend.device.name}.")
        return [
            (range(first, min(first + most_points, points)), (shots + part) // parts)
            for first, part in itertools.product(range(0, points, most_points), range(parts))
        ]

    def sending(self, job: JobEntry, tag: str) -> Callable[[], Any]:
        program = self.program(job.owner.sweep)
        values = program.values[job.points.start : job.points.stop]
        return partial(self.backend.submit, Job(program.circuit, values, job.shots, job.seed, tag))

    def _quote(self, sweep: Sweep, shares: Sequence[Share], points: int) -> Quote:
        program = self.program(sweep)
        sizes = Counter((len(share), shots) for share, shots in shares)
        self.backend.check_size(program.qubits, program.circuit.size(), points, sweep.shots)
        with backend_errors("Pricing the work"):
            quotes = [self.backend.quote(program.circuit, *size) for size in sizes]
        return total_quote(quotes, list(sizes.values()))


class Links:
    """Opens each backend once. `supplied` holds the options that a record withheld."""

    def __init__(self, supplied: Mapping[str, Any] | None = None, *, dry_run: bool = False) -> None:
        self.dry_run, self._supplied = dry_run, dict(supplied or {})
        self._opened: dict[tuple[Any, ...], Link] = {}

    def restored(self, options: Mapping[str, Any]) -> dict[str, Any]:
        whole = {name: self._supplied.get(name, value) for name, value in options.items()}
        for name, value in whole.items():
            if isinstance(value, Withheld):
                raise InputError(
                    f"The option '{name}' was not recorded, being a credential or a Python object.",
                    f"Give it again with -o {name}=VALUE.",
                )
        remember_secrets(whole)
        return whole

    def to(self, setup: Setup | Sweep) -> Link:
        key = _backend_key(setup)
        if key not in self._opened:
            self._opened[key] = self._open(setup)
        return self._opened[key]

    def _open(self, setup: Setup | Sweep) -> Link:
        chosen, options = component("backend", setup.backend), self.options(setup)[0]
        with backend_errors(f"Opening the backend '{chosen.name}'"):
            settings = Settings(setup.device, setup.mitigation, self.dry_run)
            opened = chosen.create(settings, **options)
        if opened.device.is_remote and not setup.device:
            raise InputError(
                f"The backend '{chosen.name}' chose a cloud device that was not asked for.",
                f"Name it with --device {opened.device.name}.",
            )
        return (Link if isinstance(opened, PlanBackend) else _CircuitLink)(opened, self)

    def options(self, setup: Setup | Sweep) -> list[dict[str, Any]]:
        """Those of the backend, and those of the decomposition."""
        owners = device_components(setup.backend, setup.decomposition)
        return split_options(self.restored(setup.options), owners)


def _backend_key(sweep: Setup | Sweep) -> tuple[Any, ...]:
    options = [
        (name, value if isinstance(value, str | int | float) else id(value))
        for name, value in sweep.options.items()
    ]
    return sweep.backend, sweep.device, sweep.mitigation, *options


def _program_key(sweep: Sweep) -> tuple[Any, ...]:
    return sweep.problem, sweep.decomposition, *map(essence, sweep.plans)


def total_quote(quotes: Sequence[Quote], times: Sequence[int]) -> Quote:
    def total(figures: list[float | None]) -> float | None:
        value = float(np.dot([math.nan if each is None else each for each in figures], times))
        return value if math.isfinite(value) else None

    usd, seconds = total([each.usd for each in quotes]), total([each.seconds for each in quotes])
    return replace(quotes[0], usd=usd, seconds=seconds, basis=scrub(quotes[0].basis))


def _fingerprint(program: Program) -> str:
    """A digest of the gates, their qubits and their angles, which rounding noise leaves alone."""

    def rounded(values: Any) -> bytes:
        numbers = np.round(np.asarray(values, complex), _ANGLE_DIGITS) + 0  # -0.0 becomes 0.0
        return bytes(numbers.astype("<c16").tobytes())

    circuit = program.circuit
    digest = hashlib.sha256(rounded(program.values))
    digest.update(" ".join((*program.readout.masks, program.readout.flips)).encode())
    # Unrelated values, so that no coefficient of a parameter is hidden by a zero.
    bound = circuit.assign_parameters(np.sqrt(2 + np.arange(circuit.num_parameters)))
    for step in bound.data:
        wires = [bound.find_bit(bit).index for bit in (*step.qubits, *step.clbits)]
        numbers = [value for value in step.params if isinstance(value, int | float | complex)]
        digest.update(f"{step.name}{wires}".encode() + rounded(numbers))
    return digest.hexdigest()[:32]
