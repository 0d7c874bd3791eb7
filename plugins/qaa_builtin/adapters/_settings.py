"""`SolveSettings`: the arguments of `solve` that an adapter keeps for each of its calls."""

import inspect
import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qaa_framework import InputError, Solution, solve


class SolveSettings:
    """The check is off unless asked for: it adds seconds to a call, and to any time limit."""

    def __init__(self, adapter: str, arguments: Mapping[str, Any]) -> None:
        known = [
            name
            for name in inspect.signature(solve).parameters
            if name not in ("problem", "dry_run")
        ]
        if unknown := [name for name in arguments if name not in known]:
            raise InputError(
                f"{adapter} has no argument '{unknown[0]}'.",
                "For a price, call qaa_framework.solve(problem, dry_run=True)."
                if unknown[0] == "dry_run"
                else f"It takes {', '.join(known)}.",
            )
        self.arguments = {"check": False, **arguments}
        self._folders_used: set[Path] = set()

    def solve(self, problem: Any, **overrides: Any) -> Solution:
        """Solve with these settings, except where an override is not None."""
        arguments = self.arguments | {k: v for k, v in overrides.items() if v is not None}
        if arguments.get("out") is not None:
            arguments["out"] = self._next_folder(Path(arguments["out"]))
        solution: Solution = solve(problem, **arguments)
        return solution

    def _next_folder(self, first: Path) -> Path:
        """Each solve needs a new folder for its record, so later ones are numbered."""
        later = (Path(f"{first}-{number}") for number in itertools.count(2))
        folder = next(f for f in itertools.chain([first], later) if f not in self._folders_used)
        self._folders_used.add(folder)
        return folder
