"""Keeps the gross figures of the chosen risk up to date, for the headline and the Distribution page.

After each edit, `Results` waits for the typing to pause and has a worker compute the risk's `Summary`: its moments, VaR
and ES. Where the method is Panjer's recursion, it also plays the recursion back step by step, so that a learner can
watch the distribution grow.
"""

from __future__ import annotations

from typing import NamedTuple

from PySide6.QtCore import QElapsedTimer, QObject, QTimer, Signal

from engine.analyses.calculator import Calculator
from engine.analyses.uncertainty.views import KnownGross, known_gross
from engine.distributions.summary import Summary
from engine.errors import ModelError
from engine.methods.lattice import Growth
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.state.reviews import Reviewer

TYPING_PAUSE = 120  # milliseconds without an edit before computing starts, so that not every keystroke starts it
_FRAME_MS = 50  # milliseconds between frames of the playback; fewer would look smoother but cost more drawing
# The speeds of playback that are offered, in steps a second. Zero means as fast as the steps are computed.
PACES = {
    "Full speed": 0,
    "10,000 steps a second": 10_000,
    "1,000 steps a second": 1000,
    "200 steps a second": 200,
    "5 steps a second": 5,
}
WATCHING_PACE = 200  # steps a second: the example that is there to be watched takes under ten seconds


class _GrossFigures(NamedTuple):
    """A risk's `summary`, and the same with `known` parameters if it has uncertain ones."""

    summary: Summary
    known: KnownGross | None


def _gross_figures(calculator: Calculator, index: int) -> _GrossFigures:
    return _GrossFigures(calculator.gross(index), known_gross(calculator, index))


