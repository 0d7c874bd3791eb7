"""Closed-form results for Grover's and cost oracles, with the paper's misprints corrected.

The paper is Koch, Pardo and Nieman, "Analysis and Experimental Demonstration of Amplitude
Amplification for Combinatorial Optimization". An argument typed `ArrayLike` broadcasts.
`_noise` is our own model of a device's errors, and is not from the paper.
"""

from qaa_framework.theory._cost import (
    PhaseMatch,
    cost_unit,
    exact_ps,
    first_iteration,
    match_phase,
    mean_amplitude,
    sigma,
    without_constant,
)
from qaa_framework.theory._grover import (
    grover_amplitude,
    grover_eigenvalues,
    grover_first_iteration,
    grover_iterations,
    grover_peak_probability,
    grover_power,
    grover_resonance_width,
)
from qaa_framework.theory._noise import independent_parts, probability_under_noise

__all__ = [
    "PhaseMatch",
    "cost_unit",
    "exact_ps",
    "first_iteration",
    "grover_amplitude",
    "grover_eigenvalues",
    "grover_first_iteration",
    "grover_iterations",
    "grover_peak_probability",
    "grover_power",
    "grover_resonance_width",
    "independent_parts",
    "match_phase",
    "mean_amplitude",
    "probability_under_noise",
    "sigma",
    "without_constant",
]
