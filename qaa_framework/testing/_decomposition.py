"""The conformance check for a decomposition: each circuit must be the exact gate."""

from collections.abc import Iterable, Mapping
from typing import Any

from qaa_framework._support import QaaError, component
from qaa_framework.circuits import PhaseRequest, Variant, check_variant
from qaa_framework.testing._common import ConformanceError, require

# Arbitrary angles of both signs, which are no simple fractions of pi.
_ANGLES = (1.234, -2.5)
# Wider circuits are skipped, since each qubit doubles the time to simulate them.
_MOST_QUBITS_WITH_ANCILLAS = 14
# A small heavy-hex fragment: a line with two branches.
_SPARSE_CHIP = (*((q, q + 1) for q in range(8)), (2, 9), (4, 10))


def check_decomposition(
    name: str, *, qubits: Iterable[int] = range(1, 7), options: Mapping[str, Any] | None = None
) -> None:
    """Check that every circuit on offer is the exact operator and returns its ancillas clean.

    Args:
        name: The decomposition.
        qubits: The sizes of gate to check.
        options: The component's options, as ``-o`` gives them.

    Raises:
        ConformanceError: A check fails. It says what it saw and what to change.

    Examples:
        >>> check_decomposition("gray", qubits=[3])
    """
    method, checked = component("decomposition", name).create(**(options or {})), 0
    for size in qubits:
        for request in (
            PhaseRequest(size),
            PhaseRequest(size, arbitrary_zz=True),
            PhaseRequest(size, coupling=_SPARSE_CHIP),
        ):
            for variant in method.variants(request):
                if size + variant.ancillas <= _MOST_QUBITS_WITH_ANCILLAS:
                    _check(variant, size)
                    checked += 1
    require(checked, f"'{name}' offered no circuit to check.", "Pass qubits= sizes that it serves.")


def _check(variant: Variant, qubits: int) -> None:
    for theta in _ANGLES:
        try:
            check_variant(variant, qubits, theta)
        except QaaError as error:
            raise ConformanceError(
                f"{error.cause} phase() must multiply the all-ones state by exp(i theta), and "
                "Variant.build() the all-zeros state, for a number or a Qiskit Parameter. Undo "
                "whatever was written to an ancilla, and declare any reordering in masks."
            ) from error
