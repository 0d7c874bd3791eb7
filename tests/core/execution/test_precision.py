"""A solve does not say "converged" where the costs that count as equal could hide a better one."""

import re
from pathlib import Path

import numpy as np
import pytest

import qaa_framework as qaa
from tests.benchmarks.precision import outcome
from tests.families import decimals_under_a_penalty, weighted_sparse_cut

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(("name", "seed"), [("bigM_1e12", 16), ("bigM_1e13", 112)])
def test_decimals_lost_in_a_huge_penalty_are_not_confirmed(name, seed):
    found = qaa.solve(CASES / f"{name}.json", seed=seed, check=False)
    assert found.stopped == "unconfirmed"
    assert "had to count as equal" in found.rule


def test_the_stated_margin_covers_the_miss():
    rng = np.random.default_rng(0)
    for seed in range(4):
        table = rng.permutation([*rng.random(32), *[1e11] * 32])
        found = qaa.solve(qaa.from_costs(table), seed=seed, check=False)
        assert found.stopped == "unconfirmed"
        margin = float(re.search(r"costs within (\S+) had", found.rule)[1])
        miss = table[int(found.best.bits, 2)] - table.min()
        assert miss <= margin
        assert not any("by as much" in warning for warning in found.warnings)


@pytest.mark.parametrize(("weight", "expected"), [(1e6, "right"), (1e15, "unconfirmed")])
def test_a_penalty_is_confirmed_only_while_the_decimals_show(weight, expected):
    assert outcome(decimals_under_a_penalty(np.random.default_rng(1), 6, weight), 1) == expected


def test_ties_that_differ_only_by_rounding_are_still_confirmed():
    problem = weighted_sparse_cut(np.random.default_rng(3), 8)
    assert qaa.solve(problem, seed=1, check=False).stopped == "converged"


def test_the_bound_is_a_proof_only_if_even_a_tiny_term_is_taken():
    problem = qaa.make_problem("linear", weights=[-1e15, -2e15, -3e15, -0.5])
    found = qaa.solve(problem, initial="1110", seed=1, check=False)
    assert found.stopped != "converged" or found.best.bits == "1111"
