"""Compares strategies or methods over many instances: ``qaa ensemble`` and `run_ensemble`.

`_run` joins the steps. `_instances` makes the problems, `_strategy_rows` and `_method_study`
compute a row for each, and `_store` keeps the rows in a folder. `_summary` and `_plot` report them.
"""

from qaa_builtin.ensemble._run import run_ensemble
from qaa_builtin.ensemble._summary import Ensemble
from qaa_framework.plugin import Component, hookimpl

__all__ = ["Ensemble", "run_ensemble"]


@hookimpl
def qaa_commands() -> list[Component]:
    summary = "Compare strategies or methods over many instances."
    return [Component("ensemble", summary, "qaa_builtin.ensemble._command:ensemble_command")]
