"""`Session`, which runs any number of sweeps under one estimate, one consent and one record."""

from collections.abc import Iterable, Mapping
from typing import Any

from qaa_framework._jobs import DEFAULT_TIMEOUT, Consent, Estimate, Loop, Sweep, with_spending_cap
from qaa_framework._reports import Record, plan_warnings, record_of
from qaa_framework._support import InputError, explains_wrong_types
from qaa_framework._workflows._execute import execute
from qaa_framework.output import StrPath
from qaa_framework.simulation import Prediction


@explains_wrong_types
class Session:
    """Runs sweeps, once. Make it before any slow work, since it refuses a used folder at once.

    `yes` is the consent that a cloud device needs. The record goes to `out`; without that, a cloud
    run gets a new folder in ``qaa-runs`` and a local run writes nothing. `timeout` is how many
    seconds to wait for results. `command` names the command whose `cli.reporter_for` can report
    the record, and `details` is any JSON that it will need. A `dry_run` session can only
    `estimate`, for which a backend may do without credentials. With `max_usd`, an estimate above
    it or unknown is refused whatever `yes` says.
    """

    def __init__(
        self,
        *,
        command: str | None = None,
        details: Mapping[str, Any] | None = None,
        seed: int | None = None,
        yes: Consent = False,
        max_usd: float | None = None,
        out: StrPath | None = None,
        timeout: float = DEFAULT_TIMEOUT,
        dry_run: bool = False,
    ) -> None:
        yes = with_spending_cap(yes, max_usd)
        self._loop = Loop.new(
            command, details or {}, seed=seed, yes=yes, out=out, timeout=timeout, dry_run=dry_run
        )
        self.seed = self._loop.run.seed

    def estimate(self, sweeps: Iterable[Sweep]) -> Estimate:
        """Compile and price the sweeps. Nothing is submitted or written."""
        sweeps = [sweeps] if isinstance(sweeps, Sweep) else list(sweeps)
        if not sweeps or not all(isinstance(sweep, Sweep) for sweep in sweeps):
            raise InputError("There is nothing to run.", "Give a list of one or more sweeps.")
        warnings = [
            text for each in sweeps for text in plan_warnings(each.plans[0], Prediction(), None)
        ]
        return self._loop.estimate([self._loop.charge(sweep) for sweep in sweeps], warnings)

    def run(self, sweeps: Iterable[Sweep]) -> Record:
        """Get consent, run every sweep and return the complete record.

        Raises `ConsentError` with nothing sent, or `UnfinishedError` with nothing lost.
        """
        loop = self._loop
        if loop.connections.dry_run:
            raise InputError("A dry run runs nothing.", "Call estimate(), or leave out dry_run.")
        if loop.run.sweeps or loop.run.folder:
            raise InputError("This session has already run.", "Resume it, or make a new one.")
        execute(loop, self.estimate(sweeps))
        return record_of(loop.run)
