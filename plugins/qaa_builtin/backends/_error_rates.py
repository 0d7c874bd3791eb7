"""Options that set an emulator's error rates, and a reader of the rates that IonQ reports."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from qaa_framework import InputError
from qaa_framework.backends import ErrorRates
from qaa_framework.plugin import Option, parse_number

_RANDOM_ERROR_RATE = 0.5  # a readout that is a coin toss, or a qubit that is fully depolarised
# Scaling stops just short of that, so that a working part is not taken to be out of service.
_MAX_SCALED_ERROR = 0.49


def _rate(value: object) -> float:
    if not 0 <= (number := parse_number(value)) < _RANDOM_ERROR_RATE:
        raise ValueError(value)
    return number


def _factor(value: object) -> float:
    if (number := parse_number(value)) < 0:
        raise ValueError(value)
    return number


RATE_OPTIONS = (
    *(
        Option(name, _rate, None, f"An emulator's error of each {what}, from 0 to below 0.5.")
        for name, what in (
            ("one_qubit_error", "one-qubit gate"),
            ("two_qubit_error", "two-qubit gate"),
            ("readout_error", "readout"),
        )
    ),
    Option("noise_scale", _factor, None, "A factor, 0 or more, on an emulator's other errors."),
)


@dataclass(frozen=True)
class UserRates:
    """The values of `RATE_OPTIONS`. It prints as those that were given, and is false with none."""

    one_qubit_error: float | None
    two_qubit_error: float | None
    readout_error: float | None
    noise_scale: float | None

    def __str__(self) -> str:
        return ", ".join(f"{k}={v:g}" for k, v in asdict(self).items() if v is not None)

    def __bool__(self) -> bool:
        return bool(str(self))

    def check_unset(self, device: str) -> None:
        """Refuse any of these options for `device`, which is not an emulator."""
        if self:
            raise InputError(
                f"Only an emulator's errors can be set, and {device} is none: {self}.",
                "Leave that out, or leave out --device to run on this machine.",
            )

    def fixed(self, kind: str) -> float | None:
        """The rate that was set for one field of `ErrorRates`."""
        rate: float | None = getattr(self, f"{kind}_error")
        return rate

    def error(self, kind: str, usual: float) -> float:
        """The rate for one field of `ErrorRates`: the one that was set, or else `usual` scaled."""
        if (fixed := self.fixed(kind)) is not None:
            return fixed
        if self.noise_scale is None or usual >= _RANDOM_ERROR_RATE:  # out of service, at any scale
            return usual
        return min(usual * self.noise_scale, _MAX_SCALED_ERROR)

    def applied_to(self, rates: ErrorRates) -> ErrorRates:
        return ErrorRates(*(self.error(*each) for each in asdict(rates).items()))

    def describe_source(self, source: str) -> str:
        """Add the user's changes, if any, to the words for where the rates came from."""
        return f"{source}, changed by you ({self})" if self else source


def reported_rates(fidelity: Mapping[str, Any] | None, published: ErrorRates) -> ErrorRates | None:
    """Read error rates from IonQ's table of fidelities, with `published` for missing gates.

    The result is None unless the table has SPAM (state preparation and measurement), which stands
    for the readout.
    """
    errors = {}
    for name, figures in (fidelity or {}).items():
        value = figures.get("median", figures.get("mean")) if isinstance(figures, dict) else None
        if isinstance(value, int | float) and _RANDOM_ERROR_RATE < value <= 1:
            errors[name.lower()] = round(1 - value, 12)
    if "spam" not in errors:
        return None
    one, two = errors.get("1q", published.one_qubit), errors.get("2q", published.two_qubit)
    return ErrorRates(one, two, errors["spam"])
