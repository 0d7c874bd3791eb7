"""Samples a few shots of a noisy circuit by quantum trajectories, sharing the work among them.

After each gate, a trajectory takes one of the Kraus operators of that gate's noise. The first of
them stands for no error, and has a least probability whatever the state. So a random number that is
drawn beforehand nearly always settles the choice. Shots share one state until their first error,
and all the gates in a row on one pair of qubits become one matrix. Nothing is approximated.

Matrices follow Qiskit's order, in which a gate's first qubit is the lowest bit of an index.
"""

import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework import Counts

Matrices = NDArray[np.complexfloating[Any, Any]]

# The amplitudes and random numbers held at once. More would share more work, but leave the cache.
_NUMBERS_AT_ONCE = 2**20
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class GateNoise(NamedTuple):
    """A depolarising channel with this parameter, and then thermal relaxation towards 0.

    `relaxation` is empty, or has exp(-t / T1) and exp(-t / T2) for each of the gate's qubits.
    """

    depolarising: float = 0.0
    relaxation: tuple[tuple[float, float], ...] = ()


class NoisyGate(NamedTuple):
    matrix: Matrices
    qubits: tuple[int, ...]
    noise: GateNoise


class _Channel(NamedTuple):
    """Kraus operators on a pair of qubits. The first has at least the chance `surely_right`."""

    operators: Matrices
    surely_right: float


