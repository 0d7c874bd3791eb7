import pytest

from qaa_framework._spectra import limits, timing
from qaa_framework._spectra.enumeration import bins, compiled, listing, products, tables


@pytest.fixture(params=["numpy", "compiled"])
def route(request, monkeypatch):
    """Sends small problems down the routes of large ones, in several shards."""
    threshold = 0 if request.param == "compiled" else 2**99
    monkeypatch.setattr(limits, "MAX_IN_MEMORY_STRINGS", threshold)
    monkeypatch.setattr(timing, "MIN_STRINGS_FOR_KERNEL", threshold)
    monkeypatch.setattr(compiled, "_QUADRATIC_SHARD_SIZE", 2**14)
    monkeypatch.setattr(compiled, "_GENERAL_SHARD_SIZE", 2**13)
    monkeypatch.setattr(tables, "_SMALL_PRODUCT", 2**10)
    monkeypatch.setattr(tables, "_MANY_TERMS", 16)
    monkeypatch.setattr(bins, "_SLICE_BITS", 6)
    monkeypatch.setattr(bins, "_QUEUE_LENGTH", 500)
    monkeypatch.setattr(bins, "_NEARLY_FULL", 2**50)
    monkeypatch.setattr(listing, "MAX_FACTOR_SIZE", 32)
    monkeypatch.setattr(listing, "_MIN_AXIS_SIZE", 8)
    monkeypatch.setattr(products, "MAX_FACTOR_SIZE", 32)


@pytest.fixture
def short_ends(monkeypatch):
    """Keeps few levels exact, so that a small problem has some left to bin."""
    monkeypatch.setattr(compiled, "_EXACT_KEYS_PER_END", 32)
