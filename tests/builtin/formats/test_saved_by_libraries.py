"""Costs as SCIP, Qiskit and dimod save them, and input that would otherwise be misread silently."""

import itertools
import json
import random

import dimod
import numpy as np
import pytest
import rustworkx
from qiskit.quantum_info import SparsePauliOp

from qaa_framework import InfeasibleError, InputError, load
from qaa_framework.formats import InputWarning
from tests.builtin.formats.samples import costs, read
from tests.reference import all_strings

pytestmark = pytest.mark.filterwarnings("error::qaa_framework.formats.InputWarning")

SCIP = """* SCIP STATISTICS
*   Obj. scale       : {}
*   Obj. offset      : {}
min: {}15 x1 {}25 x2 {}10 x3;
 -1 x1 -1 x2 -2 x3 >= -2;
"""


@pytest.mark.parametrize(
    ("scale", "offset", "sign", "sense", "optimum"),
    [(-0.1, -100, "-", "max", 14), (0.1, 100, "+", "min", 10), (-1, -7, "-", "max", 47)],
)
def test_scips_comments_give_an_opb_its_sense_scale_and_constant(
    scale, offset, sign, sense, optimum
):
    problem = read(SCIP.format(scale, offset, *sign * 3), "model.opb")
    assert (problem.sense, problem.optimum()) == (sense, optimum)


@pytest.mark.parametrize(
    ("name", "text", "optimum"),
    [
        ("old.opb", SCIP.format(10, 3, *"---"), -40),
        ("a.lp", "\\   Obj. offset      : 7\nMinimize\n -2 x\nBinaries\n x\nEnd\n", -2),
        (
            "a.mps",
            "*   Obj. scale : 2\nNAME a\nROWS\n N o\nCOLUMNS\n x o -2\nBOUNDS\n BV b x\nENDATA\n",
            -2,
        ),
    ],
)
def test_scips_comments_are_named_where_they_are_not_applied(name, text, optimum):
    with pytest.warns(InputWarning, match="SCIP's comments .* not applied"):
        assert read(text, name).optimum() == optimum


@pytest.mark.parametrize("value", [-1.5, -1, 0, 0.5, 1, 2, 3.5, 9])
def test_not_equal_rules_out_exactly_the_strings_that_are_equal(value):
    text = f"min: +1 x1 +2 x2 +4 x3;\n+2 x1 -1.5 x2 +1 x3 +0.5 x1 ~x2 != {value};\n"
    problem = read(text, "a.opb")
    allowed = {
        (a, b, c)
        for a, b, c in itertools.product((0, 1), repeat=3)
        if 2 * a - 1.5 * b + c + 0.5 * a * (1 - b) != value
    }
    strings = all_strings(problem.qubits)
    feasible = itertools.compress(strings, problem.feasible(strings))
    assert {tuple(problem.assignment(bits).values()) for bits in feasible} == allowed


def test_not_equal_to_zero():
    assert read("min: +1 x1 +1 x2;\n+1 x1 +1 x2 != 0;\n", "a.opb").optimum() == 1


TERMS = [("IZZ", 1.0), ("ZZI", 2.0), ("ZIZ", 1.5), ("IIZ", -0.5)]
OPERATOR = SparsePauliOp.from_list(TERMS)
STRINGS, VALUES = map(list, zip(*TERMS, strict=True))
PAULI_FILES = {
    "lines.txt": "".join(f"{string}, {value}\n" for string, value in TERMS),
    "header.csv": "pauli;coeff\nIZZ;1\nZZI;2\nZIZ;1,5\nIIZ;-0,5\n",
    "sum.txt": "1.0 * IZZ\n+ 2.0 * ZZI\n+ 1.5 * ZIZ\n- 0.5 * IIZ\n",
    "repeats.txt": "IZZ 1\nZZI 0.5\nZZI 1.5\nZIZ 1.5\nIIZ -0.5\n",
    "complex.csv": "".join(f"{string},{value}\n" for string, value in OPERATOR.to_list()),
    "named.json": json.dumps({"paulis": TERMS}),
    "pairs.json": json.dumps(TERMS),
    "dictionary.json": json.dumps(dict(TERMS)),
    "parallel.json": json.dumps({"paulis": STRINGS, "coeffs": VALUES}),
    "offset.json": json.dumps({"paulis": [*TERMS, ("III", 4)], "offset": -4}),
    "records.json": json.dumps(
        {"paulis": [{"label": s, "coeff": {"real": v, "imag": 0.0}} for s, v in TERMS]}
    ),
    "to_list.txt": str(OPERATOR.to_list()),
    "zipped.txt": str(list(zip(STRINGS, OPERATOR.coeffs, strict=True))),
    "printed.txt": str(OPERATOR),
}


