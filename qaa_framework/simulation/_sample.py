"""Shots from a perfect device."""

from collections import Counter

import numpy as np

from qaa_framework._bits import Counts, to_strings
from qaa_framework._plan import Plan
from qaa_framework._problem import Problem
from qaa_framework._spectra import draw_strings
from qaa_framework.simulation._predict import level_probabilities


def sample(problem: Problem, plan: Plan, shots: int, seed: int | None = None) -> Counts:
    """Bit strings as a perfect device would measure them."""
    rng = np.random.default_rng(seed)
    probabilities = level_probabilities(problem, plan)
    levels = rng.choice(len(probabilities), shots, p=probabilities / probabilities.sum())
    return dict(Counter(to_strings(draw_strings(problem, levels, rng))))
