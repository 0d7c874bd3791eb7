"""A plan's logical circuit: state preparation, then the oracle and diffusion of each iteration."""

from collections.abc import Sequence

from qaa_framework._model import Plan, StartState, check_start, implementation_of
from qaa_framework._problem import Problem, phase_problem
from qaa_framework.circuits._gates import Angle
from qaa_framework.circuits._logical.operations import (
    MultiControlledPhase,
    Operation,
    conjugate,
    inverse,
    two_qubit_gates,
)
from qaa_framework.circuits._logical.phase_rules import (
    RULE_CIRCUITS,
    is_unconstrained_cost_from_plus,
    single_marked_string,
)
from qaa_framework.circuits._logical.start_state import prepare_given_state, prepare_start_state


class LogicalCircuit:
    """The parts of a plan's circuit, as lists of operations for no device in particular.

    The wires are the variables, then any sign and slack qubits, and then the work qubits.
    `arbitrary_zz` only affects the choice among equivalent oracles.
    """

    def __init__(self, problem: Problem, plan: Plan, arbitrary_zz: bool) -> None:
        check_start(plan.start, problem.search_domain)
        problem = phase_problem(problem, plan)
        build_rule = implementation_of(plan.oracle, RULE_CIRCUITS, "circuit builder")
        self.rule = rule = build_rule(problem, plan, arbitrary_zz)
        self.variables, self.arbitrary_zz = problem.qubits, arbitrary_zz
        self.is_unconstrained_cost_from_plus = is_unconstrained_cost_from_plus(problem, plan)
        self.has_single_marked_string = single_marked_string(problem, plan) is not None
        self.blocks = plan.groups(rule.searched)
        if plan.start is None:
            domain = problem.search_domain
            self._starts = [prepare_start_state(domain, block) for block in self.blocks]
            self.prepare = prepare_start_state(domain, range(rule.searched))
        else:
            self.prepare = _preparation(problem, plan.start, arbitrary_zz)
            self._starts = [self.prepare]
        # What the frame does to qubits that are never measured need not be undone.
        self.finish = inverse([gate for gate in rule.frame if gate.wires[-1] < self.variables])

    def reflect(self, thetas: Sequence[Angle]) -> list[Operation]:
        """The diffusion. Each block is unprepared, given its theta on 0...0, and prepared again."""
        return [
            operation
            for block, start, theta in zip(self.blocks, self._starts, thetas, strict=True)
            for operation in conjugate(inverse(start), [MultiControlledPhase(block, theta)])
        ]

    def reflection_gates(self) -> int:
        """The two-qubit gates of `reflect` on an all-to-all device, without listing them."""
        prepared = sum(two_qubit_gates(step, self.arbitrary_zz) for s in self._starts for step in s)
        phases = (MultiControlledPhase(block, 1.0) for block in self.blocks)
        return 2 * prepared + sum(two_qubit_gates(phase, self.arbitrary_zz) for phase in phases)

    def iteration(self, ps: float, thetas: Sequence[float]) -> list[Operation]:
        return self.rule.oracle(ps * self.rule.scale) + self.reflect(thetas)


def _preparation(problem: Problem, start: StartState, arbitrary_zz: bool) -> list[Operation]:
    """The operations that take 0...0 to the start state. They use no work qubit."""
    if not isinstance(start, Plan):
        return prepare_given_state(start)
    inner = LogicalCircuit(problem, start, arbitrary_zz)
    layers = [operation for layer in start.layers() for operation in inner.iteration(*layer)]
    return inner.prepare + layers + inner.finish
