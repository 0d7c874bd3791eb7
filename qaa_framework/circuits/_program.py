"""Builds the circuit of a plan and compiles it for a backend."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qaa_framework._bits import Counts, Floats, to_array, to_strings
from qaa_framework._plan import Plan
from qaa_framework._plugins.registry import component
from qaa_framework._problem import Problem
from qaa_framework.backends import Backend

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class Decomposition(ABC):
    @abstractmethod
    def phase(self, qubits: int, theta: Any) -> QuantumCircuit:
        """A circuit that multiplies the all-ones state by exp(i theta)."""


@dataclass(frozen=True)
class Readout:
    """Turns measured bits into the user's: XOR `flips` and the mask of each bit that reads 1."""

    masks: tuple[str, ...]
    flips: str

    def decode(self, counts: Counts) -> Counts:
        width = len(self.flips)
        bits = to_array(counts, len(self.masks)).astype(int) @ to_array(self.masks, width)
        strings = to_strings(((bits + to_array([self.flips], width)) % 2).astype(np.uint8))
        return dict(zip(strings, counts.values(), strict=True))


@dataclass(frozen=True, eq=False)
class Program:
    """One native circuit, with a row of parameter `values` for each plan."""

    circuit: QuantumCircuit
    values: Floats
    readout: Readout
    decomposition: str
    qubits: int
    two_qubit_gates: int
    depth: int
    estimated_success: float | None = None
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        keys = ("decomposition", "qubits", "two_qubit_gates", "depth", "estimated_success")
        return {**{key: getattr(self, key) for key in keys}, "notes": list(self.notes)}


def compile_plans(
    problem: Problem,
    plans: Sequence[Plan],
    backend: Backend,
    *,
    decomposition: str | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> Program:
    """One circuit for plans of equal length; an angle that differs among them is a parameter."""
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit import Parameter

    chosen = component("decomposition", decomposition)
    method, width = chosen.create(**(options or {})), problem.qubits
    circuit, columns = QuantumCircuit(width, width), {}

    def angle(values: Sequence[float]) -> Any:
        if len(set(values)) == 1:
            return float(values[0])
        parameter = Parameter(f"a{len(columns)}")
        columns[parameter] = values
        return parameter

    def mark(pattern: str, qubits: Sequence[int], theta: Any) -> None:
        zeros = [qubit for qubit, bit in zip(qubits, pattern, strict=True) if bit == "0"]
        for qubit in zeros:
            circuit.x(qubit)
        circuit.compose(method.phase(len(qubits), theta), qubits, inplace=True)
        for qubit in zeros:
            circuit.x(qubit)

    circuit.h(range(width))
    for layer in zip(*(plan.layers() for plan in plans), strict=True):
        ps = angle([ps for ps, _ in layer])
        for key, value in problem.oracle.ising_terms.items():
            if key:
                for qubit in key[:-1]:
                    circuit.cx(qubit, key[-1])
                circuit.rz(-2 * value * ps, key[-1])
                for qubit in key[:-1]:
                    circuit.cx(qubit, key[-1])
        for pattern, value in problem.oracle.patterns.items():
            mark(pattern, range(width), value * ps)
        for index, group in enumerate(plans[0].groups(width)):
            circuit.h(group)
            mark("0" * len(group), group, angle([thetas[index] for _, thetas in layer]))
            circuit.h(group)
    circuit.measure(range(width), range(width))
    target = backend.device.target
    where = {"basis_gates": ["rx", "ry", "rz", "cx"]} if target is None else {"target": target}
    native = backend.to_native(
        transpile(circuit, optimization_level=1, seed_transpiler=seed, **where)
    )
    values = np.array([columns[p] for p in native.parameters]).reshape(-1, len(plans)).T
    readout = Readout(tuple(to_strings(np.eye(width, dtype=np.uint8))), "0" * width)
    return Program(
        native, values, readout, chosen.name, width, native.num_nonlocal_gates(), native.depth()
    )
