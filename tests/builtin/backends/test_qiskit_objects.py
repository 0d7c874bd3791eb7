"""A user's own Qiskit backend or sampler as ``backend=``, and a noise model for `aer`."""

import json
import math

import pytest
from qiskit.circuit.library import RZGate
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import PassManager, Target, TransformationPass
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qaa_framework as qaa
from qaa_builtin.backends.qiskit_objects._backends import open_backend
from qaa_builtin.backends.qiskit_objects._remote import RemoteObject
from qaa_framework.backends import Settings
from qaa_framework.circuits import compile_plans
from qaa_framework.execution import UnfinishedError, read_record
from qaa_framework.parallel import workers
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


def test_a_gate_stays_on_the_pairs_where_it_has_errors():
    model = depolarising("cx", [[0, 1]])
    for pair in ([1, 2], [2, 3]):
        model.add_quantum_error(depolarizing_error(1, 2), "cz", pair)
    backend = open_backend(Settings(), AerSimulator(noise_model=model))
    circuit = compile_plans(PROBLEM, [PLAN], backend).circuit
    used = {(step.name, *map(circuit.qubits.index, step.qubits)) for step in circuit.data}
    assert {each for each in used if len(each) == 3} == {("cz", 1, 2), ("cz", 2, 3)}


def test_an_error_on_one_pair_acts_on_that_pair_alone():
    model = depolarising("cx", [[0, 1], [1, 0]])
    backend = open_backend(Settings(), AerSimulator(noise_model=model)).suited_to(PROBLEM)
    program = compile_plans(PROBLEM, [PLAN], backend)
    assert (program.qubits, program.physical_qubits) == (3, None)
    result = run(AerSimulator(noise_model=model))
    assert any("join too few qubits" in text for text in result.warnings)
    with pytest.raises(AssertionError):
        reference.assert_sampled_from(result.counts, EXPECTED)
    elsewhere = run(AerSimulator(noise_model=depolarising("cx", [[7, 8]])))
    reference.assert_sampled_from(elsewhere.counts, EXPECTED)


@pytest.mark.parametrize("basis", [None, ["swap"], ["h", "cz"]])
def test_an_error_on_a_gate_that_cannot_entangle_is_said_to_miss_the_circuit(basis):
    model = NoiseModel(basis)
    model.add_all_qubit_quantum_error(depolarizing_error(1, 2), "swap")
    result = run(AerSimulator(noise_model=model))
    reference.assert_sampled_from(result.counts, EXPECTED)
    assert any("no error for these gates of the circuit: cx" in text for text in result.warnings)


@pytest.mark.parametrize("has_run", [False, True])
@pytest.mark.parametrize("kind", ["generic", pytest.param("fake", marks=pytest.mark.slow)])
def test_a_noise_model_that_is_set_on_a_fake_device_is_run_and_not_predicted(kind, has_run):
    if kind == "fake":
        chip = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeManilaV2()
    else:
        chip = GenericBackendV2(3, seed=1)
    for _ in range(2 * has_run):  # the first run leaves the device's own model in its options
        assert run(chip, shots=10).prediction.p_noisy is not None
    chip.set_options(noise_model=depolarising())
    result = run(chip)
    reference.assert_sampled_from(result.counts, dict.fromkeys(EXPECTED, 1 / 8))
    assert result.prediction.p_noisy is None


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (lambda: "aer", 3),
        (lambda: "ionq", 3),
        (AerSimulator, 3),
        (SamplerV2, 3),
        (lambda: BackendSamplerV2(backend=AerSimulator()), 3),
        (lambda: AerSimulator(max_parallel_threads=2), 2),
    ],
)
def test_aer_keeps_to_the_chosen_workers_unless_its_own_threads_are_set(
    given, expected, monkeypatch
):
    usual, threads = AerSimulator._execute_circuits, set()

    def spy(self, circuits, noise, config):
        threads.add(config.max_parallel_threads)
        return usual(self, circuits, noise, config)

    monkeypatch.setattr(AerSimulator, "_execute_circuits", spy)
    with workers(3):
        run(given(), shots=10)
    assert threads == {expected}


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


