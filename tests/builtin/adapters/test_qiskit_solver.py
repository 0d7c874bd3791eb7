"""`QiskitSolver` in place of the optimisers of qiskit-optimization and opt-mapper."""

import importlib
import itertools
import math

import pytest

import qaa_framework as qaa
from qaa_builtin.adapters import QiskitSolver

LIBRARIES = {
    "qiskit_optimization": ("QuadraticProgram", "algorithms", "OptimizationResult"),
    "qiskit_addon_opt_mapper": ("OptimizationProblem", "solvers", "SolverResult"),
}


@pytest.fixture(params=LIBRARIES)
def library(request):
    """An empty problem, and the class of its result."""
    problem, module, result = LIBRARIES[request.param]
    package = pytest.importorskip(request.param)
    solvers = importlib.import_module(f"{request.param}.{module}")
    return getattr(package, problem)(), getattr(solvers, result)


@pytest.mark.parametrize(("sense", "pick"), [("minimize", min), ("maximize", max)])
def test_it_gives_the_optimum_as_the_librarys_own_result(library, sense, pick):
    problem, result_class = library
    problem.binary_var("z")
    problem.integer_var(-2, 3, "n")
    problem.binary_var("a")
    getattr(problem, sense)(7, {"z": 3, "n": -2, "a": 1}, {("n", "a"): 3, ("z", "n"): -1.5})
    problem.linear_constraint({"z": 2, "n": 1, "a": 1}, "<=", 3)
    points = filter(problem.is_feasible, map(list, itertools.product((0, 1), range(-2, 4), (0, 1))))
    best = pick(points, key=problem.objective.evaluate)
    result = QiskitSolver(seed=1, solutions=3).solve(problem)
    assert type(result) is result_class
    assert (result.x.tolist(), result.fval) == (best, problem.objective.evaluate(best))
    assert (result.status.name, result["n"]) == ("SUCCESS", best[1])
    assert sum(each.probability for each in result.samples) == pytest.approx(1)
    assert [each.fval for each in result.samples] == [s.cost for s in result.raw_results.solutions]


@pytest.mark.parametrize("has_objective", [False, True])
def test_a_variable_that_the_objective_lacks_loses_no_answer(library, has_objective):
    problem, _ = library
    problem.binary_var("a")
    if has_objective:
        problem.maximize(2, {"a": 3})
    problem.binary_var("later")
    problem.linear_constraint({"a": 1, "later": 1}, "==", 1)
    result = QiskitSolver(seed=1).solve(problem)
    assert (result.x.sum(), result.fval) == (1, 5 if has_objective else 0)


def test_an_infeasible_problem_has_a_status_and_no_values(library):
    problem, _ = library
    problem.binary_var_list(2)
    problem.linear_constraint([1, 1], ">=", 3)
    result = QiskitSolver().solve(problem)
    assert (result.status.name, math.isnan(result.fval)) == ("INFEASIBLE", True)
    assert "INFEASIBLE" in result.prettyprint()


def test_what_it_cannot_solve_is_named(library):
    problem, _ = library
    problem.binary_var("x")
    problem.minimize(linear={"x": 1})
    assert QiskitSolver().is_compatible(problem)
    problem.continuous_var(-1, 1, "y")
    problem.minimize(linear={"y": 1}, quadratic={("y", "y"): 1, ("x", "y"): 1})
    assert "continuous" in QiskitSolver().get_compatibility_msg(problem)
    with pytest.raises(qaa.InputError, match="cannot solve this dict"):
        QiskitSolver().solve({})
