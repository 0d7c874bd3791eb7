"""Answers as sample sets and pandas tables, and reports that stay short and do not mislead."""

import json
import warnings
from dataclasses import replace

import pytest

import qaa_framework as qaa
from qaa_framework._classical import Check

Q = {("a", "a"): 1, ("b", "b"): 2, ("c", "c"): -4, ("a", "b"): 0.5}


def uniform_run(problem):
    return qaa.run(problem, plan=qaa.Plan(0, 0, 1, target=problem.optimum()), shots=200, seed=1)


def at_least_three():
    model = qaa.Model()
    for name in "abc":
        model.add_variable(name)
    model.set_objective({"a": 1, "b": 2, "c": 4, ("a", "c"): -0.5})
    model.add_constraint({"a": 1, "b": 2, "c": 3}, lower=3)
    return model.to_problem()


@pytest.mark.parametrize(("sense", "energies"), [("min", [-4, -3, -2]), ("max", [-3.5, -2, -1])])
def test_the_first_of_a_solve_is_its_answer(sense, energies):
    found = qaa.solve(qaa.load(Q, sense=sense), seed=1, solutions=3, shots=100, check=False)
    samples = found.to_sampleset()
    assert samples.first.sample == found.best.assignment
    assert samples.first.energy == energies[0]
    assert samples.record.energy.tolist() == [
        found.problem.sense_sign * s.cost for s in found.solutions
    ]
    assert (samples.info["cost"], samples.info["stopped"]) == (found.best.cost, found.stopped)
    json.dumps(samples.to_serializable())
    assert len(replace(found, best=None, solutions=()).to_sampleset()) == 0


@pytest.mark.parametrize(
    ("problem", "what", "lowest", "energy"),
    [(qaa.load(Q, sense="max"), "the worst", -4, -3.5), (at_least_three(), "infeasible", 0, 3)],
)
def test_a_run_warns_where_its_first_is_not_the_best(problem, what, lowest, energy):
    result = uniform_run(problem)
    with pytest.warns(UserWarning, match=f"{what}.*best_first=True"):
        assert result.to_sampleset().first.energy == lowest
    with warnings.catch_warnings(action="error"):
        first = result.to_sampleset(best_first=True).first
    assert (first.sample, first.energy) == (result.best.assignment, energy)


def test_a_plain_minimum_gets_no_warning():
    result = uniform_run(qaa.load(Q))
    with warnings.catch_warnings(action="error"):
        assert result.to_sampleset().first.energy == -4


def test_variables_named_like_columns_get_columns_of_their_own():
    pytest.importorskip("pandas")
    names = ["cost", "cost (variable)", "bits", "shots", "feasible"]
    result = uniform_run(qaa.load({(name, name): -3 for name in names}))
    table = result.to_pandas()
    assert table.columns.is_unique
    assert table["cost"].tolist() == [each.cost for each in result.samples]
    for column, name in {"cost (variable) (variable)": "cost", names[1]: names[1]}.items():
        assert table[column].tolist() == [each.assignment[name] for each in result.samples]


def test_a_wide_answer_is_short_in_text_and_whole_in_json():
    problem = qaa.load({(f"v{i}", f"v{i}"): -1 for i in range(300)})
    found = qaa.solve(problem, initial="1" * 300, check=False)
    ran = qaa.run(problem, plan=qaa.Plan(0, 0, 1), shots=10, seed=1)
    for report, flags in ((found, "--write FILE or --json"), (ran, "  --json")):
        text = str(report)
        assert f"{flags} gives the whole answer" in text
        assert "(300 bits)" in text
        assert "v299" not in text
        assert report.best.bits[:50] not in text + repr(report)
        assert len(report.to_dict()["best"]["bits"]) == 300
    assert "v19, and 280 more" in " ".join(str(found).split())


def test_no_report_denies_a_feasible_answer_that_it_shows():
    problem = at_least_three()
    ran = uniform_run(problem)
    solved = qaa.solve(problem, seed=1, check=False)
    better = Check.of(problem, "HiGHS", solved.best.bits, True, 1)
    empty = Check.of(problem, "annealing", None, False, 1)
    missed = replace(ran, execution=replace(ran.execution, counts={"000": 200}), check=better)
    for report in (missed, replace(ran, check=empty), replace(solved, check=empty)):
        text = " ".join(str(report).lower().split())
        assert "nothing feasible" not in text
        assert "problem is infeasible" not in text
    assert "only the classical check found" in str(missed)
