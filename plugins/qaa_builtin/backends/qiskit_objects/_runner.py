"""Gives Qiskit's backends and samplers one interface, and tells which of them are local."""

import copy
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qaa_framework import Counts, ExecutionError

# An object is judged by the module that defines its `run`, since a subclass with a `run` of its own
# could send work anywhere.
_LOCAL_BACKENDS = (
    "qiskit_aer.backends.aerbackend",
    "qiskit.providers.basic_provider.basic_simulator",
    "qiskit.providers.fake_provider.generic_backend_v2",
    "qiskit_ibm_runtime.fake_provider.fake_backend",
)
_RUNTIME = "qiskit_ibm_runtime."


class Runner:
    """Runs circuits on `given`. `backend` is that, or a sampler's backend if it can be found."""

    def __init__(self, given: BackendV2 | BaseSamplerV2) -> None:
        self.backend = given if isinstance(given, BackendV2) else _backend_of(given)
        self.name = str(self.backend.name) if self.backend else type(given).__name__
        if _module_of_run(given) == f"{_RUNTIME}ibm_backend":  # IBM takes work only from primitives
            from qiskit_ibm_runtime import Sampler

            given = Sampler(given)
        self.given = given

    @property
    def is_local(self) -> bool:
        """Whether it is known to run on this machine. Anything else may cost money."""
        if self._runs_as(StatevectorSampler):
            return True
        passes_work_on = self._runs_as(BackendSamplerV2, AerSampler) or self._is_from_runtime
        is_plain = self.given is self.backend or passes_work_on
        return is_plain and _module_of_run(self.backend) in _LOCAL_BACKENDS

    def submit(self, circuits: list[QuantumCircuit], shots: int, seed: int | None = None) -> Any:
        """Start a job. A `seed`, which only a local object takes, replaces any of its own.

        Under the object's one seed, the rounds of a search would not be independent.
        """
        if isinstance(self.given, BackendV2):
            seeded = {} if seed is None else {"seed_simulator": seed}
            return self.given.run(circuits, shots=shots, **seeded)
        sampler = self.given if seed is None else self._reseeded(seed)
        return sampler.run(circuits, shots=shots)

    def counts(self, job: Any, points: int) -> list[Counts]:
        result = job.result()
        if isinstance(self.given, BackendV2):
            found = [result.get_counts(point) for point in range(points)]
        else:
            found = [each.join_data().get_counts() for each in result]
        return [{bits[::-1]: int(n) for bits, n in each.items() if n} for each in found]

    def retrieve(self, job_id: str) -> Any:
        """A job that another process sent. Qiskit has no one way to ask, so each is tried."""
        backend = self.backend
        if self._is_from_runtime and backend is not None:
            return backend.service.job(job_id)
        for holder in (backend, getattr(backend, "provider", None)) * (self.given is backend):
            if hasattr(holder, "retrieve_job"):
                return holder.retrieve_job(job_id)  # type: ignore[union-attr]
        raise ExecutionError(
            f"{self.name} has no known way to fetch the job {job_id} by its id.",
            "Fetch it with the provider's own tools. It is not sent again.",
        )

    @property
    def _is_from_runtime(self) -> bool:
        is_sampler = isinstance(self.given, BaseSamplerV2)
        return is_sampler and _module_of_run(self.given).startswith(_RUNTIME)

    def _runs_as(self, *kinds: Any) -> bool:
        return any(type(self.given).run is kind.run for kind in kinds)

    def _reseeded(self, seed: int) -> BaseSamplerV2:
        """A copy of the sampler with another seed. None of them has a public way to set one."""
        sampler = copy.copy(self.given)
        if isinstance(sampler, BackendSamplerV2):
            sampler._options = replace(sampler.options, seed_simulator=seed)
        elif self._is_from_runtime:
            # IBM's server-side sampler has `options` as a property that cannot be set.
            name = "_options" if "_options" in vars(sampler) else "options"
            setattr(sampler, name, copy.deepcopy(sampler.options))
            sampler.options.simulator.seed_simulator = seed
        else:
            sampler._seed = seed
        return sampler


def _module_of_run(given: Any) -> str:
    return str(getattr(getattr(type(given), "run", None), "__module__", ""))


def _backend_of(sampler: BaseSamplerV2) -> BackendV2 | None:
    for name in ("backend", "_backend"):
        found = getattr(sampler, name, None)
        found = found() if callable(found) else found
        if isinstance(found, BackendV2):
            return found
    return None
