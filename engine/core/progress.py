"""How a long computation reports and is stopped.

The engine calls `tell` every few milliseconds. Whoever started the computation may be `watching` on that thread,
and stops it by raising from the callback. Nothing here knows of Qt.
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


Watcher = Callable[[Progress], None]
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def tell(text: str = "", fraction: float | None = None, partial: object = None) -> None:
    """Report progress. With no arguments this is only a point at which the computation can be stopped."""
    if watcher := _watcher.get():
        watcher(Progress(text, fraction, partial))


def watched() -> bool:
    """Whether partial results are worth preparing."""
    return _watcher.get() is not None


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def relayed(change: Callable[[Progress], Progress]) -> Iterator[None]:
    """Pass on the reports of an inner computation in another form."""
    outer = _watcher.get()
    if outer is None:
        yield
    else:
        with watching(lambda progress: outer(change(progress))):
            yield


def shared(compute: Callable[[], Result]) -> Callable[[], Result]:
    """Long work, done once when it is first wanted. A thread that waits for it can still be stopped."""
    lock, found = threading.Lock(), list[Result]()

    def get() -> Result:
        while not found:
            if lock.acquire(timeout=0.02):
                try:
                    found.extend([] if found else [compute()])
                finally:
                    lock.release()
            else:
                tell()
        return found[0]

    return get


@contextmanager
def quietly() -> Iterator[None]:
    """Keep an inner computation stoppable but drop what it says."""
    with relayed(lambda _: Progress()):
        yield
