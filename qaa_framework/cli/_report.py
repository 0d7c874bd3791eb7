"""Prints the result of a run."""

from qaa_framework._result import Result
from qaa_framework.cli._console import print_json


def report(result: Result, *, as_json: bool, plot: str | None) -> None:
    print_json(result.to_dict())
