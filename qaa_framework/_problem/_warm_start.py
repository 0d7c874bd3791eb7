"""Relates a start state of independent bits to the user's variables."""

from collections.abc import Hashable, Mapping
from typing import Any

from qaa_framework._model import ProductState, StartState
from qaa_framework._problem._problem import Problem
from qaa_framework._support import InputError, parse_number, short_list


def bit_probabilities(problem: Problem, given: Mapping[Hashable, Any]) -> tuple[float, ...]:
    """Each bit's probability of 1, from each variable's probability of its higher value.

    Bits that are no variable of the user's, such as slack bits, are even unless they are named.
    """
    decoding = problem.original.reduction.decoding
    bits = set(problem.variables)
    if unknown := [repr(label) for label in given if label not in bits and label not in decoding]:
        raise InputError(
            f"The problem has no variable {short_list(unknown)}.",
            f"Its variables are {short_list(list(map(repr, decoding)))}.",
        )
    if missing := [each for each in problem.variables if each in decoding and each not in given]:
        raise InputError(
            f"The start state has no probability for {short_list(missing)}.",
            "Give every variable one; 0.5 favours neither value.",
        )
    encoded = {str(name).rpartition(".bit")[0] for name in bits if name not in decoding}
    if integers := [label for label in given if label not in bits and str(label) in encoded]:
        raise InputError(
            f"An integer of several bits has no one probability: {short_list(integers)}.",
            "Leave it out, or give its bits by their names in problem.variables.",
        )
    probabilities = [parse_number(given.get(label, 0.5)) for label in problem.variables]
    if problem.original.spin_of_one == -1:
        probabilities = [1 - each for each in probabilities]
    return tuple(probabilities)


def frozen_bit_warnings(problem: Problem, start: StartState | str | None) -> list[str]:
    """Name the bits that the start state all but fixes, as a relaxation's zeros and ones do."""
    if not isinstance(start, ProductState):
        return []
    frozen = [
        f"{problem.variables[index]} at {round(one)}"
        for index, one in enumerate(start.probabilities)
        if min(one, 1 - one) <= ProductState._TOLERANCE
    ]
    warning = (
        f"The start state freezes the bit{'s' * (len(frozen) > 1)} {short_list(frozen)}. "
        "Amplifying cannot change such a bit, so it may miss the optimum. To leave every bit "
        "free, keep the probabilities away from 0 and 1, as numpy.clip(start, 0.1, 0.9) does."
    )
    return [warning] if frozen else []
