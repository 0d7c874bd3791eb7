"""Simulates block diffusion, which acts on groups of qubits and so splits the levels.

- `simulate` predicts and samples. It uses `linear` where the blocks are independent problems, and
  `state_vector` everywhere else.
- `indexing` numbers the searched strings, and evaluates a polynomial on all of them.
- A small state is evolved by `dense`, in NumPy. A large one is evolved by `tiled`, whose compiled
  loops are in `kernel` and `butterflies`.
"""
