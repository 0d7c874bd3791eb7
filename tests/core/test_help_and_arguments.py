"""The problem's file as an argument, the help, and what a mistyped flag is answered with."""

import json

import click
import pytest
from click.testing import CliRunner

from qaa_framework import cli
from qaa_framework.plugin import component, components

COMMANDS = [each.name for each in components("command")]


@pytest.fixture
def weights(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("3,-2,5,1\n")
    return path


@pytest.mark.parametrize(
    "line",
    ["run --seed 1", "solve --seed 1 --no-check", "inspect", "scan --points 5", "circuit"],
)
def test_a_file_as_an_argument_is_the_file_of_the_flag(line, weights, qaa_cli):
    name, *flags = *line.split(), "--json", "--workers", "1"
    plain, flagged = qaa_cli(name, weights, *flags), qaa_cli(name, "--file", weights, *flags)
    assert json.loads(plain.stdout) == json.loads(flagged.stdout)
    assert json.loads(plain.stdout)["problem"]["qubits"] == 4  # the default problem has five


def test_the_argument_may_be_standard_input(qaa_cli):
    ran = qaa_cli("inspect", "-", "--json", input="3,-2,5\n")
    assert json.loads(ran.stdout)["problem"]["qubits"] == 3


@pytest.mark.parametrize("other", [("--file", "other.csv"), ("--weights", "1,2")])
def test_a_second_problem_is_refused(other, weights, qaa_cli):
    ran = qaa_cli("inspect", weights, *other)
    assert ran.exit_code == 2
    assert "Give only one." in ran.stderr


def test_the_argument_is_not_overwritten(weights, qaa_cli):
    ran = qaa_cli("scan", weights, "--csv", weights)
    assert "would be overwritten" in ran.stderr
    assert weights.read_text() == "3,-2,5,1\n"


def test_a_plugins_command_keeps_its_own_argument():
    @cli.command("mine", example="qaa mine")
    @cli.problem_flags
    @click.argument("word")
    def mine(problem, options, word):
        cli.say(f"{word} {problem.qubits}")

    assert CliRunner().invoke(mine, ["hello", "--qubits", "3"]).stdout == "hello 3\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_under_ninety_lines_and_names_every_flag(name, qaa_cli):
    text = qaa_cli(name, "--help").stdout
    assert len(text.splitlines()) < 90
    options = [p for p in component("command", name).load().params if isinstance(p, click.Option)]
    assert {flag for each in options for flag in each.opts} <= set(text.replace(",", " ").split())


@pytest.mark.parametrize(
    ("name", "typed", "spending"),
    [
        ("solve", "--fit-device", "--device"),
        ("run", "--yess", "--yes"),
        ("resume", "--retry", "--retry-failed"),
        ("experiment", "--mitigate", "--mitigation"),
    ],
)
def test_no_flag_that_spends_money_is_suggested(name, typed, spending, qaa_cli):
    ran = qaa_cli(name, typed)
    assert ran.exit_code == 2
    assert spending not in ran.stderr.replace(typed, "", 1)


def test_a_harmless_flag_is_suggested(qaa_cli):
    assert "--dry-run" in qaa_cli("solve", "--dryrun").stderr


def test_plugins_describes_every_component_of_one_name(qaa_cli):
    listed = json.loads(qaa_cli("plugins", "ramp", "--json").stdout)["components"]
    assert {(c["kind"], c["name"]) for c in listed} == {("strategy", "ramp"), ("method", "ramp")}
    text = qaa_cli("plugins", "ionq").stdout
    assert "-o gateset=" in text
    assert "braket" not in text
    assert "braket" in qaa_cli("plugins", "backends").stdout
    assert "Did you mean 'ionq'?" in qaa_cli("plugins", "ionqq").stderr
