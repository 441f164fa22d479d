"""What the heading of the amounts and the title above them say, and whether the reading accounts for it.

A heading's words are not searched for those that would matter. Instead, a word in brackets must be known to be
harmless, and any other unknown word must stand over cells that look like claims. A title is free prose, so it is held
against the cells: each of its numbers against the ends of the amounts, and its words against their shape. A note under
the table counts as a title.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from engine.core.figure import number_text
from engine.errors import quoted, shortened
from engine.files.claims import words
from engine.files.claims.currencies import currencies_in
from engine.files.claims.findings import CLAIM, Reading
from engine.files.claims.options import NO_DATES, accepting
from engine.files.claims.profiles import Profile
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.clues import title_of
from engine.files.tables.dates import MONTH
from engine.files.tables.grid import Ambiguity
from engine.files.tables.layout import Part
from engine.files.tables.numbers import SIGN_BEFORE, currency_of, readings, tidy

_MONEY = r"(?:[€$£¥]|eur|usd|gbp|chf|dkk|sek|nok|aud|cad)"
_AMOUNT = r"(?:amount|amt|loss|claim|paid|incurred|reserve|cost|total|value)s?"
_UNITS = {
    "thousands": (1e3, r"(?<![\d.,'])'?000|(?:x|in) ?1[,.' ]?000(?![,.' ]?\d)|thousands?|tsd|tausend|milliers"),
    "lakhs": (1e5, r"lakh|lacs|in lac"),  # a bare Lac is more often a lake
    "crores": (1e7, r"crore|(?:rs|inr|in) cr"),
    "millions": (1e6, r"(?:x|in) ?1[,.' ]?000[,.' ]?000|millions?|millionen|mio|mn|mln"),
    "billions": (1e9, r"billions?|bn|mrd"),
    "cents": (0.01, rf"(?:in|{_AMOUNT}|{_MONEY}) (?:cents|pence)|\((?:cents|pence)\)"),
}
_LETTERS = {"thousands": "[kt]", "millions": "m"}  # which stand beside a currency, or alone in brackets
_NUMBER = re.compile(
    r"(?<![\d/.:-])\d(?:[\d.,']|(?<!\d{4}) (?=\d{3}\b))*(?<=\d)(?: ?(?:k|m|mn|mio|million|bn)\b)?", re.I
)
_DATE_FORMAT = re.compile(r"[dmyjth]+|mon|ss|iso|utc|stamp|of|the|and|de|du|der")
_SIGNS = re.compile(rf"(?<!\w){SIGN_BEFORE}(?![^\W\d])")
_BRACKETED = re.compile(r"[(\[]([^)\]]*)")
_OF_SOME_CLAIMS = re.compile(r"\b(before|after|until|since|prior|earlier|later|older|except|some|others?|marked)\b")
_OF_SOME_YEARS = re.compile(
    r"\b(19|20)\d\d (amounts|figures|values|claims|losses|are|is)\b"
    r"|\b(before|after|until|prior to) (19|20)\d\d\b|\b(some|earlier|later|older|marked)\b",
    re.IGNORECASE,
)
_OF_ALL_CLAIMS = re.compile(
    r"(\ball |^(notes?: *)?(the )?)(amounts|figures|values|claims|losses)( are| shown| stated| given)* in\b"
    r"|\ball (amounts|figures|values|claims|losses)\b|(^|\. )currency\b",
    re.IGNORECASE,
)
_LONGEST_NOTE = 160  # characters that a warning quotes, which is enough for a whole sentence
_LEAST_SHAPED = 8  # claims, from which the shape of the amounts can be judged
_JUST_UNDER = 1.5  # the smallest claim is within this many times a number that is its reporting threshold
_LARGEST_LOGARITHM = 25  # that of 72 billion
_AS_WRITTEN = accepting("Yes, each is the whole of one claim", "wording")


def unit_of(text: str) -> str:
    """Return the unit that a heading or a title states, such as "thousands", or an empty string."""
    return next(_units_in(text), "")


def _units_in(text: str) -> Iterator[str]:
    """Yield each unit that a heading or a note states."""
    # It is read both as words and as it is written, since kEUR is one word though AmountCents is two.
    forms = (words.spelled(tidy(text)), tidy(text).casefold().replace("_", " "))
    undated = [re.sub(r"\b(19|20)\d\d\b", "", form) for form in forms]
    for name, (_, spellings) in _UNITS.items():
        if letter := _LETTERS.get(name):
            spellings += rf"|{_MONEY} ?'?{letter}|{letter}{_MONEY}|\({letter}\)|in {letter}$"
            spellings += rf"|{_AMOUNT} (?!t){letter}$"  # loss_t is more likely a loss at a time
        # In "over 1 million" the word belongs to a number, and is no unit.
        pattern = rf"(?<![^\W\d])(?<!\d)(?<!\d )(?:{spellings})(?:'?s)?(?!\w)"
        if any(re.search(pattern, form) for form in undated):
            yield name


def _units(reading: Reading) -> dict[str, str]:
    """Return each unit of the money columns in use, with the heading or title that first gives it."""
    body = reading.body
    limit = reading.options.limit_column if reading.limit_column is None else None  # unless it has been converted
    terms = [body.named(name) for name in (limit, reading.options.threshold_column) if name]
    columns = [*reading.added, *terms, reading.limit_column, reading.threshold_column]
    found: dict[str, str] = {}
    first_parts = {part.grid: part for part in reversed(body.parts)}
    sheet_titles = {grid: _titles(reading, part) for grid, part in first_parts.items()}
    for part, sources in zip(body.parts, body.sources, strict=True):
        titles = [*sheet_titles[part.grid], part.grid.name]
        for column in (column for column in columns if column is not None and column < body.width):
            place = sources[column]
            if place is not None:
                said = next((text for text in (part.headings[place], *titles) if unit_of(text)), None)
                where = f" on sheet {quoted(part.grid.name)}" if len(body.sheets) > 1 else ""
                found.setdefault(unit_of(said or ""), quoted(said or part.headings[place]) + where)
    return found


def scale_to_amounts(reading: Reading, heading: str) -> float:
    """Return what a column with this heading must be multiplied by to be in the unit of the amounts."""
    if not (unit := unit_of(heading)) or "units" in reading.options.accept:
        return 1.0
    return _scale(unit) / _scale(next(iter(_units(reading)), ""))


def _scale(unit: str) -> float:
    return _UNITS[unit][0] if unit else 1.0


def check_date_heading(reading: Reading) -> None:
    """Ask about dates whose heading has an unknown word, if their cells do not look like dates of loss either."""
    if reading.date_column is None or not other_date_words(reading):
        return
    column = reading.columns[reading.date_column]
    if len(column.present) >= _LEAST_SHAPED and len(set(column.present)) == 1 and not column.bare_years:
        sign = "is the same day for every claim"
    elif column.numeric and column.values.max() < 100 and not says(words.KIND_OF_YEAR, column.heading):
        sign = f"holds numbers such as {quoted(column.present[0])}"
    else:
        return
    key = reading.body.key(column.place)
    raise Ambiguity(
        f"{quoted(column.heading)} {sign}. Does it give the year of each loss?",
        {"No, the claims have no years": ("date_column", NO_DATES), "Yes, it does": ("date_column", key)},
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


def check_wording(reading: Reading) -> None:
    """Ask about whatever the heading or the title says that the reading does not account for."""
    if not reading.rows(CLAIM).size:
        return
    _check_units(reading)
    _check_units_in_notes(reading)
    _check_currencies_in_notes(reading)
    _check_stated_limit(reading)
    if "wording" in reading.options.accept:
        return
    heading = reading.body.headings[reading.added[0]] if reading.body.names[reading.added[0]] else ""
    if reading.options.column:
        heading = ""  # the user has read it, and has chosen it
    unexplained = _unexplained(heading)
    qualifiers = [word for text in _BRACKETED.findall(heading) for word in _unexplained(text)]
    if derived := words.DERIVED.search(words.spelled(heading)):
        qualifiers.insert(0, derived[0])
    if qualifiers:
        raise _question(f"{quoted(qualifiers[0])} in the heading {quoted(heading)} may change what the amounts mean")
    for sign, wording in _unlike_claims(reading):
        titles = [title for title in _titles(reading, reading.body.parts[0]) if says(wording, title)]
        if titles:
            raise _question(f"The file says {quoted(titles[0])}, and {sign}")
        if unexplained and len(unexplained) < len(_words_of(heading)):
            raise _question(f"The heading says {quoted(heading)}, and {sign}")
    for title, number in _stated_numbers(reading):
        is_title = title not in reading.body.headings
        if is_title and says(words.IN_EXCESS, title) and np.mean(reading.amounts < number) > 0.25:
            raise _question(f"The file says {quoted(title)}, but many amounts are below {number_text(number, 12)}")


def _question(evidence: str) -> Ambiguity:
    return Ambiguity(
        f"{evidence}. Is each amount the whole of one claim? If not, choose another column, or correct the file.",
        _AS_WRITTEN,
    )


def _check_units(reading: Reading) -> None:
    units = _units(reading)
    if len(units) > 1 and "units" not in reading.options.accept:
        listed = " and ".join(f"{said} gives {unit or 'no unit'}" for unit, said in units.items())
        raise Ambiguity(
            f"The amounts may be in different units: {listed}. If they are, write them all alike in the file.",
            accepting("They are all in one unit", "units"),
        )


def _notes(reading: Reading) -> list[str]:
    """Return the texts above and under the claims of every sheet."""
    first_parts = {part.grid: part for part in reversed(reading.body.parts)}
    return list(dict.fromkeys(text for part in first_parts.values() for text in _titles(reading, part)))


def _check_units_in_notes(reading: Reading) -> None:
    """Ask if the notes and the heading of the amounts name different units, or a footnote's holds for some claims."""
    if "units" in reading.options.accept:
        return
    notes = _notes(reading)
    heading = reading.body.headings[reading.added[0]]
    units = {unit for text in (*notes, heading) for unit in _units_in(text)}
    said = [text for text in notes if unit_of(text)]
    footnotes = [text for texts in reading.footnotes.values() for text in texts]
    of_some_years = [text for text in footnotes if unit_of(text) and _OF_SOME_YEARS.search(text)]
    if said and len(units) > 1:
        doubt = f"{quoted(said[-1])}, and names different units: {', '.join(sorted(units))}"
    elif of_some_years:
        doubt = f"{quoted(of_some_years[0])}, so only some amounts may be in that unit"
    else:
        return
    raise Ambiguity(
        f"The file says {doubt}. If the amounts are in different units, write them all alike in the file.",
        accepting("They are all in one unit", "units"),
    )


