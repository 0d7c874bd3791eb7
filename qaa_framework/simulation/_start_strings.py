"""Lists the strings of a start state that is not uniform, best first, with their probabilities.

The oracle is diagonal, and the diffusion reflects about the start state. Strings that get the same
phase therefore keep their proportions (Brassard, Hoyer, Mosca and Tapp), and these probabilities
are all that a simulation needs. They are kept, so that each round of a solve is a binary search.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qaa_framework._model import CircuitState, Domain, Oracle, Plan, StartState, check_start
from qaa_framework._problem import Problem, search_space
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import ANY_SIZE_REMEDY, Bits, Floats, Limit, cached_per_object
from qaa_framework.simulation._blocks.indexing import Indices, StringIndex
from qaa_framework.simulation._blocks.simulate import string_probabilities
from qaa_framework.simulation._numerics.floats import EPSILON

# At the ceiling, the strings take about a terabyte.
QUBITS = Limit("start_qubits", 25, "Qubits of a start state that is simulated.", ceiling=34)
UPDATES = Limit("start_updates", 1e10, "Amplitudes times gates of a simulated start circuit.")
_BYTES_PER_STRING = 64
_REMEDY = (
    "A device can still run it. For a single run, give --target, and --iterations or "
    f"-o start_weight, so that nothing need be simulated. {ANY_SIZE_REMEDY}"
)
# A running sum has too few digits to draw from strings that hold less than this share of it.
_SMALL_SHARE = 1e-6


class _Ranking(NamedTuple):
    """The strings at the places `order` of `strings` have the ascending `scores`."""

    strings: StringIndex
    order: Indices
    scores: Floats


class StartStrings:
    """The strings that a start state can hold, in ascending order of `scores`.

    A string's score is its cost as the circuit computes it, without the constant, and negated if
    the problem is maximised. An infeasible string scores infinity. `weights` are the probabilities.
    """

    def __init__(self, ranking: _Ranking, probabilities: Floats, error_bound: float) -> None:
        self._index, self._order, self.scores = ranking
        self.weights = probabilities[self._order]
        self.error_bound = error_bound + len(probabilities) * EPSILON  # that of a running sum

    def values(self, oracle: Oracle) -> Floats:
        """A polynomial, less its constant, on each string."""
        return self._index.values(oracle)[self._order]

    def weights_between(self, edges: Indices) -> Floats:
        """The total weight of each run of strings, from one of the `edges` to the next."""
        if len(edges) > 3:
            return np.add.reduceat(self.weights, edges[:-1])
        # The threshold oracle's two runs are asked for in every round, and so must be quick.
        runs = zip(edges[:-1], edges[1:], np.diff(self._sums[edges]), strict=True)
        return np.array(
            [total if total > _SMALL_SHARE else self.weights[a:b].sum() for a, b, total in runs]
        )

    def draw(self, first: Indices, stop: Indices, rng: np.random.Generator) -> Bits:
        """Draw one string, by its weight, from each run that reaches from `first` to `stop`."""
        low, high = self._sums[first], self._sums[stop]
        points = np.minimum(rng.uniform(low, high), np.nextafter(high, 0))
        places = np.searchsorted(self._sums, points, side="right") - 1
        is_light = high - low < _SMALL_SHARE * high
        for begin, end in np.unique(np.column_stack((first, stop))[is_light], axis=0):
            shots, weights = np.flatnonzero(first == begin), self.weights[begin:end]
            places[shots] = begin + rng.choice(end - begin, len(shots), p=weights / weights.sum())
        return self._index.bits(self._order[places])

    @cached_property
    def _sums(self) -> Floats:
        sums = np.zeros(len(self.weights) + 1)
        np.cumsum(self.weights, out=sums[1:])
        return sums


def start_strings(problem: Problem, start: StartState, unit: float | None) -> StartStrings:
    """The strings of `start`, scored by the cost rounded to `unit`. The latest result is kept."""
    space = search_space(problem)
    known = _cache(space)
    check_start(start, problem.search_domain)
    _check_size(problem, start)
    if known.strings is None or known.key != (start, unit):
        known.strings = None  # frees its memory first
        blocks = start.groups(problem.qubits) if isinstance(start, Plan) else None
        if known.ranking is None or known.ranking_key != (blocks, unit):
            oracle = problem.oracle if unit is None else space.in_units(unit)[0].whole
            known.ranking, known.ranking_key = _rank(problem, blocks, oracle), (blocks, unit)
        known.strings = StartStrings(known.ranking, *_probabilities(problem, start))
        known.key = start, unit
    return known.strings


class _Cache:
    """The latest strings, and their ranking, which serves every start that lists them alike."""

    strings: StartStrings | None = None
    ranking: _Ranking | None = None
    key: object = None
    ranking_key: object = None


@cached_per_object
def _cache(space: SearchSpace) -> _Cache:
    return _Cache()


def _check_size(problem: Problem, start: StartState) -> None:
    qubits = math.log2(problem.search_domain.size) if isinstance(start, Plan) else problem.qubits
    strings, count = 2.0 ** min(qubits, 900), f"2^{round(qubits, 1):g}"
    QUBITS.check(
        qubits,
        f"The start state is too wide to simulate: the probabilities of its {count} strings "
        f"would take {_BYTES_PER_STRING * strings / 1e9:,.3g} GB.",
        _REMEDY,
    )
    if isinstance(start, CircuitState):
        UPDATES.check(
            strings * len(start.gates),
            f"The start circuit would take {count} amplitudes through {len(start.gates):,} gates.",
            _REMEDY,
        )


def _rank(problem: Problem, blocks: list[tuple[int, ...]] | None, oracle: Oracle) -> _Ranking:
    """Rank the strings of a plan with these blocks, or with none all 2^N, in its order."""
    domain = problem.search_domain
    if blocks is None:
        domain = domain.without_groups()
    index = StringIndex(
        Domain(domain.qubits, domain.groups), blocks or [(q,) for q in range(domain.qubits)]
    )
    scores = index.values(oracle)
    scores *= problem.sense_sign
    for form, lower, upper, _ in domain.conditions:
        values = index.values(form)
        scores[(values < lower) | (values > upper)] = np.inf
    order = scores.argsort()
    return _Ranking(index, order, scores[order])


def _probabilities(problem: Problem, start: StartState) -> tuple[Floats, float]:
    """Each string's probability, and a bound on the error of any sum of them."""
    if isinstance(start, Plan):
        found = string_probabilities(problem, start)
        return found.probabilities, found.error_bound
    steps = start.qubits + (len(start.gates) if isinstance(start, CircuitState) else 0)
    return start.distribution(), 8 * steps * EPSILON
