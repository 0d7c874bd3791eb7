"""Lets a command say how ``qaa show`` and ``qaa resume`` print the records that it made."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import click

from qaa_framework.execution import Record


class RecordReporter(Protocol):
    def __call__(self, record: Record, /, *, as_json: bool, plot: str | None) -> None: ...


_RecordReporter = TypeVar("_RecordReporter", bound=RecordReporter)


def reporter_for(command: click.Command) -> Callable[[_RecordReporter], _RecordReporter]:
    """Say how ``qaa show`` and ``qaa resume`` print a command's records.

    Args:
        command: The command that the records' `Session` named.

    Returns:
        A decorator for ``report(record, *, as_json, plot)``, which may get an unfinished record.

    Examples:
        >>> mine = command("mine", example="qaa mine")(lambda: None)
        >>> @reporter_for(mine)
        ... def report(record, *, as_json, plot):
        ...     say(len(record.outcomes))
    """

    def attach(report: _RecordReporter) -> _RecordReporter:
        vars(command)["_report_record"] = report
        return report

    return attach


def reporter_of(command: click.Command) -> RecordReporter | None:
    return vars(command).get("_report_record")
