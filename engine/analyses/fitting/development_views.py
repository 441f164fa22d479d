"""Presents the triangles of a listing, and the factors and shares that they imply, as tables with notes."""

from __future__ import annotations

import math
from collections.abc import Sequence

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.triangles import ByAge, Implied, implied_development, to_ultimate
from engine.core.figure import number_text
from engine.distributions.summary import listed
from engine.numerics import Array
from engine.views.sheet import Cell, Percent, Ratio, Sheet
from engine.views.wording import counted

SPREAD = (
    "One factor for each age understates the spread of large claims: in truth a few grow far more than the rest. "
    "High layers are therefore likely to be priced too low."
)

_FEW_CLAIMS = 10  # a factor that rests on fewer is mostly the luck of one or two
_NOTABLE_MOVEMENT = 0.01  # of closed claims, as a share of the open amounts that the factors rest on
_AMOUNT_DIGITS = 6  # significant digits of a triangle's largest amount, unless its whole units are more


def development_sheets(claims: Claims) -> list[Sheet]:
    """Return the two triangles and the figures that they imply, or nothing if the claims have no triangles."""
    implied = implied_development(claims)
    return [amount_triangle_sheet(implied), count_triangle_sheet(implied), implied_sheet(implied)] if implied else []


def amount_triangle_sheet(implied: Implied) -> Sheet:
    """Return the triangle of amounts, with rows below it that lead from each maturity's growth to its factor."""
    largest = max((amount for amount in implied.amounts.flat if amount > 0), default=1.0)
    decimals = max(_AMOUNT_DIGITS - 1 - math.floor(math.log10(largest)), 0)
    rows = [*_triangle_rows(implied, implied.amounts, decimals), *_step_rows(implied)]
    if implied.only_open:
        steps = (
            "Growth is that of the open claims in the next 12 months. Some then close and stop growing. So each factor "
            "to ultimate is Growth × (the share that stays open × the next factor + the share that closes)."
        )
    else:
        steps = (
            "Growth is over the next 12 months, of the claims that were known at their start. Each factor to ultimate "
            "is the growth times the next factor."
        )
    note = f"Amounts are not indexed, and are of claims of every size. {steps}"
    return Sheet("Amounts, by months from the start of the year", _headings(implied), rows, [note])


def _step_rows(implied: Implied) -> list[list[Cell]]:
    """Return how many claims each step rests on, their growth, the share that stays open, and the factor."""
    rows: dict[str, list[Cell]] = {"Claims": [], "Growth": [], "Stays open": [], "To ultimate": []}
    for step, factor in zip(implied.steps, to_ultimate(implied.steps), strict=False):
        grown = step.open_after + step.settled
        stays_open = Ratio(step.open_after / grown) if grown > 0 else ""
        cells = step.claims, round(step.growth, 3), stays_open, round(float(factor), 3)
        for row, cell in zip(rows.values(), cells, strict=True):
            row.append(cell if step.claims else "")
    if not implied.only_open:
        del rows["Stays open"]
    return [[name, *cells, ""] for name, cells in rows.items()]


def count_triangle_sheet(implied: Implied) -> Sheet:
    """Return the triangle of the numbers of claims that had reached the threshold."""
    above = f" of at least {number_text(implied.threshold, 12)}" if implied.threshold else ""
    notes = ["Each claim is counted at its amount of the time, after any indexing and before any development."]
    rows = _triangle_rows(implied, implied.counts, 0)
    return Sheet(
        f"Claims{above}, by months from the start of the year", _headings(implied), rows, notes if above else []
    )


def _headings(implied: Implied) -> list[str]:
    return ["Year", *map(str, implied.maturities.tolist())]


def _triangle_rows(implied: Implied, triangle: Array, decimals: int) -> list[list[Cell]]:
    return [
        [str(year), *("" if math.isnan(value) else round(value, decimals or None) for value in row)]
        for year, row in zip(implied.period, triangle.tolist(), strict=True)
    ]


