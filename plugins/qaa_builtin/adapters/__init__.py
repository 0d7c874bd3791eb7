"""`solve` behind the interfaces of other libraries, to replace a solver in an existing script."""

from typing import TYPE_CHECKING, Any

from qaa_builtin.adapters._qiskit import QiskitSolver

if TYPE_CHECKING:
    from qaa_builtin.adapters._dimod import DimodSampler

__all__ = ["DimodSampler", "QiskitSolver"]


def __getattr__(name: str) -> Any:
    """Import dimod only when its sampler is asked for."""
    if name == "DimodSampler":
        from qaa_builtin.adapters._dimod import DimodSampler

        return DimodSampler
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
