"""Builds the phase table for each phase rule: cost, threshold and symmetric.

`PHASE_RULES` defines the rules. A new one needs an entry in `RULE_LAYOUTS`, and nothing in any
engine.
"""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import (
    BinnedCostError,
    NoSuchCostError,
    Plan,
    Rounding,
    Spectrum,
    implementation_of,
)
from qaa_framework._problem import Problem, search_space
from qaa_framework._spectra import LEVELS, SearchSpace, simplest_fraction
from qaa_framework._support import (
    ANY_SIZE_REMEDY,
    Floats,
    InputError,
    LimitError,
    cached_per_object,
)
from qaa_framework.simulation._numerics.floats import Complexes
from qaa_framework.simulation._phases.linear_table import LinearTable, cost_rounding
from qaa_framework.simulation._phases.table import PhaseTable, Rows, uniform_start_weights

# The smallest normal double is 2^-1022, and one string's weight must stay above it.
MOST_QUBITS = 1000
Branching = NDArray[np.intp]
"""For each value of an extra qubit, the row that each earlier row leads to."""


@dataclass(frozen=True)
class PhaseLayout:
    """A plan's phase table, and the map from its rows back to the levels of `space`.

    With a `rounding`, `space` holds the rounded costs. The table's own target row has the phase ps
    * `origin`, plus `half_turns` times pi; `is_aimed` says that it holds just the strings aimed at.
    `branchings` says how each sign or slack qubit split the rows. Infeasible strings are in the
    last row.
    """

    table: PhaseTable
    space: SearchSpace
    origin: Fraction
    is_aimed: bool = True
    branchings: tuple[Branching, ...] = ()
    half_turns: int = 0
    rounding: Rounding | None = None

    def probabilities(self, relative_amplitudes: Complexes) -> Floats:
        """The probability of each level, and then that of an infeasible string."""
        spectrum, gains = self.space.spectrum(), np.abs(relative_amplitudes) ** 2
        infeasible = gains[-1] * spectrum.infeasible_weight
        for branching in reversed(self.branchings):
            gains = gains[branching].mean(axis=0)
        return np.append(gains[: len(spectrum)] * spectrum.weights, infeasible)

    def first_branch(self, relative_amplitudes: Complexes) -> Complexes:
        """The entry of each level, with every extra qubit at zero."""
        for branching in reversed(self.branchings):
            relative_amplitudes = relative_amplitudes[branching[0]]
        return relative_amplitudes[: len(self.space.spectrum())]


class LayoutRequest(NamedTuple):
    """What a rule's layout is built from. Under a plan's unit, `space` and `aim` are rounded."""

    problem: Problem
    plan: Plan
    space: SearchSpace
    aim: float | None
    for_hits: bool


def layout_of(problem: Problem, plan: Plan, *, for_hits: bool = False) -> PhaseLayout:
    """Apply the plan's phase rule to the problem.

    With `for_hits`, the cost and symmetric oracles refuse a target that no string has.
    """
    space, aim, rounding = search_space(problem), plan.aimed_at, None
    if (qubits := space.domain.size.bit_length() - 1 + plan.slack_qubits) > MOST_QUBITS:
        raise LimitError(
            f"A double cannot hold the share of one string among 2^{qubits}.",
            f"Simulate at most {MOST_QUBITS} qubits. {ANY_SIZE_REMEDY}",
        )
    build_layout = implementation_of(plan.oracle, RULE_LAYOUTS, "simulator")
    if plan.unit is not None and aim is not None:
        rounding, space = space.in_units(plan.unit)
        aim = rounding.nearest(aim)
    layout = build_layout(LayoutRequest(problem, plan, space, aim, for_hits))
    rule = plan.oracle, plan.unit, plan.slack_qubits, aim, layout.origin, layout.table.size
    layout.table.cache = _rule_cache(space, rule)
    return replace(layout, rounding=rounding) if rounding else layout


def target_table(
    problem: Problem, target: float, oracle: Any = "cost", *, with_inverse: bool = False
) -> PhaseTable:
    """A table whose target row holds just the hits. A target that no string meets is refused."""
    plan = Plan(0, 0, 0, target=target, oracle=oracle)
    layout = layout_of(problem, plan, for_hits=True)
    layout.table.with_inverse &= with_inverse
    if not layout.is_aimed:
        raise NoSuchCostError(f"No string costs {target:g} or better.", "Choose another --target.")
    return layout.table


