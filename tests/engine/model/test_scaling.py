"""Tests that every family, in every form in which it can be entered, is scaled exactly or not at all."""

import numpy as np
import pytest

from engine.core.frozen import FrozenTable
from engine.model.frequency import FREQUENCIES, read_frequency
from engine.model.scaling import scaled_frequency, scaled_law
from engine.model.severity import SEVERITIES, read_severity

RATIO = 1.3
MILD = {"mean": 100, "sd": 40, "percentiles": [[0.5, 100], ["1 in 10", 170]]}
WIDE = {"mean": 100, "sd": 140, "percentiles": [[0.5, 100], ["1 in 10", 1000]]}
COUNTS = {"mean": 3, "variance": 7, "r": 2, "beta": 1.5}


def forms(catalogue):
    """Yield a table for each way of entering each family of a catalogue."""
    for family in catalogue:
        yield family.example()
        entered = COUNTS if catalogue is FREQUENCIES else WIDE if family.name in ("pareto", "mbbefd") else MILD
        for entry in family.entries[1:]:
            yield {"family": family.name} | {
                each.name: entered.get(each.name, each.example) for each in entry.parameters
            }


@pytest.mark.parametrize(
    "table", list(forms(SEVERITIES)), ids=lambda table: " ".join([table["family"], *list(table)[1:]])
)
def test_a_scaled_severity_has_the_same_tail_at_scaled_amounts(table):
    table = FrozenTable(table | {"shift": 3, "above": 4})
    scaled = scaled_law(table, RATIO)
    if table["family"] == "loggamma":
        assert scaled is None
        return
    amounts = np.geomspace(3.1, 1e7, 60)
    tail = read_severity(table).sf(amounts)
    assert np.any((tail > 0.001) & (tail < 0.999))
    assert read_severity(scaled).sf(RATIO * amounts) == pytest.approx(tail, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize(
    "table", list(forms(FREQUENCIES)), ids=lambda table: " ".join([table["family"], *list(table)[1:]])
)
def test_a_scaled_frequency_has_the_scaled_mean(table):
    scaled = scaled_frequency(FrozenTable(table), RATIO)
    if table["family"] in ("fixed", "logarithmic", "sundt", "table"):
        assert scaled is None
    else:
        assert read_frequency(scaled).moments.mean == pytest.approx(RATIO * read_frequency(table).moments.mean)
