"""Splits an LP file into tokens, and parses its linear and quadratic expressions."""

import math
import re
from typing import NamedTuple

from qaa_builtin.formats.common.terms import Term
from qaa_builtin.formats.programs.program import UNSUPPORTED_REMEDY, ProgramVariable
from qaa_framework import InputError
from qaa_framework.formats import Line, Source, check_variables

_HEADINGS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "constraints": r"subject\s+to|such\s+that|s\.?t\.?|lazy[ \t]+constraints",
    "bounds": r"bounds?",
    "binary": r"bin(?:ary|aries)?",
    "unsupported": r"semi(?:s|-continuous)?|sos|pwlobj|user[ \t]+cuts|general[ \t]+constraints",
    "integer": r"gen(?:erals?)?|integers?",
    "end": r"end",
}
_LETTER = r"[^\s+\-*^<>=:\[\]]"
_TOKEN = re.compile(
    rf"""(?P<label>(?<!\S)(?:[^\s:+\-\[][^\s:]*+)\s*+:(?!:))
    |(?:{"|".join(f"(?P<{kind}>{words})" for kind, words in _HEADINGS.items())})(?!{_LETTER}|\[\w)
    |(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?)
    |(?P<implication><?->)
    |(?P<comparison>=?[<>]=?|==?)
    |(?P<sign>[+-])
    |(?P<name>(?![.,/]){_LETTER}++(?:\[[^\s\[\]*^]++\]{_LETTER}*+)*+)
    |(?P<mark>\S)""",
    re.IGNORECASE | re.VERBOSE,
)
_FAST_NAME = r"[^\W\d]\w*+(?=[\s*^+\-\]])"
_FAST_TERM = re.compile(
    rf"""\s*+([+-])\s*+(?:([0-9]{{1,99}}+(?:\.[0-9]++)?)\s++)?({_FAST_NAME})
    (?:\s*+\*\s*+({_FAST_NAME}))?(?=\s*+[+-])""",
    re.VERBOSE,
)
_COMMENT = re.compile(r"\\.*")
# The optional first section, whose one entry is the model's name, on the same line or the next.
_PROBLEM_SECTION = re.compile(
    rf"\A\s*+prob(?:lem)?\b[ \t:]*+(?:\S.*|\s*+(?!(?:{_HEADINGS['min']}|{_HEADINGS['max']})"
    r"[ \t]*(?:$|\S+:)).*)?",
    re.IGNORECASE | re.MULTILINE,
)
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2264": "<", "\u2265": ">"})


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    starts_line: bool


