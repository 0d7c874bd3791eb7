"""Spectra of sparse problems by variable elimination, in time exponential only in the width.

Variables are summed out one at a time. The frontier is the variables still to come that share a
term with one already summed out, and the width is its largest size. Each assignment of the frontier
has a histogram of the cost so far. A step only shifts histograms and adds them, so every count is
an exact integer. For x0 + 2 x0 x1 + x1 x2, with histograms written as {cost: count}:

    after x0    x1 = 0: {0: 1, 1: 1}          x1 = 1: {0: 1, 3: 1}
    after x1    x2 = 0: {0: 2, 1: 1, 3: 1}    x2 = 1: {0: 1, 1: 2, 4: 1}
    after x2    {0: 3, 1: 3, 3: 1, 4: 1}

Messages and limits call this the frontier method.

- `method.py` plans an elimination and carries it out.
- `model.py` has the problem and its steps, `order.py` orders them, and `schedule.py` estimates
  their time and memory.
- `trellis.py` builds the graph of frontier assignments, `histograms.py` counts along it, and
  `shards.py` splits a count that is too large for memory.
- `sampler.py` draws feasible strings, and `infeasible.py` the others.
- `grid.py` handles costs with too many levels, by rounding them.
- `kernels.py` has the compiled loops.
"""

from qaa_framework._spectra.elimination.method import VariableElimination
from qaa_framework._spectra.elimination.order import MAX_WIDTH

__all__ = ["MAX_WIDTH", "VariableElimination"]
