"""Loads problems from files and Python models, and defines the interface of a format plugin."""

from qaa_framework.formats._format import Format, InputWarning, ModelFormat
from qaa_framework.formats._limits import check_bytes, check_nesting, check_variables
from qaa_framework.formats._load import as_problem as as_problem
from qaa_framework.formats._load import load
from qaa_framework.formats._numbers import is_number
from qaa_framework.formats._source import ANY_FILE as ANY_FILE
from qaa_framework.formats._source import Line, Source

__all__ = [
    "Format",
    "InputWarning",
    "Line",
    "ModelFormat",
    "Source",
    "check_bytes",
    "check_nesting",
    "check_variables",
    "is_number",
    "load",
]
