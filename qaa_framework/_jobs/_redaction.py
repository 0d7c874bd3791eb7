"""Detects credentials and removes them from messages and run records."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

from qaa_framework._support import QaaError

# Names of options and environment variables that hold a credential.
_SECRET_NAME = re.compile(
    r"(^|[_.-])(token|secret|password|passwd|credentials?|(api|access)?key)($|[_.-])", re.I
)
# A credential inside text: after a word such as "Bearer", or before the "@" of a URL.
_SECRET_FORMS = re.compile(
    r"(?:(?<=bearer )|(?<=apikey )|(?<=apikey=)|(?<=token=)|(?<=signature=)|(?<=credential=))"
    r"[^\s&'\",]{12,}|(?<=://)[^\s/@]+(?=@)",
    re.I,
)
# A judgement: replacing shorter values, such as "1" or "true", would garble ordinary text.
_MIN_SECRET_LENGTH = 8
_given_secrets: set[str] = set()


def is_secret(name: str, value: Any) -> bool:
    """Whether a setting is, or holds, a credential."""
    if isinstance(value, Mapping):
        return any(is_secret(f"{name}.{key}", item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return any(is_secret(name, item) for item in value)
    return isinstance(value, str) and bool(_SECRET_NAME.search(name) or redact(value) != value)


def remember_secrets(options: Mapping[str, Any]) -> None:
    """Make `redact` remove the credentials in these options from now on."""
    _given_secrets.update(_secrets_in(options))


def _secrets_in(settings: Mapping[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        if (
            isinstance(value, str)
            and len(value) >= _MIN_SECRET_LENGTH
            and _SECRET_NAME.search(name)
        ):
            yield value


def redact(text: str) -> str:
    """Replace credentials with "***": those in the environment or options, and lookalikes."""
    for secret in sorted({*_given_secrets, *_secrets_in(os.environ)}, key=len, reverse=True):
        text = text.replace(secret, "***")
    return _SECRET_FORMS.sub("***", text)


def describe_error(error: BaseException) -> str:
    """Word an error as a sentence that is safe to show and to record."""
    text = str(error) if isinstance(error, QaaError) else f"{type(error).__name__}: {error}"
    text = redact(text).rstrip(": ")
    return text if text.endswith((".", "?")) else f"{text}."
