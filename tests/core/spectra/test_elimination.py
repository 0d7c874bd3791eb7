"""Variable elimination against brute force, and against closed forms where that cannot reach."""

import itertools
import math
import re
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from qaa_framework import InputError, LimitError, Oracle, Plan, Problem, limits, run
from qaa_framework._model import Constraint
from qaa_framework._problem import search_space
from qaa_framework._spectra import elimination, methods, timing
from qaa_framework._spectra.elimination import grid, histograms, infeasible, schedule
from qaa_framework._support import InfeasibleError, from_indices, to_strings
from qaa_framework.parallel import workers
from qaa_framework.simulation import peak, predict, sample
from tests.core.parallel.cluster import dask_cluster
from tests.core.spectra.problems import band, random_graph
from tests.reference import probabilities


def planned(problem, splits=0):
    space = search_space(problem)
    plan = elimination.VariableElimination.plan(
        problem.oracle, problem.search_domain, space.lattice, math.inf
    )
    for _ in range(splits):
        plan = replace(plan, schedule=plan.schedule.split() or plan.schedule)
    return plan


def by_elimination(problem, splits=0):
    return methods.by_elimination(problem.oracle, planned(problem, splits))


def brute_force(problem):
    """The strings of the start state, their costs, and whether each is feasible."""
    bits = from_indices(np.arange(2**problem.qubits), problem.qubits)
    bits = bits[replace(problem.search_domain, conditions=()).is_feasible(bits)]
    return bits, problem.evaluate(bits), problem.search_domain.is_feasible(bits)


def assert_uniform(drawn, strings):
    seen, strings = Counter(to_strings(drawn)), to_strings(strings)
    assert set(seen) <= set(strings)
    assert len(strings) == 1 or chisquare([seen[each] for each in strings]).pvalue > 1e-4


@st.composite
def problems(draw):
    qubits = draw(st.integers(1, 10))
    variables = st.integers(0, qubits - 1)
    keys = st.lists(variables, max_size=4, unique=True).map(tuple)
    unit = draw(st.sampled_from([1, 0.01, 1 / 3, 1e9]))
    terms = draw(st.dictionaries(keys, st.integers(-30, 30).map(lambda n: n * unit), max_size=20))
    constraints = []
    for members in draw(st.lists(st.lists(variables, min_size=1, unique=True), max_size=2)):
        ones = draw(st.integers(0, len(members)))
        constraints.append(Constraint({(each,): 1 for each in members}, ones, ones))
    forms = st.dictionaries(keys, st.integers(-5, 9), min_size=1, max_size=8)
    for form in draw(st.lists(forms, max_size=3)):
        middle = Oracle(qubits, form).evaluate(np.arange(qubits)[None] % 2)[0]
        below, above = (draw(st.sampled_from([0, 2, 6, math.inf])) for _ in range(2))
        constraints.append(Constraint(form, middle - below, middle + above))
    return Problem("any", Oracle(qubits, terms), bit_constraints=constraints)


@settings(max_examples=80, deadline=None)
@given(problems(), st.integers(0, 2))
def test_it_agrees_with_enumeration_and_brute_force(problem, splits):
    bits, costs, is_feasible = brute_force(problem)
    if not is_feasible.any():
        with pytest.raises(InfeasibleError):
            by_elimination(problem, splits)
        return
    found, listed = by_elimination(problem, splits), problem.spectrum()
    spectrum, tolerance = found.spectrum, problem.oracle.resolution
    assert spectrum.counts.tolist() == listed.counts.tolist()
    assert spectrum.costs.tolist() == listed.costs.tolist()
    expected = np.sort(costs[is_feasible])
    assert np.repeat(spectrum.costs, spectrum.counts) == pytest.approx(
        expected, abs=tolerance, rel=0
    )
    drawn = found.draw(np.arange(len(spectrum) + (not is_feasible.all())), np.random.default_rng(0))
    assert problem.evaluate(drawn)[: len(spectrum)] == pytest.approx(spectrum.costs, abs=tolerance)
    assert problem.search_domain.is_feasible(drawn).sum() == len(spectrum)
    assert set(to_strings(drawn)) <= set(to_strings(bits))


@pytest.fixture(params=["proposals", "tables", "one table at a time"])
def way_to_draw(request, monkeypatch):
    is_tables = request.param != "proposals"
    monkeypatch.setattr(timing, "PER_PROPOSED_BIT", 1e9 if is_tables else 1e-30)
    if request.param == "one table at a time":
        draw = histograms.Histograms.draw
        monkeypatch.setattr(
            histograms.Histograms, "draw", lambda t, keys, _, rng: draw(t, keys, 0, rng)
        )


