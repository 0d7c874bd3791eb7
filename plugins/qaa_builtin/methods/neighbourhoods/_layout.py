"""Chooses the size, the depth and the number of a round's neighbourhoods, from the device."""

import math
from collections.abc import Callable
from typing import NamedTuple

from qaa_builtin.methods.neighbourhoods._samplers import RampSampler, ThresholdSampler
from qaa_builtin.strategies.ramp import layers_for
from qaa_framework import Problem
from qaa_framework.circuits import expected_errors, gate_count, two_qubit_error
from qaa_framework.plugin import Search

STRINGS = 2
"""The strings that are improved side by side. One sticks more often, and more share the shots."""

# Each further bit doubles a simulator's work, and with fewer, random shots do nearly as well.
_MOST_BITS = 12
# Fewer bits hold no move that single flips would miss.
_FEWEST_BITS = 4
# For a device that is noisy by an unknown amount. More may give only noise, at full price.
_BITS_UNDER_UNKNOWN_NOISE, _LAYERS_UNDER_UNKNOWN_NOISE = 8, 2
# The expected gate errors in one iteration. With more, too few shots are free of errors; with
# fewer, the neighbourhoods are smaller than the device can bear.
_MOST_ERRORS = 0.65
# More layers take longer and add little, since the best of all the shots is what counts.
MOST_LAYERS = 8
# Each round gives every bit of each string about one turn, within these bounds on its circuits.
# Fewer circuits mean more waits in a queue, and more mean paying for overlapping neighbourhoods.
_FEWEST_SIMULATED, _FEWEST_CIRCUITS, _MOST_CIRCUITS = 32, 16, 64
# Under a budget of calls, the rounds shrink until so many fit. Fewer end far from a local optimum.
_FEWEST_ROUNDS = 10

SAMPLERS = {"ramp": RampSampler, "threshold": ThresholdSampler}


class Layout(NamedTuple):
    """A round has `per_string` neighbourhoods of `size` bits for each string.

    `costliest` is a sub-problem that is as costly as any in a sample of them.
    """

    size: int
    per_string: int
    iterations: int
    costliest: Problem


def choose_layout(
    search: Search,
    sampler: str,
    size: int | None,
    iterations: int | None,
    examples: Callable[[int], list[Problem]],
) -> Layout:
    """`size` and `iterations` are the user's, if given. `examples` draws sub-problems of a size."""
    device, qubits = search.device, search.problem.qubits
    is_noisy = device.kind in ("hardware", "emulator") or device.has_unknown_noise
    is_noise_unknown = is_noisy and two_qubit_error(device) is None
    largest = min(size or (_BITS_UNDER_UNKNOWN_NOISE if is_noise_unknown else _MOST_BITS), qubits)
    smallest = largest if size else min(_FEWEST_BITS, largest, device.max_qubits or largest)
    shortest = SAMPLERS[sampler](1, None)
    for bits in range(largest, smallest - 1, -1):
        costliest = max(examples(bits), key=lambda part: gate_count(part, shortest.longest(part)))
        once = shortest.longest(costliest)
        fits = gate_count(costliest, once).qubits <= (device.max_qubits or math.inf)
        if fits and (expected_errors(costliest, once, device) or 0) <= _MOST_ERRORS:
            break
    if sampler == "threshold":
        usual = math.ceil(math.pi / 4 * math.sqrt(2**bits / search.shots))
        errors = expected_errors(costliest, once, device)
        usual = max(min(usual, int(1 / errors)), 1) if errors else usual
    else:
        usual = min(layers_for(costliest, once, device)[0], MOST_LAYERS)
    iterations = iterations or (
        min(usual, _LAYERS_UNDER_UNKNOWN_NOISE) if is_noise_unknown else usual
    )
    return Layout(bits, _count(search, bits, iterations), iterations, costliest)


def _count(search: Search, size: int, iterations: int) -> int:
    circuits = STRINGS * search.problem.qubits / size
    if search.runs_circuits or search.device.is_remote:
        circuits = min(max(circuits, _FEWEST_CIRCUITS), _MOST_CIRCUITS)
    else:
        circuits = max(circuits, _FEWEST_SIMULATED)
    circuits = min(circuits, math.comb(search.problem.qubits, size))
    if search.max_calls is not None:
        circuits = min(
            circuits, search.max_calls / _FEWEST_ROUNDS / search.shots / (iterations + 1)
        )
    return max(round(circuits / STRINGS), 1)
