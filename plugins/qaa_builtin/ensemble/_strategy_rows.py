"""Plans and simulates one strategy on one instance, giving one row of an ensemble's results."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

from qaa_builtin.ensemble._instances import Instance
from qaa_framework import LimitError, Problem, QaaError, make_plan
from qaa_framework.output import plain
from qaa_framework.simulation import predict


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

    row: ClassVar = Row

    @property
    def recorded(self) -> dict[str, Any]:
        return {"give_optimum": self.give_optimum, **self.fixed}

    def baselines(self, problem: Problem) -> dict[str, Any]:
        return {"given_optimum": self.give_optimum, **_baselines(problem)}

    def compute_row(self, known: Row, problem: Problem, method: StrategyVariant) -> Row:
        row = replace(known, strategy=method.strategy, diffusion_block=method.diffusion_block)
        try:
            return _plan_and_predict(row, problem, self)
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


def _plan_and_predict(row: Row, problem: Problem, settings: StrategySettings) -> Row:
    plan = make_plan(
        problem,
        strategy=row.strategy,
        target=row.optimum if settings.give_optimum else None,
        diffusion_block=row.diffusion_block,
        seed=row.seed,
        options=settings.options[row.method.strategy],
        **settings.fixed,
    )
    aim = None if plan.oracle == "cost" else plan.aimed_at
    prediction = predict(problem, replace(plan, target=row.optimum, aim=aim))  # whatever it sought
    if prediction.p_target is None:
        raise LimitError("The plan could not be simulated.", " ".join(prediction.warnings))
    return replace(
        row,
        knowledge=plan.knowledge,
        ps=None if isinstance(plan.ps, tuple) else float(plan.ps),
        theta=None if isinstance(plan.theta, tuple) or plan.blocks else float(plan.theta),
        iterations=plan.iterations,
        probability=float(prediction.p_target),
        p_with_inverse=prediction.p_with_inverse,
        error_bound=prediction.error_bound,
        tuning_calls=int(plan.tuning_calls),
        expected_calls=plan.tuning_calls + expected_calls(plan.iterations, prediction.p_target),
        warnings=plain(" ".join(plan.warnings + prediction.warnings)) or None,
    )
