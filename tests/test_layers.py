"""The order of the layers is import-linter's to hold. This holds their front doors."""

import ast
import importlib
from pathlib import Path

import qaa_framework

CORE = Path(qaa_framework.__file__).parent


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from ((node.module or "", alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)


def trespasses(own_part, module, name):
    package, _, inside = module.partition(".")
    part = inside.partition(".")[0]
    if package != "qaa_framework" or part == own_part:
        return False
    if not part or part != inside:  # the whole package, or a module behind a door
        return True
    door = importlib.import_module(module)
    is_one_file = not hasattr(door, "__path__")
    return name is not None and (name.startswith("_") if is_one_file else not offers(door, name))


def offers(door, name):
    source = ast.parse(Path(door.__file__).read_text())
    return name in door.__all__ or any(
        name in (getattr(node, "name", None), getattr(node, "asname", None))
        for node in ast.walk(source)
    )


def test_parts_import_one_another_only_through_their_front_doors():
    found = [
        f"{path.relative_to(CORE)}: {module} {name}"
        for path in CORE.rglob("*.py")
        for module, name in imports(path)
        if trespasses(path.relative_to(CORE).parts[0], module, name)
    ]
    assert found == []


def test_a_way_round_a_door_is_seen():
    assert trespasses("cli", "qaa_framework._jobs._loop", "Loop")
    assert trespasses("cli", "qaa_framework._jobs", "_loop")
    assert not trespasses("cli", "qaa_framework._jobs", "Loop")
