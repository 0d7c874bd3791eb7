"""Builds the cost oracle exp(i ps C) from the cost's Ising terms, as Z and ZZ rotations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from qaa_framework._model import Oracle
from qaa_framework._problem import Problem
from qaa_framework._support import InputError, explains_wrong_types, parse_angle
from qaa_framework.circuits._gates import Angle, Gate, to_circuit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class OracleStep(NamedTuple):
    """exp(i ps `value` Z...Z) on `wires`."""

    wires: tuple[int, ...]
    value: float


@explains_wrong_types
def oracle_circuit(problem: Problem, ps: Angle) -> QuantumCircuit:
    """The oracle exp(i ps C(z)), global phase included. Qubit i is variable i.

    A linear term is one RZ, a quadratic term one RZZ, and a marked string one multi-controlled
    phase gate, which is left undecomposed.

    Args:
        problem: One without constraints. `to_qiskit` has the oracles of the others.
        ps: An angle or a Qiskit parameter. Qiskit cannot multiply a parameter by a coefficient
            under about 1e-15: give such a problem a number.

    Returns:
        The circuit, with no measurements.

    Raises:
        InputError: The problem has constraints.

    Examples:
        >>> dict(oracle_circuit(qaa.make_problem("linear", qubits=3), "pi/6").count_ops())
        {'rz': 3}
    """
    from qiskit.circuit.library import MCPhaseGate, PhaseGate

    if not problem.search_domain.is_unconstrained:
        raise InputError(
            "oracle_circuit() is the cost alone, and would ignore the problem's constraints.",
            "Take the gates of to_qiskit(problem, plan), which honour them.",
        )
    ps = ps if hasattr(ps, "parameters") else float(parse_angle(ps))
    oracle, wires = problem.oracle, range(problem.qubits)
    circuit = to_circuit(step_gates(direct_steps(oracle, wires), ps), problem.qubits)
    circuit.global_phase = oracle.ising_terms.get((), 0.0) * ps
    for pattern, value in oracle.patterns.items():
        flips = to_circuit([Gate("x", (w,)) for w in wires if pattern[w] == "0"], len(wires))
        mark = MCPhaseGate(value * ps, len(wires) - 1) if len(wires) > 1 else PhaseGate(value * ps)
        circuit.compose(flips, inplace=True)
        circuit.append(mark, wires)
        circuit.compose(flips, inplace=True)
    return circuit


def term_two_qubit_gates(oracle: Oracle, arbitrary_zz: bool) -> int:
    """The two-qubit gates of the terms, before routing; marked strings are not counted."""
    if oracle.degree == 2:  # each product is one ZZ, so the spin form need not be listed
        products = len(oracle.terms) - int((oracle.weights != 0).sum()) - bool(oracle.offset)
        return products * (2 - arbitrary_zz)
    return sum(2 * len(key) - 2 - arbitrary_zz for key in oracle.ising_terms if len(key) > 1)


def step_gates(steps: Sequence[OracleStep], ps: Angle) -> list[Gate]:
    """The gates of the steps. A term on more than two wires first collects their parity by CX."""
    gates = []
    for wires, value in steps:
        gather = [Gate("cx", (wire, wires[-1])) for wire in wires[:-2]]
        turn = Gate("rz" if len(wires) == 1 else "rzz", wires[-2:], -2 * value * ps)
        gates += [*gather, turn, *reversed(gather)]
    return gates


def direct_steps(oracle: Oracle, wire_of: Sequence[int]) -> list[OracleStep]:
    """A step for every term, in rounds that share no variable, found by greedy colouring.

    The terms of a round run in parallel, which keeps the circuit shallow.
    """
    busy: dict[int, set[int]] = defaultdict(set)
    rounds = {}
    for key in sorted(filter(None, oracle.ising_terms), key=lambda key: (len(key), key)):
        taken = set().union(*(busy[variable] for variable in key))
        rounds[key] = next(turn for turn in range(len(taken) + 1) if turn not in taken)
        for variable in key:
            busy[variable].add(rounds[key])
    return [
        OracleStep(tuple(wire_of[variable] for variable in key), oracle.ising_terms[key])
        for key in sorted(rounds, key=rounds.__getitem__)
    ]
