"""`Component` and `Option`: the named factory that a plugin registers, and its settings."""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from qaa_framework._support._errors import InputError, MissingExtraError, QaaError, unknown_name
from qaa_framework._support._numbers import parse_number
from qaa_framework._support._wrong_types import explains_wrong_types

_BOOLEANS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


@dataclass(frozen=True)
class Option:
    """A setting of a component, given as ``-o name=value``.

    `type` is bool, int, float, str, or a function that converts text and Python values alike and
    raises ValueError for bad ones.
    """

    name: str
    type: Callable[[Any], Any]
    default: Any
    help: str
    choices: Sequence[Any] = ()

    def convert(self, value: Any) -> Any:
        try:
            converted = self._converted(value)
        except InputError as error:
            raise type(error)(f"Option '{self.name}': {error.cause}", error.remedy) from None
        except (TypeError, ValueError, KeyError):
            expected = {bool: "true or false", int: "a whole number"}.get(self.type)  # type: ignore[call-overload]
            raise InputError(
                f"Option '{self.name}' cannot be {value!r}.",
                f"Give {expected}." if expected else self.help,
            ) from None
        if self.choices and converted not in self.choices:
            raise unknown_name(
                f"value of option '{self.name}':", str(value), map(str, self.choices)
            )
        return converted

    def _converted(self, value: Any) -> Any:
        if self.type is bool:
            return _BOOLEANS[str(value).lower()]
        if self.type is int:
            return int(str(value))  # through text, so that 2.5 is refused and not truncated
        return parse_number(value) if self.type is float else self.type(value)


@dataclass(frozen=True)
class Component:
    """One problem, format, strategy, method, checker, decomposition, backend or command.

    Give `factory` as ``"module:attribute"`` to put off heavy imports until it is used. `extra`
    names the extra of qaa-framework that provides those imports. The first component of a kind
    that sets `default` is used when the user names none.
    """

    name: str
    summary: str
    factory: Callable[..., Any] | str
    _: KW_ONLY
    options: Sequence[Option] = ()
    extra: str | None = None
    default: bool = False

    def load(self) -> Any:
        """The factory itself, imported if need be."""
        if not isinstance(self.factory, str):
            return self.factory
        try:
            return pkgutil.resolve_name(self.factory)
        except Exception as error:
            if self.extra and isinstance(error, ModuleNotFoundError):
                raise MissingExtraError.for_extra(self.extra, f"'{self.name}'") from error
            raise QaaError(
                f"'{self.name}' failed to load: {type(error).__name__}: {error}.",
                "Reinstall the plugin that provides it; 'qaa plugins' names it.",
            ) from error

    def create(self, *arguments: Any, **options: Any) -> Any:
        """Call the factory with every option converted, and defaults for those not given."""
        (given,) = split_options(options, [self])
        defaults = {option.name: option.default for option in self.options}
        return self.load()(*arguments, **{**defaults, **given})

    def option_for(self, key: str) -> Option | None:
        """The option that `key` means, written bare or as ``component.option``."""
        name = key.removeprefix(f"{self.name}.").replace("-", "_")
        return next((option for option in self.options if option.name == name), None)


@explains_wrong_types
def split_options(
    options: Mapping[str, Any] | None, components: Sequence[Component]
) -> list[dict[str, Any]]:
    """Share out options among the components in use.

    Args:
        options: Values by name, bare or as ``component.option``.
        components: Those in use.

    Returns:
        The converted options of each component, in order.

    Raises:
        InputError: An option is bad, or belongs to none or to several.

    Examples:
        >>> split_options({"qubits": "3"}, [qaa.plugin.component("problem", "qubo")])
        [{'qubits': 3}]
    """
    per_component: list[dict[str, Any]] = [{} for _ in components]
    for key, value in (options or {}).items():
        owners = [
            (component.name, option, values)
            for component, values in zip(components, per_component, strict=True)
            if (option := component.option_for(key))
        ]
        if not owners:
            raise _unknown_option(key, components)
        if len(owners) > 1:
            forms = " or ".join(f"{name}.{key}" for name, _, _ in owners)
            raise InputError(f"Option '{key}' is ambiguous.", f"Write {forms}.")
        _, option, values = owners[0]
        if value is not None:
            values[option.name] = option.convert(value)
    return per_component


def _unknown_option(key: str, components: Sequence[Component]) -> InputError:
    known = {option.name for component in components for option in component.options}
    error = unknown_name("option", key, known)
    in_use = ", ".join(component.name for component in components) or "this command"
    return InputError(
        f"Option {key!r} does not apply to {in_use}.", f"{error.remedy} 'qaa plugins' lists all."
    )
