"""The conformance check for a search method: it finds the optimum, and counts its calls."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any
from unittest import mock

from qaa_framework._model import Oracle
from qaa_framework._planning import CONFIRM, NO_RULE, ConfirmingMethod
from qaa_framework._problem import Problem
from qaa_framework._reports import Baseline, Solution
from qaa_framework._support import Bits, ExecutionError, Floats, component
from qaa_framework._workflows import solve
from qaa_framework.testing._common import ConformanceError, all_bits, asymmetric_problem, require

# A search is random, so one of these runs may miss the optimum.
_SEEDS = 3


def check_method(
    name: str, problem: Problem | None = None, *, options: Mapping[str, Any] | None = None
) -> None:
    """Check that a method finds the optimum in both senses, blind, repeatably and within budget.

    The method runs with no confirmation after it, which would find the optimum in its place.

    Args:
        name: The method's name.
        problem: A small problem that it suits; by default a QUBO.
        options: The method's options.

    Raises:
        ConformanceError: It breaks its contract.

    Examples:
        >>> check_method("threshold")
    """
    problem = problem or asymmetric_problem(8)
    chosen = component("method", name)
    can_confirm = isinstance(chosen.create(**(options or {})), ConfirmingMethod)
    if not chosen.option_for(CONFIRM.name):
        options = {**(options or {}), CONFIRM.name: can_confirm}
    bits = all_bits(problem.qubits)
    costs = problem.evaluate(bits)[problem.search_domain.is_feasible(bits)]
    for sense, optimum in (("min", costs.min()), ("max", costs.max())):
        posed = replace(problem, sense=sense)  # type: ignore[arg-type]
        runs = [_solve_and_check_calls(name, posed, options, seed) for seed in range(_SEEDS)]
        found = [run.best.cost for run in runs if run.best]
        require(
            sum(abs(cost - optimum) <= problem.oracle.resolution for cost in found) >= _SEEDS - 1,
            f"With the sense '{sense}' it ended on {found}, and the optimum is {optimum:g}.",
            "Aim at strings better than search.best in the problem's own sense, and stop later.",
        )
    if can_confirm:
        _check_confirmation(name, options)
    require(
        _solve_and_check_calls(name, posed, options, 0).rounds == runs[0].rounds,
        "Two searches with one seed differ.",
        "Draw random numbers from search.rng alone: a resumed search starts again.",
    )


def _check_confirmation(name: str, options: Mapping[str, Any] | None) -> None:
    """Start beside the optimum, with a gain that is tiny next to the largest coefficients."""
    # A penalty asks for exactly one of eight bits, and the bits differ in cost by millionths.
    terms: dict[tuple[int, ...], float] = dict.fromkeys(combinations(range(8), 2), 2e3)
    terms |= {(bit,): -1e3 - 1e-6 * math.sqrt(bit + 1) for bit in range(8)}
    problem = Problem("near ties", Oracle(8, terms))
    runs = [
        solve(problem, method=name, seed=seed, options=options, initial="00000010", check=False)
        for seed in range(_SEEDS)
    ]
    wrong = [r for r in runs if r.stopped == "converged" and r.best and r.best.bits != "00000001"]
    require(
        len(wrong) <= 1,
        f"It confirmed a string that is not optimal in {len(wrong)} of {_SEEDS} searches.",
        "Return a Confirmation only if its bound holds for a gain of any size.",
    )


def _solve_and_check_calls(
    name: str, problem: Problem, options: Mapping[str, Any] | None, seed: int
) -> Solution:
    """Solve, and check that every cost evaluated was counted and that the method ended itself."""
    evaluate, evaluated = Oracle.evaluate, set[bytes]()

    def recording_evaluate(oracle: Oracle, bits: Bits) -> Floats:
        if oracle is problem.oracle:
            evaluated.update(row.tobytes() for row in bits)
        return evaluate(oracle, bits)

    problem.spectrum()  # the simulator's own work, and not the method's
    try:
        with (
            mock.patch.object(Oracle, "evaluate", recording_evaluate),
            mock.patch.object(Baseline, "of", return_value=None),  # the report's own guesses
        ):
            found = solve(problem, method=name, seed=seed, options=options, check=False)
    except ExecutionError as error:
        raise ConformanceError(str(error)) from error
    counted = found.total.oracle_calls - sum(r.iterations * r.shots for r in found.rounds)
    require(
        len(evaluated) <= counted + len(problem.oracle.patterns),
        f"It evaluated {len(evaluated):,} strings, and only {counted:,} were counted as calls.",
        "Get every cost from search.guess or search.measure.",
    )
    require(
        found.stopped in ("converged", "unconfirmed") and not found.rule.endswith(NO_RULE),
        f"It stopped with '{found.stopped}': {found.rule}",
        "Method.solve must end by a rule of its own, and return that rule in words.",
    )
    return found
