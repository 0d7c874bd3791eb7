"""Routes an oracle of quadratic terms on a chip, using the freedom that the terms commute."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qaa_framework._model import Oracle
from qaa_framework.circuits._chip import Chip
from qaa_framework.circuits._gates import Edge
from qaa_framework.circuits._logical.cost_oracle import direct_steps
from qaa_framework.circuits._transpile.placement import Region, anneal_placement, compact_regions
from qaa_framework.circuits._transpile.swap_search import Route, SwapSearch
from qaa_framework.circuits._transpile.term_network import (
    RoutedOracle,
    Step,
    TermNetwork,
    parity_chains,
)

# The tuning values below are judgements. More search finds fewer gates, but takes longer.

# Up to this many variables no other qubit is used, since each would double an emulator's work.
_MAX_VARIABLES_WITHOUT_SPARES = 24
# A qubit whose readout loses more than this many gates do is only passed through, if it can be.
_POOR_READOUT = 20
# A quick search keeps to a part of the chip with this many qubits for each variable.
_QUICK_QUBITS_PER_VARIABLE = 5
# The attempts to improve the best start, for each variable, and the most swaps in all of them.
_ATTEMPTS_PER_VARIABLE = 3
_MAX_SWAPS_TRIED = 16_000
# Past this many terms the search is slow. It is skipped if half of all pairs have a term, since
# chains of parities then take less than twice the gates that the terms need with no routing.
_MAX_DENSE_TERMS_SEARCHED = 100


class _Effort(NamedTuple):
    """The placements to start from, and for each variable the annealing sweeps and the attempts."""

    starts: int
    sweeps: int
    attempts: int


_THOROUGH = _Effort(3, 3, _ATTEMPTS_PER_VARIABLE)
_QUICK = _Effort(1, 2, 1)


def route_on_chip(
    oracle: Oracle,
    chip: Chip,
    arbitrary_zz: bool,
    max_qubits: int,
    seed: int,
    *,
    quick: bool = False,
) -> RoutedOracle:
    """The oracle on a chip's own qubits, for a circuit whose other gates all act on one qubit."""
    variables, effort = oracle.qubits, _THOROUGH
    if quick and variables <= _MAX_VARIABLES_WITHOUT_SPARES:
        chip, effort = _best_part(chip, variables), _QUICK
    return RoutedOracle(
        _best_network(_pairs(oracle), variables, chip, arbitrary_zz, max_qubits, seed, effort)
    )


@functools.lru_cache(maxsize=32)
def _best_part(chip: Chip, variables: int) -> Chip:
    """A well-calibrated part of the chip, in which layouts are quick to search."""
    (region,) = compact_regions(chip, _QUICK_QUBITS_PER_VARIABLE * variables, 1)
    return chip.part(region.qubits)


def route_on_wires(oracle: Oracle, edges: Sequence[Edge], arbitrary_zz: bool) -> RoutedOracle:
    """The oracle on a diffusion's connected graph, whose wires past the variables are ancillas."""
    chip, random = Chip(dict.fromkeys(edges, 1.0)), np.random.default_rng(0)
    wires, variables = list(chip.neighbours), oracle.qubits
    ancillas = wires[variables:]
    search = SwapSearch(Region(chip, wires), _pairs(oracle), variables, arbitrary_zz, ancillas)
    attempts = _ATTEMPTS_PER_VARIABLE * variables

    def route_from(places: tuple[int, ...]) -> TermNetwork:
        start = Route(np.argsort([*places, *ancillas]).tolist())
        return search.network(search.improve(start, attempts, random, is_pinned=True))

    return RoutedOracle(search.network(search.improve(Route(wires), attempts, random)), route_from)


def _pairs(oracle: Oracle) -> tuple[Edge, ...]:
    """The variables of each quadratic term, in an order that lets many run side by side."""
    steps = direct_steps(oracle, range(oracle.qubits))
    return tuple((wires[0], wires[1]) for wires, _ in steps if len(wires) == 2)


@functools.lru_cache(maxsize=8)  # the rounds of a solve differ in their angles, not in their terms
def _best_network(
    pairs: tuple[Edge, ...],
    variables: int,
    chip: Chip,
    arbitrary_zz: bool,
    max_qubits: int,
    seed: int,
    effort: _Effort,
) -> TermNetwork:
    """The network of least loss found for the terms on `pairs`, within `max_qubits` qubits."""

    def loss(network: TermNetwork) -> float:
        gates = sum(map(chip.gate_loss, network.couplers(arbitrary_zz)))
        return gates + sum(map(chip.readout_loss, network.start + network.end)) / 4

    def placed(network: TermNetwork) -> Iterator[TermNetwork]:
        """Yield the network on the best qubits found that are joined alike, if there are any."""
        measured = tuple(sorted({*network.start, *network.end}))
        if places := _best_layout(chip, tuple(network.couplers(arbitrary_zz)), measured):
            yield network.remap_qubits(places)

    wires = tuple(range(variables))
    for direct in placed(TermNetwork(tuple(Step(pair, pair) for pair in pairs), wires, wires)):
        return direct
    chains = list(placed(parity_chains(pairs, variables).reversed()))
    if chains and len(pairs) > max(_MAX_DENSE_TERMS_SEARCHED, variables**2 / 4):
        return chains[0]
    searched = _search_swaps(pairs, variables, chip, arbitrary_zz, max_qubits, seed, effort)
    found = [searched, *placed(searched), *chains]
    return min(found, key=lambda each: (loss(each), len(each.couplers(arbitrary_zz))))


# The parity chains of so many variables use the same couplers, whatever the terms.
_best_layout = functools.lru_cache(maxsize=32)(Chip.best_layout)


def _search_swaps(
    pairs: tuple[Edge, ...],
    variables: int,
    chip: Chip,
    arbitrary_zz: bool,
    max_qubits: int,
    seed: int,
    effort: _Effort,
) -> TermNetwork:
    """Route the terms from several annealed placements, and improve the best of those routes."""
    random = np.random.default_rng(seed % 2**63)
    size = variables if variables <= _MAX_VARIABLES_WITHOUT_SPARES else 2 * variables
    regions = compact_regions(chip, min(size, max_qubits), effort.starts)
    starts = []
    for region in itertools.islice(itertools.cycle(regions), effort.starts):
        worst = np.argsort(region.readouts, kind="stable")[variables:].tolist()
        unread = [qubit for qubit in worst if region.readouts[qubit] > _POOR_READOUT]
        search = SwapSearch(region, pairs, variables, arbitrary_zz, unread)
        sweeps = effort.sweeps * variables
        occupants = anneal_placement(region, pairs, variables, sweeps, random)
        starts.append((search, search.improve(Route(occupants), 3, random)))
    search, route = min(starts, key=lambda start: start[0].loss(start[1]))
    attempts = min(effort.attempts * variables, _MAX_SWAPS_TRIED // (len(route.swaps) + 1))
    best = min(route, search.improve(route, attempts + 1, random), key=search.loss)
    return search.network(best).remap_qubits(search.region.qubits)
