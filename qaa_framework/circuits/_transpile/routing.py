"""Qubit layout and routing: fits a circuit to a coupling graph by SABRE, then by beam search."""

import itertools
from collections.abc import Iterator

from qaa_framework.circuits._chip import Chip, distances_from, neighbours_of
from qaa_framework.circuits._gates import Edge, edges_of, from_circuit, to_circuit
from qaa_framework.circuits._transpile.assembly import DraftCircuit
from qaa_framework.circuits._transpile.beam_routing import beam_route

# The tuning values below are judgements: no measurement is recorded for them.

# SABRE runs with up to this many fixed seeds, and with fewer once they would pass this many gates
# in all. More trials may find a shorter routing, but take longer.
_MAX_FIXED_TRIALS = 8
_GATES_OF_ALL_TRIALS = 20_000
# The beam search runs on this many parts of the chip, and on at most this many qubits.
_SUBGRAPHS_TRIED = 3
_MAX_BEAM_QUBITS = 12
# Further search is assumed to leave at least this fraction of the first trial's gates.
_FRACTION_AFTER_SEARCH = 0.75
# Up to this many two-qubit gates, the search is quick and is never cut short.
_ALWAYS_SEARCHED_GATES = 300
# The beam's width is this budget over the two-qubit gates, up to the maximum. Below the minimum,
# the beam search is skipped.
_BEAM_STATE_BUDGET = 20_000
_MIN_BEAM, _MAX_BEAM = 8, 120


def place_without_swaps(draft: DraftCircuit, chip: Chip) -> DraftCircuit | None:
    """The circuit on the best-calibrated qubits where it needs no swap, if there are any."""
    places = chip.best_layout(edges_of(draft.gates), draft.measured)
    return None if places is None or draft.wires - places.keys() else draft.remap_wires(places)


def route_with_swaps(
    draft: DraftCircuit, chip: Chip, arbitrary_zz: bool, max_qubits: int, seed: int, to_beat: float
) -> DraftCircuit | None:
    """The shortest routing found that uses at most `max_qubits` qubits, placed well.

    A long search ends after one trial, if that is far above the two-qubit gates `to_beat`.
    """
    found = (
        t.simplify(arbitrary_zz)
        for t in _sabre_trials(draft, chip, seed)
        if len(t.wires) <= max_qubits
    )
    trials = list(itertools.islice(found, 1))
    cannot_win = trials and trials[0].two_qubit_gates * _FRACTION_AFTER_SEARCH > to_beat
    if cannot_win and draft.two_qubit_gates > _ALWAYS_SEARCHED_GATES:
        return None
    trials = sorted([*trials, *found], key=_size)
    beam = min(_MAX_BEAM, _BEAM_STATE_BUDGET // max(draft.two_qubit_gates, 1))
    if beam >= _MIN_BEAM and len(draft.wires) <= _MAX_BEAM_QUBITS:
        width = max(draft.wires) + 1
        subgraphs = [_most_compact_subgraph(chip, width)] if width <= max_qubits else []
        subgraphs += [sorted(set(edges_of(trial.gates))) for trial in trials]
        distinct = list({_distance_signature(edges): edges for edges in subgraphs}.values())
        beam_trials = (beam_route(draft, edges, beam) for edges in distinct[:_SUBGRAPHS_TRIED])
        trials += [trial.simplify(arbitrary_zz) for trial in beam_trials if trial]
    best = min(trials, key=_size, default=None)
    return best and (place_without_swaps(best, chip) or best)


def _size(draft: DraftCircuit) -> tuple[int, int]:
    return draft.two_qubit_gates, len(draft.wires)


def _distance_signature(edges: list[Edge]) -> tuple[int, ...]:
    """Each qubit's total distance to the others, which tells most graphs of unlike shape apart."""
    graph = neighbours_of(edges)
    return tuple(sorted(sum(distances_from(qubit, graph).values()) for qubit in graph))


def _most_compact_subgraph(chip: Chip, size: int) -> list[Edge]:
    """The couplers of so many qubits that lie close together. SABRE seldom tries such a place."""

    def around(centre: int) -> list[Edge]:
        nearest = set(list(distances_from(centre, chip.neighbours))[:size])
        return [edge for edge in chip.edges if nearest.issuperset(edge)]

    return min(map(around, chip.neighbours), key=lambda edges: sum(_distance_signature(edges)))


def _sabre_trials(draft: DraftCircuit, chip: Chip, seed: int) -> Iterator[DraftCircuit]:
    """Yield a routing by Qiskit's SABRE algorithm for each of several seeds."""
    from qiskit.converters import circuit_to_dag, dag_to_circuit
    from qiskit.transpiler import CouplingMap, Target
    from qiskit.transpiler.passes import SabreLayout

    qubits = list(chip.neighbours)
    index = {qubit: position for position, qubit in enumerate(qubits)}
    coupling = CouplingMap([(index[a], index[b]) for a, b in chip.edges])
    coupling.make_symmetric()
    target = Target.from_configuration(["u", "cx"], coupling_map=coupling)
    dag = circuit_to_dag(to_circuit(draft.gates, max(draft.wires) + 1))
    # Fixed seeds beside the user's keep the count from varying much. The numbers of trials are
    # given because Qiskit's defaults follow the number of cores.
    fixed = range(min(_MAX_FIXED_TRIALS, _GATES_OF_ALL_TRIALS // len(draft.gates)))
    for trial_seed in (*fixed, seed % 2**63):
        sabre = SabreLayout(target, seed=trial_seed, swap_trials=2, layout_trials=2)
        gates = from_circuit(dag_to_circuit(sabre.run(dag)))
        measured = [sabre.property_set["layout"][dag.qubits[wire]] for wire in draft.measured]
        for a, b in (gate.wires for gate in gates if gate.name == "swap"):
            measured = [b if wire == a else a if wire == b else wire for wire in measured]
        yield DraftCircuit(gates, tuple(measured), draft.masks).remap_wires(qubits)
