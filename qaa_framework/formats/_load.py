"""`load`, which detects the format of a file or a Python model and reads the problem in it."""

import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

from qaa_framework._problem import Model, Problem, Sense, requesting_sense, with_requested_sense
from qaa_framework._support import (
    Component,
    InputError,
    LimitError,
    component,
    components,
    explains_wrong_types,
    refuse_if_out_of_memory,
    split_options,
)
from qaa_framework.formats._format import Format, InputWarning, ModelFormat
from qaa_framework.formats._limits import check_variables
from qaa_framework.formats._source import ANY_FILE, Source, read_with
from qaa_framework.formats._unsupported import refuse_unsupported_format
from qaa_framework.formats._unsupported_objects import refuse_unsupported_object

Reader = TypeVar("Reader", Format, ModelFormat)


@explains_wrong_types
def load(
    source: Any,
    *,
    format: str | None = None,
    problem: str | None = None,
    sense: Sense | None = None,
    **options: Any,
) -> Problem:
    """Read a problem from a file or a Python model.

    Args:
        source: A path, ``"-"`` for standard input, an open file, a `Model`, or another
            library's model, such as a matrix, a dictionary of terms or a graph.
        format: Needed only where neither name nor content decides it.
        problem: The kind of problem expected, such as ``"linear"``.
        sense: ``"min"`` or ``"max"``, to override the format's own.
        **options: The format's, and for a file also `encoding` and `decimal`.

    Returns:
        The problem. Its `description` says how the input was understood, and each of its
        `warnings` is also given as an `InputWarning`.

    Raises:
        InputError: The input is unreadable or ambiguous, or passes a limit or the memory.

    Examples:
        >>> load({(0, 0): -3, (0, 1): 4, (1, 1): -2}).optimum()
        -3.0
    """
    is_file = isinstance(source, str | os.PathLike) or hasattr(source, "read")
    with refuse_if_out_of_memory("reading the input"), requesting_sense(sense):
        loaded = (_load_file if is_file else _load_model)(source, format, problem, options)
    check_variables(loaded.qubits, "The input")
    if problem not in (None, loaded.name):
        raise _problem_mismatch_error(f"The input is a {loaded.name} problem", problem)
    for text in loaded.warnings:
        warnings.warn(text, InputWarning, stacklevel=2)
    if sense is None or sense == loaded.sense:
        return loaded
    return with_requested_sense(loaded, sense)


def as_problem(source: Any) -> Problem:
    """The source itself if it is a problem, or else what `load` reads from it."""
    return source if isinstance(source, Problem) else load(source)


def _load_file(
    path_or_file: Any, format: str | None, problem: str | None, options: Mapping[str, Any]
) -> Problem:
    named = None if format is None else component("format", format)
    source: Source = ANY_FILE.create(path_or_file, **_options_for(ANY_FILE, options))
    if not source.data.strip():
        raise source.error("It is empty.", "Give a file that holds a problem.")
    chosen = named or _detect_format(source, problem, options)
    reader = _create_reader(chosen, problem, split_options(options, [chosen, ANY_FILE])[0])
    if not isinstance(reader, Format):
        raise InputError(
            f"The format '{chosen.name}' reads Python objects, not files.", "Change --format."
        )
    try:
        return read_with(source, chosen.name, reader.read)
    except LimitError:
        raise
    except InputError:
        # The errors of a plugin that was written for one of those formats must stand.
        is_guess = not named and not _passes(reader.recognises, source)
        refuse_unsupported_format(source, by_suffix=is_guess, unless_read_by=reader.extensions)
        raise


