"""The one place where a search space and a phase rule become phases with weights.

`Plan` defines the rules. A new one needs a function here, and nothing in any engine.
"""

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import NoSuchCostError, Plan, Rounding, Spectrum
from qaa_framework._problem import Problem, search_space
from qaa_framework._spectra import LEVELS, SearchSpace, simplest_fraction
from qaa_framework._support import Floats, InputError, LimitError, derived
from qaa_framework.simulation._linear_table import LinearTable, cost_rounding
from qaa_framework.simulation._results import Complexes
from qaa_framework.simulation._table import PhaseTable, Rows

_MOST_QUBITS = 1000
Fork = NDArray[np.intp]
"""For each value of an extra qubit, the row that each earlier row leads to."""


@dataclass(frozen=True)
class PhaseLayout:
    """A plan's table, and the way back from its rows to the levels of `space`.

    With a `rounding`, `space` holds the rounded costs. The table's own target row has the phase
    ps * `origin`, plus `half_turns` times pi; `is_aimed` says that it holds just the strings aimed
    at. Infeasible strings are in the last row.
    """

    table: PhaseTable
    space: SearchSpace
    origin: Fraction
    is_aimed: bool = True
    forks: tuple[Fork, ...] = ()
    half_turns: int = 0
    rounding: Rounding | None = None

    def chances(self, strings: Complexes) -> Floats:
        """The probability of each level, and then that of an infeasible string."""
        spectrum, gains = self.space.spectrum(), np.abs(strings) ** 2
        infeasible = gains[-1] * spectrum.infeasible_weight
        for fork in reversed(self.forks):
            gains = gains[fork].mean(axis=0)
        return np.append(gains[: len(spectrum)] * spectrum.weights, infeasible)

    def first_branch(self, strings: Complexes) -> Complexes:
        """The entry of each level, with every extra qubit at zero."""
        for fork in reversed(self.forks):
            strings = strings[fork[0]]
        return strings[: len(self.space.spectrum())]


def layout_of(problem: Problem, plan: Plan, *, for_hits: bool = False) -> PhaseLayout:
    """With `for_hits`, the cost and symmetric oracles refuse a target that no string has."""
    space, aim, rounding = search_space(problem), plan.aimed_at, None
    if (qubits := space.domain.size.bit_length() - 1 + plan.slack_qubits) > _MOST_QUBITS:
        raise LimitError(
            f"A double cannot hold the share of one string among 2^{qubits}.",
            f"Simulate at most {_MOST_QUBITS} qubits.",
        )
    worse = problem.sense_sign
    if plan.oracle == "cost" or aim is None:
        layout = _cost(problem, aim, for_hits)
    else:
        if plan.unit is not None:
            rounding, space = space.in_units(plan.unit)
            aim = rounding.nearest(aim)
        if plan.oracle == "threshold":
            layout = _threshold(space, aim, worse)
        else:
            if for_hits and not rounding and plan.target is not None:
                space.level(plan.target)
            layout = _symmetric(space, aim, worse, plan)
    rule = plan.oracle, plan.unit, plan.slack_qubits, aim, layout.origin, layout.table.size
    layout.table.memory = _memory(space, rule)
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


def at_least_as_good(spectrum: Spectrum, cost: float, worse: int) -> NDArray[np.bool_]:
    """For each level. `worse` is 1 if high costs are bad, and -1 if low ones are."""
    bins = spectrum.bins
    if bins and spectrum.costs[bins.start - 1] < cost < spectrum.costs[bins.stop]:
        spectrum.index(cost)  # refuses, since a bin may lie on both sides
    return worse * _gaps(spectrum, cost) <= 0


def _cost(problem: Problem, aim: float | None, for_hits: bool) -> PhaseLayout:
    space = search_space(problem)
    if aim is not None and for_hits:
        return _at_level(space, aim)
    if space.domain.conditions:
        if aim is None:
            raise InputError(
                "Infeasible strings get the phase opposite the target's, and there is no target.",
                "Give the plan one.",
            )
        return _listed(space, aim)
    if aim is not None:  # for the whole state any level will do, and a resonating one does best
        with suppress(InputError):
            return _at_level(space, aim)
    return replace(_at_level(space, problem.optimum()), is_aimed=False)


def _at_level(space: SearchSpace, cost: float) -> PhaseLayout:
    if not space.is_linear:
        return _listed(space, space.level(cost)[0])
    return PhaseLayout(LinearTable(space, cost), space, _exact_cost(space, cost))


def _listed(space: SearchSpace, aim: float) -> PhaseLayout:
    spectrum, unit = space.spectrum(), space.lattice.unit
    offsets, rounding = _offsets(space, aim, unit)
    table, centre = _table(spectrum, offsets, spectrum.counts, 0, unit, rounding)
    origin = Fraction(aim) + Fraction(centre) * unit if centre else _exact_cost(space, aim)
    return PhaseLayout(table, space, origin, not centre)


