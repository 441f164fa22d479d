"""How a long computation reports its progress, and how it is cancelled.

The engine calls `report_progress` every few milliseconds. Whoever started the computation may be `watching` on that
thread with a callback, and cancels it by raising an exception from the callback. With no watcher, `report_progress`
does nothing. Nothing here knows of Qt.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Result = TypeVar("Result")


@dataclass(frozen=True)
class Progress:
    """What is running, the fraction done if known, and a partial result if there is one."""

    text: str = ""
    fraction: float | None = None
    partial: object = None


# The longest that a thread waits for another's work before it checks whether it has been cancelled, in seconds.
WAIT_SECONDS = 0.02

Watcher = Callable[[Progress], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report_progress(text: str = "", fraction: float | None = None, partial: object = None) -> None:
    """Report progress. With no arguments this is only a point at which the computation can be stopped."""
    if watcher := _watcher.get():
        watcher(Progress(text, fraction, partial))


def watched() -> bool:
    """Return whether this thread has a watcher, and so whether partial results are worth preparing."""
    return _watcher.get() is not None


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Send every report that this thread makes within the block to a callback."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def relayed(change: Callable[[Progress], Progress]) -> Iterator[None]:
    """Change each report that is made within the block before it reaches the present watcher."""
    outer = _watcher.get()
    if outer is None:
        yield
    else:
        with watching(lambda progress: outer(change(progress))):
            yield


class _Abandoned(BaseException):
    """Unwinds work whose result is no longer wanted. It is no Exception, so no handler in the engine swallows it."""


@contextmanager
def stopped_by(abandoned: threading.Event) -> Iterator[None]:
    """End the block at its first report after an event is set. Until then, reports go on to any present watcher."""
    outer = _watcher.get()

    def watcher(progress: Progress) -> None:
        if abandoned.is_set():
            raise _Abandoned
        if outer:
            outer(progress)

    with watching(watcher):
        yield


def computed_once(compute: Callable[[], Result]) -> Callable[[], Result]:
    """Return a function that runs `compute` when it is first called, and gives the same result ever after.

    Only one thread computes at a time. Any other waits for it, and can still be cancelled while it waits.
    """
    lock = threading.Lock()
    results: list[Result] = []  # empty until the one result is there
    waiting = [compute]  # which is then dropped, with all that it refers to

    def get() -> Result:
        while not results:
            if lock.acquire(timeout=WAIT_SECONDS):
                try:
                    if not results:
                        results.append(waiting[0]())
                        waiting.clear()
                finally:
                    lock.release()
            else:
                report_progress()
        return results[0]

    return get


@contextmanager
def quietly() -> Iterator[None]:
    """Blank the reports that are made within the block, while still letting the watcher cancel."""
    with relayed(lambda _: Progress()):
        yield
