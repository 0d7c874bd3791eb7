"""`Solution`, which `solve` returns: the best string, the rounds and the work that they took."""

from dataclasses import asdict, astuple, dataclass, field, fields, replace
from functools import partial
from typing import Any, Literal

from qaa_framework._classical import Check
from qaa_framework._jobs import Execution
from qaa_framework._model import StartState, describe_start, start_to_dict
from qaa_framework._problem import Problem, Sample, rank_samples
from qaa_framework._reports._answer import answer_table
from qaa_framework._reports._baseline import Baseline, baseline_table
from qaa_framework._reports._check_report import check_tables
from qaa_framework._reports._control import Control, costs_by_round
from qaa_framework._reports._plots.graph import graph_panels
from qaa_framework._reports._plots.result import costs_panel
from qaa_framework._reports._plots.rounds import draw_rounds
from qaa_framework._reports._plots.solution import solution_picture, solution_title
from qaa_framework._reports._rounds import Origin, Round, Work
from qaa_framework._reports._sample_tables import sample_set
from qaa_framework._reports._solution_file import write_solution_file
from qaa_framework._support import Counts, InputError, format_number, short_bits
from qaa_framework.output import (
    JSON_FORMAT,
    Drawable,
    Picture,
    StrPath,
    Table,
    Tabulated,
    data_frame,
    report_text,
)

