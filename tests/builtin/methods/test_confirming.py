"""Problems on which a stopping rule is easily fooled, and devices on which it is easily stuck."""

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_builtin.ensemble._instances import _real
from qaa_framework.execution import read_record
from tests import families, reference

# One of four must be chosen. The penalty is 100,000, and the two best choices differ by 0.46.
GAINS = np.array([0.94128642, 4.3312694, 4.790513, 1.59738915])
ONE_OF_FOUR = qaa.load(np.triu(np.full((4, 4), 2e5), 1) - np.diag(1e5 + GAINS))
THREE = qaa.load([[28, 32, 16], [0, -16, 62], [0, 0, -26]])


def solve(problem, **settings):
    """With no classical check, which would hide a wrong confirmation by withdrawing it."""
    return qaa.solve(problem, check=False, **settings)


def assert_confirmed_optimum(found):
    costs = reference.all_costs(found.problem)
    assert found.stopped == "converged"
    assert costs[int(found.best.bits, 2)] - costs.min() <= found.problem.oracle.resolution


@pytest.mark.parametrize(
    ("family", "method"),
    [
        (families.planted_ferromagnet, "resonance"),
        (families.two_large_fields, "resonance"),
        (families.log_normal, "resonance"),
        (families.portfolio_with_penalty, "threshold"),
        (families.real_partitioning, "threshold"),
        (families.near_ties, "threshold"),
        (families.exact_ties, "threshold"),
    ],
)
def test_neither_a_spectrums_shape_nor_rounding_hides_the_optimum(family, method):
    problem = family(np.random.default_rng(0), 10)
    assert_confirmed_optimum(solve(problem, method=method, seed=0))


@pytest.mark.parametrize("method", ["auto", "threshold", "resonance"])
def test_a_penalty_does_not_round_the_objective_away(method):
    found = solve(ONE_OF_FOUR, method=method, initial="0100", seed=0)
    assert (found.best.bits, found.stopped) == ("0010", "converged")


@pytest.mark.slow
def test_a_chance_near_tie_far_from_the_optimum_does_not_end_the_search():
    """A finer unit would give this cost more levels than the simulator keeps apart."""
    problem = _real(24, 1200015)
    found = solve(problem, method="threshold", seed=1200015)
    assert found.rounds[2].best_cost == pytest.approx(found.rounds[0].best_cost, abs=0.2)
    assert (found.stopped, found.best.cost) == ("converged", pytest.approx(problem.optimum()))


def test_a_unit_too_coarse_for_the_objective_confirms_nothing():
    problem = families.portfolio_with_penalty(np.random.default_rng(0), 10)
    found = solve(problem, method="threshold", seed=0, options={"unit": 0.25})
    assert found.stopped == "unconfirmed"
    assert "too coarse to confirm" in found.rule


@pytest.mark.parametrize("seed", range(4))
def test_the_last_oracle_marks_every_string_that_could_beat_the_best(seed, tmp_path):
    """Cut the search short, so that better strings are left, and round them as the circuit does."""
    problem = families.real_partitioning(np.random.default_rng(seed), 8)
    found = solve(problem, method="threshold", seed=seed, max_calls=30, out=tmp_path)
    costs, measured = reference.all_costs(problem), [each for each in found.rounds if each.shots]
    for each, outcome in zip(measured, read_record(tmp_path).outcomes, strict=True):
        (plan,) = outcome.plans
        rounding = qaa.plugin.rounded(problem.oracle, plan.unit)
        whole = reference.all_costs(qaa.Problem("whole", rounding.whole))
        is_better = costs < each.threshold - problem.oracle.resolution
        assert (whole[is_better] <= rounding.nearest(plan.target)).all()


@pytest.mark.parametrize(("qubits", "shots"), [(7, 100), (9, 500), (11, 2500)])
def test_many_shots_on_few_variables_converge_in_a_few_rounds(qubits, shots):
    """No round then has over one iteration, which never finds strings that weigh 3/4 in all."""
    problem = qaa.make_problem("qubo", qubits=qubits)
    found = solve(problem, method="threshold", shots=shots, seed=0)
    assert_confirmed_optimum(found)
    assert {each.iterations for each in found.rounds if each.shots} == {1}
    assert found.total.shots <= 5 * shots


@pytest.mark.slow
def test_a_tiny_problem_buys_nothing_once_it_has_a_proof(braket_cloud, tmp_path):
    cloud = {"backend": "braket", "device": "forte-1", "method": "threshold", "yes": True}
    # Half of the strings meet the bound that the coefficients set, so a free guess is a proof.
    found = solve(qaa.load(np.diag([-28, 0, 0])), seed=0, out=tmp_path / "free", **cloud)
    assert (found.best.cost, found.stopped, braket_cloud.jobs) == (-28, "converged", [])
    # Here no string does, but the 100 shots of the first task show all eight.
    found = solve(THREE, seed=0, out=tmp_path / "paid", **cloud)
    assert (found.best.cost, found.stopped, len(braket_cloud.jobs)) == (-26, "converged", 1)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["ideal", "ionq"])
def test_an_estimate_bounds_the_circuits_on_this_machine_too(backend):
    settings = {"backend": backend, "method": "threshold", "seed": 0}
    estimate, found = solve(THREE, dry_run=True, **settings), solve(THREE, **settings)
    assert 0 < sum(each.shots > 0 for each in found.rounds) <= estimate.circuits
    assert (found.best.cost, found.total.shots <= estimate.shots) == (-26, True)
