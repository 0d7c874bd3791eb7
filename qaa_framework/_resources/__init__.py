"""Estimates the error-corrected machine and the time that a problem needs.

- `_estimate` joins the steps, and `_result` holds what they found.
- `_searches` has the logical part: the circuit of an iteration, and the number of iterations.
- `_unit` chooses how finely the threshold oracle rounds the coefficients.
- `_machines` describes the hardware, and `_physical` asks Microsoft's estimator what that needs.
- `_exhaustive` times exhaustive search on this computer.
- `_growth` follows a family of problems over sizes, to where it crosses exhaustive search.
- `_words` and `_plot` present the result.
"""

from qaa_framework._resources._estimate import estimate
from qaa_framework._resources._growth import DEFAULT_SIZES
from qaa_framework._resources._machines import MACHINES
from qaa_framework._resources._result import ResourceEstimate

__all__ = ["DEFAULT_SIZES", "MACHINES", "ResourceEstimate", "estimate"]
