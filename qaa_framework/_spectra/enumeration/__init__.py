"""Spectra by exhaustive enumeration: every searched string is visited.

- `products.py` writes the searched strings as Cartesian products of short lists.
- `tables.py` evaluates a polynomial over such a product as the sum of three small tables.
- `listing.py` uses both to give every string a rank and a key, a block at a time.
- `in_memory.py` counts and draws with NumPy, when all the keys fit in memory.
- `compiled.py` does so for more strings, in parallel passes. Each task (`shard.py`) runs the
  loops of `kernels.py`, helped by `bins.py` and `prefetch.py`.

The files of the last item import Numba, which is slow to load, so this file imports nothing.
"""
