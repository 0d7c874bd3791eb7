"""Follows methods that hand over to others, down to those that do the finding."""

from collections.abc import Mapping, Sequence
from typing import Any

from qaa_framework._jobs import Loop
from qaa_framework._planning import UNIFORM, Method, delegated_options
from qaa_framework._support import (
    Component,
    ExecutionError,
    InputError,
    LimitError,
    component,
    split_options,
)
from qaa_framework._workflows._adaptive._search_preview import SearchContext, SearchPreview
from qaa_framework._workflows._adaptive._stage import Stage, stage_for
from qaa_framework.backends import Quote


class HandOver:
    """Makes the stages that find. A method gets every option in force that it declares.

    Attributes:
        warnings: What the methods want the user to know about their choice.
        used: The names of the options that some method took.
    """

    def __init__(self, context: SearchContext, loop: Loop) -> None:
        self._context = context
        self._loop = loop
        self.warnings: list[str] = []
        self.used: set[str] = set()

    def stages(
        self, chosen: Component, options: Mapping[str, Any], path: Sequence[str] = ()
    ) -> list[Stage]:
        """The stages of a method. `path` names the methods that handed over to it."""
        path = (*path, chosen.name)
        if chosen.name in path[:-1]:
            raise ExecutionError(
                f"The methods hand over in a circle: {', '.join(path)}.",
                "This is a fault of their plugins.",
            )
        own = {name: value for name, value in options.items() if chosen.option_for(name)}
        self.used.update(own)
        method: Method = chosen.create(**own)
        preview = _ChoosingPreview(self._context, self._loop, options, path)
        delegates = method.delegate(preview)
        self.warnings += preview.warnings
        if not delegates:
            return [stage_for(chosen.name, method, own, self._context)]
        stages = []
        for each in [delegates] if isinstance(delegates, str) else delegates:
            name, given = (each, {}) if isinstance(each, str) else each
            finder = component("method", name)
            stages += self.stages(finder, {**options, **_by_name(given, finder)}, path)
        return stages

    def those_that_fit(self, stages: Sequence[Stage]) -> list[Stage]:
        """Leave out the stages that the device refuses. If it refuses all, pricing one raises."""
        if len(stages) == 1:
            return list(stages)
        kept = []
        for stage in stages:
            try:
                stage.check_fits(self._loop)
                kept.append(stage)
            except InputError as refusal:
                self.warnings.append(f"The method '{stage.name}' was skipped. {refusal.cause}")
        return kept or [stages[0]]


def check_start_is_kept(chosen: Component, stages: Sequence[Stage]) -> None:
    """Refuse a start state that none of the stages would use."""
    if stages[0].context.start in (None, UNIFORM):
        return
    if not any(stage.method.honours_start_states for stage in stages):
        via = f", to which '{chosen.name}' hands over," * (stages[0].name != chosen.name)
        raise InputError(
            f"The method '{stages[0].name}'{via} cannot honour a start state.",
            "Leave out --method or --start.",
        )


def _by_name(given: Mapping[str, Any], finder: Component) -> dict[str, Any]:
    """The options that one method gives another. One that no method could take is refused."""
    accepted = [*finder.options, *delegated_options(finder)]
    owner = Component(finder.name, finder.summary, finder.factory, options=accepted)
    split_options(given, [owner])
    return {each.name: value for key, value in given.items() if (each := owner.option_for(key))}


class _ChoosingPreview(SearchPreview):
    """The `Search` of `Method.delegate`, which can have other methods priced."""

    def __init__(
        self, context: SearchContext, loop: Loop, options: Mapping[str, Any], path: Sequence[str]
    ) -> None:
        super().__init__(context)
        self._loop = loop
        self._options = options
        self._path = path

    def quote(self, method: str) -> Quote:
        loop = self._loop
        chosen = component("method", method)
        stages = HandOver(self._context, loop).stages(chosen, self._options, self._path)
        try:
            for stage in stages:
                stage.check_fits(loop)
        except InputError as refusal:
            raise LimitError(refusal.cause, refusal.remedy) from None
        charges = (stage.charge(index, loop) for index, stage in enumerate(stages))
        estimate = loop.estimate([charge for charge in charges if charge])
        return Quote(estimate.usd, str(estimate), qpu_seconds=estimate.qpu_seconds)
