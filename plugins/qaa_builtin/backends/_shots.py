"""Divides shots among cloud jobs, and turns the probabilities that come back into counts."""

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from qiskit import QuantumCircuit

from qaa_framework import Counts, InputError
from qaa_framework.backends import Backend, Job, SubmitRejectedError


def shots_per_job(shots: int, least: int, most: int, who: str) -> int:
    """The most shots in one job, when they are divided evenly into jobs of `least` to `most`."""
    jobs = math.ceil(shots / most)
    if shots // jobs < least:
        raise InputError(
            f"{who} takes {least:,} to {most:,} shots in one job, and {shots:,} were asked for.",
            f"Pass --shots {least * jobs} or more.",
        )
    return math.ceil(shots / jobs)


def check_split(job: Job, split: Callable[[int, int], tuple[int, int]]) -> None:
    """Refuse a job that `split` would not have made."""
    size = len(job.values), job.shots
    if split(*size) != size:
        raise SubmitRejectedError(
            f"A job of {size[0]:,} points and {size[1]:,} shots is too large for the device.",
            "Divide it as Backend.split says.",
        )


def check_batch(job: Job, backend: Backend) -> None:
    """Refuse a batch that `Backend.batch_size` would not have made."""
    if backend.batch_size(job.batch, job.shots) < len(job.batch):
        raise SubmitRejectedError(
            f"A job of {len(job.batch):,} circuits and {job.shots:,} shots is too large for the "
            "device.",
            "Divide it as Backend.batch_size says.",
        )


def circuits_within(circuits: Sequence[QuantumCircuit], gates: int) -> int:
    """How many circuits, from the first, have at most so many gates in all; at least one."""
    return max(bisect.bisect(list(itertools.accumulate(map(len, circuits))), gates), 1)


def marginalise(
    outcomes: Iterable[tuple[str, float]], positions: Sequence[int]
) -> dict[str, float]:
    """The marginal distribution of the bits at `positions`, sorted by string."""
    totals: dict[str, float] = defaultdict(int)
    for bits, probability in outcomes:
        totals["".join(bits[position] for position in positions)] += probability
    return dict(sorted(totals.items()))


def round_to_counts(probabilities: Mapping[str, float], shots: int) -> Counts:
    """Round probabilities to counts by the largest remainder method, which loses no shot.

    For example, 0.46, 0.27 and 0.27 of 10 shots round down to 4, 2 and 2. The two spare shots go to
    the largest remainders, which gives 4, 3 and 3. Probability that the service did not report is
    not made up: the counts then fall short.
    """
    exact = {bits: probability * shots for bits, probability in probabilities.items()}
    counts = {bits: math.floor(expected) for bits, expected in exact.items()}
    spare = round(math.fsum(exact.values())) - sum(counts.values())
    for bits in sorted(exact, key=lambda bits: (counts[bits] - exact[bits], bits))[:spare]:
        counts[bits] += 1
    return {bits: count for bits, count in counts.items() if count}


def is_distribution(probabilities: Iterable[object]) -> bool:
    """Whether these are probabilities with a positive sum of at most 1, give or take rounding."""
    values = list(probabilities)
    numbers = [value for value in values if isinstance(value, int | float) and value >= 0]
    return len(numbers) == len(values) and 0 < sum(numbers) < 1.01
