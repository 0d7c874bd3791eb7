"""What keeps a wide constrained search quick, tried on sizes that brute force can check."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import qaa_framework as qaa
from qaa_framework import Constraint, InfeasibleError, Oracle, Plan, Problem
from qaa_framework._problem import search_space
from qaa_framework._spectra import lattice_of, limits, pruning, timing
from qaa_framework._spectra.enumeration import compiled
from qaa_framework._support import to_strings
from qaa_framework.simulation import sample
from tests import reference
from tests.core.spectra.problems import qubo


def tight(seed, qubits=12):
    """Rows of either sign, with products, an equality and a group, around one feasible string."""
    rng = np.random.default_rng(seed)
    planted, rows = rng.integers(2, size=qubits), []
    for number in range(5):
        keys = [(int(i),) for i in rng.choice(qubits, 6, replace=False)] + [(1, qubits - 1)]
        terms = {key: int(rng.integers(-9, 10)) for key in keys}
        total = sum(value * planted[list(key)].all() for key, value in terms.items())
        rows.append(Constraint(terms, lower=total - 4 * bool(number), upper=total + 2 * number))
    ones = int(planted[:4].sum())
    rows.append(Constraint({(i,): 1 for i in range(4)}, ones, ones))
    return replace(qubo(qubits, ("integer", "real")[seed % 2]), bit_constraints=rows)


@pytest.mark.parametrize("seed", range(8))
def test_pruning_lists_the_feasible_strings_in_order_of_cost(seed):
    problem = tight(seed)
    listed = pruning.feasible_strings(lattice_of(problem.oracle), problem.search_domain)
    strings = [f"{each:012b}"[::-1] for each in listed.strings.tolist()]
    expected = np.flatnonzero(reference.feasible(problem))
    assert sorted(int(bits, 2) for bits in strings) == expected.tolist()
    assert problem.costs(strings) == pytest.approx(np.sort(reference.all_costs(problem)[expected]))


def test_pruned_strings_are_drawn_as_a_state_vector_gives_them(monkeypatch):
    monkeypatch.setattr(timing, "WORTH_PRUNING", -1)
    monkeypatch.setattr(timing, "QUICK_ENUMERATION", -1)
    problem = tight(2, 9)
    plan = Plan(0.05, "pi", 2, target=problem.optimum())
    assert isinstance(search_space(problem)._count().draw, pruning.FeasibleStrings)
    counts = sample(problem, plan, 30_000, 1)
    reference.assert_sampled_from(counts, reference.probabilities(problem, plan))


def test_pruning_gives_up_on_loose_constraints_and_proves_infeasibility():
    cost = Oracle(40, {(i, (7 * i + 1) % 40): 1 for i in range(40)})
    loose = Problem("", cost, bit_constraints=[Constraint({(0,): 1, (1,): 1}, upper=1)])
    assert pruning.feasible_strings(lattice_of(cost), loose.search_domain) is None
    rows = [Constraint({(i,): 1, (j,): 1}, lower=1) for i in range(40) for j in range(i)]
    rows.append(Constraint({(i,): 1 for i in range(40)}, upper=38))
    with pytest.raises(InfeasibleError):
        Problem("", cost, bit_constraints=rows).spectrum()


@pytest.mark.parametrize("sense", ["min", "max"])
def test_threshold_rounds_take_one_pass_in_all_and_the_right_strings(sense, monkeypatch):
    monkeypatch.setattr(limits, "MAX_IN_MEMORY_STRINGS", 0)
    monkeypatch.setattr(limits, "KEPT_AT_EACH_END", 12)
    monkeypatch.setattr(timing, "STRINGS_PER_GUESS", 0)
    row = Constraint({(i,): i + 1 for i in range(7)}, upper=19)
    problem = replace(qubo(7, "integer"), bit_constraints=[row], sense=sense)
    costs, passes = problem.spectrum().costs[:: problem.sense_sign], []
    map_shards = compiled._map_shards
    monkeypatch.setattr(compiled, "_map_shards", lambda *a: passes.append(a) or map_shards(*a))
    for level in (0, 3, 30):
        plan = Plan("pi", "pi", 1, target=costs[level], oracle="threshold")
        counts = sample(problem, plan, 20_000, 1)
        reference.assert_sampled_from(counts, reference.probabilities(problem, plan))
        assert sample(problem, plan, 20_000, 1) == counts
    assert len(passes) == 1


def test_rounds_that_land_anywhere_take_no_more_passes_and_are_uniform(monkeypatch):
    monkeypatch.setattr(limits, "MAX_IN_MEMORY_STRINGS", 0)
    monkeypatch.setattr(limits, "KEPT_AT_EACH_END", 12)
    monkeypatch.setattr(timing, "STRINGS_PER_GUESS", 0.02)  # so two strings are a crowd
    row = Constraint({(i,): i + 1 for i in range(7)}, upper=19)
    cost = Oracle(7, {(i,): 1 + i % 3 for i in range(7)} | {(0, 1): -1})
    problem = Problem("", cost, bit_constraints=[row])
    costs, passes, map_shards = problem.spectrum().costs, [], compiled._map_shards
    monkeypatch.setattr(compiled, "_map_shards", lambda *a: passes.append(a) or map_shards(*a))
    rng, levels = np.random.default_rng(0), np.arange(len(costs) + 1).repeat(70)
    drawn = np.concatenate([search_space(problem).draw(levels, rng) for _ in range(10)])
    index, wanted = drawn @ (1 << np.arange(7)[::-1]), np.tile(levels, 10)
    level_of = np.searchsorted(costs, reference.all_costs(problem))
    level_of[~reference.feasible(problem)] = len(costs)
    assert (level_of[index] == wanted).all()
    expected = 1 / np.bincount(level_of)[level_of] / (len(costs) + 1)
    by_string = dict(zip(reference.all_strings(7), expected, strict=True))
    reference.assert_sampled_from(Counter(to_strings(drawn)), by_string)
    assert 0 < len(passes) <= 2


def test_a_refusal_gives_the_time_of_a_whole_solve():
    with pytest.raises(qaa.LimitError, match=r"21 seconds on one core\. A solve .* 62 seconds"):
        qaa.make_problem("qubo", qubits=35).spectrum()


def test_a_draw_between_the_kept_ends_is_still_of_its_level(monkeypatch):
    monkeypatch.setattr(limits, "MAX_IN_MEMORY_STRINGS", 0)
    monkeypatch.setattr(limits, "KEPT_AT_EACH_END", 4)
    problem = qubo(7, "integer")
    bits = search_space(problem).draw(np.array([0, 20, 0]), np.random.default_rng(0))
    assert Counter(problem.costs(to_strings(bits))) == Counter(problem.spectrum().costs[[0, 20, 0]])


@pytest.mark.slow
def test_a_knapsack_of_50_items_fits_the_default_memory():
    weights, values = np.random.default_rng(3).integers(1, 1001, (2, 50))
    model, capacity = qaa.Model(), int(weights.sum() // 2)
    for item in range(50):
        model.add_variable(item)
    model.set_objective(dict(enumerate(values)), "max")
    model.add_constraint(dict(enumerate(weights)), upper=capacity)
    row, exact = LinearConstraint(weights, ub=capacity), {"mip_rel_gap": 0}
    best = milp(-values, constraints=row, integrality=1, bounds=Bounds(0, 1), options=exact)
    assert qaa.solve(model, seed=1).best.cost == round(-best.fun)
