"""The one circuit that the plans of a sweep share, with parameters for the angles that differ."""

import itertools
import uuid
from collections.abc import Iterator, Sequence

import numpy as np

from qaa_framework._model import PHASE_RULES, Plan
from qaa_framework._problem import Problem, phase_problem
from qaa_framework._support import Floats, InputError
from qaa_framework.circuits._gates import Angle
from qaa_framework.circuits._logical.circuit import LogicalCircuit
from qaa_framework.circuits._logical.phase_rules import flagged_conditions

Layer = tuple[Angle, tuple[Angle, ...]]


class SweepCircuit:
    """Plans that share one circuit. An angle that differs among them becomes a parameter."""

    def __init__(self, problem: Problem, plans: Sequence[Plan], arbitrary_zz: bool) -> None:
        if isinstance(plans, Plan) or not plans:
            raise InputError("There is no list of plans to compile.", "Give at least [plan].")
        if len({_structure_key(problem, plan) for plan in plans}) > 1:
            raise InputError(
                "The plans of a sweep differ in iterations, blocks, start state, penalty, "
                "phase rule or aim.",
                "Compile each such plan by itself.",
            )
        self.problem = phase_problem(problem, plans[0])
        self.plans, self.iterations = plans, plans[0].iterations
        self.logical = LogicalCircuit(problem, plans[0], arbitrary_zz)
        self._parameters: dict[tuple[float, ...], Angle] = {}

    def layers(self) -> Iterator[Layer]:
        """For each iteration: ps, and the theta of each group."""
        layers = map(self._layer, zip(*(plan.layers() for plan in self.plans), strict=True))
        if self.iterations and all(plan.is_constant for plan in self.plans):
            return itertools.repeat(next(layers), self.iterations)
        return layers

    def _layer(self, rows: Sequence[tuple[float, tuple[float, ...]]]) -> Layer:
        ps = self._angle("ps", [ps * self.logical.rule.scale for ps, _ in rows])
        columns = zip(*(thetas for _, thetas in rows), strict=True)
        return ps, tuple(self._angle("theta", column) for column in columns)

    def _angle(self, stem: str, values: Sequence[float]) -> Angle:
        """A number if all plans agree on this angle, and otherwise a Qiskit parameter."""
        from qiskit.circuit import Parameter

        column = tuple(map(float, values))
        if len(set(column)) == 1:
            return column[0]
        if column not in self._parameters:
            name = f"{stem}_{len(self._parameters)}"
            # A fixed id makes the circuit equal to the one that another process compiles.
            self._parameters[column] = Parameter(name, uuid=uuid.uuid5(uuid.NAMESPACE_OID, name))
        return self._parameters[column]

    def values(self, parameters: Sequence[Angle]) -> Floats:
        """A row for each plan, and a column for each of `parameters`."""
        columns = {parameter.name: column for column, parameter in self._parameters.items()}
        table = np.array([columns[parameter.name] for parameter in parameters], dtype=float)
        return table.reshape(len(parameters), len(self.plans)).T


def _structure_key(problem: Problem, plan: Plan) -> tuple[object, ...]:
    """All of a plan that its circuit depends on, apart from the angles."""
    needs_aim = not PHASE_RULES[plan.oracle].is_proportional_to_cost
    has_flags = flagged_conditions(phase_problem(problem, plan), plan)
    aim = plan.aimed_at if needs_aim or has_flags else None
    rule = plan.oracle, plan.unit, plan.slack_qubits, aim, plan.penalty, plan.start
    return plan.iterations, *rule, *plan.groups(problem.qubits)
