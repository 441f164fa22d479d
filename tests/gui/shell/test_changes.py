"""File > Compare with study: the dialog, its following of edits, and its chapter in the exports."""

import zipfile

from pytest import approx

import engine
from engine.files.study_file import save
from gui.output import printing
from gui.shell import window as window_module
from tests.engine.analyses.test_changes import layer_mean, pareto, risk, study

NAME = "=<b>Motor</b>"
COUNT = ("risk", 0, "frequency", "mean")


def open_saved(user, path):
    table = risk(10, pareto(3), name=NAME, layer=[{"attachment": 2, "limit": 3}], claims={"amounts": [2, 3]})
    save(engine.Study(study(table)), path)
    user.window.open_path(path)
    user.settle()


def test_the_open_study_is_compared_with_its_own_file(user, tmp_path, monkeypatch):
    path = tmp_path / "motor.toml"
    open_saved(user, path)
    monkeypatch.setattr(window_module, "choose_source", lambda *_: path)
    user.menu("Compare with study…")
    user.settle()
    dialog = user.window.changes
    assert "as it was saved" in dialog.studies.text() and dialog.sentence.text().startswith("No input differs")

    user.document.edit(COUNT, 12)
    assert dialog.bridge is None and dialog.steps.stale
    user.document.edit(("risk", 0, "claims", "amounts"), [2, 3, 7])
    user.window.files.save()  # over the old study, which the dialog still holds
    user.settle()
    assert [row[0] for row in dialog.steps.texts] == ["Old study", "Frequency", "New study"]
    assert dialog.bridge.change.value == approx(layer_mean(2, 3, 2, 3))
    assert dialog.inputs.table.texts[0][:2] == [NAME, "Frequency: mean count λ"]
    assert dialog.claims.table.texts == [["New", "7", "7"]]

    user.choose(dialog.of, f"{NAME}, gross")
    user.choose(dialog.figure, "Mean")
    user.document.edit(COUNT, -1)
    user.settle()
    assert dialog.bridge is None and dialog.sentence.text().startswith("Correct the open study first")
    user.document.edit(COUNT, 14)
    user.settle()
    assert dialog.bridge.change.value == approx(4 * 1.5)  # the figure that was chosen is kept


def test_the_exports_have_the_comparison_with_the_study_as_it_stands(user, tmp_path, monkeypatch):
    papers = []
    monkeypatch.setattr(printing, "pictures", lambda paper: papers.append(paper) or ())
    monkeypatch.setattr(printing, "pdf", lambda *_: b"")
    open_saved(user, tmp_path / "motor.toml")
    user.window.compare_with(tmp_path / "motor.toml")
    user.settle()
    assert user.window.exporter.changes() is None
    user.window.changes.in_exports.setChecked(True)
    user.window.changes.close()
    user.document.edit(COUNT, 20)
    for kind in (".pdf", ".xlsx"):
        user.window.exporter.export(tmp_path / f"report{kind}", kind)
        user.settle()
    assert "(+100%)" in papers[0].chapters["What changed"][0]
    with zipfile.ZipFile(tmp_path / "report.xlsx") as book:
        assert b'name="What changed"' in book.read("xl/workbook.xml")
        assert not any(b"<f>" in book.read(name) for name in book.namelist() if "worksheets/sheet" in name)
    user.window.files.new()
    assert user.window.exporter.changes() is None


def test_a_file_that_is_no_study_gets_a_message(user, tmp_path):
    (tmp_path / "claims.csv").write_text("Amount\n1\n2\n", encoding="utf-8")
    for name, cause in (("claims.csv", "is not a study"), ("missing.toml", "missing.toml")):
        user.window.compare_with(tmp_path / name)
        user.settle()
        assert cause in user.read_message() and not user.window.changes.isVisible()
