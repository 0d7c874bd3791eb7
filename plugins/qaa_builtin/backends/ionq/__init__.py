"""Registers the `ionq` backend: local emulators, and IonQ's cloud simulator and processors."""

from qaa_builtin.backends._cloud import REQUEST_TIMEOUT
from qaa_builtin.backends._error_rates import RATE_OPTIONS, UserRates
from qaa_framework import InputError
from qaa_framework.backends import Backend, Settings
from qaa_framework.plugin import Component, Option, hookimpl

from ._devices import EMULATORS, NOISE_MODELS, check_name

_OPTIONS = (
    Option(
        "gateset",
        str,
        "native",
        "Send native gates, which IonQ runs as they are, or 'qis' gates, which IonQ compiles.",
        choices=("native", "qis"),
    ),
    Option("noise_model", str, "ideal", "Noise of the cloud simulator.", choices=NOISE_MODELS),
    Option("preflight", bool, True, "Have IonQ compile and price each circuit before it runs."),
    *RATE_OPTIONS,
    REQUEST_TIMEOUT,
)


def _open(
    settings: Settings,
    gateset: str,
    noise_model: str,
    preflight: bool,
    request_timeout: float,
    **errors: float | None,
) -> Backend:
    rates = UserRates(**errors)
    name = check_name("emulator-forte" if settings.device is None else settings.device)
    if noise_model != "ideal" and name != "simulator":
        raise InputError(
            f"Option 'noise_model' does not apply to {name}.",
            "Leave it out, or pass --device simulator for IonQ's cloud simulator.",
        )
    if name in EMULATORS:
        from ._emulator import IonQEmulator

        return IonQEmulator(name, settings, gateset, rates)
    rates.check_unset(name)
    from ._remote import IonQCloud

    return IonQCloud(name, settings, gateset, noise_model, request_timeout, preflight=preflight)


@hookimpl
def qaa_backends() -> list[Component]:
    summary = "IonQ: emulator-forte (default) and emulator-aria here; simulator and qpu.* remotely."
    return [Component("ionq", summary, _open, options=_OPTIONS)]
