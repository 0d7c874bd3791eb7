"""The tables of an inspection: the costs, the levels, the forecast and evaluated strings."""

from collections.abc import Sequence

from qaa_framework._classical import Check
from qaa_framework._model import Spectrum
from qaa_framework._problem import Problem
from qaa_framework._reports._inspection_parts import Evaluated, Outlook
from qaa_framework._support import count_text, format_number, short_bits
from qaa_framework.output import Table


def _number_or_unknown(value: float | None) -> str:
    return "unknown" if value is None else format_number(value)


def costs_table(
    problem: Problem,
    *,
    best: Evaluated | None,
    classical_best: Check | None,
    optimal_strings: int | None,
    feasible_strings: int | None,
    low: float | None,
    high: float | None,
    mean: float | None,
    std: float | None,
    levels: int | None,
    notes: Sequence[str],
) -> Table:
    """The figures of an `Inspection`, in which None stands for unknown."""
    optimum = "unknown"
    if best:
        optimum = f"{format_number(best.cost)} at {short_bits(best.bits)}"
        if optimal_strings == 1:
            optimum += ", the only such string"
        elif optimal_strings:
            optimum += f", one of {count_text(optimal_strings)} such strings"
    spread = "" if std is None else f"; standard deviation {std:.6g}"
    rows = [
        *([] if classical_best and classical_best.proven else [("Optimum", optimum)]),
        *([] if best else _classical_rows(classical_best)),
        (
            "Range",
            "unknown"
            if low is None
            else f"{_number_or_unknown(low)} to {_number_or_unknown(high)}",
        ),
        ("Mean", _number_or_unknown(mean) + spread),
        ("Distinct", "unknown" if levels is None else f"{levels:,}"),
    ]
    plain = problem.unpenalised or problem
    if plain.bit_constraints:
        count = "unknown" if feasible_strings is None else count_text(feasible_strings)
        rows.insert(0, ("Feasible", f"{count} of {count_text(2**plain.qubits)} strings"))
    return Table("Costs", None, rows + [("Note", note) for note in notes])


def _classical_rows(check: Check | None) -> list[tuple[str, str]]:
    if check is None:
        return [("Classical best", "none found")]
    rows = [("Classical best", str(check))]
    if check.best:
        rows.append(("Its bits", short_bits(check.best.bits)))
    if check.bound is not None and not check.proven:
        bound = f"no cost is better than {format_number(check.bound)}; by {check.bound_by}"
        rows.append(("Bound", bound))
    return rows


def outlook_table(outlook: Outlook) -> Table:
    rows: list[Sequence[str]] = [("Verdict", outlook.verdict)]
    rows += [("" if index else "Why", reason) for index, reason in enumerate(outlook.reasons)]
    if outlook.plan:
        rows += [row for row in outlook.plan.tables()[0].rows if row[0] == "Had to know"]
    return Table("Amplification", None, rows)


def level_tables(problem: Problem, spectrum: Spectrum | None) -> list[Table]:
    tables = [] if spectrum is None else spectrum.tables()
    if problem.unpenalised:  # the other tables give the objective alone
        return [Table(f"{each.title}, with penalties", each.header, each.rows) for each in tables]
    return tables


def evaluated_table(evaluated: Sequence[Evaluated]) -> Table:
    rows = [
        (short_bits(each.bits), format_number(each.cost), "" if each.feasible else "infeasible")
        for each in evaluated
    ]
    return Table("Evaluated", ("Bits", "Cost", ""), rows)
