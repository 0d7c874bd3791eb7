"""A user's own Qiskit backend or sampler as ``backend=``, and a noise model for `aer`."""

import json

import pytest
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qaa_framework as qaa
from qaa_framework.execution import UnfinishedError, read_record
from tests import reference

PROBLEM = qaa.load([[-3, 2, 0], [0, 1, -4], [0, 0, 2]])
PLAN = qaa.Plan(0.7, "pi", 1, target=-3)
EXPECTED = reference.probabilities(PROBLEM, PLAN)
NOISELESS = {
    "aer": lambda: AerSimulator(seed_simulator=1),
    "basic": BasicSimulator,
    "chip": lambda: GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], noise_info=False),
    "statevector sampler": lambda: StatevectorSampler(seed=1),
    "aer sampler": lambda: SamplerV2(seed=1),
    "backend sampler": lambda: BackendSamplerV2(backend=AerSimulator(seed_simulator=1)),
}


def run(backend, **settings):
    return qaa.run(PROBLEM, plan=PLAN, backend=backend, **{"shots": 2000, "seed": 1, **settings})


def depolarising(gate="cx", qubits=None):
    model, error = NoiseModel(), depolarizing_error(1, 2)
    if qubits is None:
        model.add_all_qubit_quantum_error(error, gate)
    for pair in qubits or ():
        model.add_quantum_error(error, gate, pair)
    return model


@pytest.mark.parametrize("name", NOISELESS)
def test_a_local_object_agrees_with_a_state_vector_and_follows_our_seed(name):
    given = NOISELESS[name]()
    result = run(given)
    reference.assert_sampled_from(result.counts, EXPECTED)
    assert (result.execution.kind, result.execution.record) == ("ideal", None)
    assert run(given).counts == result.counts != run(given, seed=2).counts


@pytest.mark.parametrize(
    "settings",
    [
        {"backend": AerSimulator(noise_model=depolarising())},
        {"backend": AerSimulator(noise_model=depolarising("cz"))},
        {"backend": AerSimulator(noise_model=depolarising("cx", [[3, 4], [5, 4]]))},
        {"backend": SamplerV2(options={"backend_options": {"noise_model": depolarising("cz")}})},
        {"backend": "aer", "options": {"noise_model": depolarising("ecr")}},
    ],
)
def test_the_circuit_meets_the_noise_whichever_gates_and_qubits_have_it(settings):
    result = run(**settings)
    reference.assert_sampled_from(result.counts, dict.fromkeys(EXPECTED, 1 / 8))
    assert result.execution.kind == "emulator"
    assert any("no error for these gates" in text for text in result.warnings)


def test_readout_errors_alone_apply_and_nothing_is_confirmed_under_unread_noise():
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0, 1], [0, 1]]))
    assert run("aer", options={"noise_model": model}).counts == {"111": 2000}
    found = qaa.solve(PROBLEM, backend=AerSimulator(noise_model=model), seed=1)
    assert (found.stopped, "states no error rates" in found.rule) == ("unconfirmed", True)


TRUNCATED = {"method": "matrix_product_state", "matrix_product_state_max_bond_dimension": 1}


@pytest.mark.parametrize(
    "given",
    [
        AerSimulator(**TRUNCATED),
        AerSimulator(method="matrix_product_state", matrix_product_state_truncation_threshold=0.3),
        SamplerV2(options={"backend_options": TRUNCATED}),
        BackendSamplerV2(backend=AerSimulator(), options={"run_options": TRUNCATED}),
    ],
)
def test_a_simulation_that_truncates_the_state_says_so_and_confirms_nothing(given):
    assert any("approximate" in text for text in run(given, shots=10).warnings)
    bill = qaa.solve(PROBLEM, backend=given, dry_run=True)
    assert any("not confirmed" in text for text in bill.warnings)


def test_a_matrix_product_state_that_is_kept_whole_confirms():
    bill = qaa.solve(PROBLEM, backend=AerSimulator(method="matrix_product_state"), dry_run=True)
    assert not bill.warnings


@pytest.mark.slow
def test_a_fake_and_its_sampler_are_local_and_noisy():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    fake = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakePerth()
    for given in (fake, runtime.Sampler(fake), AerSimulator.from_backend(fake)):
        result = run(given)
        assert result.execution.kind == "emulator"
        assert result.measured.p_target == pytest.approx(result.prediction.p_noisy, abs=0.06)


def test_a_chip_s_rates_are_not_trusted_under_another_noise_model():
    chip = GenericBackendV2(5, coupling_map=[[i, i + 1] for i in range(4)], seed=1)
    heavy = NoiseModel()
    heavy.add_all_qubit_quantum_error(depolarizing_error(0.3, 2), "cx")
    assert run(AerSimulator.from_backend(chip)).prediction.p_noisy is not None
    result = run(AerSimulator.from_backend(chip, noise_model=heavy))
    assert result.prediction.p_noisy is None
    assert any("rates are not read" in each for each in result.warnings)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_sampler_s_own_noise_model_confirms_nothing():
    runtime = pytest.importorskip("qiskit_ibm_runtime.server_side")
    stuck = NoiseModel()
    stuck.add_all_qubit_readout_error(ReadoutError([[1, 0], [1, 0]]))
    chip = GenericBackendV2(5, seed=1)
    for sampler in (
        BackendSamplerV2(backend=chip, options={"run_options": {"noise_model": stuck}}),
        runtime.Sampler(chip, options={"simulator": {"noise_model": stuck}}),
        runtime.Sampler(AerSimulator(), options={"simulator": {"noise_model": stuck}}),
    ):
        result = run(sampler)
        assert len(result.execution.counts) == 1
        assert (result.execution.kind, result.prediction.p_noisy) == ("emulator", None)
        assert any("no answer is confirmed" in each for each in result.warnings)


