"""Measures the growth of a risk's business between two studies, and scales its old model by that growth.

The growth is the ratio of the new exposure to the old. The exposure is the one for which the count is fitted to the
claims, or else the subject premium, or else the premium. More business brings more claims of the same sizes, so growth
multiplies the mean count. As in a fit, a negative binomial keeps its size r, and a binomial its number of trials.
"""

from __future__ import annotations

import statistics
from typing import Any, NamedTuple

import numpy as np

from engine.analyses import fitting
from engine.analyses.contents import Risk
from engine.analyses.fitting.choices import EXPOSURES, FORECAST, has_years
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.exposures import exposure_text
from engine.analyses.reinsurance.in_force import SUBJECT_PREMIUM
from engine.core.frozen import FrozenTable
from engine.model.frequency import FREQUENCIES, read_frequency
from engine.model.premium import PREMIUM
from engine.model.scaling import scaled_frequency, times

# The keys of a risk that hold a premium, with their names, in the order in which they are preferred as an exposure.
PREMIUMS = {SUBJECT_PREMIUM.name: "subject premium", PREMIUM.name: "premium"}
# If the exposures of the same past years differ by more than this factor, they are in other units, and not revised.
_OTHER_UNITS_RATIO = 1.5
# The relative difference up to which two counts are the same. It is above the rounding of a saved fit's parameters.
_SAME_COUNT = 1e-6


class BusinessGrowth(NamedTuple):
    """The `old` and the `new` size of a risk's business, and the `name` of what measures it."""

    name: str
    old: float
    new: float

    @property
    def ratio(self) -> float:
        return self.new / self.old

    def __str__(self) -> str:
        return f"{self.name} {exposure_text(self.old)} to {exposure_text(self.new)} ({self.ratio - 1:+.1%})"


def growth_of(old: Risk, new: Risk) -> BusinessGrowth | None:
    """Return the growth by the first measure that both risks have, or None if they share none or it has not changed."""
    before, after = map(fitting.ANALYSIS.input_of, (old, new))
    measures = [BusinessGrowth(name, old.table.get(key, 0), new.table.get(key, 0)) for key, name in PREMIUMS.items()]
    if before and after and not are_in_other_units(before, after):
        measures.insert(0, BusinessGrowth("forecast exposure", before.fitted_exposure or 0, after.fitted_exposure or 0))
    growth = next((measure for measure in measures if measure.old and measure.new), None)
    return growth if growth and growth.old != growth.new else None


def are_in_other_units(old: Claims, new: Claims) -> bool:
    """Return whether two sets of claims give the same past years exposures that are too far apart to be one measure."""
    before, after = (dict(zip(each.period, each.yearly_exposures or (), strict=False)) for each in (old, new))
    ratios = [after[year] / before[year] for year in before.keys() & after.keys()]
    return bool(ratios) and not 1 / _OTHER_UNITS_RATIO < statistics.median(ratios) < _OTHER_UNITS_RATIO


def scaled_count(frequency: FrozenTable, ratio: float, target: FrozenTable | None) -> FrozenTable | None:
    """Return a frequency with its mean multiplied by the ratio, or None if its family has no such member.

    If that is the `target` to within rounding, it is returned itself, so that no step is left of rounding alone.
    """
    scaled = scaled_frequency(frequency, ratio)
    return target if scaled and target and _are_same_count(scaled, target) else scaled


def _are_same_count(one: FrozenTable, other: FrozenTable) -> bool:
    if one["family"] != other["family"] or any(modifier.name in other for modifier in FREQUENCIES.modifiers):
        return False
    first, second = (read_frequency(table).moments for table in (one, other))
    return bool(np.allclose([first.mean, first.sd], [second.mean, second.sd], rtol=_SAME_COUNT, atol=0))


def claims_a_year(claims: Claims) -> float:
    """Return the number of claims used, for each year of the exposure for which the count is fitted."""
    return sum(claims.counts_by_year.values()) / float(claims.relative_exposures.sum())


def with_count_times(table: FrozenTable, ratio: float) -> FrozenTable:
    """Return a table of claims whose fitted count is multiplied by the ratio, as if they came from less exposure."""
    claims = Claims.read(table)
    exposures: Any = table.get(EXPOSURES.name) or (1.0,) * len(claims.period)
    fewer = [[year, size / ratio] for year, size in exposures] if has_years(exposures) else times(exposures, 1 / ratio)
    return FrozenTable({**table, EXPOSURES.name: fewer, FORECAST.name: claims.fitted_exposure or 1.0})
