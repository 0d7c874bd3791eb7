"""A plan as one logical circuit: prepare, then so many times the oracle and the reflection."""

from collections.abc import Sequence

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework.circuits._gates import Angle
from qaa_framework.circuits._operations import Operation, Phase, around, inverse
from qaa_framework.circuits._rules import RULES, lone_pattern
from qaa_framework.circuits._start import preparation


class LogicalCircuit:
    """Its wires are the variables, any sign and slack qubits, and then work qubits.

    It is for no device, though `arbitrary_zz` sways the choice among equivalent oracles.
    """

    def __init__(self, problem: Problem, plan: Plan, arbitrary_zz: bool) -> None:
        self.rule = rule = RULES[plan.oracle](problem, plan, arbitrary_zz)
        self.variables, self.arbitrary_zz = problem.qubits, arbitrary_zz
        self.is_plain = plan.oracle == "cost" and problem.search_domain.is_unconstrained
        self.has_lone_pattern = lone_pattern(problem, plan) is not None
        self.blocks = plan.groups(rule.searched)
        self._starts = [preparation(problem.search_domain, block) for block in self.blocks]
        self.prepare = preparation(problem.search_domain, range(rule.searched))
        # What the frame does to qubits that are never measured need not be undone.
        self.finish = inverse([gate for gate in rule.frame if gate.wires[-1] < self.variables])

    def reflect(self, thetas: Sequence[Angle]) -> list[Operation]:
        """For each block: undo its start state, turn 0...0 by its theta, and prepare it again."""
        return [
            operation
            for block, start, theta in zip(self.blocks, self._starts, thetas, strict=True)
            for operation in around(inverse(start), [Phase(block, theta)])
        ]

    def iteration(self, ps: float, thetas: Sequence[float]) -> list[Operation]:
        return self.rule.oracle(ps * self.rule.scale) + self.reflect(thetas)
