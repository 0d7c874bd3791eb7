"""Quantum amplitude amplification with cost oracles."""

from qaa_framework._bits import Counts
from qaa_framework._errors import (
    ExecutionError,
    InputError,
    LimitError,
    MissingExtraError,
    QaaError,
)
from qaa_framework._inspect import Inspection, inspect
from qaa_framework._limits import limits
from qaa_framework._numbers import PI, PiMultiple
from qaa_framework._oracle import Oracle
from qaa_framework._plan import Block, Plan
from qaa_framework._planning import make_plan
from qaa_framework._plugins.registry import add_plugin, disable_plugin
from qaa_framework._problem import Problem
from qaa_framework._problems import make_problem
from qaa_framework._result import Measured, Result, Sample
from qaa_framework._run import run
from qaa_framework._spectrum import Spectrum
from qaa_framework.execution import ConsentError, read_record, resume
from qaa_framework.formats import load
from qaa_framework.resonance import scan

__all__ = [
    "PI",
    "Block",
    "ConsentError",
    "Counts",
    "ExecutionError",
    "InputError",
    "Inspection",
    "LimitError",
    "Measured",
    "MissingExtraError",
    "Oracle",
    "PiMultiple",
    "Plan",
    "Problem",
    "QaaError",
    "Result",
    "Sample",
    "Spectrum",
    "add_plugin",
    "disable_plugin",
    "inspect",
    "limits",
    "load",
    "make_plan",
    "make_problem",
    "read_record",
    "resume",
    "run",
    "scan",
]
