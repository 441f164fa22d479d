"""The status bar at the foot of the window: what is running, how far it has got, and the Stop button.

It also shows passing news, such as a finished export, and a lasting warning if there is one.
"""

from __future__ import annotations

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.results import Results
from gui.widgets.numbers import localised
from gui.widgets.parts import Text, button

_BAR_STEPS = 1000  # steps of the progress bar, which is more than it has pixels
_NEWS_MS = 8000  # milliseconds for which a piece of news stays


class Status(QStatusBar):
    """The status bar, which follows the runner of background jobs and the playback of a recursion."""

    def __init__(self, document: Document, runner: Runner, results: Results) -> None:
        super().__init__(sizeGripEnabled=False)
        self._runner = runner
        self._results = results
        self._text = Text("Ready", "muted", wrap=False)
        self._bar = QProgressBar(textVisible=False)
        self._text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._bar.setFixedSize(160, 8)
        self.stop = button("Stop", runner.stop, tip="Stops what is running and keeps what it has so far (Esc).")
        self.setContentsMargins(6, 0, 6, 2)
        self.addWidget(self._text, 1)
        self.addPermanentWidget(self._bar)
        self.addPermanentWidget(self.stop)
        self._warning = ""
        self._news = ""
        self._expiry = QTimer(self, singleShot=True, interval=_NEWS_MS)
        self._expiry.timeout.connect(self._clear_news)
        runner.activity.connect(self._show)
        document.changed.connect(self._clear_news)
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

    def _clear_news(self) -> None:
        self._news = ""
        self._refresh()

    def _refresh(self) -> None:
        """Update the bar if no job is running. While one is, the runner updates it at every tick."""
        if self._runner.busy:
            self.stop.setEnabled(True)
        else:
            self._show("", None)

    def _show(self, text: str, fraction: float | None) -> None:
        """Show what is running, and the fraction done. With no fraction, the progress bar only shows activity."""
        results = self._results
        if not text and results.pending and results.growth:
            text = "Paused" if results.paused else "Showing the recursion"
            fraction = results.count / results.growth.g.size
        line = "   ".join(filter(None, [self._news, localised(text), self._warning]))
        self._text.say(line or "Ready", "warning" if self._warning else "muted")
        self._bar.setVisible(bool(text))
        self._bar.setMaximum(_BAR_STEPS if fraction else 0)
        self._bar.setValue(int(_BAR_STEPS * min(fraction or 0, 1)))
        self.stop.setEnabled(self._runner.busy or results.pending)
