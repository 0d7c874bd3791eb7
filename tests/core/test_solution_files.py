"""``--write`` saves an answer that other solvers read, and ``--initial`` reads theirs."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

import qaa_framework as qaa
from qaa_framework._reports import _solution_file
from qaa_framework._workflows._solution_reader import initial_bits
from qaa_framework.cli._commands import _solve

# SCIP skips a line that starts with "name" or "endata", and "#" starts a comment in Gurobi's files.
LP = """Maximize
 gain: 5 name1 + 4 endata_x + 3 #3 + 2 n + 7 x(1,2) - unused
Subject To
 room: 2 name1 + 3 endata_x + #3 + 2 n + 9 x(1,2) + unused <= 2
Bounds
 -2 <= n <= 3
General
 n
Binary
 name1 endata_x #3 x(1,2) unused
End
"""
BEST = {"name1": 1, "endata_x": 1, "#3": 1, "n": -2, "x(1,2)": 0, "unused": 0}
AWKWARD = ["a b", "a_b", "=1+1", "'=1+1", 1, "1", ("t", 2), 'é,"q"', "two\nlines", " pad", "#"]
AWKWARD += ["=obj=", "value", "best", "objective value:", "", " "]
ABC = qaa.load({("a", "a"): 1, ("b", "b"): -2, ("c[1,2]", "c[1,2]"): 3})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.lp").write_text(LP)


def holding(problem, answer):
    return qaa.solve(problem, initial=answer, max_calls=1, check=False, method="threshold")


def values_in(problem, answer):
    return problem.assignment(initial_bits(problem, answer)[0])


@pytest.mark.parametrize("name", ["best.sol", "best.csv", "best.JSON"])
def test_a_solve_writes_what_another_starts_from(name, qaa_cli):
    assert qaa_cli("solve", "m.lp", "--seed", 1, "--no-check", "--write", name).exit_code == 0
    again = qaa_cli("solve", "m.lp", "--initial", name, "--max-calls", 1, "--no-check", "--json")
    report = json.loads(again.stdout)
    assert (report["best"]["assignment"], report["origin"]) == (BEST, "initial")
    Path("report.json").write_text(again.stdout)
    assert values_in(qaa.load("m.lp"), Path("report.json")) == BEST


@pytest.mark.parametrize("name", ["a.sol", "a.csv", "a.json"])
@pytest.mark.parametrize("shift", [0, 1])
def test_awkward_names_come_back(name, shift):
    problem = qaa.Problem("", qaa.Oracle(len(AWKWARD), {(0,): 1}), variables=AWKWARD)
    answer = {label: (index + shift) % 2 for index, label in enumerate(AWKWARD)}
    holding(problem, answer).write(name)
    assert values_in(problem, name) == answer


def test_a_table_runs_no_formula_and_json_says_how_the_answer_was_found():
    found = holding(qaa.load({("=1+1", "=1+1"): 1, ("b", "b"): -1}), "10")
    found.write("a.csv")
    found.write("a.json")
    rows = list(csv.reader(Path("a.csv").read_text().splitlines()))
    assert rows == [["variable", "value"], ["'=1+1", "1"], ["b", "0"]]
    saved = json.loads(Path("a.json").read_text())
    assert (saved["cost"], saved["assignment"]) == (1, {"=1+1": 1, "b": 0})
    assert (saved["kind"], saved["origin"], saved["stopped"]) == ("ideal", "initial", "budget")


def test_highs_reads_ours_and_we_read_each_style_of_its_own():
    highs = pytest.importorskip("highspy").Highs()
    problem = qaa.load("m.lp")
    holding(problem, BEST).write("ours.sol")
    highs.silent()
    highs.readModel("m.lp")
    assert highs.readSolution("ours.sol", 0).name == "kOk"
    assert dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)) == BEST
    highs.run()
    for style in (0, 1, 4):  # raw, pretty and sparse
        highs.writeSolution("theirs.sol", style)
        assert values_in(problem, "theirs.sol") == BEST


def scip_model(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(path)
    return model


def test_scip_reads_ours_and_we_read_its_own():
    model, problem = scip_model("m.lp"), qaa.load("m.lp")
    holding(problem, BEST).write("ours.sol")
    read = model.readSolFile("ours.sol")
    assert {each.name: read[each] for each in model.getVars()} == BEST
    assert model.checkSol(read)
    model.optimize()
    model.writeBestSol("theirs.sol")
    assert values_in(problem, "theirs.sol") == BEST


def test_the_variable_that_scip_adds_for_a_quadratic_objective_is_passed_over():
    Path("q.lp").write_text("min\n o: a - b + [ -6 a * b ] / 2\nst\n c: a + b >= 1\nbin\n a b\nend")
    model = scip_model("q.lp")
    model.optimize()
    model.writeBestSol("theirs.sol")
    assert values_in(qaa.load("q.lp"), "theirs.sol") == {"a": 1, "b": 1}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("scip.sol", "solution status: optimal\nobjective value: 4\na 1 \t(obj:1)\nc[1,2] 1"),
        ("gurobi.sol", "# Objective value = 4\r\na 0.9999999999\r\nb -0\r\nc[1,2] 1e0\r\n"),
        ("saved.txt", "\ufeffa\t1\nc[1,2]\t1\n"),
        ("excel.csv", "Answer;;\n;;\nName;Wert;\na;1,0;\nb;FALSE;\nc[1,2];1;\n;;\n"),
        ("pandas.csv", ',variable,value\n0,a,1\n1,b,0\n2,"c[1,2]",1\n'),
        ("edited.csv", 'Value,note,Variable\n1,x,a\u00a0\n0,,b\n1,y,"c[1,2]"\n'),
        ("plain.json", '{"a": true, "b": 0, "c[1,2]": 1.0}'),
    ],
)
def test_files_as_other_programs_save_them(name, text):
    Path(name).write_text(text, encoding="utf-8", newline="")
    assert initial_bits(ABC, name) == ("101", [])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.sol", "", "empty"),
        ("a.sol", "solution status: infeasible\nno solution available\n", "no solution"),
        ("a.sol", "Model status\nInfeasible\n\n# Primal solution values\nNone\n", "no solution"),
        ("a.sol", "Model status\nOptimal\n# Columns -2\na 1 0\n", "1 of its 2 values"),
        ("a.sol", "# a comment alone\n", "no value for a, b"),
        ("a.sol", "=obj= 1\nz 1\n", "Line 2: The problem has no variable 'z'"),
        ("a.sol", "a 1\na 0\n", "Line 2: .* second value"),
        ("a.sol", "a 0.5\n", "cannot be 0.5"),
        ("a.sol", "a\n", "not a name and a value"),
        ("a.csv", "variable,value\na,1\nb,0\n", "no value for c"),
        ("a.csv", "a,1\nb,yes\n", "Line 2: .*yes"),
        ("a.csv", "a;1,000\n", "ambiguous"),
        ("a.csv", "a,1,0\n", "not one name and one value"),
        ("a.csv", "a;1.000\n", "ambiguous"),
        ("a.json", "{", "not JSON"),
        ("a.json", "[1, 0, 1]", "not an object"),
        ("a.json", '{"problem": {}, "best": null}', "no solution"),
    ],
)
def test_a_bad_file_is_refused_by_name(name, text, cause):
    Path(name).write_text(text)
    with pytest.raises(qaa.InputError, match=f"{name}: .*{cause}"):
        initial_bits(ABC, name)


def test_pairs():
    assert initial_bits(ABC, "c[1,2]=1,a = 1, b=0") == ("101", [])
    assert initial_bits(ABC, "a=1 c[1,2]=1") == (
        "101",
        ["The initial answer leaves out b, so each is 0."],
    )
    refused = {"a=1,b": "not NAME=VALUE", "z=1": "no variable", "gone.sol": "Cannot read"}
    for text, cause in (refused | {"gone": "solution file that exists"}).items():
        with pytest.raises(qaa.InputError, match=cause):
            initial_bits(ABC, text)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--write", "best.txt"], "End the name in one of .sol, .csv, .json"),
        (["--write", "m.lp/best.sol"], "Cannot write"),
        (["--write", "old.sol", "--initial", "old.sol"], "is the input of --initial"),
        (["--write", "new.sol", "--out", "new.sol"], "would be overwritten"),
    ],
)
def test_a_bad_place_is_refused_before_any_work(flags, cause, qaa_cli):
    Path("old.sol").write_text("n -2\n")
    ran = qaa_cli("solve", "m.lp", *flags)
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert cause in ran.stderr
    assert Path("old.sol").read_text() == "n -2\n"


def test_a_file_that_fails_late_loses_no_answer(qaa_cli, monkeypatch):
    def fail(path, _):
        raise qaa.InputError(f"Cannot write {path}.")

    monkeypatch.setattr(_solution_file, "write_file", fail)
    line = ("--weights", "1,-2,3", "--seed", 1, "--no-check", "--write", "a.sol")
    ran = qaa_cli("solve", *line)
    assert ran.exit_code == 2
    assert "Best cost" in ran.stdout
    assert "which --initial takes, are 010." in ran.stderr


def test_show_and_resume_write_a_solve_and_refuse_a_run(qaa_cli):
    qaa.solve("m.lp", seed=1, check=False, out="solved")
    qaa.run(ABC, shots=5, out="ran")
    for command in ("show", "resume"):
        assert qaa_cli(command, "solved", "--write", "solved/best.sol").exit_code == 0
        assert values_in(qaa.load("m.lp"), "solved/best.sol") == BEST
        Path("solved/best.sol").write_text("")
        refused = qaa_cli(command, "ran", "--write", "ran.sol")
        assert (refused.exit_code, "holds no solve" in refused.stderr) == (2, True)


def test_a_dry_run_says_that_it_wrote_nothing(qaa_cli):
    ran = qaa_cli("solve", "m.lp", "--dry-run", "--write", "a.sol")
    assert "a.sol was not written" in ran.stderr
    assert not Path("a.sol").exists()


def test_ctrl_c_writes_the_best_so_far(qaa_cli, monkeypatch):
    interrupt = KeyboardInterrupt()
    interrupt.solution = holding(qaa.load("m.lp"), BEST)

    def interrupted(*_, **__):
        raise interrupt

    monkeypatch.setattr(_solve, "solve", interrupted)
    assert qaa_cli("solve", "m.lp", "--write", "a.sol").exit_code == 130
    assert values_in(qaa.load("m.lp"), "a.sol") == BEST
    interrupt.solution = replace(interrupt.solution, best=None, solutions=())
    assert "b.sol was not written" in qaa_cli("solve", "m.lp", "--write", "b.sol").stderr
    assert not Path("b.sol").exists()
