"""Lists the Eulerian multigraphs over which the cumulants of a quadratic cost are summed."""

import itertools
from collections.abc import Iterator
from functools import cache

Graph = tuple[tuple[int, ...], ...]
"""The number of edges between each pair of vertices."""


@cache
def eulerian_graphs(edges: int) -> dict[Graph, int]:
    """Every connected multigraph with even degrees and no loops, with its number of symmetries.

    Each can be drawn in one closed stroke, so each is a cycle with some of its vertices merged.
    """
    cycle = tuple(
        tuple(((a - b) % edges == 1) + ((b - a) % edges == 1) for b in range(edges))
        for a in range(edges)
    )
    found: dict[Graph, int] = {}
    newest = dict([_canonical(cycle)])
    while newest:
        found |= newest
        newest = dict(map(_canonical, {each for graph in newest for each in _mergers(graph)}))
    return found


def _mergers(graph: Graph) -> Iterator[Graph]:
    """Every graph made by merging two vertices that share no edge."""
    for kept, gone in itertools.combinations(range(len(graph)), 2):
        if not graph[kept][gone]:
            rows = [list(row) for row in graph]
            for other, count in enumerate(graph[gone]):
                rows[kept][other] += count
                rows[other][kept] += count
            del rows[gone]
            yield tuple((*row[:gone], *row[gone + 1 :]) for row in rows)


def _canonical(graph: Graph) -> tuple[Graph, int]:
    """One numbering that all copies of a graph share, and how many numberings give it."""
    neighbours = [[(other, count) for other, count in enumerate(row) if count] for row in graph]
    forms = [
        tuple(tuple(graph[a][b] for b in order) for a in order)
        for order in _orders(neighbours, [sum(row) for row in graph])
    ]
    return min(forms), forms.count(min(forms))


def _orders(neighbours: list[list[tuple[int, int]]], colours: list[int]) -> Iterator[list[int]]:
    """Candidate numberings of the vertices, by colour refinement with individualisation.

    Vertices are told apart by their neighbours' colours, and each way to break a tie is tried.
    """
    while len(set(colours)) < len(colours):
        marks = [
            (colour, *sorted((colours[other], count) for other, count in near))
            for colour, near in zip(colours, neighbours, strict=True)
        ]
        ranks = {mark: 2 * rank for rank, mark in enumerate(sorted(set(marks)))}
        is_stable = len(ranks) == len(set(colours))
        colours = [ranks[mark] for mark in marks]
        if is_stable:
            tied = min(colour for colour in colours if colours.count(colour) > 1)
            for vertex, colour in enumerate(colours):
                if colour == tied:
                    yield from _orders(
                        neighbours, [*colours[:vertex], tied + 1, *colours[vertex + 1 :]]
                    )
            return
    yield sorted(range(len(colours)), key=colours.__getitem__)
