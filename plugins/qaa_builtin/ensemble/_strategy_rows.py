"""Plans and runs one strategy on one instance, giving one row of an ensemble's results."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qaa_builtin.ensemble._emulator import NOISELESS, Emulator
from qaa_builtin.ensemble._instances import Instance
from qaa_builtin.ensemble._ps_rule import rule_columns
from qaa_builtin.ensemble._statistics import cost_statistics
from qaa_framework import LimitError, Plan, Problem, QaaError, Result, make_plan, run
from qaa_framework.output import plain
from qaa_framework.simulation import Prediction, predict

# Rows of format 1 name no phase rule, and these are the strategies known to have used the paper's.
_COST_ORACLE_STRATEGIES = ("exact", "matched", "moments")


class StrategyVariant(NamedTuple):
    """A strategy with one size of diffusion block: one of the things that a study compares."""

    strategy: str
    diffusion_block: int | None

    def __str__(self) -> str:
        blocks = f", blocks of {self.diffusion_block}" if self.diffusion_block else ""
        return self.strategy + blocks


@dataclass(frozen=True)
class Row:
    """The columns of results.csv. An instance that failed as a whole has no `strategy`."""

    family: str
    qubits: int | None
    instance: str
    seed: int
    strategy: str | None = None
    diffusion_block: int | None = None
    knowledge: str | None = None
    given_optimum: bool | None = None
    optimum: float | None = None
    optimal_strings: int | None = None
    ps: float | None = None
    theta: float | None = None
    iterations: int | None = None
    probability: float | None = None
    p_with_inverse: float | None = None
    error_bound: float | None = None
    tuning_calls: int | None = None
    expected_calls: float | None = None
    uniform_probability: float | None = None
    uniform_calls: float | None = None
    grover_probability: float | None = None
    grover_calls: float | None = None
    warnings: str | None = None
    error: str | None = None
    fingerprint: str = ""
    # Format 2 added the columns from here on.
    mean: float | None = None
    std: float | None = None
    skew: float | None = None
    phase_rule: str | None = None
    rule_ps: float | None = None
    ps_over_rule: float | None = None
    distant_resonance: bool | None = None
    ran_on: str = NOISELESS
    shots: int | None = None
    standard_error: float | None = None
    p_noiseless: float | None = None

    @classmethod
    def of(cls, instance: Instance, **columns: Any) -> "Row":
        named = instance.family, instance.qubits, instance.name, instance.seed
        return cls(*named, fingerprint=instance.fingerprint, **columns)

    @property
    def method(self) -> StrategyVariant:
        return StrategyVariant(self.strategy or "", self.diffusion_block)


@dataclass(frozen=True)
class StrategySettings:
    """What every plan is asked for. `fixed` and `options` are arguments of `make_plan`."""

    give_optimum: bool
    fixed: Mapping[str, Any]
    options: Mapping[str, Mapping[str, Any]]
    is_penalised: bool = False
    emulator: Emulator | None = None

    row: ClassVar = Row

    @property
    def recorded(self) -> dict[str, Any]:
        return {"give_optimum": self.give_optimum, **self.fixed}

    def baselines(self, problem: Problem, stored: Sequence[Row]) -> dict[str, Any]:
        try:
            return {"given_optimum": self.give_optimum, **_baselines(problem)}
        except LimitError as error:
            other = "With --method, an ensemble measures against the best classical cost instead."
            raise LimitError(error.cause, f"{other} {error.remedy}") from error

    def described(self, rows: Sequence[Row], problem: Problem) -> list[Row]:
        """An instance's rows, new or of format 1, with its statistics and the paper's rule."""
        statistics = cost_statistics(problem)
        found = []
        for row in rows:
            rule = row.phase_rule or ("cost" if row.strategy in _COST_ORACLE_STRATEGIES else None)
            is_chosen = self.fixed["ps"] is None and rule == "cost" and not row.diffusion_block
            chosen_ps = row.ps if is_chosen and row.iterations else None
            compared = rule_columns(statistics.mean, row.optimum, chosen_ps)
            found.append(replace(row, **statistics._asdict(), **compared))
        return found

    def compute_row(self, known: Row, problem: Problem, method: StrategyVariant) -> Row:
        row = replace(known, strategy=method.strategy, diffusion_block=method.diffusion_block)
        try:
            return _with_results(row, problem, self)
        except (Exception, SystemExit) as error:  # a plugin's bug must not end the study
            return replace(row, error=error_text(error))


def error_text(error: BaseException) -> str:
    """An error as text for a row. An unexpected error also gives its type."""
    return plain(error if isinstance(error, QaaError) else f"{type(error).__name__}: {error}")


def expected_calls(iterations: int, probability: float) -> float:
    """The oracle calls expected until a shot is optimal. A shot of no iterations counts as one."""
    return max(iterations, 1) / probability if probability > 0 else math.inf


def _baselines(problem: Problem) -> dict[str, Any]:
    """The optimum, and the figures of uniform guessing and of Grover's search from that start."""
    optimum, strings = problem.level(problem.optimum())
    p_uniform = problem.search_domain.uniform_probability(strings)
    angle = math.asin(math.sqrt(p_uniform))
    iterations = int(math.pi / (4 * angle))  # the nearest to Grover's peak
    grover = math.sin((2 * iterations + 1) * angle) ** 2
    return {
        "optimum": optimum,
        "optimal_strings": strings,
        "uniform_probability": p_uniform,
        "uniform_calls": expected_calls(0, p_uniform),
        "grover_probability": grover,
        "grover_calls": expected_calls(iterations, grover),
    }


