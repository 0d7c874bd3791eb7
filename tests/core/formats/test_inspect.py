import json
import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from qaa_framework import (
    Constraint,
    InputError,
    Oracle,
    Plan,
    Problem,
    inspect,
    limits,
    load,
    make_problem,
    run,
)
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
    flags += "--limit", "frontier_seconds=0", "--limit", "check_seconds=0"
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


def out_of_reach(**limit):
    """A problem whose optimum brute force knows, inspected as if it were too large to count."""
    problem = make_problem("qubo", qubits=12)
    with limits(**limit):
        return inspect(problem), all_costs(problem)


@pytest.fixture
def local_search_only(monkeypatch):
    """Keep the check from counting and from starting solvers, and let its local search finish."""
    monkeypatch.setattr("qaa_framework._classical.check._SHARE_FOR_LOCAL_SEARCH", 100)
    monkeypatch.setattr("qaa_framework._classical.check.exact_answer", lambda *_: None)
    monkeypatch.setattr("qaa_framework._classical.check.start_checkers", lambda *_: nullcontext([]))


def test_without_a_spectrum_the_classical_best_is_labelled_as_that(local_search_only):
    found, costs = out_of_reach(enumerated_variables=5, frontier_seconds=0)
    report, check = found.to_dict(), found.classical_best
    assert (found.best, report["best"], check.proven) == (None, None, False)
    assert check.cost == costs[int(check.best.bits, 2)] == report["classical_best"]["cost"]
    assert check.cost < costs.mean() - costs.std()
    assert re.search(r"Optimum +unknown\nClassical best +-\d+, not proven optimal", str(found))
    assert "classical best" in repr(found)
    assert "--dry-run" not in found.notes[0]


def test_a_known_optimum_needs_no_classical_best():
    assert inspect([3, -2]).to_dict()["classical_best"] is None


def test_a_slow_count_is_left_out_until_its_limit_is_raised(local_search_only):
    found, costs = out_of_reach(inspect_seconds=1e-9)
    assert found.spectrum is None
    seconds = float(found.notes[0].split("--limit inspect_seconds=")[1])
    assert out_of_reach(inspect_seconds=seconds)[0].best.cost == costs.min()


def test_a_longer_check_does_not_allow_a_longer_count(local_search_only, monkeypatch):
    monkeypatch.setattr("qaa_framework._spectra.SearchSpace.seconds_to_count", lambda _: 1000)
    assert out_of_reach(check_seconds=16)[0].spectrum is None
    assert out_of_reach(frontier_seconds=2000)[0].spectrum is not None


def test_a_slow_forecast_is_given_up():
    problem = make_problem("qubo", qubits=8)
    problem.spectrum()
    with limits(inspect_seconds=0):
        outlook = inspect(problem).amplification
    assert outlook.verdict == "unknown"
    assert "inspect_seconds" in outlook.reasons[0]


def test_a_plan_that_no_device_could_finish_is_poor():
    found = inspect(make_problem("marked", marked="10" * 70))
    assert found.amplification.prediction.p_target > 0.99
    assert found.amplification.verdict == "poor"
    assert "over a day" in found.amplification.reasons[0]
    assert "10" * 70 not in f"{found} {found!r}"
    assert found.to_dict()["best"]["bits"] == "10" * 70


def constrained():
    at_most = Constraint({(i,): 1 + i % 3 for i in range(8)}, upper=5)
    return Problem("few", make_problem("qubo", qubits=8).oracle, bit_constraints=[at_most])


def feasible_costs_of(part):
    strings = [part.restore(f"{index:05b}") for index in range(32)]
    return part.original.costs(strings)[part.original.feasible(strings)]


@pytest.mark.parametrize("with_penalties", [False, True])
def test_fixed_bits_give_the_figures_of_the_free_ones(with_penalties):
    part = constrained().with_fixed_bits("10000000", [1, 3, 4, 6, 7])
    costs = feasible_costs_of(part)
    found = inspect(part.with_penalties() if with_penalties else part, forecast=False)
    assert (found.min, found.max, found.best.cost) == (costs.min(), costs.max(), costs.min())
    assert (found.mean, found.std) == pytest.approx((costs.mean(), costs.std()))
    assert f"{len(costs)} of 32 strings" in str(found)
    assert len(found.best.assignment) == 8


def test_the_classical_best_keeps_the_fixed_bits(local_search_only):
    part = constrained().with_fixed_bits("10100000", [1, 3, 4, 6, 7])
    with limits(enumerated_variables=1, frontier_seconds=0, spectrum_levels=1):
        check = inspect(part).classical_best
    assert check.cost == feasible_costs_of(part).min() > constrained().optimum()
    assert (len(check.best.bits), check.best.assignment["x0"]) == (5, 1)


def test_fixed_bits_that_hide_the_model_are_refused():
    with pytest.raises(InputError, match="fixed bits break a constraint"):
        inspect(constrained().with_fixed_bits("10100100", [1, 3]))
    penalised = constrained().with_penalties()
    with pytest.raises(InputError, match=r"with_fixed_bits\(\) first"):
        inspect(penalised.with_fixed_bits("0" * penalised.qubits, [1, 3]))


def test_a_run_with_fixed_bits_says_what_its_optimum_refers_to():
    part = constrained().with_fixed_bits("10000000", [1, 3, 4, 6, 7])
    result = run(part, seed=1)
    assert result.best.cost == feasible_costs_of(part).min()
    assert any("whole problem" in warning for warning in result.warnings)
    assert not any("whole problem" in warning for warning in run(part.original).warnings)
