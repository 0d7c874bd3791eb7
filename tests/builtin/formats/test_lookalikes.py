"""Files that resemble another kind of file, and well-known formats that are not read."""

import io
import itertools
import struct
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from qaa_framework import InputError
from qaa_framework.formats import InputWarning
from tests.builtin.formats.samples import costs, lines, mat, quadratic_costs, read, saved, xlsx

pytestmark = pytest.mark.filterwarnings("error::qaa_framework.formats.InputWarning")

ITEMS = "60 12\n45 9\n30 14\n"  # within a weight of 25, the first two give 105
RING = "5 5\n2 5\n1 3\n2 4\n3 5\n4 1\n"
TRIPLETS = [(0, 1, 3), (1, 2, 2), (0, 0, 4), (1, 1, 5)]
TRIPLET_COSTS = quadratic_costs([[4, 3, 0], [0, 5, 2], [0, 0, 0]])


def graph_file(write):
    return saved(lambda stream: write(nx.path_graph("abc"), stream))


@pytest.mark.parametrize(
    ("content", "suffix", "name"),
    [
        (RING, ".graph", "METIS"),
        ("% weighted\n3 2 011\n7 2 5\n1 1 5 3 4\n2 2 4\n", ".txt", "METIS"),
        ("4 2\n3\n\n1 4\n3\n", "", "METIS"),
        ("NAME: t\nDIMENSION: 3\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 1\n", ".txt", "TSPLIB"),
        ("4\n\n" + lines(np.arange(32).reshape(8, 4)), ".dat", "QAPLIB"),
        ("/* a */\nmax: 3x + 2y;\nc1: x + y <= 4;\nint x, y;\n", ".lp", "lp_solve"),
        ("min: 2 x1 + 3 x2;\nx1 + x2 >= 1.5;\n", ".txt", "lp_solve"),
        (graph_file(nx.write_graphml), ".xml", "GraphML"),
        (graph_file(nx.write_gexf), "", "GEXF"),
        (graph_file(nx.write_gml), "", "GML"),
        (graph_file(nx.write_pajek), "", "Pajek"),
        (graph_file(nx.write_graph6), "", "graph6"),
        (
            '{"directed": false, "multigraph": false, "nodes": [], "edges": []}',
            ".json",
            "node-link",
        ),
        ("graph G {\n a -- b;\n b -- c;\n}\n", "", "Graphviz"),
        ("* #variable= 1 #constraint= 1\nsoft: 5 ;\n[2] +1 x1 >= 1 ;\n", ".wbo", "WBO"),
        ("c flow\np max 2 1\nn 1 s\nn 2 t\na 1 2 5\n", ".dimacs", "DIMACS network"),
        ("var x binary;\nmaximize gain: 3 * x;\nend;\n", ".mod", "AMPL"),
        ("var 0..3: x;\nsolve maximize x;\n", "", "MiniZinc"),
        ("Binary Variable x;\nSolve m using mip maximizing z;\n", "", "GAMS"),
        ("g3 1 1 0\t# problem unknown\n 2 1 1 0 0\n", "", "AMPL .nl"),
        ("QPLIB_0001\nQBN\nminimize\n3\n", "", "QPLIB"),
        (b"\x89HDF\r\n\x1a\n" + bytes(40), "", "HDF5"),
        ("Bw\n", ".g6", "graph6"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_a_format_that_is_not_read_is_named(content, suffix, name):
    with pytest.raises(InputError, match=f"in the {name}.* format, which is not read") as caught:
        read(content, "model" + suffix)
    assert "cut short" not in str(caught.value)


def test_it_is_named_under_a_wrong_format_too():
    with pytest.raises(InputError, match="QAPLIB"):
        read("4\n" + lines(np.arange(32).reshape(8, 4)), format="biqmac")


def test_a_format_or_extension_overrules_the_likeness():
    assert read(RING, "a.kp").optimum() == read(RING, format="knapsack").optimum() == 6
    assert read("1 2\n2 3\n1 4\n", "a.graph").optimum() == 3


@pytest.mark.parametrize("top", ["3 25\n", "3\n25\n", "\n3\n25\n\n"])
@pytest.mark.parametrize("end", ["", "1 1 0\n"])
def test_knapsack_headers(top, end):
    assert read(top + ITEMS + end, "a.kp").optimum() == 105


@pytest.mark.parametrize("top", ["25 3\n", "25\n3\n"])
def test_a_knapsack_with_its_capacity_first(top):
    with pytest.warns(InputWarning, match="capacity is taken to come first"):
        assert read(top + ITEMS, "a.kp").optimum() == 105


@pytest.mark.parametrize(
    "text", ["25 3\n" + ITEMS, "25 3\n6 12\n4 9\n3 14\n", "25\n6 12\n4 9\n3 14\n", "25\n" + ITEMS]
)
def test_a_capacity_first_is_never_taken_for_a_graph(text):
    with pytest.raises(InputError, match=r"--format.*knapsack|'items capacity'"):
        read(text, "a.txt")


@pytest.mark.parametrize("text", ["1 2\n2 3\n1 3\n", "3 2\n2 1\n1 3\n", "4\n1 2\n2 3\n1 3\n"])
def test_small_graphs_stay_graphs(text):
    assert read(text, "a.txt", header=False).optimum() == 2


def test_a_graph_with_a_few_unused_nodes_is_read_with_a_warning():
    with pytest.warns(InputWarning, match="--format knapsack"):
        assert read("5\n1 5\n1 4\n", "a.txt").optimum() == 2
    assert read("5\n1 5\n1 4\n", "a.edgelist").optimum() == 2


@pytest.mark.parametrize("names", ["xyq", "abJ", "xyz", ("s1", "s2", "J"), ("x", "y", "entry")])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2, 1)])
def test_the_values_may_be_in_any_column(names, order):
    text = lines(([row[k] for k in order] for row in [names, *TRIPLETS]), ",")
    assert costs(read(text, "a.csv")) == TRIPLET_COSTS


