"""The engine's `cached_property` lets two threads compute at once, which Python 3.11's own does not."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from engine.core.lazy import cached_property


def test_two_threads_compute_one_property_of_two_objects_at_once():
    """Each thread waits inside the property for the other, so a lock shared by the class would time out."""
    both_inside = Barrier(2, timeout=20)

    class Thing:
        """An object whose property is the order in which its thread reached the barrier."""

        @cached_property
        def arrival(self):
            return both_inside.wait()

    things = Thing(), Thing()
    with ThreadPoolExecutor(2) as pool:
        arrivals = list(pool.map(lambda thing: thing.arrival, things))
    assert sorted(arrivals) == [0, 1]
    assert [thing.arrival for thing in things] == arrivals
