"""LP and MPS."""

import pytest

from qaa_framework import InputError, load
from tests.builtin.formats.samples import SAMPLES, Q, costs, quadratic_costs, read


def lp(objective, rest="Binary\n x y", sense="Minimize"):
    return f"\\ A comment\n{sense}\n obj: {objective}\nSubject To\n{rest}\nEnd\n"


def mps(top="", rows="", columns=" x obj 1\n y obj 2\n", bounds=" BV b x\n BV b y\n", end=""):
    return f"NAME\n{top}ROWS\n N obj\n{rows}COLUMNS\n{columns}BOUNDS\n{bounds}{end}ENDATA\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (lp("x + 2 x - y + 5"), [5, 4, 8, 7]),
        (lp("0 x + [ 4 x * y + 2 y * x + 2 x^2 + 6 y ^2 + 2 x * x ] / 2"), [0, 3, 2, 8]),
        (lp("x - [ 2 x * y ] / 2"), [0, 0, 1, 0]),
        (lp("0 x + [ 2e-11 x * y ] / 2"), [0, 0, 0, 1e-11]),
        (lp("1e21 x + [ 2e21 x * y ] / 2"), [0, 0, 1e21, 2e21]),
        (lp("x \u2212 2 y"), [0, -2, 1, -1]),
        (lp("x + 2 y", "Bounds\n 0 <= x <= 1\n y <= 1\nGeneral\n x y"), [0, 2, 1, 3]),
        (lp("x + 2 y + 7 Constant", "Bounds\n Constant = 1\nBinary\n x y"), [7, 9, 8, 10]),
        (mps(end="RHS\n set obj 5\n"), [-5, -3, -4, -2]),
        (mps(end="QUADOBJ\n x x 4\n y x 3\n"), [0, 2, 3, 8]),
        (mps(end="QMATRIX\n x x 4\n y x 3\n x y 3\n"), [0, 2, 3, 8]),
        (mps(end="QSECTION obj\n x y 1e-15\n").replace("obj 1", "obj -2"), [0, 2, -2, 1e-15]),
        (mps(columns=" name obj 1\n rhs obj 2\n", bounds=" BV name\n BV rhs\n"), [0, 2, 1, 3]),
        (
            mps(columns=" M 'MARKER' 'INTORG'\n x obj 1\n y obj 2\n", bounds=" UP x 1\n"),
            [0, 2, 1, 3],
        ),
    ],
)
def test_costs(text, expected):
    assert costs(read(text)) == pytest.approx(expected, rel=1e-12, abs=0)


def test_lp_keeps_names_order_and_sense():
    text = lp("3 z#1 - x[0,a] + [ 4 z#1 * x[0,a] ]/2", "Binary\n x[0,a] z#1 Bé", "Maximize")
    problem = read(text)
    assert problem.variables == ("z#1", "x[0,a]", "Bé")
    assert (problem.sense, problem.optimum()) == ("max", 4)


@pytest.mark.parametrize("top", ["OBJSENSE\n  MAX\n", "OBJSENSE MAXIMIZE\n", "*SENSE:Maximize\n"])
def test_mps_sense(top):
    assert read(mps(top)).optimum() == 3


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_files_that_highs_writes(tmp_path, suffix):
    import highspy

    text = SAMPLES["lp"].replace("Minimize", "Maximize").replace("cost:", "cost: 2.5")
    (tmp_path / "in.lp").write_text(text)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "in.lp"))
    highs.writeModel(str(tmp_path / f"out.{suffix}"))
    problem = load(tmp_path / f"out.{suffix}")
    assert (costs(problem), problem.sense) == (quadratic_costs(Q, 2.5), "max")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp("x + y", " budget: x + y <= 1\nBinary\n x y"), "1 constraint: budget"),
        (lp("x + y", " q: [ x * y ] <= 0\nBinary\n x y"), "line 5: .*quadratic constraints"),
        (lp("x + y", "Binary\n x y\nSOS\n s: S1:: x:1 y:2"), "line 7: .*SOS constraints"),
        (lp("x + y", "Lazy Constraints\n x + y <= 1"), "'Lazy Constraints' on line 5"),
        (lp("x + y", "Binary\n x"), r"not binary: y \(continuous"),
        (lp("x", "Bounds\n x <= 5\nGeneral\n x"), r"x \(integer, 0 to 5"),
        (lp("x", "Bounds\n x = 1\nBinary\n x"), r"x \(integer, 1 to 1"),
        (lp("x\n + 2 3 y"), "line 4: Not valid LP"),
        (lp("x + 1e999 y"), "not a finite number"),
        (lp("x + [ 1e-14 x * y ] / 2"), "would drop it"),
        (lp("x + y").removesuffix("End\n"), "expected `end`"),
        (mps(rows=" L cap\n"), "1 constraint: cap"),
        (mps(rows=" N other\n"), "line 4: 'other' is a second objective"),
        (mps(bounds=" BV b x\n UP b y 1\n"), r"not binary: y \(continuous"),
        (mps(end=" UP b x 0\n"), r"x \(integer, 0 to 0"),
        (mps(end="SOS\n S1 SOS s 1\n"), "SOS on line 10"),
        (mps(columns=" x obj 1\n y ojb 2\n"), "line 6: The row 'ojb' is not declared"),
        (mps(columns=" x obj 1\n x obj 2\n"), "line 6: .* given again"),
        (mps(end="QUADOBJ\n x y 1\n y x 1\n"), "line 12: .* given again"),
        (mps(end="QMATRIX\n x y 1\n"), "not symmetric"),
        (mps(top="junk\n"), "line 2: Expected a section"),
        (mps() + "QUADOBJ\n x y 1\n", "line 11: There is more after ENDATA"),
        (mps().removesuffix("ENDATA\n"), "no ENDATA"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text, format="mps" if text.startswith("NAME") else "lp")
