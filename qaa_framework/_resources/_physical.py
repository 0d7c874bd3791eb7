"""Turns logical counts into physical qubits and time, with Microsoft's estimator, `qdk.qre`."""

import io
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qaa_framework._resources._machines import THRESHOLD_ERROR_RATE, Machine
from qaa_framework._support import InputError, MissingExtraError
from qaa_framework.circuits import IterationCounts

FAILURE_CHANCE = 0.01
"""The chance that any logical error happens in the whole search."""

# The code distances that are tried, from the least that could suffice. The fastest layout is among
# the first few, unless the search is shorter than a factory's cycle. More only slow the estimator.
_DISTANCES_TRIED = 12
# A factory gets this many distances to choose from. The estimator's time grows as their cube.
_FACTORY_DISTANCES = 25
# With a larger logical error, much of a factory's output is thrown away. It then needs so many
# copies that the estimator takes minutes to design it.
_WORST_FACTORY_ERROR = 5e-4
# The same holds for a round on bare physical qubits, past this error rate.
_WORST_UNENCODED_ERROR = 2e-3
# The most rounds of distillation that the estimator's factories have.
_FACTORY_ROUNDS = 3
# Past this distance one logical qubit takes two million physical ones, and no layout is sought.
_MAX_DISTANCE = 1001
# Each of these many further T gates cuts a rotation's error to about a quarter, so more would gain
# nothing. They would only slow the estimator, most of all where it finds no layout.
_SPARE_T_GATES = 7
# The estimator keeps nanoseconds in 64 bits, and wraps silently after 584 years.
_MOST_NANOSECONDS = 2**63


class PhysicalEstimate(NamedTuple):
    """The qubits of the fastest layout, factories included, and the whole search's time."""

    machine: str
    qubits: int
    code_distance: int
    seconds: float


class Estimator:
    """Asks `qdk`, which keeps the factories of magic states that it designs in `cache_folder`."""

    def __init__(self, cache_folder: Path) -> None:
        self._cache_folder = cache_folder

    def fastest(
        self, iteration: IterationCounts, iterations: int, machine: Machine
    ) -> PhysicalEstimate | None:
        """The fastest layout, or None if none keeps the whole search within `FAILURE_CHANCE`.

        Time and error are both proportional to the iterations. So a search that could overflow is
        estimated from a part of it, which gets that part of the error and needs the same machine.
        """
        from qdk.qre import instruction_ids, property_keys

        t_gates = _t_gates_per_rotation(iteration.rotations * iterations)
        least = _least_distance(iteration, iterations, machine)
        t_states = 4 * iteration.toffolis + iteration.t_gates + min(t_gates) * iteration.rotations
        if least > _MAX_DISTANCE or not _can_be_distilled(t_states * iterations, machine):
            return None
        distances = list(range(least, least + 2 * _DISTANCES_TRIED, 2))
        part = min(iterations, _most_iterations(iteration, machine, max(distances), max(t_gates)))
        share = Fraction(part, iterations)
        max_error = FAILURE_CHANCE * float(share)
        table = self._layouts(iteration, part, machine, distances, t_gates, max_error)
        if not table:
            return None
        best = min(table, key=lambda layout: (layout.runtime, layout.qubits))
        code = best.source[instruction_ids.LATTICE_SURGERY].instruction
        distance = code.get_property(property_keys.DISTANCE)
        seconds = float(best.runtime / share / 10**9)
        return PhysicalEstimate(machine.name, best.qubits, distance, seconds)

    def _layouts(
        self,
        iteration: IterationCounts,
        iterations: int,
        machine: Machine,
        distances: list[int],
        t_gates: list[int],
        max_error: float,
    ) -> list[Any]:
        from qdk import qre
        from qdk.estimator import LogicalCounts
        from qdk.qre.application import QSharpApplication
        from qdk.qre.models import GateBased, SurfaceCode

        counts = {
            "numQubits": iteration.qubits,
            "cczCount": iterations * iteration.toffolis,
            "tCount": iterations * iteration.t_gates,
            "rotationCount": iterations * iteration.rotations,
            # Without a depth, every rotation would be dropped silently.
            "rotationDepth": iterations * iteration.rotation_depth,
            "measurementCount": iterations * iteration.measurements,
        }
        hardware = GateBased(
            error_rate=machine.error_rate,
            gate_time=machine.gate_time,
            measurement_time=machine.measurement_time,
        )
        # Even with its cache turned off, a factory would make a folder in the user's home.
        factories = _factory_kind(machine).q(
            code_query=SurfaceCode.q(distance=_factory_distances(distances[0], machine)),
            cache_dir=self._cache_folder,
            use_cache=True,
        )
        with redirect_stdout(io.StringIO()):  # an empty table is explained there, amid any JSON
            table = qre.estimate(
                QSharpApplication(LogicalCounts(counts)),
                hardware,
                SurfaceCode.q(distance=distances) * factories,
                qre.PSSPC.q(num_ts_per_rotation=t_gates) * qre.LatticeSurgery.q(),
                max_error=max_error,
            )
        return list(table)


