"""Finds a swap network that routes a quadratic oracle on the couplers that the diffusion uses."""

from collections.abc import Sequence
from typing import NamedTuple

from qaa_framework._model import Oracle
from qaa_framework.circuits._chip import distances_from, neighbours_of
from qaa_framework.circuits._gates import Edge
from qaa_framework.circuits._logical.cost_oracle import OracleStep, direct_steps

Pairs = frozenset[frozenset[int]]


# The tuning values below are judgements: no measurement is recorded for them.

# The states kept at each step. A wider beam may find fewer swaps, but takes longer.
_BEAM = 40
# The CX expected for each unit of distance left. A swap costs 1 if it merges, and otherwise 3.
_CX_PER_DISTANCE = 1.5


class _SwapState(NamedTuple):
    occupants: tuple[int, ...]  # the variable or ancilla on each wire
    pending: Pairs  # terms whose variables have not yet been neighbours
    unmerged: Pairs  # terms that could still merge with a swap
    swaps: tuple[Edge, ...] = ()
    cost: int = 0
    distance: int = 0


def routed_steps(
    oracle: Oracle, wire_of: Sequence[int], edges: Sequence[Edge]
) -> list[OracleStep] | None:
    """A quadratic oracle on a connected graph of wires, or None if the search finds no way.

    The variables may end in any order on the first wires, since the phase gate that follows is
    symmetric. The other wires are ancillas, and get their zeros back.
    """
    pairs = {frozenset(key): value for key, value in oracle.ising_terms.items() if len(key) == 2}
    occupants = list(range(len(neighbours_of(edges))))
    for variable, wire in enumerate(wire_of):
        occupants[wire] = variable
    swaps = _find_swaps(tuple(occupants), frozenset(pairs), edges, oracle.qubits)
    if swaps is None:
        return None
    steps = [step for step in direct_steps(oracle, wire_of) if len(step.wires) == 1]
    exchanged, later = [], list(occupants)
    for a, b in swaps:
        exchanged.append(frozenset((later[a], later[b])))
        later[a], later[b] = later[b], later[a]
    for swap in (*swaps, None):
        for edge in sorted(edges, key=lambda edge: edge == swap):
            pair = frozenset(occupants[wire] for wire in edge)
            # A term waits for the swap of its own pair, which then costs one CX and not three.
            if pair in pairs and (edge == swap or pair not in exchanged):
                steps.append(OracleStep(edge, pairs.pop(pair)))
        if swap:
            steps.append(OracleStep(swap))
            occupants[swap[0]], occupants[swap[1]] = occupants[swap[1]], occupants[swap[0]]
    return steps


def _find_swaps(
    start: tuple[int, ...], pairs: Pairs, edges: Sequence[Edge], qubits: int
) -> tuple[Edge, ...] | None:
    """Beam search for cheap swaps that make each pair neighbours at some time."""
    graph, ancillas = neighbours_of(edges), range(qubits, len(start))
    distances = {wire: distances_from(wire, graph) for wire in graph}
    to_ancilla_wire = {w: min((distances[w][home] for home in ancillas), default=0) for w in graph}

    def with_progress(state: _SwapState) -> _SwapState:
        """Drop the terms whose variables are neighbours, and total the distance that is left."""
        wire = {occupant: place for place, occupant in enumerate(state.occupants)}
        pending = state.pending - {
            frozenset((state.occupants[a], state.occupants[b])) for a, b in edges
        }
        distance = sum(distances[wire[a]][wire[b]] - 1 for a, b in pending)
        distance += sum(to_ancilla_wire[wire[ancilla]] for ancilla in ancillas)
        return state._replace(pending=pending, distance=distance)

    def swapped(state: _SwapState, a: int, b: int) -> _SwapState:
        occupants, pair = list(state.occupants), frozenset((state.occupants[a], state.occupants[b]))
        occupants[a], occupants[b] = occupants[b], occupants[a]
        cost = state.cost + (1 if pair in state.unmerged else 3)
        swaps = (*state.swaps, (a, b))
        return with_progress(
            _SwapState(tuple(occupants), state.pending, state.unmerged - {pair}, swaps, cost)
        )

    reached, best = [with_progress(_SwapState(start, pairs, pairs))], None
    seen: dict[tuple[tuple[int, ...], Pairs], int] = {}
    for _ in range(4 * (len(pairs) + len(start))):
        beam: list[_SwapState] = []
        for state in sorted(reached, key=lambda s: s.cost + _CX_PER_DISTANCE * s.distance):
            if best and state.cost >= best.cost:
                continue
            if state.distance == 0:
                best = state
            elif len(beam) < _BEAM and state.cost < seen.get(state[:2], state.cost + 1):
                seen[state[:2]] = state.cost
                beam.append(state)
        reached = [swapped(state, a, b) for state in beam for a, b in edges]
    return best.swaps if best else None
