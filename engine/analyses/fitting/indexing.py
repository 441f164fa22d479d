"""Recognises the ways in which people write inflation year by year, and turns each into an index.

A study's index holds levels, such as 100, 103, 108. The same years may be written as rates (3%, 0.03 or 3), as each
year's ratio to the one before (1.03 or 103), or as the factors that bring each year to today's money (1.08, 1.05, 1).

When the user pastes such figures, `plausible_notations` says what they could be, and `as_index` converts them. A study
file's index is always used as levels, so `indexing_cautions` warns if it looks like anything else.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from itertools import pairwise

from engine.analyses.fitting.claims import Claims
from engine.core.figure import number_text, percent_text
from engine.errors import ModelError

_BASE = 100.0  # the level at which a computed index starts
_DIGITS = 10  # significant digits of a computed level: more than any rate has, and few enough to read
_SURE_FRACTION = 0.2  # figures no larger than this are rates as fractions; 0.3 could also mean 0.3%
_LARGEST_FRACTION = 0.6  # above this, a figure is no rate as a fraction
_LOWEST_RATIO = 0.8  # the least that one year's prices plausibly are, as a multiple of the year before
_HIGHEST_RATIO = 1.3  # and the most
_LARGEST_PERCENTAGE = 30  # above this, figures are levels unless they jump about
_STEADY_RISES = 0.75  # the share of years in which a steady index rises
_STEADY_FALL = 0.9  # the ratio to the year before below which a steady index never falls
_IMPOSSIBLE_FALL = 0.7  # the ratio to the year before below which no index of prices falls
_LOWEST_LEVELS = 60  # figures that never pass this may be high rates, so no rate is chained on from them
_ODD_FALL = 0.85  # the ratio to the year before below which a level is more likely a slip than true
_HIGH_INFLATION = 0.3  # a yearly rate from which a slip is more likely than not


class IndexNotation(Enum):
    """What a list of figures by year may be. Each value is the label under which it is offered."""

    LEVELS = "Index levels"
    FRACTIONS = "Rates: 0.03 is 3%"
    PERCENTAGES = "Rates: 3 is 3%"
    RATIOS = "Yearly ratios: 1.03 is 3%"
    PERCENT_RATIOS = "Yearly ratios: 103 is 3%"
    MULTIPLIERS = "Factors to today's prices"


def plausible_notations(figures: Sequence[float]) -> list[IndexNotation]:
    """Return what these figures, in order of year, could be. There is always at least one answer."""
    low, high = min(figures), max(figures)
    largest = max(high, -low)
    if largest <= _SURE_FRACTION:
        return [IndexNotation.FRACTIONS]
    if largest <= _LARGEST_FRACTION:
        return [IndexNotation.FRACTIONS, IndexNotation.PERCENTAGES]
    if low <= 0:
        return [IndexNotation.PERCENTAGES]
    steady = _rises_steadily(figures)
    # Rates of 1, 2 and 3 per cent also rise from 1, but by larger steps than prices do.
    gentle = all(later <= _HIGHEST_RATIO * earlier for earlier, later in pairwise(figures))
    has_base_year = _BASE in figures or (1 in figures and gentle)
    if len(figures) == 1 or (steady and has_base_year):
        return [IndexNotation.LEVELS]
    notations = [IndexNotation.LEVELS]
    if low >= _LOWEST_RATIO and high <= _HIGHEST_RATIO:
        notations.append(IndexNotation.RATIOS)
    if low >= 100 * _LOWEST_RATIO and high <= 100 * _HIGHEST_RATIO and not steady and _BASE not in figures:
        notations.append(IndexNotation.PERCENT_RATIOS)
    if _rises_steadily(figures[::-1]) and _LOWEST_RATIO <= figures[-1] <= _HIGHEST_RATIO:
        notations.append(IndexNotation.MULTIPLIERS)
    if high <= _LARGEST_PERCENTAGE or any(later < _IMPOSSIBLE_FALL * earlier for earlier, later in pairwise(figures)):
        notations.append(IndexNotation.PERCENTAGES)
    return notations


def are_surely_levels(figures: Sequence[float]) -> bool:
    """Return whether these figures, in order of year, can only be levels."""
    if not figures or plausible_notations(figures) != [IndexNotation.LEVELS]:
        return False
    return max(figures) > _LOWEST_LEVELS or (len(figures) > 1 and 1 in figures)


def first_stray(figures: Sequence[float]) -> int | None:
    """Return the position of a figure that follows levels and is too small to be one, as the 3 in 100, 104, 3."""
    position = next((k for k in range(1, len(figures)) if figures[k] < _IMPOSSIBLE_FALL * figures[k - 1]), None)
    if position is None or figures[position] > _LARGEST_PERCENTAGE:
        return None
    return position if are_surely_levels(figures[:position]) else None


def _rises_steadily(figures: Sequence[float]) -> bool:
    """Return whether the figures rise in most years and never fall far, as an index of prices does."""
    ratios = [later / earlier for earlier, later in pairwise(figures)]
    rises = sum(ratio > 1 for ratio in ratios)
    return rises >= _STEADY_RISES * len(ratios) and min(ratios, default=1) >= _STEADY_FALL


def as_index(notation: IndexNotation, years: Sequence[int], figures: Sequence[float]) -> list[list[float]]:
    """Return rows of a year and its level, starting at 100. A year's rate is its change from the year before."""
    if notation is IndexNotation.LEVELS:
        levels = [_BASE * figure / figures[0] for figure in figures]
    elif notation is IndexNotation.MULTIPLIERS:
        levels = [_BASE * figures[0] / figure for figure in figures]
    else:
        return chained([[years[0] - 1, _BASE]], notation, years, figures)
    return _rounded_rows(years, levels)