def at_least_as_good(spectrum: Spectrum, cost: float, sense_sign: int) -> NDArray[np.bool_]:
    """For each level, whether its cost is `cost` or better, given `Problem.sense_sign`."""
    bins = spectrum.bins
    if bins and spectrum.costs[bins.start - 1] < cost < spectrum.costs[bins.stop]:
        try:
            spectrum.index(cost)  # refuses, since a bin may lie on both sides
        except BinnedCostError as error:  # a search sets its own thresholds, and has no target
            remedy = "Round the coefficients to fewer digits, or choose a --target among those."
            raise BinnedCostError(error.cause, f"{remedy} {ANY_SIZE_REMEDY}") from None
    return sense_sign * _gaps(spectrum, cost) <= 0


def _cost_layout(request: LayoutRequest) -> PhaseLayout:
    """The cost oracle has one row for each level, with the phase ps (C - T)."""
    problem, _, space, aim, for_hits = request
    if aim is not None and for_hits:
        return _layout_at_level(space, aim)
    if space.domain.conditions:
        if aim is None:
            raise InputError(
                "Infeasible strings get the phase opposite the target's, and there is no target.",
                "Give the plan one.",
            )
        return _layout_from_spectrum(space, aim)
    if aim is not None:  # for the whole state any level will do, and a resonating one does best
        with suppress(InputError):
            return _layout_at_level(space, aim)
    return replace(_layout_at_level(space, problem.optimum()), is_aimed=False)


def _layout_at_level(space: SearchSpace, cost: float) -> PhaseLayout:
    """The cost oracle's rows, measured from a cost that some string must have."""
    if not space.is_linear:
        return _layout_from_spectrum(space, space.level(cost)[0])
    return PhaseLayout(LinearTable(space, cost), space, _exact_cost(space, cost))


def _layout_from_spectrum(space: SearchSpace, aim: float) -> PhaseLayout:
    """The cost oracle's rows from the listed levels, measured from the one nearest `aim`."""
    spectrum, unit = space.spectrum(), space.lattice.unit
    offsets, rounding = _offsets(space, aim, unit)
    table, centre = _table(spectrum, offsets, spectrum.counts, 0, unit, rounding)
    origin = Fraction(aim) + Fraction(centre) * unit if centre else _exact_cost(space, aim)
    return PhaseLayout(table, space, origin, not centre)


def _threshold_layout(request: LayoutRequest) -> PhaseLayout:
    """The threshold oracle has two rows: the marked strings, and the rest at a phase of -ps."""
    space, aim, sense_sign = request.space, request.aim, request.problem.sense_sign
    assert aim is not None  # `Plan` refuses this rule without one
    spectrum = space.spectrum()
    is_marked = at_least_as_good(spectrum, aim, sense_sign)
    marked, total = int(spectrum.counts[is_marked].sum()), spectrum.searched
    counts = np.array([count for count in (marked, total - marked) if count], object)
    rows = Rows(
        np.arange(len(counts), dtype=float), counts, total, uniform_start_weights(counts, total)
    )
    branching = np.where(is_marked, 0, len(counts) - 1)[None]
    table = PhaseTable(rows, Fraction(-1), 0.0)
    return PhaseLayout(table, space, Fraction(marked > 0), marked > 0, (branching,))


def _symmetric_layout(request: LayoutRequest) -> PhaseLayout:
    """The symmetric oracle has the phases pi +/- ps (C - T). Each extra qubit splits every row."""
    problem, plan, space, aim, for_hits = request
    assert aim is not None  # `Plan` refuses this rule without one
    if for_hits and plan.unit is None and plan.target is not None:
        space.level(plan.target)  # refuses a cost that no string has
    sense_sign = problem.sense_sign
    spectrum, step = space.spectrum(), space.lattice.unit if plan.unit is None else Fraction(1)
    offsets, rounding = _offsets(space, aim, step)
    counts, branchings, extra = spectrum.counts, [], plan.slack_qubits + 1
    if spectrum.searched << extra >= 2**63:
        counts = counts.astype(object)
    if plan.slack_qubits:
        _check_slack(space, plan)
        between = offsets[0] - np.rint(offsets[0])
        offsets = np.rint(offsets - between)
        for bit in range(plan.slack_qubits):
            offsets, counts, branching = _branched(offsets, offsets + sense_sign * 2.0**bit, counts)
            LEVELS.check(len(offsets), f"The slack qubits make over {len(offsets):,} levels.")
            branchings.append(branching)
        offsets += between
    offsets, counts, branching = _branched(offsets, -offsets, counts)
    unit = step if plan.unit is None else simplest_fraction(plan.unit)
    table, centre = _table(
        spectrum, offsets, counts, extra, unit, rounding * float(unit / step) if rounding else 0.0
    )
    if plan.unit is not None and spectrum.bins:
        table.binned = replace(spectrum, binning_error=spectrum.binning_error * plan.unit)
    table.is_symmetric = not centre
    is_aimed = not (centre or plan.slack_qubits)
    return PhaseLayout(
        table, space, Fraction(centre) * unit, is_aimed, (*branchings, branching), half_turns=1
    )


