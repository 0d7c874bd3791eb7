"""The ``opb`` format: pseudo-Boolean models, whose variables are all binary.

A statement is the objective, ``min: +2 x1 -3 x2 ~x3 ;``, or a constraint, ``+1 x1 +1 x2 >= 1 ;``.
Variables that stand side by side are multiplied, and ``~x`` is 1 - x. Beyond the competitions'
grammar, this takes ``max:``, ``<=``, ``!=``, decimals, any names and coefficients that are left
out. SCIP keeps the objective's sense, scale and constant in comments, which are read too.
"""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from qaa_builtin.formats.common.directives import lines_starting_with
from qaa_builtin.formats.common.entries import check_count, variable_count
from qaa_builtin.formats.common.literals import expanded_size, product_terms
from qaa_builtin.formats.common.terms import Term, check_terms
from qaa_builtin.formats.programs.program import (
    LARGEST_EXACT_INTEGER,
    ProgramConstraint,
    ProgramVariable,
    program_problem,
)
from qaa_builtin.formats.programs.scip_comments import Scaling
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source, check_variables

_HEADER = r"\*[ \t]*#variable[ \t]*="
_COMMENT = re.compile(r"^[ \t]*\*.*", re.MULTILINE)
_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]{1,3}+)?+(?![0-9.])"
_NAME = r"[^\W\d][\w\[\].,#]*+"
_LITERAL = re.compile(rf"(~?)\s*+({_NAME})")
_TERM = re.compile(
    rf"\s*+(?P<sign>[+-]?)\s*+(?P<number>{_NUMBER})?(?P<literals>(?:\s*+\*?\s*+~?\s*+{_NAME})*+)",
    re.IGNORECASE,
)
_SENSE = re.compile(r"\s*+(min|max)(?:imi[sz]e)?\s*+:", re.IGNORECASE)
_RIGHT_SIDE = re.compile(rf"\s*+([<>!]?)=\s*+([+-]?)\s*+({_NUMBER})", re.IGNORECASE)
_SEMICOLON = re.compile(r"\s*+;")
_NOT_BLANK = re.compile(r"\S.{0,20}")
_NUMBERED_NAME = re.compile(r"x([1-9][0-9]{0,17})", re.IGNORECASE)
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="})


class Opb(Format):
    extensions = (".opb",)

    def recognises(self, source: Source) -> bool:
        return any(lines_starting_with(source, _HEADER))

    def read(self, source: Source) -> Problem:
        parser = _OpbParser(source)
        sense = parser.take(_SENSE)
        objective = parser.objective() if sense else []
        constraints = list(parser.constraints())
        names = _ordered_names(source, list(parser.names), len(constraints))
        if not names:
            raise source.error("It has no variables.", "Give a file that holds a problem.")
        none = "" if sense else "there is none, so every feasible string is optimal; "
        reading = f"{none}every variable is binary, and ~x is 1 - x"
        maximise = sense is not None and sense[1].lower() == "max"
        scaling = Scaling.of(source)
        warnings = []
        if not 0 < abs(scaling.scale) <= 1:
            # Early versions wrote the factor by which they had multiplied, and lost the sense.
            warnings.append(
                f"{scaling}, which are not applied, since its versions disagree on such a scale. "
                "Costs are those of the objective as written."
            )
        elif scaling != (1, 0):
            objective = scaling.applied_to(objective)
            maximise ^= scaling.scale < 0
            reading += f"; {scaling}, so the cost is scale * (objective + offset)"
        return program_problem(
            [ProgramVariable(name, "integer", 0, 1) for name in names],
            objective,
            constraints,
            maximise=maximise,
            reading=reading,
            warnings=warnings,
        )


