"""The tabs of the Data page. They stand in the order of the work, under numbered steps.

Only the views that can apply to the claims at hand are offered.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.fitting.choices import BANDS
from gui.widgets import theme
from gui.widgets.parts import TabBar

FILE = "File"
PREPARE = "Prepare"
TRIANGLES = "Triangles"
DEVELOPMENT = "Development"
BY_YEAR = "Index and exposure"
THRESHOLD = "Threshold"
SEVERITY_FITS = "Severity fits"
FREQUENCY_FITS = "Frequency fits"
TESTS = "Tests"
BACK_TEST = "Back-test"
INTERVAL = "Interval"

# The steps of the work, each with its views.
_STEPS = {
    "1. Open": (FILE,),
    "2. Prepare": (PREPARE, TRIANGLES, DEVELOPMENT, BY_YEAR),
    "3. Choose a fit and use it": (THRESHOLD, SEVERITY_FITS, FREQUENCY_FITS),
    "4. Test the fit": (TESTS, BACK_TEST, INTERVAL),
}
VIEWS = [name for names in _STEPS.values() for name in names]
# Earlier names of views, with their present ones. Lesson files name the views, so old names must work.
_FORMER_VIEWS = {
    "By year": BY_YEAR,
    "Severity": SEVERITY_FITS,
    "Frequency": FREQUENCY_FITS,
    "Uncertainty": INTERVAL,
    "Reasons": TESTS,
}
_NEED_DATES = (TRIANGLES, DEVELOPMENT, BY_YEAR)
_NEED_SINGLE_CLAIMS = (THRESHOLD, BACK_TEST)
_STEP_MARGIN = 8  # pixels before a step's name, which lines it up with the text of its first tab


class DataTabs(TabBar):
    """A tab for each of the VIEWS. The owner places the names of the `steps` directly above it."""

    def __init__(self) -> None:
        super().__init__(VIEWS)
        self.steps = _StepNames(self)
        self._had_only_claims = False  # whether the study had claims and no file was open, at the last `suit`
        self.currentChanged.connect(lambda: self.steps.update())

    @property
    def name(self) -> str:
        """The name of the view on show."""
        return VIEWS[self.currentIndex()]

    def choose(self, name: str) -> None:
        """Turn to the view that has this name, or once had it. An unknown name changes nothing."""
        name = _FORMER_VIEWS.get(name, name)
        if name in VIEWS:
            self.setCurrentIndex(VIEWS.index(name))

    def start_afresh(self) -> None:
        """Have the next `suit` choose the view, as for a study that has just been opened."""
        self._had_only_claims = False

    def tabSizeHint(self, index: int) -> QSize:
        """Make a tab that can be alone in its step as wide as the step's name."""
        size = super().tabSizeHint(index)
        for step, names in _STEPS.items():
            if self.tabText(index) == names[0] and names[0] in (FILE, PREPARE):
                return size.expandedTo(self.size_of(step))
        return size

    def suit(self, claims: Mapping[str, Any] | None, has_file: bool) -> None:
        """Hide the views that cannot apply to a table of claims, and disable those that have nothing to show yet.

        A study that comes with its claims opens on their fits.
        """
        if claims is None:
            self.choose(FILE)
        for index, name in enumerate(VIEWS):
            self.setTabEnabled(index, name == FILE or claims is not None)
        has_only_claims = claims is not None and not has_file
        if has_only_claims and not self._had_only_claims and self.name == FILE:
            self.choose(SEVERITY_FITS)
        self._had_only_claims = has_only_claims
        hidden = _views_without_use(claims)
        if self.name in hidden:
            self.choose(PREPARE)
        for index, name in enumerate(VIEWS):
            self.setTabVisible(index, name not in hidden)
        self.steps.update()


def _views_without_use(claims: Mapping[str, Any] | None) -> list[str]:
    """Return the views that cannot apply to these claims. With no claims yet, the usual views are all on show."""
    if claims is None:
        return [TRIANGLES]
    hidden = [] if "valuation_column" in claims else [TRIANGLES]
    if "years" not in claims:
        hidden += _NEED_DATES
    if claims.get(BANDS.name):
        hidden += _NEED_SINGLE_CLAIMS
    return hidden


class _StepNames(QWidget):
    """The name of each step, on a band that spans the step's tabs. A click turns to the step's first view."""

    def __init__(self, tabs: DataTabs) -> None:
        super().__init__()
        self._tabs = tabs

    def sizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height() + 2)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for names in _STEPS.values():
            first = self._indexes(names)[0]
            if self._band(names).contains(event.position().toPoint()) and self._tabs.isTabEnabled(first):
                self._tabs.setCurrentIndex(first)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        with QPainter(self) as painter:
            for step, names in _STEPS.items():
                band = self._band(names)
                is_current = self._tabs.name in names
                painter.fillRect(band, QColor(colours.accent if is_current else colours.border))
                painter.setPen(QColor(colours.card if is_current else colours.text))
                painter.drawText(band.adjusted(_STEP_MARGIN, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, step)

    def _indexes(self, names: Sequence[str]) -> list[int]:
        """Return the indexes of those of these views that are offered. Every step has at least one."""
        return list(filter(self._tabs.isTabVisible, map(VIEWS.index, names)))

    def _band(self, names: Sequence[str]) -> QRect:
        indexes = self._indexes(names)
        span = self._tabs.tabRect(indexes[0]).united(self._tabs.tabRect(indexes[-1]))
        return QRect(span.left(), 0, span.width() - _STEP_MARGIN // 2, self.height())
