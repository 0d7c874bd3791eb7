"""Builds a plan's oracle and diffusion from adders."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from qaa_framework._model import Condition, Oracle, Plan, implementation_of
from qaa_framework._problem import Problem
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import InputError
from qaa_framework.circuits._adders.arithmetic import (
    Computed,
    add,
    all_of,
    count_ones,
    flip_if_greater,
    gate,
    undo,
    within,
)
from qaa_framework.circuits._adders.terms import (
    GROUP_SIZE,
    TermGroup,
    by_binary_digits,
    by_equal_weights,
    signed_powers,
)
from qaa_framework.circuits._gates import Gate
from qaa_framework.circuits._logical.start_state import prepare_start_state


class AdderCircuit:
    """The parts of a plan's circuit. The wires after the variables are 0 between the parts."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        if plan.blocks or plan.start is not None:
            feature = "block diffusion" if plan.blocks else "start state but the uniform one"
            raise InputError(
                f"The circuits that are made of adders have no {feature}.",
                "Use a plan without it, or the ordinary circuit.",
            )
        self._problem = problem
        self._plan = plan
        self._build_oracle = implementation_of(plan.oracle, _ORACLES, "adder circuit")
        start = prepare_start_state(problem.search_domain, range(problem.qubits))
        self.prepare = [each for each in start if isinstance(each, Gate)]
        assert len(self.prepare) == len(start)  # the uniform start has only plain gates

    def oracle(self, ps: float) -> list[Gate]:
        return self._build_oracle(self._problem, self._plan, ps)

    def diffusion(self, theta: float) -> list[Gate]:
        wires = range(self._problem.qubits)
        to_ones = undo(self.prepare) + [gate("x", wire) for wire in wires]
        return within(to_ones, _phase_on_ones(wires, theta, len(wires)))


def _threshold_oracle(problem: Problem, plan: Plan, ps: float) -> list[Gate]:
    """The phase ps on each feasible string that is at least as good as the target."""
    conditions = [*problem.search_domain.conditions, _is_good_enough(problem, plan)]
    flags = _flags(conditions, problem.qubits)
    return within(flags.gates, _phase_on_ones(flags.wires, ps, flags.free))


def _is_good_enough(problem: Problem, plan: Plan) -> Condition:
    """The condition, in whole units, that a cost is at least as good as the plan's target."""
    assert plan.aimed_at is not None  # `Plan` refuses a threshold without one
    rounding = SearchSpace(problem.oracle, problem.search_domain).in_units(plan.unit)[0]
    sign = problem.sense_sign
    if plan.unit is None:
        gap = sign * (plan.aimed_at - rounding.origin) + problem.oracle.resolution
        bound = sign * math.floor(gap / rounding.unit)
    else:
        bound = rounding.nearest(plan.aimed_at)
    least, most = _extremes(rounding.whole)
    ends = (least, bound) if sign == 1 else (bound, most)
    return Condition(rounding.whole, *ends, "")


def _extremes(form: Oracle) -> tuple[int, int]:
    """The sums of the negative and of the positive coefficients, which no value passes."""
    values = [int(value) for value in (*form.terms.values(), *form.patterns.values())]
    return sum(min(value, 0) for value in values), sum(max(value, 0) for value in values)


def _cost_oracle(problem: Problem, plan: Plan, ps: float) -> list[Gate]:
    """The phase ps C. An infeasible string gets the phase opposite the target's."""
    cost = by_equal_weights(problem.oracle)
    step = Fraction(ps) * cost.unit
    if not problem.search_domain.conditions:
        return _cost_phases(cost.groups, step, None, problem.qubits)
    if plan.aimed_at is None:
        raise InputError(
            "Infeasible strings get the phase opposite the target's, and the plan has no target.",
            "Give it one.",
        )
    flags = _flags(problem.search_domain.conditions, problem.qubits)
    feasible = all_of(flags.wires, flags.free)
    gap = cost.unit * cost.offset + Fraction(problem.oracle.offset) - Fraction(plan.aimed_at)
    phases = _cost_phases(cost.groups, step, feasible.wires[0], feasible.free)
    phases.append(Gate("p", feasible.wires, ps * float(gap) - math.pi))
    return within([*flags.gates, *feasible.gates], phases)


