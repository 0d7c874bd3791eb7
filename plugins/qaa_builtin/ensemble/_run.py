"""`run_ensemble`: checks a study's arguments, reuses its stored rows and computes the rest."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any, Literal

from qaa_builtin.ensemble._instances import (
    CONSTRAINED_FAMILIES,
    Instance,
    file_instances,
    random_instances,
)
from qaa_builtin.ensemble._method_study import MethodEnsemble, SolveSettings
from qaa_builtin.ensemble._store import PLOT, open_store
from qaa_builtin.ensemble._strategy_rows import StrategySettings, StrategyVariant, error_text
from qaa_builtin.ensemble._summary import Ensemble, Study
from qaa_framework import InputError
from qaa_framework.output import progress
from qaa_framework.parallel import map_tasks
from qaa_framework.plugin import (
    component,
    components,
    explains_wrong_types,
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
Task = tuple[Instance, list[Any]]
AnySettings = StrategySettings | SolveSettings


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
) -> Any:
    """Simulate every strategy, or every method of `solve`, on every instance, without noise.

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
        options: Those of the strategies or methods, and of the files' format.
        seed: Which random instances.
        out: A folder where rows are saved as they come. Those there are not computed again.
        constraints: "penalty" takes each instance in its penalty form.
        methods: Methods to compare, in place of strategies.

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
        _refuse_unused(format=format, minimize=sense, reason="describes the files of a --folder")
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
        solving = SolveSettings(_options_by_name("method", given, names), is_penalised)
        return _complete_study(MethodEnsemble, members, names, solving, *where)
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
    settings = StrategySettings(
        give_optimum, fixed, _options_by_name("strategy", given, names), is_penalised
    )
    return _complete_study(Ensemble, members, variants, settings, *where)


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


def _options_by_name(
    kind: Literal["strategy", "method"], options: Mapping[str, Any], names: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """Give each strategy or method the options that it takes."""
    chosen = [component(kind, name) for name in names]
    return dict(zip(names, split_options(options, chosen), strict=True))


def _complete_study(
    kind: type[Study],
    members: list[Instance],
    methods: list[Any],
    settings: AnySettings,
    reading: Mapping[str, Any],
    seed: int,
    out: Path | None,
) -> Study:
    """Compute the rows that `out` lacks, saving each as it comes, and return the whole study."""
    recorded = {
        "seed": seed,
        **settings.recorded,
        "reading": {key: value for key, value in reading.items() if value is not None}
        | ({"constraints": "penalty"} if settings.is_penalised else {}),
        **{f"options of {name}": options for name, options in settings.options.items()},
    }
    wanted = {(member.fingerprint, method) for member in members for method in methods}
    with nullcontext() if out is None else open_store(out, settings.row, recorded) as store:
        rows = _still_valid(store.read(), members, methods) if store else []
        have = {(row.fingerprint, row.method) for row in rows}
        reused = [row for row in rows if (row.fingerprint, row.method) in wanted]
        tasks = [
            (m, [each for each in methods if (m.fingerprint, each) not in have]) for m in members
        ]
        fresh: list[Any] = []
        readings: list[str] = []
        if store:
            store.replace(rows)
        for found in _compute_rows(
            [task for task in tasks if task[1]], settings, reading, readings
        ):
            fresh += found
            if store:
                store.append(found)
        ensemble = kind(sorted(reused + fresh, key=_sort_key), methods, len(reused), readings)
        if store:
            store.replace(sorted(rows + fresh, key=_sort_key))
            ensemble.plot(store.path.with_name(PLOT))
    return ensemble


def _still_valid(rows: list[Any], members: list[Instance], methods: list[Any]) -> list[Any]:
    """The stored rows, less those of changed files and the failures that will be tried again."""
    current = {(member.family, member.name): member.fingerprint for member in members}
    kept = {}
    for row in rows:
        fingerprint = current.get((row.family, row.instance))
        again = row.error is not None and (row.strategy is None or row.method in methods)
        if fingerprint is None or (fingerprint == row.fingerprint and not again):
            kept[row.fingerprint, row.method] = row
    return list(kept.values())


def _compute_rows(
    tasks: list[Task], settings: AnySettings, reading: Mapping[str, Any], readings: list[str]
) -> Iterator[list[Any]]:
    """Yield each instance's rows as it finishes, and add how each file was read to `readings`."""
    ready = []
    for instance, methods in tasks:
        try:
            ready.append((instance.read(reading), methods))
            readings += [ready[-1][0].problem().description] if instance.source else []
        except Exception as error:
            yield [settings.row.of(instance, error=error_text(error))]
    with progress("Instances", len(ready)) as advance:
        work, crashed = partial(_try_instance, settings), partial(_crashed, settings)
        for _, rows in map_tasks(work, ready, on_crash=crashed):
            yield rows
            advance(1)


def _try_instance(settings: AnySettings, task: Task) -> list[Any]:
    """The rows of one instance. All its methods run in one task, so they share the spectrum."""
    instance, methods = task
    try:
        problem = instance.problem()
        problem = problem.with_penalties() if settings.is_penalised else problem
        known: Any = settings.row.of(instance, **settings.baselines(problem))
    except Exception as error:
        return [settings.row.of(instance, error=error_text(error))]
    return [settings.compute_row(known, problem, method) for method in methods]


def _crashed(settings: AnySettings, task: Task) -> list[Any]:
    cause = "It killed its worker, perhaps by running out of memory."
    return [settings.row.of(task[0], error=cause)]


def _sort_key(row: Any) -> tuple[Any, ...]:
    """Order the rows by family, size and name, with the numbers in a name compared as numbers."""
    by_number = re.sub(r"\d+", lambda digits: digits[0].zfill(30), row.instance), row.instance
    return row.family, row.qubits or 0, by_number, row.strategy or "", row.diffusion_block or 0
