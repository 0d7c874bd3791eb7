"""Round trips and mutations of every parser."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from qaa_framework import InputError
from tests.builtin.formats.samples import SAMPLES, WRITERS, costs, lines, quadratic_costs, read

eighths = st.integers(-(10**6), 10**6).map(lambda number: number / 8)
matrices = st.integers(1, 5).flatmap(lambda size: arrays(float, (size, size), elements=eighths))
FRAGMENTS = [
    *(bytes([byte]) for byte in b'\n\t ,;"#%-.0[]{}:*\\\0\xff'),
    *b"nan 1e999 99999999999999999999 -1 1.5 x null End RHS \xc2\xb2 \xe2\x88\x92".split(),
    b"",
    b"9" * 5000,
]
edits = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 3), st.sampled_from(FRAGMENTS)), max_size=4
)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=15)
@given(matrices.map(np.triu))
def test_round_trip(name, matrix):
    assert costs(read(WRITERS[name](matrix), format=name)) == quadratic_costs(matrix)


@given(matrices, st.sampled_from(",;\t "))
def test_round_trip_of_a_matrix(matrix, separator):
    text = lines(matrix, separator)
    problem = read(text, format="csv", table="matrix", decimal="point")
    assert costs(problem) == quadratic_costs(matrix)


@given(st.lists(eighths, min_size=1, max_size=8), st.sampled_from([",", "\n", " ", ", ", "\t"]))
def test_round_trip_of_weights(weights, separator):
    assert read(lines([weights], separator), format="weights").oracle.weights.tolist() == weights


@given(matrices.filter(lambda matrix: len(matrix) > 1))
def test_round_trip_of_a_graph(matrix):
    edges = [(i + 1, j + 1, matrix[i, j]) for i in range(len(matrix)) for j in range(i)]
    problem = read(lines([(len(matrix), len(edges)), *edges]), format="maxcut")
    adjacency = np.tril(matrix, -1) + np.tril(matrix, -1).T
    assert costs(problem) == quadratic_costs(np.diag(adjacency.sum(axis=0)) - adjacency)


def mutated(name, changes):
    sample = SAMPLES[name]
    tokens = re.split(rb"(\W)", sample.encode() if isinstance(sample, str) else sample)
    for place, length, fragment in changes:
        start = place % (len(tokens) + 1)
        tokens[start : start + length] = [fragment]
    return b"".join(tokens)


def check_outcome(content, **options):
    with contextlib.suppress(InputError):
        problem = read(content, **options)
        assert np.isfinite(problem.costs(["1" * problem.qubits])).all()


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=25)
@given(edits)
def test_mutation_gives_a_problem_or_our_error(name, changes):
    check_outcome(mutated(name, changes), format=name)


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=200)
@given(edits, st.sampled_from([None, *SAMPLES]))
def test_many_mutations_under_any_format(name, changes, other):
    check_outcome(mutated(name, changes), format=name)
    check_outcome(mutated(name, changes), format=other)
