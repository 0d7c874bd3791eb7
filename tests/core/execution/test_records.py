"""What a run record stores, and how it is read back when whole or damaged."""

import json
import shutil
import traceback
import zlib
from dataclasses import dataclass, fields, replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qaa_framework import (
    Block,
    Constraint,
    InputError,
    Model,
    Oracle,
    PiMultiple,
    Plan,
    Problem,
    QaaError,
    add_plugin,
    disable_plugin,
)
from qaa_framework._jobs import _connections, _loop
from qaa_framework._jobs._sweep import as_json
from qaa_framework._jobs.records import _codec
from qaa_framework._jobs.records._file import RecordFile, read_events
from qaa_framework.backends import JobFailedError, SubmitRejectedError
from qaa_framework.cli import command, reporter_for, say
from qaa_framework.execution import Sweep, UnfinishedError, read_record, resume
from qaa_framework.plugin import Component, hookimpl
from tests.core.execution.fake_cloud import RUN, Crash, events, lines, start, states, sweep

SECRET = "hunter2-0123456789"


def rewrite(folder, new_lines):
    (folder / "record.jsonl").write_bytes(b"".join(new_lines))


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_show_repeats_the_report_without_the_backend(service, qaa_cli, folder, flags):
    ran = qaa_cli(*RUN, "--yes", "--out", folder, *flags)
    before = lines(folder)
    disable_plugin("fake")
    assert qaa_cli("show", folder, *flags).stdout == ran.stdout
    assert qaa_cli("resume", folder / "record.jsonl", *flags).stdout == ran.stdout
    assert lines(folder) == before


def test_the_documented_format(service, folder):
    start(folder, [sweep(1)])
    found = events(folder)
    kinds = ["run", "consent", "sweeps", "intent", "submitted", "counts"]
    assert [(event["n"], event["event"]) for event in found] == list(enumerate(kinds))
    assert (found[0]["format"], found[0]["seed"]) == (1, 1)
    assert {"python", "qaa-framework", "numpy", "qiskit"} <= set(found[0]["versions"])
    assert found[2]["sweeps"][0]["plans"][0]["theta"] == "3pi/4"
    assert found[2]["sweeps"][0]["jobs"][0]["seed"] == service.seeds[0]
    for event in found:
        crc = event.pop("crc")
        canonical = json.dumps(event, sort_keys=True, separators=(",", ":"))
        assert int(crc, 16) == zlib.crc32(canonical.encode())


numbers = st.floats(-1e100, 1e100)
angles = numbers | st.builds(Fraction, st.integers(), st.integers(1, 10**40)).map(PiMultiple)
schedules = angles | st.tuples(angles, angles)
labels = st.recursive(
    st.sampled_from(["a", "1", '\n"', "\u00e9\ud800"]) | st.integers() | numbers,
    lambda part: st.tuples(part, part),
)


@given(
    st.dictionaries(st.lists(st.integers(0, 2), max_size=3).map(tuple), numbers),
    st.lists(labels, min_size=3, max_size=3, unique=True),
    st.tuples(schedules, schedules, schedules),
)
def test_problems_and_plans_come_back_exactly(terms, variables, schedule):
    oracle = Oracle(3, terms, {"011": 0.1})
    problem = Problem("p", oracle, variables=variables, sense="max", spin_of_one=-1)
    blocks = (Block((2, 0), schedule[2]), Block((1,), 1.0))
    plan = Plan(*schedule[:2], 2, blocks=blocks, target=0.1, notes=("\n",), warnings=("w",))
    back = _codec.read_sweep(as_json(_codec.write_sweep(Sweep(problem, [plan], backend="any"))))
    assert (back.problem.oracle, back.problem.to_dict()) == (oracle, problem.to_dict())
    assert back.problem.assignment("011") == problem.assignment("011")
    assert back.plans == (plan,)

    def ratios(each):
        return [getattr(a, "ratio", None) for ps, thetas in each.layers() for a in (ps, *thetas)]

    assert ratios(back.plans[0]) == ratios(plan)


LATER_PLANS = [
    Plan(0.3, "pi", 1, target=-5, oracle="symmetric", slack_qubits=2, unit=0.5, aim=-4),
    Plan("pi", "pi", 1, target=-3, oracle="threshold"),
]
CONSTRAINED = Problem(
    "p",
    Oracle(3, {(0,): 1}),
    bit_constraints=[Constraint({(0,): 2, (1, 2): 1}, upper=2, name="room")],
)


