"""Tests that a file is known as a study, a lesson or claims by its content, and that a change to it is noticed."""

import pytest

import engine
from engine.files.disk import fingerprint
from engine.files.kinds import kind_of
from resources import FOLDER

STUDY = (FOLDER / "examples" / "01-operational-risk-cell.toml").read_text(encoding="utf-8")


def test_every_shipped_file_is_known_under_any_name(tmp_path):
    shipped = {"examples/*.toml": "study", "lessons/*.toml": "lesson", "lessons/*.csv": "claims"}
    for pattern, kind in shipped.items():
        for source in FOLDER.glob(pattern):
            for name, encoding in (("a.toml", "utf-8"), ("a.csv", "utf-8-sig"), ("a", "utf-16")):
                (tmp_path / name).write_text(source.read_text(encoding="utf-8"), encoding=encoding)
                assert kind_of(tmp_path / name) == kind, (source.name, name)


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [("a.toml", b"%PDF-1.7", "is a PDF"), ("a.csv", b"\x89PNG", "is a picture"), ("a.docx", b"PK\x03\x04", "word")],
)
def test_a_file_of_another_program_is_refused_with_its_kind(tmp_path, name, start, message):
    (tmp_path / name).write_bytes(start + bytes(range(256)))
    with pytest.raises(engine.ModelError, match=message):
        engine.load(tmp_path / name)


def test_claims_are_not_a_study_and_a_damaged_study_still_is(tmp_path):
    with pytest.raises(engine.ModelError, match=r"is not a study.*claims"):
        engine.load(FOLDER / "lessons" / "synthetic-claims.csv")
    (tmp_path / "a.txt").write_text(STUDY + "\n[[", encoding="utf-8")
    with pytest.raises(engine.ModelError, match="has a typing mistake"):
        engine.load(tmp_path / "a.txt")


def test_a_fingerprint_sees_a_change_of_the_same_size(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"mean = 100")
    assert fingerprint(path) == fingerprint(b"mean = 100") != fingerprint(b"mean = 200")
    assert fingerprint(tmp_path / "gone") == ""
