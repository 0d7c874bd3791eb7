"""Lays out a command's help: its flags in groups, and the names of the components it can use."""

from collections.abc import Sequence

import click

from qaa_framework._support import PLURALS, Kind, components

_OWN = "Options"
# The flags that commands share. Any other is the command's own, and is listed first.
_GROUPS = {
    "The problem": "--file --format --minimize --constraints --problem --weights --qubits "
    "--instance --marked",
    "The device": "--backend --device --decomposition --shots --mitigation --correct-readout "
    "--dry-run --yes --max-usd --timeout",
    "Output": "--json --out --plot --plot-curve --plot-amplitudes --csv --curves --draw --qasm "
    "--write --no-captions",
    "General": "--option --seed --workers --scheduler --limit --plugin --disable --help",
}
# The few longer flags take a line of their own, which leaves the rest more room for their text.
_FLAG_COLUMN = 22


def write_flags(
    flags: Sequence[click.Parameter], ctx: click.Context, page: click.HelpFormatter
) -> None:
    groups: dict[str, list[tuple[str, str]]] = {title: [] for title in (_OWN, *_GROUPS)}
    for flag in flags:
        if isinstance(flag, click.Option) and (row := flag.get_help_record(ctx)):
            fits = (title for title, names in _GROUPS.items() if {*flag.opts} & {*names.split()})
            groups[next(fits, _OWN)].append(row)
    for title, rows in groups.items():
        if rows:
            with page.section(title):
                page.write_dl(rows, col_max=_FLAG_COLUMN)


def write_component_names(kinds: Sequence[Kind], page: click.HelpFormatter) -> None:
    rows = [
        (PLURALS[kind].capitalize(), ", ".join(each.name for each in components(kind)) or "(none)")
        for kind in kinds
    ]
    if rows:
        with page.section("Components ('qaa plugins NAME' describes one, with its options)"):
            page.write_dl(rows)
