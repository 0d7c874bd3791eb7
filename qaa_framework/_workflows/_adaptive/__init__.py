"""Adaptive runs, in which each round's plans depend on the counts of the rounds before it.

`_interface` says how such a run is priced, recorded and resumed. There are two kinds: `_tuned_run`
for a strategy that measures while it plans, and `_solve_run` for a method that seeks the optimum.
A method sees a `_search_preview` until its work is priced, and a `_counted_search` while it runs.
"""

from qaa_framework._workflows._adaptive._counted_search import StopConditions
from qaa_framework._workflows._adaptive._interface import AdaptiveRun
from qaa_framework._workflows._adaptive._search_preview import SearchContext, SearchPreview
from qaa_framework._workflows._adaptive._solve_run import SolveRun, default_max_calls
from qaa_framework._workflows._adaptive._tuned_run import TunedRun

__all__ = [
    "AdaptiveRun",
    "SearchContext",
    "SearchPreview",
    "SolveRun",
    "StopConditions",
    "TunedRun",
    "default_max_calls",
]
