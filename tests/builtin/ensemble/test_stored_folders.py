"""A folder that a released version began can be carried on."""

import json
import shutil
from importlib import metadata
from pathlib import Path

import pytest

from qaa_builtin.ensemble import run_ensemble
from qaa_framework import InputError
from qaa_framework.formats import InputWarning
from qaa_framework.parallel import workers
from tests.builtin.ensemble.support import read_rows

pytestmark = pytest.mark.usefixtures("no_plot")
STORED = Path(__file__).with_name("folders")
STUDIES = {
    "format-1": {"qubits": [5, 6], "strategies": ["exact", "matched", "moments"]},
    "format-1-methods": {"qubits": [4, 5], "methods": ["threshold", "resonance"]},
    "format-1-numbered": {"qubits": [5], "strategies": ["matched", "threshold"]},
    "format-2": {"qubits": [5], "strategies": ["matched", "threshold"]},
    "format-2-methods": {"qubits": [4], "methods": ["threshold"], "backend": "aer"},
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


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] * ("backend" in STUDIES[n])) for n in STUDIES],
)
def test_a_later_version_resumes_every_stored_folder(name, later_version, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "study")
    rows, settings = read_rows(folder), read_settings(folder)
    for reused in (len(rows), len(rows) * 3 // 2):
        study = run_ensemble(**STUDIES[name], instances=3, out=folder)
        assert (study.reused, len(study.rows), study.failures) == (reused, len(rows) * 3 // 2, [])
    after = [{column: row[column] for column in rows[0]} for row in read_rows(folder)]
    assert [row for row in after if row["seed"] != "2"] == rows
    upgraded = {"emulator": None, **settings, "format": 2, "resumed_by": ["99.0"]}
    assert read_settings(folder) == upgraded
    with pytest.raises(InputError, match="other settings: seed"):
        run_ensemble(**STUDIES[name], seed=1, out=folder)


def test_old_rows_gain_the_columns_that_new_ones_have(tmp_path):
    folder = shutil.copytree(STORED / "format-1-numbered", tmp_path / "strategies")
    study = run_ensemble(**STUDIES["format-1-numbered"], instances=2, out=folder)
    assert study.reused == 4
    for old, new in zip(read_rows(folder), read_rows(STORED / "format-2"), strict=True):
        for column in ("mean", "std", "skew", "rule_ps", "ps_over_rule"):
            assert float(old[column] or "nan") == pytest.approx(
                float(new[column] or "nan"), nan_ok=True
            )
        assert (old["distant_resonance"], old["ran_on"]) == (
            new["distant_resonance"],
            new["ran_on"],
        )
    assert study.rows[0].distant_resonance

    folder = shutil.copytree(STORED / "format-1-methods", tmp_path / "methods")
    study = run_ensemble(**STUDIES["format-1-methods"], instances=2, out=folder)
    assert study.reused == len(study.rows)
    for row in study.rows:
        assert (row.reference_cost, row.gap) == (row.optimum, 0)
        assert row.std > 0


def test_an_upgrade_that_was_killed_halfway_goes_on(tmp_path):
    folder = shutil.copytree(STORED / "format-1-numbered", tmp_path / "study")
    shutil.copy(STORED / "format-2/settings.json", folder)
    assert run_ensemble(**STUDIES["format-2"], instances=2, out=folder).reused == 4


def test_emulated_rows_never_join_the_noiseless_ones_of_format_1(tmp_path):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "study")
    with pytest.raises(InputError, match="emulator was null"):
        run_ensemble(**STUDIES["format-1"], backend="ionq", out=folder)
    assert read_settings(folder) == read_settings(STORED / "format-1")


def test_a_summary_that_the_user_made_is_kept(tmp_path):
    folder = shutil.copytree(STORED / "format-1", tmp_path / "study")
    (folder / "summary.csv").write_text("mine")
    with pytest.warns(InputWarning, match="renamed summary-old-1.csv"):
        run_ensemble(**STUDIES["format-1"], instances=2, out=folder)
    run_ensemble(**STUDIES["format-1"], instances=2, out=folder)
    assert [path.read_text() for path in folder.glob("*-old-*")] == ["mine"]


def test_a_new_folder_has_its_format_and_version(later_version, tmp_path):
    run_ensemble(qubits=3, instances=1, strategies="exact", out=tmp_path)
    settings = read_settings(tmp_path)
    assert (settings["format"], settings["version"]) == (2, "99.0")
    assert "resumed_by" not in settings


@pytest.mark.parametrize(
    ("number", "message"),
    [(3, "has format 3.*Upgrade"), ("csv", "not an ensemble's"), (0, "not an ensemble's")],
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
