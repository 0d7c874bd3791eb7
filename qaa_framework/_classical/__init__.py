"""Solves a problem classically, so that the answer of a search can be set beside that.

No strategy or method can reach this layer.

- `check.py` tries the ways below in turn, and judges every answer by the problem's own cost.
- `exact.py` reads the optimum from a linear cost's signs, or from a spectrum.
- `solver_process.py` runs a solver in a process of its own, under a time limit.
- `highs.py` and `annealing.py` are the solvers. `answer.py` has what they take and give.
"""

from qaa_framework._classical.check import Check, classical_check

__all__ = ["Check", "classical_check"]
