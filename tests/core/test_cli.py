import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

from qaa_framework.cli import main


@pytest.mark.parametrize("command", [["qaa"], ["qaa-run"], ["python", "-m", "qaa_framework"]])
def test_each_way_to_start_reports_the_version(command, tmp_path):
    program = Path(sys.executable).with_name(command[0])
    ran = subprocess.run(
        [program, *command[1:], "--version"], capture_output=True, text=True, cwd=tmp_path
    )
    assert ran.stdout == f"qaa-framework, version {metadata.version('qaa-framework')}\n"


@pytest.mark.parametrize(
    ("typed", "start", "expected"),
    [
        ([], "re", {"resume", "reproduce"}),
        (["run"], "--decomp", {"--decomposition"}),
        (["run", "--backend"], "i", {"ibm", "ideal", "ionq"}),
        (["reproduce"], "hist", {"histogram"}),
    ],
)
def test_the_shell_completes_commands_flags_and_components(typed, start, expected):
    offered = ShellComplete(main, {}, "qaa", "_QAA_COMPLETE").get_completions(typed, start)
    assert {item.value for item in offered} == expected


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", ["run --qubits 3", "--help"])
def test_output_to_a_full_disk_is_one_plain_error(arguments):
    line = [sys.executable, "-m", "qaa_framework", *arguments.split()]
    with Path("/dev/full").open("w") as full:
        ran = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert ran.returncode == 1
    assert ran.stderr.startswith("Error: Cannot write the output: No space")
    assert ran.stderr.count("\n") == 1


def test_files_are_written_though_the_reader_of_the_report_has_left(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    line = [sys.executable, "-m", "qaa_framework", "scan", "--qubits", "3", "--csv", "peaks.csv"]
    ran = subprocess.run(line, stdout=writing, stderr=writing, cwd=tmp_path)
    os.close(writing)
    assert ran.returncode == 0
    assert len((tmp_path / "peaks.csv").read_text().splitlines()) > 1
