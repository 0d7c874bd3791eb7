"""`ResourceEstimate`, with its tables, JSON and picture."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from qaa_framework._classical import Check
from qaa_framework._problem import Problem
from qaa_framework._resources import _words
from qaa_framework._resources._exhaustive import ExhaustiveSearch
from qaa_framework._resources._growth import Curve, SizeEstimate, curves_of
from qaa_framework._resources._machines import Machine
from qaa_framework._resources._plot import draw_growth, draw_times
from qaa_framework._resources._searches import SearchEstimate
from qaa_framework._resources._words import SEARCH_NAMES, duration, roughly
from qaa_framework.output import JSON_FORMAT, Drawable, Picture, Table, Tabulated, report_text


@dataclass(frozen=True, repr=False)
class ResourceEstimate(Tabulated, Drawable):
    """What `estimate` found.

    `estimates` has threshold search and then the paper's algorithm. Each has the attributes
    ``method``, ``iteration``, ``iterations`` and ``physical``, as in the JSON, and the ``plan`` of
    the iteration that was counted. `sizes` is empty unless a family was given.
    """

    problem: Problem
    estimates: tuple[SearchEstimate, ...]
    machines: tuple[Machine, ...]
    exhaustive: ExhaustiveSearch
    check: Check | None
    sizes: tuple[SizeEstimate, ...]
    warnings: tuple[str, ...]

    def tables(self) -> list[Table]:
        comparison = _words.comparison(self.estimates[0], self.exhaustive, self.check)
        crossovers = [
            (SEARCH_NAMES[curve.method], curve.machine, _words.crossover(curve))
            for curve in self._curves()
        ]
        physical = [
            (
                SEARCH_NAMES[search.method],
                each.machine,
                roughly(each.qubits),
                str(each.code_distance),
                duration(each.seconds),
            )
            for search in self.estimates
            for each in search.physical
        ]
        logical = [
            (
                SEARCH_NAMES[search.method],
                f"{search.iteration.qubits:,}",
                f"{search.iteration.toffolis:,}",
                f"{search.iteration.rotations:,}",
                f"{search.iteration.t_gates:,}",
                roughly(search.iterations),
            )
            for search in self.estimates
        ]
        tables = [
            Table("Would an error-corrected machine beat this computer?", None, comparison),
            Table(
                "Where this family overtakes exhaustive search, extrapolated",
                ("", "Machine", "Crossover"),
                crossovers,
            ),
            Table(
                "The whole search, extrapolated",
                ("", "Machine", "Physical qubits", "Code distance", "Time"),
                physical,
            ),
            Table(
                "One iteration, and how many are needed",
                ("", "Logical qubits", "Toffolis", "Rotations", "T gates", "Iterations"),
                logical,
            ),
            Table("Assumptions", None, self._assumptions()),
            *self.problem.tables(),
        ]
        return [table for table in tables if table.rows]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``qaa estimate --json`` prints."""
        return {
            "format": JSON_FORMAT,
            "problem": self.problem.to_dict(),
            "estimates": [each.to_dict() for each in self.estimates],
            "unit": self.estimates[0].plan.unit,
            "rounding_error": self.estimates[0].rounding_error,
            "machines": [asdict(each) for each in self.machines],
            "exhaustive": self.exhaustive.to_dict(),
            "check": self.check.to_dict() if self.check else None,
            "sizes": [each.to_dict() for each in self.sizes],
            "crossovers": [curve.to_dict() for curve in self._curves()],
            "assumptions": [f"{name}: {text}" for name, text in self._assumptions()],
            "warnings": list(self.warnings),
        }

    def picture(self) -> Picture:
        variables = self.problem.qubits
        caption = "The paper's algorithm is a best case, with its angles known."
        if self.sizes:
            title = f"Time against size for the family {self.problem.name}"
            check = (variables, self.check) if self.check else None
            panel = partial(draw_growth, self.sizes, self._curves(), check)
            caption += (
                " Rings are crossovers. Exhaustive search is on one core, and is extrapolated"
                " except at a square."
            )
        else:
            title = f"The time to solve a problem of {variables} variables"
            own = SizeEstimate(variables, self.exhaustive, self.estimates)
            panel = partial(draw_times, own, self.check)
        has_times = self._curves() or any(each.physical for each in self.estimates)
        status = "Quantum times are extrapolated" if has_times else "No quantum time was estimated"
        return Picture((title, status), [panel], caption)

    def _curves(self) -> list[Curve]:
        return list(curves_of(self.sizes, self.machines))

    def _assumptions(self) -> list[tuple[str, str]]:
        return _words.assumptions(self.estimates[0], self.problem, self.machines)

    __str__ = report_text

    def __repr__(self) -> str:
        return f"<ResourceEstimate of {self.problem.name} on {self.problem.qubits} variables>"
