import json
import math

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_builtin.paper.experiment import experiment_sweeps, run_experiment, score_record
from qaa_builtin.paper.experiment._design import Design
from qaa_builtin.paper.experiment._metric import fidelities, shot_noise_ceiling
from tests import reference

EXTRAS = {"ibm": "qiskit_ibm_runtime", "braket": "braket.circuits"}


def report(qaa_cli, *arguments):
    ran = qaa_cli("experiment", *arguments, "--json", "--seed", 1)
    assert ran.exit_code == 0, ran.stderr
    return json.loads(ran.stdout, parse_constant=pytest.fail)


def score(backend, qubits, **settings):
    pytest.importorskip(EXTRAS.get(backend, "qiskit"))
    sweeps = experiment_sweeps(2, qubits=qubits, backend=backend, **settings)
    return run_experiment(sweeps, seed=1)[0]


@pytest.mark.parametrize("experiment", [1, 2, 3])
def test_the_theory_curves_are_those_of_a_state_vector(experiment):
    design = Design(experiment, 4)
    plans, problem = design.plans(7), design.problem()
    exact = [list(reference.probabilities(problem, plan).values()) for plan in plans]
    assert design.theory(problem, design.swept_values(plans)) == pytest.approx(np.array(exact))
    assert design.swept_values(plans) == pytest.approx(np.linspace(0, 2 * math.pi, 7))


@pytest.mark.parametrize(("share", "f"), [(1, 1), (0.7, 0.7), (0, 0), (-0.5, -0.5), (1.2, 0.8)])
def test_f_is_the_share_of_the_signal_that_survives(share, f):
    design = Design(2, 3)
    expected = design.theory(design.problem(), design.grid(20))
    assert fidelities(1 / 8 + share * (expected - 1 / 8), expected) == pytest.approx([f] * 8)


@pytest.mark.parametrize(("experiment", "value"), [(1, 0.746), (2, 0.921), (3, 0.645)])
def test_the_ceiling_is_what_binomial_noise_predicts(experiment, value):
    design = Design(experiment, 5)
    expected = design.theory(design.problem(), design.grid(100))
    noise = np.sqrt(np.mean(expected * (1 - expected), axis=0) / 10_000)
    signal = np.sqrt(np.mean((expected - 1 / 32) ** 2, axis=0))
    mean, _ = shot_noise_ceiling(expected, np.full(100, 10_000))
    assert mean == pytest.approx(np.mean(1 - noise / signal), abs=0.003)
    assert mean == pytest.approx(value, abs=0.003)


@pytest.mark.parametrize("backend", ["aer", pytest.param("braket", marks=pytest.mark.slow)])
def test_noiseless_backends_reach_their_ceiling(backend):
    scored = score(backend, 3)
    assert scored.f_ceiling == pytest.approx(0.967, abs=0.002)
    assert scored.f_exp == pytest.approx(scored.f_ceiling, abs=0.02)


@pytest.mark.parametrize("backend", ["ionq", "ibm"])
def test_noisy_emulators_fall_below_their_ceiling(backend):
    scored = score(backend, 5, points=12)
    assert 0.5 < scored.f_exp < scored.f_ceiling - 0.03


def test_a_flat_theory_curve_is_undefined_and_not_a_huge_number(qaa_cli):
    ran = report(qaa_cli, 2, "--oracle-scale", "2pi", "--points", 10)
    assert (ran["f_exp"], ran["f_ceiling"], set(ran["f"].values())) == (None, None, {None})
    assert "undefined for 8 of 8" in ran["warnings"][0]


def test_one_call_compares_sizes_devices_and_mitigation(qaa_cli, tmp_path):
    arguments = (3, "--qubits", "2,3,3", "--backend", "aer", "--device", "ionq:emulator-aria")
    arguments += ("--compare-mitigation", "--points", 4, "--shots", 100)
    runs = report(qaa_cli, *arguments, "--out", tmp_path / "record")["runs"]
    found = [(run["qubits"], run["execution"]["device"]) for run in runs]
    assert found == [(n, d) for n in (2, 3) for d in ["emulator-aria"] * 2 + ["statevector"] * 2]
    assert {run["execution"]["mitigation"] for run in runs} == {None}
    assert [run["f_m"] for run in runs] == [run["f"]["1" * run["qubits"]] for run in runs]
    stored = score_record(qaa.read_record(tmp_path / "record"))
    assert [each.f_exp for each in stored] == [run["f_exp"] for run in runs]
    assert qaa_cli("show", tmp_path / "record").stdout.count("asked for, not applied") == 4


def test_the_report_states_its_assumption_and_draws(qaa_cli, tmp_path):
    ran = qaa_cli("experiment", 1, "--ps-max", 2, "--points", 5, "--plot", tmp_path / "a.svg")
    assert "ps runs from 0 to 2." in ran.stdout
    assert "not quantum hardware" in ran.stdout
    assert "<svg" in (tmp_path / "a.svg").read_text()


def test_a_dry_run_counts_the_papers_circuit_and_writes_nothing(qaa_cli, tmp_path):
    ran = report(
        qaa_cli, 2, "--qubits", 5, "--backend", "aer", "--dry-run", "--out", tmp_path / "r"
    )
    assert (ran["circuit"]["decomposition"], ran["circuit"]["two_qubit_gates"]) == ("gray", 30)
    assert (ran["estimate"]["circuits"], ran["estimate"]["shots"]) == (100, 1_000_000)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([4], "'1', '2', '3'"),
        ([2, "--points", 1], "at least 2"),
        ([2, "--qubits", "3,x"], "integer"),
        ([2, "--qubits", 40], "limit 'experiment_probabilities'"),
        ([2, "--oracle-scale", 0], "above zero"),
        ([2, "--backend", "aer,ionq", "--device", "simulator"], "aer:simulator"),
        ([2, "-o", "gateset=qis"], "does not apply"),
    ],
)
def test_bad_requests_are_refused(arguments, message, qaa_cli):
    ran = qaa_cli("experiment", *arguments)
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert message in ran.stderr
