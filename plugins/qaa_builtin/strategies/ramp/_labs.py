"""The strategy ``labs-ramp``: a ramp whose angles were tuned once, on LABS of 10 to 15 spins.

Shaydulin et al. (arXiv:2308.02342) showed that one QAOA schedule serves every length of LABS, if
the oracle's angles shrink as 1 / N. Dividing by sigma does that here. The angles are our own, from
``python -m tests.benchmarks.labs_schedule``.
"""

import numpy as np

from qaa_builtin.strategies.blocks import refuse_blocks
from qaa_builtin.strategies.ramp._depth import check_layers
from qaa_builtin.strategies.ramp._scale import block_deviation
from qaa_framework import Block, InputError, Plan
from qaa_framework.plugin import PlanRequest, Strategy

# For each layer: ps times sigma, and minus theta.
_PS = (0.340, 0.647, 0.711, 0.771, 0.816, 0.800, 0.862, 0.880, 0.950, 1.099, 1.265, 1.410)
_THETA = (0.412, 0.295, 0.262, 0.268, 0.262, 0.272, 0.274, 0.282, 0.288, 0.314, 0.297, 0.208)


class LabsRamp(Strategy):
    """Plans the tuned schedule. For another number of layers, its angles are interpolated."""

    def reads_spectrum(self, request: PlanRequest) -> bool:
        return False

    def plan(self, request: PlanRequest) -> Plan:
        problem = request.problem
        if request.ps is not None or request.theta is not None:
            raise InputError(
                "'labs-ramp' changes its angles in every layer, so it keeps no fixed one.",
                "Leave out --ps and --theta.",
            )
        if request.diffusion_block != 1:
            refuse_blocks(request, "labs-ramp")
        if problem.oracle.degree < 2 or request.is_one_block:
            raise InputError(
                "The angles of 'labs-ramp' are for costs like LABS, and blocks of one qubit.",
                "Use --strategy ramp.",
            )
        layers = len(_PS) if request.iterations is None else request.iterations
        check_layers(layers)
        blocks = [(qubit,) for qubit in range(problem.qubits)]
        sigma = block_deviation(problem.oracle, (), blocks)
        places = np.linspace(0, len(_PS) - 1, layers)
        ps, theta = (np.interp(places, np.arange(len(_PS)), each) for each in (_PS, _THETA))
        thetas = tuple(-theta)
        return Plan(
            tuple(problem.sense_sign * ps / sigma),
            thetas,
            layers,
            target=request.target,
            blocks=tuple(Block(qubits, thetas) for qubits in blocks),
            notes=("The angles were tuned beforehand, on the optima of LABS of 10 to 15 spins.",),
        )
