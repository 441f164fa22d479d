"""Lays out a page's tables and plots side by side, each on a card, as far as the window's width allows.

Each pane is a name and a widget. The width is divided into as many slots as fit. Every slot but the last has one pane,
and the remaining panes share the last slot under a bar of tabs.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QEvent, QSignalBlocker, QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from gui.state.jobs import gui_priority
from gui.widgets.parts import Card, TabBar, card, letters
from gui.widgets.sheet_table import SheetView

_GAP = 6  # pixels between cards
_CARD_MARGINS = 16  # pixels, for a card's left and right margins together
_TAB_GAP = 2  # pixels between the tabs and the card under them
_LEAST_FOR_NOTES = 30  # letters across a table, so that the notes under it can be read


class _Need(NamedTuple):
    """The widths, in pixels, that a pane or a slot asks for."""

    least: int
    enough: int  # past this a table gains nothing; 0 for anything that can use all the room that it gets


class Panes(QWidget):
    """A row of cards. `bar` has the tabs of those that share the last slot.

    The owner may set `plot_width` to the number of letters across that a plot must have, or else go under a tab.
    `plot_share` is the share of the width that a plot gets, if possible, before any table gets more than its least.
    """

    def __init__(self, *panes: tuple[str, QWidget]) -> None:
        super().__init__()
        self._cards: dict[QWidget, Card] = {}  # of every widget that has ever been offered
        self._offered: Sequence[tuple[str, QWidget]] = ()
        self._sharing: Sequence[tuple[str, QWidget]] = ()  # the panes in the last slot
        self._front: QWidget | None = None  # the one among those that the user last turned to
        self._least_height = 0
        self.plot_width = 0
        self.plot_share = 0.0
        self.bar = TabBar()
        self.bar.setParent(self)
        self.bar.currentChanged.connect(self._turn_to_tab)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.offer(panes)

    def offer(self, panes: Sequence[tuple[str, QWidget]]) -> None:
        """Show these panes, and hide any others that it has had."""
        for _, widget in panes:
            if widget not in self._cards:
                self._cards[widget] = card(widget)
                self._cards[widget].setParent(self)
        self._offered = list(panes)
        self._arrange()

    def open_for(self, inner: QWidget) -> None:
        """Bring the pane that contains this widget to the front."""
        self._front = next((widget for widget, frame in self._cards.items() if frame.isAncestorOf(inner)), self._front)
        self._arrange()

    def forget_front(self) -> None:
        """Forget which pane the user last turned to, so that the first of those that share a slot is in front."""
        self._front = None

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def minimumSizeHint(self) -> QSize:
        widths = (widget.minimumSizeHint().width() for _, widget in self._offered)
        return QSize(max(widths, default=0) + _CARD_MARGINS, self._least_height)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:  # a pane's size hint has changed
            self._arrange()
        return super().event(event)

    def _turn_to_tab(self, index: int) -> None:
        if index >= 0:
            _, widget = self._sharing[index]
            self.open_for(widget)

    def _need_of(self, widget: QWidget) -> _Need:
        if isinstance(widget, SheetView):
            least = max(widget.table.least_width(), letters(self, _LEAST_FOR_NOTES))
            return _Need(least + _CARD_MARGINS, max(widget.table.sizeHint().width(), least) + _CARD_MARGINS)
        least = max(widget.minimumSizeHint().width(), widget.minimumWidth(), letters(self, self.plot_width))
        return _Need(least + _CARD_MARGINS, 0)

    def _slots(self) -> list[_Need]:
        """Return the needs of as many slots as fit, or of one slot if not even that fits."""
        needs = [self._need_of(widget) for _, widget in self._offered]
        slots = needs
        while len(slots) > 1 and sum(slot.least for slot in slots) > self._room_for(len(slots)):
            last = len(slots) - 2  # the panes from this one on must share a slot
            tabs_width = sum(self.bar.size_of(name).width() for name, _ in self._offered[last:])
            slots = [*needs[:last], _Need(max(tabs_width, *(need.least for need in needs[last:])), 0)]
        return slots

    def _room_for(self, slot_count: int) -> int:
        return self.width() - _GAP * (slot_count - 1)

    def _slot_widths(self) -> list[int]:
        """Return the width of each slot. Each gets its least, plots their share, tables enough, and plots the rest."""
        slots = self._slots()
        room = self._room_for(len(slots))
        widths = [min(slot.least, room) if self.plot_width else slot.least for slot in slots]
        for index, slot in enumerate(slots):
            if not slot.enough:
                widths[index] += max(min(int(self.plot_share * room) - slot.least, room - sum(widths)), 0)
        for index, slot in enumerate(slots):
            widths[index] += max(min(slot.enough - slot.least, room - sum(widths)), 0)
        growing = [index for index, slot in enumerate(slots) if not slot.enough] or [len(slots) - 1]
        for served, index in enumerate(growing):
            widths[index] += (room - sum(widths)) // (len(growing) - served)
        return widths

    def _share_last_slot(self, sharing: Sequence[tuple[str, QWidget]]) -> list[QWidget]:
        """Give these panes a tab each, and return a list of the one in front, which is empty if there are none."""
        widgets = [widget for _, widget in sharing]
        front = widgets.index(self._front) if self._front in widgets else 0
        with QSignalBlocker(self.bar):
            if sharing != self._sharing:
                self._sharing = sharing
                self.bar.offer(name for name, _ in sharing)
            self.bar.setCurrentIndex(front)
        self.bar.setVisible(len(sharing) > 1)
        return widgets[front : front + 1]

    @gui_priority()  # which holds the worker threads back meanwhile
    def _arrange(self) -> None:
        """Place the cards that are on show, hide the others, and work out the height that the tallest needs."""
        widths = self._slot_widths() if self._offered else []
        last = len(widths) - 1
        sharing = self._offered[last:]
        shown = [widget for _, widget in self._offered[:last]] + self._share_last_slot(sharing)
        left = 0
        least_height = 0
        for slot, (widget, width) in enumerate(zip(shown, widths, strict=True)):
            tabbed = slot == last and len(sharing) > 1
            tabs_height = self.bar.sizeHint().height() if tabbed else 0
            top = tabs_height + _TAB_GAP if tabbed else 0
            self.bar.setGeometry(left, 0, width, tabs_height)
            frame = self._cards[widget]
            frame.setGeometry(left, top, width, self.height() - top)
            layout = frame.layout()
            assert layout is not None
            card_height = max(layout.minimumHeightForWidth(width), layout.minimumSize().height())
            least_height = max(least_height, top + card_height)
            left += width + _GAP
        for widget, frame in self._cards.items():
            frame.setVisible(widget in shown)
        if least_height != self._least_height:
            self._least_height = least_height
            self.updateGeometry()
