"""`resume` and `cancel`, which finish or stop a recorded run without sending any job twice."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from qaa_framework._jobs import (
    DEFAULT_TIMEOUT,
    Charge,
    Consent,
    Estimate,
    Loop,
    RecordFile,
    Recovery,
    RunState,
    codec,
    counted,
    record_folder,
    with_spending_cap,
)
from qaa_framework._reports import Record, read_record, record_of
from qaa_framework._support import InputError, explains_wrong_types, refuse_if_out_of_memory
from qaa_framework._workflows._adaptive import AdaptiveRun, SolveRun, TunedRun
from qaa_framework._workflows._check import check_if_due, lacks_check
from qaa_framework._workflows._error_handling import close_and_report_on_error, unfinished_error
from qaa_framework.output import StrPath


@explains_wrong_types
@refuse_if_out_of_memory("resuming this run")
def resume(
    folder: StrPath,
    *,
    yes: Consent = False,
    max_usd: float | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    retry_failed: bool = False,
    attach: Mapping[str, str] | None = None,
    resend: Collection[str] = (),
    options: Mapping[str, Any] | None = None,
) -> Record:
    """Finish a recorded run. Collecting is free; only what was never sent needs `yes`.

    Args:
        folder: The record.
        yes: Consent for what is left, as for `run`.
        max_usd: Refuses an estimate of what is left above this, or an unknown one.
        timeout: Seconds to wait for results.
        retry_failed: Sends failed jobs again, to be paid for again.
        attach: The ids, by tag, of jobs that the backend cannot find itself.
        resend: The tags of jobs known to be lost. Nothing else is sent a second time.
        options: Those that the record withheld.

    Returns:
        The complete record.

    Raises:
        InputError: The record cannot be used, or consent is missing.
        UnfinishedError: Some jobs still have no result.

    Examples:
        >>> _ = qaa.run(qaa.make_problem("linear"), out="my-run")
        >>> qaa.resume("my-run").is_complete
        True
    """
    yes = with_spending_cap(yes, max_usd)
    record = read_record(folder)
    if record.is_complete and not lacks_check(record):
        return record
    with _reopened(folder, yes, timeout, options) as recovery:
        loop = recovery.loop
        if not record.is_complete:
            remainder = _remainder(recovery, retry_failed, attach or {}, resend)
            loop.agree(remainder.estimate)
            if remainder.adaptive:
                remainder.adaptive.carry_out(loop, remainder.adaptive_charges)
            loop.finish(loop.run.sweeps)
        check_if_due(loop.run)
    return record_of(loop.run)


def estimate_remainder(
    folder: StrPath, *, yes: Consent, timeout: float, options: Mapping[str, Any], **choices: Any
) -> Estimate:
    """What `resume` would send. The service is asked, but nothing is submitted or written."""
    recovery = _recovery(RunState.replay(record_folder(folder)), yes, timeout, options)
    return _remainder(recovery, **choices).estimate


@explains_wrong_types
def cancel(folder: StrPath, *, options: Mapping[str, Any] | None = None) -> Record:
    """Ask the service to cancel every job that waits, and keep the results that are already in.

    Args:
        folder: The record.
        options: Those that the record withheld.

    Returns:
        The record as it then stands.

    Raises:
        InputError: The record cannot be used.
        UnfinishedError: A job may still be running.

    Examples:
        >>> _ = qaa.run(qaa.make_problem("linear"), out="my-run")
        >>> cancel("my-run").status
        '1 job: 1 done'
    """
    if (record := read_record(folder)).is_complete:
        return record
    with _reopened(folder, False, 0, options) as recovery:
        if missed := recovery.cancel():
            raise unfinished_error(
                recovery.run, f"{counted(missed, 'job')} could not be cancelled."
            )
    return record_of(recovery.run)


@contextmanager
def _reopened(
    folder: StrPath, yes: Consent, timeout: float, options: Mapping[str, Any] | None
) -> Iterator[Recovery]:
    """Open a record so that more can be written to it, and close it afterwards."""
    path = record_folder(folder)
    with closing(RecordFile(path, new=False)) as file:
        recovery = _recovery(RunState.replay(path, file.events), yes, timeout, options or {})
        with close_and_report_on_error(recovery.run):
            recovery.run.reopen(file)
            yield recovery


def _recovery(run: RunState, yes: Consent, timeout: float, options: Mapping[str, Any]) -> Recovery:
    """A loop for the recorded run. `options` may supply only what the record withheld."""
    recorded = [entry.sweep.options for entry in run.sweeps]
    if run.tuning and not run.is_planned:
        recorded += map(codec.read_options, (run.tuning, run.tuning["template"]))
    if run.solving:
        solving = codec.read_format_2(run.solving)
        later_stages = codec.read_format_3(run.solving).get("later_stages", ())
        recorded += map(codec.read_options, (solving, solving["template"], *later_stages))
    withheld = {name for each in recorded for name in each if each[name] == codec.Withheld()}
    for name in options.keys() - withheld:
        raise InputError(
            f"The option '{name}' cannot be set now: a run goes on as it began.",
            "Give only options that the record withheld.",
        )
    return Recovery(Loop(run, yes, timeout, supplied=options))


class _Remainder(NamedTuple):
    """What is left of a run. `adaptive` is set if there are plans still to be chosen.

    `estimate` covers the recorded jobs that must be sent, and `adaptive_charges`.
    """

    estimate: Estimate
    adaptive: AdaptiveRun | None
    adaptive_charges: list[Charge]


def _remainder(
    recovery: Recovery, retry_failed: bool, attach: Mapping[str, str], resend: Collection[str]
) -> _Remainder:
    loop, run = recovery.loop, recovery.run
    unsent = recovery.prepare(retry_failed, attach, resend)
    adaptive: AdaptiveRun | None = None
    if not run.is_planned:
        kind = SolveRun if run.solving else TunedRun
        adaptive = kind.from_json(run.solving or run.tuning or {}, loop)
    charges = adaptive.charges(loop) if adaptive else []
    return _Remainder(loop.estimate([*unsent, *charges], recovery.warnings), adaptive, charges)