class VendorJob(JobV1):
    def submit(self):
        raise NotImplementedError

    def status(self):
        return self.backend().state

    def result(self):
        return self.metadata["result"]


class Vendor(BackendV2):
    """A provider's backend, as far as anyone could tell from outside."""

    target, max_circuits, state = GenericBackendV2(4, noise_info=False).target, 2, JobStatus.DONE

    def __init__(self, name="qpu"):
        super().__init__(name=name)
        self.jobs = []

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, circuits, shots):
        result = AerSimulator().run(circuits, shots=shots, seed_simulator=len(self.jobs)).result()
        self.jobs.append(VendorJob(self, str(len(self.jobs)), result=result))
        return self.jobs[-1]

    def retrieve_job(self, job_id):
        return self.jobs[int(job_id)]


class Forwarding(AerSimulator):
    def run(self, *arguments, **options):
        pytest.fail("It ran without consent.")


def test_what_is_not_known_to_be_local_needs_consent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vendor = Vendor()
    for given in (vendor, BackendSamplerV2(backend=vendor), Forwarding()):
        with pytest.raises(qaa.ConsentError):
            run(given)
    with pytest.raises(qaa.InputError, match="unknown"):
        run(vendor, yes=True, max_usd=10**6)
    assert (vendor.jobs, list(tmp_path.iterdir())) == ([], [])
    result = run(vendor, yes=True)
    reference.assert_sampled_from(result.counts, EXPECTED)
    assert (result.execution.kind, result.execution.job_ids) == ("hardware", ("0",))
    assert read_record(result.execution.record).result().counts == result.counts


def test_a_waiting_job_is_resumed_with_the_object_and_not_sent_again(tmp_path):
    vendor, folder = Vendor(), tmp_path / "run"
    vendor.state = JobStatus.QUEUED
    with pytest.raises(UnfinishedError):
        run(vendor, yes=True, out=folder, timeout=0)
    vendor.state = JobStatus.DONE
    with pytest.raises(qaa.QaaError, match="backend_object"):
        qaa.resume(folder)
    counts = qaa.resume(folder, options={"backend_object": vendor}).result().counts
    reference.assert_sampled_from(counts, EXPECTED)
    assert len(vendor.jobs) == 1


@pytest.mark.parametrize("work", ["solve", pytest.param("tuned run", marks=pytest.mark.slow)])
def test_work_that_stopped_between_rounds_goes_on_only_on_its_device(work, tmp_path):
    vendor, folder = Vendor(), tmp_path / "run"
    settings = {"backend": vendor, "yes": True, "out": folder, "shots": 1, "seed": 1}
    if work == "solve":
        qaa.solve(PROBLEM, method="ramp", options={"rounds": 2}, check=False, **settings)
    else:
        qaa.run(PROBLEM, strategy="qaoa", options={"circuits": 12, "layers": 1}, **settings)
    lines = (folder / "record.jsonl").read_text().splitlines(keepends=True)
    second_round = [i for i, line in enumerate(lines) if json.loads(line)["event"] == "sweeps"][1]
    (folder / "record.jsonl").write_text("".join(lines[:second_round]))
    with pytest.raises(qaa.InputError, match=r"began on qpu \(hardware\)"):
        qaa.resume(folder, options={"backend_object": AerSimulator()})
    assert qaa.resume(folder, yes=True, options={"backend_object": vendor}).is_complete


def test_a_sampler_that_fails_says_why(tmp_path):
    with pytest.raises(UnfinishedError, match="unexpected keyword argument 'memory'"):
        run(BackendSamplerV2(backend=Vendor()), yes=True, out=tmp_path / "run")


def test_a_failed_job_is_reported_and_a_vendors_simulator_confirms_nothing(tmp_path):
    vendor = Vendor("noisy_simulator")
    problem, settings = qaa.make_problem("qubo", qubits=4), {"yes": True, "shots": 1, "seed": 1}
    found = qaa.solve(problem, backend=vendor, out=tmp_path / "a", **settings)
    assert "states no error rates" in found.rule
    vendor.state = JobStatus.ERROR
    with pytest.raises(UnfinishedError, match="ended as ERROR"):
        run(vendor, yes=True, out=tmp_path / "b")


@pytest.mark.slow
def test_an_ibm_backend_goes_through_its_sampler(ibm_cloud, tmp_path):
    service = pytest.importorskip("qiskit_ibm_runtime").QiskitRuntimeService
    backend = service().backend(ibm_cloud.device)
    with pytest.raises(qaa.ConsentError):
        run(backend)
    reference.assert_sampled_from(run(backend, yes=True, out=tmp_path / "r").counts, EXPECTED)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"backend": AerSimulator}, "the class AerSimulator"),
        ({"backend": 3}, "this int"),
        ({"backend": "qiskit"}, "none was given"),
        ({"backend": AerSimulator(), "device": "statevector"}, "no device"),
        ({"backend": AerSimulator(), "mitigation": True}, "no mitigation"),
        ({"backend": "aer", "options": {"noise_model": "model.json"}}, "NoiseModel"),
    ],
)
def test_what_cannot_be_honoured_is_refused(settings, cause):
    with pytest.raises(qaa.InputError, match=cause):
        run(**settings)
