"""Words for the user, with credentials kept out of them."""

import os
import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qaa_framework._support import QaaError
from qaa_framework.output import plain

_SECRET_NAME = re.compile(
    r"(^|[_.-])(token|secret|password|passwd|credentials?|(api|access)?key)($|[_.-])", re.I
)
_SECRET_FORMS = re.compile(
    r"(?:(?<=bearer )|(?<=apikey )|(?<=apikey=)|(?<=token=)|(?<=signature=)|(?<=credential=))"
    r"[^\s&'\",]{12,}|(?<=://)[^\s/@]+(?=@)",
    re.I,
)
_SHORTEST_SECRET = 8
_given_secrets: set[str] = set()


def notice(text: str) -> None:
    """Say something that must be seen at once, from Python too. A closed stream stops no run."""
    with suppress(OSError, ValueError):
        print(plain(text), file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def resume_line(folder: Path) -> str:
    return f"qaa resume {shlex.quote(str(folder))}"


def is_secret(name: str, value: Any) -> bool:
    """Whether a setting is, or holds, a credential."""
    if isinstance(value, Mapping):
        return any(is_secret(f"{name}.{key}", item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return any(is_secret(name, item) for item in value)
    return isinstance(value, str) and bool(_SECRET_NAME.search(name) or scrub(value) != value)


def remember_secrets(options: Mapping[str, Any]) -> None:
    _given_secrets.update(_secrets_in(options))


def _secrets_in(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        if isinstance(value, str) and len(value) >= _SHORTEST_SECRET and _SECRET_NAME.search(name):
            yield value


def scrub(text: str) -> str:
    """Remove what looks like a credential, and every one in the environment or the options."""
    for secret in sorted({*_given_secrets, *_secrets_in(os.environ)}, key=len, reverse=True):
        text = text.replace(secret, "***")
    return _SECRET_FORMS.sub("***", text)


def describe(error: BaseException) -> str:
    """An error from a backend as a sentence that is safe to show and to keep."""
    text = str(error) if isinstance(error, QaaError) else f"{type(error).__name__}: {error}"
    text = scrub(text).rstrip(": ")
    return text if text.endswith((".", "?")) else f"{text}."
