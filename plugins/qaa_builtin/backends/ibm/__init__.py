"""Registers the `ibm` backend: local emulators of IBM's processors, and the real ones."""

import re
from typing import Any

from qaa_builtin.backends._cloud import REQUEST_TIMEOUT
from qaa_builtin.backends._error_rates import RATE_OPTIONS
from qaa_framework.plugin import Component, Option, hookimpl, whole_number


def _qubits(value: Any) -> tuple[int, ...]:
    items = re.split(r"[,\s]+", value.strip("[]() ")) if isinstance(value, str) else value
    qubits = tuple(int(str(item)) for item in items)
    if len(qubits) < 2 or len(set(qubits)) < len(qubits):
        raise ValueError(value)
    return qubits


_OPTIONS = (
    Option("twirling", bool, None, "Twirl gates and measurements. By default, with --mitigation."),
    Option("dynamical_decoupling", bool, None, "Pulse idle qubits. By default, with --mitigation."),
    Option("physical_qubits", _qubits, None, "Use only these: two or more qubits, such as 3,4,5."),
    Option(
        "max_qpu_seconds",
        lambda value: whole_number("The time", int(str(value)), 1),
        None,
        "Whole seconds of billed processor time after which IBM stops a job.",
    ),
    *RATE_OPTIONS,
    REQUEST_TIMEOUT,
)


@hookimpl
def qaa_backends() -> list[Component]:
    return [
        Component(
            "ibm",
            "IBM: fake_fez (default) and the other fakes here; ibm_fez and others remotely.",
            "qaa_builtin.backends.ibm._open:open_backend",
            options=_OPTIONS,
            extra="ibm",
        )
    ]
