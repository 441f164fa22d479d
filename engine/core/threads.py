"""Running separate jobs, such as the risks of a study, on several cores where that saves time.

Only one thread runs Python at a time, but NumPy lets the others run while it works on a long array. A job that is over
quickly is mostly Python, and threads would only take turns at it. A job that takes long, such as a risk with thousands
of amounts, spends more than half of its time in long arrays. So the jobs are run one after another by the calling
thread, and another thread starts the next job only when those in hand have proved slow.
"""

from __future__ import annotations

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import Generic, TypeVar

from engine.core.progress import WAIT_SECONDS, report_progress, stopped_by

Result = TypeVar("Result")

# The seconds after which a job counts as slow. The usual risk, with a tower of layers, is done by then.
_SLOW_SECONDS = 0.15
# The most jobs at once. Even a slow one needs the interpreter for a third of its time, so more would only queue for it.
_MOST_THREADS = 3


def overlapping(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Return the result of each job, or raise the exception of the first in their order that fails.

    No job may change anything that another reads, and then the results are the same on any number of cores. Each job
    reports its progress to the caller's watcher, and so can be cancelled, whichever thread runs it.
    """
    helpers = min(os.cpu_count() or 1, _MOST_THREADS, len(jobs)) - 1
    if helpers < 1:
        return [job() for job in jobs]
    queue = _Queue(jobs)
    with ThreadPoolExecutor(helpers) as pool:
        try:
            for _ in range(helpers):
                pool.submit(copy_context().run, queue.help_with_slow_jobs)
            return queue.results()
        finally:
            queue.closed.set()


class _Queue(Generic[Result]):
    """Some jobs, which are started in their order. Setting `closed` stops any that a helper is still running."""

    def __init__(self, jobs: Sequence[Callable[[], Result]]) -> None:
        self.closed = threading.Event()
        self._outcomes: list[Future[Result]] = [Future() for _ in jobs]
        self._waiting = deque(zip(jobs, self._outcomes, strict=True))
        self._latest_start = time.monotonic()

    def results(self) -> list[Result]:
        """Run jobs until none is waiting, and then wait for those that helpers have taken."""
        results = []
        for outcome in self._outcomes:
            while self._waiting and not outcome.done():
                self._run_next()
            while not wait([outcome], WAIT_SECONDS).done:
                report_progress()  # which raises if the user has cancelled
            results.append(outcome.result())
        return results

    def help_with_slow_jobs(self) -> None:
        """Run the next job whenever the latest to have started has proved slow."""
        with stopped_by(self.closed):
            while self._waiting and not self.closed.wait(WAIT_SECONDS):
                if time.monotonic() - self._latest_start >= _SLOW_SECONDS:
                    self._run_next()

    def _run_next(self) -> None:
        try:
            job, outcome = self._waiting.popleft()
        except IndexError:  # another thread has just taken the last
            return
        self._latest_start = time.monotonic()
        try:
            outcome.set_result(job())
        except BaseException as error:
            self._waiting.clear()
            outcome.set_exception(error)
            if not isinstance(error, Exception):  # an interruption, which must not wait for the earlier jobs
                raise
