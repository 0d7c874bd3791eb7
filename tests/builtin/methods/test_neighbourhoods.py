"""The method ``neighbourhoods``, against brute force and plain NumPy."""

import itertools
import json
import math

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_builtin.methods.neighbourhoods import _kernels as kernels
from qaa_builtin.methods.neighbourhoods._controls import control_runs
from qaa_builtin.methods.neighbourhoods._loop import Loop
from qaa_builtin.methods.neighbourhoods._samplers import RampSampler
from qaa_builtin.methods.neighbourhoods._term_index import TermIndex
from qaa_framework import Constraint, InputError, Oracle, Problem, testing
from qaa_framework.backends import Device, ErrorRates, PlanBackend
from qaa_framework.plugin import Component, Finding, hookimpl
from tests import families, reference, wide_families

BLOCKS = wide_families.separate_blocks(np.random.default_rng(0), blocks=8, size=6)


def solve(problem, options=None, **arguments):
    options = {"confirm": False, "neighbourhood_size": 7, **(options or {})}
    arguments = {"seed": 1, "check": False, **arguments}
    return qaa.solve(problem, method="neighbourhoods", options=options, **arguments)


def optimum(problem):
    costs = reference.all_costs(problem)[reference.feasible(problem)]
    return costs.min() if problem.sense == "min" else costs.max()


def blocks_optimum(problem, size):
    def least(start):
        terms = problem.oracle.terms.items()
        own = {tuple(i - start for i in k): v for k, v in terms if start <= k[0] < start + size}
        return optimum(Problem("block", Oracle(size, own)))

    return sum(map(least, range(0, problem.qubits, size)))


def mixed(rng, qubits=14):
    """A cubic cost to maximise, under a group, a range and a quadratic constraint."""
    keys = [tuple(rng.choice(qubits, rng.integers(1, 4), replace=False)) for _ in range(40)]
    rows = [
        Constraint({(i,): 1 for i in range(5)}, 2, 2),
        Constraint({(i,): int(rng.integers(1, 9)) for i in range(3, qubits)}, 12, 25),
        Constraint({(5, 6): 2, (6, 7): 1, (6,): -1, (8,): 1}, upper=1),
    ]
    oracle = Oracle(qubits, {key: rng.normal() for key in keys})
    return Problem("mixed", oracle, bit_constraints=rows, sense="max")


def energy(problem, prices, bits):
    conditions = problem.search_domain.without_groups().conditions
    sums = [each.form.evaluate(bits[None])[0] for each in conditions]
    excess = [max(c.lower - s, s - c.upper, 0) for c, s in zip(conditions, sums, strict=True)]
    return problem.sense_sign * problem.evaluate(bits[None])[0] + prices[1:] @ excess


def test_the_kernels_agree_with_the_problems_own_costs():
    rng = np.random.default_rng(0)
    for _ in range(10):
        problem = mixed(rng)
        index, prices = TermIndex.of(problem), rng.random(4)
        bits = rng.integers(2, size=14, dtype=np.uint8)
        state = prices, kernels.row_sums(index, bits), kernels.flip_costs(index, bits)
        flipped = [energy(problem, prices, row) for row in bits ^ np.eye(14, dtype=np.uint8)]
        expected = np.array(flipped) - energy(problem, prices, bits)
        assert kernels.flip_energies(index, bits, *state) == pytest.approx(expected)

        free, shots = rng.permutation(14)[None, :5], rng.permutation(32)[None, :9]
        tried = np.repeat(bits[None], 9, axis=0)
        tried[:, free[0]] = shots.T >> np.arange(5) & 1
        best = min(energy(problem, prices, row) for row in tried if (row != bits).any())
        slack = np.array([math.inf])
        kernels.accept(index, bits, prices, free, shots, slack, bits.copy(), math.inf, True)
        assert energy(problem, prices, bits) == pytest.approx(best)


