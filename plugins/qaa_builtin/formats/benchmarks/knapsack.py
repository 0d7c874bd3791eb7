"""The ``knapsack`` format: the item count and capacity, then a value and a weight on each line."""

from qaa_builtin.formats.common.entries import check_count, fields_of, variable_count
from qaa_builtin.formats.common.titles import lines_below_title
from qaa_builtin.problems.constrained import knapsack_problem
from qaa_framework import Problem
from qaa_framework.formats import Format, Source


class Knapsack(Format):
    extensions = (".kp", ".knapsack")
    problem = "knapsack"

    def resembles(self, source: Source) -> bool:
        """Whether the first line counts the pairs below it.

        The test is loose on purpose, so that a knapsack is never silently read as a list of edges.
        """
        header, *items = (line.fields for line in lines_below_title(source)[0])
        count = sum(len(item) == 2 for item in items)
        return len(header) == 2 and header[0] == str(count) and count > 1  # lists start at 1

    def read(self, source: Source) -> Problem:
        lines, remarks = lines_below_title(source)
        header, *items = lines
        count, capacity = fields_of(header, "items", "capacity")
        size = variable_count(header, count)
        last = items[-1].fields if len(items) == size + 1 else []
        if len(last) == size != 2 and set(last) <= {"0", "1"}:  # as Pisinger's instances end
            remarks += f" Line {items.pop().number}, a solution, is not used."
        pairs = [[*map(line.real, fields_of(line, "value", "weight"))] for line in items]
        check_count(header, size, len(pairs), "items")
        values, weights = zip(*pairs, strict=True)
        reading = f"Each line is a value, then a weight.{remarks}"
        return knapsack_problem(values, weights, header.real(capacity), reading)
