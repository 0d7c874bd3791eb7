"""Checks the batch that a method asks for, and judges the counts that come back for it."""

import heapq
from collections.abc import Sequence
from typing import Any

import numpy as np

from qaa_framework._jobs import Outcome, problem_at, reduction_at
from qaa_framework._model import Plan
from qaa_framework._planning import Finding
from qaa_framework._problem import Problem, sighted
from qaa_framework._support import Bits, Counts, ExecutionError, to_array, to_strings

# The shots of so many of a round's plans are set beside random strings. Fewer make the comparison
# slower to tell weak shots from noise, and more slow down a round on a fast simulator.
_PLANS_COMPARED = 8


def checked_parts(parts: Any, whole: Problem) -> list[tuple[Problem, Plan]]:
    """A method's batch, with the framework's own problems in place of the method's blind copies."""
    try:
        checked = [(sighted(problem), plan) for problem, plan in parts]
    except (TypeError, ValueError):
        checked = []
    valid = [
        (problem, plan)
        for problem, plan in checked
        if problem and isinstance(plan, Plan) and _is_part_of(problem, whole)
    ]
    if not valid or len(valid) < len(checked):
        raise ExecutionError(
            "The method gave a batch that is not a list of pairs of a problem and a Plan.",
            "Its author must use search.problem, or what search.problem.with_fixed_bits gives.",
        )
    return valid


def _is_part_of(problem: Problem, whole: Problem) -> bool:
    return problem is whole or (
        problem.fixed_bits is not None and problem.fixed_bits.source is whole
    )


def strings_to_offer(outcome: Outcome, findings: Sequence[Finding], most: int) -> Counts:
    """A round's strings of the whole problem, and its sub-problems' `most` best as whole strings.

    Writing out every shot of a sub-problem would take time in proportion to the whole problem.
    """
    sign = outcome.sweep.problem.sense_sign
    counts: Counts = {}
    candidates: list[tuple[float, int, str]] = []
    for point, finding in enumerate(findings):
        if reduction_at(outcome.sweep, point) is None:
            counts |= finding.counts
        else:
            candidates += [(sign * cost, point, bits) for bits, cost in finding.costs.items()]
    heapq.heapify(candidates)
    lifted: Counts = {}
    while candidates and len(lifted) < most:
        _, point, bits = heapq.heappop(candidates)
        reduction = problem_at(outcome.sweep, point).reduction
        lifted[to_strings(reduction.lift(to_array([bits], len(bits))))[0]] = 1
    return lifted | counts


def against_random(outcome: Outcome, rng: np.random.Generator) -> list[int]:
    """Pair shots with uniform strings, as pure noise would give, and count the wins and losses.

    A string wins if it breaks fewer constraints, or as many at a better cost.
    """
    wins = losses = 0
    for point, counts in enumerate(outcome.counts[:_PLANS_COMPARED]):
        problem = problem_at(outcome.sweep, point)
        shots = np.repeat(to_array(counts, problem.qubits), list(counts.values()), axis=0)
        random = rng.integers(2, size=shots.shape, dtype=np.uint8)
        ranks = _ranks(problem, np.concatenate([shots, random]))
        for shot, guess in zip(ranks, ranks[len(shots) :], strict=False):
            wins += shot < guess
            losses += shot > guess
    return [wins, losses]


def _ranks(problem: Problem, bits: Bits) -> list[tuple[int, float]]:
    conditions = problem.search_domain.without_groups().conditions
    broken = sum((~each.holds(bits) for each in conditions), np.zeros(len(bits), int))
    costs = problem.sense_sign * problem.oracle.evaluate(bits)
    return list(zip(broken.tolist(), costs.tolist(), strict=True))
