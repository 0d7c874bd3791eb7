"""Checks the forecast of a ramp's gain against the emulators, and its routing against the compiler.

Run ``python -m tests.benchmarks.ramp_forecast``. The model was fitted on other instances. Scaling
an emulator's noise gives a narrow circuit as many errors for each qubit as a wide one has.
"""

import itertools
import math

import numpy as np

import qaa_framework as qaa
from qaa_builtin.strategies.ramp import Ramp, forecast_ramp
from qaa_framework.backends import Settings
from qaa_framework.circuits import count_circuit
from qaa_framework.plugin import component
from tests import families
from tests.benchmarks.ramp_problems import regular_cut
from tests.benchmarks.timing import print_table

SEED = 1000
SHOTS = 2000
FAMILIES = (
    families.dense_real,
    families.sk_spin_glass,
    families.weighted_sparse_cut,
    families.lattice_spin_glass,
    families.max_3_sat,
    families.integer_partitioning,
)
# A backend, the variables, and the factors on its noise.
EMULATIONS = (("ionq", 10, (1, 5, 20)), ("ibm", 8, (1, 5, 15)))


def measured_gain(problem, plan, backend, scale, shots=SHOTS):
    options = {"noise_scale": scale}
    counts = qaa.run(
        problem, plan=plan, backend=backend, shots=shots, seed=SEED, options=options, check=False
    ).counts
    mean = np.average(problem.costs(counts), weights=list(counts.values()))
    return problem.sense_sign * (problem.oracle.mean - mean) / problem.oracle.std


def opened(backend, **options):
    return component("backend", backend).create(Settings(dry_run=True), **options)


def gains():
    for family, (backend, size, scales) in itertools.product(FAMILIES, EMULATIONS):
        problem = family(np.random.default_rng([SEED, size]), size)
        plan = Ramp().plan(problem, 3)
        for scale in scales:
            forecast = forecast_ramp(problem, opened(backend, noise_scale=scale).device, plan)
            gain = measured_gain(problem, plan, backend, scale)
            figures = f"{forecast.gain:.2f}", f"{gain:.2f}", forecast.is_noise
            yield family.__name__, backend, scale, *figures


def errors():
    backend = opened("ibm")
    wide = (
        (regular_cut, 80),
        (families.lattice_spin_glass, 64),
        (families.weighted_sparse_cut, 70),
        (families.sk_spin_glass, 36),
    )
    for family, size in wide:
        problem = family(np.random.default_rng([SEED, size]), size)
        plan = Ramp().plan(problem, 2)
        compiled = -math.log(count_circuit(problem, plan, backend)["estimated_success"])
        forecast = forecast_ramp(problem, backend.device, plan)
        yield family.__name__, size, f"{forecast.errors:.1f}", f"{compiled:.1f}"


if __name__ == "__main__":
    print_table(
        "Gains", ("Family", "Backend", "Noise", "Forecast", "Emulated", "Is noise"), list(gains())
    )
    print_table(
        "Errors on IBM Fez", ("Family", "Variables", "Forecast errors", "Compiled"), list(errors())
    )
