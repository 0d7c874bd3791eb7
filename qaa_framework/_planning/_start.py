"""Turns what the user gives as ``--start`` or ``start=`` into a start state."""

import os
import sys
from collections.abc import Mapping, Set
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from qaa_framework._model import CircuitState, Plan, ProductState, StartState, check_start
from qaa_framework._planning._start_circuit import circuit_state, read_qasm
from qaa_framework._planning._strategy import PlanRequest
from qaa_framework._problem import Problem, bit_probabilities, blind, checked_problem
from qaa_framework._support import InputError, component, components, short_bits, whole_number

StartLike: TypeAlias = Any
"""Anything that `start_state` reads. Naming Qiskit's type here would import Qiskit."""

UNIFORM = "uniform"
_CHOICES = (
    "Give uniform, ramp, ramp:LAYERS, near:BITS, each bit's probability of 1, or an OpenQASM file."
)


def start_state(problem: Problem, start: StartLike) -> StartState | None:
    """Read a start state for a problem, as ``--start`` and ``start=`` do.

    Args:
        problem: The problem. Its spectrum is never read.
        start: ``"uniform"`` or None; ``"near:BITS"``; each bit's probability of 1, as a list
            or by label; a Qiskit circuit whose qubit i is variable i; the path of an OpenQASM
            file; a `Plan` with blocks, for the state that it leaves; or the name of a strategy
            that makes such a plan blind, as in ``"ramp"``, or ``"ramp:8"`` for 8 layers.

    Returns:
        A value for `Plan.start`, which is None for the uniform start.

    Raises:
        InputError: It is none of those, has the wrong width, or cannot be undone.

    Examples:
        >>> start_state(qaa.make_problem("linear", qubits=4), "near:0110").describe()
        'near 0110, keeping each bit with probability 0.667'
    """
    state = _read(checked_problem(problem), start)
    check_start(state, problem.search_domain)
    return state


def is_start_name(start: StartLike) -> bool:
    """Whether `start` is a bare name, such as "ramp", which leaves the depth open."""
    names = (UNIFORM, *(each.name for each in components("strategy")))
    return isinstance(start, str) and start in names


def _read(problem: Problem, start: StartLike) -> StartState | None:
    if start is None or isinstance(start, ProductState | CircuitState | Plan):
        return start
    if isinstance(start, str):
        return _from_text(problem, start)
    if isinstance(start, os.PathLike):
        return circuit_state(read_qasm(Path(start)))
    if "qiskit" in sys.modules and isinstance(start, sys.modules["qiskit"].QuantumCircuit):
        return circuit_state(start)
    # A pandas Series is no Mapping, and is a plain list unless its index holds the labels.
    is_labelled = hasattr(start, "keys") and set(start.keys()) >= set(problem.variables)
    if isinstance(start, Mapping) or is_labelled:
        return ProductState(bit_probabilities(problem, dict(start.items())))
    if isinstance(start, Set | bytes) or np.asarray(start, object).ndim != 1:
        raise InputError(f"A start state cannot be this {type(start).__name__}.", _CHOICES)
    if any(isinstance(value, complex) for value in start):
        raise InputError(
            "A start state cannot be given by its amplitudes, since a device needs gates.",
            "Give a circuit; in Qiskit, call prepare_state(amplitudes) on an empty one.",
        )
    return ProductState(tuple(start))


def _from_text(problem: Problem, text: str) -> StartState | None:
    name, colon, rest = text.partition(":")
    if text == UNIFORM:
        return None
    if name == "near" and colon:
        if len(rest) != problem.qubits or set(rest) - set("01"):
            raise InputError(
                f"'near:{short_bits(rest)}' does not give the problem's {problem.qubits} bits.",
                "After 'near:', write a 0 or a 1 for each, with the first variable on the left.",
            )
        return ProductState.near(rest)
    if name != UNIFORM and is_start_name(name):
        layers = _layers(rest) if colon else None
        return _planned(problem, name, layers)
    if os.path.lexists(text) or text.lower().endswith((".qasm", ".qasm2", ".qasm3")):
        return circuit_state(read_qasm(Path(text)))
    if len(text) == problem.qubits > 1 and set(text) <= set("01"):
        raise InputError(
            f"The string {short_bits(text)} is not a start state.",
            f"Write near:{short_bits(text)}.",
        )
    try:
        probabilities = tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"There is no start state or file '{text}'.", _CHOICES) from None
    return ProductState(probabilities)


def _layers(text: str) -> int:
    return whole_number("The number of layers", int(text) if text.isdecimal() else text, 1)


def _planned(problem: Problem, name: str, layers: int | None) -> Plan:
    """The plan of a strategy that needs neither the spectrum, a target nor a device."""
    request = PlanRequest(blind(problem), iterations=layers)
    strategy = component("strategy", name).create()
    refusal = InputError(
        f"The strategy '{name}' does not make a start state.",
        "That takes a blind plan of small diffusions. " + _CHOICES,
    )
    if strategy.reads_spectrum(request) or strategy.budget(request):
        raise refusal
    if not (problem.search_domain.is_unconstrained or strategy.honours_constraints):
        raise InputError(f"The start state '{name}' cannot honour constraints.", _CHOICES)
    plan: Plan = strategy.plan(request)
    if not plan.blocks:
        raise refusal
    # A resumed search compares start states, and must not depend on the wording of a note.
    return replace(plan, strategy=name, target=None, notes=(), warnings=())
