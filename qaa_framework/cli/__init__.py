"""The ``qaa`` command, and the parts from which a plugin builds a command of its own."""

from qaa_framework.cli._command import command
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
from qaa_framework.cli._spending import print_estimate, reporter_for, spending_flags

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
