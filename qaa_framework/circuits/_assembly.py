"""Strings oracles and diffusions together, following where each variable goes."""

from collections.abc import Sequence
from dataclasses import dataclass

from qaa_framework.circuits._candidates import Candidate, Offers, Role
from qaa_framework.circuits._gates import Angle, Edge, Gate, moved
from qaa_framework.circuits._oracle import Step, direct_steps, step_gates
from qaa_framework.circuits._peephole import simplified
from qaa_framework.circuits._schedule import Schedule
from qaa_framework.circuits._swap_network import routed_steps


@dataclass(frozen=True)
class Draft:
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

    def simplified(self, arbitrary_zz: bool) -> "Draft":
        return Draft(simplified(self.gates, arbitrary_zz), self.measured, self.masks)

    def moved(self, places: Sequence[int] | dict[int, int]) -> "Draft":
        return Draft(moved(self.gates, places), tuple(places[w] for w in self.measured), self.masks)


class NoRouteError(Exception):
    """The oracle could not be routed on the graph that was given."""


class Assembler:
    """Builds one circuit. The variables are on the first wires, in some order, then the ancillas.

    With `graph`, the oracle keeps to those edges. Each block has ancillas of its own, so that the
    blocks run in parallel, as far as `spare` qubits allow.
    """

    def __init__(
        self,
        schedule: Schedule,
        candidate: Candidate,
        offers: Offers,
        spare: int | None,
        graph: Sequence[Edge] | None = None,
    ) -> None:
        self._schedule, self._variants, self._offers = schedule, candidate.variants, offers
        self._spare, self._graph, self._width = spare, graph, schedule.oracle.qubits
        self._wire_of = list(range(self._width))
        self._masks = [1 << variable for variable in range(self._width)]
        self._steps: dict[tuple[int, ...], list[Step]] = {}
        self._placed: dict[tuple[int, tuple[int, ...]], list[Gate]] = {}
        self._gates: list[Gate] = []

    def draft(self) -> Draft:
        schedule, everything = self._schedule, range(self._width)
        # A lone marked string is moved to 0...0. No CX changes that state or the uniform one, so
        # whatever a network does to the wires can be ignored. X gates move it back at the end.
        lone = schedule.lone_pattern
        self._each("h", everything)
        for iteration, (ps, thetas) in enumerate(schedule.layers(), 1):
            self._terms(ps)
            for pattern, value in schedule.oracle.patterns.items():
                ones = [] if lone else _ones(pattern)
                self._each("x", ones)
                self._phase(everything, value * ps, may_be_open=bool(lone))
                self._each("x", ones)
            may_be_open, first_ancilla = bool(lone) or iteration == schedule.iterations, 0
            for group, theta in zip(schedule.groups, thetas, strict=True):
                self._each("h", group)
                first_ancilla = self._phase(group, theta, may_be_open, first_ancilla)
                self._each("h", group)
        self._each("x", _ones(lone or ""))
        return Draft(self._gates, tuple(self._wire_of), tuple(self._masks))

    def _each(self, name: str, variables: Sequence[int]) -> None:
        self._gates += [Gate(name, (self._wire_of[variable],)) for variable in variables]

    def _terms(self, ps: Angle) -> None:
        oracle, order = self._schedule.oracle, tuple(self._wire_of)
        if order not in self._steps:
            graph = self._graph
            steps = routed_steps(oracle, order, graph) if graph else direct_steps(oracle, order)
            if steps is None:
                raise NoRouteError
            self._steps[order] = steps
        self._gates += step_gates(self._steps[order], ps)
        for a, b in (step.wires for step in self._steps[order] if step.value is None):
            self._wire_of = [{a: b, b: a}.get(wire, wire) for wire in self._wire_of]

    def _phase(
        self, variables: Sequence[int], theta: Angle, may_be_open: bool, first_ancilla: int = 0
    ) -> int:
        """Add the phase on 0...0 of these variables. Returns the next free ancilla."""
        variant = self._variants[Role(len(variables), may_be_open)]
        if self._spare is not None and first_ancilla + variant.ancillas > self._spare:
            first_ancilla = 0
        # The gate is symmetric, so it takes the wires in their own order, whatever they hold.
        held = sorted(variables, key=self._wire_of.__getitem__)
        data = [self._wire_of[variable] for variable in held]
        start = self._width + first_ancilla
        wires = (*data, *range(start, start + variant.ancillas))
        gates = self._offers.gates(variant, len(variables), theta)
        if (id(gates), wires) not in self._placed:
            self._placed[id(gates), wires] = moved(gates, wires)
        self._gates += self._placed[id(gates), wires]
        if variant.masks and not self._schedule.lone_pattern:
            for variable, wire, mask in zip(held, data, variant.masks, strict=True):
                inputs = [held[place] for place in range(len(held)) if mask >> place & 1]
                if variant.is_open:  # H turns the map into its inverse transpose
                    self._masks[variable] = sum(1 << each for each in inputs)
                else:
                    self._wire_of[inputs[0]] = wire
        return first_ancilla + variant.ancillas


def _ones(pattern: str) -> list[int]:
    return [variable for variable, bit in enumerate(pattern) if bit == "1"]
