"""Compares strategies or methods over many instances: ``qaa ensemble`` and `run_ensemble`.

`_run` checks the arguments, and `_complete` joins the steps. `_instances` makes the problems, and
`_strategy_rows` and `_method_rows` compute a row for each, with `_emulator`, `_statistics` and
`_ps_rule`. `_store` keeps the rows in a folder. `_summary` and `_method_study` summarise them, and
`_plot`, `_ps_plot` and `_summary_files` draw and write that.
"""

from qaa_builtin.ensemble._run import run_ensemble
from qaa_builtin.ensemble._summary import Ensemble
from qaa_framework.plugin import Component, hookimpl

__all__ = ["Ensemble", "run_ensemble"]


@hookimpl
def qaa_commands() -> list[Component]:
    summary = "Compare strategies or methods over many instances."
    return [Component("ensemble", summary, "qaa_builtin.ensemble._command:ensemble_command")]
