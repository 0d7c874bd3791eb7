"""A decorator that compiles numerical kernels with Numba on first use, and caches them on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def jit_kernel(**options: Any) -> Callable[[Kernel], Kernel]:
    """A decorator, with the options of `numba.njit`. The kernel releases the GIL."""
    import numba  # slow to import, and most commands need no kernel

    def decorate(function: Kernel) -> Kernel:
        try:
            return cast(Kernel, numba.njit(nogil=True, cache=True, **options)(function))
        except RuntimeError:  # neither the installation nor the user's cache folder is writable
            return cast(Kernel, numba.njit(nogil=True, **options)(function))

    return decorate
