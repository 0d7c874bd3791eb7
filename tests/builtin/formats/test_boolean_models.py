"""WCNF and OPB files, against brute force."""

import itertools
import math
import operator
import random

import pytest

from qaa_framework import InfeasibleError, InputError, LimitError
from qaa_framework.formats import InputWarning
from tests.builtin.formats.samples import lines, read
from tests.reference import all_strings

SIZE = 5
COMPARISONS = {">=": operator.ge, "<=": operator.le, "=": operator.eq}
OLD = "c Three switches\np wcnf 3 5 50\n50 1 3 0\n50 -2 -3 0\n7 -1 0\n4 -3 0\n2 2 0\n"
NEW = "c Three switches\nh 1 3 0\nh -2 -3 0\n7 -1 0\n4 -3 0\n2 2 0\n"
OPB = (
    "* #variable= 3 #constraint= 1\n* note\nmin: +7 x1 +4 x3 +2 ~x2 +9 x2 x3 ;\n1 x1 +1 x3 >= 1;\n"
)


def literals(rng, fewest=1):
    return [rng.choice((-1, 1)) * rng.randint(1, SIZE) for _ in range(rng.randint(fewest, 3))]


def truths(numbers, bits):
    return [bits[abs(n) - 1] == (n > 0) for n in numbers]


def assert_agrees(text, name, cost, is_feasible, best=min):
    """Every string that the problem allows is feasible at its true cost, and none is better."""
    states = itertools.product((0, 1), repeat=SIZE)
    expected = {bits: cost(bits) for bits in states if is_feasible(bits)}
    if not expected:
        with pytest.raises(InfeasibleError):
            read(text, name).optimum()
        return
    problem = read(text, name)
    strings = all_strings(problem.qubits)
    for string in itertools.compress(strings, problem.feasible(strings)):
        bits = [*problem.assignment(string).values()]
        assert problem.costs([string])[0] == expected[(*bits, *[0] * (SIZE - len(bits)))]
    assert problem.optimum() == best(expected.values())


@pytest.mark.parametrize("seed", range(24))
def test_random_wcnf(seed):
    rng = random.Random(seed)
    soft = [(rng.randint(0, 9), literals(rng, 0)) for _ in range(7)] + [(3, [SIZE, -1])]
    hard = [literals(rng) for _ in range(rng.randint(0, 5))]
    top = 2**64 - 1
    rows = [(w, *c, 0) for w, c in soft] + [(top if seed % 2 else "h", *c, 0) for c in hard]
    rng.shuffle(rows)
    assert_agrees(
        f"p wcnf {SIZE} {len(rows)} {top}\n" * (seed % 2) + lines(rows),
        "a.wcnf",
        lambda bits: sum(weight for weight, clause in soft if not any(truths(clause, bits))),
        lambda bits: all(any(truths(clause, bits)) for clause in hard),
    )


@pytest.mark.parametrize("seed", range(24))
def test_random_opb(seed):
    rng = random.Random(seed)

    def terms(count):
        return [(rng.randint(-6, 6), literals(rng)) for _ in range(count)]

    def written(terms):
        return " ".join(
            f"{value:+} " + " ".join(f"{'~' * (n < 0)}x{abs(n)}" for n in product)
            for value, product in terms
        )

    def total(terms, bits):
        return sum(value * math.prod(truths(product, bits)) for value, product in terms)

    objective, best = terms(7), (min, max)[seed % 2]
    rows = [(terms(4), rng.choice([*COMPARISONS]), rng.randint(-1, 1)) for _ in range(2)]
    assert_agrees(
        f"* #variable= {SIZE} #constraint= 2\n{best.__name__}: {written(objective)};\n"
        + lines((written(left), *rest, ";") for left, *rest in rows),
        "a.txt",
        lambda bits: total(objective, bits),
        lambda bits: all(COMPARISONS[c](total(left, bits), side) for left, c, side in rows),
        best,
    )


