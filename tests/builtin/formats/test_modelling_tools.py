"""Random integer models, written by PuLP, Pyomo, docplex and HiGHS, give HiGHS's optimum.

They have fractions that no decimal holds, integers with the tools' default bounds, and constants.
"""

import math
import operator
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qaa_framework import InfeasibleError, InputError, inspect, load
from tests.core.constraints.models import Drawn, expression, in_highs

INF = math.inf


def random_model(rng):
    """Rows pass through or near one point, where rounded fractions decide feasibility."""
    names = [f"v{index}" for index in range(rng.randint(2, 4))]
    bounds = {name: rng.choice([(0, 1), (0, INF), (0, INF), (-1, 1000)]) for name in names}
    point = {name: rng.randint(0, min(2, bounds[name][1])) for name in names}

    def row(numerators, comparison):
        unit = Fraction(rng.choice([1, 1, 1, 2**0.5])) / rng.choice([1, 3, 3, 7, 10])
        terms = {(name,): rng.choice(numerators) * unit for name in names}
        side = float(sum(value * point[name] for (name,), value in terms.items()))
        side += rng.choice([0, 0, 0, 0.5])
        ends = {"<": (-INF, side), ">": (side, INF), "=": (side, side)}[comparison]
        return {key: float(value) for key, value in terms.items()}, *ends

    rows = [row([2, 3, 4], "<")] if rng.random() < 0.9 else []  # without it, most are unbounded
    rows += [row([-2, -1, 1, 2, 5], rng.choice("<>=")) for _ in range(rng.randint(1, 2))]
    objective = {(name,): rng.choice([-3, -1, 2, 5]) / rng.choice([1, 3]) for name in names}
    return Drawn(bounds, {(): rng.randint(-9, 9), **objective}, rng.choice(["min", "max"]), rows)


def models():
    return st.randoms(use_true_random=True).map(random_model)


def comparisons(drawn, variables):
    for terms, low, high in drawn.rows:
        compare = operator.eq if low == high else operator.le if low == -INF else operator.ge
        yield compare(expression(terms, variables), high if low == -INF else low)


def finite(ends):
    return [end if math.isfinite(end) else None for end in ends]


def by_pulp(drawn, folder):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("model", pulp.LpMinimize if drawn.sense == "min" else pulp.LpMaximize)
    new = getattr(model, "add_variable", pulp.LpVariable)  # the method is from PuLP 3.3
    variables = {name: new(name, *finite(ends), "Integer") for name, ends in drawn.bounds.items()}
    # PuLP leaves an objective's constant out of its files, so users write it as a fixed variable.
    variables["one"] = new("one", 1, 1)
    model += expression({key or ("one",): v for key, v in drawn.objective.items()}, variables)
    for comparison in comparisons(drawn, variables):
        model += comparison
    model.writeLP(str(folder / "pulp.lp"))
    model.writeMPS(str(folder / "pulp.mps"))
    return folder / "pulp.lp", folder / "pulp.mps"


def by_pyomo(drawn, folder):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    variables = {
        name: pyomo.Var(domain=pyomo.Integers, bounds=tuple(finite(ends)))
        for name, ends in drawn.bounds.items()
    }
    for name, variable in variables.items():
        model.add_component(name, variable)
    sense = pyomo.minimize if drawn.sense == "min" else pyomo.maximize
    model.cost = pyomo.Objective(expr=expression(drawn.objective, variables), sense=sense)
    model.rows = pyomo.ConstraintList()
    for comparison in comparisons(drawn, variables):
        model.rows.add(comparison)
    for path in (paths := (folder / "pyomo.lp", folder / "pyomo.mps")):
        model.write(str(path), io_options={"symbolic_solver_labels": True})
    return paths


def by_docplex(drawn, folder):
    model = pytest.importorskip("docplex.mp.model").Model()
    variables = {n: model.integer_var(*finite(ends), n) for n, ends in drawn.bounds.items()}
    model.set_objective(drawn.sense, expression(drawn.objective, variables))
    for comparison in comparisons(drawn, variables):
        model.add(comparison)
    (folder / "docplex.lp").write_text(model.export_as_lp_string())
    return model, folder / "docplex.lp"


def by_highs(drawn, folder):
    for path in (paths := (folder / "highs.lp", folder / "highs.mps")):
        in_highs(drawn).writeModel(str(path))
    return paths


def solved(drawn):
    highs = in_highs(drawn)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus().name == "kOptimal" else None


def best_bits(problem):
    """By `inspect`, or by HiGHS on the problem's own bits if there are too many strings to list."""
    if problem.qubits <= 14:
        return inspect(problem, forecast=False).best.bits
    rows = [(each.terms, each.lower, each.upper) for each in problem.bit_constraints]
    rows = [({(str(i),): v for (i,), v in terms.items()}, *ends) for terms, *ends in rows]
    objective = {tuple(map(str, key)): value for key, value in problem.oracle.terms.items()}
    bounds = {str(index): (0, 1) for index in range(problem.qubits)}
    highs = in_highs(Drawn(bounds, objective, problem.sense, rows))
    highs.setOptionValue("mip_rel_gap", 0)
    highs.run()
    if highs.getModelStatus().name == "kInfeasible":
        raise InfeasibleError("No string is feasible.", "Compare with the model.")
    return "".join(str(round(value)) for value in highs.getSolution().col_value)


def check(drawn, source):
    """Compare one reading with HiGHS, and return what came of it."""
    optimum = solved(drawn)
    try:
        problem = load(source)
        bits = best_bits(problem)
    except InfeasibleError:
        assert optimum is None
        return "infeasible"
    except InputError as error:
        name = str(error).partition("continuous or unbounded: ")[2].partition(" ")[0]
        if not name:
            raise
        farthest = Drawn(drawn.bounds, {(name,): 1}, "max", drawn.rows)
        assert solved(farthest) is None
        return "unbounded"
    assert problem.feasible([bits])[0]
    assert problem.costs([bits])[0] == pytest.approx(optimum, abs=1e-5)
    point = problem.assignment(bits)
    assert expression(drawn.objective, point) == pytest.approx(optimum, abs=1e-5)
    assert all(low <= point[name] <= high for name, (low, high) in drawn.bounds.items())
    assert all(a - 1e-6 < expression(terms, point) < b + 1e-6 for terms, a, b in drawn.rows)
    return "optimum"


@pytest.mark.parametrize("write", [by_pulp, by_highs])
@settings(max_examples=4)
@given(models())
def test_a_few_models(tmp_path_factory, write, drawn):
    for source in write(drawn, tmp_path_factory.getbasetemp()):
        check(drawn, source)


@pytest.mark.slow
@pytest.mark.parametrize("write", [by_pulp, by_pyomo, by_docplex, by_highs])
@settings(max_examples=20)
@given(models())
def test_many_models(tmp_path_factory, write, drawn):
    for source in write(drawn, tmp_path_factory.getbasetemp()):
        check(drawn, source)
