"""Expands a logical circuit into one- and two-qubit gates, tracking each variable's wire."""

from collections.abc import Sequence
from dataclasses import dataclass

from qaa_framework._model import Oracle
from qaa_framework.circuits._decomposition import Variant
from qaa_framework.circuits._gates import Angle, Gate, remap_wires
from qaa_framework.circuits._logical.cost_oracle import OracleStep, direct_steps, step_gates
from qaa_framework.circuits._logical.operations import CostPhase, MultiControlledPhase, Operation
from qaa_framework.circuits._transpile.candidates import Candidate, VariantCache, role_of
from qaa_framework.circuits._transpile.peephole import drop_cx_on_plus, simplify
from qaa_framework.circuits._transpile.sweep import SweepCircuit
from qaa_framework.circuits._transpile.term_network import RoutedOracle


@dataclass(frozen=True)
class DraftCircuit:
    """Gates on numbered wires. Classical bit i reads wire ``measured[i]``.

    When that bit reads 1, it flips the variables in ``masks[i]``, where bit j is variable j.
    """

    gates: list[Gate]
    measured: tuple[int, ...]
    masks: tuple[int, ...]

    @property
    def two_qubit_gates(self) -> int:
        return sum(len(gate.wires) == 2 for gate in self.gates)

    @property
    def wires(self) -> set[int]:
        return {wire for gate in self.gates for wire in gate.wires}.union(self.measured)

    def simplify(self, arbitrary_zz: bool) -> "DraftCircuit":
        return DraftCircuit(simplify(self.gates, arbitrary_zz), self.measured, self.masks)

    def remap_wires(self, places: Sequence[int] | dict[int, int]) -> "DraftCircuit":
        return DraftCircuit(
            remap_wires(self.gates, places), tuple(places[w] for w in self.measured), self.masks
        )


class Assembler:
    """Expands every iteration of a logical circuit, with one candidate's phase gates.

    The logical qubits are on the first wires, in some order, and ancillas follow. With `routed`,
    they start where its first network wants them, and its networks apply the cost's terms. Each
    block has ancillas of its own, so that the blocks run in parallel, as far as `spare` allows.
    """

    def __init__(
        self,
        sweep: SweepCircuit,
        candidate: Candidate,
        variant_cache: VariantCache,
        spare: int | None,
        routed: RoutedOracle | None = None,
    ) -> None:
        self._sweep, self._variants, self._variant_cache = sweep, candidate.variants, variant_cache
        self._logical, self._spare, self._routed = sweep.logical, spare, routed
        self._wire_of = list(routed.first.start if routed else range(self._logical.rule.width))
        self._masks = [1 << variable for variable in range(self._logical.variables)]
        self._steps: dict[tuple[int, tuple[int, ...]], list[OracleStep]] = {}
        self._remapped: dict[tuple[int, tuple[int, ...]], list[Gate]] = {}
        self._gates: list[Gate] = []

    def draft(self) -> DraftCircuit:
        logical = self._logical
        self._add(logical.prepare, spares_work_qubits=True)
        for iteration, (ps, thetas) in enumerate(self._sweep.layers(), 1):
            self._add(logical.rule.oracle(ps))
            is_last = iteration == self._sweep.iterations
            self._add(logical.reflect(thetas), spares_work_qubits=True, is_last=is_last)
        self._add(logical.finish)
        gates = drop_cx_on_plus(self._gates, logical.arbitrary_zz) if self._routed else self._gates
        return DraftCircuit(gates, tuple(self._wire_of[: logical.variables]), tuple(self._masks))

    def _add(
        self,
        operations: Sequence[Operation],
        *,
        spares_work_qubits: bool = False,
        is_last: bool = False,
    ) -> None:
        rule, taken = self._logical.rule, 0
        is_parallel = spares_work_qubits and len(self._logical.blocks) > 1
        for operation in operations:
            if isinstance(operation, CostPhase):
                self._add_cost_terms(*operation)
            elif isinstance(operation, MultiControlledPhase):
                variant = self._variants[role_of(operation, self._logical, is_last)]
                is_full = self._spare is not None and taken + variant.ancillas > self._spare
                taken = 0 if is_full or not is_parallel else taken
                # Between oracles the work qubits hold 0, and serve as ancillas.
                self._add_phase_gate(
                    operation,
                    variant,
                    taken + (rule.searched if spares_work_qubits else rule.width),
                )
                taken += variant.ancillas
            else:
                gates = [operation] if isinstance(operation, Gate) else operation.gates()
                self._gates += remap_wires(gates, self._wire_of)

    def _add_cost_terms(self, oracle: Oracle, ps: Angle) -> None:
        order = tuple(self._wire_of)
        if self._routed:
            network = self._routed.starting_at(order)
            self._gates += network.gates(oracle, ps)
            self._wire_of = list(network.end)
            return
        key = id(oracle), order  # a start state may have a cost of its own, with a penalty
        if key not in self._steps:
            self._steps[key] = direct_steps(oracle, order)
        self._gates += step_gates(self._steps[key], ps)

    def _add_phase_gate(
        self, phase: MultiControlledPhase, variant: Variant, first_ancilla: int
    ) -> None:
        # The gate is symmetric, so it takes the wires in their own order, whatever they hold.
        variables = sorted(phase.wires, key=self._wire_of.__getitem__)
        data = [self._wire_of[variable] for variable in variables]
        ancillas = range(first_ancilla, first_ancilla + variant.ancillas)
        wires = (*data, *(self._wire_of[a] if a < len(self._wire_of) else a for a in ancillas))
        gates = self._variant_cache.gates(variant, len(variables), phase.angle)
        if (id(gates), wires) not in self._remapped:
            self._remapped[id(gates), wires] = remap_wires(gates, wires)
        self._gates += self._remapped[id(gates), wires]
        # No CX changes 0...0 or the uniform state, so with a single marked string the mixing
        # of the wires need not be tracked.
        if variant.masks and not self._logical.has_single_marked_string:
            for variable, wire, mask in zip(variables, data, variant.masks, strict=True):
                inputs = [variables[place] for place in range(len(variables)) if mask >> place & 1]
                if variant.is_open:  # H turns the map into its inverse transpose
                    self._masks[variable] = sum(1 << each for each in inputs)
                else:
                    self._wire_of[inputs[0]] = wire
