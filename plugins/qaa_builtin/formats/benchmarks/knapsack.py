"""The ``knapsack`` format: the item count and capacity, then a value and a weight on each line.

The count and the capacity may share a line, as in Pisinger's files, or have one each, as in kplib.
"""

from contextlib import suppress
from dataclasses import replace

from qaa_builtin.formats.common.entries import check_count, fields_of, variable_count
from qaa_builtin.formats.common.titles import lines_below_title
from qaa_builtin.problems.constrained import knapsack_problem
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source

# Pairs under what may be a capacity could also be edges. A graph uses most of its node numbers, and
# a knapsack leaves gaps. Below the first share of numbers in use the user is asked, and below the
# second the graph is read with a warning. Both are judgements.
_SHARE_TO_ASK = 0.45
_SHARE_TO_WARN = 0.7


class Knapsack(Format):
    extensions = (".kp", ".knapsack")
    problem = "knapsack"

    def resembles(self, source: Source) -> bool:
        """Whether the top of the file counts the pairs below it, or could be their capacity.

        The test is loose on purpose, so that a knapsack is never silently read as a list of edges.
        """
        top, pairs = _header_and_pairs(source)
        if len(pairs) < 2:  # a list of edges may well start with 1
            return False
        if len(top) == 2 and top[0][1] == str(len(pairs)):
            return True
        return _share_of_nodes(top, pairs) < _SHARE_TO_ASK

    def read(self, source: Source) -> Problem:
        lines, remarks = lines_below_title(source)
        top, items = _split_header(list(lines))
        if len(top) != 2:
            raise top[0][0].error(
                f"Expected 'items capacity', but found {top[0][0].text.strip()!r}.",
                "Start with the number of items and the capacity, or check --format.",
            )
        last = items[-1].fields if items else []
        if len(last) == len(items) - 1 != 2 and set(last) <= {"0", "1"}:  # as Pisinger's files end
            remarks += f" Line {items.pop().number}, a solution, is not used."
        pairs = [[*map(line.real, fields_of(line, "value", "weight"))] for line in items]
        warnings = []
        if top[0][1] != str(len(pairs)) == top[1][1]:
            top.reverse()
            warnings.append(
                f"The capacity is taken to come first, because {len(pairs)} items follow. If so, "
                "check that each value stands before its weight; if not, correct the count."
            )
        (header, count), (line, capacity) = top
        check_count(header, variable_count(header, count), len(pairs), "items")
        values, weights = zip(*pairs, strict=True)
        reading = f"Each line is a value, then a weight.{remarks}"
        problem = knapsack_problem(values, weights, line.real(capacity), reading)
        return replace(problem, warnings=(*problem.warnings, *warnings))


def _split_header(lines: list[Line]) -> tuple[list[tuple[Line, str]], list[Line]]:
    """The fields above the items, each with its line, and then the items."""
    height = 2 if [len(line.fields) for line in lines[:2]] == [1, 1] else 1
    return [(line, field) for line in lines[:height] for field in line.fields], lines[height:]


def may_start_with_capacity(source: Source) -> bool:
    """Whether a list of edges could also be a knapsack whose first number is its capacity."""
    with suppress(InputError):  # it holds more than numbers
        return _share_of_nodes(*_header_and_pairs(source)) < _SHARE_TO_WARN
    return False


def _header_and_pairs(source: Source) -> tuple[list[tuple[Line, str]], list[Line]]:
    top, items = _split_header(list(lines_below_title(source)[0]))
    return top, [item for item in items if len(item.fields) == 2]


def _share_of_nodes(top: list[tuple[Line, str]], pairs: list[Line]) -> float:
    """The share of node numbers that the file would use as a graph; 1 if it is no knapsack.

    It is a knapsack only if its first number would do as the capacity, and a second is the count.
    """
    if len(pairs) < 2 or [text for _, text in top[1:]] not in ([], [str(len(pairs))]):
        return 1
    capacity = top[0][0].real(top[0][1])
    columns = list(zip(*([*map(line.real, line.fields)] for line in pairs), strict=True))
    numbers = {*columns[0], *columns[1]}
    if not 0 < min(numbers) <= capacity:
        return 1
    if len(top) == 1:
        return len(numbers) / capacity if capacity < max(map(sum, columns)) else 1
    if top[0][0] is not top[1][0]:  # no graph starts with two lone numbers
        return 0
    if max(numbers) <= capacity:  # it could be "nodes edges", which the reader of graphs asks about
        return 1
    return len(numbers | {capacity, len(pairs)}) / float(max(numbers))
