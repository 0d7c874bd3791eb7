"""Chooses a ramp's number of layers from the gates of one layer and the device's error rates."""

import statistics

from qaa_framework import Plan, Problem
from qaa_framework.backends import Device
from qaa_framework.circuits import gate_count

NOISELESS_LAYERS = 16
# More layers sharpen the state, until their errors blur it faster. Both effects grow with the
# number of qubits, so the best depth is where each qubit has had about this many gate errors.
_ERRORS_PER_QUBIT = 0.15
# A chip spends about this many of its own gates on each ZZ rotation, swaps included.
_ROUTED_GATES_PER_TERM = 4


def layers_for(problem: Problem, one_layer: Plan, device: Device | None) -> tuple[int, str]:
    """The number of layers for a ramp like `one_layer`, and the reason. Nothing is compiled."""
    error = 0.0 if device is None else _error_per_term(device)
    errors = error and error * gate_count(problem, one_layer).two_qubit_gates / problem.qubits
    if errors * NOISELESS_LAYERS <= _ERRORS_PER_QUBIT:
        return (
            NOISELESS_LAYERS,
            f"The ramp has {NOISELESS_LAYERS} layers, as it does without noise.",
        )
    layers = max(1, round(_ERRORS_PER_QUBIT / errors))
    return layers, (
        f"The ramp has {layers} layer{'s' * (layers > 1)}, since the device's error rates give "
        f"each about {errors:.2g} gate errors per qubit."
    )


def _error_per_term(device: Device) -> float:
    """The expected errors in one all-to-all two-qubit gate. It is zero if no rate is known."""
    target = device.target
    if target is None:
        rate = device.error_rates.two_qubit if device.error_rates else 0.0
        return rate * (1 if device.arbitrary_zz else 2)
    errors = [
        gate.error
        for name in target.operation_names
        for qubits, gate in target[name].items()
        if qubits and len(qubits) == 2 and gate is not None and gate.error is not None
    ]
    rate = statistics.median(errors) if errors else 0.0
    return rate * _ROUTED_GATES_PER_TERM
