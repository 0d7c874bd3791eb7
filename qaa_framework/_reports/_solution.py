"""`Solution`, which `solve` returns: the best string, the rounds and the work that they took."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, field, fields
from typing import Any, Literal

from qaa_framework._classical import Check
from qaa_framework._jobs import (
    Execution,
    Outcome,
    RunState,
    codec,
    noise_warning,
    outcome_of,
    redact,
)
from qaa_framework._model import StartState, describe_start, start_to_dict
from qaa_framework._problem import Problem, Sample, rank_samples
from qaa_framework._reports._answer import answer_table
from qaa_framework._reports._baseline import Baseline, baseline_table, baseline_warnings
from qaa_framework._reports._check_report import REFUTED_RULE, check_tables, recorded_check
from qaa_framework._reports._plots.graph import graph_panels
from qaa_framework._reports._plots.result import costs_panel
from qaa_framework._reports._plots.solution import solution_picture
from qaa_framework._support import Counts, InputError, format_number, int_if_whole
from qaa_framework.output import (
    JSON_FORMAT,
    Drawable,
    Picture,
    Table,
    Tabulated,
    data_frame,
    report_text,
)

_IMPROVEMENTS_SHOWN = 8
_NONE_FEASIBLE = "Nothing feasible was found. 'qaa inspect' says whether the problem is infeasible."
_UNCONFIRMED = "This answer is unconfirmed: a better string may well exist."
_UNCONFIRMED_TITLE = "Unconfirmed answer: a better one may well exist"
_UNFINISHED = "It had not finished, so a better string may well exist."


@dataclass(frozen=True)
class Work:
    """A shot of k iterations is k oracle calls, and each classical evaluation of a cost is one."""

    oracle_calls: int = 0
    two_qubit_gates: int = 0
    shots: int = 0


@dataclass(frozen=True)
class Round:
    """One try to beat the cost `threshold`. With no `shots`, strings were evaluated classically.

    `best_cost` and `so_far` are as they stood after it. `method` is the one that asked for it.
    """

    threshold: float | None
    iterations: int
    shots: int
    best_cost: float | None
    so_far: Work
    method: str = ""

    def to_dict(self) -> dict[str, Any]:
        costs = {"threshold": self.threshold, "best_cost": self.best_cost}
        return asdict(self) | {name: cost and int_if_whole(cost) for name, cost in costs.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Tabulated, Drawable):
    """The `best` feasible string that a method found, if any, and the work that it took.

    `method` is that of the first stage, and each round names its own. Only a bound or a proof makes
    a search ``converged``. `found_at` is the work up to the round that first gave `best`. `qubits`
    is the most that a round used. `rule` says why the search `stopped`, and what that does and does
    not guarantee. `check` is what classical methods found afterwards, if they were tried. A claim
    to have converged that they refute is reported as ``unconfirmed``. `baseline` sets the shots of
    plans with no target, such as a ramp, beside as many random strings.
    """

    problem: Problem
    method: str
    best: Sample | None
    rounds: tuple[Round, ...]
    total: Work
    qubits: int
    found_at: Work | None
    stopped: Literal["converged", "unconfirmed", "budget", "reached", "interrupted"]
    rule: str
    execution: Execution
    warnings: tuple[str, ...]
    check: Check | None = None
    baseline: Baseline | None = None
    # The counts behind `baseline`, and the notes of the plan that gave them.
    _sampled: Counts = field(default_factory=dict, kw_only=True)
    _notes: tuple[str, ...] = field(default=(), kw_only=True)
    # The state that the first stage began from, and what the user gave that may hint at the answer.
    _start: StartState | None = field(default=None, kw_only=True)
    _hints: tuple[str, ...] = field(default=(), kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """The object that ``qaa solve --json`` prints."""
        return {
            "format": JSON_FORMAT,
            "problem": self.problem.to_dict(),
            "method": self.method,
            "start": start_to_dict(self._start),
            "best": self.best and self.best.to_dict(),
            "rounds": [each.to_dict() for each in self.rounds],
            "total": {**asdict(self.total), "qubits": self.qubits},
            "found_at": self.found_at and asdict(self.found_at),
            "stopped": self.stopped,
            "rule": self.rule,
            "check": self.check and self.check.to_dict(),
            "baseline": self.baseline and self.baseline.to_dict(),
            "execution": self.execution.to_dict(),
            "warnings": list(self.warnings),
        }

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with a row for each round."""
        header = [each.name for each in fields(Round)][:-2]
        header += [*(f"{each.name}_so_far" for each in fields(Work)), "method"]
        rows = ((*head, *work, method) for *head, work, method in map(astuple, self.rounds))
        return data_frame(header, rows)

    def tables(self) -> list[Table]:
        """The tables that ``qaa solve`` prints."""
        best, ran = self.best, self.execution
        known = ", ".join(("the coefficients", *self._hints))
        how = [
            ("Method", f"{self._methods}, which knew only {known} and what it measured"),
            *([("Start state", describe_start(self._start))] if self._start else []),
            *(("Note", note) for note in self._notes),
            ("Seed", str(ran.seed)),
            ("Rounds", f"{len(self.rounds):,}, on up to {self.qubits} qubits"),
            *([("Gates", "counted for an all-to-all device with ZZ")] * (ran.kind == "ideal")),
            *(("Billed", f"{amount:,.6g} {unit}") for unit, amount in ran.usage.items()),
            *([("Record", ran.record)] if ran.record else []),
        ]
        title = "Answer" if self.stopped == "converged" else _UNCONFIRMED_TITLE
        stopped = "Stopped", f"{self.stopped}. {self.rule}"
        every = (
            answer_table(title, self.problem, best, stopped, self.check, ran),
            *self.problem.tables(),
            Table("Search", None, how),
            self._work_table(),
            baseline_table(self.problem, self.baseline, "Measured while finding"),
        )
        return [*(t for t in every if t.rows), *check_tables(self.problem, self.check, best)]

    @property
    def _methods(self) -> str:
        return ", then ".join(dict.fromkeys([self.method, *(r.method for r in self.rounds)]))

    def _work_table(self) -> Table:
        improvements: dict[float, Work] = {}
        for each in self.rounds:
            if each.best_cost is not None:
                improvements.setdefault(each.best_cost, each.so_far)
        rows = [(f"Until cost {format_number(cost)}", work) for cost, work in improvements.items()]
        rows = [*rows[-_IMPROVEMENTS_SHOWN:], ("In all", self.total)]
        cells = [(label, *(f"{n:,}" for n in astuple(work))) for label, work in rows]
        return Table("Work", ("", "Oracle calls", "Two-qubit gates", "Shots"), cells)

    def picture(self) -> Picture:
        """The best cost against oracle calls, beside uniform guessing and the classical check.

        If there is a `baseline`, a second panel has the measured costs over random ones. The
        last panel of a graph problem has the answer on its graph.
        """
        if self.best is None:
            raise InputError("Nothing feasible was found, so there is nothing to draw.")
        assert self.found_at is not None
        steps = [
            (r.so_far.oracle_calls, r.best_cost) for r in self.rounds if r.best_cost is not None
        ]
        steps.append((self.total.oracle_calls, self.best.cost))
        found_at = self.found_at.oracle_calls
        picture = solution_picture(
            self.problem, self._methods, self.execution, steps, found_at, self.check
        )
        graph = graph_panels(self.problem, self.best)
        if not self._sampled:
            return picture._replace(panels=[*picture.panels, *graph])
        costs = costs_panel(
            self.problem, None, rank_samples(self.problem, self._sampled), self.check
        )
        shots = sum(self._sampled.values())
        caption = f"{picture.caption} The histogram has the {shots:,} shots measured while finding."
        return picture._replace(panels=[*picture.panels, costs, *graph], caption=caption)

    __str__ = report_text

    def __repr__(self) -> str:
        best = self.best and f"best {self.best.bits} at cost {format_number(self.best.cost)}"
        return (
            f"<Solution: {best or 'nothing feasible'}; {self.stopped} after "
            f"{self.total.oracle_calls:,} oracle calls on {self.execution.device} "
            f"({self.execution.kind})>"
        )


