"""Reports open with the answer, graphs are drawn with it, and long work says that it goes on."""

import threading
from dataclasses import replace
from itertools import pairwise

import pytest
import rustworkx
from matplotlib.figure import Figure

import qaa_framework as qaa
from qaa_framework._reports._plots.graph import graph_of
from qaa_framework.cli import _progress
from qaa_framework.output import figure, progress

RING = qaa.load(rustworkx.generators.cycle_graph(5))


@pytest.mark.parametrize("command", ["run", "solve"])
def test_the_report_opens_with_the_answer_and_print_shows_it(command, qaa_cli, tmp_path):
    (path := tmp_path / "mine.csv").write_text("item,weight\ntent,-3\n[b]rope,-1\nbook,2\n")
    printed = qaa_cli(command, path, "--seed", 1, "--no-check").stdout
    assert [line.split() for line in printed.splitlines()[:3]] == [
        ["Answer"],
        ["Best", "cost", "-4"],
        ["Set", "to", "1", "tent,", "[b]rope"],
    ]
    assert str(getattr(qaa, command)(path, seed=1, check=False)).startswith(printed.rstrip())


def test_a_run_says_whether_its_best_is_optimal_only_if_that_is_known():
    problem = qaa.make_problem("qubo", qubits=10)

    def verdict(**settings):
        return dict(qaa.run(problem, seed=1, **settings).tables()[0].rows)["Optimal"]

    assert verdict().startswith("Yes")
    assert verdict(target=problem.spectrum().costs[9], shots=1).endswith(f"{problem.optimum():g}.")
    assert verdict(strategy="ramp", check=False).startswith("Unknown")


def test_a_graph_is_recognised_by_its_terms():
    pairs = [qaa.Constraint({(i,): 1, (i + 1,): 1}, upper=1) for i in range(2)]
    path = replace(qaa.load([1, 2, 3], sense="max"), bit_constraints=pairs)
    assert graph_of(path) == ("independent set", [(0, 1), (1, 2)])
    assert sorted(graph_of(RING).edges) == [(0, 1), (0, 4), (1, 2), (2, 3), (3, 4)]
    assert graph_of(qaa.make_problem("qubo", sense="max")) is None


def test_the_cut_edges_of_the_answer_are_drawn():
    picture, axes = qaa.solve(RING, seed=1).picture(), Figure().subplots()
    picture.panels[-1](axes)
    (cut,) = (each for each in axes.collections if each.get_label() == "cut")
    assert (picture.title[0].split()[0], len(cut.get_segments())) == ("max-cut", 4)


@pytest.mark.parametrize("calls", [9e4, 1e7, 1e9, 4e15, 1e30])
def test_the_ticks_of_a_long_search_do_not_collide(calls):
    with figure(size=(4.6, 2.7)) as drawing:
        axes = drawing.subplots()
        axes.semilogx([1, calls], [80, 171])
        axes.set_ylabel("Best cost so far")
    drawing.draw_without_rendering()
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) > 3
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_piped_output_gets_a_line_while_work_goes_on(monkeypatch):
    written, lines = threading.Event(), []
    monkeypatch.setattr(_progress, "FIRST_PAUSE", 0.01)
    monkeypatch.setattr(
        _progress, "print", lambda text, **_: (lines.append(text), written.set()), raising=False
    )
    with _progress.showing_progress(), progress("Counting", 4) as advance:
        advance(1)
        written.clear()
        assert written.wait(30)
    assert lines[-1].endswith("Counting (25%)")


def test_a_limit_that_no_machine_could_use_is_not_offered():
    found = qaa.solve(qaa.make_problem("qubo", qubits=90), method="threshold", check=False)
    assert (found.stopped, found.origin) == ("unconfirmed", "guessed")
    assert "beyond this machine's limits" in found.rule
    assert "--limit" not in found.rule
    assert "strateg" not in found.rule
    with pytest.raises(qaa.LimitError, match="--limit enumerated_variables=36"):
        qaa.make_problem("qubo", qubits=36).spectrum()
