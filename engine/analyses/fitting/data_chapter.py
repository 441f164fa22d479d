"""Writes the report's Data chapter, which lets a reviewer trace the claims that were used back to their file.

The chapter lists the choices that prepared the claims, reconciles the rows that were read with the claims that are
used, and gives the claims by year and any triangles. Each of those is an `Exhibit`, which the PDF and the workbook then
lay out.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from engine.analyses.fitting.band_views import band_sheet
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_views import development_sheets
from engine.analyses.fitting.exposures import exposure_words
from engine.analyses.fitting.sentences import development_words, indexing_words, valuation_words
from engine.analyses.fitting.triangles import implied_development
from engine.analyses.fitting.views import count_sheet, year_sheet
from engine.core.figure import number_text
from engine.distributions.summary import listed
from engine.errors import quoted
from engine.numerics import Array
from engine.views.exhibits import Exhibit, Facts
from engine.views.sheet import Cell, Checksum, Sheet
from engine.views.spelled import NamedNumber, SpelledList, SpelledNumber
from engine.views.wording import counted

_LARGEST_LISTED = 5  # the largest claims are listed, since a heavy tail's fit turns on them
_UNREAD_ROWS_NOTE = "Rows that could not be read as claims are not in this table. They are listed above, under Reading."


def data_exhibits(claims: Claims) -> list[Exhibit]:
    """Return the exhibits of the Data chapter."""
    exhibits: list[Exhibit] = [_preparation(claims)]
    if claims.used_bands:
        exhibits.append(band_sheet(claims.used_bands))
    else:
        exhibits.append(_reconciliation(claims))
        if claims.period:
            exhibits.append(replace(year_sheet(claims), notes=()))
    if claims.exposures or claims.reported or (claims.bands and claims.period):
        exhibits.append(
            replace(count_sheet(claims), title="Claims used and exposure, by year", notes=[exposure_words(claims)])
        )
    return [*exhibits, *development_sheets(claims)]


def data_summary(claims: Claims) -> str:
    """Return a few sentences that say which claims are used, and where they come from."""
    at_least = f" of at least {number_text(claims.threshold, 12)}" if claims.threshold else ""
    phrases = [counted(claims.count, "claim") + at_least + (" in bands" if claims.bands else "")]
    if claims.period:
        phrases.append(f"{claims.period[0]} to {claims.period[-1]}")
    if claims.development:
        phrases.append(development_words(claims))
    phrases.append(indexing_words(claims) or "not indexed")
    if claims.source:
        phrases.append(f"from {claims.source}")

    sentences = [", ".join(phrases) + "."]
    if claims.latest_by:
        dated = f", and {quoted(claims.valuation_column)} the date" if claims.valuation_column else ""
        named = f"The column {quoted(claims.latest_by)} gives the claim{dated}."
        sentences.append(f"The rows are valuations, with {valuation_words(claims)}. {named}")
    if claims.where:
        sentences.append(f"Only rows with {_filter_words(claims)}.")
    if claims.sum_by:
        sentences.append(f"Rows are added up by {claims.sum_by}.")
    if claims.exposures or claims.reported:
        sentences.append(exposure_words(claims))
    return " ".join(sentences)


def _filter_words(claims: Claims) -> str:
    """Return the filter as a phrase, such as "Line Fire or Motor and Status Open"."""
    return " and ".join(f"{name} {' or '.join(map(str, wanted))}" for name, wanted in claims.where.items())


def _preparation(claims: Claims) -> Facts:
    """Return a labelled line for each choice that shaped the claims, and for the largest and the smallest of them."""
    own_thresholds = (
        f"A claim is in the file only if it reached its {claims.threshold_column}." if claims.threshold_column else ""
    )
    lines: dict[str, str] = {
        "Used": data_summary(claims),
        "Reading": " ".join(line.rstrip(".") + "." for line in claims.account),
        "Development": _development_basis(claims),
        "Index": SpelledList(
            "; ".join(f"{year:.0f}: {number_text(level, 12)}" for year, level in claims.index or ()),
            (NamedNumber(f"{year:.0f}", level) for year, level in claims.index or ()),
        ),
        "Deductibles": own_thresholds,
        "Limit": _limit_words(claims),
    }
    if claims.has_single_amounts:
        largest = claims.used[::-1][:_LARGEST_LISTED].tolist()
        text = "; ".join(_amount_text(claims, amount) for amount in largest)
        lines["Largest"] = SpelledList(text, (NamedNumber("", amount) for amount in largest))
        lines["Smallest"] = SpelledNumber(_amount_text(claims, claims.used[0]), float(claims.used[0]))
    return Facts("Claims", [(label, text) for label, text in lines.items() if text])


def _development_basis(claims: Claims) -> str:
    """Return the factors to ultimate and which claims get them, or nothing if there are none."""
    if not claims.development:
        return ""
    factors = "; ".join(f"age {age}: {number_text(factor, 12)}" for age, factor in enumerate(claims.development))
    which = "All claims"
    if claims.status_column:
        which = f"Claims whose {claims.status_column} is {' or '.join(claims.open_values or ['open'])}"
    implied = implied_development(claims)
    origin = "derived from the triangles" if implied and tuple(claims.development) == implied.factors else "as entered"
    return f"{which} are developed, with {claims.period[-1]} as age 0. The factors are {origin} ({factors})."


def _amount_text(claims: Claims, amount: float) -> str:
    """Return a claim as its file has it. A revalued one has endless decimals, and gets whole units or seven digits."""
    return number_text(float(amount), max(len(f"{amount:.0f}"), 7) if claims.is_revalued else 12)


def _limit_words(claims: Claims) -> str:
    """Return which limits apply and how many claims reached them, or nothing if there are none."""
    limits = []
    if claims.limit:
        limits.append(number_text(claims.limit, 12))
    if claims.limit_column:
        limits.append(f"each claim's own {claims.limit_column}")
    if not limits:
        return ""
    if not claims.has_single_amounts:
        return f"{listed(limits)}; the band that contains the limit is treated as having no upper end."
    capped = int(np.count_nonzero(claims.sample.capped))
    return f"{listed(limits)}; {counted(capped, 'claim')} reached the limit, and may truly be larger."


def _reconciliation(claims: Claims) -> Sheet:
    """Return a table of each step's change, whose columns add up from the rows read to the claims used."""
    summed = claims.summed.amounts
    period = f"{claims.period[0]} to {claims.period[-1]}" if claims.period else ""
    if not claims.threshold_column:
        threshold = f"the threshold of {number_text(claims.threshold, 12)}"
    elif claims.threshold:
        threshold = "their deductible or the threshold"
    else:
        threshold = "their deductible"
    # Each step has its label, and the amounts that are left after it.
    steps: list[tuple[str, Array]] = [
        ("Left out: earlier valuations", claims.amounts[claims.current_rows]),
        (f"Left out: other than {_filter_words(claims)}", claims.amounts[claims.chosen_rows]),
        (f"Rows added up by {claims.sum_by}", summed),
        ("Left out: nil or negative", summed[summed > 0]),
        (f"Left out: outside {period}", claims.prepared.nominal),
        (f"Change in value, {development_words(claims)}", claims.prepared.developed),
        (f"Change in value, {indexing_words(claims)}", claims.prepared.amounts),
        (f"Left out: below {threshold}", claims.used),
    ]
    before = claims.amounts
    rows: list[list[Cell]] = [["Rows read", before.size, Checksum(math.fsum(before))]]
    for label, after in steps:
        change_in_number = after.size - before.size
        change_in_sum = math.fsum(after) - math.fsum(before)
        if change_in_number or change_in_sum:
            rows.append([label, change_in_number or "", Checksum(change_in_sum)])
        before = after
    rows.append(["Claims used", before.size, Checksum(math.fsum(before))])
    notes = [_UNREAD_ROWS_NOTE] if len(claims.account) > 1 else []
    return Sheet("From the file to the claims used", ["Step", "Number", "Sum"], rows, notes)
