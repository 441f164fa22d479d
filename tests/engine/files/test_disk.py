"""Tests that writing a file waits for a while if another program holds it open, and loses nothing if it stays held.

Windows refuses to replace or remove an open file. `refuse(monkeypatch, name, times)` imitates that on any system, by
making a method of Path raise PermissionError so many times.
"""

import sys

import pytest

from engine.errors import ModelError
from engine.files import disk
from tests.helpers import refuse


@pytest.fixture
def file(tmp_path):
    """A file that holds b"old", alone in its folder."""
    (tmp_path / "study.toml").write_bytes(b"old")
    return tmp_path / "study.toml"


@pytest.fixture
def pauses(monkeypatch):
    """The seconds of each sleep that was asked for. None is really slept."""
    pauses = []
    monkeypatch.setattr(disk.time, "sleep", pauses.append)
    return pauses


def test_a_file_that_is_held_for_a_moment_is_still_replaced(file, pauses, monkeypatch):
    refuse(monkeypatch, "replace", 3)
    disk.write_atomically(file, b"new")
    assert (file.read_bytes(), len(pauses), list(file.parent.iterdir())) == (b"new", 3, [file])


def test_a_file_that_stays_held_is_soon_refused_and_left_whole(file, pauses, monkeypatch):
    refuse(monkeypatch, "replace", 100)
    refuse(monkeypatch, "unlink", 1)
    with pytest.raises(ModelError, match="If another program has it open"):
        disk.write_atomically(file, b"new")
    assert (file.read_bytes(), list(file.parent.iterdir())) == (b"old", [file]) and 1 < sum(pauses) < 2


def test_other_failures_are_not_waited_for(tmp_path, pauses):
    with pytest.raises(FileNotFoundError):
        disk.retry_while_locked((tmp_path / "missing").unlink)
    assert pauses == []


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows minds that a file is open")
def test_a_real_reader_is_waited_for(file, monkeypatch):
    with file.open("rb") as reader:
        monkeypatch.setattr(disk.time, "sleep", lambda _: reader.close())
        disk.write_atomically(file, b"new")
        assert reader.closed and file.read_bytes() == b"new"
