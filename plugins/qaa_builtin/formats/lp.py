"""CPLEX LP files, read by HiGHS.

HiGHS warns and carries on when it drops a coefficient, so here a warning is a refusal.
"""

import math
import re
import tempfile
from pathlib import Path
from typing import Any

from qaa_builtin.formats._entries import marked_lines
from qaa_builtin.formats._programs import Column, program_problem, refuse_unless_qubo
from qaa_builtin.formats._terms import Term, coefficient
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Line, Source, check_variables

_SENSE = r"(?:min|max)(?:imi[sz]e|imum)?(?=[ \t]*$|[ \t]+[^\s:]+[ \t]*:)"
_UNLISTED_CONSTRAINTS = r"(?:lazy constraints|user cuts|general constraints|pwlobj)[ \t]*$"
_KINDS = ("continuous", "integer", "semi-continuous", "semi-integer")
_OPTIONS = {
    "log_to_console": False,
    "small_matrix_value": 1e-12,  # the least that HiGHS allows
    "large_matrix_value": math.inf,
    "infinite_cost": math.inf,
}
_COMMENT = re.compile(r"\\.*")
_SPELLINGS = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " "})
# HiGHS takes the brackets of Gurobi's names, such as x[0], for those of a quadratic term. They
# pass through it as characters that are set aside for private use.
_SUBSCRIPTED = re.compile(r"(?<![^\s+*\[:-])[^\W\d][\w.#]*+(?:\[[\w.,#]++\])++")
_HIDE = str.maketrans("[]", "\ue000\ue001")
_SHOW = str.maketrans("\ue000\ue001", "[]")
_PLACE = re.compile(r"--> .*:(\d+):\d+$", re.MULTILINE)


class Lp(Format):
    extensions = (".lp",)
    problem = "qubo"

    def recognises(self, source: Source) -> bool:
        return any(marked_lines(source, _SENSE)) and any(marked_lines(source, r"end\s*$"))

    def read(self, source: Source) -> Problem:
        for line, _ in marked_lines(source, _UNLISTED_CONSTRAINTS):
            refuse_unless_qubo(source, [f"'{line.text.strip()}' on line {line.number}"])
        model = _read_model(source)
        program, hessian = model.lp_, model.hessian_
        check_variables(program.num_col_, source.name)
        names = [name.translate(_SHOW) for name in program.col_names_]
        kinds = [_KINDS[kind.value] for kind in program.integrality_] or _KINDS[:1] * len(names)
        columns = list(map(Column, names, kinds, program.col_lower_, program.col_upper_))
        refuse_unless_qubo(source, [name.translate(_SHOW) for name in program.row_names_], columns)
        terms: list[Term] = [((), program.offset_)]
        terms += [((name,), cost) for name, cost in zip(names, program.col_cost_, strict=True)]
        starts, rows, values = hessian.start_, hessian.index_, hessian.value_
        for column in range(hessian.dim_):  # one triangle of Q in x'Qx / 2
            for entry in range(starts[column], starts[column + 1]):
                share = 0.5 if rows[entry] == column else 1.0
                terms.append(((names[column], names[rows[entry]]), share * values[entry]))
        terms = [(key, coefficient(v, f"{source.name}, {' * '.join(key)}")) for key, v in terms]
        reading = "[ ... ] / 2 is halved; variables in order of appearance"
        is_maximum = program.sense_.name == "kMaximize"
        return program_problem(columns, terms, "max" if is_maximum else "min", reading)


def _read_model(source: Source) -> Any:
    import highspy

    text = _COMMENT.sub("", source.text).translate(_SPELLINGS)
    text = _SUBSCRIPTED.sub(lambda name: name[0].translate(_HIDE), text)
    if undecoded := re.search("[\udc80-\udcff]", text):
        raise _line(source, text.count("\n", 0, undecoded.start()) + 1).error(
            "The encoding is ambiguous."
        )
    with tempfile.TemporaryDirectory() as folder:  # HiGHS reads only files, by their extension
        path, log = Path(folder, "problem.lp"), Path(folder, "log")
        path.write_text(text + "\n", encoding="utf-8")
        highs = highspy.Highs()
        for name, value in {**_OPTIONS, "log_file": str(log)}.items():
            highs.setOptionValue(name, value)
        status = highs.readModel(str(path))
        highs.setOptionValue("log_file", "")  # closes it
        report = log.read_text(encoding="utf-8", errors="replace").translate(_SHOW)
    complaint = re.search(r"^(?:ERROR|WARNING):\s*(.*)", report, re.MULTILINE)
    if complaint or status != highspy.HighsStatus.kOk:
        raise _refusal(source, complaint[1] if complaint else "it cannot be parsed", report)
    return highs.getModel()


def _refusal(source: Source, complaint: str, report: str) -> InputError:
    place = _PLACE.search(report)
    where = _line(source, int(place[1])) if place else source
    if "Hessian" in complaint and "below tolerance" in complaint:
        return where.error(
            "A quadratic coefficient is about 1e-12 or less, and HiGHS would drop it.",
            "Scale the objective up, or save the problem as MPS.",
        )
    if "constraints are not supported" in complaint:
        return where.error(
            f"This is not a QUBO: it has {complaint.partition(' are not')[0]}.",
            "Move each constraint into the objective as a penalty.",
        )
    hint = re.search(r"= help: (.*)", report)
    return where.error(
        f"Not valid LP: {complaint}.", f"Hint: {hint[1]}." if hint else "Correct it."
    )


def _line(source: Source, number: int) -> Line:
    lines = source.text.split("\n", number)
    return Line(source, number, lines[min(number, len(lines)) - 1])
