"""The notes that stand below any page whose headline includes uncertain parameters.

One gives the same figures with known parameters, and the other has the warnings on the parameters' laws.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Signal

from engine.analyses.uncertainty.cautions import warnings_in_window
from engine.analyses.uncertainty.views import known_note
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets.numbers import localised
from gui.widgets.parts import Text


class KnownNote(Text):
    """A sentence that a worker computes once the page has its own answer, so that the answer does not wait for it."""

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(role="muted")
        self._document = document
        self._subject: object = None
        self._task = Task(runner, self, "Computing the figures without uncertainty")
        self._task.done.connect(lambda text: self.say(localised(text)))
        self._task.failed.connect(lambda: self.say("The figures without parameter uncertainty could not be computed."))

    def follow(self, is_wanted: bool, is_ready: bool, of_total: bool) -> None:
        """Show the figures of the chosen risk or of the total. A blank keeps their place until the page `is_ready`."""
        document = self._document
        index = None if of_total else document.index
        subject = (document.calculator, index, document.option) if is_wanted and is_ready else is_wanted
        if subject == self._subject:
            return
        self._subject = subject
        self._task.cancel()
        self.say(" " if is_wanted else "")
        if is_wanted and is_ready:
            self._task.start(partial(known_note, document.calculator.reporting(document.option), index))


class LawWarnings(Text):
    """The warnings on some risks' laws, such as that a prior conflicts with the claims. A worker finds them too."""

    changed = Signal()  # the worker has given its warnings

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__(role="warning")
        self._document = document
        self._risks: object = None
        self._calculator: object = None
        self._task = Task(runner, self, "Checking the priors")
        self._task.done.connect(lambda text: self.say(localised(text), "warning"))
        self._task.failed.connect(lambda: self.say("The priors could not be checked against the claims.", "warning"))
        self._task.done.connect(self.changed)
        self._task.failed.connect(self.changed)

    def follow(self, indexes: Sequence[int], is_ready: bool) -> None:
        """Show the warnings of the risks with these indexes. Until their figures are ready, the last stay in grey."""
        document = self._document
        risks = document.roster, indexes
        calculator = document.calculator if is_ready else None
        if (risks, calculator) == (self._risks, self._calculator):
            return
        self._task.cancel()
        self.say(self.text() if risks == self._risks else "", "muted")
        self._risks = risks
        self._calculator = calculator
        if calculator and indexes:
            self._task.start(partial(warnings_in_window, calculator, indexes))
