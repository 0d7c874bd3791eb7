"""A folder that a released version began can be carried on."""

import json
import shutil
from importlib import metadata
from pathlib import Path

import pytest

from qaa_builtin.ensemble import run_ensemble
from qaa_framework import InputError
from qaa_framework.parallel import workers
from tests.builtin.ensemble.support import read_rows

pytestmark = pytest.mark.usefixtures("no_plot")
STORED = Path(__file__).with_name("folders")
STUDIES = {
    "format-1": {"qubits": [5, 6], "strategies": ["exact", "matched", "moments"]},
    "format-1-methods": {"qubits": [4, 5], "methods": ["threshold", "resonance"]},
}


def read_settings(folder):
    return json.loads((folder / "settings.json").read_text())


@pytest.fixture
def later_version(monkeypatch):
    real = metadata.version
    monkeypatch.setattr(
        metadata, "version", lambda name: "99.0" if name == "qaa-framework" else real(name)
    )


def test_a_folder_of_format_1_keeps_its_rows_and_gains_more(tmp_path):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "study")
    before = read_rows(folder)
    with workers(1):
        study = run_ensemble(
            qubits=[5, 6], instances=3, strategies=["exact", "matched", "moments"], out=folder
        )
    assert (study.reused, len(study.rows), len(study.failures)) == (12, 18, 0)
    after = [{column: row[column] for column in before[0]} for row in read_rows(folder)]
    assert [row for row in after if row["seed"] != "2"] == before


@pytest.mark.parametrize("name", STUDIES)
def test_a_later_version_resumes_a_folder_with_no_format_number(name, later_version, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "study")
    rows, settings = read_rows(folder), read_settings(folder)
    assert "format" not in settings
    for reused in (len(rows), len(rows) * 3 // 2):
        study = run_ensemble(**STUDIES[name], instances=3, out=folder)
        assert (study.reused, len(study.rows), study.failures) == (reused, len(rows) * 3 // 2, [])
    assert [row for row in read_rows(folder) if row["seed"] != "2"] == rows
    assert read_settings(folder) == settings | {"format": 1, "resumed_by": ["99.0"]}
    with pytest.raises(InputError, match="other settings: seed"):
        run_ensemble(**STUDIES[name], seed=1, out=folder)


def test_a_new_folder_has_its_format_and_version(later_version, tmp_path):
    run_ensemble(qubits=3, instances=1, strategies="exact", out=tmp_path)
    settings = read_settings(tmp_path)
    assert (settings["format"], settings["version"]) == (1, "99.0")
    assert "resumed_by" not in settings


@pytest.mark.parametrize(
    ("number", "message"),
    [(2, "has format 2.*Upgrade"), ("csv", "not an ensemble's"), (0, "not an ensemble's")],
)
def test_an_unknown_format_is_refused_and_left_alone(number, message, tmp_path):
    files = {
        tmp_path / "settings.json": json.dumps({"format": number, "version": "99.0"}),
        tmp_path / "results.csv": "other,columns\n",
    }
    for path, text in files.items():
        path.write_text(text)
    with pytest.raises(InputError, match=message):
        run_ensemble(qubits=3, instances=1, out=tmp_path)
    assert {path: path.read_text() for path in files} == files