_IMPROVEMENTS_SHOWN = 8
_UNCONFIRMED_TITLE = "Unconfirmed answer: a better one may well exist"
_WHOLE = "--write FILE or --json"
_ORIGIN_TEXT: dict[Origin, str] = {
    "measured": "It was measured.",
    "partly measured": "The bits of one sub-problem were measured, and any others were held fixed.",
    "guessed": "It was guessed classically, and not measured.",
    "evaluated": "It was made classically, and not measured.",
    "initial": "It is the initial string that was given.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Tabulated, Drawable):
    """The `best` feasible string that a method found, if any, and the work that it took.

    `method` is that of the first stage, and each round names its own. Only a bound or a proof makes
    a search ``converged``. `found_at` is the work up to the round that first gave `best`. `qubits`
    is the most that a round used. `rule` says why the search `stopped`, and what that does and does
    not guarantee. `check` is what classical methods found afterwards, if they were tried. A claim
    to have converged that they refute is reported as ``unconfirmed``. `baseline` sets the shots of
    plans with no target, such as a ramp, beside as many random strings.

    `origin` says where `best` first came from. It was ``measured``, or ``partly measured`` with
    most bits held fixed; or classically it was ``guessed``, made by the method and ``evaluated``,
    or given as the ``initial`` string. `best_measured` is the best string of the first two kinds.
    `control` says how often the same search did as well with no device, if the method has one.
    `solutions` are the best distinct feasible strings that were seen, as many as were asked for.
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
    origin: Origin | None = field(default=None, kw_only=True)
    best_measured: Sample | None = field(default=None, kw_only=True)
    solutions: tuple[Sample, ...] = field(default=(), kw_only=True)
    control: Control | None = field(default=None, kw_only=True)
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
            "solutions": [each.to_dict() for each in self.solutions],
            "origin": self.origin,
            "best_measured": self.best_measured and self.best_measured.to_dict(),
            "rounds": [each.to_dict() for each in self.rounds],
            "total": {**asdict(self.total), "qubits": self.qubits},
            "found_at": self.found_at and asdict(self.found_at),
            "stopped": self.stopped,
            "rule": self.rule,
            "check": self.check and self.check.to_dict(),
            "baseline": self.baseline and self.baseline.to_dict(),
            "control": self.control and self.control.to_dict(),
            "execution": self.execution.to_dict(),
            "warnings": list(self.warnings),
        }

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame` with a row for each round."""
        header = [each.name for each in fields(Round)][:-3]
        header += [*(f"{each.name}_so_far" for each in fields(Work)), "method", "origin"]
        rows = (
            (*head, *work, method, origin)
            for *head, work, method, origin in map(astuple, self.rounds)
        )
        return data_frame(header, rows)

    def to_sampleset(self) -> Any:
        """The `solutions` as a `dimod.SampleSet` in the user's labels, whose `first` is `best`.

        The energies are the costs, negated for a maximisation. The set is empty if there is no
        `best`. Its `info` has the best `cost`, why the search `stopped`, and the work that it took.
        """
        samples = [replace(each, shots=1) for each in self._from_best]
        info = {"cost": self.best and self.best.cost, **self._details()}
        return sample_set(self.problem, samples, self.problem.sense_sign, info)

    def write(self, path: StrPath) -> None:
        """Save `best` in the user's names. `solve` takes the file as `initial`.

        Args:
            path: A .sol file, which SCIP and HiGHS read; a .csv table of variables and values; or
                a .json file, which also has the `solutions` and says how they were found.

        Raises:
            InputError: There is no `best`, or the file cannot be written.
        """
        if self.best is None:
            raise InputError("The search found no feasible string, so there is nothing to write.")
        solutions = [each.to_dict() for each in self.solutions]
        write_solution_file(path, self.best, {**self._details(), "solutions": solutions})

    @property
    def _from_best(self) -> list[Sample]:
        """`solutions`, less any that only rounding error puts ahead of `best`."""
        bits = [each.bits for each in self.solutions]
        if self.best and self.best.bits in bits:
            return list(self.solutions[bits.index(self.best.bits) :])
        return [self.best] if self.best else []

    def _details(self) -> dict[str, Any]:
        """How the answer was found and how far to trust it, as plain values."""
        ran = self.execution
        return {
            "sense": self.problem.sense,
            "stopped": self.stopped,
            "rule": self.rule,
            "method": self.method,
            "origin": self.origin,
            "backend": ran.backend,
            "device": ran.device,
            "kind": ran.kind,
            "seed": ran.seed,
            "record": ran.record,
            **asdict(self.total),
            "qubits": self.qubits,
            "check": self.check and self.check.to_dict(),
            "control": self.control and self.control.to_dict(),
            "warnings": list(self.warnings),
        }

    def tables(self) -> list[Table]:
        """The tables that ``qaa solve`` prints."""
        best, ran = self.best, self.execution
        known = ", ".join(("the coefficients", *self._hints))
        rounds = sum(each.origin != "evaluated" for each in self.rounds)
        how = [
            ("Method", f"{self._methods}, which knew only {known} and what it measured"),
            *([("Start state", describe_start(self._start))] if self._start else []),
            *(("Note", note) for note in self._notes),
            ("Seed", str(ran.seed)),
            ("Rounds", f"{rounds:,}, on up to {self.qubits} qubits"),
            *([("Gates", "counted for an all-to-all device with ZZ")] * (ran.kind == "ideal")),
            *(("Billed", f"{amount:,.6g} {unit}") for unit, amount in ran.usage.items()),
            *([("Record", ran.record)] if ran.record else []),
        ]
        title = "Answer" if self.stopped == "converged" else _UNCONFIRMED_TITLE
        stopped = "Stopped", f"{self.stopped}. {self.rule}"
        answer = answer_table(title, self.problem, best, stopped, self.check, ran, _WHOLE)
        every = (
            Table(title, None, [*answer.rows, *self._credit_rows()]),
            self._solutions_table(),
            *self.problem.tables(),
            Table("Search", None, how),
            self._work_table(),
            baseline_table(self.problem, self.baseline, "Measured while finding"),
        )
        return [*(t for t in every if t.rows), *check_tables(self.problem, self.check, best)]

    def _credit_rows(self) -> list[tuple[str, str]]:
        """The rows that say what the device did for the answer, and what was classical."""
        rows = []
        if self.origin and not self.problem.is_settled:
            text = _ORIGIN_TEXT[self.origin]
            if self.origin not in ("measured", "partly measured"):
                text += f" {self._best_measured_text()}"
            rows.append(("Best string", text))
        if self.control:
            rows.append(("The device added", str(self.control)))
        return rows

    def _best_measured_text(self) -> str:
        if (found := self.best_measured) is None:
            return "No feasible string was measured."
        is_partly = any(each.origin == "partly measured" for each in self.rounds)
        return (
            f"The best that was {'partly ' * is_partly}measured costs {format_number(found.cost)}, "
            f"at {short_bits(found.bits)}."
        )

    @property
    def _methods(self) -> str:
        return ", then ".join(dict.fromkeys([self.method, *(r.method for r in self.rounds)]))

    def _solutions_table(self) -> Table:
        listed = self.solutions if len(self.solutions) > 1 else ()
        rows = [
            (f"{rank:,}", format_number(each.cost), short_bits(each.bits))
            for rank, each in enumerate(listed, 1)
        ]
        return Table("The best distinct solutions that were seen", ("", "Cost", "Bits"), rows)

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

        A search that fixes bits, or has a `control`, is drawn against its rounds instead. If there
        is a `baseline`, a second panel has the measured costs over random ones. The last panel
        of a graph problem has the answer on its graph.
        """
        if self.best is None:
            raise InputError("The search found no feasible string, so there is nothing to draw.")
        picture = self._progress_picture()
        graph = graph_panels(self.problem, self.best)
        if not self._sampled:
            return picture._replace(panels=[*picture.panels, *graph])
        costs = costs_panel(
            self.problem, None, rank_samples(self.problem, self._sampled), self.check
        )
        shots = sum(self._sampled.values())
        caption = f"{picture.caption} The histogram has the {shots:,} shots measured while finding."
        return picture._replace(panels=[*picture.panels, costs, *graph], caption=caption)

    def _progress_picture(self) -> Picture:
        assert self.best is not None
        assert self.found_at is not None
        problem, ran, check = self.problem, self.execution, self.check
        in_parts = [each.method for each in self.rounds if each.origin == "partly measured"]
        if method := self.control.method if self.control else next(iter(in_parts), None):
            costs = costs_by_round(self.rounds, method)[1:]
            draw = partial(draw_rounds, method, costs, problem.sense_sign, self.control, check)
            caption = "A round includes the classical steps that follow its shots."
            if self.control:
                caption += " With no device: the median and the range of the runs."
            return Picture(solution_title(problem, method, ran), [draw], caption)
        steps = [
            (r.so_far.oracle_calls, r.best_cost) for r in self.rounds if r.best_cost is not None
        ]
        steps.append((self.total.oracle_calls, self.best.cost))
        found_at = self.found_at.oracle_calls
        return solution_picture(problem, self._methods, ran, steps, found_at, check)

    __str__ = report_text

    def __repr__(self) -> str:
        best = (
            self.best
            and f"best {short_bits(self.best.bits)} at cost {format_number(self.best.cost)}"
        )
        return (
            f"<Solution: {best or 'nothing feasible'}; {self.stopped} after "
            f"{self.total.oracle_calls:,} oracle calls on {self.execution.device} "
            f"({self.execution.kind})>"
        )
