"""A decorator that compiles numerical kernels with Numba on first use, and caches them on disk."""

import hashlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from numbers import Number
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def jit_kernel(**options: Any) -> Callable[[Kernel], Kernel]:
    """Compile a numerical function with Numba on first use, and cache it on disk.

    The kernel releases the GIL. This imports Numba, so import a file of kernels only when needed.

    Args:
        **options: Those of `numba.njit`.

    Returns:
        The decorator.

    Examples:
        >>> jit_kernel()(lambda value: 2 * value)(21)
        42
    """
    import numba  # slow to import, and most commands need no kernel

    def decorate(function: Kernel) -> Kernel:
        try:
            # Numba compiles in what a kernel imports, but notices a change only in the kernel's own
            # file. It names the cache after the function, so a new name makes it compile afresh.
            digest = hashlib.sha256(b"\0".join(_compiled_in(function.__globals__, set())))
            function.__qualname__ += f"_{digest.hexdigest()[:12]}"
            return cast(Kernel, numba.njit(nogil=True, cache=True, **options)(function))
        except (OSError, RuntimeError):  # there is no source to read, or no folder to write in
            return cast(Kernel, numba.njit(nogil=True, **options)(function))

    return decorate


def _compiled_in(namespace: Mapping[str, Any], seen: set[str]) -> Iterator[bytes]:
    """A module's source and constants, and those of each module of its package that it uses."""
    seen.add(namespace.get("__name__", ""))
    package = namespace.get("__name__", "").partition(".")[0]
    yield _source_digest(namespace.get("__file__") or "")
    for name, value in list(namespace.items()):
        if name.startswith("__"):
            continue
        if isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, Number | str | bytes | tuple):
            yield repr(value).encode()
        elif callable(value) or inspect.ismodule(value):
            module = inspect.getmodule(value)
            is_ours = module is not None and module.__name__.partition(".")[0] == package
            if is_ours and vars(module)["__name__"] not in seen:
                yield from _compiled_in(vars(module), seen)


@cache
def _source_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()
