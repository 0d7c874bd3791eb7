"""The ``json`` format: lists and dictionaries, saved as JSON or as Python prints them."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qaa_builtin.formats.common.arrays import array_problem
from qaa_builtin.formats.common.labels import lookalike_warnings
from qaa_builtin.formats.common.nested_values import is_nested_value, parse_nested_value, read_json
from qaa_builtin.formats.common.terms import coefficient, with_offset
from qaa_builtin.formats.objects.dictionaries import Dictionary, ising_problem, terms_problem
from qaa_builtin.formats.tables.options import TableOptions
from qaa_builtin.formats.tables.to_problem import records_problem
from qaa_framework import InputError, LimitError, Problem
from qaa_framework.formats import Format, Source
from qaa_framework.plugin import short_list

_PARTS = {
    **dict.fromkeys(("q", "qubo", "matrix", "terms", "weights"), "Q"),
    **dict.fromkeys(("h", "linear"), "h"),
    **dict.fromkeys(("j", "quadratic"), "J"),
    **dict.fromkeys(("offset", "constant"), "offset"),
    **dict.fromkeys(("labels", "variables"), "labels"),
    "vartype": "vartype",
    "sense": "sense",
}
_METADATA_KEYS = re.compile(
    r"name|title|id|description|comment|notes?|metadata|info|n|size|num_\w+|seed"
)
_SENSES = {f"{word}{end}": word for word in ("min", "max") for end in ("", "imize", "imise")}
_INTEGER = re.compile(r"-?(?:0|[1-9]\d{0,17})")
_SHAPE_REMEDY = (
    'Give a list of rows, {"(0, 1)": value}, {"Q": ..., "offset": 4} or {"h": ..., "J": ...}.'
)


@dataclass
class Json(Format):
    table: str | None = None
    column: str | None = None
    vartype: str | None = None

    def resembles(self, source: Source) -> bool:
        return is_nested_value(source)

    def read(self, source: Source) -> Problem:
        try:
            document = read_json(source, "")
        except LimitError:
            raise
        except InputError:
            document = parse_nested_value(source.text, source)
        if isinstance(document, list) and len(document) in (2, 3):  # JSON has no tuples
            is_terms = isinstance(document[0], dict) and not isinstance(document[-1], dict)
            has_pairs = isinstance(document[1], dict) and "," in str(next(iter(document[1]), ""))
            document = tuple(document) if is_terms or has_pairs else document
        if isinstance(document, dict) and any(str(key).lower() in _PARTS for key in document):
            problem = self._read_named_parts(source, document)
        else:
            problem = self._read_cost(source, document, self.vartype)
        doubts = lookalike_warnings(problem.variables)
        return replace(problem, warnings=[*problem.warnings, *doubts]) if doubts else problem

    def _read_cost(
        self, source: Source, value: Any, vartype: str | None, named: bool = False
    ) -> Problem:
        """The problem in a list, tuple or dictionary.

        Three rows of three numbers could be triplets, so they are surely a matrix only if `named`,
        which means that they stood under a key such as "Q".
        """
        if isinstance(value, tuple) and Dictionary().recognises(value):
            self._refuse_table_options()
            is_ising = isinstance(value[1], dict | list)
            first = _restore_keys(source, value[0], is_fields=is_ising)
            return Dictionary(vartype).read((first, _restore_keys(source, value[1]), *value[2:]))
        if isinstance(value, dict):
            self._refuse_table_options()
            return terms_problem(_restore_keys(source, value), 0, vartype)
        if not isinstance(value, list | tuple) or not value:
            raise InputError("It holds no cost.", _SHAPE_REMEDY)
        is_flat = not any(isinstance(item, list | tuple | dict) for item in value)
        is_square = all(isinstance(row, list | tuple) and len(row) == len(value) for row in value)
        is_matrix = is_square and (named or len(value) != 3) and self.table in (None, "matrix")
        if is_flat or (is_matrix and not any(isinstance(c, str) for row in value for c in row)):
            if vartype == "spin":
                raise InputError("Rows are read over bits only.", 'For spins, give "h" and "J".')
            if is_flat or self.column:
                self._refuse_table_options()
            cells = value if is_flat else [cell for row in value for cell in row]
            numbers = np.array([coefficient(cell, f"item {n}") for n, cell in enumerate(cells)])
            return array_problem(numbers if is_flat else numbers.reshape(len(value), -1))
        return self._read_rows(source, value, vartype)

    def _refuse_table_options(self) -> None:
        if self.table or self.column:
            raise InputError("Options 'table' and 'column' apply to rows only.", "Leave them out.")

    def _read_rows(self, source: Source, rows: Any, vartype: str | None) -> Problem:
        """The problem in a list of rows or records, read as a table."""
        header = list(rows[0]) if isinstance(rows[0], dict) else []
        cells = []
        for number, row in enumerate(rows, 1):
            if header and isinstance(row, dict) and set(row) == set(header):
                row = [row[key] for key in header]
            if not isinstance(row, list | tuple) or len(row) != len(rows[0]) or not row:
                raise InputError(f"Row {number} is not laid out as the first is.", _SHAPE_REMEDY)
            cells.append(row)
        are_nodes = all(type(cell) is int and cell >= 0 for row in cells for cell in row)
        if are_nodes and len(rows[0]) == 2 and not (header or self.table or self.column):
            raise InputError(
                "It is ambiguous: the pairs could be edges, or numbered items with their weights.",
                "Pass -o table=weights, or write the edges one to a line, for --format maxcut.",
            )
        options = TableOptions(self.table, column=self.column, vartype=vartype)
        return records_problem(source, header, cells, options)

    def _read_named_parts(self, source: Source, document: dict[Any, Any]) -> Problem:
        """The problem in a dictionary with keys such as "Q", "h", "J", "offset" and "sense"."""
        parts: dict[str, Any] = {}
        notes = []
        if terms := {k: v for k, v in document.items() if isinstance(k, tuple) or "," in str(k)}:
            parts["Q"], document = terms, {k: v for k, v in document.items() if k not in terms}
        for key, value in document.items():
            part = _PARTS.get(str(key).lower())
            if part is None and _METADATA_KEYS.fullmatch(str(key).lower()):
                notes.append(repr(key))
            elif part is None or part in parts:
                raise InputError(
                    f"The key {key!r} might change the cost, but is unknown.", _SHAPE_REMEDY
                )
            else:
                parts[part] = value
        names = {str(key).lower() for key in document}
        vartype = self._vartype(parts.get("vartype"))
        if ("Q" in parts) == ("h" in parts or "J" in parts):
            raise InputError('It must hold either "Q", or "h" and "J".', _SHAPE_REMEDY)
        if "Q" in parts:
            problem = self._read_cost(source, parts["Q"], vartype, named="terms" not in names)
        elif vartype is None and not names & {"h", "j"}:
            raise InputError(
                "It is ambiguous: the variables could be bits or spins.",
                "Pass -o vartype=binary or -o vartype=spin.",
            )
        else:
            self._refuse_table_options()
            fields = _restore_keys(source, parts.get("h", {}), is_fields=True)
            problem = ising_problem(fields, _restore_keys(source, parts.get("J", {})), 0, vartype)
        problem = _with_labels(with_offset(problem, parts.get("offset", 0)), parts.get("labels"))
        sense: Any = _SENSES.get(str(parts.get("sense", "min")).lower())
        if sense is None:
            raise InputError(f"The sense {parts['sense']!r} is not min or max.", "Correct it.")
        skipped = f" Skipped: {short_list(notes)}." if notes else ""
        return replace(problem, sense=sense, description=problem.description + skipped)

    def _vartype(self, stated: Any) -> str | None:
        if stated is None:
            return self.vartype
        if str(stated).lower() not in ([self.vartype] if self.vartype else ["binary", "spin"]):
            raise InputError(
                f"Its vartype is {stated!r}, not {self.vartype or 'BINARY or SPIN'}.", "Correct it."
            )
        return str(stated).lower()


def _with_labels(problem: Problem, labels: Any) -> Problem:
    """Apply the file's labels, which must name the positions or repeat the names in the terms."""
    if labels is None:
        return problem
    if isinstance(labels, list) and all(isinstance(label, str | int) for label in labels):
        used = list(problem.variables)
        if labels == used or used in (
            list(range(len(labels))),
            [f"x{i}" for i in range(len(labels))],
        ):
            return replace(problem, variables=labels)
    raise InputError("Its labels are not one for each variable, in order.", "Leave them out.")


