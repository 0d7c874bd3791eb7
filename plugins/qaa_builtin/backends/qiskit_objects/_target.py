"""Reads a simulator's settings, and finds gates and couplers on which its noise model applies."""

import math
import warnings
from typing import Any

from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import CXGate, UGate, get_standard_gate_name_mapping
from qiskit.transpiler import CouplingMap, Target, TranspilerError
from qiskit.transpiler.passes import BasisTranslator
from qiskit_aer.noise import NoiseModel

from qaa_builtin.backends.qiskit_objects._runner import Runner

_STANDARD = get_standard_gate_name_mapping()
# Qiskit can turn these gates round, to suit a pair that has them in one direction only.
_REVERSIBLE = ("cx", "cz", "ecr", "rzx", "rxx", "ryy", "rzz")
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


def target_of(runner: Runner, model: NoiseModel | None, *, all_to_all: bool) -> Target | None:
    """A local backend's own target, unless it is a simulator with no chip.

    Aer runs a gate without noise if the model has no error for that gate on those qubits. So the
    two-qubit gate is one that has errors, if any that entangles does. Unless `all_to_all`, it acts
    only on the pairs where it has them.
    """
    target = runner.backend and runner.backend.target
    if target is None:
        return None
    if (chip := target.build_coupling_map()) is not None:
        if model is None or _follows_from_the_rates(model, runner.backend):
            return target
        # Other noise than the chip's is simulated, so its rates must not support a confirmation.
        gates = [*_gates_of(target, 1), *_gates_of(target, 2), "measure"]
        return Target.from_configuration(gates, target.num_qubits, chip)
    if model is None:
        return None
    rotations = [name for name in _gates_of(target, 1) if name in model.basis_gates]
    if not _can_express(UGate(1, 2, 3), rotations):
        rotations = sorted({*rotations, "rz", "sx"})
    entangler, couplers = _noisy_entangler(model, target)
    gates = [*rotations, entangler, "measure"]
    if couplers is None or all_to_all:
        return Target.from_configuration(gates, target.num_qubits)
    return Target.from_configuration(gates, couplers.size(), couplers)


def noisy_pairs_join(runner: Runner, model: NoiseModel | None, qubits: int) -> bool:
    """False if `target_of` would couple only the pairs with errors, and they join fewer qubits."""
    target = runner.backend and runner.backend.target
    if model is None or target is None or target.build_coupling_map() is not None:
        return True
    return _joined_qubits(_noisy_entangler(model, target)[1]) >= qubits


def _gates_of(target: Target, width: int) -> list[str]:
    gates = (gate for name, gate in _STANDARD.items() if name in target and isinstance(gate, Gate))
    return [gate.name for gate in gates if gate.num_qubits == width]


def _noisy_entangler(model: NoiseModel, target: Target) -> tuple[str, CouplingMap | None]:
    """The entangling gate whose errors join the most qubits, and its pairs, or None for all pairs.

    It is CX if no such gate has errors.
    """
    errors = model.to_dict()["errors"]
    found: dict[str, CouplingMap | None] = {}
    for name in sorted(_gates_of(target, 2), key=lambda name: name != "cx"):  # CX wins a tie
        own = [error for error in errors if name in error["operations"]]
        if not (own and _can_express(CXGate(), [name, "u"])):
            continue
        if not all("gate_qubits" in error for error in own):
            return name, None
        pairs = {tuple(pair) for error in own for pair in error["gate_qubits"]}
        usable = [pair for pair in pairs if name in _REVERSIBLE or pair[::-1] in pairs]
        found[name] = CouplingMap(sorted(usable))
    return max(found.items(), key=lambda each: _joined_qubits(each[1]), default=("cx", None))


def _joined_qubits(couplers: CouplingMap | None) -> float:
    if couplers is None:
        return math.inf
    return len(couplers.largest_connected_component()) if couplers.size() else 0


def _can_express(gate: Gate, basis: list[str]) -> bool:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    try:
        BasisTranslator(SessionEquivalenceLibrary, [*basis, "measure"])(circuit)
    except TranspilerError:
        return False
    return True


def _follows_from_the_rates(model: NoiseModel, backend: Any) -> bool:
    """Whether `model` is the one that the error rates of the backend's own target give."""
    make_own = getattr(backend, "_get_noise_model_from_backend_v2", None)  # on IBM's fakes
    with warnings.catch_warnings(action="ignore"):  # the user saw these on making the simulator
        expected = make_own() if make_own else NoiseModel.from_backend(backend)
    # Aer's own comparison of two models takes a minute on a large chip.
    given, own = (
        {
            str((error["operations"], error.get("gate_qubits"))): error["probabilities"]
            for error in each.to_dict()["errors"]
        }
        for each in (model, expected)
    )
    return given == own
