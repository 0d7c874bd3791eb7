"""The ``bqpjson`` format: a binary or spin model in JSON, with cost scale * (offset + terms)."""

from typing import Any

from qaa_builtin.formats.common.nested_values import read_json, starts_as_object
from qaa_builtin.formats.common.terms import Term, coefficient, dimod_problem
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Source
from qaa_framework.plugin import format_number

_SCHEMA_REMEDY = "Check the file against the bqpjson schema."
_VARIABLE_KEYS = {"linear_terms": ("id",), "quadratic_terms": ("id_tail", "id_head")}


class BqpJson(Format):
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return starts_as_object(source) and '"variable_domain"' in source.text

    def read(self, source: Source) -> Problem:
        document = read_json(source, _SCHEMA_REMEDY)
        domain = _field(document, "variable_domain", str)
        if domain not in ("spin", "boolean"):
            raise InputError(
                f"Its 'variable_domain' is {domain!r}, not spin or boolean.", _SCHEMA_REMEDY
            )
        labels = _field(document, "variable_ids", list)
        if any(type(label) is not int for label in labels):
            raise InputError("Its 'variable_ids' are not all whole numbers.", _SCHEMA_REMEDY)
        scale, offset = (_number(document, key) for key in ("scale", "offset"))
        known = set(labels)
        terms: list[Term] = []
        for name, keys in _VARIABLE_KEYS.items():
            for term in _field(document, name, list):
                ends = tuple(_field(term, key, int) for key in keys)
                if len(known.intersection(ends)) < len(ends):
                    raise InputError(
                        f"The term {ends} names no distinct 'variable_ids'.", _SCHEMA_REMEDY
                    )
                terms.append((ends, scale * _number(term, "coeff")))
        scaled = f" All is multiplied by the scale {format_number(scale)}." * (scale != 1)
        return dimod_problem(labels, terms, scale * offset, domain == "spin", scaled)


def _field(document: Any, key: str, kind: Any) -> Any:
    if not isinstance(document, dict) or not isinstance(document.get(key), kind):
        raise InputError(f"'{key}' is missing or of the wrong type.", _SCHEMA_REMEDY)
    return document[key]


def _number(document: Any, key: str) -> float:
    return coefficient(_field(document, key, int | float), f"'{key}'")
