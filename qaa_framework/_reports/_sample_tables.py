"""Gives samples, in the user's labels, as dimod's `SampleSet` or as a pandas table."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from qaa_framework._problem import Problem, Sample
from qaa_framework._support import import_optional
from qaa_framework.output import data_frame

_COLUMNS = ("bits", "cost", "shots", "feasible")


def sample_set(
    problem: Problem, samples: Sequence[Sample], energy_sign: int, info: Mapping[str, Any]
) -> Any:
    """Each energy is a cost times `energy_sign`. Among equal energies, `first` keeps this order."""
    dimod = import_optional("dimod", "A SampleSet")
    original = problem.original
    values = [sample.assignment for sample in samples]
    labels = list(values[0] if values else original.reduction.decoding)
    rows = [list(row.values()) for row in values] or np.empty((0, len(labels)), np.int8)
    feasible = np.array([sample.feasible for sample in samples], bool)
    return dimod.SampleSet.from_samples(
        (rows, labels),
        "INTEGER" if original.decoding else "SPIN" if original.spin_of_one else "BINARY",
        energy=[energy_sign * sample.cost for sample in samples],
        num_occurrences=np.array([sample.shots for sample in samples], int),
        sort_labels=False,
        info={"sense": problem.sense, **info},
        **({"is_feasible": feasible} if original.bit_constraints else {}),
    )


def sample_frame(samples: Sequence[Sample]) -> Any:
    """A variable that is named like one of the first columns gets "(variable)" after its name."""
    labels = list(samples[0].assignment)
    taken = {*_COLUMNS, *labels}

    def column(label: Hashable) -> Hashable:
        if label in _COLUMNS:
            while label in taken:
                label = f"{label} (variable)"
        return label

    rows = [(s.bits, s.cost, s.shots, s.feasible, *s.assignment.values()) for s in samples]
    return data_frame((*_COLUMNS, *map(column, labels)), rows)
