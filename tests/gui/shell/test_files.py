"""Tests of what the window reads and writes: saving and opening studies, recovery, settings, copies and pictures.

Dialogs that would wait for an answer are replaced by functions that give one. The figures are those of the first
example, Poisson claims of lognormal(0, 2) size.
"""

import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QLocale, QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from engine.files.study_file import read_table, save
from gui.shell import preflight, study_files
from gui.shell.window import MainWindow
from gui.state import recovery
from gui.widgets import pictures
from resources import FOLDER
from tests.gui.user import User, until
from tests.helpers import ROOT


def drop(user, path):
    """Drop a file on the window, and wait until it has been opened."""
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    user.window.dropEvent(
        QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    )
    user.settle()


def test_a_saved_study_opens_again_as_it_was(user, tmp_path, monkeypatch):
    monkeypatch.setattr(study_files, "choose_target", lambda *_: tmp_path / "mine.toml")
    user.type(user.panel.frequency.form, "mean", "1000")
    user.menu("Save")
    saved = user.document.draft
    assert not user.window.isWindowModified()
    assert study_files.recent_files() == [(tmp_path / "mine.toml").resolve()]
    user.menu("New")
    drop(user, tmp_path / "mine.toml")
    assert user.document.draft == saved
    assert user.answer[1][1] == "21,149.40"
    assert user.window.windowTitle().startswith("mine")


def test_unsaved_changes_are_asked_about_and_a_failed_save_keeps_the_window(user, tmp_path, monkeypatch):
    user.type(user.panel.frequency.form, "mean", "7")
    monkeypatch.setattr(study_files, "ask_to_save", lambda *_: study_files.Button.Cancel)
    assert not user.window.close()
    monkeypatch.setattr(study_files, "ask_to_save", lambda *_: study_files.Button.Save)
    monkeypatch.setattr(study_files, "choose_target", lambda *_: tmp_path / "no such folder" / "mine.toml")
    assert not user.window.close()
    assert "could not be written" in user.read_message()
    assert user.window.isWindowModified()


def test_changes_are_saved_on_the_way_to_another_study(user, tmp_path, monkeypatch):
    monkeypatch.setattr(study_files, "ask_to_save", lambda *_: study_files.Button.Save)
    monkeypatch.setattr(study_files, "choose_target", lambda *_: tmp_path / "mine.toml")
    user.type(user.panel.frequency.form, "mean", "7")
    drop(user, FOLDER / "examples" / "03-aliasing.toml")
    assert read_table(tmp_path / "mine.toml")["risk"][0]["frequency"]["mean"] == 7
    assert user.document.work.path.name == "03-aliasing.toml"


def test_a_damaged_file_leaves_the_open_study_alone(user, tmp_path):
    before = user.document.draft
    (tmp_path / "bad.toml").write_text("format = 1\n[[risk]\n", encoding="utf-8")
    drop(user, tmp_path / "bad.toml")
    assert "line 2" in user.read_message()
    assert user.document.draft is before


def test_unsaved_work_is_offered_back_after_a_crash(user, monkeypatch):
    monkeypatch.setattr(recovery, "ask_to_recover", lambda *_: True)
    user.type(user.panel.frequency.form, "mean", "42")
    user.type(user.panel.severity.form, "sigma", "half typed")
    user.window.recovery.keep()
    until(user.window.recovery.copy.exists)
    other = User(watching=False, wait=False)
    other.window.recovery.offer()
    assert not other.window.isWindowModified()  # the first window is still alive
    user.window.recovery.lock.unlock()
    other.window.recovery.offer()
    assert other.document.draft == user.document.draft
    assert other.window.isWindowModified()
    other.leave()


def test_the_layout_is_remembered(user):
    user.window.resize(1000, 590)
    user.menu("Dark")
    user.window.close()
    again = MainWindow()
    assert (again.height(), again.colours) == (590, "Dark")  # the width is cut to the tests' narrow screen
    again.close()
    again.deleteLater()


def test_a_table_copies_as_numbers_in_the_users_locale(user):
    user.await_answer()
    QLocale.setDefault(QLocale("de_DE"))
    user.window.headline.levels.copy()
    head, _, last = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert head == ["Level", "VaR", "VaR error", "ES (TVaR)", "ES (TVaR) error"]
    assert "." not in "".join(last)
    reported = list(user.expected()["risks"][0]["levels"][1].values())
    assert [float(cell.replace(",", ".")) for cell in last] == reported[:5]


