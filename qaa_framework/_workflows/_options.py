"""Divides the user's options between the strategy or method and the device."""

from collections.abc import Mapping
from typing import Any

from qaa_framework._jobs import Setup, device_components, notice
from qaa_framework._support import Component, split_options


def split_device_options(
    options: Mapping[str, Any] | None,
    owner: Component,
    backend: str | None,
    decomposition: str | None,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of `owner`, and those of the backend and decomposition. Any other is refused.

    The values stay as the user gave them, since that is how a record stores them.
    """
    options = options or {}
    split_options(options, [owner, *device_components(backend, decomposition)])
    own = {key: value for key, value in options.items() if owner.option_for(key)}
    return own, {key: value for key, value in options.items() if key not in own}


def without_device(setup: Setup) -> Setup:
    """The noiseless simulation, for a problem that presolve settled: no shot is worth a price."""
    local = Setup(setup.problem, setup.shots, None, None, False, None, {})
    if setup.backend != local.backend:
        notice(f"Presolve settled every variable, so nothing is sent to '{setup.backend}'.")
    return local
