"""The ramp's angles: the oracle's phase rises over the layers while the diffusion's falls."""

import functools
import math
from dataclasses import dataclass, fields

import numpy as np

from qaa_builtin.strategies._idle_options import with_idle_options
from qaa_builtin.strategies.ramp._depth import check_layers
from qaa_builtin.strategies.ramp._penalty import constraint_penalty
from qaa_builtin.strategies.ramp._scale import Qubits, block_deviation, typical_degree
from qaa_builtin.strategies.ramp._steering import DEFAULT_PENALTY_WEIGHT
from qaa_framework import Block, InputError, Oracle, Plan, Problem
from qaa_framework.plugin import Option, PlanRequest, parse_number

# These defaults were tuned without noise, on problems of 12 to 22 variables. Each table is
# interpolated between its entries, and is constant beyond them.
_PS_SLOPE = 1.3
_THETA_SLOPE_BY_LAYERS = {4: 1.7, 8: 1.5, 16: 1.3}
_QUARTIC_SLOPE = 0.9
# Larger blocks do better with larger angles. A block's bits are log2 of its number of strings.
_PS_FACTOR_BY_BITS = {1: 1.0, 2: 1.25}
_THETA_FACTOR_BY_BITS = {1: 1.0, 4: 1.4, 8: 2.0}
# Groups that penalties tie together do better with a larger ps. This was tuned on tours and
# assignments of 25 to 36 variables.
_PS_FACTOR_FOR_TIED_GROUPS = 1.2

RAMP_OPTIONS = (
    Option("ps_slope", float, None, "G in the ramp's ps = G t / sigma; 1.3 for a QUBO."),
    Option("theta_slope", float, None, "T in its theta = -T (1 - t); 1.3 to 1.7 for a QUBO."),
    Option("penalty_weight", float, None, "The ramp's penalty for a broken constraint, in sigmas."),
)


@dataclass(frozen=True)
class Ramp:
    """The rule for a ramp's angles. A setting that is None takes its default.

    Layer i of p has t = (i + 1/2) / p, ps = G t / sigma and theta = -T (1 - t). G is `ps_slope`, T
    is `theta_slope`, and sigma is the `block_deviation` of the cost, with any penalty included.
    """

    ps_slope: float | None = None
    theta_slope: float | None = None
    penalty_weight: float | None = None

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if value is not None and not 0 < parse_number(value) <= 1000:
                raise InputError(
                    f"Option '{name}' cannot be {value:g}.", "Give a positive number, up to 1000."
                )

    def plan(self, problem: Problem, layers: int, block: int = 1) -> Plan:
        """A plan with no target. Each Dicke group is a block, and the rest are `block` to each."""
        if problem.oracle.patterns and not problem.oracle.degree:
            raise InputError(
                "A ramp follows the slopes of a polynomial, and marked strings have none.",
                "Use --strategy grover, or --method threshold.",
            )
        check_layers(layers)
        domain = problem.search_domain
        blocks = PlanRequest(problem, diffusion_block=block).groups()
        phase, penalty, notes = problem.oracle, None, [_describe(blocks)]
        if domain.conditions:
            weight = self.penalty_weight or DEFAULT_PENALTY_WEIGHT
            penalty = constraint_penalty(problem, weight)
            phase = _sum(phase, penalty)
            notes.append(
                f"Constraints that the start state does not enforce ({len(domain.conditions):,}) "
                f"are penalties in the phase, of weight {weight:g}. Strings are judged by the "
                "true cost and constraints."
            )
        sigma = block_deviation(phase, domain.groups, blocks)
        block_bits = math.log2(domain.size) / len(blocks)
        ps_slope, theta_slope = self._slopes(layers, typical_degree(phase), block_bits)
        if domain.groups and domain.conditions and not self.ps_slope:
            ps_slope *= _PS_FACTOR_FOR_TIED_GROUPS
        notes.append(
            f"At t = (i + 1/2) / {layers}, layer i has ps = G t / sigma and theta = -T (1 - t), "
            f"with G = {problem.sense_sign * ps_slope:.3g}, T = {theta_slope:.3g} and "
            f"sigma = {sigma:.7g}. G and T were not tuned on this problem."
        )
        # With no sigma every searched string has the same phase, so any ps would do.
        steepest = problem.sense_sign * ps_slope / sigma if sigma else 0.0
        ps = tuple(steepest * time for time in _times(layers))
        diffusions = _diffusions(tuple(blocks), layers, theta_slope)
        return Plan(
            ps,
            diffusions[0].theta,
            layers,
            strategy="ramp",
            blocks=diffusions,
            penalty=penalty,
            notes=tuple(notes),
        )

    def with_idle_options(self, problem: Problem, plan: Plan) -> Plan:
        """The plan, with a warning if the user gave a penalty weight that it could not use."""
        if plan.penalty is not None:
            return plan
        reason = "the ramp has no constraint to penalise"
        if problem.search_domain.groups:
            reason = "the start state keeps every constraint"
        return with_idle_options(plan, reason, penalty_weight=self.penalty_weight)

    def _slopes(self, layers: int, degree: float, block_bits: float) -> tuple[float, float]:
        """G and T. Costs of higher degree are more rugged, and do better with smaller angles."""
        ps = _look_up({2: _PS_SLOPE, 4: _QUARTIC_SLOPE}, degree)
        theta = _look_up({2: _look_up(_THETA_SLOPE_BY_LAYERS, layers), 4: _QUARTIC_SLOPE}, degree)
        return (
            self.ps_slope or ps * _look_up(_PS_FACTOR_BY_BITS, block_bits),
            self.theta_slope or theta * _look_up(_THETA_FACTOR_BY_BITS, block_bits),
        )


def _times(layers: int) -> list[float]:
    return [(layer + 0.5) / layers for layer in range(layers)]


@functools.lru_cache(maxsize=32)  # so that the plans of many small problems share their blocks
def _diffusions(blocks: tuple[Qubits, ...], layers: int, theta_slope: float) -> tuple[Block, ...]:
    thetas = tuple(-theta_slope * (1 - time) for time in _times(layers))
    return tuple(Block(qubits, thetas) for qubits in blocks)


def _look_up(table: dict[int, float], key: float) -> float:
    return float(np.interp(key, list(table), list(table.values())))


def _sum(cost: Oracle, penalty: Oracle) -> Oracle:
    terms = dict(cost.terms.items())
    for key, value in penalty.terms.items():
        terms[key] = terms.get(key, 0.0) + value
    return Oracle(cost.qubits, terms)


def _describe(blocks: list[tuple[int, ...]]) -> str:
    largest = max(map(len, blocks))
    if largest == 1:
        return (
            "Each qubit is diffused alone, so this is linear-ramp QAOA (Montanez-Barrera and "
            "Michielsen, arXiv:2405.09169)."
        )
    return f"Blocks of the diffusion: {len(blocks):,}, of up to {largest} qubits."
