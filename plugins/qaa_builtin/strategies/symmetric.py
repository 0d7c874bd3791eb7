"""The strategy ``symmetric``: a sign qubit makes any target resonate at theta = pi.

The qubit makes the spectrum symmetric about the target. Plyashechnik, Zhukov, Lebedev and Pogosov
(arXiv:2606.03380) also remove the detuning by symmetrising the spectrum.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from qaa_builtin.strategies._target import (
    SAMPLE_SIZE,
    TARGET_STRINGS,
    Floats,
    TargetStrategy,
    check_attainable,
)
from qaa_builtin.strategies.blocks import refuse_blocks
from qaa_framework import PI, PiMultiple, Plan, Problem
from qaa_framework.plugin import Component, PlanRequest, hookimpl
from qaa_framework.simulation import peak
from qaa_framework.theory import cost_unit

# The mean gap's phases to try, over pi. About 0.9 suits a bell-shaped spectrum, and a skewed one
# wants less.
_MEAN_PHASES = np.geomspace(0.1, 1.4, 96)
# The rest are judgements. This many sampled costs nearest the target are moved out to the next.
_OUTLIERS = 8
# These three bound the time spent on planning, at some cost in the height of the peak.
_SIMULATED_CANDIDATES = 6
_MAX_LEVELS = 2**16
_MIN_SIMULATED_WEIGHT = 2**-30
# Below this probability at the peak, the user is warned.
_LOW_PEAK = 0.3
_FROM_DRAWS = (
    f"ps and k come from the costs of {SAMPLE_SIZE:,} random strings and the target's value."
)


class Symmetric(TargetStrategy):
    """Chooses the ps with the highest predicted peak, and k at that peak."""

    def plan(self, request: PlanRequest) -> Plan:
        refuse_blocks(request, "symmetric")
        problem, sample = request.problem, self.sample_costs(request)
        check_attainable(problem, sample.target)
        hits = abs(sample.gaps) <= sample.resolution
        weight, note = self.target_weight(problem, sample, hits, "with the target's cost")
        gaps, weights = abs(sample.gaps[~hits]), sample.weights[~hits]
        if not sample.is_exact and len(gaps) > 8 * _OUTLIERS:
            # A string drawn by luck from beside the target would outweigh all the others.
            gaps = np.maximum(gaps, np.partition(gaps, _OUTLIERS)[_OUTLIERS])
        if is_binned := len(gaps) > _MAX_LEVELS:
            gaps, weights = _binned(gaps, weights)
        scales = _candidate_ps(problem, gaps, weights) if request.ps is None else [request.ps]
        infeasible = max(1 - float(sample.weights.sum()), 0.0)
        options = [
            (_csc2_sum(gaps, weights, ps, weight) + infeasible + weight, ps) for ps in scales
        ]
        options.sort()
        csc2_sum, ps = options[0]
        plan = Plan(
            ps,
            PI if request.theta is None else request.theta,
            max(round(math.pi / 4 / math.asin(math.sqrt(weight / max(csc2_sum, 1))) - 0.5), 0),
            target=sample.target,
            oracle="symmetric",
            knowledge="spectrum" if sample.is_exact else "coefficients",
            tuning_calls=0 if sample.is_exact else SAMPLE_SIZE,
            notes=(note,) if sample.is_exact else (_FROM_DRAWS, note),
            warnings=_warnings(request, 1 / csc2_sum),
        )
        if request.iterations is not None:
            return replace(plan, iterations=request.iterations)
        if sample.is_exact and self.target_strings is None and weight > _MIN_SIMULATED_WEIGHT:
            shortlist = options[: 1 if is_binned else len(options) // 3 or 1]
            return _best_by_simulation(
                problem,
                plan,
                [ps for _, ps in shortlist[:: len(shortlist) // _SIMULATED_CANDIDATES or 1]],
            )
        return plan


def _binned(gaps: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Merge the levels into bins, which are single levels at both ends and wider between.

    Either end may lie near the target's phase, where detail matters.
    """
    order = np.argsort(gaps, kind="stable")
    places = np.geomspace(1, len(gaps), _MAX_LEVELS // 4).astype(int)
    starts = np.union1d(places - 1, len(gaps) - places)
    bin_weights = np.add.reduceat(weights[order], starts)
    return np.add.reduceat((gaps * weights)[order], starts) / bin_weights, bin_weights


def _candidate_ps(problem: Problem, gaps: Floats, weights: Floats) -> list[float]:
    """The values of ps to try.

    If costs differ by multiples of a unit u, these are 2 pi / (u (M + 1/2)) with M whole, so that
    no cost lands on the target's phase.
    """
    typical = float(np.average(gaps, weights=weights)) if len(gaps) else problem.oracle.std or 1
    periods = 2 * typical / _MEAN_PHASES
    if unit := cost_unit(problem):
        steps = sorted({int(period / unit) for period in periods.tolist()})
        return [PiMultiple(2 / (unit * (whole + Fraction(1, 2)))) for whole in steps]
    return [math.tau / period for period in periods.tolist()]


def _csc2_sum(gaps: Floats, weights: Floats, ps: float, weight: float) -> float:
    """B, the sum of w / sin(ps gap / 2)^2 over levels of weight w. The peak is 1 / B high.

    A level within the resonance's width, about the square root of the target's `weight`, counts as
    if it lay at its edge.
    """
    return float(weights @ (1 / np.maximum(np.sin(gaps * (ps / 2)) ** 2, 4 * weight)))


def _best_by_simulation(problem: Problem, plan: Plan, scales: list[float]) -> Plan:
    """Simulate each candidate ps, and keep the one with the highest peak.

    The formula for the peak misleads where the resonance is as wide as the gaps.
    """
    assert plan.target is not None
    assert not isinstance(plan.theta, tuple)
    tops = [
        (peak(problem, plan.target, ps, plan.theta, oracle="symmetric", tolerance=1e-4), ps)
        for ps in scales
    ]
    top, ps = max(tops, key=lambda each: round(each[0].probability, 4))
    return replace(plan, ps=ps, iterations=top.iterations, warnings=plan.warnings + top.warnings)


def _warnings(request: PlanRequest, height: float) -> tuple[str, ...]:
    if request.theta is not None and abs(math.remainder(request.theta, math.tau)) != math.pi:
        return ("The symmetric oracle resonates only at theta = pi.",)
    if height < _LOW_PEAK and request.ps is None:
        return (
            "Other costs crowd the target, as heavy penalties make them: expect little. "
            "--strategy threshold amplifies any spectrum.",
        )
    return ()


@hookimpl
def qaa_strategies() -> list[Component]:
    summary = "A sign qubit makes the paper's rule exact for any cost; needs only --target."
    return [Component("symmetric", summary, Symmetric, options=(TARGET_STRINGS,))]
