"""Commands that repeat the paper of Koch, Pardo and Nieman: its experiments and its figures.

`experiment` runs the hardware experiments, and `reproduce` makes the figures and tables.
"""
