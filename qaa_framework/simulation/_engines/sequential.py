"""The interface of the engines that pass through every iteration: stepping and the series."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from qaa_framework._support import Floats
from qaa_framework.simulation._engines.budget import Engine
from qaa_framework.simulation._numerics.floats import EPSILON, Complexes
from qaa_framework.simulation._phases.iteration import IterationOperator


class SequentialEngine(ABC):
    """An engine that has simulated `position` iterations, and can continue from there."""

    name: Engine

    def __init__(self, operator: IterationOperator) -> None:
        self.operator, self.position = operator, 0

    @abstractmethod
    def seconds(self, until: int) -> float:
        """The estimated time to go on to iteration `until`."""

    def fits(self, until: int) -> bool:
        """Whether there is the memory for it."""
        return True

    def is_available(self) -> bool:
        """Whether the table offers what the engine needs. Finding out may list the levels."""
        return True

    @abstractmethod
    def run_to(self, until: int) -> Iterator[Complexes]:
        """Yield the tracked amplitudes after each further iteration, a chunk at a time."""

    @abstractmethod
    def state(self, iterations: int) -> tuple[Complexes, float]:
        """Each row's amplitude relative to its initial one, and the norm of the error."""

    @property
    @abstractmethod
    def state_error(self) -> float:
        """A bound on the norm of the state's error so far."""

    def error(self, iterations: Floats | int, highest: Floats | float) -> Floats:
        """A bound on the error in the tracked amplitudes, which have not passed `highest`.

        An error elsewhere reaches them only through the mean, as the start state itself does.
        See docs/simulation.md, under "Error bounds".
        """
        return np.asarray(self.state_error * np.minimum(1, (2 * iterations + 2) * highest))


def step_error(levels: int, phase_error: float) -> float:
    """The most that rounding adds to the state in one iteration.

    This is a first-order estimate with a margin, which the tests check against 400-bit references.
    """
    return phase_error + EPSILON * (16 + math.sqrt(levels) / 8)
