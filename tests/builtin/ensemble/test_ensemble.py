"""What an ensemble reports, against a plain state vector."""

import json
import math

import numpy as np
import pytest

from qaa_builtin.ensemble import run_ensemble
from qaa_builtin.ensemble._instances import FAMILIES
from qaa_builtin.ensemble._method_rows import SolveRow
from qaa_builtin.ensemble._method_study import MethodEnsemble
from qaa_framework import InputError, Oracle, Plan, Problem, make_plan, make_problem, solve
from qaa_framework.parallel import workers
from tests.builtin.ensemble.support import read_rows
from tests.reference import all_costs, final_state


def chance_of(problem, plan, cost):
    return (abs(final_state(problem, plan))[abs(all_costs(problem) - cost) < 1e-12] ** 2).sum()


@pytest.mark.parametrize("strategy", ["exact", pytest.param("matched", marks=pytest.mark.slow)])
def test_every_row_agrees_with_a_state_vector(strategy):
    free = [
        name for name, family in FAMILIES.items() if family(5, 0).search_domain.is_unconstrained
    ]
    ensemble = run_ensemble(families=free, qubits=[5, 7], instances=1, strategies=strategy, seed=3)
    assert len(ensemble.rows) == 2 * len(free) == 14
    for row in ensemble.rows:
        problem = FAMILIES[row.family](row.qubits, row.seed)
        costs = all_costs(problem)
        optimum = costs.max() if row.family == "maxcut" else costs.min()
        is_optimal = abs(costs - optimum) < 1e-12  # a spin glass has real couplings
        assert row.optimum == pytest.approx(optimum, abs=1e-12)
        assert row.optimal_strings == is_optimal.sum()
        chance = chance_of(problem, Plan(row.ps, row.theta, row.iterations), optimum)
        assert row.probability == pytest.approx(chance, abs=row.error_bound + 1e-12)
        assert row.expected_calls == pytest.approx(max(row.iterations, 1) / row.probability)
        assert row.uniform_calls == pytest.approx(len(costs) / row.optimal_strings)
        assert row.knowledge == make_plan(problem, strategy=row.strategy, target=optimum).knowledge

        marks = {f"{index:0{row.qubits}b}": 1 for index in np.flatnonzero(is_optimal)}
        marking = Problem("marking", Oracle(row.qubits, patterns=marks))
        best = round(row.grover_calls * row.grover_probability)
        curve = [chance_of(marking, Plan(math.pi, math.pi, best + step), 1) for step in (-1, 0, 1)]
        assert row.grover_probability == pytest.approx(curve[1]) == max(curve)


def test_constrained_families_are_guessed_within_their_start_state(tmp_path):
    asked = {"families": "portfolio", "qubits": 8, "instances": 1}
    exact = run_ensemble(**asked, out=tmp_path).rows
    assert [row.strategy for row in exact if not row.error] == ["matched", "symmetric", "threshold"]
    (row,) = run_ensemble(**asked, strategies="threshold", constraints="penalty").rows
    assert (exact[0].uniform_calls, row.uniform_calls) == pytest.approx((28, 256))
    assert row.optimum == exact[0].optimum
    with pytest.raises(InputError, match="other settings"):
        run_ensemble(**asked, constraints="penalty", out=tmp_path)


def test_families_are_what_their_names_say():
    chain, cut = FAMILIES["chain"](6, 0), FAMILIES["maxcut"](6, 0)
    assert {key for key in chain.oracle.terms if len(key) == 2} == {(i, i + 1) for i in range(5)}
    edges = [key for key in cut.oracle.terms if len(key) == 2]
    assert cut.costs(["110000"])[0] == sum((one < 2) != (other < 2) for one, other in edges)
    assert FAMILIES["linear"](6, 0).oracle.is_linear
    assert FAMILIES["dense"](6, 4).oracle == make_problem("qubo", qubits=6, instance_seed=4).oracle
    unseeded = [name for name, make in FAMILIES.items() if make(6, 0).oracle == make(6, 1).oracle]
    assert unseeded == ["labs"]  # each length has one instance


