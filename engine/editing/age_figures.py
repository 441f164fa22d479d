"""What the Development view shows beside the user's factors: the triangles, their implied figures, and the effect."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_views import (
    SPREAD,
    amount_triangle_sheet,
    count_triangle_sheet,
    implied_notes,
    interpolation_note,
)
from engine.analyses.fitting.triangles import Implied, implied_development, why_no_triangles
from engine.core.figure import number_text
from engine.errors import ModelError
from engine.views.sheet import Cell, Percent, Sheet

YEAR_HEADINGS = ("Year",)
IMPLIED_HEADINGS = ("Year", "Implied factor", "Implied share")
_MOST_FULL_COLUMNS = 6  # of amounts in full, which is what fits beside the table of ages on a small screen
_COMPACT_DIGITS = 4  # of the largest amount in a wider triangle
_UNITS = {10**9: "billions", 10**6: "millions", 10**3: "thousands"}
_TOTAL_DIGITS = 4  # of a developed total, which is no surer than its factors


class DevelopmentFigures(NamedTuple):
    """The `triangles` of amounts and of counts, if the claims have any, with what they imply.

    `by_age` has the computed columns of the table of ages. `notes` say what the implied figures assume, or else why
    there are none. `effect` says what development does to the total.
    """

    triangles: Sequence[Sheet]
    implied: Implied | None
    by_age: Sheet
    notes: Sequence[str]
    effect: str


def development_figures(claims: Claims, status_column: str | None, age_count: int) -> DevelopmentFigures:
    """Return the figures for so many ages, if the open claims of this column are developed, or all if it is None."""
    if status_column != claims.status_column:
        claims = replace(claims, status_column=status_column)
    implied = implied_development(claims)
    years = [str(claims.period[-1] - age) for age in range(age_count)]
    if implied is None:
        by_age = Sheet("", YEAR_HEADINGS, [[year] for year in years])
        return DevelopmentFigures([], None, by_age, [why_no_triangles(claims)], _effect(claims, ()))

    def cells(figures: Sequence[Cell]) -> list[Cell]:
        return [figures[age] if age < len(figures) else "" for age in range(age_count)]

    rows = zip(years, cells(implied.factors), cells(list(map(Percent, implied.reported))), strict=True)
    return DevelopmentFigures(
        [_compact_amounts(implied), count_triangle_sheet(implied)],
        implied,
        Sheet("", IMPLIED_HEADINGS, list(rows)),
        [note for note in implied_notes(implied) if note != SPREAD],
        f"{interpolation_note(implied)} {_effect(claims, implied.factors)}".strip(),
    )


def _compact_amounts(implied: Implied) -> Sheet:
    """Return the triangle of amounts, in thousands or millions if it has too many columns to be shown in full."""
    largest = max((amount for amount in implied.amounts.flat if amount > 0), default=0.0)
    unit = next((unit for unit in _UNITS if largest >= 10 * unit), None)
    if implied.maturities.size <= _MOST_FULL_COLUMNS or unit is None:
        return amount_triangle_sheet(implied)
    decimals = _COMPACT_DIGITS - len(f"{largest / unit:.0f}")
    sheet = amount_triangle_sheet(replace(implied, amounts=(implied.amounts / unit).round(max(decimals, 0))))
    return replace(sheet, title=f"{sheet.title}, in {_UNITS[unit]}")


def _effect(claims: Claims, implied_factors: Sequence[float]) -> str:
    """Return a sentence on what the study's factors do to the total or, if it has none, what the implied ones would."""
    if not claims.has_single_amounts:
        return "A development factor multiplies the lower and upper ends of that year's size bands."
    if claims.development:
        return f"The development factors in use change the total of the claims {_change_in_total(claims)}."
    if implied_factors:
        with suppress(ModelError):  # factors below 1 can leave no claim above the threshold
            change = _change_in_total(replace(claims, development=implied_factors))
            return f"The development factors that the triangle implies would change the total of the claims {change}."
    return ""


def _change_in_total(claims: Claims) -> str:
    before = float(claims.prepared.nominal.sum())
    after = float(claims.prepared.developed.sum())
    amounts = (number_text(total, max(_TOTAL_DIGITS, len(f"{total:.0f}"))) for total in (before, after))
    indexing = ", before indexing" if claims.factors is not None else ""
    return f"from {' to '.join(amounts)} ({after / before - 1:+.1%}){indexing}"
