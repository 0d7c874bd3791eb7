"""An instance's statistics and the paper's rule, against brute force."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from qaa_builtin.ensemble import _statistics, run_ensemble
from qaa_builtin.ensemble._instances import FAMILIES
from qaa_builtin.ensemble._statistics import cost_statistics
from qaa_framework import InputError, Oracle, Problem, limits, theory
from tests.reference import all_costs

CUBIC = {(): 1e6, (0,): 2, (0, 1): -3, (1, 2, 3): 5.5, (0, 2, 3, 4): -7}
PROBLEMS = {
    **{name: make(9, 1) for name, make in FAMILIES.items()},
    "penalties": FAMILIES["knapsack"](5, 1).with_penalties(),
    "cubic": Problem("cubic", Oracle(5, CUBIC)),
    "patterns": Problem("patterns", Oracle(5, CUBIC, {"01011": 40})),
}


def brute_force(problem):
    costs = all_costs(problem)
    if not problem.search_domain.is_unconstrained:
        costs = costs[problem.feasible(f"{i:0{problem.qubits}b}" for i in range(len(costs)))]
    return pytest.approx((costs.mean(), costs.std(), stats.skew(costs)), abs=1e-9)


@pytest.mark.parametrize("name", PROBLEMS)
def test_statistics_agree_with_brute_force(name):
    assert cost_statistics(PROBLEMS[name]) == brute_force(PROBLEMS[name])


def test_what_cannot_be_known_is_left_empty(monkeypatch):
    assert cost_statistics(Problem("flat", Oracle(3, {(): 2}))) == (2, 0, None)
    monkeypatch.setattr(_statistics, "_MOST_PAIRED_TERMS", 1)
    assert cost_statistics(PROBLEMS["labs"]) == brute_force(PROBLEMS["labs"])
    mean, std, skew = cost_statistics(FAMILIES["labs"](30, 0))
    assert (mean, std > 0, skew) == (30 * 29 / 2, True, None)
    assert cost_statistics(FAMILIES["portfolio"](70, 0)) == (None, None, None)


def test_a_quadratic_cost_needs_no_spectrum():
    with limits(enumerated_variables=2):
        found = cost_statistics(FAMILIES["real"](8, 5))
    assert found == brute_force(FAMILIES["real"](8, 5))


def test_rows_are_set_against_the_rule_and_distant_ones_flagged():
    study = run_ensemble(qubits=5, instances=2, strategies=["exact", "matched", "threshold"])
    for row in study.rows:
        problem = FAMILIES["dense"](5, row.seed)
        assert (row.mean, row.std, row.skew) == brute_force(problem)
        assert row.rule_ps == pytest.approx(float(theory.exact_ps(problem, row.optimum)))
        if row.strategy == "threshold":  # its ps of pi belongs to another oracle
            assert (row.ps, row.ps_over_rule, row.distant_resonance) == (math.pi, None, None)
        else:
            assert row.ps_over_rule == pytest.approx(abs(row.ps / row.rule_ps))
    distant = [row for row in study.rows if row.distant_resonance]
    assert distant == [row for row in study.rows if (row.ps_over_rule or 0) > 3] != []
    assert [line.distant_resonances for line in study.summary] == [0, len(distant), 0, 0, 0]
    assert "matched chose a distant resonance" in study.warnings[-1]

    marks = {line.get_label(): line for line in study.ps_choices.plot(ax=Figure().subplots()).lines}
    drawn = marks["matched, distant"].get_xydata()
    assert drawn == pytest.approx(np.abs([(row.rule_ps, row.ps) for row in distant]))


def test_a_ps_that_the_user_fixed_is_no_choice():
    study = run_ensemble(qubits=4, instances=1, strategies="exact", ps=2, iterations=1)
    assert study.rows[0].distant_resonance is None
    with pytest.raises(InputError, match="no --ps"):
        study.ps_choices.plot()
