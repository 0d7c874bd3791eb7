"""The model behind `p_noisy`, the noise warning and the ramp's depth."""

from dataclasses import replace

import numpy as np
import pytest

from qaa_builtin.strategies.ramp import Ramp, layers_for
from qaa_framework import Block, Constraint, Oracle, Plan, Problem, make_problem, run
from qaa_framework._jobs import noise_warning
from qaa_framework.backends import Device, ErrorRates
from qaa_framework.circuits import compile_plans
from qaa_framework.theory import independent_parts, probability_under_noise

CHAIN = Problem("chain", Oracle(40, {(i, i + 1): (-1) ** i for i in range(39)}))


def test_the_model_is_exact_for_a_product_of_depolarised_parts():
    part = np.array([0.7, 0.1, 0.15, 0.05])
    noisy = 0.6 * part + 0.4 / 4
    expected = np.kron(np.kron(noisy, noisy), noisy)[0]
    assert probability_under_noise(0.7**3, 1 / 64, 0.6**3, 3) == pytest.approx(expected)
    assert probability_under_noise(0.9, 1 / 16, 0.5) == pytest.approx(0.48125)
    for success, limit in ((1, 0.3), (0, 0.01)):
        assert probability_under_noise(0.3, 0.01, success, 7.5) == pytest.approx(limit)


def test_only_small_blocks_and_a_plain_polynomial_confine_an_error():
    ramp = Ramp().plan(CHAIN, 2)
    assert independent_parts(CHAIN, ramp) > independent_parts(CHAIN, Ramp().plan(CHAIN, 2, 4)) > 5
    limited = replace(CHAIN, bit_constraints=[Constraint({(0,): 1, (1,): 1}, upper=1)])
    penalised = Ramp().plan(limited, 2)
    assert independent_parts(limited, penalised) == independent_parts(CHAIN, ramp)
    for problem, plan in (
        (CHAIN, Plan(1, 1, 2)),
        (CHAIN, Plan(1, 1, 2, blocks=[Block(tuple(range(40)), 1)])),
        (make_problem("marked", qubits=40), ramp),
        (limited, replace(penalised, penalty=None)),
    ):
        assert independent_parts(problem, plan) == 1


def test_a_wide_ramp_is_warned_of_only_when_errors_reach_most_qubits():
    circuit = compile_plans(CHAIN, [Ramp().plan(CHAIN, 1)]).to_dict()
    assert noise_warning(circuit | {"estimated_success": 0.01}) is None
    assert "most of" in noise_warning(circuit | {"estimated_success": 1e-10})
    del circuit["independent_parts"]  # as in an older record
    assert "practically all" in noise_warning(circuit | {"estimated_success": 0.01})


def test_a_noisier_device_gets_a_shallower_ramp():
    devices = [
        Device("d", "emulator", "", arbitrary_zz=True, error_rates=ErrorRates(0, error, 0))
        for error in (0, 1e-4, 0.01, 0.04, 0.4)
    ]
    layers = [layers_for(CHAIN, Ramp().plan(CHAIN, 1), device)[0] for device in devices]
    assert 16 == layers[0] == layers[1] > layers[2] > layers[3] > layers[4] == 1


@pytest.mark.slow
def test_a_shallow_ramp_survives_errors_as_modelled():
    problem = make_problem("qubo", qubits=8)
    settings = {"backend": "ionq", "options": {"noise_scale": 10}, "shots": 10**5, "seed": 1}
    result = run(problem, strategy="ramp", iterations=2, target=problem.optimum(), **settings)
    measured, predicted = result.measured.p_target, result.prediction
    assert predicted.p_noisy == pytest.approx(measured, rel=0.25)
    success = result.circuit["estimated_success"]
    assert measured > 1.5 * (success * predicted.p_target + (1 - success) * predicted.p_uniform)
