"""Tests of the lessons, which a simulated `Learner` takes in the real window, doing just what each step says.

At every step nothing may be cut off, every instruction must work, and any published table must agree. A quiz's right
answer, and the figure in its explanation, must be what the screen then shows.
"""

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
# The row that a step's question is about, by the step's title, where that is not the first row.
ROWS = {
    "One step at a time": "1",
    "Within a year, or for ever": "50",
    "Is the lower layer worth it?": "Both layers",
    "Bad years together": "1 in 100",
    "Who uses the capital": "Motor",
}
# How to work out the figure from a cell, by its heading, where the question is not about the cell's own number.
MEANINGS = {
    "CDF": lambda text: abs(number(text) - 0.999),
    "Fit: 95% interval": lambda text: number(text.split(" to ")[1]) - number(text),
}
# The choices that stand for a multiple of the figure before the step.
TIMES = {"A quarter as wide": 0.25, "Half as wide": 0.5, "About as wide": 1}


def figure(learner, step):
    """Return the figure that the step's last instruction says to read, or None if it is not on the screen."""
    name = orders(step.text)[-1][1]
    if name == "Off by":
        return min(abs(number(learner.read(name, method))) for method in step.quiz.choices)
    text = learner.read(name, ROWS.get(step.title))
    return text and MEANINGS.get(name, number)(text)


def choice_shown_right(learner, choices, before, after):
    """Return the quiz's choice that the screen bears out, given the figure before and after the instruction."""
    if "Higher" in choices:
        return "The same" if after == before else "Higher" if after > before else "Lower"
    if "Normal" in choices:
        return min(choices, key=lambda method: abs(number(learner.read("Off by", method))))
    meant = {choice: TIMES[choice] * before if choice in TIMES else number(choice) for choice in choices}
    nearest = min(choices, key=lambda choice: abs(math.log(meant[choice] / after)))
    assert meant[nearest] == pytest.approx(after, rel=0.2, abs=0)
    return nearest


def quoted_in(text, value):
    """Return whether any number in a text is the value, rounded to as many digits as that number has."""
    for match in re.finditer(r"(\d[\d,]*)(\.\d+)?(e-\d+)?(%|m|bn)?", text):
        digits = len(re.sub(r"\D", "", match[1] + (match[2] or "")).strip("0"))
        if digits and number(match[0]) == pytest.approx(float(f"{value:.{digits}g}"), abs=0):
            return True
    return False


def choose(box, choice):
    """Click the quiz's button for this choice."""
    (button,) = (button for button in box.choices if button.isVisible() and button.words.text() == choice)
    QTest.mouseClick(button.words, Qt.MouseButton.LeftButton)


def predict_and_see(learner, step):
    """Answer a step's quiz wrongly, follow its instruction, and check that the screen's answer is marked right."""
    user = learner.user
    quiz = step.quiz
    box = learner.window.lessons.quiz
    before = figure(learner, step)
    assert not box.explanation.isVisible()
    if quiz.choices:
        choose(box, next(choice for choice in quiz.choices if choice != quiz.answer))
    else:
        user.type(box.answer, None, "0")
    user.settle()
    assert re.match("You chose|That is too low", box.verdict.text())
    assert complaints(user.window) == []
    assert box.explanation.isVisible()
    assert box.explanation.text() == quiz.explanation
    learner.follow(step.text)
    after = figure(learner, step)
    assert (after == before) == (quiz.answer == "The same"), after
    assert quoted_in(quiz.explanation, after), after
    box.ask(quiz)
    if quiz.choices:
        choose(box, choice_shown_right(learner, quiz.choices, before, after))
    else:
        user.type(box.answer, None, repr(after))
    until(box.explanation.isVisible)
    assert box.verdict.text().startswith("Right"), step.title


def as_case(path):
    """Return a lesson as a test case. One whose steps compute for several seconds runs with the tours."""
    is_long = not path.stem.endswith(("panjer", "integration"))
    return pytest.param(path, id=path.stem, marks=[pytest.mark.tour] if is_long else [])


@pytest.mark.parametrize("path", list(map(as_case, LESSONS)))
def test_a_lesson_in_presentation_mode_doing_just_what_it_says(user, path):
    user.menu("Presentation mode")
    user.window.open_lesson(path)
    user.settle()
    panel = user.window.lessons
    learner = Learner(user)
    assert any(step.quiz for step in panel.lesson.steps)
    for step in panel.lesson.steps:
        assert cut_off(user) == [], step.title
        page = user.window.tabs.current
        assert user.results.fresh
        assert not page.status.text()
        assert any(verb for verb, *_ in orders(step.text))
        for view in page.exhibits.views if step.exhibit else ():
            assert view.chart.lines if isinstance(view, Plot) else {row[-1] for row in view.table.texts} == {"agrees"}
        if step.quiz:
            predict_and_see(learner, step)
        else:
            learner.follow(step.text)
        assert user.document.problem is None, step.title
        assert not page.status.text(), step.title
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
    learner = Learner(user)
    learner.set("Pace", "200 steps a second")
    until(lambda: user.results.count > 50)
    learner.press("Stop")
    user.settle()
    bar = user.window.tabs.current.steps.verticalScrollBar()
    reached = user.results.count
    assert user.results.halted
    assert bar.value() == bar.maximum() > 0
    assert "press Replay" in user.window.headline.warnings.text()
    learner.press("Replay")
    until(lambda: 1 < user.results.count < reached)


def test_a_lesson_gives_the_users_work_back_even_after_it_has_led_to_another(user, tmp_path):
    user.type(user.panel.frequency.form, "mean", "33")
    mine = user.document.draft
    (tmp_path / "own.toml").write_text(f'next = "more.toml"\n{OWN}', encoding="utf-8")
    user.window.open_lesson(tmp_path / "own.toml")
    user.settle()
    panel = user.window.lessons
    assert user.results.summary.moments.mean == 2
    assert "<b>" in panel.text.toPlainText()
    panel.next.click()
    user.settle()
    assert "more.toml: cannot be read" in user.read_message()
    assert panel.next.text() == "Next lesson"
    (tmp_path / "more.toml").write_text(OWN.replace("scale = 2", "scale = 3"), encoding="utf-8")
    panel.next.click()
    user.settle()
    assert user.results.summary.moments.mean == 3
    assert not panel.next.isEnabled()
    panel.finish()
    assert user.document.draft is mine
    assert user.window.isWindowModified()
    assert user.document.work.undo


def test_the_model_panel_starts_at_its_top_in_each_step(user):
    user.menu("Presentation mode")
    user.window.open_lesson(LESSONS[0])
    user.settle()
    Learner(user).scroll()
    assert user.panel.verticalScrollBar().value() > 0
    user.window.lessons.go(1)
    assert user.panel.verticalScrollBar().value() == 0


def test_a_long_question_scrolls(user, tmp_path):
    choices = [f"{k} {'word ' * 90}" for k in range(5)]
    extra = f'question = "{"word " * 90}"\nchoices = {choices}\nanswer = "{choices[0]}"'
    (tmp_path / "own.toml").write_text(OWN + extra, encoding="utf-8")
    user.window.open_lesson(tmp_path / "own.toml")
    user.settle()
    faults = " ".join(cut_off(user))
    assert "page that scrolls" in faults
    assert "too small" not in faults
    assert user.window.height() == 730


def test_lessons_can_name_every_page():
    assert NAMES[:-1] == tuple(PAGES)
    assert len(LESSONS) == 11
