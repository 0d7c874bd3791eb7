"""The hooks that a plugin can implement.

Each returns `Component` objects. A component's factory receives its options as keyword arguments
and builds what the hook's docstring names.
"""

from collections.abc import Iterable

import pluggy

from qaa_framework._support._component import Component

hookspec = pluggy.HookspecMarker("qaa")
hookimpl = pluggy.HookimplMarker("qaa")


class Hooks:
    """Implement any of these in a module or class, under ``@plugin.hookimpl``."""

    @hookspec
    def qaa_problems(self) -> Iterable[Component]:  # type: ignore[empty-body]
        """Cost functions: ``factory(**options)`` gives a `Problem`."""

    @hookspec
    def qaa_formats(self) -> Iterable[Component]:  # type: ignore[empty-body]
        """Readers of files and Python models: ``factory(**options)`` gives a `Format`."""

    @hookspec
    def qaa_strategies(self) -> Iterable[Component]:  # type: ignore[empty-body]
        """Ways to choose ps, theta and k: ``factory(**options)`` gives a `Strategy`."""

    @hookspec
    def qaa_methods(self) -> Iterable[Component]:  # type: ignore[empty-body]
        """Ways to seek an unknown optimum: ``factory(**options)`` gives a `Method`."""

    @hookspec
    def qaa_checkers(self) -> Iterable[Component]:  # type: ignore[empty-body]
        """Classical solvers that check a search afterwards: ``factory()`` gives a `Checker`."""

    @hookspec
    def qaa_decompositions(self) -> Iterable[Component]:  # type: ignore[empty-body]
        """Multi-controlled phase circuits: ``factory(**options)`` gives a `Decomposition`."""

    @hookspec
    def qaa_backends(self) -> Iterable[Component]:  # type: ignore[empty-body]
        """Places to run: ``factory(settings, **options)`` gives a `Backend` or `PlanBackend`."""

    @hookspec
    def qaa_commands(self) -> Iterable[Component]:  # type: ignore[empty-body]
        """Subcommands of ``qaa``: the factory is a `click.Command`."""
