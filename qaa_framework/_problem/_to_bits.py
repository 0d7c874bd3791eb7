"""Writes an answer that a user gives, as bits or in their own variables, as a bit string."""

import math
import os
import sys
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from qaa_framework._model import Terms
from qaa_framework._problem._problem import Problem
from qaa_framework._support import (
    InputError,
    format_number,
    from_indices,
    parse_number,
    short_list,
    to_array,
    to_strings,
)

Answer = str | os.PathLike[str] | Mapping[Any, float] | Iterable[Any]
"""A bit string, the value of each of the user's variables, a list of bits or of spins, or dimod's
`SampleSet` or a row of one. A solve also takes a solution file, or NAME=VALUE pairs."""

# Every setting of the slack bits is tried. The bound is a judgement, which keeps that to a moment.
_MAX_SLACK_BITS = 16
# Solvers return a whole number to within about this much.
_INTEGRALITY_TOLERANCE = 1e-6


def to_bits(problem: Problem, answer: Answer) -> tuple[str, list[str]]:
    """The answer's bit string, and a warning if presolve has changed any of its values."""
    if "dimod" in sys.modules and isinstance(answer, sys.modules["dimod"].SampleSet):
        return _sample_set_bits(problem, answer)
    if isinstance(answer, tuple) and hasattr(answer, "sample"):  # such as SampleSet.first
        return _assignment_bits(problem, _in_own_vartype(problem, dict(answer.sample)))
    if hasattr(answer, "items"):  # a pandas Series is no Mapping
        return _assignment_bits(problem, dict(answer.items()))
    if not isinstance(answer, str):
        return _list_bits(problem, answer)
    to_array([answer], problem.qubits)
    return answer, []


def _list_bits(problem: Problem, answer: Any) -> tuple[str, list[str]]:
    """Zeros and ones are the problem's bits. Spins are the user's variables, in their order."""
    values: list[Any] = list(answer) if isinstance(answer, list | tuple | np.ndarray) else [None]
    is_flat = all(np.ndim(each) == 0 for each in values)
    if is_flat and all(each in (0, 1) for each in values):
        return to_bits(problem, "".join(str(int(each)) for each in values))
    if not (is_flat and all(each in (-1, 1) for each in values)):
        shown = f"[{short_list(values)}]" if len(values) > 1 else repr(answer)
        raise InputError(
            f"{shown} is neither bits nor an assignment.",
            "Give a bit string, a list of bits or of spins, or a dictionary of the variables.",
        )
    labels = list(problem.original.reduction.decoding)
    if len(values) != len(labels):
        raise InputError(
            f"There are {len(values):,} spins for {len(labels):,} variables.", "Give one for each."
        )
    spins = dict(zip(labels, values, strict=True))
    return _assignment_bits(problem, _in_own_vartype(problem, spins))


def _sample_set_bits(problem: Problem, samples: Any) -> tuple[str, list[str]]:
    """The best row. It has the lowest energy or, if a maximum was sought, perhaps the highest."""
    if not len(samples):
        raise InputError("The SampleSet is empty.", "Give one that holds an answer.")
    record = samples.record
    is_feasible = getattr(record, "is_feasible", np.ones(len(record), bool))
    rows = record[is_feasible] if is_feasible.any() else record
    found = []
    for row in rows.sample[[rows.energy.argmin(), rows.energy.argmax()]]:
        values = dict(zip(samples.variables, row.tolist(), strict=True))
        found.append(_assignment_bits(problem, _in_own_vartype(problem, values)))

    def rank(each: tuple[str, list[str]]) -> tuple[bool, float]:
        strings = [each[0]]
        return not Problem.feasible(problem, strings)[0], problem.sense_sign * problem.costs(
            strings
        )[0]

    return min(found, key=rank)


def _in_own_vartype(problem: Problem, values: dict[Hashable, Any]) -> dict[Hashable, Any]:
    """Spins for a model of bits, or the reverse, as dimod converts them: -1 stands for 0."""
    original = problem.original
    seen = set(values.values())
    if original.spin_of_one and seen <= {0, 1}:
        return {label: 2 * int(value) - 1 for label, value in values.items()}
    can_be_negative = any(
        _least(terms) < 0
        for label, terms in original.reduction.decoding.items()
        if not any(terms) or _has_own_bits(original, label, terms)
    )
    if seen <= {-1, 1} and not can_be_negative:
        return {label: int(value == 1) for label, value in values.items()}
    return values


def _least(terms: Terms) -> float:
    return sum(min(weight, 0) if key else weight for key, weight in terms.items())


