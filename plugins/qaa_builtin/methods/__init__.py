"""The methods of ``qaa solve``, which seek an unknown optimum: threshold, resonance and auto.

`_threshold` and `_resonance` hold one method each. Both keep a posterior over the number of better
strings (`_posterior`). `_cost_to_beat` sets a threshold for finding, and `_margin` one that marks
every better string despite rounding, as confirming needs. The method ``auto``, defined here,
chooses between the methods with the help of `_spectrum_shape`.
"""

import math
from dataclasses import dataclass, replace

from qaa_builtin.methods._resonance import ResonanceMethod
from qaa_builtin.methods._spectrum_shape import is_bell_shaped
from qaa_builtin.methods._threshold import ThresholdMethod
from qaa_framework import Plan
from qaa_framework.circuits import gate_count
from qaa_framework.plugin import Component, Method, Option, Search, hookimpl

# About how many times more oracle calls resonance takes than the threshold method, in a whole solve
# of a dense QUBO. tests/benchmarks/solving.py measures the calls of both.
_RESONANCE_CALL_RATIO = 12


@dataclass(frozen=True)
class AutoMethod(Method):
    """Chooses resonance if it should take fewer gates, or if the threshold oracle cannot fit."""

    risk: float = 0.01

    def longest(self, search: Search) -> Plan:
        return ThresholdMethod(self.risk).longest(search)

    def solve(self, search: Search) -> str:
        return ThresholdMethod(self.risk).solve(search)

    def delegate(self, search: Search) -> str:
        problem, max_qubits = search.problem, search.device.max_qubits or math.inf
        threshold, resonance = (
            gate_count(problem, replace(method.longest(search), iterations=1))
            for method in (self, ResonanceMethod())
        )
        is_cheaper = _RESONANCE_CALL_RATIO * resonance.two_qubit_gates < threshold.two_qubit_gates
        prefers_resonance = threshold.qubits > max_qubits or (
            is_cheaper and is_bell_shaped(problem)
        )
        return "resonance" if prefers_resonance and resonance.qubits <= max_qubits else "threshold"


@hookimpl
def qaa_methods() -> list[Component]:
    risk = Option(
        "risk", float, 0.01, "Stop once better strings would have been missed this rarely."
    )
    unit = Option(
        "unit", float, None, "Round the coefficients to this; by default as finely as needed."
    )
    return [
        Component("auto", "Chooses by the coefficients.", AutoMethod, options=[risk], default=True),
        Component(
            "resonance",
            "The symmetric oracle with slack qubits: short iterations, and more of them.",
            ResonanceMethod,
            options=[risk],
        ),
        Component(
            "threshold",
            "Grover adaptive search: the fewest calls, on any spectrum; it also confirms.",
            ThresholdMethod,
            options=[risk, unit],
        ),
    ]
