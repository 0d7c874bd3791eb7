"""The tables of a run's result: the device, the probabilities and the best strings."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qaa_framework._jobs import Execution
from qaa_framework._model import PHASE_RULES, Plan
from qaa_framework._problem import Problem, Sample
from qaa_framework._reports._measured import Measured
from qaa_framework._support import format_number, short_bits
from qaa_framework.output import Table
from qaa_framework.simulation import Prediction

_STRINGS_SHOWN = 5


class ProbabilityRow(NamedTuple):
    """The probability of one outcome: predicted, measured with its error, and by guessing.

    `sampled` is its probability in the plan's start state, if that is not uniform.
    """

    label: str
    predicted: float | None
    measured: float
    error: float
    uniform: float | None
    sampled: float | None = None


def execution_table(ran: Execution, circuit: Mapping[str, Any] | None) -> Table:
    rows = [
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


def _format_probability(value: float | None) -> str:
    if value is None:
        return "unknown"
    return f"{value:.6f}" if value >= 1e-3 or value == 0 else f"{value:.3e}"


def probability_rows(
    problem: Problem, plan: Plan, prediction: Prediction, measured: Measured
) -> Iterator[ProbabilityRow]:
    """A row for the target, and one for the target together with its inverse if that differs."""
    target = plan.target
    if target is None or measured.p_target is None:
        return
    label, uniform = f"cost {format_number(target)}", prediction.p_uniform
    if PHASE_RULES[plan.oracle].counts_better_costs:
        label += " or better"
    yield ProbabilityRow(
        label,
        prediction.p_target,
        measured.p_target,
        measured.p_target_error or 0,
        uniform,
        prediction.p_start,
    )
    mirror = problem.mirror(target)
    if measured.p_with_inverse is None or mirror is None:
        return
    if abs(mirror - target) > problem.oracle.resolution:
        yield ProbabilityRow(
            f"with its inverse, {format_number(mirror)}",
            prediction.p_with_inverse,
            measured.p_with_inverse,
            measured.p_with_inverse_error or 0,
            None if uniform is None else 2 * uniform,
        )


def probability_table(
    problem: Problem,
    probabilities: Sequence[ProbabilityRow],
    prediction: Prediction,
    measured: Measured,
) -> Table:
    bound = prediction.error_bound or 0
    margin = f" +/- {bound:.1e}" if bound >= 1e-6 else ""
    rows: list[tuple[str, ...]] = [
        (
            label,
            _format_probability(predicted) + margin,
            f"{share:.4f} +/- {error:.4f}",
            _format_probability(uniform),
        )
        for label, predicted, share, error, uniform, _ in probabilities
    ]
    if problem.original.bit_constraints:
        share, error = measured.p_feasible, measured.p_feasible_error
        rows.append(("feasible", "", f"{share:.4f} +/- {error:.4f}", ""))
    header: tuple[str, ...] = ("", "Predicted, noiseless", "Measured", "Uniform guess")
    if prediction.p_start is not None:
        sampled = ["Start state alone", _format_probability(prediction.p_start), *[""] * len(rows)]
        header, *rows = ((*row, cell) for row, cell in zip([header, *rows], sampled, strict=False))
    if (p_noisy := prediction.p_noisy) is not None:
        modelled = ["Noise model", f"{p_noisy:.3g}", *[""] * (len(rows) - 1)]
        header, *rows = (
            (*row[:2], cell, *row[2:]) for row, cell in zip([header, *rows], modelled, strict=True)
        )
    return Table("Probability, beside the simulator's prediction", header, rows)


def corrected_table(
    problem: Problem,
    probabilities: Sequence[ProbabilityRow],
    corrected: Measured | None,
    ran: Execution,
) -> Table:
    """The shares with readout errors undone. It has no rows if there was no correction."""
    rows, calibration = [], ran.calibration
    if corrected and calibration:
        labels = [row.label for row in probabilities]
        figures = (
            (corrected.p_target, corrected.p_target_error),
            (corrected.p_with_inverse, corrected.p_with_inverse_error),
        )
        shares = dict(zip(labels, figures, strict=False))
        if problem.original.bit_constraints:
            shares["feasible"] = corrected.p_feasible, corrected.p_feasible_error
        rows = [(label, f"{p:.4f} +/- {error:.4f}") for label, (p, error) in shares.items()]
        rows.append(("From", calibration.source) if rows else ("None", "There is no target."))
    return Table("Corrected for readout errors: estimates, not counts", None, rows)


def strings_table(samples: list[Sample]) -> Table:
    """The best few strings, and the most frequent one if it is not among them."""
    shown = samples[:_STRINGS_SHOWN]
    commonest = max(samples, key=lambda sample: sample.shots)
    if commonest not in shown and commonest.shots > 1:
        shown.append(commonest)
    rows = []
    for place, each in enumerate(shown):
        marks = ["infeasible"] * (not each.feasible) + ["most frequent"] * (place == _STRINGS_SHOWN)
        rows.append(
            (short_bits(each.bits), format_number(each.cost), f"{each.shots:,}", ", ".join(marks))
        )
    title = f"Best strings measured, of {len(samples):,}"
    return Table(title, ("Bits", "Cost", "Shots", ""), rows)