@pytest.mark.parametrize("name", PAULI_FILES)
def test_pauli_strings_give_the_diagonal_of_qiskits_operator(name):
    problem = read(PAULI_FILES[name], name)
    diagonal = OPERATOR.to_matrix().diagonal().real
    assert costs(problem) == [diagonal[int(bits[::-1], 2)] for bits in all_strings(3)]
    assert problem.optimum() == -3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("IZZ, 1\nXZI, 2\n", "XZI is not a cost"),
        ("izz, 1\nZZI, 2\n", "line 1"),
        ("IZZ, 1\nZZI, (2)\n", "line 2"),
        ("IZZ, 1\nZI, 2\n", "ZI has 2 letters"),
        ("ZI, 1\nXYZ, 2\n", "names of variables, pass --format csv"),
        ("IZZ, 1\nZZI, (2+1j)\n", "line 2"),
        ('{"paulis": [["IZZ", 1]], "scale": 2}', "scale"),
        ('[{"label": "IZZ", "coeff": {"real": 1, "imag": 2}}]', "not real"),
    ],
)
def test_pauli_strings_that_are_no_cost_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        read(text, format="pauli-list")


@pytest.mark.parametrize("terms", ["IZZ 1\nZZI 2\n", "[('IZZ', 1), ('ZZI', 2)]"])
@pytest.mark.parametrize("line", ["# offset: -5.5", "# ObjectiveOffset 5", "# Maximise this"])
def test_a_comment_that_would_change_pauli_strings_is_not_skipped_silently(line, terms):
    assert read(f"# Max cut on 3\n{terms}").optimum() == -3
    with pytest.warns(InputWarning, match=f"Line 1, '{line}', is not applied"):
        assert read(f"{line}\n{terms}", format="pauli-list").optimum() == -3


def test_other_labels_stay_labels_and_pauli_strings_in_a_table_are_doubted():
    for text in ("X,1\nY,2\nZ,-3\n", "XY,1\nYZ,2\nXZ,-3\n", "II,1\nIX,2\nXI,-3\n"):
        assert read(text, "a.csv").name == "linear"
    with pytest.warns(InputWarning, match="look like Pauli strings"):
        read("item,weight,note\nIZZ,1,first one\nZZI,2,second one\n", "a.csv")
    with pytest.warns(InputWarning, match="look like Pauli strings"):
        read("izz,1\nZZI,2\nZIZ,3\n", "a.csv")


SPIN_FILES = {
    "terms.json": '{"()": "-2.5", "(0, 1)": "0.5", "(1, 2)": "0.5", "(0,)": "1"}',
    "rows.csv": "i,j,value\n0,1,0.5\n1,2,0.5\n0,0,1\n3,3,2.5\n",
    "rows.json": '[["a", "b", 0.5], ["b", "c", 0.5], ["a", "a", 1], ["d", "d", 2.5]]',
}


@pytest.mark.parametrize("name", SPIN_FILES)
def test_where_bits_are_assumed_the_option_for_spins_is_named_and_works(name):
    assert "-o vartype=spin" in read(SPIN_FILES[name], name).description
    assert "vartype" not in read(SPIN_FILES[name], name, vartype="binary").description
    assert read(SPIN_FILES[name], name, vartype="spin").optimum() == -4.5


