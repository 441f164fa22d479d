"""Judges from a column's heading or numbers whether it only describes its row, or may be a count of things.

A file of events, risks or lives often has columns of numbers that take no part in the loss: ages, postcodes,
references. The reader of such files uses these tests to pass over them, and not ask the user what they are.
"""

from __future__ import annotations

import re

import numpy as np

from engine.files.models.relations import are_whole
from engine.files.tables.clues import words_of
from engine.numerics import Array

# The nouns of columns that describe a row and take no part in its loss.
_DESCRIBING = re.compile(
    r"(id|ref|code|key|index|rank|seq|row|name|version|flag|status|stage|type|class|category|cat|group|grade|rating"
    r"|score|band|segment|sector|region|zone|state|country|zip|postcode|cresta|peril|source|model|lob|sex|gender"
    r"|smoker|age|alter|year|yr|month|day|hour|minute|date|dob|birth|born|term|tenor|maturity|duration|service|vintage"
    r"|lat|latitude|lon|long|longitude|magnitude|mag|mw|depth|wind|speed|windspeed|pressure|intensity|pga"
    r"|salary|salarie|income|earning|pay|coupon|yield|margin|spread|ltv|dti|apr|correlation|commission|brokerage"
    r"|expense|aal|el|ecl|rwa|provision|variance|volatility|deviation|sd|stdev|cv"
    r"|alpha|beta|skewness|fico|[ao]?ep|storey|storie|height|bmi|elevation|distance|dpd)s?"
    r"|floors|branch|agent|agency|broker|product|plan|scheme|channel|office|department|dept|division|centre|center"
    r"|territory|district|county|area|occupation|occupancy|construction|nace|sic|naics|isic|gics|tier|priority|phone"
)
# Phrases that mark such a column wherever they stand. An ending "id" does too, except in "paid" and "void".
_DESCRIBING_PHRASE = re.compile(
    r"interest|return period|chance of loss|damage ratio|cumul|exceed|contribution|of total|industry"
    r"|loan to value|risk weight|(number|no) of (storeys|stories|floors)"
    r"|^(min|minimum|median|unnamed) |^(sector|factor|region) (\w|\d+)$|\w (no|nr|num|number)$|(?<!pa)(?<!vo)id$"
)
_PHYSICAL_UNIT = re.compile(r"\b(kg|lbs?|cm|km|mph|mmhg|m2|sqm|sq ?ft)\b")
_PRICE_INDEX = re.compile(r"\b(fx|price|inflation|loss) index")  # an index that is a factor, and no row's number
# The part of a heading that follows its main noun, as "at entry" does in "Age at entry".
_PREPOSITION = re.compile(r" (?:of|at|in|on|to|per|by|past|since|next|last|nearest) .*")
# A heading that starts like "No. of", has a word for a count, or is a plural.
_COUNTING = re.compile(r"^(number|no|num|nb|n)\b|\b(count|hc|fte|qty|quantity|pax|staff|men|women)\b|[^su]s$")

_EARLIEST_YEAR = 1900  # whole numbers from this to the next are taken for years of the calendar
_LATEST_YEAR = 2100
_LEAST_REFERENCE = 1000  # a reference number has at least four digits
_REFERENCE_SPREAD = 1.5  # the largest reference is less than this times the smallest, whereas amounts differ more


def main_words(heading: str) -> str:
    """Return the words of a heading that stand outside brackets, in lower case."""
    return words_of(re.sub(r"\(.*?\)", "", heading[:200]))


def only_describes(kind: str, heading: str) -> bool:
    """Return whether a column so headed, in this kind of table, describes its rows, as an age or a code does."""
    words = main_words(heading)
    noun = _PREPOSITION.sub("", words).rpartition(" ")[2]
    if _DESCRIBING.fullmatch(noun) and not _PRICE_INDEX.search(words):
        return True
    if kind == "individuals" and re.search(r"premium|expected", words):
        return True
    return bool(_DESCRIBING_PHRASE.search(words) or _PHYSICAL_UNIT.search(words_of(heading)))


def are_identifiers(numbers: Array) -> bool:
    """Return whether a column's numbers, of which none is missing, look like row numbers, years or references."""
    if not numbers.size or not are_whole(numbers):
        return False
    if numbers.min() >= _EARLIEST_YEAR and numbers.max() <= _LATEST_YEAR:
        return True
    if numbers.size <= 2:
        return False
    evenly_rising = np.ptp(np.diff(numbers)) == 0 and numbers[1] > numbers[0]
    are_row_numbers = evenly_rising and numbers[0] in (0, 1)
    mostly_not_round = np.mean(numbers % 10 == 0) < 0.5
    are_references = mostly_not_round and _LEAST_REFERENCE <= numbers.max() < _REFERENCE_SPREAD * numbers.min()
    return bool(are_row_numbers or are_references)


def may_count(heading: str) -> bool:
    """Return whether a heading has the form of a number of things, as "No. of sites" and "Sites" have."""
    return bool(_COUNTING.search(main_words(heading)))
