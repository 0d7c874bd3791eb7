"""The conformance check for a problem: its costs, spectrum and circuit must agree."""

import numpy as np

from qaa_framework._problem import Problem
from qaa_framework._support import Floats, InputError, components, to_strings
from qaa_framework.circuits import oracle_circuit
from qaa_framework.testing._common import all_bits, require

# The check lists every string and simulates the oracle, so it must stay small.
_MOST_QUBITS = 12
# The largest phase given to any string. Any value below pi would do, since none then wraps round.
_PS = 0.7


def check_problem(problem: Problem) -> None:
    """Check that a small instance's costs, spectrum, optimum and oracle circuit all agree.

    Args:
        problem: An instance of at most 12 bits. The spectrum must hold just its feasible strings,
            and no two of those may stand for one assignment.

    Raises:
        ConformanceError: Two of them disagree.
        InputError: The instance is too large, or infeasible.

    Examples:
        >>> check_problem(qaa.make_problem("knapsack", qubits=5))
    """
    require(isinstance(problem, Problem), f"Got {problem!r}.", "A factory must return a Problem.")
    if problem.qubits > _MOST_QUBITS:
        raise InputError(
            f"The check lists every string, and this problem has {problem.qubits} variables.",
            f"Give an instance with at most {_MOST_QUBITS}.",
        )
    bits = all_bits(problem.qubits)
    costs = np.asarray(problem.evaluate(bits))
    require(
        costs.shape == (len(bits),),
        f"evaluate() gave shape {costs.shape} for {len(bits)} rows.",
        "Return one cost for each row.",
    )
    _check_oracle(problem, costs)
    feasible = problem.search_domain.is_feasible(bits)
    _check_spectrum(problem, costs[feasible])
    if problem.decoding:
        assignments = {
            tuple(problem.assignment(each).values()) for each in to_strings(bits[feasible])
        }
        require(
            len(assignments) == feasible.sum(),
            f"The {feasible.sum()} feasible strings stand for only {len(assignments)} assignments.",
            "Rule out the spare codes with constraints, as Model does.",
        )
    strategies = [each.name for each in components("strategy")]
    require(
        problem.default_strategy in (None, *strategies),
        f"The default strategy {problem.default_strategy!r} is not installed.",
        f"Leave it None, or name one of: {', '.join(strategies)}.",
    )


def _check_oracle(problem: Problem, costs: Floats) -> None:
    from qiskit.quantum_info import Statevector

    bits, ps = all_bits(problem.qubits), _PS / (problem.oracle.magnitude or 1)
    start = Statevector.from_label("+" * problem.qubits)
    circuit = oracle_circuit(Problem(problem.name, problem.oracle), ps)  # with no flag
    phases = np.angle(start.evolve(circuit).reverse_qargs().data)
    worst = int(np.argmax(abs(phases - ps * costs)))
    require(
        abs(phases[worst] - ps * costs[worst]) < 1e-9,
        f"evaluate() says that {to_strings(bits)[worst]} costs {costs[worst]:g}, but the oracle "
        f"circuit gives it the phase of {phases[worst] / ps:g}.",
        "Hardware runs the oracle's terms, so both must be the same function, with the same sign "
        "and offset. Column i of the bits is variable i.",
    )


def _check_spectrum(problem: Problem, costs: Floats) -> None:
    spectrum, tolerance = problem.spectrum(), 2 * problem.oracle.resolution
    require(
        np.all(np.diff(spectrum.costs) > 0),
        "The costs of the spectrum do not ascend.",
        "Sort the levels, and merge those with one cost.",
    )
    listed = np.repeat(spectrum.costs, spectrum.counts.astype(np.int64))
    require(
        len(listed) == len(costs) and np.all(abs(listed - np.sort(costs)) <= tolerance),
        f"The spectrum ({len(spectrum)} levels, {len(listed)} strings) is not the histogram of the "
        f"{len(costs)} costs.",
        "Each level counts every feasible string with its cost, offset included. Leave "
        "spectrum() alone unless you have a faster way.",
    )
    best = costs.min() if problem.sense == "min" else costs.max()
    require(
        abs(problem.optimum() - best) <= tolerance,
        f"optimum() is {problem.optimum():g}, but the {problem.sense} is {best:g}.",
        "Maximising changes the target, not the sign of the cost.",
    )
