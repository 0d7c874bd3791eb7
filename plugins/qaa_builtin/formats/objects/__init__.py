"""Readers of Python objects, and of the same values saved as JSON or printed to a file.

- `matrices`: lists, NumPy arrays, SciPy's sparse matrices and pandas frames.
- `dictionaries`: dictionaries of terms, and Ising models given as ``(h, J)``.
- `library_models` and `constrained_models`: the classes of other libraries, which `library_types`
  recognises.
- `json_files`: files that hold lists or dictionaries.
- `pauli_lists` and `dimod_files`: Qiskit's operators and dimod's models, as they are saved.
"""
