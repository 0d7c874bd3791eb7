"""Computes the paper's fidelity f, and the most that shot noise lets a perfect device score.

In every array, rows are the points of a sweep and columns are bit strings.
"""

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.paper.experiment._design import Floats

# A theory curve this close to 1/2^N is flat but for rounding, so f would be 0/0.
_FLAT_TOLERANCE = 1e-12
# A judgement: more repeats make the ceiling more precise, and a large sweep slower to score.
_MOST_REPEATS, _FEWEST_REPEATS, _MAX_DRAWN_COUNTS = 200, 10, 2_000_000


def fidelities(measured: Floats, expected: Floats) -> Floats:
    """1 - RMS(measured - theory) / RMS(uniform - theory) for each string; NaN if undefined."""
    decohered = _rms(expected - 1 / expected.shape[-1])
    return 1 - _rms(measured - expected) / np.where(decohered > _FLAT_TOLERANCE, decohered, np.nan)


def _rms(differences: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(differences**2, axis=-2)))


def mean_fidelity(values: Floats) -> float | None:
    """f_exp: the mean over the strings whose f is defined."""
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if len(defined) else None


def shot_noise_ceiling(
    expected: Floats, shots: NDArray[np.int64]
) -> tuple[float | None, float | None]:
    """The mean and standard deviation of a perfect device's f_exp, by seeded resampling."""
    repeats = int(np.clip(_MAX_DRAWN_COUNTS // expected.size, _FEWEST_REPEATS, _MOST_REPEATS))
    probabilities = expected / expected.sum(axis=1, keepdims=True)
    draws = np.random.default_rng(0).multinomial(shots, probabilities, size=(repeats, len(shots)))
    scores = [mean_fidelity(row) for row in fidelities(draws / shots[:, None], expected)]
    if scores[0] is None:
        return None, None
    values = np.array(scores, dtype=float)
    return float(values.mean()), float(values.std(ddof=1))
