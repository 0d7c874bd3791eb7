"""The oracle of each phase rule that `Plan` defines."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from qaa_framework._model import Condition, Oracle, PhaseRule, Plan
from qaa_framework._problem import Problem
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import InputError, derived
from qaa_framework.circuits._conditions import bounds, feasibility, in_register, register_size
from qaa_framework.circuits._gates import Angle, Gate
from qaa_framework.circuits._operations import (
    CostPhase,
    Operation,
    Phase,
    around,
    marks,
    phase_where,
)
from qaa_framework.circuits._walk import Walk, best_route

_MODERATE_EXPONENT = 10


class Rule(NamedTuple):
    """``oracle(ps * scale)`` acts on `width` wires, of which the first `searched` are diffused.

    The others start and end in 0. The oracle holds only after the gates of `frame`, which commute
    with the diffusion and keep the start state, so that a circuit need only undo them at its end.
    """

    oracle: Callable[[Angle], list[Operation]]
    searched: int
    width: int
    scale: float = 1.0
    frame: Sequence[Gate] = ()


def lone_pattern(problem: Problem, plan: Plan) -> str | None:
    """The marked string, if it is the whole oracle and the diffusion is over all strings.

    The state then never leaves the plane of that string and the uniform state.
    """
    form = problem.oracle
    is_alone = len(form.patterns) == 1 and form.degree == 0 and len(plan.blocks) <= 1
    is_plain = plan.oracle == "cost" and problem.search_domain.is_unconstrained
    return next(iter(form.patterns)) if is_alone and is_plain else None


def _cost(problem: Problem, plan: Plan, arbitrary_zz: bool) -> Rule:
    (form, scale), qubits = _in_moderate_units(problem.oracle), problem.qubits
    if pattern := lone_pattern(problem, plan):
        # The string is moved to 0...0, which no CX changes, so open networks can be used.
        value, wires = form.patterns[pattern], tuple(range(qubits))
        frame = [Gate("x", (wire,)) for wire in wires if pattern[wire] == "1"]
        return Rule(lambda ps: [Phase(wires, value * ps)], qubits, qubits, scale, frame)
    check = feasibility(problem.search_domain.conditions, qubits, arbitrary_zz).as_one_flag()
    if not check.flags:
        return Rule(lambda ps: [CostPhase(form, ps), *marks(form, ps, {})], qubits, qubits, scale)
    if plan.aimed_at is None:
        raise InputError(
            "Infeasible strings get the phase opposite the target's, and the plan has no target.",
            "Give it one.",
        )
    (flag,), gap = check.flags, _mean_gap(problem.oracle, plan.aimed_at) / scale
    route = best_route(form, arbitrary_zz, 1)

    def oracle(ps: Angle) -> list[Operation]:
        """(1 + Z) (ps (C - T) - pi) / 2, with Z on the flag."""
        phases = [CostPhase(form, ps / 2), *around(route.basis, [Walk(route, flag, -ps)])]
        phases += [Gate("rz", (flag,), math.pi - gap * ps), *marks(form, ps, {flag: 0})]
        return around(check.compute, phases)

    return Rule(oracle, qubits, check.width, scale)


def _symmetric(problem: Problem, plan: Plan, arbitrary_zz: bool) -> Rule:
    costs, aim, unit, step = problem.oracle, _aim(plan), 1.0, 1.0
    if plan.unit is not None:
        rounding = _units(problem).in_units(plan.unit)[0]
        costs, aim, unit = rounding.whole, rounding.nearest(aim), rounding.unit
    elif plan.slack_qubits:
        step = _units(problem).in_units(None)[0].unit
    (form, scale), sign = _in_moderate_units(costs), problem.qubits
    step *= problem.sense_sign / scale
    slack = {sign + 1 + place: step * 2**place for place in range(plan.slack_qubits)}
    gap, searched = _mean_gap(costs, aim) / scale + sum(slack.values()) / 2, sign + 1 + len(slack)
    check = feasibility(problem.search_domain.conditions, searched, arbitrary_zz).as_one_flag()
    stays = _can_stay_in_basis(problem)
    route = best_route(form, arbitrary_zz, math.inf if stays else 1)
    basis, share = () if stays else route.basis, 1 / (1 + len(check.flags))

    def signed(ps: Angle, flags: tuple[int, ...]) -> list[Operation]:
        """Z (pi + ps (C + s - T)) times `share`, with Z on the sign and on `flags`."""
        part = ps * share
        turns: list[Operation] = [Gate("rz", (sign,), -2 * (math.pi * share + gap * part))]
        turns += around(basis, [Walk(route, sign, -2 * part)])
        turns += marks(form, -part, {}) + marks(form, 2 * part, {sign: 0})
        kind = "rzz" if flags else "rz"
        turns += [Gate(kind, (*flags, wire), size * part) for wire, size in slack.items()]
        return around([Gate("cx", (flag, sign)) for flag in flags], turns)

    def oracle(ps: Angle) -> list[Operation]:
        phases = signed(ps, ()) + (signed(ps, check.flags) if check.flags else [])
        return around(check.compute, phases)

    # A slack qubit holds its XOR with the sign, so that its term needs no two-qubit gate.
    frame = [*(route.basis if stays else ()), *(Gate("cx", (sign, wire)) for wire in slack)]
    return Rule(oracle, searched, check.width, unit * scale, frame)


def _threshold(problem: Problem, plan: Plan, arbitrary_zz: bool) -> Rule:
    good, qubits = _good_enough(problem, plan), problem.qubits
    stays = _can_stay_in_basis(problem)
    route = best_route(good.form, arbitrary_zz, math.inf if stays else register_size(good))
    check = feasibility(problem.search_domain.conditions, qubits, arbitrary_zz)
    check = check.then(in_register(good, check.width, route, () if stays else route.basis))

    def oracle(ps: Angle) -> list[Operation]:
        return around(check.compute, phase_where(dict.fromkeys(check.flags, 0), ps))

    return Rule(oracle, qubits, check.width, frame=route.basis if stays else ())


RULES: dict[PhaseRule, Callable[[Problem, Plan, bool], Rule]] = {
    "cost": _cost,
    "symmetric": _symmetric,
    "threshold": _threshold,
}


def _good_enough(problem: Problem, plan: Plan) -> Condition:
    rounding, aim = _units(problem).in_units(plan.unit)[0], _aim(plan)
    place, margin = (aim - rounding.origin) / rounding.unit, problem.oracle.resolution
    if plan.unit is not None:
        place, margin = rounding.nearest(aim), 0.0
    low, high = bounds(rounding.whole)
    if problem.sense == "min":
        return Condition(rounding.whole, low, math.floor(place + margin / rounding.unit), "")
    return Condition(rounding.whole, math.ceil(place - margin / rounding.unit), high, "")


def _aim(plan: Plan) -> float:
    assert plan.aimed_at is not None  # `Plan` refuses these rules without one
    return plan.aimed_at


@derived
def _units(problem: Problem) -> SearchSpace:
    """For rounding alone, which a blind problem allows though it has no space of its own."""
    return SearchSpace(problem.oracle, problem.search_domain)


def _can_stay_in_basis(problem: Problem) -> bool:
    """CX gates only reorder the uniform state, but constraints and marks need the true bits."""
    return problem.search_domain.is_unconstrained and not problem.oracle.patterns


def _mean_gap(form: Oracle, aim: float) -> float:
    """The mean of the terms less `aim`, with nothing lost to a large constant."""
    return math.fsum([-aim, *(math.ldexp(value, -len(key)) for key, value in form.terms.items())])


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
