"""Registers the `aer` backend, which runs circuits on Qiskit Aer without noise."""

from qaa_framework.plugin import Component, Option, hookimpl, whole_number

_MAX_BOND = Option(
    "max_bond",
    lambda value: whole_number("The bond dimension", int(str(value)), 1),
    32,
    "The most terms that a matrix-product state keeps at each cut.",
)


@hookimpl
def qaa_backends() -> list[Component]:
    summary = "The circuit on Qiskit Aer, without noise."
    opener = "qaa_builtin.backends._aer_devices:open_backend"
    return [Component("aer", summary, opener, options=(_MAX_BOND,))]
