"""Verifies by simulation that a decomposition's circuit is the multi-controlled phase gate."""

from collections.abc import Sequence

import numpy as np

from qaa_framework._support import QaaError
from qaa_framework.circuits._decomposition import Variant
from qaa_framework.circuits._gates import (
    Angle,
    Gate,
    apply_gates,
    distance_up_to_phase,
    unroll_circuit,
)

# The error allowed in the state. It is a judgement, which leaves room for rounding alone.
_TOLERANCE = 1e-10
# Any angle serves that is no simple fraction of pi, at which a wrong circuit could pass.
_SAMPLE_ANGLE = 1.234


def check_variant(variant: Variant, qubits: int, theta: float = _SAMPLE_ANGLE) -> None:
    """Raise `QaaError` unless a variant is the phase gate that it claims to be.

    It is built with a number and with a parameter, and run on a random state. That covers the
    phase, the `masks` and the return of the ancillas to 0, in time that doubles with each wire.
    """
    from qiskit.circuit import Parameter

    for angle in (float(theta), Parameter("theta")):
        verify_gates(build_variant(variant, qubits, angle), variant, qubits, angle, theta)


def build_variant(variant: Variant, qubits: int, theta: Angle) -> list[Gate]:
    """A variant's gates. Whatever goes wrong in the plugin becomes a `QaaError`."""
    try:
        circuit = variant.build(theta)
        gates, width = unroll_circuit(circuit), circuit.num_qubits
    except QaaError:
        raise
    except Exception as error:
        kind = "a number" if isinstance(theta, float) else "a Qiskit Parameter, as in a sweep"
        problem = f"failed when theta was {kind}: {type(error).__name__}: {error}"
        raise _variant_error(variant, qubits, problem) from error
    if width != qubits + variant.ancillas:
        raise _variant_error(
            variant, qubits, f"has {width} wires, with {variant.ancillas} ancillas"
        )
    if variant.masks is not None and not _is_invertible(variant.masks, qubits):
        raise _variant_error(
            variant, qubits, "has masks that are not an invertible map of its wires"
        )
    return gates


def verify_gates(
    gates: Sequence[Gate], variant: Variant, qubits: int, theta: Angle, value: float = _SAMPLE_ANGLE
) -> None:
    """Check the gates that were built for `theta`, with any parameter set to `value`."""

    def number(angle: Angle) -> float:
        if isinstance(angle, float):
            return angle
        return float(angle.bind(dict.fromkeys(angle.parameters, value)))

    phases = np.random.default_rng(0).random(2**qubits)
    amplitudes = np.exp(2j * np.pi * phases) / np.sqrt(2**qubits)
    inputs = np.arange(2**qubits)
    masks = variant.masks or [1 << wire for wire in range(qubits)]
    clean = (0,) * variant.ancillas
    start, expected = np.zeros((2, *[2] * (qubits + variant.ancillas)), dtype=complex)
    start[(*(inputs >> wire & 1 for wire in range(qubits)), *clean)] = amplitudes
    amplitudes[0] *= np.exp(1j * number(theta))
    expected[(*(np.bitwise_count(inputs & mask) & 1 for mask in masks), *clean)] = amplitudes
    bound = (g._replace(angle=number(g.angle)) if g.is_symbolic else g for g in gates)
    error = distance_up_to_phase(apply_gates(start, bound), expected)
    if not error <= _TOLERANCE * max(1.0, abs(number(theta))):
        problem = (
            f"is not the phase gate, or leaves an ancilla or wire other than it says: at "
            f"theta = {number(theta):.6g} the state is off by {error:.2g}"
        )
        raise _variant_error(variant, qubits, problem)


def _is_invertible(masks: Sequence[int], qubits: int) -> bool:
    """Whether the masks are the rows of an invertible matrix, by Gaussian elimination modulo 2."""
    basis: list[int] = []
    for mask in masks:
        for other in basis:
            mask = min(mask, mask ^ other)
        basis.append(mask)
    return len(basis) == qubits and all(0 < mask < 1 << qubits for mask in basis)


def _variant_error(variant: Variant, qubits: int, problem: str) -> QaaError:
    name = f"'{variant.source}'" if variant.source else "the decomposition"
    label = f" ({variant.label})" if variant.label else ""
    return QaaError(
        f"The {qubits}-qubit circuit of {name}{label} {problem}.",
        "Choose another --decomposition, and tell the plugin's author.",
    )
