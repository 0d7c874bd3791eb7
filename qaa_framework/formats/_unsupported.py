"""Names the well-known file formats that no built-in reader takes, each with a way round.

`load` asks here only when no reader claims a file by its mark or extension, or when reading has
failed. A plugin that reads one of these formats therefore comes first.
"""

import itertools
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from qaa_framework._support import InputError
from qaa_framework.formats._source import Source

# A mark is sought in this many characters at the top. It is a judgement that bounds the time.
_CHARACTERS_SAMPLED = 10_000
# Fewer facilities than this give so few numbers that another format may have as many by chance.
_LEAST_FACILITIES = 4


class _Unsupported(NamedTuple):
    name: str
    suffixes: Sequence[str]
    has_mark: Callable[[Source], bool] | None
    remedy: str


def _lines(*patterns: str) -> Callable[[Source], bool]:
    """A test of whether each pattern matches the start of some line near the top."""
    return lambda source: all(
        re.search(rf"^[ \t]*+(?:{pattern})", source.text[:_CHARACTERS_SAMPLED], re.I | re.M)
        for pattern in patterns
    )


def _magic(start: bytes) -> Callable[[Source], bool]:
    return lambda source: source.data.startswith(start)


def _is_lp_solve(source: Source) -> bool:
    """Whether the file starts as ``max: 3x + 2y;`` does."""
    start = r"(?:\s++|//.*+|/\*(?s:.*?)\*/)*+(?:min|max)(?:imi[sz]e)?\s*+:[^;]*+;"
    return re.match(start, source.text, re.IGNORECASE) is not None


def _is_metis(source: Source) -> bool:
    """Whether ``n m [code]`` is followed by n lists of neighbours that agree on m edges.

    The code's three digits say whether there are node sizes, node weights and edge weights.
    """
    lines = source.lines(comment="%")
    header = next(lines, None)
    if not header or not re.fullmatch(
        r"\s*\d{1,9}\s+\d{1,9}(\s+[01]{1,3}(\s+\d)?)?\s*", header.text
    ):
        return False
    size, count, code, per_node = [*map(int, header.text.split()), 0, 0][:4]
    skipped, step = code // 100 + code // 10 % 10 * (per_node or 1), 1 + code % 10
    rows = list(itertools.islice(lines, size + 1))
    if len(rows) > size or not all(field.isdecimal() for row in rows for field in row.text.split()):
        return False
    nodes: Sequence[int] = range(1, size + 1)
    if len(rows) < size:  # a node with no neighbours has a blank line
        below = source.text.split("\n")[header.number :]
        kept = (text for text in below if not text.lstrip().startswith("%"))
        nodes = [node for node, text in enumerate(kept, 1) if text.strip()]
    arcs = {
        (node, float(other))
        for node, row in zip(nodes, rows, strict=False)
        for other in row.text.split()[skipped::step]
    }
    return len(arcs) == 2 * count > 0 and all(u != v and (v, u) in arcs for u, v in arcs)


def _is_qaplib(source: Source) -> bool:
    """Whether a size n is followed by exactly two n by n matrices."""
    if not (top := re.match(r"\s*+(\d{1,4})[ \t]*\n\s*+\d++[ \t]++\d", source.text)):
        return False
    size = int(top[1])
    numbers = sum(1 for _ in re.finditer(r"\S+", source.text))
    return size >= _LEAST_FACILITIES and numbers == 1 + 2 * size**2


def _by_networkx(function: str) -> str:
    return (
        f"In Python, pass networkx.{function} to load() for a maximum cut. Or list the edges as "
        "lines of 'u v weight' in a .edgelist file."
    )


_AS_EDGES = "For a maximum cut, list each edge once, as lines of 'u v weight' in a .edgelist file."
_AS_PROGRAM = "Write the model as an LP or MPS file, with a tool such as PuLP or Pyomo."
_EXPORT = "Have that system export the model as an MPS file or a CPLEX LP file."
_AS_ARRAY = "Load it in Python, and pass the matrix to load() or save it with numpy.save."

