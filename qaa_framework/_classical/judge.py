"""Judges what checkers say: a string by its own cost, and a claim by the strings that are known."""

import math
from typing import NamedTuple

import numpy as np

from qaa_framework._support import InputError, to_array
from qaa_framework.checkers import Answer, Task


def is_better(task: Task, bits: str | None, other: str | None) -> bool:
    """Whether the first string beats the other by more than the rounding of the coefficients."""
    loss = task.loss(bits)
    other_loss = task.loss(other)
    if bits is None or other is None or task.oracle.is_integer or other_loss == math.inf:
        return loss < other_loss
    # Only terms that one string has and the other lacks can move the difference. They are summed
    # exactly, so that neither a large constant nor a huge term of both strings hides it.
    rows = to_array([bits, other], task.oracle.qubits).astype(bool)
    patterns = task.oracle.patterns
    gains = [np.array([patterns.get(other, 0.0), -patterns.get(bits, 0.0)])]
    for variables, values in task.term_arrays.values():
        in_first, in_other = (row[variables].all(axis=1) for row in rows)
        gains += [values[in_other & ~in_first], -values[in_first & ~in_other]]
    parts = task.sign * np.concatenate(gains)
    return loss < other_loss and math.fsum(parts) > np.finfo(float).eps * abs(parts).sum()


class Verdict(NamedTuple):
    """The best string of any checker, and the best claim that stands. `bound` is on the loss."""

    by: str
    bits: str | None
    proven: bool
    bound: float | None = None
    bound_by: str = ""


class _Standing(NamedTuple):
    """A checker's best string with its loss, and the highest bound that it has claimed."""

    by: str
    bits: str | None = None
    loss: float = math.inf
    bound: float = -math.inf
    proven: bool = False


class Judge:
    """Keeps the best of each checker. One that is caught in a false claim loses all its claims.

    `rival` is the search's string, which serves only to contradict claims.
    """

    def __init__(self, task: Task, rival: str | None) -> None:
        self._task = task
        self._rival = rival
        self._rival_loss = task.loss(rival)
        self._standings: dict[str, _Standing] = {}
        self.faults: dict[str, str] = {}

    def has_heard(self, name: str) -> bool:
        return name in self._standings or name in self.faults

    def hear(self, name: str, answer: Answer) -> None:
        """Take in an answer from the checker of this name."""
        try:
            loss = self._task.loss(answer.bits)
        except InputError:
            self.faults[name] = f"its answer is not a string of {self._task.oracle.qubits} bits"
            return
        if answer.bits is not None and loss == math.inf:
            self.faults[name] = "its answer breaks a constraint"
            return
        held = self._standings.get(name, _Standing(answer.by or name))
        if loss < held.loss:
            held = held._replace(by=answer.by or name, bits=answer.bits, loss=loss)
        claimed = -math.inf if answer.bound is None else answer.bound
        bound = max(held.bound, claimed, loss if answer.proven else -math.inf)
        self._standings[name] = held._replace(bound=bound, proven=held.proven or answer.proven)
        self._find_false_claims()

    def _find_false_claims(self) -> None:
        best = min(self._standings.values(), key=lambda each: each.loss)
        least = min(best.loss, self._rival_loss)
        bits = best.bits if best.loss == least else self._rival
        for name, held in self._standings.items():
            if name in self.faults or held.bound <= least:
                continue
            is_beaten = held.proven and is_better(self._task, bits, held.bits)
            if is_beaten or held.bound > least + self._task.oracle.resolution:
                self.faults[name] = "a feasible string is better than it claimed any could be"

    def verdict(self) -> Verdict | None:
        """What is known so far, or None if no checker has given an answer."""
        if not self._standings:
            return None
        # Names break ties, so that the result does not depend on which process was quicker.
        ranked = dict(sorted(self._standings.items()))
        best = min(ranked.values(), key=lambda each: each.loss)
        trusted = [held for name, held in ranked.items() if name not in self.faults]
        surest = max(trusted, key=lambda each: (each.bound, each.proven), default=None)
        if surest is None or surest.bound == -math.inf:
            return Verdict(best.by, best.bits, False)
        if surest.bound < best.loss:
            return Verdict(best.by, best.bits, False, surest.bound, surest.by)
        bound = None if best.bits is None else best.loss
        if surest.loss == best.loss:
            return Verdict(surest.by, surest.bits, True, bound, surest.by)
        return Verdict(f"{best.by} and {surest.by}", best.bits, True, bound, surest.by)