CONSTRAINED = replace(
    random_graph(12, 16, largest=2),
    bit_constraints=[
        Constraint({(each,): 1 for each in range(0, 12, 2)}, 3, 3),
        Constraint({(each,): each % 4 + 1 for each in range(12)}, 9, 19),
        Constraint({(1,): 1, (3, 4): 1}, upper=1),
    ],
)


@pytest.mark.usefixtures("way_to_draw")
@pytest.mark.parametrize("splits", [0, 2])
@pytest.mark.parametrize("problem", [random_graph(10, 14, largest=2), CONSTRAINED])
def test_draws_are_uniform_in_every_level(problem, splits):
    bits, costs, is_feasible = brute_force(problem)
    found, rng = by_elimination(problem, splits), np.random.default_rng(1)
    chosen = rng.permutation(np.repeat(np.arange(len(found.spectrum)), 1000))
    drawn = found.draw(chosen, rng)
    for level, cost in enumerate(found.spectrum.costs):
        assert_uniform(drawn[chosen == level], bits[is_feasible & (costs == cost)])


@pytest.mark.parametrize("min_guess_probability", [0, 1])
def test_infeasible_draws_are_uniform(monkeypatch, min_guess_probability):
    monkeypatch.setattr(infeasible, "_MIN_GUESS_PROBABILITY", min_guess_probability)
    bits, _, is_feasible = brute_force(CONSTRAINED)
    found = by_elimination(CONSTRAINED)
    drawn = found.draw(np.full(8000, len(found.spectrum)), np.random.default_rng(0))
    assert_uniform(drawn, bits[~is_feasible])


def test_the_one_infeasible_string_among_2_to_the_70_is_found():
    not_all = Constraint({(each,): 1 for each in range(70)}, upper=69)
    space = search_space(replace(band(70, 1, largest=2), bit_constraints=[not_all]))
    assert sum(space.spectrum().counts) == 2**70 - 1
    assert space.draw(np.array([len(space.spectrum())]), np.random.default_rng(0)).all()


def domain_walls(qubits):
    terms = Counter()
    for left, right in itertools.pairwise(range(qubits)):
        terms.update({(left,): 1, (right,): 1, (left, right): -2})
    return Problem("chain", Oracle(qubits, terms))


@pytest.mark.parametrize("qubits", [62, 63, 64, 65, 300])
def test_every_count_is_exact_past_64_bits(qubits):
    spectrum = domain_walls(qubits).spectrum()
    assert spectrum.counts.tolist() == [2 * math.comb(qubits - 1, n) for n in range(qubits)]


def test_a_row_may_have_more_parents_than_one_digit_counts():
    weights = {(each,): 2**each for each in range(17)} | {(17,): 2**17, (18,): 2**17}
    problem = Problem(
        "sum", Oracle(19, {(0, 1): 1}), bit_constraints=[Constraint(weights, 1, 2**18)]
    )
    assert by_elimination(problem).spectrum.counts.tolist() == problem.spectrum().counts.tolist()


@pytest.mark.usefixtures("way_to_draw")
def test_draws_are_uniform_where_counts_have_many_digits():
    space, shots = search_space(domain_walls(100)), 3000
    drawn = space.draw(np.full(shots, 30), np.random.default_rng(0))
    walls = drawn[:, 1:] != drawn[:, :-1]
    assert (walls.sum(axis=1) == 30).all()
    assert chisquare(walls.sum(axis=0)).pvalue > 1e-4
    assert abs(drawn[:, 0].mean() - 0.5) < 4 * 0.5 / math.sqrt(shots)


def test_a_rare_level_among_crowded_ones_is_drawn():
    terms = {key: 2 * value for key, value in domain_walls(50).oracle.terms.items()}
    problem = Problem("odd", Oracle(50, {**terms, tuple(range(12)): 1}))
    space = search_space(problem)
    cost = next(cost for cost in space.spectrum().costs[::-1] if cost % 2)
    assert (
        problem.evaluate(space.draw_at(cost, 20, np.random.default_rng(0))).tolist() == [cost] * 20
    )


def test_a_knapsack_of_60_items_has_the_optimum_of_the_textbook_recurrence():
    values, weights = np.random.default_rng(0).integers(1, 30, (2, 60)).tolist()
    best = [0] * 201
    for value, weight in zip(values, weights, strict=True):
        best = [max(b, best[c - weight] + value if c >= weight else 0) for c, b in enumerate(best)]
    capacity = Constraint({(at,): weight for at, weight in enumerate(weights)}, upper=200)
    oracle = Oracle(60, {(at,): value for at, value in enumerate(values)})
    assert (
        Problem("knapsack", oracle, sense="max", bit_constraints=[capacity]).optimum() == best[-1]
    )


def test_a_shuffled_band_is_put_back_in_order():
    assert planned(band(120, 3)).schedule.profile.width == 3


