"""`run_ensemble`: checks a study's arguments, and turns them into instances and settings."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from qaa_builtin.ensemble._complete import complete_study
from qaa_builtin.ensemble._emulator import Emulator
from qaa_builtin.ensemble._instances import CONSTRAINED_FAMILIES, file_instances, random_instances
from qaa_builtin.ensemble._method_rows import SolveSettings
from qaa_builtin.ensemble._method_study import MethodEnsemble
from qaa_builtin.ensemble._strategy_rows import StrategySettings, StrategyVariant
from qaa_builtin.ensemble._summary import Ensemble
from qaa_framework import InputError
from qaa_framework.plugin import (
    Component,
    component,
    components,
    explains_wrong_types,
    method_options,
    parse_angle,
    split_options,
    unknown_name,
    whole_number,
)

DEFAULT_STRATEGIES = ("exact", "matched", "moments")
CONSTRAINED_STRATEGIES = ("matched", "symmetric", "threshold")
DEFAULT_FAMILY, DEFAULT_SIZES, DEFAULT_INSTANCES = "dense", (8, 10, 12), 10
_LOAD_OPTIONS = ("encoding", "decimal")  # options of `load` itself
StrPath = str | os.PathLike[str]


@explains_wrong_types
def run_ensemble(
    *,
    families: Iterable[str] | None = None,
    qubits: Iterable[int] | int | None = None,
    instances: int | None = None,
    folder: StrPath | None = None,
    format: str | None = None,
    sense: Literal["min", "max"] | None = None,
    strategies: Iterable[str] = DEFAULT_STRATEGIES,
    diffusion_blocks: Iterable[int | None] | int | None = None,
    give_optimum: bool = True,
    ps: float | str | None = None,
    theta: float | str | None = None,
    iterations: int | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    out: StrPath | None = None,
    constraints: Literal["exact", "penalty"] = "exact",
    methods: Iterable[str] | None = None,
    backend: str | None = None,
    device: str | None = None,
    shots: int | None = None,
) -> Any:
    """Try every strategy, or every method of `solve`, on every instance, by default without noise.

    Args:
        families: Kinds of random instance.
        qubits: Their sizes.
        instances: How many of each family and size.
        folder: Problem files, to use instead.
        format: The format of those files.
        sense: Overrides their sense.
        strategies: The strategies to compare.
        diffusion_blocks: Block sizes to try each with. None is one diffusion of all qubits.
        give_optimum: Whether each strategy is told the optimum's value.
        ps: Fixes the phase scale of every plan.
        theta: Fixes its diffusion angle.
        iterations: Fixes its length.
        options: Those of the strategies or methods, the backend and the files' format.
        seed: Which random instances.
        out: A folder where rows are saved as they come, and then the summary and plots. Rows that
            are there already are not computed again.
        constraints: "penalty" takes each instance in its penalty form.
        methods: Methods to compare, in place of strategies.
        backend: A backend to run the circuits on.
        device: One of its devices on this machine. A cloud device is refused.
        shots: The shots of each circuit on that backend; by default, as for `run` or `solve`.

    Returns:
        An `Ensemble`; with `methods`, one whose rows hold the work of each solve.

    Raises:
        InputError: An argument is wrong, or `out` holds a study with other settings.

    Examples:
        >>> len(run_ensemble(qubits=4, instances=1, methods=["threshold"]).rows)
        1
    """
    seed, given = whole_number("The seed", seed, 0), dict(options or {})
    if constraints not in ("exact", "penalty"):
        raise unknown_name("form of constraints", str(constraints), ("exact", "penalty"))
    reading = {"format": format, "sense": sense}
    if folder is None:
        sense_flag = "maximize" if sense == "max" else "minimize"
        _refuse_unused("describes the files of a --folder", format=format, **{sense_flag: sense})
        members = random_instances(
            _as_list("family", DEFAULT_FAMILY if families is None else families),
            _as_list("size", DEFAULT_SIZES if qubits is None else qubits),
            DEFAULT_INSTANCES if instances is None else instances,
            seed,
        )
    else:
        reason = "describes random instances, and --folder gives files"
        _refuse_unused(family=families, qubits=qubits, instances=instances, reason=reason)
        members = file_instances(Path(folder), seed)
        readers = components("format") if format is None else [component("format", format)]
        taken = [
            key for key in given if key in _LOAD_OPTIONS or any(r.option_for(key) for r in readers)
        ]
        reading |= {key: given.pop(key) for key in taken}
        if out is not None and Path(out).resolve() == Path(folder).resolve():
            raise InputError("The results would be read as problems.", "Name another --out folder.")
    where = (reading, seed, None if out is None else Path(out))
    is_penalised = constraints == "penalty"
    if methods is not None:
        _refuse_unused(
            "is for strategies, and a method makes its own plans",
            strategy=None if strategies is DEFAULT_STRATEGIES else strategies,
            **{"diffusion-block": diffusion_blocks, "no-give-optimum": None if give_optimum else 1},
            ps=ps,
            theta=theta,
            iterations=iterations,
        )
        names = _as_list("method", methods)
        by_name, emulator = _options_and_emulator("method", given, names, backend, device, shots)
        solving = SolveSettings(by_name, is_penalised, emulator)
        return complete_study(MethodEnsemble, members, names, solving, *where)
    is_constrained = folder is None and any(m.family in CONSTRAINED_FAMILIES for m in members)
    if strategies is DEFAULT_STRATEGIES and is_constrained:
        strategies = CONSTRAINED_STRATEGIES
    names = _as_list("strategy", strategies)
    blocks = [
        _optional_whole_number("The block size", size, 1)
        for size in _as_list("block", diffusion_blocks)
    ]
    variants = [StrategyVariant(name, block) for name in names for block in blocks]
    fixed = {
        "ps": None if ps is None else parse_angle(ps),
        "theta": None if theta is None else parse_angle(theta),
        "iterations": _optional_whole_number("Iterations", iterations, 0),
    }
    by_name, emulator = _options_and_emulator("strategy", given, names, backend, device, shots)
    settings = StrategySettings(give_optimum, fixed, by_name, is_penalised, emulator)
    return complete_study(Ensemble, members, variants, settings, *where)


def _refuse_unused(reason: str, **flags: object) -> None:
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"--{name} {reason}.", "Leave it out.")


def _as_list(what: str, values: object) -> list[Any]:
    """One value, or several without repeats."""
    many = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    found = list(dict.fromkeys(many))
    if not found:
        raise InputError(f"No {what} is given.", "Give at least one.")
    return found


def _optional_whole_number(name: str, value: int | None, minimum: int) -> int | None:
    return None if value is None else whole_number(name, value, minimum)


def _options_and_emulator(
    kind: Literal["strategy", "method"],
    options: Mapping[str, Any],
    names: Sequence[str],
    backend: str | None,
    device: str | None,
    shots: int | None,
) -> tuple[dict[str, dict[str, Any]], Emulator | None]:
    """The options that each strategy or method takes, and the backend with its own, if any."""
    chosen = [component(kind, name) for name in names]
    runner = component("backend", backend)
    if kind == "method":
        chosen = [_with_options_of_solve(each, [*chosen, runner]) for each in chosen]
    if runner == component("backend", None) and device is None:
        _refuse_unused("is for the circuits of an emulator, which --backend names", shots=shots)
        return dict(zip(names, split_options(options, chosen), strict=True)), None
    *own, of_backend = split_options(options, [*chosen, runner])
    shots = _optional_whole_number("The number of shots", shots, 1)
    return dict(zip(names, own, strict=True)), Emulator.of(runner, device, shots, of_backend)


def _with_options_of_solve(method: Component, in_use: Sequence[Component]) -> Component:
    """Add what `solve` also takes, such as ``confirm``, unless a component in use has that name."""
    more = [o for o in method_options(method) if not any(c.option_for(o.name) for c in in_use)]
    return replace(method, options=[*method.options, *more])