def test_a_penalty_form_of_integers_comes_back_whole():
    model = Model()
    model.add_variable(("n", 1), -2, 3)
    model.add_variable("k", 0.5, 0.5, kind="continuous")
    problem = model.to_problem().with_penalties()
    back = _codec.read_problem(as_json(_codec.write_problem(problem)))
    assert vars(back.unpenalised) == vars(problem.unpenalised)
    assert back.assignment("101000") == {("n", 1): 3, "k": 0.5}


def test_no_field_of_a_problem_or_plan_is_left_out_of_the_record():
    original = Sweep(CONSTRAINED, LATER_PLANS, backend="any")
    stored = as_json(_codec.write_sweep(original))
    back = _codec.read_sweep(stored)
    assert back.plans == original.plans
    assert vars(back.problem) == vars(CONSTRAINED)
    assert {each.name for each in fields(Oracle)} - set(stored["problem"]) == {"qubits"}
    assert {each.name for each in fields(Sweep)} <= set(stored)


@pytest.mark.parametrize(
    ("problem", "plan", "format"),
    [
        (None, Plan(1, 1, 1, target=0), 1),
        (CONSTRAINED, Plan(1, 1, 1, target=0), 2),
        *((None, plan, 2) for plan in LATER_PLANS),
    ],
)
def test_only_a_record_with_a_newer_field_has_format_2(folder, problem, plan, format):
    start(folder, [Sweep(problem or sweep().problem, [plan])])
    assert events(folder)[0]["format"] == format
    record = read_record(folder)
    assert (record.outcomes[0].plans, record.warnings) == ((plan,), ())


def test_the_format_rises_to_what_a_line_needs_and_never_falls(folder):
    file = RecordFile(folder, new=True)
    file.append({"event": "run", "format": 1})
    seen = []
    for write, value in [(3, None), (2, 0), (3, 0), (2, 0)]:
        file.append({"event": "any", **getattr(_codec, f"write_format_{write}")(field=value)})
        seen.append(read_events(folder)[0]["format"])
    file.close()
    assert seen == [1, 2, 3, 3]


def test_a_field_that_format_3_lacks_is_stored_in_format_4(monkeypatch):
    @dataclass(frozen=True)
    class LaterPlan(Plan):
        later: int = 0

    monkeypatch.setattr(_codec, "Plan", LaterPlan)
    monkeypatch.setitem(_codec._FORMAT_2_FIELDS, LaterPlan, _codec._FORMAT_2_FIELDS[Plan])
    plan = LaterPlan(1, 1, 1, 5, target=0, oracle="threshold")
    stored = as_json(_codec.write_plan(plan))
    assert (stored["format_2"], stored["format_4"]) == ({"oracle": "threshold"}, {"later": 5})
    assert _codec.read_plan(stored) == plan


@pytest.mark.parametrize(
    "change",
    [{"oracle": "threshold"}, {"slack_qubits": 1}, {"unit": 2}, {"aim": -4}, {"target": 0}],
)
def test_plans_that_differ_only_in_their_rule_share_no_circuit_and_no_replay(change):
    plan = Plan(0.3, "pi", 1, target=-5, oracle="symmetric")
    first, same, other = (
        Sweep(CONSTRAINED, [each])
        for each in (plan, replace(plan, notes=("A note.",)), replace(plan, **change))
    )
    assert (
        _connections._program_key(first)
        == _connections._program_key(same)
        != _connections._program_key(other)
    )
    assert _loop._same_work(first, same)
    assert not _loop._same_work(first, other)


def test_labels_that_print_alike_stay_distinct():
    problem = Problem("p", Oracle(2), variables=[None, "None"])
    assert _codec.read_problem(_codec.write_problem(problem)).variables == ("None (0)", "None (1)")


def test_a_newer_format_is_refused_untouched(service, qaa_cli, folder):
    start(folder)
    newer = [line.replace(b'"format": 1', b'"format": 5') for line in lines(folder)]
    rewrite(folder, newer)
    for name in ("show", "resume"):
        ran = qaa_cli(name, folder)
        assert (ran.exit_code, lines(folder)) == (2, newer)
        assert "Upgrade" in ran.stderr


@pytest.mark.parametrize("content", [b"", b"\xff\x00\n\n", b"[]\n", b'{"format": 1}\n', None])
def test_what_is_no_record_is_refused(qaa_cli, folder, content):
    if content is not None:
        folder.mkdir()
        rewrite(folder, [content])
    for name in ("show", "resume"):
        assert qaa_cli(name, folder).exit_code == 2
    assert len(list(folder.glob("*"))) == (content is not None)


