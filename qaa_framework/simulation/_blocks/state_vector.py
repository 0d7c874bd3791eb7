"""A state vector under block diffusion: one amplitude for each string."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import Oracle, Plan, no_such_cost
from qaa_framework._support import Floats, Limit
from qaa_framework.simulation._engines import timing

QUBITS = Limit(
    "state_vector_qubits", 24, "Qubits under block diffusion, if the cost is not linear."
)
UPDATES = Limit(
    "state_vector_updates", 3e10, "Amplitudes times blocks times iterations under block diffusion."
)
# These two are rough estimates, used only to word and apply the limits above.
_BYTES_PER_STRING = 64
_FEWEST_UPDATES = 2**12  # calling the kernel takes as long as this many


class StateVector:
    """Strings are indexed with the groups' qubits side by side, the first most significant."""

    def __init__(self, oracle: Oracle, groups: list[tuple[int, ...]]) -> None:
        self.groups, self._offset, self._resolution = groups, oracle.offset, oracle.resolution
        self._costs = _costs(oracle, [qubit for group in groups for qubit in group])
        self._hits: dict[float, NDArray[np.intp]] = {}
        self._last: tuple[Plan, Floats] | None = None  # a run predicts and then samples one plan

    @staticmethod
    def check(qubits: int, blocks: int, iterations: int) -> None:
        """Refuse a simulation that would pass the limit on memory or on time."""
        strings = 2.0 ** min(qubits, 900)
        QUBITS.check(
            qubits,
            f"Block diffusion of a cost that is not linear needs all 2^{qubits} amplitudes, or "
            f"{_BYTES_PER_STRING * strings / 1e9:,.3g} GB.",
            "Use fewer variables, or leave out --diffusion-block.",
        )
        updates = max(strings * (blocks + 1), _FEWEST_UPDATES) * min(iterations, 10**30)
        UPDATES.check(
            updates,
            f"{iterations:,} iterations on 2^{qubits} amplitudes would take about "
            f"{timing.state_vector(updates):,.0f} seconds.",
            "Use fewer iterations.",
        )

    def hits(self, target: float) -> NDArray[np.intp]:
        """The strings that cost `target`; a cost that no string has is refused."""
        if target not in self._hits:
            gaps = self._costs - (target - self._offset)
            hits = np.flatnonzero(abs(gaps) <= self._resolution)
            if not len(hits):
                sides = ((np.max, self._costs[gaps < 0]), (np.min, self._costs[gaps > 0]))
                nearest = [float(end(side)) + self._offset for end, side in sides if len(side)]
                raise no_such_cost(target, nearest)
            self._hits = {target: hits}
        return self._hits[target]

    def probabilities(self, plan: Plan) -> Floats:
        if self._last is None or self._last[0] != plan:
            (state,) = deque(self._states(plan), maxlen=1)
            self._last = plan, state.real**2 + state.imag**2
        return self._last[1]

    def history(self, plan: Plan, hits: NDArray[np.intp]) -> Floats:
        """The probability of the strings in `hits` at the start, and after each iteration."""
        found = (state[hits] for state in self._states(plan))
        return np.array([np.vdot(amplitudes, amplitudes).real for amplitudes in found])

    def _states(self, plan: Plan) -> Iterator[NDArray[np.complex128]]:
        """One array, changed in place: at the start, and then after each iteration."""
        from qaa_framework.simulation._blocks.kernel import iterate

        state = np.full(len(self._costs), len(self._costs) ** -0.5, dtype=np.complex128)
        yield state
        sizes = np.array([2 ** len(group) for group in self.groups])
        last_ps, phases = None, np.empty_like(state)
        for ps, thetas in plan.layers():
            if ps != last_ps:
                last_ps = ps
                np.exp(np.multiply(self._costs, 1j * ps, out=phases), out=phases)
            iterate(state, phases, sizes, np.array(thetas, dtype=float))
            yield state


def _costs(oracle: Oracle, order: list[int]) -> Floats:
    """Every string's cost less the constant, by a subset-sum (zeta) transform of the terms."""
    places = {qubit: 1 << place for place, qubit in enumerate(reversed(order))}
    costs = np.zeros(2**oracle.qubits)
    for key, value in oracle.terms.items():
        if key:
            costs[sum(places[qubit] for qubit in key)] = value
    for place in places.values():
        pairs = costs.reshape(-1, 2, place)
        pairs[:, 1] += pairs[:, 0]
    for bits, value in oracle.patterns.items():
        costs[sum(place for qubit, place in places.items() if bits[qubit] == "1")] += value
    return costs
