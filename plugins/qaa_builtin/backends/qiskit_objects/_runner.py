"""Gives Qiskit's backends and samplers one interface, and tells which of them are local."""

import copy
from collections.abc import Callable
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qaa_framework import Counts

# An object is judged by the module that defines its `run`, since a subclass with a `run` of its own
# could send work anywhere.
_LOCAL_BACKENDS = (
    "qiskit_aer.backends.aerbackend",
    "qiskit.providers.basic_provider.basic_simulator",
    "qiskit.providers.fake_provider.generic_backend_v2",
    "qiskit_ibm_runtime.fake_provider.fake_backend",
)
_RUNTIME = "qiskit_ibm_runtime."
_IONQ = "qiskit_ionq."


class Runner:
    """Runs circuits on `given`. `backend` is that, or a sampler's backend if it can be found.

    `description` names the object as the user gave it, and `run_options` go to a backend's `run`.
    """

    def __init__(self, given: BackendV2 | BaseSamplerV2) -> None:
        self.given: Any = given
        self.backend = given if isinstance(given, BackendV2) else _backend_of(given)
        self.name = str(self.backend.name) if self.backend else type(given).__name__
        self.description = f"Your {type(given).__name__}"
        self.run_options: dict[str, Any] = {}
        if type(given) is BackendSamplerV2 and not self.is_local:
            # This sampler would hide the vendor's job, and its id, behind one of this process.
            self.given = given.backend
            self.run_options = dict(given.options.run_options or {})
            if given.options.seed_simulator is not None:
                self.run_options["seed_simulator"] = given.options.seed_simulator
        if _module_of_run(self.given) == f"{_RUNTIME}ibm_backend":  # IBM takes only primitives
            from qiskit_ibm_runtime import Sampler

            self.given = Sampler(self.given)

    @property
    def is_local(self) -> bool:
        """Whether it is known to run on this machine. Anything else may cost money."""
        if self._runs_as(StatevectorSampler):
            return True
        passes_work_on = self._runs_as(BackendSamplerV2, AerSampler) or self.is_from_runtime
        is_plain = self.given is self.backend or passes_work_on
        return is_plain and _module_of_run(self.backend) in _LOCAL_BACKENDS

    @property
    def is_from_runtime(self) -> bool:
        """Whether it is one of IBM's samplers."""
        is_sampler = isinstance(self.given, BaseSamplerV2)
        return is_sampler and _module_of_run(self.given).startswith(_RUNTIME)

    @property
    def is_from_ionq(self) -> bool:
        """Whether it is one of IonQ's backends, with IonQ's own client."""
        if _module_of_run(self.given) != f"{_IONQ}ionq_backend":
            return False
        client = self.given._client  # None until it is first needed
        return client is None or type(client).__module__ == f"{_IONQ}ionq_client"

    def ibm_mitigation(self) -> list[str]:
        """The mitigation that one of IBM's samplers applies."""
        if not self.is_from_runtime:
            return []
        if self.is_local and "server_side" in _module_of_run(self.given):  # it ignores them here
            return []
        options = self.given.options
        switches = {
            "gate twirling": options.twirling.enable_gates,
            "measurement twirling": options.twirling.enable_measure,
            "dynamical decoupling": options.dynamical_decoupling.enable,
        }
        return [name for name, value in switches.items() if value is True]  # it may be Unset

    def submit(self, circuits: list[QuantumCircuit], shots: int) -> Any:
        """Start a job, with the object set up as it is."""
        options = self.run_options if self.given is self.backend else {}
        return self.given.run(circuits, **{**options, "shots": shots})

    def simulate(
        self, circuit: QuantumCircuit, shots: int, seed: int, aer_options: dict[str, Any]
    ) -> Any:
        """Start a job on a local object, with `aer_options` if it can pass them to Aer.

        The seed replaces any of its own, under which a search's rounds would not be independent.
        """
        options = {} if isinstance(self.backend, BasicSimulator) else aer_options
        if isinstance(self.given, BackendV2):
            return self.given.run([circuit], shots=shots, seed_simulator=seed, **options)
        sampler = self.copy_of_sampler()
        if self.is_from_runtime:
            sampler.options.simulator.seed_simulator = seed
        elif isinstance(sampler, BackendSamplerV2):
            sampler.options.seed_simulator = seed
        else:
            sampler._seed = seed  # it has no public way to set one
        if isinstance(sampler, BackendSamplerV2 | AerSampler):
            sampler.options.run_options = {**(sampler.options.run_options or {}), **options}
        return sampler.run([circuit], shots=shots)

    def copy_of_sampler(self) -> BaseSamplerV2:
        """A sampler whose options can be changed without changing the user's."""
        sampler = copy.copy(self.given)
        copied = copy.deepcopy if self.is_from_runtime else copy.copy  # only IBM's are nested
        for name in {"options", "_options"} & vars(sampler).keys():
            setattr(sampler, name, copied(getattr(sampler, name)))
        return sampler

    def counts(self, job: Any, points: int) -> list[Counts]:
        result = job.result()
        if isinstance(self.given, BackendV2):
            found = [result.get_counts(point) for point in range(points)]
        else:
            found = [each.join_data().get_counts() for each in result]
        return [{bits[::-1]: int(n) for bits, n in each.items() if n} for each in found]

    def retriever(self) -> Callable[[str], Any] | None:
        """The object's way to get a job by its id, if it has one. Qiskit defines none."""
        backend: Any = self.backend
        if self.is_from_runtime:
            return getattr(getattr(backend, "service", None), "job", None)
        if self.given is not backend:
            return None
        holders: tuple[Any, ...] = backend, getattr(backend, "provider", None)
        return next((each.retrieve_job for each in holders if hasattr(each, "retrieve_job")), None)

    def _runs_as(self, *kinds: Any) -> bool:
        return any(type(self.given).run is kind.run for kind in kinds)


def _module_of_run(given: Any) -> str:
    return str(getattr(getattr(type(given), "run", None), "__module__", ""))


def _backend_of(sampler: BaseSamplerV2) -> BackendV2 | None:
    for name in ("backend", "_backend"):
        found = getattr(sampler, name, None)
        found = found() if callable(found) else found
        if isinstance(found, BackendV2):
            return found
    return None
