"""What the user should know about claims as they are prepared, before trusting any fit to them."""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.columns import coded, label
from engine.analyses.fitting.completeness import incomplete_year
from engine.analyses.fitting.exposures import exposure_cautions
from engine.analyses.fitting.indexing import indexing_cautions
from engine.core.figure import number_text
from engine.errors import quoted
from engine.numerics import TIE
from engine.views.wording import counted

_UNLIKELY = 1e-4  # the chance below which years with no claims are not put down to luck
_FEW = 0.01  # of the claims: if no more lie under the indexed reporting threshold, the file is from the ground up
_TIED = 0.05  # of the claims: more than this with no excess at all pull a fit towards a heavier tail


def cautions(claims: Claims) -> list[str]:
    """Those of its reading come first."""
    checks = (_currencies, _dropped, _recoveries, _unreported, _ties, _empty_ends, incomplete_year)
    found = filter(None, (check(claims) for check in checks))
    return [*claims.warnings, *yearly_cautions(claims), *_valuations(claims), *found, *_own_terms(claims)]


def yearly_cautions(claims: Claims) -> list[str]:
    """Return the warnings about the index and the exposures, on which burning costs rest as well as fits."""
    return [*indexing_cautions(claims), *exposure_cautions(claims)]


def _valuations(claims: Claims) -> list[str]:
    """Return the signs that the rows with one claim number are not simply that claim's valuations."""
    valuations = claims.valuations
    if valuations is None or claims.latest_by is None:
        return []
    names = claims.columns[claims.latest_by]
    found = []
    tied = valuations.differing(claims.amounts, valuations.at_last_date & ~claims.current_rows)
    if tied.size:
        found.append(
            f"The last valuation has rows with different amounts for {counted(tied.size, 'claim')}, such as "
            f"{quoted(label(names[tied[0]]))}. Only the last of those rows counts. If they are parts of the claim, "
            f"add up by {claims.latest_by} as well."
        )
    if claims.years is not None and (redated := valuations.differing(claims.years, ~claims.current_rows)).size:
        found.append(
            f"The year of loss differs between the valuations of {counted(redated.size, 'claim')}, such as "
            f"{quoted(label(names[redated[0]]))}. The last valuation's year counts. Check that the dates are those "
            "of loss, and that no two claims share a number."
        )
    return found


def _currencies(claims: Claims) -> str:
    if claims.currency_column not in claims.columns:
        return ""
    column = coded(claims.columns[claims.currency_column or ""])
    names = [name for code in np.unique(column.codes[claims.chosen_rows])[:6] if (name := column.labels[code])]
    return f"Amounts in different currencies are pooled: {', '.join(names)}. Filter for one." * (len(names) > 1)


def _dropped(claims: Claims) -> str:
    """The period is the user's own choice, but losing the largest claim by it is still news."""
    largest = int(np.argmax(claims.summed.amounts))
    year, amount = claims.summed.years[largest], float(claims.summed.amounts[largest])
    if not claims.period or year in claims.period:
        return ""
    return f"The largest claim, {number_text(amount, 12)} in {year}, is outside the years chosen."


def _recoveries(claims: Claims) -> str:
    below = int(np.count_nonzero(claims.summed.amounts < 0))
    return f"Left out as adding up to less than zero: {counted(below, 'claim')}." if below and claims.sum_by else ""


def _unreported(claims: Claims) -> str:
    """The smallest claim stands for the amount from which claims were reported, which indexing raises."""
    if claims.factors is None or claims.threshold_column:
        return ""
    smallest, year = float(claims.prepared.nominal.min()), claims.period[int(np.argmax(claims.factors))]
    reported = smallest * float(claims.factors.max())
    if claims.threshold * TIE >= reported or np.count_nonzero(claims.used < reported / TIE) <= max(
        _FEW * claims.used.size, 2
    ):
        return ""
    step = 10.0 ** (math.floor(math.log10(reported)) - 2)
    return (
        f"Claims seem to be reported from {number_text(smallest, 4)}, which for {year} is {number_text(reported, 4)} "
        f"once indexed. Smaller ones of such years are missing: set a threshold of at least "
        f"{number_text(math.ceil(reported / step) * step)}."
    )


def _ties(claims: Claims) -> str:
    sample = claims.sample
    tied = int(np.count_nonzero(sample.amounts <= sample.floors * TIE))
    if tied <= max(_TIED * sample.count, 2):
        return ""
    return (
        f"{counted(tied, 'claim')} are at the threshold exactly, which distorts the fits. Set it between two amounts."
    )


def _empty_ends(claims: Claims) -> str:
    """Years added to the period that cannot well have been free of claims."""
    years, period = claims.prepared.years, claims.period
    ends = (range(period[0], years.min()), range(years.max() + 1, period[-1] + 1)) if period else ()
    for end in (end for end in ends if len(end) > 1):
        if math.exp(-len(end) * years.size / (np.ptp(years) + 1)) < _UNLIKELY:
            return (
                f"{end[0]} to {end[-1]} count as years with no claims, which is hardly likely. Check the years chosen."
            )
    return ""


def _own_terms(claims: Claims) -> list[str]:
    prepared, found = claims.prepared, []
    if under := int(np.count_nonzero(prepared.amounts * TIE < prepared.floors)):
        found.append(
            f"Left out as below the own threshold: {counted(under, 'claim')}. "
            "Amounts must be from the ground up, not net of it."
        )
    if hidden := int(np.count_nonzero(~claims.above & (prepared.amounts * TIE >= prepared.caps))):
        found.append(f"Left out as capped below the threshold: {counted(hidden, 'claim')}. The count may be too low.")
    return found
