"""The plugin registry: loads plugins, isolates broken ones, and finds components by name."""

import functools
import hashlib
import importlib.util
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Literal, NoReturn, get_args

import pluggy

from qaa_framework._support._component import Component
from qaa_framework._support._errors import DISTRIBUTION, InputError, unknown_name
from qaa_framework._support._hooks import Hooks
from qaa_framework._support._wrong_types import explains_wrong_types

Kind = Literal[
    "problem", "format", "strategy", "method", "checker", "decomposition", "backend", "command"
]
KINDS: tuple[Kind, ...] = get_args(Kind)
PLURALS = {kind: "strategies" if kind == "strategy" else f"{kind}s" for kind in KINDS}
_HOOKS = {f"qaa_{PLURALS[kind]}": kind for kind in KINDS}


@dataclass(frozen=True)
class Origin:
    """Where a plugin came from: its own name, and its distribution or file."""

    plugin: str
    distribution: str


@dataclass(frozen=True)
class Entry:
    """A registered component, with its kind and the plugin that it came from."""

    kind: Kind
    component: Component
    origin: Origin

    @property
    def names(self) -> set[str]:
        """Every name by which the user may switch this component off."""
        return {self.component.name, self.origin.plugin, self.origin.distribution}


@dataclass(frozen=True)
class Failure:
    """A plugin that failed to load or claimed a name that was taken, and why."""

    origin: Origin
    reason: str

    def __str__(self) -> str:
        return f"Plugin '{self.origin.plugin}' ({self.origin.distribution}): {self.reason}"


class Registry:
    """A typed wrapper round pluggy, in which one bad plugin does not stop the others."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("qaa")
        self._manager.add_hookspecs(Hooks)
        self.entries: list[Entry] = []
        self.failures: list[Failure] = []
        self.files: list[Path] = []
        self.disabled: set[str] = set()

    def load_installed(self) -> None:
        points = [p for kind in KINDS for p in metadata.entry_points(group=f"qaa.{PLURALS[kind]}")]
        origins = {p: Origin(p.name, p.dist.name if p.dist else "unknown") for p in points}
        # Our own come first, so that no installed package can take a built-in's name.
        for point in sorted(origins, key=lambda p: origins[p].distribution != DISTRIBUTION):
            origin = origins[point]
            if not self.disabled & {origin.plugin, origin.distribution}:
                self.add(point.load, origin)

    def load_file(self, path: Path) -> None:
        path = path.resolve()
        if not path.is_file():
            raise InputError(f"There is no plugin file {path}.", "Give the path of a .py file.")
        if path not in self.files:
            self.files.append(path)
            self.add(lambda: _import_file(path), Origin(path.stem, str(path)))

    def add(self, load: Callable[[], object], origin: Origin) -> None:
        """Register the components of one plugin, or record why that failed."""
        try:
            plugin = load()
            if self._manager.is_registered(plugin):  # one module may serve several groups
                return
            found = self._components(plugin)
        except (Exception, SystemExit) as error:
            reason = str(error) if isinstance(error, InputError) else _describe(error)
            self.failures.append(Failure(origin, reason))
            return
        self.entries.extend(Entry(kind, component, origin) for kind, component in found)

    def _components(self, plugin: object) -> list[tuple[Kind, Component]]:
        for name in dir(plugin):
            marked = self._manager.parse_hookimpl_opts(plugin, name)
            if marked is not None and (marked.get("specname") or name) not in _HOOKS:
                raise unknown_name("hook", name, _HOOKS)
            if marked is None and name in _HOOKS:
                raise InputError(f"{name} is not marked as a hook.", "Decorate it with @hookimpl.")
        self._manager.register(plugin, name=str(id(plugin)))
        found = [
            (kind, component)
            for hook, kind in _HOOKS.items()
            for implementation in getattr(self._manager.hook, hook).get_hookimpls()
            if implementation.plugin is plugin
            for component in implementation.function()
        ]
        if not self._manager.get_hookcallers(plugin):
            raise InputError("It implements no hook.", f"The hooks are {', '.join(_HOOKS)}.")
        for _, component in found:
            if not isinstance(component, Component):
                raise InputError(f"A hook returned {component!r}.", "Return Component objects.")
        return found

    def active(self, kind: Kind) -> dict[str, Entry]:
        """The components in force, by name. The first to claim a name keeps it."""
        chosen: dict[str, Entry] = {}
        for entry in self.entries:
            if entry.kind == kind and not (self.disabled and entry.names & self.disabled):
                chosen.setdefault(entry.component.name, entry)
        return chosen

    def failures_and_conflicts(self) -> list[Failure]:
        """Plugins that failed to load, and claims to a name that was taken."""
        found = list(self.failures)
        for entry in self.entries:
            holder = self.active(entry.kind).get(entry.component.name, entry)
            if holder is not entry and not entry.names & self.disabled:
                reason = (
                    f"The {entry.kind} name '{entry.component.name}' is taken by "
                    f"{holder.origin.distribution}, which keeps it. Choose another name."
                )
                found.append(Failure(entry.origin, reason))
        return [f for f in found if not self.disabled & {f.origin.plugin, f.origin.distribution}]

    def get(self, kind: Kind, name: str | None) -> Component:
        active = self.active(kind)
        if name is None:
            for entry in active.values():
                if entry.component.default:
                    return entry.component
            raise InputError(f"There is no default {kind}.", f"Name one of: {', '.join(active)}.")
        if name in active:
            return active[name].component
        if name in self.disabled or any(
            entry.kind == kind and entry.component.name == name for entry in self.entries
        ):
            raise InputError(
                f"The {kind} '{name}' is switched off.",
                "Take it out of --disable and QAA_DISABLE.",
            )
        error = unknown_name(kind, name, active)
        broken = " Some plugins failed to load: see 'qaa plugins'." if self.failures else ""
        raise InputError(error.cause, error.remedy + broken)


def _describe(error: BaseException) -> str:
    return f"It failed to load: {type(error).__name__}: {error}"


def _import_file(path: Path) -> ModuleType:
    # Named by its path, so that a file called numpy.py shadows nothing.
    name = f"qaa_plugin_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError("It is not a Python file.", "Give a file whose name ends in .py.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@functools.cache
def registry() -> Registry:
    """This process's registry, loaded on first use."""
    found = Registry()
    found.disabled.update(os.environ.get("QAA_DISABLE", "").replace(",", " ").split())
    found.load_installed()
    return found


