"""Tools for immutable values: a frozen mapping, and a cache that is stored outside the value."""

import functools
import weakref
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenMapping(dict[Key, Value]):
    """A dictionary that cannot be changed.

    Unlike `MappingProxyType`, it can be hashed, pickled and written as JSON.
    """

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("This mapping cannot be changed. Copy it with dict(), and build anew.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def cached_per_object(compute: Callable[[Key], Value]) -> Callable[[Key], Value]:
    """Remember a function of one immutable value, for as long as that value lives.

    The result is no part of the value, so it is never pickled, copied or compared. It must not
    refer to the value, which would then live for ever.
    """
    results: dict[int, tuple[Value, object]] = {}

    @functools.wraps(compute)
    def recall(value: Key) -> Value:
        if (key := id(value)) not in results:
            # As the value dies, its weak reference calls results.pop(key, reference).
            results[key] = compute(value), weakref.ref(value, functools.partial(results.pop, key))
        return results[key][0]

    return recall
