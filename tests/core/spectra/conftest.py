import pytest

from qaa_framework._spectra import enumeration, shard


@pytest.fixture(params=["numpy", "compiled"])
def route(request, monkeypatch):
    """Sends small problems down the routes of large ones, in several shards."""
    threshold = 11 if request.param == "compiled" else 99
    monkeypatch.setattr(enumeration, "COMPILED_FROM", threshold)
    monkeypatch.setattr(enumeration, "_WORTH_A_LOADED_KERNEL", threshold)
    monkeypatch.setattr(enumeration, "_COMPILED_SHARD_BITS", 14)
    monkeypatch.setattr(enumeration, "_PLAIN_SHARD_BITS", 13)
    monkeypatch.setattr(shard, "_BLOCK_BITS", 11)


@pytest.fixture
def short_ends(monkeypatch):
    """Keeps few levels exact, so that a small problem has some left to bin."""
    monkeypatch.setattr(enumeration, "_END_KEYS", 32)
