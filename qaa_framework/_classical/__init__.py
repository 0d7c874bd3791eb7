"""Solves a problem classically, so that the answer of a search can be set beside that.

No strategy or method can reach this layer.

- `check.py` gathers answers until one is proven or the time is up, and `result.py` has the outcome.
- `exact.py` reads the optimum from a linear cost's signs, or from a spectrum.
- `checker_process.py` runs a checker, which is a plugin, in a process of its own.
- `judge.py` judges every answer by the problem's own cost, and every claim by the known strings.
"""

from qaa_framework._classical.check import classical_check
from qaa_framework._classical.checker_process import answers_of
from qaa_framework._classical.result import Check, task_of

__all__ = ["Check", "answers_of", "classical_check", "task_of"]
