"""The entry points that compile plans into a `Program`, with one decomposition or with each."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from qaa_framework._model import Plan
from qaa_framework._problem import Problem
from qaa_framework._support import (
    InputError,
    QaaError,
    component,
    components,
    explains_wrong_types,
    split_options,
)
from qaa_framework.backends import Backend, PlanBackend, Settings
from qaa_framework.circuits._decomposition import Decomposition
from qaa_framework.circuits._logical.gate_counts import logical_counts
from qaa_framework.circuits._program import Program, Readout
from qaa_framework.circuits._transpile.compiler import Compiler
from qaa_framework.circuits._transpile.translation import size_of
from qaa_framework.theory import independent_parts

Built = TypeVar("Built")


@explains_wrong_types
def compile_plans(
    problem: Problem,
    plans: Sequence[Plan],
    backend: Backend | PlanBackend | str | None = None,
    *,
    decomposition: str | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    must_run: bool = True,
    quick: bool = False,
) -> Program:
    """One circuit for plans of equal length; an angle that differs among them is a parameter.

    The same arguments and calibration give the same circuit.

    Args:
        problem: What the plans are for. Its spectrum is never read.
        plans: One for a run; for a sweep, several with the same blocks, phase rule and aim.
        backend: An open backend, or a name. With none, or one that runs no circuits, the device is
            generic and all-to-all.
        decomposition: The name of one; by default the default.
        options: The decomposition's options.
        seed: For one more routing trial, beside those with fixed seeds.
        must_run: If False, a circuit too large for the backend is built anyway, with a note.
        quick: Search less for a routing, as suits one of many small circuits that get few shots.

    Returns:
        The circuit, its figures and how to read its counts.

    Raises:
        InputError: The plans share no circuit, or estimates show that it would be too large.

    Examples:
        >>> compile_plans(qaa.make_problem("linear"), [qaa.Plan(0.2, "pi", 2)]).two_qubit_gates
        36
    """
    chosen = component("decomposition", decomposition)
    method = chosen.create(**(options or {}))
    runner = circuit_runner(backend)
    compiler = partial(Compiler, problem, plans, runner, seed, quick=quick)
    try:
        return compile_program(compiler(), chosen.name, method)
    except InputError as refusal:
        if must_run or runner is None:
            raise
        program = compile_program(compiler(must_run=False), chosen.name, method)
        return replace(program, notes=(*program.notes, f"Counted, but cannot run: {refusal.cause}"))


def circuit_runner(backend: Backend | PlanBackend | str | None) -> Backend | None:
    """The backend, if it runs circuits. A name stands for that backend's local device."""
    if isinstance(backend, str):
        backend = component("backend", backend).create(Settings())
    if not isinstance(backend, Backend | PlanBackend | None):
        raise InputError(
            f"A circuit cannot be compiled for this {type(backend).__name__}.",
            "Give a backend's name, or use run(..., dry_run=True).",
        )
    return backend if isinstance(backend, Backend) else None


def compile_program(compiler: Compiler, name: str, method: Decomposition) -> Program:
    """Compile the best candidate, put it in the backend's own gates, and record its figures."""
    best, notes = compiler.best(name, method)
    backend, sweep, width = compiler.backend, compiler.sweep, len(best.masks)
    native = backend.to_native(best.circuit) if backend else best.circuit
    size = best.size if native is best.circuit else size_of(native, compiler.device)
    compiler.check_size(len(size.qubits), size.gates)
    readout = Readout(tuple(f"{mask:0{width}b}"[::-1] for mask in best.masks), "0" * width)
    if not readout.is_direct:
        notes.append("The last diffusion leaves the bits mixed; counts are decoded to undo that.")
    return Program(
        native,
        sweep.values(list(native.parameters)),
        readout,
        standard_circuit=best.circuit,
        standard_values=sweep.values(list(best.circuit.parameters)),
        decomposition=best.candidate.source or name,
        requested=name,
        variant=best.candidate.label,
        qubits=len(size.qubits),
        ancillas=len(size.qubits) - width,
        physical_qubits=size.qubits if compiler.chip else None,
        two_qubit_gates=size.two_qubit_gates,
        two_qubit_depth=size.two_qubit_depth,
        gates=size.gates,
        depth=size.depth,
        estimated_success=None if size.loss is None else math.exp(-size.loss),
        independent_parts=independent_parts(sweep.problem, replace(sweep.plans[0], penalty=None)),
        notes=tuple(notes),
        logical=logical_counts(sweep.logical, sweep.plans[0]),
    )


@explains_wrong_types
def compare_decompositions(
    problem: Problem,
    plans: Sequence[Plan],
    backend: Backend | PlanBackend | str | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> dict[str, Program | QaaError]:
    """Compile with every installed decomposition, whether or not the result could run.

    Args:
        problem: What the plans are for.
        plans: As for `compile_plans`.
        backend: As for `compile_plans`.
        options: Each goes to the decompositions that take it.
        seed: As for `compile_plans`.

    Returns:
        By name, each one's program, or the error that says why there is none.

    Examples:
        >>> found = compare_decompositions(qaa.make_problem("linear"), [qaa.Plan(0.2, "pi", 1)])
        >>> found["gray"].two_qubit_gates, found["ancilla"].two_qubit_gates
        (30, 18)
    """
    backend = circuit_runner(backend)
    return with_each_decomposition(
        partial(compile_plans, problem, plans, backend, seed=seed, must_run=False), options
    )


def with_each_decomposition(
    build: Callable[..., Built], options: Mapping[str, Any] | None
) -> dict[str, Built | QaaError]:
    """Call `build` with each decomposition and its own share of the options."""
    installed, options = components("decomposition"), options or {}
    unknown = {k: v for k, v in options.items() if not any(c.option_for(k) for c in installed)}
    split_options(unknown, installed)
    outcomes: dict[str, Built | QaaError] = {}
    for each in installed:
        (own,) = split_options({k: v for k, v in options.items() if each.option_for(k)}, [each])
        try:
            outcomes[each.name] = build(decomposition=each.name, options=own)
        except QaaError as error:
            outcomes[each.name] = error
    return outcomes
