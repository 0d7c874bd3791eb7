import csv
import json

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_builtin.paper.reproduce import _devices, _linear, reproduce
from qaa_builtin.paper.reproduce._exhibit import Exhibit
from qaa_builtin.paper.reproduce._levels import _all_peaks, _check_claims, _Peaks
from qaa_framework.parallel import workers
from tests import reference


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_named_figure_comes_with_its_data_and_claims(qaa_cli, tmp_path):
    ran = json.loads(qaa_cli("reproduce", "histogram", "--out", tmp_path, "--json").stdout)
    names = {"histogram.csv", "histogram.png", "histogram.pdf", "claims-histogram.csv"}
    assert {path.name for path in tmp_path.iterdir()} == names
    costs = reference.all_costs(qaa.make_problem(qubits=10)).astype(int)
    assert [int(row["strings"]) for row in rows(tmp_path / "histogram.csv")] == list(
        np.bincount(costs)
    )
    assert [claim["agrees"] for claim in ran["claims"]] == [True]


def test_an_unknown_figure_is_refused_before_any_is_made(qaa_cli, tmp_path):
    ran = qaa_cli("reproduce", "f-metric", "histgram", "--out", tmp_path)
    assert (ran.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert "Did you mean 'histogram'" in ran.stderr


def test_every_level_gets_the_peak_of_a_state_vector():
    problem = qaa.make_problem(weights=[1, 2, 4, 7, 11, 13, 17, 20])
    with workers(1):
        peaks = _all_peaks("small", problem)
    costs = reference.all_costs(problem)
    assert peaks.costs.tolist() == sorted(set(costs[costs < 37.5]))
    for cost, steps, chance in zip(peaks.costs, peaks.iterations, peaks.probability, strict=True):
        state = reference.final_state(problem, qaa.Plan(np.pi / (37.5 - cost), np.pi, int(steps)))
        assert chance == pytest.approx(
            sum(abs(state[np.isin(costs, (cost, 75 - cost))]) ** 2), abs=1e-3
        )


@pytest.mark.slow
def test_the_complex_plane_is_a_state_vector_and_its_claim_can_fail(tmp_path, monkeypatch):
    assert reproduce("complex-plane", out=tmp_path).claims[0].agrees
    problem, ps = qaa.make_problem(qubits=10), np.pi / 25.5
    costs = reference.all_costs(problem)
    state = reference.final_state(problem, qaa.Plan(ps, np.pi, 4)) * np.exp(1j * ps * costs)
    last = [row for row in rows(tmp_path / "complex-plane.csv") if row["oracle_calls"] == "5"]
    drawn = np.array([complex(float(row["real"]), float(row["imaginary"])) for row in last])
    assert drawn[costs.astype(int)] == pytest.approx(state)
    monkeypatch.setattr(_linear.theory, "exact_ps", lambda problem, target: 0.1)
    assert not reproduce("complex-plane", out=tmp_path).claims[0].agrees


@pytest.mark.slow
def test_the_misprints_disagree_and_the_rest_agrees(tmp_path):
    names = ("resonances", "iterations", "grover-resonance", "f-metric", "collective-states")
    made = reproduce(names, out=tmp_path)
    assert [(claim.exhibit, claim.verdict) for claim in made.claims] == [
        ("resonances", "agrees roughly"),  # 58 to 77% for "60 to 75%"
        ("resonances", "agrees"),
        ("resonances", "differs"),  # -222 for -223
        ("iterations", "agrees"),
        ("iterations", "agrees"),
        ("grover-resonance", "agrees"),
        ("grover-resonance", "differs"),  # the width
    ]
    for path in made.files:
        assert b"/Type3" not in path.read_bytes()
    assert all(path.stat().st_size for path in made.files)
    curve = [row for row in rows(tmp_path / "iterations.csv") if row["qubits"] == "10"]
    assert float(curve[50]["cost_oracle"]) == pytest.approx(0.265501, abs=1e-6)


@pytest.mark.parametrize(
    ("excess", "fall", "expected"),
    [
        (1.05, -1, ["agrees", "agrees"]),
        (1.1, -1, ["differs", "agrees"]),
        (1.05, 1, ["agrees", "differs"]),
    ],
)
def test_the_claims_about_levels_follow_the_peaks(excess, fall, expected, tmp_path):
    strings, sigma = np.arange(1, 9), np.linspace(0.6, 2, 8)
    steps = excess * np.pi / 4 * np.sqrt(2**30 / (2 * strings))
    exhibit = Exhibit(tmp_path, "levels")
    _check_claims(
        exhibit, _Peaks("w", 30, sigma, strings, sigma, fall * sigma, steps, sigma, sigma)
    )
    assert [claim.verdict for claim in exhibit.claims] == expected


@pytest.mark.parametrize(
    ("change", "verdicts"),
    [(0, ["agrees", "agrees"]), (-1, ["better today", "agrees"]), (30, ["differs", "differs"])],
)
def test_the_claims_about_gates_follow_the_counts(change, verdicts, tmp_path, monkeypatch):
    def size(case, decomposition="gray"):
        return (_devices._paper_gates(*case) + change if decomposition == "gray" else 70), 1

    monkeypatch.setattr(_devices, "_gates_and_depth", size)
    monkeypatch.setattr(_devices, "_installed", lambda exhibit, devices: devices[:1])
    monkeypatch.setattr(Exhibit, "table", lambda *arguments: None)
    with workers(1):
        claims = reproduce("gate-counts", out=tmp_path).claims
    assert [claim.verdict for claim in claims] == verdicts
    assert claims[0].computed == ", ".join(str(gates + change) for gates in (2, 9, 20, 48))


@pytest.mark.slow
def test_the_device_tables_say_that_they_are_emulated(tmp_path, monkeypatch):
    pytest.importorskip("qiskit_ibm_runtime")
    devices = "qaa_builtin.paper.reproduce._devices"
    monkeypatch.setattr(f"{devices}._IBM", ("ibm:fake_fez",))
    monkeypatch.setattr(f"{devices}._ROWS", ((1, 2), (1, 3), (1, 4), (1, 5)))
    with workers(1):
        reproduce("gate-counts", out=tmp_path)
        monkeypatch.setattr(f"{devices}._ROWS", ((2, 3),))
        reproduce("emulated-scores", out=tmp_path)
    for row in rows(tmp_path / "gate-counts.csv"):
        assert 0 < int(row["two_qubit_gates"]) <= int(row["paper_two_qubit_gates"])
    scores = rows(tmp_path / "emulated-scores.csv")
    assert [(row["device"], row["kind"]) for row in scores] == [
        ("emulator-aria", "emulator"),
        ("fake_fez", "emulator"),
    ]
    assert all(0.85 < float(row["f_exp"]) < float(row["f_ceiling"]) for row in scores)


def test_a_missing_backend_is_named_and_the_rest_goes_on(tmp_path, fresh_registry):
    qaa.disable_plugin("ibm")
    made = reproduce("gate-counts", out=tmp_path)
    assert "leaves out the ibm devices" in made.warnings[0]
