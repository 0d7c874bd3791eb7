"""Shows a device, and a string's variables, by the names that the user knows them by."""

from collections.abc import Hashable, Mapping

from qaa_framework._jobs import Execution
from qaa_framework._problem import Problem
from qaa_framework._support import format_number
from qaa_framework.output import Table


def device_name(ran: Execution) -> str:
    return ran.backend if ran.backend == ran.device else f"{ran.backend}, {ran.device}"


def assignment_table(problem: Problem, values: Mapping[Hashable, float] | None) -> Table:
    """The best string in the user's own names, where those say more than the bits do."""
    original = problem.unpenalised or problem
    rows = []
    if values and original.decoding:
        rows = [("Values", ", ".join(f"{k} = {format_number(v)}" for k, v in values.items()))]
    elif values and any(str(name) not in (f"x{i}", str(i)) for i, name in enumerate(values)):
        chosen = ", ".join(str(name) for name, value in values.items() if value == 1) or "none"
        rows = [("Spin +1" if original.spin_of_one else "Set to 1", chosen)]
    return Table("Best string by name", None, rows)
