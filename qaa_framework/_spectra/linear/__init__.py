"""Counts and draws for linear costs without constraints, which is the subset-sum problem.

In this folder a weight is the coefficient of a variable, and never a probability. The bit of each
negative weight is flipped, which makes every weight positive. A string is then a subset of the
weights. Sums start at zero and only grow, so a question about one cost can ignore all larger ones.

- `convolution.py` counts the subsets of every sum.
- `sampling.py` draws subsets with given sums.
- `meet_in_the_middle.py` counts and draws at one sum, when there are too many sums to keep.
"""

from qaa_framework._spectra.linear.convolution import convolve
from qaa_framework._spectra.linear.meet_in_the_middle import MeetInTheMiddle
from qaa_framework._spectra.linear.sampling import draw

__all__ = ["MeetInTheMiddle", "convolve", "draw"]
