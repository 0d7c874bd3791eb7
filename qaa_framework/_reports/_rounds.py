"""`Round` and `Work`: the steps of a solve and what they took, as read from its record."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

from qaa_framework._jobs import codec
from qaa_framework._support import int_if_whole

Origin = Literal["measured", "partly measured", "guessed", "evaluated", "initial"]


@dataclass(frozen=True)
class Work:
    """A shot of k iterations is k oracle calls, and each classical evaluation of a cost is one."""

    oracle_calls: int = 0
    two_qubit_gates: int = 0
    shots: int = 0


@dataclass(frozen=True)
class Round:
    """One try to beat the cost `threshold`. With no `shots`, strings were evaluated classically.

    `best_cost` and `so_far` are as they stood after it. `method` is the one that asked for it.
    `origin` says where its strings came from, as `Solution.origin` does.
    """

    threshold: float | None
    iterations: int
    shots: int
    best_cost: float | None
    so_far: Work
    method: str = ""
    origin: Origin = "measured"

    def to_dict(self) -> dict[str, Any]:
        costs = {"threshold": self.threshold, "best_cost": self.best_cost}
        return asdict(self) | {name: cost and int_if_whole(cost) for name, cost in costs.items()}


def read_round(
    line: Mapping[str, Any], solving: Mapping[str, Any], before: Work, best_cost: float | None
) -> Round:
    """The round of one line of a record. `solving` holds the settings of the solve."""
    shots = line.get("shots", 0)
    gates = before.two_qubit_gates + line.get("two_qubit_gates", 0)
    added = codec.read_format_4(dict(line))
    origin: Origin = "guessed"
    if shots:
        origin = "partly measured" if added.get("sub_problems") else "measured"
    elif "evaluated" in added:
        origin = "evaluated"
    elif line["round"] == 0 and solving["goal"]["initial"] is not None:
        origin = "initial"
    return Round(
        line["threshold"],
        line.get("iterations", 0),
        shots,
        best_cost,
        Work(line["calls_so_far"], gates, before.shots + shots),
        codec.read_format_3(dict(line)).get("method") or solving["method"],
        origin,
    )
