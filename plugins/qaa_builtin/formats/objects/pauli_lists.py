"""The ``pauli-list`` format: Pauli strings with their coefficients, as Qiskit's users save them.

It is text with one term to a line, such as ``IZZ, 1.5`` or ``+ 1.5 * IZZ``; or it is JSON or
printed Python, with pairs, records, a dictionary, or a list of strings and one of coefficients.
"""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from qaa_builtin.formats.common.labels import are_pauli_strings
from qaa_builtin.formats.common.nested_values import parse_nested_value, read_json
from qaa_builtin.formats.common.terms import coefficient, pauli_problem, with_offset
from qaa_builtin.formats.tables.rows import lines_remark
from qaa_framework import InputError, LimitError, Problem
from qaa_framework.formats import Format, Line, Source

PauliTerm = tuple[str, float]

_STRING = re.compile(r"(?<![\w.])[IXYZ]++(?![\w.])")
_QUOTED_STRING = re.compile(r"""["']([IXYZ]++)["']""")
_SEPARATORS = " \t\xa0,;:*|\"'"
_NUMBER = r"(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
# Qiskit's coefficients are complex. This matches one whose imaginary part is 0, as in (2+0j).
_REAL_COMPLEX = re.compile(
    rf"((?:np\.complex128)?\()?(?<![\d.])([-+]?{_NUMBER}) *+[-+] *+0\.?+0*+(?:e\+00)?+j(?(1)\))"
)
_ENDS_IN_A_NUMBER = re.compile(rf"[\s,;\"][-+(]?{_NUMBER}\W*+$|\dj")
_BRACKETED_START = re.compile(r"(?:\s++|#.*+)*+(?:\w++\s*+=\s*+)?(?:SparsePauliOp\(|[\[{])")
_PRINTED_OPERATOR = re.compile(r"SparsePauliOp(?:\.from_list)?(?=\()|\bcoeffs=")
# Words of a heading or a comment that speak of something which the terms alone do not hold.
_CHANGES_THE_COST = re.compile(r"(?:offset|constant|shift)\W*+\d|maximi[sz]|sense\W*+max", re.I)
_STRINGS_KEYS = ("paulis", "pauli", "labels", "label", "terms", "hamiltonian", "operator")
_VALUE_KEYS = ("coeffs", "coeff", "coefficients", "coefficient", "weights", "weight")
_SHAPE_REMEDY = 'Give pairs such as [["IZZ", 1.5], ["ZZI", -2]], or lines such as IZZ, 1.5.'
# Detection looks at so many lines, or characters of JSON. More would cost time on every file.
_LINES_SAMPLED = 20
_CHARACTERS_SAMPLED = 100_000


class PauliList(Format):
    def recognises(self, source: Source) -> bool:
        if _BRACKETED_START.match(source.text):
            strings = _QUOTED_STRING.findall(source.text[:_CHARACTERS_SAMPLED])
            if not are_pauli_strings(strings):
                return False
            terms, _ = _bracketed_terms(source)
        else:
            terms, _ = _line_terms(itertools.islice(source.lines(), _LINES_SAMPLED))
        return are_pauli_strings([string for string, _ in terms])

    def read(self, source: Source) -> Problem:
        offset = 0.0
        titles: list[Line] = []
        if _BRACKETED_START.match(source.text):
            terms, offset = _bracketed_terms(source)
        else:
            terms, titles = _line_terms(source.lines())
        if not terms:
            raise source.error("It holds no Pauli strings.", _SHAPE_REMEDY)
        try:
            problem = with_offset(pauli_problem(terms), offset)
        except InputError as error:
            if not isinstance(error, LimitError) and not _BRACKETED_START.match(source.text):
                remedy = f"{error.remedy} If these are names of variables, pass --format csv."
                raise InputError(error.cause, remedy) from None
            raise
        remarks = lines_remark(titles, "a heading", "headings")
        description = " ".join([problem.description, *remarks])
        return replace(problem, description=description, warnings=_skipped_warnings(source))


