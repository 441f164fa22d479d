"""The foot of the window: what is running, how far it is, and Stop."""

from __future__ import annotations

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.results import Results
from gui.widgets.numbers import localised
from gui.widgets.parts import Text, button

_STEPS = 1000


class Status(QStatusBar):
    def __init__(self, document: Document, runner: Runner, results: Results) -> None:
        super().__init__(sizeGripEnabled=False)
        self._runner, self._results = runner, results
        self._text, self._bar = Text("Ready", "muted", wrap=False), QProgressBar(textVisible=False)
        self._text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._bar.setFixedSize(160, 8)
        self.stop = button("Stop", runner.stop, tip="Stops what is running and keeps what it has so far (Esc).")
        self.setContentsMargins(6, 0, 6, 2)
        self.addWidget(self._text, 1)
        self.addPermanentWidget(self._bar)
        self.addPermanentWidget(self.stop)
        self._warning = ""
        self._news, self._expiry = "", QTimer(self, singleShot=True, interval=8000)
        self._expiry.timeout.connect(self._forget)
        runner.activity.connect(self._show)
        document.changed.connect(self._forget)
        for signal in (results.changed, results.grew):
            signal.connect(self._rest)
        self._show("", None)

    def announce(self, text: str) -> None:
        """Shown for a few seconds, before whatever is running."""
        self._news = text
        self._expiry.start()
        self._show("", None)

    def warn(self, text: str) -> None:
        """Shown until an empty text takes its place."""
        self._warning = text
        self._rest()

    def _forget(self) -> None:
        self._news = ""
        self._rest()

    def _rest(self) -> None:
        if self._runner.busy:
            self.stop.setEnabled(True)
        else:
            self._show("", None)

    def _show(self, text: str, fraction: float | None) -> None:
        results = self._results
        if not text and results.pending and results.growth:
            text = "Paused" if results.paused else "Showing the recursion"
            fraction = results.count / results.growth.g.size
        line = "   ".join(filter(None, [self._news, localised(text), self._warning]))
        self._text.say(line or "Ready", "warning" if self._warning else "muted")
        self._bar.setVisible(bool(text))
        self._bar.setMaximum(_STEPS if fraction else 0)
        self._bar.setValue(int(_STEPS * min(fraction or 0, 1)))
        self.stop.setEnabled(self._runner.busy or results.pending)
