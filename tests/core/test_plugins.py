import json
import subprocess
import sys
import textwrap

import pytest

import qaa_framework as qaa
from qaa_framework._support._registry import KINDS, registry
from qaa_framework.plugin import Component, Option, component, components, split_options

pytestmark = pytest.mark.usefixtures("fresh_registry")

HEAD = """
from qaa_framework import Oracle, Problem
from qaa_framework.plugin import Component, Option, hookimpl

def make(scale):
    return Problem("cubic", Oracle(4, {(0, 1, 2): -3 * scale, (0,): 1, (3,): 2}))

def named(name):
    return [Component(name, "A [bold]test[/bold].", make, options=[Option("scale", int, 1, "S.")])]
"""
GOOD = HEAD + "@hookimpl\ndef qaa_problems(): return named('cubic')"
BROKEN = {
    "import": ("import no_such_module", "no_such_module"),
    "syntax": ("def (", "SyntaxError"),
    "exit": ("raise SystemExit(3)", "SystemExit"),
    "misspelt": (HEAD + "@hookimpl\ndef qaa_problem(): return []", "Did you mean 'qaa_problems'"),
    "unmarked": (HEAD + "def qaa_problems(): return []", "@hookimpl"),
    "argument": (HEAD + "@hookimpl\ndef qaa_problems(register): return []", "register"),
    "raises": (HEAD + "@hookimpl\ndef qaa_problems(): return 1 / 0", "ZeroDivisionError"),
    "returns": (HEAD + "@hookimpl\ndef qaa_problems(): return [3]", "Return Component"),
    "empty": ("", "implements no hook"),
    "taken": (HEAD + "@hookimpl\ndef qaa_problems(): return named('linear')", "taken by qaa-fr"),
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a distribution of one module, found through its entry point."""
    modules = []

    def write(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        info = tmp_path / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}-dist\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[qaa.problems]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        modules.append(name)

    yield write
    for name in modules:
        sys.modules.pop(name, None)


def test_every_kind_of_built_in_arrives_through_an_entry_point():
    assert registry().failures_and_conflicts() == []
    for kind in KINDS:
        origins = {entry.origin.distribution for entry in registry().active(kind).values()}
        assert "qaa-framework" in origins


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_plugin_is_named_and_stops_no_other(fault, install, qaa_cli):
    source, reason = BROKEN[fault]
    install("aaa_bad", source)
    install("good", GOOD)
    (failure,) = json.loads(qaa_cli("plugins", "--json").stdout)["failures"]
    assert (failure["plugin"], failure["distribution"]) == ("aaa_bad", "aaa_bad-dist")
    assert reason in failure["reason"]
    assert qaa.make_problem("cubic").qubits == 4
    ran = qaa_cli("run", "--json")
    assert json.loads(ran.stdout)["problem"]["name"] == "linear"
    assert "aaa_bad" in ran.stderr
    assert "aaa_bad" not in qaa_cli("run", "--json", "--disable", "aaa_bad").stderr


def test_a_plugin_runs_from_one_file_with_its_options(tmp_path, qaa_cli):
    path = tmp_path / "numpy.py"
    path.write_text(GOOD)
    ran = qaa_cli("run", "--problem", "cubic", "-o", "scale=2", "--json", "--plugin", path)
    assert json.loads(ran.stdout)["best"].items() >= {"bits": "1110", "cost": -5}.items()
    assert "A [bold]test[/bold]." in qaa_cli("plugins").stdout


def test_a_plugin_file_can_add_a_command(tmp_path, qaa_cli):
    path = tmp_path / "hello.py"
    source = """
        from qaa_framework.cli import command, problem_flags, say
        from qaa_framework.plugin import Component, hookimpl

        @command("width", example="qaa width")
        @problem_flags
        def width(problem, options):
            say(problem.qubits)

        @hookimpl
        def qaa_commands():
            return [Component("width", "Count qubits.", width)]
    """
    path.write_text(textwrap.dedent(source))
    assert qaa_cli("--plugin", path, "width", "--qubits", 7).stdout == "7\n"


@pytest.mark.parametrize("fault", ["import", "taken"])
def test_a_broken_plugin_file_that_was_asked_for_stops_the_command(fault, tmp_path, qaa_cli):
    path = tmp_path / "mine.py"
    path.write_text(BROKEN[fault][0])
    ran = qaa_cli("run", "--plugin", path)
    assert ran.exit_code == 2
    assert BROKEN[fault][1] in ran.stderr


def test_a_missing_plugin_file_is_refused(tmp_path, qaa_cli):
    ran = qaa_cli("run", "--plugin", tmp_path / "none.py")
    assert (ran.exit_code, "no plugin file" in ran.stderr) == (2, True)


@pytest.mark.parametrize("name", ["cubic", "good", "good-dist"])
def test_a_plugin_is_switched_off_by_any_of_its_names(name, install):
    install("good", GOOD)
    qaa.disable_plugin(name)
    with pytest.raises(qaa.InputError, match="switched off"):
        qaa.make_problem("cubic")


def test_the_environment_keeps_a_plugin_from_being_imported(install, monkeypatch):
    install("good", GOOD)
    monkeypatch.setenv("QAA_DISABLE", "good, marked")
    assert {"cubic", "marked"}.isdisjoint(each.name for each in components("problem"))
    assert "good" not in sys.modules


def test_an_unknown_name_lists_the_known_and_suggests_the_nearest(qaa_cli):
    for arguments, nearest, other in [
        (("run", "--backend", "inoq"), "ionq", "ideal"),
        (("run", "--strategy", "macthed"), "matched", "exact"),
        (("run", "--problem", "QUBO"), "qubo", "linear"),
        (("run", "--disable", "aerr"), "aer", "ideal"),
        (("rnu",), "run", "plugins"),
    ]:
        ran = qaa_cli(*arguments)
        assert ran.exit_code == 2
        assert f"Did you mean '{nearest}'?" in ran.stderr
        assert other in ran.stderr


def test_a_missing_extra_gives_the_command_that_installs_it():
    needy = Component("needy", "", "no_such_sdk:Backend", extra="ibm")
    with pytest.raises(
        qaa.MissingExtraError, match=r'pip install .*"qiskit-ibm-runtime[<>]'
    ) as caught:
        needy.create()
    assert sys.executable in caught.value.remedy


def test_options_are_typed_and_go_to_their_owner():
    first = Component("a", "", dict, options=[Option("n", int, 1, ""), Option("on", bool, 0, "")])
    second = Component("b", "", dict, options=[Option("n", float, 1.0, "", choices=(1.0, 2.5))])
    shares = split_options({"a.n": "3", "b.n": "2.5", "on": "no"}, [first, second])
    assert shares == [{"n": 3, "on": False}, {"n": 2.5}]
    assert first.create(on="yes") == {"n": 1, "on": True}
    for options, message in [
        ({"n": "1"}, "a.n or b.n"),
        ({"a.n": 2.5}, "whole number"),
        ({"on": "maybe"}, "true or false"),
        ({"b.n": "nan"}, "finite"),
        ({"b.n": "7"}, "2.5"),
        ({"onn": "1"}, "Did you mean 'on'"),
    ]:
        with pytest.raises(qaa.InputError, match=message):
            split_options(options, [first, second])


def test_the_defaults_are_those_of_the_manual():
    kinds = ("problem", "strategy", "decomposition", "backend")
    assert [component(kind).name for kind in kinds] == ["linear", "matched", "auto", "ideal"]


def test_help_and_listing_import_no_heavy_library():
    script = """
        import sys
        from qaa_framework.cli import main
        from qaa_framework.plugin import components

        for arguments in [[], *([each.name] for each in components("command"))]:
            assert main([*arguments, "--help"], standalone_mode=False) == 0
        main(["plugins"], standalone_mode=False)
        print(*{name.partition(".")[0] for name in sys.modules}, file=sys.stderr)
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())
    assert "qaa_builtin" in loaded
    heavy = "qiskit qiskit_aer qiskit_ionq qiskit_ibm_runtime braket boto3 numba scipy matplotlib"
    assert loaded.isdisjoint([*heavy.split(), "highspy", "dask", "distributed"])
