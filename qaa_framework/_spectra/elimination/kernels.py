"""The compiled loops of variable elimination, which count, draw and order. Imports Numba."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._spectra.elimination.model import DIGIT_BITS, Digits
from qaa_framework._spectra.elimination.trellis import Trellis
from qaa_framework._spectra.keys import Keys
from qaa_framework._support import Bits, Floats, jit_kernel

Indices = NDArray[np.uint32]
# The fixed cost of a row, as a number of histogram entries. It is an estimate.
_ROW_OVERHEAD = 200.0
# Annealing accepts moves that add about 20% to the work at first, and 0.5% at the end. These are
# judgements, with no recorded measurement.
_START_TEMPERATURE, _END_TEMPERATURE = 0.2, 0.005


@jit_kernel()
def add_rows(
    trellis: Trellis, places: Keys, step: int, rows: tuple[int, int], old: Digits, new: Digits
) -> int:
    """Fill these rows of `new` with the sums of their parents' shifted histograms.

    A table has a line for each digit. In a line, the rows' histograms lie end to end, starting at
    `places`. The result is the bitwise OR of the top digits, which bounds them.
    """
    old_start, new_start = places[trellis.layers[step]], places[trellis.layers[step + 1]]
    carry, rest, seen = np.uint16(DIGIT_BITS), np.uint16(2**DIGIT_BITS - 1), np.uint16(0)
    for row in range(*rows):
        start, stop = places[row] - new_start, places[row + 1] - new_start
        for edge in range(trellis.edges[row], trellis.edges[row + 1]):
            parent, is_first = trellis.parents[edge], edge == trellis.edges[row]
            source, length = places[parent] - old_start, places[parent + 1] - places[parent]
            target = start + trellis.lows[parent] + trellis.shifts[edge] - trellis.lows[row]
            for digit in range(len(new)):
                if is_first:
                    line = new[digit, start:stop]
                    for at in range(len(line)):
                        line[at] = 0
                line = new[digit, target : target + length]
                if digit < len(old):
                    added = old[digit, source : source + length]
                    for at in range(len(line)):
                        line[at] += added[at]
                if digit and not is_first:
                    below = new[digit - 1, target : target + length]
                    for at in range(len(line)):
                        line[at] += below[at] >> carry
                        below[at] &= rest
        line = new[-1, start:stop]
        for at in range(len(line)):
            seen = np.uint16(seen | line[at])
    return int(seen)


@jit_kernel()
def step_back(
    trellis: Trellis,
    places: Keys,
    step: int,
    table: Digits,
    rows: Keys,
    costs: Keys,
    uniform: Floats,
) -> Keys:
    """For each shot, choose an edge into its row, in proportion to the paths with its cost."""
    chosen = np.empty_like(rows)
    for shot in range(len(rows)):
        first = trellis.edges[rows[shot]]
        ways, total = np.zeros(trellis.edges[rows[shot] + 1] - first), 0.0
        for digit in range(len(table) - 1, -1, -1):
            total = 0.0
            for each in range(len(ways)):
                parent, cost = trellis.parents[first + each], costs[shot]
                cost -= trellis.shifts[first + each]
                if trellis.lows[parent] <= cost <= trellis.highs[parent]:
                    at = places[parent] - places[trellis.layers[step]] + cost - trellis.lows[parent]
                    ways[each] = ways[each] * 2.0**DIGIT_BITS + table[digit, at]
                    total += ways[each]
            if total > 2.0**60:  # lower digits are lost in a double
                break
        left = uniform[shot] * total
        for each in range(len(ways)):
            if ways[each] and left >= 0:
                chosen[shot], left = first + each, left - ways[each]
    return chosen


@jit_kernel()
def tilted_edge_chances(trellis: Trellis, tilt: float) -> Floats:
    """Give each row's cumulative chances of its edges, for paths drawn as exp(-tilt * cost).

    This is the forward algorithm, in logarithms so that nothing overflows.
    """
    ends = trellis.lows if tilt >= 0 else trellis.highs  # measured from these, logarithms are small
    logs, chances = np.zeros(len(ends)), np.empty(len(trellis.parents))
    for row in range(1, len(ends)):
        edges, largest, total = range(trellis.edges[row], trellis.edges[row + 1]), -math.inf, 0.0
        for edge in edges:
            parent = trellis.parents[edge]
            chances[edge] = logs[parent] - tilt * (ends[parent] + trellis.shifts[edge] - ends[row])
            largest = max(largest, chances[edge])
        for edge in edges:
            total += 1.0 if chances[edge] == largest else math.exp(chances[edge] - largest)
            chances[edge] = total
        for edge in edges:
            chances[edge] /= total
        logs[row] = largest + math.log(total)
    return chances


@jit_kernel()
def propose(trellis: Trellis, chances: Floats, bits: Bits, rng: np.random.Generator) -> Keys:
    """Fill `bits` with random paths, and give their costs."""
    rows, costs = np.full(len(bits), len(trellis.lows) - 1), np.zeros(len(bits), np.int64)
    for variable in trellis.order[::-1]:  # all paths together, to stay within one layer's memory
        for path in range(len(bits)):
            edge, uniform = trellis.edges[rows[path]], rng.random()
            edge += chances[edge] <= uniform  # without a branch, for the usual two edges
            while chances[edge] <= uniform:
                edge += 1
            rows[path], bits[path, variable] = trellis.parents[edge], trellis.bits[edge]
            costs[path] += trellis.shifts[edge]
    return costs


@jit_kernel()
def _log_work(order: Indices, graph: Any, places: Indices, growth: Floats) -> float:
    """Estimate the logarithm of the number of histogram entries in all layers, for this order.

    A link is a set of variables. The first links are each variable's neighbours: the variable
    doubles the rows from its first neighbour's step until its own. The others are the large
    constraints, whose possible sums multiply the rows from their first variable until their last.
    """
    starts, members, sums, flip_sizes = graph
    for place in range(len(order)):
        places[order[place]], growth[place] = place, 1.0
    for link in range(len(starts) - 1):
        first, last = np.uint32(len(order)), np.uint32(0)
        for at in range(starts[link], starts[link + 1]):
            first, last = min(first, places[members[at]]), max(last, places[members[at]])
        is_variable = link < len(order)
        values = 2.0 if is_variable else sums[link - len(order)]
        growth[first] *= values
        growth[places[link] if is_variable else last] /= values
    rows, length, total = 1.0, _ROW_OVERHEAD, 0.0
    for place in range(len(order)):
        rows, length = rows * growth[place], length + flip_sizes[order[place]]
        total += rows * length
    return math.log(total)


@jit_kernel()
def _move(order: Indices, source: int, target: int) -> None:
    """Move the variable at `source` to `target`, shifting those in between."""
    moved, way = order[source], 1 if target > source else -1
    for place in range(source, target, way):
        order[place] = order[place + way]
    order[target] = moved


@jit_kernel()
def anneal(order: Indices, graph: Any, moves: int, rng: np.random.Generator) -> Indices:
    """Simulated annealing: move one variable at a time, and keep the cheapest order seen."""
    size, best = len(order), order.copy()
    places, growth = np.empty_like(order), np.empty(size)
    work = least = _log_work(order, graph, places, growth)
    for move in range(moves):
        source = int(rng.random() * size)
        target = min(max(source + round((2 * rng.random() - 1) * min(size, 40)), 0), size - 1)
        _move(order, source, target)
        trial = _log_work(order, graph, places, growth)
        if trial < work - _START_TEMPERATURE * (_END_TEMPERATURE / _START_TEMPERATURE) ** (
            move / moves
        ) * math.log(1 - rng.random()):
            work = trial
            if work < least:
                least, best = work, order.copy()
        else:
            _move(order, target, source)
    return best
