"""The status bar at the foot of the window: what is running, how far it has got, and the Stop button.

It is also the one place that says what is wrong with an entry, since a message anywhere else would move the page. And
it shows passing news, such as a finished export, and a lasting warning if there is one. The progress bar and Stop
appear only once work has gone on for a moment, so that they do not flicker as the user types.
"""

from __future__ import annotations

from PySide6.QtCore import QRect, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from engine.analyses.fitting.yearly import MissingYears
from gui.shell.reveal import describe_fault
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.results import Results
from gui.widgets.numbers import localised, sentence
from gui.widgets.parts import Text, button, outline

_BAR_STEPS = 1000  # steps of the progress bar, which is more than it has pixels
_STOP_AFTER_MS = 600  # milliseconds of work, with no edit, before Stop appears: most results come sooner
_PADDING = 2  # pixels above and below the bar's text
_TINT = 30  # out of 255, of the colour behind the message about a wrong entry
_NEWS_MS = 8000  # milliseconds for which a piece of news stays


class _ProblemLine(Text):
    """The message about a wrong entry, on a tinted band. It takes a second line only if it is too long for one."""

    def __init__(self) -> None:
        super().__init__(role="error")
        self.setContentsMargins(6, _PADDING, 6, _PADDING)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def say(self, text: str, role: str | None = None) -> None:
        super().say(text, role)
        self._fit_height()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_height()

    def paintEvent(self, event: QPaintEvent) -> None:
        colour = self.palette().color(self.foregroundRole())
        tint = QColor(colour.red(), colour.green(), colour.blue(), _TINT)
        with QPainter(self) as painter:
            outline(painter, self, colour.name(), tint.name(QColor.NameFormat.HexArgb))
        super().paintEvent(event)

    def _fit_height(self) -> None:
        """Be as tall as the text needs, since a status bar does not ask a widget for its height at a width."""
        room = QRect(0, 0, max(self.contentsRect().width(), self.window().width() // 2), 0)
        text_box = self.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, self.text() or " ")
        self.setFixedHeight(text_box.height() + 2 * _PADDING)


class Status(QStatusBar):
    """The status bar, which follows the runner of background jobs and the playback of a recursion.

    `problem` says what is wrong with the study, if anything is.
    """

    def __init__(self, document: Document, runner: Runner, results: Results) -> None:
        super().__init__(sizeGripEnabled=False)
        self._runner = runner
        self._results = results
        self._document = document
        self.problem = _ProblemLine()
        self._text = Text("Ready", "muted", wrap=False)
        self._bar = QProgressBar(textVisible=False)
        self._text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._bar.setFixedSize(160, 8)
        self.stop = button("Stop", runner.stop, tip="Stops the computation, and keeps the figures so far (Esc).")
        self.stop.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)  # as low as a line of text
        self._text.setContentsMargins(0, _PADDING, 0, _PADDING)
        self.setContentsMargins(6, 0, 6, 2)
        self.addWidget(self.problem, 3)
        self.addWidget(self._text, 1)
        self.problem.hide()
        self.addPermanentWidget(self._bar)
        self.addPermanentWidget(self.stop)
        self._warning = ""
        self._news = ""
        self._expiry = QTimer(self, singleShot=True, interval=_NEWS_MS)
        self._expiry.timeout.connect(self._clear_news)
        self._is_long = False  # whether the work in hand has lasted long enough for Stop to show
        self._patience = QTimer(self, singleShot=True, interval=_STOP_AFTER_MS)
        self._patience.timeout.connect(self._offer_stop)
        runner.activity.connect(self._show)
        document.changed.connect(self._patience.stop)
        document.changed.connect(self._clear_news)
        document.problem_changed.connect(self._show_problem)
        for signal in (results.changed, results.grew):
            signal.connect(self._refresh)
        self._show("", None)

    def announce(self, text: str) -> None:
        """Show a piece of news for a few seconds, in front of the text of whatever is running."""
        self._news = text
        self._expiry.start()
        self._show("", None)

    def warn(self, text: str) -> None:
        """Show a warning until this is called with an empty text."""
        self._warning = text
        self._refresh()

    def _show_problem(self) -> None:
        problem = self._document.problem
        text = localised(sentence(describe_fault(problem, self._document.draft))) if problem else ""
        is_unfinished = isinstance(problem, MissingYears)  # as while a column is being typed
        self.problem.say(text, "warning" if is_unfinished else "error")
        self._refresh()

    def _clear_news(self) -> None:
        self._news = ""
        self._refresh()

    def _refresh(self) -> None:
        """Update the bar if no job is running. While one is, the runner updates it at every tick."""
        if self._runner.busy:
            self.stop.setEnabled(True)
        else:
            self._show("", None)

    def _offer_stop(self) -> None:
        self._is_long = True
        self.stop.show()
        self._refresh()

    def _show(self, text: str, fraction: float | None) -> None:
        """Show what is running, and the fraction done. With no fraction, the progress bar only shows activity."""
        results = self._results
        if not text and results.pending and results.growth:
            text = "The recursion is paused" if results.paused else "Showing the recursion step by step"
            fraction = results.count / results.growth.g.size
        line = "   ".join(filter(None, [self._news, localised(text), self._warning]))
        if self.problem.text():  # work that ends in a moment must not squeeze the message
            line = line if self._news or self._warning or self._is_long else ""
        else:
            line = line or "Ready"
        self._text.say(line, "warning" if self._warning else "muted")
        self._bar.setMaximum(_BAR_STEPS if fraction else 0)
        self._bar.setValue(int(_BAR_STEPS * min(fraction or 0, 1)))
        is_working = self._runner.busy or results.pending
        if not is_working:
            self._patience.stop()
            self._is_long = False
        elif results.growth and (results.pace or results.paused):  # a playback is known to be long from its start
            self._is_long = True
        elif not (self._is_long or self._patience.isActive()):
            self._patience.start()
        self.stop.setEnabled(is_working)
        self.stop.setVisible(self._is_long)
        self._bar.setVisible(self._is_long and bool(text))
