"""Chooses a ramp's number of layers from the gates of one layer and the device's error rates."""

import math
import statistics

from qaa_framework import Plan, Problem
from qaa_framework.backends import Device
from qaa_framework.circuits import gate_count
from qaa_framework.theory import independent_parts, probability_under_noise

NOISELESS_LAYERS = 16
# Without noise, p layers leave the optimum at about strings^(-h / (p + h)). This h is a rough fit
# to quadratic costs of 8 and 22 variables.
_HALVING_LAYERS = 1.5
# A chip spends about this many of its own gates on each ZZ rotation, swaps included.
_ROUTED_GATES_PER_TERM = 4


def layers_for(problem: Problem, one_layer: Plan, device: Device | None) -> tuple[int, str]:
    """The number of layers for a ramp like `one_layer`, and the reason. Nothing is compiled."""
    error = 0.0 if device is None else _error_per_term(device)
    errors = error and error * gate_count(problem, one_layer).two_qubit_gates
    layers = _best_under_noise(problem, one_layer, errors) if errors else NOISELESS_LAYERS
    if layers == NOISELESS_LAYERS:
        return (
            NOISELESS_LAYERS,
            f"The ramp has {NOISELESS_LAYERS} layers, as it does without noise.",
        )
    return layers, (
        f"The ramp has {layers} layer{'s' * (layers > 1)}, since the device's error rates give "
        f"each about {errors / problem.qubits:.2g} gate errors per qubit."
    )


def _best_under_noise(problem: Problem, one_layer: Plan, errors: float) -> int:
    """The layers that the noise model favours for a typical problem, given the `errors` in each.

    The model's parts are alike, so one part decides, and no probability underflows.
    """
    parts = independent_parts(problem, one_layer)
    bits, p_random = math.log2(problem.search_domain.size) / parts, 2 ** (-problem.qubits / parts)

    def probability(layers: int) -> float:
        p_noiseless = 2 ** (-bits * _HALVING_LAYERS / (layers + _HALVING_LAYERS))
        return probability_under_noise(p_noiseless, p_random, math.exp(-errors * layers / parts))

    return max(range(1, NOISELESS_LAYERS + 1), key=probability)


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
