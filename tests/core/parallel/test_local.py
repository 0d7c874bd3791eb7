import os
import subprocess
import sys
import threading
import types

import pytest

from qaa_framework import ExecutionError, InputError, add_plugin, disable_plugin, limits
from qaa_framework.parallel import map_tasks, workers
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
