"""Lists the public API. Run this module to rewrite public_api.txt after a deliberate addition."""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import tempfile
from collections import ChainMap
from functools import cached_property
from pathlib import Path

from click.testing import CliRunner

import qaa_framework
from qaa_framework._support._registry import KINDS, registry
from qaa_framework.cli import main

PINNED = Path(__file__).with_suffix(".txt")
# Bases whose members count as those of each public class that has them.
MIXED_IN = ("Study", "Tabulated", "Drawable")
BUILT_IN = [
    "qaa_builtin.adapters",
    "qaa_builtin.ensemble",
    "qaa_builtin.paper.experiment",
    "qaa_builtin.paper.reproduce",
]
# Their keys are the user's data, and not part of the format.
FREE_FORM = ("counts", "f", "limits", "assignment", "usage")
JSON_COMMANDS = {
    "run": "run --qubits 3 --backend aer --out {folder}/run",
    "run blocks": "run --qubits 4 --diffusion-block 2 --ps 1 --theta 1 --iterations 1",
    "run dry": "run --qubits 3 --backend aer --dry-run",
    "show": "show {folder}/run",
    "solve": "solve --qubits 4 --seed 1",
    "solve wide": "solve --qubits 8 --method neighbourhoods -o rounds=1 -o neighbourhood_size=3 "
    "-o confirm=false --seed 1",
    "inspect": "inspect --evaluate 10110",
    "scan": "scan --qubits 6 --points 5 --workers 1",
    "circuit": "circuit --qubits 3 --iterations 1",
    "circuit compare": "circuit --qubits 3 --iterations 1 --compare",
    "experiment": "experiment 3 --qubits 2 --points 3 --backend aer",
    "reproduce": "reproduce histogram --out {folder}/paper",
    "ensemble": "ensemble --qubits 4 --instances 1 --strategy exact --workers 1 --out {folder}/e",
    "plugins": "plugins",
}


def public_modules():
    found = pkgutil.walk_packages(qaa_framework.__path__, "qaa_framework.")
    return ["qaa_framework", *(each.name for each in found if "._" not in each.name), *BUILT_IN]


def _signature(function):
    """Without annotations, whose spelling differs between Python versions."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _class_lines(name, kind):
    bases = ", ".join(base.__name__ for base in kind.__bases__ if base is not object)
    yield f"class {name}({bases})"
    mixed_in = [vars(base) for base in kind.__mro__ if base.__name__ in MIXED_IN]
    for member, value in ChainMap(vars(kind), *mixed_in).items():
        if inspect.isfunction(value) and (member == "__init__" or not member.startswith("_")):
            yield f"{name}.{member}{_signature(value)}"
        elif isinstance(value, property | cached_property) and not member.startswith("_"):
            yield f"{name}.{member}"
    if dataclasses.is_dataclass(kind):
        names = (each.name for each in dataclasses.fields(kind) if not each.init)
        yield from (f"{name}.{each}" for each in names if not each.startswith("_"))


def python_lines():
    for module in map(importlib.import_module, public_modules()):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            if inspect.isclass(value) and value.__module__.startswith("qaa_"):
                yield from _class_lines(name, value)
            else:
                yield name + (_signature(value) if inspect.isfunction(value) else "")


def component_lines():
    for kind in KINDS:
        for name, entry in registry().active(kind).items():
            if entry.origin.distribution != "qaa-framework":
                continue
            yield f"{kind} {name}"
            yield from (f"{kind} {name} -o {each.name}" for each in entry.component.options)
            if kind == "command":
                for each in entry.component.load().params:
                    yield f"{kind} {name} {' '.join((*each.opts, *each.secondary_opts))}"


def _paths(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key not in FREE_FORM:
                yield from _paths(item, f"{path}.{key}")


def json_lines():
    with tempfile.TemporaryDirectory() as folder:
        for name, line in JSON_COMMANDS.items():
            words = [word.format(folder=folder) for word in line.split()]
            ran = CliRunner().invoke(main, [*words, "--json"], catch_exceptions=False)
            assert ran.exit_code == 0, ran.stderr
            document = json.loads(ran.stdout)
            if name == "plugins":
                yield from (f"limit {limit}" for limit in document["limits"])
            yield from (f"json {name}: {path}" for path in _paths(document))


def current():
    return sorted({*python_lines(), *component_lines(), *json_lines()})


def _parameters(line):
    """Those that can be given by position, in order, and all the others."""
    listed = re.findall(r"(?:[^,(]|\([^)]*\))+", line[line.index("(") + 1 : -1])
    listed = [each.strip() for each in listed]
    end = next((place for place, each in enumerate(listed) if each.startswith("*")), len(listed))
    return listed[:end], set(listed[end:]) - {"*"}


def extends(new, old):
    """Whether the signature `new` is `old` with optional parameters added where none can clash."""
    if "(" not in old or not new.startswith(old[: old.index("(") + 1]):
        return False
    (placed, named), (old_placed, old_named) = _parameters(new), _parameters(old)
    if old.startswith("class "):  # it may gain bases
        return set(old_placed) <= set(placed)
    added = {*placed[len(old_placed) :], *(named - old_named)}
    is_kept = placed[: len(old_placed)] == old_placed and old_named <= named
    return is_kept and all("=" in each for each in added)


def broken(pinned, lines):
    """The pinned lines that a program could no longer rely on."""
    added = set(lines) - set(pinned)
    return sorted(
        old for old in set(pinned) - set(lines) if not any(extends(new, old) for new in added)
    )


if __name__ == "__main__":
    lines = current()
    if lost := broken(PINNED.read_text().splitlines(), lines):
        raise SystemExit("These must keep working:\n" + "\n".join(lost))
    PINNED.write_text("\n".join(lines) + "\n")
