"""Problems from files and Python models."""

from pathlib import Path
from typing import Any

from qaa_framework._plugins.registry import component
from qaa_framework._problem import Problem, Sense

__all__ = ["load"]


def load(
    source: Any,
    *,
    format: str | None = None,
    problem: str | None = None,
    sense: Sense | None = None,
    **options: Any,
) -> Problem:
    """Read a path, ``"-"`` for standard input, or a Python model."""
    loaded: Problem = component("format", format).create(**options).read(Path(source))
    return loaded
