"""The classical loop: chooses neighbourhoods, keeps the shots that help, and restarts when stuck.

It takes shots from anywhere, so the device and the controls go through exactly the same steps.
"""

import math

import numpy as np

from qaa_builtin.methods.neighbourhoods import _kernels as kernels
from qaa_builtin.methods.neighbourhoods._kernels import Bits
from qaa_builtin.methods.neighbourhoods._term_index import Floats, Indices, TermIndex
from qaa_framework import Problem

# The constants were tuned together, on the families TUNED_ON in tests/wide_families.py. Energies
# are in units of the scale, which is the mean size of a flip's change in cost at a random string.

# The noise in a bit's score, and its handicap for each earlier use in the round. With less, rounds
# repeat the same few neighbourhoods; with more, their bits have little to do with one another.
_SCORE_NOISE, _REUSE_HANDICAP = 0.2, 0.5
# The mean rise in energy that a move may bring. At 0 a constrained search cannot leave its first
# feasible region, and at several times this it never settles.
_TEMPERATURE = 0.05
# The weight of a constraint's violation starts here, grows while that is violated, and shrinks to a
# floor while the string is feasible. A fixed weight is either too light to reach feasible strings
# or too heavy to pass between them. The ceiling only prevents overflow.
_FIRST_WEIGHT, _LIGHTEST, _HEAVIEST = 1.5, 0.1, 1e6
_WEIGHT_GROWTH, _WEIGHT_DECAY = 1.2, 0.85
# A string restarts after so many rounds without a gain. Sooner abandons good strings, above all
# under constraints, where the weights need some rounds to act. Later wastes rounds.
_PATIENCE, _PATIENCE_UNDER_CONSTRAINTS = 2, 12
# A restart flips up to this share of the best string. With less it falls back to that string, and
# with more it is as slow as a fresh start.
_MOST_FLIPPED = 0.4
# A prime, so that the scores of one neighbourhood after another do not fall into step with it.
_NOISE_VALUES = 1021


