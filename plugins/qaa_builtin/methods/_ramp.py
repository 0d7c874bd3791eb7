"""The method ``ramp``: samples one ramp of small diffusions, and keeps the best string.

Only the weight of a penalty adapts, so a device that runs circuits usually gets all the shots in
one round. A simulator that samples plans directly gets rounds that double in size, and the search
ends once they stop paying.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qaa_builtin.strategies.ramp import (
    DEFAULT_PENALTY_WEIGHT,
    FEWEST_SHOTS_TO_STEER,
    Ramp,
    layers_for,
    steered_weight,
    with_forecast,
)
from qaa_framework import Plan, Problem
from qaa_framework.plugin import Method, Search, whole_number

# These constants are judgements.
# With this many shots, a string of probability 0.005 is missed less than once in a hundred.
_MOST_SHOTS = 1000
_FEWEST_SHOTS = 8
_FEWEST_SHOTS_UNCONFIRMED = 64
# A confirmation takes a few times sqrt(strings) threshold iterations, and a shot of the ramp has
# about the gates of one. Before it, the ramp takes one shot for so many of sqrt(strings), so that a
# ramp that finds nothing wastes a few percent of the gates.
_ROOT_STRINGS_PER_SHOT = 16
# After so many shots on the best cost, a better one with a fifth of its chance would probably
# (19 times in 20) have come up.
_ENOUGH_HITS = 16
_FIRST_ROUND_SHOTS = 2
# If the user's shots make rounds small, there are at most so many: each is a job or a simulation.
_MOST_CLOUD_ROUNDS, _MOST_LOCAL_ROUNDS = 4, 32
# Each new weight is compiled or simulated afresh. Fewer changes cannot reach the heaviest weight.
_MOST_WEIGHT_CHANGES = 3


class _Sampling(NamedTuple):
    """The plan to sample, and the shots wanted in all."""

    plan: Plan
    shots: int


@dataclass(frozen=True)
class RampMethod(Method):
    """Samples a `Ramp`. Its `layers` and `rounds` follow from the device and budget if not set."""

    is_confirmed_by_default = False

    layers: int | None = None
    rounds: int | None = None
    ps_slope: float | None = None
    theta_slope: float | None = None
    penalty_weight: float | None = None
    _known: dict[Problem, _Sampling] = field(default_factory=dict, init=False, compare=False)

    def __post_init__(self) -> None:
        for name in ("layers", "rounds"):
            if getattr(self, name) is not None:
                whole_number(f"Option '{name}'", getattr(self, name), 1)

    def longest(self, search: Search) -> Plan:
        return self._sampling(search).plan

    def shots_per_round(self, search: Search) -> int:
        if not search.has_default_shots:
            return search.shots
        wanted = self._sampling(search).shots
        if self._doubles(search):
            return max(search.shots, wanted // 2)
        # A cloud charges for each job, so its shots are not divided for the sake of steering.
        part = wanted // (_MOST_WEIGHT_CHANGES + 1)
        is_free = not search.device.is_remote and self.rounds is None
        is_divided = is_free and self._steers(search) and part >= FEWEST_SHOTS_TO_STEER
        return max(search.shots, part if is_divided else wanted)

    def most_rounds(self, search: Search) -> int:
        return len(self._round_shots(search))

    def solve(self, search: Search) -> str:
        plan, taken, hits = self.longest(search), 0, 0
        if search.max_calls is not None and search.most_iterations < plan.iterations:
            if search.most_iterations < (self.layers or 1):
                search.guess(search.max_calls)
                return "The budget allowed no round of the ramp, so it went on uniform guesses."
            plan = self._ramp.plan(search.problem, search.most_iterations)
        steering = _Steering()
        # Rounds that were divided only for steering take all the shots that a real device would.
        may_end_early = self._doubles(search) or not (self.rounds or search.has_default_shots)
        for shots in self._round_shots(search):
            if steering.change_weight():
                plan = self._plan(search, plan.iterations, steering)
            finding = search.measure(plan, shots)
            while not finding.was_run:
                plan = self._plan(search, search.most_iterations, steering)  # it was too long
                finding = search.measure(plan, shots)
            if self._steers(search):
                steering.count(search, finding.costs)
            taken += shots
            hits = (0 if finding.improvements else hits) + _hits_on_best(search, finding.costs)
            if hits >= _ENOUGH_HITS and may_end_early:
                break
        return (
            f"A ramp of {plan.iterations:,} layer{'s' * (plan.iterations > 1)} gave the best cost "
            f"in {hits:,} of {taken:,} shots. That says nothing of strings that it did not measure."
            + steering.statement()
        )

    def _steers(self, search: Search) -> bool:
        return self.penalty_weight is None and bool(search.problem.search_domain.conditions)

    def _plan(self, search: Search, layers: int, steering: "_Steering") -> Plan:
        if not steering.changes:
            return self._ramp.plan(search.problem, layers)
        plan = replace(self._ramp, penalty_weight=steering.weight).plan(search.problem, layers)
        return replace(plan, knowledge="measurements")

    @property
    def _ramp(self) -> Ramp:
        return Ramp(self.ps_slope, self.theta_slope, self.penalty_weight)

    def _doubles(self, search: Search) -> bool:
        """Whether rounds start small and grow, as they may where a round costs nothing."""
        is_free = not (search.runs_circuits or search.device.is_remote)
        return is_free and search.has_default_shots and self.rounds is None

    def _round_shots(self, search: Search) -> list[int]:
        """The shots of each round, if none ends the search early."""
        wanted = self._sampling(search).shots
        if not self._doubles(search):
            most = _MOST_CLOUD_ROUNDS if search.device.is_remote else _MOST_LOCAL_ROUNDS
            return [search.shots] * (self.rounds or min(max(wanted // search.shots, 1), most))
        rounds: list[int] = []
        while left := wanted - sum(rounds):
            rounds.append(min(max(sum(rounds), _FIRST_ROUND_SHOTS), left, search.shots))
        return rounds

    def _sampling(self, search: Search) -> _Sampling:
        if search.problem not in self._known:
            self._known.clear()
            self._known[search.problem] = self._choose_sampling(search)
        return self._known[search.problem]

    def _choose_sampling(self, search: Search) -> _Sampling:
        problem, strings = search.problem, search.problem.search_domain.size
        if search.will_confirm:
            shots = max(math.isqrt(strings) // _ROOT_STRINGS_PER_SHOT, _FEWEST_SHOTS)
        else:
            shots = max(strings, _FEWEST_SHOTS_UNCONFIRMED)
        shots = min(shots, _MOST_SHOTS)
        # On few strings, a layer for each bit already gives the optimum a good chance.
        layers, _ = layers_for(problem, self._ramp.plan(problem, 1), search.device)
        layers = self.layers or max(min(layers, (strings - 1).bit_length()), 1)
        if search.max_calls is not None:
            # One call may go on an initial string, and a confirmation is left half of the rest.
            calls = (search.max_calls - 1) // (2 if search.will_confirm else 1)
            affordable = calls // (_FEWEST_SHOTS if search.has_default_shots else search.shots) - 1
            layers = self.layers or max(min(layers, affordable), 1)
            shots = max(min(shots, calls // (layers + 1) // (self.rounds or 1)), 1)
        plan = self._ramp.with_idle_options(problem, self._ramp.plan(problem, layers))
        return _Sampling(with_forecast(problem, plan, search.device), shots)


class _Steering:
    """The penalty's weight, and the shots that were measured since it last changed."""

    def __init__(self) -> None:
        self.weight = DEFAULT_PENALTY_WEIGHT
        self.changes = 0
        self._shots = 0
        self._feasible = 0

    def count(self, search: Search, feasible: dict[str, float]) -> None:
        """Take in the latest round. Only noise breaks a group, so such shots are left out."""
        counts = search.last_counts
        bits = np.array([list(string) for string in counts]) == "1"
        groups_alone = replace(search.problem.search_domain, conditions=())
        is_searched = groups_alone.is_feasible(
            bits.reshape(-1, groups_alone.qubits).astype(np.uint8)
        )
        self._shots += int(np.fromiter(counts.values(), int)[is_searched].sum())
        self._feasible += sum(counts[string] for string in feasible)

    def change_weight(self) -> bool:
        """Take the weight that the shots call for, and say whether it is a new one."""
        wanted = self._wanted()
        if wanted == self.weight or self.changes == _MOST_WEIGHT_CHANGES:
            return False
        self.weight = wanted
        self.changes += 1
        self._shots = self._feasible = 0
        return True

    def statement(self) -> str:
        """What to add to the stopping rule. It is empty if the first weight was right."""
        if self.changes:
            return f" The share of feasible shots steered the penalty weight to {self.weight:.2g}."
        if self._wanted() <= self.weight:
            return ""
        return (
            f" Only {self._feasible:,} shots were feasible, and no round was left in which to "
            f"steer the penalty. Another solve could try -o penalty_weight={self._wanted():.2g}."
        )

    def _wanted(self) -> float:
        if self._shots < FEWEST_SHOTS_TO_STEER:
            return self.weight
        return steered_weight(self.weight, self._feasible / self._shots)


def _hits_on_best(search: Search, costs: dict[str, float]) -> int:
    """The shots of the latest round whose cost is the best so far."""
    if search.best is None:
        return 0
    best, resolution = search.best[1], search.problem.oracle.resolution
    return sum(search.last_counts[b] for b, cost in costs.items() if abs(cost - best) <= resolution)
