"""The top-level operations, such as `run` and `solve`, which join the steps of the lower layers.

`_run`, `_solve`, `_inspect`, `_resume`, `_session` and `_from_costs` each hold public operations.
Those that start new work prepare it, price it, and pass the estimate to `_execute`. Work whose
plans depend on earlier counts is in `_adaptive/`. The other files are single steps of these
operations.
"""

from qaa_framework._workflows._from_costs import from_costs
from qaa_framework._workflows._inspect import inspect
from qaa_framework._workflows._resume import cancel, estimate_remainder, resume
from qaa_framework._workflows._run import run
from qaa_framework._workflows._session import Session
from qaa_framework._workflows._solve import solve

__all__ = [
    "Session",
    "cancel",
    "estimate_remainder",
    "from_costs",
    "inspect",
    "resume",
    "run",
    "solve",
]
