"""Chooses between a fake and a real processor, by the device's name."""

from qaa_builtin.backends._cloud import retired
from qaa_framework.backends import Backend, Settings

from ._devices import CURRENT, FAKES, RETIRED, unknown_device
from ._fake import IBMFake
from ._remote import IBMCloud


def open_backend(
    settings: Settings, max_qpu_seconds: int | None, request_timeout: float
) -> Backend:
    name = "fake_fez" if settings.device is None else settings.device
    if name in FAKES:
        return IBMFake(name, settings)
    if name in RETIRED:
        raise retired(name, CURRENT, name.replace("ibm_", "fake_"))
    if not name.startswith("ibm_"):
        raise unknown_device(name)
    return IBMCloud(name, settings, max_qpu_seconds, request_timeout)
