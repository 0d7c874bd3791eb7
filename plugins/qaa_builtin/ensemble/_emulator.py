"""The backend that an ensemble runs its circuits on, which must be on this machine."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qaa_framework import InputError, QaaError
from qaa_framework.backends import Settings
from qaa_framework.output import KIND_LABELS, plain
from qaa_framework.plugin import Component

NOISELESS = KIND_LABELS["ideal"]
"""The `ran_on` of a row that was simulated with no circuit."""
_CREDENTIAL = re.compile(r"(^|_)(token|secret|password|passwd|credentials?|(api|access)?key)($|_)")
_ONLY_LOCAL = "An ensemble runs only on this machine: name an emulator, or leave out --device."


@dataclass(frozen=True)
class Emulator:
    """A local device, with or without noise. With no `shots`, `run` or `solve` chooses them."""

    backend: str
    device: str | None
    shots: int | None
    options: Mapping[str, Any]
    ran_on: str

    @classmethod
    def of(
        cls, backend: Component, device: str | None, shots: int | None, options: Mapping[str, Any]
    ) -> "Emulator":
        """Open the device to learn its kind, and refuse one in a cloud. Nothing is submitted."""
        try:
            opened = backend.create(Settings(device, dry_run=True), **options).device
        except QaaError as error:
            if device is None:
                raise
            # The remedy may be to log in to a cloud, which alone would not help.
            cause = f"Cannot open the device '{device}'. {error.cause}"
            raise InputError(cause, f"{_ONLY_LOCAL} {error.remedy}") from error
        if opened.is_remote:
            raise InputError(
                f"{opened.name} is a cloud device of the backend '{backend.name}'.", _ONLY_LOCAL
            )
        ran_on = plain(f"{KIND_LABELS[opened.kind]}: {backend.name}, {opened.name}")
        return cls(backend.name, device, shots, options, ran_on)

    @property
    def recorded(self) -> dict[str, Any]:
        """What must stay the same for new rows to stand beside stored ones."""
        options = {key: value for key, value in self.options.items() if not _CREDENTIAL.search(key)}
        return {"ran_on": self.ran_on, "shots": self.shots, "options": options}

    def arguments(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments of `run` or `solve`, given the options of the strategy or method."""
        own = {f"{self.backend}.{key}": value for key, value in self.options.items()}
        shots = {} if self.shots is None else {"shots": self.shots}
        return {
            "backend": self.backend,
            "device": self.device,
            "options": own | {**options},
        } | shots