class TokenCursor:
    """Steps through the tokens with one of lookahead, `next`, and declares each new variable."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._text = "\n" + _COMMENT.sub("", source.text).translate(_SPELLINGS)
        named = _PROBLEM_SECTION.match(self._text)
        self.next = self._token_from(named.end() if named else 0)
        self.variables: dict[str, ProgramVariable] = {}
        self.binaries: list[str] = []
        self.integers: list[str] = []  # those under Integers, which is not quite General
        self.given_upper_bound: set[object] = set()
        self._ordinary_names: set[str] = set()  # variables whose names are not headings

    def _token_from(self, position: int) -> Token:
        if not (match := _TOKEN.search(self._text, position)):
            return Token("nothing", "", len(self._text.rstrip()), True)
        starts_line = "\n" in self._text[position : match.start()]
        return Token(match.lastgroup or "", match[0], match.start(), starts_line)

    def take(self) -> Token:
        taken, self.next = self.next, self._token_from(self.next.start + len(self.next.text))
        return taken

    def skip(self, mark: str) -> bool:
        """Take the next token if it is `mark`, and say whether it was."""
        return self.next.text == mark and bool(self.take())

    def error(self, cause: str, remedy: str = "Correct it.") -> InputError:
        number = max(self._text.count("\n", 0, self.next.start), 1)
        line = Line(self._source, number, self._source.text.split("\n", number)[number - 1])
        return line.error(cause, remedy)

    def expected(self, what: str) -> InputError:
        """The error to raise when the next token is not `what`."""
        if self.next.kind == "implication":
            return self.error("Indicator constraints are not supported.", UNSUPPORTED_REMEDY)
        if self.next.kind == "nothing":
            return self.error(f"Not valid LP: expected {what}.", "The file may be cut short.")
        return self.error(f"Not valid LP: expected {what}, but found {self.next.text!r}.")

    @property
    def at_heading(self) -> bool:
        """Whether the next token starts a section, or the file has ended.

        A word such as bin or end is a variable if it is already declared and does not start a line.
        """
        is_variable = self._text[self.next.start - 1] != "\n" and self.next.text in self.variables
        return self.next.kind == "nothing" or (self.next.kind in _HEADINGS and not is_variable)

    @property
    def at_section(self) -> bool:
        """Whether a section starts here, where one entry has ended and another could begin.

        Only here is ``int`` a heading, and only if the file has no variable of that name.
        """
        token = self.next
        if token.text.lower() in ("int", "ints") and token.text not in self.variables:
            after = self._token_from(token.start + len(token.text))
            return token.starts_line and after.kind not in ("sign", "comparison")
        return self.at_heading

    @property
    def at_variable(self) -> bool:
        if self.next.kind in _HEADINGS:
            return not (self.at_heading and self.next.starts_line)
        return self.next.kind == "name" and not self._at_infinity

    @property
    def _at_infinity(self) -> bool:
        return self.next.text.lower() in ("inf", "infinity")

    def label(self) -> str:
        """Take the name of a constraint or the objective, or return "" if it has none."""
        return self.take().text[:-1].rstrip() if self.next.kind == "label" else ""

    def variable(self, *, is_binary: bool = False) -> ProgramVariable:
        if not self.at_variable:
            raise self.expected("a variable")
        if self.next.kind == "name":
            self._ordinary_names.add(self.next.text)
        name = self.take().text
        if name not in self.variables:
            self.variables[name] = ProgramVariable(name)
            check_variables(len(self.variables), self._source.name)
        if is_binary:
            self.binaries.append(name)
        return self.variables[name]

    def comparison(self) -> str:
        """Take a comparison in any spelling, and return "<", ">" or "="."""
        if self.next.kind != "comparison":
            raise self.expected("<=, >= or =")
        return self.take().text.strip("=") or "="

    def bound(self) -> float:
        """Take a signed number, which may be infinite."""
        sign = self._sign()
        if self._at_infinity:
            self.take()
            return sign * math.inf
        return sign * self._number()

    def sum(self, *, is_objective: bool = False) -> list[Term]:
        """Take the terms of an expression, up to the first token that cannot continue it."""
        terms: list[Term] = []
        is_first = self.at_variable or self.next.kind == "number" or self.next.text == "["
        while is_first or self.next.kind == "sign":
            terms += self._fast_terms(degree=1)
            sign, is_first = self._sign(), False
            if self.skip("["):
                terms += [(key, sign * value) for key, value in self._bracket(is_objective)]
            elif self._at_infinity:
                terms.append(((), sign * self.bound()))
            else:
                terms.append(self._term(sign))
        return terms

    def _bracket(self, is_objective: bool) -> list[Term]:
        """Take the quadratic terms inside ``[ ... ]``, and halve them if ``/ 2`` follows."""
        terms: list[Term] = []
        while self.next.text != "]":
            if terms and self.next.kind != "sign":
                raise self.expected("+, - or ]")
            terms += self._fast_terms(degree=2)
            key, value = self._term(self._sign())
            if len(key) == 1 and self.skip("*"):
                key += (self.variable().name,)
            elif len(key) == 1 and self.skip("^") and self._number() == 2:
                key *= 2
            else:
                raise self.expected("x * y or x ^ 2 inside [ ]")
            terms.append((key, value))
        closing = self.take()
        divisor = self._number() if self.skip("/") else 1
        if is_objective and terms and divisor == 1:
            self.next = closing  # so that the error names the bracket's line
            raise self.error(
                "The objective's [ ... ] is ambiguous without '/ 2': CPLEX halves it all the "
                "same, and other solvers do not or refuse it.",
                "Write [ ... ] / 2. To keep the terms whole, double the numbers inside as well.",
            )
        if divisor not in (1, 2):
            raise self.error("Not valid LP: [ ... ] can be divided only by 2.")
        return [(key, value / divisor) for key, value in terms]

    def _fast_terms(self, degree: int) -> list[Term]:
        """Take a run of simple terms, such as ``+ 3 x * y``, with one match for each.

        Such terms are the bulk of a large file. The run always stops before a sign.
        """
        terms: list[Term] = []
        position = self.next.start
        while match := _FAST_TERM.match(self._text, position):
            sign, number, one, other = match.groups()
            key = (one, other) if other else (one,)
            if len(key) != degree or not self._ordinary_names.issuperset(key):
                break
            terms.append((key, float(sign + (number or "1"))))
            position = match.end()
        if terms:
            self.next = self._token_from(position)
        return terms

    def _term(self, sign: int) -> Term:
        if self.next.kind != "number":
            return (self.variable().name,), sign
        value = sign * self._number()
        return ((self.variable().name,) if self.skip("*") or self.at_variable else ()), value

    def _sign(self) -> int:
        sign = 1
        while self.next.kind == "sign":
            sign *= -1 if self.take().text == "-" else 1
        return sign

    def _number(self) -> float:
        if self.next.kind != "number":
            raise self.expected("a number")
        if math.isinf(float(self.next.text)):
            raise self.error(f"{self.next.text!r} is not a finite number.")
        return float(self.take().text)