def _distance_for(log_error: float, machine: Machine) -> int:
    """The least code distance at which a logical qubit's error in one step is within a bound.

    In the estimator's model, that error is 0.03 (error rate / threshold)^((distance + 1) / 2).
    """
    exponent = (log_error - math.log(0.03)) / math.log(machine.error_rate / THRESHOLD_ERROR_RATE)
    return max(2 * math.ceil(exponent) - 1, 3)


def _least_distance(iteration: IterationCounts, iterations: int, machine: Machine) -> int:
    """A distance below which none suffices. The estimator's own end at 25, which is too low."""
    steps = 3 * iteration.toffolis + iteration.t_gates + iteration.rotations
    steps += iteration.measurements
    # A layout has over twice the circuit's logical qubits.
    chances = 2 * iteration.qubits * max(steps, 1) * iterations
    return _distance_for(math.log(FAILURE_CHANCE) - math.log(chances), machine)


def _can_be_distilled(t_states: int, machine: Machine) -> bool:
    """Whether the best factory might make so many good enough. The estimator is slow to say no.

    In its model, a round turns the error e into no less than 35 e^3.
    """
    log_error = math.log(machine.error_rate)
    for _ in range(_FACTORY_ROUNDS):
        log_error = math.log(35) + 3 * log_error
    return math.log(max(t_states, 1)) + log_error <= math.log(FAILURE_CHANCE)


def _factory_kind(machine: Machine) -> Any:
    from qdk.qre.models import RoundBasedFactory

    class EncodedFactory(RoundBasedFactory):  # type: ignore[misc]
        """A factory that has no round on bare physical qubits."""

        def _physical_units(self, *_: object) -> list[object]:
            return []

    return RoundBasedFactory if machine.error_rate <= _WORST_UNENCODED_ERROR else EncodedFactory


def _factory_distances(least: int, machine: Machine) -> list[int]:
    """Distances that reach a little past the least of the logical qubits.

    If those are too many, the small ones are kept densest, since a first round has most copies.
    """
    first = _distance_for(math.log(_WORST_FACTORY_ERROR), machine)
    consecutive = [first + 2 * index for index in range(_FACTORY_DISTANCES)]
    last = least + 6
    if consecutive[-1] >= last:
        return consecutive
    spread = np.geomspace(first + 4, last, _FACTORY_DISTANCES).tolist()
    return sorted({round(distance) | 1 for distance in spread})  # a distance is odd


def _t_gates_per_rotation(rotations: int) -> list[int]:
    """The numbers worth trying. The estimator's own end at 20, too few for ten million rotations.

    In its model, a rotation with the error e takes 0.53 log2(1 / e) + 4.86 of them.
    """
    bits = math.log2(max(rotations, 1)) - math.log2(FAILURE_CHANCE)
    fewest = math.floor(0.53 * bits + 4.86)
    return list(range(fewest, fewest + _SPARE_T_GATES)) if rotations else [fewest]


def _most_iterations(
    iteration: IterationCounts, machine: Machine, distance: int, t_gates_per_rotation: int
) -> int:
    """A number of iterations whose time cannot overflow, in any layout up to this distance."""
    # A round of the code is five gates and a measurement, and a logical step is `distance` rounds.
    step = distance * (5 * machine.gate_time + machine.measurement_time)
    # No operation takes more steps than it has T gates, and one more.
    steps = (
        5 * iteration.toffolis
        + 2 * iteration.t_gates
        + (t_gates_per_rotation + 1) * iteration.rotations
        + iteration.measurements
    )
    most = _MOST_NANOSECONDS // (step * max(steps, 1))
    if not most:
        years = math.floor(_MOST_NANOSECONDS / 1e9 / 86_400 / 365.25)
        raise InputError(
            f"With {machine}, one iteration could take over {years} years.",
            "Give shorter times. They are in nanoseconds.",
        )
    return most


def missing_extra() -> MissingExtraError | None:
    """Import `qdk` with its telemetry off, and give the error if it is not installed."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # it is read once, on import
    try:
        import qdk.qre  # noqa: F401
    except ImportError:
        return MissingExtraError.for_extra("resources", "An estimate of physical qubits and time")
    return None


@contextmanager
def open_estimator() -> Iterator[Estimator]:
    """An estimator that reports to nobody and leaves no file."""
    if error := missing_extra():
        raise error
    from qdk import telemetry

    # The user's program may have imported it already, with telemetry on.
    was_enabled = telemetry.TELEMETRY_ENABLED
    telemetry.TELEMETRY_ENABLED = False
    try:
        with tempfile.TemporaryDirectory() as folder:
            yield Estimator(Path(folder))
    finally:
        telemetry.TELEMETRY_ENABLED = was_enabled
