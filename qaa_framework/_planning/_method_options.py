"""Finds the methods that confirm answers, and lists the options that a solve adds to a method's."""

from collections.abc import Iterable
from contextlib import suppress

from qaa_framework._planning._method import ConfirmingMethod, Method
from qaa_framework._support import (
    Component,
    InputError,
    Option,
    QaaError,
    component,
    components,
    explains_wrong_types,
)

CONFIRM = Option(
    "confirm", bool, None, "Whether to bound the chance of a better string, where the device can."
)
CONFIRM_WITH = Option("confirm_with", str, None, "The method that confirms; by default the first.")


def _class_of(method: Component) -> type:
    """The class of the method, or `object` if it cannot be made with its default options."""
    with suppress(QaaError):  # a plugin that fails to load must not stop other methods
        factory = method.load()
        return factory if isinstance(factory, type) else type(method.create())
    return object


def _confirming_components() -> list[Component]:
    return [each for each in components("method") if issubclass(_class_of(each), ConfirmingMethod)]


def confirming_component(name: str | None = None) -> Component | None:
    """The `ConfirmingMethod` of this name, or with none the first that is installed."""
    able = _confirming_components()
    if name is None:
        return next(iter(able), None)
    if (chosen := component("method", name)) not in able:
        raise InputError(
            f"The method '{chosen.name}' cannot confirm an answer.",
            f"These can: {', '.join(each.name for each in able) or 'none'}.",
        )
    return chosen


def delegated_options(method: Component) -> list[Option]:
    """The options of other methods that this one may pass on, if it hands over."""
    if getattr(_class_of(method), "delegate", Method.delegate) is Method.delegate:
        return []
    return _with_free_names(method, (o for each in components("method") for o in each.options))


def _with_free_names(method: Component, options: Iterable[Option]) -> list[Option]:
    """The first option of each name that the method itself does not declare."""
    by_name: dict[str, Option] = {}
    for option in options:
        by_name.setdefault(option.name, option)
    return [option for name, option in by_name.items() if not method.option_for(name)]


@explains_wrong_types
def method_options(method: Component) -> list[Option]:
    """All the options that `solve` takes with a method.

    Args:
        method: A method's component.

    Returns:
        Its own options, and then those whose names are free among ``confirm``, the options of the
        confirming methods, and those of the methods that it may hand over to.

    Examples:
        >>> [each.name for each in method_options(qaa.plugin.component("method", "resonance"))]
        ['risk', 'confirm', 'unit', 'confirm_with']
    """
    confirming = [option for each in _confirming_components() for option in each.options]
    added = [CONFIRM, *confirming, CONFIRM_WITH, *delegated_options(method)]
    return [*method.options, *_with_free_names(method, added)]
