"""The interface for plugins that decompose the multi-controlled phase gate into smaller gates."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from qaa_framework.circuits._chip import Chip
from qaa_framework.circuits._gates import Angle, Edge, unroll_circuit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# A plugin's gate is sized by building it, first on this many qubits and then on more, until it
# passes this many two-qubit gates. Both are judgements, which trade accuracy against time.
_FIRST_SAMPLE_QUBITS = 6
_MAX_SAMPLE_GATES = 2_000


@dataclass(frozen=True)
class PhaseRequest:
    """The size of a phase gate, and what the device offers for it.

    `spare_qubits` is the most ancillas that there is room for, None for any number. `coupling`
    lists the pairs of qubits that can interact, None if all can.
    """

    qubits: int
    spare_qubits: int | None = None
    arbitrary_zz: bool = False
    coupling: tuple[Edge, ...] | None = field(default=None, repr=False)

    def allows(self, ancillas: int) -> bool:
        """Whether there is room for so many ancillas."""
        return self.spare_qubits is None or ancillas <= self.spare_qubits

    def fits(self, edges: Iterable[Edge]) -> bool:
        """Whether a place was found where these pairs of wires are all neighbours."""
        return self.coupling is None or Chip(dict.fromkeys(self.coupling, 0.0)).fits(edges)


@dataclass(frozen=True)
class Variant:
    """One circuit for the phase gate, described before it is built.

    ``build(theta)`` multiplies the state with **every data wire 0** by exp(i theta), up to a
    global phase. Its last `ancillas` wires start and end in 0. It may leave the data mixed: wire
    i then holds the parity of the inputs in ``masks[i]``, where bit j stands for wire j. The
    compiler follows a permutation, and uses any other mixing only where it can be undone.

    `two_qubit_gates` estimates the size before routing. Variants with one `label` are used
    together in a circuit: say, an open one last and a closed one elsewhere, or one for each size
    of block. A decomposition that passes on another's variant gives that one's name as `source`.
    """

    label: str
    build: Callable[[Angle], QuantumCircuit] = field(repr=False)
    two_qubit_gates: int
    _: KW_ONLY
    ancillas: int = 0
    masks: tuple[int, ...] | None = None
    source: str | None = None

    @property
    def is_open(self) -> bool:
        """Whether it leaves the wires mixed, and not merely reordered."""
        return any(mask.bit_count() != 1 for mask in self.masks or ())


class Decomposition:
    """Builds the multi-controlled phase gate. Write either `phase` or `variants`."""

    def phase(self, qubits: int, theta: Angle) -> QuantumCircuit:
        """A circuit that multiplies the all-ones state by exp(i theta), up to a global phase.

        It may use any unitary gates. Wires after the first `qubits` are ancillas, which start
        and must end in 0.
        """
        raise NotImplementedError("a decomposition must define phase() or variants()")

    def variants(self, request: PhaseRequest) -> Iterable[Variant]:
        """The circuits on offer, if any. The compiler takes the one that suits the device best."""
        data = range(request.qubits)

        def build(theta: Angle) -> QuantumCircuit:
            ones = self.phase(request.qubits, theta)
            circuit = ones.copy_empty_like()
            circuit.x(data)
            circuit.compose(ones, inplace=True)
            circuit.x(data)
            return circuit

        gates, ancillas = _estimate_size(self, request)
        return [Variant("", build, gates, ancillas=ancillas)]


def _estimate_size(decomposition: Decomposition, request: PhaseRequest) -> tuple[int, int]:
    """The two-qubit gates and ancillas of a decomposition that defines only `phase`.

    Ever wider gates are built and counted. Once they grow large, the gates are extrapolated
    geometrically and the ancillas linearly.
    """

    def measure(size: int) -> tuple[int, int]:
        circuit = decomposition.phase(size, 1.0)
        two_qubit_counts = {"cx": 1, "rzz": 1 if request.arbitrary_zz else 2}
        return sum(
            two_qubit_counts.get(gate.name, 0) for gate in unroll_circuit(circuit)
        ), circuit.num_qubits - size

    qubits = request.qubits
    size = min(qubits, _FIRST_SAMPLE_QUBITS)
    gates, ancillas = measure(size)
    while size < qubits:
        step, earlier = min(qubits - size, size // 2), (gates, ancillas)
        size += step
        gates, ancillas = measure(size)
        if gates > _MAX_SAMPLE_GATES:
            steps = (qubits - size) / step
            growth = gates / max(earlier[0], 1)
            try:
                gates = round(gates * growth**steps)
            except OverflowError:
                gates = 10**308
            return gates, ancillas + round((ancillas - earlier[1]) * steps)
    return gates, ancillas
