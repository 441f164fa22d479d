"""Judges the words that qualify a column of a model's table: in its heading, its number format, a title or a note.

"Premium (EUR)" is just a premium, but "Premium (per risk)" is not, and the user must be asked about it. No list could
hold every word that changes a column's meaning. The lists here are of the neutral words, which do not, so that a word
which is missing from them leads to a question and never to a wrong number.

`kind` is the kind of table ("events", "profile" or "individuals"), and `role` is what a column is in it, such as
"rate". `body` holds the table's cells and headings. A caption is one clause of a title, a note or a sheet's name.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence

from engine.files.models.headings import SCALE_WORDS, SHARE_WORDS, mentions, names_role, roles_of, scales_in, spaced
from engine.files.tables.body import Body
from engine.files.tables.clues import title_of
from engine.files.tables.number_formats import formats_in
from engine.files.tables.numbers import currency_of, is_number, is_void, tidy

# The model's columns that hold no amounts of money: those that may be in percent, and those that have no unit.
SHARES = ("rate", "probability", "loss_ratio")
PLAIN_NUMBERS = ("curve", "count")

# Words that are neutral for every role.
_NEUTRAL = (
    r"((net|gross) of|incl?|includ(es?|ing)|excl?|exclud(es?|ing)) [a-z]+( surge| tax)?"
    r"|(19|20)\d\d( \d\d)?|[fuac]y ?\d*|[abc]|\d|in|of|the|at|as|and|gross|net|reinsurance|ri|ground up|gu|gr"
    r"|insured|modell?ed|expected|estimated?|est|best|assumed|selected|current|base|original|value|amount|units?"
    r"|local|currency|ccy|optional"
)
_YEARLY = (
    r"annual(ly|i[sz]ed)?|yearly|(per|a|each|1|one)? ?(year|yr|annum)( 1)?|p ?a|1y|12 ?m(onths?)?|(pro )?jahr|par an"
)
_AS_A_FRACTION = r"decimal|fraction|0 (to )?1"
_OF_ONE = r"average|avg|mean|each|per (risk|policy|life|member|head|person|loan|claim|loss)"
_OF_AN_EVENT = r"(per|each)? ?(event|occurrence)|mean|average|total|loss"
# The further words that are neutral for each role.
_NEUTRAL_FOR = {
    "rate": rf"{_YEARLY}|{_AS_A_FRACTION}|events?|occurrences?|poisson|long term|historical|stochastic",
    "probability": rf"{_YEARLY}|{_AS_A_FRACTION}|{_OF_ONE}|ttc|pit",
    "loss_ratio": rf"{_YEARLY}|{_AS_A_FRACTION}|premium|ultimate|plan",
    "mean": _OF_AN_EVENT,
    "sd": _OF_AN_EVENT,
    "exposure": rf"{_OF_AN_EVENT}|max(imum)?",
    "premium": rf"{_YEARLY}|total|(per )?band|written|earned|subject",
    "size": _OF_ONE,
    "deductible": _OF_ONE,
    "limit": _OF_ONE,
    "amount": rf"{_OF_ONE}|total|death|drawn",
    "count": r"number|no|total|in force",
    "curve": r"swiss re|mbbefd|param(eter)?|y1 y4",
}
_AT_FULL_VALUE = re.compile(r"\b100 ?%")  # which says that no share has been taken, and is no unit
# The heading of a column of units. Its group is the subject, as "premium" is in "Premium basis".
_UNIT_HEADING = re.compile(r"(?:(\w+) )?(?:units?|scale|basis|period|per|interval|denomination)")
_SHORT_CURRENCY = r"r|rs|rm|tl|zl|zł|kč|ft|fr"  # which only on an amount can be told from other abbreviations
# The name of a mortality table or a data source has a code, such as AM92 or RMS: mostly capitals and digits.
_CODE = re.compile(r"[A-Z]{2,4}|[A-Z]&[A-Z]|[A-Z]+\d[A-Z\d-]*|[A-Z]\w+'s|(?i:v\d[\d.]*|fitch|verisk|risklink|oasis)")
# The other words that such a name may have: years, versions, sexes, and "select" or "ultimate".
_BESIDE_A_CODE = re.compile(r"(19|20)\d\d(-\d+)?|\d\d(\.\d|-\d\d)?|[FT]|(?i:ult|ultimate|sel|select|table|(fe)?males?)")
# Abbreviations that look like codes, but are units, periods or measures, such as YTD and AAL.
_CODE_WITH_A_MEANING = re.compile(
    rf"{SHARE_WORDS}|{SCALE_WORDS}|\b([hqmyxe]-?\d+|\d+ (y|yrs?)|[ymq]td|p[acmqw]|pcm|pmpm|mo|mths?|qtr|wk|yrs?|hy|day"
    r"|week|year|half|life|lt|term|cum|per|ppm|aal|el|ael|[ao]?ep|rp\d*|ari|t?var|pml|rol|lol|ro[ae]|log\d*|ln|inv|odds"
    r"|qs|si|tiv|sum|tot|all|max|min|sd|cv|mil|mill|thou|ths|bil|bln|rate|pv|npv|lgd|ccf|each|ea|unit|site|risk|head)\b"
)
# What a note may say of a column besides the neutral words: where it comes from, and in what money.
_OF_ITS_ORIGIN = re.compile(
    r"\b(from|based on|as (at|of)|(net|gross) of|after|(in|ex)clud\w+|(in|ex)clusive|rounded|subject to|in line with"
    r"|(provided|supplied|prepared|estimated|approved|reviewed|agreed|set) by|per the|as per)\b.*"
)
# Words that are neutral in a sentence, though they would not be in a heading.
_NEUTRAL_IN_A_NOTE = re.compile(
    r"\b(an?|all|be|for|on|to|shown|given|stated|expressed|quoted|reported|taken|derived|sourced|basis|terms|prices"
    r"|money|whole|nominal|(un)?discounted|indicative|illustrative|provisional|draft|unaudited|confidential|synthetic"
    r"|ultimate|select|tables?|standard"
    r"|independent|estimates|values|decimals|fractions|(\w+ )?(dollars|pounds|francs)|sterling|yen|rand|rupees)\b"
)
# The words with which a note may define a column as just what the model takes it for.
_DEFINING = {
    "rate": r"(average|mean|number|times|rates?|frequenc(y|ies)|happens?|occurs?)",
    "probability": r"(probabilit(y|ies)|chance|rates?|death|dying|defaults?|claim|within|over|next|through cycle)",
    "mean": r"(loss(es)?|costs?|impact|size|if|when|it|that|occurs|happens|financial)",
    "amount": r"(loss(es)?|benefits?|paid|payable|default|mean|modell?ed|per event)",
    "premium": r"(premiums?|income)",
}
# A figure in a title, as in "50% quota share" or "10,000 years", is no unit. "Per 1,000" and "in 1000s" are.
_FIGURE = re.compile(
    r"\(?%\)?[:,] ?[1-9][\d.]*|"
    r"(?<!per )(?<!in )(?<![\d,.x/^-])[1-9][\d,.]* ?(%|per ?cent|k\b|m[nm]?\b|bn\b|million|billion)?"
)
# A cell such as "250 (per risk)". Its group is the words.
_NUMBER_WITH_WORDS = re.compile(r"[\d.,' ]{1,30}\(([^\d()]{1,25})\)")
_NOTE_ROWS = 10  # at the foot of a table, which are searched for notes

_MOST_UNITS = 3  # different cells of a column of units that become captions
_LONGEST_HEADING = 200  # characters that are looked at, which bounds the work on a cell of any length
_LONGEST_CAPTION = 1000  # characters, likewise


def unexplained(body: Body, column: int, kind: str, role: str) -> str:
    """Return the words of a column's heading that neither name its role nor leave its meaning as it is.

    An upper line that spans several columns is a title for them, and is not counted.
    """
    names = body.names[column]  # the whole heading, and then its lines from the lowest up
    if not names:
        return ""
    heading = names[0]
    for line in names[2:]:
        if sum(line in others[2:] for others in body.names) > 1:
            heading = heading.replace(line, "", 1)
    if _is_explained(heading, kind, role):
        return ""
    lines = [line for line in names[1:] if line in heading] or [heading]
    pieces = [piece.strip() for line in lines for piece in re.split(r"[()\[\]]", line[:_LONGEST_HEADING])]
    sources = source_names(heading)
    return " ".join(piece for piece in pieces if piece not in sources and not _is_explained(piece, kind, role))


def source_names(heading: str) -> list[str]:
    """Return what a heading has in brackets that names a table or a source, as AM92 and RMS v23 do."""
    pieces = (piece.strip() for piece in re.findall(r"[(\[](.*?)[)\]]", tidy(heading)[:_LONGEST_HEADING]))
    return [piece for piece in pieces if _is_source_name(piece)]


def _is_source_name(text: str) -> bool:
    """Return whether a text is only the name of a table or a source: a code, perhaps with a year or a version."""
    words = text.replace(",", " ").split()
    codes = [word for word in words if _CODE.fullmatch(word)]
    if not codes or any(map(currency_of, words)) or _CODE_WITH_A_MEANING.search(spaced(text)):
        return False
    return all(word in codes or _BESIDE_A_CODE.fullmatch(word) for word in words)


def says_nothing_new(statement: str, kind: str, role: str) -> bool:
    """Return whether what a note states of a column leaves its meaning as it is, as "in US dollars" does."""
    words = " ".join(word for word in statement.rstrip(".").split() if not _is_source_name(word))
    text = re.sub(r"\b(the|and)\b(?<!per the)", " ", spaced(words))
    text = _OF_ITS_ORIGIN.sub(" ", text)
    text = _NEUTRAL_IN_A_NOTE.sub(" ", text)
    text = " ".join(text.replace("-", " ").split())
    without_definition = re.sub(rf"\b{_DEFINING[role]}\b", " ", text) if role in _DEFINING else text
    return _is_explained(text, kind, role) or _is_explained(without_definition, kind, role)


def is_yearly(text: str) -> bool:
    """Return whether a heading or a note says that something is for one year."""
    return bool(re.search(rf"\b(?<!semi )({_YEARLY})\b", " ".join(re.findall(r"[^\W_]+", spaced(text)))))


def _is_explained(text: str, kind: str, role: str) -> bool:
    """Return whether the text is only the role's name, a unit that is applied to it, and neutral words."""
    bare = _AT_FULL_VALUE.sub(" ", spaced(text))
    if role in (*SHARES, "deductible", "limit"):
        bare = re.sub(rf"({SHARE_WORDS})( of (si|tiv|sum insured|size))?", " ", bare)
    if role not in (*SHARES, *PLAIN_NUMBERS):
        bare = re.sub(rf"{SCALE_WORDS}|\b({_SHORT_CURRENCY})\b", " ", bare)
    words = " ".join(word for word in re.findall(r"[^\W_]+|[%‰]", bare) if len(word) < 3 or not currency_of(word))
    words = re.sub(r"\b(us|kr)\b", "", words)  # what is left of US$, and the krone
    rest = re.sub(rf"\b({_NEUTRAL_FOR[role]}|{_NEUTRAL})\b", "", words).replace(" ", "")
    return not rest or any(names_role(kind, role, form) for form in (rest, words.replace(" ", "")))


