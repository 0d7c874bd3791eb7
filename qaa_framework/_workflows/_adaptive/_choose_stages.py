"""Turns the user's method and options into the stages of a solve: those that find, then confirm."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from qaa_framework._jobs import Loop
from qaa_framework._planning import CONFIRM, CONFIRM_WITH, ConfirmingMethod, confirming_component
from qaa_framework._support import Component, InputError, Option, component
from qaa_framework._workflows._adaptive._hand_over import HandOver, check_start_is_kept
from qaa_framework._workflows._adaptive._search_preview import SearchContext, SearchPreview
from qaa_framework._workflows._adaptive._stage import Stage, stage_for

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
    method = chosen.create(**{k: value for k, value in options.items() if chosen.option_for(k)})
    named = _general_option(CONFIRM_WITH, chosen, options)
    asked = _general_option(CONFIRM, chosen, options)
    if asked is None and named:
        asked = True
    is_wanted = method.is_confirmed_by_default if asked is None else asked

    # 1. Learn whether the answer can be confirmed, since the choice of finders may depend on that.
    is_own = isinstance(method, ConfirmingMethod) and not named
    confirming = chosen if is_own else confirming_component(named)
    shared = _options_for_confirming(chosen, confirming, options)
    last, why_not = (
        _confirming_stage(confirming, shared, context, loop) if is_wanted else (None, _NOT_ASKED)
    )

    # 2. Make the finding stages, and again if one of them would rather not be confirmed.
    handed, stages = _finders(chosen, options, replace(context, will_confirm=bool(last)), loop)
    reasons = (each.method.reason_not_to_confirm(SearchPreview(each.context)) for each in stages)
    reason = next(filter(None, reasons), None) if is_wanted and not asked else None
    if reason:
        if last:
            handed, stages = _finders(chosen, options, context, loop)
        last, why_not = None, reason
    check_start_is_kept(chosen, stages)

    # 3. Add the confirmation, unless the last finder gives it.
    if last and stages[-1].name == last.name and shared.items() <= stages[-1].options.items():
        last = None
    stages += [last] if last else []
    used = {*handed.used, CONFIRM.name, *([*shared, CONFIRM_WITH.name] if is_wanted else ())}
    if unused := sorted(options.keys() - used):
        raise _no_effect(
            unused[0], unused[0] in (*shared, CONFIRM_WITH.name), stages, handed.warnings
        )
    warnings = handed.warnings
    if why_not:
        taken = {name for stage in stages for name in stage.options}
        warnings += [
            f"Option '{name}' has no effect, since no confirmation follows."
            for name in sorted(shared.keys() - taken)
        ]
    # A method's own reason is routine, so only someone who is about to pay needs to be warned.
    if is_wanted and why_not and (not reason or context.device.is_remote):
        warnings.append(f"The answer is not confirmed, unless by a proof. {why_not}")
        if why_not.startswith(_CANNOT_RUN):  # the details would bury the answer
            why_not = f"{_CANNOT_RUN} A warning says why."
    later = [text for stage in stages[1:] for text in stage.longest.warnings]
    return Stages((stages[0].with_warnings([*later, *warnings]), *stages[1:]), why_not)


def _general_option(option: Option, chosen: Component, options: Mapping[str, Any]) -> Any:
    """The value of an option that every method takes, unless this one has its own of that name."""
    value = None if chosen.option_for(option.name) else options.get(option.name)
    return None if value is None else option.convert(value)


def _finders(
    chosen: Component, options: Mapping[str, Any], context: SearchContext, loop: Loop
) -> tuple[HandOver, list[Stage]]:
    handed = HandOver(context, loop)
    return handed, handed.those_that_fit(handed.stages(chosen, options))


def _no_effect(
    name: str, is_for_confirming: bool, stages: list[Stage], why: list[str]
) -> InputError:
    if is_for_confirming:
        return InputError(
            f"Option '{name}' is for the confirmation, and none was asked for.",
            "Leave it out, or add -o confirm=true.",
        )
    methods = ", ".join(f"'{stage.name}'" for stage in stages)
    return InputError(
        " ".join([*why, f"Option '{name}' would have no effect on a solve by {methods}."]),
        "Leave it out, or name the --method that takes it; 'qaa plugins' lists their options.",
    )


def with_confirmation(only: Stage, loop: Loop) -> Stages:
    """The stages of a recorded solve that names one method, and nothing of a confirmation."""
    chosen = component("method", only.name)
    confirming = chosen if isinstance(only.method, ConfirmingMethod) else confirming_component()
    options = loop.connections.restore_options(only.options)
    shared = _options_for_confirming(chosen, confirming, options)
    last, why_not = _confirming_stage(confirming, shared, only.context, loop)
    return Stages((only, last) if last and confirming is not chosen else (only,), why_not)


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
        stage = stage_for(confirming.name, method, options, context)
        preview = SearchPreview(context)
        preview.shots = stage.budget.shots
        if obstacle := method.obstacle_to_confirming(preview):
            return None, obstacle
        stage.check_fits(loop)
    except InputError as refusal:
        return None, f"{_CANNOT_RUN} {refusal.cause}"
    return stage, None
