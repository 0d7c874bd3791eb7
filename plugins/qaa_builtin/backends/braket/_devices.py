"""The names, limits and prices of Braket's gate devices, as stored here or reported by AWS."""

import re
from dataclasses import dataclass
from typing import Any

from braket.device_schema import DeviceActionType

from qaa_builtin.backends._cloud import PRICES_DATED, retired_error
from qaa_framework import InputError
from qaa_framework.plugin import unknown_name

# This and the stored prices are list prices as of `PRICES_DATED`; see
# aws.amazon.com/braket/pricing.
USD_PER_TASK = 0.30
_IONQ = "arn:aws:braket:us-east-1::device/qpu/ionq/"
_SIMULATORS = "arn:aws:braket:::device/quantum-simulator/amazon/"
_ARN = re.compile(r"arn:aws[\w-]*:braket:[\w-]*:\d*:device/(qpu|quantum-simulator)/[\w-]+/[\w.-]+")
_RETIRED = re.compile(r"aria-[12]|harmony|lucy|aspen-.*|ankaa-[23]|tn1")


@dataclass(frozen=True)
class ProgramSetLimits:
    """What a task of several circuits may hold. The shots are those of all its circuits."""

    circuits: int
    shots: tuple[int, int]


@dataclass(frozen=True)
class DeviceSpecs:
    """A device's limits and price. `price` is in dollars for each `unit`: a shot or a minute."""

    arn: str
    qubits: int
    shots: tuple[int, int]
    price: float | None = None
    unit: str = "shot"
    dated: str = PRICES_DATED
    min_debiased_shots: int | None = None
    status: str = "ONLINE"
    fidelity: dict[str, Any] | None = None
    program_sets: ProgramSetLimits | None = None


STORED_SPECS = {
    "forte-1": DeviceSpecs(f"{_IONQ}Forte-1", 36, (100, 5000), 0.08, min_debiased_shots=2500),
    "forte-enterprise-1": DeviceSpecs(
        f"{_IONQ}Forte-Enterprise-1", 36, (100, 5000), 0.08, min_debiased_shots=2500
    ),
    "garnet": DeviceSpecs("arn:aws:braket:eu-north-1::device/qpu/iqm/Garnet", 20, (1, 20_000)),
    "emerald": DeviceSpecs(
        "arn:aws:braket:eu-north-1::device/qpu/iqm/Emerald", 54, (1, 20_000), 0.0016
    ),
    "ibex-q1": DeviceSpecs("arn:aws:braket:eu-north-1::device/qpu/aqt/Ibex-Q1", 12, (1, 2000)),
    "cepheus-1-108q": DeviceSpecs(
        "arn:aws:braket:us-west-1::device/qpu/rigetti/Cepheus-1-108Q", 108, (1, 50_000)
    ),
    "sv1": DeviceSpecs(f"{_SIMULATORS}sv1", 34, (1, 50_000)),
    "dm1": DeviceSpecs(f"{_SIMULATORS}dm1", 17, (1, 50_000)),
}


def short_name(arn: str) -> str:
    return arn.rpartition("/")[2].lower()


def arn_of(name: str) -> str:
    """The Amazon Resource Name (ARN) of a device that is given by its short name or its ARN."""
    if _RETIRED.fullmatch(short_name(name)):
        raise retired_error(name, STORED_SPECS, "local")
    if _ARN.fullmatch(name):
        return name
    if name.lower() not in STORED_SPECS:
        raise unknown_device(name)
    return STORED_SPECS[name.lower()].arn


def unknown_device(name: str) -> InputError:
    return unknown_name("device of the backend 'braket':", name, ["local", *STORED_SPECS])


def specs_of(device: Any, today: str) -> DeviceSpecs:
    """What an `AwsDevice` says of itself, with the stored price if it gives none."""
    about = device.properties
    if about is None or DeviceActionType.OPENQASM not in about.action:
        raise InputError(
            f"{device.arn} does not run gate circuits, or this Braket SDK is too old for it.",
            f"Upgrade amazon-braket-sdk, or choose one of: {', '.join(STORED_SPECS)}.",
        )
    provider = getattr(about, "provider", None)
    schemes = getattr(provider, "errorMitigation", None) or {}
    debias = [rule.minimumShots for scheme, rule in schemes.items() if scheme.__name__ == "Debias"]
    cost, stored = about.service.deviceCost, STORED_SPECS.get(short_name(device.arn))
    least, most = about.service.shotsRange
    return DeviceSpecs(
        device.arn,
        about.paradigm.qubitCount,
        (max(least, 1), most),
        cost.price if cost else getattr(stored, "price", None),
        cost.unit if cost else "shot",
        today if cost else PRICES_DATED,
        debias[0] if debias else None,
        device.status,
        getattr(provider, "fidelity", None),
        _program_set_limits(about.action),
    )


def _program_set_limits(actions: Any) -> ProgramSetLimits | None:
    if (limits := actions.get(DeviceActionType.OPENQASM_PROGRAM_SET)) is None:
        return None
    least = getattr(limits, "minimumTotalShots", None) or 1  # older schemas lack it
    return ProgramSetLimits(limits.maximumExecutables, (least, limits.maximumTotalShots))
