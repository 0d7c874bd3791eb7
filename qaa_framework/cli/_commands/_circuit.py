"""``qaa circuit``: builds, counts, draws or exports a circuit without running it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import click

from qaa_framework._model import PHASE_RULES, Plan
from qaa_framework._planning import plan_request, plan_with, strategy_for
from qaa_framework._problem import Problem, phase_polynomial
from qaa_framework._support import InputError, QaaError, component, split_options
from qaa_framework.backends import Backend, Settings
from qaa_framework.circuits import (
    CIRCUIT_GATES,
    GENERIC_DEVICE,
    compile_plans,
    count_circuit,
    format_large_count,
    term_two_qubit_gates,
    with_each_decomposition,
)
from qaa_framework.cli._base_command import command
from qaa_framework.cli._console import console, print_json, print_tables, say, warn
from qaa_framework.cli._flags import (
    device_flags,
    json_flag,
    plan_flags,
    problem_flags,
    start_flag,
    worker_flags,
)
from qaa_framework.output import JSON_FORMAT, Table, check_writable, write_file

_COLUMNS = ("", "Variant", "Qubits", "2q gates", "2q depth", "Gates", "Depth", "Est. success")
_COUNTS = ("qubits", "two_qubit_gates", "two_qubit_depth", "gates", "depth")
# With fewer gates in one oracle, the compiler refuses at once, and can name the limit to pass.
_SLOW_TO_ESTIMATE = 50_000

GateCounts = dict[str, Any]


@command(
    "circuit",
    example="qaa circuit --qubits 40 --target 2\n"
    "qaa circuit --backend ibm --compare\n"
    "qaa circuit --qubits 4 --iterations 1 --draw --qasm run.qasm",
    kinds=("problem", "format", "strategy", "decomposition", "backend"),
)
@worker_flags
@problem_flags
@plan_flags
@start_flag
@device_flags
@click.option("--compare", is_flag=True, help="Set every decomposition side by side.")
@click.option("--draw", is_flag=True, help="Draw the circuit as text.")
@click.option("--qasm", type=click.Path(), metavar="FILE", help="Export OpenQASM 3.")
@json_flag
def circuit_command(
    problem: Problem,
    options: dict[str, Any],
    strategy: str | None,
    backend: str | None,
    device: str | None,
    decomposition: str | None,
    seed: int | None,
    compare: bool,
    draw: bool,
    qasm: str | None,
    as_json: bool,
    **fixed: Any,
) -> None:
    """Build, count, draw or export a run's circuit, without running it.

    With a backend that needs no circuit, as the default does, it is built for a generic
    all-to-all device. Any size is counted; only drawing and export have a limit.
    """
    if qasm is not None:
        check_writable(qasm)
    if draw and as_json:
        raise InputError("--json prints one JSON object and no drawing.", "Give only one of them.")
    request = plan_request(problem, seed=seed or 0, **fixed)
    planner, runner = strategy_for(request, strategy), component("backend", backend)
    strategy_options, backend_options, decomposition_options = split_options(
        options, [planner, runner, component("decomposition", decomposition)]
    )
    opened = runner.create(Settings(device, dry_run=True), **backend_options)
    request = replace(request, device=opened.device)
    plan = plan_with(planner.name, planner.create(**strategy_options), request)
    count, program = partial(count_circuit, problem, plan, opened), None
    if draw or qasm is not None:
        _refuse_far_too_many_terms(problem, plan)
        program = compile_plans(
            problem,
            [plan],
            opened,
            decomposition=decomposition,
            options=decomposition_options,
            must_run=False,
        )
    gate_counts = (
        program.to_dict()
        if program
        else count(decomposition=decomposition, options=decomposition_options)
    )
    others = with_each_decomposition(count, decomposition_options) if compare else {}
    device_used = opened.device if isinstance(opened, Backend) else GENERIC_DEVICE
    warnings = [*problem.warnings, *plan.warnings, *device_used.warnings]
    if program and qasm is not None:
        write_file(qasm, program.to_qasm(variables=problem.variables))
    if as_json:
        document = {
            "format": JSON_FORMAT,
            "problem": problem.to_dict(),
            "plan": plan.to_dict(),
            "circuit": gate_counts,
            "device": device_used.name,
            "comparison": {name: _counts_or_error(each) for name, each in others.items()} or None,
            "warnings": warnings,
        }
        print_json(document)
    else:
        circuit = _circuit_table(
            gate_counts, f"{device_used.name}. {device_used.description}", qasm
        )
        print_tables([*problem.tables(), *plan.tables(), circuit, *_comparison(others)])
    if program and draw:
        say()
        click.echo(program.draw(console().width))
    for warning in warnings:
        warn(warning)


def _refuse_far_too_many_terms(problem: Problem, plan: Plan) -> None:
    """Refuse from the number of terms alone, where the compiler's own estimate would be slow."""
    if not PHASE_RULES[plan.oracle].is_proportional_to_cost:
        return
    each = term_two_qubit_gates(phase_polynomial(problem, plan), arbitrary_zz=True)
    if each > _SLOW_TO_ESTIMATE:
        gates = each * plan.iterations
        CIRCUIT_GATES.check(
            gates,
            f"The cost's terms would take at least {format_large_count(gates)} two-qubit gates.",
            "Use fewer qubits or iterations, or count the circuit without --qasm and --draw.",
            is_hopeless=True,
        )


