"""Fixtures for running jobs against a fake cloud, without pauses."""

import functools
import threading

import pytest

from qaa_framework import add_plugin
from qaa_framework._jobs import _dispatch
from qaa_framework._jobs.records import _state
from qaa_framework._support._registry import registry
from tests.core.execution.climber import Climber
from tests.core.execution.fake_cloud import Service

_versions = functools.cache(_state.versions)


@pytest.fixture(autouse=True)
def quick_and_contained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_dispatch, "BUSY_PAUSES", (0, 0))
    monkeypatch.setattr(_dispatch, "ARRIVAL_SECONDS", 0)
    monkeypatch.setattr(_state, "versions", _versions)


@pytest.fixture
def service(monkeypatch):
    # Undoes what a test adds or switches off, far more cheaply than finding every plugin again.
    for name in ("entries", "failures", "disabled"):
        monkeypatch.setattr(registry(), name, getattr(registry(), name).copy())
    service = Service()
    add_plugin(service)
    return service


@pytest.fixture
def climber(service):
    strategy = Climber()
    add_plugin(strategy)
    return strategy


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "my run"


@pytest.fixture
def hang():
    """A call that does not return until the test is over."""
    over = threading.Event()
    yield over.wait
    over.set()
