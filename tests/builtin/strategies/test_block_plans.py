import itertools
import json
import math

import numpy as np
import pytest

from qaa_framework import (
    Block,
    LimitError,
    Oracle,
    Plan,
    Problem,
    limits,
    make_plan,
    make_problem,
    run,
)
from qaa_framework.simulation import predict
from tests.reference import all_costs, assert_sampled_from, final_state, probabilities

PROBLEMS = {
    "linear": make_problem("linear", weights=[3, -2, 1, 5, -4]),
    "qubo": make_problem("qubo", qubits=5),
    "marked": make_problem("marked", marked="11010"),
}


def chance(problem, plan):
    hits = abs(all_costs(problem) - plan.target) < 1e-9
    return (abs(final_state(problem, plan)[hits]) ** 2).sum()


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_default_strategy_amplifies_with_blocks(name):
    problem = PROBLEMS[name]
    plan = make_plan(problem, diffusion_block=2)
    assert [block.qubits for block in plan.blocks] == [(0, 1), (2, 3), (4,)]
    assert plan.knowledge == "spectrum"
    assert "3 blocks of 2" in plan.notes[0]
    assert chance(problem, plan) > 8 / 32


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("keys", [["ps"], ["theta"], ["iterations"], ["ps", "theta"]], ids=str)
def test_fixed_values_are_kept_and_the_rest_tuned(name, keys):
    problem = PROBLEMS[name]
    free = make_plan(problem, diffusion_block=3)
    known = {"ps": free.ps, "theta": free.blocks[0].theta, "iterations": 2}
    plan = make_plan(problem, diffusion_block=3, **{key: known[key] for key in keys})
    found = {"ps": plan.ps, "theta": plan.blocks[1].theta, "iterations": plan.iterations}
    assert all(found[key] == known[key] for key in keys)
    assert chance(problem, plan) > 2 / 32


@pytest.mark.parametrize("name", ["linear", "qubo"])
def test_no_point_of_a_plain_grid_beats_the_plan(name):
    problem = PROBLEMS[name]
    plan = make_plan(problem, diffusion_block=3, iterations=2)
    turns = np.linspace(0, math.tau, 12, endpoint=False)
    grid = itertools.product(np.linspace(0.2, 2, 10) / problem.oracle.std, turns, turns)
    rivals = (
        Plan(ps, 0, 2, target=plan.target, blocks=(Block((0, 1, 2), a), Block((3, 4), b)))
        for ps, a, b in grid
    )
    assert chance(problem, plan) >= 0.99 * max(chance(problem, rival) for rival in rivals)


def test_each_block_has_its_own_theta_on_forty_qubits():
    problem = make_problem("linear", qubits=40)
    plan = make_plan(problem, diffusion_block=5)
    assert len({block.theta for block in plan.blocks}) == 8
    assert predict(problem, plan).p_target > 0.01
    assert plan.iterations <= 32


@pytest.mark.parametrize("weights", [[1, 2, 3, 4, 5, 6, 7, 8], [0.1, 0.2, -0.3, 0.7, 0, 0, 1.1, 2]])
def test_any_level_of_a_linear_cost_can_be_the_target(weights):
    problem = make_problem("linear", weights=weights)
    spectrum = problem.spectrum()
    for index in (1, 3, len(spectrum) // 2, -2, -1):
        plan = make_plan(problem, diffusion_block=2, target=spectrum.costs[index])
        assert chance(problem, plan) > 2 * spectrum.weights[index]


def test_one_marked_string_keeps_a_high_peak():
    problem = make_problem("marked", marked="110100011101")
    plan = make_plan(problem, diffusion_block=4)
    assert chance(problem, plan) > 0.8
    assert plan.iterations < 1.5 * math.pi / 4 * 2**6


def test_nothing_to_amplify_gives_no_iterations():
    flat = Problem("flat", Oracle(4, {(): 3}))
    assert make_plan(flat, diffusion_block=2).iterations == 0
    for problem in PROBLEMS.values():
        assert make_plan(problem, diffusion_block=2, ps=0).iterations == 0
        assert make_plan(problem, diffusion_block=2, theta=0).iterations == 0


def test_too_much_is_refused_before_the_spectrum():
    with pytest.raises(LimitError, match="state_vector_qubits"):
        make_plan(make_problem("qubo", qubits=33), diffusion_block=4)
    with pytest.raises(LimitError, match="block_search"):
        make_plan(make_problem("linear", qubits=60), diffusion_block=50)


def test_the_effort_limit_cuts_the_search_short_and_says_so():
    with limits(block_search=1e6):
        plan = make_plan(PROBLEMS["qubo"], diffusion_block=2)
    assert "best of 4 trials" in plan.notes[1]
    assert "--limit block_search=" in plan.notes[2]


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_circuit_on_aer_gives_the_reference_distribution(name):
    problem = PROBLEMS[name]
    result = run(problem, diffusion_block=2, iterations=3, backend="aer", shots=20_000, seed=1)
    assert_sampled_from(result.execution.counts, probabilities(problem, result.plan))
    assert result.prediction.p_target == pytest.approx(chance(problem, result.plan))


def test_the_command_line_reports_the_blocks(qaa_cli):
    outcome = qaa_cli("run", "--qubits", 8, "--diffusion-block", 4, "--json")
    plan = json.loads(outcome.stdout)["plan"]
    assert [block["qubits"] for block in plan["blocks"]] == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert plan["theta"] is None
