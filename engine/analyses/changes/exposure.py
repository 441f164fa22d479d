"""Measures the growth of a risk's business between two studies, and scales its old model by that growth.

The growth is the ratio of the new exposure to the old. The exposure is the one for which the count is fitted to the
claims, or else the subject premium, or else the premium. More business brings more claims of the same sizes, so growth
multiplies the mean count. As in a fit, a negative binomial keeps its size r, and a binomial its number of trials.
"""

from __future__ import annotations

import math
import statistics
from typing import Any, NamedTuple

import numpy as np

from engine.analyses import fitting
from engine.analyses.contents import Risk
from engine.analyses.fitting.choices import EXPOSURES, FORECAST, has_years
from engine.analyses.fitting.claims import Claims
from engine.analyses.reinsurance.in_force import SUBJECT_PREMIUM
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.errors import ModelError
from engine.model.frequency import FREQUENCIES, read_frequency
from engine.model.frequency.standard import NegativeBinomial
from engine.model.premium import PREMIUM

# The keys of a risk that hold a premium, with their names, in the order in which they are preferred as an exposure.
PREMIUMS = {SUBJECT_PREMIUM.name: "subject premium", PREMIUM.name: "premium"}
# If the exposures of the same past years differ by more than this factor, they are in other units, and not revised.
_OTHER_UNITS_RATIO = 1.5
# The relative difference up to which two counts are the same. It is above the rounding of a saved fit's parameters.
_SAME_COUNT = 1e-6
# The parameter that is in proportion to the mean, in the families of counts that have one.
_PROPORTIONAL_TO_COUNT = {"poisson": "mean", "poisson_inverse_gaussian": "mean", "binomial": "p"}
# The keys of a law that are multiplied when its variable is, and those that then stay as they are.
_PROPORTIONAL = {"mean", "sd", "scale", "amounts", "most_likely", "low", "high", "above", "below", "shift"}
_UNCHANGED = {"family", "shape", "probabilities", "chance"}


class BusinessGrowth(NamedTuple):
    """The `old` and the `new` size of a risk's business, and the `name` of what measures it."""

    name: str
    old: float
    new: float

    @property
    def ratio(self) -> float:
        return self.new / self.old

    def __str__(self) -> str:
        return f"{self.name} {number_text(self.old, 7)} to {number_text(self.new, 7)} ({self.ratio - 1:+.1%})"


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
    if any(modifier.name in frequency for modifier in FREQUENCIES.modifiers):
        return None
    try:
        law = read_frequency(frequency)
        if key := _PROPORTIONAL_TO_COUNT.get(frequency["family"]):
            scaled = frequency.edited((key,), frequency[key] * ratio)
        elif isinstance(law, NegativeBinomial):
            scaled = FrozenTable({"family": "negative_binomial", "r": law.r, "p": 1 / (1 + law.odds * ratio)})
        else:
            return None
        read_frequency(scaled)
    except ModelError:
        return None
    return target if target and _are_same_count(scaled, target) else scaled


def _are_same_count(one: FrozenTable, other: FrozenTable) -> bool:
    if one["family"] != other["family"] or any(modifier.name in other for modifier in FREQUENCIES.modifiers):
        return False
    first, second = (read_frequency(table).moments for table in (one, other))
    return bool(np.allclose([first.mean, first.sd], [second.mean, second.sd], rtol=_SAME_COUNT, atol=0))


def scaled_law(law: FrozenTable, ratio: float) -> FrozenTable | None:
    """Return the law of a variable times the ratio, or None if the way in which it is typed does not say how."""
    if law["family"] == "lognormal" and law.keys() == {"family", "mu", "sigma"}:
        return law.edited(("mu",), law["mu"] + math.log(ratio))
    if not law.keys() <= _PROPORTIONAL | _UNCHANGED:
        return None
    return FrozenTable({key: times(value, ratio) if key in _PROPORTIONAL else value for key, value in law.items()})


def times(value: Any, ratio: float) -> Any:
    """Return a number, or each of a list of numbers, times the ratio."""
    return [item * ratio for item in value] if isinstance(value, tuple) else value * ratio


def claims_a_year(claims: Claims) -> float:
    """Return the number of claims used, for each year of the exposure for which the count is fitted."""
    return sum(claims.counts_by_year.values()) / float(claims.relative_exposures.sum())


def with_count_times(table: FrozenTable, ratio: float) -> FrozenTable:
    """Return a table of claims whose fitted count is multiplied by the ratio, as if they came from less exposure."""
    claims = Claims.read(table)
    exposures: Any = table.get(EXPOSURES.name) or (1.0,) * len(claims.period)
    fewer = [[year, size / ratio] for year, size in exposures] if has_years(exposures) else times(exposures, 1 / ratio)
    return FrozenTable({**table, EXPOSURES.name: fewer, FORECAST.name: claims.fitted_exposure or 1.0})
