"""Chooses a ramp's number of layers from the gates of one layer and the device's error rates."""

import math

from qaa_framework import Plan, Problem
from qaa_framework.backends import Device
from qaa_framework.circuits import expected_errors
from qaa_framework.plugin import Limit
from qaa_framework.theory import independent_parts, probability_under_noise

LAYERS = Limit("ramp_layers", 1e6, "Layers of a ramp, whose angles are all listed.")
NOISELESS_LAYERS = 16
# Without noise, p layers leave the optimum at about strings^(-h / (p + h)). This h is a rough fit
# to quadratic costs of 8 and 22 variables.
_HALVING_LAYERS = 1.5


def check_layers(layers: int) -> None:
    """Refuse a ramp whose angles alone would fill the memory."""
    LAYERS.check(layers, f"A ramp of {layers:,} layers has too many angles.", "Use fewer layers.")


def layers_for(problem: Problem, one_layer: Plan, device: Device | None) -> tuple[int, str]:
    """The number of layers for a ramp like `one_layer`, and the reason. Nothing is compiled."""
    errors = 0.0 if device is None else expected_errors(problem, one_layer, device) or 0.0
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
