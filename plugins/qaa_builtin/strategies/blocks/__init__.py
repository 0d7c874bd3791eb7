"""Plans block diffusion, in which each group of qubits has its own diffusion and theta.

`_linear` plans a linear cost block by block, and `_coupled` searches on the state vector for any
other cost. `_shared` holds what both use.
"""

from dataclasses import replace

from qaa_builtin.strategies.blocks._coupled import plan_coupled
from qaa_builtin.strategies.blocks._linear import plan_linear
from qaa_builtin.strategies.blocks._shared import block_plan
from qaa_framework import PI, InputError, Plan
from qaa_framework.plugin import PlanRequest

__all__ = ["plan_blocks", "refuse_blocks"]


def plan_blocks(request: PlanRequest) -> Plan:
    """Choose whatever the request leaves open, for the blocks of ``request.groups()``."""
    ps, theta, iterations = request.ps, request.theta, request.iterations
    oracle, groups = request.problem.oracle, request.groups()
    is_flat = oracle.std <= oracle.resolution
    if is_flat or iterations == 0 or None not in (ps, theta, iterations):
        thetas = [PI if theta is None else theta] * len(groups)
        plan = block_plan(request, request.checked_target(), ps or 0.0, thetas, iterations or 0)
        plan = replace(plan, knowledge="coefficients") if request.problem.is_linear else plan
    else:
        plan = plan_linear(request) if request.problem.is_linear else plan_coupled(request)
    size, last = len(groups[0]), len(groups[-1])
    note = f"Diffusion acts on {len(groups)} blocks of {size} consecutive qubit{'s' * (size > 1)}"
    note += "." if last == size else f" (the last has {last})."
    return replace(plan, notes=(note, *plan.notes))


def refuse_blocks(request: PlanRequest, strategy: str) -> None:
    """Refuse ``--diffusion-block``, for a strategy that can only diffuse all qubits together."""
    if request.diffusion_block:
        raise InputError(
            f"The strategy '{strategy}' cannot plan block diffusion.",
            "Leave out --diffusion-block, or use --strategy matched.",
        )
