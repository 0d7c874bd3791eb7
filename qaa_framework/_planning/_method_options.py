"""Finds the method that confirms answers, and lists the options that a solve adds to a method's."""

from contextlib import suppress

from qaa_framework._planning._method import ConfirmingMethod
from qaa_framework._support import Component, Option, QaaError, components, explains_wrong_types

CONFIRM = Option(
    "confirm", bool, None, "Whether to bound the chance of a better string, where the device can."
)


def confirming_component() -> Component | None:
    """The first installed method whose factory is a `ConfirmingMethod` class."""
    for each in components("method"):
        with suppress(QaaError):  # a plugin that fails to load must not stop other methods
            if isinstance(factory := each.load(), type) and issubclass(factory, ConfirmingMethod):
                return each
    return None


@explains_wrong_types
def method_options(method: Component) -> list[Option]:
    """All the options that `solve` takes with a method.

    Args:
        method: A method's component.

    Returns:
        Its own options, then ``confirm`` and the confirming method's, where their names are free.

    Examples:
        >>> [each.name for each in method_options(qaa.plugin.component("method", "resonance"))]
        ['risk', 'confirm', 'unit']
    """
    confirming = confirming_component()
    added = [CONFIRM, *(confirming.options if confirming else ())]
    return [*method.options, *(each for each in added if not method.option_for(each.name))]
