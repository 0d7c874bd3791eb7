"""Finds the gates and couplers to compile to, so that a simulator's noise model applies."""

from typing import Any

from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer.noise import NoiseModel

from qaa_builtin.backends.qiskit_objects._runner import Runner

_SAMPLER_OPTIONS = ("run_options", "backend_options")


def noise_model_of(runner: Runner) -> NoiseModel | None:
    """The Aer noise model of a backend or sampler, if it has one with any error."""
    options: Any = getattr(runner.given, "options", None)
    candidates = (
        *((getattr(options, key, None) or {}).get("noise_model") for key in _SAMPLER_OPTIONS),
        getattr(getattr(runner.backend, "options", None), "noise_model", None),
    )
    return next((m for m in candidates if isinstance(m, NoiseModel) and not m.is_ideal()), None)


def target_of(runner: Runner, model: NoiseModel | None) -> Target | None:
    """The backend's own target, unless it is a simulator with no chip.

    Aer runs a gate without noise if the model has no error for that gate on those qubits. So the
    two-qubit gates and the couplers are those that have errors, if any do.
    """
    target = runner.backend and runner.backend.target
    if not runner.is_local or target is None or target.build_coupling_map() is not None:
        return target
    if model is None:
        return None
    standard = get_standard_gate_name_mapping()
    widths = {n: g.num_qubits for n, g in standard.items() if isinstance(g, Gate) and n in target}
    widths = {name: width for name, width in widths.items() if name in model.basis_gates}
    pairs = [name for name, width in widths.items() if width == 2]
    noisy = [name for name in pairs if name in model.noise_instructions]
    errors = [each for each in model.to_dict()["errors"] if {*each["operations"]} & {*noisy}]
    couplers = None
    if errors and all("gate_qubits" in each for each in errors):
        couplers = CouplingMap([pair for each in errors for pair in each["gate_qubits"]])
    gates = [*(name for name, width in widths.items() if width == 1), *(noisy or pairs), "measure"]
    qubits = couplers.size() if couplers else target.num_qubits
    return Target.from_configuration(gates, qubits, couplers)
