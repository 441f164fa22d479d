"""Reads the units and currencies that a claims file states in its headings and notes, and checks that they agree.

A heading such as "Loss (£000)" or a note such as "All amounts in millions" gives a unit. The amounts are kept as they
are written, so one unit throughout only brings a warning. Different units or currencies raise an Ambiguity, which is a
question for the user. A "note" is a title above the table or a footnote under it. `wording.py` calls the checks with
the Reading, which is the record of what was found in the file.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from engine.errors import quoted, shortened
from engine.files.claims import words
from engine.files.claims.currencies import ONE_CURRENCY, currencies_in
from engine.files.claims.findings import Reading
from engine.files.claims.options import accepting
from engine.files.claims.words import says
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import tidy

ONE_UNIT = accepting("The amounts are all in one unit", "units")  # the answer that ends all questions about units


class _Unit(NamedTuple):
    """A unit in which amounts may be written."""

    size: float
    spellings: str  # the pattern of the ways to state it
    letter: str = ""  # the pattern of a letter that states it beside a currency, or alone in brackets


_MONEY = r"(?:[€$£¥]|eur|usd|gbp|chf|dkk|sek|nok|aud|cad)"
_AMOUNT = r"(?:amount|amt|loss|claim|paid|incurred|reserve|cost|total|value)s?"
_UNITS = {
    "thousands": _Unit(
        1e3, r"(?<![\d.,'])'?000|(?:x|in) ?1[,.' ]?000(?![,.' ]?\d)|thousands?|tsd|tausend|milliers", "[kt]"
    ),
    "lakhs": _Unit(1e5, r"lakh|lacs|in lac"),  # a bare Lac is more often a lake
    "crores": _Unit(1e7, r"crore|(?:rs|inr|in) cr"),
    "millions": _Unit(1e6, r"(?:x|in) ?1[,.' ]?000[,.' ]?000|millions?|millionen|mio|mn|mln", "m"),
    "billions": _Unit(1e9, r"billions?|bn|mrd"),
    "cents": _Unit(0.01, rf"(?:in|{_AMOUNT}|{_MONEY}) (?:cents|pence)|\((?:cents|pence)\)"),
}
# These match a note that holds for only some of the claims, for only some of the years, or for all the claims.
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


def unit_of(text: str) -> str:
    """Return the unit that a heading or a title states, such as "thousands", or an empty string."""
    return next(_units_in(text), "")


def _units_in(text: str) -> Iterator[str]:
    """Yield each unit that a heading or a note states."""
    # It is read both as words and as it is written, since kEUR is one word though AmountCents is two.
    forms = (words.spelled(tidy(text)), tidy(text).casefold().replace("_", " "))
    undated = [re.sub(r"\b(19|20)\d\d\b", "", form) for form in forms]
    for name, (_, spellings, letter) in _UNITS.items():
        if letter:
            spellings += rf"|{_MONEY} ?'?{letter}|{letter}{_MONEY}|\({letter}\)|in {letter}$"
            spellings += rf"|{_AMOUNT} (?!t){letter}$"  # loss_t is more likely a loss at a time
        # In "over 1 million" the word belongs to a number, and is no unit.
        pattern = rf"(?<![^\W\d])(?<!\d)(?<!\d )(?:{spellings})(?:'?s)?(?!\w)"
        if any(re.search(pattern, form) for form in undated):
            yield name


def _units_in_use(reading: Reading) -> dict[str, str]:
    """Return each unit of the money columns in use, with the heading or title that first gives it.

    The unit of the amounts comes first. A column with no stated unit has the unit "".
    """
    body = reading.body
    limit = reading.options.limit_column if reading.limit_column is None else None  # unless it has been converted
    terms = [body.column_named(name) for name in (limit, reading.options.threshold_column) if name]
    columns = [*reading.amount_sources, *terms, reading.limit_column, reading.threshold_column]
    statements: dict[str, str] = {}
    first_parts = {part.grid: part for part in reversed(body.parts)}
    sheet_titles = {grid: reading.texts_around(part) for grid, part in first_parts.items()}
    for part, sources in zip(body.parts, body.sources, strict=True):
        titles = [*sheet_titles[part.grid], part.grid.name]
        on_sheet = f" on sheet {quoted(part.grid.name)}" if len(body.sheets) > 1 and part.grid.name else ""
        for column in (column for column in columns if column is not None and column < body.width):
            source = sources[column]
            if source is not None:
                heading = part.headings[source]
                statement = next((text for text in (heading, *titles) if unit_of(text)), heading)
                statements.setdefault(unit_of(statement), quoted(statement) + on_sheet)
    return statements


def amount_scale(reading: Reading) -> float:
    """Return the size of the amounts' unit, such as 1000 for thousands, or 1 if the file states none."""
    unit = next(iter(_units_in_use(reading)), "")
    return _UNITS[unit].size if unit else 1.0


