"""IBM: calibrated fakes on this machine, and processors through Qiskit Runtime."""

from qaa_builtin.backends._cloud import REQUEST_TIMEOUT
from qaa_framework.plugin import Component, Option, hookimpl, whole_number

_MAX_QPU_SECONDS = Option(
    "max_qpu_seconds",
    lambda value: whole_number("The time", int(str(value)), 1),
    None,
    "Whole seconds of billed processor time after which IBM stops a job.",
)


@hookimpl
def qaa_backends() -> list[Component]:
    return [
        Component(
            "ibm",
            "IBM: fake_fez (default) and the other fakes here; ibm_fez and others remotely.",
            "qaa_builtin.backends.ibm._open:open_backend",
            options=(_MAX_QPU_SECONDS, REQUEST_TIMEOUT),
            extra="ibm",
        )
    ]