class ForwardingSampler(BackendSamplerV2):
    """It holds a local backend, which says nothing of where its own `run` sends the work."""

    def run(self, *arguments, **options):
        pytest.fail("It ran without consent.")


def test_what_is_not_known_to_be_local_needs_consent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vendor = Vendor()
    subclasses = Forwarding(), ForwardingSampler(backend=AerSimulator())
    for given in (vendor, BackendSamplerV2(backend=vendor), *subclasses):
        with pytest.raises(qaa.ConsentError):
            run(given)
    with pytest.raises(qaa.InputError, match="unknown"):
        run(vendor, yes=True, max_usd=10**6)
    assert (vendor.jobs, list(tmp_path.iterdir())) == ([], [])
    result = run(vendor, yes=True)
    reference.assert_sampled_from(result.counts, EXPECTED)
    assert (result.execution.kind, result.execution.job_ids) == ("hardware", ("0",))
    assert read_record(result.execution.record).result().counts == result.counts


@pytest.mark.parametrize("in_sampler", [False, True])
def test_a_waiting_job_is_resumed_with_the_object_and_not_sent_again(in_sampler, tmp_path):
    vendor, folder = Vendor(), tmp_path / "run"
    given = BackendSamplerV2(backend=vendor) if in_sampler else vendor
    vendor.state = JobStatus.QUEUED
    with pytest.raises(UnfinishedError):
        run(given, yes=True, out=folder, timeout=0)
    vendor.state = JobStatus.DONE
    with pytest.raises(qaa.QaaError, match="backend_object"):
        qaa.resume(folder)
    counts = qaa.resume(folder, options={"backend_object": given}).result().counts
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


class OwnSampler(BackendSamplerV2):
    """Like AQT's sampler, it gives a job of this process in place of the vendor's."""


def test_a_sampler_that_fails_says_why(tmp_path):
    with pytest.raises(UnfinishedError, match="unexpected keyword argument 'memory'"):
        run(OwnSampler(backend=Vendor()), yes=True, out=tmp_path / "run")


class Unlisted(Vendor):
    retrieve_job = property()  # which cannot be read, so that it seems absent


@pytest.mark.parametrize(
    ("given", "can_resume"),
    [
        (Vendor(), True),
        (BackendSamplerV2(backend=Vendor()), True),
        (Unlisted(), False),
        (BackendSamplerV2(backend=Unlisted()), False),
        (OwnSampler(backend=Vendor()), False),
    ],
)
def test_what_cannot_be_promised_is_said_before_consent(given, can_resume):
    with pytest.raises(qaa.ConsentError) as refusal:
        run(given)
    bill = refusal.value.estimate
    said = " ".join(bill.warnings)
    assert ("cannot be resumed" not in said) == bill.charges[0].device.can_resume == can_resume
    assert "each copy may be billed" in said
    assert bill.charges[0].device.mitigation == "unknown"


def test_a_backend_sampler_s_options_reach_the_vendor(tmp_path):
    class Optional(Vendor):
        def run(self, circuits, shots, **options):
            self.received = options
            return super().run(circuits, shots)

    vendor = Optional()
    sampler = BackendSamplerV2(backend=vendor, options={"run_options": {"use_timeslot": True}})
    assert run(sampler, yes=True, out=tmp_path / "run").execution.job_ids == ("0",)
    assert vendor.received == {"use_timeslot": True}


