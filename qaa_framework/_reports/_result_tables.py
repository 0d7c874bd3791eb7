"""A result as tables for people, shown alike in a terminal and in a notebook."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING

from qaa_framework._problem import Problem
from qaa_framework._support import format_number
from qaa_framework.output import KIND_LABELS, Table

if TYPE_CHECKING:
    from qaa_framework._jobs import Execution
    from qaa_framework._reports._result import Result

_STRINGS_SHOWN = 5


def device_name(ran: Execution) -> str:
    return ran.backend if ran.backend == ran.device else f"{ran.backend}, {ran.device}"


def _execution_table(result: Result) -> Table:
    ran, circuit = result.execution, result.circuit
    rows = [
        ("Ran on", f"{KIND_LABELS[ran.kind]}: {device_name(ran)}"),
        ("Device", ran.description),
        ("Shots", f"{ran.shots:,}; seed {ran.seed}; mitigation: {ran.mitigation or 'none'}"),
    ]
    if circuit:
        size = "{qubits} qubits, {two_qubit_gates:,} two-qubit gates, depth {depth:,}"
        rows.append(("Circuit", f"{circuit['decomposition']}: {size.format_map(circuit)}"))
        rows += [("Note", note) for note in circuit.get("notes", ())]
    if ran.usage:
        billed = ", ".join(f"{amount:,.6g} {unit}" for unit, amount in ran.usage.items())
        rows.append(("Billed", f"{billed}, by the vendor's report"))
    if ran.record:
        rows.append(("Record", ran.record))
    return Table("Execution", None, rows)


def _chance(value: float | None) -> str:
    if value is None:
        return "unknown"
    return f"{value:.6f}" if value >= 1e-3 or value == 0 else f"{value:.3e}"


def probability_rows(
    result: Result,
) -> Iterator[tuple[str, float | None, float, float, float | None]]:
    """For the target, and then with its inverse: label, predicted, measured, error, uniform."""
    target, predicted, measured = result.plan.target, result.prediction, result.measured
    if target is None or measured.p_target is None:
        return
    label, uniform = f"cost {format_number(target)}", predicted.p_uniform
    if result.plan.oracle == "threshold":
        label += " or better"
    yield label, predicted.p_target, measured.p_target, measured.p_target_error or 0, uniform
    mirror = result.problem.mirror(target)
    if measured.p_with_inverse is None or mirror is None:
        return
    if abs(mirror - target) > result.problem.oracle.resolution:
        yield (
            f"with its inverse, {format_number(mirror)}",
            predicted.p_with_inverse,
            measured.p_with_inverse,
            measured.p_with_inverse_error or 0,
            None if uniform is None else 2 * uniform,
        )


def _probability_table(result: Result) -> Table:
    bound = result.prediction.error_bound or 0
    margin = f" +/- {bound:.1e}" if bound >= 1e-6 else ""
    rows: list[tuple[str, ...]] = [
        (label, _chance(predicted) + margin, f"{measured:.4f} +/- {error:.4f}", _chance(uniform))
        for label, predicted, measured, error, uniform in probability_rows(result)
    ]
    if result.problem.bit_constraints or result.problem.unpenalised:
        share, error = result.measured.p_feasible, result.measured.p_feasible_error
        rows.append(("feasible", "", f"{share:.4f} +/- {error:.4f}", ""))
    header: tuple[str, ...] = ("", "Predicted, noiseless", "Measured", "Uniform guess")
    if (p_noisy := result.prediction.p_noisy) is not None:
        modelled = ["Noise model", f"{p_noisy:.3g}", *[""] * (len(rows) - 1)]
        header, *rows = (
            (*row[:2], cell, *row[2:]) for row, cell in zip([header, *rows], modelled, strict=True)
        )
    return Table("Probability, beside the simulator's prediction", header, rows)


def _corrected_table(result: Result) -> Table:
    rows, fixed, calibration = [], result.corrected, result.execution.calibration
    if fixed and calibration:
        labels = [row[0] for row in probability_rows(result)]
        figures = (
            (fixed.p_target, fixed.p_target_error),
            (fixed.p_with_inverse, fixed.p_with_inverse_error),
        )
        shares = dict(zip(labels, figures, strict=False))
        if result.problem.bit_constraints or result.problem.unpenalised:
            shares["feasible"] = fixed.p_feasible, fixed.p_feasible_error
        rows = [(label, f"{p:.4f} +/- {error:.4f}") for label, (p, error) in shares.items()]
        rows.append(("From", calibration.source) if rows else ("None", "There is no target."))
    return Table("Corrected for readout errors: estimates, not counts", None, rows)


def _strings_table(result: Result) -> Table:
    shown = result.samples[:_STRINGS_SHOWN]
    commonest = max(result.samples, key=lambda sample: sample.shots)
    if commonest not in shown and commonest.shots > 1:
        shown.append(commonest)
    rows = []
    for place, each in enumerate(shown):
        marks = ["infeasible"] * (not each.feasible) + ["most frequent"] * (place == _STRINGS_SHOWN)
        rows.append((each.bits, format_number(each.cost), f"{each.shots:,}", ", ".join(marks)))
    title = f"Best strings measured, of {len(result.samples):,}"
    return Table(title, ("Bits", "Cost", "Shots", ""), rows)


def solution_table(problem: Problem, values: Mapping[Hashable, float] | None) -> Table:
    """The best string in the user's own names, where those say more than the bits do."""
    own = problem.unpenalised or problem
    rows = []
    if values and own.decoding:
        rows = [("Values", ", ".join(f"{k} = {format_number(v)}" for k, v in values.items()))]
    elif values and any(str(name) not in (f"x{i}", str(i)) for i, name in enumerate(values)):
        chosen = ", ".join(str(name) for name, value in values.items() if value == 1) or "none"
        rows = [("Spin +1" if own.spin_of_one else "Set to 1", chosen)]
    return Table("Best string by name", None, rows)


def tables(result: Result) -> list[Table]:
    every = (
        *result.problem.tables(),
        *result.plan.tables(),
        _execution_table(result),
        _probability_table(result),
        _corrected_table(result),
        _strings_table(result),
        solution_table(result.problem, result.best.assignment if result.best else None),
    )
    return [table for table in every if table.rows]
