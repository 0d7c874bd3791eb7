"""``qaa estimate``: the error-corrected machine and the time that a problem needs."""

import functools
from collections.abc import Callable
from typing import Any

import click

from qaa_framework._problem import Problem
from qaa_framework._resources import DEFAULT_SIZES, MACHINES, estimate
from qaa_framework._support import InputError, split_options
from qaa_framework.cli._base_command import command
from qaa_framework.cli._console import print_json, print_tables, say, warn
from qaa_framework.cli._flags import Callback, json_flag, plot_flag, problem_flags

# Each of these flags gives one problem, which has no other size.
_FIXING_FLAGS = ("file", "weights", "instance", "marked")


def _with_family(function: Callback) -> Callback:
    """Passes `family`, which makes the flags' problem at any size. Put it above `problem_flags`."""
    read_problem = problem_flags(lambda problem, **_: problem)

    @functools.wraps(function)
    def with_family(options: dict[str, Any], **flags: Any) -> Any:
        def family(size: int) -> Problem:
            problem: Problem = read_problem(options=dict(options), **(flags | {"qubits": size}))
            return problem

        is_fixed = any(flags[name] is not None or name in options for name in _FIXING_FLAGS)
        return function(options=dict(options), family=None if is_fixed else family, **flags)

    return with_family


@command(
    "estimate",
    example="qaa estimate portfolio.qubo\n"
    "qaa estimate --problem qubo --qubits 64 --plot crossover.png\n"
    "qaa estimate knapsack.lp --machine superconducting --error-rate 1e-4",
    kinds=("problem", "format"),
)
@_with_family
@problem_flags
@click.option("--machine", metavar="NAME", help=f"{' or '.join(MACHINES)}. Default: both.")
@click.option("--error-rate", type=float, metavar="P", help="The error of a physical operation.")
@click.option("--gate-time", type=int, metavar="NS", help="Nanoseconds of a physical gate.")
@click.option("--measurement-time", type=int, metavar="NS", help="Nanoseconds of a measurement.")
@click.option("--unit", type=float, metavar="STEP", help="Round the threshold oracle's costs.")
@click.option(
    "--sizes",
    metavar="N,N,...",
    help="Seek a generated family's crossover among these sizes. "
    f"Default, with --plot: {DEFAULT_SIZES[0]} to {DEFAULT_SIZES[-1]}.",
)
@click.option(
    "--check/--no-check", default=True, show_default=True, help="Run the classical solvers too."
)
@json_flag
@plot_flag
def estimate_command(
    problem: Problem,
    options: dict[str, Any],
    family: Callable[[int], Problem] | None,
    sizes: str | None,
    as_json: bool,
    plot: str | None,
    **settings: Any,
) -> None:
    """Estimate the error-corrected machine and the time that a problem needs.

    The report sets that time beside exhaustive search and classical solvers on this computer. It
    needs no optimum and no spectrum. Physical qubits and times need the extra 'resources'.
    """
    split_options(options, [])
    if sizes is not None and family is None:
        raise InputError(
            "--sizes needs a generated family, and this problem has only one size.",
            "Name a family, as in --problem qubo, or leave --sizes out.",
        )
    found = estimate(
        problem,
        family=family if plot or sizes is not None else None,
        sizes=None if sizes is None else _read_sizes(sizes),
        **settings,
    )
    if as_json:
        print_json(found.to_dict())
    else:
        print_tables(found.tables())
        if family and not found.sizes:
            say()
            say("For the size at which this family overtakes exhaustive search, add --plot FILE.")
    for warning in found.warnings:
        warn(warning)
    if plot:
        found.plot(plot)


def _read_sizes(text: str) -> list[int]:
    try:
        return [int(size) for size in text.split(",")]
    except ValueError:
        raise InputError(
            f"--sizes cannot be {text!r}.", "Give whole numbers and commas, as in 20,40,60."
        ) from None
