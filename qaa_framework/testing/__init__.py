"""The conformance kit: call these from a plugin's own tests.

Each returns if the plugin keeps its contract, and otherwise raises `ConformanceError` to say what
it saw and what to change.
"""

from qaa_framework.testing._backend import check_backend
from qaa_framework.testing._checker import check_checker
from qaa_framework.testing._common import ConformanceError
from qaa_framework.testing._decomposition import check_decomposition
from qaa_framework.testing._format import check_format
from qaa_framework.testing._method import check_method
from qaa_framework.testing._problem import check_problem
from qaa_framework.testing._strategy import check_strategy

__all__ = [
    "ConformanceError",
    "check_backend",
    "check_checker",
    "check_decomposition",
    "check_format",
    "check_method",
    "check_problem",
    "check_strategy",
]