def test_the_quicker_method_is_chosen(monkeypatch):
    monkeypatch.setattr(methods, "by_enumeration", lambda *_: "enumeration")
    monkeypatch.setattr(methods, "by_elimination", lambda *_: "elimination")

    def method(problem):
        lattice = search_space(problem).lattice
        return methods.by_elimination_or_enumeration(problem.oracle, problem.search_domain, lattice)

    assert method(band(32, 2)) == "elimination"
    assert method(band(12, 2)) == method(band(32, 31)) == "enumeration"
    assert method(band(32, 2, real=True)) == "enumeration"  # which is exact, where a grid is not


def outcome(problem):
    space = search_space(replace(problem))
    spectrum = space.spectrum()
    levels = np.array([0, 1, len(spectrum) // 2, len(spectrum) // 3] * 2)
    first, again = (space.draw(levels, np.random.default_rng(5)).tolist() for _ in range(2))
    assert first == again
    assert problem.evaluate(np.array(first)).tolist() == spectrum.costs[levels].tolist()
    return spectrum.costs.tolist(), spectrum.counts.tolist(), first


WIDE = random_graph(40, 90, largest=5)


@pytest.mark.parametrize("share", [1, 0.3])
def test_shards_and_workers_change_nothing(monkeypatch, share):
    monkeypatch.setattr(histograms, "_ENTRIES_PER_TASK", 2**14)
    whole = outcome(WIDE)
    with limits(frontier_megabytes=1.3 * share * planned(WIDE).schedule.megabytes):
        assert bool(planned(WIDE).schedule.fixed) == (share < 1)
        with workers(1):
            alone = outcome(WIDE)
        with workers(3):
            assert outcome(WIDE) == alone
    assert alone[:2] == whole[:2]


@pytest.mark.slow
def test_shards_run_on_a_dask_cluster(tmp_path):
    pytest.importorskip("distributed")
    with limits(frontier_megabytes=0.3 * planned(WIDE).schedule.megabytes):
        with dask_cluster(tmp_path) as cluster, workers(scheduler=cluster.address):
            remote = outcome(WIDE)
        assert remote == outcome(WIDE)


def test_a_shard_larger_than_its_estimate_is_split_again(monkeypatch):
    whole, most = outcome(WIDE), planned(WIDE).schedule.megabytes / 3
    monkeypatch.setattr(schedule.EliminationSchedule, "megabytes", 0.0)
    with limits(frontier_megabytes=most):
        assert outcome(WIDE)[:2] == whole[:2]
    with limits(frontier_megabytes=most / 100), pytest.raises(LimitError, match="more memory"):
        outcome(WIDE)


def test_width_time_and_memory_are_stated_before_counting(qaa_cli, monkeypatch):
    def stop(*_):
        raise InputError("Stopped.")

    monkeypatch.setattr(histograms.Histograms, "count", stop)
    lines = [f"{key[0] + 1} {key[-1] + 1} {v}" for key, v in band(600, 4).oracle.terms.items()]
    text = "\n".join([f"600 {len(lines)}", *lines])
    result = qaa_cli("inspect", "--file", "-", "--format", "biqmac", input=text)
    assert re.search(
        r"(?s)width 4, about .* seconds on one core and \d+ MB.*Stopped", result.stderr
    )
    assert not result.stdout


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (band(100, 30), r"frontier of width 30, about .* on one core and .* GB.*frontier_seconds="),
        (band(40, 39), r"all 2\^40 strings.*At width 39,.*enumerated_variables=40"),
        (band(100, 70), "At width over 60,"),
        (band(100, 40, real=True), "frontier of width 40"),
    ],
)
def test_past_all_limits_the_width_is_named_and_no_table_is_made(monkeypatch, problem, message):
    monkeypatch.delattr(histograms.Histograms, "__init__")
    with pytest.raises(LimitError, match=message):
        problem.spectrum()


@pytest.mark.parametrize("name", ["frontier_seconds", "frontier_megabytes"])
def test_the_limit_that_a_refusal_suggests_is_enough(name):
    problem = band(80, 4)
    with limits(**{name: 0.001}), pytest.raises(LimitError, match="width 4") as refusal:
        problem.spectrum()
    with limits(**{name: float(str(refusal.value).split(f"--limit {name}=")[1])}):
        assert sum(problem.spectrum().counts) == 2**80


@pytest.fixture
def coarse_grid(monkeypatch):
    monkeypatch.setattr(grid, "_EXACT_STRINGS_PER_END", (20, 60))
    with limits(spectrum_levels=200):
        yield


REAL = band(11, 2, real=True)


