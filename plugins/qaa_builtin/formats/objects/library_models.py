"""Reads dimod models, Qiskit's Pauli operators, graphs and (model, offset) pairs.

None of those libraries is imported.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any

from qaa_builtin.formats.common.terms import (
    coefficient,
    dimod_problem,
    maxcut_problem,
    pauli_problem,
    with_offset,
)
from qaa_builtin.formats.objects.constrained_models import dimod_program
from qaa_builtin.formats.objects.dictionaries import is_dictionary
from qaa_builtin.formats.objects.library_types import is_library_instance
from qaa_framework import InputError, Problem, load
from qaa_framework.formats import ModelFormat, check_variables
from qaa_framework.plugin import short_list


class WithOffset(ModelFormat):
    """A model and a constant, as ``to_ising()`` returns them."""

    def recognises(self, model: Any) -> bool:
        is_pair = isinstance(model, tuple) and len(model) == 2 and isinstance(model[1], Number)
        return is_pair and not (isinstance(model[0], Number) or is_dictionary(model[0]))

    def read(self, model: Any) -> Problem:
        if isinstance(model[0], str | os.PathLike):
            raise InputError("An offset goes with a model, not a path.", "Load the file alone.")
        return with_offset(load(model[0]), model[1])


class Dimod(ModelFormat):
    def recognises(self, model: Any) -> bool:
        kinds = ("BinaryQuadraticModel", "QuadraticModel", "ConstrainedQuadraticModel")
        return is_library_instance(model, "dimod", *kinds)

    def read(self, model: Any) -> Problem:
        labels = list(model.variables)
        check_variables(len(labels), "The model")
        if is_library_instance(model, "dimod", "BinaryQuadraticModel"):
            kinds = {model.vartype.name}
        else:
            kinds = {model.vartype(label).name for label in labels}
        if getattr(model, "constraints", None) or kinds not in ({"BINARY"}, {"SPIN"}):
            return dimod_program(model)
        is_spin = kinds == {"SPIN"}
        model = getattr(model, "objective", model)
        biases = [*(((v,), bias) for v, bias in model.linear.items()), *model.quadratic.items()]
        terms = [(key, coefficient(bias, key)) for key, bias in biases]
        return dimod_problem(labels, terms, coefficient(model.offset, "the offset"), is_spin)


class Pauli(ModelFormat):
    def recognises(self, model: Any) -> bool:
        return is_library_instance(model, "qiskit", "SparsePauliOp")

    def read(self, model: Any) -> Problem:
        check_variables(model.num_qubits, "The operator")
        terms = [(string, coefficient(value, string)) for string, value in model.to_list()]
        return pauli_problem(terms or [("I" * model.num_qubits, 0.0)])


@dataclass
class Graph(ModelFormat):
    weight: str = "weight"
    problem = "qubo"

    def recognises(self, model: Any) -> bool:
        return is_library_instance(model, "networkx", "Graph")

    def read(self, model: Any) -> Problem:
        if model.is_directed():
            raise _directed_error()
        found = list(model.edges(data=self.weight, default=None))
        return self._maxcut(dict(model.nodes(data=True)), found)

    def _maxcut(self, nodes: dict[Any, Any], found: list[tuple[Any, Any, Any]]) -> Problem:
        edges = [((u, v), coefficient(1 if w is None else w, (u, v))) for u, v, w in found]
        unweighted = sum(weight is None for *_, weight in found)
        remarks = f" The {unweighted} with no {self.weight!r} weigh 1." if unweighted else ""
        problem = maxcut_problem(list(nodes), edges, remarks)
        if not (weighted := [node for node, data in nodes.items() if self._has_weight(data)]):
            return problem
        warning = (
            f"A maximum cut ignores the weights of nodes, and these have one: "
            f"{short_list(weighted)}. To count them, give a dictionary of terms or a Model."
        )
        return replace(problem, description=f"{problem.description} {warning}", warnings=[warning])

    def _has_weight(self, data: Any) -> bool:
        """Whether a node's data hold a weight. A whole number alone is taken for a label."""
        if isinstance(data, Mapping):
            return self.weight in data or "weight" in data
        return isinstance(data, float)


class RustworkxGraph(Graph):
    """Variables are the nodes' indices. An edge holds its weight, None, or a dictionary."""

    def recognises(self, model: Any) -> bool:
        return is_library_instance(model, "rustworkx", "PyGraph", "PyDiGraph")

    def read(self, model: Any) -> Problem:
        if is_library_instance(model, "rustworkx", "PyDiGraph"):
            raise _directed_error()
        found = [
            (u, v, data.get(self.weight) if isinstance(data, Mapping) else data)
            for u, v, data in model.weighted_edge_list()
        ]
        return self._maxcut({node: model[node] for node in model.node_indices()}, found)


def _directed_error() -> InputError:
    return InputError("The graph is directed.", "Pass graph.to_undirected().")
