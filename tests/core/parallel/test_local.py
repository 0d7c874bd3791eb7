import os
import subprocess
import sys
import threading
import types

import pytest

from qaa_framework import ExecutionError, InputError, add_plugin, disable_plugin, limits
from qaa_framework.parallel import map_tasks, thread_count, workers
from qaa_framework.plugin import Component, component, hookimpl
from tests.core.parallel.plugins import SOURCE, progress_listener


@pytest.mark.parametrize(
    ("count", "threads"), [(1, False), (3, True), pytest.param(2, False, marks=pytest.mark.slow)]
)
def test_every_item_is_answered_once_and_nested_maps_stay_in_their_task(count, threads):
    def here(_):
        return os.getpid(), threading.get_ident()

    def task(number):
        with workers(4):
            inner = {place for _, place in map_tasks(here, range(3))}
        return number**2, inner == {here(0)}, here(0)

    with workers(count), workers():
        found = sorted(map_tasks(task, iter(range(9)), threads=threads))
        assert list(map_tasks(task, [])) == []
    assert [(at, *outcome[:2]) for at, outcome in found] == [(n, n * n, True) for n in range(9)]
    assert {outcome[2] == here(0) for _, outcome in found} == {count == 1}


@pytest.mark.parametrize("threads", [True, False])
def test_limits_and_plugins_reach_the_workers(fresh_registry, tmp_path, threads):
    (tmp_path / "seven.py").write_text(SOURCE)
    add_plugin(tmp_path / "seven.py")
    disable_plugin("exact")
    added = Component("notebook", "Defined in place.", lambda: "made")
    add_plugin(types.SimpleNamespace(qaa_problems=hookimpl(lambda: [added])))
    surroundings = progress_listener()

    def task(item):
        return *surroundings(item), component("problem", "notebook").create()

    with workers(2), limits(spectrum_levels=99):
        found = dict(map_tasks(task, range(2), threads=threads))
    assert list(found.values()) == [(7, False, 99, "made")] * 2


@pytest.mark.parametrize("threads", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_an_error_arrives_as_itself(threads):
    def task(_):
        raise InputError("Cause.", "Remedy.")

    with workers(2), pytest.raises(InputError) as raised:
        list(map_tasks(task, range(4), threads=threads))
    assert (raised.value.cause, raised.value.remedy) == ("Cause.", "Remedy.")


@pytest.mark.slow
def test_a_task_that_kills_its_worker_costs_only_itself():
    def task(number):
        return os._exit(1) if number == 2 else number

    with workers(2):
        found = dict(map_tasks(task, range(7), on_crash=lambda number: -number))
        assert found == {0: 0, 1: 1, 2: -2, 3: 3, 4: 4, 5: 5, 6: 6}
        with pytest.raises(ExecutionError, match="Task 2 of 2 killed its worker"):
            list(map_tasks(task, [1, 2]))


@pytest.mark.parametrize("from_file", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_script_needs_no_main_guard(tmp_path, from_file):
    script = """
from qaa_framework.parallel import map_tasks, workers
print("start")
def double(number):
    return 2 * number
with workers(2):
    print(sorted(map_tasks(double, range(3))))
"""
    (tmp_path / "script.py").write_text(script)
    arguments = [sys.executable, tmp_path / "script.py" if from_file else "-"]
    done = subprocess.run(arguments, input=script, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("start\n[(0, 0), (1, 2), (2, 4)]\n", "")


@pytest.mark.slow
def test_no_semaphore_is_left_to_a_thread_that_the_exit_would_cut_short():
    """The pauses give the order of events that a busy machine sometimes does."""
    script = """
import importlib, threading, time
from loky.backend import queues
synchronize = importlib.import_module("loky.backend.synchronize")  # the attribute is Python's own
from qaa_framework.parallel import map_tasks, workers
def feed(*arguments, usual=queues.Queue._feed):
    usual(*arguments)
    time.sleep(0.3)
def unlink(name, usual=synchronize.sem_unlink):
    usual(name)
    time.sleep(30 * threading.current_thread().daemon)
queues.Queue._feed = staticmethod(feed)
synchronize.sem_unlink = unlink
with workers(2):
    list(map_tasks(abs, range(3)))
time.sleep(0.6)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stderr == b""


def test_libraries_get_the_chosen_cores_and_one_thread_in_a_task():
    with workers(3):
        assert thread_count() == 3
        assert dict(map_tasks(lambda _: thread_count(), range(2), threads=True)) == {0: 1, 1: 1}


@pytest.mark.slow
def test_linear_algebra_in_a_worker_gets_one_thread():
    names = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
    with workers(2):
        assert [value for _, value in map_tasks(os.getenv, names)] == ["1"] * 4


@pytest.mark.slow
def test_a_worker_with_a_handle_on_its_parent_ends_with_it(tmp_path):
    """As on Windows, where the parent's id tells nothing: here it is made never to change."""
    script = """
import multiprocessing, os
from qaa_framework.parallel._local import _exit_when_parent_dies
def work(started):
    os.getppid = lambda: 0
    started.send(True)
    _exit_when_parent_dies(0)
if __name__ == "__main__":
    ours, theirs = multiprocessing.Pipe()
    worker = multiprocessing.get_context("spawn").Process(target=work, args=(theirs,))
    worker.start()
    ours.recv()
    worker.join(0.3)
    print(worker.is_alive(), flush=True)
    os._exit(0)
"""
    (tmp_path / "script.py").write_text(script)
    # The output stays open, and so this call waits, for as long as the worker lives.
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, timeout=60)
    assert done.stdout.strip() == b"True"


def test_what_cannot_be_sent_names_the_way_out():
    lock = threading.Lock()
    with workers(2), pytest.raises(InputError, match="--workers 1"):
        list(map_tasks(lambda _: lock, range(2)))


@pytest.mark.parametrize(
    ("choice", "message"),
    [({"count": 0}, "at least 1"), ({"count": 2, "scheduler": "127.0.0.1:9"}, "only one")],
)
def test_bad_choices_are_refused(choice, message):
    with pytest.raises(InputError, match=message), workers(**choice):
        pass


def test_a_scheduler_without_the_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with (
        pytest.raises(InputError, match=r'pip install .*"dask\[distributed\]>='),
        workers(scheduler="127.0.0.1:9"),
    ):
        pass