@pytest.mark.usefixtures("coarse_grid")
@pytest.mark.parametrize("splits", [0, 2])
@pytest.mark.parametrize(
    "problem",
    [
        REAL,
        replace(REAL, oracle=Oracle(13, {**REAL.oracle.terms, (): 1e3}), variables=()),
        replace(REAL, bit_constraints=[Constraint({(each,): 1 for each in range(11)}, upper=5)]),
        band(11, 2, largest=10**6),
        band(5, 2, real=True),
        band(4, 2, real=True),
    ],
)
def test_a_grid_has_exact_ends_and_bins_within_its_error(problem, splits):
    bits, costs, is_feasible = brute_force(problem)
    found, ranked = by_elimination(problem, splits), np.sort(costs[is_feasible])
    spectrum, tolerance = found.spectrum, problem.oracle.resolution
    assert bool(spectrum.bins) == spectrum.on_grid == (problem.qubits > 5)
    assert (np.diff(spectrum.costs) > 0).all()
    chosen = np.repeat(np.arange(len(spectrum)), spectrum.counts)
    allowed = tolerance + spectrum.binning_error * np.isin(chosen, spectrum.bins)
    assert (abs(spectrum.costs[chosen] - ranked) <= allowed).all()
    assert spectrum.binning_error < problem.oracle.std / 5
    drawn = found.draw(np.tile(chosen, 8), np.random.default_rng(0))
    assert (abs(problem.evaluate(drawn).reshape(8, -1) - spectrum.costs[chosen]) <= allowed).all()
    assert_uniform(drawn, bits[is_feasible])


def test_a_draw_from_a_bin_is_never_a_string_of_an_exact_level(monkeypatch):
    """The grid is so coarse that the outer bins share their rounded cost with listed strings."""
    monkeypatch.setattr(grid, "_EXACT_STRINGS_PER_END", (6,))
    problem = band(5, 2, real=True)
    bits, costs, _ = brute_force(problem)
    with limits(spectrum_levels=3):
        found = by_elimination(problem)
    spectrum = found.spectrum
    assert (spectrum.bins.start, len(spectrum) - spectrum.bins.stop) == (5, 5)
    drawn = found.draw(np.repeat(spectrum.bins, 400), np.random.default_rng(0))
    assert set(to_strings(drawn)) == set(to_strings(bits[np.argsort(costs)[5:-5]]))


def test_couplings_finer_than_the_grid_count_towards_the_width():
    terms = band(40, 5, real=True).oracle.terms
    faint = {key: value * (1e-8 if len(key) == 2 else 1) for key, value in terms.items()}
    assert planned(Problem("faint", Oracle(40, faint))).schedule.profile.width == 5


def test_the_error_of_a_grid_is_in_the_bound_of_a_prediction(monkeypatch):
    monkeypatch.setattr(grid, "_EXACT_STRINGS_PER_END", (20,))
    monkeypatch.setattr(methods, "by_elimination_or_enumeration", lambda *_: by_elimination(REAL))
    problem = replace(REAL)
    bits, costs, _ = brute_force(problem)
    plan = Plan(ps=math.pi / (costs.mean() - costs.min()), theta=math.pi, iterations=12)
    plan = replace(plan, target=costs.min())
    with limits(spectrum_levels=1000, simulation_error=1):
        prediction = predict(problem, plan)
        assert problem.spectrum().on_grid
    error = abs(
        prediction.p_target - probabilities(problem, plan)[to_strings(bits)[costs.argmin()]]
    )
    assert 1e-7 < error <= prediction.error_bound < 0.5


@pytest.mark.usefixtures("coarse_grid")
def test_a_whole_search_on_a_grid_is_refused_before_it_is_simulated():
    problem = band(44, 1, real=True)
    plan = Plan(0.2, math.pi, 2**22, target=problem.optimum())
    for simulate in (predict, partial(sample, shots=1), lambda *_: peak(problem, plan.target, 0.2)):
        with pytest.raises(LimitError, match=r"on a grid.*--strategy threshold"):
            simulate(problem, plan)


@pytest.mark.slow
@pytest.mark.parametrize(("strategy", "real"), [("symmetric", False), ("threshold", True)])
def test_a_run_measures_the_optimum_of_a_long_chain(strategy, real):
    problem, best = band(80, 1, real=real, shuffled=False), [0, math.inf]
    terms = problem.oracle.terms
    for at in range(80):  # the least cost so far, for each value of the last bit
        best = [min(best), terms[at,] + min(best[0], best[1] + terms.get((at - 1, at), 0))]
    result = run(problem, strategy=strategy, shots=500, seed=0)
    costs = problem.costs(result.counts)
    hits = np.array([*result.counts.values()])[np.isclose(costs, min(best), rtol=1e-12)]
    assert hits.sum() > 0.85 * 500


@pytest.mark.usefixtures("coarse_grid")
def test_a_grid_refuses_an_optimum_with_too_many_strings_to_list():
    with pytest.raises(LimitError, match="share an extreme cost"):
        by_elimination(Problem("idle", Oracle(20, REAL.oracle.terms)))
