"""What inspect and run say of a constrained problem, against brute force and HiGHS."""

import json
import statistics
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from matplotlib.figure import Figure
from qiskit.quantum_info import Statevector

from qaa_framework import InfeasibleError, Plan, inspect, make_plan, make_problem, run
from qaa_framework.circuits import count_circuit, to_qiskit
from qaa_framework.testing import check_problem
from tests.builtin.formats.samples import read
from tests.core.constraints.models import KNAPSACK, in_highs, models

FAMILIES = "knapsack", "portfolio", "assignment"
# n is 1, 2 or 3 in two bits, so 11 is unused. The bits are x, then n.
SMALL = "Maximize\n 5 x + 2 n\nst\n c: 3 x + n <= 4\nBounds\n 1 <= n <= 3\nBin\n x\nGen\n n\nEnd\n"
# An odd cycle, which halves would meet, so that presolve does not see it.
INFEASIBLE = "Minimize\n x + 2 y\nst\n x + y = 1\n y + z = 1\n x + z = 1\nBinary\n x y z\nEnd\n"


@given(models())
def test_inspection_agrees_with_brute_force(drawn):
    answers = drawn.answers()
    if not answers:
        with pytest.raises(InfeasibleError):
            inspect(drawn.model().to_problem())
        return
    found, costs = inspect(drawn.model().to_problem(), forecast=False), list(answers.values())
    assert (found.feasible_strings, found.min, found.max) == (len(costs), min(costs), max(costs))
    assert (found.mean, found.std) == pytest.approx((np.mean(costs), np.std(costs)))
    assert answers[tuple(found.best.assignment.values())] == found.best.cost == drawn.optimum()
    assert found.optimal_strings == costs.count(drawn.optimum())


@settings(max_examples=20)
@given(models(linear=True, most_bits=9, most_integers=3))
def test_optimum_agrees_with_highs(drawn):
    highs = in_highs(drawn)
    highs.run()
    try:
        found = pytest.approx(drawn.model().to_problem().optimum(), abs=1e-6)
    except InfeasibleError:
        found = None
    assert found == (
        highs.getObjectiveValue() if highs.getModelStatus().name == "kOptimal" else None
    )


@pytest.mark.parametrize("strategy", [None, "symmetric", "threshold"])
@settings(max_examples=6)
@given(models())
def test_a_run_answers_in_the_users_variables(strategy, drawn):
    assume(answers := drawn.answers())
    result = run(drawn.model().to_problem(), strategy=strategy, target=drawn.optimum(), seed=1)
    for sample in result.samples:
        expected = sample.cost if sample.feasible else None
        assert answers.get(tuple(sample.assignment.values())) == expected
    assert result.best.cost == drawn.optimum()
    gap = abs(result.measured.p_target - result.prediction.p_target)
    assert gap < 5 * result.measured.p_target_error


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["matched", "symmetric", "threshold"])
@settings(max_examples=5)
@given(models(most_bits=3, most_integers=1))
def test_aer_agrees_with_ideal_and_ancillas_return_to_zero(strategy, drawn):
    assume(drawn.answers())
    problem, shots = drawn.model().to_problem(), 4000
    asked = {"strategy": strategy, "target": drawn.optimum(), "iterations": 2, "seed": 1}
    plan = make_plan(problem, **asked)
    assume(count_circuit(problem, plan, "aer")["qubits"] <= 13)
    state = Statevector(to_qiskit(problem, plan, measure=False)).data
    searched = problem.qubits + (strategy == "symmetric")  # the sign qubit is no ancilla
    assert np.linalg.norm(state[2**searched :]) < 1e-8
    aer, ideal = (run(problem, backend=b, shots=shots, **asked).counts for b in ("aer", "ideal"))
    for bits in {*aer, *ideal}:
        one, other = aer.get(bits, 0), ideal.get(bits, 0)
        assert abs(one - other) <= 5 * (one + other) ** 0.5


def with_counts(problem, plan, counts):
    result = run(problem, ps=1, theta=1, iterations=0, shots=sum(counts.values()))
    return replace(result, plan=plan, execution=replace(result.execution, counts=counts))


