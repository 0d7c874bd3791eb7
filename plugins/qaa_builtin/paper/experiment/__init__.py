"""Runs the paper's three hardware experiments on any backend, and scores them.

`_design` defines them and `_run` runs them. `_score` compares the counts with theory by the
fidelity in `_metric`, and `_plot` draws them.
"""

from qaa_builtin.paper.experiment._run import experiment_sweeps, run_experiment
from qaa_builtin.paper.experiment._score import Score, score_record
from qaa_framework.plugin import Component, hookimpl

__all__ = ["Score", "experiment_sweeps", "run_experiment", "score_record"]


@hookimpl
def qaa_commands() -> list[Component]:
    summary = "Run the paper's sweeps on any backend, and score them with f."
    return [Component("experiment", summary, f"{__name__}._command:experiment_command")]
