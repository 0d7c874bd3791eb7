"""Readout correction, against readout errors that are known."""

import functools
import json

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_framework._jobs import Readings
from qaa_framework._jobs.records._state import RecordedCircuit
from qaa_framework.backends import Calibration, SubmitRejectedError
from qaa_framework.circuits import Readout
from qaa_framework.execution import UnfinishedError
from tests.core.execution.fake_cloud import Client, events

ONLY_READOUT = {"noise_scale": 0, "readout_error": 0.08}


def test_unequal_errors_on_mixed_bits_are_undone_exactly():
    readout, errors = Readout(("110", "010", "101"), "001"), ((0.01, 0.2), (0.1, 0.03), (0, 0.3))
    true = np.random.default_rng(1).dirichlet(np.ones(8))
    confusion = functools.reduce(np.kron, [[[1 - u, d], [u, 1 - d]] for u, d in errors])

    def counted(chances):
        return {f"{i:03b}": round(p * 10**12) for i, p in enumerate(chances)}

    circuit = RecordedCircuit("", readout, (0, 1, 2), {}, Calibration("", {}, errors))
    readings = Readings({circuit: counted(confusion @ true)})
    for bits, shots in readout.decode(counted(true)).items():
        assert readings.corrected_probability(np.arange(8) == int(bits, 2))[0] == pytest.approx(
            shots / 1e12
        )


def test_the_standard_error_is_the_scatter():
    errors = ((0.2, 0.2), (0.1, 0.3))
    circuit = RecordedCircuit(
        "", Readout(("10", "01"), "00"), (0, 1), {}, Calibration("", {}, errors)
    )
    draws = np.random.default_rng(2).multinomial(1000, [0.4, 0.3, 0.2, 0.1], 400)
    counts = (dict(zip(("00", "01", "10", "11"), row.tolist(), strict=True)) for row in draws)
    found = np.array(
        [Readings({circuit: each}).corrected_probability(np.arange(4) == 0) for each in counts]
    )
    assert found[:, 0].std() == pytest.approx(found[:, 1].mean(), rel=0.12)


@pytest.mark.parametrize(("backend", "device"), [("ionq", None), ("ibm", "fake_perth")])
def test_corrected_figures_reach_the_noiseless_ones_and_raw_ones_stay(backend, device, folder):
    if backend == "ibm":
        pytest.importorskip("qiskit_ibm_runtime")
    problem = qaa.make_problem("linear", weights=[1, 2, 4, 5])
    run = functools.partial(
        qaa.run, problem, backend=backend, device=device, options=ONLY_READOUT, shots=10**6, seed=1
    )
    plain, result = run(), run(correct_readout=True, out=folder)
    assert (plain.corrected, plain.counts, plain.measured) == (None, result.counts, result.measured)
    for name in ("p_target", "p_with_inverse"):
        exact, error = getattr(result.prediction, name), getattr(result.corrected, f"{name}_error")
        assert abs(getattr(result.corrected, name) - exact) < 4 * error < 0.005
        assert abs(getattr(result.measured, name) - exact) > 10 * error
    assert qaa.read_record(folder).result().to_dict() == result.to_dict()
    assert events(folder)[0]["format"] == 2


def test_the_report_flags_corrected_figures(qaa_cli):
    line = ("run", "--qubits", 3, "--backend", "ionq", "--seed", 1, "--correct-readout")
    report, shown = json.loads(qaa_cli(*line, "--json").stdout), qaa_cli(*line).stdout
    raw, corrected = shown.split("Corrected for readout errors")
    assert f"{report['measured']['p_target']:.4f}" in raw
    assert f"{report['corrected']['p_target']:.4f}" in corrected
    assert "published" in corrected


@pytest.mark.parametrize("strategy", [None, "qaoa"])
def test_a_device_that_cannot_be_corrected_is_refused_unpaid(service, strategy, monkeypatch):
    problem = qaa.make_problem("linear", qubits=3)
    run = functools.partial(qaa.run, problem, strategy=strategy, correct_readout=True, yes=True)
    with pytest.raises(qaa.InputError, match="ideal cannot be corrected"):
        run()
    for calibration in (None, Calibration("", {}, ((0.0, 0.0), (0.0, 1.0), (0.0, 0.0)))):
        monkeypatch.setattr(Client, "calibration", lambda *_, found=calibration: found)
        with pytest.raises(qaa.InputError, match="qpu cannot be corrected"):
            run(backend="fake", device="qpu")
    assert not service.jobs


def test_each_job_is_corrected_by_the_calibration_that_it_was_sent_under(
    service, folder, monkeypatch
):
    def calibrate(errors):
        monkeypatch.setattr(Client, "calibration", lambda *_: Calibration("", {}, (errors,) * 2))

    service.tamper = lambda _: [{"00": 1000}]
    service.faults["submit", 1] = SubmitRejectedError("Not today.")
    calibrate((0.0, 0.0))
    with pytest.raises(UnfinishedError):
        qaa.run(
            qaa.make_problem("marked", marked=["00"]),
            iterations=0,
            backend="fake",
            device="qpu",
            shots=2000,
            correct_readout=True,
            yes=True,
            out=folder,
        )
    calibrate((0.2, 0.0))
    qaa.resume(folder, yes=True)
    assert qaa.read_record(folder).result().corrected.p_target == pytest.approx((1 + 1 / 0.64) / 2)


def test_the_feasible_share_is_corrected_too():
    at_most_one = qaa.Constraint({(0,): 1, (1,): 1, (2,): 1}, upper=1)
    problem = qaa.Problem(
        "pick", qaa.Oracle(3, {(0,): -1, (1,): -2, (2,): -4}), bit_constraints=[at_most_one]
    )
    settings = {"ps": 0.5, "theta": 2.0, "iterations": 1, "target": -4, "shots": 10**6, "seed": 1}
    exact = qaa.run(problem, backend="aer", **settings).measured
    result = qaa.run(
        problem, backend="ionq", options=ONLY_READOUT, correct_readout=True, **settings
    )
    assert result.corrected.p_feasible == pytest.approx(exact.p_feasible, abs=0.004)
    assert result.measured.p_feasible != pytest.approx(exact.p_feasible, abs=0.02)
