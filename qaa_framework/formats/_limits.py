"""Limits on an input's bytes, variables and nesting, checked before the memory is taken."""

from qaa_framework._support import Limit, explains_wrong_types

FILE_BYTES = Limit("file_bytes", 64_000_000, "Bytes in a problem file, after decompression.")
_VARIABLES = Limit("file_variables", 100_000, "Variables of a problem file or Python model.")
_NESTING = Limit("file_nesting", 32, "Depth of brackets, or of compression, in a problem file.")


@explains_wrong_types
def check_bytes(count: int, name: str) -> None:
    """Refuse content that unpacks to too much. Call it as the content grows.

    Args:
        count: The bytes unpacked so far.
        name: What to call the input in the message.

    Raises:
        LimitError: If `count` is past the limit ``file_bytes``.

    Examples:
        >>> check_bytes(1000, "data.bin")
    """
    if count > FILE_BYTES.value:  # the rest is unread, so its size is a guess
        FILE_BYTES.check(4 * count, f"{name} holds over {count:,} bytes.")


@explains_wrong_types
def check_variables(count: int, name: str) -> None:
    """Refuse too many variables. Call it before allocating them.

    Args:
        count: How many the input has or declares.
        name: What to call the input in the message.

    Raises:
        LimitError: If `count` is past the limit ``file_variables``.

    Examples:
        >>> check_variables(50, "data.txt")
    """
    _VARIABLES.check(count, f"{name} has {count:,} variables.")


@explains_wrong_types
def check_nesting(depth: int, name: str) -> None:
    """Refuse input that nests too deeply. Call it before a recursive parser sees it.

    Args:
        depth: How many brackets are open.
        name: What to call the input in the message.

    Raises:
        LimitError: If `depth` is past the limit ``file_nesting``.

    Examples:
        >>> check_nesting(3, "data.json")
    """
    _NESTING.check(depth, f"{name} is nested at least {depth:,} deep.")
