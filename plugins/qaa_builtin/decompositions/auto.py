"""The `auto` decomposition: offers the variants of all the others, for the compiler to choose."""

import logging
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace

from qaa_framework.circuits import Decomposition, PhaseRequest, Variant
from qaa_framework.plugin import Component, components

_log = logging.getLogger(__name__)
# Stops the recursion when auto reaches itself, directly or through a plugin that does the same.
_is_collecting = ContextVar("auto", default=False)


@dataclass(frozen=True)
class Auto(Decomposition):
    open_networks: bool = True
    max_ancillas: int | None = None

    def variants(self, request: PhaseRequest) -> list[Variant]:
        if _is_collecting.get():
            return []
        if self.max_ancillas is not None and request.allows(self.max_ancillas):
            request = replace(request, spare_qubits=self.max_ancillas)
        token = _is_collecting.set(True)
        try:
            offered = [
                v for each in components("decomposition") for v in _variants_of(each, request)
            ]
        finally:
            _is_collecting.reset(token)
        return [
            variant
            for variant in offered
            if request.allows(variant.ancillas) and (self.open_networks or not variant.is_open)
        ]


def _variants_of(component: Component, request: PhaseRequest) -> Iterator[Variant]:
    try:
        for variant in component.create().variants(request):
            yield replace(variant, source=variant.source or component.name)
    except Exception as error:  # one broken plugin must not stop the default
        _log.warning(
            "Warning: auto passed over the decomposition '%s': %s: %s",
            component.name,
            type(error).__name__,
            error,
        )
