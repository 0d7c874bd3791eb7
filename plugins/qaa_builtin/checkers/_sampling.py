"""Seeks a good string with a sampler of dwave-samplers, and then by local search.

The samplers take only an unconstrained quadratic model, whose penalties and helper bits can mislead
them. So the best string of each batch is improved by a local search on the true cost.
"""

import itertools
import time
from collections.abc import Callable, Iterator

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

from qaa_builtin.checkers._constrained_tabu import ConstrainedTabu, suits_constrained_tabu
from qaa_builtin.checkers._quadratic import quadratic_objective, quadratic_penalties
from qaa_framework.checkers import Answer, Checker, Task

# Takes a model, a seed and a deadline.
Sampler = Callable[[dimod.BinaryQuadraticModel, int, float], dimod.SampleSet]

_TABU = "tabu search"
# Weights of the penalties, in units of the most that one bit can change the cost. A small weight
# gives infeasible strings and a large one freezes the sampler, so each is tried in turn.
_PENALTY_WEIGHTS = (1.0, 1 / 4, 1 / 16, 4.0, 1 / 64, 1 / 1024)
# More batches seldom find better, and make a small problem's check use all of its time.
_MAX_BATCHES = 60
# Fewer reads in a batch spend more of the time on copying the model.
_READS_PER_BATCH = 10
# One read sweeps a model this many times, unless that would visit more terms than the second
# figure. A read cannot be interrupted, so a longer one could miss the deadline.
_SWEEPS = 1000
_TERMS_PER_READ = 3e8
# Tabu search keeps several dense matrices. With more variables they take hundreds of megabytes.
_MAX_TABU_VARIABLES = 2_000
# The seconds of one tabu search, for each variable. A shorter one does not settle, and a longer one
# leaves no time for the other weights of the penalties.
_TABU_SECONDS_PER_VARIABLE = 5e-4


class AnnealingChecker(Checker):
    """Simulated annealing, or local search alone where the annealer's model is too large."""

    def answers(self, task: Task, seconds: float) -> Iterator[Answer]:
        deadline = time.monotonic() + seconds
        objective = quadratic_objective(task)
        name = "local search" if objective is None else "simulated annealing"
        yield from _search(name, task, _models(task, objective), _anneal, deadline)


class TabuChecker(Checker):
    """Tabu search. It gives no answer where its model is too large.

    A quadratic cost under linear constraints first gets a search that needs no penalty model.
    """

    def answers(self, task: Task, seconds: float) -> Iterator[Answer]:
        deadline = time.monotonic() + seconds
        if task.oracle.qubits > _MAX_TABU_VARIABLES:
            return
        best = None
        if suits_constrained_tabu(task):
            searcher = ConstrainedTabu(task)
            rng = np.random.default_rng(0)
            halfway = time.monotonic() + seconds / 2
            for _ in range(_MAX_BATCHES):
                best = task.best_of([best, task.best_row(searcher.search(rng, halfway)[None])])
                yield Answer(best, by=_TABU)
                if time.monotonic() > halfway:
                    break
        models = _models(task, quadratic_objective(task))
        first = next(models)
        if first is not None and first.num_variables <= _MAX_TABU_VARIABLES:
            yield from _search(_TABU, task, itertools.chain([first], models), _tabu, deadline, best)


def _models(
    task: Task, objective: dimod.BinaryQuadraticModel | None
) -> Iterator[dimod.BinaryQuadraticModel | None]:
    """The model for each batch, without end."""
    penalties = None if objective is None else quadratic_penalties(task)
    for weight in itertools.cycle(_PENALTY_WEIGHTS):
        yield objective if penalties is None else objective + weight * penalties


def _search(
    name: str,
    task: Task,
    models: Iterator[dimod.BinaryQuadraticModel | None],
    sampler: Sampler,
    deadline: float,
    best: str | None = None,
) -> Iterator[Answer]:
    """Give the best string so far after each step of each batch."""
    rng = np.random.default_rng(0)
    best = task.best_of([best, *task.oracle.patterns])
    for batch, model in zip(range(_MAX_BATCHES), models, strict=False):
        rows = task.guesses(rng)
        if model is not None and (task.oracle.degree or model.num_interactions):
            reads = sampler(model, batch, deadline)
            columns = [reads.variables.index(bit) for bit in range(task.oracle.qubits)]
            rows = np.vstack([rows, reads.record.sample[:, columns].astype(np.uint8)])
        start = task.best_row(rows)
        best = task.best_of([best, start])
        yield Answer(best, by=name)
        if start:
            best = task.best_of([best, task.descend(start, deadline - time.monotonic())])
            yield Answer(best, by=name)
        if time.monotonic() > deadline:
            return


def _anneal(model: dimod.BinaryQuadraticModel, seed: int, deadline: float) -> dimod.SampleSet:
    # Stopping at half of the time that is left keeps the rest for the last read and the descent.
    halfway = (time.monotonic() + deadline) / 2
    return SimulatedAnnealingSampler().sample(
        model,
        num_reads=_READS_PER_BATCH,
        num_sweeps=min(_SWEEPS, int(_TERMS_PER_READ / (1 + model.num_interactions))),
        beta_range=_beta_range(model),
        seed=seed,
        interrupt_function=lambda: time.monotonic() > halfway,
    )


def _beta_range(model: dimod.BinaryQuadraticModel) -> tuple[float, float]:
    """The first and last inverse temperature. The annealer's own choice is slow on many terms.

    At the first, any flip is taken at least half of the time. At the last, a flip against the
    smallest bias is taken in about one sweep of a hundred.
    """
    fields, (first, second, couplings), _ = model.spin.to_numpy_vectors(sort_labels=False)
    reach = abs(fields)
    for ends in (first, second):
        reach += np.bincount(ends, abs(couplings), len(reach))
    biases = abs(np.concatenate([fields, couplings]))
    # A field that should cancel to 0 keeps its rounding, and would make most sweeps far too cold.
    biases = biases[biases > 1e-12 * reach.max()]
    if not len(biases):
        return 1.0, 1.0
    return np.log(2) / (2 * reach.max()), np.log(100 * len(reach)) / (2 * biases.min())


def _tabu(model: dimod.BinaryQuadraticModel, seed: int, deadline: float) -> dimod.SampleSet:
    seconds = min(_TABU_SECONDS_PER_VARIABLE * model.num_variables, deadline - time.monotonic())
    return TabuSampler().sample(model, seed=seed, timeout=max(1, int(1000 * seconds)))
