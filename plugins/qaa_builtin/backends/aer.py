"""Registers the `aer` backend, which runs circuits on Qiskit Aer."""

from typing import Any

from qaa_framework.plugin import Component, Option, hookimpl, whole_number

_MAX_BOND = Option(
    "max_bond",
    lambda value: whole_number("The bond dimension", int(str(value)), 1),
    32,
    "The most terms that a matrix-product state keeps at each cut.",
)


def _checked_noise_model(value: Any) -> Any:
    from qiskit_aer.noise import NoiseModel

    if not isinstance(value, NoiseModel):
        raise ValueError(value)
    return value


@hookimpl
def qaa_backends() -> list[Component]:
    noise = Option("noise_model", _checked_noise_model, None, "In Python: an Aer NoiseModel.")
    summary = "The circuit on Qiskit Aer, without noise unless you give a model of it."
    opener = "qaa_builtin.backends._aer_devices:open_backend"
    return [Component("aer", summary, opener, options=(_MAX_BOND, noise))]
