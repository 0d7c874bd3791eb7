"""Gets consent for an estimate and runs its work: the last step of `run`, `solve` and `Session`."""

from qaa_framework._jobs import Estimate, Loop
from qaa_framework._problem import Problem
from qaa_framework._workflows._adaptive import AdaptiveRun
from qaa_framework._workflows._check import check_if_due
from qaa_framework._workflows._error_handling import close_and_report_on_error


def execute(
    loop: Loop,
    estimate: Estimate,
    adaptive: AdaptiveRun | None = None,
    problem: Problem | None = None,
) -> None:
    """Run the sweeps of `estimate`, or else the rounds of `adaptive`, whose price it is.

    The counts are left in `loop.run`. A solve that is cut short reports its best string so far in
    the labels of `problem`.
    """
    with close_and_report_on_error(loop.run, problem):
        loop.agree(estimate)
        if adaptive is None:
            loop.send([charge.sweep for charge in estimate.charges])
        else:
            loop.run.record_progress(adaptive.event, **adaptive.to_json())
            adaptive.carry_out(loop, estimate.charges)
        check_if_due(loop.run, problem)
