"""A miss counts towards a confirmation only as far as its circuit is likely to have run cleanly."""

import pytest

import qaa_framework as qaa
from qaa_framework._workflows._adaptive._counted_search import CountedSearch

PROBLEM = qaa.make_problem("qubo", qubits=8)


def solve_at(fidelity, monkeypatch):
    """Confirm the optimum, where each iteration is said to have this fidelity."""
    measure = CountedSearch.measure

    def noisy(search, plan, **settings):
        finding = measure(search, plan, **settings)
        return finding._replace(fidelity=fidelity**plan.iterations * finding.fidelity)

    optimum = qaa.solve(PROBLEM, seed=0).check.best.bits
    with monkeypatch.context() as patch:
        patch.setattr(CountedSearch, "measure", noisy)
        return qaa.solve(PROBLEM, method="threshold", initial=optimum, seed=0, check=False)


def test_misses_of_circuits_that_seldom_run_cleanly_confirm_nothing(monkeypatch):
    found = solve_at(0.001, monkeypatch)
    assert found.best.cost == pytest.approx(PROBLEM.optimum())
    assert found.stopped in ("unconfirmed", "budget")


def test_a_confirmation_takes_more_shots_at_a_lower_fidelity(monkeypatch):
    clean, noisy = (solve_at(fidelity, monkeypatch) for fidelity in (1.0, 0.9))
    assert (clean.stopped, noisy.stopped) == ("converged", "converged")
    assert noisy.total.shots >= 2 * clean.total.shots
