"""The ``dimacs`` format: formulas in conjunctive normal form (CNF), and graphs."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from qaa_builtin.formats.common.directives import lines_starting_with
from qaa_builtin.formats.common.entries import check_count, fields_of, variable_count
from qaa_builtin.formats.common.terms import Term, check_terms, labelled_problem, maxcut_problem
from qaa_framework import Problem
from qaa_framework.formats import Format, Line, Source

# A node is worth 1, so with this penalty for each violated edge no optimum violates one.
_PENALTY = 2


def has_problem_line(source: Source) -> bool:
    return any(lines_starting_with(source, r"p[ \t]+(?:w?cnf|edges?|col)[ \t]+\d"))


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
        check_terms(sum(2 ** min(sum(n > 0 for n in c), 100) for c in clauses), source.name)
        description = f"The number of clauses, of {len(clauses)}, not satisfied; bit 1 is true."
        terms = (term for clause in clauses for term in _violation_terms(clause))
        return labelled_problem(range(1, size + 1), terms, description)

    def _graph(self, header: Line, lines: Iterator[Line], size: int, count: int) -> Problem:
        listed, edges = _edges(lines, size)
        if count != len(edges):  # some files list each edge in both directions
            check_count(header, count, listed, "edges")
        nodes = range(1, size + 1)
        if self.graph is None:
            raise header.source.error(
                "A graph is ambiguous: it poses several problems.",
                "Pass -o graph=maxcut, independent-set, clique or vertex-cover.",
            )
        if self.graph == "maxcut":
            return maxcut_problem(nodes, list(edges.items()))
        if set(edges.values()) - {1}:
            raise header.error(
                f"The edges have weights, which {self.graph} ignores.", "Remove them."
            )
        terms: list[Term] = [((node,), 1) for node in nodes]
        if self.graph == "vertex-cover":
            terms += [
                (key, _PENALTY * sign) for edge in edges for key, sign in _violation_terms({*edge})
            ]
            description = f"Vertex cover: nodes chosen, plus {_PENALTY} for each edge left bare."
            return labelled_problem(nodes, terms, description)
        conflicts, rule = list(edges), "Independent set: nodes chosen, less {} for each edge"
        if self.graph == "clique":
            check_terms(size * (size - 1) // 2 - len(edges), header.source.name)
            conflicts = [pair for pair in itertools.combinations(nodes, 2) if pair not in edges]
            rule = "Clique: nodes chosen, less {} for each edge missing"
        terms += [(pair, -_PENALTY) for pair in conflicts]
        return labelled_problem(nodes, terms, f"{rule.format(_PENALTY)} among them.", sense="max")


def _edges(lines: Iterator[Line], size: int) -> tuple[int, dict[tuple[int, ...], float]]:
    """How many lines there are, and each edge once."""
    edges: dict[tuple[int, ...], float] = {}
    listed = 0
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
        listed += 1
    return listed, edges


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


def _violation_terms(clause: set[int]) -> Iterator[Term]:
    """The terms of a polynomial that is 1 if the clause is false, and 0 otherwise.

    It is the product of 1 - x for each literal x, and of x for each negated one. The clause {1, -2}
    gives (1 - x1) x2 = x2 - x1 x2.
    """
    plain, negated = sorted(n for n in clause if n > 0), sorted(-n for n in clause if n < 0)
    if not set(plain) & set(negated):
        for size in range(len(plain) + 1):
            for chosen in itertools.combinations(plain, size):
                yield (*negated, *chosen), (-1) ** size
