"""Every built-in format passes the kit that third parties use."""

import numpy as np
import pytest

from qaa_builtin.formats import qaa_formats
from qaa_framework.testing import check_format
from tests.builtin.formats.samples import SAMPLES, Q

Q_COSTS = {"1100": 21.75, "0011": 50.125, "1000": -1.5}
COSTS = {
    "maxcut": {"1000": 8.5, "0010": -2},
    "weights": {"110": 0.5, "011": 42.25},
    "knapsack": {"10": 7, "01": 2},
    "docplex": {"011": 1, "100": 5},
    "quadratic-program": {"011": 1, "100": 5},
    "qubist": {"10": -3.5, "11": 6.5},
    "dimacs": {"010": 1, "110": 0, "000": 1},
    "opb": {"10": 2, "01": -3, "11": -1},
    "wcnf": {"10": 9, "01": 0, "00": 4},
    "offset": {"1100": 25.75},
    "pauli-list": {"10": 1, "01": -1},
    "pauli": {"10": 1, "01": -1},
    "networkx": {"100": 5, "001": -2},
    "rustworkx": {"100": 5, "001": -2},
    "opt-mapper": {"011": 1, "100": 5},
}


def sample_of(name):
    if name in SAMPLES:
        return SAMPLES[name].encode() if isinstance(SAMPLES[name], str) else SAMPLES[name]
    if name == "dimod":
        return pytest.importorskip("dimod").BQM(Q, "BINARY")
    if name == "dimod-file":
        with sample_of("dimod").to_file() as file:
            return file.read()
    if name == "pauli-list":
        return b"IZ, 1\nZI, 2\n"
    if name == "networkx":
        edges = [(0, 1, {"weight": 5}), (1, 2, {"weight": -2})]
        return pytest.importorskip("networkx").Graph(edges)
    if name == "rustworkx":
        graph = pytest.importorskip("rustworkx").PyGraph()
        graph.extend_from_weighted_edge_list([(0, 1, 5), (1, 2, {"weight": -2})])
        return graph
    if name == "opt-mapper":
        translators = pytest.importorskip("qiskit_addon_opt_mapper.translators")
        return translators.from_docplex_mp(sample_of("docplex"))
    if name == "knapsack":
        return b"2 5\n7 3\n2 4\n"
    if name == "opb":
        return b"* #variable= 2 #constraint= 0\nmin: +2 x1 -3 x2 ;\n"
    if name == "wcnf":
        return b"p wcnf 2 2\n5 -1 0\n4 2 0\n"
    if name == "docplex":
        model = pytest.importorskip("docplex.mp.model").Model()
        model.minimize(7 * model.binary_var() + model.integer_var(-2, 1))
        return model
    if name == "quadratic-program":
        return pytest.importorskip("qiskit_optimization.translators").from_docplex_mp(
            sample_of("docplex")
        )
    if name == "pauli":
        from qiskit.quantum_info import SparsePauliOp

        return SparsePauliOp(["IZ", "ZI"], [1, 2])
    return {"matrix": Q, "dict": dict(np.ndenumerate(Q)), "offset": (Q, 4)}[name]


@pytest.mark.parametrize("name", [each.name for each in qaa_formats()])
def test_conformance(name):
    check_format(name, sample_of(name), COSTS.get(name, Q_COSTS))