@pytest.mark.parametrize("damage", ["altered", "deleted"])
@pytest.mark.parametrize("can_find", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_damage_to_any_line_changes_no_count_and_buys_nothing(service, tmp_path, damage, can_find):
    whole, service.can_find = tmp_path / "whole", can_find
    expected = start(whole, [sweep(2)]).outcomes[0].counts
    for index, event in enumerate(events(whole)):
        folder, text = shutil.copytree(whole, tmp_path / str(index)), lines(whole)
        text[index] = text[index].replace(b"0", b"1") if damage == "altered" else b""
        rewrite(folder, text)
        if event["event"] in ("run", "sweeps"):
            with pytest.raises(InputError, match="damaged"):
                resume(folder, yes=True)
        else:
            record = resume(folder, yes=True)
            assert record.outcomes[0].counts == expected
            assert "damaged" in str(record.warnings) or text[-1] == b""
        assert b"".join(lines(folder)).startswith(b"".join(text))
    assert len(service.jobs) == 2


def test_a_damaged_intent_is_not_taken_for_a_job_never_sent(service, folder):
    service.can_find, service.faults["accepted", 1] = False, Crash()
    with pytest.raises(Crash):
        start(folder, [sweep(2)])
    rewrite(folder, [*lines(folder)[:-1], b"garbled\n"])
    with pytest.raises(UnfinishedError, match="1 of unknown fate"):
        resume(folder, yes=True)
    assert len(service.jobs) == 2


def test_windows_line_endings_do_no_harm(service, folder):
    expected = start(folder).outcomes[0].counts
    rewrite(folder, [line.replace(b"\n", b"\r\n") for line in lines(folder)])
    assert (read_record(folder).outcomes[0].counts, read_record(folder).warnings) == (expected, ())


@command("tally", example="")
def tally_command():
    """Stands for a plugin's command."""


@reporter_for(tally_command)
def report_tally(record, *, as_json, plot):
    say(f"{record.details['unit']}: {[round(plan.ps, 3) for plan in record.outcomes[0].plans]}")


class Tally:
    @hookimpl
    def qaa_commands(self):
        return [Component("tally", "", tally_command)]


def test_a_plugin_reports_its_own_records_even_when_partial(service, qaa_cli, folder):
    service.held = {"job-1"}
    with pytest.raises(UnfinishedError):
        start(folder, command="tally", details={"unit": "ps"}, timeout=0)
    without = qaa_cli("show", folder, "--json")
    document = json.loads(without.stdout)
    assert "'tally' is needed" in without.stderr
    assert (document["complete"], len(document["outcomes"][0]["plans"])) == (False, 2)
    assert "unfinished (2 of 3 jobs done)" in document["warnings"][0]
    add_plugin(Tally())
    assert "ps: [0.4, 1.0]\n\nUnfinished" in qaa_cli("show", folder).stdout
    assert "waiting at the service  job-1" in qaa_cli("show", folder, "--jobs").stdout
    service.held.clear()
    assert qaa_cli("resume", folder).stdout == "ps: [0.4, 0.7, 1.0]\n"


@pytest.mark.parametrize(
    ("call", "kind"),
    [
        ("open", RuntimeError),
        ("open", InputError),
        ("submit", SubmitRejectedError),
        ("submit", ConnectionError),
        ("fetch", JobFailedError),
        ("fetch", QaaError),
    ],
)
def test_no_token_reaches_a_record_or_a_message(service, folder, monkeypatch, capsys, call, kind):
    monkeypatch.setenv("FAKE_API_KEY", f"env-{SECRET}"[::-1])
    leaks = [f"env-{SECRET}"[::-1], f"option-{SECRET}", f"Bearer a.{SECRET}", f"x://u:{SECRET}@h"]
    service.faults[call, None] = kind(f"Refused {' and '.join(leaks)} today.")
    with pytest.raises(QaaError, match="today") as caught:
        start(folder, [sweep(1, options={"api_token": leaks[1]})])
    texts = [*traceback.format_exception(caught.value), repr(caught.value), *capsys.readouterr()]
    texts += [path.read_text() for path in folder.glob("*")]
    assert SECRET not in "".join(texts)
    assert SECRET[::-1] not in "".join(texts)


def test_a_withheld_option_is_asked_for_on_resuming(service, qaa_cli, folder):
    service.hold_all, token = True, ("-o", f"api_token={SECRET}")
    qaa_cli(*RUN, "--yes", "--out", folder, "--timeout", 0, "-o", "flavour=mint", *token)
    assert events(folder)[2]["sweeps"][0]["options"] == {"flavour": "mint"}
    assert "-o api_token=VALUE" in qaa_cli("resume", folder).stderr
    assert "cannot be set now" in qaa_cli("resume", folder, "-o", "flavour=lime").stderr
    assert states(read_record(folder)) == ["waiting"]
    service.hold_all = False
    assert qaa_cli("resume", folder, *token).exit_code == 0
    assert service.tokens == [SECRET, SECRET]