def test_a_matrix_refuses_spins_by_name():
    with pytest.raises(InputError, match="vartype"):
        read("1,2,0,0\n0,1,0,0\n0,0,1,5\n0,0,0,1\n", "a.csv", vartype="spin")


@pytest.mark.parametrize("twin", ["ANNA", "Anna.", "\uff21nna"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "i,j,value\n{},Ben,2.5\nBen,Carl,-1\nAnna,Carl,3\nCarl,Carl,1\n"),
        ("a.edgelist", "{} Ben 2.5\nBen Carl 1\nAnna Carl 3\n"),
        ("a.json", '{{"{},Ben": 2.5, "Ben,Carl": -1, "Anna,Carl": 3}}'),
    ],
)
def test_labels_that_may_be_one_are_doubted(name, text, twin):
    assert read(text.format("Anna2"), name).qubits == 4
    with pytest.warns(InputWarning, match=f"may be one: '{twin}' and 'Anna'"):
        assert read(text.format(twin), name).qubits == 4


def saved(model):
    with model.to_file() as file:
        return file.read()


def constrained_model():
    whole = dimod.Integer("m", upper_bound=3)
    k, y = dimod.Binaries("ky")
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(-5 * whole - 4 * k + y + 2 * k * y)
    for label in "dcba":
        model.add_constraint(whole + 2 * k - y <= 4 + "abcd".index(label), label=label)
    model.add_constraint(k + y <= 1, label="one")
    return model


def test_dimods_own_files_are_read_as_their_models():
    model = constrained_model()
    exact = dimod.ExactCQMSolver().sample_cqm(model).filter(lambda row: row.is_feasible)
    problem = read(saved(model), "small.cqm")
    assert problem.optimum() == exact.first.energy
    names = [each.name for each in problem.bit_constraints]
    assert names == sorted(names)
    spins = dimod.BQM({"a": 1, ("b", 2): -2}, {("a", ("b", 2)): 3}, 0.5, "SPIN")
    assert costs(read(saved(spins))) == costs(load(spins))
    with pytest.raises(InputError, match="Make it a ConstrainedQuadraticModel"):
        read(saved(dimod.QuadraticModel.from_bqm(spins)))


def test_a_damaged_constrained_file_is_refused_or_unharmed():
    data = saved(constrained_model())
    optimum = read(data).optimum()
    refused = 0
    for at in random.Random(0).sample(range(8, len(data)), 60):
        try:
            assert read(data[:at] + b"7" + data[at + 1 :]).optimum() == optimum
        except InputError:
            refused += 1
    assert refused > 30


def test_dropped_node_weights_are_named():
    networkx = pytest.importorskip("networkx")
    graph = networkx.path_graph(3)
    graph.nodes[0]["colour"] = "red"
    assert load(graph).optimum() == 2
    graph.nodes[1]["weight"] = 5
    with pytest.warns(InputWarning, match="weights of nodes, and these have one: 1"):
        assert load(graph).optimum() == 2


@pytest.mark.parametrize("data", [{"weight": 3}, np.float64(2.5)])
def test_dropped_node_weights_are_named_in_rustworkx(data):
    graph = rustworkx.PyGraph()
    graph.add_nodes_from([7, "label"])
    graph.add_edge(0, 1, 2)
    assert load(graph).optimum() == 2
    graph[1] = data
    with pytest.warns(InputWarning, match="weights of nodes"):
        load(graph)


def test_a_top_weight_that_makes_every_clause_hard_is_blamed():
    with pytest.raises(InfeasibleError, match="line 1: The header's top weight"):
        read("p wcnf 1 2 1\n3 1 0\n2 -1 0\n", "a.wcnf")
    with pytest.warns(InputWarning, match="Line 1: The header's top weight"):
        read("p wcnf 3 2 1\n3 1 2 0\n2 -1 3 0\n", "a.wcnf")
    assert read("p wcnf 1 2 3\n3 1 0\n2 -1 0\n", "a.wcnf").optimum() == 2
