"""Fixtures that start a stand-in and point this process, and its children, at it."""

import functools
import importlib

import pytest

STAND_INS = {
    "ionq": ("qiskit_ionq", "IonQCloud"),
    "ibm": ("qiskit_ibm_runtime", "IBMCloud"),
    "braket": ("braket.aws", "BraketCloud"),
}


@functools.cache
def _aws_models(path):
    """One loader for every test, since reading AWS's API descriptions takes half a second."""
    return importlib.import_module("botocore.loaders").create_loader(path)


def _serve(vendor, monkeypatch):
    sdk, name = STAND_INS[vendor]
    pytest.importorskip(sdk)
    if vendor == "braket":
        monkeypatch.setattr("botocore.session.create_loader", _aws_models)
    cloud = getattr(importlib.import_module(f"tests.clouds.{vendor}"), name)()
    for variable, value in cloud.environment.items():
        monkeypatch.setenv(variable, value)
    yield cloud
    cloud.close()
    assert not cloud.crashes, cloud.crashes[0]


@pytest.fixture(params=STAND_INS)
def cloud(request, monkeypatch):
    """Each vendor in turn."""
    yield from _serve(request.param, monkeypatch)


@pytest.fixture
def ionq_cloud(monkeypatch):
    yield from _serve("ionq", monkeypatch)


@pytest.fixture
def ibm_cloud(monkeypatch):
    yield from _serve("ibm", monkeypatch)


@pytest.fixture
def braket_cloud(monkeypatch):
    yield from _serve("braket", monkeypatch)
