"""Readers of mathematical programs, which have an objective, constraints and bounded variables.

`lp` (with `lp_tokens`) and `mps` parse the two file formats. `program` builds the problem.
"""
