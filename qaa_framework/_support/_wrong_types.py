"""Turns the failure that an argument of the wrong type causes into an `InputError`.

Nothing is checked unless a call has already failed. So a call that works costs nothing more, and an
object that merely behaves like the right type is never refused.
"""

import functools
import inspect
import numbers
import sys
import types
import typing
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from qaa_framework._support._errors import InputError, QaaError

Public = TypeVar("Public", bound=Callable[..., Any])

# What passes for each of these annotations, and the words for it.
_KINDS: dict[Any, tuple[Any, str]] = {
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    bool: (bool | np.bool_, "True or False"),
    str: (str, "text"),
    types.NoneType: (types.NoneType, "None"),
    np.ndarray: (np.ndarray, "a NumPy array"),
    Mapping: (Mapping, "a dictionary"),
    dict: (Mapping, "a dictionary"),
    Iterable: (Iterable, "a list"),
    Hashable: (Hashable, "text, a number or a tuple"),
    Callable: (Callable, "a function"),
    **dict.fromkeys((Sequence, list, tuple), (Sequence | np.ndarray, "a list")),
}
_EXPLAINED = "_blames_an_argument"
_SOURCES = {
    "Problem": " Read one with load(), or build one with make_problem().",
    "Plan": " Make one with make_plan().",
}


def explains_wrong_types(public: Public) -> Public:
    """Make a call that fails on an argument of the wrong type raise an `InputError` instead.

    Args:
        public: A function with annotations, or a class whose constructor and methods have them.

    Returns:
        The same, wrapped.

    Raises:
        InputError: From the wrapper. It names the argument, and says what it takes.

    Examples:
        >>> @explains_wrong_types
        ... def width(problem: qaa.Problem) -> int:
        ...     return problem.qubits
        >>> width(qaa.make_problem("linear"))
        5
    """
    if isinstance(public, type):
        for name, member in list(vars(public).items()):
            if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
                setattr(public, name, explains_wrong_types(member))
        return typing.cast(Public, public)

    @functools.wraps(public)
    def call(*arguments: Any, **named: Any) -> Any:
        try:
            return public(*arguments, **named)
        except (AttributeError, TypeError, LookupError, ValueError) as error:
            # An inner call may have explained it already, but in terms that the user never wrote.
            is_open = not isinstance(error, QaaError) or hasattr(error, _EXPLAINED)
            if is_open and (found := _blame(public, arguments, named)):
                setattr(found, _EXPLAINED, True)
                raise found from error
            raise

    return typing.cast(Public, call)


def _blame(function: Any, arguments: Any, named: Any) -> InputError | None:
    """The error for the first argument that does not fit its annotation, if there is one."""
    signature, function = inspect.signature(function), inspect.unwrap(function)
    try:
        given = signature.bind(*arguments, **named).arguments
    except TypeError:  # Python's own message, about a missing or unknown argument, is clear
        return None
    for name, value in given.items():
        parameter = signature.parameters[name]
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if not _fits(value, wanted := _resolved(parameter.annotation, function.__module__)):
            words, called = _words(wanted), function.__qualname__.removesuffix(".__init__")
            source = next((text for kind, text in _SOURCES.items() if words == f"a {kind}"), "")
            return InputError(
                f"The argument '{name}' of {called}() cannot be this {type(value).__name__}.",
                f"Give {words}.{source}",
            )
    return None


def _resolved(annotation: Any, module: str) -> Any:
    if annotation is inspect.Parameter.empty:
        return Any
    holder = types.SimpleNamespace(__annotations__={"": annotation})
    try:
        return typing.get_type_hints(holder, vars(sys.modules[module]))[""]
    except NameError:  # it names a type that is imported only for mypy
        return Any


def _origin_and_parts(wanted: Any) -> tuple[Any, tuple[Any, ...]]:
    """`list[int]` as `list` and `(int,)`. An alias, such as NumPy's `NDArray`, is looked up."""
    origin = typing.get_origin(wanted) or wanted
    if hasattr(origin, "__value__"):
        return _origin_and_parts(origin.__value__)
    return origin, typing.get_args(wanted)


def _fits(value: Any, wanted: Any) -> bool:
    origin, parts = _origin_and_parts(wanted)
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, part) for part in parts)
    if origin is typing.Literal:
        return isinstance(value, type(parts[0]))
    if origin is Any or not isinstance(origin, type):
        return True
    if not isinstance(value, _KINDS.get(origin, (origin,))[0]):
        return False
    if isinstance(value, str) and origin not in (str, Hashable, object) and parts != (str,):
        return False
    if isinstance(value, Mapping) and len(parts) == 2:
        return all(_fits(key, parts[0]) and _fits(item, parts[1]) for key, item in value.items())
    holds_one_type = len(parts) == 1 or parts[1:] == (...,)
    if holds_one_type and isinstance(value, Sequence | Mapping):
        return all(_fits(item, parts[0]) for item in value)
    return True


def _words(wanted: Any) -> str:
    origin, parts = _origin_and_parts(wanted)
    if origin in (typing.Union, types.UnionType):
        return ", or ".join(dict.fromkeys(map(_words, parts)))
    if origin is typing.Literal:
        return " or ".join(map(repr, parts))
    if origin is Any or not isinstance(origin, type):
        return "anything"
    if origin not in _KINDS:
        return f"{'an' if origin.__name__[0] in 'AEIOU' else 'a'} {origin.__name__}"
    words = _KINDS[origin][1]
    if words == "a dictionary" and parts:
        return f"{words} that maps {_words(parts[0])} to {_words(parts[1])}"
    return (
        f"{words} in which each item is {_words(parts[0])}"
        if words == "a list" and parts
        else words
    )