def solution_of(run: RunState, problem: Problem | None = None) -> Solution:
    """Build the solution from a run's events, whether or not those were written to a folder.

    Give the caller's `problem` if it is at hand, since a record cannot store every kind of label.
    """
    assert run.solving is not None
    data, ending = codec.read_format_2(run.solving), run.stopped or {}
    template, device = codec.read_sweep(data["template"]), codec.read_device(data["ran_on"])
    problem, lines = problem or template.problem, [run.rounds[key] for key in sorted(run.rounds)]
    bests = {line["best"]: 1 for line in lines if line["best"]}
    samples = {sample.bits: sample for sample in (rank_samples(problem, bests) if bests else ())}
    rounds, work, best, found_at = [], Work(), None, None
    for line in lines:
        gates, shots = line.get("two_qubit_gates", 0), line.get("shots", 0)
        work = Work(line["calls_so_far"], work.two_qubit_gates + gates, work.shots + shots)
        if samples.get(line["best"]) is not best:
            best, found_at = samples[line["best"]], work
        cost = None if best is None else best.cost
        method = codec.read_format_3(line).get("method") or data["method"]
        rounds.append(
            Round(line["threshold"], line.get("iterations", 0), shots, cost, work, method)
        )
    outcomes = [outcome_of(e) for e in run.sweeps if any(job.state == "done" for job in e.jobs)]
    usage: dict[str, float] = defaultdict(float)
    for billed in (each for job in run.jobs for each in job.billed.values()):
        usage[billed.unit] += billed.amount
    execution = Execution(
        str(template.backend),
        device.name,
        device.kind,
        redact(device.description),
        device.mitigation,
        run.seed,
        _all_counts(outcomes),
        None if run.folder is None else str(run.folder),
        tuple(job_id for outcome in outcomes for job_id in outcome.job_ids),
        usage=dict(usage),
    )
    circuits = [outcome.circuit for outcome in outcomes if outcome.circuit]
    noisiest = max(circuits, key=lambda circuit: circuit["two_qubit_gates"], default=None)
    warnings = [*problem.warnings, *template.plans[0].warnings, *device.warnings, *run.warnings]
    warnings += [text for each in outcomes for text in (*each.plans[0].warnings, *each.warnings)]
    stopped, rule = ending.get("why", "interrupted"), ending.get("rule", _UNFINISHED)
    check, check_warnings = recorded_check(run.check, problem, best)
    if stopped == "converged" and check and check.beats(problem, best):
        stopped, rule = "unconfirmed", REFUTED_RULE
    if stopped == "unconfirmed":
        warnings.insert(0, _UNCONFIRMED)
    unaimed = [each for each in outcomes if each.plans[0].aimed_at is None]
    sampled = _all_counts(unaimed)
    baseline = Baseline.of(problem, sampled, run.seed) if sampled else None
    warnings += [*check_warnings, *baseline_warnings(problem, baseline)]
    if best is None:
        warnings.append(_NONE_FEASIBLE)
    if caution := noise_warning(noisiest):
        warnings.append(f"In the longest round: {caution}")
    total = Work(ending.get("oracle_calls", work.oracle_calls), work.two_qubit_gates, work.shots)
    if total.oracle_calls > (strings := problem.search_domain.size) and not problem.is_settled:
        warnings.append(f"This took more oracle calls than trying all {strings:,} strings would.")
    is_given = {
        "the start state": isinstance(codec.read_format_3(run.solving).get("start"), dict),
        "the initial string": data["goal"]["initial"] is not None,
    }
    return Solution(
        problem,
        data["method"],
        best,
        tuple(rounds),
        total,
        max((line.get("qubits", 0) for line in lines), default=0),
        found_at,
        stopped,
        rule,
        execution,
        tuple(dict.fromkeys(warnings)),
        check,
        baseline,
        _sampled=sampled,
        _notes=unaimed[-1].plans[0].notes if unaimed else (),
        _start=template.plans[0].start,
        _hints=tuple(hint for hint, given in is_given.items() if given),
    )


def _all_counts(outcomes: Sequence[Outcome]) -> Counts:
    return dict(sum((Counter(outcome.counts[0]) for outcome in outcomes), Counter[str]()))
