"""Readers of the file formats in which benchmark collections and annealers publish problems.

- QUBO and Ising models: `qbsolv`, `symmetric_qubo`, `matrix_market`, `annealers` and `bqpjson`.
- Graphs and formulas: `maxcut` and `dimacs`.
- Knapsacks: `knapsack`.
"""