def sample_trajectories(
    gates: Sequence[NoisyGate],
    qubits: int,
    measured: Sequence[int],
    shots: int,
    stream: np.random.Generator,
) -> Counts:
    """Counts of the `measured` qubits, after gates of one or two qubits act on 0...0."""
    circuit = _BlockCircuit(gates, max(qubits, 2))
    at_once = max(1, _NUMBERS_AT_ONCE // max(2**qubits, len(gates)))
    counts = Counter[str]()
    for first in range(0, shots, at_once):
        bits = circuit.sample(min(at_once, shots - first), stream)[:, measured]
        counts.update("".join(map(str, row)) for row in bits.tolist())
    return dict(counts)


class _BlockCircuit:
    """A circuit divided into blocks, which are runs of gates on one pair of qubits."""

    def __init__(self, gates: Sequence[NoisyGate], qubits: int) -> None:
        self._qubits = qubits
        # Each qubit starts in a block, so that a one-qubit gate always has one to join.
        self._pairs = [(qubit, (qubit + 1) % qubits) for qubit in range(0, qubits, 2)]
        latest = {qubit: block for block, pair in enumerate(self._pairs) for qubit in pair}
        self._members: dict[int, list[int]] = defaultdict(list)
        self._block_of = []
        alike = defaultdict(list)
        for number, (_, wires, noise) in enumerate(gates):
            if latest[wires[0]] != latest[wires[-1]]:
                latest.update(dict.fromkeys(wires, len(self._pairs)))
                self._pairs.append((wires[0], wires[1]))
            block = latest[wires[0]]
            self._members[block].append(number)
            self._block_of.append(block)
            alike[noise, tuple(map(self._pairs[block].index, wires))].append(number)
        self._channels: dict[int, _Channel] = {}
        self._unitaries = np.empty((len(gates), 4, 4), complex)
        self._surely_right = np.empty(len(gates))
        self._without_error = np.empty_like(self._unitaries)
        for (noise, places), numbers in alike.items():
            channel = _channel(noise, places)
            unitaries = _on_pair(np.array([gates[number].matrix for number in numbers]), places)
            self._channels.update(dict.fromkeys(numbers, channel))
            self._unitaries[numbers] = unitaries
            self._without_error[numbers] = channel.operators[0] @ unitaries
            self._surely_right[numbers] = channel.surely_right

    def sample(self, shots: int, stream: np.random.Generator) -> NDArray[np.int64]:
        """The bit of every qubit, in a row for each shot."""
        draws = stream.random((shots, len(self._surely_right)))
        in_doubt = defaultdict(set)
        for shot, number in np.argwhere(draws >= self._surely_right).tolist():
            in_doubt[self._block_of[number]].add(shot)
        # Row 0 is the state with no error. A shot gets a row of its own at its first doubt.
        # Single precision halves the time, and its rounding is far below that of sampling.
        states = np.zeros((shots + 1, 2**self._qubits), np.complex64)
        states[0, 0] = 1
        gathered = np.empty((shots + 1, 4, 2**self._qubits // 4), np.complex64)
        row_of: dict[int, int] = {}
        order = list(range(self._qubits))  # the qubit of each axis of a state
        for block, pair in enumerate(self._pairs):
            for shot in sorted(in_doubt[block] - row_of.keys()):
                row_of[shot] = len(row_of) + 1
                states[row_of[shot]] = states[0]
            rows = len(row_of) + 1
            moved = [*pair[::-1], *(qubit for qubit in order if qubit not in pair)]
            shape = (rows, *[2] * self._qubits)
            axes = (0, *(1 + order.index(qubit) for qubit in moved))
            gathered[:rows].reshape(shape)[...] = states[:rows].reshape(shape).transpose(axes)
            order = moved
            matrices = np.empty((rows, 4, 4), np.complex64)
            steps = self._without_error[self._members[block][::-1]]
            matrices[:] = functools.reduce(np.dot, steps, np.eye(4))
            for shot in in_doubt[block]:
                matrices[row_of[shot]] = self._follow(block, gathered[row_of[shot]], draws[shot])
            np.matmul(matrices, gathered[:rows], out=states[:rows].reshape(rows, 4, -1))
        totals = np.cumsum(np.abs(states[: len(row_of) + 1]) ** 2, axis=1, dtype=float)
        found = [
            _chosen(totals[row_of.get(shot, 0)], draw)
            for shot, draw in enumerate(stream.random(shots))
        ]
        places = self._qubits - 1 - np.argsort(order)
        bits: NDArray[np.int64] = np.array(found)[:, None] >> places & 1
        return bits

    def _follow(self, block: int, state: Matrices, draws: NDArray[np.float64]) -> Matrices:
        """The matrix of a block for one shot, with errors chosen by their chances in its state."""
        density = state @ state.conj().T
        matrix = np.eye(4, dtype=complex)
        for number in self._members[block]:
            if draws[number] < self._surely_right[number]:
                matrix = self._without_error[number] @ matrix
                continue
            options = self._channels[number].operators @ (self._unitaries[number] @ matrix)
            weights = np.abs(np.einsum("kij,kij->k", options @ density, options.conj()))
            taken = _chosen(np.cumsum(weights), draws[number])
            matrix = options[taken] / np.sqrt(weights[taken])
        return matrix


def _chosen(totals: NDArray[np.float64], draw: float) -> int:
    """The choice that a uniform number makes among weights with these running totals."""
    return int(np.searchsorted(totals, draw * totals[-1], side="right"))


@functools.lru_cache(maxsize=1024)
def _channel(noise: GateNoise, places: tuple[int, ...]) -> _Channel:
    paulis = _products([_PAULIS] * len(places))
    chances = np.full(len(paulis), noise.depolarising / len(paulis))
    chances[0] += 1 - noise.depolarising
    operators = np.sqrt(chances.clip(0))[:, None, None] * paulis
    if noise.relaxation:
        relaxed = _products([_relaxation(*factors) for factors in noise.relaxation])
        operators = (relaxed[:, None] @ operators).reshape(-1, *paulis.shape[1:])
    surely_right = float(np.abs(operators[0].diagonal()).min() ** 2)
    return _Channel(_on_pair(operators, places), surely_right)


def _relaxation(population: float, coherence: float) -> Matrices:
    """The Kraus operators for no error, for a decay from 1 to 0, and for a loss of phase."""
    decay = np.sqrt(1 - population)
    dephasing = np.sqrt(max(population - coherence**2, 0))
    return np.array([np.diag([1, coherence]), [[0, decay], [0, 0]], np.diag([0, dephasing])])


def _products(factors: Sequence[Matrices]) -> Matrices:
    """Every tensor product of one matrix for each qubit."""
    return np.array([functools.reduce(np.kron, each[::-1]) for each in itertools.product(*factors)])


def _on_pair(matrices: Matrices, places: tuple[int, ...]) -> Matrices:
    """Matrices that act on these places of a pair of qubits, as matrices on the whole pair."""
    whole = np.zeros((len(matrices), 4, 4), complex)
    if len(places) == 1:
        whole[:, :2, :2] = whole[:, 2:, 2:] = matrices
    else:
        whole[:] = matrices
    exchanged = [0, 2, 1, 3]
    return whole[:, exchanged][:, :, exchanged] if places[0] else whole
