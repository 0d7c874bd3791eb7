"""Parses nested lists and dictionaries, in JSON or as Python, NumPy and MATLAB print them.

The text is never evaluated as code.
"""

import ast
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qaa_framework import InputError
from qaa_framework.formats import Line, Source, check_nesting

_COMMENTS = r"(?:\s++|#.*+)*+"
_NAME = r"(?:[A-Za-z_]\w*+\s*+=\s*+)"
_START = re.compile(
    rf"{_COMMENTS}(?:{_NAME}[\[({{]|{_NAME}?"
    r"(?:\{|(?:[\w.]*+\(\s*+)?[\[(]\s*+[\[({]|\w++\([<{]|\[[^;\]]*+;))"
)
_STRING = r'"(?:[^"\\\n]++|\\.)*+"' + r"|'(?:[^'\\\n]++|\\.)*+'"
_TOKEN = re.compile(
    r"(?P<blank>\s++|#.*|<class '[\w.]++'>,|dtype=\w++)"
    r"|(?P<number>[-+\u2212]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+(?![\w.+-]))"
    rf"|(?P<string>{_STRING})"
    r"|(?P<call>(?:np\.|numpy\.)?(?:u?int\d*+|float\d*+|str_|array|defaultdict|OrderedDict|Counter"
    r"|frozenset)\()"
    r"|(?P<open>[\[({])|(?P<close>[\])}])|(?P<mark>[,:;])|(?P<other>[\w.]{1,30}|.)"
)
_CLOSING = {"[": "]", "(": ")", "{": "}", "call": ")"}
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_CHUNK = 1 << 20


def is_nested_value(source: Source) -> bool:
    """Whether the text starts as a dictionary, a nested list or an assignment like ``Q = [``."""
    return _START.match(source.text) is not None


def starts_as_object(source: Source) -> bool:
    return re.match(r"\s*+\{", source.text) is not None


def read_json(source: Source, remedy: str) -> Any:
    """Parse strict JSON, refusing repeated keys and nesting past the limit."""
    check_nesting(_bracket_depth(source.text), source.name)
    try:
        return json.loads(source.text, object_pairs_hook=_dict_without_repeats)
    except json.JSONDecodeError as error:
        raise Line(source, error.lineno, "").error(f"{error.msg}.", remedy) from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise source.error(f"Cannot read the JSON: {error}.", remedy) from None


def _bracket_depth(text: str) -> int:
    """The deepest nesting of brackets outside strings, found without recursion.

    It is the peak of a running sum that adds 1 at each opening bracket and takes 1 at each closing
    one. For ``[{}, []]`` the sum at the brackets is 1, 2, 1, 2, 1, 0, so the depth is 2.
    """
    codes = np.frombuffer(_JSON_STRING.sub("", text).encode(errors="replace"), dtype=np.uint8)
    deepest = depth = 0
    for start in range(0, len(codes), _CHUNK):
        chunk = codes[start : start + _CHUNK] | 0x20  # square brackets become curly ones
        levels = depth + np.cumsum((chunk == ord("{")).astype(np.int8) - (chunk == ord("}")))
        deepest, depth = max(deepest, int(levels.max())), int(levels[-1])
    return deepest


def _dict_without_repeats(items: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for key, value in items:
        if key in found:
            raise InputError(f"The key {key!r} appears twice.", "Keep one of the two.")
        found[key] = value
    return found


@dataclass
class _Bracket:
    """An open bracket and its items so far.

    `separators` holds what followed each item: a comma, a colon, a semicolon or a blank.
    """

    kind: str
    items: list[Any] = field(default_factory=list)
    separators: list[str] = field(default_factory=list)

    def add(self, item: Any) -> None:
        self.items.append(item)
        self.separators.append(" ")

    def value(self) -> Any:
        """The list, tuple, set or dictionary that the bracket and its separators spell."""
        items, between = self.items, "".join(self.separators[:-1])
        if self.kind == "{" and len(items) % 2 == 0 and between == (":," * (len(items) // 2))[:-1]:
            return _dict_without_repeats(zip(items[::2], items[1::2], strict=True))
        if self.kind == "[" and ";" in between and ":" not in between:  # MATLAB's rows
            rows, rest = between.split(";"), iter(items)
            if all(len(set(row)) < 2 for row in rows):
                return [[next(rest) for _ in range(len(row) + 1)] for row in rows]
        if self.kind == "[" and set(between) in ({" "}, {","}, set()):
            return items
        if (
            self.kind in ("call", "", "(")
            and len(items) == 1
            and self.kind + self.separators[0] != "(,"
        ):
            return items[0]
        if self.kind in ("(", "{") and set(between) <= {","}:
            return tuple(items) if self.kind == "(" else frozenset(items)
        raise InputError("The commas and colons do not fit the brackets.", "Correct them.")


def parse_nested_value(text: str, source: Source) -> Any:
    """Parse printed numbers, strings, lists, tuples and dictionaries, without recursion."""
    stack, named = [_Bracket("")], re.match(_COMMENTS + _NAME, text)
    position = 0
    try:
        for token in _TOKEN.finditer(text, named.end() if named else 0):
            position = token.start()
            _push_token(stack, token.lastgroup, token[0], source.name)
        if len(stack) > 1:
            raise InputError("A bracket is not closed.", "The file may be cut short.")
        return stack[0].value()
    except (ValueError, TypeError, SyntaxError) as error:
        if isinstance(error, InputError) and source.name in error.cause:
            raise
        where = Line(source, text.count("\n", 0, position) + 1, "")
        cause = error.args if isinstance(error, InputError) else (f"Cannot read it: {error}.",)
        raise where.error(*cause) from None


def _push_token(stack: list[_Bracket], kind: str | None, token: str, name: str) -> None:
    """Apply one token to the stack of open brackets."""
    top = stack[-1]
    if kind == "number":
        token = token.replace("\u2212", "-")
        top.add(int(token) if token.lstrip("+-").isdecimal() else float(token))
    elif kind == "string":
        top.add(ast.literal_eval(token) if "\\" in token else token[1:-1])
    elif kind in ("open", "call"):
        stack.append(_Bracket(token if kind == "open" else "call"))
        check_nesting(len(stack) - 1, name)
    elif kind == "close" and _CLOSING.get(top.kind) == token:
        stack.pop()
        stack[-1].add(top.value())
    elif kind == "mark" and top.separators[-1:] == [" "]:
        top.separators[-1] = token
    elif kind != "blank":
        raise InputError(
            f"Unexpected {token!r}.", "Give only numbers, quoted names, brackets and commas."
        )
