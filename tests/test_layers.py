"""Checks that layers import one another through `__init__.py`. import-linter checks their order."""

import ast
import importlib
import re
from graphlib import TopologicalSorter
from pathlib import Path

import qaa_builtin
import qaa_framework

CORE = Path(qaa_framework.__file__).parent
MODULES = {
    ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for root in (CORE, Path(qaa_builtin.__file__).parent)
    for path in root.rglob("*.py")
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from ((node.module or "", alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)


def bypasses_init(own_part, module, name):
    package, _, inside = module.partition(".")
    part = inside.partition(".")[0]
    if package != "qaa_framework" or part == own_part:
        return False
    if not part or part != inside:  # the whole package, or a module inside another layer
        return True
    imported = importlib.import_module(module)
    is_one_file = not hasattr(imported, "__path__")
    return name is not None and (
        name.startswith("_") if is_one_file else not exports(imported, name)
    )


def exports(imported, name):
    source = ast.parse(Path(imported.__file__).read_text())
    return name in imported.__all__ or any(
        name in (getattr(node, "name", None), getattr(node, "asname", None))
        for node in ast.walk(source)
    )


def test_layers_import_only_what_one_another_export():
    found = [
        f"{path.relative_to(CORE)}: {module} {name}"
        for path in CORE.rglob("*.py")
        for module, name in imports(path)
        if bypasses_init(path.relative_to(CORE).parts[0], module, name)
    ]
    assert found == []


def test_an_import_that_bypasses_init_is_found():
    assert bypasses_init("cli", "qaa_framework._jobs._loop", "Loop")
    assert bypasses_init("cli", "qaa_framework._jobs", "_loop")
    assert not bypasses_init("cli", "qaa_framework._jobs", "Loop")


def test_no_files_import_one_another_in_a_circle():
    def imported(path):
        return {f"{m}.{name}" if f"{m}.{name}" in MODULES else m for m, name in imports(path)}

    graph = {name: imported(path) & MODULES.keys() - {name} for name, path in MODULES.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)  # a circle raises


def test_the_architecture_page_names_every_folder_and_no_missing_file():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text()
    folders = {path.parent.name for path in MODULES.values()}
    assert sorted(name for name in folders if f"{name}/" not in page) == []
    paths = [path.as_posix() for path in MODULES.values()]
    named = re.findall(r"`(?!tests/)([\w/]+(?:\.py|/))`", page)
    assert [name for name in named if not any(f"/{name}" in path for path in paths)] == []
