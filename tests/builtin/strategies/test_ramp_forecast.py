"""The forecast of whether a ramp's shots will beat random strings, and where it is shown."""

import numpy as np
import pytest
from click.testing import CliRunner

import qaa_framework as qaa
from qaa_builtin.strategies.ramp import Ramp, forecast_ramp, with_forecast
from qaa_framework.backends import Device, ErrorRates
from qaa_framework.cli import main
from tests import families
from tests.benchmarks.ramp_forecast import measured_gain, opened

GLASS = families.sk_spin_glass(np.random.default_rng(2000), 8)
WIDE = "--problem qubo --qubits 18 --backend ionq --dry-run"


@pytest.mark.parametrize(("scale", "is_noise"), [(1, False), (6, False), (30, True)])
def test_the_forecast_follows_the_emulator(scale, is_noise):
    plan = Ramp().plan(GLASS, 3)
    forecast = forecast_ramp(GLASS, opened("ionq", noise_scale=scale).device, plan)
    assert forecast.gain == pytest.approx(measured_gain(GLASS, plan, "ionq", scale), abs=0.25)
    assert forecast.is_noise == is_noise


def test_there_is_no_forecast_without_errors():
    noisy = Device("mine", "hardware", "", error_rates=ErrorRates(0, 0.01, 0))
    assert forecast_ramp(GLASS, noisy).errors > 0
    assert forecast_ramp(GLASS, Device("mine", "hardware", "")) is None
    assert forecast_ramp(qaa.make_problem("linear"), noisy) is None


@pytest.mark.slow
def test_long_routes_make_a_wide_sparse_graph_noise_and_a_chain_not():
    pytest.importorskip("qiskit_ibm_runtime")
    device = opened("ibm").device
    edges = families.random_edges(np.random.default_rng(2000), 100, 0.1)
    tangle = qaa.Problem("tangle", qaa.Oracle(100, dict.fromkeys(map(tuple, edges), 1)))
    chain = qaa.Problem("chain", qaa.Oracle(100, {(q, q + 1): 1 for q in range(99)}))
    assert forecast_ramp(tangle, device).is_noise
    (warning,) = with_forecast(tangle, Ramp().plan(tangle, 3), device).warnings
    assert "A ramp of one layer should be better by 1." in warning
    assert not forecast_ramp(chain, device).is_noise


@pytest.mark.parametrize("command", ["run --strategy ramp", "solve --method ramp"])
def test_a_dry_run_leads_with_a_forecast_of_noise_and_states_a_good_one(command):
    good = CliRunner().invoke(main, f"{command} {WIDE}")
    assert good.stdout.count("Forecast: the ramp's shots will beat random strings") == 1
    bad = CliRunner().invoke(main, f"{command} {WIDE} -o noise_scale=30")
    assert bad.output.startswith("Warning: Forecast: the ramp's shots will be noise")
    assert bad.output.count("Forecast:") == 1
