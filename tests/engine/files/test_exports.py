"""Exports are read back, by other libraries, and compared."""

import csv
import zipfile

import openpyxl
import pytest

import engine
from engine.cli import main
from engine.files.study_file import save
from tests import oracles
from tests.helpers import law, poisson, table

MODEL = poisson(3), law("gamma", shape=2, scale=5)


@pytest.fixture
def study(tmp_path):
    save(
        engine.Study(table(*MODEL, name="=1+1", layer=[{"name": "<b>", "attachment": 10, "limit": 10}])),
        tmp_path / "study.toml",
    )
    return tmp_path / "study.toml"


def test_the_distribution_as_csv(study):
    out = study.with_suffix(".csv")
    assert main(["run", str(study), "--csv", str(out)]) == 0
    with out.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["name"] for row in rows} == {"'=1+1", "'=1+1: <b>", "'=1+1: Ceded", "'=1+1: Net"}
    gross, oracle = [row for row in rows if row["name"] == "'=1+1"], oracles.Series(*MODEL)
    assert [float(row["tail"]) for row in gross[::25]] == pytest.approx(
        [oracle.tail(float(row["amount"])) for row in gross[::25]], rel=1e-6
    )
    assert float(gross[0]["mass"]) == pytest.approx(float(gross[0]["cdf"])) == 1 - oracle.tail(0)


def test_the_workbook(study):
    out = study.with_suffix(".xlsx")
    assert main(["run", str(study), "--xlsx", str(out)]) == 0
    book, row = openpyxl.load_workbook(out), engine.run(engine.load(study)).as_dict()["risks"][0]["levels"][0]
    assert [cell.value for cell in book["Figures"][3]][:5] == pytest.approx(list(row.values())[:5], rel=1e-14)
    assert book["Figures"]["A1"].value == "=1+1"
    assert not [cell for sheet in book for line in sheet.iter_rows() for cell in line if cell.data_type == "f"]
    assert ("risk 1, severity, shape", 2) in list(book["Inputs"].values)
    with zipfile.ZipFile(out) as archive:
        assert sum(name.startswith("xl/charts/chart") for name in archive.namelist()) == 12


def test_an_export_never_destroys_a_file(study, capsys):
    (out := study.with_suffix(".csv")).write_text("precious", encoding="utf-8")
    out.chmod(0o444)
    assert main(["run", str(study), "--csv", str(out)]) == 2 and "read-only" in capsys.readouterr().err
    assert main(["run", str(study), "--csv", str(study)]) == 2 and "overwrite the study" in capsys.readouterr().err
    assert out.read_text(encoding="utf-8") == "precious"