def complete_headings(body: Body) -> None:
    """Put in each column's heading, in brackets, the words that qualify its numbers from elsewhere.

    They may be in the cells' number format, in brackets after most of the numbers, or alone in the first row. Signs
    of percent and scales in a format are left out, since they are applied cell by cell.
    """
    samples = [body.sample(column) for column in range(body.width)]
    first_row = [tidy(cell) for cell in body.row(0)]
    is_row_of_units = all(_could_be_a_unit(text, cells) for text, cells in zip(first_row, samples, strict=True) if text)
    for column, cells in enumerate(samples):
        in_formats = (shown.words for shown, _ in formats_in(body, column))
        words = [text for text in in_formats if text not in ("%", "‰") and not is_scale_word(text)]
        after_numbers = [match[1] for cell in cells if (match := _NUMBER_WITH_WORDS.fullmatch(tidy(cell)))]
        if 2 * len(after_numbers) > len(cells):
            words += after_numbers[:1]
        if is_row_of_units:
            words.append(first_row[column])
        if any(words) and body.names[column]:
            body.headings[column] += f" ({', '.join(dict.fromkeys(filter(None, words)))})"
            body.names[column] = [body.headings[column], *body.names[column]]


def _could_be_a_unit(text: str, column_cells: Sequence[object]) -> bool:
    """Return whether a cell holds words, in a column that mostly holds numbers."""
    mostly_numbers = 2 * sum(map(_is_number_or_share, column_cells)) >= len(column_cells)
    return mostly_numbers and not is_void(text) and not is_number(text.rstrip("%‰"))


