"""Shows a device, and a string's variables, by the names that the user knows them by."""

from collections.abc import Hashable, Mapping, Sequence

from qaa_framework._classical import Check
from qaa_framework._jobs import Execution
from qaa_framework._problem import Problem, Sample
from qaa_framework._reports._plots.graph import graph_of
from qaa_framework._support import format_number, short_bits
from qaa_framework.output import Table

_MOST_WITH_ZEROS = 12  # among more variables, those that are 0 would hide the answer
# A longer list would push the rest of a report off the screen, so only its start is shown.
_MOST_NAMES = 64
_NAMES_AT_START = 20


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
        rows = [("Values", ", ".join(_shortened(texts) + rest))]
    elif values and any(str(name) not in (f"x{i}", str(i)) for i, name in enumerate(values)):
        ones = [str(name) for name, value in values.items() if value == 1]
        chosen = ", ".join(_shortened(ones)) or "none"
        rows = [("Spin +1" if original.spin_of_one else "Set to 1", chosen)]
    return Table("Best string by name", None, rows)


def answer_rows(problem: Problem, sample: Sample, whole: str) -> list[Sequence[str]]:
    """A sample by name and as bits. If either is cut short, `whole` says what gives all of it."""
    values = sample.assignment
    bits = short_bits(sample.bits)
    rows = [*assignment_table(problem, values).rows, ("Bits", bits)]
    if bits != sample.bits or sum(map(bool, values.values())) > _MOST_NAMES:
        rows.append(("Shortened", f"{whole} gives the whole answer."))
    return rows


def _shortened(names: list[str]) -> list[str]:
    if len(names) <= _MOST_NAMES:
        return names
    return [*names[:_NAMES_AT_START], f"and {len(names) - _NAMES_AT_START:,} more"]
