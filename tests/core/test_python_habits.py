"""Tables of costs, functions, models, tuple labels and assignments, as people pass them."""

import itertools

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_framework._problem import to_bits
from tests import reference


def tour_model():
    model = qaa.Model()
    for label in itertools.product("ab", (0, 1)):
        model.add_variable(label)
    model.set_objective({("a", 0): 3, ("b", 0): 1, (("a", 1), ("b", 0)): 1})
    for fixed in (0, 1):
        model.add_constraint({(city, fixed): 1 for city in "ab"}, equals=1)
        model.add_constraint({("ab"[fixed], stop): 1 for stop in (0, 1)}, equals=1)
    return model


@pytest.mark.parametrize("kind", ["whole", "real", "needle"])
def test_a_table_keeps_every_cost_in_its_place(kind):
    rng = np.random.default_rng(0)
    tables = {"whole": rng.integers(-50, 50, 64), "real": rng.normal(size=64)}
    table = tables.get(kind, 5 - 3 * np.eye(64)[11])
    problem = qaa.from_costs(table, "max")
    assert reference.all_costs(problem) == pytest.approx(table, abs=1e-12)
    assert qaa.solve(problem, seed=1).best.cost == pytest.approx(table.max())
    assert "gate" in problem.description


@pytest.mark.parametrize("keys", [["00", "01", "10", "11"], [(0, 0), (0, 1), (1, 0), (1, 1)], None])
def test_a_table_with_keys_is_read_by_them_in_any_order(keys):
    series = pytest.importorskip("pandas").Series([3, 1, 4, 1.5], keys).sort_values()
    for table in (series, series.to_dict()):
        assert reference.all_costs(qaa.from_costs(table)).tolist() == [3, 1, 4, 1.5]


def test_a_function_gets_tuples_and_keeps_its_low_degree():
    matrix = np.random.default_rng(1).normal(size=(8, 8))
    problem = qaa.from_costs(lambda bits: np.array(bits) @ matrix @ np.array(bits), qubits=8)
    assert problem.oracle.degree == 2
    assert reference.all_costs(problem) == pytest.approx(reference.all_costs(qaa.load(matrix)))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"costs": [1, 2, 3]}, "no 2.N"),
        ({"costs": [1, np.nan]}, "entry 1"),
        ({"costs": np.eye(2)}, "QUBO matrix"),
        ({"costs": {"00": 1, "01": 2}}, "each string once"),
        ({"costs": sum}, "qubits=N"),
        ({"costs": lambda a, b: a, "qubits": 2}, "one argument"),
        ({"costs": sum, "qubits": 21}, "table_qubits"),
        ({"costs": np.random.default_rng(0).normal(size=2**13)}, "table_terms"),
    ],
)
def test_costs_that_cannot_be_used_are_refused(arguments, cause):
    with pytest.raises(qaa.InputError, match=cause):
        qaa.from_costs(**arguments)


def test_weights_that_could_be_a_table_name_the_other_call():
    assert "from_costs" in qaa.load([3, 1, 4, 1]).description
    assert "from_costs" not in qaa.load([3, 1, 4]).description


def test_every_entry_point_takes_a_model_a_matrix_or_a_path(tmp_path):
    (path := tmp_path / "mine.csv").write_text("-1,3\n0,-2\n")
    for source, optimum in (
        (tour_model(), 2),
        ([[-1, 3], [0, -2]], -2),
        (path, -2),
        (str(path), -2),
    ):
        found = qaa.run(source, shots=100, seed=1), qaa.solve(source, seed=1), qaa.inspect(source)
        assert [each.best.cost for each in found] == [optimum] * 3
        assert qaa.make_plan(source).target == optimum


def test_tuple_labels_need_no_second_brackets_unless_their_parts_are_labels():
    best = qaa.solve(tour_model(), seed=1).best
    assert {label for label, value in best.assignment.items() if value} == {("b", 0), ("a", 1)}
    model = qaa.Model()
    for label in (0, 1, (0, 1)):
        model.add_variable(label)
    model.set_objective({(0, 1): 5, ((0, 1),): 2})
    problem = model.to_problem()
    assert problem.costs(["110", "001"]).tolist() == [5, 2]
    assert problem.warnings


