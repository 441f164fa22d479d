"""The layout of the window's central area.

Across the top are the list of risks and the pages' tabs. Below them, from left to right, are the model panel (the form
for the chosen risk), the page between its headline of main figures and its warnings, and any open lesson. At
the foot are the ways to start, while they are on offer.
"""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import QEvent, QRect, QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolButton, QWidget

from engine.editing.risks import risk_names
from gui.forms import risks
from gui.forms.panel import ModelPanel
from gui.shell.headline import Headline
from gui.shell.tabs import Tabs
from gui.state.document import Document
from gui.widgets.parts import SIDE_PANEL_WIDTH, STRETCH, Disclosure, DropDown, column, letters, row

_GAP = 6  # pixels between the parts, and around them
_LONGEST_NAME = 44  # letters for which the list of risks widens


class RiskBar(QWidget):
    """The bar at the top left: a button that folds the model panel, the list of risks, and a menu of their commands.

    It stays when the model panel folds away, since most pages are about one risk.
    """

    def __init__(self, document: Document, more_commands: Mapping[str, Callable[[], object]]) -> None:
        super().__init__()
        self._document = document
        self.model = Disclosure("Model")
        self.risks = DropDown("Risk", characters=4)
        self.model.setToolTip("Shows or hides the panel in which you enter the risk's model (Ctrl+0).")
        self.risks.activated.connect(document.select)
        menu = QMenu(self)
        tool = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        for text, action in risks.ACTIONS.items():
            menu.addAction(text, partial(action, document, self))
        for text, command in more_commands.items():
            menu.addAction(text, command)
        tool.setText("Risks  ")
        tool.setMenu(menu)
        self.setLayout(row(self.model, (self.risks, 1), tool, spacing=4))
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        document.changed.connect(self._sync)
        self._sync()

    def sizeHint(self) -> QSize:
        """Return the width of the model panel, or more if the risks' names are long."""
        longest = max(risk_names(self._document.draft), key=len)[:_LONGEST_NAME]
        wanted = super().sizeHint() + QSize(self.fontMetrics().horizontalAdvance(longest) - letters(self, 2), 0)
        return wanted.expandedTo(QSize(letters(self, SIDE_PANEL_WIDTH), 0))

    def _sync(self) -> None:
        self.risks.offer(risk_names(self._document.draft), self._document.index)
        self.risks.setToolTip(f"<span>{html.escape(self._document.name)}</span>")
        self.updateGeometry()


class Desk(QWidget):
    """The window's central widget, which places the other parts.

    It folds the model panel away where a page needs the width, unless the user has said otherwise for that page.
    """

    def __init__(self, bar: RiskBar, panel: ModelPanel, headline: Headline, tabs: Tabs, welcome: QWidget) -> None:
        super().__init__()
        self._bar = bar
        self._panel = panel
        self._tabs = tabs
        self._user_choices: dict[str, bool] = {}  # whether the user wants the model panel, by the page's name
        self._lesson: QWidget | None = None
        self._row = row(
            column((panel, 1), panel.notes, spacing=0),
            (column(headline, (tabs, 1), headline.notes, spacing=_GAP), 1),
            spacing=_GAP,
        )
        self.setLayout(
            column(row(bar, tabs.bar, STRETCH, spacing=_GAP), (self._row, 1), welcome, spacing=_GAP, margin=_GAP)
        )
        bar.model.clicked.connect(self.show_model)
        tabs.turning.connect(self.make_room)

    def add_lesson(self, lesson: QWidget) -> None:
        self._lesson = lesson
        self._row.addWidget(lesson)
        lesson.hide()

    def show_model(self, shown: bool = True) -> None:
        """Show or hide the model panel, and remember that choice for the page on show."""
        self._user_choices[self._tabs.name] = shown
        self.make_room()

    def open_for(self, inner: QWidget) -> None:
        """Unfold the model panel if it holds this widget."""
        if self._panel.isAncestorOf(inner) and self._panel.isHidden():
            self.show_model()

    def room_for_plot(self) -> QRect:
        """Return the area that a plot takes to fill the window: all of it, or what lies beside an open lesson."""
        if self._lesson is None or self._lesson.isHidden():
            return self.rect()
        row_box = self._row.geometry()
        return QRect(row_box.left(), row_box.top(), self._lesson.x() - _GAP - row_box.left(), row_box.height())

    def start_afresh(self) -> None:
        """Forget the user's choices about the model panel, for another study or another step of a lesson."""
        self._user_choices = {}
        self.make_room()

    def make_room(self) -> None:
        """Show the model panel if the user wants it here, or else if it leaves the page enough width."""
        beside: list[QWidget] = [self._panel]
        if self._lesson and not self._lesson.isHidden():
            beside.append(self._lesson)
        room = self.width() - 2 * _GAP - sum(widget.sizeHint().width() + _GAP for widget in beside)
        shown = self._user_choices.get(self._tabs.name, room >= letters(self, self._tabs.current.least_width))
        for part in (self._panel, self._panel.notes):
            part.setVisible(shown)
        beside_tabs = self.width() - self._tabs.bar.widest() - 3 * _GAP
        self._bar.setMaximumWidth(max(beside_tabs, self._bar.minimumSizeHint().width()))
        self._bar.model.setChecked(shown)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.make_room()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange:
            self.make_room()
