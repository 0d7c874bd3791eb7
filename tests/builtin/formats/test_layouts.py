"""Tables as people keep them are read as meant, or the doubt is named. In these, / ends a line."""

import numpy as np
import pytest

from qaa_builtin.formats.tables import delimited_text
from qaa_framework import InputError
from qaa_framework.formats import InputWarning
from tests.builtin.formats.samples import costs, lines, quadratic_costs, read

pytestmark = pytest.mark.filterwarnings("error::qaa_framework.formats.InputWarning")


def table(text, name="a.csv", **options):
    return read(text.replace(" / ", "\n") + "\n", name, **options)


def weights_of(problem):
    assert problem.name == "linear"
    return dict(zip(problem.variables, problem.oracle.weights.tolist(), strict=True))


AB = {"a": 5, "b": -3}


@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
@pytest.mark.parametrize(
    ("text", "weights", "said"),
    [
        ("item,cost / a,3 / % share,-1", {"a": 3, "% share": -1}, "is a row"),
        ("item,cost / pump # 2,3 / b,-1 # new", {"pump # 2": 3, "b": -1}, "header"),
        ("item,cost / a,5 / # checked in May / b,-3", AB, "Line 3 is a comment"),
        ("item,cost / a,12 % / b,-1.1%", {"a": 0.12, "b": -0.011}, "12% is 0.12"),
        ("a 12 % / b 3 %", {"a": 0.12, "b": 0.03}, "12% is 0.12"),
        ("a 5 % first / b -3", AB, "starts a comment"),
        ("item,2024 / a,5 / b,-3", AB, "Line 1 is a header"),
        ("Country;2024 / a;5 / b;-3", AB, "Line 1 is a header"),
        ("a,2024 / b,5", {"a": 2024, "b": 5}, "labels"),
        ("solar,2000 / wind,1500", {"solar": 2000, "wind": 1500}, "labels"),
        ("item,weight / 1,5 / 2,-3", {"x0": 5, "x1": -3}, "'weight'"),
        ("# item,weight / 1,5 / 2,-3", {"x0": 5, "x1": -3}, "names the columns"),
        ("item,cost / 0,5 / 1,0", {"x0": 5, "x1": 0}, "'cost'"),
        ("item,cost / 1,2 / 2,5", {"x0": 2, "x1": 5}, "'cost'"),
        ("shop,item,cost / Acme,a,5 / Acme,b,-3", AB, "'shop' is skipped"),
        ("Part No,Unit price (EUR) / 107,5 / 31,-3", {107: 5, 31: -3}, "header"),
        ("item,category,cost / a,tools,5 / b,food,-3", AB, "'category' is skipped"),
        ("category,item,cost / tools,a,5 / tools,b,-3", AB, "'category' is skipped"),
        ("item,supplier,cost / a,Acme,5 / b,Acme,-3", AB, "'supplier' is skipped"),
        ("id,item,cost / 7,a,5 / 9,b,-3", AB, "'id' is skipped"),
        ("1,a,5 / 2,b,-3", AB, "Column 1 is skipped"),
        ("item,cost,remarks / a,5,call first / b,-3,", AB, "'remarks' is skipped"),
        ("item,cost,remarks / a,5, / b,-3,2024", AB, "'remarks' is skipped"),
        ("a,5 / b,-3,call first", AB, "Column 3 is skipped"),
        ("cost,item / 5,a / -3,b", AB, "'item'"),
        ("5,a / -3,b", AB, "column 2"),
        ("a,5 / b,-3 / Total:,2", AB, "Line 3 is a total"),
        ("a;5 / b;-3 / Summe;2", AB, "Line 3 is a total"),
        ("Total,2 / a,5 / b,-3", AB, "Line 1 is a total"),
        ("a,5 / b,-3 / ,2", AB, "Line 3 is a total"),
        ("a,5 / b,-3 / Total cost,2 / Average,1", AB, "Lines 3, 4 are totals"),
        ("a,5 / Subtotal,5 / b,-3 / Subtotal,-3 / Grand total,2", AB, "Lines 2, 4, 5"),
        ("a,0.33 / b,0.33 / Sum,0.67", {"a": 0.33, "b": 0.33}, "Line 3 is a total"),
        ("a,b,Total / 5,-3,2", AB, "'Total' is skipped"),
        (",weight / a,5 / b,-3", AB, "Line 1 is a header"),
        ("x,weight / a,5", {"a": 5}, "labels"),
        ("a,b / 0,6", {"a": 0, "b": 6}, "header"),
        ('item,cost,note / a,5,"see / c,3" / b,-3,', AB, "'note' is skipped"),
        ("item,2023/24 / a,5 / b,-3", AB, "header"),
        ("item,category,cost / a,tools,5 / b,food,-3 / Total,all,2", AB, "Line 4 is a total"),
        ("a,5 / b,-3 / Gesamtkosten,2", AB, "Line 3 is a total"),
        ("a,1 / b,2 / c,3", {"a": 1, "b": 2, "c": 3}, "labels"),
        ("a,1 200 / b,-3\u202f400.5", {"a": 1200, "b": -3400.5}, "labels"),
        ("item,cost / 7,1 200 / 9,3 400", {7: 1200, 9: 3400}, "labels"),
        ("1 200.5\ta / 3 400\tb", {"a": 1200.5, "b": 3400}, "labels"),
    ],
)
def test_weights(text, weights, said, name):
    problem = table(text, name)
    assert weights_of(problem) == weights
    assert said in problem.description


