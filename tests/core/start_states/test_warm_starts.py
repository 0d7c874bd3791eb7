"""The forms in which a relaxation or another solver hands over a start or an answer."""

import dimod
import pytest
from qiskit.quantum_info import SparsePauliOp

import qaa_framework as qaa
from qaa_framework._problem import to_bits
from qaa_framework.plugin import start_state

BIASES = {"aa": 4, "bb": 3, "cc": -6, "dd": 1, "ab": -2, "bc": 5, "cd": -3}
Q = {tuple(pair): bias for pair, bias in BIASES.items()}
PROBLEM = qaa.load(Q)
BQM = dimod.BQM.from_qubo(Q)


@pytest.mark.parametrize("zero", [0, 1e-12, -1e-12])
def test_frozen_bits_are_named(zero):
    start = [0.5, 0.5, zero, 0.5]
    found = qaa.solve(PROBLEM, start=start, seed=1, check=False)
    ran = qaa.run(PROBLEM, start=start, target=0, iterations=1, shots=10)
    for report in (found, ran):
        assert any("freezes the bit c at 0" in text for text in report.warnings)
    assert found.stopped != "converged" or found.best.cost == -8


def test_a_probability_just_past_one_is_one():
    found = qaa.solve(PROBLEM, start=[0.5, 0.5, 1 + 1e-12, 0.5], seed=1, check=False)
    assert found.best.cost == -8
    with pytest.raises(qaa.InputError, match=r"probability 1\.00001\."):
        start_state(PROBLEM, [0.5, 0.5, 1.00001, 0.5])


def test_probabilities_by_label():
    start = {"d": 0.7, "c": 0.8, "b": 0.3, "a": 0.2}
    assert start_state(PROBLEM, start).probabilities == (0.2, 0.3, 0.8, 0.7)
    found = qaa.solve(PROBLEM, start=start, seed=1, check=False)
    assert found.best.cost == -8
    assert not any("freezes" in text for text in found.warnings)
    with pytest.raises(qaa.InputError, match="no probability for b, c, d"):
        start_state(PROBLEM, {"a": 0.5})
    series = pytest.importorskip("pandas").Series(start)
    assert start_state(PROBLEM, series).probabilities == (0.2, 0.3, 0.8, 0.7)


def test_probabilities_by_label_follow_presolve_and_the_sign_of_a_spin():
    model = qaa.Model()
    for name, bounds in {"x": (0, 1), "fixed": (1, 1), "n": (0, 3)}.items():
        model.add_variable(name, *bounds)
    model.set_objective({("x", "n"): -3, "x": 1, ("n", "n"): 1, "fixed": 1})
    problem = model.to_problem()
    assert start_state(problem, {"x": 0.2, "fixed": 1}).probabilities == (0.2, 0.5, 0.5)
    with pytest.raises(qaa.InputError, match="no one probability: n"):
        start_state(problem, {"x": 0.2, "n": 1})
    spin = qaa.load(SparsePauliOp("Z"))
    (one,) = start_state(spin, {spin.variables[0]: 1}).probabilities
    assert list(spin.assignment(str(int(one))).values()) == [1]


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("sampled_as", ["BINARY", "SPIN"])
def test_an_initial_answer_may_be_spins_or_a_sample_set(vartype, sampled_as):
    problem = qaa.load(BQM.change_vartype(vartype, inplace=False))
    samples = dimod.ExactSolver().sample(BQM.change_vartype(sampled_as, inplace=False))
    spins = [1 if label in "cd" else -1 for label in problem.variables]
    for initial in (spins, samples, samples.first):
        found = qaa.solve(problem, initial=initial, max_calls=1, check=False)
        assert (found.best.cost, found.origin) == (-8, "initial")


def test_a_sample_set_gives_its_best_row_for_either_sense():
    bits, _ = to_bits(qaa.load(Q, sense="max"), dimod.ExactSolver().sample(BQM))
    assert PROBLEM.costs([bits])[0] == 6


def test_spins_keep_their_sign_where_a_one_is_spin_down():
    problem = qaa.load(SparsePauliOp(["ZI", "IZ"], [1, 2]))
    assert list(problem.assignment(to_bits(problem, [1, -1])[0]).values()) == [1, -1]


@pytest.mark.parametrize(
    ("initial", "cause"),
    [
        ([1, -1], "2 spins for 4 variables"),
        ([1, -1, 0, 1], "neither bits"),
        (dimod.SampleSet.from_samples([], "SPIN", []), "empty"),
    ],
)
def test_a_bad_initial_answer_is_refused(initial, cause):
    with pytest.raises(qaa.InputError, match=cause):
        to_bits(PROBLEM, initial)
