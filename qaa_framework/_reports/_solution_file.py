"""Writes an answer in the user's names, as a .sol, .csv or .json file."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qaa_framework._problem import SOLUTION_SUFFIXES, Sample, written_names
from qaa_framework._support import InputError, int_if_whole
from qaa_framework.output import JSON_FORMAT, StrPath, check_writable, write_csv, write_file

# SCIP takes a line that starts with one of these for a heading, and skips it unless it is indented.
_LIKE_A_HEADING = re.compile("name|endata|=obj=", re.IGNORECASE)


def check_solution_file(path: StrPath) -> None:
    """Refuse a solution file that could not be written."""
    check_writable(path)
    if Path(path).suffix.lower() not in SOLUTION_SUFFIXES:
        raise InputError(
            f"Cannot tell the format of the solution file {path}.",
            f"End the name in one of {', '.join(SOLUTION_SUFFIXES)}.",
        )


def write_solution_file(path: StrPath, best: Sample, details: Mapping[str, Any]) -> None:
    """Only JSON has room for the `details`: HiGHS refuses a .sol file that has a comment."""
    check_solution_file(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_file(
            path, json.dumps({"format": JSON_FORMAT, **best.to_dict(), **details}, indent=2) + "\n"
        )
        return
    values = best.assignment
    rows = [(name, values[label]) for label, name in written_names(values, suffix).items()]
    if suffix == ".csv":
        write_csv(path, ("variable", "value"), rows)
        return
    lines = [f"{' ' * bool(_LIKE_A_HEADING.match(name))}{name} {value}\n" for name, value in rows]
    write_file(path, f"=obj= {int_if_whole(best.cost)}\n{''.join(lines)}")
