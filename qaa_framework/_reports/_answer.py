"""The table that opens a report: the answer in the user's labels, and how far to trust it."""

from collections.abc import Sequence

from qaa_framework._classical import Check
from qaa_framework._jobs import Execution
from qaa_framework._problem import Problem, Sample
from qaa_framework._reports._names import assignment_table, device_name
from qaa_framework._support import format_number
from qaa_framework.output import KIND_LABELS, Table


def answer_table(
    title: str,
    problem: Problem,
    best: Sample | None,
    trust: tuple[str, str] | None,
    check: Check | None,
    ran: Execution,
) -> Table:
    """`trust` is the row that says whether the answer is known to be optimal."""
    rows: list[Sequence[str]] = [("Best", "nothing feasible was found")]
    if best:
        named = assignment_table(problem, best.assignment).rows
        rows = [("Best cost", format_number(best.cost)), *named, ("Bits", best.bits)]
    if trust:
        rows.append(trust)
    if check:
        rows.append(("Classical check", _comparison(problem, best, check)))
    rows.append(("Ran on", f"{KIND_LABELS[ran.kind]}: {device_name(ran)}"))
    return Table(title, None, rows)


def _comparison(problem: Problem, best: Sample | None, check: Check) -> str:
    if check.beats(problem, best):
        return f"It found better: {check}. Its assignment is at the end."
    return f"It found nothing better: {check}."


def run_trust(problem: Problem, best: Sample, optimum: float | None) -> tuple[str, str]:
    """Whether a run's best string is optimal, if the `optimum` was computed for its prediction."""
    if optimum is None:
        return "Optimal", "Unknown: a run shows nothing about strings that it did not measure."
    if abs(best.cost - optimum) <= (problem.unpenalised or problem).oracle.resolution:
        return "Optimal", "Yes. The optimum was computed classically, beside the run."
    return "Optimal", f"No. The optimum, computed classically, is {format_number(optimum)}."
