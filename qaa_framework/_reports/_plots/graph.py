"""Recognises a maximum cut or an independent set, and draws an answer on its graph."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from qaa_framework._problem import Problem, Sample
from qaa_framework._support import format_number
from qaa_framework.output import COLORS, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CUT, _INDEPENDENT_SET = "max-cut", "independent set"
# These are judgements of legibility: the largest graph to draw, and the most nodes to name.
_MOST_NODES, _MOST_EDGES, _MOST_NAMED = 400, 2000, 30


class Graph(NamedTuple):
    """What kind of problem it is, and its edges as pairs of qubits."""

    kind: str
    edges: list[tuple[int, ...]]


def graph_of(problem: Problem) -> Graph | None:
    """The graph of a problem that has one, whatever it was read from."""
    problem = problem.original
    oracle, domain = problem.oracle, problem.search_domain
    if problem.decoding or oracle.patterns or domain.groups or len(oracle.terms) > 10**5:
        return None
    if domain.conditions:
        is_edge = [
            (each.lower, each.upper, [*each.form.terms.values()]) == (0, 1, [1, 1])
            and each.form.is_linear
            for each in domain.conditions
        ]
        edges = [sum(each.form.terms, ()) for each in domain.conditions]
        return Graph(_INDEPENDENT_SET, edges) if oracle.is_linear and all(is_edge) else None
    if oracle.degree != 2 or problem.sense != "max" or oracle.offset or problem.spin_of_one:
        return None
    # An edge of weight w is w (x + y - 2xy), so each node's term cancels half those of its pairs.
    balance = np.zeros(problem.qubits)
    for key, value in oracle.terms.items():
        balance[list(key)] += value / max(len(key), 1)
    is_cut = abs(balance).max() <= oracle.resolution
    return Graph(_CUT, [key for key in oracle.terms if len(key) == 2]) if is_cut else None


def graph_panels(problem: Problem, best: Sample | None) -> list[Callable[[Axes], None]]:
    """A panel with the answer on the problem's graph, if it has one of a legible size."""
    graph, original = graph_of(problem), problem.original
    if not (best and graph) or original.qubits > _MOST_NODES or len(graph.edges) > _MOST_EDGES:
        return []
    return [partial(_draw, original, graph, best)]


def _places(nodes: int, edges: list[tuple[int, ...]]) -> np.ndarray:
    import rustworkx

    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(nodes))
    graph.add_edges_from_no_data([(one, other) for one, other in edges])
    layout = rustworkx.spring_layout(graph, num_iter=500, seed=1)
    return np.array([layout[node] for node in range(nodes)])


def _draw(problem: Problem, graph: Graph, best: Sample, axes: Axes) -> None:
    from matplotlib.collections import LineCollection

    places, edges = _places(problem.qubits, graph.edges), np.array(graph.edges)
    bits, is_named = np.array([*best.bits[: problem.qubits]], int), problem.qubits <= _MOST_NAMED
    is_cut = (bits[edges[:, 0]] != bits[edges[:, 1]]) & (graph.kind == _CUT)
    for chosen, color, width, label in (
        (~is_cut, "0.75", 0.8, None),
        (is_cut, COLORS[2], 1.3, "cut"),
    ):
        if chosen.any():
            lines = LineCollection([*places[edges[chosen]]], colors=color, linewidths=width)
            axes.add_collection(lines).set(label=label, zorder=1)
    sides = ("side 0", "side 1") if graph.kind == _CUT else ("left out", "chosen")
    size = 230 if is_named else max(2500 / problem.qubits, 8)
    for bit, color, marker in ((0, COLORS[5], "o"), (1, COLORS[4], "s")):
        x, y = places[bits == bit].T
        axes.scatter(x, y, size, color, marker=marker, label=sides[bit])
    for name, place in zip(problem.variables if is_named else (), places, strict=False):
        axes.annotate(plain(name), place, ha="center", va="center", fontsize=8)
    axes.set(xticks=[], yticks=[], xlabel=f"The best answer, of cost {format_number(best.cost)}")
    axes.margins(0.08)
    axes.spines[:].set_visible(False)
    scale = min((40 / size) ** 0.5, 1)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=3, markerscale=scale)
