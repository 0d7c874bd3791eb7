import importlib.util

import numba
import numpy as np
import pytest

from qaa_framework import Oracle, Problem, limits
from qaa_framework._problem import search_space
from qaa_framework._spectra.enumeration import in_memory
from qaa_framework._support import from_indices, jit_kernel
from tests.core.spectra.problems import qubo
from tests.reference import all_costs


@pytest.mark.skipif(numba.config.CACHE_DIR != "", reason="the cache has a place of its own")
@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_compile_in_a_read_only_installation(tmp_path, monkeypatch, home_is_writable):
    (tmp_path / "kernel.py").write_text("def double(number):\n    return 2 * number\n")
    (tmp_path / "__pycache__").touch()  # a file in a folder's place stops even the superuser
    home = tmp_path / ("home" if home_is_writable else "__pycache__")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(home))
    spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert jit_kernel()(module.double)(21) == 42
    assert any(tmp_path.rglob("*.nbi")) is home_is_writable


@pytest.mark.parametrize("kind", ["real", "penalty"])
def test_levels_and_strings_found_by_sorting_are_those_of_brute_force(monkeypatch, kind):
    monkeypatch.setattr(in_memory, "_CHUNK_SIZE", 100)
    problem = qubo(13, kind)
    spectrum = problem.spectrum()
    costs = np.repeat(spectrum.costs, spectrum.counts)
    assert abs(costs - np.sort(all_costs(problem))).max() <= 4 * spectrum.resolution
    bits = search_space(problem).draw(np.arange(len(spectrum)), np.random.default_rng(0))
    assert abs(problem.evaluate(bits) - spectrum.costs).max() <= 4 * spectrum.resolution


def test_keys_that_differ_only_in_their_lowest_bits_are_drawn_apart():
    """Sorting for draws drops these bits, to make room for the ranks."""
    terms = {(qubit,): 2.0**-qubit * np.e for qubit in range(12)}
    problem = Problem("p", Oracle(13, {**terms, (12,): -2e-13 * np.pi, (0, 1): 1}))
    spectrum = problem.spectrum()
    bits = search_space(problem).draw(np.arange(len(spectrum)), np.random.default_rng(0))
    assert bits[:, 12].tolist() == [1, 0] * 2**12


def test_a_bin_with_more_strings_than_one_word_counts_is_exact(short_ends):
    """Nearly a million strings share each of a few bins."""
    terms = {(qubit,): 2**qubit for qubit in range(22)}
    with limits(spectrum_levels=4):
        spectrum = Problem("p", Oracle(22, terms)).spectrum()
    stops = np.cumsum(spectrum.counts)  # the costs are 0, 1, 2 and so on
    assert spectrum.counts.max() == 2**20
    assert spectrum.costs.tolist() == (stops - (spectrum.counts + 1) / 2).tolist()


def test_a_ceiling_from_the_first_of_many_shards_loses_no_level(route, short_ends):
    problem = qubo(17, "real")
    with limits(spectrum_levels=500):
        spectrum = problem.spectrum()
    costs = np.sort(problem.evaluate(from_indices(np.arange(2**17), 17)))
    assert (spectrum.bins.start, len(spectrum) - spectrum.bins.stop) == (31, 31)
    assert spectrum.costs[:31] == pytest.approx(costs[:31], abs=1e-12)
    assert spectrum.costs[-31:] == pytest.approx(costs[-31:], abs=1e-12)
