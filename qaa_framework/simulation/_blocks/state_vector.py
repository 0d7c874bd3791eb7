"""A state vector under block diffusion: one amplitude for each searched string."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Domain, Oracle, Plan, no_such_cost
from qaa_framework._support import (
    ANY_SIZE_REMEDY,
    Bits,
    Floats,
    InputError,
    Limit,
    check_time_limit,
    refuse_if_out_of_memory,
)
from qaa_framework.simulation._blocks.dense import DenseState
from qaa_framework.simulation._blocks.indexing import Indices, StringIndex
from qaa_framework.simulation._engines import timing
from qaa_framework.simulation._numerics.floats import EPSILON

QUBITS = Limit(
    "state_vector_qubits",
    28,
    "Qubits under block diffusion; 2^n searched strings count as n.",
    ceiling=36,
)
UPDATES = Limit(
    "state_vector_updates", 2e11, "Amplitudes times blocks times iterations under block diffusion."
)
_BYTES_PER_STRING = 24  # a cost and an amplitude
_FEWEST_UPDATES = 2**14  # the least that an iteration is charged, for its calls from Python
# Earlier plans' probabilities are kept while all hold no more strings than this, or plans.
_KEPT_STRINGS, _KEPT_PLANS = 2**24, 8
_SLICE = 2**14  # strings that are searched or summed at a time, to need no second vector


class _State(Protocol):
    def iterate(self, costs: Floats, ps: float, thetas: list[float]) -> None: ...
    def probability(self, indices: Indices) -> float: ...
    def measure(self) -> Floats: ...


class StringProbabilities:
    """The probability of every searched string, as `string_probabilities` gives it.

    The arrays are read-only and share one order, which depends on the plan's blocks. `bits` and
    `indices` convert between strings and their places in that order.

    Attributes:
        probabilities: One for each searched string, feasible or not.
        error_bound: A bound on the error of any sum of them.
    """

    def __init__(self, strings: "_Strings", probabilities: Floats, error_bound: float) -> None:
        probabilities.flags.writeable = False
        self._strings, self.probabilities, self.error_bound = strings, probabilities, error_bound

    @property
    def costs(self) -> Floats:
        """The true cost of each string, with no penalty."""
        costs, offset = self._strings.costs, self._strings.oracle.offset
        return costs + offset if offset else costs

    @property
    def is_feasible(self) -> NDArray[np.bool_]:
        """Whether each string meets every constraint."""
        return self._strings.is_feasible

    def bits(self, indices: Indices) -> Bits:
        """The strings at these places, as rows of zeros and ones."""
        return self._strings.index.bits(np.asarray(indices, np.intp))

    def indices(self, bits: Bits) -> Indices:
        """The place of each row of zeros and ones, or -1 for a string that is not searched."""
        return self._strings.index.indices(np.asarray(bits, np.uint8))

    def draw(self, shots: int, rng: np.random.Generator) -> Bits:
        """Measure so many strings. Each shot picks a slice of the vector, and then a string."""
        ends, indices = self._slice_ends, np.empty(shots, np.intp)
        points = rng.random(shots) * ends[-1]
        order = points.argsort()
        stops = np.searchsorted(points[order], ends[1:-1])
        for number, (first, last) in enumerate(pairwise([0, *stops.tolist(), shots])):
            if first < last:
                chosen = order[first:last]
                sums = self.probabilities[number * _SLICE :][:_SLICE].cumsum()
                within = np.minimum(points[chosen] - ends[number], np.nextafter(sums[-1], 0))
                indices[chosen] = number * _SLICE + np.searchsorted(sums, within, side="right")
        return self.bits(indices)

    @cached_property
    def _slice_ends(self) -> Floats:
        starts = np.arange(0, len(self.probabilities), _SLICE)
        return np.append(0.0, np.add.reduceat(self.probabilities, starts).cumsum())


class _Strings:
    """The searched strings, with the true cost and constraints by which they are judged."""

    def __init__(self, oracle: Oracle, domain: Domain, index: StringIndex) -> None:
        self.oracle, self.conditions, self.index = oracle, domain.conditions, index
        self._hits: dict[float, Indices] = {}

    @cached_property
    def costs(self) -> Floats:
        """The costs, less their constant."""
        costs = self.index.values(self.oracle)
        costs.flags.writeable = False
        return costs

    @cached_property
    def is_feasible(self) -> NDArray[np.bool_]:
        holds = np.broadcast_to(True, self.index.size)
        for form, lower, upper, _ in self.conditions:
            values = self.index.values(form)
            holds = holds & (lower <= values) & (values <= upper)
        holds.flags.writeable = False
        return holds

    def hits(self, target: float) -> Indices:
        """The feasible strings that cost `target`; a cost that none has is refused."""
        if target not in self._hits:
            cost, found = target - self.oracle.offset, []
            for start in range(0, self.index.size, _SLICE):
                gaps = abs(self.costs[start : start + _SLICE] - cost)
                found.append(start + np.flatnonzero(gaps <= self.oracle.resolution))
            hits = np.concatenate(found)
            if not len(hits := hits[self.is_feasible[hits]]):
                below = self.costs.max(
                    where=self.is_feasible & (self.costs < cost), initial=-np.inf
                )
                above = self.costs.min(where=self.is_feasible & (self.costs > cost), initial=np.inf)
                nearest = [float(end) + self.oracle.offset for end in (below, above)]
                raise no_such_cost(target, list(filter(math.isfinite, nearest)))
            self._hits = {target: hits}
        return self._hits[target]


class StateVector:
    """Simulates the plans that share a problem, its blocks and the polynomial in the phase.

    Making one costs nothing, so it can be asked for `seconds` alone.
    """

    _seconds_lost: ClassVar[float] = 0.0
    """The estimated time that compiled loops would have saved this process so far."""

    def __init__(
        self, oracle: Oracle, domain: Domain, groups: list[tuple[int, ...]], phase: Oracle
    ) -> None:
        self.groups, self.phase, self._index = groups, phase, StringIndex.shared(domain, groups)
        self._strings = _Strings(oracle, domain, self._index)
        self._results: dict[object, StringProbabilities] = {}

    def check(self, plan: Plan) -> None:
        """Refuse a simulation that would pass the limit on memory or on time."""
        qubits = math.log2(self._index.size)
        strings, count = 2.0 ** min(qubits, 900), f"2^{round(qubits, 1):g}"
        QUBITS.check(
            qubits,
            f"This block diffusion needs all {count} amplitudes, or "
            f"{_BYTES_PER_STRING * strings / 1e9:,.3g} GB.",
            f"Use fewer variables, or a plan without blocks. {ANY_SIZE_REMEDY}",
        )
        updates = max(strings * (len(self._index.shape) + 1), _FEWEST_UPDATES)
        UPDATES.check(
            updates * min(plan.iterations, 10**30),
            f"{plan.iterations:,} iterations on {count} amplitudes would take about "
            f"{self.seconds(plan):,.0f} seconds.",
            "Use fewer iterations.",
        )

    def seconds(self, plan: Plan) -> float:
        """The estimated time of a first simulation on one core, from sizes alone."""
        listed = float(min(self._index.listed, 2**900))
        costs = timing.string_costs(self._size, listed, len(self.phase.terms))
        dense, tiled = self._evolution_seconds(plan)
        return costs + min(dense, tiled + timing.JIT_SECONDS)

    def hits(self, target: float) -> Indices:
        with refuse_if_out_of_memory("listing the costs"):
            return self._strings.hits(target)

    def probabilities(self, plan: Plan) -> StringProbabilities:
        """The plan's result. Only its angles matter, so a plan is simulated once for any target."""
        aim = plan.aimed_at if self._is_flagged(plan) else None
        key = plan.iterations, plan.ps, tuple(block.theta for block in plan.blocks), aim
        if key not in self._results:
            kept = min(_KEPT_STRINGS // self._index.size, _KEPT_PLANS)
            while self._results and len(self._results) >= kept:
                del self._results[next(iter(self._results))]
            with refuse_if_out_of_memory("simulating the state vector"):
                for state in self._states(plan):  # noqa: B007
                    pass
                found = StringProbabilities(self._strings, state.measure(), self._rounding(plan))
            self._results[key] = found
        return self._results[key]

    def history(self, plan: Plan, hits: Indices) -> Floats:
        """The probability of the strings in `hits` at the start, and after each iteration."""
        with refuse_if_out_of_memory("simulating the state vector"):
            return np.array([state.probability(hits) for state in self._states(plan)])

    @property
    def _size(self) -> float:
        return float(min(self._index.size, 2**900))

    def _is_flagged(self, plan: Plan) -> bool:
        """Whether the oracle computes constraints, to give infeasible strings a phase apart."""
        return plan.penalty is None and bool(self._strings.conditions)

    def _evolution_seconds(self, plan: Plan) -> tuple[float, float]:
        size, iterations = self._size, min(plan.iterations, 10**30)
        tiled = timing.tiled_state(size, self._index.shape, iterations)
        return timing.dense_state(size, iterations), tiled

    def _start(self, plan: Plan) -> _State:
        """Use NumPy until the time that it loses, over all problems, would pay to load Numba."""
        dense, tiled = self._evolution_seconds(plan)
        StateVector._seconds_lost += max(dense - tiled, 0.0)
        if StateVector._seconds_lost < timing.JIT_SECONDS:
            return DenseState(self._index.shape)
        from qaa_framework.simulation._blocks.tiled import TiledState

        return TiledState(self._index.shape)

    def _states(self, plan: Plan) -> Iterator[_State]:
        """One state, changed in place: at the start, and then after each iteration."""
        strings, aim = self._strings, plan.aimed_at
        if self._is_flagged(plan) and aim is None:
            raise InputError(
                "Infeasible strings get the phase opposite the target's, and there is no target.",
                "Give the plan one, or a penalty.",
            )
        costs = strings.costs if plan.penalty is None else self._index.values(self.phase)
        state = self._start(plan)
        yield state
        last_ps, phases = None, costs
        for ps, thetas in plan.layers():
            check_time_limit()
            angles = [thetas[block] for block in self._index.blocks]
            if aim is None or not self._is_flagged(plan):
                state.iterate(costs, ps, angles)
            else:
                if ps != last_ps:
                    opposite = ps * (aim - self.phase.offset) + math.pi
                    last_ps, phases = ps, np.where(strings.is_feasible, ps * costs, opposite)
                state.iterate(phases, 1.0, angles)
            yield state

    def _rounding(self, plan: Plan) -> float:
        """A bound on the error, from rounding the phases and the sums along each axis."""
        largest_ps = float(np.abs(plan.ps).max(initial=0))
        magnitude = sum(abs(value) for key, value in self.phase.terms.items() if key)
        magnitude += max(map(abs, self.phase.patterns.values()), default=0)
        phases = 4 * largest_ps * magnitude + 32
        sums = sum(16 + size for size in self._index.shape)
        return min(1.0, EPSILON * (phases + sums) * (plan.iterations + 1))
