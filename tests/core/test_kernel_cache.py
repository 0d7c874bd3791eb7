"""Numba's cache must serve a kernel only while all that was compiled into it is unchanged."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import qaa_framework

FILES = {
    "__init__.py": "",
    "constants.py": "OFFSET = 100\n",
    "inner.py": "from numba.extending import register_jitable\n"
    "@register_jitable\ndef scaled(x):\n    return 2 * x\n",
    "outer.py": "from numba.extending import register_jitable\nfrom kernels.inner import scaled\n"
    "@register_jitable\ndef helper(x):\n    return scaled(x)\n",
    "main.py": "from kernels.constants import OFFSET\nfrom kernels.outer import helper\n"
    "from qaa_framework._support import jit_kernel\n"
    "@jit_kernel()\ndef kernel(x):\n    return helper(x) + OFFSET\n",
}


def python(code, folder, **environment):
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=folder,
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout.split()


@pytest.mark.slow
def test_a_kernel_is_compiled_again_when_what_it_imports_changes(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    for name, text in FILES.items():
        (package / name).write_text(text)
    code = "from kernels.main import kernel; print(kernel(1), kernel.stats.cache_hits.total())"
    assert python(code, tmp_path) == ["102", "0"]
    assert python(code, tmp_path) == ["102", "1"]
    (package / "inner.py").write_text(FILES["inner.py"].replace("2 * x", "3 * x"))
    assert python(code, tmp_path) == ["103", "0"]
    (package / "constants.py").write_text("OFFSET = 200\n")
    assert python(code, tmp_path) == ["203", "0"]


@pytest.mark.slow
def test_our_kernels_have_the_same_cache_names_in_every_process(tmp_path):
    root = Path(qaa_framework.__file__).parent
    modules = [
        ".".join(path.relative_to(root.parent).with_suffix("").parts)
        for path in sorted(root.rglob("*.py"))
        if path.parent.name != "_support" and "jit_kernel(" in path.read_text(encoding="utf-8")
    ]
    code = """
import importlib
for module in {}:
    for value in vars(importlib.import_module(module)).values():
        print(value.py_func.__qualname__ if hasattr(value, "py_func") else "")
"""
    first = python(code.format(modules), tmp_path, PYTHONHASHSEED="1")
    second = python(code.format(modules[::-1]), tmp_path, PYTHONHASHSEED="2")
    assert len(first) >= len(modules) > 0
    assert sorted(first) == sorted(second)
