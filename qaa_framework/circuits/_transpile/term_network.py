"""The quadratic terms of an oracle as gates on a chip's couplers, and a network for dense ones."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from qaa_framework._model import Oracle
from qaa_framework.circuits._gates import Angle, Edge, Gate


class Step(NamedTuple):
    """The rotation for the term on the variables `pair`, or with no pair a CX.

    A rotation acts on the two qubits that hold the variables, or on one that holds their parity.
    """

    qubits: tuple[int, ...]
    pair: Edge | None = None


class TermNetwork(NamedTuple):
    """Steps that apply every quadratic term, and move variable i from ``start[i]`` to ``end[i]``.

    A qubit that holds no variable is 0, both before and after.
    """

    steps: tuple[Step, ...]
    start: tuple[int, ...]
    end: tuple[int, ...]

    def reversed(self) -> "TermNetwork":
        """The same terms in the opposite order, which brings the variables back."""
        return TermNetwork(self.steps[::-1], self.end, self.start)

    def remap_qubits(self, places: Sequence[int] | Mapping[int, int]) -> "TermNetwork":
        def moved(qubits: Sequence[int]) -> tuple[int, ...]:
            return tuple([places[qubit] for qubit in qubits])

        steps = tuple(Step(moved(qubits), pair) for qubits, pair in self.steps)
        return TermNetwork(steps, moved(self.start), moved(self.end))

    def couplers(self, arbitrary_zz: bool) -> list[Edge]:
        """The pair of qubits of each two-qubit gate, lower qubit first."""
        return [
            (min(qubits), max(qubits))
            for qubits, pair in self.steps
            if len(qubits) == 2
            for _ in range(2 if pair and not arbitrary_zz else 1)
        ]

    def gates(self, oracle: Oracle, ps: Angle) -> list[Gate]:
        """The gates of exp(i `ps` C). The linear terms come last, so that |+> lasts longer."""
        terms = oracle.ising_terms
        assert {key for key in terms if len(key) > 1} == {pair for _, pair in self.steps if pair}
        gates = [
            Gate("rzz" if len(qubits) == 2 else "rz", qubits, -2 * terms[pair] * ps)
            if pair
            else Gate("cx", qubits)
            for qubits, pair in self.steps
        ]
        return gates + [
            Gate("rz", (qubit,), -2 * terms[variable,] * ps)
            for variable, qubit in enumerate(self.end)
            if (variable,) in terms
        ]


class RoutedOracle:
    """A network for each iteration of a circuit, from wherever the last one left the variables.

    A network serves in both directions. `route_from` gives one for any other start.
    """

    def __init__(
        self,
        first: TermNetwork,
        route_from: Callable[[tuple[int, ...]], TermNetwork] | None = None,
    ) -> None:
        self.first, self._route_from = first, route_from
        self._networks = {first.end: first.reversed(), first.start: first}

    def starting_at(self, places: tuple[int, ...]) -> TermNetwork:
        if places not in self._networks:
            assert self._route_from is not None  # only a wide phase gate reorders the variables
            self._networks[places] = self._route_from(places)
        return self._networks[places]


def parity_chains(pairs: Sequence[Edge], variables: int) -> TermNetwork:
    """Any terms on a line of N qubits in N^2 - 1 CX, where a network of swaps takes 1.5 N^2.

    Two CX turn neighbours (a, b) into (a + b, a), where + is XOR. A chain of these carries a
    down the line, and leaves behind its parity with each other variable. The next chain carries
    a + b, and a cancels. With three variables the line holds:

        a, b, c  ->  a + b, a + c, a  ->  b + c, a + b, a  ->  c, b, a

    The last move takes one CX for each coupler.
    """
    wanted = set(pairs)

    def steps() -> Iterator[Step]:
        for carried in range(variables - 1):
            for qubit, other in enumerate(range(carried + 1, variables)):
                yield Step((qubit + 1, qubit))
                if (carried, other) in wanted:
                    yield Step((qubit,), (carried, other))
                yield Step((qubit, qubit + 1))
        for qubit in reversed(range(variables - 1)):
            yield Step((qubit + 1, qubit))

    line = tuple(range(variables))
    return TermNetwork(tuple(steps()), line, line[::-1])
