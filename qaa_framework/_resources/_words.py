"""An estimate in words: the comparison, the assumptions, and the figures as a reader says them."""

import math
from collections.abc import Sequence
from decimal import Decimal

from qaa_framework._classical import Check
from qaa_framework._problem import Problem
from qaa_framework._resources._exhaustive import ExhaustiveSearch
from qaa_framework._resources._growth import Curve
from qaa_framework._resources._machines import Machine
from qaa_framework._resources._physical import FAILURE_CHANCE
from qaa_framework._resources._searches import ITERATION_FACTORS, SearchEstimate

SEARCH_NAMES = {"threshold": "Threshold search", "paper": "Paper's algorithm"}
TIME_UNITS = {
    "years": 31_557_600,
    "days": 86_400,
    "hours": 3600,
    "minutes": 60,
    "seconds": 1,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
}


def roughly(number: float) -> str:
    """A number to two digits, such as 4,300, 2.6 million or 3.1e+21."""
    value = Decimal(f"{Decimal(number):.1e}")  # a whole number may be too large for a double
    if value >= 10**12:
        return f"{value:.1e}"
    for name, size in ("billion", 10**9), ("million", 10**6):
        if value >= size:
            return f"{float(value / size):g} {name}"
    return f"{float(value):,g}"


def duration(seconds: float) -> str:
    if math.isinf(seconds):
        return "more than 1e+290 years"
    name = next((name for name, size in TIME_UNITS.items() if seconds >= 2 * size), "nanoseconds")
    return f"{roughly(seconds / TIME_UNITS[name])} {name}"


def _relative(quantum: float, classical: float) -> str:
    if quantum >= classical:
        return f"{roughly(quantum / classical)} times slower"
    return f"{roughly(classical / quantum)} times faster"


def comparison(
    threshold: SearchEstimate, exhaustive: ExhaustiveSearch, check: Check | None
) -> list[tuple[str, str]]:
    """The blind search on its fastest machine, beside what this computer does."""
    best = min(threshold.physical, key=lambda each: each.seconds, default=None)
    on_one_core = f"{duration(exhaustive.seconds)} on one core of this computer, " + (
        f"extrapolated from {roughly(exhaustive.visited)} strings."
        if exhaustive.is_extrapolated
        else "measured."
    )
    checked = f"{check}, measured on this computer." if check else "Not made."
    if best is None:
        counts = (
            f"{roughly(threshold.iterations)} iterations of {threshold.iteration.toffolis:,} "
            f"Toffoli gates, on {threshold.iteration.qubits:,} logical qubits. Extrapolated."
        )
        verdict = "There is no quantum time to compare. The warning says why."
    else:
        counts = (
            f"{duration(best.seconds)} on {roughly(best.qubits)} {best.machine} qubits. "
            "Extrapolated, for a machine that does not exist."
        )
        on_one_core += f" The quantum search is {_relative(best.seconds, exhaustive.seconds)}."
        # The check's time is rounded up, so it cannot show that anything was faster.
        if check and best.seconds >= check.seconds:
            checked += f" The quantum search is {_relative(best.seconds, check.seconds)}."
        verdict = _verdict(best.seconds, exhaustive, check)
    return [
        ("In short", verdict),
        ("Quantum search", counts),
        ("Exhaustive search", on_one_core),
        ("Classical check", checked),
    ]


def _verdict(seconds: float, exhaustive: ExhaustiveSearch, check: Check | None) -> str:
    if seconds >= exhaustive.seconds:
        return "No. Even trying every string on this computer is faster."
    if check is None:
        return "It would beat exhaustive search. Good classical solvers were not tried."
    if seconds < check.seconds:
        return "It would beat exhaustive search, within the time that the classical check took."
    if check.proven:
        return "No. It would beat exhaustive search, but the classical check has a proof sooner."
    if check.best is None:
        return "It would beat exhaustive search, and the short classical check found no answer."
    return (
        "It would beat exhaustive search, but not the classical check, whose answer comes sooner "
        "and is not proven optimal."
    )


def crossover(curve: Curve) -> str:
    first, last = curve.points[0], curve.points[-1]
    if curve.crossover:
        variables, seconds = curve.crossover
        return f"At about {variables:.0f} variables, where both take {duration(seconds)}"
    if curve.is_always_faster:
        return f"None in range: it is faster already at {first.variables} variables"
    relative = _relative(last.seconds, last.exhaustive_seconds)
    return f"None in range: at {last.variables} variables it is still {relative}"


def assumptions(
    threshold: SearchEstimate, problem: Problem, machines: Sequence[Machine]
) -> list[tuple[str, str]]:
    strings = problem.search_domain.size
    rows = [
        (
            SEARCH_NAMES["threshold"],
            f"Blind. It takes {ITERATION_FACTORS['threshold']:g} sqrt(S) iterations to find the "
            f"optimum of S = {roughly(strings)} strings and confirm it with a risk of 1%. That is "
            "extrapolated from simulated solves of up to 20 variables. Ties among real costs can "
            "double it.",
        ),
        (
            SEARCH_NAMES["paper"],
            "A best case, which confirms nothing. Its angles are supposed known, though they "
            "depend on the answer. One optimal string is supposed to become certain in Grover's "
            "(pi / 4) sqrt(S) iterations, which heavy penalties prevent.",
        ),
        ("Iteration", "Counted on the built circuit, with its constraints and its diffusion."),
    ]
    if threshold.plan.unit is not None:
        rounding = (
            f"The threshold oracle rounds the coefficients to multiples of {threshold.plan.unit:g}"
            f", which moves a cost by up to {threshold.rounding_error:.2g}. If the best costs are "
            "closer than that, it may need a finer unit and more gates. The cost oracle is exact."
        )
        rows.append(("Rounding", rounding))
    rows += [(each.name.capitalize(), f"Physical {each}.") for each in machines]
    correction = (
        "The surface code, in the fastest layout that Microsoft's estimator finds with a "
        f"{FAILURE_CHANCE:.0%} chance of any error in the whole search. Toffoli gates run one "
        "after another, and decoding takes no time."
    )
    visited = "all S strings"
    if source := problem.unpenalised:
        visited = f"the {roughly(source.search_domain.size)} strings of the form without penalties"
    classical = f"Exhaustive search visits {visited}, with no pruning and no second core."
    if (source or problem).search_domain.groups:
        classical += (
            ' Its rate was measured on strings in binary order, which need not meet the "exactly '
            'so many" constraints. Visiting only those that do may take longer for each.'
        )
    return [*rows, ("Error correction", correction), ("Classical", classical)]
