"""The method ``amplified``, and ``solve`` with a start state."""

import pytest

import qaa_framework as qaa
from qaa_framework.execution import read_record
from tests import reference
from tests.core.start_states.cases import PROBLEMS, STARTS

DENSE = qaa.make_problem("qubo", qubits=10, instance_seed=3)


@pytest.mark.parametrize("kind", STARTS)
def test_a_start_implies_the_method_which_finds_the_optimum(kind):
    problem = PROBLEMS["both"]
    found = qaa.solve(problem, start=STARTS[kind], seed=1)
    assert found.method == "amplified"
    assert found.best.cost == reference.all_costs(problem)[reference.feasible(problem)].min()


def test_it_is_converged_only_after_rounds_from_the_uniform_start(tmp_path):
    assert qaa.solve(DENSE, method="amplified", seed=1).stopped == "unconfirmed"
    found = qaa.solve(DENSE, start="ramp", options={"confirm": True}, seed=1, out=tmp_path)
    assert (found.stopped, found.rounds[-1].method) == ("converged", "threshold")
    assert read_record(tmp_path).outcomes[-1].plans[0].start is None


def test_every_preparation_is_counted_and_the_budget_holds(tmp_path):
    found = qaa.solve(DENSE, start="ramp:3", seed=1, out=tmp_path)
    calls = sum(r.shots * (r.iterations + 3 * (2 * r.iterations + 1) + 1) for r in found.rounds)
    assert found.total.oracle_calls == calls
    for budget in (3, 10, 50):
        assert qaa.solve(DENSE, start="ramp:3", max_calls=budget).total.oracle_calls <= budget


def test_the_centre_follows_the_best_string(tmp_path):
    found = qaa.solve(DENSE, start="near:" + "0" * 10, seed=1, out=tmp_path)
    centres = [each.plans[0].start.centre for each in read_record(tmp_path).outcomes]
    assert (centres[0], centres[-1]) == ("0" * 10, found.best.bits)
    assert found.best.cost < 0


def test_a_start_with_no_weight_on_anything_better_ends():
    found = qaa.solve(DENSE, start=[0] * 10, seed=1)
    assert (found.best.bits, found.stopped) == ("0" * 10, "unconfirmed")
    assert "less weight" in found.rule


@pytest.mark.parametrize("method", ["neighbourhoods", "ramp", "threshold", "resonance"])
def test_other_methods_refuse_by_name(method):
    with pytest.raises(qaa.InputError, match=f"'{method}' cannot honour a start state"):
        qaa.solve(DENSE, method=method, start="ramp")


@pytest.mark.parametrize("start", ["ramp", "ramp:3"])
@pytest.mark.parametrize("budget", [1, 3, 5, 10, 50])
def test_a_small_budget_is_used_and_gives_an_answer(start, budget):
    found = qaa.solve(DENSE, start=start, max_calls=budget, seed=1, check=False)
    assert found.best is not None
    assert 0 <= budget - found.total.oracle_calls < 4  # a plain round of 3 layers takes 4 calls


def test_the_report_names_the_start_and_counts_it_among_what_was_known(tmp_path):
    def search_rows(solution):
        return dict(next(table for table in solution.tables() if table.title == "Search").rows)

    given = qaa.solve(DENSE, start=[0.25] * 10, seed=1, check=False, out=tmp_path)
    for found in (given, read_record(tmp_path).solution):
        assert "the coefficients, the start state and" in search_rows(found)["Method"]
        assert "independent bits" in search_rows(found)["Start state"]
        assert found.to_dict()["start"]["probabilities"] == [0.25] * 10
    blind = qaa.solve(DENSE, method="amplified", seed=1, check=False)
    assert "only the coefficients and" in search_rows(blind)["Method"]
    assert "after 10 layers" in search_rows(blind)["Start state"]
    helped = qaa.solve(DENSE, initial="0" * 10, seed=1, check=False)
    assert "the initial string" in search_rows(helped)["Method"]
    assert helped.to_dict()["start"] is None
