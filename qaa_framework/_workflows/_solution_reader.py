"""Reads an answer that is given as a solution file or as NAME=VALUE pairs.

Each reader yields the names and values that it finds. `_Assignment` matches them to the variables.
"""

import csv
import io
import itertools
import json
import os
import re
import unicodedata
from collections.abc import Hashable, Iterator
from typing import Any

from qaa_framework._problem import SOLUTION_SUFFIXES, Answer, Problem, to_bits, written_names
from qaa_framework._support import InputError, parse_number, short_list
from qaa_framework.formats import Source, is_number

_PAIR = re.compile(r"\s*(.+?)\s*=\s*([^\s,;=]+)\s*(?:[,;]\s*|\s|$)")
_SOL_HEADING = re.compile(r"=obj=\s|(solution status|objective value):", re.IGNORECASE)
_SCIP_COEFFICIENT = re.compile(r"\s\(obj:[^()]*\)\s*$")
# SCIP adds these to a model as it reads a nonlinear objective or a product.
_SCIP_AUXILIARY = re.compile(r"quadobjvar|qmatrixvar|nlobjvar|andresultant_\d+")
_HIGHS_COLUMNS = re.compile(r"# Columns (-?\d+)\s*(\w*)")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_TRUTH = {"true": 1, "false": 0}
_LAYOUT = "Give a variable's name and its value on each line, as --write does."

Entry = tuple[str, str, Any]
"""Where a value stands, for an error; then the name and the value as they were written."""


def initial_bits(problem: Problem, answer: Answer) -> tuple[str, list[str]]:
    """As `to_bits`, which also takes the path of a solution file, or NAME=VALUE pairs."""
    if isinstance(answer, os.PathLike):
        return _from_file(problem, Source(answer))
    if not isinstance(answer, str) or not answer.strip("01"):
        return to_bits(problem, answer)
    if os.path.lexists(answer) or answer.lower().endswith(SOLUTION_SUFFIXES):
        return _from_file(problem, Source(answer))
    if "=" in answer:
        return _from_pairs(problem, answer)
    try:
        return to_bits(problem, answer)
    except InputError as error:
        remedy = f"{error.remedy} Or give NAME=VALUE pairs, or a solution file that exists."
        raise InputError(error.cause, remedy) from None


class _Assignment:
    """Collects values by the names that a file of one kind gives the variables."""

    def __init__(self, problem: Problem, suffix: str) -> None:
        self.problem = problem
        self.variables = problem.original.reduction.decoding
        self.values: dict[Hashable, float] = {}
        self.omits_zeros = False
        # A file may have been converted from another kind, but its own spelling comes first.
        self.labels = {
            name: label
            for kind in (*SOLUTION_SUFFIXES, suffix)
            for label, name in written_names(self.variables, kind).items()
        }

    def knows(self, name: str) -> bool:
        return name in self.labels or _tidied(name) in self.labels

    def add(self, place: str, name: str, value: Any) -> None:
        if not self.knows(name):
            raise InputError(
                f"{place}The problem has no variable {name[:80]!r}.",
                f"Its variables are {short_list([repr(str(each)) for each in self.variables])}.",
            )
        label = self.labels[name if name in self.labels else _tidied(name)]
        try:
            number = _number(value)
        except InputError as error:
            raise InputError(f"{place}{error.cause}", error.remedy) from None
        if self.values.setdefault(label, number) != number:
            raise InputError(f"{place}The variable {name!r} has a second value.", "Give it one.")

    @property
    def omitted(self) -> list[Hashable]:
        return [label for label in self.variables if label not in self.values]

    def bits(self) -> tuple[str, list[str]]:
        has_zero = self.omits_zeros and not self.problem.original.spin_of_one
        zeros = dict.fromkeys(self.omitted if has_zero else (), 0.0)
        try:
            return to_bits(self.problem, zeros | self.values)
        except InputError as error:
            note = " A variable that is left out counts as 0." * bool(zeros)
            raise InputError(error.cause, error.remedy + note) from None