def test_only_feasible_strings_count():
    counts = {"100": 1, "010": 2, "001": 4, "110": 8, "011": 5}  # 7, 6, 4, and infeasible 11, 8
    result = with_counts(read(SMALL), Plan(1, 1, 1, target=6), counts)
    assert [sample.bits for sample in result.samples] == ["100", "010", "001", "110", "011"]
    assert (result.measured.p_target, result.measured.p_feasible) == (0.1, 0.35)
    best = {"bits": "100", "cost": 7, "feasible": True, "assignment": {"x": 1, "n": 1}}
    assert result.to_dict()["best"] == best
    assert json.loads(json.dumps(asdict(result.best)))["cost"] == 7
    better = replace(result, plan=Plan("pi", "pi", 1, target=6, oracle="threshold"))
    assert better.measured.p_target == 0.15
    pytest.importorskip("dimod")
    with pytest.warns(UserWarning, match="best_first"):
        first = result.to_sampleset().filter(lambda row: row.is_feasible).first
    assert (first.sample, first.energy) == ({"x": 0, "n": 2}, 4)


def test_with_nothing_feasible_measured_there_is_no_best():
    result = with_counts(read(SMALL), Plan(1, 1, 1, target=7), {"110": 3})
    assert (result.best, result.to_dict()["best"]) == (None, None)
    assert "No measured string meets the constraints" in result._repr_html_()
    assert "no feasible string" in repr(result)


@pytest.mark.parametrize("form", ["exact", "penalty"])
@pytest.mark.parametrize("command", ["inspect", "run", "scan", "circuit"])
def test_an_infeasible_model_says_so(qaa_cli, command, form):
    ran = qaa_cli(command, "--file", "-", "--constraints", form, "--json", input=INFEASIBLE)
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert "infeasible" in ran.stderr


def test_the_penalty_form_reports_the_users_own_objective(qaa_cli):
    flags = "--file", "-", "--constraints", "penalty", "--minimize", "--json"
    ran = json.loads(qaa_cli("run", *flags, "--seed", 1, input=SMALL).stdout)
    assert (ran["problem"]["qubits"], ran["problem"]["constraints"]) == (7, "penalty")
    assert (ran["best"]["cost"], ran["best"]["assignment"]) == (2, {"x": 0, "n": 1})
    asked = "--evaluate", "1001111,1100000", "--no-forecast"
    found = json.loads(qaa_cli("inspect", *flags, *asked, input=SMALL).stdout)
    assert (found["min"], found["max"], found["feasible_strings"]) == (2, 7, 4)
    assert [(e["cost"], e["feasible"]) for e in found["evaluated"]] == [(7, True), (11, False)]


def test_a_problem_too_large_to_list_still_evaluates():
    problem = make_problem("portfolio", qubits=80)
    found = inspect(problem, evaluate=["1" * 20 + "0" * 60, "1" * 80])
    assert (found.mean, found.best, found.feasible_strings) == (None, None, 3535316142212174320)
    assert [each.feasible for each in found.evaluated] == [True, False]


def test_the_reference_knapsack_amplifies():
    result = run(read(KNAPSACK, format="knapsack"), seed=1)
    assert result.best.cost == 3847
    assert result.prediction.p_target > 0.7


@pytest.mark.parametrize(
    ("family", "qubits", "searched", "feasible"),
    [("portfolio", 12, 220, 220), ("assignment", 9, 27, 6), ("assignment", 3, 2, 1)],
)
def test_families_are_what_their_names_say(family, qubits, searched, feasible):
    problem = make_problem(family, qubits=qubits, instance_seed=2)
    check_problem(problem)
    assert (problem.search_domain.size, problem.spectrum().counts.sum()) == (searched, feasible)
    assert problem.oracle == make_problem(family, qubits=qubits, instance_seed=2).oracle
    assert problem.oracle != make_problem(family, qubits=qubits).oracle


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_amplifies(family):
    problems = (make_problem(family, qubits=20, instance_seed=seed) for seed in range(3))
    assert statistics.median(inspect(p).amplification.prediction.p_target for p in problems) > 0.9


def test_an_inspection_says_where_its_costs_include_penalties():
    exact = make_problem("assignment", qubits=4)
    for problem, suffix in ((exact, ""), (exact.with_penalties(), ", with penalties")):
        found, axes = inspect(problem), Figure().subplots()
        found.plot(ax=axes)
        assert axes.get_xlabel() == f"Cost{suffix}"
        assert f"Spectrum{suffix}" in [table.title for table in found.tables()]
