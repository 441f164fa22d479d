"""Runs long computations on worker threads, so that the window never stops answering.

A part of the window owns a `Task`, starts it with a function, and gets the result by a signal. Each start makes a
`_Job`, which the window's one `Runner` puts on a thread pool.

Workers touch no Qt object. They leave their progress and results in the job, and a timer on the GUI thread collects
them. So only the latest partial result is ever drawn, and a cancelled job is simply never looked at again. The engine
reports its progress every few milliseconds, and that is where a worker is cancelled or held back.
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

_LONGEST_HOLD = 0.06  # seconds for which workers wait for the GUI thread, however long it stays busy
_HOLD_AFTER_IDLE = 0.003  # seconds of further waiting, which bridge the gaps between drawing, laying out and painting
_ROUGH_DELAY = 0.06  # seconds to wait for a result before a rough one is drawn: any sooner would only flicker
_SHOW_TIME_AFTER = 2.0  # seconds, past which the time so far is shown as a sign of life
_DELIVERY_BUDGET = 0.008  # seconds of one tick that go to delivering results, so that input is not kept waiting
_THREADS = 24  # enough that a slow method never makes a quick one queue
_REST = 0.0002  # seconds for which a worker sleeps, to let a waiting thread take the interpreter
_BETWEEN_RESTS = 0.003  # seconds of work between those sleeps; less would slow the work, and more the window
_HOLD_POLL = 0.001  # seconds between a held worker's looks at whether it may go on
_TICK_MS = 15  # milliseconds between collections of results, which is about one frame of the screen
_RELEASE_MS = 4  # milliseconds before held workers are let go, if the event loop has come free by then


class _Cancelled(BaseException):
    """Unwinds a worker. It is not an Exception, so no handler in the engine can swallow it."""


class _GuiPriority:
    """A gate that holds the workers back while the GUI thread is busy.

    Only one thread runs Python at a time. Drawing gives up the interpreter at hundreds of calls, and would otherwise
    queue behind a worker at each one. The GUI thread calls `busy` and `idle`, and the workers call `give_way`.
    """

    def __init__(self) -> None:
        self._held_until = self._next_rest = 0.0
        self.holding = False

    def busy(self) -> None:
        if not self.holding:
            self.holding = True
            self._held_until = time.monotonic() + _LONGEST_HOLD

    def idle(self) -> None:
        self.holding = False
        self._held_until = min(self._held_until, time.monotonic() + _HOLD_AFTER_IDLE)

    def give_way(self) -> None:
        """Sleep for a moment every so often, and for as long as the GUI thread is busy."""
        if time.monotonic() > self._next_rest:
            # A loop of very short NumPy calls retakes the interpreter before a waiting thread can wake.
            time.sleep(_REST)
            self._next_rest = time.monotonic() + _BETWEEN_RESTS
        while time.monotonic() < self._held_until:
            time.sleep(_HOLD_POLL)


_GUI_PRIORITY = _GuiPriority()  # shared by all windows, as the interpreter is


@contextmanager
def gui_priority() -> Iterator[None]:
    """Hold the workers back while the GUI thread runs the enclosed code."""
    was_holding = _GUI_PRIORITY.holding
    _GUI_PRIORITY.busy()
    try:
        yield
    finally:
        if not was_holding:
            _GUI_PRIORITY.idle()


class _Job:
    """One run of a function on a worker, and the mailbox in which it leaves its news for the GUI thread.

    `partial` is the latest unfinished result that the engine reported, and `rough` the result of the latest quick
    approximation. Once the job is `finished` it has a `result` or an `error`, unless it was cancelled.
    """

    def __init__(self, work: Callable[[], Any], rough: Sequence[Callable[[], Any]]):
        self.work = work
        self._rough_versions = rough
        self.started = time.monotonic()
        self.cancelled = self.finished = False
        self.progress = Progress()
        self.partial: object = None
        self.rough: object = None
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        """Run the rough versions and then the work itself. This is called on the worker's thread."""
        try:
            with watching(self._note_progress):
                self._note_progress(Progress())
                for rough_version in self._rough_versions:
                    with suppress(ModelError), quietly():  # the work itself will say what is wrong
                        self.rough = limits_allowed(rough_version)()
                    self._note_progress(Progress("Refining the rough figures"))
                self.result = limits_allowed(self.work)()
        except _Cancelled:
            pass
        except Exception as error:
            self.error = error
        finally:
            self.finished = True

    def _note_progress(self, progress: Progress) -> None:
        """Keep a report of progress from the engine, or unwind the worker if the job has been cancelled."""
        _GUI_PRIORITY.give_way()
        if self.cancelled:
            raise _Cancelled
        if progress.text:
            self.progress = progress
        if progress.partial is not None:
            self.partial = progress.partial


