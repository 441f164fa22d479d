"""The Data page's Development view, where young claims are brought to their final cost.

On the left are the choices of which claims are developed, and a table by age in which the factors to ultimate and the
shares reported are typed or pasted. If the file is a listing of valuations, the table also shows the figures that its
triangles imply, and one button takes those. On the right are the effect of the factors, and what they assume.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.analyses.fitting import columns
from engine.analyses.fitting.choices import BANDS, DEVELOPMENT, OPEN_VALUES, REPORTED, STATUS_COLUMN, THRESHOLD
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_views import SPREAD
from engine.analyses.fitting.status import plain_status_column, says_open, unclear_values
from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.editing.age_figures import YEAR_HEADINGS, DevelopmentFigures, development_figures
from engine.editing.age_rows import AgeRows
from engine.errors import Place, quoted
from gui.forms.form import Form
from gui.forms.grid import EditGrid
from gui.forms.value_ticks import ValueTicks
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.widgets.explanation import ExplanationLink
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, DropDown, Text, button, card, holder, row

_ALL_CLAIMS = "all claims"
_MOST_STATUSES = 20  # different values in a column that is offered as one of statuses
_TAKE_THEM = (
    "The implied factors to ultimate and shares reported come from the triangles of your claims. Use them, or type "
    "your own. Age 0 is the latest year of loss."
)
_TYPE_THEM = (
    "If recent claims will still grow or are reported late, type or paste factors to ultimate and shares reported, "
    "such as a market pattern. Age 0 is the latest year of loss."
)
_TICK_OPEN = (
    'In the list "Open means", tick each status that marks a claim as open. All other claims will count as closed.'
)
_DIFFERENT = "The figures in use differ from those that the triangles now imply."


class DevelopmentView(QWidget):
    """The Development view. The page calls `sync` after every edit, and gives `show_figures` the result of `work`.

    `basis` chooses which claims are developed, and `open_values` which values of the status column mean open.
    """

    basis_changed = Signal()  # the figures are wanted for other claims, though the study may be the same

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self._document = document
        self._rows: AgeRows | None = None
        self._figures: DevelopmentFigures | None = None  # those on show, while they are of the claims as they now are
        self._headings: Sequence[str] = YEAR_HEADINGS  # of the grid's computed columns
        self._status_columns: list[str] = []  # those that `basis` offers, after its first entry
        self._wants_all = False  # whether the user has chosen to develop all the claims
        self.basis = DropDown("Develop", characters=17)
        self.basis.setToolTip(STATUS_COLUMN.help)
        self.open_values = ValueTicks()
        self._open_row = holder(row(Text("Open means", wrap=False), self.open_values.button, spacing=6))
        self.threshold = Form(document, [THRESHOLD], aligned=False)
        self.use = button("Use the implied figures", self._use_implied, primary=True)
        self.grid = EditGrid(document, runner, "Development by age")
        self.status_note = Text()
        self.effect = Text()
        self.assumptions = ExplanationLink("What do the implied figures assume?")
        self._guide = Text()
        self._spread = Text(role="muted")
        self.use.setEnabled(False)
        self._lay_out()
        self.basis.activated.connect(self._choose_basis)
        self.open_values.ticked.connect(self._set_open_values)

    def _lay_out(self) -> None:
        paste = button("Paste", self.grid.paste, tip="Pastes factors or shares reported, from the selected cell down.")
        clear = button("Clear", partial(self._edit, {DEVELOPMENT.name: None, REPORTED.name: None}))
        choices = row(Text("Develop", wrap=False), self.basis, (self.threshold, 1), spacing=10)
        buttons = row(self.use, paste, clear, STRETCH, self._open_row, spacing=6)
        left = card(choices, buttons, (self.grid, 1), self.grid.note, spacing=4)
        texts = (self._guide, self.status_note, self.effect, row(self.assumptions, STRETCH), self._spread)
        self.setLayout(row((left, 3), (card(*texts, STRETCH, spacing=10), 2), spacing=6))

    @property
    def status_column(self) -> str | None:
        """The column whose open claims the view's figures are for, or None if they are for all the claims."""
        return self._rows.claims.get(STATUS_COLUMN.name) if self._rows is not None else None

    def sync(self, place: Place) -> None:
        """Show the development of the claims to which these keys lead in the study.

        Until there are factors, a column that plainly holds statuses is proposed. It enters the study with the first
        figure that the user takes or types.
        """
        draft = self._document.draft
        claims = draft.at(place, {})
        cells_of = _columns_of_claims(claims)
        is_undecided = not (self._wants_all or DEVELOPMENT.name in claims or STATUS_COLUMN.name in claims)
        if is_undecided and (heading := plain_status_column(cells_of)) and not unclear_values(cells_of[heading]):
            draft = draft.edited((*place, STATUS_COLUMN.name), heading)
        self._rows = AgeRows(draft, place)
        is_first_showing = not self.grid.count
        self.grid.show_rows(self._rows, self._headings)
        if is_first_showing:
            self.grid.choose(0, 1)
        self.threshold.sync(place)
        self.use.setVisible("valuation_column" in claims)
        self._show_statuses(self._rows.claims)

    def work(self, claims: Claims) -> Callable[[], DevelopmentFigures]:
        """Return what a worker is to compute for these claims."""
        return partial(development_figures, claims, self.status_column, self.grid.count)

    def show_figures(self, figures: DevelopmentFigures) -> None:
        """Show the implied figures, or why there are none."""
        if self._rows is None:
            return
        self._figures = figures
        self._headings = figures.by_age.headings
        self.grid.show_rows(self._rows, self._headings)
        self.grid.show_figures(figures.by_age)
        self._guide.say(_TAKE_THEM if figures.triangles else " ".join([_TYPE_THEM, *figures.notes]))
        assumed = localised("\n\n".join(figures.notes))
        self.assumptions.offer([("What the implied figures assume", assumed)] if figures.triangles else [])
        self._spread.say(SPREAD if figures.triangles or DEVELOPMENT.name in self._rows.claims else "")
        implied = self._implied_choices()
        in_use = {key: self._rows.claims.get(key) for key in implied}
        self.use.setEnabled(any(implied.values()) and in_use != implied)
        differs = any(in_use.values()) and in_use != implied
        self.effect.say(localised(f"{figures.effect} {_DIFFERENT if differs else ''}".strip()))
        self.effect.setEnabled(True)

    def grey(self) -> None:
        """Keep the implied figures from being used, since the claims have changed."""
        self._figures = None
        self.use.setEnabled(False)
        self.effect.setEnabled(False)

    def forget(self) -> None:
        """Show nothing of the earlier claims, since another risk or another file is on show."""
        self.grey()
        self._wants_all = False
        self.assumptions.offer([])
        for label in (self.effect, self._guide, self._spread):
            label.say("")

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits the value at this place, if one does."""
        if self._rows is None or place[:-1] != self._rows.place:
            return None
        if place[-1] in (DEVELOPMENT.name, REPORTED.name):
            return self.grid.widget_for(place)
        return self.basis if place[-1] in (STATUS_COLUMN.name, OPEN_VALUES.name) else None

    def _show_statuses(self, claims: FrozenTable) -> None:
        """Offer the columns that could hold statuses, and the chosen one's values if its words leave any doubt."""
        cells_of = _columns_of_claims(claims)
        chosen = self.status_column
        taken = (claims.get("latest_by"), claims.get("valuation_column"))
        self._status_columns = [
            name for name, cells in cells_of.items() if name == chosen or (name not in taken and _few_values(cells))
        ]
        entries = [_ALL_CLAIMS, *(f"open claims, by {name}" for name in self._status_columns)]
        self.basis.offer(entries, self._status_columns.index(chosen) + 1 if chosen in self._status_columns else 0)
        unclear = unclear_values(cells_of[chosen]) if chosen and chosen in cells_of else []
        open_values = claims.get(OPEN_VALUES.name, ())
        self._open_row.setVisible(bool(unclear or (chosen and open_values)))
        if chosen and chosen in cells_of:
            wanted = ["" if value == columns.BLANK else value for value in open_values]
            self.open_values.show_values(cells_of[chosen], wanted, "choose…")
        if unclear and not open_values:
            self.status_note.say(_TICK_OPEN, "warning")
        else:
            closed = [quoted(value) for value in unclear if value.casefold() not in map(str.casefold, open_values)]
            self.status_note.say(f"Claims marked {listed(closed)} also count as closed." if closed else "", "")

    def _implied_choices(self) -> dict[str, Any]:
        """Return the implied factors and shares under their keys, leaving out any that the listing cannot tell."""
        implied = self._figures.implied if self._figures else None
        choices: dict[str, Any] = {}
        if implied and implied.factors:
            choices[DEVELOPMENT.name] = implied.factors
        if implied and implied.reported:
            choices[REPORTED.name] = implied.reported if min(implied.reported) < 1 else None
        return choices

    def _use_implied(self) -> None:
        self._edit(self._implied_choices())

    def _choose_basis(self, index: int) -> None:
        """Set the status column. If only some of its values are plain, those that say open are ticked to begin with."""
        name = self._status_columns[index - 1] if index else None
        if self._rows is None or name == self.status_column:
            return
        self._wants_all = name is None
        cells = self._rows.claims["columns"][name] if name else ()
        plainly_open = list(filter(says_open, columns.coded(cells).labels)) if unclear_values(cells) else []
        self._edit({STATUS_COLUMN.name: name, OPEN_VALUES.name: plainly_open or None})
        self.sync(self._rows.place)
        self.basis_changed.emit()

    def _set_open_values(self, ticked: list[str]) -> None:
        self._edit({OPEN_VALUES.name: [value or columns.BLANK for value in ticked] or None})

    def _edit(self, choices: dict[str, Any]) -> None:
        if (rows := self._rows) is not None:
            self._document.edit(rows.place, {**rows.claims, **choices})


def _columns_of_claims(claims: Mapping[str, Any]) -> columns.Columns:
    """Return the columns that could say something of single claims, of which bands have none."""
    found: columns.Columns = {} if claims.get(BANDS.name) else claims.get("columns", {})
    return found


def _few_values(cells: Sequence[Any]) -> bool:
    return columns.variety(cells) <= _MOST_STATUSES
