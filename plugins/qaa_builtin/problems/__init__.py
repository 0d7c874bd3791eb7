"""The built-in problems of ``--problem``: linear, QUBO, marked strings and constrained."""
