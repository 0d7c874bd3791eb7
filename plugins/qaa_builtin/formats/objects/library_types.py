"""Recognises the classes of optional libraries by name, without importing those libraries."""

from typing import Any


def is_library_instance(model: Any, package: str, *names: str) -> bool:
    """Whether the model's class, or a base of it, is one of `names` from `package`."""
    return any(
        kind.__module__.partition(".")[0] == package and kind.__name__ in names
        for kind in type(model).__mro__
    )
