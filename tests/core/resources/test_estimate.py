"""`estimate` and its command: the logical part, the comparison and the crossover."""

import json
import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_framework._classical import classical_check
from qaa_framework._resources import _exhaustive
from qaa_framework._resources._exhaustive import ExhaustiveSearch
from qaa_framework._resources._growth import Curve, Point
from qaa_framework._resources._physical import PhysicalEstimate
from qaa_framework._resources._words import crossover, duration, roughly
from qaa_framework._spectra import SearchSpace
from qaa_framework.plugin import rounded
from tests import families, reference

KNAPSACK = Path(__file__).parents[3] / "docs/examples/knapsack.lp"


@pytest.fixture
def without_qdk(monkeypatch):
    monkeypatch.setitem(sys.modules, "qdk", None)
    monkeypatch.setitem(sys.modules, "qdk.qre", None)


def test_without_the_extra_the_logical_part_comes_with_the_command(qaa_cli, without_qdk):
    ran = qaa_cli("estimate", KNAPSACK, "--json")
    assert ran.exit_code == 0
    assert "pip install" in ran.stderr
    assert "qdk[qre]" in ran.stderr
    document = json.loads(ran.stdout)
    assert document["format"] == 1
    assert document["check"]["cost"] == 217
    assert [each["method"] for each in document["estimates"]] == ["threshold", "paper"]
    assert [each["iterations"] for each in document["estimates"]] == [46, 9]  # of 128 strings
    for each in document["estimates"]:
        assert each["iteration"].keys() >= {"qubits", "toffolis", "rotations", "t_gates"}
        assert each["physical"] == []
    assert "There is no quantum time to compare" in qaa_cli("estimate", KNAPSACK).stdout


@pytest.mark.slow
def test_a_file_is_plotted_as_times_side_by_side():
    pytest.importorskip("qdk")
    (axes,) = qaa.estimate(KNAPSACK, machine="trapped-ion").plot().axes
    names = [label.get_text().partition(",")[0] for label in axes.get_yticklabels()]
    assert names == [
        "Threshold search",
        "Paper's algorithm",
        "Exhaustive search",
        "Classical check",
    ]


def test_no_spectrum_is_counted_and_real_coefficients_are_rounded(without_qdk, monkeypatch):
    monkeypatch.setattr(SearchSpace, "_count", lambda _: pytest.fail("the spectrum was counted"))
    problem = qaa.make_problem("sk", qubits=12)
    usual = qaa.estimate(problem, check=False)
    coarse = qaa.estimate(problem, check=False, unit=0.25)
    assert coarse.estimates[0].iteration.toffolis < usual.estimates[0].iteration.toffolis
    assert "multiples of 0.25" in " ".join(str(coarse).split())
    # The couplings all differ, so each has a rotation, and the diffusion has one more.
    assert usual.estimates[1].iteration.rotations == 66 + 1


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("weight", [1e5, 1e8, 1e11])
@pytest.mark.parametrize("seed", range(3))
def test_heavy_penalties_do_not_round_the_objective_away(seed, weight, sense, without_qdk):
    # Random costs, and the penalty (sum of the bits - 4)^2 less its constant.
    rng = np.random.default_rng(seed)
    sign = 1 if sense == "min" else -1
    terms = {(index,): rng.normal() - sign * 7 * weight for index in range(10)}
    terms |= {pair: rng.normal() + sign * 2 * weight for pair in families.pairs(10)}
    problem = qaa.Problem("", qaa.Oracle(10, terms), sense=sense)
    document = qaa.estimate(problem, check=False).to_dict()
    rounding = rounded(problem.oracle, document["unit"])
    costs = reference.all_costs(problem)
    seen = rounding.origin + rounding.unit * rounding.whole.evaluate(reference.all_bits(10))
    assert np.argmin(sign * seen) == np.argmin(sign * costs)
    assert abs(seen - costs).max() <= document["rounding_error"] < 0.5


@pytest.mark.parametrize("scale", [1, math.pi, math.pi / 4, 1e17, 1e-30])
def test_the_scale_of_the_costs_makes_no_rotation_free(scale, without_qdk):
    problem = qaa.make_problem("linear", weights=[scale * each for each in (1, 2, 3, 5)])
    iteration = qaa.estimate(problem, check=False).estimates[1].iteration
    assert (iteration.rotations, iteration.t_gates) == (4 + 1, 0)


def test_exhaustive_search_is_not_charged_for_slack_bits(without_qdk):
    problem = qaa.load(KNAPSACK).with_penalties()
    found = qaa.estimate(problem, check=False)
    assert found.estimates[0].iterations == math.ceil(4 * 2 ** (13 / 2))
    assert (found.exhaustive.visited, found.exhaustive.is_extrapolated) == (2**7, False)
    assert "the 130 strings of the form without penalties" in found.to_dict()["assumptions"][-1]


def test_the_t_gates_of_an_ordinary_circuit_point_to_the_estimate(qaa_cli):
    printed = " ".join(qaa_cli("circuit", "--weights", "1,2,3").stdout.split())
    assert "made for a noisy chip; qaa estimate counts one that is made for error" in printed


def test_only_the_strings_of_the_start_state_are_searched(without_qdk):
    found = qaa.estimate(qaa.make_problem("portfolio", qubits=12, assets=3), check=False)
    assert found.estimates[0].iterations == math.ceil(4 * math.sqrt(math.comb(12, 3)))
    assert found.estimates[0].iteration.rotations > 0  # those of the Dicke state
    assert found.exhaustive.is_extrapolated
    assert "binary order" in found.to_dict()["assumptions"][-1]


