"""What is particular to the Amazon Braket backend."""

import pytest

from qaa_framework import ExecutionError, InputError
from qaa_framework.backends import (
    JobFailedError,
    ServiceBusyError,
    SubmitRejectedError,
    TransientError,
)
from tests.builtin.backends.helpers import connect, expected, job_for, lopsided, measure, send
from tests.clouds.braket import FORTE
from tests.reference import assert_sampled_from


@pytest.mark.parametrize("device", ["Emerald", "sv1"])
def test_other_devices_give_single_shots_and_no_debiasing(braket_cloud, device):
    backend = connect(braket_cloud, device, mitigation=True)
    (counts,) = measure(backend, lopsided(), [[2.0]], shots=9999)
    assert sum(counts.values()) == 9999
    assert_sampled_from(counts, expected(lopsided(), [2.0]))
    assert backend.device.mitigation is None
    assert "Mitigation was not applied" in backend.device.warnings[0]
    braket_cloud.fail("submit", 500)  # in another region too, it is sent only once
    with pytest.raises(ExecutionError):
        send(backend)
    assert len(braket_cloud.seen("submit")) == 2


def test_shots_and_prices_come_from_the_device(braket_cloud):
    braket_cloud.shots[FORTE] = (200, 4000)
    plain, debiased = connect(braket_cloud, FORTE), connect(braket_cloud, mitigation=True)
    assert plain.split(100, 10_000) == (1, 3334)
    for backend, shots, least in [
        (plain, 199, 200),
        (debiased, 2499, 2500),
        (debiased, 4001, 5000),
    ]:
        with pytest.raises(InputError, match=f"--shots {least} or more"):
            backend.split(1, shots)
    with pytest.raises(InputError, match="takes 2,000"):
        plain.check_size(5, 2001)
    circuit = job_for(plain).circuit
    assert connect(braket_cloud, "emerald").quote(circuit, 2, 1000).usd == pytest.approx(4.6)
    by_the_minute = connect(braket_cloud, "sv1").quote(circuit, 2, 1000)
    assert (by_the_minute.usd, "$0.075 a minute" in by_the_minute.basis) == (None, True)


def test_a_bucket_is_created_only_after_saying_so(braket_cloud):
    named = connect(braket_cloud, s3_uri="s3://amazon-braket-mine/runs/")
    assert measure(named) == [{"100": 1000}]
    assert braket_cloud.jobs[0].body["outputS3Bucket"] == "amazon-braket-mine"
    assert not named.device.warnings
    backend = connect(braket_cloud)
    assert "creates" in backend.device.warnings[0]
    assert braket_cloud.buckets == []
    braket_cloud.fail("other", 500)
    with pytest.raises(SubmitRejectedError):
        send(backend)
    send(backend)
    assert braket_cloud.buckets == ["amazon-braket-us-east-1-111122223333"]
    with pytest.raises(InputError, match="s3://bucket/folder"):
        connect(braket_cloud, s3_uri="mine/runs")


def test_a_tag_has_the_same_client_token_in_any_process(braket_cloud):
    for tag in ("one", "one", "two"):
        send(connect(braket_cloud), tag=tag)
    first, again, other = (job.body["clientToken"] for job in braket_cloud.jobs)
    assert first == again != other


def test_rounding_loses_no_shot(braket_cloud):
    thirds = dict.fromkeys(("100", "010", "001"), 1 / 3)
    braket_cloud.edit_result = lambda result: result | {"measurementProbabilities": thirds}
    assert sorted(measure(connect(braket_cloud), shots=100)[0].values()) == [33, 33, 34]


@pytest.mark.parametrize(
    "change",
    [
        {"measurementProbabilities": {"100": 0.5, "10": 0.5}},
        {"measurements": [[1, 0, 0], [1, 0]]},
        {"measurementProbabilities": {"10": 1.0}, "measuredQubits": [0, 2]},
        {"measurementProbabilities": {}},
    ],
)
def test_bits_that_do_not_match_the_qubits_are_not_guessed_at(braket_cloud, change):
    """amazon-braket/amazon-braket-sdk-python#481."""
    braket_cloud.edit_result = lambda result: result | change
    with pytest.raises(ExecutionError, match=r"s3://.*/results\.json") as raised:
        measure(connect(braket_cloud))
    assert not isinstance(raised.value, JobFailedError | TransientError)


def test_a_device_that_has_since_retired_takes_no_work_but_gives_up_its_results(braket_cloud):
    receipt = send(connect(braket_cloud))
    braket_cloud.device_status = "OFFLINE"
    assert "offline" in connect(braket_cloud).device.warnings[0]
    braket_cloud.device_status = "RETIRED"
    backend = connect(braket_cloud)
    assert backend.fetch(receipt) == [{"100": 1000}]
    with pytest.raises(InputError, match=r"retired.*forte-enterprise-1"):
        backend.quote(job_for(backend).circuit, 1, 1000)
    with pytest.raises(SubmitRejectedError, match="retired"):
        send(backend)


def test_a_dry_run_prices_the_papers_sweep_with_no_account(braket_cloud, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    backend = connect(braket_cloud, dry_run=True)
    assert backend.split(100, 10_000) == (1, 5000)
    assert 200 * backend.quote(job_for(backend).circuit, 1, 5000).usd == pytest.approx(80_060)


@pytest.mark.parametrize("variable", [None, "AMZN_BRAKET_OUT_S3_BUCKET"])
def test_a_bucket_that_braket_cannot_write_to_is_refused_unpaid(
    braket_cloud, monkeypatch, variable
):
    options = {} if variable else {"s3_uri": "s3://mine/runs"}
    if variable:
        monkeypatch.setenv(variable, "mine")
    backend = connect(braket_cloud, **options)
    with pytest.raises(InputError, match=r"amazon-braket-\*"):
        backend.quote(job_for(backend).circuit, 1, 1000)
    with pytest.raises(SubmitRejectedError, match="any_bucket"):
        send(backend)
    assert not braket_cloud.jobs
    braket_cloud.writable = {"mine"}
    receipt = send(connect(braket_cloud, any_bucket=True, **options))
    assert backend.fetch(receipt) == [{"100": 1000}]


@pytest.mark.parametrize(
    ("successful", "lost", "kept"), [(900, 0, 900), (900, 0.1, 900), (0, 0, 1000)]
)
def test_no_more_shots_are_counted_than_succeeded(braket_cloud, successful, lost, kept):
    braket_cloud.successful_shots, braket_cloud.lost = successful, lost
    assert measure(connect(braket_cloud)) == [{"100": kept}]


def test_a_simulator_that_is_full_is_tried_again(braket_cloud):
    for device, kind in (("sv1", ServiceBusyError), ("forte-1", SubmitRejectedError)):
        braket_cloud.fail("submit", 402)
        with pytest.raises(SubmitRejectedError) as raised:
            send(connect(braket_cloud, device))
        assert type(raised.value) is kind


def test_only_ionqs_devices_have_a_calibration_since_others_choose_their_qubits(braket_cloud):
    forte = connect(braket_cloud)
    circuit = job_for(forte).circuit
    assert forte.calibration(circuit).readout == ((0.0088, 0.0088),) * 3
    assert connect(braket_cloud, "emerald").calibration(circuit) is None


def test_short_names_are_the_sdks_own_arns():
    devices = pytest.importorskip("braket.devices").Devices
    from qaa_builtin.backends.braket._devices import STORED_SPECS

    makers = (devices.Amazon, devices.AQT, devices.IonQ, devices.IQM, devices.Rigetti)
    assert {each.arn for each in STORED_SPECS.values()} <= {
        arn for maker in makers for arn in maker
    }
