"""LP and MPS files that solvers read in different ways, or that only some of them write.

Where a test names a solver's reading, it is that of CPLEX 22.2, SCIP in PySCIPOpt 6.3, HiGHS 1.16
or GLPK 5.0 on the same kind of file.
"""

import pytest

from qaa_framework import InputError
from qaa_framework.formats import InputWarning
from tests.builtin.formats.samples import read

pytestmark = pytest.mark.filterwarnings("error::qaa_framework.formats.InputWarning")

GLPK = "* Problem:\n* Class:      MIP\n* Format:     Free MPS\n*\n"
BOUNDS = " UP b u 2\n UP b v 3\n"


def mps(top="", rows="", columns="", sides="", bounds=BOUNDS):
    """Minimise -3 u - 4 v with u + v <= 4. With u <= 2 and v <= 3 that gives -15."""
    return (
        f"NAME\n{top}ROWS\n N cost\n{rows} L room\nCOLUMNS\n M 'MARKER' 'INTORG'\n"
        f" u cost -3 room 1\n{columns} v cost -4 room 1\n M 'MARKER' 'INTEND'\n"
        f"RHS\n r room 4\n{sides}BOUNDS\n{bounds}ENDATA\n"
    )


def lp(objective="3 u + 4 v", bounds=" u <= 2\n v <= 3\n", kinds="General\n u v"):
    return f"Maximize\n gain: {objective}\nSubject To\n u + v <= 4\nBounds\n{bounds}{kinds}\nEnd\n"


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (mps(sides=" r cost 7\n"), -22),
        (GLPK + mps("OBJSENSE\n MAX\n"), 0),
        (mps("OBJSENSE\n MIN\nOBJNAME\n cost\n"), -15),
        (mps("OBJNAME cost\n", rows=" N spare\n", columns=" u spare 9\n"), -15),
        (mps(columns=" u lax 0 $ empty column\n", rows=" G lax $ a note\n"), -15),
        (mps(bounds=" UP b u 2 $ 5\n UP b v 3 $x\n"), -15),
        (mps(bounds=" BV b u\n UP b u 1\n LO b v 0\n UP b v 3\n"), -15),
        *((lp(kinds=f"{word}\n u v"), 15) for word in ("int", "INTS", "Integers")),
        (lp("3 u + 4 v + int", kinds="Binary\nint\nu\nv", bounds=""), 8),
        *(
            (top + lp(), 15)
            for top in (
                "Problem\n max cut\n",
                "PROB a b\n",
                "\\ a\nProblem:\n\n",
                "problem\n\nst\n",
            )
        ),
        (lp("3 u + [ - 2 u * v ] / 2 + 4 v"), 12),
    ],
)
def test_read_without_doubt(text, optimum):
    assert read(text).optimum() == optimum


@pytest.mark.parametrize(
    ("text", "optimum", "warning"),
    [
        (GLPK + mps(), -15, "does not record the sense.*--maximize"),
        (GLPK + mps("OBJSENSE MIN\n", sides=" r cost 7\n"), -8, "constant is 7, as GLPK.*read -7"),
        (lp("3 u + 4 v\n\\* constant term = -2.5 *\\"), 12.5, "constant -2.5.*line 3"),
        (mps(bounds=" UP b u 2\n UP b v 1\n UP b v 3\n"), -15, "last of two bounds is used for v"),
        (mps(bounds=" BV b u\n UP b v 3\n BV b v\n"), -7, "last of two bounds"),
        (mps(rows=" L $cap\n", columns=" u $cap 1\n"), -12, r"names: \$cap"),
        (mps("OBJNAME\n other\n", " N other\n", " u other -9\n"), -18, "HiGHS takes .* cost"),
        (lp(bounds=" u <= 2\n", kinds="Integers\n u v"), 16, "No upper bound is assumed for v,"),
        (
            mps(rows=" G low\n", columns=" u low 1\n", sides=" r low -3\n", bounds=" UP b u -1\n"),
            -1,
            "removes the lower bound 0 of u",
        ),
    ],
)
def test_read_with_a_warning(text, optimum, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read(text).optimum() == optimum


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp("u + [ 3 u * v ]"), "line 2: .* ambiguous without '/ 2'"),
        (lp("u + [ u ^ 2 ] / 2\n - [ v ^ 2 ] + v"), "line 3: .* ambiguous without '/ 2'"),
        (lp("u + 1\n\\* constant term = 1 *\\"), "constant is ambiguous"),
        (mps(bounds=BOUNDS + " UP loose u 4\n"), "'loose' is a second set of BOUNDS"),
        (mps(bounds=" UP b u 2\n BV c v\n"), "'c' is a second set of BOUNDS"),
        (mps(sides=" other room 2\n"), "'other' is a second set of RHS"),
        (mps("OBJNAME room\n"), "'room', which is no row of type N"),
    ],
)
def test_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
