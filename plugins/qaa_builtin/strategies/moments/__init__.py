"""The strategy ``moments``: phase matching from the cost's moments, without the spectrum.

`_standard_moments` computes the moments from the coefficients, with `_eulerian_graphs` for a
quadratic cost. `_quadrature` turns them into a few levels, on which the phases are matched.
"""

import math
from dataclasses import dataclass

from qaa_builtin.strategies._target import (
    TARGET_STRINGS,
    check_attainable,
    check_double_precision,
    symmetry_degeneracy,
    uniform_start_weight,
)
from qaa_builtin.strategies.blocks import refuse_blocks
from qaa_builtin.strategies.moments._quadrature import Quadrature, largest_weight, other_levels
from qaa_builtin.strategies.moments._standard_moments import HIGHEST_ORDER, standard_moments
from qaa_framework import PI, InputError, Plan
from qaa_framework.plugin import (
    Component,
    Option,
    PlanRequest,
    Strategy,
    format_number,
    hookimpl,
    whole_number,
)
from qaa_framework.theory import exact_ps, without_constant

# These constants are judgements. Phases are measured from the target's. The mean cost gets this
# phase: a larger one takes fewer iterations, but brings the far costs round towards the target.
_MEAN_PHASE = 0.7 * math.pi
# No level gets more than this phase, so that none nears the target's from behind.
_MAX_PHASE = 1.4 * math.pi
# Past any of these three, the user is warned.
_RISKY_PHASE = 1.8 * math.pi
_DETUNING_TOLERANCE = 1.0  # in half-widths of the resonance
_LOW_PEAK = 0.3


@dataclass(frozen=True)
class Moments(Strategy):
    """Plans from the moments up to `order`.

    The error is estimated by leaving out the two highest moments, and seeing how far the resonance
    moves.
    """

    order: int | None = None
    target_strings: int | None = None

    def __post_init__(self) -> None:
        if self.target_strings is not None:
            whole_number("Option 'target_strings'", self.target_strings, 1)
        if self.order is not None and not 3 <= self.order <= HIGHEST_ORDER:
            raise InputError(
                f"Option 'order' cannot be {self.order}.", f"Give 3 to {HIGHEST_ORDER}."
            )

    def reads_spectrum(self, request: PlanRequest) -> bool:
        return False

    def plan(self, request: PlanRequest) -> Plan:
        refuse_blocks(request, "moments")
        target = _target(request)
        oracle, rest = without_constant(request.problem, target)
        strings = self.target_strings or symmetry_degeneracy(oracle)
        # The moments, like this weight, are those of the uniform start state.
        weight = uniform_start_weight(request.problem, min(strings, 2**oracle.qubits))
        z_score = (rest - oracle.mean) / oracle.std
        moments = standard_moments(oracle, self.order)
        if weight > min(1.001 * largest_weight(moments, z_score), 0.999):
            raise _ruled_out_error(target, self.target_strings)
        levels = other_levels(moments, z_score, weight, oracle.std)
        lower_order = other_levels(moments[:-2], z_score, weight, oracle.std)
        ps, theta = _angles(request, levels)
        cot_sum, csc2_sum = levels.matching_sums(ps)
        detuning = abs(cot_sum - lower_order.matching_sums(ps)[0]) / (
            2 * math.sqrt(weight * csc2_sum)
        )
        notes = [
            f"The angles and k come from the cost's moments up to order {len(moments) - 1} and "
            "the target's value; no string was enumerated.",
            f"k assumes that exactly {strings:,} string{'s have' if strings > 1 else ' has'} "
            "the target's cost; -o target_strings=COUNT changes that.",
        ]
        if _needs_symmetry(request, detuning) and abs(z_score) > 1e-9:
            ps, theta, detuning, weight = exact_ps(request.problem, target), PI, 0.0, 2 * weight
            cot_sum, csc2_sum = levels.matching_sums(ps)
            notes.append(
                "A linear cost resonates exactly at theta = pi, together with its inverse."
            )
        iterations = max(1, int(math.pi / 4 * math.sqrt(csc2_sum / weight)))
        warning = _warning(request, levels, ps, detuning, (1 + cot_sum**2) / csc2_sum)
        return Plan(
            ps,
            theta,
            iterations if request.iterations is None else request.iterations,
            target=target,
            notes=tuple(notes),
            warnings=(warning,) if warning else (),
        )


