"""Runs the commands and snippets that the manual and the help show."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

from qaa_framework.plugin import component, components

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def scratch(tmp_path, monkeypatch, fresh_registry):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)


def arguments_of(line):
    program, *arguments = shlex.split(line, comments=True)
    assert program in ("qaa", "qaa-run"), line
    return ["run", *arguments] if program == "qaa-run" else arguments


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.stem
)
def test_what_a_page_shows_works(page, qaa_cli, scratch):
    namespace = {}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in re.findall(r"^\$ (.*)", code.replace("\\\n", ""), re.MULTILINE):
            ran = qaa_cli(*arguments_of(line))
            assert ran.exit_code == 0, f"{line}\n{ran.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        if "://" in link:
            continue
        target = Path(os.path.normpath(page.parent / path)) if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_readme_gives_the_test_command_that_ci_runs():
    command = (ROOT / ".ci/run").read_text().splitlines()[-1]
    assert f"\n{command}\n" in PAGES[0].read_text()


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        pytest.param(command, shown, marks=[pytest.mark.slow] * ("--qubits 100" in command))
        for command, shown in re.findall(r"^\$ (.*)\n([^$`]+)", PAGES[0].read_text(), re.MULTILINE)
    ],
)
def test_the_readme_shows_real_output(command, shown, qaa_cli, scratch):
    def lines(text):  # what is measured depends on the version of Aer
        return {re.sub(r"[\d.]+ \+/- [\d.]+", "", line).rstrip() for line in text.splitlines()}

    assert lines(shown) - lines(qaa_cli(*arguments_of(command)).stdout) == {"..."}


def test_the_plugin_that_the_manual_shows_is_the_file_that_it_loads():
    source = (ROOT / "docs/examples/chain_plugin.py").read_text()
    assert source in (ROOT / "docs/plugins.md").read_text()


@pytest.mark.parametrize("name", [each.name for each in components("command")])
def test_each_help_ends_with_an_example_whose_flags_exist(name, qaa_cli):
    example = qaa_cli(name, "--help").stdout.partition("\nExample:\n")[2]
    lines = [line for line in example.splitlines() if line.split()[:2] == ["qaa", name]]
    assert lines
    command = component("command", name).load()
    flags = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    for line in lines:
        assert {word for word in shlex.split(line) if word.startswith("--")} <= flags
