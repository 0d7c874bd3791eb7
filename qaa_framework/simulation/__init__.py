"""Noiseless simulation of a plan: predictions, peaks, curves and shots, with error bounds.

Strings of equal cost keep equal amplitudes, so the simulator holds one amplitude for each level.
`_phases` turns a problem and a phase rule into a table of phases and weights, and `_engines`
iterates on that table, with the arithmetic in `_numerics`. `_blocks` simulates block diffusion,
which has no such table. `_from_start` builds the table for a start state that is not uniform.
"""

from qaa_framework.simulation._blocks.simulate import (
    block_history,
    block_seconds,
    string_probabilities,
)
from qaa_framework.simulation._blocks.state_vector import StringProbabilities
from qaa_framework.simulation._curve import curve
from qaa_framework.simulation._peak import peak, peaks
from qaa_framework.simulation._plan_curve import plan_curve
from qaa_framework.simulation._predict import level_amplitudes, level_probabilities, predict
from qaa_framework.simulation._predict import predict_hiding_spectrum as predict_hiding_spectrum
from qaa_framework.simulation._results import Curve, LevelAmplitudes, Peak, Prediction
from qaa_framework.simulation._sample import sample
from qaa_framework.simulation._spectrum_seconds import spectrum_seconds

__all__ = [
    "Curve",
    "LevelAmplitudes",
    "Peak",
    "Prediction",
    "StringProbabilities",
    "block_history",
    "block_seconds",
    "curve",
    "level_amplitudes",
    "level_probabilities",
    "peak",
    "peaks",
    "plan_curve",
    "predict",
    "sample",
    "spectrum_seconds",
    "string_probabilities",
]
