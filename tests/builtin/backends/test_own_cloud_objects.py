"""A user's own IonQ and IBM objects, through their real SDKs against the stand-ins."""

import pytest
from qiskit.primitives import BackendSamplerV2

import qaa_framework as qaa
from qaa_framework.execution import UnfinishedError, read_record
from tests import reference
from tests.builtin.backends.helpers import open_backend
from tests.builtin.backends.test_batches import run_and_check
from tests.network_guard import TOKEN

pytestmark = pytest.mark.filterwarnings("ignore:(?s).*optimization_level")

PROBLEM = qaa.load([[-3, 2, 0], [0, 1, -4], [0, 0, 2]])
PLAN = qaa.Plan(0.7, "pi", 1, target=-3)
EXPECTED = reference.probabilities(PROBLEM, PLAN)


def run(backend, **settings):
    return qaa.run(PROBLEM, plan=PLAN, backend=backend, **{"shots": 2000, "seed": 1, **settings})


def device_of(backend, **settings):
    return run(backend, dry_run=True, **settings).charges[0].device


@pytest.fixture
def ionq(ionq_cloud, monkeypatch, tmp_path):
    """A function that makes a backend. The stand-in's replies gain what IonQ's SDK depends on."""
    from qiskit_ionq import IonQProvider

    monkeypatch.chdir(tmp_path)  # the SDK would prefer an address in a .env file
    usual = ionq_cloud.status

    def status(request, job_id):
        body = ionq_cloud.job(job_id).body
        return usual(request, job_id) | {
            "metadata": body["metadata"],
            "stats": {"qubits": body["input"]["qubits"], "circuits": 1},
            "results": {"probabilities": {"url": f"/v0.4/jobs/{job_id}/results/probabilities"}},
        }

    ionq_cloud.status = status
    provider = IonQProvider(TOKEN, ionq_cloud.environment["IONQ_API_URL"])
    return lambda name="qpu.forte-1", **settings: provider.get_backend(name, **settings)


@pytest.mark.parametrize("kind", ["qis", "native", "sampler"])
def test_an_ionq_job_whose_reply_is_lost_is_sent_once_and_found(kind, ionq, ionq_cloud):
    backend = ionq(gateset="native" if kind == "native" else "qis")
    client = backend.client
    ionq_cloud.fail("submit", 504, times=3, accepted=True)
    result = run(BackendSamplerV2(backend=backend) if kind == "sampler" else backend, yes=True)
    assert (len(ionq_cloud.jobs), result.execution.job_ids) == (1, ("ionq-0",))
    reference.assert_sampled_from(result.counts, EXPECTED)
    assert ionq_cloud.jobs[0].mitigated
    assert "debiasing" in read_record(result.execution.record).result().execution.mitigation
    assert backend.client is client


def test_ionq_results_of_several_circuits_are_matched_by_name(ionq, ionq_cloud):
    ionq_cloud.out_of_order = True
    run_and_check(open_backend("qiskit", backend_object=ionq()))
    assert len(ionq_cloud.jobs) == 1


def test_an_ionq_job_that_is_not_found_is_not_sent_again_on_resuming(ionq, ionq_cloud):
    ionq_cloud.fail("submit", 504)
    with pytest.raises(UnfinishedError) as stopped:
        run(ionq(), yes=True, out="run")
    assert TOKEN not in str(stopped.value)
    with pytest.raises(UnfinishedError, match="--resend"):
        qaa.resume("run", yes=True, options={"backend_object": ionq()})
    assert len(ionq_cloud.seen("submit")) == 1


@pytest.mark.parametrize("state", ["unsent", "failed"])
def test_an_ionq_job_that_is_refused_or_fails_is_not_of_unknown_fate(state, ionq, ionq_cloud):
    ionq_cloud.failing = {0}
    if state == "unsent":
        ionq_cloud.fail("submit", 400)
    with pytest.raises(UnfinishedError) as stopped:
        run(ionq(), yes=True)
    assert [job.state for job in stopped.value.record.jobs] == [state]


def test_ionq_s_limit_on_shots_binds_its_processors_alone(ionq, ionq_cloud):
    run(ionq(), yes=True, shots=12_000)
    assert [job.shots for job in ionq_cloud.jobs] == [6000, 6000]
    assert run(ionq("simulator"), dry_run=True).charges[0].jobs == 1


def test_ionq_s_mitigation_is_read_as_its_sdk_sends_it(ionq):
    from qiskit_ionq import ErrorMitigation

    off = {"error_mitigation": {"symmetry_verification": False}}
    for options, expected in [
        ({"error_mitigation": ErrorMitigation.DEBIASING}, "debiasing"),
        ({"error_mitigation": ErrorMitigation.NO_DEBIASING}, "unknown"),
        ({"error_mitigation": ErrorMitigation.NO_DEBIASING, "job_settings": off}, None),
        ({"error_mitigation": False}, "debiasing in jobs of 500 shots or more (IonQ's default)"),
    ]:
        backend = ionq()
        backend.set_options(**options)
        assert device_of(backend).mitigation == expected
    assert device_of(ionq("simulator")).mitigation is None


@pytest.fixture
def ibm(ibm_cloud, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    usual = ibm_cloud.accept  # which takes one tag, where the user's own come after ours
    ibm_cloud.accept = lambda job_id, tag, *rest: usual(job_id, tag, *rest[-4:])
    service = pytest.importorskip("qiskit_ibm_runtime").QiskitRuntimeService()
    return service.backend(ibm_cloud.device)


@pytest.mark.slow
@pytest.mark.parametrize("twirled", [False, True])
def test_an_ibm_job_whose_reply_is_lost_is_sent_once_and_found(twirled, ibm, ibm_cloud):
    from qiskit_ibm_runtime import Sampler

    options = {"twirling": {"enable_gates": True}, "environment": {"job_tags": ["mine"]}}
    given = Sampler(ibm, options) if twirled else ibm
    session = ibm.service._active_api_client._session
    adapters = dict(session.adapters)
    with pytest.raises(qaa.ConsentError):
        run(given)
    ibm_cloud.fail("submit", 504, times=2, accepted=True)
    result = run(given, yes=True)
    assert (len(ibm_cloud.jobs), result.execution.job_ids) == (1, ("ibm-0",))
    reference.assert_sampled_from(result.counts, EXPECTED)
    assert result.execution.mitigation == ("gate twirling" if twirled else None)
    assert session.adapters == adapters
    if twirled:
        assert ibm_cloud.jobs[0].body["tags"][1:] == given.options.environment.job_tags == ["mine"]
    assert run(given, dry_run=True, shots=15_000_000).charges[0].jobs == 2
