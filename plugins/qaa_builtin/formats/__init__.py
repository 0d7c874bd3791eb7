"""Readers of problem files and Python models."""

from qaa_framework.plugin import Component, Option, hookimpl


def _format(name: str, reader: str, summary: str, *options: Option) -> Component:
    return Component(name, summary, f"{__name__}.{reader}", options=options)


@hookimpl
def qaa_formats() -> list[Component]:
    return [
        _format("qbsolv", "qbsolv:Qbsolv", "qbsolv .qubo: minimise, pairs count once."),
        _format(
            "orlib",
            "symmetric:OrLibrary",
            "OR-Library bqp: maximise, pairs count twice.",
            Option("instance", int, None, "Which of the file's problems, counted from 1."),
        ),
        _format(
            "biqmac", "symmetric:BiqMac", "Biq Mac .sparse, .mat: minimise, pairs count twice."
        ),
        _format("mqlib", "symmetric:Mqlib", "MQLib QUBO: maximise, pairs count twice."),
        _format("qs", "symmetric:Qs", "QOBLIB .qs: minimise, pairs count twice, with an offset."),
    ]
