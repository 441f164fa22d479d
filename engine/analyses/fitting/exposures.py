"""Describes and checks the exposure for which the yearly count of claims is fitted.

An exposure measures the size of the business in a year, as its premium does. The count is fitted for the forecast
exposure or, if the user gives none, for the last year's. That misleads if the last year is only a part year. This file
writes the sentence that says which exposure is used, the question to ask when the last is far from the trend, and the
warnings about exposures that look mistyped.
"""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from engine.analyses.fitting.choices import YEARS, has_years
from engine.analyses.fitting.claims import Claims
from engine.core.figure import number_text
from engine.distributions.summary import listed

_EXPOSURE_DIGITS = 7  # significant digits of a small exposure, whose indexed value has endless decimals
_TREND_YEARS = 5  # the years before the last, from whose growth its exposure is expected
_PART_YEAR_RATIO = 0.85  # of the last exposure to the expected one: ten months of a year fall just short of this
_JUMP_RATIO = 1.25  # of the last exposure to the expected one: more than a book commonly outgrows its trend in a year
_OTHER_UNITS_RATIO = 3  # a forecast this many times beyond all past exposures is more likely in other units than true
_HIGHEST_LOSS_RATIO = 5  # over all the years: no book that is being renewed has run at more


@dataclass(frozen=True)
class ForecastQuestion:
    """A question to the user about which exposure the count should be fitted for.

    `text` says why the last year's may be the wrong one. `answers` holds the exposures to offer, each under its label.
    """

    text: str
    answers: dict[str, float]


def fitted_exposure_words(claims: Claims) -> str:
    """Return a sentence that says for which exposure the count is fitted. The claims must have dates."""
    if claims.fitted_exposure is None:
        year = "an average year, assuming the same exposure in every year"
    elif claims.forecast_exposure:
        year = f"the forecast exposure of {number_text(claims.forecast_exposure, 12)}"
    else:
        is_as_entered = claims.indexed_exposures == claims.yearly_exposures
        amount = number_text(claims.fitted_exposure, 12) if is_as_entered else exposure_text(claims.fitted_exposure)
        year = f"the exposure of {claims.period[-1]}, which is {amount}"
    return f"The claim count is fitted for {year}."


def exposure_words(claims: Claims) -> str:
    """Return that sentence and what else the count allows for, or nothing if there is no count."""
    if not claims.period:
        return ""
    sentences = [fitted_exposure_words(claims)]
    if claims.indexed_exposures != claims.yearly_exposures:
        sentences.append("Past exposures are indexed in the same way as the claims.")
    if claims.reported:
        sentences.append("The count includes the claims that are not yet reported.")
    return " ".join(sentences)


def forecast_question(claims: Claims) -> ForecastQuestion | None:
    """Return what to ask, if there is no forecast exposure and the last year's is far from the trend."""
    exposures = claims.yearly_exposures
    if claims.forecast_exposure or exposures is None or len(exposures) < 2:
        return None
    last = exposures[-1]
    growth = _growth(exposures[:-1])
    expected = exposures[-2] * growth
    if ends_in_part_year(exposures):
        sign = "seems to cover only part of the year"
    elif last > _JUMP_RATIO * max(expected, exposures[-2]):
        sign = "is far above the trend"
    else:
        return None
    year = claims.period[-1]
    next_year = float(f"{expected * growth:.3g}")
    text = (
        f"The {year} exposure of {number_text(last, 12)} {sign}: the years before suggest {number_text(expected, 3)}. "
        f"Unless you give a forecast exposure, the claim count is fitted for an exposure of {number_text(last, 12)}."
    )
    answers = {
        f"Use {number_text(next_year, 3)}, the trend for {year + 1}": next_year,
        f"Keep {number_text(last, 12)}": last,
    }
    return ForecastQuestion(text, answers)


def ends_in_part_year(exposures: Sequence[float]) -> bool:
    """Return whether the last of these yearly exposures is well below the trend of those before it."""
    return len(exposures) > 1 and exposures[-1] < _PART_YEAR_RATIO * exposures[-2] * _growth(exposures[:-1])


