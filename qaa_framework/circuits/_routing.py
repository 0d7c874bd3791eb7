"""Fits a circuit to a coupling graph, with as few two-qubit gates as can be found."""

from collections.abc import Iterator
from dataclasses import replace

from qaa_framework.circuits._assembly import Draft
from qaa_framework.circuits._chip import Chip
from qaa_framework.circuits._gates import edges_of, from_circuit, to_circuit
from qaa_framework.circuits._peephole import simplified

_MOST_TRIALS = 32
_GATES_OF_ALL_TRIALS = 20_000


def placed(draft: Draft, chip: Chip) -> Draft | None:
    """The circuit on the best-calibrated qubits where it needs no swap, if there are any."""
    places = chip.best_place(edges_of(draft.gates), draft.measured)
    return None if places is None or places.keys() < draft.wires else draft.moved(places)


def routed(draft: Draft, chip: Chip, arbitrary_zz: bool, room: int, seed: int) -> Draft | None:
    """The shortest of several SABRE routings that use at most `room` qubits, placed well."""
    trials = (
        replace(trial, gates=simplified(trial.gates, arbitrary_zz))
        for trial in _sabre_trials(draft, chip, seed)
        if len(trial.wires) <= room
    )
    best = min(trials, key=lambda trial: (trial.two_qubit_gates, len(trial.wires)), default=None)
    return best and (placed(best, chip) or best)


def _sabre_trials(draft: Draft, chip: Chip, seed: int) -> Iterator[Draft]:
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
    fixed = range(min(_MOST_TRIALS, _GATES_OF_ALL_TRIALS // len(draft.gates)))
    for trial_seed in (*fixed, seed % 2**63):
        sabre = SabreLayout(target, seed=trial_seed, swap_trials=2, layout_trials=2)
        gates = from_circuit(dag_to_circuit(sabre.run(dag)))
        measured = [sabre.property_set["layout"][dag.qubits[wire]] for wire in draft.measured]
        for a, b in (gate.wires for gate in gates if gate.name == "swap"):
            measured = [b if wire == a else a if wire == b else wire for wire in measured]
        yield Draft(gates, tuple(measured), draft.masks).moved(qubits)