def _check_currencies_in_notes(reading: Reading) -> None:
    """Ask if the notes and the heading of the amounts name different currencies."""
    heading = reading.body.headings[reading.added[0]]
    # A note of a conversion names two currencies, though the amounts are in one.
    said = [text for text in _notes_of_currency(reading) if not says(words.CONVERTED, text)]
    names = currencies_in(", ".join((*said, heading)))
    if said and len(names) > 1:
        raise Ambiguity(
            f"The file says {quoted(said[-1])}, and names different currencies: {', '.join(names)}. If the amounts "
            "are in different currencies, convert them in the file.",
            accepting("The amounts are all in one currency", "currencies"),
        )


def _notes_of_currency(reading: Reading) -> list[str]:
    """Return the notes that name a currency, unless the user or a column of currencies has settled the matter."""
    if "currencies" in reading.options.accept or reading.currency_column is not None:
        return []
    return [text for text in _notes(reading) if currencies_in(text)]


def _cautions_of_currency(reading: Reading) -> Iterator[str]:
    """Yield each note that names a currency and may not hold for all the claims. A title's currency usually does."""
    for text in _notes_of_currency(reading):
        is_footnote = any(text in footnotes for footnotes in reading.footnotes.values())
        of_all = _OF_ALL_CLAIMS.search(text)
        if says(_OF_SOME_CLAIMS, text) or len(currencies_in(text)) > 1 or (is_footnote and not of_all):
            yield (
                f'The file says "{shortened(text, _LONGEST_NOTE)}". Nothing is converted, so check that the amounts '
                "are in one currency."
            )


