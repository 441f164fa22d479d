"""What its heading or its numbers say of a column: that it only describes its row, or that it counts."""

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
_DESCRIBING_PHRASE = re.compile(
    r"interest|return period|chance of loss|damage ratio|cumul|exceed|contribution|of total|industry"
    r"|loan to value|risk weight|(number|no) of (storeys|stories|floors)"
    r"|^(min|minimum|median|unnamed) |^(sector|factor|region) (\w|\d+)$|\w (no|nr|num|number)$|(?<!pa)(?<!vo)id$"
)
_PHYSICAL_UNIT = re.compile(r"\b(kg|lbs?|cm|km|mph|mmhg|m2|sqm|sq ?ft)\b")
_PRICE_INDEX = re.compile(r"\b(fx|price|inflation|loss) index")  # an index that is a factor, and no row's number
_PREPOSITION = re.compile(r" (?:of|at|in|on|to|per|by|past|since|next|last|nearest) .*")
_COUNTING = re.compile(r"^(number|no|num|nb|n)\b|\b(count|hc|fte|qty|quantity|pax|staff|men|women)\b|[^su]s$")


def main_words(heading: str) -> str:
    """Return the words of a heading that stand outside brackets."""
    return words_of(re.sub(r"\(.*?\)", "", heading[:200]))


def only_describes(kind: str, heading: str) -> bool:
    """Return whether a column so headed describes its rows, as an age or a code does."""
    words = main_words(heading)
    noun = _PREPOSITION.sub("", words).rpartition(" ")[2]
    if _DESCRIBING.fullmatch(noun) and not _PRICE_INDEX.search(words):
        return True
    if kind == "individuals" and re.search(r"premium|expected", words):
        return True
    return bool(_DESCRIBING_PHRASE.search(words) or _PHYSICAL_UNIT.search(words_of(heading)))


def are_identifiers(known: Array) -> bool:
    """Return whether a column's numbers, of which none is missing, look like row numbers, years or references."""
    if not known.size or not are_whole(known):
        return False
    row_numbers = known.size > 2 and np.ptp(np.diff(known)) == 0 and known[0] in (0, 1) and known[1] > known[0]
    years = known.min() >= 1900 and known.max() <= 2100
    # Amounts differ in size, where references have one length and are not round.
    references = known.size > 2 and 1000 <= known.max() < 1.5 * known.min() and np.mean(known % 10 == 0) < 0.5
    return bool(row_numbers or years or references)


def may_count(heading: str) -> bool:
    """Return whether a heading has the form of a number of things, as "No. of sites" and "Sites" have."""
    return bool(_COUNTING.search(main_words(heading)))
