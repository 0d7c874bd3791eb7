"""Opens the `ibm` backend as a local emulator or a real processor, by the device's name."""

from qaa_builtin.backends._cloud import retired_error
from qaa_builtin.backends._error_rates import UserRates
from qaa_framework.backends import Backend, Settings

from ._devices import CURRENT, FAKES, RETIRED, unknown_device
from ._fake import IBMFake
from ._remote import IBMCloud


def open_backend(
    settings: Settings,
    twirling: bool | None,
    dynamical_decoupling: bool | None,
    physical_qubits: tuple[int, ...] | None,
    max_qpu_seconds: int | None,
    request_timeout: float,
    **errors: float | None,
) -> Backend:
    name, rates = "fake_fez" if settings.device is None else settings.device, UserRates(**errors)
    switches = {"twirling": twirling, "dynamical decoupling": dynamical_decoupling}
    methods = [key for key, on in switches.items() if (settings.mitigation if on is None else on)]
    if name in FAKES:
        return IBMFake(name, methods, physical_qubits, rates, dry_run=settings.dry_run)
    if name in RETIRED:
        raise retired_error(name, CURRENT, name.replace("ibm_", "fake_"))
    if not name.startswith("ibm_"):
        raise unknown_device(name)
    rates.check_unset(name)
    return IBMCloud(name, settings, methods, physical_qubits, max_qpu_seconds, request_timeout)
