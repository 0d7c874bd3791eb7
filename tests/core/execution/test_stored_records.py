"""Records that earlier releases wrote must go on meaning the same."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from qaa_framework._jobs.records._file import RECORD_FORMAT
from qaa_framework.execution import read_record, resume
from tests import reference
from tests.core.execution.fake_cloud import states
from tests.core.start_states.cases import amplified, by_string, start_vector

STORED = Path(__file__).parent / "records"


def test_every_version_is_stored():
    versions = {path.name for path in STORED.glob("format-*")}
    assert versions == {f"format-{number + 1}" for number in range(RECORD_FORMAT)}


def test_a_run_whose_raw_counts_need_decoding():
    result = read_record(STORED / "format-1/run").result()
    assert (result.plan.ps.text, result.execution.job_ids) == ("2pi/7", ("ionq-0",))
    assert (result.counts["0001"], result.counts["0101"], result.best.cost) == (96, 85, -1)
    expected = reference.probabilities(result.problem, result.plan)
    reference.assert_sampled_from(result.counts, expected)
    assert result.prediction.p_target == pytest.approx(expected["0001"])


def test_an_experiment_is_scored_and_drawn_again(qaa_cli, tmp_path):
    ran = qaa_cli("show", STORED / "format-1/experiment", "--json", "--plot", "sweep.svg")
    assert json.loads(ran.stdout)["f_exp"] == pytest.approx(0.8816184)
    assert "<svg" in (tmp_path / "sweep.svg").read_text()


def test_a_tuning_run_with_a_torn_last_line_is_finished(service, climber, folder):
    shutil.copytree(STORED / "format-1/tuning", folder)
    assert states(read_record(folder)) == ["done", "done", "waiting", "unknown"]
    service.jobs = dict.fromkeys(("job-0", "job-1", "job-2"), SimpleNamespace(tag=""))
    service.failed = {"job-2"}
    record = resume(folder, yes=True, retry_failed=True)
    assert record.result().execution.shots == 100
    assert record.trials[0].job_ids == ("job-0", "job-1")
    assert service.calls.count("submit") == 5


def test_a_solve_under_a_constraint():
    record = read_record(STORED / "format-2/solve")
    found = record.solution
    assert (found.best.bits, found.best.cost, found.stopped) == ("0100", 884, "converged")
    assert (found.total.oracle_calls, found.found_at.two_qubit_gates) == (37, 899)
    assert not found.problem.feasible(["1111"])[0]
    assert {outcome.plans[0].oracle for outcome in record.outcomes} == {"threshold"}


def test_a_run_with_the_symmetric_oracle():
    result = read_record(STORED / "format-2/symmetric").result()
    assert (result.plan.oracle, result.counts["011"]) == ("symmetric", 289)
    expected = reference.probabilities(result.problem, result.plan)
    reference.assert_sampled_from(result.counts, expected)


def test_a_solve_in_stages_with_its_check():
    found = read_record(STORED / "format-3/stages").solution
    assert [*dict.fromkeys(each.method for each in found.rounds)] == ["ramp", "threshold"]
    optimum = reference.all_costs(found.problem)[reference.feasible(found.problem)].max()
    assert (found.best.cost, found.check.cost, found.stopped) == (optimum, optimum, "converged")


def test_a_run_from_a_ramp():
    result = read_record(STORED / "format-3/from-a-ramp").result()
    start = start_vector(result.problem, "ramp", result.plan)
    expected = by_string(result.problem, amplified(result.problem, result.plan, start))
    reference.assert_sampled_from(result.counts, expected)


def test_a_solve_from_a_circuit_resumes_without_its_file(folder):
    shutil.copytree(STORED / "format-3/unfinished-amplified", folder)
    before, record = read_record(folder).solution, resume(folder)
    assert (before.stopped, record.solution.rounds[:3]) == ("interrupted", before.rounds)
    assert record.solution.best.cost == reference.all_costs(before.problem).min()
    expected = abs(start_vector(before.problem, "circuit", None)) ** 2
    assert record.outcomes[-1].plans[0].start.distribution() == pytest.approx(expected)


def test_a_solve_in_batches_with_its_control():
    record = read_record(STORED / "format-4/neighbourhoods")
    found, costs = record.solution, reference.all_costs(record.solution.problem)
    assert [each.cost for each in found.solutions] == [
        costs[int(s.bits, 2)] for s in found.solutions
    ]
    assert (len(found.solutions), found.control.runs, found.qubits) == (3, 10, 3)
    assert found.execution.shots == found.total.shots == sum(found.execution.counts.values())
    for outcome in record.outcomes:
        for part, plan, counts in zip(outcome.problems, outcome.plans, outcome.counts, strict=True):
            reference.assert_sampled_from(counts, reference.probabilities(part, plan))


@pytest.mark.slow
def test_a_solve_in_batches_resumes(folder):
    shutil.copytree(STORED / "format-4/unfinished-batches", folder)
    before, after = read_record(folder).solution, resume(folder).solution
    assert (before.stopped, after.rounds[: len(before.rounds)]) == ("interrupted", before.rounds)
    assert sum(bool(each.shots) for each in after.rounds) == 4


@pytest.mark.slow
def test_showing_imports_no_sdk_and_no_simulator():
    script = (
        "import sys; from qaa_framework.cli import main\n"
        "main(['show', sys.argv[1]], standalone_mode=False)\n"
        "assert not {'qiskit', 'qiskit_ionq', 'numba'} & set(sys.modules)"
    )
    line = [sys.executable, "-c", script, str(STORED / "format-1/run")]
    assert b"qpu.forte-1" in subprocess.run(line, capture_output=True, check=True).stdout
