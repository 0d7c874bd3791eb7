"""The physical figures against `qdk` called directly, and each way in which that can mislead."""

import os
import subprocess
import sys

import pytest

import qaa_framework as qaa
from qaa_framework._resources import MACHINES, _physical
from qaa_framework._resources._physical import open_estimator
from qaa_framework.circuits import IterationCounts

pytest.importorskip("qdk")

FAST = MACHINES["superconducting"]
SLOW = MACHINES["trapped-ion"]
TOFFOLIS = IterationCounts(200, 1000, 0, 0, 0, 0)
ROTATIONS = IterationCounts(200, 0, 1000, 0, 10, 0)
YEAR = 31_557_600


@pytest.fixture(scope="module")
def estimator():
    with open_estimator() as opened:
        yield opened


@pytest.fixture(scope="module")
def directly(tmp_path_factory):
    """The fastest layout for the whole search in one call, as qubits, distance and seconds."""
    from qdk import qre
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication
    from qdk.qre.models import GateBased, RoundBasedFactory, SurfaceCode

    folder = tmp_path_factory.mktemp("factories")

    def ask(iteration, iterations, machine):
        names = ("cczCount", "rotationCount", "tCount", "rotationDepth", "measurementCount")
        counts = {name: iterations * n for name, n in zip(names, iteration[1:], strict=True)}
        code = SurfaceCode.q(distance=list(range(3, 52, 2)))
        table = qre.estimate(
            QSharpApplication(LogicalCounts({"numQubits": iteration.qubits, **counts})),
            GateBased(
                error_rate=machine.error_rate,
                gate_time=machine.gate_time,
                measurement_time=machine.measurement_time,
            ),
            code * RoundBasedFactory.q(code_query=code, use_cache=False, cache_dir=folder),
            qre.PSSPC.q(num_ts_per_rotation=list(range(5, 61))) * qre.LatticeSurgery.q(),
            max_error=0.01,
        )
        best = min(table, key=lambda layout: layout.runtime)
        surgery = best.source[qre.instruction_ids.LATTICE_SURGERY].instruction
        return best.qubits, surgery.get_property(qre.property_keys.DISTANCE), best.runtime / 1e9

    return ask


@pytest.mark.slow
def test_an_estimate_agrees_with_qdk_called_directly(directly):
    found = qaa.estimate(qaa.make_problem("qubo", qubits=32), check=False)
    for search in found.estimates:
        assert [each.machine for each in search.physical] == list(MACHINES)
        for each in search.physical:
            expected = directly(search.iteration, search.iterations, MACHINES[each.machine])
            assert each[1:] == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
def test_a_search_that_is_estimated_from_a_part_agrees_too(estimator, directly):
    iteration = IterationCounts(200, 900, 40, 3, 7, 900)
    found = estimator.fastest(iteration, 2 * 10**11, FAST)
    assert 300 * YEAR < found.seconds < 584 * YEAR  # past our own bound, and within that of qdk
    assert found[1:] == pytest.approx(directly(iteration, 2 * 10**11, FAST), rel=1e-12)


def test_long_searches_get_the_distances_and_the_error_budget_that_they_need(estimator):
    # By default qdk stops at distance 25, and accepts an error of 1.
    found = estimator.fastest(TOFFOLIS, 10**9, FAST)
    assert found[1:] == (2_791_081, 31, 32_550_000)


def test_rotations_are_paid_for_and_may_take_more_than_20_t_gates(estimator):
    found = estimator.fastest(ROTATIONS, 10**9, FAST)
    assert found[1:] == (49_833_681, 31, 14_105_000)


@pytest.mark.parametrize("iterations", [10**13, pytest.param(10**40, marks=pytest.mark.slow)])
def test_a_time_past_584_years_does_not_wrap(estimator, iterations):
    found = estimator.fastest(TOFFOLIS, iterations, FAST)
    # A Toffoli gate takes 3 logical steps, each of one round of 350 ns for each unit of distance.
    assert found.seconds == pytest.approx(1000 * iterations * 3 * found.code_distance * 350e-9)
    assert found.seconds > 584 * YEAR
    # The distance keeps the whole search's error in the budget, and not only that of a part.
    error = 0.03 * 0.1 ** ((found.code_distance + 1) / 2)
    assert 1e-5 < 441 * 3000 * iterations * error < 0.01


