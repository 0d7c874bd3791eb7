"""What a strategy that needs only the target's value can learn of it without the spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qaa_framework import InputError, Oracle, Problem
from qaa_framework.plugin import Option, PlanRequest, Strategy, format_number, whole_number
from qaa_framework.theory import cost_unit, without_constant

Floats = NDArray[np.float64]
DRAWS = 4096
MOST_QUBITS = 1000  # one string's share must not underflow
TARGET_STRINGS = Option(
    "target_strings",
    int,
    None,
    "How many strings meet the target; by default, an estimate or the fewest that symmetry allows.",
)
_TELLING_HITS = 12
_AS_GOOD_AS_ALL = (
    f" With so few strings, the {DRAWS:,} random ones behind this plan amount to the spectrum."
)


@dataclass(frozen=True)
class Survey:
    """The feasible costs less the target, each with its share of the searched strings.

    `is_exact` says that these are the spectrum's levels, and not the costs of random `bits`.
    """

    target: float
    gaps: Floats
    weights: Floats
    resolution: float
    bits: NDArray[np.uint8]
    is_exact: bool = False


@dataclass(frozen=True)
class Aimed(Strategy):
    """Blind when it is given the target. Otherwise the optimum's value must come from somewhere."""

    target_strings: int | None = None
    honours_constraints = True

    def __post_init__(self) -> None:
        if self.target_strings is not None:
            whole_number("Option 'target_strings'", self.target_strings, 1)

    def reads_spectrum(self, request: PlanRequest) -> bool:
        return request.target is None and not request.problem.is_linear

    def survey(self, request: PlanRequest) -> Survey:
        problem = request.problem
        check_width(problem)
        target = problem.optimum() if request.target is None else request.target
        oracle, rest = without_constant(problem, target)
        if self.reads_spectrum(request):
            spectrum = problem.spectrum()
            gaps, no_bits = spectrum.gaps(target), np.empty((0, 0), np.uint8)
            return Survey(target, gaps, spectrum.weights, 0.0, no_bits, is_exact=True)
        bits = problem.search_domain.guess(DRAWS, np.random.default_rng(request.seed))
        bits = bits[problem.search_domain.is_feasible(bits)]
        gaps = oracle.evaluate(bits) - rest
        return Survey(target, gaps, np.full(len(gaps), 1 / DRAWS), problem.oracle.resolution, bits)

    def share(
        self, problem: Problem, survey: Survey, hits: NDArray[np.bool_], wording: str
    ) -> tuple[float, str]:
        """The share of the searched strings that meet the target, and a note on how it is known."""
        searched, seen = problem.search_domain.size, float(survey.weights[hits].sum())
        if self.target_strings is None and survey.is_exact:
            return seen, (
                "With no --target, the optimum and its number of strings were read from the "
                "spectrum. Given them, this strategy needs only the coefficients."
            )
        strings = self.target_strings or _fewest_strings(problem, survey.target)
        if strings > searched:
            raise InputError(f"Only {searched:,} strings are searched.", "Lower -o target_strings.")
        caveat = _AS_GOOD_AS_ALL if searched <= DRAWS and not survey.is_exact else ""
        if self.target_strings is None and (
            hits.sum() >= _TELLING_HITS or len(np.unique(survey.bits[hits], axis=0)) > strings
        ):
            return seen, (
                f"k assumes about {seen * searched:,.3g} strings {wording}, going by "
                f"{hits.sum():,} of {DRAWS:,} random ones; -o target_strings=COUNT changes that."
                + caveat
            )
        return strings / searched, (
            f"k assumes exactly {strings:,} string{'s' * (strings > 1)} {wording}; "
            "-o target_strings=COUNT changes that." + caveat
        )


def check_width(problem: Problem) -> None:
    if problem.search_domain.size > 2**MOST_QUBITS:
        raise InputError(
            f"This strategy cannot plan {problem.qubits:,} variables in double precision.",
            f"Use at most {MOST_QUBITS:,}.",
        )


def check_attainable(problem: Problem, target: float) -> None:
    """Refuse a cost that the coefficients alone rule out."""
    unit, (oracle, rest) = cost_unit(problem), without_constant(problem, target)
    if abs(rest) > oracle.magnitude + problem.oracle.resolution:
        raise InputError(
            f"No bit string costs {format_number(target)}: the coefficients do not reach so far.",
            "Choose another --target.",
        )
    if unit and abs(rest - round(rest / unit) * unit) > problem.oracle.resolution:
        steps = f"costs differ by multiples of {format_number(float(unit))}"
        is_whole = problem.oracle.is_integer and not float(target).is_integer()
        raise InputError(
            f"No bit string costs {format_number(target)}: "
            f"{'every cost is a whole number' if is_whole else steps}.",
            "Choose another --target.",
        )


def forced_ties(oracle: Oracle) -> int:
    """How many strings must share each cost, because flipping some variables changes no term.

    That is 2 for a max-cut, and twice as many for each unused variable.
    """
    basis: list[int] = []
    for key, value in oracle.ising_terms.items():
        mask = sum(1 << qubit for qubit in key) if abs(value) > oracle.resolution else 0
        for vector in basis:
            mask = min(mask, mask ^ vector)
        if mask:
            basis.append(mask)
    return 1 << (oracle.qubits - len(basis))


def _fewest_strings(problem: Problem, target: float) -> int:
    if not problem.search_domain.is_unconstrained:
        return 1
    if marked := problem.oracle.patterns:
        return int(np.sum(abs(problem.costs(marked) - target) <= problem.oracle.resolution)) or 1
    return forced_ties(without_constant(problem, target)[0])
