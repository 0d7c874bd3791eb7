"""The names of IonQ's devices, with their published qubit counts and error rates."""

import re
from dataclasses import dataclass

from qaa_builtin.backends._cloud import retired_error
from qaa_framework import InputError
from qaa_framework.backends import ErrorRates
from qaa_framework.plugin import unknown_name


@dataclass(frozen=True)
class DeviceFamily:
    """A generation of IonQ's machines. `entangler` names its native two-qubit gate."""

    name: str
    qubits: int
    entangler: str
    error_rates: ErrorRates


FORTE = DeviceFamily("Forte", 36, "zz", ErrorRates(0.0002, 0.004, 0.005))
ARIA = DeviceFamily("Aria", 25, "ms", ErrorRates(0.0005, 0.004, 0.0039))

PUBLISHED_SOURCE = "IonQ's published averages"
EMULATORS = {"emulator-forte": FORTE, "emulator-aria": ARIA}
QPUS = ("qpu.forte-1", "qpu.forte-enterprise-1")
NOISE_MODELS = ("ideal", "forte-1", "forte-enterprise-1", "aria-1", "aria-2")
_RETIRED = ("aria-1", "aria-2", "harmony")


def family_of(name: str) -> DeviceFamily | None:
    return next((f for f in (FORTE, ARIA) if f.name.lower() in name.lower()), None)


def check_name(name: str) -> str:
    """Refuse a retired or unknown device. A ``qpu.`` name may be new, so IonQ judges those."""
    if name.lower().removeprefix("ionq_").removeprefix("qpu.") in _RETIRED:
        raise retired_error(name, QPUS, "emulator-aria")
    if name in (*EMULATORS, "simulator") or re.fullmatch(r"qpu\.[\w-]+", name, re.ASCII):
        return name
    raise unknown_device(name)


def unknown_device(name: str) -> InputError:
    return unknown_name("device of the backend 'ionq':", name, [*EMULATORS, "simulator", *QPUS])
