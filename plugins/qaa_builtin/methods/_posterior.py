"""A Bayesian posterior over how many strings beat the best so far, to choose a round's length.

Those are the strings that the oracle marks, and their number decides the best number of iterations,
k. Durr and Hoyer draw k at random under a growing ceiling. Here the misses and hits update a
distribution over the number, and k is the one with the most chance of a hit for each oracle call.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qaa_framework.plugin import Search

Floats = NDArray[np.float64]

# These constants are judgements. They decide how long the rounds are, and so the work, but the
# stopping rules count the misses without them.
# Equal costs leave fewer better strings than a rank suggests. With this probability, each hit is
# taken to be as good as the best of this many.
_TIE_PROBABILITY, _TIED_STRINGS = 0.1, 8
# The count may have been misjudged, so this much of the prior is mixed in, up to this multiple of
# the old count. More recovers sooner from a mistake, and wastes more rounds without one.
_PRIOR_MIXING, _PRIOR_RANGE = 0.2, 8
# Every count keeps this probability, so that enough misses can bring it back.
_PROBABILITY_FLOOR = 1e-9


class MarkedCountPosterior:
    """A distribution over the number of marked strings, given that there is at least one.

    The possible numbers, `counts`, run through every integer up to `exact_to`, and then grow by the
    factor `step` up to all the `searched` strings. Their `probabilities` are not normalised, since
    only ratios are used. At first they describe the best of `guesses` uniform guesses.
    """

    def __init__(self, searched: int, guesses: int, exact_to: int, step: float) -> None:
        beyond = exact_to * step ** np.arange(math.log(max(searched / exact_to, 1), step))
        counts = np.unique(np.rint([*range(1, exact_to + 1), *beyond]))
        self.counts = np.append(counts[counts < float(searched)], float(searched))
        self.probabilities = (self.counts == self.counts[-1]).astype(float)
        self.after_hits(self.probabilities, guesses)

    def after_hits(self, probabilities: Floats, hits: float) -> None:
        """Update the distribution after a gain, when the new best is the best of `hits` draws.

        `probabilities` describe the old count m, given all that was measured. The draws are uniform
        over those m strings. At least r strings beat the new best only if every draw missed the top
        r, which has probability (1 - r / m)^hits. Differences of this survival function give the
        probability of each new count.

        For example, take four strings that were all marked, and one hit:

            r                      0       1       2       3       4
            1 - r / 4              1       0.75    0.5     0.25    0
            survival, with ties    1       0.6850  0.4504  0.2250  0
            new count is r        (0.3150) 0.2346  0.2254  0.2250  0
            log-uniform prior              0.3333  0.3333  0.1950  0.1383
            result                         0.3013  0.2921  0.2640  0.0277

        With ties, the survival at r = 1 is 0.9 * 0.75 + 0.1 * 0.75^8. The count 0 is dropped,
        because no choice of k matters when nothing is marked. The result adds 0.2 of the prior.
        """
        # 1. Stand in for the old distribution by 32 of its quantiles, one in each row.
        old_counts = self.counts[quantile_indices(probabilities, 32), None]
        # 2. The survival function for each of them, without ties and with them.
        ranks = np.concatenate(([0.0], self.counts, [np.inf]))
        with np.errstate(divide="ignore"):
            logs = np.log1p(-np.minimum(ranks / old_counts, 1))
        survival = (1 - _TIE_PROBABILITY) * np.exp(hits * logs)
        survival += _TIE_PROBABILITY * np.exp(hits * _TIED_STRINGS * logs)
        # 3. Average the rows, take differences, and drop the count 0.
        chances = -np.diff(survival.mean(axis=0))[1:]
        # 4. Mix in the prior, up to a multiple of the old count's geometric mean.
        typical_old_count = np.exp(np.log(old_counts).mean())
        self.probabilities = chances + _PRIOR_MIXING * self._log_uniform_prior(
            _PRIOR_RANGE * typical_old_count
        )

    def uniform_start_weight(self, counts: Floats) -> Floats:
        """The weight of so many strings, if the start state is uniform over the searched ones."""
        return np.asarray(counts / self.counts[-1])

    def reset_to_prior(self) -> None:
        """Fall back on the prior, for a best string that was not drawn at random."""
        self.probabilities = self._log_uniform_prior(math.inf)

    def _log_uniform_prior(self, max_count: float) -> Floats:
        """Probabilities that make each order of magnitude up to `max_count` equally likely."""
        widths = np.diff(np.log(np.concatenate(([0.5], self.counts)))) * (self.counts <= max_count)
        return np.asarray(widths / widths.sum() + _PROBABILITY_FLOOR)


def quantile_indices(probabilities: Floats, points: int) -> NDArray[np.intp]:
    """The indices of `points` evenly spaced quantiles, which stand in for the distribution."""
    totals = np.cumsum(probabilities)
    return np.asarray(np.searchsorted(totals, (np.arange(points) + 0.5) / points * totals[-1]))


def candidate_iterations(search: Search, max_iterations: float, step: float) -> Floats:
    """The numbers of iterations to choose among, spaced by the factor `step`.

    The grid is shifted at random, so that no number of marked strings is missed by all of them
    round after round.
    """
    top = max(min(max_iterations, search.most_iterations), 1) * (
        1 - 1e-15
    )  # never rounded up past it
    steps = np.arange(math.log(top, step) + 1) + search.rng.random()
    return np.unique(np.clip(np.rint([top, *(top / step**steps)]), 1, None))


def chance_of_hit(
    weights: Floats, iterations: Floats | float, heights: float, shots: int
) -> Floats:
    """The probability that at least one of `shots` gives a marked string, by Grover's formula.

    The marked strings have `weights` in the start state, and their probability peaks at `heights`,
    which is 1 for the threshold oracle.
    """
    angles = np.arcsin(np.sqrt(weights * heights))
    each = heights * np.sin((2 * iterations + 1) * angles) ** 2
    return in_any_shot(each, shots)


def in_any_shot(chance: Floats, shots: int) -> Floats:
    """The probability that something with this `chance` in each shot happens at least once."""
    return np.asarray(chance if shots == 1 else 1 - (1 - chance) ** shots)
