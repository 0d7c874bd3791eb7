"""The interface that a backend plugin implements, to run circuits or to sample plans.

Counts are keyed by classical bit, with bit 0 leftmost. A backend converts from its SDK's bit order
once, where it reads a result.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Literal

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._support import Counts, ExecutionError, Floats, LimitError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.transpiler import Target

__all__ = [
    "Backend",
    "Calibration",
    "Device",
    "ErrorRates",
    "Job",
    "JobFailedError",
    "LocalBackend",
    "PlanBackend",
    "Quote",
    "Receipt",
    "ServiceBusyError",
    "Settings",
    "SubmitRejectedError",
    "TransientError",
    "Usage",
]

DeviceKind = Literal["ideal", "emulator", "cloud-simulator", "hardware"]


class SubmitRejectedError(ExecutionError):
    """The service certainly did not accept the job, so it is safe to send again later."""


class ServiceBusyError(SubmitRejectedError):
    """The job was turned away only because requests came too fast: pause, then send it again."""


class JobFailedError(ExecutionError):
    """The job ended without a result: it failed or was cancelled."""


class TransientError(ExecutionError):
    """A status or result could not be read just now; asking again may work."""


@dataclass(frozen=True)
class Settings:
    """What the user asked of a backend. With no `device`, it must run on this machine.

    In a `dry_run` nothing will be submitted, so a backend that cannot reach its service may
    describe the device from published figures, and say so in `Device.warnings`.
    """

    device: str | None = None
    mitigation: bool = False
    dry_run: bool = False


@dataclass(frozen=True)
class ErrorRates:
    """Average errors of a device whose qubits are all alike."""

    one_qubit: float
    two_qubit: float
    readout: float


@dataclass(frozen=True)
class Device:
    """What circuits must fit, and what the report says about where they ran.

    With a `target`, circuits arrive in its gates and on its qubits. Without one they are
    all-to-all in rx, ry, rz and cx, and rzz too if `arbitrary_zz`. `max_qubits` counts the qubits
    in use, and `max_gates` the gates of one circuit. `mitigation` names what is really applied, so
    an emulator that cannot model it leaves it None and says so in `warnings`. It is "unknown" if
    the backend cannot tell.
    `calibration_source` says where the errors in `target` or `error_rates` come from, and when.
    `seconds_left` is the billed time that the account may still use, if that is bounded. A cloud
    simulator with no error rates is taken to be noiseless, unless it sets `has_unknown_noise`.
    Without `can_resume`, only the process that sent a job can fetch it; say so in `warnings`.
    """

    name: str
    kind: DeviceKind
    description: str
    _: KW_ONLY
    max_qubits: int | None = None
    max_gates: int | None = None
    target: Target | None = None
    arbitrary_zz: bool = False
    error_rates: ErrorRates | None = None
    mitigation: str | None = None
    warnings: tuple[str, ...] = ()
    calibration_source: str = "the backend's own figures"
    seconds_left: float | None = None
    has_unknown_noise: bool = False
    can_resume: bool = True

    @property
    def is_remote(self) -> bool:
        return self.kind in ("cloud-simulator", "hardware")


@dataclass(frozen=True, eq=False)
class Job:
    """One circuit, to be run `shots` times at each row of `values`.

    The columns of `values` follow ``circuit.parameters``; there may be none. `seed` and `tag` are
    unique to this job. Send the tag along, so that `Backend.find` can recognise the job later.

    A backend that overrides `Backend.batch_size` may also get a `batch`: a different circuit for
    each point, with no parameters. `circuit` is then only the first of them.
    """

    circuit: QuantumCircuit
    values: Floats
    shots: int
    seed: int
    tag: str
    batch: tuple[QuantumCircuit, ...] = ()

    def circuits(self) -> list[QuantumCircuit]:
        """The circuit at each point, with its angles filled in."""
        return list(self.batch) or [self.circuit.assign_parameters(row) for row in self.values]

    @property
    def measured(self) -> tuple[int, ...]:
        """The qubit that is measured into each classical bit."""
        return _measured(self.circuit)


def _measured(circuit: QuantumCircuit) -> tuple[int, ...]:
    pairs = {
        circuit.find_bit(step.clbits[0]).index: circuit.find_bit(step.qubits[0]).index
        for step in circuit.data
        if step.name == "measure"
    }
    return tuple(pairs[bit] for bit in sorted(pairs))


@dataclass(frozen=True)
class Receipt:
    """All that is needed to collect a job, even from another process. See `Job`."""

    job_id: str
    points: int
    shots: int
    seed: int
    measured: tuple[int, ...]
    batch: tuple[tuple[int, ...], ...] = ()

    def measured_at(self, point: int) -> tuple[int, ...]:
        """The qubits measured at one point. In a batch, each circuit has its own."""
        return self.batch[point] if self.batch else self.measured


@dataclass(frozen=True)
class Quote:
    """An estimated price in US dollars, None if unknown; how it was found; the prices' date.

    `seconds` is the estimated time on the device: billed time in a cloud, and the wait here.
    `queue_seconds` is how long the vendor predicts that a job sent now would wait to start.
    `qpu_seconds` is the processor time that is billed, or that the emulated device would bill.
    """

    usd: float | None
    basis: str
    dated: str | None = None
    seconds: float | None = None
    queue_seconds: float | None = None
    qpu_seconds: float | None = None


@dataclass(frozen=True)
class Usage:
    """What a vendor says that a job used, in its own `unit`, such as "usd" or "seconds"."""

    amount: float
    unit: str


@dataclass(frozen=True)
class Calibration:
    """The errors of the parts of a device that one circuit uses.

    Attributes:
        source: Where the figures come from, and their date if they have one.
        gates: Average errors, keyed like "cz 3 4", or "one_qubit" and "two_qubit" where all
            qubits are alike.
        readout: For each classical bit, the chance of reading 0 as 1, and of reading 1 as 0.
    """

    source: str
    gates: Mapping[str, float]
    readout: tuple[tuple[float, float], ...]


class Backend(ABC):
    """Runs circuits. Only `submit` and `fetch` are required."""

    device: Device

    @abstractmethod
    def submit(self, job: Job) -> str:
        """Send the job exactly once, and return its id.

        Raise `SubmitRejectedError` only if it was certainly not accepted. After any other
        exception its fate is unknown, and it is not sent again without `find` or the user's word.
        """

    @abstractmethod
    def fetch(self, receipt: Receipt) -> Sequence[Counts] | None:
        """The counts of each point in order, or None while the job waits or runs."""

    def find(self, tag: str) -> str | None:
        """The id of the job with this tag, or None if there is certainly none."""
        raise ExecutionError(f"{self.device.name} cannot look a job up by its tag.")

    def cancel(self, job_id: str) -> None:
        """Ask the service to drop the job; `fetch` tells whether it ended without a result."""
        raise ExecutionError(f"{self.device.name} cannot cancel a job.")

    def suited_to(self, problem: Problem) -> Backend:
        """The backend to use for this problem, for one that chooses among several simulators."""
        return self

    def warning_about(self, job_id: str) -> str | None:
        """A warning to keep with a local job's counts, such as that its state was truncated."""
        return None

    def to_native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Rewrite a compiled circuit, which may have parameters, in the device's own gates.

        The result need only be measured alike: it may leave out a last phase on each qubit.
        """
        return circuit

    def check_size(self, qubits: int, gates: int, points: int = 1, shots: int = 1) -> None:
        """Refuse too large a circuit: from an estimate before it is built, and again after."""
        for needed, most, what in (
            (qubits, self.device.max_qubits, "qubits"),
            (gates, self.device.max_gates, "gates"),
        ):
            if most is not None and needed > most:
                raise LimitError(
                    f"The circuit needs {needed:,} {what}; {self.device.name} takes {most:,}.",
                    "Use fewer variables or iterations, another decomposition, or --backend ideal.",
                )

    def split(self, points: int, shots: int) -> tuple[int, int]:
        """The most points, and shots of each, that one job may hold. Refuse too few shots here."""
        return points, shots

    def split_circuit(self, circuit: QuantumCircuit, points: int, shots: int) -> tuple[int, int]:
        """As `split`, once the native circuit is known: for limits on a job's time or length."""
        return self.split(points, shots)

    def quote(self, circuit: QuantumCircuit, points: int, shots: int) -> Quote:
        """The price of one job that runs a native circuit at so many points."""
        if self.device.is_remote:
            return Quote(None, "This backend gives no prices.")
        return Quote(0.0, "It runs on this machine.")

    def batch_size(self, circuits: Sequence[QuantumCircuit], shots: int) -> int:
        """How many of these different native circuits, counted from the first, one job may hold.

        A backend that answers more than 1 is sent jobs with a `Job.batch`.
        """
        return 1

    def quote_batch(self, circuits: Sequence[QuantumCircuit], shots: int) -> Quote | None:
        """The price of one job with this batch, or None if it costs as much as a job for each."""
        return None

    def usage(self, job_id: str) -> Usage | None:
        """What an ended job was billed for, or None if the service does not say.

        Raise `TransientError` if it will say soon.
        """
        return None

    def calibration(self, circuit: QuantumCircuit) -> Calibration | None:
        """The errors that a native circuit meets, from `device`; None if it gives none."""
        device, measured = self.device, _measured(circuit)
        errors = {}
        if (target := device.target) is not None:
            for name, bits in {(step.name, step.qubits) for step in circuit.data}:
                qubits = tuple(circuit.find_bit(bit).index for bit in bits)
                figures = target[name].get(qubits) if name in target else None
                if figures is not None and figures.error is not None:
                    errors[" ".join(map(str, (name, *qubits)))] = float(figures.error)
        readout = [errors.pop(f"measure {qubit}", None) for qubit in measured]
        if rates := device.error_rates:
            errors |= {"one_qubit": rates.one_qubit, "two_qubit": rates.two_qubit}
            readout = [rates.readout if error is None else error for error in readout]
        both_ways = tuple((error, error) for error in readout if error is not None)
        if len(both_ways) < len(measured):
            return None
        return Calibration(device.calibration_source, dict(sorted(errors.items())), both_ways)


class LocalBackend(Backend):
    """A backend that runs in this process. Only `execute` is required."""

    @abstractmethod
    def execute(self, job: Job) -> Sequence[Counts]:
        """The counts of each point in order, repeatable under ``job.seed``."""

    def submit(self, job: Job) -> str:
        vars(self).setdefault("_finished", {})[job.tag] = self.execute(job)
        return job.tag

    def fetch(self, receipt: Receipt) -> Sequence[Counts]:
        counts: Sequence[Counts] = vars(self)["_finished"].pop(receipt.job_id)
        return counts


class PlanBackend(ABC):
    """Samples a plan directly, with no circuit.

    It is given constraints, a `Plan.penalty`, a `Plan.start`, and phase rules other than "cost",
    only if it says that it knows them.
    """

    device: Device
    honours_constraints: bool = False
    honours_penalties: bool = False
    honours_start_states: bool = False
    phase_rules: tuple[str, ...] = ("cost",)

    @abstractmethod
    def sample(self, problem: Problem, plan: Plan, shots: int, seed: int) -> Counts:
        """Counts keyed by the problem's own bit strings, repeatable under `seed`."""
