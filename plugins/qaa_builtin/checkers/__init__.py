"""The classical solvers that check a search.

`_highs` proves optima and bounds. `_sampling` has simulated annealing and tabu search, which sample
the model that `_quadratic` builds. `_constrained_tabu` needs no such model.
"""

from qaa_framework.plugin import Component, hookimpl


@hookimpl
def qaa_checkers() -> list[Component]:
    return [
        Component(
            "highs",
            "Mixed-integer programming with HiGHS, which gives bounds and proofs.",
            f"{__name__}._highs:HighsChecker",
        ),
        Component(
            "annealing",
            "Simulated annealing from dwave-samplers, and then local search.",
            f"{__name__}._sampling:AnnealingChecker",
        ),
        Component(
            "tabu",
            "Tabu search from dwave-samplers, and then local search.",
            f"{__name__}._sampling:TabuChecker",
        ),
    ]
