"""The conformance check for a strategy: it beats guessing, and declares what it used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from qaa_framework._model import Budget, Constraint, Plan, Spectrum
from qaa_framework._planning import PlanRequest, Strategy, blind_if_claimed, ignored_setting
from qaa_framework._problem import Problem
from qaa_framework._support import Counts, InputError, component
from qaa_framework.testing._common import all_bits, asymmetric_problem, exact_probabilities, require

# Arbitrary values, which a strategy is unlikely to choose by itself.
_FIXED_SETTINGS: tuple[dict[str, Any], ...] = ({"ps": 0.21}, {"theta": 2.6}, {"iterations": 2})


@dataclass(frozen=True, eq=False)
class _SpectrumSpy(Problem):
    """A problem that records each read of its spectrum. Checking a target does not count as one."""

    spectrum_reads: list[None] = field(default_factory=list)

    def spectrum(self) -> Spectrum:
        self.spectrum_reads.append(None)
        return super().spectrum()

    def level(self, cost: float) -> tuple[float, int]:
        return Problem(self.name, self.oracle, bit_constraints=self.bit_constraints).level(cost)


@dataclass
class _BudgetedDevice:
    """A perfect device that holds a strategy to its budget."""

    problem: Problem
    budget: Budget | None
    circuits: int = 0

    def measure(self, plans: Sequence[Plan], shots: int) -> list[Counts]:
        budget, rng = self.budget, np.random.default_rng(self.circuits)
        self.circuits += len(plans)
        require(
            budget
            and self.circuits <= budget.circuits
            and shots <= budget.shots
            and all(plan.iterations <= budget.iterations for plan in plans),
            f"It has asked for {self.circuits} circuits, the last with {shots} shots, and its "
            f"budget is {budget}.",
            "Users agree to pay for what budget() returns, so declare all that you will measure.",
        )
        exact = [exact_probabilities(self.problem, plan) for plan in plans]
        draws = [rng.multinomial(shots, list(each.values())).tolist() for each in exact]
        return [{b: n for b, n in zip(exact[0], row, strict=True) if n} for row in draws]


def check_strategy(
    name: str, problem: Problem | None = None, *, options: Mapping[str, Any] | None = None
) -> None:
    """Check a strategy, with and without a device.

    Its plan must beat guessing, repeat under a seed, keep or refuse what was fixed by hand, stay
    within its budget, and own up to what it knew. If it claims to honour constraints, it must
    beat guessing under them too.

    Args:
        name: The strategy's registered name.
        problem: A small one that it can plan; by default, a QUBO.
        options: Its own options.

    Raises:
        ConformanceError: It breaks one of those promises.

    Examples:
        >>> check_strategy("symmetric")
    """
    problem, chosen = problem or asymmetric_problem(6), component("strategy", name)
    request = PlanRequest(problem, target=problem.optimum(), seed=1)

    def plan(request: PlanRequest, with_device: bool = False) -> Plan | None:
        try:
            return _plan_and_check_claims(chosen.create(**(options or {})), request, with_device)
        except InputError:
            return None

    plans = {with_device: plan(request, with_device) for with_device in (False, True)}
    require(any(plans.values()), f"'{name}' refused the problem.", "Pass one that it can plan.")
    for with_device, first in plans.items():
        require(
            plan(request, with_device) == first,
            "Two plans with one seed differ.",
            "Draw random numbers from request.seed alone: a resumed run plans again.",
        )
        if first is not None:
            _check_beats_guessing(problem, first)
    if chosen.create(**(options or {})).honours_constraints and not problem.bit_constraints:
        best = all_bits(problem.qubits)[problem.evaluate(all_bits(problem.qubits)).argmin()]
        ones = int(best.sum())  # rules out the unconstrained minimum, whose number of ones this is
        limit = {"upper": ones - 1} if 2 * ones > problem.qubits else {"lower": ones + 1}
        count = Constraint({(qubit,): 1 for qubit in range(problem.qubits)}, name="ones", **limit)
        check_strategy(name, replace(problem, bit_constraints=[count]), options=options)
    for fixed in _FIXED_SETTINGS:
        asked = replace(request, **fixed)
        kept = plan(asked, with_device=plans[False] is None)
        ignored = kept and ignored_setting(kept, asked)
        require(
            not ignored,
            f"The plan does not keep the {ignored} that was fixed by hand.",
            "Keep each field of the request that is not None, or raise InputError.",
        )


def _plan_and_check_claims(strategy: Strategy, request: PlanRequest, with_device: bool) -> Plan:
    """Make a plan, and check that it declares any use of the spectrum or the device."""
    shared = (each.name for each in fields(Problem) if each.init)
    spy = _SpectrumSpy(**{name: getattr(request.problem, name) for name in shared})
    device = _BudgetedDevice(request.problem, None)
    request = replace(request, problem=spy, measure=device.measure if with_device else None)
    device.budget = strategy.budget(request)
    plan = strategy.plan(blind_if_claimed(strategy, request))
    require(isinstance(plan, Plan), f"plan() returned {plan!r}.", "Return a Plan.")
    require(  # with marked strings alone, the spectrum says no more than the coefficients
        plan.knowledge == "spectrum" or not spy.spectrum_reads or not spy.oracle.degree,
        f"It read the spectrum but reports knowledge={plan.knowledge!r}.",
        "Simulating a peak reads the spectrum, which holds the answer: say knowledge='spectrum'.",
    )
    require(
        not device.circuits or (plan.knowledge != "coefficients" and plan.tuning_calls),
        "It measured on the device, and its plan does not say so.",
        "Set knowledge='measurements', and count the oracle calls in tuning_calls.",
    )
    return plan


def _check_beats_guessing(problem: Problem, plan: Plan) -> None:
    exact = exact_probabilities(problem, plan)
    hits = abs(problem.costs(exact) - problem.optimum()) <= problem.oracle.resolution
    hits &= Problem.feasible(problem, exact)
    chance = float(np.array(list(exact.values()))[hits].sum())
    guess = problem.search_domain.uniform_probability(int(hits.sum()))
    require(
        chance > 1.01 * guess,
        f"The plan finds the optimum with probability {chance:.3g}; guessing gives {guess:.3g}.",
        "The oracle is exp(+i ps C) and diffusion is I - (1 - exp(+i theta))|s><s|: check signs.",
    )
