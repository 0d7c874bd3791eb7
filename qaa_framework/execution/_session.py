"""One use of one device."""

import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qaa_framework._bits import Counts
from qaa_framework._errors import InputError
from qaa_framework._plan import Plan
from qaa_framework._problem import Problem
from qaa_framework.backends import Backend, DeviceKind, Job, PlanBackend, Receipt
from qaa_framework.circuits import Program, compile_plans


@dataclass(frozen=True)
class Execution:
    """Counts, and what produced them. `shots` is the number that came back."""

    backend: str
    device: str
    kind: DeviceKind
    description: str
    mitigation: str | None
    seed: int
    counts: Counts

    @property
    def shots(self) -> int:
        return sum(self.counts.values())

    def to_dict(self) -> dict[str, Any]:
        keys = ("backend", "device", "kind", "description", "mitigation", "seed", "shots", "counts")
        return {key: getattr(self, key) for key in keys}


@dataclass
class Session:
    backend: Backend | PlanBackend
    decomposition: str | None
    decomposition_options: Mapping[str, Any]
    seed: int

    def measure(
        self, problem: Problem, plans: Sequence[Plan], shots: int
    ) -> tuple[list[Counts], Program | None]:
        backend = self.backend
        if isinstance(backend, PlanBackend):
            seeds = range(self.seed, self.seed + len(plans))
            pairs = zip(plans, seeds, strict=True)
            return [backend.sample(problem, plan, shots, seed) for plan, seed in pairs], None
        if backend.device.is_remote:
            raise InputError("A cloud device needs consent.")
        program = compile_plans(
            problem,
            plans,
            backend,
            decomposition=self.decomposition,
            options=self.decomposition_options,
            seed=self.seed,
        )
        job = Job(program.circuit, program.values, shots, self.seed, uuid.uuid4().hex)
        receipt = Receipt(backend.submit(job), len(plans), shots, self.seed, job.measured)
        while (results := backend.fetch(receipt)) is None:
            time.sleep(1)
        return [program.readout.decode(counts) for counts in results], program
