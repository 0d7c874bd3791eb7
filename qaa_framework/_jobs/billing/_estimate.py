"""The cost estimate that is shown before work is sent: its charges, totals and tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from qaa_framework._jobs._messages import counted
from qaa_framework._jobs._redaction import redact
from qaa_framework._jobs._sweep import Sweep
from qaa_framework._model import Plan
from qaa_framework.backends import Device, Quote
from qaa_framework.output import KIND_LABELS, Table, Tabulated

# Warn when the chance of no error, in one of the noise model's independent parts, is below this.
# It is a judgement: the amplified signal shrinks roughly in proportion to that chance.
_NOISE_WARNING_THRESHOLD = 0.2
# A shorter emulation is not announced. It is a judgement of what wait a user notices.
_NOTICEABLE_SECONDS = 3
_MITIGATION_TEXT = {None: "", "unknown": ", mitigation unknown"}


@dataclass(frozen=True, eq=False)
class Charge:
    """One line of an `Estimate`. `shots` is the total over all `circuits`.

    `circuit` is `Program.to_dict()`, or None if the backend runs no circuit. With `at_most`, the
    plans are not yet known: the figures are a strategy's budget, and `sweep` holds stand-ins.
    Such work takes up to so many `rounds`, each sent only when the one before has ended.
    """

    sweep: Sweep
    device: Device = field(repr=False)
    circuit: Mapping[str, Any] | None = field(repr=False)
    circuits: int
    shots: int
    jobs: int
    quote: Quote
    at_most: bool = False
    rounds: int = 1

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.sweep.label,
            "backend": self.sweep.backend,
            "device": self.device.name,
            "kind": self.device.kind,
            "mitigation": self.device.mitigation,
            "circuit": None if self.circuit is None else dict(self.circuit),
            **{key: getattr(self, key) for key in ("circuits", "shots", "jobs", "at_most")},
            **asdict(self.quote),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Tabulated):
    """The whole bill, before anything is sent.

    The plans' own `warnings` come first, since they say whether the work is worth its price.
    """

    charges: tuple[Charge, ...]
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        own = {text for plan in self._plans() for text in plan.warnings}
        ordered = sorted(self.warnings, key=lambda text: text not in own)
        object.__setattr__(self, "warnings", tuple(ordered))

    def _plans(self) -> list[Plan]:
        return [plan for charge in self.charges for plan in charge.sweep.plans]

    @property
    def forecasts(self) -> tuple[str, ...]:
        """The plans' notes on what the shots will be worth. A bad forecast is a warning instead."""
        notes = (note for plan in self._plans() for note in plan.notes)
        return tuple(dict.fromkeys(note for note in notes if note.startswith("Forecast:")))

    @property
    def circuits(self) -> int:
        return sum(charge.circuits for charge in self.charges)

    @property
    def shots(self) -> int:
        return sum(charge.shots for charge in self.charges)

    @property
    def jobs(self) -> int:
        return sum(charge.jobs for charge in self.charges)

    @property
    def usd(self) -> float | None:
        """The estimated price in US dollars; None if any part of it is unknown."""
        prices = [charge.quote.usd for charge in self.charges]
        return None if None in prices else math.fsum(filter(None, prices))

    @property
    def qpu_seconds(self) -> float | None:
        """The processor time that would be billed, by the real device if this one is emulated.

        It is None unless every charge states it.
        """
        times = [charge.quote.qpu_seconds for charge in self.charges]
        return None if None in times or not times else math.fsum(filter(None, times))

    @property
    def needs_consent(self) -> bool:
        """Whether anything would leave this machine."""
        return any(charge.device.is_remote for charge in self.charges)

    @property
    def queue_waits(self) -> int:
        """The most times that the work waits in a cloud's queue, one wait after another."""
        return sum(times for times, _ in self._waits())

    @property
    def queue_seconds(self) -> float | None:
        """The length of those waits in all, or None unless the vendor predicts each of them."""
        waits = self._waits()
        known = [times * seconds for times, seconds in waits if seconds is not None]
        return math.fsum(known) if waits and len(known) == len(waits) else None

    def _waits(self) -> list[tuple[int, float | None]]:
        """Numbers of waits, with the length of each. Work that is planned is sent all at once."""
        remote = [charge for charge in self.charges if charge.device.is_remote]
        waits = [(each.rounds, each.quote.queue_seconds) for each in remote if each.at_most]
        if planned := [each.quote.queue_seconds for each in remote if not each.at_most]:
            waits.append((1, None if None in planned else max(each or 0 for each in planned)))
        return waits

    def to_dict(self) -> dict[str, Any]:
        keys = ("circuits", "shots", "jobs", "usd", "needs_consent", "queue_waits", "queue_seconds")
        return {
            **{key: getattr(self, key) for key in (*keys, "qpu_seconds")},
            "charges": [charge.to_dict() for charge in self.charges],
            "forecasts": list(self.forecasts),
            "warnings": list(self.warnings),
        }

    def tables(self) -> list[Table]:
        header = ("Work", "Device", "Circuits", "Shots", "Jobs", "Two-qubit gates", "Cost")
        lines = (*dict.fromkeys(map(_basis, self.charges)), *self.forecasts, f"In all: {self}.")
        bill = Table("Estimate", header, [*map(_row, self.charges)])
        return [bill, Table("Basis", None, [(line,) for line in lines])]

    def __str__(self) -> str:
        if not self.charges:
            return "nothing to send"
        bound = "at most " if any(charge.at_most for charge in self.charges) else ""
        devices = ", ".join(dict.fromkeys(charge.device.name for charge in self.charges))
        work = f"{counted(self.circuits, 'circuit')} and {counted(self.shots, 'shot')}"
        times = emulation_time_text(self) + self._qpu_text() + self._queue_text()
        return f"{bound}{work} on {devices}, {self._price()}{times}"

    def _qpu_text(self) -> str:
        """A clause that gives the billed processor time, or "" if it is unknown."""
        if (seconds := self.qpu_seconds) is None:
            return ""
        is_real = all(charge.device.is_remote for charge in self.charges)
        lead = ", with" if is_real else "; the real device would bill"
        return f"{lead} about {seconds:,.1f} s of QPU time"

    def _queue_text(self) -> str:
        """A clause that says how often and how long the work queues, or "" if nothing is to say."""
        seconds, text = self.queue_seconds, ""
        if self.queue_waits > 1:
            text = f"; up to {self.queue_waits:,} rounds of jobs queue one after another"
        if seconds is None:
            return text and f"{text}, for a time that the vendor does not predict"
        wait = f"roughly {_duration(seconds)}"
        if text:
            return f"{text}, for {wait} in all by the vendor's prediction"
        return f"; the vendor predicts {wait} in its queue"

    def _price(self) -> str:
        if not self.needs_consent:
            return "free on this machine"
        known = math.fsum(charge.quote.usd or 0 for charge in self.charges)
        dates = sorted({charge.quote.dated for charge in self.charges if charge.quote.dated})
        price = f"about {format_usd(known)}" + (f" (prices of {', '.join(dates)})" if dates else "")
        if self.usd is not None:
            return f"for {price}"
        return f"for {price} plus an unknown cost" if known else "at an unknown cost"

    def __repr__(self) -> str:
        return f"<Estimate: {self}>"


