"""The computed columns of the table by year: each year's claims, and what helps to judge its exposure and its index."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from engine.analyses.fitting.choices import BANDS, EXPOSURES, INDEX, INDEX_EXPOSURES, INFLATION, REPORTED
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.exposures import exposure_text, rounded_exposure
from engine.core.figure import number_text
from engine.distributions.summary import listed
from engine.views.sheet import Cell, Sheet

_FACTOR = "As-at factor"
_INDEXED = "As-at exposure"
_CLAIMS = "Claims"
_SUM = "Sum of claims"
_AS_IF = "As-if count"
COMPUTED_HEADINGS = (_FACTOR, _INDEXED, _CLAIMS, _SUM, _AS_IF)
# What earlier releases headed a computed column. Tables that were copied from them must still paste.
FORMER_HEADINGS = ("Their sum",)
_FACTOR_DECIMALS = 4
_AMOUNT_DIGITS = 6  # significant digits of a computed amount, whose whole part is always shown


def year_headings(table: Mapping[str, Any]) -> list[str]:
    """Return the headings of the computed columns that say something for this table of claims."""
    is_indexed = INDEX.name in table or INFLATION.name in table
    wanted = {
        _FACTOR: is_indexed,
        _INDEXED: is_indexed and EXPOSURES.name in table and table.get(INDEX_EXPOSURES.name),
        _CLAIMS: True,
        _SUM: not table.get(BANDS.name),
        _AS_IF: EXPOSURES.name in table or REPORTED.name in table,
    }
    return [heading for heading, is_wanted in wanted.items() if is_wanted]


def year_figures(claims: Claims, years: Sequence[int], headings: Sequence[str]) -> Sheet:
    """Return the columns with these headings, with a row for each of some years. One outside the period is empty."""
    counts = list(claims.counts_by_year.values())
    columns: dict[str, list[Cell]] = {
        _CLAIMS: list(counts),
        _AS_IF: [round(count, 1) for count in (counts / claims.relative_exposures).tolist()],
        _INDEXED: list(map(rounded_exposure, claims.indexed_exposures or ())),
    }
    if claims.has_single_amounts:
        columns[_SUM] = list(map(_amount, claims.by_year(claims.above * claims.prepared.amounts).tolist()))
    if claims.factors is not None:
        columns[_FACTOR] = [round(factor, _FACTOR_DECIMALS) for factor in claims.factors.tolist()]
    rows = [
        [columns[heading][claims.period.index(year)] if year in claims.period else "" for heading in headings]
        for year in years
    ]
    return Sheet("", headings, rows, _notes(claims, headings))


def _amount(value: float) -> float:
    return round(value, max(_AMOUNT_DIGITS - len(f"{value:.0f}"), 0))


def _notes(claims: Claims, headings: Sequence[str]) -> list[str]:
    """Return a sentence on each column whose heading does not say all."""
    steps = [
        word for word, done in (("developed to ultimate", claims.development), ("indexed", _FACTOR in headings)) if done
    ]
    notes = []
    if steps:
        notes.append(f"The claim amounts in this table have been {listed(steps)}.")
    if claims.threshold:
        when = ", after adjustment" if steps else ""
        notes.append(f"The table includes only claims of {number_text(claims.threshold, 12)} or more{when}.")
    if _AS_IF in headings:
        exposure = (
            f" and scaled to an exposure of {exposure_text(claims.fitted_exposure)}" if claims.fitted_exposure else ""
        )
        notes.append(
            f"The as-if count is each year's number of claims, adjusted for any late reporting{exposure}. "
            "The fit assumes that this count has no trend from year to year."
        )
    return notes
