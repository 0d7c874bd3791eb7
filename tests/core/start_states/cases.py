"""Small problems, a start of every kind, and a plain state vector that amplifies it."""

import functools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qaa_framework import Constraint, Oracle, Problem
from tests import reference

TERMS = {(): 3, (0,): 2, (1,): -1, (3,): 1, (0, 1): -2, (1, 2): 1, (2, 3): -3}
ONE_OF = Constraint({(0,): 1, (1,): 1, (2,): 1}, 1, 1)
NOT_BOTH = Constraint({(2,): 1, (3,): 1}, upper=1)
PROBLEMS = {
    "free": Problem("free", Oracle(4, TERMS)),
    "maximised": Problem("maximised", Oracle(4, TERMS), sense="max"),
    "group": Problem("group", Oracle(4, TERMS), bit_constraints=[ONE_OF]),
    "both": Problem("both", Oracle(4, TERMS), bit_constraints=[ONE_OF, NOT_BOTH]),
}


def entangling_circuit():
    circuit = QuantumCircuit(4)
    circuit.ry(0.9, 0)
    circuit.u(1.3, 0.4, -0.8, 1)
    circuit.sx(3)
    circuit.barrier()
    circuit.ccx(0, 1, 2)
    circuit.t(2)
    circuit.swap(0, 3)
    circuit.rx(0.7, 2)
    circuit.cry(0.5, 2, 1)
    return circuit


STARTS = {
    "ramp": "ramp:2",
    "near": "near:0111",
    "probabilities": [0.2, 0.7, 0.4, 0.9],
    "circuit": entangling_circuit(),
}


def start_vector(problem, kind, plan):
    """The start's complex amplitudes, from what the user gave. A ramp's angles are the plan's."""
    if kind == "circuit":
        return Statevector(STARTS[kind]).reverse_qargs().data
    if kind != "ramp":
        ones = [1 / 3, 2 / 3, 2 / 3, 2 / 3] if kind == "near" else STARTS[kind]
        return functools.reduce(np.kron, [np.sqrt([1 - one, one]) for one in ones])
    ramp, uniform = plan.start, reference.start_state(problem).reshape((2,) * problem.qubits)
    costs = reference.all_costs(problem)
    if ramp.penalty:
        costs = costs + reference.all_costs(Problem("", ramp.penalty))
    state = uniform
    for step, ps in enumerate(ramp.ps):
        state = state * np.exp(1j * ps * costs).reshape(state.shape)
        for block in ramp.blocks:
            overlap, norm = (
                (uniform * v).sum(block.qubits, keepdims=True) for v in (state, uniform)
            )
            along = uniform * overlap / np.where(norm == 0, 1, norm)
            state = state - (1 - np.exp(1j * block.theta[step])) * along
    return state.ravel()


def amplified(problem, plan, start):
    """The probability of every string after the plan, by its definition."""
    state = start
    for ps, (theta,) in plan.layers():
        state = state * np.exp(1j * reference._phases(problem, plan, ps)[0])
        state = state - (1 - np.exp(1j * theta)) * np.vdot(start, state) * start
    return abs(state) ** 2


def by_string(problem, probabilities):
    return dict(zip(reference.all_strings(problem.qubits), probabilities, strict=True))
