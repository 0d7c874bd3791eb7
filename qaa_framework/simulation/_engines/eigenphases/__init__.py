"""The eigenphase engine, which diagonalises one iteration and so reaches any k at one cost.

`engine` directs the work. `roots` solves the secular equation, whose sums are in `poles` and
`kernels`, and `high_precision` refines its roots. `modes` turns the roots into the target's
amplitude.
"""