@pytest.mark.parametrize("text", [OLD, NEW, OPB], ids=["old wcnf", "new wcnf", "opb"])
@pytest.mark.parametrize(
    "save",
    [
        str,
        str.upper,
        str.rstrip,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: "\n" + text.replace("\n", " \n\n  ").replace(";", "\n;"),
        lambda text: text.replace(" ", "\t"),
        lambda text: "\ufeff" + text,
        lambda text: text.encode("utf-16"),
    ],
)
def test_as_people_save_them(text, save):
    problem = read(save(text))
    assert (problem.optimum(), problem.oracle) == (6, read(text).oracle)


def test_a_weight_just_below_a_huge_top_is_not_hard():
    with pytest.raises(InputError, match=r"add up to more than 2\^53"):
        read(f"p wcnf 1 1 {2**63}\n{2**63 - 1} 1 0\n")


def test_wcnf_without_top_has_only_soft_clauses():
    assert read("p wcnf 2 3\n900 1 0\n800 -1 0\n1 2 0\n").optimum() == 800


def test_soft_clauses_alone_are_not_silently_taken_for_a_table_or_the_reverse():
    with pytest.raises(InputError, match=r"several formats.*wcnf"):
        read("5 1 0\n3 2 0\n")
    with pytest.warns(InputWarning, match="first number is taken as a weight"):
        assert read("5 1 0\n3 -1 0\n2 -1 2 0\n").optimum() == 3


def test_opb_beyond_the_competitions_grammar():
    problem = read("max: b - 1.5 a ~b + 2*a + 10;\n a + b <= 1;", "a.opb")
    assert (problem.variables, problem.optimum()) == (("b", "a"), 11)
    assert read("min: 1 x10 -1 x2;", "a.opb").variables == ("x2", "x10")
    problem = read("1 x1 +1 x2 = 1;\n1 x1 +1 x3 >= 1;", "a.opb")
    assert problem.optimum() == 0
    assert "every feasible string is optimal" in problem.description


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (OLD.removesuffix("2 2 0\n"), "a", "declares 5 clauses, but the file has 4"),
        (NEW.replace("7 -1 0", "7 -1"), "a.wcnf", "line 4: Expected a weight or h"),
        (OLD.replace("2 2 0", "2 4 0"), "a", "line 7: There is no variable 4"),
        ("-1 2 0\n", "a.wcnf", "weight -1 is negative"),
        ("c nothing\n", "a.wcnf", "No clause has a variable"),
        (OPB.replace("x3 ;", "x3"), "a", "line 4: .* ';' to end the objective"),
        (OPB.rstrip(";\n"), "a", "';' to end the constraint.*cut short"),
        (OPB + "1 x2 >= 1 ;", "a", "declares 1 constraints, but the file has 2"),
        (OPB.replace("1 x1 +", "1 x4 +"), "a", "declares 3 variables"),
        ("min: 1 000 x1;", "a.opb", "Not valid OPB"),
        ("min: 1,5 x1;", "a.opb", "Not valid OPB"),
        ("1 x1 <> 1;", "a.opb", "expected a term, or >="),
        (f"min: {2**53 + 1} x1;", "a.opb", r"above 2\^53"),
    ],
)
def test_refusals(text, name, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


@pytest.mark.parametrize(
    ("text", "name", "limit"),
    [
        ("h 999999999 0\n", "a.wcnf", "file_variables"),
        (lines([(1, *range(1, 61), 0)]), "a.wcnf", "file_terms"),
        ("* #variable= 999999999\nmin: 1 x1;", "a.opb", "file_variables"),
        ("min: 1 " + " ".join(f"~x{n}" for n in range(1, 61)) + ";", "a.opb", "file_terms"),
    ],
    ids=range(4),
)
def test_limits(text, name, limit):
    with pytest.raises(LimitError, match=limit):
        read(text, name)


def test_a_long_hard_clause_is_not_expanded():
    assert read(lines([("h", *range(1, 61), 0), (1, -1, 0)])).qubits == 60
