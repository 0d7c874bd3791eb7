"""The formats of quantum annealers: dimod's COO text and serializable JSON, and Qubist's text."""

from dataclasses import dataclass
from typing import Any

from qaa_builtin.formats.common.directives import (
    VARTYPE_DIRECTIVE,
    find_directive,
    refuse_other_directives,
)
from qaa_builtin.formats.common.entries import (
    check_count,
    fields_of,
    first_rows,
    has_size_and_count_header,
    has_size_header,
)
from qaa_builtin.formats.common.labels import labels_of
from qaa_builtin.formats.common.nested_values import read_json, starts_as_object
from qaa_builtin.formats.common.terms import Term, coefficient, dimod_problem
from qaa_builtin.formats.common.titles import lines_below_title
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source, check_variables

_VARTYPES = ("binary", "spin")
_JSON_REMEDY = "Write it with json.dump(bqm.to_serializable(), file)."


@dataclass
class Coo(Format):
    vartype: str | None = None
    extensions = (".coo",)
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return find_directive(source, VARTYPE_DIRECTIVE) is not None

    def resembles(self, source: Source) -> bool:
        return all(len(row) == 3 and (row[0] + row[1]).isdecimal() for row in first_rows(source))

    def read(self, source: Source) -> Problem:
        refuse_other_directives(source, own="coo")
        vartype = self._vartype(source)
        lines, remarks = lines_below_title(source)
        terms = list(map(_read_bias, lines))
        if vartype is None:
            remarks += " The file states no vartype; for spins, pass -o vartype=spin."
        return dimod_problem(labels_of(terms), terms, 0.0, vartype == "spin", remarks)

    def _vartype(self, source: Source) -> str | None:
        found = find_directive(source, VARTYPE_DIRECTIVE)
        if found is None:
            return self.vartype
        line, stated = found[0], found[1].lower()
        if stated not in _VARTYPES:
            raise line.error(f"The vartype {found[1]!r} is not BINARY or SPIN.", "Correct it.")
        if self.vartype not in (None, stated):
            raise line.error(
                f"The file says {stated}, not {self.vartype}.", "Leave out -o vartype."
            )
        return stated


def _read_bias(line: Line) -> Term:
    """The term on a line ``u v bias``. With u equal to v it is a linear bias, for spins too."""
    one, other, bias = fields_of(line, "u", "v", "bias")
    return tuple({line.natural(one), line.natural(other)}), line.real(bias)


class Qubist(Format):
    extensions = (".qh", ".qubist")
    problem = "qubo"

    def resembles(self, source: Source) -> bool:
        rows = first_rows(source)
        return has_size_and_count_header(rows) or (has_size_header(rows) and len(rows[1]) == 3)

    def read(self, source: Source) -> Problem:
        refuse_other_directives(source)
        lines, remarks = lines_below_title(source)
        header = next(lines)
        counts = header.fields if len(header.fields) == 1 else fields_of(header, "sites", "lines")
        sites, *declared = map(header.natural, counts)
        terms = list(map(_read_bias, lines))
        labels = labels_of(terms)
        if declared:
            check_count(header, declared[0], len(terms))
        if labels and labels[-1] > sites and (declared or sites != len(terms)):
            raise header.error(
                f"It declares {sites} sites, but {labels[-1]} is used.", "Correct it."
            )
        return dimod_problem(labels, terms, 0.0, True, f" Unused sites are left out.{remarks}")


class BqmJson(Format):
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return starts_as_object(source) and '"BinaryQuadraticModel"' in source.text

    def read(self, source: Source) -> Problem:
        return _from_serializable(read_json(source, _JSON_REMEDY))


def _from_serializable(document: Any) -> Problem:
    if not isinstance(document, dict) or document.get("type") != "BinaryQuadraticModel":
        raise InputError("Its 'type' is not BinaryQuadraticModel.", _JSON_REMEDY)
    version = document.get("version")
    schema = version.get("bqm_schema") if isinstance(version, dict) else None
    if str(schema).partition(".")[0] not in ("2", "3"):
        raise InputError(f"Its 'bqm_schema' is {schema!r}, not 2 or 3.", _JSON_REMEDY)
    if document.get("use_bytes"):
        raise InputError("It was written with use_bytes=True.", _JSON_REMEDY)
    vartype = document.get("variable_type")
    if str(vartype).lower() not in _VARTYPES:
        raise InputError(f"Its 'variable_type' is {vartype!r}, not BINARY or SPIN.", _JSON_REMEDY)
    names, linear = _parallel_lists(document, "num_variables", "variable_labels", "linear_biases")
    check_variables(len(names), "It")
    labels = list(map(_label, names))
    terms: list[Term] = [
        ((label,), coefficient(bias, "'linear_biases'"))
        for label, bias in zip(labels, linear, strict=True)
    ]
    quadratic = ("quadratic_head", "quadratic_tail", "quadratic_biases")
    for *ends, bias in zip(*_parallel_lists(document, "num_interactions", *quadratic), strict=True):
        if ends[0] == ends[1] or any(type(e) is not int or not 0 <= e < len(labels) for e in ends):
            raise InputError(f"The interaction {ends} is not between two variables.", _JSON_REMEDY)
        terms.append((tuple(labels[end] for end in ends), coefficient(bias, "'quadratic_biases'")))
    offset = coefficient(document.get("offset"), "'offset'")
    return dimod_problem(labels, terms, offset, str(vartype).lower() == "spin")


def _parallel_lists(document: dict[str, Any], count: str, *keys: str) -> list[list[Any]]:
    """The lists under `keys`, each of which must have the length declared under `count`."""
    for key in keys:
        if not isinstance(document.get(key), list):
            raise InputError(f"It has no list '{key}'.", _JSON_REMEDY)
        expected = document.get(count, len(document[keys[0]]))
        if len(document[key]) != expected:
            raise InputError(
                f"'{key}' has {len(document[key])} items, not {expected!r}.", _JSON_REMEDY
            )
    return [document[key] for key in keys]


def _label(value: Any) -> Any:
    """A variable's label, with the tuples restored that JSON wrote as lists."""
    if isinstance(value, dict):
        raise InputError("A variable's label is a JSON object.", _JSON_REMEDY)
    return tuple(map(_label, value)) if isinstance(value, list) else value
