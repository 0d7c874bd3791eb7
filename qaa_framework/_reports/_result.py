"""`Result`, which `run` returns: the plan, its prediction and the measured counts."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import PHASE_RULES, Plan
from qaa_framework._problem import Problem, Sample, best_feasible, frozen_bit_warnings, rank_samples
from qaa_framework._reports._answer import answer_table, run_trust
from qaa_framework._reports._baseline import Baseline, baseline_table, baseline_warnings
from qaa_framework._reports._check_report import check_tables
from qaa_framework._reports._measured import Measured
from qaa_framework._reports._plan_warnings import plan_warnings
from qaa_framework._reports._plots.graph import graph_panels
from qaa_framework._reports._plots.result import result_picture
from qaa_framework._reports._result_tables import (
    ProbabilityRow,
    corrected_table,
    execution_table,
    probability_rows,
    probability_table,
    strings_table,
)
from qaa_framework._reports._sample_tables import sample_frame, sample_set
from qaa_framework._support import (
    Bits,
    Counts,
    format_number,
    from_indices,
    short_bits,
    to_array,
    to_strings,
)
from qaa_framework.circuits import to_qiskit
from qaa_framework.output import (
    JSON_FORMAT,
    Drawable,
    Picture,
    Table,
    Tabulated,
    report_text,
)

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qaa_framework._classical import Check
    from qaa_framework._jobs import Execution, Readings
    from qaa_framework.simulation import Prediction

_NONE_FEASIBLE = (
    "No measured string meets the constraints, so there is no best. Take more shots, or ask "
    "'qaa inspect' whether the problem is infeasible."
)
_ONLY_CHECK_FEASIBLE = "Only the classical check found a feasible string. Take more shots."


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tabulated, Drawable):
    """What was planned, predicted and measured.

    `circuit` is `Program.to_dict()`, or None if no circuit was run. `run_warnings` arose while
    running; `warnings` adds those of the problem, the plan and the prediction. `check` is what
    classical methods found afterwards, if they were tried.
    """

    problem: Problem
    plan: Plan
    prediction: Prediction
    circuit: Mapping[str, Any] | None
    execution: Execution
    run_warnings: tuple[str, ...] = ()
    check: Check | None = None
    _readings: Readings | None = field(default=None, kw_only=True)
    _optimum: float | None = field(default=None, kw_only=True)

    @property
    def counts(self) -> Counts:
        return self.execution.counts

    @cached_property
    def samples(self) -> list[Sample]:
        """Every measured string: the feasible ones first, and the best first among those."""
        return rank_samples(self.problem, self.counts)

    @property
    def best(self) -> Sample | None:
        """The best feasible string measured, which need not be the optimum; None if none was."""
        return best_feasible(self.samples)

    @cached_property
    def baseline(self) -> Baseline | None:
        """The shots beside as many random strings, if the plan has no target or was checked."""
        if self.plan.aimed_at is not None and self.check is None:
            return None
        return Baseline.of(self.problem, self.counts, self.execution.seed)

    @cached_property
    def measured(self) -> Measured:
        bits = to_array((sample.bits for sample in self.samples), self.problem.qubits)
        return self._measure_shares(bits, self._share_of_shots)

    @cached_property
    def corrected(self) -> Measured | None:
        """`measured` with readout errors undone, if the run asked for that.

        These are estimates: they are unbiased if the calibration holds, and may pass 0 or 1.
        """
        if self._readings is None or not self._readings.are_correctable:
            return None
        width = self.problem.qubits
        return self._measure_shares(
            from_indices(np.arange(2**width), width), self._readings.corrected_probability
        )

    def _measure_shares(
        self, bits: Bits, share: Callable[[NDArray[np.bool_]], tuple[float, float]]
    ) -> Measured:
        """`share` gives the share of shots, and its error, for a mask over the rows of `bits`."""
        target, problem = self.plan.target, self.problem
        feasible = share(Problem.feasible(problem, to_strings(bits)))
        if target is None:
            return Measured(None, None, None, None, *feasible)
        # As the prediction does, count by the oracle's cost, which includes any penalties.
        costs, resolution = problem.oracle.evaluate(bits), problem.oracle.resolution
        hits = abs(costs - target) <= resolution
        rule = PHASE_RULES[self.plan.oracle]
        if rule.counts_better_costs:
            hits |= costs < target if problem.sense == "min" else costs > target
        hits &= problem.search_domain.is_feasible(bits)
        mirror = problem.mirror(target) if rule.is_proportional_to_cost else None
        if mirror is None:
            return Measured(*share(hits), None, None, *feasible)
        both = hits | (abs(costs - mirror) <= resolution)
        return Measured(*share(hits), *share(both), *feasible)

    def _share_of_shots(self, chosen: NDArray[np.bool_]) -> tuple[float, float]:
        shots = self.execution.shots
        hits = sum(sample.shots for sample in itertools.compress(self.samples, chosen))
        # Half of Wilson's one-sigma interval, which does not vanish when no shot hits.
        return hits / shots, math.sqrt(hits * (shots - hits) / shots + 0.25) / (shots + 1)

    @property
    def warnings(self) -> tuple[str, ...]:
        foreseen = plan_warnings(self.plan, self.prediction, self.circuit)
        found = frozen_bit_warnings(self.problem, self.plan.start)
        if not self.best:
            found.append(_ONLY_CHECK_FEASIBLE if self.check and self.check.best else _NONE_FEASIBLE)
        found += baseline_warnings(self.problem, self.baseline)
        if self._readings and not self._readings.are_correctable:
            found.append("Readout was not corrected: a circuit had no usable calibration.")
        given = (*self.problem.warnings, *self.plan.warnings)
        return tuple(dict.fromkeys((*given, *foreseen, *self.run_warnings, *found)))

    def to_dict(self) -> dict[str, Any]:
        """The object that ``qaa run --json`` prints."""
        return {
            "format": JSON_FORMAT,
            "problem": self.problem.to_dict(),
            "plan": self.plan.to_dict(),
            "prediction": self.prediction.to_dict(),
            "measured": asdict(self.measured),
            "corrected": self.corrected and asdict(self.corrected),
            "circuit": None if self.circuit is None else dict(self.circuit),
            "execution": self.execution.to_dict(),
            "best": self.best and self.best.to_dict(),
            "baseline": self.baseline and self.baseline.to_dict(),
            "check": self.check and self.check.to_dict(),
            "warnings": list(self.warnings),
        }

    def to_sampleset(self, *, best_first: bool = False) -> Any:
        """A `dimod.SampleSet` in the user's labels. Under constraints it has `is_feasible`.

        Args:
            best_first: Whether to make its `first` the `best`, by leaving out infeasible samples
                and negating the costs of a maximisation. Otherwise the energies are the costs of
                all the samples, with a warning if `first` may not be the best.

        Returns:
            The sample set.
        """
        info = {"kind": self.execution.kind}
        if best_first:
            feasible = [each for each in self.samples if each.feasible]
            return sample_set(self.problem, feasible, self.problem.sense_sign, info)
        is_maximum = self.problem.sense == "max"
        if is_maximum or not min(self.samples, key=lambda each: each.cost).feasible:
            what = "the worst sample of this maximisation" if is_maximum else "infeasible"
            warnings.warn(
                f"The sample set's .first has the lowest cost, and is {what}. For one whose "
                ".first is the best feasible sample, call to_sampleset(best_first=True).",
                stacklevel=2,
            )
        return sample_set(self.problem, self.samples, 1, info)

    def to_pandas(self) -> Any:
        """A row for each of `samples`: bits, cost, shots, feasible, then each variable.

        The column of a variable with one of those four names is called as in "cost (variable)".
        """
        return sample_frame(self.samples)

    def to_qiskit(self) -> QuantumCircuit:
        """The plan as `circuits.to_qiskit` gives it: its counts are keyed as ours are."""
        return to_qiskit(self.problem, self.plan)

    def picture(self) -> Picture:
        """The measured costs, the target's probability, and the answer on any graph."""
        rows, p_noisy = self._probability_rows(), self.prediction.p_noisy
        picture = result_picture(
            self.problem, self.plan, self.execution, self.samples, rows, p_noisy, self.check
        )
        return picture._replace(panels=[*picture.panels, *graph_panels(self.problem, self.best)])

    __str__ = report_text

    def __repr__(self) -> str:
        best = (
            self.best
            and f"best {short_bits(self.best.bits)} at cost {format_number(self.best.cost)}"
        )
        return (
            f"<Result: {best or 'no feasible string'}; "
            f"{self.execution.shots} shots on {self.execution.device} ({self.execution.kind})>"
        )

    def tables(self) -> list[Table]:
        problem, rows = self.problem, self._probability_rows()
        best = self.best
        trust = run_trust(problem, best, self._optimum) if best and not self.check else None
        tables = (
            answer_table("Answer", problem, best, trust, self.check, self.execution, "--json"),
            *problem.tables(),
            *self.plan.tables(),
            execution_table(self.execution, self.circuit),
            probability_table(problem, rows, self.prediction, self.measured),
            corrected_table(problem, rows, self.corrected, self.execution),
            baseline_table(problem, self.baseline),
            strings_table(self.samples),
            *check_tables(problem, self.check, self.best),
        )
        return [table for table in tables if table.rows]

    def _probability_rows(self) -> list[ProbabilityRow]:
        return list(probability_rows(self.problem, self.plan, self.prediction, self.measured))
