"""How the times grow with the size of a family's problems, and where they cross."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qaa_framework._resources._exhaustive import ExhaustiveSearch
from qaa_framework._resources._machines import Machine
from qaa_framework._resources._searches import ITERATION_FACTORS, SearchEstimate

# Dense problems cross at about 55 to 85 variables. Larger sizes are slow to build at degree 4.
DEFAULT_SIZES = (16, 32, 48, 64, 80, 96)


class SizeEstimate(NamedTuple):
    """The searches of a family's problem of so many variables."""

    variables: int
    exhaustive: ExhaustiveSearch
    estimates: tuple[SearchEstimate, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "variables": self.variables,
            "exhaustive": self.exhaustive.to_dict(),
            "estimates": [each.to_dict() for each in self.estimates],
        }


class Point(NamedTuple):
    variables: int
    seconds: float
    exhaustive_seconds: float

    @property
    def log_ratio(self) -> float:
        """Positive where the quantum search is the slower."""
        return math.log(self.seconds) - math.log(self.exhaustive_seconds)


@dataclass(frozen=True)
class Curve:
    """The time of one search on one machine, at the sizes for which there is such a machine."""

    method: str
    machine: str
    points: tuple[Point, ...]

    @property
    def is_always_faster(self) -> bool:
        return all(point.log_ratio < 0 for point in self.points)

    @property
    def crossover(self) -> tuple[float, float] | None:
        """The size and time from which it stays faster than exhaustive search, if that is in range.

        Both times are nearly exponential in the size, so their logarithms are interpolated.
        """
        slower = [index for index, point in enumerate(self.points) if point.log_ratio >= 0]
        if not slower or slower[-1] == len(self.points) - 1:
            return None
        before, after = self.points[slower[-1] : slower[-1] + 2]
        share = before.log_ratio / (before.log_ratio - after.log_ratio)
        variables = before.variables + share * (after.variables - before.variables)
        return variables, before.seconds * (after.seconds / before.seconds) ** share

    def to_dict(self) -> dict[str, Any]:
        variables, seconds = self.crossover or (None, None)
        return {
            "method": self.method,
            "machine": self.machine,
            "variables": variables,
            "seconds": seconds,
        }


def curves_of(sizes: Sequence[SizeEstimate], machines: Sequence[Machine]) -> Iterator[Curve]:
    for method in ITERATION_FACTORS:
        for machine in machines:
            points = tuple(
                Point(size.variables, physical.seconds, size.exhaustive.seconds)
                for size in sizes
                for search in size.estimates
                for physical in search.physical
                if (search.method, physical.machine) == (method, machine.name)
            )
            if points:
                yield Curve(method, machine.name, points)