def _tidied(name: str) -> str:
    """Undo what copying may do to a name: add blanks, split accents, or make spaces no-break."""
    return unicodedata.normalize("NFKC", name).strip()


def _number(value: Any) -> float:
    text = str(value).strip()
    if _MAY_BE_THOUSANDS.fullmatch(text):
        raise InputError(f"The comma in {text} is ambiguous.", "Write the number without it.")
    if text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    return parse_number(text.replace(",", ".") if text.count(",") == 1 else text)


def _from_pairs(problem: Problem, text: str) -> tuple[str, list[str]]:
    found = _Assignment(problem, ".json")
    found.omits_zeros = True
    position = 0
    while position < len(text):
        if not (pair := _PAIR.match(text, position)):
            raise InputError(
                f"{text[position:][:80]!r} is not NAME=VALUE.", "Write the pairs as in a=1,b=0."
            )
        found.add("", pair[1], pair[2])
        position = pair.end()
    bits, warnings = found.bits()
    if zeros := [each for each in found.omitted if each in problem.original.variables]:
        warnings.append(f"The initial answer leaves out {short_list(zeros)}, so each is 0.")
    return bits, warnings


def _from_file(problem: Problem, source: Source) -> tuple[str, list[str]]:
    try:
        text = source.text
    except InputError as error:  # its remedy names an option that is for the problem's file
        raise InputError(error.cause, "Give a .sol, .csv or .json file, saved as UTF-8.") from None
    suffix = source.suffix
    if suffix not in SOLUTION_SUFFIXES:
        suffix = (
            ".json" if text.lstrip().startswith("{") else ".csv" if suffix == ".tsv" else ".sol"
        )
    found = _Assignment(problem, suffix)
    read = {".sol": _sol_entries, ".csv": _csv_entries, ".json": _json_entries}[suffix]
    try:
        if not text.strip():
            raise InputError("It is empty.", _LAYOUT)
        for entry in read(text, found):
            found.add(*entry)
        return found.bits()
    except InputError as error:
        raise InputError(f"{source.name}: {error.cause}", error.remedy) from None


def _no_solution_error() -> InputError:
    return InputError("It holds no solution.", "Give the file of a solve that found one.")