def _target(request: PlanRequest) -> float:
    """The target, after every check that needs no enumeration."""
    problem, oracle, target = request.problem, request.problem.oracle, request.target
    if oracle.patterns:
        raise InputError(
            "The strategy 'moments' needs a polynomial cost, and this one marks single strings.",
            "Use --strategy grover or --strategy matched.",
        )
    if oracle.std <= oracle.resolution:
        raise InputError(
            "Every string has the same cost, so there is nothing to amplify.",
            "Check the coefficients with 'qaa inspect'.",
        )
    check_double_precision(problem)
    if target is None and problem.is_linear:
        return problem.optimum()  # read from the signs of the weights
    if target is None:
        raise InputError(
            "The strategy 'moments' never enumerates, so it cannot find the optimum's value.",
            "Give the cost to amplify with --target: a known best value, or for a small problem "
            "the one that 'qaa inspect' prints.",
        )
    check_attainable(problem, target)
    return target


def _ruled_out_error(target: float, strings: int | None) -> InputError:
    cost = format_number(target)
    if strings is None or strings == 1:
        return InputError(
            f"No bit string costs {cost}: the cost's moments rule it out.",
            "Choose another --target.",
        )
    return InputError(
        f"The cost's moments rule out as many as {strings:,} strings that cost {cost}.",
        "Lower -o target_strings, or choose another --target.",
    )


def _angles(request: PlanRequest, levels: Quadrature) -> tuple[float, float]:
    """Choose the open angles so that cot(theta / 2) is the sum of w cot(d) over the levels."""
    ps, theta = request.ps, request.theta
    largest_gap = levels.largest_gap or request.problem.oracle.std
    if ps is None:
        distance = abs(float(levels.weights @ levels.gaps) / levels.weights.sum())
        ps = 1 / max(distance / _MEAN_PHASE, largest_gap / _MAX_PHASE)
        if theta is not None and levels.is_one_sided and abs(math.sin(theta / 2)) > 1e-6:
            ps = _ps_for_cot_sum(levels, 1 / math.tan(theta / 2))
    return ps, 2 * math.atan2(1, levels.matching_sums(ps)[0]) if theta is None else theta


def _ps_for_cot_sum(levels: Quadrature, cot_sum: float) -> float:
    """The ps nearest zero at which the sum of w cot(d) is `cot_sum`.

    The sum is odd in ps, and takes each value once on each side of zero.
    """
    from scipy.optimize import brentq

    end = math.tau / levels.largest_gap

    def excess(ps: float, wanted: float) -> float:
        return levels.matching_sums(ps)[0] - wanted

    roots = []
    for sign in (1, -1):
        low, high = 1e-8 * end, (1 - 1e-8) * end
        if excess(low, sign * cot_sum) * excess(high, sign * cot_sum) < 0:
            roots.append(sign * brentq(excess, low, high, (sign * cot_sum,), xtol=1e-17 * end))
    return float(min(roots, key=lambda ps: round(abs(ps) / end, 9), default=end / 2))


def _needs_symmetry(request: PlanRequest, detuning: float) -> bool:
    """Whether to fall back on the paper's rule, which gives half the peak to the inverse."""
    if not request.problem.is_linear or request.ps is not None:
        return False
    return detuning > _DETUNING_TOLERANCE if request.theta is None else request.theta == math.pi


def _warning(
    request: PlanRequest, levels: Quadrature, ps: float, detuning: float, height: float
) -> str | None:
    """The first reason why the plan may miss its resonance, if there is one."""
    remedy = "--strategy matched reads the spectrum instead, and threshold amplifies any."
    if not levels.is_one_sided:
        return f"The target lies among the common costs, where moments cannot place it. {remedy}"
    if request.ps is not None and abs(ps) * levels.largest_gap >= math.tau:
        return f"This ps wraps the phases round, which moments cannot follow. {remedy}"
    is_forced = request.ps is None and request.theta is not None
    if (
        is_forced
        and abs(ps) * levels.largest_gap > _RISKY_PHASE
        and not _needs_symmetry(request, detuning)
    ):
        return (
            "This theta needs a ps that brings the far end of the costs round to the target's "
            "phase, where moments say little. Leave out --theta."
        )
    if height < _LOW_PEAK and request.ps is None:
        return (
            f"Other costs crowd the target, as heavy penalties make them: expect little. {remedy}"
        )
    if detuning > _DETUNING_TOLERANCE:
        return (
            f"This is beyond the reach of moments: the last two moved the resonance by "
            f"{detuning:.2g} times its half-width, so the plan may miss it. Over about 45 "
            "variables do this, as do heavy penalties and a low -o order. --strategy symmetric "
            "resonates at any size."
        )
    return None


@hookimpl
def qaa_strategies() -> list[Component]:
    options = (
        Option("order", int, None, f"The highest moment, from 3 to {HIGHEST_ORDER}; usually 9."),
        TARGET_STRINGS,
    )
    summary = "Matches phases from the coefficients and --target alone; never enumerates."
    return [Component("moments", summary, Moments, options=options)]
