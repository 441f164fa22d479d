"""Keeps the chosen risk's figures up to date, and paces a recursion so that it can be watched."""

from __future__ import annotations

from PySide6.QtCore import QElapsedTimer, QObject, QTimer, Signal

from engine.distributions.summary import Summary
from engine.errors import ModelError
from engine.methods.lattice import Growth
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.state.reviews import Reviewer

TYPING_PAUSE = 120  # milliseconds
PACES = {
    "Full speed": 0,
    "10,000 steps a second": 10_000,
    "1,000 steps a second": 1000,
    "200 steps a second": 200,
    "5 steps a second": 5,
}
WATCHING = 200  # steps a second: the example that is there to be watched takes under ten seconds


class Results(QObject):
    """`summary` is the chosen risk's last good result, and `fresh` says whether it is that of the study on show.
    `rough` is a first look at that study, if its result was slow to come.

    A recursion always runs at full speed. Pace, pause and single step govern `count`, the steps revealed.
    """

    changed = Signal()
    grew = Signal()
    estimated = Signal(object)

    def __init__(self, document: Document, runner: Runner, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._document, self._runner, self._work, self._focus = document, runner, document.work, document.focus
        self.summary: Summary | None = None
        self.rough: Summary | None = None
        self.fresh = self.halted = self.paused = False
        self.growth: Growth | None = None
        self.pace = 0
        self._cursor = self._floor = 0.0
        self._waiting: Summary | None = None
        self._subject: tuple[object, ...] = ()
        self._task = Task(runner, self)
        self._task.draws_partials = False  # the player does
        self._task.partial.connect(self._hear)
        self._task.rough.connect(self._glimpse)
        self._task.done.connect(self._finish)
        self._task.failed.connect(self._fail)
        self._delay = QTimer(self, singleShot=True, interval=TYPING_PAUSE)
        self._delay.timeout.connect(self.compute)
        self._player, self._clock = QTimer(self, interval=50), QElapsedTimer()
        self._player.timeout.connect(self._play)
        self.reviewer = Reviewer(document, runner, TYPING_PAUSE, self)
        document.changed.connect(self._follow)
        runner.stopped.connect(self._halt)

    @property
    def count(self) -> int:
        return min(int(self._cursor), self.growth.g.size) if self.growth else 0

    @property
    def best(self) -> Summary | None:
        """Of the study on show."""
        return self.summary if self.fresh else self.rough

    @property
    def pending(self) -> bool:
        return self._delay.isActive() or self._task.running or self._waiting is not None

    def compute(self) -> None:
        self._reset()
        if self._document.error is None:
            calculator, index = self._document.calculator, self._document.index
            self._subject = self._current()
            automatic = calculator.contents.setup.method.name == "auto"  # the others are shown for their own figures
            self._task.start(lambda: calculator.gross(index), *[lambda: calculator.rough.gross(index)] * automatic)
        self.changed.emit()

    def restart(self) -> None:
        self.paused = False
        self.replay()
        self.reviewer.compute()

    def replay(self) -> None:
        self._document.calculator.forget(self._document.index)
        self._document.report(None)
        self.compute()

    def set_pace(self, steps_a_second: int) -> None:
        self.pace = steps_a_second
        if self.halted:
            self._resume()
        elif self.pace and not self.pending:
            self.replay()

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        if self.halted and not paused:
            self._resume()
        elif self.growth and self.pending:
            self.grew.emit()

    def step(self) -> None:
        """Pause, and reveal one more step. After the end, start again from the first."""
        self.paused = True
        if self.halted:
            self._resume(1)
        elif not self.pending:
            self.replay()
        elif self.growth:
            self._reveal(self.count + 1)

    def _resume(self, steps: int = 0) -> None:
        """After Stop, the recursion runs again out of sight up to where it was."""
        cursor = self.count + steps
        self.replay()
        self._cursor = self._floor = max(cursor, 1)

    def _current(self) -> tuple[object, ...]:
        contents = self._document.contents
        return self._document.risk, contents.table.get("method"), contents.question

    def _follow(self) -> None:
        if self._document.work is not self._work:  # another study starts at full speed
            self._work, self.paused, self.pace = self._document.work, False, 0
        if moved := self._document.focus != self._focus:  # nothing of another risk may stay on show
            self._focus, self.summary, self._subject = self._document.focus, None, ()
        if self._document.error is None and self._current() == self._subject and (self.fresh or self._task.running):
            return
        self.paused &= not self.halted  # Stop holds only the run that it stopped
        self._reset()
        self._subject = ()
        if self._document.error is None:
            self._delay.start(0 if moved else TYPING_PAUSE)
        self.changed.emit()

    def _reset(self) -> None:
        self._task.cancel()
        self._delay.stop()
        self._player.stop()
        self.fresh = self.halted = False
        self.rough, self.growth, self._waiting, self._cursor, self._floor = None, None, None, 1.0, 0.0

    def _glimpse(self, summary: Summary) -> None:
        self.rough = summary
        self.changed.emit()

    def _hear(self, partial: object) -> None:
        if not isinstance(partial, Growth):
            self.estimated.emit(partial)
            return
        first, self.growth = self.growth is None, partial
        if first:
            self._clock.start()
            self._player.start()
            self._reveal(self._cursor if self.paused or self.pace else partial.g.size)

    def _play(self) -> None:
        seconds = self._clock.restart() / 1000
        if self.growth and not self.paused:
            self._runner.take_priority()
            self._reveal(self._cursor + self.pace * seconds if self.pace else self.growth.g.size)
        elif self.growth and self._floor:  # catching up after a stop
            self._reveal(self._cursor)
            self.grew.emit()

    def _reveal(self, cursor: float) -> None:
        assert self.growth is not None
        before, self._cursor = self.count, max(min(cursor, self.growth.g.size), self._floor)
        self._floor *= self._floor > self.growth.g.size
        if self.count != before or self.count <= 1 or not self.pace:
            self.grew.emit()
        if self._waiting and self.count == self.growth.g.size:
            self._player.stop()
            self._publish(self._waiting)

    def _finish(self, summary: Summary) -> None:
        if self.growth is None:
            self._publish(summary)
        else:
            self._waiting = summary  # the player publishes it with the last step

    def _publish(self, summary: Summary) -> None:
        self.summary, self.fresh, self._waiting, self.paused = summary, True, None, False
        self.changed.emit()

    def _fail(self, error: ModelError) -> None:
        self._reset()
        self._document.report(error)
        self.changed.emit()

    def _halt(self) -> None:
        if not self.fresh and self._document.problem is None:
            self._delay.stop()
            self._player.stop()
            self._waiting, self.halted, self.paused = None, True, self.growth is not None
            self.changed.emit()
