"""Built-in backends."""

from qaa_builtin.backends import _local  # noqa: F401  (declares the limits)
