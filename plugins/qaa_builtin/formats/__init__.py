"""Registers the built-in readers of problem files and Python models, with their options.

Each reader is named by its path, so that none is imported until it is needed.

- `tables`: CSV and other delimited text, and Excel workbooks.
- `programs`: models with constraints, in LP, MPS, OPB and WCNF files.
- `benchmarks`: the formats of benchmark collections and annealers.
- `arrays`: the files of NumPy, SciPy and MATLAB.
- `objects`: Python objects, and the same values saved as JSON or printed.
- `common`: code that several of those folders share.
"""

from qaa_framework.plugin import Component, Limit, Option, hookimpl

TERMS = Limit("file_terms", 2_000_000, "Terms that an input expands to, or cells of a sheet.")

_ARRAY = Option("array", str, None, "Which of the file's arrays.")
_HEADER = Option("header", bool, None, "Whether the first row is a header, where that is in doubt.")
_INSTANCE = Option("instance", int, None, "Which of the file's problems, counted from 1.")
_GRAPHS = ("maxcut", "independent-set", "clique", "vertex-cover")
_GRAPH = Option("graph", str.lower, None, "The problem to pose on a graph.", _GRAPHS)
_SHEET = Option("sheet", str, None, "Which sheet, by name or by position from 1.")
_TABLE = Option("table", str.lower, None, "The layout.", ("matrix", "triplets", "weights"))
_COLUMN = Option("column", str, None, "The column of values, by name or by position from 1.")
_TOTALS = Option("totals", bool, None, "Whether a row that may be a total is one, and is skipped.")
_CELLS = (_TABLE, _HEADER, _COLUMN, _TOTALS)
_TEXT = (
    *_CELLS,
    Option("comments", bool, None, "Whether a row that starts with # or % is a comment."),
    Option("thousands", bool, None, "Whether a blank between digits groups thousands."),
)
_VARTYPE = Option("vartype", str.lower, None, "If the file does not say.", ("binary", "spin"))
_WEIGHT = Option("weight", str, "weight", "The edge attribute that holds the weight.")

_FORMATS = (
    ("qbsolv", "benchmarks.qbsolv:Qbsolv", "qbsolv .qubo: minimise, pairs count once."),
    ("coo", "benchmarks.annealers:Coo", "dimod COO: minimise, pairs count once.", _VARTYPE),
    ("bqm-json", "benchmarks.annealers:BqmJson", "dimod's serializable JSON."),
    (
        "bqpjson",
        "benchmarks.bqpjson:BqpJson",
        "bqpjson, binary or spin, with its scale and offset.",
    ),
    (
        "json",
        "objects.json_files:Json",
        "JSON or printed Python: rows or terms.",
        _TABLE,
        _COLUMN,
        _VARTYPE,
    ),
    ("dimod-file", "objects.dimod_files:DimodFile", "dimod's own .cqm or .bqm file."),
    ("pauli-list", "objects.pauli_lists:PauliList", "Pauli strings of I and Z, as text or JSON."),
    ("qubist", "benchmarks.annealers:Qubist", "Qubist: spins, minimise, pairs count once."),
    ("dimacs", "benchmarks.dimacs:Dimacs", "DIMACS: a CNF formula, or a graph.", _GRAPH),
    (
        "orlib",
        "benchmarks.symmetric_qubo:OrLibrary",
        "OR-Library bqp: maximise, pairs count twice.",
        _INSTANCE,
    ),
    (
        "biqmac",
        "benchmarks.symmetric_qubo:BiqMac",
        "Biq Mac .sparse or .mat: minimise, pairs count twice.",
    ),
    ("mqlib", "benchmarks.symmetric_qubo:Mqlib", "MQLib QUBO: maximise, pairs count twice."),
    (
        "maxcut",
        "benchmarks.maxcut:MaxCut",
        "A graph as rudy, Gset or a list of edges: maximum cut.",
        _HEADER,
    ),
    (
        "qs",
        "benchmarks.symmetric_qubo:Qs",
        "QOBLIB .qs: minimise, pairs count twice, with an offset.",
    ),
    ("lp", "programs.lp:Lp", "CPLEX LP, with constraints and bounded integers."),
    ("mps", "programs.mps:Mps", "MPS, with constraints and bounded integers."),
    ("opb", "programs.opb:Opb", "Pseudo-Boolean OPB, with products and negated variables."),
    ("wcnf", "programs.wcnf:Wcnf", "Weighted MaxSAT: hard clauses are constraints."),
    (
        "knapsack",
        "benchmarks.knapsack:Knapsack",
        "Count and capacity, then lines of value and weight.",
    ),
    (
        "csv",
        "tables.delimited_text:Csv",
        "A QUBO as a matrix or as rows of i,j,value.",
        *_TEXT,
        _VARTYPE,
    ),
    ("xlsx", "tables.excel:Xlsx", "A table in an Excel workbook.", _SHEET, *_CELLS, _VARTYPE),
    ("npy", "arrays.numpy_files:Npy", "NumPy .npy: a QUBO matrix or a vector of weights."),
    ("npz", "arrays.numpy_files:Npz", "SciPy's save_npz, or NumPy's savez.", _ARRAY),
    ("mat", "arrays.matlab:Mat", "MATLAB .mat, binary or ASCII: a matrix or a vector.", _ARRAY),
    ("mtx", "benchmarks.matrix_market:MatrixMarket", "Matrix Market: a QUBO matrix."),
    (
        "weights",
        "tables.delimited_text:Weights",
        "A list, row or column of weights for a linear cost.",
        *_TEXT,
    ),
    (
        "matrix",
        "objects.matrices:Matrix",
        "In Python: a matrix, a vector or a frame.",
        _TABLE,
        _COLUMN,
        _TOTALS,
        _VARTYPE,
    ),
    ("dict", "objects.dictionaries:Dictionary", "In Python: {(i, j): value}, or (h, J).", _VARTYPE),
    ("offset", "objects.library_models:WithOffset", "In Python: (matrix or operator, offset)."),
    ("dimod", "objects.library_models:Dimod", "In Python: a dimod model, constrained or not."),
    (
        "quadratic-program",
        "objects.constrained_models:QuadraticProgram",
        "In Python: qiskit-optimization's model.",
    ),
    (
        "opt-mapper",
        "objects.constrained_models:OptimizationProblem",
        "In Python: qiskit-addon-opt-mapper's model.",
    ),
    ("docplex", "objects.constrained_models:Docplex", "In Python: a docplex model."),
    ("pauli", "objects.library_models:Pauli", "In Python: a Qiskit SparsePauliOp of Z terms."),
    (
        "networkx",
        "objects.library_models:Graph",
        "In Python: a NetworkX graph, for maximum cut.",
        _WEIGHT,
    ),
    (
        "rustworkx",
        "objects.library_models:RustworkxGraph",
        "In Python: a rustworkx graph, for maximum cut.",
        _WEIGHT,
    ),
)


@hookimpl
def qaa_formats() -> list[Component]:
    return [
        Component(name, summary, f"{__name__}.{reader}", options=options)
        for name, reader, summary, *options in _FORMATS
    ]
