"""Lessons, the manual and the validation."""

import pytest

from engine.analyses.registry import PAGES
from engine.teaching import paper_tables
from gui.shell.tabs import NAMES
from gui.widgets.plot import Plot
from resources import FOLDER
from tests.engine.teaching.test_lesson import OWN
from tests.gui.inspection import complaints, cut_off

LESSONS = sorted((FOLDER / "lessons").glob("*.toml"))


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_every_step_of_every_lesson_as_it_is_presented(user, path):
    user.menu("Presentation mode")
    user.window.open_lesson(path)
    user.settle()
    panel = user.window.lessons
    for step in panel.lesson.steps:
        assert cut_off(user) == [], step.title
        page = user.window.tabs.current
        assert user.results.fresh and not page.status.text() and "Try it" in panel.text.toPlainText()
        for view in page.exhibits.views if step.exhibit else ():
            assert view.chart.lines if isinstance(view, Plot) else {row[-1] for row in view.table.texts} == {"agrees"}
        for factor, verdict in ((1.1, "too high"), (1, "Right")) if step.question else ():
            user.type(panel.answer, None, repr(factor * step.solution()))
            user.settle()
            assert verdict in panel.verdict.text() and complaints(user.window) == []
        panel.next.click()


def test_a_lesson_gives_the_users_work_back(user, tmp_path):
    user.type(user.panel.frequency.form, "mean", "33")
    mine = user.document.draft
    (tmp_path / "own.toml").write_text(OWN, encoding="utf-8")
    user.window.open_lesson(tmp_path / "own.toml")
    user.settle()
    assert user.results.summary.moments.mean == 2 and "<b>" in user.window.lessons.text.toPlainText()
    user.window.lessons.finish()
    assert user.document.draft is mine and user.window.isWindowModified() and user.document.work.undo


def test_lessons_can_name_every_page():
    assert NAMES[:-1] == tuple(PAGES) and len(LESSONS) == 10


def test_f1_opens_the_page_for_what_is_in_focus_and_search_finds_text(user):
    user.panel.severity.family.setFocus()
    user.menu("Manual")
    manual = user.window.manual
    assert manual.topics.currentItem().text() == "Distributions"
    manual.search.setText("lundberg")
    assert manual.topics.currentItem().text() == "Ruin" and manual.reader.textCursor().selectedText() == "Lundberg"
    assert manual.topics.count() == len(list((FOLDER / "manual").glob("*.md"))) - 1
    for name in NAMES:
        manual.open_at(user.window.tabs.page(name).topic)


def test_validation_shows_each_figure_beside_its_source(user, monkeypatch):
    quick = {name: entry for name, entry in paper_tables.TABLES.items() if "examples" in name}
    monkeypatch.setattr(
        paper_tables, "TABLES", quick | {"wrong": ("Nobody", lambda: iter([paper_tables.Check("x", "1.0", 2.0)]))}
    )
    user.menu("Validate this installation")
    user.settle()
    dialog = user.window.validation
    assert dialog.verdict.text().startswith("8 of 9") and dialog.table.texts[-1][-1] == "DIFFERS"
    assert dialog.table.texts[0] == ["Shevchenko (2010), examples", "4.3, lower rank", "49,936", "49,936", "agrees"]
