"""``qaa scan``: finds the values of ps at which a target's peak probability resonates."""

from typing import Any

import click

from qaa_framework._problem import Problem
from qaa_framework._support import parse_number, split_options
from qaa_framework.cli._base_command import command
from qaa_framework.cli._console import print_json, print_tables, warn
from qaa_framework.cli._flags import json_flag, plot_flag, problem_flags, worker_flags
from qaa_framework.output import check_writable
from qaa_framework.resonance import scan


@command(
    "scan",
    example="qaa scan --instance w2 --best 10 --plot w2.png\nqaa scan --problem qubo --peaks 3",
    kinds=("problem", "format"),
)
@worker_flags
@problem_flags
@click.option(
    "--target",
    "targets",
    multiple=True,
    metavar="COST,...",
    help="The costs to scan. Default: the optimum.",
)
@click.option("--best", type=int, metavar="N", help="Scan the N best levels instead.")
@click.option(
    "--theta", default="pi", show_default=True, metavar="ANGLE", help="The diffusion angle."
)
@click.option(
    "--ps-range", nargs=2, metavar="LOW HIGH", help="Default: from 0 to twice the paper's ps."
)
@click.option("--peaks", default=1, show_default=True, help="Resonances to find for each target.")
@click.option(
    "--points", default=41, show_default=True, help="Points across the range, and round each peak."
)
@json_flag
@click.option("--csv", type=click.Path(), metavar="FILE", help="Write the resonances as CSV.")
@click.option("--curves", type=click.Path(), metavar="FILE", help="Write every point as CSV.")
@plot_flag
def scan_command(
    problem: Problem,
    options: dict[str, Any],
    targets: tuple[str, ...],
    as_json: bool,
    csv: str | None,
    curves: str | None,
    plot: str | None,
    **settings: Any,
) -> None:
    """Find the resonances of peak probability against ps, by noiseless simulation."""
    split_options(options, [])
    for table in filter(None, (csv, curves)):
        check_writable(table)
    costs = [parse_number(cost) for listed in targets for cost in listed.split(",")]
    found = scan(problem, costs or None, **settings)
    if as_json:
        print_json(found.to_dict())
    else:
        print_tables(found.tables())
    for warning in found.warnings:
        warn(warning)
    for path, write in ((csv, found.write_csv), (curves, found.write_curves), (plot, found.plot)):
        if path:
            write(path)
