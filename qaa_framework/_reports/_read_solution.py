"""Builds a `Solution` from the events of a run, whether or not those were written to a folder."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from qaa_framework._jobs import (
    Execution,
    Outcome,
    RunState,
    Sweep,
    codec,
    noise_warning,
    outcome_of,
    redact,
    reduction_at,
)
from qaa_framework._problem import Problem, Sample, best_distinct, best_feasible, rank_samples
from qaa_framework._reports._baseline import Baseline, baseline_warnings
from qaa_framework._reports._check_report import REFUTED_RULE, recorded_check
from qaa_framework._reports._control import Control
from qaa_framework._reports._rounds import Round, Work, read_round
from qaa_framework._reports._solution import Solution
from qaa_framework._support import Counts, to_array, to_strings
from qaa_framework.backends import Device

_NONE_FEASIBLE = "Nothing feasible was found. 'qaa inspect' says whether the problem is infeasible."
_UNCONFIRMED = "This answer is unconfirmed: a better string may well exist."
_UNFINISHED = "It had not finished, so a better string may well exist."
# The characters of all the sub-problems' shots, written as whole strings. A long search of a wide
# problem would otherwise fill gigabytes, in memory and in JSON.
_MOST_LIFTED_BITS = 2_000_000

Line = Mapping[str, Any]


def solution_of(run: RunState, problem: Problem | None = None) -> Solution:
    """Give the caller's `problem` if it is at hand: a record cannot store every kind of label."""
    assert run.solving is not None
    data, ending = codec.read_format_2(run.solving), run.stopped or {}
    template = codec.read_sweep(data["template"], problem)
    device = codec.read_device(data["ran_on"])
    problem = template.problem
    lines = [run.rounds[key] for key in sorted(run.rounds)]
    added = list(map(codec.read_format_4, lines))
    rounds, best, found_in = _read_rounds(problem, data, lines)
    outcomes = [outcome_of(e) for e in run.sweeps if any(job.state == "done" for job in e.jobs)]

    stopped, rule = ending.get("why", "interrupted"), ending.get("rule", _UNFINISHED)
    check, check_warnings = recorded_check(run.check, problem, best)
    if stopped == "converged" and check and check.beats(problem, best):
        stopped, rule = "unconfirmed", REFUTED_RULE
    unaimed = [each for each in outcomes if each.plans[0].aimed_at is None]
    sampled = _whole_counts(unaimed)
    baseline = Baseline.of(problem, sampled, run.seed) if sampled else None
    work = rounds[-1].so_far if rounds else Work()
    total = Work(ending.get("oracle_calls", work.oracle_calls), work.two_qubit_gates, work.shots)

    warnings = [_UNCONFIRMED] * (stopped == "unconfirmed" and best is not None)
    warnings += [*problem.warnings, *template.plans[0].warnings, *device.warnings, *run.warnings]
    warnings += [text for each in outcomes for text in (*each.plans[0].warnings, *each.warnings)]
    warnings += [*check_warnings, *baseline_warnings(problem, baseline)]
    if best is None and not (check and (check.best or check.proven)):
        warnings.append(_NONE_FEASIBLE)
    circuits = [outcome.circuit for outcome in outcomes if outcome.circuit]
    noisiest = max(circuits, key=lambda circuit: circuit["two_qubit_gates"], default=None)
    if caution := noise_warning(noisiest):
        warnings.append(f"In the longest round: {caution}")
    if total.oracle_calls > (strings := problem.search_domain.size) and not problem.is_settled:
        warnings.append(f"This took more oracle calls than trying all {strings:,} strings would.")

    is_given = {
        "the start state": isinstance(codec.read_format_3(run.solving).get("start"), dict),
        "the initial string": data["goal"]["initial"] is not None,
    }
    measured = _whole_counts(outcomes) | {
        each["measured"]: 1 for each in added if "measured" in each
    }
    wanted = codec.read_format_4(run.solving).get("solutions", 1)
    seen = codec.read_format_4(ending).get("solutions") or [line["best"] for line in lines]
    others = rank_samples(problem, dict.fromkeys(filter(None, seen), 1)) if wanted > 1 else []
    return Solution(
        problem,
        data["method"],
        best,
        tuple(rounds),
        total,
        max((line.get("qubits", 0) for line in lines), default=0),
        found_in.so_far if found_in else None,
        stopped,
        rule,
        _execution(run, template, device, outcomes),
        tuple(dict.fromkeys(warnings)),
        check,
        baseline,
        origin=found_in.origin if found_in else None,
        best_measured=best_feasible(rank_samples(problem, measured)) if measured else None,
        solutions=tuple(best_distinct(problem, [*filter(None, [best]), *others], wanted)),
        control=_control(run, problem, rounds, added),
        _sampled=sampled,
        _notes=unaimed[-1].plans[0].notes
        if sampled
        else template.plans[0].notes * _has_parts(rounds),
        _start=template.plans[0].start,
        _hints=tuple(hint for hint, given in is_given.items() if given),
    )