def _restore_keys(source: Source, value: Any, *, is_fields: bool = False) -> Any:
    """Restore the keys that JSON had to write as text: ``"(0, 1)"``, ``"0,1"``, ``"0"``."""
    if not isinstance(value, dict):
        return value
    terms = {}
    for text, number in value.items():
        key = text
        if isinstance(text, str) and text.lstrip().startswith(("(", "[")):
            try:
                key = parse_nested_value(text, source)
                key = tuple(key) if isinstance(key, list | tuple) else (key,)
                hash(key)
            except (InputError, TypeError):
                key = _split_key(text.strip()[1:-1])
        elif isinstance(text, str) and "," in text:
            key = _split_key(text)
        elif isinstance(text, str) and is_fields:
            (key,) = _split_key(text)
        if key in terms:
            raise InputError(f"The key {key!r} appears twice.", "Keep one of the two.")
        terms[key] = number
    return terms


def _split_key(text: str) -> tuple[Any, ...]:
    """The variables in a key such as ``"0,1"`` or ``"a, b"``."""
    parts = [part.strip() for part in text.removesuffix(",").split(",")]
    if not all(parts) or (len(parts) > 1 and re.search(r"[()\[\]'\"]", text)):
        raise InputError(f"Cannot tell the variables in the key {text!r}.", _SHAPE_REMEDY)
    return tuple(int(part) if _INTEGER.fullmatch(part) else part for part in parts)
