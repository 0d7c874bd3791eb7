"""The ramp strategy, against brute force and a plain state vector."""

import itertools
import math

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qaa_framework as qaa
from qaa_builtin.strategies.ramp._scale import block_deviation
from qaa_framework._jobs import planned_probabilities
from qaa_framework.circuits import gate_count, to_qiskit
from qaa_framework.plugin import PlanRequest
from tests import reference

ROWS = [[-3, 2, 0, 4, -1, 1], [-2, 3, -2, 0, 2], [1, -4, 2, -3], [-1, 3, 1], [-4, 2], [-2]]
TERMS = {(i, i + j): value for i, row in enumerate(ROWS) for j, value in enumerate(row)}
SIX = qaa.Problem("six", qaa.Oracle(6, TERMS))


def ones(qubits, **bounds):
    return qaa.Constraint({(qubit,): 1 for qubit in qubits}, **bounds)


MIXED = qaa.Problem(
    "mixed",
    SIX.oracle,
    bit_constraints=[
        ones((0, 2, 3), lower=1, upper=1),
        qaa.Constraint({(1,): 3, (2,): 2, (4,): 4, (5,): 2}, upper=5),
    ],
)


def optimal(problem):
    costs = problem.sense_sign * reference.all_costs(problem)
    costs[~reference.feasible(problem)] = math.inf
    return costs == costs.min()


def test_the_angles_give_the_known_probability():
    plan = qaa.make_plan(SIX, strategy="ramp", iterations=4)
    assert (plan.target, plan.knowledge, plan.tuning_calls) == (None, "coefficients", 0)
    assert plan.ps[0] == pytest.approx(1.3 / 8 / 1.330727, rel=1e-6)
    chances = abs(reference.final_state(SIX, plan)) ** 2
    assert chances[optimal(SIX)].sum() == pytest.approx(0.499335, abs=1e-6)


@pytest.mark.parametrize("factor", [1e-100, 1e100])
@pytest.mark.parametrize("problem", [SIX, MIXED])
def test_neither_the_sense_nor_the_unit_changes_the_state(problem, factor):
    oracle = qaa.Oracle(6, {key: -factor * value for key, value in TERMS.items()})
    other = qaa.Problem("other", oracle, sense="max", bit_constraints=problem.bit_constraints)
    first, second = (
        planned_probabilities(each, qaa.make_plan(each, strategy="ramp", iterations=3))
        for each in (problem, other)
    )
    assert first == pytest.approx(second, abs=1e-9)


@pytest.mark.parametrize("block", [1, 2, 9])
@pytest.mark.parametrize("grouped", [False, True])
def test_sigma_is_the_spread_within_a_block(block, grouped):
    rng = np.random.default_rng(block)
    keys = [key for size in (1, 2, 3) for key in itertools.combinations(range(9), size)]
    groups = [ones((0, 3, 4, 7), lower=2, upper=2), ones((1, 8), lower=1, upper=1)] * grouped
    oracle = qaa.Oracle(9, {key: rng.normal() for key in keys})
    problem = qaa.Problem("cubic", oracle, bit_constraints=groups)
    blocks = PlanRequest(problem, diffusion_block=block).groups()
    costs = np.ma.array(reference.all_costs(problem), mask=~reference.feasible(problem))
    variances = [costs.reshape((2,) * 9).var(axis=each).mean() for each in blocks]
    sigma = block_deviation(oracle, problem.search_domain.groups, blocks)
    assert sigma == pytest.approx(math.sqrt(np.mean(variances)))


def test_the_circuit_of_a_penalty_needs_no_flag_and_keeps_the_groups():
    plan = qaa.make_plan(MIXED, strategy="ramp", iterations=6)
    assert [block.qubits for block in plan.blocks] == [(0, 2, 3), (1,), (4,), (5,)]
    assert gate_count(MIXED, plan).qubits == 6
    circuit = to_qiskit(MIXED, plan, measure=False)
    chances = Statevector(circuit).probabilities(range(5, -1, -1))
    assert chances == pytest.approx(planned_probabilities(MIXED, plan), abs=1e-9)
    assert chances[reference.start_state(MIXED) != 0].sum() == pytest.approx(1)
    assert chances[optimal(MIXED)].sum() > 4 * optimal(MIXED).sum() / 24


def test_a_block_of_all_the_qubits_is_kept():
    plan = qaa.make_plan(SIX, strategy="ramp", diffusion_block=6)
    assert plan.groups(6) == [tuple(range(6))]


def test_what_a_ramp_cannot_do_is_refused():
    with pytest.raises(qaa.InputError, match="marked strings"):
        qaa.make_plan(qaa.make_problem("marked"), strategy="ramp")
    with pytest.raises(qaa.InputError, match="fixed --ps"):
        qaa.make_plan(SIX, strategy="ramp", ps=0.1)
    with pytest.raises(qaa.InputError, match="ps_slope"):
        qaa.make_plan(SIX, strategy="ramp", options={"ps_slope": -1})
    with pytest.raises(qaa.InputError, match="plan with blocks"):
        qaa.Plan(0.1, 0.1, 1, penalty=qaa.Oracle(6))
    with pytest.raises(qaa.InputError, match="under constraints by the strategy 'matched'"):
        qaa.make_plan(MIXED, diffusion_block=2)