UPPER = [[-1, 2, 4], [0, -8, 16], [0, 0, 32]]


@pytest.mark.parametrize(
    "text",
    [
        "-1,2,4 / ,-8,16 / ,,32",
        "-1\t2\t4 / \t-8\t16 / \t\t32",
        "-1 2 4 /    -8 16 /       32",
        "-1,, / 2,-8, / 4,16,32",
        "a,b,c / -1 / 2,-8 / 4,16,32",
        "a,b,c / -1,2,4 / ,-8,16 / ,,32",
        ",a,b,c / a,-1,2,4 / b,,-8,16 / c,,,32",
        "a,b,c, / -1,2,4,a / 0,-8,16,b / 0,0,32,c",
        "-1,2,4,a / 0,-8,16,b / 0,0,32,c",
        "id,name,a,b,c,note / 1,a,-1,2,4,x / 2,b,0,-8,16, / 3,c,0,0,32,",
        ",a,b,c,All / a,-1,2,4,5 / b,0,-8,16,8 / c,0,0,32,32 / All,-1,-6,52,45",
        ",cost,value,weight / cost,-1,2,4 / value,0,-8,16 / weight,0,0,32",
        "cost,price,value / -1,2,4 / 0,-8,16 / 0,0,32",
        "stock,cost,gain / -1,1,2 / 1,-8,8 / 2,8,32",
        ",cost,price,value / 0,-1,0,0 / 1,2,-8,0 / 2,4,16,32",
        ",i,j,k / i,-1,2,4 / j,0,-8,16 / k,0,0,32",
        "coef,var1,var2 / -1,0,0 / 2,0,1 / 4,0,2 / -8,1,1 / 16,1,2 / 32,2,2",
        "# bias p q / # bias u v / -1 0 0 / 2 0 1 / 4 0 2 / -8 1 1 / 16 1 2 / 32 2 2",
        "weight,p,q / -1,a,a / 2,a,b / 4,a,c / -8,b,b / 16,b,c / 32,c,c / 45,Total,",
        "J,s1,s2 / -1,0,0 / 2,0,1 / 4,0,2 / -8,1,1 / 16,1,2 / 32,2,2",
        ",,0 / 0,0,-1 / ,1,2 / ,2,4 / 1,1,-8 / ,2,16 / 2,2,32",
        ",,0 / a,a,-1 / a,b,2 / a,c,4 / b,b,-8 / b,c,16 / c,c,32",
        ",level_0,level_1,0 / 0,0,0,-1 / 1,0,1,2 / 2,0,2,4 / 3,1,1,-8 / 4,1,2,16 / 5,2,2,32",
        "i,j,value,note / 0,0,-1,x / 0,1,2, / 0,2,4, / 1,1,-8, / 1,2,16, / 2,2,32,y",
    ],
)
def test_quadratic_tables(text):
    assert costs(table(text)) == quadratic_costs(UPPER)