def _assignment_bits(problem: Problem, given: Mapping[Hashable, Any]) -> tuple[str, list[str]]:
    reduction = problem.reduction
    if reduction.source:
        bits, warnings = _assignment_bits(reduction.source, given)
        kept = _with_best_slack(problem, "".join(bits[index] for index in reduction.kept))
        if to_strings(reduction.lift(to_array([kept], problem.qubits))) != [bits]:
            raise InputError(
                "The assignment changes a bit that is fixed.", "Give it to the whole problem."
            )
        return kept, warnings
    decoding = reduction.decoding
    if unknown := [repr(label) for label in given if label not in decoding]:
        raise InputError(
            f"The problem has no variable {short_list(unknown)}.",
            f"Its variables are {short_list(list(map(repr, decoding)))}.",
        )
    values = {
        label: parse_number(value + 0 if _is_bool(value) else value)
        for label, value in given.items()
    }
    found: dict[int, int] = {}
    missing = []
    for label, terms in decoding.items():
        if not _has_own_bits(problem, label, terms):
            continue
        if label in values:
            found = _own_bits(label, terms, values[label]) | found
        else:
            missing.append(label)
    if missing and len(found) < problem.qubits:
        raise InputError(
            f"The assignment has no value for {short_list(missing)}.", "Give every variable one."
        )
    bits = _with_cases(problem, found)
    changed = [
        f"{label} = {format_number(value)}"
        for label, value in problem.assignment(bits).items()
        if label in values and not _is_close(value, values[label])
    ]
    warning = (
        "Presolve settles some variables from the others, so the assignment that was given is "
        f"taken with {short_list(changed)}."
    )
    return bits, [warning] if changed else []


def _with_cases(problem: Problem, found: Mapping[int, int]) -> str:
    """Fill in the bits that presolve added, such as those that say which limit a makespan meets.

    They are tried in order. Each constraint is judged at its last such bit, and the strings that
    break the fewest are kept, so that an infeasible assignment still has a string.
    """
    strings = np.array([[found.get(index, 0) for index in range(problem.qubits)]], np.uint8)
    added = set(range(problem.qubits)).difference(found)
    judged_at = defaultdict(list)
    for each in problem.search_domain.without_groups().conditions if added else ():
        judged_at[max(added.intersection(chain(*each.form.terms)), default=None)].append(each)
    for index in sorted(added):
        strings = np.repeat(strings[: 2**_MAX_SLACK_BITS], 2, axis=0)
        strings[1::2, index] = 1
        met = sum((each.holds(strings) for each in judged_at[index]), np.zeros(len(strings)))
        strings = strings[met == met.max()]
    return to_strings(strings[:1])[0]


def _is_bool(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def _is_close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=0, abs_tol=_INTEGRALITY_TOLERANCE)


def _has_own_bits(problem: Problem, label: Hashable, terms: Terms) -> bool:
    """Whether bits encode this variable, where presolve did not settle or substitute it."""
    names = [problem.variables[index] for key in terms for index in key]
    return bool(names) and all(
        name == label or (f"{label}.bit" in str(name) and name not in problem.decoding)
        for name in names
    )


def _own_bits(label: Hashable, terms: Terms, value: float) -> dict[int, int]:
    """The bits of a variable that is a constant plus a binary number, from the heaviest down."""
    weights = {key[0]: weight for key, weight in terms.items() if key}
    least = _least(terms)
    rest, bits = value - least, {}
    for index, weight in sorted(weights.items(), key=lambda item: -abs(item[1])):
        is_added = rest >= abs(weight) - _INTEGRALITY_TOLERANCE
        rest -= abs(weight) * is_added
        bits[index] = int(is_added == (weight > 0))
    if not _is_close(rest, 0):
        greatest = least + sum(map(abs, weights.values()))
        joint = "or" if len(weights) == 1 else "to"
        raise InputError(
            f"The variable {label!r} cannot be {format_number(value)}.",
            f"The search gives it the whole numbers {format_number(least)} {joint} "
            f"{format_number(greatest)}.",
        )
    return bits


def _with_best_slack(problem: Problem, bits: str) -> str:
    """Append the slack bits that make the penalties least."""
    if not (width := problem.qubits - len(bits)):
        return bits
    if width > _MAX_SLACK_BITS:
        raise InputError(
            f"An assignment does not give the {width} slack bits of the penalties.",
            "Give a bit string that has them, or use the problem without with_penalties().",
        )
    strings = [bits + slack for slack in to_strings(from_indices(np.arange(2**width), width))]
    return strings[int(np.argmin(problem.sense_sign * problem.costs(strings)))]
