"""The warnings about prepared claims that a user should read before trusting any fit to them.

`cautions` gathers them for the Data page, the command line and the report. Each private function looks for one
problem, such as mixed currencies or a threshold that is too low. It returns its message, or nothing if all is well.
"""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.fitting.band_views import band_cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.columns import coded, label
from engine.analyses.fitting.completeness import incomplete_year
from engine.analyses.fitting.cut_off import cut_off_caution
from engine.analyses.fitting.development_cautions import development_cautions, late_claims_caution, open_claims_caution
from engine.analyses.fitting.exposures import exposure_cautions
from engine.analyses.fitting.indexing import indexing_cautions
from engine.core.figure import number_text
from engine.errors import quoted
from engine.numerics import TIE_RATIO
from engine.views.wording import counted

_UNLIKELY = 1e-4  # the chance below which years with no claims are not put down to luck
# If no more than this share of the claims lie under the indexed reporting threshold, the file is from the ground up.
_NEGLIGIBLE_SHARE = 0.01
_MOST_TIED_SHARE = 0.05  # if more of the claims are exactly at the threshold, they pull a fit towards a heavier tail
_NEGLIGIBLE_COUNT = 2  # so few claims bring neither of those two warnings, whatever their share
_MOST_NAMED_CURRENCIES = 6  # which keeps the warning short

# This is not among the `cautions`, since it concerns a risk's model, which a bare file of claims does not have.
NO_DATES = (
    "The claims have no dates, so the frequency is not fitted. Every figure uses the frequency that was entered for "
    "this risk: check that it is the yearly number of the claims used."
)


def cautions(claims: Claims) -> list[str]:
    """Return every warning about these claims, starting with those from reading their file."""
    if claims.used_bands:
        warnings = [_mixed_currencies(claims), *band_cautions(claims, claims.used_bands), incomplete_year(claims)]
        return [*claims.warnings, *yearly_cautions(claims), *filter(None, warnings)]
    warnings = [
        _mixed_currencies(claims),
        _largest_claim_left_out(claims),
        _negative_sums(claims),
        _threshold_below_reporting_level(claims) or cut_off_caution(claims),
        _ties_at_threshold(claims),
        _empty_years_at_the_ends(claims),
    ]
    return [
        *claims.warnings,
        *low_count_cautions(claims),
        *_valuation_cautions(claims),
        *yearly_cautions(claims),
        *development_cautions(claims),
        *filter(None, warnings),
        *_own_term_cautions(claims),
    ]


def low_count_cautions(claims: Claims) -> list[str]:
    """Return the warnings that the last year lacks claims, which lowers the fitted count and every price with it."""
    return list(filter(None, [incomplete_year(claims), late_claims_caution(claims)]))


def yearly_cautions(claims: Claims) -> list[str]:
    """Return the warnings on open claims, the index and the exposures, which bear on burning costs as well as fits."""
    return [*filter(None, [open_claims_caution(claims)]), *indexing_cautions(claims), *exposure_cautions(claims)]


def _valuation_cautions(claims: Claims) -> list[str]:
    """Return the signs that the rows with one claim number are not simply that claim's valuations."""
    valuations = claims.valuations
    if valuations is None or claims.latest_by is None:
        return []
    names = claims.columns[claims.latest_by]
    warnings = []
    tied = valuations.differing(claims.amounts, valuations.at_last_date & ~claims.current_rows)
    if tied.size:
        warnings.append(
            f"The last valuation has rows with different amounts for {counted(tied.size, 'claim')}, such as "
            f"{quoted(label(names[tied[0]]))}. Only the last such row in the file is used. If the rows are parts of "
            f"one claim, set Add up by to {claims.latest_by} as well."
        )
    if claims.years is None:
        return warnings
    if valuations.months is not None and (early := np.flatnonzero(valuations.months <= 12 * claims.years)).size:
        row = int(early[0])
        date = label(claims.columns[claims.valuation_column or ""][row])
        warnings.append(
            f"The file has {counted(early.size, 'valuation')} dated before the year of loss, such as that of "
            f"{claims.row_name(row)} at {date}, for a loss in {claims.years[row]}. Check the dates."
        )
    redated = valuations.differing(claims.years, ~claims.current_rows)
    if redated.size:
        warnings.append(
            f"The year of loss differs between the valuations of {counted(redated.size, 'claim')}, such as "
            f"{quoted(label(names[redated[0]]))}. The year in the last valuation is used. Check that the dates are "
            "dates of loss, and that no two claims share a number."
        )
    return warnings


def _mixed_currencies(claims: Claims) -> str:
    """Return a warning if the rows that pass the filter are in more than one currency."""
    if claims.currency_column not in claims.columns:
        return ""
    column = coded(claims.columns[claims.currency_column or ""])
    codes = np.unique(column.codes[claims.chosen_rows])[:_MOST_NAMED_CURRENCIES]
    names = [column.labels[code] for code in codes if column.labels[code]]
    if len(names) <= 1:
        return ""
    return f"The amounts are in different currencies ({', '.join(names)}) and are not converted. Keep only one."