def _check_stated_limit(reading: Reading) -> None:
    """Ask about a number in the heading or the title at which the largest claims sit."""
    options = reading.options
    if options.limit or options.limit_column or reading.limit_column is not None or "uncapped" in options.accept:
        return
    amounts = reading.amounts
    for text, number in _stated_numbers(reading):
        at = np.count_nonzero(amounts == number)
        if number == amounts.max() and (at > 1 or says(words.LIMIT, text) or says(words.CENSORED, text)):
            limit = int(number) if number.is_integer() else number
            raise Ambiguity(
                f"The file says {quoted(text)}, and the claims stop at exactly {number_text(number, 12)}. Are they "
                "capped there?",
                {"Yes, that is the policy limit": ("limit", limit)} | accepting("No, they are not", "uncapped"),
            )


def _titles(reading: Reading, part: Part) -> list[str]:
    """Return the texts above and under this table, with any number whole again that a comma parted into two cells."""
    above = title_of(Body([replace(part, rows=part.rows[:1])]))  # all the rows would be slow to copy
    return [re.sub(r"(?<=\d), (?=\d{3}\b)", ",", text) for text in (*above, *reading.footnotes.get(part.grid, ()))]


def _stated_numbers(reading: Reading) -> Iterator[tuple[str, float]]:
    """Yield each number in the titles and the heading of the amounts, in the amounts' unit, with its text."""
    scale = _scale(next(iter(_units(reading)), ""))
    heading = reading.body.names[reading.added[0]][:1]
    for text in (*_titles(reading, reading.body.parts[0]), *heading):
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


