"""dimod's two text formats: COO lines and serializable JSON."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from qaa_builtin.formats._entries import (
    VARTYPE_MARK,
    below_title,
    fields_of,
    opening,
    refuse_marks,
    setting,
)
from qaa_builtin.formats._terms import Term, coefficient, dimod_problem, labels_of
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source, check_nesting, check_variables

_VARTYPES = ("binary", "spin")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_CHUNK = 1 << 20
_REWRITE = "Write it with json.dump(bqm.to_serializable(), file)."


@dataclass
class Coo(Format):
    vartype: str | None = None
    extensions = (".coo",)
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return setting(source, VARTYPE_MARK) is not None

    def resembles(self, source: Source) -> bool:
        return all(len(row) == 3 and (row[0] + row[1]).isdecimal() for row in opening(source))

    def read(self, source: Source) -> Problem:
        refuse_marks(source, own="coo")
        vartype = self._vartype(source)
        lines, remarks = below_title(source)
        terms: list[Term] = []
        for line in lines:
            one, other, bias = fields_of(line, "u", "v", "bias")
            # u u is a linear bias, for spins too.
            terms.append((tuple({line.whole(one), line.whole(other)}), line.real(bias)))
        if vartype is None:
            remarks += " The file states no vartype; for spins, pass -o vartype=spin."
        return dimod_problem(labels_of(terms), terms, 0.0, vartype == "spin", remarks)

    def _vartype(self, source: Source) -> str | None:
        found = setting(source, VARTYPE_MARK)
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


class BqmJson(Format):
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return self.resembles(source) and "BinaryQuadraticModel" in source.text

    def resembles(self, source: Source) -> bool:
        return source.text.lstrip().startswith("{")

    def read(self, source: Source) -> Problem:
        check_nesting(_depth(source.text), source.name)
        text = source.text
        try:
            return _from_serializable(json.loads(text, object_pairs_hook=_without_repeats))
        except json.JSONDecodeError as error:
            raise Line(source, error.lineno, "").error(f"{error.msg}.", _REWRITE) from None
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise source.error(f"Cannot read the JSON: {error}.", _REWRITE) from None


def _depth(text: str) -> int:
    codes = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), dtype=np.uint8)
    deepest = depth = 0
    for start in range(0, len(codes), _CHUNK):
        chunk = codes[start : start + _CHUNK] | 0x20  # square brackets become curly ones
        levels = depth + np.cumsum((chunk == ord("{")).astype(np.int8) - (chunk == ord("}")))
        deepest, depth = max(deepest, int(levels.max())), int(levels[-1])
    return deepest


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in items:
        if key in found:
            raise InputError(f"The key {key!r} appears twice.", _REWRITE)
        found[key] = value
    return found


def _from_serializable(document: Any) -> Problem:
    if not isinstance(document, dict) or document.get("type") != "BinaryQuadraticModel":
        raise InputError("Its 'type' is not BinaryQuadraticModel.", _REWRITE)
    version = document.get("version")
    schema = version.get("bqm_schema") if isinstance(version, dict) else None
    if str(schema).partition(".")[0] not in ("2", "3"):
        raise InputError(f"Its 'bqm_schema' is {schema!r}, not 2 or 3.", _REWRITE)
    if document.get("use_bytes"):
        raise InputError("It was written with use_bytes=True.", _REWRITE)
    vartype = document.get("variable_type")
    if str(vartype).lower() not in _VARTYPES:
        raise InputError(f"Its 'variable_type' is {vartype!r}, not BINARY or SPIN.", _REWRITE)
    names, linear = _lists(document, "num_variables", "variable_labels", "linear_biases")
    check_variables(len(names), "It")
    labels = list(map(_label, names))
    terms: list[Term] = [
        ((label,), coefficient(bias, "'linear_biases'"))
        for label, bias in zip(labels, linear, strict=True)
    ]
    quadratic = ("quadratic_head", "quadratic_tail", "quadratic_biases")
    for *ends, bias in zip(*_lists(document, "num_interactions", *quadratic), strict=True):
        if ends[0] == ends[1] or any(type(e) is not int or not 0 <= e < len(labels) for e in ends):
            raise InputError(f"The interaction {ends} is not between two variables.", _REWRITE)
        terms.append((tuple(labels[end] for end in ends), coefficient(bias, "'quadratic_biases'")))
    offset = coefficient(document.get("offset"), "'offset'")
    return dimod_problem(labels, terms, offset, str(vartype).lower() == "spin")


def _lists(document: dict[str, Any], count: str, *keys: str) -> list[list[Any]]:
    """Parallel lists, whose length is that declared under `count`."""
    for key in keys:
        if not isinstance(document.get(key), list):
            raise InputError(f"It has no list '{key}'.", _REWRITE)
        expected = document.get(count, len(document[keys[0]]))
        if len(document[key]) != expected:
            raise InputError(f"'{key}' has {len(document[key])} items, not {expected!r}.", _REWRITE)
    return [document[key] for key in keys]


def _label(value: Any) -> Any:
    if isinstance(value, dict):
        raise InputError("A variable's label is a JSON object.", _REWRITE)
    return tuple(map(_label, value)) if isinstance(value, list) else value
