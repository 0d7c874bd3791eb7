"""Spells the user's variables as text, so that each keeps a name of its own in a file."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable

from qaa_framework.output import csv_cell

SOLUTION_SUFFIXES = (".sol", ".csv", ".json")
"""The kinds of solution file."""


def written_names(labels: Iterable[Hashable], suffix: str) -> dict[Hashable, str]:
    """Each label's name in a solution file of one kind. No two names are the same.

    A label that can be written as it is keeps its name. Any other that would clash is numbered.
    """
    names = {label: _spelt(str(label), suffix) for label in labels}
    uses = Counter(names.values())
    for index, (label, name) in enumerate(names.items()):
        if uses[name] > 1 and name != label:
            while name in uses:
                name += f"_{index}"
            uses[name] = 1
            names[label] = name
    return names


def _spelt(name: str, suffix: str) -> str:
    if suffix == ".sol":  # a blank would end the name, and HiGHS too writes an underscore for it
        return re.sub(r"[\s\x00-\x1f\x7f]", "_", name) or "_"
    return str(csv_cell(name)) if suffix == ".csv" else name
