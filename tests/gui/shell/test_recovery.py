"""Tests of the recovery copy of unsaved work, in a folder that several hosts share and on a disk that fails.

A window locks its copy and touches it every 15 seconds. Another host's copy counts as abandoned once its lock is
unguarded and it has gone untouched for a minute. The tests imitate that with a made-up lock and an old file time.
"""

import os
import shutil
import time
from pathlib import Path

import pytest
from PySide6.QtCore import QLockFile
from PySide6.QtWidgets import QLabel

from gui.state import recovery
from tests.gui.user import until, wait
from tests.helpers import refuse

MEAN = ("risk", 0, "frequency", "mean")
# As Qt writes it: the process, the program, the host, and the identities of the machine and of its boot.
FOREIGN_LOCK = b"4242\ntailsum\npool-17\n0123456789abcdef\nfedcba9876543210\n"


def age(file, seconds):
    """Make a file look as if it was last written so many seconds ago."""
    os.utime(file, (time.time() - seconds,) * 2)


def keep(user, mean):
    """Set the model's mean count, and have the recovery copy brought up to date at once."""
    user.document.edit(MEAN, mean)
    user.window.recovery.keep()
    user.settle()


def status(user):
    """Return the text in the status bar."""
    return "".join(label.text() for label in user.window.status.findChildren(QLabel))


@pytest.fixture
def asked(monkeypatch):
    """Answer every offer of recovery with Recover, and return the list of the names that were offered."""
    asked = []
    monkeypatch.setattr(recovery, "ask_to_recover", lambda _, name: asked.append(name) or True)
    return asked


@pytest.fixture
def foreign(user):
    """Return the path of a copy, with a mean count of 42, that another host seems to have written a moment ago."""
    own = user.window.recovery.copy
    before = user.document.draft.at(MEAN)
    keep(user, 42)
    copy = Path(shutil.copy(own, own.with_stem("foreign")))
    copy.with_suffix(".lock").write_bytes(FOREIGN_LOCK)
    keep(user, before)
    return copy


def test_work_from_a_host_that_has_died_is_offered(user, foreign, asked, monkeypatch):
    age(foreign, 70)
    refuse(monkeypatch, "replace", 2)
    user.window.recovery.offer()
    own = user.window.recovery.copy
    assert user.document.draft.at(MEAN) == 42
    assert set(own.parent.iterdir()) == {own, own.with_suffix(".lock")}


def test_work_that_is_open_on_another_host_is_left_alone(user, foreign, asked):
    lock = foreign.with_suffix(".lock")
    age(foreign, 40)
    user.window.recovery.offer()  # on a drive that passes no guard on
    assert lock.read_bytes() == FOREIGN_LOCK
    lock.unlink()
    guard = QLockFile(str(lock))
    assert guard.tryLock(0)
    age(foreign, 86_400)
    user.window.recovery.offer()  # a host that is asleep, or whose clock is wrong
    assert not asked
    assert foreign.exists()
    assert lock.exists()
    guard.unlock()


@pytest.mark.parametrize(("begun", "mean"), [(False, 42), (True, 7)])
def test_a_host_that_has_only_just_died_is_looked_at_again(user, foreign, asked, monkeypatch, begun, mean):
    monkeypatch.setattr(recovery, "_SECOND_OFFER_MS", 0)
    user.window.recovery.offer()
    assert not asked
    age(foreign, 70)
    if begun:
        user.document.edit(MEAN, 7)
    wait(20)
    assert (user.document.draft.at(MEAN), foreign.exists()) == (mean, begun)


def test_an_open_window_keeps_its_copy_fresh_and_in_place(user):
    keeper = user.window.recovery
    keeper._timer.timeout.disconnect()  # which would write it again, for the edit
    keeper._heartbeat.setInterval(5)
    keep(user, 42)
    age(keeper.copy, 70)
    until(lambda: not recovery._heartbeat_has_stopped(keeper.copy), 10)
    keeper.copy.unlink()
    until(keeper.copy.exists, 10)


def test_a_copy_that_cannot_be_written_is_warned_of_until_it_can(user):
    keeper = user.window.recovery
    keeper.lock.unlock()
    keeper.copy.parent.rmdir()
    keeper.copy.parent.touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(keeper.lock, "tryLock", lambda _: False)  # on Windows, Qt would log its failure
        keep(user, 42)
    assert "no recovery copy" in status(user)
    assert "could not be written" in status(user)
    user.document.edit(MEAN, 43)
    assert "no recovery copy" in status(user)
    keeper.copy.parent.unlink()
    keep(user, 44)
    assert status(user) == "Ready"
    assert keeper.copy.exists()
    assert keeper.lock.isLocked()


def test_a_copy_that_is_being_scanned_is_still_removed_on_closing(user, monkeypatch):
    keep(user, 42)
    refuse(monkeypatch, "unlink", 2)
    user.window.close()
    assert list(user.window.recovery.copy.parent.iterdir()) == []
