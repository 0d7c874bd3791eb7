"""``qaa plugins``: lists the installed components, the plugins that failed, and the limits."""

from typing import Any

from qaa_framework._support import (
    KINDS,
    PLURALS,
    Entry,
    Option,
    declared_limits,
    format_number,
    int_if_whole,
    registry,
)
from qaa_framework.cli._base_command import command, component_rows, shared_rows
from qaa_framework.cli._console import print_json, print_tables
from qaa_framework.cli._flags import json_flag
from qaa_framework.output import JSON_FORMAT, Table


@command("plugins", example="qaa plugins\nqaa plugins --plugin my_backend.py --json")
@json_flag
def plugins_command(as_json: bool) -> None:
    """List what is installed, from which distribution, what failed to load, and the limits."""
    if as_json:
        print_json(_document())
        return
    found = registry()
    sections = [
        Table(
            PLURALS[kind].capitalize(),
            ("Name", "Summary", "From"),
            [row for entry in found.active(kind).values() for row in _rows(entry)]
            + [(*row, "") for row in shared_rows(kind)],
        )
        for kind in KINDS
    ]
    limits = [
        (name, format_number(each.value), each.help)
        for name, each in sorted(declared_limits.items())
    ]
    sections += [
        Table("Limits (change one with --limit NAME=VALUE)", ("Name", "Value", "Meaning"), limits),
        Table("Switched off", None, [(name,) for name in sorted(found.disabled)]),
        Table(
            "Failed to load", None, [(str(failure),) for failure in found.failures_and_conflicts()]
        ),
    ]
    print_tables(section for section in sections if section.rows)


def _rows(entry: Entry) -> list[tuple[str, str, str]]:
    heading, *options = component_rows(entry.component)
    return [(*heading, entry.origin.distribution), *((*option, "") for option in options)]


def _option(option: Option) -> dict[str, Any]:
    default = option.default
    plain = default if isinstance(default, bool | int | str | None) else str(default)
    choices = list(map(str, option.choices))
    return {"name": option.name, "default": plain, "help": option.help, "choices": choices}


def _document() -> dict[str, Any]:
    found = registry()
    return {
        "format": JSON_FORMAT,
        "components": [
            {
                "kind": kind,
                "name": name,
                "summary": entry.component.summary,
                "plugin": entry.origin.plugin,
                "distribution": entry.origin.distribution,
                "extra": entry.component.extra,
                "options": list(map(_option, entry.component.options)),
            }
            for kind in KINDS
            for name, entry in found.active(kind).items()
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
