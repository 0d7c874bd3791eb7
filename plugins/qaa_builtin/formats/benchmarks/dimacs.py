"""The ``dimacs`` format: formulas in conjunctive normal form (CNF), and graphs."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from qaa_builtin.formats.common.directives import lines_starting_with
from qaa_builtin.formats.common.entries import check_count, fields_of, variable_count
from qaa_builtin.formats.common.literals import violation_size, violation_terms
from qaa_builtin.formats.common.terms import Term, check_terms, labelled_problem, maxcut_problem
from qaa_framework import Problem
from qaa_framework.formats import Format, Line, Source
from qaa_framework.plugin import format_number

# A violated edge costs this many times the heaviest node, so no optimum violates one.
_PENALTY = 2


def has_problem_line(source: Source) -> bool:
    return any(lines_starting_with(source, r"p[ \t]+(?:cnf|edges?|col)[ \t]+\d"))


@dataclass
class Dimacs(Format):
    graph: str | None = None
    extensions = (".cnf", ".col", ".clq", ".dimacs")

    def recognises(self, source: Source) -> bool:
        return has_problem_line(source)

    def read(self, source: Source) -> Problem:
        lines = (line for line in source.lines() if line.text.lstrip()[0] not in "cC")
        header = next(lines, None)
        if header is None or header.fields[0].lower() != "p":
            raise source.error("It does not start with 'p cnf' or 'p edge'.", "Check --format.")
        kind = header.fields[1].lower() if header.fields[1:] else ""
        if kind == "wcnf":
            raise header.error("Its clauses have weights.", "Use --format wcnf.")
        if kind not in ("cnf", "edge", "edges", "col"):
            raise header.error(f"The kind {kind!r} is not read.", "Give 'p cnf' or 'p edge'.")
        *_, variables, count = fields_of(header, "p", kind, "variables", "count")
        size = variable_count(header, variables)
        if kind != "cnf":
            return self._graph(header, lines, size, header.natural(count))
        if self.graph:
            raise header.error("It holds a formula, not a graph.", "Check --format and -o graph.")
        clauses = list(_clauses(lines, size))
        check_count(header, header.natural(count), len(clauses), "clauses")
        check_terms(sum(map(violation_size, clauses)), source.name)
        description = f"The number of clauses, of {len(clauses)}, not satisfied; bit 1 is true."
        terms = (term for clause in clauses for term in violation_terms(clause))
        return labelled_problem(range(1, size + 1), terms, description)

    def _graph(self, header: Line, lines: Iterator[Line], size: int, count: int) -> Problem:
        node_lines: list[Line] = []
        edge_lines: list[Line] = []
        for line in lines:
            (node_lines if line.fields[0].lower() == "n" else edge_lines).append(line)
        edges, weights = _edges(edge_lines, size), _node_weights(node_lines, size)
        if count != len(edges):  # some files list each edge in both directions
            check_count(header, count, len(edge_lines), "edges")
        nodes = range(1, size + 1)
        if self.graph is None:
            raise header.source.error(
                "A graph is ambiguous: it poses several problems.",
                "Pass -o graph=maxcut, independent-set, clique or vertex-cover.",
            )
        is_weighted = set(weights.values()) != {1}
        if self.graph == "maxcut":
            if is_weighted:
                raise node_lines[0].error(
                    "The nodes have weights, which maxcut ignores.", "Remove the 'n' lines."
                )
            return maxcut_problem(nodes, list(edges.items()))
        if set(edges.values()) - {1}:
            raise header.error(
                f"The edges have weights, which {self.graph} ignores.", "Remove them."
            )
        terms: list[Term] = [((node,), weight) for node, weight in weights.items()]
        penalty = _PENALTY * (max(map(abs, weights.values())) or 1)
        chosen = "the weight of the nodes chosen" if is_weighted else "nodes chosen"
        each = f"{format_number(penalty)} for each edge"
        if self.graph == "vertex-cover":
            terms += [(key, penalty * sign) for e in edges for key, sign in violation_terms(e)]
            return labelled_problem(nodes, terms, f"Vertex cover: {chosen}, plus {each} left bare.")
        conflicts, rule = list(edges), f"Independent set: {chosen}, less {each}"
        if self.graph == "clique":
            check_terms(size * (size - 1) // 2 - len(edges), header.source.name)
            conflicts = [pair for pair in itertools.combinations(nodes, 2) if pair not in edges]
            rule = f"Clique: {chosen}, less {each} missing"
        terms += [(pair, -penalty) for pair in conflicts]
        return labelled_problem(nodes, terms, f"{rule} among them.", sense="max")


def _node_weights(lines: list[Line], size: int) -> dict[int, float]:
    """Each node's weight, from the lines ``n node weight``. A node with no such line weighs 1."""
    given: dict[int, float] = {}
    for line in lines:
        _, number, text = fields_of(line, "n", "node", "weight")
        node, weight = line.natural(number), line.real(text)
        if not 1 <= node <= size:
            raise line.error(f"There is no node {node}.", f"Number the nodes from 1 to {size}.")
        if given.setdefault(node, weight) != weight:
            raise line.error(f"The node {node} has two weights.", "List each node once.")
    return {node: given.get(node, 1) for node in range(1, size + 1)}


def _edges(lines: list[Line], size: int) -> dict[tuple[int, ...], float]:
    """Each edge once, with its weight."""
    edges: dict[tuple[int, ...], float] = {}
    for line in lines:
        mark, *ends = fields = line.fields
        if mark.lower() != "e" or len(fields) not in (3, 4):
            raise line.error(f"Expected 'e u v', but found {line.text.strip()!r}.", "Correct it.")
        weight = line.real(ends.pop()) if len(ends) == 3 else 1.0
        u, v = sorted(map(line.natural, ends))
        if not 1 <= u < v <= size:
            raise line.error(f"The edge does not join two nodes from 1 to {size}.", "Correct it.")
        if edges.setdefault((u, v), weight) != weight:
            raise line.error(f"The edge {u} {v} has two weights.", "List each edge once.")
    return edges


def _clauses(lines: Iterator[Line], size: int) -> Iterator[set[int]]:
    """Each clause as a set of literals, where n is variable n and -n is its negation."""
    clause: set[int] = set()
    for line in lines:
        if line.text.strip() == "%":  # SATLIB ends its files with this and a 0
            for extra in lines:
                if extra.text.strip() != "0":
                    raise extra.error("Data follows the '%' that ends the file.", "Remove one.")
            break
        for literal in map(line.whole, line.text.split()):
            if abs(literal) > size:
                raise line.error(f"There is no variable {abs(literal)}.", "Correct the header.")
            if literal:
                clause.add(literal)
            else:
                yield clause
                clause = set()
    if clause:  # the last 0 may be left off
        yield clause
