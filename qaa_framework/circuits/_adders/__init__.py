"""Circuits for an error-corrected machine, on which a rotation costs far more than a Toffoli gate.

Both oracles count the terms of equal weight that are 1, and then act on the count.

- `terms.py` writes a cost as a weighted sum of terms that are 0 or 1, and groups them.
- `arithmetic.py` has the adders and the comparator.
- `oracles.py` builds the threshold oracle, the cost oracle and the diffusion from those.
- `counts.py` counts the gates that were built.
"""
