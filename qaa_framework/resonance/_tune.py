"""Chooses ps, theta and k for a target, by estimating many values and simulating the best."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._support import (
    Floats,
    InputError,
    LimitError,
    PiMultiple,
    explains_wrong_types,
    parse_angle,
    parse_number,
    refuse_if_out_of_memory,
    whole_number,
)
from qaa_framework.resonance._peak_model import PeakModel, PhaseSums
from qaa_framework.resonance._wrapped_sums import gap_unit, wrapped_sums
from qaa_framework.simulation import peak, predict
from qaa_framework.theory import exact_ps, match_phase

# The tuning values below are judgements: no measurement is recorded for them.

# The values of ps at which peaks are estimated, in units of the model's natural ps.
_PS_GRID = np.geomspace(0.05, 4, 240)
# The largest k considered, in multiples of Grover's. It is as far as `peak` looks.
_HORIZON = 16
# Estimates are scaled by this, so that a near tie with a simulated peak costs no more trials.
_ESTIMATE_DISCOUNT = 0.99
# The error allowed in a simulated peak, for speed.
_TOLERANCE = 1e-4
# The roots kept from each grid, and the local maxima kept for each score. More take longer.
_ROOTS = 6
_SHORTLIST = 6
# From this weight of the target up, the estimates are rough, so a grid is simulated too.
_MAX_RELIABLE_WEIGHT = 2**-9
# The simulations that are run whatever effort they take.
_MIN_TRIALS = 4
# The search ends after this many rounds of trials that bring nothing better.
_PATIENCE = 10
# The effort allowed, in levels times iterations, as if every trial were simulated step by step.
_EFFORT_BUDGET = 2e9
# The simulations allowed for the Nelder-Mead search at a fixed k.
_REFINEMENT_TRIALS = 50


@dataclass(frozen=True)
class Tuning:
    """Constant angles, k, and the simulated `probability` of the target alone."""

    ps: float
    theta: float
    iterations: int
    probability: float
    warnings: tuple[str, ...] = field(default=(), repr=False)


@explains_wrong_types
@refuse_if_out_of_memory("tuning")
def tune(
    problem: Problem,
    target: float | None = None,
    *,
    ps: float | str | None = None,
    theta: float | str | None = None,
    iterations: int | None = None,
    slack: float = 0.05,
) -> Tuning:
    """Keep the values given, and choose the others for a target.

    With k open, theta is the matched one and k is at the peak. With k fixed, the open angles give
    the highest probability found after k iterations.

    Args:
        problem: This takes its spectrum.
        target: The cost to amplify; by default, the optimum.
        ps: The oracle's phase scale, if it is fixed.
        theta: The diffusion angle, if it is fixed.
        iterations: k, if it is fixed.
        slack: Of the peaks within this share of the highest, take that with the least k / P.

    Returns:
        The angles, k, and the simulated probability.

    Raises:
        InputError: No string has the cost, or `slack` is no share.

    Examples:
        >>> tune(qaa.make_problem("linear", qubits=20)).probability > 0.75
        True
    """
    if not 0 <= parse_number(slack) <= 1:
        raise InputError(f"The slack cannot be {slack}.", "Give a share from 0 to 1.")
    search = _AngleSearch(
        problem,
        problem.optimum() if target is None else problem.level(parse_number(target))[0],
        None if ps is None else parse_angle(ps),
        None if theta is None else parse_angle(theta),
        None if iterations is None else whole_number("Iterations", iterations, 0),
    )
    if search.cannot_amplify():
        return search.simulate(
            math.pi if search.ps is None else search.ps, iterations=iterations or 0
        )
    if search.ps is not None and search.iterations is None:
        return search.simulate(search.ps)
    if search.iterations is None:
        return search.best_by_simulation([_highest, lambda found: _fewest_calls(found, slack)])
    return search.refine(search.best_by_simulation([_highest]))


def _highest(found: Sequence[Tuning]) -> Tuning:
    """The tuning with the highest probability. Of those that tie, it has the smallest ps."""
    return max(
        found, key=lambda each: (round(math.log(each.probability + 1e-300), 9), -abs(each.ps))
    )


def _fewest_calls(found: Sequence[Tuning], margin: float) -> Tuning:
    """Of the tunings within the fraction `margin` of the highest, that with the least k / P.

    A tuning with k = 0 takes no oracle calls at all, so it is not allowed to compete.
    """
    highest = _highest(found)
    floor = (1 - margin) * highest.probability
    good = [
        each for each in found if each.iterations and each.probability >= floor and each.probability
    ]
    return min(good, key=lambda each: each.iterations / each.probability, default=highest)


class _AngleSearch:
    """The search for one target's open values. `ps`, `theta` and `iterations` are None if open."""

    def __init__(
        self,
        problem: Problem,
        target: float,
        ps: float | None,
        theta: float | None,
        iterations: int | None,
    ) -> None:
        self.problem, self.target, self.model = problem, target, PeakModel(problem, target)
        self.ps, self.theta, self.iterations = ps, theta, iterations
        self.trials, self.effort = 0, 0.0
        self.refusal: LimitError | None = None

    def cannot_amplify(self) -> bool:
        """Whether every choice leaves the start state's probabilities as they are."""
        no_diffusion = self.theta is not None and abs(math.remainder(self.theta, math.tau)) < 1e-14
        has_one_phase = (
            not len(self.model.gaps) or self.ps == 0
        ) and not self.model.infeasible_weight
        return no_diffusion or has_one_phase or self.iterations == 0

    def simulate(
        self, ps: float, theta: float | None = None, iterations: int | None = None
    ) -> Tuning:
        problem, target = self.problem, self.target
        theta = self.theta if theta is None else theta
        theta = match_phase(problem, target, ps).theta if theta is None else theta
        iterations = self.iterations if iterations is None else iterations
        if iterations is None:
            top = peak(problem, target, ps, theta, tolerance=_TOLERANCE, with_inverse=False)
            if (
                top.probability < (1 + _TOLERANCE) * self.model.target_weight
            ):  # not worth one oracle call
                return Tuning(ps, theta, 0, self.model.target_weight, top.warnings)
            return Tuning(ps, theta, top.iterations, top.probability, top.warnings)
        chance = predict(problem, Plan(ps, theta, iterations, target=target)).p_target
        return Tuning(ps, theta, iterations, chance or 0.0)

    def attempt(self, ps: float, theta: float | None = None) -> list[Tuning]:
        """One trial, or none if it is out of the simulator's reach: others may not be."""
        self.trials += 1
        try:
            found = self.simulate(ps, theta)
        except LimitError as error:
            self.refusal = self.refusal or error
            self.effort += _EFFORT_BUDGET / _MIN_TRIALS
            return []
        self.effort += len(self.model.gaps) * found.iterations
        return [found]

    def can_continue(self) -> bool:
        return self.effort < _EFFORT_BUDGET or self.trials < _MIN_TRIALS

    def best_by_simulation(
        self, selectors: Sequence[Callable[[Sequence[Tuning]], Tuning]]
    ) -> Tuning:
        """Simulate the estimate that each selector prefers, until all prefer simulated tunings.

        The last selector chooses the result.
        """
        estimates = self._estimates() if self.ps is None and len(self.model.gaps) else []
        simulated = []
        for angles in self._initial_angles():
            simulated += self.attempt(*angles) if self.can_continue() else []
        patience = _PATIENCE
        while estimates and patience and self.can_continue():
            preferred = [select(simulated + estimates) for select in selectors]
            unsimulated = [each for each in dict.fromkeys(preferred) if each in estimates]
            if not unsimulated:
                break
            best_so_far = selectors[-1](simulated) if simulated else None
            for each in unsimulated:
                estimates.remove(each)
                simulated += self.attempt(each.ps)
            is_better = simulated and selectors[-1](simulated) is not best_so_far
            patience = _PATIENCE if is_better else patience - 1
        if self.refusal and not simulated:
            raise self.refusal
        return selectors[-1](simulated)

    def refine(self, start: Tuning) -> Tuning:
        """Climb to a maximum over the open angles; the best for a fixed k may be off resonance."""
        from scipy.optimize import minimize

        reach = 0.5 / (start.iterations + 1)
        scales = np.diag([reach * self.model.natural_ps / math.pi, reach])
        directions = scales[[self.ps is None, self.theta is None]]
        trial_effort = len(self.model.gaps) * start.iterations
        if not len(directions) or trial_effort * _REFINEMENT_TRIALS > _EFFORT_BUDGET:
            return start
        found = [start]

        def objective(point: Floats) -> float:
            ps, theta = map(float, point @ directions + (start.ps, start.theta))
            found.append(
                self.simulate(
                    ps if self.ps is None else self.ps, theta if self.theta is None else None
                )
            )
            return -found[-1].probability / self.model.target_weight

        simplex = np.vstack([np.zeros(len(directions)), np.eye(len(directions))])
        options: Any = {"initial_simplex": simplex, "maxfev": _REFINEMENT_TRIALS}
        minimize(objective, simplex[0], method="Nelder-Mead", options=options)
        return max(found, key=lambda each: each.probability)

    def _initial_angles(self) -> Iterator[tuple[float, float | None]]:
        """Angles worth simulating whatever the estimates say."""
        if self.ps is not None:
            yield self.ps, None
            if self.theta is None:
                yield from ((self.ps, PiMultiple(Fraction(step, 6))) for step in range(1, 12))
            return
        try:  # only the paper's rule is exact enough for the largest problems
            paper_ps: float = PiMultiple(abs(exact_ps(self.problem, self.target).ratio))
        except InputError:
            paper_ps = self.model.natural_ps
        yield paper_ps, None
        is_short = (
            self.iterations is not None and self.iterations < 0.5 / self.model.target_weight**0.5
        )
        if self.model.target_weight >= _MAX_RELIABLE_WEIGHT or is_short:
            signs = (1,) if self.theta is None else (1, -1)
            for ps in _PS_GRID[::10] * self.model.natural_ps:
                yield from ((sign * float(ps), None) for sign in signs)

    def _estimates(self) -> list[Tuning]:
        """Estimated tunings, near the natural ps and at larger values where the phases wrap."""
        model, unit = self.model, gap_unit(self.model)
        scales = _PS_GRID * model.natural_ps
        near = model.sums(scales[scales <= math.pi / unit] if unit else scales)
        wrapped = wrapped_sums(model, unit)
        if self.theta is None:
            return self._as_tunings(near) + self._as_tunings(self._shortlist(wrapped))
        grids = [near, wrapped]
        if abs(math.remainder(self.theta, math.tau)) != math.pi:  # then the sign of ps matters
            grids += [PhaseSums(-grid.ps[::-1], -grid.s[::-1], grid.b[::-1]) for grid in grids]
        roots = np.array([ps for grid in grids for ps in model.roots(grid, self.theta, _ROOTS)])
        return self._as_tunings(
            model.sums(roots)._replace(s=np.full(len(roots), 1 / math.tan(self.theta / 2)))
        )

    def _expected(self, sums: PhaseSums) -> tuple[Floats, Floats]:
        """The estimated probability and k, where k is fixed or else cut off at the horizon."""
        height, at_peak = self.model.estimate(sums, self.theta)
        horizon = _HORIZON * math.pi / 4 / math.sqrt(self.model.target_weight)
        steps = np.minimum(at_peak, horizon)
        if self.iterations is not None:
            steps = np.full_like(steps, min(self.iterations, 1e100))  # the simulator refuses more
        return height * np.sin(math.pi / 2 * steps / at_peak) ** 2, steps

    def _as_tunings(self, sums: PhaseSums) -> list[Tuning]:
        rows = zip(sums.ps.tolist(), *self._expected(sums), strict=True)
        return [
            Tuning(ps, 0.0, math.ceil(steps), _ESTIMATE_DISCOUNT * chance)
            for ps, chance, steps in rows
        ]

    def _shortlist(self, sums: PhaseSums) -> PhaseSums:
        """The best local maxima of P^n / k, from n = 1 (fewest calls) to nearly P alone."""
        chance, steps = self._expected(sums)
        log_chance, log_steps = np.log(chance + 1e-300), np.log(steps)
        kept: set[int] = set()
        for power in (1, 3, 9, 27, 81):
            score = power * log_chance - log_steps
            padded = np.pad(score, 1, constant_values=-np.inf)
            tops = np.flatnonzero((score >= padded[:-2]) & (score >= padded[2:]))
            kept.update(tops[np.argsort(-score[tops], kind="stable")[:_SHORTLIST]].tolist())
        return PhaseSums(*(column[sorted(kept)] for column in sums))