def test_tuning_calls_count_and_options_reach_their_strategy(probe):
    ensemble = run_ensemble(
        qubits=5, instances=3, strategies=["probe", "exact"], options={"tuning": "500"}
    )
    for row in ensemble.rows:
        tuning = 500 * (row.strategy == "probe")
        assert row.tuning_calls == tuning
        assert row.expected_calls == pytest.approx(
            tuning + max(row.iterations, 1) / row.probability
        )
    line = ensemble.summary[0]
    mine = [row.probability for row in ensemble.rows if row.strategy == "probe"]
    assert (line.method, line.knowledge) == ("probe", "measurements")
    assert line.probability[1] == np.median(mine)


@pytest.mark.parametrize("given", [True, False])
def test_it_says_whether_the_optimum_was_given(probe, given):
    ensemble = run_ensemble(qubits=5, instances=1, strategies="probe", give_optimum=given)
    (row,) = ensemble.rows
    assert probe == [(5, 0, row.optimum if given else None)]
    assert row.given_optimum is given
    assert any("given the optimum's value" in note for note in ensemble.notes) is given
    plan = Plan(row.ps, row.theta, row.iterations)
    assert row.probability == pytest.approx(chance_of(FAMILIES["dense"](5, 0), plan, row.optimum))


def test_moments_runs_with_the_optimum_and_fails_by_row_without(qaa_cli):
    flags = "ensemble", "--qubits", 8, "--instances", 1, "--strategy", "moments,exact", "--json"
    rows = json.loads(qaa_cli(*flags).stdout)["rows"]
    assert [(row["knowledge"], row["error"]) for row in rows][1] == ("coefficients", None)
    result = qaa_cli(*flags, "--no-give-optimum")
    assert "dense-8-0 with moments failed" in result.stderr
    assert result.exit_code == 0


def test_block_sizes_are_compared_side_by_side(probe):
    ensemble = run_ensemble(qubits=6, instances=1, strategies="probe", diffusion_blocks=[3, None])
    problem = FAMILIES["dense"](6, 0)
    for row, size in zip(ensemble.rows, (None, 3), strict=True):
        plan = make_plan(problem, strategy="probe", diffusion_block=size)
        assert row.diffusion_block == size
        assert row.probability == pytest.approx(chance_of(problem, plan, row.optimum))
    assert ensemble.summary[0].method == "probe, blocks of 3"


def test_the_command_writes_a_table_a_summary_and_a_plot(qaa_cli, tmp_path):
    result = qaa_cli(
        "ensemble", "--family", "chain", "--family", "maxcut", "--qubits", "4,6",
        "--instances", 2, "--strategy", "exact", "--out", tmp_path,
    )  # fmt: skip
    assert result.exit_code == 0
    for words in ("uniform guessing", "Grover, marking oracle", "no quantum speed-up", "noise"):
        assert words in result.stdout
    assert len(read_rows(tmp_path)) == 8
    assert (tmp_path / "ensemble.png").read_bytes().startswith(b"\x89PNG")
    for name in ("summary.csv", "summary.tex", "ensemble-ps.png"):
        assert str(tmp_path / name) in result.stdout
        assert (tmp_path / name).stat().st_size


def test_a_bad_file_or_a_failing_strategy_costs_one_row(qaa_cli, tmp_path, probe, no_plot):
    folder = tmp_path / "problems"
    folder.mkdir()
    (folder / "=good.weights").write_text("1 2 4 -3\n")
    (folder / "hard.weights").write_text("1 2 4 8 -3\n")
    (folder / "bad.weights").write_text("1 2 nan\n")
    flags = "--folder", folder, "--strategy", "probe,exact", "-o", "fail_at=5"
    result = qaa_cli("ensemble", *flags, "--out", tmp_path / "out", "--json")
    assert result.exit_code == 0
    assert "2 of 5 rows failed" in result.stderr
    rows = read_rows(tmp_path / "out")
    assert [(row["instance"], row["strategy"], bool(row["error"])) for row in rows] == [
        ("bad.weights", "", True),
        ("'=good.weights", "exact", False),
        ("'=good.weights", "probe", False),
        ("hard.weights", "exact", False),
        ("hard.weights", "probe", True),
    ]
    assert rows[-1]["error"] == r"RuntimeError: Two\nlines."
    summary = json.loads(result.stdout)["summary"]
    assert [line["failed"] for line in summary if line["qubits"] == 5] == [1, 0, 0, 0]


