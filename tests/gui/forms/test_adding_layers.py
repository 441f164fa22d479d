"""Adding a layer never builds a model on the window's thread, and its suggested terms never undo the user's edits.

A new layer first has placeholder amounts, which a worker's suggestion replaces. The terms expected are those that
the engine suggests when it is called directly with the model.
"""

import threading

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from engine.analyses.contents import Risk
from engine.analyses.reinsurance.suggestions import next_layer
from engine.editing.risks import NEW_STUDY
from gui.forms.layers import LayerEditor
from gui.state.document import Document
from gui.state.jobs import Runner
from tests.gui.user import until

RISK = {"frequency": {"family": "poisson", "mean": 3}, "severity": {"family": "exponential", "scale": 100}}
PLACEHOLDER = {"attachment": 1e6, "limit": 2e6}


@pytest.fixture
def editor(qapp):
    """Return an editor of the first risk's layers, with no window around it.

    It is given its `document`, and `settle`, which waits for the worker. No suggestion is delivered before that call.
    """
    document = Document(NEW_STUDY.edited(("risk",), [RISK, RISK]))
    runner = Runner()
    editor = LayerEditor(document, runner, 5)
    document.problem_changed.connect(editor.sync)
    editor.sync()
    editor.document = document
    editor.settle = lambda: until(lambda: not runner.busy)
    yield editor
    runner.shut_down()
    for widget in (editor.buttons, editor.grid.note, editor.grid):
        widget.deleteLater()


def layers(editor, risk=0):
    return editor.document.draft.plain()["risk"][risk].get("layer", [])


def suggested(editor):
    """Return the terms that suit the first layer of either risk."""
    return next_layer(editor.document.risk.compound.usual, [])


def test_the_windows_thread_builds_no_model(user, monkeypatch):
    threads = set()
    build = Risk.compound.fget

    def watched_build(risk):
        threads.add(threading.get_ident())
        return build(risk)

    monkeypatch.setattr(Risk, "compound", property(watched_build))
    user.document.edit(("risk",), [RISK, RISK])
    user.choose(user.panel.severity.family, "Gamma")
    editor = user.window.tabs.show_page("Reinsurance").editor
    editor.add.click()
    for action in editor.other.menu().actions():
        action.trigger()
    for _ in range(4):
        user.menu("Undo")
    portfolio = user.window.tabs.show_page("Portfolio")
    portfolio.choose_view("Covers")
    portfolio.covers.editor.add_stop_loss.click()
    until(lambda: user.document.draft.at(("total", "layer", 0, "annual_deductible")) != 1e6)
    assert threads
    assert threading.get_ident() not in threads
    assert 0.1 <= user.expected()["total"]["layers"][0]["attachment_probability"] < 0.3


def test_a_layer_is_added_at_once_and_sized_afterwards_in_one_undo_step(editor):
    editor.add.click()
    assert layers(editor) == [PLACEHOLDER]
    editor.settle()
    assert layers(editor) == [suggested(editor)] != [PLACEHOLDER]
    editor.document.undo()
    assert layers(editor) == []


def test_a_second_click_before_the_suggestion_gives_the_same_tower_as_one_after_it(editor):
    editor.add.click()
    editor.add.click()
    editor.settle()
    editor.document.select(1)
    for _ in range(2):
        editor.add.click()
        editor.settle()
    assert layers(editor, 0) == layers(editor, 1)
    assert len(layers(editor)) == 2


@pytest.mark.parametrize(("text", "limit"), [("40", 40), ("2m", 2e6)])
def test_what_is_typed_before_the_suggestion_stays_even_if_it_is_the_placeholder(editor, text, limit):
    editor.add.click()
    type_in_cell(editor.grid, text)
    editor.grid.finish_typing()
    editor.settle()
    assert layers(editor) == [PLACEHOLDER | {"limit": limit}]


def test_a_half_typed_cell_outlasts_the_suggestion(editor):
    editor.add.click()
    type_in_cell(editor.grid, "40")
    editor.settle()
    editor.grid.finish_typing()
    assert layers(editor) == [suggested(editor) | {"limit": 40}]


def test_a_layer_that_is_undone_before_the_suggestion_does_not_come_back(editor):
    editor.add.click()
    editor.document.undo()
    editor.settle()
    assert layers(editor) == []


def test_the_suggestion_keeps_other_edits_and_goes_to_the_risk_that_it_was_for(editor):
    editor.add.click()
    editor.document.edit(("title",), "Year end")
    editor.document.select(1)
    editor.settle()
    assert layers(editor, 0) == [suggested(editor)]
    assert layers(editor, 1) == []
    assert editor.document.draft["title"] == "Year end"


def test_the_suggestion_does_not_follow_into_another_study(editor):
    editor.add.click()
    editor.document.borrow(editor.document.draft, "A lesson")
    editor.settle()
    assert layers(editor) == [PLACEHOLDER]


def type_in_cell(grid, text):
    """Type in the grid's current cell, and leave its editor open."""
    QTest.keyClick(grid, text[0])
    QTest.keyClicks(grid.findChild(QLineEdit), text[1:])
