"""Ensembles on local emulators, and the refusal of cloud devices."""

import json

import pytest

from qaa_builtin.ensemble import run_ensemble
from qaa_builtin.ensemble._instances import FAMILIES
from qaa_framework import InputError, solve
from tests.builtin.ensemble.support import read_rows
from tests.clouds.fixtures import ionq_cloud  # noqa: F401

pytestmark = pytest.mark.usefixtures("no_plot")
EMULATED = "Local emulator, not quantum hardware: ionq, emulator-aria"


@pytest.mark.parametrize(
    "asked",
    [
        {"families": ["linear", "maxcut"], "strategies": "exact", "give_optimum": False},
        {"families": "knapsack", "strategies": "ramp"},
        {"families": "portfolio", "strategies": "ramp", "constraints": "penalty"},
    ],
)
def test_noiseless_circuits_agree_with_the_prediction(asked):
    predicted = run_ensemble(qubits=4, instances=1, **asked).rows
    sampled = run_ensemble(qubits=4, instances=1, backend="aer", shots=4000, **asked).rows
    for exact, row in zip(predicted, sampled, strict=True):
        assert (row.error, row.shots) == (None, 4000)
        assert row.p_noiseless == pytest.approx(exact.probability)
        assert row.probability == pytest.approx(exact.probability, abs=4 * row.standard_error)
        assert row.p_with_inverse == pytest.approx(exact.p_with_inverse, abs=0.03)


def test_noise_shows_and_every_report_says_what_was_emulated(tmp_path):
    asked = {"qubits": 4, "instances": 1, "strategies": "matched", "out": tmp_path}
    asked |= {"families": "maxcut", "backend": "ionq", "shots": 500}
    noisy = {"device": "emulator-aria", "options": {"two_qubit_error": 0.2}}
    study = run_ensemble(**asked, **noisy)
    (row,) = study.rows
    assert row.probability == pytest.approx(row.uniform_probability, abs=4 * row.standard_error)
    assert row.p_noiseless > row.probability + 10 * row.standard_error
    assert study.to_dict()["ran_on"] == read_rows(tmp_path)[0]["ran_on"] == EMULATED
    assert EMULATED in study.picture().title
    assert EMULATED in study.notes[0]
    for name in ("summary.csv", "summary.tex"):
        assert EMULATED in (tmp_path / name).read_text()

    assert run_ensemble(**asked, **noisy).rows == study.rows
    for change in ({"device": None}, {"options": {}}, {"shots": 9}):
        with pytest.raises(InputError, match="other settings: emulator"):
            run_ensemble(**asked | noisy | change)


@pytest.mark.slow
def test_a_method_runs_on_the_emulator(qaa_cli):
    flags = "--method", "ramp", "--qubits", 4, "--instances", 1, "--shots", 20, "--json"
    result = qaa_cli("ensemble", *flags, "--backend", "ionq", "--device", "emulator-aria")
    (row,) = json.loads(result.stdout)["rows"]
    where = {"backend": "ionq", "device": "emulator-aria", "shots": 20}
    again = solve(FAMILIES["dense"](4, 0), method="ramp", seed=0, check=False, **where)
    assert (row["ran_on"], row["two_qubit_gates"]) == (EMULATED, again.total.two_qubit_gates)


@pytest.mark.parametrize("device", ["qpu.forte-1", "simulator"])
def test_a_cloud_device_is_refused_by_name(ionq_cloud, qaa_cli, tmp_path, device):  # noqa: F811
    result = qaa_cli("ensemble", "--backend", "ionq", "--device", device, "--out", tmp_path / "a")
    assert result.exit_code == 2
    assert f"{device} is a cloud device" in result.stderr
    assert not ionq_cloud.jobs
    assert not list(tmp_path.iterdir())
