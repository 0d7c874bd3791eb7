import os
import socket
import time

import numpy as np
import pytest

from qaa_framework import ExecutionError, InputError, add_plugin, disable_plugin, limits
from qaa_framework._problem import search_space
from qaa_framework._support._registry import registry
from qaa_framework.parallel import _dask, map_tasks, workers
from tests.core.parallel.cluster import dask_cluster
from tests.core.parallel.plugins import SOURCE, progress_listener
from tests.core.spectra.problems import qubo

pytest.importorskip("distributed")


def enumerated():
    problem = qubo(28, "integer")
    strings = search_space(problem).draw(np.arange(0, 200, 7), np.random.default_rng(0))
    return problem.spectrum().costs.tolist(), problem.spectrum().counts.tolist(), strings.tolist()


@pytest.mark.slow
def test_a_cluster_gives_the_local_answers_and_outlives_a_worker(fresh_registry, tmp_path):
    def slowly(number):
        time.sleep(0.05)
        return number**2, os.getpid()

    def failing(_):
        raise OSError("The task's own.")

    with workers(1):
        expected = enumerated()
    with dask_cluster(tmp_path) as cluster, workers(scheduler=cluster.address):
        assert enumerated() == expected

        (tmp_path / "seven.py").write_text(SOURCE)
        add_plugin(tmp_path / "seven.py")
        disable_plugin("exact")
        with limits(spectrum_levels=99):
            answers = map_tasks(progress_listener(), range(6))
        (tmp_path / "seven.py").unlink()  # as on a worker with a disk of its own
        assert {seen for _, seen in answers} == {(7, False, 99)}
        registry.cache_clear()
        assert {seen for _, seen in map_tasks(progress_listener(), range(6))} == {
            (None, True, 2**22)
        }
        with pytest.raises(OSError, match="task's own"):
            list(map_tasks(failing, range(2)))

        found, victim = [], cluster.workers[0]
        for position, (square, process) in map_tasks(slowly, range(60)):
            found.append((position, square))
            if process == victim.pid:
                victim.kill()
        assert victim.wait(timeout=30) != 0
        assert sorted(found) == [(number, number**2) for number in range(60)]
        assert enumerated() == expected

        answers = map_tasks(slowly, range(60))
        next(answers)
        cluster.scheduler.kill()
        with pytest.raises(ExecutionError, match="was lost"):
            list(answers)


@pytest.mark.slow
def test_a_scheduler_without_workers_is_not_waited_on_for_ever(tmp_path, monkeypatch):
    monkeypatch.setattr(_dask, "_WORKERLESS_SECONDS", 0.2)
    with (
        dask_cluster(tmp_path, 0) as cluster,
        pytest.raises(ExecutionError, match="dask worker tcp://"),
        workers(scheduler=cluster.address),
    ):
        pass


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(_dask, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler"), workers(scheduler=address):
            pass


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:9", "127.0.0.1:port", ":9"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(InputError, match="not a scheduler's address"), workers(scheduler=address):
        pass
