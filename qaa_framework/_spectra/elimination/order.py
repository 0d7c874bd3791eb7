"""Chooses the elimination order, greedily and then by simulated annealing.

The order decides the width, and so the work.
"""

import functools
import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra import timing
from qaa_framework._spectra.elimination.model import SparseProblem, sum_bounds

# An assignment of the frontier must fit a 64-bit word.
MAX_WIDTH = 60

Order = tuple[int, ...]
Links = tuple[frozenset[int], ...]


def greedy(model: SparseProblem) -> Order | None:
    """Take at each step the variable that widens the frontier least.

    The result is None if the width passes `MAX_WIDTH`.
    """
    neighbours, order = model.neighbours, dict[int, None]()
    unseen = [*map(len, neighbours)]  # neighbours that have not yet joined the frontier
    starts = iter(sorted(range(model.qubits), key=unseen.__getitem__))
    seen: set[int] = set()
    near: dict[int, None] = {}  # oldest first, so that ties sweep evenly
    while len(order) < model.qubits:
        chosen = min(near, key=unseen.__getitem__) if near else next(starts)
        if chosen in order:
            continue
        if len(seen | neighbours[chosen]) - len(order) > MAX_WIDTH:
            return None
        for joining in sorted(neighbours[chosen] - seen):
            seen.add(joining)
            for other in sorted(neighbours[joining]):
                unseen[other] -= 1
                if other not in order:
                    near[other] = None
        order[chosen] = near.pop(chosen)
    return tuple(order)


def annealed(model: SparseProblem, order: Order, seconds: float) -> Order:
    """Improve an order by annealing, with a number of moves that takes about `seconds`."""
    large = [constraint for constraint in model.constraints if not constraint.is_small]
    spans = (min(r.upper - sum_bounds(r.terms)[0], sum_bounds(r.terms)[1] - r.lower) for r in large)
    # Each large constraint multiplies the rows by its number of possible sums.
    sums = tuple(float(min(span + 1, 2**20)) for span in spans)
    links = (*model.neighbours, *(frozenset(constraint.variables) for constraint in large))
    moves = int(seconds / timing.PER_LINK / (sum(map(len, links)) + 4 * model.qubits))
    return _annealed(order, links, sums, model.flip_sizes, moves)


@functools.lru_cache(maxsize=4)  # a command that is refused the spectrum asks several times
def _annealed(
    order: Order, links: Links, sums: tuple[float, ...], flip_sizes: tuple[float, ...], moves: int
) -> Order:
    from qaa_framework._spectra.elimination import kernels

    starts = _array([0, *itertools.accumulate(map(len, links))])
    members = _array([*itertools.chain.from_iterable(links)])
    graph = starts, members, np.array(sums, float), np.array(flip_sizes)
    return tuple(kernels.anneal(_array(order), graph, moves, np.random.default_rng(0)).tolist())


def _array(values: Sequence[int]) -> NDArray[np.uint32]:
    return np.array(values, np.uint32)
