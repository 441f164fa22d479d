"""The sums of a band's claims, which are kept between figures, must survive a computation that the user stops."""

import numpy as np
import pytest

from engine.core.progress import watching
from engine.model.severity import Severity
from engine.solvers.tower.partial_sums import PartialSums


def sums_of_two_amounts():
    return PartialSums(Severity((), [1.0, 2.5], [0.5, 0.5]), width=3.0, reach=12.0, cells=64)


@pytest.mark.parametrize("reports", range(6))
def test_sums_that_were_stopped_at_any_point_are_the_same_afterwards(reports):
    """The watcher stops the work by raising an IndexError once it has had so many reports of progress."""
    stopped = sums_of_two_amounts()
    allowed = [None] * reports
    with pytest.raises(IndexError), watching(lambda _: allowed.pop()):
        stopped[3]
    expected = sums_of_two_amounts()[3]
    assert np.array_equal(stopped[3].atoms.masses, expected.atoms.masses)
    assert np.array_equal(stopped[3].histogram.masses, expected.histogram.masses)
