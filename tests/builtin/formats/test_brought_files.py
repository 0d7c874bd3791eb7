"""Files that other programs write, against those programs' own conventions."""

import io
import itertools
import json
import tracemalloc
import zipfile
from collections import defaultdict

import numpy as np
import openpyxl
import pytest
import scipy.sparse

from qaa_framework import InputError, LimitError, limits
from tests.builtin.formats.samples import (
    SAMPLES,
    Q,
    costs,
    entries,
    lines,
    mat,
    npz,
    quadratic_costs,
    read,
    saved,
    xlsx,
)
from tests.reference import all_strings

TERMS = {(i, j): value for i, j, value in entries(Q)}
KEYED = {str(key): value for key, value in TERMS.items()}


@pytest.mark.parametrize(
    ("text", "offset"),
    [
        (json.dumps(Q.tolist()).replace("], ", "],\n"), 0),
        (json.dumps({"name": "mine", "Q": Q.tolist(), "offset": 4}), 4),
        (json.dumps(KEYED), 0),
        (json.dumps([KEYED, 4]), 4),
        (json.dumps({**KEYED, "offset": 4}), 4),
        (json.dumps({"qubo": {f"{i},{j}": v for (i, j), v in TERMS.items()}, "constant": 4}), 4),
        (json.dumps(entries(Q)), 0),
        (json.dumps([{"value": v, "i": i, "j": j} for i, j, v in entries(Q)]), 0),
        (str(TERMS), 0),
        (f"# From my notebook\nQ = {TERMS}\n", 0),
        (str(({key: np.float64(value) for key, value in TERMS.items()}, 4.0)), 4),
        (str(defaultdict(int, {(f"v{i}", f"v{j}"): v for (i, j), v in TERMS.items()})), 0),
        (str(Q), 0),
        (repr(Q), 0),
        (f"Q = [{lines(Q).strip().replace(chr(10), '; ')}];", 0),
    ],
)
@pytest.mark.parametrize("name", ["a.json", "a.txt"])
def test_json_and_printed_values(text, offset, name):
    assert costs(read(text, name)) == quadratic_costs(Q, offset)


def test_json_parts():
    assert read("[[-1,2],\n[0,-3]]", "a.json").optimum() == -3
    named = read('{"weights": [1, -2], "labels": ["p", "q"], "sense": "maximize"}')
    assert (named.variables, named.optimum()) == (("p", "q"), 1)
    for text in ('{"h": {"0": 1}, "J": {"(0, 1)": 2}}', "({0: 1}, {(0, 1): 2})"):
        assert costs(read(text)) == [1, -3, -1, 3]


def spin_costs(energy, size):
    return [energy(*spins) for spins in itertools.product((-1, 1), repeat=size)]


def test_bqpjson_scales_its_offset_too():
    document = {
        "variable_ids": [9, 2, 4],
        "variable_domain": "spin",
        "scale": 0.5,
        "offset": 3,
        "linear_terms": [{"id": 2, "coeff": 7}],
        "quadratic_terms": [{"id_tail": 9, "id_head": 2, "coeff": -2}],
    }
    expected = spin_costs(lambda a, b, _: 0.5 * (3 + 7 * b - 2 * a * b), 3)
    assert costs(read(json.dumps(document))) == expected


def test_qubist_means_spins():
    with pytest.raises(InputError, match=r"qubist \(Qubist: spins"):
        read(SAMPLES["qubist"], "a.txt")
    expected = spin_costs(lambda a, b: 1.5 * a - 2 * a * b + 7 * b, 2)
    assert costs(read(SAMPLES["qubist"], "a.qh")) == expected


def test_cnf_counts_the_clauses_not_satisfied():
    clauses = [(1, -2, 3), (-1, -1), (2, -2), (1, 2, 3, 4), (-4, -3, -1)]
    body = " 0\n".join(" ".join(map(str, clause)) for clause in clauses).replace("3 4", "3\n4")
    problem = read(f"c A formula\np cnf 4  5\n {body} 0\n%\n0\n\n")
    assert costs(problem) == [
        sum(not any((bits[abs(n) - 1] == "1") == (n > 0) for n in clause) for clause in clauses)
        for bits in all_strings(4)
    ]


def test_a_dimacs_graph_asks_which_problem():
    edges = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5)]
    text = "p edge 6 10\n" + lines(("e", *e) for edge in edges for e in (edge, edge[::-1]))
    with pytest.raises(InputError, match="-o graph="):
        read(text)
    assert read(text, format="maxcut").optimum() == read(text, graph="maxcut").optimum() == 4
    for graph, size, holds in (
        ("independent-set", 3, lambda s: not any({*edge} <= s for edge in edges)),
        ("vertex-cover", 3, lambda s: all({*edge} & s for edge in edges)),
        ("clique", 3, lambda s: set(itertools.combinations(sorted(s), 2)) <= set(edges)),
    ):
        problem = read(text, graph=graph)
        assert problem.optimum() == size
        for bits, cost in zip(all_strings(6), costs(problem), strict=True):
            chosen = {node for node, bit in problem.assignment(bits).items() if bit}
            assert (cost == size) == (len(chosen) == size and holds(chosen))