def _largest_claim_left_out(claims: Claims) -> str:
    """Return a warning if the years that the user chose leave out the largest claim."""
    largest = int(np.argmax(claims.summed.amounts))
    year = claims.summed.years[largest]
    if not claims.period or year in claims.period:
        return ""
    amount = float(claims.summed.amounts[largest])
    return f"The largest claim, {number_text(amount, 12)} in {year}, is outside the years chosen."


def _negative_sums(claims: Claims) -> str:
    """Return a warning if the rows of some claims add up to less than zero, as when recoveries exceed payments."""
    negative = int(np.count_nonzero(claims.summed.amounts < 0))
    if not (negative and claims.sum_by):
        return ""
    return f"The fit leaves out {counted(negative, 'claim')} whose rows add up to less than zero."


def _threshold_below_reporting_level(claims: Claims) -> str:
    """Return a warning if some years lack claims just above the threshold, because those were too small to report.

    The smallest claim in the file stands for the amount from which claims were reported. Development and indexing
    raise that amount.
    """
    if not claims.is_revalued or claims.threshold_column:
        return ""
    smallest = float(claims.prepared.nominal.min())
    # Claims that will develop past the threshold from below that amount are among those not yet reported.
    factors = claims.by_age(None if claims.reported else claims.development) * (
        1.0 if claims.factors is None else claims.factors
    )
    reporting_level = smallest * float(factors.max())
    if claims.threshold * TIE_RATIO >= reporting_level:
        return ""
    claims_below = np.count_nonzero(claims.used < reporting_level / TIE_RATIO)
    if claims_below <= max(_NEGLIGIBLE_SHARE * claims.used.size, _NEGLIGIBLE_COUNT):
        return ""
    most_raised_year = claims.period[int(np.argmax(factors))]
    how = "indexed"
    if claims.development and not claims.reported:
        how = "developed" if claims.factors is None else "developed and indexed"
    third_digit = 10.0 ** (math.floor(math.log10(reporting_level)) - 2)
    rounded_up = math.ceil(reporting_level / third_digit) * third_digit
    return (
        f"The file seems to hold only claims of {number_text(smallest, 4)} or more. Once {how}, that cut-off becomes "
        f"{number_text(reporting_level, 4)} for the claims of {most_raised_year}, so smaller claims are missing from "
        f"that year. Set a threshold of at least {number_text(rounded_up)}."
    )


def _ties_at_threshold(claims: Claims) -> str:
    """Return a warning if many claims are exactly at their threshold, as rounded amounts can be."""
    sample = claims.sample
    tied = int(np.count_nonzero(sample.amounts <= sample.floors * TIE_RATIO))
    if tied <= max(_MOST_TIED_SHARE * sample.count, _NEGLIGIBLE_COUNT):
        return ""
    return (
        f"{counted(tied, 'claim')} are exactly at the threshold, which distorts the fits. "
        "Move the threshold slightly, so that it lies between two claim amounts."
    )


def _empty_years_at_the_ends(claims: Claims) -> str:
    """Return a warning if the period starts or ends with several years that can hardly have been free of claims."""
    period = claims.period
    if not period:
        return ""
    years = claims.prepared.years
    before_first_claim = range(period[0], years.min())
    after_last_claim = range(years.max() + 1, period[-1] + 1)
    years_spanned = np.ptp(years) + 1
    for empty in (before_first_claim, after_last_claim):
        poisson_chance_of_none = math.exp(-len(empty) * years.size / years_spanned)
        if len(empty) > 1 and poisson_chance_of_none < _UNLIKELY:
            return (
                f"{empty[0]} to {empty[-1]} are counted as years with no claims, which is unlikely to be true. "
                "Check the first and the last year."
            )
    return ""


def _own_term_cautions(claims: Claims) -> list[str]:
    """Return warnings about the claims that are left out because of their own threshold or their own limit."""
    prepared = claims.prepared
    warnings = []
    below_own_threshold = int(np.count_nonzero(prepared.amounts * TIE_RATIO < prepared.floors))
    if below_own_threshold:
        warnings.append(
            f"The fit leaves out {counted(below_own_threshold, 'claim')} with an amount below the deductible. "
            "Amounts must be from the ground up, not net of the deductible."
        )
    capped_too_low = int(np.count_nonzero(~claims.above & (prepared.amounts * TIE_RATIO >= prepared.caps)))
    if capped_too_low:
        warnings.append(
            f"The fit leaves out {counted(capped_too_low, 'claim')} capped by a policy limit below the threshold. "
            "The true amounts may be above the threshold, so the claim count may be too low."
        )
    return warnings
