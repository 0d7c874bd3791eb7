"""Names the circuits of an IonQ job, and reads back the counts of each.

A job of several circuits has a child job for each. Their results are read one by one, because the
parent lists them in no guaranteed order.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qaa_builtin.backends._shots import (
    circuits_within,
    is_distribution,
    marginalise,
    round_to_counts,
)
from qaa_framework import Counts, ExecutionError
from qaa_framework.backends import Receipt, TransientError

from ._client import SingleSendClient

MAX_GATES = 150_000  # a request may be 10 MB, at about 60 bytes a gate
# A judgement. Reading each result takes two requests, so more would outlast a poll.
_MAX_CIRCUITS = 100


def circuits_per_job(circuits: Sequence[QuantumCircuit]) -> int:
    return circuits_within(circuits[:_MAX_CIRCUITS], MAX_GATES)


def sdk_input(circuits: Sequence[QuantumCircuit]) -> QuantumCircuit | list[QuantumCircuit]:
    """What to give the SDK's `run`, for which a list makes a job with child jobs."""
    if len(circuits) == 1:
        return circuits[0]
    return [circuit.copy(_name(point)) for point, circuit in enumerate(circuits)]


def _name(point: int) -> str:
    return f"circuit {point}"


def read_counts(
    client: SingleSendClient, receipt: Receipt, *, is_exact: bool
) -> list[Counts] | None:
    """The counts of each circuit, or None while the job waits or runs.

    The ideal simulator `is_exact`. It takes no shots, so they are drawn here, the same at every
    reading.
    """
    if (about := client.completed(receipt.job_id)) is None:
        return None
    ids = _children(client, about, receipt.points) if receipt.points > 1 else [receipt.job_id]
    found = [
        _probabilities(client, job_id, receipt.measured_at(point))
        for point, job_id in enumerate(ids)
    ]
    if not is_exact:
        return [round_to_counts(each, receipt.shots) for each in found]
    random = np.random.default_rng(receipt.seed)
    return [_drawn(each, receipt.shots, random) for each in found]


def _children(client: SingleSendClient, about: dict[str, Any], count: int) -> list[str]:
    """The ids of the child jobs of a completed job, in the order of its `count` circuits.

    They are matched by name. Only if IonQ keeps none of those names does the order of
    its list of children count, as it does in the SDK.
    """
    ids = [str(child) for child in about.get("child_job_ids") or ()]
    by_name = {}
    for child in ids:
        if (found := client.completed(child)) is None:
            raise TransientError(f"IonQ job {child} has not ended, though its parent has.")
        by_name[found.get("name")] = child
    names = [_name(point) for point in range(count)]
    if len(set(ids)) == count == len(ids):
        if by_name.keys() == set(names):
            return [by_name[name] for name in names]
        if by_name.keys().isdisjoint(names):
            return ids
    raise ExecutionError(
        f"The parts of IonQ job {about.get('id')} do not match its {count} circuits.",
        "The job is still in IonQ's console; ask IonQ about it.",
    )


def _probabilities(
    client: SingleSendClient, job_id: str, measured: Sequence[int]
) -> dict[str, float]:
    # This address needs no link in the job, whose layout differs between versions of the API.
    reported = client.get("jobs", job_id, "results", "probabilities", sharpen="false")
    if not (is_distribution(reported.values()) and all(map(str.isdecimal, reported))):
        raise ExecutionError(
            f"The result of IonQ job {job_id} is not a set of probabilities.",
            "The job is still in IonQ's console; ask IonQ about it.",
        )
    width = max(measured) + 1
    outcomes = ((f"{int(key):0{width}b}"[::-1], value) for key, value in reported.items())
    return marginalise(outcomes, measured)


def _drawn(probabilities: dict[str, float], shots: int, random: np.random.Generator) -> Counts:
    values = np.array(list(probabilities.values()))
    drawn = random.multinomial(round(shots * values.sum()), values / values.sum())
    return {bits: int(n) for bits, n in zip(probabilities, drawn, strict=True) if n}
