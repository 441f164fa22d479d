"""Runs the engine on a QThreadPool.

Workers touch no Qt object. They leave their news in a job, and a timer on the GUI thread collects it, so only the
latest partial result is ever drawn and a cancelled job is simply never looked at again.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from PySide6.QtCore import QObject, QThreadPool, QTimer, Signal

from engine.core.progress import Progress, quietly, watching
from engine.errors import ModelError
from engine.numerics import limits_allowed

_LONGEST_HOLD = 0.06  # seconds
_LINGER = 0.003  # which bridges the gaps between drawing, laying out and painting
_PATIENCE = 0.06  # for the result, before a rough one is drawn: any sooner would only flicker
_LONG = 2.0  # seconds, past which a wait needs a sign of life
_SLICE = 0.008
_THREADS = 24  # enough that a slow method never makes a quick one queue


class _Cancelled(BaseException):
    """Unwinds a worker. It is not an Exception, so no handler in the engine can swallow it."""


class _Courtesy:
    """Holds workers back while the GUI thread is busy.

    Drawing gives up the interpreter at hundreds of calls, and would otherwise queue behind a worker at each one.
    """

    def __init__(self) -> None:
        self._until = self._next_rest = 0.0
        self.holding = False

    def busy(self) -> None:
        if not self.holding:
            self.holding, self._until = True, time.monotonic() + _LONGEST_HOLD

    def idle(self) -> None:
        self.holding, self._until = False, min(self._until, time.monotonic() + _LINGER)

    def give_way(self) -> None:
        if time.monotonic() > self._next_rest:
            # A loop of very short NumPy calls retakes the interpreter before a waiting thread can wake.
            time.sleep(0.0002)
            self._next_rest = time.monotonic() + 0.003
        while time.monotonic() < self._until:
            time.sleep(0.001)


_COURTESY = _Courtesy()  # one, like the interpreter


@contextmanager
def priority() -> Iterator[None]:
    """Hold the workers back while the GUI thread does this."""
    already = _COURTESY.holding
    _COURTESY.busy()
    try:
        yield
    finally:
        if not already:
            _COURTESY.idle()


class _Job:
    def __init__(self, work: Callable[[], Any], rough: Sequence[Callable[[], Any]]):
        self.work, self._rough = work, rough
        self.started = time.monotonic()
        self.cancelled = self.finished = False
        self.progress = Progress()
        self.partial: object = None
        self.rough: object = None
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            with watching(self._hear):
                self._hear(Progress())
                for look in self._rough:
                    with suppress(ModelError), quietly():  # the work itself will say what is wrong
                        self.rough = limits_allowed(look)()
                    self._hear(Progress("Sharpening"))
                self.result = limits_allowed(self.work)()
        except _Cancelled:
            pass
        except Exception as error:
            self.error = error
        finally:
            self.finished = True

    def _hear(self, progress: Progress) -> None:
        _COURTESY.give_way()
        if self.cancelled:
            raise _Cancelled
        if progress.text:
            self.progress = progress
        if progress.partial is not None:
            self.partial = progress.partial


class Runner(QObject):
    """One for the window. `activity` gives the text and fraction of what is running, or an empty text."""

    activity = Signal(str, object)
    stopped = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._pool = QThreadPool(self, maxThreadCount=_THREADS)
        self._tasks: list[Task] = []
        self._jobs: list[_Job] = []  # held until they end, so that their last reference is dropped on this thread
        self._timer = QTimer(self, singleShot=True, interval=15)
        self._timer.timeout.connect(self._collect)
        self._release = QTimer(self, singleShot=True, interval=4)  # it cannot fire until the drawing is done
        self._release.timeout.connect(_COURTESY.idle)

    @property
    def busy(self) -> bool:
        return bool(self._tasks)

    @property
    def working(self) -> bool:
        """Whether any thread, even a cancelled one, is still in the engine."""
        return any(not job.finished for job in self._jobs)

    def stop(self) -> None:
        """What the Stop button does: every task keeps what it has so far."""
        for task in list(self._tasks):
            task.stop()
        self.stopped.emit()
        _COURTESY.idle()

    def shut_down(self) -> None:
        for task in list(self._tasks):
            task.cancel()
        self._timer.stop()
        _COURTESY.idle()
        self._pool.waitForDone()

    def _launch(self, task: Task, job: _Job) -> None:
        self._tasks.append(task)
        self._jobs.append(job)
        self._pool.start(job.run)
        if not self._timer.isActive():
            self._timer.start()

    def take_priority(self) -> None:
        """The GUI thread is about to draw: let it finish before the workers go on."""
        _COURTESY.busy()
        self._release.start()

    def _collect(self) -> None:
        # Qt holds a repeating timer back while its slot runs, and a result may open a dialog that waits for another.
        self._timer.start()
        self._jobs = [job for job in self._jobs if not job.finished]
        began = time.monotonic()
        for task in list(self._tasks):
            if time.monotonic() - began < _SLICE:  # the others wait for the next tick
                task._deliver()
        shown = next((task for task in self._tasks if task.label), None)
        self.activity.emit(shown.doing if shown else "", shown.progress.fraction if shown else None)
        if not self._tasks and not self._jobs:
            self._timer.stop()


class Task(QObject):
    """One line of work. Starting it again cancels the run before, without waiting for it."""

    done = Signal(object)
    rough = Signal(object)
    partial = Signal(object)
    failed = Signal(object)
    stopped = Signal()
    ticked = Signal()

    def __init__(self, runner: Runner, parent: QObject, label: str = "Computing") -> None:
        super().__init__(parent)
        self._runner, self.label, self.draws_partials = runner, label, True
        self._job: _Job | None = None

    @property
    def running(self) -> bool:
        return self._job is not None

    @property
    def progress(self) -> Progress:
        return self._job.progress if self._job else Progress()

    @property
    def doing(self) -> str:
        """With the time so far, once that is long: a step can take a while, and would look like a stall."""
        seconds = time.monotonic() - self._job.started if self._job else 0.0
        return (self.progress.text or self.label) + f" ({seconds:.0f} s)" * (seconds >= _LONG)

    def start(self, work: Callable[[], Any], *rough: Callable[[], Any]) -> None:
        """Each `rough` is a quick look at the result, which is delivered only if the work is slow to follow it."""
        self.cancel()
        self._job = _Job(work, rough)
        self._runner._launch(self, self._job)

    def cancel(self) -> None:
        if self._job:
            self._job.cancelled, self._job = True, None
            self._runner._tasks.remove(self)

    def stop(self) -> None:
        self._deliver()
        if self._job:
            self.cancel()
            self.stopped.emit()

    def _deliver(self) -> None:
        if (job := self._job) is None:
            return
        finished, partial, job.partial = job.finished, job.partial, None
        if job.rough is not None and not finished and time.monotonic() > job.started + _PATIENCE:
            rough, job.rough = job.rough, None
            self._runner.take_priority()
            self.rough.emit(rough)
        if partial is not None:  # to the back of the queue, so that a talkative task starves no other
            self._runner._tasks.remove(self)
            self._runner._tasks.append(self)
        if finished or (partial is not None and self.draws_partials):
            self._runner.take_priority()
        if partial is not None:
            self.partial.emit(partial)
        if self._job is not job:
            return
        if not finished:
            self.ticked.emit()
            return
        self.cancel()
        if job.error is None:
            self.done.emit(job.result)
        elif isinstance(job.error, ModelError):
            self.failed.emit(job.error.with_traceback(None))
        else:
            cause = (
                "there is not enough memory"
                if isinstance(job.error, MemoryError)
                else "Tailsum met an unexpected fault"
            )
            self.failed.emit(ModelError(f"{cause} and could not finish this computation"))
            sys.excepthook(type(job.error), job.error, job.error.__traceback__)
