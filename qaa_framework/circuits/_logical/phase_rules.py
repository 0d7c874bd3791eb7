"""Builds the oracle circuit of each phase rule: cost, symmetric and threshold."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qaa_framework._model import PHASE_RULES, Condition, Oracle, Plan
from qaa_framework._problem import Problem
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import InputError, cached_per_object
from qaa_framework.circuits._gates import Angle, Gate
from qaa_framework.circuits._logical.comparators import (
    compare_in_register,
    feasibility_circuit,
    register_size,
    value_bounds,
)
from qaa_framework.circuits._logical.operations import (
    CostPhase,
    MultiControlledPhase,
    Operation,
    conjugate,
    marked_string_phases,
    phase_where,
)
from qaa_framework.circuits._logical.signed_cost_phase import SignedCostPhase, best_term_order
from qaa_framework.circuits._logical.start_state import starts_in_plus_state

# A cost is rescaled if its largest coefficient is more than about 2^10 times from 1. This is a
# judgement: it leaves ordinary costs as they are, and is far from where Qiskit goes wrong.
_MODERATE_EXPONENT = 10


class RuleCircuit(NamedTuple):
    """The oracle of one phase rule, and the wires that it needs.

    ``oracle(ps * scale)`` acts on `width` wires. The first `searched` of them are diffused, and the
    others start and end in 0.

    `frame` is a change of basis, and the oracle is written in the new basis. Those gates commute
    with the diffusion and leave the start state unchanged, so a circuit need only undo them at its
    end.
    """

    oracle: Callable[[Angle], list[Operation]]
    searched: int
    width: int
    scale: float = 1.0
    frame: Sequence[Gate] = ()


def is_unconstrained_cost_from_plus(problem: Problem, plan: Plan) -> bool:
    """Whether the oracle is exp(i ps C) with no flag, and the start state is |+> on every qubit."""
    domain = problem.search_domain
    is_cost = PHASE_RULES[plan.oracle].is_proportional_to_cost
    return is_cost and not domain.conditions and starts_in_plus_state(domain, plan)


def flagged_conditions(problem: Problem, plan: Plan) -> tuple[Condition, ...]:
    """The constraints that the oracle must compute, because the start state may break them."""
    domain = problem.search_domain
    keeps_groups = plan.start is None or isinstance(plan.start, Plan)
    return (domain if keeps_groups else domain.without_groups()).conditions


def single_marked_string(problem: Problem, plan: Plan) -> str | None:
    """The marked string, if it is the whole oracle and the diffusion is over all strings.

    The state then never leaves the plane of that string and the uniform state.
    """
    form = problem.oracle
    is_alone = len(form.patterns) == 1 and form.degree == 0 and len(plan.blocks) <= 1
    if is_alone and is_unconstrained_cost_from_plus(problem, plan):
        return next(iter(form.patterns))
    return None


def _cost_rule(problem: Problem, plan: Plan, arbitrary_zz: bool) -> RuleCircuit:
    """The oracle exp(i ps C). An infeasible string gets the phase opposite the target's."""
    (form, scale), qubits = _in_moderate_units(problem.oracle), problem.qubits
    if pattern := single_marked_string(problem, plan):
        # The string is moved to 0...0, which no CX changes, so open networks can be used.
        value, wires = form.patterns[pattern], tuple(range(qubits))
        frame = [Gate("x", (wire,)) for wire in wires if pattern[wire] == "1"]
        return RuleCircuit(
            lambda ps: [MultiControlledPhase(wires, value * ps)], qubits, qubits, scale, frame
        )
    conditions = flagged_conditions(problem, plan)
    check = feasibility_circuit(conditions, qubits, arbitrary_zz).as_one_flag()
    if not check.flags:
        return RuleCircuit(
            lambda ps: [CostPhase(form, ps), *marked_string_phases(form, ps, {})],
            qubits,
            qubits,
            scale,
        )
    if plan.aimed_at is None:
        raise InputError(
            "Infeasible strings get the phase opposite the target's, and the plan has no target.",
            "Give it one.",
        )
    (flag,), gap = check.flags, _mean_gap(problem.oracle, plan.aimed_at) / scale
    term_order = best_term_order(form, arbitrary_zz, 1)

    def oracle(ps: Angle) -> list[Operation]:
        """The phase (1 + Z) (ps (C - T) - pi) / 2, with Z on the flag and T the target."""
        phases = [
            CostPhase(form, ps / 2),
            *conjugate(term_order.basis, [SignedCostPhase(term_order, flag, -ps)]),
        ]
        phases += [
            Gate("rz", (flag,), math.pi - gap * ps),
            *marked_string_phases(form, ps, {flag: 0}),
        ]
        return conjugate(check.compute, phases)

    return RuleCircuit(oracle, qubits, check.width, scale)


