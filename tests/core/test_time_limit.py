"""The time limit interrupts every long computation, and leaves nothing half made."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_framework._support import TimeLimitReached, _time_limit, check_time_limit, time_limit
from qaa_framework.parallel import map_tasks, workers
from qaa_framework.simulation import predict, sample


@pytest.fixture
def ticking(monkeypatch):
    """Make each look at the clock take a second, so that a limit ends at a chosen check."""
    monkeypatch.setattr(_time_limit, "time", SimpleNamespace(monotonic=itertools.count().__next__))


def chain(qubits, constraints=()):
    terms = {(i, i + 1): i % 5 - 2 for i in range(qubits - 1)} | {(0,): 3}
    return qaa.Problem("chain", qaa.Oracle(qubits, terms), bit_constraints=constraints)


def tightly_constrained():
    rng = np.random.default_rng(0)
    terms = {pair: int(rng.integers(1, 9)) for pair in itertools.combinations(range(40), 2)}
    few = qaa.Constraint({(i,): 1 + i % 2 for i in range(40)}, upper=2)
    return qaa.Problem("tight", qaa.Oracle(40, terms), bit_constraints=[few])


PROBLEMS = {
    "dense convolution": lambda: qaa.make_problem("linear", qubits=30),
    "sparse convolution": lambda: qaa.Problem(
        "powers", qaa.Oracle(12, {(i,): 5**i for i in range(12)})
    ),
    "elimination": lambda: chain(40),
    "enumeration": lambda: chain(12),
    "pruning": tightly_constrained,
}


def test_only_a_limit_that_has_passed_raises():
    with time_limit(None), time_limit(3600):
        check_time_limit()
    with time_limit(0), time_limit(3600), time_limit(None), pytest.raises(TimeLimitReached):
        check_time_limit()
    check_time_limit()
    assert not issubclass(TimeLimitReached, Exception)


def test_a_limit_reaches_tasks_and_no_other_thread():
    before = threading.active_count()
    with time_limit(0), workers(2), pytest.raises(TimeLimitReached):
        list(map_tasks(lambda _: check_time_limit(), range(4), threads=True))
    assert threading.active_count() == before
    with ThreadPoolExecutor(1) as other:
        other.submit(int).result()
        with time_limit(0):
            other.submit(check_time_limit).result()


@pytest.mark.parametrize("make", PROBLEMS.values(), ids=PROBLEMS)
def test_an_interrupted_count_or_draw_can_be_repeated(make, ticking):
    whole = make()
    plan = qaa.Plan("pi", "pi", 3, target=whole.optimum(), oracle="threshold")
    expected, problem = sample(whole, plan, 20, seed=1), make()
    for checks in itertools.count():
        try:
            with time_limit(2**checks):
                counts = sample(problem, plan, 20, seed=1)
            break
        except TimeLimitReached:
            continue
    assert checks > 0
    assert counts == expected
    assert np.array_equal(problem.spectrum().counts, whole.spectrum().counts)


@pytest.mark.parametrize("make", PROBLEMS.values(), ids=PROBLEMS)
def test_every_way_of_counting_checks_the_time(make):
    with time_limit(0), pytest.raises(TimeLimitReached):
        make().spectrum()


@pytest.mark.parametrize("engine", ["stepping", "series", "eigenphases"])
def test_every_engine_checks_the_time(engine):
    problem, plan = qaa.make_problem("linear", qubits=20), qaa.Plan("pi/103", "pi", 652, target=2)
    problem.spectrum()
    with time_limit(0), pytest.raises(TimeLimitReached):
        predict(problem, plan, engine=engine)
    assert predict(problem, plan, engine=engine).p_with_inverse == pytest.approx(0.764389, abs=2e-6)
