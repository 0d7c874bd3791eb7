"""Estimates the target's weight and the other costs, for strategies that need no spectrum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qaa_framework import InputError, Oracle, Problem
from qaa_framework.plugin import Option, PlanRequest, Strategy, format_number, whole_number
from qaa_framework.theory import cost_unit, without_constant

Floats = NDArray[np.float64]
# A judgement: a few thousand costs show the spectrum's shape well enough to choose ps, and each is
# counted as an oracle call.
SAMPLE_SIZE = 4096
# One string's weight must not underflow, and the least normal double is 2^-1022.
_MAX_QUBITS = 1000
TARGET_STRINGS = Option(
    "target_strings",
    int,
    None,
    "How many strings meet the target; by default, an estimate or the fewest that symmetry allows.",
)
# A judgement: so many hits estimate a weight to about 1 / sqrt(12), or 30%, and k to half that.
_MIN_HITS_FOR_ESTIMATE = 12
_SAMPLE_COVERS_SPECTRUM = (
    f" With so few strings, the {SAMPLE_SIZE:,} random ones behind this plan amount to the "
    "spectrum."
)


@dataclass(frozen=True)
class CostSample:
    """A sample of the feasible costs, as `gaps` from the target, each with its weight.

    If `is_exact`, these are the spectrum's levels. Otherwise they are the costs of `bits`, which
    are uniform guesses, and so stand for the start state only if that is uniform.
    """

    target: float
    gaps: Floats
    weights: Floats
    resolution: float
    bits: NDArray[np.uint8]
    is_exact: bool = False


@dataclass(frozen=True)
class TargetStrategy(Strategy):
    """A strategy that needs only the coefficients when it is given the target's cost.

    Without a target it reads the spectrum to find the optimum, unless the cost is linear.
    """

    target_strings: int | None = None
    honours_constraints = True

    def __post_init__(self) -> None:
        if self.target_strings is not None:
            whole_number("Option 'target_strings'", self.target_strings, 1)

    def reads_spectrum(self, request: PlanRequest) -> bool:
        return request.target is None and not request.problem.is_linear

    def sample_costs(self, request: PlanRequest) -> CostSample:
        """The spectrum's levels if the spectrum is read, or else the costs of random strings."""
        problem = request.problem
        check_double_precision(problem)
        target = problem.optimum() if request.target is None else request.target
        oracle, rest = without_constant(problem, target)
        if self.reads_spectrum(request):
            spectrum = problem.spectrum()
            gaps, no_bits = spectrum.gaps(target), np.empty((0, 0), np.uint8)
            return CostSample(target, gaps, spectrum.weights, 0.0, no_bits, is_exact=True)
        bits = problem.search_domain.guess(SAMPLE_SIZE, np.random.default_rng(request.seed))
        bits = bits[problem.search_domain.is_feasible(bits)]
        gaps = oracle.evaluate(bits) - rest
        return CostSample(
            target, gaps, np.full(len(gaps), 1 / SAMPLE_SIZE), problem.oracle.resolution, bits
        )

    def target_weight(
        self, problem: Problem, sample: CostSample, hits: NDArray[np.bool_], wording: str
    ) -> tuple[float, str]:
        """The weight of the strings that meet the target, and a note on how it is known.

        `hits` marks those strings in the sample, and `wording` describes them in the note.
        """
        searched, sampled_weight = problem.search_domain.size, float(sample.weights[hits].sum())
        if self.target_strings is None and sample.is_exact:
            return sampled_weight, (
                "With no --target, the optimum and its number of strings were read from the "
                "spectrum. Given them, this strategy needs only the coefficients."
            )
        strings = self.target_strings or _fewest_strings(problem, sample.target)
        if strings > searched:
            raise InputError(f"Only {searched:,} strings are searched.", "Lower -o target_strings.")
        caveat = _SAMPLE_COVERS_SPECTRUM if searched <= SAMPLE_SIZE and not sample.is_exact else ""
        if self.target_strings is None and (
            hits.sum() >= _MIN_HITS_FOR_ESTIMATE
            or len(np.unique(sample.bits[hits], axis=0)) > strings
        ):
            return sampled_weight, (
                f"k assumes about {sampled_weight * searched:,.3g} strings {wording}, going by "
                f"{hits.sum():,} of {SAMPLE_SIZE:,} random ones; "
                "-o target_strings=COUNT changes that." + caveat
            )
        return uniform_start_weight(problem, strings), (
            f"k assumes exactly {strings:,} string{'s' * (strings > 1)} {wording}; "
            "-o target_strings=COUNT changes that." + caveat
        )


def uniform_start_weight(problem: Problem, strings: int) -> float:
    """The weight of so many strings, if the start state is uniform over the searched ones.

    A strategy that reads no spectrum knows only a count, and must assume this.
    """
    return strings / problem.search_domain.size


def check_double_precision(problem: Problem) -> None:
    """Refuse a problem so large that the weight of one string would underflow."""
    if problem.search_domain.size > 2**_MAX_QUBITS:
        raise InputError(
            f"This strategy cannot plan {problem.qubits:,} variables in double precision.",
            f"Use at most {_MAX_QUBITS:,}.",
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


def symmetry_degeneracy(oracle: Oracle) -> int:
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
    """A lower bound on the number of strings with the target's cost, if any has it."""
    if not problem.search_domain.is_unconstrained:
        return 1
    if marked := problem.oracle.patterns:
        return int(np.sum(abs(problem.costs(marked) - target) <= problem.oracle.resolution)) or 1
    return symmetry_degeneracy(without_constant(problem, target)[0])
