"""A run whose strategy tunes its plan by measuring trial plans on the device."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from qaa_framework._jobs import Charge, Loop, Setup, codec
from qaa_framework._model import Block, Budget, Plan
from qaa_framework._planning import PlanRequest, Strategy, plan_request, plan_with
from qaa_framework._support import Counts, InputError, component, whole_number
from qaa_framework._workflows._adaptive._interface import AdaptiveRun
from qaa_framework._workflows._prediction import with_prediction

_BUDGET_KEYS = ("circuits", "shots", "iterations")
_FIXED_KEYS = ("target", "ps", "theta", "iterations", "diffusion_block")


@dataclass(frozen=True, eq=False)
class TunedRun(AdaptiveRun):
    """A strategy with its request and budget. `options` are those that it was made with."""

    event = "tuning"

    name: str
    strategy: Strategy
    options: Mapping[str, Any]
    request: PlanRequest
    budget: Budget
    setup: Setup

    def __post_init__(self) -> None:
        if self.request.start is not None:
            raise InputError(
                f"The strategy '{self.name}' tunes by measuring, which takes no start state.",
                "Leave out --start, or use --strategy threshold.",
            )

    def to_json(self) -> dict[str, Any]:
        request = self.request
        angles = [codec.write_angles(request.ps), codec.write_angles(request.theta)]
        values = (request.target, *angles, request.iterations, request.diffusion_block)
        budget = {key: getattr(self.budget, key) for key in _BUDGET_KEYS}
        return {
            "strategy": self.name,
            **codec.write_options(self.options),
            "fixed": dict(zip(_FIXED_KEYS, values, strict=True)),
            "budget": {**budget, **codec.write_format_2(rounds=self.budget.rounds)},
            "template": codec.write_sweep(self.setup.sweep([self._placeholder_plan(0)])),
        }

    @classmethod
    def from_json(cls, event: dict[str, Any], loop: Loop) -> Self:
        setup, options = Setup.of(codec.read_sweep(event["template"])), codec.read_options(event)
        if loop.run.sweeps:
            loop.connections.connect(setup).check_is_recorded_device(loop.run.sweeps[-1].device)
        fixed = {key: event["fixed"][key] for key in _FIXED_KEYS}
        request = plan_request(setup.problem, **fixed, seed=loop.run.seed)
        stated = event["budget"]
        budget = Budget(**{key: stated[key] for key in _BUDGET_KEYS}, **codec.read_format_2(stated))
        strategy = component("strategy", event["strategy"]).create(
            **loop.connections.restore_options(options)
        )
        return cls(event["strategy"], strategy, options, request, budget, setup)

    def charges(self, loop: Loop) -> list[Charge]:
        """The most that the trials not yet recorded, and the final run, can cost."""
        plans, sweep = [self._placeholder_plan(0), self._placeholder_plan(1)], self.setup.sweep
        left = self.budget.circuits - sum(len(entry.sweep.plans) for entry in loop.run.sweeps)
        final = loop.upper_bound_charge(sweep(plans, label="final run"), 1)
        trials = sweep(plans, shots=self.budget.shots, label="tuning") if left > 0 else None
        rounds = self.budget.rounds and max(1, self.budget.rounds - len(loop.run.sweeps))
        return [loop.upper_bound_charge(trials, left, rounds), final] if trials else [final]

    def _placeholder_plan(self, point: int) -> Plan:
        """The longest plan that the budget allows, to be priced in place of the unknown trials.

        Its angles are arbitrary, and vary with the step and with `point`, so that the compiler
        cannot cancel a gate that a real trial would need.
        """
        steps, request = range(self.budget.iterations), self.request

        def angles(column: int) -> tuple[float, ...]:
            return tuple(math.log(2.5 + point + column / 7 + step / 11) for step in steps)

        groups = request.groups() if request.diffusion_block else []
        blocks = tuple(Block(group, angles(2 + index)) for index, group in enumerate(groups))
        return Plan(angles(0), angles(1), len(steps), blocks=blocks, target=request.target)

    def carry_out(self, loop: Loop, agreed: Sequence[Charge]) -> None:
        """Let the strategy run its trials, which the loop keeps within budget, and run its plan."""
        asker = f"strategy '{self.name}'"

        def measure(plans: Sequence[Plan], shots: int) -> list[Counts]:
            if not (plans := list(plans)):
                return []
            shots = whole_number("The shots of a trial", shots, 1)
            sweep = self.setup.sweep(plans, shots=shots, label="tuning")
            return list(loop.run_round(asker, self.budget, sweep, is_trial=True).counts)

        plan = plan_with(self.name, self.strategy, replace(self.request, measure=measure))
        loop.end_rounds(asker)
        if loop.run.sweeps and plan.knowledge == "coefficients":
            plan = replace(plan, knowledge="measurements")
        # Trials have been paid for at this point, so a prediction that fails must not waste them.
        final = self.setup.sweep([plan])
        final = with_prediction(final, loop.charge(final).circuit, tolerated=Exception)
        if plan.iterations > self.budget.iterations:
            longer = "The plan is longer than the strategy's budget, so it needs consent afresh."
            loop.agree(loop.estimate([loop.charge(final)], [longer]))
        loop.send([final])
