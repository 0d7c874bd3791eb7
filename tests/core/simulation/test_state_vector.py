"""The state vector of block diffusion, against one that holds all 2^N strings."""

import itertools
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from qaa_framework import (
    Block,
    Constraint,
    InputError,
    LimitError,
    Oracle,
    Plan,
    Problem,
    limits,
    make_problem,
)
from qaa_framework._problem import blind
from qaa_framework.parallel import workers
from qaa_framework.simulation import (
    block_history,
    block_seconds,
    predict,
    sample,
    string_probabilities,
)
from qaa_framework.simulation._blocks import indexing, state_vector
from qaa_framework.simulation._blocks.dense import DenseState
from qaa_framework.simulation._engines import timing
from tests.reference import (
    all_bits,
    all_costs,
    all_strings,
    assert_sampled_from,
    feasible,
    start_state,
)


def exactly(ones, *qubits):
    return Constraint({(qubit,): 1 for qubit in qubits}, ones, ones)


def polynomial(qubits, degree, seed, patterns=()):
    rng = np.random.default_rng(seed)
    keys = [key for n in range(degree + 1) for key in itertools.combinations(range(qubits), n)]
    terms = dict(zip(keys, rng.normal(size=len(keys)), strict=True))
    return Oracle(qubits, terms, dict.fromkeys(patterns, 1.5))


def singles(qubits, theta):
    return [Block((qubit,), theta) for qubit in range(qubits)]


def plain_probabilities(problem, plan):
    """Each block reflects about the start state's own factor on its qubits."""
    shape, costs = (2,) * problem.qubits, all_costs(problem)
    state = start_state(problem)
    is_searched = (state != 0).reshape(shape)
    for ps, thetas in plan.layers():
        if plan.penalty:
            phases = ps * (costs + all_costs(Problem("", plan.penalty)))
        else:
            phases = np.where(feasible(problem), ps * costs, ps * plan.target + math.pi)
        state = (state * np.exp(1j * phases)).reshape(shape)
        for block, theta in zip(plan.blocks, thetas, strict=True):
            count = np.maximum(is_searched.sum(block.qubits, keepdims=True), 1)
            mean = state.sum(block.qubits, keepdims=True) / count
            state = state - (1 - np.exp(1j * theta)) * mean * is_searched
        state = state.ravel()
    return abs(state) ** 2


GROUPS = [exactly(2, 0, 3, 5, 8), exactly(1, 1, 7), exactly(1, 9)]
AT_MOST = Constraint({(0,): 2, (2,): 3, (4, 6): 1}, upper=4)
BLOCKS = [
    Block((7, 1), (0.4, 2.0)),
    Block((8, 0, 2, 5, 3), (-1.0, 3.0)),
    Block((9,), 1.0),
    Block((6, 4), -0.7),
]
COST = polynomial(10, 3, 0, ["1101000001", "1111111111"])
CASES = {
    "groups": (GROUPS, None),
    "flagged": ([*GROUPS, AT_MOST], None),
    "penalty": ([*GROUPS, AT_MOST], polynomial(10, 2, 1)),
    "no groups": ([AT_MOST], polynomial(10, 1, 2)),
}


def case(name):
    constraints, penalty = CASES[name]
    problem = Problem("p", COST, bit_constraints=constraints)
    target = all_costs(problem)[feasible(problem)].min()
    return problem, Plan((0.3, -0.8), 0, 2, target=target, blocks=BLOCKS, penalty=penalty)


@pytest.mark.parametrize("name", CASES)
def test_constraints_and_penalties_match_a_plain_state_vector(name, monkeypatch):
    monkeypatch.setattr(state_vector, "_SLICE", 7)
    monkeypatch.setattr(indexing, "_ENTRIES_AT_ONCE", 200)
    problem, plan = case(name)
    expected, found = plain_probabilities(problem, plan), string_probabilities(problem, plan)
    places, is_searched = found.indices(all_bits(10)), start_state(problem) != 0
    assert ((places >= 0) == is_searched).all()
    places = places[is_searched]
    assert sorted(places) == list(range(len(found.probabilities)))
    assert (found.bits(places) == all_bits(10)[is_searched]).all()
    assert abs(found.probabilities[places] - expected[is_searched]).sum() <= found.error_bound
    assert found.error_bound < 1e-11
    assert found.costs[places] == pytest.approx(all_costs(problem)[is_searched], abs=1e-12)
    assert (found.is_feasible[places] == feasible(problem)[is_searched]).all()

    hits = feasible(problem) & (abs(all_costs(problem) - plan.target) < 1e-9)
    prediction = predict(problem, plan)
    assert prediction.p_target == pytest.approx(expected[hits].sum(), abs=1e-13)
    assert prediction.p_uniform == hits.sum() / is_searched.sum()
    assert block_history(problem, plan)[-1] == pytest.approx(prediction.p_target, abs=1e-13)
    counts = sample(problem, plan, 20_000, 1)
    assert_sampled_from(counts, dict(zip(all_strings(10), expected, strict=True)))


