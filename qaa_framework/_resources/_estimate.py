"""`estimate`, which finds the error-corrected machine and the time that a problem needs."""

import sys
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import Any

from qaa_framework._classical import classical_check
from qaa_framework._problem import Problem, checked_problem
from qaa_framework._resources._exhaustive import time_exhaustive_search
from qaa_framework._resources._growth import DEFAULT_SIZES, SizeEstimate
from qaa_framework._resources._machines import Machine, choose_machines
from qaa_framework._resources._physical import (
    FAILURE_CHANCE,
    Estimator,
    missing_extra,
    open_estimator,
)
from qaa_framework._resources._result import ResourceEstimate
from qaa_framework._resources._searches import estimate_searches
from qaa_framework._resources._words import SEARCH_NAMES
from qaa_framework._support import (
    InputError,
    explains_wrong_types,
    parse_number,
    refuse_if_out_of_memory,
    short_list,
    whole_number,
)
from qaa_framework.formats import as_problem
from qaa_framework.output import progress


@explains_wrong_types
@refuse_if_out_of_memory("estimating this problem")
def estimate(
    problem: Problem | Any,
    *,
    machine: str | None = None,
    error_rate: float | None = None,
    gate_time: int | None = None,
    measurement_time: int | None = None,
    unit: float | None = None,
    check: bool = True,
    family: Callable[[int], Problem] | None = None,
    sizes: Iterable[int] | None = None,
) -> ResourceEstimate:
    """Estimate the error-corrected machine and the time to solve a problem, beside classical times.

    It needs no optimum and no spectrum. Without the extra ``resources`` it gives the logical counts
    alone, and a warning has the command that installs the extra.

    Args:
        problem: A `Problem`, or anything that `load` reads.
        machine: "superconducting" or "trapped-ion"; by default both.
        error_rate: The error of every physical operation, in place of the machine's own.
        gate_time: The nanoseconds of a physical gate, in place of the machine's own.
        measurement_time: The same for a measurement.
        unit: The step to which the threshold oracle rounds the coefficients. By default, they are
            rounded only if they share no unit.
        check: Whether to run the classical solvers, for a few seconds.
        family: A function that makes a problem of a given size. The result then has the time at
            each size, and the size at which it overtakes exhaustive search.
        sizes: The sizes of the family; by default 16 to 96, in steps of 16.

    Returns:
        The estimates for blind threshold search and for the paper's algorithm.

    Raises:
        InputError: An argument is out of range, or the problem leaves nothing to search.
        LimitError: The oracle would pass the limit ``adder_terms``.

    Examples:
        >>> problem = qaa.make_problem("qubo", qubits=20)
        >>> found = estimate(problem, machine="superconducting", check=False)
        >>> [(each.method, each.iterations) for each in found.estimates]
        [('threshold', 4096), ('paper', 805)]
    """
    problem = checked_problem(as_problem(problem))
    machines = choose_machines(machine, error_rate, gate_time, measurement_time)
    if unit is not None and (unit := parse_number(unit)) <= 0:
        raise InputError(f"The unit cannot be {unit:g}.", "Give a positive number.")
    chosen_sizes = _checked_sizes(family, sizes)
    missing = missing_extra()
    members = []
    with (
        nullcontext() if missing else open_estimator() as estimator,
        progress("Estimating", 1 + len(chosen_sizes)) as advance,
    ):
        own = _estimate_one(problem, unit, machines, estimator)
        advance(1)
        for size in chosen_sizes:
            assert family is not None
            member = checked_problem(family(size))
            members.append(_estimate_one(member, unit, machines, estimator))
            advance(1)
    members.sort(key=lambda member: member.variables)
    warnings = [str(missing)] if missing else _without_a_layout([own, *members], machines)
    checked, failures = classical_check(problem) if check else (None, [])
    return ResourceEstimate(
        problem,
        own.estimates,
        machines,
        own.exhaustive,
        checked,
        tuple(members),
        (*problem.warnings, *warnings, *failures),
    )


def _checked_sizes(family: object, sizes: Iterable[int] | None) -> list[int]:
    if family is None:
        if sizes is not None:
            raise InputError("There are sizes, but no family of problems.", "Give a family too.")
        return []
    if not callable(family):
        raise InputError(
            f"The family cannot be this {type(family).__name__}.",
            "Give a function of the size, such as lambda n: make_problem('qubo', qubits=n).",
        )
    given = DEFAULT_SIZES if sizes is None else sizes
    chosen = sorted({whole_number("A size", size, 1) for size in given})
    if len(chosen) < 2:
        raise InputError("A crossover needs at least two different sizes.", "Give more of them.")
    return chosen


def _estimate_one(
    problem: Problem, unit: float | None, machines: tuple[Machine, ...], estimator: Estimator | None
) -> SizeEstimate:
    domain = problem.search_domain
    is_constant = not (problem.oracle.degree or problem.oracle.patterns or domain.conditions)
    if problem.is_settled or is_constant or domain.size <= 2:
        raise InputError(
            f"The problem of size {problem.qubits} leaves nothing to search: it has at most two "
            "strings, or only one cost.",
            "qaa solve gives its answer.",
        )
    # Past this, the times that would be compared overflow.
    can_be_timed = domain.size < sys.float_info.max
    searches = estimate_searches(problem, unit, machines, estimator if can_be_timed else None)
    return SizeEstimate(problem.qubits, time_exhaustive_search(problem), searches)


def _without_a_layout(sizes: list[SizeEstimate], machines: tuple[Machine, ...]) -> list[str]:
    """A warning for each search and machine that lacks a physical estimate at some size."""
    warnings = []
    for method, name in SEARCH_NAMES.items():
        for machine in machines:
            lacking = {
                size.variables
                for size in sizes
                for search in size.estimates
                if search.method == method
                and machine.name not in [each.machine for each in search.physical]
            }
            if lacking:
                warnings.append(
                    f"{name} has no {machine.name} estimate at {short_list(sorted(lacking))} "
                    f"variables. No layout was found that keeps the whole search's error under "
                    f"{FAILURE_CHANCE:.0%}. A lower error rate may allow one, though none is "
                    "sought for 2^1024 strings or more."
                )
    return warnings