def _growth(exposures: Sequence[float]) -> float:
    """Return the median ratio of a recent year's exposure to that of the year before."""
    ratios = [later / earlier for earlier, later in pairwise(exposures[-_TREND_YEARS:])]
    return statistics.median(ratios) if ratios else 1.0


def rounded_exposure(exposure: float) -> float:
    """Return an exposure as tables and sentences show it: to the whole unit, or to seven digits if that is more."""
    return float(f"{exposure:.{max(len(f'{exposure:.0f}'), _EXPOSURE_DIGITS)}g}")


def exposure_text(exposure: float) -> str:
    return number_text(rounded_exposure(exposure), 12)


def exposure_cautions(claims: Claims) -> list[str]:
    """Return the warnings about the exposures and the forecast."""
    exposures = claims.yearly_exposures
    if exposures is None:
        return []
    warnings = _unused_year_cautions(claims) if has_years(claims.exposures) else _year_like_cautions(exposures)
    if question := forecast_question(claims):
        warnings.append(question.text)
    warnings += _money_cautions(claims)
    forecast = claims.forecast_exposure
    if forecast and not min(exposures) / _OTHER_UNITS_RATIO <= forecast <= max(exposures) * _OTHER_UNITS_RATIO:
        warnings.append(
            f"The forecast exposure, {number_text(forecast, 12)}, is far from those of the past years, which run from "
            f"{number_text(min(exposures), 12)} to {number_text(max(exposures), 12)}. Check that the units agree."
        )
    return [*warnings, *_small_premium_cautions(claims, sum(exposures))]


def _small_premium_cautions(claims: Claims, total_exposure: float) -> list[str]:
    """Return a warning if the exposures are premiums, and seem to be in other units than the claims."""
    if not (claims.exposures_are_premiums and claims.has_single_amounts):
        return []
    total_claims = float(claims.prepared.nominal.sum())
    if total_claims <= _HIGHEST_LOSS_RATIO * total_exposure:
        return []
    return [
        f"The premiums add up to {number_text(total_exposure)}, and the claims to {number_text(total_claims)}. If the "
        "premiums are in thousands or millions, enter them in full, such as 60m, or the "
        "rates on premium will be wrong."
    ]


def _money_cautions(claims: Claims) -> list[str]:
    """Return a warning if the exposures are not in the money that the user seems to mean."""
    if claims.index_exposures and claims.factors is None:
        return ["The exposures are used as entered. To index them, give an index or a rate of inflation."]
    if claims.exposures_are_premiums and claims.factors is not None and not claims.index_exposures:
        return [
            "The claims are indexed and the premiums are not, so a rise in prices counts as growth of the business. "
            "Index the premiums too, unless they are already at today's rates."
        ]
    return []


def _unused_year_cautions(claims: Claims) -> list[str]:
    """Return warnings about exposures outside the period, unless the user's own choices explain them."""
    years = sorted(int(year) for year, _ in claims.exposures or ())
    first, last = claims.period[0], claims.period[-1]
    earlier = [str(year) for year in years if year < first]
    later = [str(year) for year in years if year > last]
    warnings = []
    if earlier and not claims.first_year:
        warnings.append(
            f"The exposures of {listed(earlier)} are not used, since the claims start in {first}. "
            "If earlier years were free of claims, set the first year to include them."
        )
    if later and not claims.last_year and not claims.forecast_exposure:
        warnings.append(
            f"The exposures of {listed(later)} are not used, since the claims end in {last}. Enter next year's "
            "exposure as the forecast exposure. If those years were free of claims, set the last year to include them."
        )
    return warnings


def _year_like_cautions(exposures: Sequence[float]) -> list[str]:
    """Return a warning if a plain list of exposures seems to hold years, alone or each before its exposure."""
    for figures in (exposures, exposures[::2]):
        consecutive = all(abs(later - earlier) == 1 for earlier, later in pairwise(figures))
        if len(figures) > 1 and consecutive and figures[0] in YEARS:
            return [f"The exposures include {figures[0]:.0f} and {figures[1]:.0f}, which look like years. Check them."]
    return []