def _symmetric_rule(problem: Problem, plan: Plan, arbitrary_zz: bool) -> RuleCircuit:
    """The oracle whose phase is pi + ps (C + s - T), negated where a sign qubit is 1.

    T is the target, and s the value of the slack qubits.
    """
    # 1. Choose the units of the costs, and the value of one step of slack.
    costs, target, unit, step = problem.oracle, _target_cost(plan), 1.0, 1.0
    if plan.unit is not None:
        rounding = _rounding_space(problem).in_units(plan.unit)[0]
        costs, target, unit = rounding.whole, rounding.nearest(target), rounding.unit
    elif plan.slack_qubits:
        step = _rounding_space(problem).in_units(None)[0].unit
    (form, scale), sign = _in_moderate_units(costs), problem.qubits
    step *= problem.sense_sign / scale
    # 2. Lay out the wires: the variables, the sign, the slack, and then the feasibility flag.
    slack = {sign + 1 + place: step * 2**place for place in range(plan.slack_qubits)}
    gap = _mean_gap(costs, target) / scale + sum(slack.values()) / 2
    searched = sign + 1 + len(slack)
    conditions = problem.search_domain.conditions
    check = feasibility_circuit(conditions, searched, arbitrary_zz).as_one_flag()
    keeps_basis = _can_keep_basis_change(problem, plan)
    term_order = best_term_order(form, arbitrary_zz, math.inf if keeps_basis else 1)
    basis, fraction = () if keeps_basis else term_order.basis, 1 / (1 + len(check.flags))

    # 3. With a flag, the phase is applied in two halves. The second also has Z on the flag, so
    # the halves add up for a feasible string and cancel for an infeasible one.
    def signed(ps: Angle, flags: tuple[int, ...]) -> list[Operation]:
        """The phase `fraction` Z (pi + ps (C + s - T)), with Z on the sign and on `flags`."""
        part = ps * fraction
        rotations: list[Operation] = [Gate("rz", (sign,), -2 * (math.pi * fraction + gap * part))]
        rotations += conjugate(basis, [SignedCostPhase(term_order, sign, -2 * part)])
        rotations += marked_string_phases(form, -part, {})
        rotations += marked_string_phases(form, 2 * part, {sign: 0})
        kind = "rzz" if flags else "rz"
        rotations += [Gate(kind, (*flags, wire), size * part) for wire, size in slack.items()]
        return conjugate([Gate("cx", (flag, sign)) for flag in flags], rotations)

    def oracle(ps: Angle) -> list[Operation]:
        phases = signed(ps, ()) + (signed(ps, check.flags) if check.flags else [])
        return conjugate(check.compute, phases)

    # A slack qubit holds its XOR with the sign, so that its term needs no two-qubit gate.
    frame = [
        *(term_order.basis if keeps_basis else ()),
        *(Gate("cx", (sign, wire)) for wire in slack),
    ]
    return RuleCircuit(oracle, searched, check.width, unit * scale, frame)


def _threshold_rule(problem: Problem, plan: Plan, arbitrary_zz: bool) -> RuleCircuit:
    """The oracle that gives the phase ps to each feasible string at least as good as the target."""
    threshold, qubits = _threshold_condition(problem, plan), problem.qubits
    keeps_basis = _can_keep_basis_change(problem, plan)
    term_order = best_term_order(
        threshold.form, arbitrary_zz, math.inf if keeps_basis else register_size(threshold)
    )
    check = feasibility_circuit(flagged_conditions(problem, plan), qubits, arbitrary_zz)
    check = check.then(
        compare_in_register(
            threshold, check.width, term_order, () if keeps_basis else term_order.basis
        )
    )

    def oracle(ps: Angle) -> list[Operation]:
        return conjugate(check.compute, phase_where(dict.fromkeys(check.flags, 0), ps))

    return RuleCircuit(oracle, qubits, check.width, frame=term_order.basis if keeps_basis else ())


RULE_CIRCUITS: dict[str, Callable[[Problem, Plan, bool], RuleCircuit]] = {
    "cost": _cost_rule,
    "symmetric": _symmetric_rule,
    "threshold": _threshold_rule,
}


def _threshold_condition(problem: Problem, plan: Plan) -> Condition:
    """The condition, in whole units, that a cost is at least as good as the plan's target."""
    rounding, target = _rounding_space(problem).in_units(plan.unit)[0], _target_cost(plan)
    place, margin = (target - rounding.origin) / rounding.unit, problem.oracle.resolution
    if plan.unit is not None:
        place, margin = rounding.nearest(target), 0.0
    low, high = value_bounds(rounding.whole)
    if problem.sense == "min":
        return Condition(rounding.whole, low, math.floor(place + margin / rounding.unit), "")
    return Condition(rounding.whole, math.ceil(place - margin / rounding.unit), high, "")


def _target_cost(plan: Plan) -> float:
    assert plan.aimed_at is not None  # `Plan` refuses these rules without one
    return plan.aimed_at


@cached_per_object
def _rounding_space(problem: Problem) -> SearchSpace:
    """A search space used only to round coefficients, since a blind problem exposes none."""
    return SearchSpace(problem.oracle, problem.search_domain)


def _can_keep_basis_change(problem: Problem, plan: Plan) -> bool:
    """Whether the variables can stay in a term order's basis for the whole circuit.

    The change of basis is made of CX gates, which leave |+> on every qubit unchanged. Constraints
    and marked strings, however, need the true bits.
    """
    domain = problem.search_domain
    return starts_in_plus_state(domain, plan) and not (domain.conditions or problem.oracle.patterns)


def _mean_gap(form: Oracle, target: float) -> float:
    """The mean of the terms over all strings, less `target`, summed without cancellation error.

    This is the constant of the Ising form, so it does not depend on the start state.
    """
    return math.fsum(
        [-target, *(math.ldexp(value, -len(key)) for key, value in form.terms.items())]
    )


def _in_moderate_units(oracle: Oracle) -> tuple[Oracle, float]:
    """The oracle divided by a unit, a power of two, if its coefficients are far from 1.

    Qiskit gets the product of a number and a parameter wrong when either is under about 1e-15.
    """
    terms = {key: value for key, value in oracle.terms.items() if key}
    _, exponent = math.frexp(max(map(abs, [*terms.values(), *oracle.patterns.values(), 0])))
    if abs(exponent) <= _MODERATE_EXPONENT:
        return oracle, 1.0
    unit = math.ldexp(1, exponent)
    patterns = {bits: value / unit for bits, value in oracle.patterns.items()}
    return Oracle(oracle.qubits, {k: value / unit for k, value in terms.items()}, patterns), unit
