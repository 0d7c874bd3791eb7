import sys

import pytest

from qaa_framework import add_plugin
from qaa_framework.output import Drawable
from qaa_framework.parallel import workers
from qaa_framework.plugin import component
from tests.builtin.ensemble.support import PROBE


@pytest.fixture(autouse=True)
def in_this_process():
    with workers(1):
        yield


@pytest.fixture
def probe(fresh_registry, tmp_path):
    """Adds the strategy 'probe', and gives the size, seed and target of each plan it makes."""
    (tmp_path / "probe.py").write_text(PROBE)
    add_plugin(tmp_path / "probe.py")
    return sys.modules[component("strategy", "probe").factory.__module__].asked


@pytest.fixture
def no_plot(monkeypatch):
    monkeypatch.setattr(Drawable, "plot", lambda *_: None)
