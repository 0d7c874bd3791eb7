"""``qaa plugins``: lists the installed components, the plugins that failed, and the limits."""

from typing import Any

import click

from qaa_framework._support import (
    KINDS,
    PLURALS,
    Entry,
    Kind,
    Option,
    declared_limits,
    format_number,
    int_if_whole,
    registry,
    unknown_name,
)
from qaa_framework.cli._base_command import command
from qaa_framework.cli._console import print_json, print_tables
from qaa_framework.cli._flags import json_flag
from qaa_framework.formats import ANY_FILE
from qaa_framework.output import JSON_FORMAT, Table

_LIMITS = "limits"


@command(
    "plugins",
    example="qaa plugins\nqaa plugins ibm\nqaa plugins --plugin my_backend.py --json",
)
@click.argument(
    "name",
    required=False,
    shell_complete=lambda _, __, start: [name for name in _names() if name.startswith(start)],
)
@json_flag
def plugins_command(name: str | None, as_json: bool) -> None:
    """List what is installed, with its options, what failed to load, and the limits.

    NAME narrows the list to one component, such as ibm, to one kind, such as backends, or to
    the limits.
    """
    chosen = _chosen(name)
    if as_json:
        print_json(_document(chosen))
        return
    found = registry()
    sections = [
        Table(
            PLURALS[kind].capitalize(),
            ("Name", "Summary", "From"),
            [row for entry in entries for row in _rows(entry)] + _shared_rows(kind),
        )
        for kind, entries in chosen.items()
        if entries
    ]
    if name in (None, _LIMITS):
        limits = [
            (limit, format_number(each.value), each.help)
            for limit, each in sorted(declared_limits.items())
        ]
        title = "Limits (change one with --limit NAME=VALUE)"
        sections.append(Table(title, ("Name", "Value", "Meaning"), limits))
    failures = [(str(failure),) for failure in found.failures_and_conflicts()]
    sections += [
        Table("Switched off", None, [(each,) for each in sorted(found.disabled)]),
        Table("Failed to load", None, failures),
    ]
    print_tables(section for section in sections if section.rows)


def _names() -> list[str]:
    installed = {name for kind in KINDS for name in registry().active(kind)}
    return sorted({*installed, *PLURALS.values(), _LIMITS})


def _chosen(name: str | None) -> dict[Kind, list[Entry]]:
    """The components that `name` selects, by kind. Several kinds may each have one of a name."""
    if name is not None and name not in _names():
        raise unknown_name("component or kind", name, _names())
    return {
        kind: [
            entry
            for own, entry in registry().active(kind).items()
            if name in (None, own, PLURALS[kind])
        ]
        for kind in KINDS
    }


def _rows(entry: Entry) -> list[tuple[str, str, str]]:
    component = entry.component
    extra = f" Needs the '{component.extra}' extra." if component.extra else ""
    heading = component.name, component.summary + extra, entry.origin.distribution
    return [heading, *map(_option_row, component.options)]


def _shared_rows(kind: Kind) -> list[tuple[str, str, str]]:
    """The options that every component of a kind takes."""
    return [("(any file)", "", ""), *map(_option_row, ANY_FILE.options)] if kind == "format" else []


def _option_row(option: Option) -> tuple[str, str, str]:
    choices = f" One of: {', '.join(map(str, option.choices))}." if option.choices else ""
    default = "" if option.default is None else f" Default: {option.default}."
    return f"  -o {option.name}=", option.help + choices + default, ""


def _option(option: Option) -> dict[str, Any]:
    default = option.default
    plain = default if isinstance(default, bool | int | str | None) else str(default)
    choices = list(map(str, option.choices))
    return {"name": option.name, "default": plain, "help": option.help, "choices": choices}


def _document(chosen: dict[Kind, list[Entry]]) -> dict[str, Any]:
    found = registry()
    return {
        "format": JSON_FORMAT,
        "components": [
            {
                "kind": kind,
                "name": entry.component.name,
                "summary": entry.component.summary,
                "plugin": entry.origin.plugin,
                "distribution": entry.origin.distribution,
                "extra": entry.component.extra,
                "options": list(map(_option, entry.component.options)),
            }
            for kind, entries in chosen.items()
            for entry in entries
        ],
        "failures": [
            {**vars(failure.origin), "reason": failure.reason}
            for failure in found.failures_and_conflicts()
        ],
        "disabled": sorted(found.disabled),
        "limits": {
            name: int_if_whole(each.value) for name, each in sorted(declared_limits.items())
        },
    }
