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
    "All claims of one age are developed by the same factor, whereas in reality a few grow far more than the rest. "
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
    which = "open claims" if implied.only_open else "claims"
    count_name, growth_name = _step_names(implied)
    terms = {
        "Year": "The year of loss. The amounts include claims of every size, and are not indexed.",
        count_name: f"The number of {which} that have a valuation both at the column's age and 12 months later.",
        growth_name: (
            f"The age-to-age factor: the amount of the {which} 12 months later, divided by the amount of the same "
            "claims at the column's age."
        ),
        "To ultimate": (
            "The factor to ultimate: this column's age-to-age factor (Growth), times the next column's factor to "
            "ultimate."
        ),
    }
    if implied.only_open:
        terms["Stays open"] = (
            "Of the claims open at the column's age, the share still open 12 months later, measured by their later "
            "amounts."
        )
        terms["To ultimate"] = (
            "The factor to ultimate for an open claim. All open claims grow for 12 months by the age-to-age factor "
            "(Growth). The share that stays open then grows by the next column's factor to ultimate."
        )
    title = "Claim amounts, by months since the start of the year of loss"
    return Sheet(title, _headings(implied), rows, definitions=list(terms.items()))


def _step_names(implied: Implied) -> tuple[str, str]:
    """Return the labels of the rows of claims and of their growth. The triangle above them holds closed claims too."""
    return ("Open claims", "Growth of open claims") if implied.only_open else ("Claims", "Growth")


def _step_rows(implied: Implied) -> list[list[Cell]]:
    """Return how many claims each step rests on, their growth, the share that stays open, and the factor."""
    rows: dict[str, list[Cell]] = {name: [] for name in (*_step_names(implied), "Stays open", "To ultimate")}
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
    notes = ["A claim is counted if its amount at that valuation, indexed but not developed, reached the threshold."]
    rows = _triangle_rows(implied, implied.counts, 0)
    title = f"Number of claims{above}, by months since the start of the year of loss"
    return Sheet(title, _headings(implied), rows, notes if above else [])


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
        return [
            "No development factors can be derived, since no claim that could develop is valued again a year later."
        ]
    notes = [
        "The factors cover only the growth of known claims. The column Reported allows for claims that are reported "
        "late.",
        "Use the shares in the column Reported only with the factors in this table: the shares count the claims that "
        "these factors take to the threshold or above.",
        "A claim that is missing from later valuations is kept at its last known amount.",
        *_timing_notes(implied),
        *_listing_notes(implied),
        f"Nothing is added for development after {implied.maturities[-1]} months.",
    ]
    if thin := [str(age) for age, claims in enumerate(implied.development.claims) if claims < _FEW_CLAIMS]:
        notes.append(
            f"The age-to-age factor rests on fewer than {_FEW_CLAIMS} claims at development age {listed(thin)}. The "
            f"factors to ultimate are therefore uncertain up to age {thin[-1]}."
        )
    if not implied.factors:
        notes.append("No factors can be derived, since at one age the claims to be compared add up to zero.")
    if not implied.reported:
        notes.append(
            "No shares reported can be derived, since at one age no claim had reached the threshold. Try a lower "
            "threshold, or an earlier last year."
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
            f"{year} is only {youngest} months old, and no earlier year was valued so young. It is given the factor "
            f"for {first} months, which is likely to be too low, and {youngest}/{first} of the share reported at "
            f"{first} months. It is safer to make {year - 1} the last year."
        )
    if youngest < 12:
        notes.append(f"The share reported for {year} refers to a full year's claims, so enter a full year's exposure.")
    return notes


def _listing_notes(implied: Implied) -> list[str]:
    """Return a note on each feature of the listing that could bias the factors."""
    history = implied.history
    notes = []
    if history.listed_from:
        notes.append(
            f"The file seems to list only claims that have at some time reached {number_text(history.listed_from, 3)}. "
            "A claim's valuations from before it reached that amount are left out, as they would overstate growth."
        )
    if dropped := history.dropped_while_open:
        notes.append(
            f"The file has no recent valuation for {counted(dropped, 'open claim')}. The last known amounts are used, "
            "so the factors are too low if those claims have grown since."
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
            f"Claims changed by {number_text(implied.closed_movement, 3)} in total after they were closed. The factors "
            "for open claims leave that change out. To include it, develop all the claims."
        )
    return notes