class Runner(QObject):
    """The window's one pool of workers, with the timer that delivers their results to the running tasks.

    `activity` gives the status bar the text of what is running, which is empty if nothing is, and the fraction done.
    `stopped` says that the user pressed Stop.
    """

    activity = Signal(str, object)
    stopped = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._pool = QThreadPool(self, maxThreadCount=_THREADS)
        self._tasks: list[Task] = []
        self._jobs: list[_Job] = []  # held until they end, so that their last reference is dropped on this thread
        self._timer = QTimer(self, singleShot=True, interval=_TICK_MS)
        self._timer.timeout.connect(self._collect)
        self._release = QTimer(self, singleShot=True, interval=_RELEASE_MS)  # it cannot fire until the drawing is done
        self._release.timeout.connect(_GUI_PRIORITY.idle)

    @property
    def busy(self) -> bool:
        """Whether any task is waiting for its result."""
        return bool(self._tasks)

    @property
    def working(self) -> bool:
        """Whether any thread, even a cancelled one, is still in the engine."""
        return any(not job.finished for job in self._jobs)

    def stop(self) -> None:
        """Stop every task, as the Stop button does. Each keeps what it has so far."""
        for task in list(self._tasks):
            task.stop()
        self.stopped.emit()
        _GUI_PRIORITY.idle()

    def shut_down(self) -> None:
        """Cancel every task and wait for the threads to end, before the window closes."""
        for task in list(self._tasks):
            task.cancel()
        self._timer.stop()
        _GUI_PRIORITY.idle()
        self._pool.waitForDone()

    def _launch(self, task: Task, job: _Job) -> None:
        self._tasks.append(task)
        self._jobs.append(job)
        self._pool.start(job.run)
        if not self._timer.isActive():
            self._timer.start()

    def take_priority(self) -> None:
        """Hold the workers back until the GUI thread has finished the drawing that it is about to do."""
        _GUI_PRIORITY.busy()
        self._release.start()

    def _collect(self) -> None:
        """Deliver the news of the running tasks, and say what is running. The timer calls this at each tick."""
        # Qt holds a repeating timer back while its slot runs, and a result may open a dialog that waits for another.
        self._timer.start()
        self._jobs = [job for job in self._jobs if not job.finished]
        began = time.monotonic()
        for task in list(self._tasks):
            if time.monotonic() - began < _DELIVERY_BUDGET:  # the others wait for the next tick
                task._deliver()
        shown = next((task for task in self._tasks if task.label), None)
        self.activity.emit(shown.doing if shown else "", shown.progress.fraction if shown else None)
        if not self._tasks and not self._jobs:
            self._timer.stop()


class Task(QObject):
    """A slot for one kind of background work, whose signals arrive on the GUI thread.

    Starting it again cancels the run before, without waiting for it. `label` names the work in the status bar, and is
    empty for work that is not to be shown there. `draws_partials` says whether a partial result leads to drawing, for
    which the workers are then held back.
    """

    done = Signal(object)  # with the result
    rough = Signal(object)  # with a quick approximation of the result
    partial = Signal(object)  # with an unfinished result that the engine reported on its way
    failed = Signal(object)  # with a ModelError
    stopped = Signal()  # the user stopped it before the end
    ticked = Signal()  # it is still running, and its `progress` may have changed

    def __init__(self, runner: Runner, parent: QObject, label: str = "Computing") -> None:
        super().__init__(parent)
        self._runner = runner
        self.label = label
        self.draws_partials = True
        self._job: _Job | None = None

    @property
    def running(self) -> bool:
        return self._job is not None

    @property
    def progress(self) -> Progress:
        return self._job.progress if self._job else Progress()

    @property
    def doing(self) -> str:
        """The text for the status bar. After a while it ends in the time so far, or it would look like a stall."""
        text = self.progress.text or self.label
        seconds = time.monotonic() - self._job.started if self._job else 0.0
        return f"{text} ({seconds:.0f} s)" if seconds >= _SHOW_TIME_AFTER else text

    def start(self, work: Callable[[], Any], *rough: Callable[[], Any]) -> None:
        """Run `work` on a worker.

        Each `rough` is a quick approximation that runs first. Its result is delivered only if the work is slow to
        follow.
        """
        self.cancel()
        self._job = _Job(work, rough)
        self._runner._launch(self, self._job)

    def cancel(self) -> None:
        """Abandon the run, with no signal."""
        if self._job:
            self._job.cancelled = True
            self._job = None
            self._runner._tasks.remove(self)

    def stop(self) -> None:
        """Deliver what the run has so far. If it has not finished, cancel it and emit `stopped`."""
        self._deliver()
        if self._job:
            self.cancel()
            self.stopped.emit()

    def _deliver(self) -> None:
        """Emit the signals for whatever the worker has left in the job since the last tick."""
        job = self._job
        if job is None:
            return
        finished = job.finished  # read first, so that the last partial result of a finished job is not missed
        partial = job.partial
        job.partial = None
        if job.rough is not None and not finished and time.monotonic() > job.started + _ROUGH_DELAY:
            rough = job.rough
            job.rough = None
            self._runner.take_priority()
            self.rough.emit(rough)
        if partial is not None:  # to the back of the queue, so that a task with many of them starves no other
            self._runner._tasks.remove(self)
            self._runner._tasks.append(self)
        if finished or (partial is not None and self.draws_partials):
            self._runner.take_priority()
        if partial is not None:
            self.partial.emit(partial)
        if self._job is not job:  # a listener has cancelled this task or started it again
            return
        if finished:
            self.cancel()
            self._emit_outcome(job)
        else:
            self.ticked.emit()

    def _emit_outcome(self, job: _Job) -> None:
        """Emit `done` or `failed`. An exception other than a ModelError also goes to `sys.excepthook`."""
        if job.error is None:
            self.done.emit(job.result)
        elif isinstance(job.error, ModelError):
            self.failed.emit(job.error.with_traceback(None))
        else:
            out_of_memory = isinstance(job.error, MemoryError)
            cause = "there is not enough memory" if out_of_memory else "an unexpected error occurred in Tailsum"
            self.failed.emit(ModelError(f"this computation could not be finished, because {cause}"))
            sys.excepthook(type(job.error), job.error, job.error.__traceback__)
