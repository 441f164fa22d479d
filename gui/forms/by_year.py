"""The Data page's Index and exposure view: each year's exposure, index and share reported, beside its claims.

Exposures (such as premium or policies) scale each year's count of claims. Inflation brings old claims to the money of
the as-at year, and is given either as one rate or as an index in the table. The engine's `YearRows` turns the cells
into the study's keys, and `pasted_by_year` reads what is pasted.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QApplication, QCheckBox, QWidget

from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.choices import (
    AS_AT,
    EXPOSURES,
    EXPOSURES_ARE_PREMIUMS,
    FORECAST,
    INDEX,
    INDEX_EXPOSURES,
    INFLATION,
    REPORTED,
)
from engine.analyses.fitting.exposures import forecast_question
from engine.core.frozen import FrozenTable
from engine.editing.by_year import NumberReaders
from engine.editing.year_figures import COMPUTED_HEADINGS, year_headings
from engine.editing.year_pasting import YearPaste, pasted_by_year
from engine.editing.year_rows import YearRows
from engine.errors import ModelError, Place, cause_of
from engine.views.sheet import Sheet
from gui.forms.fields import TextField
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.state.document import Document, UnreadableText
from gui.state.jobs import Runner
from gui.widgets.answers import AnswerButtons
from gui.widgets.notation import value_of
from gui.widgets.numbers import localised, parse_list, parse_number
from gui.widgets.parts import STRETCH, Text, button, column, holder, row
from gui.widgets.selection import Selection

_READERS = NumberReaders(parse_number, parse_list)  # which follow the user's decimal mark
_SEVERAL_RATES = "enter one rate for all years here, or paste a rate for each year in the table's Index column"
_HINT = (
    "To index the claims, enter one rate of inflation above, or fill the Index column with levels (104) or yearly "
    "rates (4%).\n\n"
    "If the business has grown or shrunk, fill the Exposure column, for example with premiums. You can paste one "
    "column, or several with their years and headings."
)
_NO_YEARS = "This table needs claims with dates, and a valid first and last year. Check the years under Prepare."
_OLD_MONEY = (
    "Index the premiums unless they are already at today's prices. Without indexing, the early years' exposure looks "
    "too small."
)
_ASK_FORECAST = "What is next year's exposure? The claim count is scaled to it. Type it in the last row, or choose."
_INSIST = "The model has not been changed. Answer this first, and then try again."
_KEYS_IN_TABLE = (EXPOSURES.name, FORECAST.name, INDEX.name, REPORTED.name)


class InflationField(TextField):
    """The field for one rate of inflation. If several are pasted, it points the user to the index."""

    def __init__(self) -> None:
        super().__init__(INFLATION)

    def value_of(self, text: str) -> Any:
        several = any(separator in text.strip() for separator in "\t\r\n;")
        return UnreadableText(text, _SEVERAL_RATES) if several else super().value_of(text)


class YearsView(QWidget):
    """The Index and exposure view. The page calls `sync` after every edit, and `show_figures` with what a worker finds.

    - `are_premiums` says whether the exposures are premiums, and `indexed` whether they are brought to as-at money.
    - `prompt` says what is still needed or asks a question, and `answers` then has a button for each way forward.
    """

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self._document = document
        self._rows: YearRows | None = None
        self._headings: list[str] = []  # of the computed columns
        self._question: YearPaste | None = None  # a paste that waits for an answer
        self.grid = EditGrid(document, runner, "Table by year")
        self.grid.takes_table = self._paste_at_cursor
        self.are_premiums = QCheckBox("The exposures are premiums")
        self.are_premiums.setToolTip(EXPOSURES_ARE_PREMIUMS.help)
        self.indexed = QCheckBox()
        self.indexed.setToolTip(INDEX_EXPOSURES.help)
        self._old_money = Text(role="muted")
        self.form = Form(document, [InflationField(), AS_AT], aligned=False)
        self.prompt = Text()
        self.answers = AnswerButtons()
        self._legend = Text(_HINT, "muted")
        self.paste_button = button("Paste table", self.paste, tip="Pastes the yearly figures that you have copied.")
        buttons = row(self.paste_button, button("Copy table", partial(self.grid.copy, whole=True)), STRETCH)
        choices = (self.form, self.are_premiums, self.indexed, self._old_money)
        side = column(buttons, *choices, self._legend, STRETCH, spacing=6)
        self._table = holder(row((self.grid, 3), (side, 1), spacing=12))
        self.setLayout(column((self._table, 100), self.grid.note, self.prompt, self.answers, STRETCH, spacing=4))
        self.are_premiums.clicked.connect(self._mark_premiums)
        self.indexed.clicked.connect(self._index_exposures)
        self.answers.chosen.connect(self._take)

    def sync(self, place: Place) -> None:
        """Show the table of the claims to which these keys lead in the study, and what it still needs."""
        draft = self._document.draft
        rows = self._rows = YearRows(draft, place)
        if self._question and self._question.draft is not draft:
            self._question = None
        self._table.setVisible(bool(rows.period))
        if not rows.period:
            self.prompt.say(_NO_YEARS, "muted")
            self.answers.offer({})
            return
        if not (self._document.error and self._headings):  # or the last figures stay, in grey, under their headings
            self._headings = year_headings(rows.claims)
        self.grid.show_rows(rows, self._headings)
        self.form.sync(place)
        self.form.offer(INFLATION.name, INFLATION.name in rows.claims or not rows.levels)
        self.are_premiums.setChecked(rows.are_premiums)
        self._offer_indexing(rows)
        self._show_prompt(rows)

    def show_figures(self, figures: Sheet) -> None:
        """Show the computed columns. Once the table is in use, the notes on them replace the hint on filling it."""
        if self._rows and figures.rows and figures.headings == self._headings:
            self.grid.show_figures(figures)
            in_use = any(key in self._rows.claims for key in (EXPOSURES.name, INDEX.name))
            self._legend.say(localised(" ".join(figures.notes)) if in_use else _HINT)

    def go_to_missing(self) -> None:
        """Put the cursor on the first cell that still needs a figure, ready for typing."""
        if self._rows and (cell := self._rows.first_missing()):
            self.grid.choose(*cell)
            self.grid.setFocus()

    def insist(self) -> None:
        """Say that nothing can be done until the question about the forecast is answered."""
        self.prompt.say(f"{_INSIST} {_ASK_FORECAST}", "error")
        self.grid.choose(self.grid.count - 1, 1)
        self.grid.setFocus()

    def paste(self) -> None:
        """Paste the clipboard by its headings, asking what its figures are if it has none."""
        self.grid.finish_typing()
        self._paste(QApplication.clipboard().text(), row=0, position=0)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits the value at this place, if one does. The forms answer for their own fields."""
        if self._rows is None or place[:-1] != self._rows.place:
            return None
        if place[-1] in _KEYS_IN_TABLE:
            return self.grid.widget_for(place)
        return {EXPOSURES_ARE_PREMIUMS.name: self.are_premiums, INDEX_EXPOSURES.name: self.indexed}.get(str(place[-1]))

    def _offer_indexing(self, rows: YearRows) -> None:
        """Offer to index the exposures if the claims are indexed, and warn of premiums that are left in old money."""
        is_on = bool(rows.claims.get(INDEX_EXPOSURES.name))
        applies = bool(rows.past_exposures) and (bool(rows.levels) or INFLATION.name in rows.claims)
        what = "premiums" if rows.are_premiums else "exposures"
        self.indexed.setText(f"Index the {what} too")
        self.indexed.setChecked(is_on)
        self.indexed.setVisible(is_on or applies)
        self._old_money.say(_OLD_MONEY if applies and rows.are_premiums and not is_on else "")

    def _show_prompt(self, rows: YearRows) -> None:
        """Show the most pressing of: a question about a paste, missing years, and the forecast's question."""
        document = self._document
        answers = {label: YearPaste(draft) for label, draft in rows.remedies().items()}
        claims = None if document.error else ANALYSIS.input_of(document.risk)
        if self._question:
            self.prompt.say(localised(self._question.question), "heading")
            answers = {**self._question.answers, "Cancel": YearPaste(rows.draft, "Nothing was pasted.")}
        elif rows.missing:
            self.prompt.say(rows.still_needed(), "heading")
        elif claims and (question := forecast_question(claims)):
            self.prompt.say(_ASK_FORECAST, "warning")
            for label, exposure in question.answers.items():
                answers[label] = YearPaste(rows.draft.edited((*rows.place, FORECAST.name), exposure))
        else:
            self.prompt.say("")
        self.answers.offer(answers)

    def _paste_at_cursor(self, text: str) -> bool:
        """Paste a text at the selected cells, and return True since the grid is to do no more with it."""
        selection = Selection(self.grid)
        first_row = min(selection.rows, default=0)
        position = min(selection.columns, default=0)
        is_one_cell = len(text.split()) == 1 and ";" not in text
        if is_one_cell and self._rows and selection.columns == [position] and 0 < position < len(self._rows.columns):
            self.grid.apply(partial(self._filled, self._rows, selection.rows, position, text.strip()))
        else:
            self._paste(text, first_row, position)
        return True

    @staticmethod
    def _filled(rows: YearRows, chosen: list[int], position: int, text: str) -> FrozenTable:
        """Return the draft with a text typed into each of the chosen rows of one column."""
        target = rows.columns[position]
        editable = (row for row in chosen if rows.parameter(row, target))
        return rows.changed({row: rows.values_from_text(row, target, text, value_of) for row in editable})

    def _paste(self, text: str, row: int, position: int) -> None:
        """Paste a text with the cursor in this row, and in the column at this position."""
        if (rows := self._rows) is not None:
            target = rows.columns[position] if 0 < position < len(rows.columns) else None
            try:
                self._take(pasted_by_year(rows, text, _READERS, row, target, COMPUTED_HEADINGS))
            except ModelError as error:
                self.grid.note.say(f"Nothing was pasted: {localised(cause_of(error))}.", "error")

    def _take(self, outcome: YearPaste) -> None:
        """Apply the outcome of a paste or of an answer, or put its question."""
        assert self._rows is not None
        if outcome.question:
            self._question = replace(outcome, draft=self._document.draft)
        else:
            self._question = None
            self._document.replace(outcome.draft)
        self.sync(self._rows.place)
        if outcome.account or outcome.question:
            self.grid.note.say(localised(outcome.account), "muted")

    def _mark_premiums(self) -> None:
        if self._rows:
            self._document.replace(self._rows.as_premiums(self.are_premiums.isChecked()))

    def _index_exposures(self) -> None:
        if self._rows:
            self._document.edit((*self._rows.place, INDEX_EXPOSURES.name), self.indexed.isChecked() or None)
