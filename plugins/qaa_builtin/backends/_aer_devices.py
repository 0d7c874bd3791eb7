"""Opens the `aer` backend, as a state vector or, for a wide problem, a matrix-product state."""

from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qaa_builtin.backends import _matrix_product
from qaa_builtin.backends._aer import AerSimulation
from qaa_builtin.backends._local import QUBIT_LIMIT, noiseless_device
from qaa_builtin.backends.qiskit_objects import _backends as qiskit_objects
from qaa_framework import InputError, Problem
from qaa_framework.backends import Backend, Settings
from qaa_framework.plugin import unknown_name

_DEVICES = ("statevector", _matrix_product.NAME)


class StateVectorSimulation(AerSimulation):
    """Unless the user named it, it passes to `wide` the problems that only that device holds."""

    def __init__(self, settings: Settings, wide: _matrix_product.MatrixProductSimulation) -> None:
        description = "The circuit simulated on this machine by Qiskit Aer, without noise."
        self.device = noiseless_device("statevector", description, settings)
        self._wide = None if settings.device else wide

    def suited_to(self, problem: Problem) -> Backend:
        if self._wide is None or problem.qubits <= QUBIT_LIMIT.value:
            return self
        return self._wide if self._wide.holds(problem.qubits, problem.oracle.terms) else self


def open_backend(settings: Settings, max_bond: int, noise_model: NoiseModel | None) -> Backend:
    if settings.device not in (None, *_DEVICES):
        raise unknown_name("device of the backend 'aer':", str(settings.device), _DEVICES)
    if noise_model is not None:
        if settings.device or settings.mitigation:
            raise InputError(
                "With a noise_model, 'aer' takes no device and no mitigation.",
                "Leave them out, or pass an AerSimulator of your own as the backend.",
            )
        return qiskit_objects.open_backend(settings, AerSimulator(noise_model=noise_model))
    wide = _matrix_product.MatrixProductSimulation(settings, max_bond)
    return wide if settings.device == wide.device.name else StateVectorSimulation(settings, wide)
