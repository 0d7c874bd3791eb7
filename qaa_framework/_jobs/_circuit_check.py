"""Checks by state-vector simulation that a recompiled circuit still computes its recorded plans."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qaa_framework._jobs._batch import BatchProgram, problem_at
from qaa_framework._jobs._sweep import Sweep
from qaa_framework._model import PHASE_RULES, Plan, StartState, StringCosts
from qaa_framework._problem import Problem, phase_problem, search_space
from qaa_framework._support import Bits, Floats, from_indices, to_strings
from qaa_framework.backends import Job
from qaa_framework.circuits import Program

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_NOT_GATES = ("measure", "barrier", "delay")
# Larger circuits are left unchecked, so that resuming stays quick. Both limits are judgements.
_MAX_QUBITS = 20
_MAX_AMPLITUDE_UPDATES = 2e9
# The allowed sum of absolute differences in probability. It is a judgement, meant to lie far above
# rounding error and far below the effect of a wrong gate.
_TOLERANCE = 1e-6
# `Readout.decode` takes whole counts, so probabilities are scaled by this and rounded.
_COUNT_SCALE = 2**50


def computes_plans(program: Program, sweep: Sweep, points: Sequence[int]) -> bool | None:
    """Whether the circuit gives the planned probabilities at up to three of the `points`.

    The simulation has no noise. The answer is None if the circuit cannot be simulated.
    """
    from qiskit.exceptions import QiskitError

    # Off the middle, where a sweep often passes through an angle of zero.
    for point in {points[0], points[len(points) // 3], points[-1]}:
        own, row = (
            (program.parts[point], 0) if isinstance(program, BatchProgram) else (program, point)
        )
        measured = Job(own.circuit, own.values, 0, 0, "").measured
        try:
            raw = _measured_probabilities(own.circuit.assign_parameters(own.values[row]), measured)
        except QiskitError:
            return None
        if raw is None:
            return None
        strings = to_strings(from_indices(np.arange(len(raw)), len(measured)))
        counts = dict(
            zip(strings, np.rint(raw * _COUNT_SCALE).astype(np.int64).tolist(), strict=True)
        )
        difference = planned_probabilities(problem_at(sweep, point), sweep.plans[point])
        for bits, count in own.readout.decode(counts).items():
            difference[int(bits, 2)] -= count / _COUNT_SCALE
        if np.abs(difference).sum() > _TOLERANCE:
            return False
    return True


def _measured_probabilities(circuit: QuantumCircuit, measured: Sequence[int]) -> Floats | None:
    """The probabilities of the classical bits, in string order, simulating only qubits in use."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector

    steps = [
        (step.operation, [circuit.find_bit(qubit).index for qubit in step.qubits])
        for step in circuit.data
        if step.name not in _NOT_GATES
    ]
    used = sorted({*measured, *(qubit for _, qubits in steps for qubit in qubits)})
    if len(used) > _MAX_QUBITS or len(steps) * 2 ** len(used) > _MAX_AMPLITUDE_UPDATES:
        return None
    compact = QuantumCircuit(len(used))
    for operation, qubits in steps:
        compact.append(operation, [used.index(qubit) for qubit in qubits])
    return np.asarray(Statevector(compact).probabilities([used.index(q) for q in measured[::-1]]))


def planned_probabilities(problem: Problem, plan: Plan) -> Floats:
    """The probability of every string, in rising order, after running the plan.

    It applies the definition of a plan to a full state vector. It uses no circuit and no simulation
    engine, so that it can check either.
    """
    problem = phase_problem(problem, plan)
    width, domain = problem.qubits, problem.search_domain
    bits = from_indices(np.arange(2**width), width)
    shape = (*(2,) * width, -1)  # the last axis is that of the sign and slack qubits
    offsets, unit = _cost_offsets(problem, plan, bits)
    strings = StringCosts(
        offsets[:, None],
        domain.is_feasible(bits)[:, None],
        problem.sense_sign * offsets[:, None] <= problem.oracle.resolution,
        problem.sense_sign * unit * np.arange(2**plan.slack_qubits),
    )
    phases = PHASE_RULES[plan.oracle].phases
    start = _start_sizes(problem, plan.start, bits)[:, None]
    start = np.broadcast_to(start, phases(0.0, strings).shape).reshape(shape)
    state = start / np.sqrt((start**2).sum() + 0j)
    for ps, thetas in plan.layers():
        state = state * np.exp(1j * phases(ps, strings)).reshape(shape)
        for group, theta in zip(plan.groups(width), thetas, strict=True):
            # Diffusion turns the part of the state that lies along the start state by theta.
            axes = (*group, width)
            overlap, norm = ((start * each).sum(axes, keepdims=True) for each in (state, start))
            state -= (1 - np.exp(1j * theta)) * start * overlap / np.where(norm > 0, norm, 1)
    return np.asarray((np.abs(state) ** 2).sum(axis=-1).ravel())


def _start_sizes(problem: Problem, start: StartState | None, bits: Bits) -> Floats:
    """The sizes of the start state's amplitudes, not normalised.

    Their phases commute with the oracle, and so change no probability. The uniform start obeys the
    domain's groups, and leaves its other conditions to the oracle.
    """
    if isinstance(start, Plan):
        return np.sqrt(planned_probabilities(problem, start))
    if start is not None:
        return np.sqrt(start.distribution())
    return replace(problem.search_domain, conditions=()).is_feasible(bits).astype(float)


def _cost_offsets(problem: Problem, plan: Plan, bits: Bits) -> tuple[Floats, float]:
    """Each string's cost, rounded as in the circuit, less the cost that the plan aims at.

    The second value is the cost of one step of the slack register.
    """
    reference = problem.oracle.offset if plan.aimed_at is None else plan.aimed_at
    if plan.unit is None:
        unit = search_space(problem).in_units(None)[0].unit if plan.slack_qubits else 0.0
        return problem.oracle.evaluate(bits) - reference, unit
    rounding = search_space(problem).in_units(plan.unit)[0]
    return (
        rounding.whole.evaluate(bits) - rounding.nearest(reference)
    ) * rounding.unit, rounding.unit
