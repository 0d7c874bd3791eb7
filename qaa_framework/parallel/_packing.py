"""Pickles a function for another process, with the limits and plugins that it must see there."""

import pickle
import secrets
import sys
import threading
from collections.abc import Callable, Mapping
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from qaa_framework._support import (
    Entry,
    ExecutionError,
    InputError,
    Origin,
    limit_overrides,
    registry,
)

CRASHED = b""
"""In place of the packed outcome of a task that killed its worker."""

in_task: ContextVar[bool] = ContextVar("in_task", default=False)
_THIS_PROCESS = secrets.token_hex(8)
_ADDED_IN_PYTHON = "added in Python"
_loading_plugins = threading.Lock()
_loaded_plugins: list["_PluginChanges"] = []


@dataclass(frozen=True)
class _PluginFile:
    """A plugin file's source, which is sent because workers may not share the caller's disk."""

    module: str
    path: Path
    source: bytes

    @classmethod
    def read(cls, path: Path) -> "_PluginFile":
        modules = reversed(list(sys.modules.items()))
        names = (n for n, m in modules if getattr(m, "__dict__", {}).get("__file__") == str(path))
        try:
            return cls(next(names, path.stem), path, path.read_bytes())
        except OSError as error:
            raise InputError(
                f"The workers need the plugin file {path}: {error.strerror}.", "Put it back."
            ) from error

    def load(self) -> ModuleType:
        module = sys.modules[self.module] = ModuleType(self.module)
        module.__file__ = str(self.path)
        exec(compile(self.source, self.path, "exec"), vars(module))
        return module


@dataclass(frozen=True)
class _PluginChanges:
    """How the caller's registry differs from what is installed."""

    files: tuple[_PluginFile, ...]
    entries: tuple[bytes, ...]
    disabled: frozenset[str]

    @classmethod
    def of_this_process(cls) -> "_PluginChanges":
        current = registry()
        sources = {entry.origin.distribution for entry in current.entries}
        added = [each for each in current.entries if each.origin.distribution == _ADDED_IN_PYTHON]
        return cls(
            tuple(_PluginFile.read(path) for path in current.files if str(path) in sources),
            tuple(map(PackedFunction.pack, added)),
            frozenset(current.disabled),
        )

    def load_in_worker(self) -> None:
        """Make this process's registry match the caller's.

        The registry is rebuilt, since a cluster's worker may still hold an earlier caller's
        plugins.
        """
        with _loading_plugins:
            if _loaded_plugins == [self]:
                return
            _loaded_plugins.clear()
            registry.cache_clear()
            current = registry()
            for file in self.files:
                known = len(current.failures)
                current.add(file.load, Origin(file.path.stem, str(file.path)))
                if len(current.failures) > known:
                    raise ExecutionError(
                        f"On a worker: {current.failures[-1]}.", "Install there what it needs."
                    )
            added: list[Entry] = [PackedFunction.unpack(entry) for entry in self.entries]
            current.entries.extend(added)
            current.disabled = set(self.disabled)
            _loaded_plugins.append(self)


@dataclass(frozen=True)
class PackedFunction:
    """A pickled function, with the caller's limits and plugins.

    The function, its items and its outcomes travel as bytes, because they may refer to plugins and
    so can be unpickled only after those are loaded.
    """

    function: bytes
    limits: Mapping[str, float]
    plugins: _PluginChanges
    sender: str

    @classmethod
    def of(cls, function: Callable[[Any], Any]) -> "PackedFunction":
        return cls(
            cls.pack(function),
            dict(limit_overrides.get()),
            _PluginChanges.of_this_process(),
            _THIS_PROCESS,
        )

    @staticmethod
    def pack(value: object) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(value))
        except (TypeError, ValueError, pickle.PicklingError) as error:
            raise InputError(
                f"A task or a plugin cannot be sent to another process: {error}.",
                "Use one worker: --workers 1, or parallel.workers(1) in Python.",
            ) from error

    @staticmethod
    def unpack(packed: bytes) -> Any:
        return pickle.loads(packed)

    def run(self, item: bytes) -> bytes:
        if self.sender != _THIS_PROCESS:
            self.plugins.load_in_worker()
        return copy_context().run(self._run, item)

    def _run(self, item: bytes) -> bytes:
        limit_overrides.set(self.limits)
        return self.pack(as_task(self.unpack(self.function), self.unpack(item))())


def as_task(function: Callable[[Any], Any], item: object) -> Callable[[], Any]:
    """Bind the call to a copy of the present context, in which `in_task` is set."""
    context = copy_context()
    context.run(in_task.set, True)
    return partial(context.run, function, item)
