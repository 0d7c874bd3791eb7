"""Simulates block diffusion of a linear cost, in which each block is a problem of its own."""

from typing import NamedTuple

import numpy as np

from qaa_framework._model import Oracle, Plan
from qaa_framework._problem import Problem, search_space
from qaa_framework._spectra import SearchSpace, Tally, merge_tallies
from qaa_framework._support import Bits, Floats, Limit, LimitError
from qaa_framework.simulation._engines.budget import TOLERANCE, AccuracyGoal
from qaa_framework.simulation._engines.final_state import final_state
from qaa_framework.simulation._numerics.floats import EPSILON
from qaa_framework.simulation._phases.rules import layout_of
from qaa_framework.simulation._results import Prediction

SUMS = Limit("block_sums", 2**23, "Partial costs held while joining the blocks of a linear cost.")


def predict_linear(problem: Problem, plan: Plan, target: float) -> Prediction:
    """The probability that the costs of the blocks add up to the target."""
    target, strings = problem.level(target)
    states = _block_states(problem, plan)
    parts = [(state.space.spectrum().costs, state.probabilities) for state in states]
    key, lattice = search_space(problem).key(target), search_space(problem).lattice
    probability, mirror = _probability_of_total(problem, parts, key), sum(lattice.bounds()) - key
    is_own_mirror = abs(mirror - key) <= lattice.tolerance
    both = (
        probability
        if is_own_mirror
        else probability + _probability_of_total(problem, parts, mirror)
    )
    p_uniform = problem.search_domain.uniform_probability(strings)
    bound = min(1.0, sum(state.bound + 4 * EPSILON for state in states))
    return Prediction(min(probability, 1.0), min(both, 1.0), p_uniform, bound, "blocks")


def draw_linear(problem: Problem, plan: Plan, shots: int, rng: np.random.Generator) -> Bits:
    """Draw the bits of each block independently."""
    columns = []
    for space, probabilities, _ in _block_states(problem, plan):
        levels = rng.choice(len(probabilities), shots, p=probabilities / probabilities.sum())
        columns.append(space.draw(levels, rng))
    return np.hstack(columns)[:, np.argsort(np.concatenate(plan.groups(problem.qubits)))]


class _BlockState(NamedTuple):
    space: SearchSpace
    probabilities: Floats
    bound: float


def _block_states(problem: Problem, plan: Plan) -> list[_BlockState]:
    """Each block of a linear cost as a problem of its own, after its share of the plan."""
    states = []
    for group, block in zip(plan.groups(problem.qubits), plan.blocks, strict=True):
        if not group:  # its diffusion is a global phase
            continue
        weights = problem.oracle.weights[list(group)].tolist()
        part = Problem("block", Oracle(len(group), {(i,): w for i, w in enumerate(weights)}))
        if search_space(part).convolved_spectrum() is None:
            raise LimitError(
                f"A block of {len(group)} qubits has too many distinct costs to simulate.",
                "Use smaller blocks, or round the weights to fewer digits.",
            )
        steps = Plan(plan.ps, block.theta, plan.iterations)
        layout = layout_of(part, steps)
        state = final_state(layout.table, steps, AccuracyGoal(TOLERANCE))
        states.append(
            _BlockState(
                layout.space, layout.probabilities(state.relative_amplitudes)[:-1], state.bound
            )
        )
    return states


def _probability_of_total(
    problem: Problem, parts: list[tuple[Floats, Floats]], total: int
) -> float:
    """The probability that the costs of independent blocks add up to the key `total`."""
    lattice = search_space(problem).lattice
    tallies = [
        Tally(np.rint(costs * lattice.divisor / lattice.step).astype(np.int64), probabilities)
        for costs, probabilities in parts
    ]
    # Meet in the middle, and keep only the partial sums that the other blocks can still complete.
    halves = []
    for half in (tallies[::2], tallies[1::2]):
        least = total - lattice.tolerance - sum(int(each.keys.max()) for each in tallies)
        most = total + lattice.tolerance - sum(int(each.keys.min()) for each in tallies)
        sums = Tally(np.zeros(1, np.int64), np.ones(1))
        for each in half:
            least, most = least + int(each.keys.max()), most + int(each.keys.min())
            sums = _convolved(sums, each, least, most)
        halves.append(sums)
    return float(
        _convolved(
            halves[0], halves[1], total - lattice.tolerance, total + lattice.tolerance
        ).counts.sum()
    )


def _convolved(left: Tally, right: Tally, least: int, most: int) -> Tally:
    """The distribution of a sum, from `least` to `most`. The keys of `right` must ascend.

    In these tallies, the second column holds probabilities.
    """
    starts = np.searchsorted(right.keys, least - left.keys)
    lengths = np.searchsorted(right.keys, most - left.keys, side="right") - starts
    pairs = int(lengths.sum())
    SUMS.check(
        pairs,
        f"Joining the blocks at this target needs {pairs:,} partial costs, at about 60 bytes each.",
        "Choose a target nearer the minimum or maximum.",
    )
    rows = np.repeat(np.arange(len(starts)), lengths)
    columns = np.arange(pairs) + (starts + lengths - np.cumsum(lengths))[rows]
    keys = left.keys[rows] + right.keys[columns]
    return merge_tallies(Tally(keys, left.counts[rows] * right.counts[columns]))
