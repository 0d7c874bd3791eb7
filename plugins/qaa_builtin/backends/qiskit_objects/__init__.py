"""Registers the `qiskit` backend, which runs on a Qiskit `BackendV2` or V2 sampler of the user's.

`_runner` gives the two kinds of object one interface, and `_target` finds the gates to compile to.
`_backends` runs jobs on this machine, and `_remote` on any other object. `_ionq` and `_ibm` add
what we know of those two providers.
"""

from typing import Any

from qaa_framework.plugin import Component, Option, hookimpl


def _checked(value: Any) -> Any:
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2

    if not isinstance(value, BackendV2 | BaseSamplerV2):
        raise ValueError(value)
    return value


@hookimpl
def qaa_backends() -> list[Component]:
    given = Option("backend_object", _checked, None, "In Python: the object given as backend=.")
    summary = "In Python: any Qiskit BackendV2 or V2 sampler, given as backend=."
    opener = "qaa_builtin.backends.qiskit_objects._backends:open_backend"
    return [Component("qiskit", summary, opener, options=(given,))]
