import csv
import errno
from pathlib import Path

import pytest

import qaa_framework as qaa
from qaa_framework import output


def test_csv_text_never_becomes_a_formula_and_numbers_stay_numbers(tmp_path):
    output.write_csv(tmp_path / "t.csv", ["=h"], [["=1+1", " @x", "-a", -2.5, None, "a,b"]])
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows == [["'=h"], ["'=1+1", "' @x", "'-a", "-2.5", "", "a,b"]]


def test_control_characters_cannot_act_on_a_terminal():
    assert output.plain("a\x1b[2J\n\u202e\u00e9") == "a\\x1b[2J\\n\\u202e\u00e9"


def test_dollar_signs_in_a_figure_are_text(tmp_path):
    with output.figure(tmp_path / "new" / "f.PNG") as drawing:
        title = drawing.suptitle(r"$\notacommand$")
    assert not title.get_parse_math()
    assert (tmp_path / "new" / "f.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_full_disk_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "kept.txt"
    path.write_text("old")

    def fill_disk(self, data):
        self.write_text("ne")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_disk)
    with pytest.raises(qaa.InputError, match="No space"):
        output.write_file(path, "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_an_unusable_picture_name_is_refused_before_the_run(tmp_path, qaa_cli):
    (tmp_path / "file").touch()
    for name in ("plot.txt", "file/plot.png"):
        ran = qaa_cli("run", "--plot", tmp_path / name)
        assert (ran.exit_code, ran.stdout) == (2, "")


def test_a_log_axis_shows_no_raw_mathtext(tmp_path):
    with output.figure(tmp_path / "f.png") as drawing:
        axes = drawing.subplots()
        axes.loglog([0.1, 100], [2, 3])
    labels = [
        label.get_text() for label in axes.get_xticklabels() + axes.get_yticklabels(minor=True)
    ]
    assert {"0.1", "2"} <= set(labels)
    assert not any("$" in label for label in labels)
