"""Checks the number of variables asked of a generated problem against its limit."""

from qaa_framework.plugin import Limit, whole_number

_GENERATED_QUBITS = Limit("generated_qubits", 1000, "Variables of a problem made with --qubits.")


def checked_size(qubits: int | None, *, default: int) -> int:
    """`qubits`, or `default` if it is None, once it is known to be a size within the limit."""
    size = default if qubits is None else whole_number("The number of qubits", qubits, 1)
    _GENERATED_QUBITS.check(size, f"A problem of {size:,} variables would be generated.")
    return size