def test_a_control_keeps_its_best_feasible_shot_as_a_solve_does():
    problem = mixed(np.random.default_rng(5))
    drawn = []

    class Watched(Loop):
        def update(self, free, shots):
            for held, chosen, numbers in zip(self._bits, free, shots, strict=True):
                for places, taken in zip(chosen, numbers, strict=True):
                    rows = np.repeat(held[None], len(taken), axis=0)
                    rows[:, places] = taken[:, None] >> np.arange(5) & 1
                    drawn.append(rows)
            super().update(free, shots)

    def new_loop(rng):
        drawn.append(np.zeros((0, 14), np.uint8))
        return Watched(problem, TermIndex.of(problem), (2, 6, 5), rng, None)

    curves = control_runs(new_loop, 1, 16, np.random.default_rng(0))
    bests = [best for runs in curves.values() for [best] in runs]
    for run, best in enumerate(bests):
        rows = np.concatenate(drawn[13 * run : 13 * (run + 1)])
        if len(costs := problem.evaluate(rows)[problem.search_domain.is_feasible(rows)]):
            assert problem.feasible([best])[0]
            assert problem.costs([best])[0] >= costs.max() - 1e-9


def test_recombining_keeps_the_better_side_of_every_component():
    one, other = np.random.default_rng(0).integers(2, size=(2, 48), dtype=np.uint8)
    mixes = [np.where(np.repeat(c, 6), one, other) for c in itertools.product((0, 1), repeat=8)]
    kernels.recombine(TermIndex.of(BLOCKS), one, other)
    assert BLOCKS.evaluate(one[None])[0] <= BLOCKS.evaluate(np.array(mixes)).min()


def test_neighbourhoods_have_distinct_bits_and_stay_within_a_component():
    loop = Loop(BLOCKS, TermIndex.of(BLOCKS), (2, 8, 6), np.random.default_rng(0), None)
    for of_string in loop.neighbourhoods():
        assert sorted(map(sorted, of_string.tolist())) == np.arange(48).reshape(8, 6).tolist()


@pytest.mark.parametrize("sampler", ["ramp", "threshold"])
def test_it_reaches_the_optimum_under_every_kind_of_constraint(sampler):
    problem = mixed(np.random.default_rng(5))
    found = solve(problem, {"sampler": sampler, "rounds": 5})
    assert found.best.cost == pytest.approx(optimum(problem))
    assert problem.feasible([found.best.bits])[0]


def test_integers_and_an_initial_answer():
    problem = wide_families.integer_least_squares(np.random.default_rng(0), 5)
    initial = {f"n{index}": 3 for index in range(5)}
    found = solve(problem, {"rounds": 6}, initial=initial)
    assert (found.rounds[0].origin, found.best.cost) == ("initial", optimum(problem))
    again = solve(problem, {"rounds": 1}, initial=found.best.assignment)
    assert (again.origin, again.best.cost) == ("initial", found.best.cost)


def test_auto_takes_it_for_a_wide_problem_and_reports_the_control(qaa_cli, tmp_path):
    problem = wide_families.sparse_qubo(np.random.default_rng(0), 60)
    with qaa.limits(check_seconds=0):
        found = qaa.solve(problem, seed=1, options={"rounds": 4}, out=tmp_path / "run")
    assert (found.method, found.stopped, found.qubits) == ("neighbourhoods", "unconfirmed", 12)
    control = found.control
    assert control.shots_beat_random
    for curves in control.curves.values():
        assert sum(run[control.rounds - 1] <= found.best.cost for run in curves) <= control.matched
    shown = qaa_cli("show", tmp_path / "run", "--json", "--plot", tmp_path / "rounds.svg")
    assert (shown.exit_code, json.loads(shown.stdout)["control"]) == (0, control.to_dict())
    assert "no device: uniform shots" in (tmp_path / "rounds.svg").read_text()
    text = " ".join(str(found).split())
    assert all(each in text for each in ("did as well", "loop is classical", "laptop can list"))


def test_separate_components_are_each_solved():
    assert solve(BLOCKS, {"rounds": 4}).best.cost == blocks_optimum(BLOCKS, 6)


class Noise(PlanBackend):
    honours_constraints = honours_penalties = True

    def __init__(self, settings):
        self.device = Device("noise", "emulator", "Noise.", error_rates=ErrorRates(0, 0.02, 0))

    def sample(self, problem, plan, shots, seed):
        draws = np.random.default_rng(seed).integers(2**problem.qubits, size=shots)
        return {f"{v:0{problem.qubits}b}": n for v, n in enumerate(np.bincount(draws)) if n}


@pytest.fixture
def noise(fresh_registry):
    class Plugin:
        @hookimpl
        def qaa_backends(self):
            return [Component("noise", "Gives uniform shots.", Noise)]

    qaa.add_plugin(Plugin())
    return "noise"