def test_a_plot_can_be_copied_and_saved_as_a_picture(user, tmp_path):
    user.settle()
    plot = user.window.tabs.current.density
    plot.copy()
    for suffix in ("png", "svg", "pdf"):
        pictures.save(plot, plot.paint_into, tmp_path / f"plot.{suffix}")
    picture = QImage(str(tmp_path / "plot.png"))
    assert picture.size() == QApplication.clipboard().image().size() == plot.size() * 2
    assert len({picture.pixel(x, picture.height() // 2) for x in range(picture.width())}) > 5
    assert "Density" in "".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("study", "status"), [("resources/examples/08-reinsurance-tower.toml", 0), ("pyproject.toml", 2)]
)
@pytest.mark.slow
def test_a_snapshot_is_written_only_for_a_valid_study(tmp_path, study, status):
    folders = {"XDG_CONFIG_HOME": str(tmp_path), "XDG_DATA_HOME": str(tmp_path)}
    command = [sys.executable, "-m", "gui.app", study, "--snapshot", str(tmp_path / "out.png")]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, env=os.environ | folders)
    assert (done.returncode, (tmp_path / "out.png").exists()) == (
        status,
        status == 0,
    )
    assert b"Traceback" not in done.stderr


def test_a_missing_system_library_names_its_package(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setattr(preflight, "_loads", lambda library: "cursor" not in library)
    assert "apt install libxcb-cursor0" in preflight.reason_qt_cannot_start()


@pytest.mark.parametrize(("answer", "shared_mean", "second_mean"), [(None, 7, None), (True, 9, None), (False, 7, 9)])
@pytest.mark.slow
def test_a_file_changed_by_another_window_is_not_overwritten_unasked(
    user, tmp_path, monkeypatch, answer, shared_mean, second_mean
):
    """Another window saves a mean of 7, and then this one saves 9. The answer is to cancel, overwrite or rename."""
    path = tmp_path / "shared.toml"
    second = tmp_path / "second.toml"
    asked = []
    save(user.document.study, path)
    monkeypatch.setattr(study_files, "ask_to_overwrite", lambda *_: asked.append(1) or answer)
    monkeypatch.setattr(study_files, "choose_target", lambda *_: second)
    other = User(watching=False, wait=False)
    for each, mean in ((user, "9"), (other, "6")):
        drop(each, path)
        each.type(each.panel.frequency.form, "mean", mean)
    other.menu("Save")
    other.type(other.panel.frequency.form, "mean", "7")
    other.menu("Save")
    other.leave()
    assert not asked
    user.menu("Save")
    means = [read_table(each)["risk"][0]["frequency"]["mean"] if each.exists() else None for each in (path, second)]
    assert asked
    assert means == [shared_mean, second_mean]
    assert user.window.isWindowModified() == (answer is None)


@pytest.mark.slow
def test_open_goes_by_what_a_file_holds(user, tmp_path):
    (tmp_path / "report.toml").write_bytes(b"%PDF-1.7\n%\xe2\xe3\n")
    user.window.files.open(tmp_path / "report.toml")
    user.settle()
    assert "is a PDF" in user.read_message()
    (tmp_path / "claims.toml").write_text("Loss\n10\n25\n", encoding="utf-8")
    user.window.files.open(tmp_path / "claims.toml")
    user.settle()
    assert user.window.tabs.name == "Data"
    assert user.document.draft["risk"][0]["claims"]["amounts"] == (10, 25)
    user.window.files.open(FOLDER / "lessons" / "09-layers.toml")
    user.settle()
    assert user.window.lessons.isVisible()


def test_the_author_and_notes_are_typed_and_saved_and_change_no_figure(user, tmp_path):
    user.page("Portfolio")
    gross = user.document.calculator.gross(0)
    user.menu("Title, author and notes…")
    form = user.window.labels.form
    user.type(form, "author", "R&D")
    user.menu("Title, author and notes…")
    QTest.keyClicks(form.fields["notes"], "One.\rTwo.")
    user.settle()
    save(user.document.study, tmp_path / "study.toml")
    saved = read_table(tmp_path / "study.toml")
    assert [saved[key] for key in ("title", "author", "notes")] == ["Operational risk cell", "R&D", "One.\nTwo."]
    assert user.document.calculator.gross(0) is gross
    user.menu("Undo")
    assert "notes" not in user.document.draft
    assert not form.fields["notes"].toPlainText()


def test_save_and_save_as_keep_the_comments_of_the_opened_file(user, tmp_path, monkeypatch):
    text = (FOLDER / "examples" / "03-aliasing.toml").read_text(encoding="utf-8")
    text = text.replace("[[risk]]", "# Checked by Anna\n[[risk]]\npremium = 120e6")
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    drop(user, tmp_path / "mine.toml")
    user.document.edit(("risk", 0, "premium"), 5)
    user.menu("Save")
    assert (tmp_path / "mine.toml").read_text(encoding="utf-8") == text.replace("120e6", "5")
    user.document.undo()
    monkeypatch.setattr(study_files, "choose_target", lambda *_: tmp_path / "other.toml")
    assert user.window.files.save_as()
    assert (tmp_path / "other.toml").read_text(encoding="utf-8") == text