def chained(
    index: Sequence[list[float]], notation: IndexNotation, years: Sequence[int], rates: Sequence[float]
) -> list[list[float]]:
    """Return the index, followed by the levels to which the rates of these later years lead from its last level."""
    last_year, level = index[-1]
    for earlier, later in pairwise([last_year, *years]):
        if later > earlier + 1:
            raise ModelError(
                f"these look like yearly rates, and there is none for {earlier + 1}; give one for every year"
            )
    levels = []
    for rate in rates:
        level *= _ratio(notation, rate)
        levels.append(level)
    return [*index, *_rounded_rows(years, levels)]


def _rounded_rows(years: Sequence[int], levels: Sequence[float]) -> list[list[float]]:
    """Return rows of a year and its rounded level."""
    return [[year, float(f"{level:.{_DIGITS}g}")] for year, level in zip(years, levels, strict=True)]


def _ratio(notation: IndexNotation, figure: float) -> float:
    """Return the ratio of a year's prices to those of the year before."""
    ratios = {
        IndexNotation.FRACTIONS: 1 + figure,
        IndexNotation.PERCENTAGES: 1 + figure / 100,
        IndexNotation.RATIOS: figure,
        IndexNotation.PERCENT_RATIOS: figure / 100,
    }
    return ratios[notation]


def indexing_cautions(claims: Claims) -> list[str]:
    """Return the warnings about the index or the rate of inflation, and about the year to which they lead."""
    return [*_notation_cautions(claims), *_as_at_year_cautions(claims)]


def _as_at_year_cautions(claims: Claims) -> list[str]:
    """Return a warning if the count is for a forecast, while by default the claims are in the last year's money."""
    if claims.factors is None or not claims.forecast_exposure or claims.as_at:
        return []
    last = claims.period[-1]
    remedy = f"set the as-at year to {last + 1} under Index and exposure"
    if claims.index and all(year != last + 1 for year, _ in claims.index):
        remedy = f"add {last + 1} to the index and {remedy}"
    return [
        f"The claim count is for the forecast exposure, but the claim sizes are still in {last} money. "
        f"For {last + 1} money, {remedy}."
    ]


def _notation_cautions(claims: Claims) -> list[str]:
    """Return a warning if the index or the rate of inflation looks like something else."""
    if claims.inflation is not None and claims.inflation >= _HIGH_INFLATION:
        return [f"Inflation is {percent_text(claims.inflation)} a year. Check that this is meant: 3% is 0.03."]
    rows = sorted(map(tuple, claims.index or ()))
    figures = [level for _, level in rows]
    if not figures or plausible_notations(figures) == [IndexNotation.LEVELS]:
        for (_, earlier), (year, later) in pairwise(rows):
            if later < _ODD_FALL * earlier:
                return [
                    f"The index falls from {number_text(earlier)} to {number_text(later)} in {year:.0f}. "
                    "Check that both are levels on the same base."
                ]
        return []
    first = ", ".join(number_text(figure) for figure in figures[:3])
    return [
        f"The inflation index ({first}…) looks like yearly rates or factors, but is being read as index levels. If "
        "the figures are rates or factors, convert them to levels such as 100, 103, 108, or paste them on the Data "
        "page, which converts them. If they are levels, rebase them to 100 to remove this warning."
    ]