@pytest.mark.parametrize(
    "content",
    [
        *(npz(Q, getattr(scipy.sparse, f"{kind}_array")) for kind in ("csc", "coo", "dia", "bsr")),
        saved(lambda stream: np.savez(stream, Q=Q, offset=0, note="mine")),
        saved(lambda stream: np.savez_compressed(stream, Q)),
        mat({"Q": Q, "note": "mine", "n": 4, "more": {"a": 1}}, do_compression=True),
        mat({"Q": scipy.sparse.csc_array(Q)}),
        saved(lambda stream: np.savetxt(stream, Q, fmt="%16.7e", delimiter="")),
        xlsx(
            Empty=[],
            Q=[["Costs"], [], [None, None, *"abcd"]] + [[None, "abcd"[i], *Q[i]] for i in range(4)],
        ),
    ],
    ids=lambda _: "",
)
def test_binary_files_and_matlab_ascii(content):
    assert costs(read(content, "a.mat")) == quadratic_costs(Q)


def test_one_of_several_arrays_or_sheets_is_chosen_by_name():
    arrays = {"Q": Q, "w": np.int8([[1, -2]]), "offset": 4}
    for content in (mat(arrays), saved(lambda stream: np.savez(stream, **arrays))):
        with pytest.raises(InputError, match="-o array= one of: Q, w"):
            read(content)
        assert costs(read(content, array="w")) == [4, 2, 5, 3]
    book = xlsx(Q=Q.tolist(), Items=[("item", "cost"), ("a", 1), ("b", -2), ("Total", "=SUM(B:B)")])
    with pytest.raises(InputError, match="-o sheet= one of: Q, Items"):
        read(book)
    assert costs(read(book, sheet="items")) == costs(read(book, sheet="2")) == [0, -2, 1, -1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"Q": [[1]], "scale": 2}', "'scale' might change the cost"),
        ('{"linear": {"a": 1}, "quadratic": {}}', "-o vartype="),
        ('{"(0, 1)": 1, "(0,1)": 2}', "appears twice"),
        ("[[0, 0, 1], [0, 1, 2], [1, 1, 4]]", "-o table=matrix or -o table=triplets"),
        ("[[1, 2], [3]]", "Row 2"),
        ("[[1 200, 3], [4, 5, 6]]", "commas"),
        ("[[1 2 ... 3]]", "Unexpected '...'"),
        ("{(0, 1): 2,\n(1, 1): open('x', 'w')}", "line 2: Unexpected 'open'"),
        ("{(0, 1): 2 - 1}", "Unexpected '-'"),
        ("{(0, 1): 2, (0, 1): 3}", "appears twice"),
        ("{(0, 1): 2", "not closed"),
        (SAMPLES["bqpjson"].replace('"id_head": 1', '"id_head": 7'), "variable_ids"),
        ("p cnf 2 2\n1 2 0\n", "declares 2 clauses"),
        ("p cnf 2 1\n1 3 0\n", "line 2: There is no variable 3"),
        (xlsx(S=[("a", 1), ("b", "#DIV/0!")]), "line 2: '#DIV/0!' is not a number"),
        (xlsx(S=[(1, 2), ("=B1", 3)]), "'=B1' is not a number"),
        (mat({"Q": Q * 1j}), "not real"),
        (mat({"Q": Q})[:-8], "cut short"),
        (mat({"Q": Q})[:124] + b"\0\2IM", "7.3"),
        (saved(lambda stream: np.savez(stream, a=np.array([{}]), b=Q)), "pickled"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def far_cells(stream):
    book = openpyxl.Workbook()
    for row in range(1, 10**6, 10**4):
        book.active.cell(row, 16_384, 1)
    book.save(stream)


def many_zeros(stream):
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("xl/workbook.xml", *"abcdefghijklmnopqrstuvwxyz"):
            archive.writestr(name, bytes(900_000))


@pytest.mark.parametrize(
    ("write", "limit"),
    [
        (lambda: "{(0, 1): " + "(" * 10**5, "file_nesting"),
        (lambda: "[" * 10**5, "file_nesting"),
        (lambda: "p cnf 1000000000 1\n1 0\n", "file_variables"),
        (lambda: "p cnf 60 1\n" + lines([[*range(1, 61), 0]]), "file_terms"),
        (lambda: npz((10**9, 10**9), scipy.sparse.coo_array), "file_variables"),
        (lambda: mat({"Q": scipy.sparse.csc_array((10**9, 1))}), "file_variables"),
        (lambda: mat({"Q": np.zeros((1500, 1500))}, do_compression=True), "file_bytes"),
        (lambda: saved(many_zeros), "file_bytes"),
        (lambda: saved(far_cells), "file_terms"),
    ],
)
def test_small_files_that_would_expand_are_refused_in_little_memory(write, limit):
    content = write()
    read(SAMPLES["xlsx"])  # imports are not the file's doing
    tracemalloc.start()
    try:
        with limits(file_bytes=10**6, file_terms=50_000), pytest.raises(LimitError, match=limit):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_matlab_version_4_is_refused_by_name():
    stream = io.BytesIO()
    scipy.io.savemat(stream, {"Q": np.eye(2)}, format="4")
    with pytest.raises(InputError, match=r"version 4.*-v7"):
        read(stream.getvalue(), "a.mat")
