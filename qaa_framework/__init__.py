"""Quantum amplitude amplification with cost oracles."""

from qaa_framework._model import Block, Constraint, Oracle, Plan, Spectrum
from qaa_framework._planning import make_plan
from qaa_framework._problem import Model, Problem, Sample, make_problem
from qaa_framework._reports import Inspection, Measured, Result, Solution
from qaa_framework._resources import ResourceEstimate, estimate
from qaa_framework._support import (
    PI,
    Counts,
    ExecutionError,
    InfeasibleError,
    InputError,
    LimitError,
    MissingExtraError,
    PiMultiple,
    QaaError,
    add_plugin,
    disable_plugin,
    limits,
)
from qaa_framework._workflows import from_costs, inspect, run, solve
from qaa_framework.execution import ConsentError, read_record, resume
from qaa_framework.formats import load
from qaa_framework.resonance import scan

__all__ = [
    "PI",
    "Block",
    "ConsentError",
    "Constraint",
    "Counts",
    "ExecutionError",
    "InfeasibleError",
    "InputError",
    "Inspection",
    "LimitError",
    "Measured",
    "MissingExtraError",
    "Model",
    "Oracle",
    "PiMultiple",
    "Plan",
    "Problem",
    "QaaError",
    "ResourceEstimate",
    "Result",
    "Sample",
    "Solution",
    "Spectrum",
    "add_plugin",
    "disable_plugin",
    "estimate",
    "from_costs",
    "inspect",
    "limits",
    "load",
    "make_plan",
    "make_problem",
    "read_record",
    "resume",
    "run",
    "scan",
    "solve",
]