@pytest.mark.parametrize(
    ("text", "option", "total"),
    [
        ("item,value,weight / a,8,4 / b,11,5", {"column": "value"}, 19),
        ("item,value,weight / 1,8,4 / 2,11,5", {"column": "weight"}, 9),
        ("item,value,weight / 1,8,4 / 2,11,5 / 3,15,8", {"column": "2"}, 34),
        ("item,2023,2024 / a,1,2 / b,3,4 / c,5,6", {"column": "2024"}, 12),
        ("Nummer,Menge,Preis / 1,8,4 / 2,11,5 / 3,1,1 / 4,1,1", {"column": "Preis"}, 11),
        ("a 1 200 / b -3 400", {"thousands": True}, -2200),
        ("a 1 200 / b -3 400", {"thousands": False}, 598),
        ("1 200 / 15 / -3 400", {"thousands": True}, -2185),
        ("item,colour,cost / a,r,4 / b,g,-2", {"table": "weights"}, 2),
        ("a 1,5 / b -3,25", {"decimal": "comma"}, -1.75),
        ("a,tools,4 / b,food,-2", {"table": "weights"}, 2),
        ("Teil,Betrag / 1,5 / 2,-3", {"table": "weights"}, 2),
        ("Land,2024 / Peru,5 / Chad,-3", {"header": True}, 2),
        ("a,5 / b,-3 / Total,7", {"totals": True}, 2),
        ("a,5 / b,-3 / Total,7", {"totals": False}, 9),
        (",1,2 / ,,3 / ,,", {"table": "matrix"}, 6),
        ("1 200,3 400,5", {"thousands": True}, 4605),
        ("1 200,3 400,5", {"thousands": False}, pytest.approx(601.8)),
        ("1 200,5", {"thousands": True}, 1200.5),
        ("a,tools,4 / b,tools,-2", {"table": "weights"}, 2),
        ("value,weight / 8,4 / 11,5", {"column": "value"}, 19),
        ("i,j,cost,risk / 0,0,1,2 / 0,1,4,8", {"column": "risk"}, 10),
    ],
)
def test_doubts(text, option, total):
    with pytest.raises(InputError, match=f"ambiguous.*-o {next(iter(option))}="):
        table(text)
    assert costs(table(text, **option))[-1] == total


