"""Counts a circuit's gates and depth, extrapolating from a few iterations if it is long."""

from collections.abc import Mapping
from typing import Any

from qaa_framework._model import Plan, with_iterations
from qaa_framework._problem import Problem
from qaa_framework._support import InputError, component, explains_wrong_types
from qaa_framework.backends import Backend, PlanBackend
from qaa_framework.circuits._compile import circuit_runner, compile_plans, compile_program
from qaa_framework.circuits._logical.gate_counts import logical_counts
from qaa_framework.circuits._transpile.candidates import Candidate
from qaa_framework.circuits._transpile.compiler import (
    CIRCUIT_GATES,
    MAX_REPORTED_GATES,
    Compiler,
    format_large_count,
)

# The tuning values below are judgements: no measurement is recorded for them.

# Up to this size the whole circuit is compiled, which is exact but slower than extrapolating.
_MAX_UNROLLED_GATES = 50_000
# The size of the sample to aim for. A longer one averages over more of the routing.
_SAMPLE_GATES = 5_000
# A larger sample takes longer to compile than its figures are worth, so none is built.
_MAX_SAMPLE_GATES = 200_000
# The first and last iterations are special, so a sample needs one between them.
_MIN_SAMPLE_ITERATIONS = 3
_ADDITIVE_FIGURES = ("two_qubit_gates", "two_qubit_depth", "gates", "depth")


@explains_wrong_types
def count_circuit(
    problem: Problem,
    plan: Plan,
    backend: Backend | PlanBackend | str | None = None,
    *,
    decomposition: str | None = None,
    options: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The figures of a plan's circuit, with no limit on its size.

    A short circuit is compiled. Of a long one, a few iterations are, and their figures are
    multiplied. If even those are too large to build, only two-qubit gates are counted.

    Args:
        problem: What the plan is for.
        plan: Any phase rule and any number of iterations.
        backend: Whose device to count for; by default a generic all-to-all one.
        decomposition: The name of one; by default the default.
        options: The decomposition's options.

    Returns:
        The keys of `Program.to_dict`, with None for what is unknown. ``notes`` gives the method.

    Raises:
        InputError: The plan has no circuit, or the device's chip has too few qubits.

    Examples:
        >>> plan = qaa.Plan(0.1, "pi", 10**9)
        >>> count_circuit(qaa.make_problem("linear", qubits=40), plan)["two_qubit_gates"]
        228000000000
    """
    chosen, rounds = component("decomposition", decomposition), plan.iterations
    method, runner = chosen.create(**(options or {})), circuit_runner(backend)
    compiler = Compiler(problem, [plan], runner, 0, must_run=False)
    smallest, limit = compiler.candidates(chosen.name, method)[1][0], CIRCUIT_GATES.value
    # Routing differs from one iteration to the next, so on a chip all are compiled if they can be.
    is_quick = (
        compiler.chip or smallest.gates <= _MAX_UNROLLED_GATES or rounds <= _MIN_SAMPLE_ITERATIONS
    )
    built = compiler.estimated_gates(smallest)
    if is_quick and built <= limit:
        return compile_plans(
            problem, [plan], backend, decomposition=decomposition, options=options, must_run=False
        ).to_dict()

    def sample_figures(iterations: int) -> dict[str, Any]:
        short = Compiler(problem, [with_iterations(plan, iterations)], runner, 0, must_run=False)
        return compile_program(short, chosen.name, method).to_dict()

    sampled = max(_MIN_SAMPLE_ITERATIONS, _SAMPLE_GATES * rounds // smallest.gates)
    logical = logical_counts(compiler.sweep.logical, plan)
    if (
        sampled >= rounds
        or built * (sampled + 1) // rounds > limit
        or smallest.gates * (sampled + 1) // rounds > _MAX_SAMPLE_GATES
    ):
        figures = _figures_without_building(compiler, smallest, chosen.name, logical["qubits"])
    else:
        shorter = None if compiler.chip else sample_figures(sampled - 1)
        figures = _extrapolate(sample_figures(sampled), shorter, sampled, rounds)
    try:
        if runner:
            runner.check_size(
                figures["qubits"], min(figures["gates"] or smallest.gates, MAX_REPORTED_GATES)
            )
    except InputError as refusal:
        figures["notes"].append(f"Counted, but cannot run: {refusal.cause}")
    return figures | {"logical": logical}


def _extrapolate(
    sample: dict[str, Any], shorter: dict[str, Any] | None, sampled: int, rounds: int
) -> dict[str, Any]:
    """Extend the figures of `sampled` iterations to `rounds` iterations.

    Each further iteration adds the difference between `sample` and `shorter`, which has one
    iteration fewer. If those two cannot be compared, it adds the mean of the sampled iterations.
    """
    steps = 1
    if not shorter or any(shorter[key] != sample[key] for key in ("decomposition", "variant")):
        shorter, steps = dict.fromkeys(_ADDITIVE_FIGURES, 0) | {"estimated_success": 1.0}, sampled
    added = {key: sample[key] - shorter[key] for key in _ADDITIVE_FIGURES}
    figures = {
        key: sample[key] + added[key] * (rounds - sampled) // steps for key in _ADDITIVE_FIGURES
    }
    if success := sample["estimated_success"]:
        kept = min(success / shorter["estimated_success"], 1.0)
        figures["estimated_success"] = success * kept ** (
            min(rounds - sampled, MAX_REPORTED_GATES) / steps
        )
    each = added["two_qubit_gates"] // steps
    note = f"Not unrolled: {format_large_count(rounds)} iterations x {each:,} two-qubit gates"
    note += "." if steps == 1 else f", an estimate from the first {sampled}."
    return sample | figures | {"readout": None, "notes": [*sample["notes"], note]}


def _figures_without_building(
    compiler: Compiler, candidate: Candidate, requested: str, with_one_ancilla: int
) -> dict[str, Any]:
    """The figures that a candidate's estimates give, with None for the others."""
    logical = compiler.sweep.logical
    fewest = with_one_ancilla if candidate.ancillas else logical.rule.width
    qubits = max(fewest, logical.rule.searched + candidate.ancillas)
    note = "Too large to build: two-qubit gates are the decomposition's own count, before routing."
    return {
        "decomposition": candidate.source or requested,
        "requested": requested,
        "variant": candidate.label,
        "qubits": qubits,
        "ancillas": qubits - logical.variables,
        **dict.fromkeys((*_ADDITIVE_FIGURES, "estimated_success", "physical_qubits", "readout")),
        "two_qubit_gates": candidate.two_qubit_gates,
        "notes": [note],
    }