def test_the_cost_of_an_infeasible_string_is_no_target():
    problem = Problem("p", Oracle(5, {(0,): 1, (2,): 10}), bit_constraints=[exactly(1, 0, 2)])
    blocks = [Block((0, 2), 1), Block((1, 3, 4), 1)]
    with pytest.raises(InputError, match="No bit string costs 11"):
        predict(problem, Plan(1, 0, 1, target=11, blocks=blocks))
    flagged = replace(problem, bit_constraints=[Constraint({(0,): 1, (2,): 1}, upper=1)])
    with pytest.raises(InputError, match="No bit string costs 11"):
        predict(flagged, Plan(1, 0, 1, target=11, blocks=blocks))
    with pytest.raises(InputError, match="no target"):
        sample(flagged, Plan(1, 0, 1, blocks=blocks), 1)
    with pytest.raises(InputError, match="splits the variables"):
        sample(problem, Plan(1, 0, 1, blocks=singles(5, 1)), 1)


def test_a_wide_problem_holds_only_the_strings_of_its_groups():
    rows = [tuple(range(at, at + 40)) for at in (0, 40)]
    oracle = Oracle(80, {(i, 40 + i): -1.0 for i in range(40)})
    problem = Problem("p", oracle, bit_constraints=[exactly(1, *row) for row in rows])
    plan = Plan(0.9, 0, 1, target=-1, blocks=[Block(row, -1.1) for row in rows])
    diffusion = np.eye(40) - (1 - np.exp(-1.1j)) / 40
    expected = abs(diffusion @ np.exp(-0.9j * np.eye(40)) @ diffusion / 40) ** 2
    assert predict(problem, plan).p_target == pytest.approx(expected.trace(), rel=1e-12)
    with limits(state_vector_qubits=10), pytest.raises(LimitError, match=r"2\^10\.6 amplitudes"):
        predict(problem, plan)


def test_a_plan_is_simulated_once_and_without_a_spectrum(monkeypatch):
    problem, iterations = make_problem("qubo", qubits=6), []
    monkeypatch.setattr(timing, "JIT_SECONDS", math.inf)
    iterate = DenseState.iterate
    monkeypatch.setattr(DenseState, "iterate", lambda *given: iterations.append(iterate(*given)))
    monkeypatch.setattr(Problem, "spectrum", None)
    short, long = (Plan(0.01, 0, layers, blocks=singles(6, -1)) for layers in (2, 3))
    for seed, plan in enumerate((short, long, short, replace(long, notes=("again",)))):
        sample(problem, plan, 5, seed)
    predict(problem, replace(short, target=all_costs(problem).min()))
    assert len(iterations) == 5


def test_the_time_is_estimated_blind_and_follows_the_limits():
    def seconds(qubits, name="qubo"):
        plan = Plan(1, 0, 16, blocks=singles(qubits, 1))
        return block_seconds(blind(make_problem(name, qubits=qubits)), plan)

    assert seconds(12) < 0.1 < seconds(22) < 5 < seconds(28) < math.inf == seconds(29)
    assert seconds(100, "linear") < 1
    with limits(state_vector_qubits=11):
        assert seconds(12) == math.inf
    with pytest.raises(InputError, match="no blocks"):
        block_seconds(make_problem("qubo"), Plan(1, 1, 1))


@pytest.mark.slow
def test_a_small_problem_does_not_load_numba():
    script = (
        "import sys, qaa_framework as q; from qaa_framework.simulation import sample;"
        "plan = q.Plan(0.01, 0, 16, blocks=[q.Block((i,), -1) for i in range(17)]);"
        "sample(q.make_problem('qubo', qubits=17), plan, 10); sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_compiled_kernel_follows_constraints_and_penalties(name, monkeypatch):
    monkeypatch.setattr(timing, "JIT_SECONDS", 0)
    problem, plan = case(name)
    found = string_probabilities(problem, plan)
    places = found.indices(all_bits(10))
    expected = plain_probabilities(problem, plan)[places >= 0]
    assert abs(found.probabilities[places[places >= 0]] - expected).sum() <= found.error_bound


@pytest.mark.slow
@pytest.mark.parametrize("is_shrunk", [False, True])
@pytest.mark.parametrize(
    "shape",
    [
        [],
        [3],
        [2] * 4,
        [2] * 5,
        [2] * 12,
        [2] * 16,
        [7] * 5,
        [4] * 8,
        [3, 5, 3] + [2] * 11,
        [6, 35, 5, 2, 2],
        [3, 20_000],
        [20_000, 3],
        [700] + [2] * 6,
    ],
    ids=str,
)
def test_the_compiled_kernel_agrees_with_numpy(shape, is_shrunk, monkeypatch):
    from qaa_framework.simulation._blocks import tiled

    if is_shrunk:  # so that these sizes take several sweeps and threads
        small = {"_TILE": 256, "_STRIP_ROWS": 16, "_STRIP_WIDTH": 24, "_GAP": 8, "_TASK": 300}
        for name, value in small.items():
            monkeypatch.setattr(tiled, name, value)
        monkeypatch.setattr(tiled, "_layout", tiled._Layout)  # the cache has the usual sizes
    rng = np.random.default_rng(0)
    costs = rng.normal(size=math.prod(shape)) * 10
    layers = [rng.uniform(-7, 7, len(shape)).tolist() for _ in range(2)]
    layers[1:1] = [[math.pi] * len(shape), [0.0] * len(shape), [3 * math.pi] * len(shape)]
    states = DenseState(shape), tiled.TiledState(shape)
    with workers(2):
        for state, thetas in itertools.product(states, layers):
            state.iterate(costs, 0.7, thetas)
    some = rng.integers(len(costs), size=50)
    assert states[1].probability(some) == pytest.approx(states[0].probability(some), rel=1e-12)
    assert abs(states[1].measure() - states[0].measure()).sum() < 1e-12
