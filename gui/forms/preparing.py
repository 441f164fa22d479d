"""The Data page's Prepare view, with the choices that turn the rows of an imported file into claims to fit.

The study keeps the file's other columns beside its amounts. With them the user can filter the rows, keep only the
latest row of each claim, add up rows, and so on; each of those controls appears only if a column suits it. A form sets
the years to use.

The page calls `sync` after every edit with a place: the tuple of keys that leads to the risk's claims in the draft,
which is the study as typed so far.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from engine.analyses.fitting import columns
from engine.analyses.fitting.choices import BANDS, BY_COLUMN, PERIOD
from engine.editing.year_rows import YearRows
from engine.errors import Place
from gui.forms.form import Form
from gui.forms.value_ticks import ValueTicks
from gui.state.document import Document
from gui.widgets.parts import STRETCH, Caption, DropDown, button, column, holder, row

_NO_COLUMN = "none"
_NO_VALUATION_COLUMN = "the order of the rows"  # which then decides a claim's latest row


class _PeriodForm(Form):
    """The form for the first and the last year. A change to those leaves each exposure with its own year."""

    def _edit(self, name: str, value: Any) -> None:
        claims = YearRows(self._document.draft, self.place).with_dated_exposures().at(self.place)
        self._document.edit(self.place, claims.edited((name,), value), typing=True)


class PrepareView(QWidget):
    """The Prepare view.

    `filter` chooses a column, and `values` is the list in which its wanted values are ticked. `by_column` has a list
    of columns for each choice that names one. `category` and the `split` button make a risk for each value of a column.
    """

    splitting = Signal(str)  # the user asked for one risk for each value of this column

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._place: Place = ()
        self.form = _PeriodForm(document, PERIOD)
        self.filter = DropDown("Filter by")
        self.values = ValueTicks()
        self.category = DropDown("Split by")
        self.by_column = {choice.name: DropDown(choice.label) for choice in BY_COLUMN}
        self.split = button(
            "Split",
            lambda: self.splitting.emit(self.category.currentText()),
            tip="Replaces this risk with one risk for each value of the column, each fitted to its own claims.",
        )
        filters = holder(row((self.filter, 1), (self.values.button, 1), spacing=4))
        # The label and the control on each line, under the key in the study of the choice that they edit.
        self._lines: dict[str, tuple[QWidget, QWidget]] = {"where": (Caption("Keep only"), filters)}
        for choice in BY_COLUMN:
            chooser = self.by_column[choice.name]
            chooser.setToolTip(choice.help)
            chooser.activated.connect(partial(self._choose_column, choice.name))
            self._lines[choice.name] = Caption(choice.label), chooser
        self._split_row = holder(row(Caption("One risk per"), (self.category, 1), self.split, spacing=6))
        parts = (self._grid_of_lines(), self.form, self._split_row)
        self.setLayout(column(*parts, STRETCH, spacing=3))
        self.filter.activated.connect(self._show_values)
        self.values.ticked.connect(self._apply_filter)

    def _grid_of_lines(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setHorizontalSpacing(6)
        grid.setColumnStretch(1, 1)
        for line, (label, control) in enumerate(self._lines.values()):
            grid.addWidget(label, line, 0)
            grid.addWidget(control, line, 1)
        return grid

    @property
    def _columns(self) -> columns.Columns:
        """The file's other columns: the cells of each, under its heading."""
        kept: columns.Columns = self._document.draft.at((*self._place, "columns"), {})
        return kept

    def sync(self, place: Place) -> None:
        """Show the choices for the claims at this place."""
        self._place = place
        self.form.sync(place)
        self.form.setVisible(self.form.in_use or self._document.draft.at((*place, "years")) is not None)
        numeric = [name for name, cells in self._columns.items() if columns.is_numeric(cells)]
        self._offer_categories(numeric)
        for key, chooser in self.by_column.items():
            chosen = self._document.draft.at((*place, key))
            names = self._suitable_columns(key, numeric)
            if chosen and chosen not in names:
                names = [*names, chosen]
            no_column = _NO_VALUATION_COLUMN if key == "valuation_column" else _NO_COLUMN
            chooser.offer([no_column, *names], names.index(chosen) + 1 if chosen else 0)
            self._show_line(key, bool(names))
        self.split.setEnabled(self._document.error is None)
        self._show_values()
        self._line_up()

    def _line_up(self) -> None:
        """Make all the captions as wide as the widest, since they stand in several layouts."""
        captions = self.findChildren(Caption)
        width = max(caption.sizeHint().width() for caption in captions)
        for caption in captions:
            caption.setMinimumWidth(width)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the list that edits the value at this place, if one does. The form answers for its own fields."""
        depth = len(self._place)
        key = str(place[depth]) if place[:-1][:depth] == self._place else ""
        return self.filter if key == "where" else self.by_column.get(key)

    def _offer_categories(self, numeric: list[str]) -> None:
        """List the columns with few distinct values for filtering and splitting. Each list keeps its selection.

        One with no selection starts on a column that is filtered already, or else the text with the fewest values.
        """
        cells_of = self._columns
        filtered = [name for name in self._document.draft.at((*self._place, "where"), {}) if name in cells_of]
        categories = [name for name, cells in cells_of.items() if name in filtered or columns.has_few_values(cells)]
        texts = sorted(set(categories) - set(numeric), key=lambda name: (columns.variety(cells_of[name]), name))
        for chooser, favoured in ((self.filter, filtered), (self.category, [])):
            preferences = [chooser.currentText(), *favoured, *texts, *categories]
            chooser.offer(categories, next((categories.index(name) for name in preferences if name in categories), -1))
        self._show_line("where", bool(categories))
        self._split_row.setVisible(bool(categories))

    def _suitable_columns(self, key: str, numeric: list[str]) -> list[str]:
        """Return the headings of the columns that the choice with this key could name."""
        if self._document.draft.at((*self._place, BANDS.name)):  # all of these choices are about single claims
            return []
        if key == "latest_by":
            return [name for name, cells in self._columns.items() if columns.could_name_claims(cells)]
        if key == "valuation_column":
            latest_by = self._document.draft.at((*self._place, "latest_by"))
            return [name for name in self._columns if name != latest_by] if latest_by else []
        return list(self._columns) if key == "sum_by" else numeric

    def _show_line(self, key: str, visible: bool) -> None:
        for widget in self._lines[key]:
            widget.setVisible(visible)

    def _choose_column(self, key: str, index: int) -> None:
        name = self.by_column[key].itemText(index) if index else None
        claims = self._document.draft.at(self._place).edited((key,), name)
        if key == "latest_by" and name in (None, claims.get("valuation_column")):
            claims = claims.edited(("valuation_column",), None)  # which means nothing without the claims' names
        self._document.edit(self._place, claims)

    def _show_values(self) -> None:
        """List the values of the filter's column, tick those that are wanted, and name them on the list's button."""
        name = self.filter.currentText()
        if name not in self._columns:
            return
        stored = self._document.draft.at((*self._place, "where", name), ())
        wanted = [columns.label(value) for value in (stored if isinstance(stored, tuple) else [stored])]
        self.values.show_values(self._columns[name], wanted, "any value")

    def _apply_filter(self, ticked: list[str]) -> None:
        """Write the ticked values into the study. A column with none ticked is not filtered at all."""
        place = (*self._place, "where")
        filters = {**self._document.draft.at(place, {}), self.filter.currentText(): ticked}
        self._document.edit(place, {name: wanted for name, wanted in filters.items() if wanted != []} or None)
