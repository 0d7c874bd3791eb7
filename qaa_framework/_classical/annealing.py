"""Seeks a good string by simulated annealing, with dwave-samplers, and then by local search.

The annealer takes only an unconstrained quadratic cost, so constraints become penalties and longer
products get helper bits. Both can mislead it, and so each of its answers is improved by a local
search on the true cost. That search also works alone, where the annealer's model is too large.
"""

import itertools
import time
from collections.abc import Iterator

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from qaa_framework._classical.answer import Answer, Task
from qaa_framework._model import Oracle, add_penalties
from qaa_framework._support import Bits, InputError, to_array, to_strings

# The values below are judgements.

# The largest model that is built in a small part of a few seconds: its terms of degree three and
# up, and the terms of its penalties.
_MAX_LONG_TERMS = 5_000
_MAX_PENALTY_TERMS = 300_000
# Weights of the penalties, in units of the most that one bit can change the cost. A small weight
# gives infeasible strings and a large one freezes the annealer, so each is tried in turn.
_PENALTY_WEIGHTS = (1.0, 1 / 4, 1 / 16, 4.0, 1 / 64, 1 / 1024)
_READS_PER_BATCH = 10
_MAX_BATCHES = 60
_GUESSES = 64
_MOVES_PER_STEP = 256


def answers(task: Task, seconds: float) -> Iterator[Answer]:
    """Give an answer whenever it improves on the last."""
    deadline, rng = time.monotonic() + seconds, np.random.default_rng(0)
    objective, penalties = _quadratic_objective(task), _quadratic_penalties(task)
    name = "local search" if objective is None else "simulated annealing"
    best = task.best_of(task.oracle.patterns)
    yield Answer(name, best)
    for batch, weight in zip(range(_MAX_BATCHES), itertools.cycle(_PENALTY_WEIGHTS)):
        rows = task.domain.guess(_GUESSES, rng)
        rows[0], rows[1] = 0, 1  # feasible in packing and in covering problems, as few guesses are
        if objective is not None:
            model = objective if penalties is None else objective + weight * penalties
            rows = np.vstack([rows, _anneal(model, task.oracle.qubits, batch, deadline)])
        if start := task.best_row(rows):
            found = _descend(task, start, rng, deadline)
            if task.loss(found) < task.loss(best):
                yield Answer(name, best := found)
        if time.monotonic() > deadline:
            return


def _quadratic_objective(task: Task) -> dimod.BinaryQuadraticModel | None:
    """The polynomial to minimise, scaled so that no bit changes it by more than 1."""
    terms = {key: task.sign * value for key, value in task.oracle.terms.items() if key}
    if sum(len(key) > 2 for key in terms) > _MAX_LONG_TERMS:
        return None
    reach = np.zeros(task.oracle.qubits)
    for key, value in terms.items():
        reach[list(key)] += abs(value)
    largest = float(reach.max())
    return _quadratic({key: value / largest for key, value in terms.items()}, "cost")


def _quadratic_penalties(task: Task) -> dimod.BinaryQuadraticModel | None:
    """A penalty that is zero on feasible strings, or None if there is none of a usable size."""
    domain = task.domain
    sizes = [len(group.qubits) for group in domain.groups]
    sizes += [len(condition.form.terms) for condition in domain.conditions]
    if not 0 < sum(size**2 for size in sizes) <= _MAX_PENALTY_TERMS:
        return None
    try:
        penalty, _ = add_penalties(Oracle(domain.qubits), domain, 1)
    except InputError:  # the constraints have too many digits to be squared
        return None
    terms = {key: value for key, value in penalty.terms.items() if key}
    if sum(len(key) > 2 for key in terms) > _MAX_LONG_TERMS:
        return None
    return _quadratic(terms, "penalty")


def _quadratic(terms: dict[tuple[int, ...], float], name: str) -> dimod.BinaryQuadraticModel:
    """The polynomial as a quadratic one, whose helper bits are labelled with `name`."""
    model = dimod.BinaryQuadraticModel("BINARY")
    if long := {key: value for key, value in terms.items() if len(key) > 2}:
        model = dimod.make_quadratic(long, 2 * max(map(abs, long.values())), "BINARY")
        model.relabel_variables({v: (name, v) for v in model.variables if isinstance(v, str)})
    model.add_linear_from((key[0], value) for key, value in terms.items() if len(key) == 1)
    model.add_quadratic_from((*key, value) for key, value in terms.items() if len(key) == 2)
    return model


def _anneal(model: dimod.BinaryQuadraticModel, bits: int, seed: int, deadline: float) -> Bits:
    """The problem's own bits in each read of one batch."""
    model.add_linear_from((bit, 0) for bit in range(bits))  # those that are in no term
    reads = SimulatedAnnealingSampler().sample(
        model,
        num_reads=_READS_PER_BATCH,
        seed=seed,
        interrupt_function=lambda: time.monotonic() > deadline,
    )
    columns = [reads.variables.index(bit) for bit in range(bits)]
    return np.asarray(reads.record.sample[:, columns], np.uint8)


def _descend(task: Task, start: str, rng: np.random.Generator, deadline: float) -> str:
    """Improve a feasible string until no move helps, or the time is up.

    A move flips one bit or, under constraints, swaps a 1 with a 0, which keeps a count of ones.
    """
    row, loss = to_array([start], task.oracle.qubits)[0], task.loss(start)
    is_improving = True
    while is_improving:
        is_improving = False
        for moves in _moves(row, rng, swaps=not task.domain.is_unconstrained):
            if time.monotonic() > deadline:
                break
            neighbours = np.tile(row, (len(moves), 1))
            np.put_along_axis(neighbours, moves, 1 - row[moves], axis=1)
            losses = task.losses(neighbours)
            if is_improving := bool(losses.min() < loss):
                row, loss = neighbours[losses.argmin()], losses.min()
                break
    return to_strings(row[None])[0]


def _moves(row: Bits, rng: np.random.Generator, *, swaps: bool) -> Iterator[np.ndarray]:
    """Batches of moves in a random order. Each move is a row of the bits to flip."""
    ones, zeros = np.flatnonzero(row), np.flatnonzero(1 - row)
    flips, pairs = rng.permutation(len(row)), rng.permutation(swaps * len(ones) * len(zeros))
    for first in range(0, len(flips), _MOVES_PER_STEP):
        yield flips[first : first + _MOVES_PER_STEP, None]
    for first in range(0, len(pairs), _MOVES_PER_STEP):
        one, zero = np.divmod(pairs[first : first + _MOVES_PER_STEP], len(zeros))
        yield np.column_stack([ones[one], zeros[zero]])
