"""Estimated seconds per operation, for choosing an algorithm and for wording a refusal.

They are for one core, and they never change a count. The integer and real figures of `PER_STRING`
are close to those for 30 variables in docs/performance.md. The others are estimates with no
recorded measurement; tests/benchmarks/sparse.py prints elimination's estimate beside its real time.
"""

# Enumeration: one string, by the kind of cost, and one condition on one string.
PER_STRING = {"integer": 6e-10, "real": 6e-9, "general": 1e-8}
PER_CONDITION = 2e-10
# The choice of a method leaves out these parts of a pass: the rest of a condition's time, and
# making the tables of one block, once and for the cost and each condition.
MORE_PER_CONDITION = 5e-10
PER_BLOCK = 1e-3
PER_BLOCK_LAYER = 3e-4
# Binning finds each end of the spectrum, and then fills the bins.
PASSES_OF_BINNING = 3
# A pass visits about this many strings in the time that one guess takes.
STRINGS_PER_GUESS = 256
# A solve counts the strings and lists the best, once or twice each, as its cost is rounded anew.
PASSES_OF_A_SOLVE = 3

# Convolution: one addition of two counts.
PER_ADDITION = 8e-8

# Variable elimination, choosing the order: one link of the graph, in one move of the annealing.
PER_LINK = 2e-9
# Counting: one digit of a histogram's entry, one row of the trellis, and one variable.
PER_DIGIT, PER_ROW, PER_STEP = 4.5e-10, 2.5e-7, 2e-4
# Drawing: one bit of a proposal, one bit found by backtracking, and one layer's histograms.
PER_PROPOSED_BIT, PER_BACKTRACKED_BIT, PER_TABLE = 1e-8, 1e-7, 1e-4
# One row of the trellis, in a typical round's draw. Most rounds find their tilt in the cache.
PER_TILTED_ROW = 1e-8

# Pruning: one partial string, for one variable or one condition on it.
PER_PARTIAL_STRING = 3e-8

# An enumeration quicker than this is simply done, since elimination would have to load Numba.
QUICK_ENUMERATION = 0.25

# Feasible strings are sought by pruning, which may fail, only if other methods take longer.
WORTH_PRUNING = 1.0

# Nobody would raise a limit for work of more than a year.
HOPELESS = 31_557_600

# Once Numba is loaded, its kernel counts from this many strings on. It is a judgement.
MIN_STRINGS_FOR_KERNEL = 2**16
