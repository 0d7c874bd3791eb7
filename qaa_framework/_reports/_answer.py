"""The table that opens a report: the answer in the user's labels, and how far to trust it."""

from collections.abc import Sequence

from qaa_framework._classical import Check
from qaa_framework._jobs import Execution
from qaa_framework._problem import Problem, Sample
from qaa_framework._reports._names import answer_rows, device_name
from qaa_framework._support import format_number
from qaa_framework.output import KIND_LABELS, Table


def answer_table(
    title: str,
    problem: Problem,
    best: Sample | None,
    trust: tuple[str, str] | None,
    check: Check | None,
    ran: Execution,
    whole: str,
) -> Table:
    """`trust` is the row that says whether the answer is known to be optimal.

    `whole` names the flags that give an answer which is too long to show.
    """
    rows: list[Sequence[str]] = [("Best", "nothing feasible was found")]
    if best:
        rows = [("Best cost", format_number(best.cost)), *answer_rows(problem, best, whole)]
    elif check and check.best:
        rows = [("Best", "only the classical check found a feasible string")]
    if trust:
        rows.append(trust)
    if check:
        rows.append(("Classical check", _comparison(problem, best, check)))
        rows += _bound_rows(problem, best, check)
    rows.append(("Ran on", f"{KIND_LABELS[ran.kind]}: {device_name(ran)}"))
    return Table(title, None, rows)


def _comparison(problem: Problem, best: Sample | None, check: Check) -> str:
    if check.beats(problem, best):
        return f"It found better: {check}. Its assignment is at the end."
    if best and not check.best:
        return f"It reached no answer of its own to compare, by {check.by} in {check.seconds:g} s."
    if best and check.best and format_number(check.best.cost) != format_number(best.cost):
        is_ahead = problem.sense_sign * (check.best.cost - best.cost) < 0
        if is_ahead or check.proven:
            return f"It found the same cost, but for the rounding of the coefficients: {check}."
    return f"It found nothing better: {check}."


def _bound_rows(problem: Problem, best: Sample | None, check: Check) -> list[tuple[str, str]]:
    """The bound, unless it is a proven optimum that is shown already, and any gap to it."""
    if check.bound is None:
        return []
    rows = []
    if not check.proven:
        side = "below" if problem.sense == "min" else "above"
        bound = format_number(check.bound)
        rows.append(("Bound", f"No feasible cost is {side} {bound}, by {check.bound_by}."))
    if best and not (check.proven and check.gap == 0):
        share = "" if check.gap is None else f", or {100 * check.gap:,.3g}% of the best cost,"
        goal = "optimum" if check.proven else "bound"
        rows.append(("Gap", f"{abs(best.cost - check.bound):,.6g}{share} from the {goal}."))
    return rows


def run_trust(problem: Problem, best: Sample, optimum: float | None) -> tuple[str, str]:
    """Whether a run's best string is optimal, if the `optimum` was computed for its prediction."""
    if optimum is None:
        return "Optimal", "Unknown: a run shows nothing about strings that it did not measure."
    resolution = problem.original.oracle.resolution
    if abs(best.cost - optimum) <= resolution:
        is_same = format_number(best.cost) == format_number(optimum)
        margin = "" if is_same else f", to within {resolution:.2g}"
        return "Optimal", f"Yes{margin}. The optimum was computed classically, beside the run."
    return "Optimal", f"No. The optimum, computed classically, is {format_number(optimum)}."
