import json
from pathlib import Path

import numpy as np
import pytest

from qaa_framework import InputError, Oracle, Plan, Problem, inspect, limits, load, make_problem
from tests.reference import all_costs, probabilities

PORTFOLIO = Path(__file__).parents[3] / "docs" / "examples" / "portfolio.qubo"


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("model", [PORTFOLIO, [3, -2.5, 0, 7], [[0.1, 0.2], [0, -0.7]]])
def test_figures_match_brute_force(model, sense):
    problem = load(model, sense=sense)
    costs, report = all_costs(problem), inspect(problem, forecast=False).to_dict()
    for name in ("min", "max", "mean", "std"):
        assert report[name] == pytest.approx(getattr(costs, name)())
    assert report["levels"] == len(set(costs))
    assert costs[int(report["best"]["bits"], 2)] == pytest.approx(report[sense])
    assert report["best"]["cost"] == report[sense]
    assert report["optimal_strings"] == np.isclose(costs, report[sense]).sum()
    bars = report["histogram"]
    assert sum(bar["strings"] for bar in bars) == len(costs)
    for bar in bars:
        assert bar["strings"] == ((bar["low"] - 1e-9 < costs) & (costs < bar["high"] + 1e-9)).sum()


def test_forecast_matches_a_state_vector():
    problem = load(PORTFOLIO)
    found = inspect(problem)
    outlook = found.amplification
    assert outlook.verdict == "strong"
    reached = probabilities(problem, outlook.plan)[found.best.bits]
    assert outlook.prediction.p_target == pytest.approx(reached)
    assert "long tail" in outlook.reasons[1]


def test_a_squared_penalty_is_said_to_amplify_poorly():
    rows = np.random.default_rng(2).integers(100, size=(3, 14))
    totals = rows @ (np.arange(14) % 2)
    found = inspect(load(rows.T @ rows - 2 * np.diag(totals @ rows)))
    assert found.min == -(totals @ totals)
    assert found.amplification.verdict == "poor"
    assert "short tail" in found.amplification.reasons[1]
    assert "crowded" in found.amplification.reasons[2]


def test_a_constant_cost_needs_no_amplification(tmp_path):
    found = inspect(load(np.zeros((2, 2))))
    assert (found.levels, found.amplification.verdict) == (1, "unneeded")
    found.plot(tmp_path / "flat.png")


def test_a_large_file_evaluates_with_null_for_the_unknown(qaa_cli):
    bits = "1" + "0" * 198 + "1"
    flags = "--file", "-", "--format", "biqmac", "--evaluate", f"{bits},{'0' * 200}"
    flags += "--limit", "frontier_seconds=0"
    text = "200 2\n1 1 -3\n1 200 5\n"
    report = json.loads(qaa_cli("inspect", *flags, "--json", input=text).stdout)
    assert [each["cost"] for each in report["evaluated"]] == [7, 0]
    assert [report[key] for key in ("min", "max", "levels", "best")] == [None] * 4
    assert (report["format"], report["mean"], report["problem"]["qubits"]) == (1, 1, 200)
    assert "unknown" in qaa_cli("inspect", *flags, input=text).stdout


def test_a_linear_optimum_needs_no_spectrum():
    weights = np.random.default_rng(0).normal(size=80)
    with limits(spectrum_levels=1000):
        found = inspect(load(weights))
    assert found.levels is None
    assert found.best.cost == pytest.approx(weights[weights < 0].sum())
    with pytest.raises(InputError, match="no spectrum"):
        found.plot()


def test_counts_past_64_bits_are_exact():
    report = inspect(make_problem("linear", weights=[1] * 100), forecast=False).to_dict()
    assert sum(bar["strings"] for bar in json.loads(json.dumps(report))["histogram"]) == 2**100


def test_counts_past_a_double_are_null():
    report = inspect(load([1] + [0] * 1100), forecast=False).to_dict()
    assert [report["optimal_strings"], report["histogram"][0]["strings"]] == [None, None]


def test_report_keeps_labels_as_text(qaa_cli, tmp_path):
    text = "name,weight\n[bold]a,3\n$\\frac{$,\u22122\n\x1b[31m,-1\n"
    flags = "--evaluate", "110", "--plot", tmp_path / "costs.svg"
    outcome = qaa_cli("inspect", "--file", "-", *flags, input=text)
    assert "[bold]a, $\\frac{$, \\x1b[31m" in outcome.stdout
    assert "-3 at 011" in outcome.stdout
    assert outcome.stdout.split()[-2:] == ["110", "1"]
    assert "mathdefault" not in (tmp_path / "costs.svg").read_text()


def test_unicode_minus_in_weights(qaa_cli):
    assert json.loads(qaa_cli("inspect", "--weights", "3,\u22122", "--json").stdout)["min"] == -2


@pytest.mark.parametrize("flags", [("--evaluate", "01"), ("-o", "nothing=1")])
def test_bad_flags(qaa_cli, flags):
    outcome = qaa_cli("inspect", *flags)
    assert (outcome.exit_code, outcome.stdout) == (2, "")


def test_the_outlook_is_judged_by_the_calls_that_a_hit_takes(monkeypatch):
    long = Plan("pi", "pi", 40, target=1)
    monkeypatch.setattr(
        "qaa_framework._workflows._amplification_forecast.make_plan", lambda problem: long
    )
    outlook = inspect(Problem("p", Oracle(4, patterns={"1011": 1}), sense="max")).amplification
    assert (outlook.verdict, outlook.prediction.p_target > 0.9) == ("poor", True)
