"""The note that gives a page's own figures with known parameters, when its headline includes uncertain ones."""

from __future__ import annotations

from functools import partial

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
        self._task = Task(runner, self, "With known parameters")
        self._task.done.connect(lambda text: self.say(localised(text)))
        self._task.failed.connect(lambda: self.say("The figures with known parameters could not be computed."))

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