def _is_number_or_share(cell: object) -> bool:
    """Return whether a cell is a number, with or without a sign of percent or per mille."""
    return is_number(tidy(cell).rstrip("%‰"))


def is_scale_word(text: str) -> bool:
    """Return whether the text says only that a number is in thousands, millions or the like."""
    return bool(re.fullmatch(SCALE_WORDS, spaced(text).rstrip(".")))


def gives_units(body: Body, column: int, kind: str) -> bool:
    """Return whether a column is headed as the units of the model's numbers.

    "Premium basis" is so in a risk profile, but not in a list of lives, which takes no premiums.
    """
    match = _UNIT_HEADING.fullmatch(spaced(body.headings[column]))
    if not match:
        return False
    subject = match[1] or "time"
    return subject == "time" or any(mentions(kind, role, subject) for role in roles_of(kind) if role != "count")


def captions_of(body: Body, kind: str, passed_over: Collection[int]) -> list[str]:
    """Return what is written about the table: its title, its sheet's name, notes under it, and any column of units."""
    captions = [*title_of(body), *filter(None, body.sheets)]
    for row in range(max(body.height - _NOTE_ROWS, 0), body.height):
        cells = [cell for cell in body.row(row) if tidy(cell)]
        if cells and not any(map(_is_number_or_share, cells)):
            captions.append(", ".join(map(tidy, cells)))
    for column in range(body.width):
        if column not in passed_over and gives_units(body, column, kind):
            units = dict.fromkeys(map(tidy, body.sample(column)))
            captions += [
                f"{body.headings[column]}: {unit}" for unit in list(units)[:_MOST_UNITS] if not is_number(unit)
            ]
    return clauses_of(captions)


