"""The command ``qaa ensemble``: its flags, and the printing of its report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from qaa_builtin.ensemble import _run
from qaa_builtin.ensemble._instances import FAMILIES
from qaa_builtin.ensemble._store import PLOT, PS_PLOT, RESULTS, SUMMARY_CSV, SUMMARY_TEX
from qaa_builtin.ensemble._summary import Study
from qaa_framework import ExecutionError, cli

_EXAMPLE = (
    "qaa ensemble --family dense,maxcut --qubits 8,12,16 --strategy exact,matched --out study\n"
    "qaa ensemble --method resonance,threshold --qubits 10,12,14\n"
    "qaa ensemble --method ramp --qubits 6,8 --backend ionq"
)


def _list_flag(
    *names: str, kind: Callable[[str], Any] = str, **details: Any
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A flag that takes values separated by commas, and may be repeated."""

    def split(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> list[Any] | None:
        words = ",".join(texts).replace(",", " ").split()
        try:
            return list(map(kind, words)) if texts else None
        except ValueError:
            raise click.BadParameter("Give whole numbers separated by commas.") from None

    return click.option(*names, multiple=True, callback=split, **details)


@cli.command("ensemble", example=_EXAMPLE, kinds=["strategy", "method", "backend"], draws=True)
@_list_flag(
    "--family",
    "families",
    metavar="NAME,...",
    help=f"Random instances: {', '.join(FAMILIES)}. Default: {_run.DEFAULT_FAMILY}.",
)
@_list_flag(
    "--qubits",
    kind=int,
    metavar="N,...",
    help=f"Their sizes. Default: {','.join(map(str, _run.DEFAULT_SIZES))}.",
)
@click.option(
    "--instances",
    type=int,
    help=f"How many of each family and size. Default: {_run.DEFAULT_INSTANCES}.",
)
@click.option("--folder", type=click.Path(), help="Use the problem files in this folder instead.")
@click.option("--format", metavar="NAME", help="Their format, if name and content do not decide.")
@click.option("--minimize/--maximize", default=None, help="Override their sense.")
@click.option(
    "--constraints",
    type=click.Choice(["exact", "penalty"]),
    help="Keep constraints exactly (the default), or make them penalties to compare.",
)
@_list_flag(
    "--strategy",
    "strategies",
    metavar="NAME,...",
    help=f"The strategies to compare. Default: {','.join(_run.DEFAULT_STRATEGIES)}; for a "
    f"family with constraints, {','.join(_run.CONSTRAINED_STRATEGIES)}.",
)
@_list_flag(
    "--method", "methods", metavar="NAME,...", help="Compare these methods of 'qaa solve' instead."
)
@_list_flag(
    "--diffusion-block",
    "diffusion_blocks",
    kind=lambda word: None if word == "all" else int(word),
    metavar="SIZE,...",
    help="Try each strategy with these block sizes; 'all' is one diffusion of all qubits.",
)
@click.option(
    "--give-optimum/--no-give-optimum",
    default=True,
    help="Give each strategy the optimum's value as its target. Default: give it.",
)
@click.option("--ps", metavar="ANGLE", help="Fix the phase scale of every plan.")
@click.option("--theta", metavar="ANGLE", help="Fix the diffusion angle of every plan.")
@click.option("--iterations", type=int, metavar="K", help="Fix the iterations of every plan.")
@click.option("--backend", metavar="NAME", help="Run the circuits on this backend's emulator.")
@click.option("--device", metavar="NAME", help="One of its devices on this machine.")
@click.option("--shots", type=int, metavar="N", help="Shots of each circuit on that backend.")
@cli.option_flag
@click.option("--seed", type=int, default=0, help="Which random instances. Default: 0.")
@click.option(
    "--out",
    type=click.Path(),
    metavar="DIR",
    help=f"Write {RESULTS}, {SUMMARY_CSV}, {SUMMARY_TEX} and plots here. Repeat the command to "
    "resume or extend it.",
)
@cli.plot_flag
@cli.json_flag
@cli.worker_flags
def ensemble_command(minimize: bool | None, plot: str | None, as_json: bool, **flags: Any) -> None:
    """Compare strategies, or methods of solving, over many instances and beside guessing."""
    given = {key: value for key, value in flags.items() if value is not None}
    if minimize is not None:
        given["sense"] = "min" if minimize else "max"
    ensemble = _run.run_ensemble(**given)
    if len(ensemble.failures) == len(ensemble.rows):
        first = ensemble.failures[0]
        raise ExecutionError(f"Every row failed. The first, {first.instance}:", str(first.error))
    if plot:
        ensemble.plot(plot)
    for warning in ensemble.warnings:
        cli.warn(warning)
    if as_json:
        cli.print_json(ensemble.to_dict())
    else:
        _report(ensemble, flags["out"])


def _report(ensemble: Study, out: str | None) -> None:
    for reading in ensemble.readings:
        cli.say(reading)
    for title, header, rows in ensemble.tables():
        cli.print_table(header, rows, title=title)
        cli.say()
    for note in ensemble.notes:
        cli.say(note)
    if out is None:
        cli.say("The rows were not saved: --out DIR keeps them, and lets a study resume.")
    else:
        reused = f" ({ensemble.reused} from an earlier run)" if ensemble.reused else ""
        table, plot = Path(out, RESULTS), Path(out, PLOT)
        cli.say(f"{len(ensemble.rows)} rows{reused} are in {table}, and the plot is {plot}.")
        cli.say(f"The summary is in {Path(out, SUMMARY_CSV)} and {Path(out, SUMMARY_TEX)}.")
        if (ps_plot := Path(out, PS_PLOT)).exists():
            cli.say(f"{ps_plot} sets each chosen ps against the paper's rule.")