def _with_results(row: Row, problem: Problem, settings: StrategySettings) -> Row:
    options = settings.options[row.method.strategy]
    asked: dict[str, Any] = {
        "strategy": row.strategy,
        "target": row.optimum if settings.give_optimum else None,
        "diffusion_block": row.diffusion_block,
        "seed": row.seed,
        **settings.fixed,
    }
    if settings.emulator:
        result = run(problem, check=False, **asked, **settings.emulator.arguments(options))
        plan = result.plan
        row = _with_measurement(row, result)
    else:
        plan = make_plan(problem, options=options, **asked)
        row = _with_prediction(row, problem, plan)
    assert row.probability is not None
    return replace(
        row,
        knowledge=plan.knowledge,
        phase_rule=plan.oracle,
        ps=None if isinstance(plan.ps, tuple) else float(plan.ps),
        theta=None if isinstance(plan.theta, tuple) or plan.blocks else float(plan.theta),
        iterations=plan.iterations,
        tuning_calls=int(plan.tuning_calls),
        expected_calls=plan.tuning_calls + expected_calls(plan.iterations, row.probability),
    )


def _predict_optimum(row: Row, problem: Problem, plan: Plan) -> Prediction:
    """The noiseless probability of the optimum, whatever the plan sought."""
    aim = None if plan.oracle == "cost" else plan.aimed_at
    return predict(problem, replace(plan, target=row.optimum, aim=aim))


def _with_prediction(row: Row, problem: Problem, plan: Plan) -> Row:
    prediction = _predict_optimum(row, problem, plan)
    if prediction.p_target is None:
        raise LimitError("The plan could not be simulated.", " ".join(prediction.warnings))
    return replace(
        row,
        probability=float(prediction.p_target),
        p_with_inverse=prediction.p_with_inverse,
        error_bound=prediction.error_bound,
        warnings=plain(" ".join(plan.warnings + prediction.warnings)) or None,
    )


def _with_measurement(row: Row, result: Result) -> Row:
    """The share of the shots that are optimal. A run's own figure is for its target instead."""
    assert row.optimum is not None
    problem = result.problem
    strings = list(result.counts)
    costs = problem.costs(strings)
    is_feasible = problem.feasible(strings)
    counts = np.array(list(result.counts.values()))
    shots = int(counts.sum())

    def share(*levels: float) -> float:
        is_hit = (abs(costs[:, None] - levels) <= problem.oracle.resolution).any(axis=1)
        return int(counts[is_hit & is_feasible].sum()) / shots

    probability = share(row.optimum)
    mirror = problem.mirror(row.optimum)
    return replace(
        row,
        probability=probability,
        p_with_inverse=None if mirror is None else share(row.optimum, mirror),
        shots=shots,
        standard_error=math.sqrt(probability * (1 - probability) / shots),
        p_noiseless=_predict_optimum(row, problem, result.plan).p_target,
        warnings=plain(" ".join(result.warnings)) or None,
    )
