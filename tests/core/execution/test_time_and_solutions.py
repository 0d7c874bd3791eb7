"""The time limit, and the list of next best solutions."""

import itertools

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_framework._support import _time_limit
from qaa_framework._workflows._adaptive import _counted_search
from qaa_framework.execution import read_record
from tests import reference

QUBO = qaa.make_problem("qubo", qubits=10)


@pytest.fixture
def clock(monkeypatch):
    """Each look at the clock takes a second, so that no test depends on the machine's speed."""

    class Clock:
        monotonic = itertools.count().__next__

    monkeypatch.setattr(_counted_search, "time", Clock)
    monkeypatch.setattr(_time_limit, "time", Clock)


@pytest.mark.parametrize("method", ["auto", "amplified", "threshold", "resonance"])
@pytest.mark.parametrize("seconds", [1, 5, 12])
def test_every_method_stops_with_an_answer_and_a_whole_record(clock, folder, method, seconds):
    found = qaa.solve(QUBO, method=method, time_limit=seconds, seed=1, out=folder, check=False)
    assert (found.stopped, found.rule) == ("budget", f"The time limit of {seconds} s was reached.")
    record = read_record(folder)
    assert record.is_complete
    assert record.solution.rounds == found.rounds
    assert found.best.cost == QUBO.costs([found.best.bits])[0]


def test_a_paid_round_is_collected_though_the_time_has_passed(clock, service, folder):
    small = qaa.make_problem("qubo", qubits=5)
    cloud = {"backend": "fake", "device": "qpu", "yes": True, "shots": 2, "out": folder}
    found = qaa.solve(small, method="ramp", time_limit=3.5, seed=1, check=False, **cloud)
    assert found.stopped == "budget"
    assert 0 < found.total.shots == 2 * len(service.jobs) < 8


@pytest.mark.parametrize("bad", [{"time_limit": 0}, {"time_limit": "soon"}, {"solutions": 0}])
def test_bad_values_are_refused(bad):
    with pytest.raises(qaa.InputError):
        qaa.solve(QUBO, **bad)


def test_solutions_are_the_best_distinct_feasible_strings_seen(folder):
    problem = qaa.make_problem("knapsack")
    found = qaa.solve(problem, method="ramp", solutions=6, seed=1, out=folder, check=False)
    seen = [bits for bits in found.execution.counts if problem.feasible([bits])[0]]
    expected = sorted(problem.costs(seen), reverse=True)[:6]
    for each in (found, read_record(folder).solution):
        assert [sample.cost for sample in each.solutions] == expected
        assert each.to_dict()["solutions"][0] == each.to_dict()["best"]
    assert len({sample.bits for sample in found.solutions}) == 6


def test_solutions_differ_in_more_than_slack_bits():
    rows = [qaa.Constraint({(0,): 2, (1,): 3, (2,): 1}, upper=4)]
    problem = qaa.Problem(
        "few", qaa.Oracle(3, {(0,): -1, (1,): -2, (2,): -4}), bit_constraints=rows
    )
    found = qaa.solve(problem.with_penalties(), solutions=50, seed=1, check=False)
    feasible = np.sort(reference.all_costs(problem)[reference.feasible(problem)])
    costs = [sample.cost for sample in found.solutions]
    assert len(set(costs)) == len(costs) > 2
    assert set(costs) <= set(feasible)