def _row(charge: Charge) -> tuple[str, ...]:
    sweep, device, circuit = charge.sweep, charge.device, charge.circuit
    work = sweep.label or counted(sweep.problem.qubits, "qubit")
    return (
        f"{work}, at most" if charge.at_most else work,
        device.name + _MITIGATION_TEXT.get(device.mitigation, ", mitigated"),
        *(f"{number:,}" for number in (charge.circuits, charge.shots, charge.jobs)),
        f"{circuit['two_qubit_gates']:,}" if circuit else "no circuit",
        format_usd(charge.quote.usd) if device.is_remote else "free",
    )


def _basis(charge: Charge) -> str:
    """A sentence that says what kind of device the charge is for, and how its price was found."""
    device, quote = charge.device, charge.quote
    dated = f" Prices of {quote.dated}." if quote.dated else ""
    price = f" {quote.basis}{dated}" if device.is_remote else ""
    return f"{device.name} ({charge.sweep.backend}): {KIND_LABELS[device.kind]}.{price}"


def noise_warning(circuit: Mapping[str, Any] | None) -> str | None:
    """A warning if noise would erase most of the amplification, given `Program.to_dict()`."""
    success = circuit.get("estimated_success") if circuit else None
    if circuit is None or success is None:
        return None
    intact = success ** (1 / circuit.get("independent_parts", 1))
    if intact >= _NOISE_WARNING_THRESHOLD:
        return None
    extent = "most of" if intact >= _NOISE_WARNING_THRESHOLD / 10 else "practically all of"
    return (
        f"Noise will erase {extent} the amplification: with {circuit['two_qubit_gates']:,} "
        f"two-qubit gates, the chance of a shot with no error is about {success:.2g}. "
        "Use fewer qubits or iterations."
    )


def format_usd(usd: float | None) -> str:
    if usd is None:
        return "unknown"
    return f"{usd:.1g} USD" if 0 < usd < 0.005 else f"{usd:,.2f} USD"


def emulation_time_text(estimate: Estimate) -> str:
    """A clause that says how long local emulation will take, or "" if it is brief."""
    seconds = sum(each.quote.seconds or 0 for each in estimate.charges if not each.device.is_remote)
    if seconds <= _NOTICEABLE_SECONDS:
        return ""
    return f", with roughly {_duration(seconds)} of emulation"


def _duration(seconds: float) -> str:
    units = (("day", 86_400), ("hour", 3600), ("minute", 60))
    unit, length = next((each for each in units if seconds >= 2 * each[1]), ("second", 1))
    return counted(round(seconds / length), unit)


def total_quote(quotes: Sequence[Quote], times: Sequence[int]) -> Quote:
    """Add up quotes, each taken so many `times`. One unknown figure makes its total unknown."""

    def total(figures: list[float | None]) -> float | None:
        value = float(np.dot([math.nan if each is None else each for each in figures], times))
        return value if math.isfinite(value) else None

    usd, seconds = total([each.usd for each in quotes]), total([each.seconds for each in quotes])
    qpu_seconds, basis = total([each.qpu_seconds for each in quotes]), redact(quotes[0].basis)
    return replace(quotes[0], usd=usd, seconds=seconds, qpu_seconds=qpu_seconds, basis=basis)
