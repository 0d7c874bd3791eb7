import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qaa_framework import (
    Block,
    InputError,
    LimitError,
    Oracle,
    Plan,
    Problem,
    limits,
    make_problem,
)
from qaa_framework.simulation import block_history, predict, sample
from qaa_framework.simulation._blocks.dense import DenseState
from tests.reference import all_costs, assert_sampled_from, final_state, probabilities

ANGLES = st.floats(-4, 4).map(lambda angle: round(angle, 3))
CUBIC = {(): 2, (0,): 3, (3,): -1, (1, 4): 2.5, (0, 2, 3): -4}
PROBLEMS = {
    "linear": Problem("p", Oracle(5, {(): 7, (0,): 3, (1,): -2, (2,): 1, (4,): 5})),
    "qubo": make_problem("qubo", qubits=5),
    "cubic": Problem("p", Oracle(5, CUBIC, {"01101": 1.5})),
    "marked": make_problem("marked", marked="11010"),
}
SHUFFLED = (Block((4, 0), 2.0), Block((2,), 4.0), Block((1, 3), 5.0))


def even_blocks(qubits, size, theta):
    return tuple(Block(tuple(range(at, at + size)), theta) for at in range(0, qubits, size))


@st.composite
def cases(draw):
    qubits, steps = draw(st.integers(2, 7)), draw(st.integers(0, 4))
    degree, unit = draw(st.integers(1, 3)), draw(st.sampled_from([1, 0.1, 1 / 3, None]))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    keys = [key for n in range(degree + 1) for key in itertools.combinations(range(qubits), n)]
    values = rng.integers(-4, 5, len(keys)) * unit if unit else rng.normal(size=len(keys))
    problem = Problem("p", Oracle(qubits, dict(zip(keys, values, strict=True))))
    schedule = ANGLES | st.tuples(*[ANGLES] * steps)
    cuts = sorted(draw(st.sets(st.integers(1, qubits - 1))))
    groups = np.split(rng.permutation(qubits), cuts)
    blocks = tuple(Block(tuple(group.tolist()), draw(schedule)) for group in groups)
    target = rng.choice(all_costs(problem))
    return problem, Plan(draw(schedule), 0, steps, target=target, blocks=blocks)


@given(cases())
def test_a_prediction_matches_a_plain_state_vector(case):
    problem, plan = case
    costs, chances = all_costs(problem), abs(final_state(problem, plan)) ** 2
    hits = abs(costs - plan.target) < 1e-9
    found = predict(problem, plan)
    assert abs(found.p_target - chances[hits].sum()) <= found.error_bound < 1e-9
    assert found.p_uniform == pytest.approx(hits.mean())
    assert block_history(problem, plan)[-1] == pytest.approx(chances[hits].sum(), abs=1e-12)
    if problem.oracle.is_linear:
        assert found.p_with_inverse == pytest.approx(chances[hits | hits[::-1]].sum(), abs=1e-12)
    else:
        assert found.p_with_inverse is None


@pytest.mark.parametrize("name", PROBLEMS)
def test_samples_follow_the_state_vector(name):
    problem, plan = PROBLEMS[name], Plan(0.9, 0, 2, blocks=SHUFFLED)
    counts = sample(problem, plan, 20_000, 1)
    assert sum(counts.values()) == 20_000
    assert_sampled_from(counts, probabilities(problem, plan))
    assert counts == sample(problem, plan, 20_000, 1)


@pytest.mark.parametrize("size", [1, 3, 4, 12])
def test_blocks_of_a_wider_state_vector(size):
    problem = make_problem("qubo", qubits=12)
    plan = Plan(0.003, 0, 3, target=problem.optimum(), blocks=even_blocks(12, size, 5.4))
    expected = abs(final_state(problem, plan)[all_costs(problem) == plan.target]) ** 2
    assert predict(problem, plan).p_target == pytest.approx(expected.sum(), rel=1e-10)


def test_the_kernel_puts_each_strip_in_its_place(monkeypatch):
    """The loops run as plain Python here, since compiling them is too slow for every day."""
    from qaa_framework.simulation._blocks import kernel, tiled

    for name, value in list(vars(kernel).items()):
        if hasattr(value, "py_func"):
            monkeypatch.setattr(kernel, name, value.py_func)
    # Three sweeps follow the first, with gaps between the tiles and a narrow last strip.
    small = {"_TILE": 20, "_SHORTEST_TILE": 2, "_STRIP_ROWS": 3, "_STRIP_WIDTH": 8, "_GAP": 1}
    small |= {"sweep_tiles": kernel.sweep_tiles, "sweep_columns": kernel.sweep_columns}
    for name, value in small.items():
        monkeypatch.setattr(tiled, name, value)
    shape = [3, 2, 3, 4, 5]
    costs = np.random.default_rng(0).normal(size=math.prod(shape))
    states = DenseState(shape), tiled.TiledState(shape)
    for state in states:
        state.iterate(costs, 0.7, [0.3, 1.1, 2.0, -0.8, 4.0])
    assert states[1].measure() == pytest.approx(states[0].measure(), abs=1e-14)


def test_forty_real_weights_factorise():
    weights = np.random.default_rng(3).normal(size=40)
    problem = make_problem("linear", weights=weights)
    plan = Plan(0.7, 0, 5, target=problem.optimum(), blocks=even_blocks(40, 5, 4.6))
    expected = 1.0
    for row in weights.reshape(8, 5):
        part = make_problem("linear", weights=row)
        expected *= abs(final_state(part, Plan(0.7, 4.6, 5))[all_costs(part).argmin()]) ** 2
    assert predict(problem, plan).p_target == pytest.approx(expected, rel=1e-9, abs=0)
    assert {len(bits) for bits in sample(problem, plan, 50, 0)} == {40}


def test_decimal_weights_add_up_exactly_over_many_blocks():
    problem = make_problem("linear", weights=[0.1] * 120)
    plan = Plan(9.0, 0, 1, target=3.7, blocks=even_blocks(120, 1, 4.0))
    one = probabilities(make_problem("linear", weights=[0.1]), Plan(9.0, 4.0, 1))["1"]
    expected = math.comb(120, 37) * one**37 * (1 - one) ** 83
    assert predict(problem, plan).p_target == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["linear", "qubo"])
def test_a_cost_that_no_string_has_is_refused(name):
    with pytest.raises(InputError, match=r"No bit string costs 7\.5"):
        predict(PROBLEMS[name], Plan(1, 0, 1, target=7.5, blocks=SHUFFLED))


def test_limits_refuse_before_any_work():
    wide = Plan(1, 0, 1, target=0, blocks=even_blocks(40, 4, 1.0))
    with pytest.raises(LimitError, match="'state_vector_qubits' is 28"):
        predict(make_problem("qubo", qubits=40), wide)
    with pytest.raises(LimitError, match="state_vector_updates"):
        sample(PROBLEMS["qubo"], Plan(1, 0, 10**15, blocks=SHUFFLED), 1, 0)
    middle = Plan(1, 0, 1, target=400, blocks=wide.blocks)
    with limits(block_sums=100), pytest.raises(LimitError, match="block_sums"):
        predict(make_problem("linear", qubits=40), middle)
