"""The errors that are expected before a circuit is compiled."""

import math

import pytest
from qiskit.circuit.library import CZGate
from qiskit.transpiler import InstructionProperties, Target

import qaa_framework as qaa
from qaa_framework.backends import Device, ErrorRates
from qaa_framework.circuits import expected_errors, two_qubit_error

RATES = ErrorRates(0.0001, 0.02, 0.01)


def line(errors):
    target = Target(num_qubits=len(errors) + 1)
    figures = {(q, q + 1): InstructionProperties(error=error) for q, error in enumerate(errors)}
    target.add_instruction(CZGate(), figures)
    return target


def device(**parts):
    return Device("mine", "hardware", "", **parts)


def test_calibrated_errors_come_before_average_ones():
    assert two_qubit_error(device(target=line([0.001, 0.003, 1]), error_rates=RATES)) == 0.003
    assert two_qubit_error(device(target=line([None, None]), error_rates=RATES)) == 0.02
    assert two_qubit_error(device(target=line([0.0]), error_rates=RATES)) == 0
    assert two_qubit_error(device(target=line([None]))) is None
    assert two_qubit_error(device()) is None


def test_errors_are_counted_in_the_devices_own_gates():
    ring = qaa.Problem("ring", qaa.Oracle(5, {(q, (q + 1) % 5): 1 for q in range(5)}))
    plan = qaa.make_plan(ring, strategy="ramp", iterations=3)
    with_zz = device(error_rates=RATES, arbitrary_zz=True)
    assert expected_errors(ring, plan, with_zz) == pytest.approx(15 * 0.02)
    assert expected_errors(ring, plan, device(error_rates=RATES)) == pytest.approx(30 * 0.02)
    assert expected_errors(ring, plan, device(target=line([0.02]))) == pytest.approx(60 * 0.02)
    assert expected_errors(ring, plan, device()) is None
    assert math.isfinite(expected_errors(ring, qaa.Plan(1, 1, 10**400), with_zz))