class Results(QObject):
    """The chosen risk's latest results, and the playback of its recursion.

    - `summary` is the last good result, and `fresh` says whether it is of the study as it now stands.
    - `rough` is a quick approximation for the study as it stands, if its result was slow to come.
    - `known` goes with the best of those two, and is the same with known parameters, if any are uncertain.
    - `halted` says that the user pressed Stop before the result came.
    - `growth` holds the steps of a recursion that have been computed so far. The recursion always runs at full speed:
      `pace`, `paused` and `step` govern only `count`, the number of steps revealed.
    - `reviewer` keeps track of whether the risk's model is a fit of its claims.
    """

    changed = Signal()  # a result has come, or has gone out of date
    grew = Signal()  # more of the recursion has been revealed
    estimated = Signal(object)  # with any other partial result, such as a simulation's estimates so far

    def __init__(self, document: Document, runner: Runner, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._document = document
        self._runner = runner
        self._work = document.work
        self._focus = document.focus
        self.summary: Summary | None = None
        self.rough: Summary | None = None
        self._known: KnownGross | None = None
        self._rough_known: KnownGross | None = None
        self.fresh = self.halted = self.paused = False
        self.growth: Growth | None = None
        self.pace = 0
        self._cursor = 0.0  # the steps revealed, with the fraction that a slow pace has built up
        self._resume_at = 0.0  # the step that a recursion run again after Stop has yet to reach, or else zero
        self._held_summary: _GrossFigures | None = None  # a result that waits for the playback to end
        self._computed_from: tuple[object, ...] = ()
        self._task = Task(runner, self)
        self._task.draws_partials = False  # the playback draws them, at its own pace
        self._task.partial.connect(self._take_partial)
        self._task.rough.connect(self._take_rough)
        self._task.done.connect(self._finish)
        self._task.failed.connect(self._fail)
        self._delay = QTimer(self, singleShot=True, interval=TYPING_PAUSE)
        self._delay.timeout.connect(self.compute)
        self._player = QTimer(self, interval=_FRAME_MS)
        self._clock = QElapsedTimer()
        self._player.timeout.connect(self._play)
        self.reviewer = Reviewer(document, runner, TYPING_PAUSE, self)
        document.changed.connect(self._follow)
        runner.stopped.connect(self._halt)

    @property
    def count(self) -> int:
        """The number of the recursion's steps that have been revealed."""
        return min(int(self._cursor), self.growth.g.size) if self.growth else 0

    @property
    def best(self) -> Summary | None:
        """The best result so far for the study as it stands: the final one, or else a rough one, or None."""
        return self.summary if self.fresh else self.rough

    @property
    def known(self) -> KnownGross | None:
        return self._rough_known if self.rough and not self.fresh else self._known

    @property
    def pending(self) -> bool:
        """Whether a result is still to be computed or played back."""
        return self._delay.isActive() or self._task.running or self._held_summary is not None

    def compute(self) -> None:
        """Start computing the chosen risk on a worker, unless the draft is invalid."""
        self._reset()
        if self._document.error is None:
            calculator = self._document.calculator
            index = self._document.index
            self._computed_from = self._inputs()
            rough = []
            if calculator.contents.setup.method.name == "auto":  # the other methods are chosen for their own figures
                rough.append(lambda: _gross_figures(calculator.rough, index))
            self._task.start(lambda: _gross_figures(calculator, index), *rough)
        self.changed.emit()

    def restart(self) -> None:
        """Compute the figures and the review of the fit again from the start, unpaused."""
        self.paused = False
        self.replay()
        self.reviewer.compute()

    def replay(self) -> None:
        """Throw away the chosen risk's stored result and compute it again."""
        self._document.calculator.forget(self._document.index)
        self._document.set_run_error(None)
        self.compute()

    def set_pace(self, steps_a_second: int) -> None:
        """Set the speed of playback. Choosing a slow one after the end plays the recursion again."""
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
        """Go on after Stop: run the recursion again out of sight, up to where it was and so many `steps` more."""
        cursor = self.count + steps
        self.replay()
        self._cursor = self._resume_at = max(cursor, 1)

    def _inputs(self) -> tuple[object, ...]:
        """Return everything that the figures depend on: the risk, the method, and the levels and digits asked for."""
        contents = self._document.contents
        return self._document.risk, contents.table.get("method"), contents.question

    def _follow(self) -> None:
        """Plan a new computation after a change to the document, unless the change leaves the figures as they are."""
        document = self._document
        if document.work is not self._work:  # another study starts at full speed
            self._work = document.work
            self.paused = False
            self.pace = 0
        another_risk = document.focus != self._focus
        if another_risk:  # nothing of the last one may stay on show
            self._focus = document.focus
            self.summary = self._known = None
            self._computed_from = ()
        if document.error is None and self._inputs() == self._computed_from and (self.fresh or self._task.running):
            return
        if self.halted:  # Stop holds only the run that it stopped
            self.paused = False
        self._reset()
        self._computed_from = ()
        if document.error is None:
            self._delay.start(0 if another_risk else TYPING_PAUSE)
        self.changed.emit()

    def _reset(self) -> None:
        """Cancel the computation and the playback. The last `summary` stays, but is no longer fresh."""
        self._task.cancel()
        self._delay.stop()
        self._player.stop()
        self.fresh = self.halted = False
        self.rough = None
        self.growth = None
        self._held_summary = None
        self._cursor = 1.0
        self._resume_at = 0.0

    def _take_rough(self, figures: _GrossFigures) -> None:
        self.rough, self._rough_known = figures
        self.changed.emit()

    def _take_partial(self, partial: object) -> None:
        """Keep a recursion's latest steps, and start the playback at the first. Pass any other partial result on."""
        if not isinstance(partial, Growth):
            self.estimated.emit(partial)
            return
        first = self.growth is None
        self.growth = partial
        if first:
            self._clock.start()
            self._player.start()
            self._reveal(self._cursor if self.paused or self.pace else partial.g.size)

    def _play(self) -> None:
        """Show one frame of the playback, by revealing the steps that are due since the last."""
        seconds = self._clock.restart() / 1000
        if self.growth and not self.paused:
            self._runner.take_priority()
            self._reveal(self._cursor + self.pace * seconds if self.pace else self.growth.g.size)
        elif self.growth and self._resume_at:  # catching up after a stop
            self._reveal(self._cursor)
            self.grew.emit()

    def _reveal(self, cursor: float) -> None:
        """Move the playback to a step, as far as it has been computed. At the last step, publish the result."""
        assert self.growth is not None
        before = self.count
        self._cursor = max(min(cursor, self.growth.g.size), self._resume_at)
        if self._resume_at <= self.growth.g.size:  # the recursion has caught up
            self._resume_at = 0.0
        if self.count != before or self.count <= 1 or not self.pace:
            self.grew.emit()
        if self._held_summary and self.count == self.growth.g.size:
            self._player.stop()
            self._publish(self._held_summary)

    def _finish(self, figures: _GrossFigures) -> None:
        if self.growth is None:
            self._publish(figures)
        else:
            self._held_summary = figures  # the player publishes it with the last step

    def _publish(self, figures: _GrossFigures) -> None:
        self.summary, self._known = figures
        self.fresh = True
        self._held_summary = None
        self.paused = False
        self.changed.emit()

    def _fail(self, error: ModelError) -> None:
        self._reset()
        self._document.set_run_error(error)
        self.changed.emit()

    def _halt(self) -> None:
        """Freeze an unfinished computation and its playback, because the user pressed Stop."""
        if not self.fresh and self._document.problem is None:
            self._delay.stop()
            self._player.stop()
            self._held_summary = None
            self.halted = True
            self.paused = self.growth is not None
            self.changed.emit()
