"""`Plan`: the phase rule, angles and number of iterations to run, and how they were chosen."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from operator import is_
from typing import Any, Literal, get_args

from qaa_framework._model._constraint import Domain
from qaa_framework._model._oracle import Oracle
from qaa_framework._model._phase_rules import PHASE_RULES, PhaseRule
from qaa_framework._model._start_state import CircuitState, ProductState
from qaa_framework._support import (
    InputError,
    PiMultiple,
    angle_text,
    explains_wrong_types,
    format_number,
    int_if_whole,
    parse_angle,
    parse_number,
    short_list,
    unknown_name,
    whole_number,
)
from qaa_framework.output import Table, Tabulated

Knowledge = Literal["coefficients", "measurements", "spectrum"]
Angles = float | tuple[float, ...]
"""One angle for every iteration, or one for each."""

_KNOWLEDGE_TEXT = {
    "coefficients": "only the coefficients and the target's value",
    "measurements": "counts measured on the device",
    "spectrum": "the spectrum, which already holds the answer: this is no quantum speed-up",
}


@explains_wrong_types
@dataclass(frozen=True)
class Block:
    """A group of qubits with a diffusion of its own."""

    qubits: tuple[int, ...]
    theta: Angles


@explains_wrong_types
@dataclass(frozen=True)
class Plan(Tabulated):
    """`iterations` rounds of the oracle exp(i ps C), each followed by diffusion through `theta`.

    With `blocks`, which must share out all the qubits, each block is diffused through its own
    angle and `theta` is not used. `knowledge` is the most that the strategy used beyond the
    target's value, and `tuning_calls` the oracle calls that it spent on a device or its stand-in.
    `notes` explain the choice; `warnings` are reasons to doubt it. An estimate leads with the
    warnings, and repeats any note that starts with "Forecast:".

    `oracle` is the phase rule, with T the cost that it is `aimed_at`:

    - "cost": a string gets the phase ps C.
    - "symmetric": it gets +/-(pi + ps (C - T)), by a sign qubit that is diffused with the rest.
      `slack_qubits` more hold s = 0, 1, ... and worsen C by s units, so that a window resonates.
    - "threshold": it gets the phase ps, usually pi, if its cost is at least as good as T.

    An infeasible string gets the phase opposite T's; under "threshold", none. With a `unit`, the
    last two rules compute C from coefficients rounded to it, and take the nearest multiple for T.
    `aim` is for a T that is not the target, as when rounding calls for a margin.

    A plan with blocks may have a `penalty`, a polynomial that stands in for the constraints which
    the start state does not enforce. Every string, feasible or not, then gets the phase
    ps (C + penalty), and no constraint is computed. Strings are still judged by the true cost and
    constraints.

    A `start`, from `plugin.start_state`, replaces the uniform superposition. The circuit prepares
    it, and each diffusion undoes that, puts its phase on 0...0, and prepares it again.
    """

    ps: Angles
    theta: Angles
    iterations: int
    _: KW_ONLY
    target: float | None = None
    knowledge: Knowledge = "coefficients"
    strategy: str = "manual"
    blocks: tuple[Block, ...] = ()
    tuning_calls: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    oracle: PhaseRule = "cost"
    unit: float | None = None
    slack_qubits: int = 0
    aim: float | None = None
    penalty: Oracle | None = None
    start: "StartState | None" = None

    def __post_init__(self) -> None:
        if self.knowledge not in get_args(Knowledge):
            raise unknown_name("knowledge", str(self.knowledge), get_args(Knowledge))
        iterations = whole_number("The number of iterations", self.iterations, 0)
        blocks = tuple(self.blocks)
        # Blocks that were given one sequence of angles share one tuple, which is read once.
        given = {id(each): each for each in (self.theta, *(b.theta for b in blocks))}
        thetas = {key: self._parse_angles(angles) for key, angles in given.items()}
        checked = {
            "iterations": iterations,
            "slack_qubits": whole_number("The number of slack qubits", self.slack_qubits, 0),
            **{
                name: parse_number(getattr(self, name))
                for name in ("target", "unit", "aim")
                if getattr(self, name) is not None
            },
            "ps": self._parse_angles(self.ps),
            "theta": thetas[id(self.theta)],
            "blocks": tuple(_with_theta(block, thetas[id(block.theta)]) for block in blocks),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_rule()
        _check_start_kind(self.start)
        if self.start is not None and self.blocks:
            raise InputError(
                "Block diffusion cannot reflect about a start state.", "Leave out one of the two."
            )

    def _check_rule(self) -> None:
        """Refuse an unknown phase rule, and any setting that the rule would ignore."""
        if self.oracle not in tuple(PHASE_RULES):
            raise unknown_name("oracle", str(self.oracle), tuple(PHASE_RULES))
        rule = PHASE_RULES[self.oracle]
        for name in ("unit", "slack_qubits", "aim", "blocks", "penalty", "start"):
            if name not in rule.settings and getattr(self, name) != getattr(Plan, name):
                raise InputError(f"The {self.oracle} oracle takes no {name}.", "Leave that out.")
        if not rule.is_proportional_to_cost and self.aimed_at is None:
            raise InputError(f"The {self.oracle} oracle needs a target.", "Give the plan one.")
        if self.unit is not None and self.unit <= 0:
            raise InputError(f"The unit cannot be {self.unit:g}.", "Give a positive number.")
        if self.penalty is not None and not (isinstance(self.penalty, Oracle) and self.blocks):
            raise InputError(
                "A penalty must be an Oracle, in a plan with blocks.",
                "Give both. One block may hold all the qubits.",
            )

    @property
    def aimed_at(self) -> float | None:
        """The cost that the phase rule is built around."""
        return self.target if self.aim is None else self.aim

    @property
    def oracle_calls(self) -> int:
        """The calls of one shot, with those of the 2k + 1 preparations of a start like a ramp."""
        layers = self.start.iterations if isinstance(self.start, Plan) else 0
        return self.iterations + (2 * self.iterations + 1) * layers

    def _parse_angles(self, angles: Any) -> Angles:
        """Read one angle for all iterations, or a sequence with one for each."""
        if isinstance(angles, str) or not getattr(angles, "ndim", isinstance(angles, Sequence)):
            return parse_angle(angles)
        if len(angles) != self.iterations:
            raise InputError(
                f"There are {len(angles)} angles for {self.iterations} iterations.",
                "Give one angle, or one for each iteration.",
            )
        parsed = tuple(map(parse_angle, angles))
        return angles if type(angles) is tuple and all(map(is_, parsed, angles)) else parsed

    @property
    def is_constant(self) -> bool:
        """Whether every iteration is the same."""
        thetas = [block.theta for block in self.blocks] or [self.theta]
        return not any(isinstance(angles, tuple) for angles in (self.ps, *thetas))

    def groups(self, qubits: int) -> list[tuple[int, ...]]:
        """The qubits of each diffusion; a single group unless there are blocks."""
        groups = [block.qubits for block in self.blocks] or [tuple(range(qubits))]
        if sorted(qubit for group in groups for qubit in group) != list(range(qubits)):
            raise InputError(
                f"The blocks do not share out the {qubits} qubits.", "Put each in one block."
            )
        return groups

    def layers(self) -> Iterator[tuple[float, tuple[float, ...]]]:
        """Yield, for each iteration, its ps and the theta of each of the `groups`."""
        thetas = [block.theta for block in self.blocks] or [self.theta]
        steps = zip(*(self._each(angles) for angles in thetas), strict=True)
        yield from zip(self._each(self.ps), steps, strict=True)

    def _each(self, angles: Angles) -> Iterable[float]:
        return angles if isinstance(angles, tuple) else (angles for _ in range(self.iterations))

    def tables(self) -> list[Table]:
        return [_plan_table(self)]

    def to_dict(self) -> dict[str, Any]:
        blocks = [{"qubits": list(b.qubits), "theta": _json_value(b.theta)} for b in self.blocks]
        return {
            "strategy": self.strategy,
            "target": None if self.target is None else int_if_whole(self.target),
            "ps": _json_value(self.ps),
            "ps_exact": self.ps.text if isinstance(self.ps, PiMultiple) else None,
            "theta": None if self.blocks else _json_value(self.theta),
            "iterations": self.iterations,
            "knowledge": self.knowledge,
            "blocks": blocks or None,
            "tuning_calls": self.tuning_calls,
            "notes": list(self.notes),
            "oracle": self.oracle,
            "unit": self.unit,
            "slack_qubits": self.slack_qubits,
            "aim": None if self.aim is None else int_if_whole(self.aim),
            "penalty_terms": None if self.penalty is None else len(self.penalty.terms),
            "start": start_to_dict(self.start),
            "oracle_calls": self.oracle_calls,
        }


StartState = ProductState | CircuitState | Plan
"""A start other than the uniform one. A `Plan` stands for the state that it leaves."""


def _with_theta(block: Block, theta: Angles) -> Block:
    """The block itself where nothing changes, so that many plans can share it."""
    is_same = type(block) is Block and type(block.qubits) is tuple and block.theta is theta
    return block if is_same else Block(tuple(block.qubits), theta)


def _check_start_kind(start: object) -> None:
    if not (start is None or isinstance(start, StartState)):
        raise InputError(
            f"A plan's start cannot be this {type(start).__name__}.",
            "Read it with qaa_framework.plugin.start_state(problem, start).",
        )
    if isinstance(start, Plan) and not start.blocks:
        raise InputError(
            "Only a plan with blocks, such as a ramp, can be a start state.",
            "Give it blocks. One block may hold all the qubits.",
        )


def check_start(start: StartState | None, domain: Domain) -> None:
    """Refuse a start state that does not suit the problem with this search domain."""
    _check_start_kind(start)
    if start is None:
        return
    width = sum(len(b.qubits) for b in start.blocks) if isinstance(start, Plan) else start.qubits
    if width != domain.qubits:
        raise InputError(
            f"The start state has {width} qubits, and the problem {domain.qubits}.",
            "Give one qubit for each of the problem's binary variables, in their order.",
        )
    if isinstance(start, Plan) and domain.conditions and start.penalty is None:
        raise InputError(
            "A plan that is a start state cannot compute constraints.",
            "Give it a penalty in their place, as a ramp has.",
        )


def describe_start(start: StartState) -> str:
    if not isinstance(start, Plan):
        return start.describe()
    layers = f"{start.iterations:,} layer{'s' * (start.iterations != 1)}"
    return f"the state that a {start.strategy} plan leaves after {layers}"


def start_to_dict(start: StartState | None) -> dict[str, Any] | None:
    if isinstance(start, Plan):
        return {"kind": start.strategy, "layers": start.iterations, "plan": start.to_dict()}
    return None if start is None else start.to_dict()


@dataclass(frozen=True)
class Budget:
    """The most that a strategy will ask of a device: circuits, shots of each, and their length.

    `rounds` is the most calls in which it will ask. A cloud may charge for each job, so without
    this every circuit is priced as a job of its own.
    """

    circuits: int
    shots: int
    iterations: int
    rounds: int | None = field(default=None, compare=False)


def with_iterations(plan: Plan, iterations: int) -> Plan:
    """Copy a plan with another number of iterations.

    Angles that vary by iteration are cut short. They cannot be extended.
    """

    def first(angles: Angles) -> Angles:
        return angles[:iterations] if isinstance(angles, tuple) else angles

    blocks = tuple(Block(block.qubits, first(block.theta)) for block in plan.blocks)
    ps, theta = first(plan.ps), first(plan.theta)
    return replace(plan, ps=ps, theta=theta, iterations=iterations, blocks=blocks)


def _json_value(angles: Angles) -> float | list[float]:
    return list(map(float, angles)) if isinstance(angles, tuple) else float(angles)


def _plan_table(plan: Plan) -> Table:
    theta = angle_text(plan.theta)
    if plan.blocks:
        thetas = [f"({angle_text(block.theta)})" for block in plan.blocks]
        theta = f"by block: {short_list(thetas)}"
        if len({block.theta for block in plan.blocks}) == 1:
            theta = f"{angle_text(plan.blocks[0].theta)} in every block"
    is_blind = plan.knowledge == "coefficients" and plan.aimed_at is None
    rows = [
        ("Strategy", plan.strategy),
        ("Target", "none" if plan.target is None else f"cost {format_number(plan.target)}"),
        ("Oracle", _describe_rule(plan)),
        ("Angles", f"ps = {angle_text(plan.ps)}; theta = {theta}"),
        ("Iterations", f"k = {plan.iterations}"),
        ("Had to know", "only the coefficients" if is_blind else _KNOWLEDGE_TEXT[plan.knowledge]),
    ]
    if plan.start is not None:
        times = 2 * plan.iterations + 1
        work = f"{plan.oracle_calls:,} oracle calls, and {times:,} preparation{'s' * (times > 1)}"
        rows += [("Start state", describe_start(plan.start)), ("Each shot", work)]
    if plan.tuning_calls:
        rows.append(("Tuning", f"{plan.tuning_calls:,} oracle calls"))
    return Table("Plan", None, rows + [("Note", note) for note in plan.notes])


def _describe_rule(plan: Plan) -> str:
    parts = [f"{plan.oracle}: {PHASE_RULES[plan.oracle].description}"]
    if plan.penalty is not None:
        parts.append("C includes a penalty for breaking constraints")
    if plan.slack_qubits:
        parts.append(f"slack qubits: {plan.slack_qubits}")
    if plan.unit is not None:
        parts.append(f"costs rounded to {plan.unit:.6g}")
    if plan.aim is not None:
        parts.append(f"aimed at {format_number(plan.aim)}")
    return "; ".join(parts)