def clauses_of(texts: Iterable[str]) -> list[str]:
    """Return the texts split into their sentences and clauses."""
    clause_break = r"[;.,] (?=\D)| and (?=\w+ (?:are |is )?(?:in|per)\b)"
    return [clause.strip() for text in texts for clause in re.split(clause_break, text[:_LONGEST_CAPTION])]


def without_figures(caption: str) -> str:
    """Return a caption in lower case without its figures, so that what is left of % or 000 is a unit."""
    return _FIGURE.sub(" ", re.sub(r"\b(1|one)[ -]in[ -](?=[nx]\b)", "one in ", spaced(caption)))


def subject_of(caption: str) -> str:
    """Return the word that a caption gives a unit to, as "Losses in %" does to "losses", or an empty string."""
    match = re.match(r"(?:.*? )??(\w+)(?: are| is)? (?:in|as) ", spaced(caption))
    return match[1] if match else ""


def captions_on(captions: Sequence[str], kind: str, role: str) -> list[str]:
    """Return the captions that may be about this role: all but those that give a unit to another column."""
    others = [other for other in roles_of(kind) if other not in (role, "name", "count", "risks")]
    return [
        caption
        for caption in captions
        if mentions(kind, role, caption) or not any(mentions(kind, other, subject_of(caption)) for other in others)
    ]


def scale_of_caption(caption: str) -> float:
    """Return 1,000 for a caption that says that amounts are in thousands, and so on, or else 0."""
    text = without_figures(caption)
    has_currency = any(map(currency_of, re.findall(r"[$€£¥]|\w{3}", text)))
    is_unit = has_currency or re.search(r"\bin\b|: |000|\(\w+\)", text)
    # A lone k or m may be someone's initial, so it counts only where it closes the caption or its brackets.
    text = re.sub(r"\b(k|m|cr)\b(?!\)|$)|\((k|m)$", "", text)
    is_a_rate = re.search(r"\bper\b ?(1|thousand|million)", text)
    return scales_in([text])[0] if is_unit and not is_a_rate else 0.0
