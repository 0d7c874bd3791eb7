"""Problems that are wider than any state vector: dry runs, early refusals and matrix products."""

import itertools
import json

import numpy as np
import pytest

import qaa_framework as qaa
from qaa_framework.circuits._transpile.assembly import Assembler
from qaa_framework.execution import read_record
from tests import reference
from tests.core.circuits.devices import layers, line, quadratic, regular_graph
from tests.core.execution.test_on_clouds import qaa_process

MATRIX_PRODUCT = {"backend": "aer", "device": "matrix_product_state"}


def graph_file(folder, edges):
    path = folder / "graph.edges"
    path.write_text("".join(f"{u + 1} {v + 1}\n" for u, v in edges))
    return path


def shuffled_chain(nodes):
    """A chain whose nodes are numbered at random, so that a wrong order of bits cuts half of it."""
    order = np.random.default_rng(0).permutation(nodes).tolist()
    return [tuple(sorted(pair)) for pair in itertools.pairwise(order)]


def mean_cut(problem, counts):
    return np.average(problem.costs(list(counts)), weights=list(counts.values()))


def test_a_dry_run_counts_what_the_emulator_would_refuse():
    problem, plan = quadratic(20, line(20)), layers(20, 2)
    estimate = qaa.run(problem, plan=plan, backend="ionq", dry_run=True)
    assert estimate.charges[0].circuit["two_qubit_gates"] == 2 * 19
    assert (
        sum("would not run" in text and "noisy_qubits" in text for text in estimate.warnings) == 1
    )
    assert "of emulation" not in str(estimate)
    with pytest.raises(qaa.LimitError, match="noisy_qubits"):
        qaa.run(problem, plan=plan, backend="ionq")


@pytest.mark.slow
def test_a_dry_run_of_a_solve_lists_the_stages_that_would_run():
    problem = quadratic(40, regular_graph(40, 0))
    (charge,) = qaa.solve(problem, backend="aer", dry_run=True).charges
    assert charge.sweep.label.startswith("neighbourhoods")
    estimate = qaa.solve(problem, method="ramp", backend="aer", dry_run=True)
    assert [charge.sweep.label.split(",")[0] for charge in estimate.charges] == ["ramp"]
    assert any("would not run" in text and "emulator_qubits" in text for text in estimate.warnings)


@pytest.mark.slow
def test_a_fake_gives_the_time_that_the_real_device_bills(ibm_cloud):
    run = {"plan": layers(20, 2), "backend": "ibm", "shots": 4000, "dry_run": True}
    problem = quadratic(20, line(20))
    fake = qaa.run(problem, device="fake_fez", **run)
    real = qaa.run(problem, device="ibm_fez", **run)
    assert fake.qpu_seconds == pytest.approx(real.qpu_seconds)
    assert real.qpu_seconds == pytest.approx(2 + 4000 * 250e-6, rel=0.02)
    assert (fake.usd, real.usd) == (0, pytest.approx(real.qpu_seconds * 96 / 60))
    assert "the real device would bill about 3.0 s of QPU time" in str(fake)


@pytest.mark.parametrize("method", ["threshold", "resonance"])
def test_a_search_of_huge_circuits_is_refused_before_any_is_built(method, monkeypatch):
    monkeypatch.setattr(Assembler, "draft", lambda _: pytest.fail("A circuit was built."))
    with pytest.raises(qaa.LimitError, match=r"even far shorter ones.*circuit_gates"):
        qaa.solve(quadratic(80, regular_graph(80, 0)), method=method, backend="ionq", dry_run=True)


def test_a_matrix_product_state_agrees_with_the_state_vector():
    problem, plan = quadratic(9, [*shuffled_chain(9), (0, 1, 2)]), layers(9, 3)
    result = qaa.run(problem, plan=plan, shots=2000, seed=1, **MATRIX_PRODUCT)
    reference.assert_sampled_from(result.counts, reference.probabilities(problem, plan))
    assert not any("truncated" in text for text in result.warnings)


def test_a_truncation_is_stated_and_recorded_for_its_own_run_alone(tmp_path):
    # Only the last rotation across the middle needs over two terms, so the loss is known exactly.
    problem, plan = quadratic(4, line(4)), layers(4, 2, scale=25)
    schmidt = np.linalg.svd(reference.final_state(problem, plan).reshape(4, 4), compute_uv=False)
    stated = f"add up to {(schmidt[2:] ** 2).sum():.1g}."
    run = {"plan": plan, "shots": 10, **MATRIX_PRODUCT}
    cut_short = qaa.run(problem, options={"max_bond": 2}, out=tmp_path / "r", **run)
    for result in (cut_short, read_record(tmp_path / "r").result()):
        assert any("truncated" in text and stated in text for text in result.warnings), stated
    assert not any("truncated" in text for text in qaa.run(problem, **run).warnings)


@pytest.mark.slow
def test_aer_solves_a_wide_chain_and_confirms_nothing(tmp_path):
    problem = qaa.load(graph_file(tmp_path, shuffled_chain(40)))
    options = {"layers": 4, "rounds": 1, "confirm": True}
    found = qaa.solve(problem, method="ramp", backend="aer", shots=30, options=options, seed=1)
    assert found.best.cost >= 34  # a random string cuts 19.5 edges, give or take 3.1
    assert found.stopped != "converged"
    assert "matrix_product_state" in json.dumps(found.to_dict())


def test_aer_refuses_a_wide_problem_of_much_entanglement():
    problem, plan = quadratic(40, regular_graph(40, 0)), layers(40, 1)
    with pytest.raises(qaa.LimitError, match="emulator_qubits"):
        qaa.run(problem, plan=plan, backend="aer")
    with pytest.raises(qaa.LimitError, match="too entangled"):
        qaa.run(problem, plan=plan, **MATRIX_PRODUCT)


@pytest.mark.slow
def test_a_chain_of_100_on_ibm_is_killed_and_resumed(ibm_cloud, qaa_cli, tmp_path):
    path, folder = graph_file(tmp_path, shuffled_chain(100)), tmp_path / "record"
    solve = ("solve", "--file", path, "--backend", "ibm", "--device", "ibm_fez", "--seed", 1)
    with qaa_process(*solve, "--yes", "--out", folder) as process:
        ibm_cloud.on_accept = lambda job: (process.kill(), process.wait())
        _, said = process.communicate(timeout=600)
    assert [job.state for job in read_record(folder).jobs] == ["unknown"], said
    resumed = qaa_cli("resume", folder, "--yes", "--json")
    assert resumed.exit_code == 0, resumed.stderr
    assert len(ibm_cloud.seen("submit")) == 1
    (outcome,) = read_record(folder).outcomes
    # A random string cuts 49.5 of the 99 edges, give or take 5.
    assert mean_cut(qaa.load(path), outcome.counts[0]) > 75
    assert json.loads(resumed.stdout)["best"]["cost"] > 85
