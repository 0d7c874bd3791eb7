"""The command ``qaa experiment``: its flags, and the printing of its scores."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from qaa_builtin.paper.experiment._design import EXPERIMENTS, POINTS, PS_MAX
from qaa_builtin.paper.experiment._plot import plot_scores
from qaa_builtin.paper.experiment._run import experiment_sweeps
from qaa_builtin.paper.experiment._score import (
    COMMAND,
    Score,
    design_of,
    format_fidelity,
    score_record,
)
from qaa_framework import cli
from qaa_framework.execution import Estimate, Record, Session
from qaa_framework.output import JSON_FORMAT, KIND_LABELS

_SINGLE_KEYS = ("f_exp", "f_ceiling", "f_m", "f", "circuit", "execution")
_STATES_PER_ROW = 4


def _list_flag(name: str, kind: "click.ParamType[Any]", help: str) -> Callable[..., Any]:
    """A flag that takes values separated by commas, and may be repeated."""

    def split(context: click.Context, flag: click.Parameter, given: Sequence[str]) -> list[Any]:
        parts = (part.strip() for text in given for part in text.split(","))
        return [kind.convert(part, flag, context) for part in parts]

    metavar = "N,..." if kind is click.INT else "NAME,..."
    return click.option(name, multiple=True, metavar=metavar, callback=split, help=help)


@cli.command(
    COMMAND,
    example=(
        "qaa experiment 2 --qubits 3 --backend ionq --plot sweep.png\n"
        "qaa experiment 1 2 3 --qubits 2,3,4,5 --device ibm:fake_fez,ionq:emulator-aria"
    ),
    kinds=("decomposition", "backend"),
)
@click.argument("experiments", nargs=-1, required=True, type=click.Choice(EXPERIMENTS))
@_list_flag("--qubits", click.INT, "Sizes to run. Default: 3.")
@_list_flag("--backend", click.STRING, "Backends to run on. Default: a noiseless simulation.")
@_list_flag("--device", click.STRING, "Devices, each as NAME or BACKEND:NAME. Default: local ones.")
@click.option(
    "--decomposition", default="gray", metavar="NAME", help="Default: gray, as in the paper."
)
@click.option("--points", default=POINTS, show_default=True, help="Values in each sweep.")
@click.option(
    "--oracle-scale", default="pi", metavar="ANGLE", help="s in P(W ps s / N'). Default: pi."
)
@click.option(
    "--ps-max", default=PS_MAX.text, metavar="ANGLE", help="End of experiment 1. Default: 2pi."
)
@click.option("--compare-mitigation", is_flag=True, help="Run each sweep without and with it.")
@click.option("--seed", type=click.IntRange(min=0), help="Make the outcome repeatable.")
@cli.spending_flags
@cli.option_flag
@cli.json_flag
@cli.plot_flag
def experiment_command(
    experiments: Sequence[int],
    qubits: Sequence[int],
    mitigation: bool,
    compare_mitigation: bool,
    as_json: bool,
    plot: str | None,
    **flags: Any,
) -> None:
    """Run the paper's one-iteration sweeps and score them with its fidelity f.

    Experiment 1 sweeps ps and experiment 2 sweeps theta, with the weights 1 to N. Experiment 3
    sweeps theta with Grover's oracle. Without --device, nothing leaves this machine.
    """
    settings = {key: flags.pop(key) for key in ("seed", "yes", "out", "timeout", "dry_run")}
    session = Session(command=COMMAND, **settings)
    modes = (False, True) if compare_mitigation else mitigation
    sweeps = experiment_sweeps(experiments, qubits=qubits or 3, mitigation=modes, **flags)
    if settings["dry_run"]:
        _preview(session.estimate(sweeps), as_json)
    else:
        _report(session.run(sweeps), as_json=as_json, plot=plot)


def _preview(estimate: Estimate, as_json: bool) -> None:
    if not as_json:
        cli.print_estimate(estimate)
        cli.say("This was a dry run: nothing was submitted or written.")
        return
    first, *others = estimate.charges
    single = {} if others else {"circuit": first.circuit}
    more: dict[str, Any] = {"runs": [], "record": None, "estimate": estimate.to_dict()}
    _print_document(single, more, estimate.warnings)
    for warning in estimate.warnings:
        cli.warn(warning)


def _print_document(single: dict[str, Any], more: dict[str, Any], warnings: Sequence[str]) -> None:
    top = {key: single.get(key) for key in _SINGLE_KEYS}
    cli.print_json({"format": JSON_FORMAT, **top, **more, "warnings": list(warnings)})


@cli.reporter_for(experiment_command)
def _report(record: Record, *, as_json: bool, plot: str | None) -> None:
    scores = score_record(record)
    warnings = list(dict.fromkeys((*record.warnings, *(w for s in scores for w in s.warnings))))
    if as_json:
        runs = [score.to_dict() for score in scores]
        more = {"runs": runs, "record": record.folder and str(record.folder)}
        _print_document(runs[0] if len(runs) == 1 else {}, more, warnings)
    else:
        _print_scores(scores)
        cli.say(f"Seed {record.seed}." + (f" Record: {record.folder}" if record.folder else ""))
    for warning in warnings:
        cli.warn(warning)
    if plot and scores:
        plot_scores(scores, plot)


def _print_scores(scores: Sequence[Score]) -> None:
    header = ("Exp.", "N", "Device", "Mitigation", "Circuit", "2q gates", "f_exp", "Ceiling", "f_m")
    cli.print_table(header, map(_row, scores), title="Scores")
    if len(scores) == 1:
        cells = [f"{bits}  {format_fidelity(value)}" for bits, value in scores[0].f.items()]
        rows = [cells[at : at + _STATES_PER_ROW] for at in range(0, len(cells), _STATES_PER_ROW)]
        cli.say()
        cli.print_table(None, rows, title="f of each string")
    cli.say()
    for line in dict.fromkeys(
        line for lines in zip(*map(_notes, scores), strict=True) for line in lines
    ):
        if line:
            cli.say(line)
    cli.say("The ceiling is what a perfect device scores on average, from shot noise alone.")


def _row(score: Score) -> tuple[object, ...]:
    circuit = score.outcome.circuit or {}
    return (
        score.experiment,
        score.qubits,
        score.outcome.device.name,
        score.mitigation,
        circuit.get("decomposition", "none"),
        circuit.get("two_qubit_gates", ""),
        format_fidelity(score.f_exp),
        format_fidelity(score.f_ceiling),
        format_fidelity(score.f_m) if score.experiment == 3 else "",
    )


def _notes(score: Score) -> tuple[str | None, ...]:
    outcome, device = score.outcome, score.outcome.device
    size = f"{len(outcome.plans)} points of {outcome.sweep.shots:,} shots"
    return (
        f"{device.name} ({outcome.sweep.backend}): {KIND_LABELS[device.kind]}.",
        f"Experiment {score.experiment}: {EXPERIMENTS[score.experiment]}; {size}.",
        design_of(outcome).assumption,
    )
