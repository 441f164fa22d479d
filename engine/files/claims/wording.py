"""Checks that the reading accounts for what a claims file's headings and titles say of its amounts and dates.

A heading such as "Loss (above retention)" or a title such as "Capped at 25,000" changes what the amounts mean. No list
could hold all such words. Instead, a word in brackets must be known to be harmless, and any other unknown word must
stand over cells that look like claims. A title is free prose, so it is held against the cells: each of its numbers
against the smallest and largest amounts, and its words against their shape. A note under the table counts as a title.

`reading.py` calls the `check_` functions, which raise an Ambiguity, a question for the user. `warnings.py` calls
the two `warnings_of_` functions. All take the Reading, which is the record of what was found in the file.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from engine.core.figure import number_text
from engine.errors import quoted
from engine.files.claims import words
from engine.files.claims.findings import CLAIM, Reading
from engine.files.claims.options import NO_DATES, accepting
from engine.files.claims.profiles import Profile
from engine.files.claims.units import amount_scale, check_units_and_currencies, unit_of, warnings_of_units
from engine.files.claims.valuations import far_below_first, look_like_movements
from engine.files.claims.words import says
from engine.files.tables.dates import MONTH
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import SIGN_BEFORE, currency_of, readings, tidy

# A number in prose, with its thousands separators and any suffix such as k or m.
_NUMBER = re.compile(
    r"(?<![\d/.:-])\d(?:[\d.,']|(?<!\d{4}) (?=\d{3}\b))*(?<=\d)(?: ?(?:k|m|mn|mio|million|bn)\b)?", re.I
)
# Words in a heading of dates that only give their format or join other words.
_DATE_FORMAT = re.compile(r"[dmyjth]+|mon|ss|iso|utc|stamp|of|the|and|de|du|der")
_SIGNS = re.compile(rf"(?<!\w){SIGN_BEFORE}(?![^\W\d])")  # a currency's sign or code
_BRACKETED = re.compile(r"[(\[]([^)\]]*)")
_MIN_CLAIMS_TO_JUDGE = 8  # claims, from which the shape of the amounts can be judged
_JUST_UNDER = 1.5  # the smallest claim is within this many times a number that is its reporting threshold
_LARGEST_LOGARITHM = 25  # amounts below this could be natural logarithms, since it is that of 72 billion
_AS_WRITTEN = accepting("Yes, each amount is one whole claim", "wording")


def check_date_heading(reading: Reading) -> None:
    """Ask about dates whose heading has an unknown word, if their cells do not look like dates of loss either."""
    if reading.date_column is None or not other_date_words(reading):
        return
    column = reading.columns[reading.date_column]
    if len(column.filled) >= _MIN_CLAIMS_TO_JUDGE and len(set(column.filled)) == 1 and not column.holds_bare_years:
        sign = "has the same date for every claim"
    elif column.numeric and column.values.max() < 100 and not says(words.KIND_OF_YEAR, column.heading):
        sign = f"holds numbers such as {quoted(column.filled[0])}"
    else:
        return
    key = reading.body.unique_name(column.index)
    raise Ambiguity(
        f"The column {quoted(column.heading)} {sign}. Does it give the year of each loss?",
        {
            "No, the claims have no years": ("date_column", NO_DATES),
            "Yes, it gives the year of loss": ("date_column", key),
        },
    )


def other_date_words(reading: Reading) -> list[str]:
    """Return the words that qualify the heading of dates that the reader chose, other than as those of the loss."""
    if reading.date_column is None or reading.options.date_column is not None:
        return []
    heading = reading.columns[reading.date_column].heading
    if not says(words.DATE, heading) or says(words.CLAIM, heading) or says(words.OCCURRED, heading):
        return []
    others = [word for word in _words_of(heading) if not words.DATE.search(word) and not _DATE_FORMAT.fullmatch(word)]
    return [word for word in others if not words.KIND_OF_YEAR.fullmatch(word)] + re.findall(r"day of", heading.lower())


def check_not_movements(reading: Reading) -> None:
    """Ask if the amounts that are taken at their last valuation may be the changes between valuations."""
    listing, timeline, options = reading.listing, reading.timeline, reading.options
    if not (listing and timeline and options.latest_by):
        return
    heading = reading.body.headings[reading.amount_column or 0]
    rows = listing.rows[reading.row_amounts.values[listing.rows] != 0]
    has_fallen = far_below_first(listing.keys[rows], timeline.times[rows], reading.row_amounts.values[rows])
    if says(words.MOVEMENT, heading) and not says(words.TO_DATE, heading) and has_fallen.size:
        sign = f"The amounts are headed {quoted(heading)}"
    elif look_like_movements(has_fallen, is_doubted=bool(_unknown_words(heading))):
        sign = f"Many amounts under {quoted(heading)} are far below the first valuation of the same claim"
    else:
        return
    if "valuations" not in options.accept:
        raise Ambiguity(
            f"{sign}. Are the amounts incremental (the change since the previous valuation) or cumulative (the "
            "claim's total to date)?",
            accepting("Incremental: add them up", "movements") | accepting("Cumulative: use the latest", "valuations"),
        )
    reading.warnings.append(
        f"{sign}, but only each claim's last amount is used. If the amounts are changes between valuations, add them "
        "up instead."
    )


def check_wording(reading: Reading) -> None:
    """Ask about whatever the heading of the amounts or a title says that the reading does not account for."""
    if not reading.rows(CLAIM).size:
        return
    check_units_and_currencies(reading)
    _check_stated_limit(reading)
    if "wording" in reading.options.accept:
        return
    # A user who has named the column has read its heading.
    column = reading.amount_sources[0]
    heading = reading.body.headings[column] if reading.body.names[column] and not reading.options.column else ""
    _check_qualifiers(heading)
    _check_shape(reading, heading)
    _check_stated_excess(reading)


def _check_qualifiers(heading: str) -> None:
    """Ask about a word such as "log" or "annual" in the heading, or about an unknown word in its brackets."""
    qualifiers = [word for text in _BRACKETED.findall(heading) for word in _unknown_words(text)]
    if derived := words.DERIVED.search(words.spelled(heading)):
        qualifiers.insert(0, derived[0])
    if qualifiers:
        raise _question_of_meaning(
            f"{quoted(qualifiers[0])} in the heading {quoted(heading)} may change what the amounts mean"
        )


def _check_shape(reading: Reading, heading: str) -> None:
    """Ask about amounts that do not look like claims, if a title or an unknown word in the heading may say why."""
    # A heading with no known word at all is probably in another language.
    partly_unknown = 0 < len(_unknown_words(heading)) < len(_words_of(heading))
    for sign, explaining_words in _unlike_claims(reading):
        titles = [title for title in reading.texts_around(reading.body.parts[0]) if says(explaining_words, title)]
        if titles:
            raise _question_of_meaning(f"The file says {quoted(titles[0])}, and {sign}")
        if partly_unknown:
            raise _question_of_meaning(f"The heading says {quoted(heading)}, and {sign}")


def _check_stated_excess(reading: Reading) -> None:
    """Ask if a title puts the claims in excess of a number that many lie below: they may be only the excess."""
    for title, number in _stated_numbers(reading):
        is_title = title not in reading.body.headings
        if is_title and says(words.IN_EXCESS, title) and np.mean(reading.amounts < number) > 0.25:
            raise _question_of_meaning(
                f"The file says {quoted(title)}, but many amounts are below {number_text(number, 12)}"
            )


def _question_of_meaning(evidence: str) -> Ambiguity:
    """Return the question whether each amount is a whole claim, given the evidence that it may not be."""
    return Ambiguity(
        f"{evidence}. Is each amount the full size of one claim? If not, choose another column, or correct the file.",
        _AS_WRITTEN,
    )


def _check_stated_limit(reading: Reading) -> None:
    """Ask about a number in the heading or the title at which the largest claims sit."""
    options = reading.options
    if options.limit or options.limit_column or reading.limit_column is not None or "uncapped" in options.accept:
        return
    amounts = reading.amounts
    for text, number in _stated_numbers(reading):
        claims_at_number = np.count_nonzero(amounts == number)
        if number == amounts.max() and (claims_at_number > 1 or says(words.LIMIT, text) or says(words.CENSORED, text)):
            limit = int(number) if number.is_integer() else number
            raise Ambiguity(
                f"The file says {quoted(text)}, and the largest claim is exactly {number_text(number, 12)}. Are the "
                "claims capped at that amount?",
                {"Yes, that is the policy limit": ("limit", limit)}
                | accepting("No, the claims are not capped", "uncapped"),
            )


def _stated_numbers(reading: Reading) -> Iterator[tuple[str, float]]:
    """Yield each title, or the heading of the amounts, with each number in it other than a date or a percentage.

    If the amounts are in thousands, say, a number is yielded both as it is written and in thousands.
    """
    scale = amount_scale(reading)
    heading = reading.body.names[reading.amount_sources[0]][:1]
    for text in (*reading.texts_around(reading.body.parts[0]), *heading):
        undated = re.sub(
            rf"\d\d? {MONTH}|{MONTH} \d\d?\b|\b(19|20)\d\d\b|\d+[-.]\d\d?[-.]\d+|\d+/[\d/]+|\d+ ?%", "", text
        )
        for written in _NUMBER.findall(undated):
            number = float(np.fmax(*readings(written)))
            for value in dict.fromkeys((number, number / scale)):
                if 0 < value < math.inf:
                    yield text, value


def _words_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d]+", words.spelled(text))


def _unknown_words(text: str) -> list[str]:
    """Return the words that are neither for an amount, a currency, a unit or a date, nor known to be harmless."""
    known = (words.WHOLE, words.PLAIN, words.PAID, words.RESERVED, words.CURRENCY, words.CONVERTED)
    return [
        word
        for word in _words_of(_SIGNS.sub(" ", tidy(text)))
        if not any(kind.search(word) for kind in known)
        if not (words.is_harmless(word) or currency_of(word) or unit_of(word) or re.fullmatch(MONTH, word))
    ]


def _unlike_claims(reading: Reading) -> Iterator[tuple[str, re.Pattern[str]]]:
    """Yield each way in which the amounts do not look like single claims, with the words that would explain it."""
    amounts = reading.amounts
    if amounts.size < _MIN_CLAIMS_TO_JUDGE:
        return
    years = reading.years
    rising = np.diff(amounts) >= 0
    if years is not None and np.ptp(years) and (np.diff(years) >= 0).all():
        within_years = rising[np.diff(years) == 0]
        if rising.all() or (within_years.size >= _MIN_CLAIMS_TO_JUDGE and within_years.all()):
            yield "the amounts only rise with time, as a running total does", words.RUNNING
    if amounts.max() < min(_LARGEST_LOGARITHM, 2 * float(np.median(amounts))):
        yield "the amounts are small and close together, as logarithms and ratios are", words.RELATIVE
    elif amounts.max() <= 1:
        yield "no amount is above 1, as with ratios", words.RELATIVE
    if years is not None and np.unique(years).size == years.size == np.ptp(years) + 1:
        yield "each year has exactly one row, as yearly totals do", words.YEARLY


def said_to_be_net(reading: Reading) -> str:
    """Return the heading or title which says that the amounts are net of a deductible, or an empty string."""
    heading = reading.body.headings[reading.amount_sources[0]]
    if any(column.index in reading.amount_sources for column in _deductibles(reading)):
        return ""  # it has been added back
    titles = [] if says(words.GROSS, heading) else reading.texts_around(reading.body.parts[0])
    return next((text for text in (heading, *titles) if says(words.NET_OF_DEDUCTIBLE, text)), "")


def _deductibles(reading: Reading) -> list[Profile]:
    """Return the columns of numbers that are headed as deductibles or thresholds."""
    return [
        column
        for column in reading.columns[: reading.body.width]
        if column.numeric and column.values.any() and column.index != reading.amount_sources[0]
        if says(words.THRESHOLD, column.heading) and not says(words.NET_OF_DEDUCTIBLE, column.heading)
    ]


def warnings_of_net_amounts(reading: Reading) -> Iterator[str]:
    """Yield a warning if the amounts are payments after a deductible, with the way to fit the whole losses."""
    body = reading.body
    heading = body.headings[reading.amount_sources[0]]
    deductibles = [column for column in _deductibles(reading) if column.index not in reading.amount_sources]
    if statement := said_to_be_net(reading):
        evidence = f"The file says {quoted(statement)}, so"
    elif deductibles and says(words.NET, heading) and reading.threshold_column is None:
        evidence = f"{quoted(heading)} may be net of {quoted(deductibles[0].heading)}. If it is,"
    else:
        return
    remedy = "add the deductible to each amount in the file, and enter the deductible as the threshold"
    if deductibles:
        columns = "+".join(map(body.unique_name, (*reading.amount_sources, deductibles[0].index)))
        remedy = (
            f'add {quoted(deductibles[0].heading)} back, in the file or with --column "{columns}" in tailsum-cli fit'
        )
    yield (
        f"{evidence} the fits describe payments after the deductible. Do not apply the deductible again in the model. "
        f"To fit the losses from the ground up, {remedy}."
    )


def warnings_of_wording(reading: Reading) -> Iterator[str]:
    """Yield warnings about a stated unit, currency or threshold, which leave the claims as they are."""
    yield from warnings_of_units(reading)
    if reading.options.threshold_column or reading.threshold_column is not None:
        return
    smallest = float(reading.amounts.min())
    for text, number in _stated_numbers(reading):
        claims_start_there = (reading.options.threshold or 0) < number <= smallest < _JUST_UNDER * number
        if claims_start_there and (number >= 100 or says(words.THRESHOLD, text)):
            yield (
                f"The file says {quoted(text)}, and no claim is below {number_text(number, 12)}. If smaller claims "
                "were left out of the file, enter a threshold of at least that amount."
            )
            return
