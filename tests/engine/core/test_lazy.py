from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from engine.core.lazy import cached_property


def test_two_threads_compute_one_property_of_two_objects_at_once():
    both_inside = Barrier(2, timeout=20)

    class Thing:
        @cached_property
        def arrival(self):
            return both_inside.wait()

    things = Thing(), Thing()
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda thing: thing.arrival, things))
    assert sorted(found) == [0, 1]
    assert [thing.arrival for thing in things] == found