def _threshold(space: SearchSpace, aim: float, worse: int) -> PhaseLayout:
    """Two rows: the marked strings, and one step of -1 behind them all the rest."""
    spectrum = space.spectrum()
    is_marked = at_least_as_good(spectrum, aim, worse)
    marked, total = int(spectrum.counts[is_marked].sum()), spectrum.searched
    counts = np.array([count for count in (marked, total - marked) if count], object)
    rows = Rows(np.arange(len(counts), dtype=float), counts, total, (counts / total).astype(float))
    fork = np.where(is_marked, 0, len(counts) - 1)[None]
    table = PhaseTable(rows, Fraction(-1), 0.0)
    return PhaseLayout(table, space, Fraction(marked > 0), marked > 0, (fork,))


def _symmetric(space: SearchSpace, aim: float, worse: int, plan: Plan) -> PhaseLayout:
    """Each extra qubit makes two rows of one. Seen from pi, the phases are +/- ps (C - T)."""
    spectrum, step = space.spectrum(), space.lattice.unit if plan.unit is None else Fraction(1)
    offsets, rounding = _offsets(space, aim, step)
    counts, forks, extra = spectrum.counts, [], plan.slack_qubits + 1
    if spectrum.searched << extra >= 2**63:
        counts = counts.astype(object)
    if plan.slack_qubits:
        _check_slack(space, plan)
        between = offsets[0] - np.rint(offsets[0])
        offsets = np.rint(offsets - between)
        for bit in range(plan.slack_qubits):
            offsets, counts, fork = _forked(offsets, offsets + worse * 2.0**bit, counts)
            LEVELS.check(len(offsets), f"The slack qubits make over {len(offsets):,} levels.")
            forks.append(fork)
        offsets += between
    offsets, counts, fork = _forked(offsets, -offsets, counts)
    unit = step if plan.unit is None else simplest_fraction(plan.unit)
    table, centre = _table(
        spectrum, offsets, counts, extra, unit, rounding * float(unit / step) if rounding else 0.0
    )
    if plan.unit is not None and spectrum.bins:
        table.binned = replace(spectrum, binning_error=spectrum.binning_error * plan.unit)
    table.is_symmetric = not centre
    is_aimed = not (centre or plan.slack_qubits)
    return PhaseLayout(
        table, space, Fraction(centre) * unit, is_aimed, (*forks, fork), half_turns=1
    )


def _check_slack(space: SearchSpace, plan: Plan) -> None:
    if plan.unit is None:
        space.in_units(None)  # refuses if the costs have no unit for the slack to count in
    if space.spectrum().bins or plan.slack_qubits > 50:
        raise LimitError(
            "With these slack qubits there are too many costs to keep apart.",
            "Give the plan a larger unit.",
        )


def _forked(
    first: Floats, second: Floats, counts: NDArray[Any]
) -> tuple[Floats, NDArray[Any], Fork]:
    """The rows of two branches together. Neither has an offset twice."""
    offsets = np.sort(np.concatenate((first, second)), kind="stable")
    offsets = offsets[np.diff(offsets, prepend=-np.inf) > 0] + 0.0
    fork, sums = np.searchsorted(offsets, [first, second]), np.zeros(len(offsets), counts.dtype)
    np.add.at(sums, fork.ravel(), np.tile(counts, 2))
    return offsets, sums, fork


def _table(
    spectrum: Spectrum,
    offsets: Floats,
    counts: NDArray[Any],
    extra_qubits: int,
    unit: Fraction,
    rounding: float,
) -> tuple[PhaseTable, float]:
    """Adds the infeasible row. Engines measure from a row, so the one nearest the aim is taken."""
    centre, total = float(offsets[np.argmin(np.abs(offsets))]), spectrum.searched << extra_qubits
    weights = spectrum.weights
    if extra_qubits:
        weights = np.asarray(counts / (total if counts.dtype == object else float(total)), float)
    if opposed := spectrum.infeasible_weight > 0:
        offsets, weights = np.append(offsets, 0.0), np.append(weights, spectrum.infeasible_weight)
        counts = np.append(counts, np.array([total - int(counts.sum())], object))
    rows = Rows(offsets - centre if centre else offsets, counts, total, weights, opposed)
    table = PhaseTable(rows, unit, rounding)
    table.binned = spectrum if spectrum.bins else None
    return table, centre


def _gaps(spectrum: Spectrum, cost: float) -> Floats:
    """As `Spectrum.gaps`, from a cost that need be no string's."""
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


def _memory(space: SearchSpace, rule: Hashable) -> dict[Hashable, Any]:
    kept = _last_rule(space)
    if rule not in kept:
        kept.clear()
    return kept.setdefault(rule, {})


@derived
def _last_rule(space: SearchSpace) -> dict[Hashable, dict[Hashable, Any]]:
    return {}