def _skipped_warnings(source: Source) -> list[str]:
    """A warning for each heading or comment that gives an offset or asks for a maximum."""
    is_bracketed = _BRACKETED_START.match(source.text)
    return [
        f"Line {line.number}, {line.text.strip()[:40]!r}, is not applied. The terms are minimised "
        "unless you pass --maximize, and a constant counts only as a term of I alone."
        for line in source.lines(comment=None)
        if _CHANGES_THE_COST.search(line.text.partition("#")[2] if is_bracketed else line.text)
    ]


def _as_real(text: str) -> str:
    return _REAL_COMPLEX.sub(r"\2", text)


def _line_terms(lines: Iterable[Line]) -> tuple[list[PauliTerm], list[Line]]:
    """The term on each line, and the lines of words above the first."""
    terms: list[PauliTerm] = []
    titles: list[Line] = []
    for line in lines:
        sides = [side.strip(_SEPARATORS) for side in _STRING.split(line.text)]
        strings = _STRING.findall(line.text)
        if len(strings) == 1 and any(sides) and not all(sides):
            number = re.sub(r"^([-+]) +", r"\1", _as_real("".join(sides)))
            terms.append((strings[0], line.real(number)))
        elif not terms and not strings and _is_heading(line.text):
            titles.append(line)
        else:
            raise line.error("Expected one Pauli string and its coefficient.", _SHAPE_REMEDY)
    return terms, titles


def _is_heading(text: str) -> bool:
    """Whether a line is only words. One that ends in a number may be a term that was mistyped."""
    return text.strip(_SEPARATORS)[:1].isalpha() and not _ENDS_IN_A_NUMBER.search(text)


def _bracketed_terms(source: Source) -> tuple[list[PauliTerm], float]:
    """The terms in JSON or printed Python, and the offset beside them."""
    try:
        document = read_json(source, "")
    except LimitError:
        raise
    except InputError:
        document = parse_nested_value(_as_real(_PRINTED_OPERATOR.sub("", source.text)), source)
    offset = 0.0
    if isinstance(document, dict) and not all(map(_is_string, document)):
        parts = {str(key).lower(): value for key, value in document.items()}
        offset = coefficient(parts.pop("offset", 0), "the offset")
        document = _named_parts(parts)
    if isinstance(document, dict):
        document = list(document.items())
    if not isinstance(document, list | tuple):
        raise InputError("It holds no list of Pauli strings.", _SHAPE_REMEDY)
    if len(document) == 2 and _are_parallel(*document):
        document = list(zip(*document, strict=True))
    return list(map(_term, document)), offset


def _named_parts(parts: dict[str, Any]) -> Any:
    """What stands under a key such as "paulis", paired with what stands under one like "coeffs"."""
    strings = [value for key, value in parts.items() if key in _STRINGS_KEYS]
    values = [value for key, value in parts.items() if key in _VALUE_KEYS]
    if len(strings) != 1 or len(values) > 1 or len(parts) > 1 + len(values):
        raise InputError(f"Cannot tell the terms among the keys {list(parts)}.", _SHAPE_REMEDY)
    return (strings[0], values[0]) if values else strings[0]


def _is_string(value: Any) -> bool:
    return isinstance(value, str) and _STRING.fullmatch(value) is not None


def _are_parallel(strings: Any, values: Any) -> bool:
    are_lists = isinstance(strings, list) and isinstance(values, list)
    return are_lists and len(strings) == len(values) and all(map(_is_string, strings))


def _term(item: Any) -> PauliTerm:
    if isinstance(item, dict):
        item = _named_parts({str(key).lower(): value for key, value in item.items()})
    if not (isinstance(item, list | tuple) and len(item) == 2 and any(map(_is_string, item))):
        raise InputError(f"{item!r} is not a Pauli string and its coefficient.", _SHAPE_REMEDY)
    string, value = item if _is_string(item[0]) else reversed(item)
    if isinstance(value, dict) and "real" in value and set(value) <= {"real", "imag"}:
        value = complex(*(coefficient(value.get(key, 0), string) for key in ("real", "imag")))
    return string, coefficient(_as_real(value) if isinstance(value, str) else value, string)