@pytest.mark.parametrize(
    ("text", "total", "option", "other"),
    [
        ("item,cost / a,3 / # of pumps,-4", 3, {"comments": False}, -1),
        ("item cost / a 3 / % of pumps -4", 3, {"comments": False}, -1),
        ("a,1 / b,2 / Kokku,3", 6, {"totals": True}, 3),
        ("item,cost / a,3 / #b,-4 / c,1", 0, {"comments": True}, 4),
        ("sol,1 / vind,2 / gas,4 / Kokku,7", 14, {"totals": True}, 7),
        (",a,total / a,1,2 / total,4,8", 15, {"totals": True}, 1),
        ("Shell,1 / BP,2 / Total Energies,5", 8, {"totals": True}, 3),
    ],
)
def test_warnings_name_the_line_and_the_option(text, total, option, other):
    with pytest.warns(InputWarning, match=rf"Line \d.*-o {next(iter(option))}=") as caught:
        problem = table(text)
    assert costs(problem)[-1] == total
    assert str(caught[0].message).removeprefix("a.csv: ") in problem.description
    assert costs(table(text, **option))[-1] == other


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,item,Betrag / 7,a,5 EUR / 9,b,$3", "'5 EUR' is not a number"),
        ("item,cost / a,1,5 / b,2", "2 of the 3 cells"),
        ("item,cost / a,1 / a,2", "line 3: The label 'a' is used twice"),
        ("1,2,3,4 / ,1,2,3 / 0,,1,2 / ,,,1", "line 2: A cell is empty"),
        ("i,j,k,value / a,b,c,1 / a,c,b,2", "couples only two"),
        ("item,cost / a,1 / b,2", "No single column is called 'x'"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        table(text, **({"column": "x"} if "'x'" in message else {}))


@pytest.mark.parametrize("header", ["", "a,b,w / "])
def test_a_star_of_named_nodes_is_read_as_pairs(header):
    text = f"{header}hub,alice,1 / hub,bob,2"
    with pytest.warns(InputWarning, match="couples 'hub'.*-o table=weights"):
        assert costs(table(text)) == costs(table(text, table="triplets")) == [0] * 5 + [2, 1, 3]
    assert weights_of(table(text, table="weights")) == {"alice": 1, "bob": 2}


def test_pairs_in_json_may_be_edges():
    with pytest.raises(InputError, match=r"ambiguous.*-o table=weights"):
        table("[[0, 1], [1, 2], [2, 0]]", "a.json")


@pytest.mark.parametrize("size", [10, 23])
def test_variables_may_be_called_i_j_and_w(size):
    names, matrix = "abcdefghijklmnopqrstuvw"[:size], np.arange(size**2).reshape(size, size)
    problem = read(lines([names, *matrix], ","), "a.csv")
    assert (problem.variables, problem.costs(["1" * size])) == (tuple(names), matrix.sum())


def test_a_single_row_under_names_is_weights():
    assert weights_of(table("AAPL,MSFT,IBM / 1,7,2")) == {"AAPL": 1, "MSFT": 7, "IBM": 2}


def test_knapsack_text_is_no_graph_until_the_user_says_so():
    text = "3 10 / 8 4 / 11 5 / 15 8"
    with pytest.raises(InputError, match=r"--format.*knapsack"):
        table(text, "a.txt")
    assert table(text, "a.txt", format="maxcut").optimum() == 4
    assert table(text, "a.txt", format="knapsack").optimum() == 19
    assert table("1 2 / 2 3 / 1 4", "a.txt").optimum() == 3


@pytest.mark.parametrize(
    ("text", "nodes"), [("4 / 1 2 / 1 3", (1, 2, 3, 4)), ("4 / 0 1 / 0 2", (0, 1, 2, 3))]
)
def test_edges_under_a_count_of_nodes(text, nodes):
    problem = table(text, "a.txt")
    assert (problem.variables, problem.optimum()) == (nodes, 2)
    with pytest.raises(InputError, match="declares 4 nodes, but 9"):
        table(f"{text} / 1 9", format="maxcut")


@pytest.mark.parametrize("separator", ",\t; ")
@pytest.mark.parametrize("has_header", [False, True])
@pytest.mark.parametrize("has_index", [False, True])
@pytest.mark.parametrize("prefix", ["", "v"])
def test_the_fast_reader_agrees_with_the_general(
    monkeypatch, separator, has_header, has_index, prefix
):
    matrix = np.random.default_rng(1).integers(-4, 5, (33, 33)) / 2
    names = [f"{prefix}{i}" for i in range(33)]
    rows = [[name] * has_index + row for name, row in zip(names, matrix.tolist(), strict=True)]
    text = lines([["Q"] * has_index + names] * has_header + rows, separator)
    text = "# A note\nCosts in May\n\n" + (text.replace(".", ",") if separator == ";" else text)
    with monkeypatch.context() as patch:
        patch.delattr(delimited_text, "table_problem")
        fast = read(text, "q.csv")
    monkeypatch.setattr(delimited_text, "dense_problem", lambda *_: None)
    general = read(text, "q.csv")
    assert fast.costs(["1" * 33]) == matrix.sum()
    assert (fast.oracle, fast.to_dict()) == (general.oracle, general.to_dict())
