"""`DimodSampler` in the places where dimod's and D-Wave's samplers are used."""

import subprocess
import sys
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest

import qaa_framework as qaa
from qaa_builtin.adapters import DimodSampler


def model(size=6, vartype="SPIN", seed=1):
    return dimod.generators.gnp_random_bqm(size, 0.7, vartype, random_state=seed)


def lowest(bqm):
    return pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


@dimod.testing.load_sampler_bqm_tests(DimodSampler)
class TestAsDimodDoes(unittest.TestCase):
    def test_the_interface(self):
        dimod.testing.assert_sampler_api(DimodSampler())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_it_finds_the_optimum_and_says_how(vartype):
    bqm = model(vartype=vartype)
    for label in bqm.variables:
        bqm.add_linear(label, -1.2)
    found = DimodSampler().sample(bqm, seed=1)
    assert found.first.energy == lowest(bqm)
    assert len(set(found.first.sample.values())) == 2
    solution = qaa.solve(bqm, seed=1, check=False)
    assert found.info["oracle_calls"] == solution.total.oracle_calls > 0
    assert (found.info["stopped"], found.info["kind"]) == ("converged", "ideal")


def test_num_reads_gives_as_many_rows_with_the_best_first():
    few = DimodSampler(seed=1).sample(model(), num_reads=4)
    assert len(few) == len(few.aggregate()) == 4
    assert few.record.energy.tolist() == sorted(few.record.energy)
    assert len(DimodSampler(seed=1).sample(model(2), num_reads=9)) == 9
    assert len(DimodSampler().sample(dimod.BQM("SPIN"), num_reads=3)) == 3


def test_the_seed_of_a_call_replaces_the_samplers():
    sampler = DimodSampler(seed=1)
    assert [sampler.sample(model(3), seed=seed).info["seed"] for seed in (0, None)] == [0, 1]


def test_the_best_initial_state_is_the_answer_to_beat():
    bqm = model()
    every = dimod.ExactSolver().sample(bqm)
    bits = every.change_vartype("BINARY", inplace=False)
    for states in (every, bits, (bits.record.sample, list(bits.variables)), every.first.sample):
        found = DimodSampler(max_calls=1).sample(bqm, initial_states=states)
        assert (found.first.energy, found.info["origin"]) == (lowest(bqm), "initial")
    assert every.vartype is dimod.SPIN


def test_a_time_limit_stops_the_search_with_an_answer():
    found = DimodSampler(seed=1).sample(model(12), time_limit=1e-9)
    assert (len(found), found.info["stopped"]) == (1, "budget")


def test_another_samplers_parameter_is_named():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="num_sweeps"):
        DimodSampler().sample(model(2), num_sweeps=10)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: DimodSampler(sweeps=1), "no argument 'sweeps'"),
        (lambda: DimodSampler(dry_run=True), "For a price"),
        (lambda: DimodSampler().sample(model(), num_reads=0), "num_reads cannot be 0"),
        (lambda: DimodSampler().sample(model(), initial_states={0: 1}), "not those of the model"),
        (lambda: DimodSampler().sample(model(2), initial_states=[0, -1]), "neither all bits"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(qaa.InputError, match=cause):
        call()


def test_each_call_has_a_record_of_its_own(tmp_path):
    sampler = DimodSampler(out=tmp_path / "run", seed=1)
    records = [sampler.sample(model(3)).info["record"] for _ in range(2)]
    assert records == [str(tmp_path / "run"), str(tmp_path / "run-2")]


def test_a_constrained_model():
    x, s = dimod.Binary("x"), dimod.Spin("s")
    n = dimod.Integer("n", lower_bound=-2, upper_bound=3)
    cqm = dimod.CQM()
    cqm.set_objective(n * n - 5 * n + 3 * x * s - x)
    cqm.add_constraint(n + 2 * x <= 3, label="room")
    every = dimod.ExactCQMSolver().sample_cqm(cqm)
    best = every.filter(lambda row: row.is_feasible).first
    found = DimodSampler(seed=1).sample_cqm(cqm, num_reads=3)
    assert (found.first.sample, found.first.energy) == (best.sample, best.energy)
    assert found.record.is_feasible.all()
    assert found.info["constraint_labels"] == ["room"]
    kept = DimodSampler(max_calls=1).sample_cqm(cqm, initial_states=every)
    assert (kept.first.energy, kept.info["origin"]) == (best.energy, "initial")
    cqm.add_constraint(n + x >= 9)
    nothing = DimodSampler().sample_cqm(cqm)
    assert len(nothing.filter(lambda row: row.is_feasible)) == 0
    assert nothing.info["stopped"] == "infeasible"


def test_inside_composites():
    sampler = dimod.TruncateComposite(dimod.TrackingComposite(DimodSampler(seed=1)), 2)
    found = sampler.sample(model(), num_reads=5)
    assert (len(found), found.first.energy) == (2, lowest(model()))
    cubic = {(0, 1, 2): -2, (0,): 1, (1,): 0.5}
    found = dimod.HigherOrderComposite(DimodSampler(seed=1)).sample_hubo(cubic, penalty_strength=5)
    assert found.first.energy == -0.5


@pytest.mark.slow
def test_as_the_sub_sampler_of_dwave_hybrid():
    hybrid = pytest.importorskip("hybrid")
    bqm = model(10)
    step = (
        hybrid.EnergyImpactDecomposer(size=7, rolling=True)
        | hybrid.HybridSubproblemRunnable(DimodSampler(seed=1), num_reads=1)
        | hybrid.SplatComposer()
    )
    start = hybrid.State.from_sample(dict.fromkeys(bqm.variables, 1), bqm)
    end = hybrid.Loop(step, max_iter=6).run(start).result()
    assert end.samples.first.energy == lowest(bqm) != start.samples.first.energy
    assert end.subsamples.info["stopped"] == "converged"


@pytest.mark.slow
def test_a_paid_device_needs_consent(ionq_cloud, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(qaa.ConsentError):
        DimodSampler(backend="ionq", device="qpu.forte-1").sample(model(3))
    assert not ionq_cloud.seen("submit")


@pytest.mark.slow
def test_no_library_is_imported_before_it_is_needed():
    code = (
        "import sys, qaa_builtin.adapters as adapters; from qaa_framework.cli import main\n"
        "adapters.QiskitSolver(); main(['plugins'], standalone_mode=False)\n"
        "libraries = {'dimod', 'hybrid', 'qiskit_optimization', 'qiskit_addon_opt_mapper'}\n"
        "assert not libraries & set(sys.modules)"
    )
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


def test_a_model_with_no_biases():
    found = DimodSampler().sample(dimod.BQM(np.zeros((3, 3)), "BINARY"))
    assert (found.first.energy, len(found.variables)) == (0, 3)