def _counts_or_error(outcome: GateCounts | QaaError) -> GateCounts:
    return {"error": str(outcome)} if isinstance(outcome, QaaError) else outcome


def _count_cell(number: int | None) -> str:
    return "-" if number is None else format_large_count(number)


def _success_cell(gate_counts: GateCounts) -> str:
    return (
        "-"
        if gate_counts["estimated_success"] is None
        else f"{gate_counts['estimated_success']:.3g}"
    )


def _circuit_table(gate_counts: GateCounts, device: str, qasm: str | None) -> Table:
    qubits, pairs, pair_depth, gates, depth = (_count_cell(gate_counts[key]) for key in _COUNTS)
    variant, extra, logical = (
        gate_counts["variant"],
        gate_counts["ancillas"],
        gate_counts["logical"],
    )
    is_built = gate_counts["gates"] is not None
    rows = [
        ("Built for", device),
        ("Decomposition", gate_counts["decomposition"] + f" ({variant})" * bool(variant)),
        ("Qubits", qubits + f"; {extra} hold{'s' * (extra == 1)} no variable" * bool(extra)),
        ("Placed on", ", ".join(map(str, gate_counts["physical_qubits"] or ()))),
        ("Two-qubit gates", pairs + f"; depth {pair_depth}" * is_built),
        ("All gates", f"{gates}; depth {depth} with measurement" * is_built),
        (
            "Fault-tolerant",
            f"{logical['qubits']:,} qubits, {format_large_count(logical['toffolis'])} Toffolis, "
            f"{format_large_count(logical['t_gates'])} exact T gates, "
            f"{format_large_count(logical['rotations'])} rotations: "
            f"about {format_large_count(logical['t_estimate'])} T "
            f"gates for a total error of {logical['t_precision']:g}. This circuit is made for a "
            "noisy chip; qaa estimate counts one that is made for error correction.",
        ),
    ]
    if gate_counts["estimated_success"] is not None:
        rows.append(
            ("Est. success", f"{_success_cell(gate_counts)} of shots have no gate or readout error")
        )
    rows += [*(("Note", note) for note in gate_counts["notes"]), ("Written to", qasm or "")]
    return Table("Circuit, not run", None, [row for row in rows if row[1]])


def _comparison(outcomes: Mapping[str, GateCounts | QaaError]) -> list[Table]:
    rows, reasons = [], []
    for name, each in outcomes.items():
        if isinstance(each, QaaError):
            reasons.append((name, each.cause))
            continue
        chosen = each["decomposition"]
        variant = each["variant"] if chosen == name else f"chose {chosen}"
        rows.append(
            (name, variant, *(_count_cell(each[key]) for key in _COUNTS), _success_cell(each))
        )
    tables = Table("Decompositions", _COLUMNS, rows), Table("Not built", None, reasons)
    return [table for table in tables if table.rows]