def test_headings_that_say_nothing_give_a_warning_that_an_option_settles():
    text = lines([("force", "left", "right"), *((v, i, j) for i, j, v in TRIPLETS * 2)], ",")
    with pytest.warns(InputWarning, match="which column holds the values"):
        read(text, "a.csv")
    assert costs(read(text, "a.csv", table="triplets", column="force")) == [
        2 * cost for cost in TRIPLET_COSTS
    ]


def test_a_graph_may_have_its_weights_first():
    assert read("q,x,y\n7,0,1\n5,1,2\n", format="maxcut").optimum() == 12


@pytest.mark.parametrize("graph", ["independent-set", "clique", "vertex-cover"])
def test_dimacs_node_weights(graph):
    weights, edges = {1: 9, 2: 1, 3: 12, 4: 2.5, 5: 7}, {(1, 2), (1, 3), (2, 3), (3, 4), (4, 5)}
    text = "p edge 5 5\n" + lines(("n", *item) for item in weights.items() if item[1] != 1)
    text += lines(("e", *edge) for edge in edges)
    is_valid = {
        "independent-set": lambda nodes: edges.isdisjoint(itertools.combinations(nodes, 2)),
        "clique": lambda nodes: edges.issuperset(itertools.combinations(nodes, 2)),
        "vertex-cover": lambda nodes: all({*nodes} & {*edge} for edge in edges),
    }[graph]
    subsets = (nodes for size in range(6) for nodes in itertools.combinations(weights, size))
    totals = [sum(map(weights.get, nodes)) for nodes in subsets if is_valid(nodes)]
    assert read(text, graph=graph).optimum() == (min if graph == "vertex-cover" else max)(totals)
    with pytest.raises(InputError, match="weights, which maxcut ignores"):
        read(text, graph="maxcut")


def workbook(rows, calculation='fullCalcOnLoad="1"'):
    """A workbook of numbers and of formulas, each given as its type and its inner XML."""
    cells = "".join(
        "<row>"
        + "".join(
            '<c t="{}">{}</c>'.format(*(cell if type(cell) is tuple else ("n", f"<v>{cell}</v>")))
            for cell in row
        )
        + "</row>"
        for row in rows
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(xlsx(S=[]))) as empty, zipfile.ZipFile(stream, "w") as filled:
        for name in empty.namelist():
            text = empty.read(name).decode().replace('fullCalcOnLoad="1"', calculation)
            for tag in ("<sheetData></sheetData>", "<sheetData/>", "<sheetData />"):
                text = text.replace(tag, f"<sheetData>{cells}</sheetData>")
            filled.writestr(name, text)
    return stream.getvalue()


ZERO, SIX = ("n", "<f>$A$1+3</f><v>0</v>"), ("n", "<f>2*3</f><v>6</v>")


@pytest.mark.parametrize(
    "book",
    [
        workbook([(-3, ZERO), (0, -2)]),
        workbook([(-3, ZERO), (0, -2)], 'calcMode="manual" calcOnSave="0"'),
        workbook([(-3, 6), (("str", "<f>B1</f>"), -2)], ""),
        workbook([(("n", "<f>Data!A1</f><v/>"),), (1,), (2,)]),
    ],
    ids=range(4),
)
def test_a_formula_that_was_never_calculated_is_refused(book):
    with pytest.raises(InputError, match=r"never calculated.*recalculate"):
        read(book)


def test_real_results_of_formulas_are_used():
    assert costs(read(workbook([(-3, 6), (ZERO, -2)], ""))) == [0, -2, -3, 1]
    assert costs(read(workbook([(-3, SIX), (0, -2)]))) == [0, -2, -3, 1]
    blank = ("str", '<f>IF(1,"",1)</f><v></v>')
    assert costs(read(workbook([(-3, 6), (blank, -2)]))) == [0, -2, -3, 1]
    with pytest.warns(InputWarning, match="0 saved for A2 may be a placeholder"):
        read(workbook([(-3, SIX), (ZERO, -2)]))


@pytest.mark.parametrize("type_code", [2, 9], ids=["as SciPy writes", "as MATLAB writes"])
def test_a_sparse_logical_matlab_array(type_code):
    matrix = np.triu(np.ones((4, 4), bool), 1) | np.diag([True, True, False, False])
    content, values = mat({"Q": scipy.sparse.csc_array(matrix)}), b"\1" * 8
    tagged = struct.pack("=II", 2, 8) + values
    assert tagged in content
    content = content.replace(tagged, struct.pack("=II", type_code, 8) + values)
    assert costs(read(content)) == quadratic_costs(matrix * 1)
