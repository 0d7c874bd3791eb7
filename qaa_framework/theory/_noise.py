"""Models how a device's errors lower the probability of a set of strings."""

from qaa_framework._model import PHASE_RULES, Plan
from qaa_framework._problem import Problem, phase_problem
from qaa_framework._support import explains_wrong_types

# The qubits beyond its own block that an error spoils. This was fitted to the emulators, on the
# set "fit" of tests/benchmarks/noise_model.py.
_SPREAD = 2.8


@explains_wrong_types
def independent_parts(problem: Problem, plan: Plan) -> float:
    """Into how many parts the noise model divides the qubits. An error spoils one part.

    A full diffusion spreads an error over every qubit, and so does an oracle that does arithmetic
    or marks whole strings. Their plans have one part. Otherwise a part is a block and the few
    qubits that the cost's terms tie most closely to it.

    Args:
        problem: Only its size, and its kinds of cost and constraint, are read.
        plan: Only its blocks, phase rule and penalty are read.

    Returns:
        At least 1, and not always a whole number.

    Examples:
        >>> independent_parts(qaa.make_problem("qubo", qubits=20), qaa.Plan(0.1, "pi", 2))
        1.0
    """
    seen = phase_problem(problem, plan)
    is_polynomial = PHASE_RULES[plan.oracle].is_proportional_to_cost and not seen.oracle.patterns
    if not plan.blocks or not is_polynomial or seen.search_domain.conditions:
        return 1.0
    block = max(len(each.qubits) for each in plan.blocks)
    return max(problem.qubits / (block + _SPREAD), 1.0)


@explains_wrong_types
def probability_under_noise(
    p_noiseless: float, p_random: float, success: float, parts: float = 1.0
) -> float:
    """The probability of some strings, if each part with an error gives random bits.

    The parts are taken to be alike and independent, so each has the same root of every probability.
    With one part this is global depolarising noise: success P + (1 - success) U.

    Args:
        p_noiseless: P, their probability on a perfect device.
        p_random: U, their share of all 2^N strings, since errors do not respect constraints.
        success: The chance that the whole shot has no error.
        parts: As `independent_parts` gives it.

    Returns:
        A probability between P and U. It is a model, with no bound on its error.

    Examples:
        >>> round(probability_under_noise(0.81, 0.01, 0.25, 2), 9)  # (0.5 * 0.9 + 0.5 * 0.1)^2
        0.25
    """
    intact, noiseless, random = (p ** (1 / parts) for p in (success, p_noiseless, p_random))
    return float((intact * noiseless + (1 - intact) * random) ** parts)
