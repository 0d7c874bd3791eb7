"""The ``qaa`` command, and the parts from which a plugin builds a command of its own.

`_main` is the entry point, and `_commands/` has a file for each of the core's commands. The other
files are the parts that commands share.
"""

from qaa_framework.cli._base_command import command
from qaa_framework.cli._console import print_json, print_table, say, warn
from qaa_framework.cli._flags import (
    device_flags,
    json_flag,
    option_flag,
    plan_flags,
    plot_flag,
    problem_flags,
    worker_flags,
)
from qaa_framework.cli._main import main
from qaa_framework.cli._record_reporters import reporter_for
from qaa_framework.cli._spending import print_estimate, spending_flags

__all__ = [
    "command",
    "device_flags",
    "json_flag",
    "main",
    "option_flag",
    "plan_flags",
    "plot_flag",
    "print_estimate",
    "print_json",
    "print_table",
    "problem_flags",
    "reporter_for",
    "say",
    "spending_flags",
    "warn",
    "worker_flags",
]
