"""Scores the counts of an experiment against theory."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qaa_builtin.paper.experiment._design import Design, Floats
from qaa_builtin.paper.experiment._metric import fidelities, mean_fidelity, shot_noise_ceiling
from qaa_builtin.paper.experiment._plot import draw_sweep
from qaa_framework import InputError
from qaa_framework.execution import Outcome, Record
from qaa_framework.output import KIND_LABELS, Drawable, Picture
from qaa_framework.plugin import explains_wrong_types, parse_angle

COMMAND = "experiment"


@dataclass(frozen=True, eq=False, repr=False)
class Score(Drawable):
    """One sweep, scored. None stands for an f that is 0/0.

    `f_ceiling` is what a perfect device scores on average with these shots, and `f_ceiling_std`
    how much that varies. `measured` has a row for each of the `swept` values and a column for each
    string of `f`.
    """

    experiment: int
    outcome: Outcome
    swept: Floats
    measured: Floats
    f: dict[str, float | None]
    f_exp: float | None
    f_ceiling: float | None
    f_ceiling_std: float | None

    @property
    def qubits(self) -> int:
        return self.outcome.sweep.problem.qubits

    @property
    def f_m(self) -> float | None:
        """The f of the marked string, in experiment 3."""
        return self.f["1" * self.qubits] if self.experiment == 3 else None

    @property
    def mitigation(self) -> str:
        """What was really applied, which is not always what was asked for."""
        asked = self.outcome.sweep.mitigation
        return self.outcome.device.mitigation or ("asked for, not applied" if asked else "off")

    @property
    def warnings(self) -> tuple[str, ...]:
        undefined = sum(value is None for value in self.f.values())
        flat = (
            f"In experiment {self.experiment} at N={self.qubits}, f is undefined for {undefined} "
            f"of {len(self.f)} strings, where theory equals uniform guessing throughout. "
            "f_exp leaves them out."
        )
        return (*self.outcome.warnings, *([flat] if undefined else []))

    def to_dict(self) -> dict[str, Any]:
        design = design_of(self.outcome)
        keys = ("experiment", "qubits", "f_exp", "f_ceiling", "f_ceiling_std", "f_m", "f")
        return {
            **{key: getattr(self, key) for key in keys},
            "sweep": {
                "parameter": design.swept,
                "values": self.swept.tolist(),
                "assumption": design.assumption,
            },
            "circuit": None if self.outcome.circuit is None else dict(self.outcome.circuit),
            "execution": self.outcome.to_dict(),
        }

    def picture(self) -> Picture:
        """The measured points over the theory's curves."""
        device = self.outcome.device
        marked = f", f_m {format_fidelity(self.f_m)}" * (self.experiment == 3)
        title = (
            f"Experiment {self.experiment}, N={self.qubits}, on {device.name}",
            self._headline() + marked,
            f"Mitigation: {self.mitigation}",
            KIND_LABELS[device.kind],
        )
        design, problem = design_of(self.outcome), self.outcome.sweep.problem
        panel = partial(draw_sweep, design, problem, list(self.f), self.swept, self.measured)
        return Picture(title, [panel])

    def _headline(self) -> str:
        return f"f_exp {format_fidelity(self.f_exp)}, ceiling {format_fidelity(self.f_ceiling)}"

    def __repr__(self) -> str:
        device = self.outcome.device
        return (
            f"<Score: experiment {self.experiment}, N={self.qubits}, on {device.name} "
            f"({device.kind}): {self._headline()}>"
        )


def format_fidelity(value: float | None) -> str:
    return "undefined" if value is None else f"{value:.3f}"


def design_of(outcome: Outcome) -> Design:
    """The experiment that a stored sweep belongs to, from the details in its record."""
    details = outcome.sweep.details
    try:
        angles = [parse_angle(details[key]) for key in ("oracle_scale", "ps_max")]
        return Design(details["experiment"], outcome.sweep.problem.qubits, *angles)
    except KeyError:
        raise InputError(
            "This record is not of one of the paper's experiments.", "Use 'qaa show' on it."
        ) from None


@explains_wrong_types
def score_record(record: Record) -> list[Score]:
    """Score each sweep of an experiment's record, offline.

    Args:
        record: From `read_record` or `resume`.

    Returns:
        A score for each sweep.

    Raises:
        UnfinishedError: Some of its jobs have no counts yet.

    Examples:
        >>> from qaa_builtin.paper.experiment import experiment_sweeps, run_experiment
        >>> scores = run_experiment(experiment_sweeps(3, qubits=2, points=5), out="sweep")
        >>> score_record(qaa.read_record("sweep"))[0].f_exp == scores[0].f_exp
        True
    """
    return [_score(outcome) for outcome in record.outcomes]


def _score(outcome: Outcome) -> Score:
    design = design_of(outcome)
    strings, swept = design.strings(), design.swept_values(outcome.plans)
    counts = np.array([[point.get(bits, 0) for bits in strings] for point in outcome.counts])
    shots = counts.sum(axis=1)
    measured, expected = counts / shots[:, None], design.theory(outcome.sweep.problem, swept)
    values = fidelities(measured, expected)
    f = {b: None if math.isnan(v) else v for b, v in zip(strings, values.tolist(), strict=True)}
    return Score(
        design.experiment,
        outcome,
        swept,
        measured,
        f,
        mean_fidelity(values),
        *shot_noise_ceiling(expected, shots),
    )