def _load_model(
    model: Any, format: str | None, problem: str | None, options: Mapping[str, Any]
) -> Problem:
    if isinstance(model, Model | Problem):
        if format or options:
            raise InputError(
                f"A {type(model).__name__} has no format and no options.", "Leave them out."
            )
        return model.to_problem() if isinstance(model, Model) else model
    readers = _all_readers(ModelFormat, options)  # type: ignore[type-abstract]
    fitting = {name: each for name, each in readers.items() if _passes(each.recognises, model)}
    what = f"a Python {type(model).__name__}"
    if format is not None:
        named = component("format", format).name
        if named not in fitting:
            raise InputError(f"The format '{named}' does not read {what}.", "Leave out format.")
        fitting = {named: fitting[named]}
    if not fitting:
        refuse_unsupported_object(model)
        raise InputError(
            f"No format reads {what}.", f"Give a path, or one of: {_describe_formats(readers)}"
        )
    names = list(_readers_for_problem(fitting, problem) or fitting)
    if len(names) > 1:
        raise InputError(
            f"Several formats read {what}.", f"Pass format= one of: {_describe_formats(names)}"
        )
    loaded: Problem = _create_reader(component("format", names[0]), problem, options).read(model)
    return loaded


def _detect_format(source: Source, problem: str | None, options: Mapping[str, Any]) -> Component:
    """Choose the format by the rules that `Format` describes, or ask the user to name it."""
    readers = _all_readers(Format, options)  # type: ignore[type-abstract]
    found = {name: each for name, each in readers.items() if _passes(each.recognises, source)}
    owners = {name: each for name, each in readers.items() if source.suffix in each.extensions}
    if not found and not owners:
        refuse_unsupported_format(source)
    if not found:
        pool = (
            _readers_for_problem(owners, problem)
            or owners
            or _readers_for_problem(readers, problem)
            or readers
        )
        found = {name: each for name, each in pool.items() if _passes(each.resembles, source)}
        if not found and (owners or len(pool) == 1):  # its own errors will say the most
            found = pool
    names = list(_readers_for_problem(found, problem) or found)
    if len(names) == 1:
        return component("format", names[0])
    if names:
        raise source.error(
            "It could be in several formats, which mean different problems.",
            f"Pass --format with one of: {_describe_formats(names)}",
        )
    refuse_unsupported_format(source, by_suffix=True)
    if next(source.lines(), None) is None:  # which also refuses what is not text
        raise source.error("It holds no data.", "Give a file that holds a problem.")
    raise source.error(
        "Neither its name nor its content shows its format.",
        f"Pass --format with one of: {', '.join(readers)}.",
    )


def _all_readers(kind: type[Reader], options: Mapping[str, Any]) -> dict[str, Reader]:
    """Every installed reader of this kind, by name, each built with the options that it takes."""
    built = {}
    for each in components("format"):
        (settings,) = split_options(_options_for(each, options), [each])
        with suppress(Exception):  # a broken plugin fails when it is named, and stops no other
            built[each.name] = each.create(**settings)
    return {name: reader for name, reader in built.items() if isinstance(reader, kind)}


def _passes(test: Callable[[Any], bool], source: Any) -> bool:
    """Run a format's `recognises` or `resembles`. If it raises, the input is not in that format."""
    try:
        return bool(test(source))
    except (LimitError, MemoryError):
        raise
    except Exception:
        return False


def _create_reader(chosen: Component, problem: str | None, options: Mapping[str, Any]) -> Any:
    """Build the chosen reader, unless it gives another kind of problem than the one asked for."""
    reader = chosen.create(**options)
    kind = getattr(reader, "problem", None)
    if problem is not None and kind not in (None, problem):
        raise _problem_mismatch_error(f"The format '{chosen.name}' holds a {kind} problem", problem)
    return reader


def _problem_mismatch_error(found: str, problem: str | None) -> InputError:
    return InputError(
        f"{found}, but --problem is {problem}.", "Leave out --problem, or change --format."
    )


def _readers_for_problem(readers: dict[str, Reader], problem: str | None) -> dict[str, Reader]:
    """The readers that can give this kind of problem, or all of them if no kind is named."""
    return {
        n: each for n, each in readers.items() if not problem or each.problem in (None, problem)
    }


def _options_for(owner: Component, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that `owner` declares."""
    return {key: value for key, value in options.items() if owner.option_for(key)}


def _describe_formats(names: Any) -> str:
    summaries = (f"{name} ({component('format', name).summary.rstrip('.')})" for name in names)
    return "; ".join(summaries) + "."