def implied_sheet(implied: Implied) -> Sheet:
    """Return a table of the factor and the share for each age, with the number of claims that each rests on."""
    ages = range(max(len(implied.factors), len(implied.reported)))

    def cells(figures: Sequence[Cell]) -> list[Cell]:
        return [figures[age] if age < len(figures) else "" for age in ages]

    def percentages(shares: ByAge) -> list[Cell]:
        return cells(list(map(Percent, shares.figures)))

    columns: dict[str, Sequence[Cell]] = {
        "Age": list(ages),
        "Year": [str(implied.period[-1] - age) for age in ages],
        "Months": [implied.maturity_at(age) for age in ages],
        "To ultimate": cells(implied.factors),
        "Claims matched": cells(implied.development.claims),
        "Reported": percentages(implied.shares),
        "Claims counted": cells(implied.shares.claims),
    }
    notes = implied_notes(implied)
    if implied.shares_as_chosen.figures not in ((), implied.reported):
        case = "with your factors" if implied.has_chosen_factors else "if not developed"
        columns[f"Reported, {case}"] = percentages(implied.shares_as_chosen)
    title = f"Development that the listing implies, for {'open' if implied.only_open else 'all'} claims"
    return Sheet(title, list(columns), list(zip(*columns.values(), strict=True)), notes)


def implied_notes(implied: Implied) -> list[str]:
    """Return what a user must know before taking the implied figures: their basis, and what they assume."""
    if not (implied.factors or implied.reported):
        return ["The listing implies no development, since no claims that could develop are seen a year later."]
    notes = [
        "Claims that are reported late lower the shares reported, and do not raise the factors.",
        "The shares are of the claims that reach the threshold once developed, so they go with these factors only.",
        "A claim that leaves the listing keeps its last amount.",
        *_timing_notes(implied),
        *_listing_notes(implied),
        f"Nothing is added for development after {implied.maturities[-1]} months.",
    ]
    if thin := [str(age) for age, claims in enumerate(implied.development.claims) if claims < _FEW_CLAIMS]:
        notes.append(
            f"Fewer than {_FEW_CLAIMS} claims show the next year's growth at age {listed(thin)}. "
            "The factors of those ages, and of all younger ones, are therefore uncertain."
        )
    if not implied.factors:
        notes.append("No factors are implied, since at some age no amount is left to compare.")
    if not implied.reported:
        notes.append(
            "No shares are implied, since at some age no claim had reached the threshold. Try a lower threshold, or "
            "an earlier last year."
        )
    return [*notes, SPREAD]


def interpolation_note(implied: Implied) -> str:
    """Return why the implied figures are not those under the triangle, if the last valuation is between diagonals."""
    youngest = implied.maturity_at(0)
    if not (youngest - int(implied.maturities[0])) % 12:
        return ""
    return (
        "The triangles leave out the last valuation, since earlier years were not valued in that month. The implied "
        f"figures are interpolated, for {youngest} months, {youngest + 12} months and so on."
    )


def _timing_notes(implied: Implied) -> list[str]:
    """Return what is assumed if the last valuation is not at a year's end, or not on a diagonal of the triangle."""
    youngest = implied.maturity_at(0)
    first = int(implied.maturities[0])
    year = implied.period[-1]
    notes = []
    if note := interpolation_note(implied):
        notes.append(note)
    if youngest < first:
        notes.append(
            f"No earlier year is seen as young as {year}. It gets the factor for {first} months, which is likely to be "
            f"too low, and {youngest}/{first} of that share. It is safer to make {year - 1} the last year."
        )
    if youngest < 12:
        notes.append(f"The share for {year} is of the whole year's claims, so give it the whole year's exposure.")
    return notes


def _listing_notes(implied: Implied) -> list[str]:
    """Return a note on each feature of the listing that could bias the factors."""
    history = implied.history
    notes = []
    if history.listed_from:
        notes.append(
            f"The listing seems to hold only claims that have reached {number_text(history.listed_from, 3)}. Their "
            "valuations from before that are left out, since they are there only because the claim grew."
        )
    if dropped := history.dropped_while_open:
        notes.append(
            f"The listing stops valuing {counted(dropped, 'claim')} while still open. Each is taken not to have moved "
            "since, which lowers the factors if it has."
        )
    if not implied.only_open:
        return notes
    if history.infers_status:
        notes.append(
            "The listing does not say which claims were open at earlier dates. A claim is taken to have been open if "
            "it still is, or if its amount has changed since."
        )
    if abs(implied.closed_movement) > _NOTABLE_MOVEMENT * sum(step.open_before for step in implied.steps):
        notes.append(
            f"Closed claims later moved by {number_text(implied.closed_movement, 3)} in all, which factors for open "
            "claims leave out. To include that, develop all the claims."
        )
    return notes
