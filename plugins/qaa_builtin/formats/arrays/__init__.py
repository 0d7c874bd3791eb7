"""Readers of array files: `numpy_files` for NumPy and SciPy, and `matlab` for MATLAB.

`stored_arrays` has the code that the two share.
"""
