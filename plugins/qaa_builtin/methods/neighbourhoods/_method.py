"""The rounds of ``neighbourhoods``: hold most bits, sample the rest, and keep what helps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qaa_builtin.methods.neighbourhoods._layout import (
    MOST_LAYERS,
    SAMPLERS,
    STRINGS,
    Layout,
    choose_layout,
)
from qaa_builtin.methods.neighbourhoods._term_index import Indices, TermIndex
from qaa_builtin.strategies.ramp import Ramp
from qaa_framework import InputError, Plan, Problem
from qaa_framework.plugin import Finding, Method, Search, whole_number
from qaa_framework.simulation import spectrum_seconds

if TYPE_CHECKING:
    from qaa_builtin.methods.neighbourhoods._loop import Loop

# Fewer shots often miss a neighbourhood's best string, and more let random ones find it too.
_SHOTS = 32
# A shot is held in one signed 64-bit number.
_LARGEST_SIZE = 62
# The sub-problems drawn to find a costly one. With fewer, the price agreed to may run out early.
_EXAMPLES = 48
# Where a round is compiled or paid for: the most rounds, and how many without a gain end a search.
# Fewer often stop short of the optimum of 100 variables; more mostly add to the bill.
_DEVICE_ROUNDS, _DEVICE_PATIENCE = 30, 15
# The same for a simulator of plans, whose rounds follow from a number of neighbourhoods in all.
# More of those make a solve of 1,000 variables take minutes.
_SIMULATED_NEIGHBOURHOODS, _FEWEST_SIMULATED_ROUNDS, _MOST_SIMULATED_ROUNDS = 16_000, 20, 120
_SIMULATED_PATIENCE = 40
# A confirmation follows by default within these bounds. Past them it takes longer than the search.
_QUICK_SECONDS, _QUICK_CIRCUIT_QUBITS = 5.0, 6


@dataclass(frozen=True)
class NeighbourhoodsMethod(Method):
    """Large-neighbourhood search (Shaw, 1998), in which the device samples each neighbourhood."""

    neighbourhood_size: int | None = None
    rounds: int | None = None
    sampler: str = "ramp"
    layers: int | None = None
    penalty_weight: float | None = None
    _known: dict[Problem, _Prepared] = field(default_factory=dict, init=False, compare=False)

    def __post_init__(self) -> None:
        for name in ("neighbourhood_size", "rounds", "layers"):
            if getattr(self, name) is not None:
                whole_number(f"Option '{name}'", getattr(self, name), 1)
        if (self.neighbourhood_size or 0) > _LARGEST_SIZE:
            raise InputError(
                f"Option 'neighbourhood_size' cannot be {self.neighbourhood_size:,}.",
                f"Give at most {_LARGEST_SIZE}, or use --method ramp on the whole problem.",
            )
        if self.layers is not None and self.sampler != "ramp":
            raise InputError("Option 'layers' is for sampler=ramp.", "Leave out one of the two.")
        Ramp(penalty_weight=self.penalty_weight)  # which checks the weight

    def shots_per_round(self, search: Search) -> int:
        if not search.has_default_shots:
            return search.shots
        shots = _SHOTS
        if search.max_calls is not None:
            # One round must fit after the first strings, an initial one, and the string it makes.
            calls = search.max_calls - STRINGS - 2
            shots = min(shots, calls // (STRINGS * ((self.layers or MOST_LAYERS) + 1)))
        return max(search.shots, shots)

    def longest(self, search: Search) -> list[tuple[Problem, Plan]]:
        layout = self._prepared(search).layout
        plan = SAMPLERS[self.sampler](layout.iterations, self.penalty_weight).longest(
            layout.costliest
        )
        warnings = []
        if self.penalty_weight and search.problem.search_domain.is_unconstrained:
            warnings.append(
                "Option 'penalty_weight' has no effect, since there are no constraints."
            )
        described = replace(plan, notes=self._notes(search, layout), warnings=tuple(warnings))
        return [(layout.costliest, described)] * (STRINGS * layout.per_string)

    def most_rounds(self, search: Search) -> int:
        if self.rounds or _is_costly(search):
            return self.rounds or _DEVICE_ROUNDS
        rounds = _SIMULATED_NEIGHBOURHOODS // (STRINGS * self._prepared(search).layout.per_string)
        return min(max(rounds, _FEWEST_SIMULATED_ROUNDS), _MOST_SIMULATED_ROUNDS)

    def reason_not_to_confirm(self, search: Search) -> str | None:
        if _is_costly(search):
            is_quick = search.problem.qubits <= _QUICK_CIRCUIT_QUBITS
        else:
            is_quick = spectrum_seconds(search.problem, confirming=True) <= _QUICK_SECONDS
        return None if is_quick else "A confirmation of so many variables would not be quick."

    def solve(self, search: Search) -> str:
        prepared = self._prepared(search)
        sampler = SAMPLERS[self.sampler](prepared.layout.iterations, self.penalty_weight)
        loop = prepared.loop(search, search.rng)
        patience = self.rounds or (_DEVICE_PATIENCE if _is_costly(search) else _SIMULATED_PATIENCE)
        search.evaluate(loop.strings[: search.max_calls])
        last_gain = measured = 0
        for number in range(1, self.most_rounds(search) + 1):
            before, offered = search.best, loop.best
            free = loop.neighbourhoods()
            parts = _sub_problems(search.problem, loop.strings, free)
            findings = search.measure_batch([(p, sampler.plan(p, search.rng)) for p in parts])
            measured += findings[0].was_run
            sampler.learn(parts, findings)
            loop.update(free, _shots(findings).reshape(*free.shape[:2], -1))
            if loop.best is not None and loop.best != offered:
                search.evaluate([loop.best])
            if search.best != before or search.best is None:
                last_gain = number
            if number - last_gain >= max(patience, last_gain):
                break
        return _stopping_statement(number, measured, last_gain if search.best else None)

    def control(self, search: Search, rounds: int) -> dict[str, list[list[str | None]]]:
        from qaa_builtin.methods.neighbourhoods._controls import control_runs

        prepared = self._prepared(search)
        return control_runs(
            lambda rng: prepared.loop(search, rng), rounds, search.shots, search.rng
        )

    def _prepared(self, search: Search) -> _Prepared:
        if search.problem not in self._known:
            self._known.clear()
            self._known[search.problem] = _Prepared(self, search)
        return self._known[search.problem]

    def _notes(self, search: Search, layout: Layout) -> tuple[str, ...]:
        how = f"a ramp of {layout.iterations:,} layer{'s' * (layout.iterations > 1)}"
        if self.sampler == "threshold":
            how = f"threshold amplification, with k up to {layout.iterations:,}"
            if not search.problem.search_domain.is_unconstrained:
                how += ", or by a ramp while its string is infeasible"
        return (
            f"Each round has {STRINGS * layout.per_string:,} neighbourhoods of {layout.size} bits, "
            f"each sampled {search.shots:,} times by {how}.",
            "The loop is classical: it reads the coefficients to choose the neighbourhoods and to "
            "combine their shots, and that work is not counted as oracle calls. "
            + _laptop_sentence(layout.size),
        )


class _Prepared:
    """What the method works out once for a problem."""

    def __init__(self, method: NeighbourhoodsMethod, search: Search) -> None:
        if search.problem.oracle.patterns:
            raise InputError(
                "The method 'neighbourhoods' follows a polynomial's slopes, and marked strings "
                "have none.",
                "Use --method threshold.",
            )
        self._method = method
        self._search = search
        self._index = TermIndex.of(search.problem)

    @cached_property
    def layout(self) -> Layout:
        method = self._method
        size, layers = method.neighbourhood_size, method.layers
        return choose_layout(self._search, method.sampler, size, layers, self._examples)

    def loop(self, search: Search, rng: np.random.Generator) -> Loop:
        shape = STRINGS, self.layout.per_string, self.layout.size
        return self._loop(shape, rng, search.best[0] if search.best else None)

    def _loop(
        self, shape: tuple[int, int, int], rng: np.random.Generator, best: str | None
    ) -> Loop:
        from qaa_builtin.methods.neighbourhoods._loop import Loop  # it loads Numba

        return Loop(self._search.problem, self._index, shape, rng, best)

    def _examples(self, size: int) -> list[Problem]:
        # A seed of its own gives every solve of a problem the same layout and the same price.
        loop = self._loop((STRINGS, _EXAMPLES // STRINGS, size), np.random.default_rng(0), None)
        return _sub_problems(self._search.problem, loop.strings, loop.neighbourhoods())


def _is_costly(search: Search) -> bool:
    return search.runs_circuits or search.device.is_remote


def _sub_problems(problem: Problem, strings: Sequence[str], free: Indices) -> list[Problem]:
    return [
        problem.with_fixed_bits(bits, chosen)
        for bits, of_string in zip(strings, free.tolist(), strict=True)
        for chosen in of_string
    ]


def _shots(findings: Sequence[Finding]) -> Indices:
    """The distinct shots of each neighbourhood as numbers, with its first bit lowest; then -1."""
    shots = np.full((len(findings), max(1, *(len(each.counts) for each in findings))), -1, np.int64)
    for row, finding in zip(shots, findings, strict=True):
        row[: len(finding.counts)] = [int(bits[::-1], 2) for bits in finding.counts]
    return shots


def _laptop_sentence(size: int) -> str:
    when = "at once" if size <= 24 else "directly" if size <= 36 else None
    if when is None:
        return "A classical solver can deal with a neighbourhood too."
    return f"A laptop can list the {2**size:,} strings of a neighbourhood {when}."


def _stopping_statement(rounds: int, measured: int, last_gain: int | None) -> str:
    ending = "It found nothing feasible"
    if last_gain is not None:
        ending = f"The last gain came in round {last_gain:,}" if last_gain else "None gave a gain"
    skipped = ""
    if measured < rounds:
        skipped = f", of which {rounds - measured:,} were too large for the device and were not run"
    return (
        f"The search took {rounds:,} round{'s' * (rounds > 1)} of neighbourhoods{skipped}. "
        f"{ending}; -o rounds=N searches for longer."
    )
