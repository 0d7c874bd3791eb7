"""LP and MPS."""

import pytest

from qaa_framework import InputError, load
from tests.builtin.formats.samples import SAMPLES, Q, costs, quadratic_costs, read
from tests.core.constraints.models import answers_of


def lp(objective, rest="Binary\n x y", sense="Minimize"):
    return f"\\ A comment\n{sense}\n obj: {objective}\nSubject To\n{rest}\nEnd\n"


def mps(top="", rows="", columns=" x obj 1\n y obj 2\n", bounds=" BV b x\n BV b y\n", end=""):
    return f"NAME\n{top}ROWS\n N obj\n{rows}COLUMNS\n{columns}BOUNDS\n{bounds}{end}ENDATA\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (lp("x + 2 x - y + 5"), [5, 4, 8, 7]),
        (lp("0 x + [ 4 x * y + 2 y * x + 2 x^2 + 6 y ^2 + 2 x * x ] / 2"), [0, 3, 2, 8]),
        (lp("3 * x + [ 2 x * y ] / 2"), [0, 0, 3, 4]),
        ("Binary\n x y\nMinimize\n y\nEnd\n", [0, 1, 0, 1]),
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


@pytest.mark.parametrize(
    ("text", "feasible"),
    [
        (lp("x + y", " 1 <= x + 2 y <= 2\nBinary\n x y"), "01 10"),
        (lp("x + y", " c: 2 >= 2 x + y d: x - y => 0\nBinary\n x y"), "00 10"),
        (lp("x + y", " c[0]: 1.1 + 0.1 x + x - x\n - 1 < 0.1\nBinary\n x y"), "00 01"),
        (lp("x + y", " q: y - [ 2 x * y - x ^ 2 ] = 1\nBinary\n x y"), "01 10"),
        (lp("x + y", "Lazy Constraints\n x + y <= 1\nBinary\n x y"), "00 01 10"),
        (lp("bin + 2 end", " end + bin >= 2\nBinary\n bin\n end"), "11"),
        ("max x+y st x+y<=1 bin x y end", "00 01 10"),
        *(
            (
                mps(
                    rows=f" {kind} c\n",
                    columns=" x c 0.1\n y c 0.2\n",
                    end=f"RHS\n c {side}\n{more}",
                ),
                feasible,
            )
            for kind, side, more, feasible in [
                ("L", 0.3, "RANGES\n c -0.1\n", "01 11"),
                ("G", 0.1, "RANGES\n c -0.1\n", "01 10"),
                ("E", 0.2, "RANGES\n c -0.1\n", "01 10"),
                ("E", 0.2, "RANGES\n c 0.1\n", "01 11"),
                ("E", 0.3, "QCMATRIX c\n x x 0.2\n x y -0.1\n y x -0.1\n", "10 11"),
            ]
        ),
    ],
)
def test_constraints(text, feasible):
    problem = read(text, format="mps" if "NAME" in text else "lp")
    found = answers_of(problem, problem.decoding or problem.variables)
    assert " ".join(f"{x}{y}" for x, y in sorted(found)) == feasible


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
        (lp("x + y", "Binary\n x y\nSOS\n s: S1:: x:1 y:2"), "line 8: The section 'SOS'"),
        (lp("x + y", " c: x = 1 -> y <= 0\nBinary\n x y"), "line 5: Indicator"),
        (lp("x + y", " c: x <= 1 - y\n - x >= 0\nBinary\n x y"), "line 5: .* one number"),
        (lp("x + y", " c: 0 <= x + y >= 1\nBinary\n x y"), "comparisons differ"),
        (lp("x + y", "Bounds\n x <= 5\nBinary\n x y"), "x is ambiguous"),
        (lp("x + [ x ^ 3 ] / 2"), "x \\^ 2"),
        (lp("1,5 x + y"), "line 3: Not valid LP"),
        (lp("x + y") + "Bounds\n x = 1\n", "more after `end`"),
        (lp("x + y", "Binary\n x"), r"unbounded: y \(continuous"),
        (lp("x\n + 2 3 y"), "line 4: Not valid LP"),
        (lp("x + 1e999 y"), "not a finite number"),
        (lp("x + y").removesuffix("End\n"), "`end`.*cut short"),
        (mps(rows=" L c\n G c\n"), "line 5: The row 'c' is declared again"),
        (mps(rows=" L c\n", end="RHS\n a c 1\n b obj 1\n"), "second set of RHS"),
        (mps(rows=" L c\n", end="QSECTION c\n x y 1\n"), "ambiguous"),
        (mps(rows=" L c\n", end="QCMATRIX c\n x y 1\n"), "QCMATRIX is not symmetric"),
        (mps(rows=" N other\n"), "line 4: 'other' is a second objective"),
        (mps(bounds=" BV b x\n UP b y 1\n"), r"unbounded: y \(continuous"),
        (mps(end=" SC b x 4\n"), "semi-continuous"),
        (mps(end="SOS\n S1 SOS s 1\n"), "line 10: The section SOS"),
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