def test_nothing_but_failures_is_a_failure(qaa_cli):
    result = qaa_cli("ensemble", "--qubits", 50, "--instances", 1)
    assert result.exit_code == 1
    assert "--limit enumerated_variables=50" in result.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--family", "dens"], "Did you mean 'dense'"),
        (["--strategy", "exakt"], "Did you mean 'exact'"),
        (["--strategy", ","], "No strategy"),
        (["--qubits", "1"], "at least 2"),
        (["--qubits", "4.5"], "whole numbers"),
        (["--instances", "0"], "at least 1"),
        (["--seed", "-1"], "at least 0"),
        (["--diffusion-block", "0"], "at least 1"),
        (["--ps", "nan"], "finite angle"),
        (["-o", "nothing=1"], "does not apply"),
        (["--format", "coo"], "--folder"),
        (["--maximize"], "--maximize describes the files of a --folder"),
        (["--minimize"], "--minimize describes the files of a --folder"),
        (["--shots", "10"], "--backend names"),
        (["--backend", "ionk"], "Did you mean 'ionq'"),
        (["--backend", "ionq", "--shots", "0"], "at least 1"),
        (["--backend", "ionq", "--device", "emulator-fort"], "Did you mean 'emulator-forte'"),
        (["--folder", "{}/absent"], "Cannot list"),
        (["--folder", "{}"], "no files"),
        (["--folder", "{}", "--qubits", "4"], "--qubits describes random"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(qaa_cli, tmp_path, flags, message):
    flags = [flag.format(tmp_path) for flag in flags]
    result = qaa_cli("ensemble", *flags, "--out", tmp_path / "out")
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers(tmp_path):
    for count in (1, 3):
        with workers(count):
            run_ensemble(families=FAMILIES, qubits=8, instances=1, out=tmp_path / str(count))
    assert not any(row["error"] for row in read_rows(tmp_path / "1"))
    assert (tmp_path / "1/results.csv").read_bytes() == (tmp_path / "3/results.csv").read_bytes()


def test_methods_are_compared_across_sizes_and_resumed(qaa_cli, tmp_path, no_plot):
    line = ("ensemble", "--method", "threshold", "--instances", 2, "--out", tmp_path, "--json")
    qaa_cli(*line, "--qubits", 4)
    document = json.loads(qaa_cli(*line, "--qubits", "4,8").stdout)
    assert (len(document["rows"]), document["reused"]) == (4, 2)
    for row in document["rows"]:
        problem = FAMILIES["dense"](row["qubits"], row["seed"])
        again = solve(problem, method="threshold", seed=row["seed"])
        assert row["best_cost"] == row["optimum"] == all_costs(problem).min()
        assert row["calls_to_optimum"] == again.found_at.oracle_calls
    logs = np.log2([row["calls_to_optimum"] for row in document["rows"]])
    (growth,) = document["growth"]
    assert growth["exponent"] == pytest.approx(np.polyfit([4, 4, 8, 8], logs, 1)[0])
    assert "not both" in qaa_cli("ensemble", "--qubits", 4, "--out", tmp_path).stderr
    assert "is for strategies" in qaa_cli(*line, "--iterations", 3).stderr


def test_calls_that_never_change_have_a_growth_of_zero_and_no_nan():
    rows = [SolveRow("dense", n, "", 0, "ramp", -1, calls_to_optimum=578.0) for n in (5, 7, 8)]
    (growth,) = MethodEnsemble(rows, ["ramp"], 0, []).growth
    assert growth[2:] == pytest.approx((0, 0, 0))


def test_a_strategy_that_is_dearer_than_guessing_is_named():
    ensemble = run_ensemble(qubits=3, instances=1, strategies="exact", iterations=40)
    assert "more oracle calls than guessing would: exact on dense" in ensemble.warnings[0]
