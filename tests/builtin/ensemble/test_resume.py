import subprocess
import sys
import time

import filelock
import pytest

from qaa_builtin.ensemble import run_ensemble
from qaa_framework import InputError, limits
from qaa_framework.parallel import workers
from tests.builtin.ensemble.support import read_rows
from tests.core.parallel.cluster import dask_cluster

pytestmark = pytest.mark.usefixtures("no_plot")


@pytest.fixture
def study(probe, tmp_path):
    def run(**changes):
        probe.clear()
        usual = {"qubits": 5, "instances": 3, "strategies": "probe", "out": tmp_path / "out"}
        return run_ensemble(**usual | changes)

    return run


def test_a_file_cut_anywhere_resumes_to_the_same_bytes(study, probe, tmp_path):
    first, path = study(), tmp_path / "out/results.csv"
    whole = path.read_bytes()
    for length in [*range(0, len(whole), 83), *range(len(whole) - 3, len(whole) + 1)]:
        path.write_bytes(whole[:length])
        resumed, complete = study(), max(whole[:length].count(b"\n") - 1, 0)
        assert (len(probe), resumed.reused) == (3 - complete, complete)
        assert resumed.rows == first.rows
        assert path.read_bytes() == whole


def test_a_study_can_be_extended_and_a_part_of_it_reported(study, probe, tmp_path):
    study()
    more = {"qubits": [5, 6], "instances": 4, "strategies": ["probe", "qaoa"]}
    assert study(**more, options={"layers": 1}).reused == 3
    assert len(probe) == 5
    assert (len(study(instances=1).rows), probe) == (1, [])
    assert len(read_rows(tmp_path / "out")) == 16
    with pytest.raises(InputError, match="options of qaoa"):
        study(**more)


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"give_optimum": False}, {"iterations": 3}, {"options": {"tuning": 9}}]
)
def test_other_settings_are_refused_and_lose_nothing(study, tmp_path, change):
    study()
    before = {path: path.read_bytes() for path in (tmp_path / "out").glob("[!.]*")}
    with pytest.raises(InputError, match=f"other settings: {next(iter(change))}"):
        study(**change)
    assert before == {path: path.read_bytes() for path in before}


def test_failures_are_tried_again_and_their_settings_may_be_corrected(study, tmp_path):
    with limits(enumerated_variables=5):
        assert len(study(qubits=[5, 6]).failures) == 3
    assert (study(qubits=[5, 6]).reused, len(read_rows(tmp_path / "out"))) == (3, 6)
    assert study(out=tmp_path / "other", options={"fail_at": 5}).failures
    assert not study(out=tmp_path / "other").failures


def test_an_edited_file_is_computed_again(study, probe, tmp_path):
    folder = tmp_path / "problems"
    folder.mkdir()
    for name in ("-a", "b"):
        (folder / f"{name}.weights").write_text("1 2 -4\n")
    files = {"qubits": None, "instances": None, "folder": folder}
    study(**files)
    (folder / "-a.weights").write_text("1 2 -5\n")
    assert [row.optimum for row in study(**files).rows] == [-5, -4]
    assert (len(probe), len(read_rows(tmp_path / "out"))) == (1, 2)


@pytest.mark.parametrize("name", ["results.csv", "settings.json"])
def test_somebody_elses_file_is_left_alone(study, tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match="not an ensemble's"):
        study(out=tmp_path)
    assert (tmp_path / name).read_text() == '{"mine": 1}'


def test_a_damaged_line_is_named(study, tmp_path):
    study()
    path = tmp_path / "out/results.csv"
    path.write_bytes(path.read_bytes().replace(b"dense-5-1,1,", b"dense-5-1,"))
    with pytest.raises(InputError, match="Line 3 of"):
        study()


def test_a_folder_in_use_is_refused(study, tmp_path):
    with filelock.FileLock(tmp_path / ".lock"), pytest.raises(InputError, match="is running"):
        study(out=tmp_path)


@pytest.mark.slow
def test_a_killed_command_resumes(study, probe, tmp_path):
    flags = ["--qubits", "5", "--instances", "40", "--strategy", "probe", "-o", "pause=0.1"]
    places = ["--plugin", tmp_path / "probe.py", "--out", tmp_path / "out", "--workers", "2"]
    command = [sys.executable, "-m", "qaa_framework", "ensemble", *flags, *places]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            while (
                not (tmp_path / "out/results.csv").exists() or len(read_rows(tmp_path / "out")) < 3
            ):
                assert process.poll() is None
                time.sleep(0.02)
        finally:
            process.kill()
        process.communicate(timeout=60)  # ends only when the workers, who share the pipe, are gone
    resumed = study(instances=40, options={"pause": 0.1})
    assert 2 <= resumed.reused == 40 - len(probe) < 40
    assert [row["seed"] for row in read_rows(tmp_path / "out")] == list(map(str, range(40)))


@pytest.mark.slow
def test_an_instance_that_kills_its_worker_costs_one_row(study):
    with workers(2):
        ensemble = study(options={"exit_at": 1})
    assert [row.error and row.error[:20] for row in ensemble.rows] == [
        None, "It killed its worker", None,
    ]  # fmt: skip


@pytest.mark.slow
def test_a_cluster_writes_the_same_rows(study, tmp_path):
    pytest.importorskip("distributed")
    chosen = {"strategies": ["probe", "matched"], "out": None}
    with dask_cluster(tmp_path) as cluster, workers(scheduler=cluster.address):
        remote = study(**chosen)
    assert not remote.failures
    assert remote.rows == study(**chosen).rows
