"""Simulates wide circuits of little entanglement on Qiskit Aer, as matrix-product states.

Such a state lays its qubits in a row. At each cut of the row it keeps a limited number of terms of
the Schmidt decomposition, which is called the bond dimension, and discards the smallest others.
"""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qaa_builtin.backends._aer import bind_parameters, run_on_aer
from qaa_builtin.backends._local import LocalSimulation, noiseless_device, random_streams
from qaa_framework import Counts, LimitError
from qaa_framework.backends import Job, Settings

NAME = "matrix_product_state"

# Terms that together hold less than this share of the state are dropped even if they would fit.
_NEGLIGIBLE_WEIGHT = 1e-10
# Past this discarded weight the counts are called unreliable. It is a judgement.
_UNRELIABLE_WEIGHT = 0.05


class MatrixProductSimulation(LocalSimulation):
    """It takes any number of qubits, if few enough pairs of them interact across each cut."""

    def __init__(self, settings: Settings, max_bond: int) -> None:
        self._max_bond, self._discarded = max_bond, dict[str, float]()
        description = (
            "The circuit simulated on this machine by Qiskit Aer, without noise, as a "
            f"matrix-product state with a bond dimension of at most {max_bond:,}."
        )
        # A ZZ rotation made of two CX would pass through a state of more entanglement.
        device = noiseless_device(NAME, description, settings)
        self.device = replace(device, max_qubits=None, arbitrary_zz=True)

    def holds(self, qubits: int, terms: Iterable[Sequence[int]]) -> bool:
        """Whether one layer of rotations on these sets of qubits needs no truncation."""
        return 1 << _row_order(qubits, terms)[1] <= self._max_bond

    def check_qubits(self, qubits: int) -> None:
        """No width is too great."""

    def seconds(self, qubits: int, gates: int, shots: int) -> float:
        """Rough times for a gate, and for a qubit of a shot, from ramps on chains."""
        layers = math.ceil(gates / qubits / 3)  # each can double the bond dimension
        bond = min(self._max_bond, 1 << min(qubits // 2, layers))
        return gates * (1e-4 + 3e-8 * bond**3) + shots * qubits * (1e-5 + 4e-9 * bond**3)

    def split_circuit(self, circuit: QuantumCircuit, points: int, shots: int) -> tuple[int, int]:
        _, crossings = _row_order(circuit.num_qubits, _interactions(circuit))
        if 2**crossings > self._max_bond:
            raise LimitError(
                f"The circuit is too entangled for a matrix-product state: it may need a bond "
                f"dimension of 2^{crossings}, and the option max_bond is {self._max_bond:,}.",
                "Use a shallower method or strategy, fewer variables, or a larger -o max_bond.",
            )
        return points, shots

    def execute(self, job: Job) -> list[Counts]:
        width = job.circuit.num_qubits
        self.check_size(width, job.circuit.size(), len(job.values), job.shots)
        places, _ = _row_order(width, _interactions(job.circuit))
        circuit = QuantumCircuit(width, job.circuit.num_clbits).compose(job.circuit, places)
        simulator = AerSimulator(
            method=NAME,
            matrix_product_state_max_bond_dimension=self._max_bond,
            matrix_product_state_truncation_threshold=_NEGLIGIBLE_WEIGHT,
            # Despite its description, this samples qubit by qubit, and it is the faster of the two.
            mps_sample_measure_algorithm="mps_probabilities",
            mps_log_data=True,
            max_memory_mb=-1,  # Aer's estimate of memory ignores the cap on the bond dimension
        )
        counts, worst = [], 0.0
        for point, stream in enumerate(random_streams(job)):
            bound, seed = bind_parameters(circuit, job, point), int(stream.integers(2**62))
            found, discarded = _sample(simulator, bound, job.shots, seed)
            counts.append(found)
            worst = max(worst, discarded)
        self._discarded[job.tag] = worst
        return counts

    def warning_about(self, job_id: str) -> str | None:
        if not (weight := self._discarded.pop(job_id, 0.0)):
            return None
        effect = "unreliable" if weight > _UNRELIABLE_WEIGHT else "approximate"
        return (
            f"The matrix-product state was truncated, so the counts are {effect}: the discarded "
            f"weights, each a share of the state, add up to {weight:.1g}. A larger -o max_bond "
            f"than {self._max_bond:,} discards less."
        )


def _sample(
    simulator: AerSimulator, circuit: QuantumCircuit, shots: int, seed: int
) -> tuple[Counts, float]:
    """The counts, and the sum of the discarded weights. Aer reports each that is over 1e-8."""
    # Aer keeps one log for the whole process, so a trivial run first finds how long it is.
    trivial = QuantumCircuit(1)
    trivial.measure_all()
    earlier = run_on_aer(simulator, [trivial], shots=1).results[0].metadata["MPS_log_data"]
    result = run_on_aer(simulator, [circuit], shots=shots, seed_simulator=seed)
    log = result.results[0].metadata["MPS_log_data"].removeprefix(earlier.removesuffix("}"))
    discarded = math.fsum(map(float, re.findall(r"discarded_value=([^,\s]+)", log)))
    return {bits[::-1]: count for bits, count in result.get_counts(0).items()}, discarded


def _interactions(circuit: QuantumCircuit) -> list[list[int]]:
    sets = {step.qubits for step in circuit.data if step.name != "barrier"}
    return [[circuit.find_bit(qubit).index for qubit in qubits] for qubits in sets]


def _row_order(qubits: int, terms: Iterable[Sequence[int]]) -> tuple[list[int], int]:
    """Each qubit's place in a row that keeps terms short, and the most that cross any cut.

    Each crossing term can double the bond dimension, but so can no more than the qubits on the
    shorter side. The order is the reverse Cuthill-McKee order, if that beats the given one.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    distinct = sorted({tuple(sorted(term)) for term in terms if len(term) > 1})
    if not distinct:
        return list(range(qubits)), 0
    pairs = np.array([pair for term in distinct for pair in itertools.pairwise(term)], np.int32)
    graph = csr_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(qubits, qubits))

    def crossings(places: list[int]) -> int:
        changes = np.zeros(qubits, int)
        for term in distinct:
            changes[min(places[qubit] for qubit in term)] += 1
            changes[max(places[qubit] for qubit in term)] -= 1
        left = np.arange(1, qubits + 1)
        return int(np.minimum(changes.cumsum(), np.minimum(left, qubits - left)).max())

    places = min(
        list(range(qubits)), np.argsort(reverse_cuthill_mckee(graph)).tolist(), key=crossings
    )
    return places, crossings(places)
