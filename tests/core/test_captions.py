"""Captions can be left out of every figure, and the plot of amplitudes names its scale."""

import click
import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

import qaa_framework as qaa
from qaa_framework import cli, output, simulation, theory


def amplitudes(iterations=1):
    problem = qaa.make_problem("linear", qubits=4)
    plan = qaa.Plan(theory.exact_ps(problem, 0), qaa.PI, iterations)
    return simulation.level_amplitudes(problem, plan)


def test_a_block_leaves_out_the_caption_and_keeps_the_title():
    with output.without_captions():
        bare = amplitudes().plot()
    whole = amplitudes().plot()
    assert [text.get_text() for text in whole.texts if "Each dot" in text.get_text()]
    (title,) = bare.texts
    assert "Noiseless simulation" in title.get_text()
    assert bare.get_figheight() < whole.get_figheight()


def test_the_flag_reaches_a_figure(qaa_cli, tmp_path):
    line = "run", "--problem", "linear", "--no-captions"
    with mpl.rc_context({"svg.fonttype": "none"}):
        result = qaa_cli(*line, "--plot-amplitudes", tmp_path / "a.svg")
    picture = (tmp_path / "a.svg").read_text()
    assert ("Noiseless simulation" in picture, "Each dot" in picture) == (True, False)
    assert "no effect" not in result.stderr
    assert "--no-captions has no effect" in qaa_cli(*line).stderr


@pytest.mark.parametrize(
    "name", ["run", "solve", "scan", "inspect", "show", "resume", "ensemble", "experiment"]
)
def test_every_command_that_draws_has_the_flag(qaa_cli, name):
    assert "--no-captions" in qaa_cli(name, "--help").stdout


@pytest.mark.slow
def test_the_papers_figures_lose_their_captions_too(qaa_cli, tmp_path):
    heights = []
    for flags in ([], ["--no-captions"]):
        assert not qaa_cli("reproduce", "histogram", "--out", tmp_path, *flags).stderr
        heights.append(int.from_bytes((tmp_path / "histogram.png").read_bytes()[20:24]))
    assert heights[0] > heights[1]


def test_a_plugins_own_flag_of_that_name_is_left_alone():
    @cli.command("mine", example="qaa mine")
    @cli.plot_flag
    @click.option("--no-captions", is_flag=True)
    def mine(plot, no_captions):
        return no_captions

    assert mine(["--no-captions"], standalone_mode=False) is True


def test_the_axes_of_amplitudes_name_their_unit():
    axes = amplitudes(iterations=0).plot(ax=Figure().subplots())
    points = axes.collections[0].get_offsets()
    assert (points**2).sum(axis=1).tolist() == pytest.approx([1] * len(points))
    for label in (axes.get_xlabel(), axes.get_ylabel()):
        assert "units of\nthe uniform amplitude" in label
