"""Simulates block diffusion, which acts on groups of qubits and so splits the levels.

`simulate` predicts and samples. A cost that is not linear needs `state_vector`, whose loop is in
`kernel`.
"""
