"""The flags that commands share, for the problem, plan, device, workers and output.

Each group of flags is a decorator, like `click.option`.
"""

import functools
from collections.abc import Callable
from typing import Any

import click

from qaa_framework._problem import Problem, Sense, make_problem
from qaa_framework._support import Component, InputError, Kind, component, components
from qaa_framework.cli._base_command import parse_key_values, plain_errors
from qaa_framework.cli._file_argument import ProblemFileOption
from qaa_framework.formats import ANY_FILE, load
from qaa_framework.output import check_writable
from qaa_framework.parallel import workers

Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]
_SHORTHANDS = ("weights", "qubits", "instance", "marked")


def combine_flags(*decorators: Decorator) -> Decorator:
    """Join decorators into one, which lists their flags in the order given."""
    return lambda function: functools.reduce(lambda f, d: d(f), reversed(decorators), function)


def component_flag(kind: Kind, *declarations: str, help: str) -> Decorator:
    """A flag such as ``--backend NAME``, whose values the shell can complete."""

    def complete(_: click.Context, __: click.Parameter, start: str) -> list[str]:
        return [each.name for each in components(kind) if each.name.startswith(start)]

    return click.option(
        f"--{kind}", *declarations, metavar="NAME", shell_complete=complete, help=help
    )


def _read_options(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    with plain_errors():
        return parse_key_values("-o", pairs)


option_flag = click.option(
    "-o",
    "--option",
    "options",
    multiple=True,
    metavar="KEY=VALUE",
    callback=_read_options,
    help="Set an option of a component in use.",
)
"""Passes `options`, a dictionary. `problem_flags` includes it."""


def problem_flags(function: Callback) -> Callback:
    """Passes `problem`, and `options`: each ``-o`` that the problem or its format did not take.

    Hand `options` to `split_options` or the Python API, so that an unknown one is refused. A
    `command` with no argument of its own also takes the problem's file as an argument.

    Args:
        function: The command's function.

    Returns:
        The function, with the flags added.

    Raises:
        InputError: When the command runs, if its flags describe no problem, or two.

    Examples:
        >>> mine = command("mine", example="qaa mine")(problem_flags(lambda **flags: None))
        >>> "--file" in [flag for each in mine.params for flag in each.opts]
        True
    """

    @functools.wraps(function)
    def with_problem(options: dict[str, Any], minimize: bool | None, **flags: Any) -> Any:
        given = {key: value for key in _SHORTHANDS if (value := flags.pop(key)) is not None}
        sense: Sense | None = None if minimize is None else "min" if minimize else "max"
        name, file, format = flags.pop("problem"), flags.pop("file"), flags.pop("format")
        is_penalised = flags.pop("constraint_form") == "penalty"
        if file is None and format is not None:
            raise InputError("--format describes a file.", "Name the file with --file.")
        if file is None:
            problem = _problem_from_flags(name, sense, given, options)
        elif given:
            raise InputError(
                f"The file {file} and --{next(iter(given))} each describe a problem.",
                "Give only one. Separate the values of a list with commas, and no spaces.",
            )
        else:
            taken = _pop_options(options, [*components("format"), ANY_FILE])
            problem = load(file, format=format, problem=name, sense=sense, **taken)
        if is_penalised:
            problem = problem.with_penalties()
        return function(problem=problem, options=options, **flags)

    return combine_flags(
        component_flag("problem", help="The kind of problem, if no other flag implies it."),
        click.option("--weights", metavar="W,W,...", help="Weights of a linear cost."),
        click.option("--qubits", metavar="N", help="Size of a generated problem."),
        click.option("--instance", metavar="NAME", help="The paper's weights: w1, w2 or w3."),
        click.option("--marked", metavar="BITS,...", help="The strings of a marking oracle."),
        click.option(
            "--file",
            cls=ProblemFileOption,
            type=click.Path(readable=False),
            metavar="FILE",
            help="A problem file; - is standard input.",
        ),
        component_flag("format", help="The file's format, if it cannot be detected."),
        click.option("--minimize/--maximize", default=None, help="Override the problem's sense."),
        click.option(
            "--constraints",
            "constraint_form",
            type=click.Choice(["exact", "penalty"]),
            metavar="FORM",
            help="Keep them 'exact' (the default), or as a 'penalty'.",
        ),
        option_flag,
    )(with_problem)


def _problem_from_flags(
    name: str | None, sense: Sense | None, given: dict[str, Any], options: dict[str, Any]
) -> Problem:
    chosen = component("problem", name)
    if name is None:  # a flag that the default problem lacks implies the problem that has it
        fits = (c for c in (chosen, *components("problem")) if all(map(c.option_for, given)))
        chosen = next(fits, chosen)
    return make_problem(chosen.name, sense=sense, **{**_pop_options(options, [chosen]), **given})


def _pop_options(options: dict[str, Any], owners: list[Component]) -> dict[str, Any]:
    """Remove from `options`, and return, those that belong to any of the `owners`."""
    keys = [key for key in options if any(owner.option_for(key) for owner in owners)]
    return {key: options.pop(key) for key in keys}


plan_flags = combine_flags(
    click.option("--target", metavar="COST", help="The cost to amplify. Default: the optimum."),
    component_flag("strategy", help="How to choose ps, theta and k. Default: the problem's own."),
    click.option("--ps", metavar="ANGLE", help="Fix the phase scale, such as 0.1 or pi/15."),
    click.option("--theta", metavar="ANGLE", help="Fix the diffusion angle."),
    click.option("--iterations", type=int, metavar="K", help="Fix the number of iterations."),
    click.option(
        "--diffusion-block", type=int, metavar="SIZE", help="Diffuse groups of SIZE qubits apart."
    ),
)
"""Passes the arguments of `make_plan` with the same names."""

start_flag = click.option(
    "--start",
    type=click.Path(readable=False),
    metavar="STATE",
    help="The state to amplify: uniform, ramp, ramp:LAYERS, near:BITS, P,P,... or FILE.qasm.",
)
"""Passes `start`. It is apart from `plan_flags`, whose users may take no further argument."""

device_flags = combine_flags(
    component_flag("backend", help="Where to run. Default: a noiseless simulation."),
    click.option("--device", metavar="NAME", help="A device of the backend. Default: a local one."),
    component_flag("decomposition", help="How to build the multi-controlled phase gate."),
    click.option(
        "--seed", type=click.IntRange(min=0), metavar="N", help="Make the outcome repeatable."
    ),
)
"""Passes `backend`, `device`, `decomposition` and `seed`."""

json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
"""Passes `as_json`."""


def _check_plot(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        with plain_errors():
            check_writable(path, is_figure=True)
    return path


def picture_flag(name: str, what: str) -> Callable[[Callback], Callback]:
    text = f"Draw {what} to a .png, .pdf or .svg file."
    return click.option(name, type=click.Path(), metavar="FILE", callback=_check_plot, help=text)


plot_flag = picture_flag("--plot", "the result")
"""Passes `plot`, a path that was checked before any work."""


def worker_flags(function: Callback) -> Callback:
    """Runs the command inside `parallel.workers`. Put it above `problem_flags`.

    Args:
        function: The command's function.

    Returns:
        The function, with the flags added.

    Examples:
        >>> mine = command("mine", example="qaa mine")(worker_flags(lambda **flags: None))
        >>> "--workers" in [flag for each in mine.params for flag in each.opts]
        True
    """

    @functools.wraps(function)
    def with_workers(worker_count: int | None, scheduler: str | None, **flags: Any) -> Any:
        with workers(worker_count, scheduler=scheduler):
            return function(**flags)

    return combine_flags(
        click.option(
            "--workers",
            "worker_count",
            metavar="N",
            type=click.IntRange(min=1),
            help="Local cores to use. Default: all.",
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler instead."),
    )(with_workers)
