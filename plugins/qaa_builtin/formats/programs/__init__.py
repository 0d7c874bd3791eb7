"""Readers of mathematical programs, which have an objective, constraints and bounded variables.

`lp` (with `lp_tokens`), `mps`, `opb` and `wcnf` each parse a format. `program` builds the problem.
"""
