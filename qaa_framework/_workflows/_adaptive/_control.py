"""Judges and records a method's control: the same search, with classical samplers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qaa_framework._jobs import RunState, codec, redact
from qaa_framework._planning import Method
from qaa_framework._problem import Problem, rank_samples
from qaa_framework._support import ExecutionError
from qaa_framework._workflows._adaptive._search_preview import SearchPreview
from qaa_framework._workflows._adaptive._stage import Stage, stage_index
from qaa_framework.output import progress


class BegunStage(NamedTuple):
    """A stage, its place in the solve, and the best string that it was handed."""

    stage: Stage
    place: int
    best: tuple[str, float] | None


def record_control(run: RunState, begun: BegunStage) -> None:
    """Have the method run its control for as many rounds as it measured, if it has one."""
    stage = begun.stage
    rounds = sum(stage_index(entry.sweep) == begun.place for entry in run.sweeps)
    if not rounds or run.control or type(stage.method).control is Method.control:
        return
    preview = SearchPreview(stage.context)
    preview.shots = stage.budget.shots
    preview.best = begun.best
    try:
        with progress("Running the same search with no device"):
            samplers = stage.method.control(preview, rounds)
        costs = samplers and _costs(stage.context.setup.problem, samplers, rounds)
    except Exception as error:  # the search's result, which may be paid for, must still be reported
        reason = redact(f"{type(error).__name__}: {error}").rstrip(".")
        run.warnings.append(f"The control of the method '{stage.name}' failed: {reason}.")
        return
    if costs:
        run.record_progress("control", **codec.write_format_4(method=stage.name, samplers=costs))


def _costs(
    problem: Problem, samplers: Mapping[str, Sequence[Sequence[str | None]]], rounds: int
) -> dict[str, list[list[float | None]]]:
    """The cost of each run's string after each round, or None where it has no feasible one."""
    every = [run for runs in samplers.values() for run in runs]
    if not all(samplers.values()) or any(len(run) != rounds for run in every):
        raise ExecutionError(
            f"The method's control did not give runs of {rounds:,} rounds for each sampler.",
            "This is a fault of its plugin.",
        )
    known: dict[str | None, float] = {}
    for run in every:
        strings = {bits: 1 for bits in run if bits is not None and bits not in known}
        samples = rank_samples(problem, strings) if strings else []
        known |= {sample.bits: sample.cost for sample in samples if sample.feasible}
    return {
        str(name): [[known.get(bits) for bits in run] for run in runs]
        for name, runs in samplers.items()
    }