@explains_wrong_types
def component(kind: Kind, name: str | None = None) -> Component:
    """Look up one component.

    Args:
        kind: Such as "problem", "strategy" or "backend".
        name: Its name; with none, the kind's default.

    Returns:
        The component.

    Raises:
        InputError: It is unknown or switched off.

    Examples:
        >>> component("backend").name
        'ideal'
    """
    return _as_shown(kind, registry().get(kind, name))


def components(kind: Kind) -> list[Component]:
    """List the components of one kind.

    Args:
        kind: Such as "problem", "strategy" or "backend".

    Returns:
        Those that are not switched off.

    Examples:
        >>> "exact" in [each.name for each in components("strategy")]
        True
    """
    return [_as_shown(kind, entry.component) for entry in registry().active(kind).values()]


def _as_shown(kind: Kind, found: Component) -> Component:
    """A checker is shown without its factory, so that no method can ask it for the answer."""
    return replace(found, factory=_refuse_checker) if kind == "checker" else found


def _refuse_checker(**options: object) -> NoReturn:
    raise InputError(
        "Only the classical check can run a checker, so that no search is helped by one.",
        "Read the check of a solve, or test a checker with testing.check_checker.",
    )


def add_plugin(plugin: object) -> None:
    """Add a plugin without packaging it, as ``--plugin`` does.

    Args:
        plugin: The path of a .py file, or a module or object with hooks.

    Raises:
        InputError: It fails to load, or claims a name that is taken.

    Examples:
        >>> from qaa_framework.plugin import Component, hookimpl
        >>> class Plugin:
        ...     @hookimpl
        ...     def qaa_problems(self):
        ...         return [Component("pair", "Two bits.", lambda: qaa.load([[1, -3], [0, 1]]))]
        >>> add_plugin(Plugin())
    """
    current = registry()
    known = len(current.failures_and_conflicts())
    if isinstance(plugin, str | os.PathLike):
        current.load_file(Path(plugin))
    else:
        name = getattr(plugin, "__name__", type(plugin).__name__)
        current.add(lambda: plugin, Origin(name, "added in Python"))
    if len(current.failures_and_conflicts()) > known:
        raise InputError(" ".join(str(failure) for failure in current.failures_and_conflicts()))


@explains_wrong_types
def disable_plugin(name: str) -> None:
    """Switch something off for this process, as ``--disable`` does.

    Args:
        name: A component, a plugin or a whole distribution.

    Raises:
        InputError: Nothing has that name.

    Examples:
        >>> disable_plugin("marked")
    """
    current = registry()
    known = {alias for entry in current.entries for alias in entry.names} | current.disabled
    for failure in current.failures:
        known |= {failure.origin.plugin, failure.origin.distribution}
    if name not in known:
        raise unknown_name("plugin", name, known)
    current.disabled.add(name)