@pytest.mark.slow
def test_qdk_itself_wraps_at_an_ion_traps_speed(estimator, directly):
    found = estimator.fastest(TOFFOLIS, 10**10, SLOW)
    assert found.seconds == pytest.approx(10**13 * 3 * found.code_distance * 600e-6)
    assert directly(TOFFOLIS, 10**10, SLOW)[2] < 585 * YEAR < found.seconds


@pytest.mark.slow
def test_no_layout_gives_a_warning_and_prints_nothing(capsys):
    problem = qaa.make_problem("linear", weights=[1] * 1000)
    found = qaa.estimate(problem, machine=FAST.name, check=False)
    assert [each.physical for each in found.estimates] == [(), ()]
    assert "Threshold search has no superconducting estimate at 1000" in found.warnings[0]
    assert capsys.readouterr().out == ""


def test_qdk_is_not_asked_for_more_t_gates_than_three_rounds_can_distil(estimator, monkeypatch):
    monkeypatch.setattr(estimator, "_layouts", lambda *_: pytest.fail("this takes minutes"))
    assert estimator.fastest(ROTATIONS, 2**402, FAST) is None


@pytest.mark.slow
def test_that_shortcut_is_where_qdk_finds_its_last_layout(estimator, monkeypatch):
    # Three rounds take an error of 1e-3 to 1.2e-61, so 8.5e58 T gates have an error of 1%.
    assert estimator.fastest(TOFFOLIS, 10**54, FAST)
    assert not _physical._can_be_distilled(4000 * 3 * 10**55, FAST)
    monkeypatch.setattr(_physical, "_can_be_distilled", lambda *_: True)
    assert estimator.fastest(TOFFOLIS, 3 * 10**55, FAST) is None


@pytest.mark.slow
def test_times_that_overflow_a_double_give_no_ratio_and_no_crossover():
    def family(size):
        return qaa.make_problem("linear", weights=[1] * size)

    found = qaa.estimate(
        family(2200),
        machine=FAST.name,
        error_rate=1e-100,
        check=False,
        family=family,
        sizes=[8, 1030],
    )
    assert [each.physical for each in found.estimates] == [(), ()]
    assert "2^1024 strings" in found.warnings[0]
    assert "more than 1e+290 years" in str(found)
    document = found.to_dict()
    assert document["exhaustive"]["seconds"] is None
    assert [each["variables"] for each in document["crossovers"]] == [None, None]


@pytest.mark.slow
def test_error_rate_and_speed_can_be_changed():
    def physical(**changes):
        problem = qaa.make_problem("qubo", qubits=20)
        found = qaa.estimate(problem, machine=FAST.name, check=False, **changes)
        return found.estimates[0].physical[0]

    usual = physical()
    assert physical(gate_time=500, measurement_time=1000).seconds == pytest.approx(
        10 * usual.seconds
    )
    assert physical(error_rate=1e-4).code_distance < usual.code_distance
    # Left to itself, qdk does not finish designing a factory at this rate.
    assert physical(error_rate=2.5e-3).code_distance > usual.code_distance
    with pytest.raises(qaa.InputError, match="one iteration could take"):
        physical(gate_time=10**16)


@pytest.mark.slow
def test_a_fresh_process_has_no_telemetry_and_leaves_no_cache_at_home(tmp_path):
    script = (
        "import qaa_framework as qaa\n"
        "found = qaa.estimate(qaa.make_problem('qubo'), machine='trapped-ion', check=False)\n"
        "from qdk import telemetry\n"
        "print(len(found.estimates[0].physical), telemetry.TELEMETRY_ENABLED)"
    )
    # Were telemetry on after all, it would go to loopback.
    changes = {
        "HOME": str(tmp_path),
        "QDK_PYTHON_TELEMETRY": "1",
        "QSHARP_PYTHON_AI_URL": "http://127.0.0.1:9",
    }
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | changes)
    assert printed.split() == [b"1", b"False"]
    assert list(tmp_path.rglob("re3")) == []


def test_telemetry_is_off_though_the_user_imported_qdk_with_it_on(estimator, monkeypatch):
    from qdk import telemetry

    # The thread that would send the queue was never started.
    monkeypatch.setattr(telemetry, "TELEMETRY_ENABLED", True)
    with open_estimator():
        assert estimator.fastest(TOFFOLIS, 1, FAST)
    assert telemetry.telemetry_queue.empty()
    assert telemetry.TELEMETRY_ENABLED
