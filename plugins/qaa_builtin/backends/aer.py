"""Registers the `aer` backend, which runs circuits on Qiskit Aer without noise."""

from qaa_framework.plugin import Component, hookimpl


@hookimpl
def qaa_backends() -> list[Component]:
    summary = "The circuit on Qiskit Aer, without noise."
    return [Component("aer", summary, "qaa_builtin.backends._aer:Aer")]