def _unexplained(text: str) -> list[str]:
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
    if amounts.size < _LEAST_SHAPED:
        return
    years = reading.years
    rising = np.diff(amounts) >= 0
    if years is not None and np.ptp(years) and (np.diff(years) >= 0).all():
        within_years = rising[np.diff(years) == 0]
        if rising.all() or (within_years.size >= _LEAST_SHAPED and within_years.all()):
            yield "the amounts only rise with time, as a running total does", words.RUNNING
    if amounts.max() < min(_LARGEST_LOGARITHM, 2 * float(np.median(amounts))):
        yield "the amounts are small and close together, as logarithms and ratios are", words.RELATIVE
    elif amounts.max() <= 1:
        yield "no amount is above 1, as with ratios", words.RELATIVE
    if years is not None and np.unique(years).size == years.size == np.ptp(years) + 1:
        yield "each year has exactly one row, as yearly totals do", words.YEARLY


def said_to_be_net(reading: Reading) -> str:
    """Return the heading or title which says that the amounts are net of a deductible, or an empty string."""
    heading = reading.body.headings[reading.added[0]]
    if any(column.place in reading.added for column in _deductibles(reading)):
        return ""  # it has been added back
    titles = [] if says(words.GROSS, heading) else _titles(reading, reading.body.parts[0])
    return next((text for text in (heading, *titles) if says(words.NET_OF_DEDUCTIBLE, text)), "")


def _deductibles(reading: Reading) -> list[Profile]:
    return [
        column
        for column in reading.columns[: reading.body.width]
        if column.numeric and column.values.any() and column.place != reading.added[0]
        if says(words.THRESHOLD, column.heading) and not says(words.NET_OF_DEDUCTIBLE, column.heading)
    ]


def caution_of_net_amounts(reading: Reading) -> Iterator[str]:
    """Yield a warning if the amounts are payments after a deductible, with the way to fit the whole losses."""
    body = reading.body
    heading = body.headings[reading.added[0]]
    deductibles = [column for column in _deductibles(reading) if column.place not in reading.added]
    if said := said_to_be_net(reading):
        evidence = f"The file says {quoted(said)}, so"
    elif deductibles and says(words.NET, heading) and reading.threshold_column is None:
        evidence = f"{quoted(heading)} may be net of {quoted(deductibles[0].heading)}. If it is,"
    else:
        return
    remedy = "add the deductible to each amount in the file, and set it as the threshold"
    if deductibles:
        columns = "+".join(map(body.key, (*reading.added, deductibles[0].place)))
        remedy = (
            f'add {quoted(deductibles[0].heading)} back, in the file or with --column "{columns}" in tailsum-cli fit'
        )
    yield (
        f"{evidence} the fits are of payments after the deductible, and it must not be applied to them again. To fit "
        f"the losses from the ground up, {remedy}."
    )


def cautions_of_wording(reading: Reading) -> Iterator[str]:
    """Yield what the heading or the title says that leaves the claims as they are, but bears on their use."""
    units = _units(reading)
    for unit, said in units.items():
        if unit and len(units) == 1 and not reading.found.suffixed:
            yield (
                f"{said} says that the amounts are in {unit}. They are kept as they are written, so type thresholds, "
                f"limits and layers in {unit} too, and read the results in {unit}."
            )
    yield from _cautions_of_currency(reading)
    if reading.options.threshold_column or reading.threshold_column is not None:
        return
    least = float(reading.amounts.min())
    for text, number in _stated_numbers(reading):
        if (reading.options.threshold or 0) < number <= least < _JUST_UNDER * number and (
            number >= 100 or says(words.THRESHOLD, text)
        ):
            yield (
                f"The file says {quoted(text)}, and no claim is below {number_text(number, 12)}. If smaller claims "
                "were left out, the threshold should be at least that."
            )
            return
