"""Arithmetic for the engines: exact angles, compensated sums, and FFTs of power series."""
