"""The lessons, taken as a learner takes them."""

import math
import re

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from engine.analyses.registry import PAGES
from engine.teaching.lesson import load_lesson
from gui.shell.tabs import NAMES
from gui.widgets.plot import Plot
from resources import FOLDER
from tests.engine.teaching.test_lesson import OWN
from tests.gui.inspection import complaints, cut_off
from tests.gui.learner import Learner, number, orders
from tests.gui.user import until

LESSONS = sorted((FOLDER / "lessons").glob("*.toml"))
# Where a question is about another row than the first, or about something worked out from the cell.
ROWS = {"One step at a time": "1", "Within a year, or for ever": "50", "Is the lower layer worth it?": "Both layers"}
MEANINGS = {
    "CDF": lambda text: abs(number(text) - 0.999),
    "Fit: 95% interval": lambda text: number(text.split(" to ")[1]) - number(text),
}
TIMES = {"A quarter as wide": 0.25, "Half as wide": 0.5, "About as wide": 1}


def figure(learner, step):
    """The one that the step says to read, last of all. None if it is not on the screen."""
    name = orders(step.text)[-1][1]
    if name == "Off by":
        return min(abs(number(learner.read(name, method))) for method in step.quiz.choices)
    text = learner.read(name, ROWS.get(step.title))
    return text and MEANINGS.get(name, number)(text)


def borne_out(learner, choices, before, after):
    """The choice that the screen shows to be right."""
    if "Higher" in choices:
        return "The same" if after == before else "Higher" if after > before else "Lower"
    if "Normal" in choices:
        return min(choices, key=lambda method: abs(number(learner.read("Off by", method))))
    meant = {choice: TIMES[choice] * before if choice in TIMES else number(choice) for choice in choices}
    nearest = min(choices, key=lambda choice: abs(math.log(meant[choice] / after)))
    assert meant[nearest] == pytest.approx(after, rel=0.2, abs=0)
    return nearest


def quoted_in(text, value):
    """Whether a text gives the value, to the digits that it has."""
    for found in re.finditer(r"(\d[\d,]*)(\.\d+)?(e-\d+)?(%|m|bn)?", text):
        digits = len(re.sub(r"\D", "", found[1] + (found[2] or "")).strip("0"))
        if digits and number(found[0]) == pytest.approx(float(f"{value:.{digits}g}"), abs=0):
            return True
    return False


def choose(box, choice):
    (button,) = (button for button in box.choices if button.isVisible() and button.words.text() == choice)
    QTest.mouseClick(button.words, Qt.MouseButton.LeftButton)


def predict_and_see(learner, step):
    """A wrong prediction, the step's own instruction, and then the answer that the screen gives."""
    user, quiz, box = learner.user, step.quiz, learner.window.lessons.quiz
    before = figure(learner, step)
    assert not box.explanation.isVisible()
    if quiz.choices:
        choose(box, next(choice for choice in quiz.choices if choice != quiz.answer))
    else:
        user.type(box.answer, None, "0")
    user.settle()
    assert re.match("You chose|That is too low", box.verdict.text()) and complaints(user.window) == []
    assert box.explanation.isVisible() and box.explanation.text() == quiz.explanation
    learner.follow(step.text)
    after = figure(learner, step)
    assert (after == before) == (quiz.answer == "The same") and quoted_in(quiz.explanation, after), after
    box.ask(quiz)
    if quiz.choices:
        choose(box, borne_out(learner, quiz.choices, before, after))
    else:
        user.type(box.answer, None, repr(after))
    until(box.explanation.isVisible)
    assert box.verdict.text().startswith("Right"), step.title


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_in_presentation_mode_doing_just_what_it_says(user, path):
    user.menu("Presentation mode")
    user.window.open_lesson(path)
    user.settle()
    panel, learner = user.window.lessons, Learner(user)
    assert any(step.quiz for step in panel.lesson.steps)
    for step in panel.lesson.steps:
        assert cut_off(user) == [], step.title
        page = user.window.tabs.current
        assert user.results.fresh and not page.status.text() and any(verb for verb, *_ in orders(step.text))
        for view in page.exhibits.views if step.exhibit else ():
            assert view.chart.lines if isinstance(view, Plot) else {row[-1] for row in view.table.texts} == {"agrees"}
        if step.quiz:
            predict_and_see(learner, step)
        else:
            learner.follow(step.text)
        assert user.document.problem is None and not page.status.text(), step.title
        QTest.mouseClick(panel.next, Qt.MouseButton.LeftButton)
    for following in LESSONS[LESSONS.index(path) + 1 :][:1]:
        until(lambda: panel.index == 0)
        assert panel.lesson.title == load_lesson(following).title
    assert panel.next.isEnabled() == (path != LESSONS[-1])


def test_a_recursion_that_is_stopped_keeps_its_last_step_in_view_and_starts_again(user):
    user.menu("Presentation mode")
    user.window.open_lesson(LESSONS[0])
    user.settle()
    user.window.lessons.go(2)
    user.settle()
    (learner := Learner(user)).set("Pace", "200 steps a second")
    until(lambda: user.results.count > 50)
    learner.press("Stop")
    user.settle()
    bar, reached = user.window.tabs.current.steps.verticalScrollBar(), user.results.count
    assert user.results.halted and bar.value() == bar.maximum() > 0
    learner.press("Replay")
    until(lambda: 1 < user.results.count < reached)


def test_a_lesson_gives_the_users_work_back_even_after_it_has_led_to_another(user, tmp_path):
    user.type(user.panel.frequency.form, "mean", "33")
    mine = user.document.draft
    (tmp_path / "own.toml").write_text(f'next = "more.toml"\n{OWN}', encoding="utf-8")
    user.window.open_lesson(tmp_path / "own.toml")
    user.settle()
    panel = user.window.lessons
    assert user.results.summary.moments.mean == 2 and "<b>" in panel.text.toPlainText()
    panel.next.click()
    user.settle()
    assert "more.toml: cannot be read" in user.read_message() and panel.next.text() == "Next lesson"
    (tmp_path / "more.toml").write_text(OWN.replace("scale = 2", "scale = 3"), encoding="utf-8")
    panel.next.click()
    user.settle()
    assert user.results.summary.moments.mean == 3 and not panel.next.isEnabled()
    panel.finish()
    assert user.document.draft is mine and user.window.isWindowModified() and user.document.work.undo


def test_a_long_question_scrolls(user, tmp_path):
    choices = [f"{k} {'word ' * 90}" for k in range(5)]
    extra = f'question = "{"word " * 90}"\nchoices = {choices}\nanswer = "{choices[0]}"'
    (tmp_path / "own.toml").write_text(OWN + extra, encoding="utf-8")
    user.window.open_lesson(tmp_path / "own.toml")
    user.settle()
    found = " ".join(cut_off(user))
    assert "page that scrolls" in found and "too small" not in found and user.window.height() == 730


def test_lessons_can_name_every_page():
    assert NAMES[:-1] == tuple(PAGES) and len(LESSONS) == 10
