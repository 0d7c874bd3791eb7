"""Computes a problem's spectrum (its density of states), and draws strings from its levels.

A level is one distinct cost. Its count is the number of strings that have that cost, and its weight
is its probability under the start state. The algorithms here work only with counts, which are exact
integers, and they draw uniformly within a level. Weights are read from `Spectrum.weights`.

- `space.py` has `SearchSpace`, through which the other layers ask for everything.
- `methods.py` chooses one of the five algorithms below, and `forecast.py` foresees its time.
- `marked.py` has the closed form for a list of marked strings.
- `linear/` has convolution and meet in the middle, for linear costs.
- `elimination/` has variable elimination, for sparse costs.
- `pruning.py` lists the feasible strings, for tight constraints.
- `enumeration/` visits every string, for any cost.
- `lattice.py` turns costs into integer keys, and `keys.py` holds counts by key.
- `limits.py` and `timing.py` say how much work is allowed, and how long it takes.
"""

from qaa_framework._spectra.forecast import CountForecast, forecast_count
from qaa_framework._spectra.keys import Tally, merge_tallies
from qaa_framework._spectra.lattice import Lattice, lattice_of, simplest_fraction, varying_part
from qaa_framework._spectra.limits import LEVELS
from qaa_framework._spectra.space import SearchSpace

__all__ = [
    "LEVELS",
    "CountForecast",
    "Lattice",
    "SearchSpace",
    "Tally",
    "forecast_count",
    "lattice_of",
    "merge_tallies",
    "simplest_fraction",
    "varying_part",
]
