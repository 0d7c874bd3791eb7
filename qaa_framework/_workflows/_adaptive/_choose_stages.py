"""Turns the user's method and options into the stages of a solve: those that find, then confirm."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qaa_framework._jobs import Loop
from qaa_framework._planning import CONFIRM, UNIFORM, ConfirmingMethod, confirming_component
from qaa_framework._support import Component, InputError, component
from qaa_framework._workflows._adaptive._search_preview import SearchContext, SearchPreview
from qaa_framework._workflows._adaptive._stage import Stage

_NOT_ASKED = "No confirmation was asked for; -o confirm=true adds one."
_CANNOT_RUN = "The device cannot run the rounds that confirm."
_NOT_INSTALLED = "No method that can confirm is switched on."


class Stages(NamedTuple):
    """The stages in turn. Either the last one confirms, or `why_unconfirmed` says why not."""

    stages: tuple[Stage, ...]
    why_unconfirmed: str | None


def choose_stages(
    chosen: Component, options: Mapping[str, Any], context: SearchContext, loop: Loop
) -> Stages:
    """`options` are keyed by name, and may be any of the `method_options` of `chosen`."""
    own = {name: value for name, value in options.items() if chosen.option_for(name)}
    method = chosen.create(**own)
    if context.start not in (None, UNIFORM) and not method.honours_start_states:
        raise InputError(
            f"The method '{chosen.name}' cannot honour a start state.",
            "Leave out --method or --start.",
        )
    is_wanted = method.is_confirmed_by_default
    if CONFIRM.name not in own and options.get(CONFIRM.name) is not None:
        is_wanted = CONFIRM.convert(options[CONFIRM.name])

    # 1. Learn whether the answer can be confirmed, since the choice of finders may depend on that.
    confirming = chosen if isinstance(method, ConfirmingMethod) else confirming_component()
    shared = _options_for_confirming(chosen, confirming, options)
    last, why_not = (
        _confirming_stage(confirming, shared, context, loop) if is_wanted else (None, _NOT_ASKED)
    )
    context = replace(context, will_confirm=last is not None)

    # 2. Make the finding stages.
    preview = SearchPreview(context)
    if delegates := method.delegate(preview):
        stages = []
        for each in [delegates] if isinstance(delegates, str) else delegates:
            name, given = (each, {}) if isinstance(each, str) else each
            finder = component("method", name)
            passed = {key: value for key, value in own.items() if finder.option_for(key)}
            passed |= shared if finder is confirming else {}
            stages.append(_stage(finder, passed | dict(given), context))
        stages = _those_that_fit(stages, loop, preview.warnings)
    else:
        stages = [Stage.of(chosen.name, method, own, context)]

    # 3. Add the confirmation, unless the last finder gives it.
    if last and stages[-1].name != last.name:
        stages.append(last)
    if not is_wanted:
        used = {*own, CONFIRM.name}.union(*(stage.options for stage in stages))
        for name in options.keys() - used:
            raise InputError(
                f"Option '{name}' is for the confirmation, and none was asked for.",
                "Leave it out, or add -o confirm=true.",
            )
    elif why_not:
        preview.warnings.append(f"The answer is not confirmed, unless by a proof. {why_not}")
        if why_not.startswith(_CANNOT_RUN):  # the details would bury the answer
            why_not = f"{_CANNOT_RUN} A warning says why."
    later = [text for stage in stages[1:] for text in stage.longest.warnings]
    return Stages((stages[0].with_warnings([*later, *preview.warnings]), *stages[1:]), why_not)


def with_confirmation(only: Stage, loop: Loop) -> Stages:
    """The stages of a recorded solve that names one method, and nothing of a confirmation."""
    chosen = component("method", only.name)
    confirming = chosen if isinstance(only.method, ConfirmingMethod) else confirming_component()
    options = loop.connections.restore_options(only.options)
    shared = _options_for_confirming(chosen, confirming, options)
    last, why_not = _confirming_stage(confirming, shared, only.context, loop)
    return Stages((only, last) if last and confirming is not chosen else (only,), why_not)


def _stage(method: Component, options: Mapping[str, Any], context: SearchContext) -> Stage:
    return Stage.of(method.name, method.create(**options), options, context)


def _options_for_confirming(
    chosen: Component, confirming: Component | None, options: Mapping[str, Any]
) -> dict[str, Any]:
    """The confirming method's options. One that `chosen` declares differently is not among them."""
    return {
        name: value
        for name, value in options.items()
        if confirming
        and (option := confirming.option_for(name))
        and chosen.option_for(name) in (None, option)
    }


def _confirming_stage(
    confirming: Component | None, options: Mapping[str, Any], context: SearchContext, loop: Loop
) -> tuple[Stage, None] | tuple[None, str]:
    """The stage that confirms, or the reason why there can be none."""
    if confirming is None:
        return None, _NOT_INSTALLED
    method, context = confirming.create(**options), replace(context, will_confirm=True)
    try:
        stage, preview = Stage.of(confirming.name, method, options, context), SearchPreview(context)
        preview.shots = stage.budget.shots
        if obstacle := method.obstacle_to_confirming(preview):
            return None, obstacle
        stage.check_fits(loop)
    except InputError as refusal:
        return None, f"{_CANNOT_RUN} {refusal.cause}"
    return stage, None


def _those_that_fit(stages: Sequence[Stage], loop: Loop, warnings: list[str]) -> list[Stage]:
    """Leave out the stages that the device refuses. If it refuses all, pricing the first raises."""
    if len(stages) == 1:
        return list(stages)
    kept = []
    for stage in stages:
        try:
            stage.check_fits(loop)
            kept.append(stage)
        except InputError as refusal:
            warnings.append(f"The method '{stage.name}' was skipped. {refusal.cause}")
    return kept or [stages[0]]
