"""Opens the `braket` backend, and runs circuits on Braket's local state-vector simulator."""

from collections.abc import Sequence

import numpy as np
from braket.devices import LocalSimulator
from numpy.typing import ArrayLike, NDArray

from qaa_builtin.backends._local import (
    LocalSimulation,
    noiseless_device,
    random_streams,
    sample_counts,
)
from qaa_framework import Counts
from qaa_framework.backends import Backend, Job, Settings

from ._circuit import to_braket


def open_backend(
    settings: Settings, s3_uri: str | None, any_bucket: bool, request_timeout: float
) -> Backend:
    if settings.device is None or settings.device == "local":
        return BraketLocal(settings)
    from ._remote import BraketCloud

    return BraketCloud(settings.device, settings, s3_uri, request_timeout, any_bucket=any_bucket)


class BraketLocal(LocalSimulation):
    def __init__(self, settings: Settings) -> None:
        description = "Braket's simulator on this machine, without noise. Nothing is sent to AWS."
        self.device = noiseless_device("local", description, settings)

    def seconds(self, qubits: int, gates: int, shots: int) -> float:
        """A time for each gate and each amplitude: rough figures, with no measurement on record."""
        return gates * (1e-3 + 1e-8 * 2.0**qubits)

    def execute(self, job: Job) -> list[Counts]:
        self.check_size(job.circuit.num_qubits, job.circuit.size(), len(job.values), job.shots)
        simulator, counts = LocalSimulator(), []
        for row, stream in zip(job.values, random_streams(job), strict=True):
            circuit = to_braket(job.circuit.assign_parameters(row)).probability()
            # Braket's own sampling cannot be seeded, so it gives probabilities to draw from.
            (probabilities,) = simulator.run(circuit, shots=0).result().values
            counts.append(sample_counts(_marginal(probabilities, job.measured), job.shots, stream))
        return counts


def _marginal(probabilities: ArrayLike, qubits: Sequence[int]) -> NDArray[np.float64]:
    """The marginal probabilities of `qubits`, in the order given.

    Braket could compute them, but it may reorder qubits that are not in rising order.
    """
    flat = np.asarray(probabilities, dtype=np.float64)
    axes = flat.reshape((2,) * (len(flat).bit_length() - 1))
    first = np.moveaxis(axes, qubits, range(len(qubits)))
    return np.asarray(first.reshape(2 ** len(qubits), -1).sum(axis=1))
