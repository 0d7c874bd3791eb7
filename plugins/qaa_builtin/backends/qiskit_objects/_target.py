"""Reads a simulator's settings, and finds gates and couplers on which its noise model applies."""

import warnings
from typing import Any

from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qaa_builtin.backends.qiskit_objects._runner import Runner

_SAMPLER_OPTIONS = ("run_options", "backend_options")
# Aer's default is 1e-16. Discarding up to this share of the state at a gate is taken as exact.
_NEGLIGIBLE_TRUNCATION = 1e-10


def aer_option(runner: Runner, name: str) -> Any:
    """The value that applies to a run: the sampler's if it sets one, and else its backend's."""
    options: Any = getattr(runner.given, "options", None)
    candidates = (
        *((getattr(options, key, None) or {}).get(name) for key in _SAMPLER_OPTIONS),
        getattr(getattr(options, "simulator", None), name, None) or None,  # IBM's may be Unset
        getattr(getattr(runner.backend, "options", None), name, None),
    )
    return next((value for value in candidates if value is not None), None)


def noise_model_of(runner: Runner) -> NoiseModel | None:
    """The Aer noise model of a backend or sampler, if it has one with any error."""
    model = aer_option(runner, "noise_model")
    return model if isinstance(model, NoiseModel) and not model.is_ideal() else None


def is_approximate(runner: Runner) -> bool:
    """Whether Aer is set to a method that may discard part of the state."""
    method = aer_option(runner, "method")
    if method == "matrix_product_state":
        discarded = aer_option(runner, "matrix_product_state_truncation_threshold") or 0
        has_cap = aer_option(runner, "matrix_product_state_max_bond_dimension") is not None
        return has_cap or discarded > _NEGLIGIBLE_TRUNCATION
    return bool(method == "extended_stabilizer")


def target_of(runner: Runner, model: NoiseModel | None) -> Target | None:
    """The backend's own target, unless it is a simulator with no chip.

    Aer runs a gate without noise if the model has no error for that gate on those qubits. So the
    two-qubit gates and the couplers are those that have errors, if any do.
    """
    target = runner.backend and runner.backend.target
    if not runner.is_local or target is None:
        return target
    standard = get_standard_gate_name_mapping()
    widths = {n: g.num_qubits for n, g in standard.items() if isinstance(g, Gate) and n in target}
    if (chip := target.build_coupling_map()) is not None:
        if model is None or _follows_from_the_rates(model, runner.backend):
            return target
        # Other noise than the chip's is simulated, so its rates must not support a confirmation.
        return Target.from_configuration([*widths, "measure"], target.num_qubits, chip)
    if model is None:
        return None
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


def _follows_from_the_rates(model: NoiseModel, backend: Any) -> bool:
    """Whether `model` is the one that the error rates of the backend's own target give."""
    if not isinstance(backend, AerSimulator):  # a fake device makes its model from its rates
        return model is getattr(backend.options, "noise_model", None)
    with warnings.catch_warnings(action="ignore"):  # the user saw these on making the simulator
        expected = NoiseModel.from_backend(backend)
    # Aer's own comparison of two models takes a minute on a large chip.
    given, own = (
        {
            str((error["operations"], error.get("gate_qubits"))): error["probabilities"]
            for error in each.to_dict()["errors"]
        }
        for each in (model, expected)
    )
    return given == own