def scale_to_amounts(reading: Reading, heading: str) -> float:
    """Return what a column with this heading must be multiplied by to be in the unit of the amounts."""
    unit = unit_of(heading)
    if not unit or "units" in reading.options.accept:
        return 1.0
    return _UNITS[unit].size / amount_scale(reading)


def check_units_and_currencies(reading: Reading) -> None:
    """Ask if the headings and the notes name different units, or different currencies."""
    _check_units_of_columns(reading)
    _check_units_in_notes(reading)
    _check_currencies_in_notes(reading)


def _check_units_of_columns(reading: Reading) -> None:
    """Ask if the money columns in use have different units, within a sheet or from one sheet to another."""
    units = _units_in_use(reading)
    if len(units) > 1 and "units" not in reading.options.accept:
        listed = " and ".join(f"{statement} gives {unit or 'no unit'}" for unit, statement in units.items())
        raise Ambiguity(
            f"The amounts may be in different units: {listed}. If so, convert them to one unit in the file.", ONE_UNIT
        )


def _notes(reading: Reading) -> list[str]:
    """Return the texts above and under the claims of every sheet."""
    first_parts = {part.grid: part for part in reversed(reading.body.parts)}
    return list(dict.fromkeys(text for part in first_parts.values() for text in reading.texts_around(part)))


def _check_units_in_notes(reading: Reading) -> None:
    """Ask if the notes and the heading of the amounts name different units, or a footnote's holds for some claims."""
    if "units" in reading.options.accept:
        return
    notes = _notes(reading)
    heading = reading.body.headings[reading.amount_sources[0]]
    units = {unit for text in (*notes, heading) for unit in _units_in(text)}
    with_unit = [text for text in notes if unit_of(text)]
    footnotes = [text for texts in reading.footnotes.values() for text in texts]
    of_some_years = [text for text in footnotes if unit_of(text) and _OF_SOME_YEARS.search(text)]
    if with_unit and len(units) > 1:
        evidence = f"{quoted(with_unit[-1])}. Its notes and headings name different units: {', '.join(sorted(units))}"
    elif of_some_years:
        evidence = f"{quoted(of_some_years[0])}, so only some amounts may be in that unit"
    else:
        return
    raise Ambiguity(
        f"The file says {evidence}. If the amounts are in different units, convert them to one unit in the file.",
        ONE_UNIT,
    )


def _check_currencies_in_notes(reading: Reading) -> None:
    """Ask if the notes and the heading of the amounts name different currencies."""
    heading = reading.body.headings[reading.amount_sources[0]]
    # A note of a conversion names two currencies, though the amounts are in one.
    notes = [text for text in _notes_of_currency(reading) if not says(words.CONVERTED, text)]
    names = currencies_in(", ".join((*notes, heading)))
    if notes and len(names) > 1:
        raise Ambiguity(
            f"The file says {quoted(notes[-1])}. Its notes and headings name different currencies: {', '.join(names)}. "
            "If the amounts are in different currencies, convert them to one currency in the file.",
            ONE_CURRENCY,
        )


def _notes_of_currency(reading: Reading) -> list[str]:
    """Return the notes that name a currency, unless the user or a column of currencies has settled the matter."""
    if "currencies" in reading.options.accept or reading.currency_column is not None:
        return []
    return [text for text in _notes(reading) if currencies_in(text)]


def warnings_of_units(reading: Reading) -> Iterator[str]:
    """Yield a warning if the amounts are in a unit such as thousands, and one for each unclear note on currency."""
    units = _units_in_use(reading)
    for unit, statement in units.items():
        if unit and len(units) == 1 and not reading.row_amounts.suffixed:
            yield (
                f"{statement} says that the amounts are in {unit}. Tailsum does not convert them, so enter "
                f"thresholds, limits and layers in {unit} too, and read the results in {unit}."
            )
    yield from _warnings_of_currency(reading)


def _warnings_of_currency(reading: Reading) -> Iterator[str]:
    """Yield each note that names a currency and may not hold for all the claims. A title's currency usually does."""
    for text in _notes_of_currency(reading):
        is_footnote = any(text in footnotes for footnotes in reading.footnotes.values())
        of_all = _OF_ALL_CLAIMS.search(text)
        if says(_OF_SOME_CLAIMS, text) or len(currencies_in(text)) > 1 or (is_footnote and not of_all):
            yield (
                f'The file says "{shortened(text, _LONGEST_NOTE)}". Tailsum does not convert currencies, so check '
                "that all the amounts are in one currency."
            )