def _sol_entries(text: str, found: _Assignment) -> Iterator[Entry]:
    """The layout of MIPLIB, SCIP and Gurobi, which may leave out zeros, or one of HiGHS's."""
    lines = [
        (f"Line {number}: ", line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip()
    ]
    heading = lines[0][1].split()
    if heading[:2] == ["Model", "status"]:
        yield from _highs_entries(lines, found)
        return
    if heading == ["Columns"]:
        yield from _highs_table_entries(lines[2:])
        return
    for index, (place, line) in enumerate(lines):
        name, value = _name_and_value(_SCIP_COEFFICIENT.sub("", line))
        if line.strip().lower() == "no solution available":
            raise _no_solution_error()
        if _SOL_HEADING.match(line.lstrip()) and not (index and found.knows(name)):
            found.omits_zeros = True
        elif found.knows(name) or not (
            line.lstrip().startswith("#") or _SCIP_AUXILIARY.fullmatch(name)
        ):
            if not name:
                raise InputError(f"{place}{value[:80]!r} is not a name and a value.", _LAYOUT)
            found.omits_zeros = True
            yield place, name, value


def _name_and_value(line: str) -> tuple[str, str]:
    """SCIP writes a name with the blanks that it has, so the value is found from the right."""
    *name, value = line.strip().rsplit(None, 1) or [""]
    return "".join(name), value


def _highs_entries(lines: list[tuple[str, str]], found: _Assignment) -> Iterator[Entry]:
    """The first list of columns. A count that is not positive marks a list that has indices."""
    headings = ((i, _HIGHS_COLUMNS.match(line.strip())) for i, (_, line) in enumerate(lines))
    first, heading = next((each for each in headings if each[1]), (0, None))
    if heading is None or any(line.strip() == "None" for _, line in lines[:first]):
        raise _no_solution_error()
    count = int(heading[1])
    found.omits_zeros = count <= 0 and heading[2] != "partial"
    rows = lines[first + 1 : first + 1 + abs(count)]
    if len(rows) < abs(count):
        raise InputError(f"It has {len(rows)} of its {abs(count)} values.", "Copy it again.")
    for place, line in rows:
        name, value, *_ = *line.split(), ""
        yield place, name, value


def _highs_table_entries(lines: list[tuple[str, str]]) -> Iterator[Entry]:
    """HiGHS's "pretty" style. A row has an index, two bounds and the value, and the name last."""
    for place, line in lines:
        *cells, name = line.split()
        if not cells:  # the heading of the constraints
            return
        numbers = list(filter(is_number, cells))
        if len(numbers) < 4:
            raise _no_solution_error()
        yield place, name, numbers[3]


def _csv_entries(text: str, found: _Assignment) -> Iterator[Entry]:
    """Rows of a name and a value, below any titles and header, as a spreadsheet may save them."""
    tables = {delimiter: _csv_rows(text, delimiter) for delimiter in ",;\t|"}
    delimiter = max(
        tables,
        key=lambda each: sum(
            len(row) > 1 and any(map(found.knows, row)) for _, row in tables[each]
        ),
    )
    rows = list(itertools.dropwhile(lambda each: not _is_entry(each[1]), tables[delimiter]))
    if not rows:
        raise InputError("No row has a name and a number.", _LAYOUT)
    for place, row in rows:
        if len(row) != 2:
            raise InputError(
                f"{place}It is not one name and one value.",
                f"{_LAYOUT} Among more columns, head those two 'variable' and 'value'.",
            )
        # Semicolons come from places where a point may group thousands.
        if delimiter == ";" and _MAY_BE_THOUSANDS.fullmatch(row[1].strip().replace(".", ",")):
            raise InputError(f"{place}{row[1]} is ambiguous.", "Write it as digits alone.")
        yield place, row[0], row[1]


def _is_entry(row: list[str]) -> bool:
    value = row[-1].strip().lower()
    return len(row) > 1 and (is_number(value) or value in _TRUTH)


def _csv_rows(text: str, delimiter: str) -> list[tuple[str, list[str]]]:
    """The cells that hold anything or, below a header like ours, those of its two columns."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter)
    rows = []
    columns: list[int] = []
    try:
        for row in reader:
            headings = [cell.strip().lower() for cell in row]
            if not columns and {"variable", "value"} <= set(headings):
                columns = [headings.index("variable"), headings.index("value")]
                continue
            headed = [row[index] for index in columns if index < len(row)]
            cells = headed if columns else list(filter(str.strip, row))
            if any(map(str.strip, cells)):
                rows.append((f"Line {reader.line_num}: ", cells))
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num}: {error}.", _LAYOUT) from None
    return rows


def _json_entries(text: str, found: _Assignment) -> Iterator[Entry]:
    """What ``--write`` or ``--json`` gave, or a plain object of names and values."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is not JSON: {error}.", "Correct it.") from None
    if isinstance(data, dict) and "problem" in data and data.get("best", {}) is None:
        raise _no_solution_error()
    for key in ("best", "assignment"):
        if isinstance(data, dict) and isinstance(data.get(key), dict):
            data = data[key]
    if not isinstance(data, dict):
        raise InputError("It is not an object of names and values.", 'Write it as {"a": 1}.')
    # Where two labels read the same, `Sample.to_dict` puts each one's index after its name.
    numbered = {f"{label} ({index})": label for index, label in enumerate(found.variables)}
    if numbered.keys() == data.keys():
        found.labels = numbered
    for name, value in data.items():
        yield "", name, value