class Loop:
    """Improves a few strings side by side, and keeps the best feasible one.

    `shape` is the number of strings, of neighbourhoods for each, and of bits in each of those.
    """

    def __init__(
        self,
        problem: Problem,
        index: TermIndex,
        shape: tuple[int, int, int],
        rng: np.random.Generator,
        initial: str | None,
    ) -> None:
        self._index = index
        self._shape = shape
        self._rng = rng
        self._bits = problem.search_domain.guess(shape[0], rng)
        self._scale = float(np.mean(abs(kernels.flip_costs(index, self._bits[0])))) or 1.0
        self._weights = np.full((shape[0], len(index.units)), _FIRST_WEIGHT)
        self._is_constrained = len(index.units) > 1
        self._lowest = np.full(shape[0], math.inf)  # since each string's last restart
        self._rounds_without_gain = np.zeros(shape[0], int)
        self._best = self._bits[0].copy()
        self.best_cost = math.inf
        """The cost of `best`, with no constant and signed so that less is better."""
        self.best: str | None = None
        """The best feasible string so far."""
        if initial is not None:
            self._best[:] = self._bits[0] = list(map(int, initial))
        for bits in self._bits:
            self._keep_best(bits)

    @property
    def strings(self) -> list[str]:
        """The strings whose bits the next neighbourhoods hold."""
        return list(map(_text, self._bits))

    def neighbourhoods(self) -> Indices:
        """For each string and each of its neighbourhoods, the bits that are free."""
        index, rng, scale = self._index, self._rng, self._scale
        free = np.zeros(self._shape, np.int64)
        for number, bits in enumerate(self._bits):
            prices = self._prices(number)
            state = prices, kernels.row_sums(index, bits), kernels.flip_costs(index, bits)
            alone = kernels.flip_energies(index, bits, *state)
            seeds = np.argsort(alone - rng.gumbel(0, _SCORE_NOISE * scale, len(bits)))
            noise = -rng.gumbel(0, _SCORE_NOISE * scale, _NOISE_VALUES)
            reuse = _REUSE_HANDICAP * scale
            kernels.choose(index, bits, *state, alone, seeds, noise, reuse, free[number])
        return free

    def values(self, free: Indices) -> Indices:
        """The bits that each neighbourhood has now, as a number with the first of them lowest."""
        held = np.take_along_axis(self._bits[:, None, :], free, axis=2).astype(np.int64)
        return np.asarray(held @ (1 << np.arange(free.shape[2])))

    def best_shot(self, free: Indices, shots: Indices) -> tuple[float, str | None]:
        """The cost and whole string of the best feasible shot, if that alone beats `best`."""
        least, found = self.best_cost, np.zeros_like(self._best)
        prices, slack = np.zeros(len(self._index.units)), np.zeros(self._shape[1])
        for number, bits in enumerate(self._bits):
            moves = prices, free[number], shots[number], slack
            least = kernels.accept(self._index, bits, *moves, found, least, False)
        return (least, _text(found)) if least < self.best_cost else (math.inf, None)

    def update(self, free: Indices, shots: Indices) -> None:
        """Take in the shots of each neighbourhood, as `values` writes them, with -1 for none."""
        for number, bits in enumerate(self._bits):
            slack = self._rng.exponential(_TEMPERATURE * self._scale, self._shape[1])
            passed = np.zeros_like(bits)
            moves = self._prices(number), free[number], shots[number], slack
            cost = kernels.accept(self._index, bits, *moves, passed, self.best_cost, True)
            if cost < self.best_cost:
                self._keep_best(passed)
            cost, is_violated = self._keep_best(bits)
            self._adapt_weights(number, is_violated)
            self._restart_if_stuck(number, math.inf if is_violated.any() else cost)

    def _prices(self, number: int) -> Floats:
        return np.asarray(self._weights[number] * self._scale / self._index.units)

    def _keep_best(self, bits: Bits) -> tuple[float, np.ndarray]:
        """Merge a string's good parts into the best. Give its cost and its violated rows."""
        index = self._index
        sums = kernels.row_sums(index, bits)
        is_violated = (sums < index.lower) | (sums > index.upper)
        if self.best_cost < math.inf:
            kernels.recombine(index, self._best, bits)
        elif is_violated.any():
            return sums[0], is_violated
        else:
            self._best[:] = bits
        # `best` changes only with a gain, while `_best` also drifts among strings of equal cost.
        cost = kernels.row_sums(index, self._best)[0]
        if cost < self.best_cost:
            self.best = _text(self._best)
            self.best_cost = cost
        return sums[0], is_violated

    def _adapt_weights(self, number: int, is_violated: np.ndarray) -> None:
        factors = np.where(is_violated, _WEIGHT_GROWTH, 1) if is_violated.any() else _WEIGHT_DECAY
        self._weights[number] = np.clip(self._weights[number] * factors, _LIGHTEST, _HEAVIEST)

    def _restart_if_stuck(self, number: int, cost: float) -> None:
        self._rounds_without_gain[number] += 1
        if cost < self._lowest[number]:
            self._lowest[number] = cost
            self._rounds_without_gain[number] = 0
        patience = _PATIENCE_UNDER_CONSTRAINTS if self._is_constrained else _PATIENCE
        if self.best is not None and self._rounds_without_gain[number] >= patience:
            self._bits[number] = self._perturbed_best()
            self._lowest[number] = math.inf
            self._rounds_without_gain[number] = 0

    def _perturbed_best(self) -> Bits:
        """Under constraints, as many ones as zeros are flipped, which keeps any count of ones."""
        rng, bits = self._rng, self._best.copy()
        share = _MOST_FLIPPED * rng.random()
        if not self._is_constrained:
            return np.asarray(bits ^ (rng.random(len(bits)) < share))
        ones, zeros = np.flatnonzero(bits), np.flatnonzero(bits == 0)
        count = max(math.ceil(share * min(len(ones), len(zeros))), 1)
        bits[rng.permutation(ones)[:count]] = 0
        bits[rng.permutation(zeros)[:count]] = 1
        return np.asarray(bits)


def _text(bits: Bits) -> str:
    return (bits + np.uint8(ord("0"))).tobytes().decode()
