"""Seeks the optimum, with nothing known but the coefficients."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np

from qaa_framework._jobs import (
    DEFAULT_TIMEOUT,
    Consent,
    Estimate,
    Loop,
    Setup,
    capped,
    noise_caution,
    notice,
)
from qaa_framework._model import Budget, check_scale
from qaa_framework._problem import Problem, checked_problem
from qaa_framework._reports import Solution, solution_of
from qaa_framework._support import (
    InputError,
    Limit,
    LimitError,
    component,
    enough_memory,
    parse_number,
    whole_number,
)
from qaa_framework._workflows._attending import attending
from qaa_framework._workflows._run import share_options
from qaa_framework._workflows._search import CountedSearch, StopConditions
from qaa_framework.output import StrPath

_ROUNDS = Limit("rounds_per_variable", 8, "Rounds of a solve for each variable, beyond forty.")
_FIRST_ROUNDS = 40
_MOST_BITS = 1000
_CLEAR_OF_ROUNDING = 1000  # smaller terms can nearly cancel, to within the resolution
_FEWEST_SHOTS = (1, 10, 100, 500, 1000, 2500)  # minimums that devices set


class _Arguments(TypedDict, total=False):
    method: str | None
    max_calls: int | None
    stop_at: float | None
    initial: str | None
    backend: str | None
    device: str | None
    decomposition: str | None
    mitigation: bool
    shots: int | None
    seed: int | None
    options: Mapping[str, Any] | None
    yes: Consent
    max_usd: float | None
    out: StrPath | None
    timeout: float


@overload
def solve(
    problem: Problem, *, dry_run: Literal[False] = False, **arguments: Unpack[_Arguments]
) -> Solution: ...
@overload
def solve(
    problem: Problem, *, dry_run: Literal[True], **arguments: Unpack[_Arguments]
) -> Estimate: ...
@enough_memory("solving this problem")
def solve(
    problem: Problem,
    *,
    method: str | None = None,
    max_calls: int | None = None,
    stop_at: float | None = None,
    initial: str | None = None,
    backend: str | None = None,
    device: str | None = None,
    decomposition: str | None = None,
    mitigation: bool = False,
    shots: int | None = None,
    seed: int | None = None,
    options: Mapping[str, Any] | None = None,
    yes: Consent = False,
    max_usd: float | None = None,
    out: StrPath | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    dry_run: bool = False,
) -> Solution | Estimate:
    """Seek the optimum without being told it, and count the quantum work.

    Args:
        problem: What to solve. The method sees its coefficients, and never its spectrum.
        method: "resonance", "threshold", or by default "auto".
        max_calls: A budget of oracle calls. A cloud device has one by default.
        stop_at: Stop at a cost this good.
        initial: A feasible bit string to beat.
        backend: Where to run; by default a noiseless simulation.
        device: A device of that backend; by default one on this machine.
        decomposition: How to build multi-controlled phase gates.
        mitigation: Whether to use the vendor's error mitigation.
        shots: Shots of each round; by default the fewest that the device takes.
        seed: Makes the search repeatable.
        options: Those of the method, backend and decomposition.
        yes: Consent for a cloud device: True, or a function of the `Estimate`.
        max_usd: Refuse an estimate above this, or an unknown one.
        out: A new folder for the record.
        timeout: Seconds to wait for each round.
        dry_run: Run nothing, and return the estimate.

    Returns:
        The best string found and the work that it took, or the `Estimate` of a dry run.

    Raises:
        InputError: An argument is wrong, the work passes a limit, or consent is missing.
        ExecutionError: A round failed. `resume` goes on from a record.
        KeyboardInterrupt: Ctrl-C. Its `solution` attribute holds the best so far.

    Examples:
        >>> found = qaa.solve(qaa.make_problem("linear", weights=[3, -2, 5, -1]), seed=1)
        >>> found.best.bits, found.stopped
        ('0101', 'converged')
    """
    check_scale(checked_problem(problem).oracle)
    doubt = _rounding_doubt(problem)
    goal, yes = _checked_goal(problem, max_calls, stop_at, initial), capped(yes, max_usd)
    loop = Loop.new("solve", {}, seed=seed, yes=yes, out=out, timeout=timeout, dry_run=dry_run)
    chosen = component("method", method)
    own, rest = share_options(options, chosen, backend, decomposition)
    setup = Setup(
        problem, 1 if shots is None else shots, backend, device, mitigation, decomposition, rest
    )
    search = CountedSearch(
        loop, _fitted(loop, setup, _FEWEST_SHOTS if shots is None else [shots]), goal
    )
    search.method = chosen.create(**own)
    if name := search.method.delegate(search):
        own = {key.removeprefix(f"{chosen.name}."): value for key, value in own.items()}
        chosen = component("method", name)
        search.method = chosen.create(**own)
    search.name, search.options, search.longest = chosen.name, own, search.method.longest(search)
    search.longest = replace(search.longest, warnings=(*search.longest.warnings, *doubt))
    rounds = _FIRST_ROUNDS + int(_ROUNDS.value * problem.qubits)
    search.budget = Budget(max(rounds, 1), search.shots, search.longest.iterations)
    if search.device.is_remote and max_calls is None:
        search.goal = replace(goal, max_calls=search.usual_calls)
    estimate = loop.estimate(search.charges(loop))
    if dry_run:
        return estimate
    for charge in () if estimate.needs_consent else estimate.charges:  # or else the bill says so
        if caution := noise_caution(charge.circuit):
            notice(f"Warning: {caution}")
    with attending(loop.run, problem):
        loop.agree(estimate)
        loop.run.tell("solving", **search.to_json())
        search.carry_out(loop)
    return solution_of(loop.run, problem)


def _rounding_doubt(problem: Problem) -> list[str]:
    """A search takes costs within the resolution as equal, and so is blind to smaller terms."""
    oracle = problem.oracle
    if not (blur := oracle.resolution):
        return []
    values = chain((value for key, value in oracle.terms.items() if key), oracle.patterns.values())
    sizes = abs(np.fromiter(values, float))
    cause = (
        f"Beside the largest coefficients, double precision cannot tell costs within {blur:.2g} "
        "apart, and others are too small for that."
    )
    remedy = "Take out a large offset, lower the largest coefficients, or drop the smallest."
    if 2 * (sizes <= blur).sum() > len(sizes):
        raise LimitError(cause, remedy)
    is_doubtful = (sizes <= _CLEAR_OF_ROUNDING * blur).any()
    return [f"{cause} The best may miss the optimum by as much. {remedy}"] if is_doubtful else []


def _checked_goal(
    problem: Problem, max_calls: int | None, stop_at: float | None, initial: str | None
) -> StopConditions:
    if problem.search_domain.size > 2**_MOST_BITS:
        raise LimitError(
            f"There are more than 2^{_MOST_BITS} strings, too many to search in double precision.",
            "Use fewer variables.",
        )
    if initial is not None and not Problem.feasible(problem, [initial])[0]:
        raise InputError(
            f"The initial string {initial} breaks a constraint.",
            "Give a feasible one, or leave out --initial.",
        )
    return StopConditions(
        None if max_calls is None else whole_number("The most oracle calls", max_calls, 1),
        None if stop_at is None else parse_number(stop_at),
        initial,
    )


def _fitted(loop: Loop, setup: Setup, choices: Sequence[int]) -> Setup:
    """With the first number of shots that the device takes."""
    link = loop.links.to(setup)
    for shots in choices[:-1]:
        with suppress(InputError):
            link.shares(replace(setup, shots=shots), 1)
            return replace(setup, shots=shots)
    link.shares(replace(setup, shots=choices[-1]), 1)
    return replace(setup, shots=choices[-1])