def test_pure_noise_earns_no_credit(noise):
    for seed in range(3):
        with qaa.limits(check_seconds=0):
            found = solve(BLOCKS, {"rounds": 3}, backend=noise, seed=seed, check=True)
        assert str(found.control).startswith("Nothing: the shots were no better than random")


def test_a_noisier_device_gets_smaller_neighbourhoods(noise):
    problem = families.dense_integer(np.random.default_rng(0), 30)
    found = qaa.solve(problem, method="neighbourhoods", backend=noise, dry_run=True)
    # A layer on n bits has n (n - 1) gates of error 0.02, and six bits are the most within 0.65.
    assert "up to 6 variables" in found.charges[0].sweep.label


def test_the_share_of_feasible_shots_steers_the_weight():
    part = wide_families.independent_set(np.random.default_rng(0), 8)
    part = part.with_fixed_bits("0" * 8, range(8))

    def weight_after(sampler, finding):
        sampler.learn([part], [finding])
        return sum(sampler.longest(part).penalty.terms.values()) * part.sense_sign

    infeasible, feasible = (
        Finding({}, 0, counts={"1" * 8: 32}),
        Finding({"0" * 8: 0}, 0, counts={"0" * 8: 32}),
    )
    fixed = weight_after(RampSampler(2, 2.0), infeasible)
    assert weight_after(RampSampler(2, None), feasible) < fixed
    assert weight_after(RampSampler(2, None), infeasible) > fixed


def test_a_confirmation_follows_only_where_it_is_quick():
    def stopped(qubits):
        problem = qaa.make_problem("qubo", qubits=qubits)
        options = {"rounds": 1, "neighbourhood_size": 4}
        return qaa.solve(problem, method="neighbourhoods", options=options, check=False).stopped

    assert (stopped(10), stopped(34)) == ("converged", "unconfirmed")


def test_an_infeasible_problem_ends_with_the_truth():
    rows = [Constraint({(0,): 1, (i,): 1}, 1, 1) for i in (1, 2)]
    rows.append(Constraint({(1,): 1, (2,): 1}, 1, 1))
    found = solve(Problem("odd", BLOCKS.oracle, bit_constraints=rows), {"rounds": 2})
    assert (found.best, found.stopped) == (None, "unconfirmed")
    assert "found nothing feasible" in found.rule


def test_a_budget_of_calls_shrinks_the_rounds():
    found = solve(BLOCKS, max_calls=4000)
    assert (found.stopped, found.total.oracle_calls <= 4000) == ("budget", True)
    assert sum(bool(each.shots) for each in found.rounds) >= 5
    small = solve(BLOCKS, max_calls=300).total
    assert (small.shots > 0, small.oracle_calls <= 300) == (True, True)


@pytest.mark.parametrize(
    ("problem", "options", "said"),
    [
        (BLOCKS, {"neighbourhood_size": 63}, "at most 62"),
        (BLOCKS, {"rounds": 0}, "rounds"),
        (BLOCKS, {"sampler": "threshold", "layers": 2}, "is for sampler=ramp"),
        (qaa.make_problem("marked", marked="1010"), {}, "marked strings"),
    ],
)
def test_what_it_cannot_do_is_refused(problem, options, said):
    with pytest.raises(InputError, match=said):
        solve(problem, options)


@pytest.mark.slow
def test_it_passes_the_conformance_kit():
    testing.check_method("neighbourhoods", options={"neighbourhood_size": 5, "rounds": 4})


@pytest.mark.slow
def test_a_wide_linear_problem_ends_with_a_proof():
    found = qaa.solve(qaa.make_problem("linear", qubits=1000), seed=1, check=False)
    assert (found.method, found.stopped, found.best.cost) == ("neighbourhoods", "converged", 0)


@pytest.mark.slow
def test_an_emulator_rehearses_it_and_says_that_a_real_device_might_not():
    problem = wide_families.separate_blocks(np.random.default_rng(0), blocks=5, size=4)
    options = {"rounds": 2, "neighbourhood_size": 4}
    found = qaa.solve(problem, backend="ionq", options=options, seed=1, check=False)
    assert (found.method, found.best.cost) == ("neighbourhoods", blocks_optimum(problem, 4))
    assert any("would get a ramp on the whole problem" in each for each in found.warnings)
