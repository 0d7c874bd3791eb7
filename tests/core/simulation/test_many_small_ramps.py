"""What a search needs that plans and samples a great many small problems."""

import gc
import itertools
import math
import weakref

import numpy as np
import pytest

from qaa_builtin.strategies.ramp import Ramp
from qaa_framework import Block, Constraint, Oracle, Plan, Problem
from qaa_framework.simulation import sample, string_probabilities
from qaa_framework.simulation._blocks.dense import DenseState
from qaa_framework.simulation._blocks.state_vector import StateVector
from qaa_framework.simulation._engines import timing

ROWS = [
    Constraint({(0,): 1, (1,): 2, (5,): 3}, upper=3),
    Constraint({(2,): 1, (3,): 1, (4,): 1}, 1, 1),
]


def small(seed, rows=()):
    rng = np.random.default_rng(seed)
    terms = {pair: rng.normal() for pair in itertools.combinations(range(8), 2)}
    return Problem("small", Oracle(8, terms | {(): 3.0}), bit_constraints=rows)


def test_blocks_share_one_tuple_of_angles():
    angles = [0.1, "pi/2"]
    plan = Plan(1, angles, 2, blocks=[Block([qubit], angles) for qubit in range(3)])
    assert plan.theta == (0.1, math.pi / 2)
    assert all(block.theta is plan.theta for block in plan.blocks)
    first, second = (Ramp().plan(small(seed, ROWS), 8) for seed in (1, 2))
    assert all(block.theta is first.theta for block in first.blocks + second.blocks)


@pytest.mark.parametrize("rows", [(), ROWS])
def test_a_kept_plan_keeps_neither_its_problem_nor_the_state(rows):
    gc.disable()  # a cycle would hold a state vector until the collector next ran
    try:
        problem = small(0, rows)
        plan = Ramp().plan(problem, 4)
        sample(problem, plan, 8, 0)
        found = string_probabilities(problem, plan)
        parts = problem, problem.oracle, problem.search_domain, found.probabilities
        references = list(map(weakref.ref, parts))
        del problem, found, parts
        assert [reference() for reference in references] == [None] * 4
    finally:
        gc.enable()


@pytest.mark.slow
def test_many_small_problems_switch_to_the_compiled_kernel(monkeypatch):
    monkeypatch.setattr(StateVector, "_seconds_lost", 0.0)
    monkeypatch.setattr(timing, "JIT_SECONDS", 0.005)
    measured = []
    measure = DenseState.measure
    monkeypatch.setattr(DenseState, "measure", lambda state: measured.append(1) or measure(state))
    problems = [small(0) for _ in range(40)]
    found = [string_probabilities(each, Ramp().plan(each, 8)).probabilities for each in problems]
    assert 2 < len(measured) < 30
    assert found[-1] == pytest.approx(found[0], abs=1e-14)
