"""Adaptive runs, in which each round's plans depend on the counts of the rounds before it.

`_interface` says how such a run is priced, recorded and resumed. There are two kinds: `_tuned_run`
for a strategy that measures while it plans, and `_solve_run` for methods that seek the optimum.

`_choose_stages` makes a solve's stages, each of which is one method with a budget (`_stage`), and
`_hand_over` follows the methods that only choose others. A method sees a `_search_preview` until
its work is priced, and a `_counted_search` while it runs. That holds it to its estimate
(`_allowance`), and has its strings judged by the `_incumbent`, which also looks for a `_proof` of
optimality, and for `_near_ties`.
`_batch_round` handles a round of several plans, and `_control` the same search
with no device.
"""

from qaa_framework._workflows._adaptive._choose_stages import choose_stages
from qaa_framework._workflows._adaptive._counted_search import StopConditions
from qaa_framework._workflows._adaptive._interface import AdaptiveRun
from qaa_framework._workflows._adaptive._search_preview import SearchContext
from qaa_framework._workflows._adaptive._solve_run import SolveRun
from qaa_framework._workflows._adaptive._tuned_run import TunedRun

__all__ = [
    "AdaptiveRun",
    "SearchContext",
    "SolveRun",
    "StopConditions",
    "TunedRun",
    "choose_stages",
]
