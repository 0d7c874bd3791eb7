"""Shows a device, and a string's variables, by the names that the user knows them by."""

from collections.abc import Hashable, Mapping

from qaa_framework._classical import Check
from qaa_framework._jobs import Execution
from qaa_framework._problem import Problem
from qaa_framework._reports._plots.graph import graph_of
from qaa_framework._support import format_number
from qaa_framework.output import Table

_MOST_WITH_ZEROS = 12  # among more variables, those that are 0 would hide the answer


def problem_name(problem: Problem) -> str:
    """The name for a title. A maximum cut is stored as a QUBO, and is recognised by its terms."""
    graph = graph_of(problem)
    return graph.kind if graph and problem.name == "qubo" else problem.name


def check_name(check: Check) -> str:
    return "proven optimum" if check.proven else "classical best"


def device_name(ran: Execution) -> str:
    return ran.backend if ran.backend == ran.device else f"{ran.backend}, {ran.device}"


def assignment_table(problem: Problem, values: Mapping[Hashable, float] | None) -> Table:
    """The best string in the user's own names, where those say more than the bits do."""
    original = problem.original
    rows = []
    if values and original.decoding:
        shown = {k: v for k, v in values.items() if v or len(values) <= _MOST_WITH_ZEROS}
        texts = [f"{label} = {format_number(value)}" for label, value in shown.items()]
        rest = [f"all {'others ' * bool(shown)}are 0"] * (len(shown) < len(values))
        rows = [("Values", ", ".join(texts + rest))]
    elif values and any(str(name) not in (f"x{i}", str(i)) for i, name in enumerate(values)):
        chosen = ", ".join(str(name) for name, value in values.items() if value == 1) or "none"
        rows = [("Spin +1" if original.spin_of_one else "Set to 1", chosen)]
    return Table("Best string by name", None, rows)
