"""Noiseless simulation over collective states."""

from qaa_framework.simulation._predict import (
    Peak,
    Prediction,
    level_probabilities,
    peak,
    predict,
)
from qaa_framework.simulation._sample import sample

__all__ = ["Peak", "Prediction", "level_probabilities", "peak", "predict", "sample"]
