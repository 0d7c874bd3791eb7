"""The method ``auto``, which chooses the methods that find a good string before it is confirmed."""

import math
from dataclasses import dataclass, replace

from qaa_builtin.methods._ramp import RampMethod
from qaa_builtin.methods._threshold import ThresholdMethod
from qaa_framework import LimitError, Plan
from qaa_framework.circuits import gate_count
from qaa_framework.plugin import Method, Search
from qaa_framework.simulation import block_seconds

# The other methods are simulated by levels, often at once, while a ramp needs the state vector.
_MOST_RAMP_SECONDS = 4.0


@dataclass(frozen=True)
class AutoMethod(Method):
    """Finds with the ramp. Where that cannot run, it turns to a method with full diffusion."""

    risk: float = 0.01

    def longest(self, search: Search) -> Plan:
        return ThresholdMethod(self.risk).longest(search)

    def solve(self, search: Search) -> str:
        return ThresholdMethod(self.risk).solve(search)

    def delegate(self, search: Search) -> str | list[str]:
        if not search.problem.oracle.degree and search.problem.oracle.patterns:
            return self._without_ramp(search)  # marked strings have no slope to follow
        if obstacle := _obstacle_to_ramp(search):
            search.warnings.append(f"The ramp was skipped. {obstacle}")
            return self._without_ramp(search)
        # Naming the confirming method too lets it stand in if the backend refuses the ramp.
        return ["ramp", "threshold"] if search.will_confirm else "ramp"

    def _without_ramp(self, search: Search) -> str:
        """The threshold method, unless the device has too few qubits for its cost register."""
        if search.will_confirm or search.device.max_qubits is None:
            return "threshold"
        qubits = gate_count(search.problem, replace(self.longest(search), iterations=1)).qubits
        return "threshold" if qubits <= search.device.max_qubits else "resonance"


def _obstacle_to_ramp(search: Search) -> str | None:
    """Why the ramp should be left out, in a sentence; None if it should run."""
    try:
        plan = RampMethod().longest(search)
    except LimitError as refusal:
        return refusal.cause
    if search.runs_circuits:  # its circuit is then the shortest of any method's
        return None
    seconds = block_seconds(search.problem, plan)
    if seconds == math.inf:
        return "Its state vector is too large to simulate."
    if seconds > _MOST_RAMP_SECONDS:
        return (
            f"Simulating it would take about {seconds:,.0f} seconds. It usually finds the optimum "
            "in far fewer gates, and --method ramp -o confirm=true runs it."
        )
    return None
