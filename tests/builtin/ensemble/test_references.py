"""Methods measured against a classical cost, and against their controls."""

import math

import pytest

from qaa_builtin.ensemble import _method_rows, run_ensemble
from qaa_builtin.ensemble._instances import FAMILIES
from qaa_framework import add_plugin, limits, solve
from tests.builtin.ensemble.support import read_rows
from tests.reference import all_costs

pytestmark = pytest.mark.usefixtures("no_plot")
SHORT = {"neighbourhood_size": 3, "rounds": 1, "confirm": False}
HANDING_OVER = """
from qaa_framework.plugin import Component, Method, hookimpl

class Chooser(Method):
    def delegate(self, search):
        return "neighbourhoods"

@hookimpl
def qaa_methods():
    return [Component("chooser", "Hands over.", Chooser)]
"""


@pytest.fixture
def classical(monkeypatch):
    """Makes every instance too large to count, and gives the check's cost from this list."""
    costs = []

    def refuse(_):
        raise _method_rows.LimitError("Too large.", "")

    def check(problem):
        return {"reference_cost": costs.pop(), "reference_by": "annealing"}

    monkeypatch.setattr(_method_rows.Problem, "optimum", refuse)
    monkeypatch.setattr(_method_rows, "_classical_reference", check)
    return costs


@pytest.mark.parametrize("family", ["dense", "maxcut"])
@pytest.mark.parametrize(("better_by", "beaten"), [(1, 0), (0, 0), (-1, 1)])
def test_a_method_is_measured_against_the_classical_cost(classical, family, better_by, beaten):
    problem = FAMILIES[family](6, 0)
    sign = problem.sense_sign
    reference = sign * (min(sign * all_costs(problem)) - better_by)
    classical.append(reference)
    study = run_ensemble(families=family, qubits=6, instances=1, methods="threshold")
    (row,), (line,) = study.rows, study.summary
    assert (row.optimum, row.reference_cost) == (None, reference)
    assert row.gap == pytest.approx(better_by / abs(reference))
    assert math.isinf(row.calls_to_optimum) == (better_by > 0)
    assert (line.unproven, line.beaten, line.optimal) == (1, beaten, better_by <= 0)
    assert any("no advantage" in text for text in study.warnings) == bool(beaten)
    assert "Optimal" not in study.tables()[0].header
    assert f"too large to enumerate ({family}, N = 6)" in study.notes[1]
    assert "best classical cost" in study.picture().title[1]


def test_a_method_that_is_added_later_gets_the_same_reference(classical, tmp_path):
    classical += [-2.0, -1.0]
    for methods in (["threshold"], ["threshold", "resonance"]):
        run_ensemble(qubits=4, instances=1, methods=methods, out=tmp_path)
    assert [row["reference_cost"] for row in read_rows(tmp_path)] == ["-1.0", "-1.0"]


@pytest.mark.slow
def test_the_real_check_gives_the_cost_that_brute_force_does():
    with limits(enumerated_variables=8, frontier_seconds=0, check_seconds=60):
        study = run_ensemble(qubits=12, instances=1, methods="neighbourhoods", options=SHORT)
    (row,) = study.rows
    assert row.reference_by not in (None, "counting")
    assert row.reference_cost == row.optimum == all_costs(FAMILIES["dense"](12, 0)).min()
    assert row.uniform_calls is None


@pytest.mark.slow
def test_a_check_that_ran_out_of_time_is_named():
    with limits(check_seconds=0.05):
        study = run_ensemble(qubits=40, instances=1, methods="neighbourhoods", options=SHORT)
    assert "no answer came" in study.rows[0].check_warnings
    assert "flatters the methods" in study.warnings[0]


@pytest.mark.slow
def test_neighbourhoods_has_the_control_of_a_solve(tmp_path):
    asked = {"qubits": 6, "instances": 1, "methods": ["neighbourhoods", "threshold"]}
    options = {f"neighbourhoods.{name}": value for name, value in SHORT.items()}
    study = run_ensemble(**asked, options=options, out=tmp_path)
    with limits(check_seconds=0):
        control = solve(
            FAMILIES["dense"](6, 0), method="neighbourhoods", seed=0, options=SHORT
        ).control
    hybrid, plain = study.rows
    assert (hybrid.control_by, hybrid.control_runs) == (control.by, control.runs)
    assert (hybrid.control_matched, plain.control_matched) == (control.matched, None)
    line = read_rows(tmp_path, "summary.csv")[0]
    assert float(line["control_share_median"]) == control.matched / control.runs
    assert "the same search with no device" in (tmp_path / "summary.tex").read_text()


@pytest.mark.slow
def test_a_method_that_hands_over_gets_the_control_too(fresh_registry, tmp_path):
    (tmp_path / "chooser.py").write_text(HANDING_OVER)
    add_plugin(tmp_path / "chooser.py")
    (row,) = run_ensemble(qubits=5, instances=1, methods="chooser", options=SHORT).rows
    assert (row.error, row.stopped) == (None, "unconfirmed")
    assert row.control_runs > 0
