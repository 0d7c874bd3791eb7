"""Classifies a table's headings and cells, using lists of common words in several languages."""

import re
from collections.abc import Sequence
from typing import Literal

from qaa_builtin.formats.common.labels import is_numbering
from qaa_builtin.formats.common.titles import starts_with_word
from qaa_framework.formats import is_number

Role = Literal["label", "value", "remark"]

_VOCABULARY: dict[Role, str] = {
    "label": "# artikel asset bit city code company country i id idx index item key label level "
    "name no node nom nombre nr nummer number object option product produkt project qubit sku spin "
    "stock symbol task ticker unnamed var variable vertex",
    "value": "amount benefit bias coef coeff coefficient cost costo coupling coût energy gain "
    "gewicht kosten payoff penalty peso poids precio preis price prix profit qty quantity return "
    "revenue score strength utility val valeur valor value volume w weight wert",
    "remark": "bemerkung category class comment date department desc description group info "
    "kategorie kind kommentar note owner region remark sector status tag type unit",
}
_ROLES = {word: role for role, words in _VOCABULARY.items() for word in words.split()}
_SUMS = (
    "all celkem insgesamt overall razem soma somma somme subtotal sum suma summa summe "
    "toplam totaal total totale totalt yhteensä zwischensumme итого сумма "
    "\u03c3 合計 合计 总计 합계"
)
_MEANS = "average avg durchschnitt mean mittelwert moyenne promedio"
_AGGREGATES = dict.fromkeys(_SUMS.split(), "sum") | dict.fromkeys(_MEANS.split(), "mean")
_WORD = re.compile(r"[^\W\d_]+|#")
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")
_QUALIFIER = re.compile(r"[(\[]|[\s_](?:per|of|in|for)[\s_]", re.IGNORECASE)

GRAPH_COLUMNS = (("source", "target"), ("from", "to"), ("node1", "node2"))
_PAIR_COLUMNS = (
    *GRAPH_COLUMNS,
    *(("i", "j"), ("u", "v"), ("row", "col"), ("row", "column"), ("first", "second")),
    *(("head", "tail"), ("src", "dst"), ("node", "neighbor"), ("node", "neighbour")),
)
# In a header of more single letters than this, i, j and w are taken for the names of variables. It
# is a judgement that leaves room for i, j, a value and one more column.
_MAX_LETTER_HEADINGS = 4
# These often name a pair, but just as often name variables, so they never decide the layout.
_LETTER_PAIRS = ("xy", "ab", "st", "pq", "mn", "kl", "jk", "rc")
_PAIR_SUFFIXES = (("0", "1"), ("1", "2"), ("a", "b"), ("i", "j"))

GROUPED_NUMBER = r"[^\w\s]?[1-9]\d{0,2}(?:[ \xa0\u2009\u202f'\u2019]\d{3})++(?:[.,]\d+)?"
_WITH_UNIT = re.compile(r"[^\w\s#]{0,2}\s?\d[\d.,\s'\u2019]*+(?:[^\w\s]|(?<=\s)[^\W\d]{1,4})?")
_MISSING = re.compile(r"#?n/?a|null|none|#[a-z/0]+[!?]|=[a-z]*[\d(].*", re.IGNORECASE)


def looks_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number, if only as ``$5``, ``12 kg`` or ``#N/A``."""
    return is_number(cell) or bool(_WITH_UNIT.fullmatch(cell) or _MISSING.fullmatch(cell))


def is_text(cell: str) -> bool:
    """Whether a cell starts with a word, and is not a number with a unit or a missing value."""
    return starts_with_word(cell) and not looks_numeric(cell)


def is_name(cell: str) -> bool:
    """Whether a cell could be a variable's name: it is filled, and is not a plain number."""
    return bool(cell) and not is_number(cell)


def split_words(cell: str) -> list[str]:
    """A heading's words in lower case, up to any qualifier such as "(EUR)" or "per unit"."""
    return _WORD.findall(_CAMEL_CASE_BREAK.sub(" ", _QUALIFIER.split(cell, 1)[0]).casefold())


def role(heading: str) -> Role | None:
    """Whether a heading announces labels, values or remarks; None if none of its words is known.

    The last known word decides, so "item cost" is a value and "cost type" is a remark.
    """
    found = (
        _ROLES.get(word) or _ROLES.get(word.removesuffix("s")) for word in split_words(heading)
    )
    return next(filter(None, reversed(list(found))), None)


def aggregate_kind(label: str) -> str | None:
    """``sum`` or ``mean``, if the label could be that of a row which sums up the others."""
    parts = split_words(label) or [""]
    if parts[0].startswith("gesamt"):  # German joins its words
        return "sum"
    return _AGGREGATES.get(parts[0].removesuffix("s")) or _AGGREGATES.get(parts[-1])


def share_name_pattern(names: Sequence[str]) -> bool:
    """Whether the names follow one pattern, as variables do: all single letters, or x1, x2, x7."""
    shapes = {"" if len(name) == 1 else re.sub(r"\d+", "0", name) for name in names}
    return len(shapes) == 1 and all(map(is_text, names))


def are_variable_names(headings: Sequence[str]) -> bool:
    """Whether headings name variables, and not what the columns hold."""
    are_roles = len(headings) <= _MAX_LETTER_HEADINGS and {"label", "value"} <= set(
        map(role, headings)
    )
    return len(headings) > 1 and (
        is_numbering(headings) or (share_name_pattern(headings) and not are_roles)
    )


def known_pair_columns(
    header: Sequence[str], known: Sequence[tuple[str, str]] = _PAIR_COLUMNS
) -> list[int]:
    """The positions of a well-known pair of headings, such as source and target, if any."""
    names = [name.lower() for name in header]
    if len(names) > _MAX_LETTER_HEADINGS and share_name_pattern(names):
        return []
    return next(([*map(names.index, pair)] for pair in known if set(pair) <= set(names)), [])


def likely_pair_columns(header: Sequence[str]) -> list[int]:
    """Which two of three headings go together, as x and y do in ``q,x,y``; none if none do."""
    names = [name.lower() for name in header]
    if len(names) != 3:
        return []
    for one, other in ((0, 1), (1, 2), (0, 2)):
        first, second = names[one], names[other]
        if len(first) == len(second) == 1:
            is_run = other == 1 and ord(second) - ord(first) == 1  # as in r,s,t
            if is_run or first + second in _LETTER_PAIRS:
                return [one, other]
        elif first[:-1] == second[:-1] != "" or share_name_pattern([first, second]):
            return [one, other]
    return []


def pair_columns(header: Sequence[str]) -> list[int]:
    """Where the two ends of a pair stand, if the header names them, as i and j or var1 and var2."""
    if found := known_pair_columns(header):
        return found
    stems: dict[str, list[int]] = {}
    for position, name in enumerate(header):
        stems.setdefault(name[:-1].lower(), []).append(position)
    has_value = "value" in map(role, header)
    for stem, positions in stems.items():
        is_pair = tuple(header[position][-1:].lower() for position in positions) in _PAIR_SUFFIXES
        if is_pair and len(header) > 2 and (role(stem) or has_value) in ("label", True) and stem:
            return positions
    return []