@pytest.mark.parametrize("stated_by", ["MAX_SHOTS", "max_shots", "validator"])
def test_shots_are_divided_within_the_object_s_limit(stated_by, tmp_path):
    vendor = Vendor()
    if stated_by == "validator":
        vendor.options["shots"] = 1
        vendor.options.set_validator("shots", (1, 900))
    else:
        setattr(vendor, stated_by, 900)
    result = run(vendor, yes=True, out=tmp_path / "run")
    assert [job.result().results[0].shots for job in vendor.jobs] == [666, 667, 667]
    reference.assert_sampled_from(result.counts, EXPECTED)


class Staged(Vendor):
    """Like AQT's, it takes only angles that its own stage has wrapped."""

    stage = "wrap"

    def get_scheduling_stage_plugin(self):
        return self.stage

    def run(self, circuits, shots):
        angles = [angle for each in circuits for step in each.data for angle in step.params]
        assert min(angles) >= 0
        return super().run(circuits, shots)


class WrapAngles(TransformationPass):
    def run(self, dag):
        for node in dag.named_nodes("rz"):
            dag.substitute_node(node, RZGate(float(node.params[0]) % math.tau))
        return dag


@pytest.mark.slow
def test_the_provider_s_stage_is_run_and_fails_before_consent(tmp_path, monkeypatch):
    usual = PassManagerStagePluginManager.get_passmanager_stage

    def with_wrap(self, stage, name, *arguments, **options):
        if name == "wrap":
            return PassManager([WrapAngles()])
        return usual(self, stage, name, *arguments, **options)

    monkeypatch.setattr(PassManagerStagePluginManager, "get_passmanager_stage", with_wrap)
    vendor = Staged()
    reference.assert_sampled_from(run(vendor, yes=True, out=tmp_path / "run").counts, EXPECTED)
    vendor.stage = "missing"
    with pytest.raises(qaa.InputError, match="transpiler stages of qpu failed"):
        run(vendor, yes=lambda bill: pytest.fail("Consent was asked for."))


@pytest.mark.slow
def test_a_circuit_that_is_too_long_for_aqt_is_refused_before_consent():
    aqt = type("Resource", (Staged,), {"__module__": "qiskit_aqt_provider._cloud.resource"})()
    aqt.stage = "default"
    assert run(aqt, dry_run=True).needs_consent
    with pytest.raises(qaa.InputError, match="which takes 2,000"):
        qaa.run(PROBLEM, plan=qaa.Plan(0.7, "pi", 100, target=-3), backend=aqt)


def test_a_record_that_names_no_mitigation_is_resumed_with_a_warning(tmp_path, monkeypatch):
    vendor, folder = Vendor(), tmp_path / "run"
    with monkeypatch.context() as older:
        older.setattr(RemoteObject, "mitigation", lambda self: None)
        run(vendor, yes=True, out=folder)
    lines = (folder / "record.jsonl").read_text().splitlines(keepends=True)
    sent = [json.loads(line)["event"] for line in lines].index("intent")
    (folder / "record.jsonl").write_text("".join(lines[:sent]))
    record = qaa.resume(folder, yes=True, options={"backend_object": vendor})
    assert record.is_complete
    assert any("names no mitigation" in text for text in record.warnings)


def test_gates_that_cannot_make_the_circuit_are_named():
    vendor = Vendor()
    vendor.target = Target.from_configuration(["rz", "sx", "swap", "measure"], 4)
    with pytest.raises(qaa.InputError, match="gates of qpu, which are measure, rz, swap, sx"):
        run(vendor)


def test_a_failed_job_is_reported_and_a_vendors_simulator_confirms_nothing(tmp_path):
    vendor = Vendor("noisy_simulator")
    problem, settings = qaa.make_problem("qubo", qubits=4), {"yes": True, "shots": 1, "seed": 1}
    found = qaa.solve(problem, backend=vendor, out=tmp_path / "a", **settings)
    assert "states no error rates" in found.rule
    vendor.state = JobStatus.ERROR
    with pytest.raises(UnfinishedError, match="ended as ERROR"):
        run(vendor, yes=True, out=tmp_path / "b")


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
