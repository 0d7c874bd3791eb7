"""Counts what an error-corrected machine pays for in one iteration of a circuit of adders."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework.circuits._adders.oracles import AdderCircuit
from qaa_framework.circuits._gates import Gate
from qaa_framework.circuits._logical.gate_counts import _is_multiple


class IterationCounts(NamedTuple):
    """The logical qubits of one oracle and one diffusion, and their gates that are not Clifford.

    `t_gates` are rotations by an odd multiple of pi / 4. The other `rotations` must be made from
    many T gates, and run in `rotation_depth` layers. Each of the `measurements` undoes a Toffoli.
    """

    qubits: int
    toffolis: int
    rotations: int
    t_gates: int
    rotation_depth: int
    measurements: int


def count_iteration(problem: Problem, plan: Plan) -> IterationCounts:
    """Build the plan's first iteration from adders, and count its gates."""
    circuit = AdderCircuit(problem, plan)
    ps, (theta,) = next(plan.layers())
    gates = circuit.oracle(ps)
    gates += circuit.diffusion(theta)
    names = Counter(each.name for each in gates)
    angles = list({each.angle for each in gates} - {None})
    clifford = set(itertools.compress(angles, _is_multiple(angles, math.pi / 2)))
    exact = set(itertools.compress(angles, _is_multiple(angles, math.pi / 4)))
    arbitrary = set(angles) - exact - clifford
    rotations = [each.angle for each in gates if each.angle is not None]
    return IterationCounts(
        qubits=width_of(gates),
        toffolis=names["and"],
        rotations=sum(angle in arbitrary for angle in rotations),
        t_gates=sum(angle in exact and angle not in clifford for angle in rotations),
        rotation_depth=_layers(gates, arbitrary),
        measurements=names["unand"],
    )


def width_of(gates: Sequence[Gate]) -> int:
    return 1 + max(map(max, {each.wires for each in gates}), default=-1)


def _layers(gates: Sequence[Gate], angles: set[float]) -> int:
    """The layers of rotations by these angles. Only those that follow one another share one."""
    runs = itertools.groupby(gates, lambda each: each.angle in angles)
    return sum(
        max(Counter(each.wires for each in run).values())
        for is_rotation, run in runs
        if is_rotation
    )
