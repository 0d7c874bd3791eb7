"""Estimates the errors that a device would make in a plan's circuit, before it is compiled."""

import math
import statistics
from collections import defaultdict

from qaa_framework._model import Oracle, Plan
from qaa_framework._problem import Problem, phase_polynomial
from qaa_framework._support import cached_per_object, explains_wrong_types
from qaa_framework.backends import Device
from qaa_framework.circuits._logical.cost_oracle import term_two_qubit_gates
from qaa_framework.circuits._logical.gate_counts import gate_count

# A chip spends about this many of its own gates on each ZZ rotation, swaps included. With fewer,
# ramps get more layers than the chip can bear; with more, they get too few to find anything.
_ROUTED_GATES = 4
# Following the routes, it spends this times sqrt(qubits / d), where d is the mean distance between
# variables in the graph of terms. This was fitted on IBM Fez, to 13 graphs of 10 to 100 nodes. It
# allows for the worse couplers that a wide circuit must use.
_GATES_PER_ROOT_STRETCH = 1.6
# A network of swaps brings every pair together for this many gates, its rotation included.
_GATES_PER_PAIR = 2
_DISTANCE_SAMPLES = 8  # variables from which distances are taken; more only take longer


@explains_wrong_types
def two_qubit_error(device: Device) -> float | None:
    """The typical error of one of a device's own two-qubit gates.

    It is the median of the errors in the device's `target`. If that has none, it is the figure in
    `error_rates`. A compiled circuit's estimate of success has the same precedence.

    Args:
        device: A backend's description of where its circuits run.

    Returns:
        The error, or None if the device states none. That need not mean that it has no noise.

    Examples:
        >>> from qaa_framework.backends import Device, ErrorRates
        >>> two_qubit_error(Device("mine", "hardware", "", error_rates=ErrorRates(0, 0.004, 0)))
        0.004
    """
    calibrated = _median_calibrated_error(device)
    if calibrated is None and device.error_rates:
        return device.error_rates.two_qubit
    return calibrated


@explains_wrong_types
def expected_errors(
    problem: Problem, plan: Plan, device: Device, *, follows_routes: bool = False
) -> float | None:
    """The mean number of two-qubit gates that fail in one shot, with nothing compiled.

    Each gate of `gate_count` is taken to cost four of the device's own on a chip, which must swap
    qubits, two where there is no ZZ gate, and otherwise one. Readout errors are left out.

    Args:
        problem: What the plan is for.
        plan: Any phase rule and any number of iterations.
        device: Where the circuit would run.
        follows_routes: Replace the four by a figure from the graph of the cost's terms. For a ramp,
            that is about two on a dense graph, and up to ten on a sparse one of 100 variables.

    Returns:
        The errors, or None if the device states no `two_qubit_error`. A shot has none of them with
        a chance of about exp(-errors).

    Raises:
        InputError: The plan has no circuit for this problem.

    Examples:
        >>> from qaa_framework.backends import Device, ErrorRates
        >>> rates = ErrorRates(0, 0.001, 0)
        >>> device = Device("mine", "hardware", "", error_rates=rates, arbitrary_zz=True)
        >>> problem = qaa.make_problem("linear", qubits=40)
        >>> expected_errors(problem, qaa.Plan(0.1, "pi", 1000), device)
        227.0
    """
    error = two_qubit_error(device)
    if not error:
        return error
    own_gates: float = 1 if device.arbitrary_zz else 2
    if device.target is not None:
        own_gates = _ROUTED_GATES
        if follows_routes:
            own_gates = _routed_gates(phase_polynomial(problem, plan), plan)
    return error * own_gates * min(gate_count(problem, plan).two_qubit_gates, 10**300)


def _routed_gates(phase: Oracle, plan: Plan) -> float:
    """The gates that a chip spends on each gate of an all-to-all device."""
    qubits = phase.qubits
    gates = _GATES_PER_ROOT_STRETCH * math.sqrt(qubits / _mean_distance(phase))
    if phase.degree == 2 and len(plan.blocks) == qubits:
        network = _GATES_PER_PAIR * math.comb(qubits, 2)
        gates = min(gates, network / term_two_qubit_gates(phase, arbitrary_zz=True))
    return max(gates, _GATES_PER_PAIR)


@cached_per_object
def _mean_distance(cost: Oracle) -> float:
    """The mean number of terms on the way from one variable to another that it is tied to."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for key in cost.terms:
        for variable in key:
            neighbours[variable].update(key)
    distances: list[int] = []
    for source in sorted(neighbours)[:: len(neighbours) // _DISTANCE_SAMPLES or 1]:
        seen = {source}
        frontier = {source}
        steps = 0
        while frontier := set().union(*(neighbours[each] for each in frontier)) - seen:
            steps += 1
            seen |= frontier
            distances += [steps] * len(frontier)
    return statistics.fmean(distances) if distances else 1.0


@cached_per_object
def _median_calibrated_error(device: Device) -> float | None:
    errors = [
        figures.error
        for by_qubits in (() if device.target is None else device.target.values())
        for qubits, figures in by_qubits.items()
        if qubits and len(qubits) == 2 and figures is not None and figures.error is not None
    ]
    return float(statistics.median(errors)) if errors else None
