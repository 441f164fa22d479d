"""Tests the opening and saving of study files, through the public interface and the command line.

Files of the first format and the shipped examples must open, and so must a file in any encoding that Windows editors
write. A bad file must be refused with the place and the cause, and a failed save must leave the old file whole.
"""

import math
import os
import tomllib

import pytest
import tomli_w

import engine
from engine.cli import main
from engine.core.frozen import FrozenTable
from engine.files.study_file import dumps, save
from engine.study import contents
from tests.helpers import ROOT

# A study in the first file format, which every later version must still open.
FORMAT_1 = ROOT / "tests" / "data" / "format-1.toml"
FORMAT_2 = FORMAT_1.with_name("format-2.toml")
TEXT = """format = 1
title = "Größe"

[[risk]]
frequency = { family = "poisson", mean = 2 }
severity = { family = "gamma", shape = 2, scale = 3 }
"""


@pytest.fixture
def file(tmp_path):
    """The path for a study file, which does not exist yet."""
    return tmp_path / "study.toml"


@pytest.mark.usefixtures("fewer_years")
def test_format_1_opens_whole_and_saves_whole(file):
    study = engine.load(FORMAT_1)
    save(study, file)
    expected = tomllib.loads(FORMAT_1.read_text(encoding="utf-8"))
    expected["format"] = 2
    expected["total"]["joins"] = "each"
    assert tomllib.loads(file.read_text(encoding="utf-8")) == expected
    report = engine.run(study).as_dict()
    assert set(report["risks"][0]) >= {
        "name",
        "method",
        "mean",
        "sd",
        "skewness",
        "excess_kurtosis",
        "levels",
        "amounts",
        "warnings",
        "layers",
        "net",
    }
    assert set(report["total"]["levels"][0]) >= {"level", "var", "var_error", "es", "es_error"}
    assert "ruin" in report["risks"][1] and "ruin" not in report["risks"][0]


@pytest.mark.usefixtures("fewer_years")
def test_format_2_opens_whole_and_saves_whole(file):
    study = engine.load(FORMAT_2)
    save(study, file)
    expected = tomllib.loads(FORMAT_2.read_text(encoding="utf-8"))
    assert tomllib.loads(file.read_text(encoding="utf-8")) == expected
    report = engine.run(study).as_dict()
    assert [risk["mean"] for risk in report["risks"][:3]] == pytest.approx([50 + 10, 12, 52 / 10])
    rows = report["total"]["result"]["levels"][0]["contributions"]
    assert [row["name"] for row in rows[-2:]] == ["Hail", "10 xs 6 on Motor and Storm"]
    expected["total"]["dependence"] = {"copula": "gumbel", "theta": 1.5}
    engine.Study(expected)  # which checks it


def test_the_stresses_and_the_saved_questions_of_format_2_open_whole_and_keep_their_meaning(file):
    path = FORMAT_2.with_name("format-2-questions.toml")
    study = engine.load(path)
    save(study, file)
    assert tomllib.loads(file.read_text(encoding="utf-8")) == tomllib.loads(path.read_text(encoding="utf-8"))
    cases = engine.run(study).as_dict()["stress_test"]["stresses"]
    net_means = [132 * -math.expm1(-200 / 110), 100 * -math.expm1(-2), 50 * -math.expm1(-4)]
    incomes = [150 - 20, 135 - 30, 150 - 10]
    expected = [income - mean for income, mean in zip(incomes, net_means, strict=True)]
    assert [case["net"][0]["mean"] for case in cases] == pytest.approx(expected)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_a_file_opens_in_any_unicode_encoding_and_with_any_line_ends(file, encoding, ending, capsys):
    file.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert main(["run", str(file)]) == 0
    assert capsys.readouterr().out.startswith("Größe")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scale", "scael", 'risk 1, severity: unknown key "scael"; the nearest is "scale"'),
        ("poisson", "poison", 'frequency, family: unknown family "poison"; the nearest is "poisson"'),
        ("shape = 2", "shape = -1", "severity, shape: must be at least 0.001 and at most 100,000, not -1"),
        ("mean = 2", "mean = nan", "mean: must be a number"),
        ("mean = 2", "mean = true", "mean: must be a number, not true"),
        ("mean = 2", 'mean = "2"', 'mean: must be a number, not "2"'),
        ("scale = 3", "scale = inf", "scale: is too large to compute with"),
        (", scale = 3", "", "scale: is missing"),
        ("scale = 3", "scale = 3, shift = -1", "shift: makes some claims negative"),
        ("scale = 3", "scale = 3, above = 1e9", "above: this truncation point cuts off the whole distribution"),
        ("format = 1", "format = 3", "from a newer Tailsum"),
        ("format = 1", "", "format: is missing"),
        ("[[risk]]", "[risk]", "double brackets"),
        ("mean = 2", "mean = 2,5", "line 5"),
        ("mean = 2", "mean 2", 'a key must be one word, followed by "=" and a value. Correct the file'),
        ('"Größe"', '"Größe', "a closing quote is missing"),
        ('"Größe"', "“x”", "straight quotes"),
        ('"Größe"', "[" * 5000 + "]" * 5000, "nested more than"),
        ("title", "a." * 5000 + "b", "nested more than"),
        ("[[risk]]", "report.levels = [99.5]\n[[risk]]", "report, levels: must be"),
        ("[[risk]]", 'method = { name = "fft", points = 1099511627776 }\n[[risk]]', "points: must be"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_input_names_the_place_and_the_cause(file, capsys, old, new, message):
    """Each case spoils the valid TEXT by replacing `old` with `new`."""
    file.write_text(TEXT.replace(old, new), encoding="utf-8")
    assert main(["run", str(file)]) == 2
    out, error = capsys.readouterr()
    assert message in error and error.count("\n") == 1 and not out


def test_a_missing_file_is_refused_in_words(file):
    with pytest.raises(engine.ModelError, match="cannot be read"):
        engine.load(file)


@pytest.mark.parametrize(
    ("title", "page", "system"),
    [
        ("Schäden in €", "cp1252", "UTF-8"),
        ("Szkody pożarowe, Łódź", "cp1250", "cp1250"),
        ("Убытки от пожаров по годам", "cp1251", "UTF-8"),
        ("火災保険の損害額", "cp932", "cp932"),
    ],
)
def test_a_study_saved_in_a_windows_code_page_opens(file, monkeypatch, title, page, system):
    """The file is in the code page `page`, on a computer whose own encoding is `system`."""
    monkeypatch.setattr("locale.getencoding", lambda: system)
    file.write_bytes(TEXT.replace("Größe", title).replace("\n", "\r\n").encode(page))
    assert contents(engine.load(file)).title == title


def test_a_failed_save_loses_nothing(file, monkeypatch):
    file.write_text(TEXT, encoding="utf-8")

    def fail_as_if_disk_full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(engine.ModelError, match="No space left"):
        patch.setattr(os, "fsync", fail_as_if_disk_full)
        save(engine.load(FORMAT_1), file)
    file.chmod(0o444)
    with pytest.raises(engine.ModelError, match="read-only"):
        save(engine.load(FORMAT_1), file)
    assert file.read_text(encoding="utf-8") == TEXT and list(file.parent.iterdir()) == [file]


def test_long_lists_are_written_in_pieces_just_as_they_would_be_whole():
    years = {"year": list(range(20_003)), "name": [f'"{k}\n' for k in range(10_001)], "count": 7}
    table = {"format": 2, "risk": [{"years": years, "name": "A"}, {"years": {"loss": [0.5] * 10_001}}]}
    assert dumps(FrozenTable(table)) == tomli_w.dumps(table, indent=2)