def _has_parts(rounds: Sequence[Round]) -> bool:
    return any(each.origin == "partly measured" for each in rounds)


def _read_rounds(
    problem: Problem, solving: Line, lines: Sequence[Line]
) -> tuple[list[Round], Sample | None, Round | None]:
    """The rounds, the best string, and the round that first gave it.

    Only the strings are taken from the record. Their costs and feasibility are computed afresh.
    """
    bests = {line["best"]: 1 for line in lines if line["best"]}
    ranked = rank_samples(problem, bests) if bests else ()
    samples = {sample.bits: sample for sample in ranked if sample.feasible}
    rounds: list[Round] = []
    best = found_in = None
    for line in lines:
        latest = samples.get(line["best"], best)
        before = rounds[-1].so_far if rounds else Work()
        rounds.append(read_round(line, solving, before, None if latest is None else latest.cost))
        if latest is not best:
            best, found_in = latest, rounds[-1]
    return rounds, best, found_in


def _control(
    run: RunState, problem: Problem, rounds: Sequence[Round], added: Sequence[Line]
) -> Control | None:
    if run.control is None:
        return None
    stored = codec.read_format_4(run.control)
    against_random = [each["against_random"] for each in added if "against_random" in each]
    return Control.of(problem, stored["samplers"], stored["method"], rounds, against_random)


def _execution(
    run: RunState, template: Sweep, device: Device, outcomes: Sequence[Outcome]
) -> Execution:
    usage: dict[str, float] = defaultdict(float)
    for billed in (each for job in run.jobs for each in job.billed.values()):
        usage[billed.unit] += billed.amount
    counts = Counter(_whole_counts(outcomes)) + Counter(_lifted_counts(outcomes))
    return Execution(
        str(template.backend),
        device.name,
        device.kind,
        redact(device.description),
        device.mitigation,
        run.seed,
        dict(counts),
        None if run.folder is None else str(run.folder),
        tuple(job_id for outcome in outcomes for job_id in outcome.job_ids),
        usage=dict(usage),
        _shots_left_out=sum(outcome.shots for outcome in outcomes) - counts.total(),
    )


def _whole_counts(outcomes: Sequence[Outcome]) -> Counts:
    """The shots of the plans that were for the whole problem."""
    merged = Counter[str]()
    for outcome in outcomes:
        for point, counts in zip(outcome._points, outcome.counts, strict=True):
            if reduction_at(outcome.sweep, point) is None:
                merged.update(counts)
    return dict(merged)


def _lifted_counts(outcomes: Sequence[Outcome]) -> Counts:
    """The shots of sub-problems as whole strings, or none of them if they would be too many."""
    parts = [
        (reduction, counts)
        for outcome in outcomes
        for point, counts in zip(outcome._points, outcome.counts, strict=True)
        if (reduction := reduction_at(outcome.sweep, point))
    ]
    merged = Counter[str]()
    if sum(len(reduction.held) * len(counts) for reduction, counts in parts) <= _MOST_LIFTED_BITS:
        for reduction, counts in parts:
            strings = to_strings(reduction.lift(to_array(counts, len(reduction.kept))))
            merged.update(dict(zip(strings, counts.values(), strict=True)))
    return dict(merged)
