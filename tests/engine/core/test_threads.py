"""Jobs overlap only when one is slow, and give the same results and errors as they would in turn."""

import os
import threading

import pytest

from engine.core import threads
from engine.core.progress import report_progress, watching
from engine.core.threads import overlapping

PATIENCE = 20  # seconds for which a job waits for another, so that a fault fails a test and does not hang it


class Cancelled(BaseException):
    pass


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(threads, "_SLOW_SECONDS", 0.0)


def endless(started):
    """Return a job that sets an event, and then reports its progress until it is stopped."""

    def job():
        started.set()
        for _ in range(1000 * PATIENCE):
            report_progress("Endless")
            threading.Event().wait(0.001)
        pytest.exit("a job was not stopped")

    return job


def test_quick_jobs_all_run_on_the_calling_thread(monkeypatch):
    monkeypatch.setattr(threads, "_SLOW_SECONDS", PATIENCE)
    assert overlapping([threading.get_ident] * 50) == [threading.get_ident()] * 50


def test_the_next_job_starts_beside_a_slow_one_and_the_results_keep_their_order():
    second_has_run = threading.Event()
    jobs = [lambda: second_has_run.wait(PATIENCE), second_has_run.set, lambda: "third"]
    assert overlapping(jobs) == [True, None, "third"]


def test_the_error_is_that_of_the_first_job_in_order_though_a_later_one_fails_sooner():
    second_has_run = threading.Event()

    def first():
        second_has_run.wait(PATIENCE)
        raise ValueError("first")

    def second():
        second_has_run.set()
        raise ValueError("second")

    with pytest.raises(ValueError, match="first"):
        overlapping([first, second])


def test_an_error_stops_the_jobs_on_other_threads_and_starts_no_more():
    started = threading.Event()
    later = []

    def failing():
        started.wait(PATIENCE)
        raise ValueError("failed")

    with pytest.raises(ValueError, match="failed"):
        overlapping([failing, endless(started), lambda: later.append(1)])
    assert not later


def test_the_watcher_hears_every_thread_and_can_cancel():
    heard = set()

    def watcher(progress):
        if progress.text == "Endless":
            heard.add(threading.get_ident())
        if len(heard) == 2:
            raise Cancelled

    with watching(watcher), pytest.raises(Cancelled):
        overlapping([endless(threading.Event()), endless(threading.Event())])
