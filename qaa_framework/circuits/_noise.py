"""Estimates the errors that a device would make in a plan's circuit, before it is compiled."""

import statistics

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._support import cached_per_object, explains_wrong_types
from qaa_framework.backends import Device
from qaa_framework.circuits._logical.gate_counts import gate_count

# A chip spends about this many of its own gates on each ZZ rotation, swaps included. With fewer,
# ramps get more layers than the chip can bear; with more, they get too few to find anything.
_ROUTED_GATES = 4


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
def expected_errors(problem: Problem, plan: Plan, device: Device) -> float | None:
    """The mean number of two-qubit gates that fail in one shot, with nothing compiled.

    Each gate of `gate_count` is taken to cost four of the device's own on a chip, which must swap
    qubits, two where there is no ZZ gate, and otherwise one. Readout errors are left out.

    Args:
        problem: What the plan is for.
        plan: Any phase rule and any number of iterations.
        device: Where the circuit would run.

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
    all_to_all = 1 if device.arbitrary_zz else 2
    own_gates = all_to_all if device.target is None else _ROUTED_GATES
    return error * own_gates * min(gate_count(problem, plan).two_qubit_gates, 10**300)


@cached_per_object
def _median_calibrated_error(device: Device) -> float | None:
    errors = [
        figures.error
        for by_qubits in (() if device.target is None else device.target.values())
        for qubits, figures in by_qubits.items()
        if qubits and len(qubits) == 2 and figures is not None and figures.error is not None
    ]
    return float(statistics.median(errors)) if errors else None
