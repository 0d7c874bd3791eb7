"""Checks that a circuit which compiled differently still computes its recorded plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qaa_framework._jobs._sweep import Sweep
from qaa_framework._model import Plan
from qaa_framework._problem import Problem, search_space
from qaa_framework._support import Bits, Floats, from_indices, to_strings
from qaa_framework.backends import Job
from qaa_framework.circuits import Program

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_IDLE = ("measure", "barrier", "delay")
_MOST_QUBITS = 20
_MOST_AMPLITUDE_UPDATES = 2e9
_TOLERANCE = 1e-6
_GRAIN = 2**50


def computes_plans(program: Program, sweep: Sweep, points: Sequence[int]) -> bool | None:
    """Simulate three of the points without noise. None if the circuit cannot be simulated."""
    from qiskit.exceptions import QiskitError

    measured = Job(program.circuit, program.values, 0, 0, "").measured
    # Off the middle, where a sweep often passes through an angle of zero.
    for point in {points[0], points[len(points) // 3], points[-1]}:
        try:
            raw = _measured(program.circuit.assign_parameters(program.values[point]), measured)
        except QiskitError:
            return None
        if raw is None:
            return None
        strings = to_strings(from_indices(np.arange(len(raw)), len(measured)))
        tallies = dict(zip(strings, np.rint(raw * _GRAIN).astype(np.int64).tolist(), strict=True))
        difference = planned_probabilities(sweep.problem, sweep.plans[point])
        for bits, tally in program.readout.decode(tallies).items():
            difference[int(bits, 2)] -= tally / _GRAIN
        if np.abs(difference).sum() > _TOLERANCE:
            return False
    return True


def _measured(circuit: QuantumCircuit, measured: Sequence[int]) -> Floats | None:
    """The probabilities of the classical bits, in string order, simulating only qubits in use."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector

    steps = [
        (step.operation, [circuit.find_bit(qubit).index for qubit in step.qubits])
        for step in circuit.data
        if step.name not in _IDLE
    ]
    used = sorted({*measured, *(qubit for _, qubits in steps for qubit in qubits)})
    if len(used) > _MOST_QUBITS or len(steps) * 2 ** len(used) > _MOST_AMPLITUDE_UPDATES:
        return None
    compact = QuantumCircuit(len(used))
    for operation, qubits in steps:
        compact.append(operation, [used.index(qubit) for qubit in qubits])
    return np.asarray(Statevector(compact).probabilities([used.index(q) for q in measured[::-1]]))


def planned_probabilities(problem: Problem, plan: Plan) -> Floats:
    """Of every string in order, from the definition of a plan: no circuit and no engine."""
    width, domain = problem.qubits, problem.search_domain
    bits = from_indices(np.arange(2**width), width)
    shape = (*(2,) * width, -1)  # the last axis is that of the sign and slack qubits
    is_feasible = domain.is_feasible(bits).reshape(shape)
    start = replace(domain, conditions=()).is_feasible(bits).reshape(shape)
    gaps, unit = _gaps(problem, plan, bits)
    gaps, worse = gaps.reshape(shape), problem.sense_sign
    if plan.oracle == "symmetric":
        gaps = np.tile(gaps + worse * unit * np.arange(2**plan.slack_qubits), 2)
    signs = np.repeat([1, -1], gaps.shape[-1] // 2)
    start = np.broadcast_to(start, gaps.shape)
    state = start / np.sqrt(start.sum() + 0j)
    for ps, thetas in plan.layers():
        if plan.oracle == "threshold":
            phases = ps * ((worse * gaps <= problem.oracle.resolution) & is_feasible)
        elif plan.oracle == "symmetric":
            phases = signs * (np.pi + ps * gaps) * is_feasible
        else:
            phases = np.where(is_feasible, ps * gaps, np.pi)
        state = state * np.exp(1j * phases)
        for group, theta in zip(plan.groups(width), thetas, strict=True):
            total, size = (each.sum((*group, width), keepdims=True) for each in (state, start))
            state -= (1 - np.exp(1j * theta)) * start * total / np.maximum(size, 1)
    return np.asarray((np.abs(state) ** 2).sum(axis=-1).ravel())


def _gaps(problem: Problem, plan: Plan, bits: Bits) -> tuple[Floats, float]:
    """Each cost as the circuit computes it, less the one aimed at; and the unit of the slack."""
    aim = problem.oracle.offset if plan.aimed_at is None else plan.aimed_at
    if plan.unit is None:
        unit = search_space(problem).in_units(None)[0].unit if plan.slack_qubits else 0.0
        return problem.oracle.evaluate(bits) - aim, unit
    rounding = search_space(problem).in_units(plan.unit)[0]
    return (rounding.whole.evaluate(bits) - rounding.nearest(aim)) * rounding.unit, rounding.unit
