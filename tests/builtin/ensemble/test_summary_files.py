"""An ensemble's summary as CSV and LaTeX."""

import shutil
import subprocess

import numpy as np
import pytest

from qaa_builtin.ensemble import run_ensemble
from qaa_builtin.ensemble._summary_files import _number, latex_text
from tests.builtin.ensemble.support import read_rows

pytestmark = pytest.mark.usefixtures("no_plot")
AWKWARD = "=[a_b]&50%#$x^2~{\\stop}<\u00e9\u4e2d>"


@pytest.fixture
def awkward_folder(tmp_path):
    folder = tmp_path / AWKWARD
    folder.mkdir()
    for size in range(3, 15):
        (folder / f"{size}.weights").write_text(" ".join(map(str, range(1, size + 1))))
    return folder


def test_the_csv_holds_the_quartiles_of_the_rows(probe, tmp_path):
    asked = {"strategies": "probe", "options": {"fail_at": 4}, "out": tmp_path}
    study = run_ensemble(qubits=[4, 5], instances=5, **asked)
    lines = {(row["qubits"], row["method"]): row for row in read_rows(tmp_path, "summary.csv")}
    assert len(lines) == 6
    for column in ("probability", "expected_calls"):
        values = [getattr(row, column) for row in study.rows if row.qubits == 5]
        written = [float(lines["5", "probe"][f"{column}_{q}"]) for q in ("q1", "median", "q3")]
        assert written == pytest.approx(np.percentile(values, [25, 50, 75]))
    assert (lines["4", "probe"]["failed"], lines["4", "probe"]["probability_median"]) == ("5", "")
    assert lines["5", "probe"]["ran_on"].startswith("Noiseless simulation")
    tex = (tmp_path / "summary.tex").read_text()
    assert "5 & uniform guessing & nothing & 5 & 0.0312 &  & 32 \\\\" in tex
    for words in ("without noise", "given the optimum", "Failed rows left out: 5"):
        assert words in tex


def test_a_folders_name_stays_text(awkward_folder, probe, tmp_path):
    run_ensemble(folder=awkward_folder, strategies="probe", out=tmp_path / "out")
    assert read_rows(tmp_path / "out", "summary.csv")[0]["family"] == f"'{AWKWARD}"
    tex = (tmp_path / "out/summary.tex").read_text()
    assert tex.isascii()
    assert tex.count(r"={[}a\_b{]}\&50\%\#\$x\textasciicircum{}2") == 2  # 36 rows take two tables
    assert r"\stop" not in tex


def test_latex_is_escaped_and_numbers_typeset():
    assert latex_text("a--b \u00fc\u03b1\n") == r"a-{}-b \"{u}(U+03B1)\textbackslash{}n"
    assert _number("1.5e-05-2e+09") == r"1.5$\times10^{-5}$--2$\times10^{9}$"
    assert _number("-2% to -1%") == r"$-$2\% to $-$1\%"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_fits_the_page(awkward_folder, probe, tmp_path):
    run_ensemble(folder=awkward_folder, strategies="probe", out=tmp_path / "a")
    run_ensemble(qubits=[4, 5], instances=2, methods="threshold", out=tmp_path / "b")
    every = latex_text(" ".join(map(chr, range(0x250))))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{a/summary}\input{b/summary}"
        rf"\raggedright {every}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert "too large" not in done.stdout
