"""Implied integers: continuous variables that are whole in some optimum, whichever the sense.

Fix the discrete variables. If the continuous ones then have whole bounds and a totally unimodular
matrix with whole sides, every vertex of what is left is whole, and a linear objective is best at a
vertex. Flows, assignments, shares in facility location and linearised products are of this kind.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from qaa_framework._problem._integer_program import (
    Bound,
    IntegerProgram,
    ProgramRow,
    Variable,
    indices_of,
    magnitude,
    multiplied_indices,
    rounded_inwards,
)

_Line = dict[int, int]
"""A row or column of a matrix: the sign of each entry that is not zero."""


def mark_implied_integers(program: IntegerProgram) -> bool:
    found = [i for block in _blocks(program) if _is_integral(program, *block) for i in block[0]]
    for index in sorted(found):
        program.variables[index] = _as_integer(program.variables[index])
        program.declared[index] = program.variables[index]
        program.note("Continuous, but whole in some optimum", program.variables[index].label)
    return bool(found)


def _as_integer(variable: Variable) -> Variable:
    return Variable(variable.label, "integer", *rounded_inwards(variable.lower, variable.upper))


def _blocks(program: IntegerProgram) -> Iterator[tuple[set[int], list[ProgramRow]]]:
    """Yield each set of continuous variables that rows connect, with those rows."""
    continuous = {i for i, each in program.remaining.items() if each.kind == "continuous"}
    places = defaultdict(list)
    for place, row in enumerate(program.rows if continuous else ()):
        for index in indices_of(row.terms) & continuous:
            places[index].append(place)
    while places:
        rows: set[int] = set()
        block, waiting = set(), [next(iter(places))]
        while waiting:
            block.add(index := waiting.pop())
            for place in set(places.pop(index, ())) - rows:
                rows.add(place)
                waiting += indices_of(program.rows[place].terms) & continuous
        yield block, [program.rows[place] for place in sorted(rows)]


def _is_integral(program: IntegerProgram, block: set[int], rows: list[ProgramRow]) -> bool:
    polynomials = (program.objective, *(row.terms for row in rows))
    if any(block & multiplied_indices(terms) for terms in polynomials):
        return False
    if not all(_is_whole(end) for index in block for end in program.variables[index][2:]):
        return False
    lines: list[_Line] = []
    for row in rows:
        own = {index: row.terms[index,] for index in indices_of(row.terms) & block}
        size, *other_sizes = {Fraction(magnitude(value)) for value in own.values()}
        numbers = (*row.terms.values(), row.lower, row.upper)
        if other_sizes or not all(_is_whole(number / size) for number in numbers):
            return False
        if len(own) > 1:  # a row with one entry is a bound, and cannot spoil unimodularity
            lines.append({index: 1 if value > 0 else -1 for index, value in own.items()})
    columns: dict[int, _Line] = defaultdict(dict)
    for place, line in enumerate(lines):
        for index, sign in line.items():
            columns[index][place] = sign
    return _is_network(columns.values()) or _is_network(lines)


def _is_whole(number: Bound) -> bool:
    return isinstance(number, float) or number.denominator == 1


def _is_network(lines: Iterable[_Line]) -> bool:
    """Whether these are the arcs of a directed graph, once some of its nodes change sign.

    That is so if no line has over two entries, and signs for the nodes make each pair cancel. The
    matrix of such a graph is totally unimodular, and so is its transpose.
    """
    neighbours = defaultdict(list)
    for line in lines:
        if len(line) > 2:
            return False
        if len(line) == 2:
            (one, a), (other, b) = line.items()
            neighbours[one].append((other, -a * b))
            neighbours[other].append((one, -a * b))
    signs: dict[int, int] = {}
    for start in neighbours:
        waiting = [] if start in signs else [(start, 1)]
        while waiting:
            node, sign = waiting.pop()
            if node not in signs:
                signs[node] = sign
                waiting += [(other, sign * relation) for other, relation in neighbours[node]]
            elif signs[node] != sign:
                return False
    return True
