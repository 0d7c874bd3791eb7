"""A solve as an adaptive run: prices its stages, records their settings, and runs them in turn."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

from qaa_framework._jobs import Charge, Loop, Setup, codec
from qaa_framework._model import StartState
from qaa_framework._planning import NO_RULE, Confirmation
from qaa_framework._support import QaaError
from qaa_framework._workflows._adaptive._allowance import Allowance
from qaa_framework._workflows._adaptive._choose_stages import with_confirmation
from qaa_framework._workflows._adaptive._control import BegunStage, record_control
from qaa_framework._workflows._adaptive._counted_search import (
    CountedSearch,
    ReplayDiverged,
    SearchStopped,
    StopConditions,
)
from qaa_framework._workflows._adaptive._interface import AdaptiveRun
from qaa_framework._workflows._adaptive._search_preview import SearchContext
from qaa_framework._workflows._adaptive._stage import Stage, stage_index
from qaa_framework.output import progress


@dataclass(frozen=True, eq=False)
class SolveRun(AdaptiveRun):
    """Stages that run in turn. Either the last one confirms, or `why_unconfirmed` says why not."""

    event = "solving"

    stages: tuple[Stage, ...]
    why_unconfirmed: str | None
    goal: StopConditions
    _begun: dict[int, BegunStage] = field(default_factory=dict, init=False)

    def to_json(self) -> dict[str, Any]:
        first, *later = self.stages
        start, goal = first.context.start, self.goal
        needs_format_3 = bool(later or self.why_unconfirmed)
        return {
            **codec.write_format_2(
                **first.to_json(),
                goal={
                    "max_calls": goal.max_calls,
                    "stop_at": goal.stop_at,
                    "initial": goal.initial,
                },
                template=codec.write_sweep(first.context.setup.sweep([first.longest])),
                ran_on=codec.write_device(first.context.device),
            ),
            **codec.write_format_3(
                later_stages=[stage.to_json() for stage in later] or None,
                why_unconfirmed=self.why_unconfirmed,
                start=codec.write_start(start) if isinstance(start, StartState) else start,
                default_shots=(needs_format_3 and first.context.has_default_shots) or None,
            ),
            **codec.write_format_4(
                seconds=goal.seconds, solutions=goal.solutions if goal.solutions > 1 else None
            ),
        }

    @classmethod
    def from_json(cls, event: dict[str, Any], loop: Loop) -> Self:
        data, added = codec.read_format_2(event), codec.read_format_3(event)
        goal = StopConditions(**data["goal"], **codec.read_format_4(event))
        why_not = added.get("why_unconfirmed")
        setup = Setup.of(codec.read_sweep(data["template"]))
        loop.connections.connect(setup).check_is_recorded_device(codec.read_device(data["ran_on"]))
        context = SearchContext.of(
            loop, setup, goal.max_calls, has_default_shots="default_shots" in added
        )
        start = added.get("start")
        start = codec.read_start(start) if isinstance(start, dict) else start
        context = replace(context, will_confirm=why_not is None, start=start)
        stored = [data, *added.get("later_stages", ())]
        stages = tuple(Stage.from_json(each, context, loop) for each in stored)
        return (
            cls(stages, why_not, goal) if added else cls(*with_confirmation(stages[0], loop), goal)
        )

    def charges(self, loop: Loop) -> list[Charge]:
        """A charge for each stage that has rounds left to run."""
        unfinished = range(_latest_stage(loop), len(self.stages))
        return [*filter(None, (self.stages[index].charge(index, loop) for index in unfinished))]

    def carry_out(self, loop: Loop, agreed: Sequence[Charge]) -> None:
        """Run the stages, and record why the search ended.

        A resumed solve starts again, and its rounds are answered from the record. If a method asks
        for other rounds, because it or the device has changed, the recorded ones are taken as they
        stand, and the latest stage starts afresh from their best string.
        """
        with progress("Solving", self.goal.max_calls) as advance:
            search = self._new_search(loop, advance)
            try:
                why, rule = self._run(search, loop, agreed, 0, search.evaluate_initial)
                search.check_replay_is_complete()
            except ReplayDiverged:
                advance(-search.oracle_calls)
                search = self._new_search(loop, advance)
                why, rule = self._run(
                    search, loop, agreed, _latest_stage(loop), search.adopt_record
                )
        for begun in self._begun.values() if loop.run.details.get("check", True) else ():
            record_control(loop.run, begun)
        kept = codec.write_format_4(solutions=search.solutions or None)
        calls = search.oracle_calls
        loop.run.record_progress("stopped", why=why, rule=rule, oracle_calls=calls, **kept)

    def _new_search(self, loop: Loop, advance: Callable[[int], object]) -> CountedSearch:
        context = replace(self.stages[0].context, will_confirm=self.why_unconfirmed is None)
        return CountedSearch(context, loop, self.stages, self.goal, advance)

    def _run(
        self,
        search: CountedSearch,
        loop: Loop,
        agreed: Sequence[Charge],
        first: int,
        start: Callable[[], None],
    ) -> tuple[str, str]:
        """Call `start`, run the stages from `first` on, and return `stopped` and `rule`."""
        charges = {stage_index(charge.sweep): charge for charge in agreed}
        for index in range(first, len(self.stages)):
            search.begin_stage(index, Allowance(charges.get(index)))
            try:
                if index == first:
                    start()
                stage = self.stages[index]
                self._begun.setdefault(index, BegunStage(stage, index, search.best))
                ending = self._verdict(_solve_with(stage, search), search)
            except SearchStopped as stop:
                ending = stop.args
                if ending[0] != "budget":  # a later stage has a budget of its own
                    break
                if search.seconds_left <= 0:
                    with suppress(SearchStopped):
                        search.guess_if_empty_handed()
                    break
            loop.raise_if_failed()
        loop.raise_if_failed()
        return ending

    def _verdict(self, rule: str, search: CountedSearch) -> tuple[str, str]:
        if self.why_unconfirmed is None and isinstance(rule, Confirmation):
            doubt = search.doubt(rule)
            return ("unconfirmed", doubt) if doubt else ("converged", str(rule))
        return "unconfirmed", " ".join(filter(None, (self.why_unconfirmed, str(rule or NO_RULE))))


def _solve_with(stage: Stage, search: CountedSearch) -> str:
    try:
        return stage.method.solve(search)
    except QaaError:
        raise
    except Exception as error:
        error.add_note(f"This exception arose while the method '{stage.name}' was running.")
        raise


def _latest_stage(loop: Loop) -> int:
    return stage_index(loop.run.sweeps[-1].sweep) if loop.run.sweeps else 0
