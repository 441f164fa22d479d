"""The choices that turn a file's rows into claims. Those that need other columns appear only if there are any."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QGridLayout, QListWidget, QListWidgetItem, QWidget

from engine.analyses.fitting import columns
from engine.analyses.fitting.choices import AS_AT, BY_COLUMN, INDEX, PERIOD
from engine.analyses.fitting.claims import period_of
from engine.errors import Place, cause_of, place_of
from gui.forms.by_year import IndexField, InflationField
from gui.forms.fields import Unclear
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.answers import AnswerButtons
from gui.widgets.numbers import localised, sentence
from gui.widgets.parts import STRETCH, Caption, DropDown, Text, button, column, holder, letters, popup_button, row

_NONE = "none"
_ROW_ORDER = "the order of the rows"


class Preparing(QWidget):
    """Emits `splitting` with the column by which a risk is wanted for each value."""

    splitting = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._place = document, tuple[str | int, ...]()
        self.form = Form(document, (*PERIOD, AS_AT, InflationField(), IndexField(self._period)))
        self.index_answers = AnswerButtons()
        self.index_answers.chosen.connect(lambda index: document.edit((*self._place, INDEX.name), index))
        self.filter, self.values, self.category = DropDown("Filter by"), QListWidget(), DropDown("Split by")
        self._values_button = popup_button("", self.values)
        self.by_column = {choice.name: DropDown(choice.label) for choice in BY_COLUMN}
        self.split = button(
            "Split",
            lambda: self.splitting.emit(self.category.currentText()),
            tip="Replaces this risk by one for each value, each with its own claims and its best fit.",
        )
        self._message, self._grid = Text(role="error"), QGridLayout()
        self._grid.setVerticalSpacing(3)
        self._grid.setHorizontalSpacing(6)
        self._grid.setColumnStretch(1, 1)
        by_column = {choice.name: (Caption(choice.label), self.by_column[choice.name]) for choice in BY_COLUMN}
        filters = holder(row((self.filter, 1), (self._values_button, 1), spacing=4))
        self._lines = {"where": (Caption("Only rows of"), filters), **by_column}
        for line, widgets in enumerate(self._lines.values()):
            for side, widget in enumerate(widgets):
                self._grid.addWidget(widget, line, side)
        self._split_row = holder(row(Caption("One risk per"), (self.category, 1), self.split, spacing=6))
        parts = (self._grid, self._message, self.form, self.index_answers, self._split_row)
        self.setLayout(column(*parts, STRETCH, spacing=3))
        for choice in BY_COLUMN:
            self.by_column[choice.name].setToolTip(choice.help)
            self.by_column[choice.name].activated.connect(partial(self._choose, choice.name))
        self.filter.activated.connect(self._show_values)
        self.values.itemChanged.connect(self._filter)
        self.values.itemClicked.connect(self._toggle)
        space = QShortcut(Qt.Key.Key_Space, self.values, lambda: self._toggle(self.values.currentItem()))
        space.setContext(Qt.ShortcutContext.WidgetShortcut)

    @property
    def _columns(self) -> columns.Columns:
        found: columns.Columns = self._document.draft.at((*self._place, "columns"), {})
        return found

    def _period(self) -> range:
        return period_of(self._document.draft.at(self._place, {}))

    def sync(self, place: Place) -> None:
        self._place, draft, problem = place, self._document.draft, self._document.problem
        self.form.sync(place)
        index = draft.at((*place, INDEX.name))
        self.index_answers.offer(index.answers if isinstance(index, Unclear) else {})
        filtered = [name for name in draft.at((*place, "where"), {}) if name in self._columns]
        categories = [name for name, cells in self._columns.items() if name in filtered or columns.has_few(cells)]
        numeric = [name for name, cells in self._columns.items() if columns.is_numeric(cells)]
        texts = sorted(set(categories) - set(numeric), key=lambda name: (columns.variety(self._columns[name]), name))
        for box in (self.filter, self.category):
            wanted = [box.currentText(), *filtered * (box is self.filter), *texts, *categories]
            box.offer(categories, next((categories.index(name) for name in wanted if name in categories), -1))
        shown = {"where": bool(categories)}
        offered = {
            "latest_by": [name for name, cells in self._columns.items() if columns.could_name_claims(cells)],
            "valuation_column": [],
            "sum_by": list(self._columns),
        }
        if latest_by := draft.at((*place, "latest_by")):
            offered["valuation_column"] = [name for name in self._columns if name != latest_by]
        for key, box in self.by_column.items():
            own = [name for name in [draft.at((*place, key))] if name]
            names = list(dict.fromkeys([*offered.get(key, numeric), *own]))
            box.offer(
                [_ROW_ORDER if key == "valuation_column" else _NONE, *names], names.index(own[0]) + 1 if own else 0
            )
            shown[key] = bool(names)
        for key, widgets in self._lines.items():
            for widget in widgets:
                widget.setVisible(shown[key])
        self._split_row.setVisible(bool(categories))
        self.split.setEnabled(self._document.error is None)
        here = problem and self.widget_for(place_of(problem))
        self._message.say(sentence(localised(cause_of(problem))) if problem and here else "")
        self._show_values()

    def widget_for(self, place: Place) -> QWidget | None:
        key = str(place[len(self._place)]) if place[:-1][: len(self._place)] == self._place else ""
        return self.filter if key == "where" else self.by_column.get(key)

    def _choose(self, key: str, index: int) -> None:
        name = self.by_column[key].itemText(index) if index else None
        claims = self._document.draft.at(self._place).edited((key,), name)
        if key == "latest_by" and name in (None, claims.get("valuation_column")):
            claims = claims.edited(("valuation_column",), None)  # which means nothing without the claims' names
        self._document.edit(self._place, claims)

    def _show_values(self) -> None:
        if (name := self.filter.currentText()) not in self._columns:
            return
        wanted = self._document.draft.at((*self._place, "where", name), ())
        wanted = [columns.label(value) for value in (wanted if isinstance(wanted, tuple) else [wanted])]
        labels = sorted({*columns.coded(self._columns[name]).labels[: columns.MOST_CATEGORIES]}, key=str.casefold)
        with QSignalBlocker(self.values):
            if labels != [item.data(Qt.ItemDataRole.UserRole) for item in self._items()]:
                self.values.clear()
                for label in labels:
                    item = QListWidgetItem(label or columns.BLANK, self.values)
                    item.setData(Qt.ItemDataRole.UserRole, label)
                    item.setFlags(Qt.ItemFlag.ItemIsEnabled)  # a click anywhere on it ticks it, and only once
            for item, label in zip(self._items(), labels, strict=True):
                ticked = label.casefold() in map(str.casefold, wanted)
                item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        text = ", ".join(value or columns.BLANK for value in wanted) or "any value"
        brief = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, letters(self, 10))
        self._values_button.setText(brief.replace("&", "&&"))

    def _items(self) -> list[QListWidgetItem]:
        return [self.values.item(k) for k in range(self.values.count())]

    def _toggle(self, item: QListWidgetItem | None) -> None:
        if item is not None:
            ticked = item.checkState() == Qt.CheckState.Checked
            item.setCheckState(Qt.CheckState.Unchecked if ticked else Qt.CheckState.Checked)

    def _filter(self) -> None:
        ticked = [i.data(Qt.ItemDataRole.UserRole) for i in self._items() if i.checkState() == Qt.CheckState.Checked]
        where = {**self._document.draft.at((*self._place, "where"), {}), self.filter.currentText(): ticked}
        self._document.edit(
            (*self._place, "where"), {name: wanted for name, wanted in where.items() if wanted != []} or None
        )