_FORMATS = (
    _Unsupported(
        "TSPLIB",
        (".tsp", ".atsp", ".vrp", ".sop", ".hcp"),
        _lines(r"DIMENSION[ \t]*:", r"(?:NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION"),
        "Write the tour as an LP file with a binary variable for each city and position, or give "
        "its QUBO matrix.",
    ),
    _Unsupported(
        "QAPLIB",
        (".qap",),
        _is_qaplib,
        "Write it as an LP file with a binary variable for each facility and location, a quadratic "
        "objective, and constraints that use each facility and each location once.",
    ),
    _Unsupported("METIS graph", (".metis",), _is_metis, _AS_EDGES),
    _Unsupported(
        "GraphML", (".graphml",), _lines(r"(?:<.*)?<graphml\b"), _by_networkx("read_graphml(path)")
    ),
    _Unsupported("GEXF", (".gexf",), _lines(r"(?:<.*)?<gexf\b"), _by_networkx("read_gexf(path)")),
    _Unsupported(
        "GML", (".gml",), _lines(r"graph\s*+\[", r".*\bnode\s*+\["), _by_networkx("read_gml(path)")
    ),
    _Unsupported(
        "Pajek",
        (".paj",),
        _lines(r"\*vertices[ \t]+\d"),
        _by_networkx("Graph(networkx.read_pajek(path))"),
    ),
    _Unsupported("graph6", (".g6",), _magic(b">>graph6<<"), _by_networkx("read_graph6(path)")),
    _Unsupported(
        "node-link JSON",
        (),
        _lines(r"\{", r'.*"multigraph"\s*:', r'.*"nodes"\s*:'),
        _by_networkx("node_link_graph(data)"),
    ),
    _Unsupported(
        "Graphviz DOT",
        (".dot", ".gv"),
        _lines(r"(?:strict\s+)?(?:di)?graph\b[^{\n]*+\s*+\{"),
        _AS_EDGES,
    ),
    _Unsupported("SteinLib", (".stp",), _lines("33D32945"), _AS_PROGRAM),
    _Unsupported(
        "DIMACS network", (), _lines(r"p[ \t]+(?:min|max|sp|asn)[ \t]+\d+[ \t]+\d"), _AS_PROGRAM
    ),
    _Unsupported(
        "WBO",
        (".wbo",),
        _lines(r"soft[ \t]*:[ \t\d]*;"),
        "Write it as OPB, with a new variable that relaxes each soft constraint at its cost.",
    ),
    _Unsupported(
        "lp_solve LP",
        (".opb",),  # OPB starts in the same way, and its reader's errors must stand
        _is_lp_solve,
        "Convert it with 'lp_solve -parse model.lp -wfmps model.mps', and check the sense. "
        "If it is OPB, in which every variable is binary, pass --format opb.",
    ),
    _Unsupported("AMPL .nl", (".nl",), _lines(r"[gb]\d[ \t\d]*+# problem"), _EXPORT),
    _Unsupported(
        "MiniZinc or FlatZinc",
        (".mzn", ".fzn"),
        _lines(r"solve\b[^;]*\b(?:satisfy|m(?:in|ax)imize)\b[^;]*;"),
        _AS_PROGRAM,
    ),
    _Unsupported(
        "AMPL, MathProg or ZIMPL",
        (".mod", ".zpl"),
        _lines(r"var[ \t]+\w[^;]*+;", r"m(?:in|ax)imize[ \t]+\w+[ \t]*:"),
        "Export it as an LP or MPS file, as with 'glpsol --check -m model.mod --wlp model.lp'.",
    ),
    _Unsupported(
        "GAMS", (".gms",), _lines(r"solve[ \t]+\w+[ \t].*\b(?:min|max)imizing\b"), _EXPORT
    ),
    _Unsupported(
        "OSiL", (".osil",), _lines(r"(?:<.*)?<osil\b"), "Convert it to an LP file with SCIP."
    ),
    _Unsupported("XCSP3", (), _lines(r"(?:<.*)?<instance\b[^>]*XCSP"), _AS_PROGRAM),
    _Unsupported(
        "QPLIB",
        (".qplib",),
        _lines(r"\AQPLIB_\d+\s+[LDCQ][CBMIG][NBLDCQ]\b"),
        "Use the .lp file that QPLIB offers for the instance.",
    ),
    _Unsupported(
        "UAI or WCSP", (".uai", ".wcsp"), _lines(r"\A(?:MARKOV|BAYES)\s+\d+\s*$"), _AS_PROGRAM
    ),
    _Unsupported("SMT-LIB", (".smt2",), _lines(r"\((?:set-logic|declare-fun)\s"), _AS_PROGRAM),
    _Unsupported(
        "OpenQASM",
        (".qasm",),
        _lines(r"OPENQASM[ \t]+\d"),
        "Give the cost to optimise, not a circuit.",
    ),
    _Unsupported(
        "Harwell-Boeing",
        (".rb", ".hb", ".rua", ".rsa"),
        None,
        "Use the matrix's Matrix Market file.",
    ),
    _Unsupported("HDF5", (".h5", ".hdf5"), _magic(b"\x89HDF"), _AS_ARRAY),
    _Unsupported("Parquet", (".parquet",), _magic(b"PAR1"), "Save the table as CSV."),
)


def refuse_unsupported_format(
    source: Source, *, by_suffix: bool = False, unless_read_by: Sequence[str] = ()
) -> None:
    """Raise an error that names the file's format, if it is a known one that is not read.

    An extension is weak evidence, so `by_suffix` is for files that no reader has taken.
    `unless_read_by` holds a reader's extensions, and exempts the formats that have one of them.
    """
    formats = [known for known in _FORMATS if set(known.suffixes).isdisjoint(unless_read_by)]
    found = (known for known in formats if _has_mark(known, source))
    named = (known for known in formats if by_suffix and source.suffix in known.suffixes)
    if known := next(itertools.chain(found, named), None):
        raise source.error(
            f"It seems to be in the {known.name} format, which is not read.",
            f"{known.remedy} If it is in another format, name that with --format.",
        ) from None


def _has_mark(known: _Unsupported, source: Source) -> bool:
    with suppress(InputError):  # it is not text
        return known.has_mark is not None and known.has_mark(source)
    return False