@pytest.mark.parametrize("block_bits", [5, 18])
@pytest.mark.parametrize(
    "make",
    [
        families.dense_real,
        families.labs,
        families.independent_set,
        families.real_cost_under_inequalities,
        lambda rng, size: qaa.make_problem("linear", qubits=size),
        lambda rng, size: qaa.make_problem("marked", marked="01101001,11100010"),
    ],
)
def test_the_timed_search_really_finds_the_best_of_each_block(make, block_bits, monkeypatch):
    monkeypatch.setattr(_exhaustive, "_BLOCK_BITS", block_bits)
    problem = make(np.random.default_rng(0), 8)
    costs = problem.sense_sign * reference.all_costs(problem)
    losses = np.where(reference.feasible(problem), costs, np.inf)
    expected = losses.reshape(2 ** min(block_bits, problem.qubits), -1).min(axis=0)
    assert list(_exhaustive.best_of_each_block(problem)) == pytest.approx(expected.tolist())


def test_exhaustive_search_says_whether_it_finished():
    small = _exhaustive.time_exhaustive_search(qaa.make_problem("qubo", qubits=10))
    large = _exhaustive.time_exhaustive_search(qaa.make_problem("qubo", qubits=60))
    assert (small.visited, small.is_extrapolated) == (1024, False)
    assert large.is_extrapolated
    assert large.seconds * large.visited / 2**60 >= _exhaustive._TRIAL_SECONDS


@pytest.mark.parametrize(
    ("quantum", "proven", "verdict"),
    [
        (5000, True, "No. Even trying every string"),
        (500, True, "No. It would beat exhaustive search, but the classical check has a proof"),
        (500, False, "It would beat exhaustive search, but not the classical check"),
        (500, None, "It would beat exhaustive search. Good classical solvers were not tried"),
        (0.5, True, "It would beat exhaustive search, within the time"),
    ],
)
def test_the_comparison_comes_first(quantum, proven, verdict, without_qdk):
    problem = qaa.make_problem("linear")
    found = qaa.estimate(problem, check=False)
    layouts = (PhysicalEstimate("slow", 9, 3, 1e9), PhysicalEstimate("fast", 10**6, 3, quantum))
    check = replace(classical_check(problem)[0], proven=proven, seconds=2)
    found = replace(
        found,
        estimates=(replace(found.estimates[0], physical=layouts), found.estimates[1]),
        exhaustive=ExhaustiveSearch(1000, 32, True),
        check=None if proven is None else check,
    )
    rows = dict(found.tables()[0].rows)
    assert rows["In short"].startswith(verdict)
    assert "1 million fast qubits" in rows["Quantum search"]
    factor = {5000: "5 times slower", 500: "2 times faster", 0.5: "2,000 times faster"}[quantum]
    assert factor in rows["Exhaustive search"]
    assert "extrapolated" in rows["Exhaustive search"]


def test_the_crossover_is_where_the_two_times_meet():
    def curve(*sizes):  # 2^(n / 2 + 25) meets 2^n at 50
        return Curve("", "", tuple(Point(n, 2 ** (n / 2 + 25), 2.0**n) for n in sizes))

    assert curve(16, 32, 64, 80).crossover == pytest.approx((50, 2**50))
    assert crossover(curve(16, 32)) == "None in range: at 32 variables it is still 510 times slower"
    assert crossover(curve(64, 80)) == "None in range: it is faster already at 64 variables"


def test_numbers_are_written_as_a_reader_says_them():
    numbers = [1.04, 4321, 2_590_000, 999_999, 10**400]
    assert list(map(roughly, numbers)) == ["1", "4,300", "2.6 million", "1 million", "1.0e+400"]
    assert [duration(each) for each in (90, 1e11)] == ["90 seconds", "3,200 years"]


def test_a_family_keeps_its_options_at_every_size(qaa_cli, without_qdk):
    flags = "--problem", "portfolio", "-o", "assets=2", "-o", "qubits=6", "--sizes", "9,5"
    document = json.loads(qaa_cli("estimate", *flags, "--no-check", "--json").stdout)
    iterations = [size["estimates"][0]["iterations"] for size in document["sizes"]]
    assert iterations == [math.ceil(4 * math.comb(size, 2) ** 0.5) for size in (5, 9)]


@pytest.mark.slow
def test_a_family_is_plotted_with_its_crossover(qaa_cli, tmp_path):
    pytest.importorskip("qdk")
    flags = "--problem", "qubo", "--sizes", "16,96", "--machine", "superconducting", "--no-check"
    ran = qaa_cli("estimate", *flags, "--json", "--plot", tmp_path / "growth.png")
    document = json.loads(ran.stdout)
    threshold, paper = document["crossovers"]
    assert 16 < paper["variables"] < threshold["variables"] < 96
    physical = document["estimates"][0]["physical"][0]
    assert physical.keys() == {"machine", "qubits", "code_distance", "seconds"}
    assert (tmp_path / "growth.png").exists()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--machine photonic", "Unknown machine"),
        ("--error-rate 0.01", "below its threshold"),
        ("--error-rate nan", "nan"),
        ("--gate-time 0", "gate time"),
        ("--measurement-time -1", "measurement time"),
        ("--unit 0", "positive"),
        ("--problem qubo --unit 1e9", "rounds every coefficient to 0"),
        ("--problem qubo --sizes 1,8", "of size 1 leaves nothing"),
        ("--sizes 8", "two different sizes"),
        ("--sizes 8,x", "whole numbers"),
        ("--weights 1,2,3 --sizes 4,8", "generated family"),
        ("--weights 0,0,0", "nothing to search"),
        ("-o layers=2", "layers"),
    ],
)
def test_bad_input_is_refused(flags, said, qaa_cli, without_qdk):
    ran = qaa_cli("estimate", *flags.split())
    assert ran.exit_code == 2
    assert said in " ".join(ran.stderr.split())
