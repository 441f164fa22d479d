"""Where everything stands: the risks and pages across the top, then the model, the page and any lesson."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import QEvent, QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolButton, QWidget

from engine.editing.risks import risk_names
from gui.forms import risks
from gui.forms.panel import ModelPanel
from gui.shell.headline import Headline
from gui.shell.tabs import Tabs
from gui.state.document import Document
from gui.widgets.parts import SIDE, STRETCH, Disclosure, DropDown, column, letters, row

_GAP = 6  # pixels
_LONGEST_NAME = 44  # letters for which the list of risks widens


class RiskBar(QWidget):
    """It stays when the model panel folds away, since most pages are of one risk."""

    def __init__(self, document: Document, more: Mapping[str, Callable[[], object]]) -> None:
        super().__init__()
        self._document = document
        self.model, self.risks = Disclosure("Model"), DropDown("Risk", characters=4)
        self.model.setToolTip("Shows or hides the model (Ctrl+0).")
        self.risks.activated.connect(document.select)
        menu, tool = QMenu(self), QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        for text, action in risks.ACTIONS.items():
            menu.addAction(text, partial(action, document, self))
        for text, command in more.items():
            menu.addAction(text, command)
        tool.setText("Risks  ")
        tool.setMenu(menu)
        self.setLayout(row(self.model, (self.risks, 1), tool, spacing=4))
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        document.changed.connect(self._sync)
        self._sync()

    def sizeHint(self) -> QSize:
        """As wide as the model panel, or wider for long names."""
        longest = max(risk_names(self._document.draft), key=len)[:_LONGEST_NAME]
        wanted = super().sizeHint() + QSize(self.fontMetrics().horizontalAdvance(longest) - letters(self, 2), 0)
        return wanted.expandedTo(QSize(letters(self, SIDE), 0))

    def _sync(self) -> None:
        self.risks.offer(risk_names(self._document.draft), self._document.index)
        self.risks.setToolTip(f"<span>{html.escape(self._document.name)}</span>")
        self.updateGeometry()


class Desk(QWidget):
    """The model panel folds away where a page needs its width, unless the user has said otherwise for that page."""

    def __init__(self, bar: RiskBar, panel: ModelPanel, headline: Headline, tabs: Tabs) -> None:
        super().__init__()
        self._bar, self._panel, self._tabs = bar, panel, tabs
        self._wanted: dict[str, bool] = {}
        self._lesson: QWidget | None = None
        self._row = row(panel, (column(headline, (tabs, 1), spacing=_GAP), 1), spacing=_GAP)
        self.setLayout(column(row(bar, tabs.bar, STRETCH, spacing=_GAP), (self._row, 1), spacing=_GAP, margin=_GAP))
        bar.model.clicked.connect(self.show_model)
        tabs.turning.connect(self.make_room)

    def add_lesson(self, lesson: QWidget) -> None:
        self._lesson = lesson
        self._row.addWidget(lesson)
        lesson.hide()

    def show_model(self, shown: bool = True) -> None:
        self._wanted[self._tabs.name] = shown
        self.make_room()

    def open_for(self, inner: QWidget) -> None:
        if self._panel.isAncestorOf(inner) and self._panel.isHidden():
            self.show_model()

    def start_afresh(self) -> None:
        """For another study, or another step of a lesson."""
        self._wanted = {}
        self.make_room()

    def make_room(self) -> None:
        beside = [self._panel, *([self._lesson] if self._lesson and not self._lesson.isHidden() else [])]
        room = self.width() - 2 * _GAP - sum(each.sizeHint().width() + _GAP for each in beside)
        shown = self._wanted.get(self._tabs.name, room >= letters(self, self._tabs.current.least_width))
        self._panel.setVisible(shown)
        self._bar.setMaximumWidth(max(self.width() - self._tabs.bar.sizeHint().width() - 4 * _GAP, letters(self, SIDE)))
        self._bar.model.setChecked(shown)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.make_room()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange:
            self.make_room()
