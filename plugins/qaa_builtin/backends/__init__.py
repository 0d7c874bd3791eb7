"""The built-in backends: `ideal`, `aer`, and a package for each of IBM, IonQ and Amazon Braket.

Those that run on this machine share `_local`, `_aer` and `_error_rates`. Those that run in a cloud
share `_cloud` and `_shots`.
"""

from qaa_builtin.backends import _local  # noqa: F401  (declares the limits)
