"""Solves that release 516a43e left unfinished go on, although its methods have changed."""

import shutil
from pathlib import Path

import pytest

from qaa_framework.execution import ConsentError, UnfinishedError, read_record, resume
from tests import reference

STORED = Path(__file__).parent / "records/format-2"


def copied(name, folder):
    shutil.copytree(STORED / f"unfinished-{name}", folder)
    return read_record(folder)


@pytest.mark.parametrize("method", ["threshold", "resonance"])
def test_it_keeps_its_rounds_and_is_confirmed(method, folder):
    before = copied(method, folder)
    assert (before.solution.stopped, len(before.solution.rounds)) == ("interrupted", 4)
    after = resume(folder)
    found = after.solution
    assert found.rounds[:4] == before.solution.rounds
    assert found.rounds[4].threshold == before.solution.best.cost
    assert [each.counts for each in after.outcomes[:3]] == [each.counts for each in before.outcomes]
    assert len(after.jobs) == sum(each.shots > 0 for each in found.rounds)
    assert (found.method, found.rounds[-1].method) == (method, "threshold")
    assert found.best.cost == pytest.approx(reference.all_costs(found.problem).min())
    assert found.stopped == "converged"
    assert read_record(folder).solution.rounds == found.rounds


@pytest.mark.slow
def test_it_collects_the_job_that_waited_and_pays_for_none_twice(ionq_cloud, folder):
    before = copied("on-a-cloud", folder)
    assert [job.state for job in before.jobs] == ["done", "done", "waiting"]
    body = {"type": "ionq.circuit.v1", "input": {}, "backend": "qpu.forte-1", "shots": 1}
    for job in before.jobs:  # the service still has them
        ionq_cloud.accept(job.job_id, job.tag, 1, False, [{"011000": 1.0}], body)
    with pytest.raises(ConsentError):
        resume(folder)
    assert not ionq_cloud.seen("submit")
    ionq_cloud.held = {4}  # the second new job, so that the test ends there
    with pytest.raises(UnfinishedError):
        resume(folder, yes=True, timeout=0)
    after = read_record(folder)
    assert after.solution.rounds[:3] == before.solution.rounds
    assert (after.outcomes[2].counts[0], after.solution.best.cost) == ({"0110": 1}, -2)
    assert [job.job_id for job in after.jobs] == [job.id for job in ionq_cloud.jobs]
    assert (len(after.jobs), len(ionq_cloud.seen("submit"))) == (5, 2)