class _OpbParser:
    """Steps through the statements, and collects the variables' names in order of appearance."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._text = _COMMENT.sub("", source.text).translate(_SPELLINGS)
        self._position = 0
        self._expanded = 0
        self.names: dict[str, None] = {}

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self._text, self._position)
        self._position = match.end() if match else self._position
        return match

    def objective(self) -> list[Term]:
        terms = self._sum()
        self._expect(_SEMICOLON, "a term, or ';' to end the objective")
        return terms

    def constraints(self) -> Iterator[ProgramConstraint]:
        while _NOT_BLANK.search(self._text, self._position):
            terms = self._sum()
            comparison, sign, number = self._expect(
                _RIGHT_SIDE, "a term, or >=, <=, = or != and a number"
            ).groups()
            value = self._number(sign, number)
            self._expect(_SEMICOLON, "';' to end the constraint")
            if comparison == "!":
                yield self._not_equal(terms, value)
            else:
                yield ProgramConstraint("", terms).bounded(comparison or "=", value)

    def _not_equal(self, terms: list[Term], value: float) -> ProgramConstraint:
        """In whole numbers, a sum differs from a value if their difference squared is at least 1.

        Where the sum cannot fall on one side of the value, the difference itself is bounded.
        """
        exact: dict[frozenset[str], Fraction] = defaultdict(Fraction)
        for key, each in [*terms, ((), -value)]:
            exact[frozenset(key)] += Fraction(repr(each))
        scale = math.lcm(*(each.denominator for each in exact.values()))
        whole = {key: int(each * scale) for key, each in exact.items()}
        constant = whole[frozenset()]
        if constant + sum(min(each, 0) for key, each in whole.items() if key) >= 0:
            positive = whole
        elif constant + sum(max(each, 0) for key, each in whole.items() if key) <= 0:
            positive = {key: -each for key, each in whole.items()}
        else:
            self._expanded += len(whole) ** 2
            check_terms(self._expanded, self._source.name)
            positive = defaultdict(int)
            for (one, first), (other, second) in itertools.product(whole.items(), repeat=2):
                positive[one | other] += first * second
        if max(map(abs, positive.values())) > LARGEST_EXACT_INTEGER:
            raise self._source.error(
                "A constraint with != has so many digits that it would be rounded.",
                "Divide it by a common factor, or give its numbers fewer digits.",
            )
        kept = [(tuple(sorted(key)), float(each)) for key, each in positive.items()]
        return ProgramConstraint("", kept, lower=1)

    def _sum(self) -> list[Term]:
        terms: list[Term] = []
        follows_constant = False
        while (term := _TERM.match(self._text, self._position)) and (
            term["number"] or term["literals"]
        ):
            if follows_constant and not term["sign"]:  # as in 1 000 x1
                break
            value = self._number(term["sign"], term["number"] or "1")
            self._position, follows_constant = term.end(), not term["literals"]
            terms += [(key, value * sign) for key, sign in self._product(term["literals"])]
        return terms

    def _product(self, literals: str) -> Iterator[Term]:
        plain: set[str] = set()
        negated: set[str] = set()
        for tilde, written in _LITERAL.findall(literals):
            name = written.lower() if _NUMBERED_NAME.fullmatch(written) else written
            (negated if tilde else plain).add(name)
            self.names[name] = None
        check_variables(len(self.names), self._source.name)
        self._expanded += expanded_size(len(negated))
        check_terms(self._expanded, self._source.name)
        return product_terms(plain, negated)

    def _number(self, sign: str, digits: str) -> float:
        if Decimal(digits) > LARGEST_EXACT_INTEGER:
            raise self._error(
                f"The number {digits} is above 2^53, so it would be rounded.",
                "Divide the statement by a common factor.",
            )
        return float(sign + digits)

    def _expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if match := self.take(pattern):
            return match
        if found := _NOT_BLANK.search(self._text, self._position):
            raise self._error(f"Not valid OPB: expected {what}, but found {found[0]!r}.")
        raise self._error(f"Not valid OPB: expected {what}.", "The file may be cut short.")

    def _error(self, cause: str, remedy: str = "Correct it.") -> InputError:
        found = _NOT_BLANK.search(self._text, self._position)
        number = self._text.count("\n", 0, found.start() if found else self._position) + 1
        return Line(self._source, number, found[0] if found else "").error(cause, remedy)


def _ordered_names(source: Source, used: list[str], constraints: int) -> list[str]:
    """The variables in the order of their bits, after checking the header's counts if it has any.

    Names such as x1 and x2 ascend, and include those that the header counts but no statement uses.
    """
    numbers = [int(match[1]) for name in used if (match := _NUMBERED_NAME.fullmatch(name))]
    is_numbered = len(numbers) == len(used)
    if found := next(lines_starting_with(source, _HEADER), None):
        header, counts = found
        size = variable_count(header, (counts.split() or [""])[0])
        if declared := re.search(r"#constraint\s*=\s*(\d+)", counts, re.IGNORECASE):
            check_count(header, header.natural(declared[1]), constraints, "constraints")
        if len(used) > size:
            raise header.error(f"It declares {size} variables, but uses more.", "Correct it.")
        if max(numbers, default=0) <= size:
            numbers = list(range(1, size + 1))
    return [f"x{number}" for number in sorted(numbers)] if is_numbered else used