def test_an_initial_answer_is_bits_a_list_or_an_assignment():
    model = qaa.Model()
    model.add_variable("n", -2, 9)
    model.add_variable("x")
    model.set_objective({("n", "n"): 1, ("n", "x"): -3})
    problem = model.to_problem()
    for n in range(-2, 10):
        first = qaa.solve(problem, initial={"n": n, "x": 1}, max_calls=1, check=False).best
        assert first.assignment == {"n": n, "x": 1}
    for initial in (first.bits, [*map(int, first.bits)], np.array([*first.bits], int)):
        assert qaa.solve(problem, initial=initial, max_calls=1, check=False).best.bits == first.bits
    refused = {"no variable": {"m": 1}, "no value": {"n": 1}, "cannot be 99": {"n": 99, "x": 0}}
    for cause, initial in (refused | {"neither bits": [0, 2, 1]}).items():
        with pytest.raises(qaa.InputError, match=cause):
            qaa.solve(problem, initial=initial)


@pytest.mark.parametrize("machines", [2, 3])
def test_an_initial_assignment_keeps_its_makespan(machines):
    model, lengths = qaa.Model(), (3, 5, 4)
    model.add_variable("t", 0, np.inf, kind="continuous")
    for job in range(3):
        for machine in range(machines):
            model.add_variable((job, machine))
        model.add_constraint({(job, machine): 1 for machine in range(machines)}, equals=1)
    for machine in range(machines):
        model.add_constraint({(j, machine): lengths[j] for j in range(3)} | {"t": -1}, upper=0)
    model.set_objective({"t": 1})
    problem = model.to_problem()
    for places in itertools.product(range(machines), repeat=3):
        initial = {(j, m): int(places[j] == m) for j in range(3) for m in range(machines)}
        initial["t"] = np.bincount(places, lengths).max()
        bits, warnings = to_bits(problem, initial)
        assert problem.feasible([bits]).all()
        assert (problem.assignment(bits), warnings) == (initial, [])


def test_an_application_of_the_opt_mapper_gives_its_own_optimum():
    applications = pytest.importorskip("qiskit_addon_opt_mapper.applications")
    knapsack = applications.Knapsack(values=[3, 4, 5, 6], weights=[2, 3, 4, 5], max_weight=7)
    with pytest.raises(qaa.InputError, match="to_optimization_problem"):
        qaa.load(knapsack)
    assert qaa.solve(knapsack.to_optimization_problem(), seed=1).best.cost == 9


def test_spins_and_higher_products_of_the_opt_mapper_cost_what_it_says():
    model = pytest.importorskip("qiskit_addon_opt_mapper").OptimizationProblem()
    model.spin_var("s"), model.binary_var("x"), model.integer_var(-1, 2, "n")
    model.minimize(1, {"s": 2}, {("s", "x"): -3}, {3: {("s", "x", "n"): 5}})
    problem = qaa.load(model)
    for bits in reference.all_strings(problem.qubits):
        values = [*problem.assignment(bits).values()]
        assert values[0] in (-1, 1)
        assert problem.costs([bits])[0] == model.objective.evaluate(values)


def test_a_model_that_is_not_read_names_the_call_that_writes_it():
    with pytest.raises(qaa.InputError, match="writeLP"):
        qaa.solve(pytest.importorskip("pulp").LpProblem())
    with pytest.raises(qaa.InputError, match="symbolic_solver_labels"):
        qaa.solve(pytest.importorskip("pyomo.environ").ConcreteModel())
    with pytest.raises(qaa.InputError, match="from_costs"):
        qaa.solve(sum)


def test_strings_to_evaluate_may_be_lists_of_bits():
    found = qaa.inspect([3, -2, 5], evaluate=[[1, 0, 1], "010"])
    assert [each.cost for each in found.evaluated] == [8, -2]


def test_a_plot_names_its_own_argument():
    with pytest.raises(qaa.InputError, match=r"'path' of plot\(\)"):
        qaa.inspect([3, -2, 5]).plot(3)