RULE_LAYOUTS: dict[str, Callable[[LayoutRequest], PhaseLayout]] = {
    "cost": _cost_layout,
    "symmetric": _symmetric_layout,
    "threshold": _threshold_layout,
}


def _check_slack(space: SearchSpace, plan: Plan) -> None:
    if plan.unit is None:
        space.in_units(None)  # refuses if the costs have no unit for the slack to count in
    if space.spectrum().bins or plan.slack_qubits > 50:
        raise LimitError(
            "With these slack qubits there are too many costs to keep apart.",
            "Give the plan a larger unit.",
        )


def _branched(
    first: Floats, second: Floats, counts: NDArray[Any]
) -> tuple[Floats, NDArray[Any], Branching]:
    """Merge the rows of an extra qubit's two values. Neither may have an offset twice."""
    offsets = np.sort(np.concatenate((first, second)), kind="stable")
    offsets = offsets[np.diff(offsets, prepend=-np.inf) > 0] + 0.0
    branching, sums = (
        np.searchsorted(offsets, [first, second]),
        np.zeros(len(offsets), counts.dtype),
    )
    np.add.at(sums, branching.ravel(), np.tile(counts, 2))
    return offsets, sums, branching


def _table(
    spectrum: Spectrum,
    offsets: Floats,
    counts: NDArray[Any],
    extra_qubits: int,
    unit: Fraction,
    rounding: float,
) -> tuple[PhaseTable, float]:
    """Build the table, with any infeasible row, and return the offset that became its zero.

    Engines measure phases from a row, so the row nearest the aim is moved to zero.
    """
    centre, total = float(offsets[np.argmin(np.abs(offsets))]), spectrum.searched << extra_qubits
    weights = spectrum.weights
    if extra_qubits:
        weights = uniform_start_weights(counts, total)
    if has_infeasible_row := spectrum.infeasible_weight > 0:
        offsets, weights = np.append(offsets, 0.0), np.append(weights, spectrum.infeasible_weight)
        counts = np.append(counts, np.array([total - int(counts.sum())], object))
    rows = Rows(offsets - centre if centre else offsets, counts, total, weights, has_infeasible_row)
    table = PhaseTable(rows, unit, rounding)
    table.binned = spectrum if spectrum.bins else None
    return table, centre


def _gaps(spectrum: Spectrum, cost: float) -> Floats:
    """Like `Spectrum.gaps`, but `cost` may be one that no string has."""
    level = cost if spectrum.find(cost) is not None else float(spectrum.costs[0])
    return spectrum.gaps(level) + (level - cost)


def _offsets(space: SearchSpace, aim: float, unit: Fraction) -> tuple[Floats, float]:
    """Each level's distance from the aim in units, and its rounding: none for exact integers."""
    spectrum = space.spectrum()
    offsets = _gaps(spectrum, aim) / float(unit)
    between = abs(offsets[0] - np.rint(offsets[0])) * float(unit)
    reach = float(np.abs(offsets[[0, -1]]).max())
    is_on_lattice = space.lattice.is_exact and between <= spectrum.resolution and reach < 2**53
    if is_on_lattice and not spectrum.bins:
        return np.rint(offsets), 0.0
    return offsets, cost_rounding(space) + math.ulp(reach * float(unit))


def _exact_cost(space: SearchSpace, cost: float) -> Fraction:
    """A cost of 0.3 among decimal weights is three tenths, not the double beside it."""
    lattice = space.lattice
    if not lattice.is_exact:
        return Fraction(cost)
    varying = lattice.unit * lattice.key(cost)
    return varying + Fraction(lattice.origin) / int(lattice.divisor) if lattice.origin else varying


def _rule_cache(space: SearchSpace, rule: Hashable) -> dict[Hashable, Any]:
    """The cache that tables of this rule share. Only the latest rule's is kept, to save memory."""
    cached = _last_rule(space)
    if rule not in cached:
        cached.clear()
    return cached.setdefault(rule, {})


@cached_per_object
def _last_rule(space: SearchSpace) -> dict[Hashable, dict[Hashable, Any]]:
    return {}
