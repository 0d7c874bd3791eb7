"""The options that tell the reader how to read a table, and the errors that ask for them."""

from dataclasses import dataclass

from qaa_framework import InputError
from qaa_framework.formats import Line


class AmbiguousTableError(InputError):
    """The table can be read in two ways. The remedy names the option that chooses one."""


def ambiguity_error(line: Line, cause: str, remedy: str) -> AmbiguousTableError:
    return AmbiguousTableError(*line.error(cause, remedy).args)


@dataclass
class TableOptions:
    """The user's options for a table. Where one is None, the reader decides from the content."""

    table: str | None = None
    header: bool | None = None
    column: str | None = None
    comments: bool | None = None
    totals: bool | None = None
    thousands: bool | None = None
    vartype: str | None = None


def ambiguous_comma_error(line: Line) -> AmbiguousTableError:
    """The error for a comma that could be a delimiter or a decimal mark."""
    return ambiguity_error(
        line,
        f"{line.text.strip()!r} is ambiguous: it could be one number or two.",
        "Name the decimal mark with -o decimal=comma or -o decimal=point.",
    )


def ambiguous_blank_error(line: Line) -> AmbiguousTableError:
    """The error for a blank that could separate two numbers or group the thousands of one."""
    return ambiguity_error(
        line,
        f"{line.text.strip()!r} is ambiguous: a blank could group thousands, or part numbers.",
        "Pass -o thousands=true if it groups, or -o thousands=false if it parts.",
    )
