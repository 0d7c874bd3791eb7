"""Fits a remedy to the command that shows it, since one refusal can arise under many commands."""

import re
from collections.abc import Collection

ANY_SIZE_REMEDY = "To find a good string at any size, use 'qaa solve --method neighbourhoods'."

_SENTENCE_END = re.compile(r"(?<=\.) ")
_QUOTED_COMMAND = re.compile(r"'qaa [^']*'")
_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
_OR = ", or "


def remedy_with_flags(remedy: str, flags: Collection[str]) -> str:
    """The remedy without its advice to pass any flag but these.

    A whole sentence is left out, or just an alternative that follows ", or". A quoted command
    line, such as 'qaa run --target 3', may have flags of its own.
    """

    def can_be_followed(advice: str) -> bool:
        return all(flag in flags for flag in _FLAG.findall(_QUOTED_COMMAND.sub("", advice)))

    kept = []
    for sentence in _SENTENCE_END.split(remedy):
        alternatives = sentence.removesuffix(".").split(_OR)
        if can_be_followed(alternatives[0]):
            ending = "." if sentence.endswith(".") else ""
            kept.append(_OR.join(filter(can_be_followed, alternatives)) + ending)
    return " ".join(kept)
