"""Reuses a study's stored rows, computes the rest, and writes its folder."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from qaa_builtin.ensemble._emulator import NOISELESS
from qaa_builtin.ensemble._instances import Instance
from qaa_builtin.ensemble._method_rows import SolveSettings
from qaa_builtin.ensemble._store import PLOT, PS_PLOT, SUMMARY_CSV, SUMMARY_TEX, open_store
from qaa_builtin.ensemble._strategy_rows import StrategySettings, error_text
from qaa_builtin.ensemble._summary import Ensemble, Study
from qaa_builtin.ensemble._summary_files import write_summary_csv, write_summary_tex
from qaa_framework.output import progress
from qaa_framework.parallel import map_tasks

AnySettings = StrategySettings | SolveSettings


class Task(NamedTuple):
    """An instance, the `methods` that it lacks, and its `stored` rows."""

    instance: Instance
    methods: list[Any]
    stored: list[Any]

    @property
    def undescribed(self) -> list[Any]:
        """The stored rows that lack the instance's statistics, as those of format 1 do."""
        return [row for row in self.stored if row.mean is None and row.error is None]


def complete_study(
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
        "emulator": settings.emulator and settings.emulator.recorded,
        "reading": {key: value for key, value in reading.items() if value is not None}
        | ({"constraints": "penalty"} if settings.is_penalised else {}),
        **{f"options of {name}": options for name, options in settings.options.items()},
    }
    wanted = {(member.fingerprint, method) for member in members for method in methods}
    with nullcontext() if out is None else open_store(out, settings.row, recorded) as store:
        rows = _still_valid(store.read(), members, methods) if store else []
        reused = sum(_key(row) in wanted for row in rows)
        readings: list[str] = []
        if store:
            store.replace(rows)
        for found in _compute_rows(_tasks(members, methods, rows), settings, reading, readings):
            rows += found
            if store:
                store.append(found)
        rows = sorted(_latest(rows), key=_sort_key)
        fingerprints = {member.fingerprint for member in members}
        asked = [
            row
            for row in rows
            if _key(row) in wanted or (row.strategy is None and row.fingerprint in fingerprints)
        ]
        study = kind(asked, methods, reused, readings)
        if store:
            store.replace(rows)
            _write_reports(study, store.path.parent)
    return study


def _write_reports(study: Study, folder: Path) -> None:
    write_summary_csv(study, folder / SUMMARY_CSV)
    write_summary_tex(study, folder / SUMMARY_TEX)
    study.plot(folder / PLOT)
    if isinstance(study, Ensemble) and study.ps_choices.rows:
        study.ps_choices.plot(folder / PS_PLOT)
    else:  # one from an earlier command would not be of these rows
        (folder / PS_PLOT).unlink(missing_ok=True)


def _key(row: Any) -> tuple[str, Any]:
    return row.fingerprint, row.method


def _latest(rows: Iterable[Any]) -> list[Any]:
    """The last row of each instance and method."""
    return list({_key(row): row for row in rows}.values())


def _tasks(members: list[Instance], methods: list[Any], rows: list[Any]) -> list[Task]:
    """A task for each instance that has something left to compute."""
    stored = defaultdict(list)
    for row in rows:
        stored[row.fingerprint].append(row)
    tasks = []
    for member in members:
        own = stored[member.fingerprint]
        done = {row.method for row in own}
        tasks.append(Task(member, [each for each in methods if each not in done], own))
    return [task for task in tasks if task.methods or task.undescribed]


def _still_valid(rows: list[Any], members: list[Instance], methods: list[Any]) -> list[Any]:
    """The stored rows, less those of changed files and the failures that will be tried again."""
    current = {(member.family, member.name): member.fingerprint for member in members}
    kept = []
    for row in rows:
        fingerprint = current.get((row.family, row.instance))
        again = row.error is not None and (row.strategy is None or row.method in methods)
        if fingerprint is None or (fingerprint == row.fingerprint and not again):
            kept.append(row)
    return _latest(kept)


def _compute_rows(
    tasks: list[Task], settings: AnySettings, reading: Mapping[str, Any], readings: list[str]
) -> Iterator[list[Any]]:
    """Yield each instance's rows as it finishes, and add how each file was read to `readings`."""
    ready = []
    for task in tasks:
        try:
            instance = task.instance.read(reading)
            readings += [instance.problem().description] if instance.source else []
            ready.append(task._replace(instance=instance))
        except Exception as error:
            yield _failed(settings, task, error_text(error))
    with progress("Instances", len(ready)) as advance:
        work, crashed = partial(_try_instance, settings), partial(_crashed, settings)
        for _, rows in map_tasks(work, ready, on_crash=crashed):
            yield rows
            advance(1)


def _try_instance(settings: AnySettings, task: Task) -> list[Any]:
    """The rows of one instance. All its methods run in one task, so they share the spectrum."""
    try:
        problem = task.instance.problem()
        problem = problem.with_penalties() if settings.is_penalised else problem
        rows = task.undescribed
        if task.methods:
            known = _row(settings, task, **settings.baselines(problem, task.stored))
            rows += [settings.compute_row(known, problem, method) for method in task.methods]
        return settings.described(rows, problem)
    except Exception as error:
        return _failed(settings, task, error_text(error))


def _row(settings: AnySettings, task: Task, **columns: Any) -> Any:
    ran_on = settings.emulator.ran_on if settings.emulator else NOISELESS
    return settings.row.of(task.instance, ran_on=ran_on, **columns)


def _failed(settings: AnySettings, task: Task, error: str) -> list[Any]:
    """The row of a failed instance. Stored rows that only lack statistics stay as they are."""
    return [_row(settings, task, error=error)] if task.methods else []


def _crashed(settings: AnySettings, task: Task) -> list[Any]:
    return _failed(settings, task, "It killed its worker, perhaps by running out of memory.")


def _sort_key(row: Any) -> tuple[Any, ...]:
    """Order the rows by family, size and name, with the numbers in a name compared as numbers."""
    by_number = re.sub(r"\d+", lambda digits: digits[0].zfill(30), row.instance), row.instance
    return row.family, row.qubits or 0, by_number, row.strategy or "", row.diffusion_block or 0
