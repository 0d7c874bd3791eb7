"""The command ``qaa reproduce``: its flags, and the printing of the paper's checked claims."""

from collections.abc import Sequence
from dataclasses import asdict

import click

from qaa_builtin.paper.reproduce._reproduce import EXHIBITS, FIGURES, reproduce
from qaa_framework import cli
from qaa_framework.output import JSON_FORMAT


@cli.command(
    "reproduce",
    example="qaa reproduce --out figures\nqaa reproduce histogram iterations --out figures",
    draws=True,
)
@cli.worker_flags
@click.argument(
    "names",
    nargs=-1,
    metavar="[NAME]...",
    shell_complete=lambda _, __, start: [name for name in EXHIBITS if name.startswith(start)],
)
@click.option("--out", type=click.Path(), required=True, metavar="DIR", help="Where files go.")
@cli.json_flag
def reproduce_command(names: Sequence[str], out: str, as_json: bool) -> None:
    made = reproduce(names, out=out)
    if as_json:
        document = {"files": list(map(str, made.files)), "claims": list(map(asdict, made.claims))}
        cli.print_json({"format": JSON_FORMAT, **document, "warnings": list(made.warnings)})
    else:
        cli.say(f"Wrote {len(made.files)} files to {out}.")
        cli.say()
        shown = [(name, FIGURES[name]) for name in FIGURES if name in (names or EXHIBITS)]
        cli.print_table(("Files", "In the paper"), shown)
        rows = [(c.paper, c.computed, c.test, c.verdict) for c in made.claims]
        if rows:
            cli.say()
            cli.print_table(("The paper", "Computed", "Test", "Verdict"), rows, lines=True)
    for warning in made.warnings:
        cli.warn(warning)


reproduce_command.help = (
    "Regenerate the figures and tables of Koch, Pardo and Nieman that need no hardware, as PNG, "
    f"PDF and CSV, and check the paper's claims.\n\nNames (default: all): {', '.join(EXHIBITS)}."
)