_ORACLES: dict[str, Callable[[Problem, Plan, float], list[Gate]]] = {
    "cost": _cost_oracle,
    "threshold": _threshold_oracle,
}


def _phase_on_ones(wires: Sequence[int], angle: float, free: int) -> list[Gate]:
    product = all_of(wires, free)
    return within(product.gates, [Gate("p", product.wires, float(angle))])


def _count(group: TermGroup, free: int) -> Computed:
    """Put each term of a group on a wire, and count the ones."""
    wires = tuple(range(free, free + len(group.terms)))
    free += len(wires)
    pairs = zip(group.terms, wires, strict=True)
    gates = [each for term, wire in pairs for each in term.flip(wire, free)]
    count = count_ones(wires, free)
    return Computed([*gates, *count.gates], count.wires, count.free)


def _cost_phases(
    groups: Sequence[TermGroup], step: Fraction, control: int | None, free: int
) -> list[Gate]:
    """The phase `step` times the groups' sum, where `control` is 1 or everywhere if it is None.

    Each bit of a group's count is given one rotation, however many terms the group has.
    """
    gates = []
    for batch in _batches(groups):
        compute: list[Gate] = []
        rotations = []
        next_free = free
        for group in batch:
            count = _count(group, next_free)
            compute += count.gates
            next_free = count.free
            for place, wire in enumerate(count.wires):
                bit = all_of([wire] if control is None else [control, wire], next_free)
                compute += bit.gates
                next_free = bit.free
                rotations.append(Gate("p", bit.wires, float(step * (group.weight << place))))
        gates += within(compute, rotations)
    return gates


def _batches(groups: Sequence[TermGroup]) -> Iterator[list[TermGroup]]:
    """Join small groups up to the size of a full one, so that their rotations run together."""
    batch: list[TermGroup] = []
    size = 0
    for group in groups:
        if size + len(group.terms) > GROUP_SIZE:
            yield batch
            batch = []
            size = 0
        batch.append(group)
        size += len(group.terms)
    yield batch


def _flags(conditions: Sequence[Condition], free: int) -> Computed:
    """A wire for each condition, which is 1 where it holds.

    Each sum stays in its register until the flags are undone. Clearing it sooner would save
    qubits, and double the Toffolis.
    """
    gates: list[Gate] = []
    flags = []
    for form, lower, upper, _ in conditions:
        flag = free
        weighted = by_binary_digits(form)
        total, offset = _add_up(weighted.groups, flag + 1)
        offset += weighted.offset
        free = total.free
        gates += total.gates
        # A sum is within its bounds if it exceeds exactly one of lower - 1 and upper.
        least, most = _extremes(form)
        below = math.ceil(lower / weighted.unit) - offset - 1 if lower > least else -1
        above = max(math.floor(upper / weighted.unit) - offset, below)
        gates += flip_if_greater(total.wires, below, flag, free)
        if upper < most:
            gates += flip_if_greater(total.wires, above, flag, free)
        flags.append(flag)
    return Computed(gates, tuple(flags), free)


def _add_up(groups: Sequence[TermGroup], free: int) -> tuple[Computed, int]:
    """Add the groups into a new register. Their sum is its value plus the number returned.

    A count is added once for each signed power of two in its weight. For a negative power its bits
    are inverted, so that the register only grows and needs no sign.
    """

    def largest_addend(group: TermGroup, power: int) -> int:
        size = len(group.terms)
        return abs(power) * (size if power > 0 else 2 ** size.bit_length() - 1)

    largest = sum(largest_addend(g, power) for g in groups for power in signed_powers(g.weight))
    register = tuple(range(free, free + largest.bit_length()))
    free += len(register)
    gates = []
    reach = offset = 0
    for group in groups:
        count = _count(group, free)
        additions: list[Gate] = []
        for power in signed_powers(group.weight):
            reach += largest_addend(group, power)
            reached = register[abs(power).bit_length() - 1 : reach.bit_length()]
            addition = add(count.wires, reached, count.free)
            if power < 0:
                offset -= largest_addend(group, power)
                addition = within([gate("x", wire) for wire in count.wires], addition)
            additions += addition
        gates += within(count.gates, additions)
    return Computed(gates, register, free), offset
