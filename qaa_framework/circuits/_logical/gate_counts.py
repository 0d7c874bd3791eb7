"""Counts a logical circuit's qubits, two-qubit gates, Toffolis and T gates without building it."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qaa_framework._model import Plan
from qaa_framework._problem import Problem, phase_problem
from qaa_framework._support import cached_per_object, explains_wrong_types
from qaa_framework.circuits._logical.circuit import LogicalCircuit
from qaa_framework.circuits._logical.operations import (
    CostPhase,
    MultiControlledPhase,
    Operation,
    RelativePhaseToffoli,
    two_qubit_gates,
)
from qaa_framework.circuits._logical.signed_cost_phase import SignedCostPhase

# The error allowed for all synthesised rotations together. It is a judgement, and is reported.
_T_PRECISION = 1e-3
_T_FORMULA = (
    "4 toffolis + t_gates + rotations * ceil(3 log2(rotations / t_precision)); "
    "the last factor is Ross and Selinger's, arXiv:1403.2975"
)
# An ancilla saves gates from four wires up: 12 CX against the Gray code's 14.
_MAX_WIRES_WITHOUT_ANCILLA = 3
# The allowance for rounding within which an angle counts as a multiple of another. It is relative,
# up to a cap without which every huge angle would count.
_RELATIVE_TOLERANCE, _LARGEST_TOLERANCE = 1e-12, 1e-6


class GateCount(NamedTuple):
    """The two-qubit gates of one shot, and all the qubits that it uses."""

    two_qubit_gates: int
    qubits: int


@explains_wrong_types
def gate_count(problem: Problem, plan: Plan) -> GateCount:
    """The size of a plan's circuit on an all-to-all device with ZZ, without building it.

    It takes no longer for more iterations, reads no spectrum and imports no Qiskit. A phase gate
    on n qubits counts as 6n - 13 gates and one ancilla. Compiling may save a few gates more.

    Args:
        problem: What the plan is for.
        plan: Any phase rule and any number of iterations.

    Returns:
        A named pair: `two_qubit_gates` of one shot, and `qubits`.

    Raises:
        InputError: The plan has no circuit for this problem.

    Examples:
        >>> gate_count(qaa.make_problem("linear", qubits=40), qaa.Plan(0.1, "pi", 1000))
        GateCount(two_qubit_gates=227000, qubits=41)
    """
    known = _size_cache(phase_problem(problem, plan))
    rule = plan.oracle, plan.unit, plan.slack_qubits, plan.aimed_at, plan.start
    key = *rule, *plan.groups(problem.qubits)
    if key not in known:
        logical = LogicalCircuit(problem, plan, arbitrary_zz=True)
        parts = logical.prepare + logical.finish, logical.rule.oracle(logical.rule.scale)
        once, oracle = (sum(two_qubit_gates(step, True) for step in part) for part in parts)
        per_iteration = oracle + logical.reflection_gates()
        known[key] = once, per_iteration, _start_qubits(logical), _total_qubits(logical)
    once, per_iteration, searched, qubits = known[key]
    return GateCount(
        once + plan.iterations * per_iteration, qubits if plan.iterations else searched
    )


@cached_per_object
def _size_cache(problem: Problem) -> dict[tuple[object, ...], tuple[int, int, int, int]]:
    """By a plan's structure: the one-off gates, an iteration's gates, searched wires and qubits."""
    return {}


def _needs_ancilla(operations: Sequence[Operation]) -> bool:
    return any(
        isinstance(each, MultiControlledPhase) and len(each.wires) > _MAX_WIRES_WITHOUT_ANCILLA
        for each in operations
    )


def _start_qubits(logical: LogicalCircuit) -> int:
    """The qubits in use if there is no iteration."""
    return logical.rule.searched + _needs_ancilla(logical.prepare)


def _total_qubits(logical: LogicalCircuit) -> int:
    """All the qubits in use, with the one ancilla that every wide phase gate shares.

    The diffusion can take a work qubit as its ancilla.
    """
    rule, narrow = logical.rule, _MAX_WIRES_WITHOUT_ANCILLA
    in_oracle = _needs_ancilla(rule.oracle(1.0))
    in_reflection = any(len(block) > narrow for block in logical.blocks)
    return max(rule.width + in_oracle, rule.searched + in_reflection)


def logical_counts(logical: LogicalCircuit, plan: Plan) -> dict[str, Any]:
    """Qubits, Toffolis, exact T gates, other rotations, and an estimate of T gates in all.

    A rotation by a multiple of pi / 2 is a Clifford gate, and is not counted. One by an odd
    multiple of pi / 4 is one T gate between Clifford gates. Any other must be synthesised.
    """
    if plan.is_constant and plan.iterations:
        layers = {next(plan.layers()): plan.iterations}
    else:
        layers = Counter(plan.layers())
    toffolis = t_gates = rotations = 0
    parts = [(logical.iteration(*layer), times) for layer, times in layers.items()]
    for operations, times in [(logical.prepare, 1), *parts]:
        costs = [_non_clifford(operation) for operation in operations]
        angles = [angle for _, each in costs for angle in each]
        is_clifford = _is_multiple(angles, math.pi / 2)
        is_exact = is_clifford | _is_multiple(angles, math.pi / 4)
        toffolis += times * sum(count for count, _ in costs)
        t_gates += times * int((is_exact & ~is_clifford).sum())
        rotations += times * int((~is_exact).sum())
    t_per_rotation = math.ceil(3 * (math.log2(max(rotations, 1)) - math.log2(_T_PRECISION)))
    return {
        "qubits": _total_qubits(logical) if plan.iterations else _start_qubits(logical),
        "toffolis": toffolis,
        "t_gates": t_gates,
        "rotations": rotations,
        "t_estimate": 4 * toffolis + t_gates + t_per_rotation * rotations,
        "t_precision": _T_PRECISION,
        "t_formula": _T_FORMULA,
    }


def _is_multiple(angles: ArrayLike, unit: float) -> NDArray[np.bool_]:
    ratios = np.asarray(angles, float) / unit
    tolerance = np.minimum(_RELATIVE_TOLERANCE * abs(ratios), _LARGEST_TOLERANCE)
    return np.asarray(abs(ratios - ratios.round()) <= tolerance)


def _non_clifford(operation: Operation) -> tuple[int, Sequence[float]]:
    """An operation's number of Toffoli gates, and the angles of its rotations."""
    match operation:
        case RelativePhaseToffoli():
            return 1, ()
        case SignedCostPhase():
            return 0, operation.angles
        case CostPhase(form, ps):
            return 0, [2 * ps * value for key, value in form.ising_terms.items() if key]
        case MultiControlledPhase(
            wires, angle
        ):  # reduced to three wires, rotated there, and uncomputed
            remaining = min(len(wires), _MAX_WIRES_WITHOUT_ANCILLA)
            reducing_toffolis = 2 * (len(wires) - remaining)
            is_sign_flip = _is_multiple(angle, math.pi) and round(angle / math.pi) % 2
            if remaining == _MAX_WIRES_WITHOUT_ANCILLA and is_sign_flip:
                return reducing_toffolis + 1, ()
            return reducing_toffolis, [angle / 2 ** (remaining - 1)] * (2**remaining - 1)
    return 0, () if operation.angle is None else [operation.angle]
