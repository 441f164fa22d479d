"""Interprets the headings of pasted cells: which column of a grid each names, and what unit it gives to its cells.

A grid (Rows) shows a part of the study for editing, such as its risks or its layers. Beside its columns of inputs it
may show computed results, which come along when the user copies it to a spreadsheet and back. "Limit (£m)" names the
column of limits, and makes a bare 5 under it mean 5m. `lines` are the pasted rows, each a list of cells.

Every word of a heading must be understood, and every column must be used or be one of the grid's own results. Otherwise
the paste is refused with a ModelError.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from engine.core.parameters import Parameter
from engine.editing.money import CURRENCY, currencies_in, currency_name, without_currency
from engine.errors import ModelError, quoted, unknown
from engine.views.rows import NAME, Column, Rows, simplified

# How a heading may write each suffix that a field reads.
_SUFFIXES = {
    "k": r"['’]?000['’]?s?|x ?1[,.]?000|k|thousands?",
    "m": r"m|mn|mm|mio|mln|millions?",
    "bn": r"bn|billions?",
    "%": r"%|per ?cent|pct",
    "‰": r"‰|per mille",
}
_MEANINGS = {"k": "thousands", "m": "millions", "bn": "billions", "%": "percent", "‰": "per mille"}
_SUFFIX = "|".join(_SUFFIXES.values())
_UNIT = rf"(?:in )?(?P<before>{CURRENCY})? ?(?P<suffix>(?i:{_SUFFIX}))? ?(?P<after>{CURRENCY})?"
# A heading that ends in a currency, a suffix or both, perhaps in brackets.
_WITH_UNIT = re.compile(rf"(?P<name>.+?)(?:,? ?[(\[]|,? |(?=[%‰$€£¥])){_UNIT}[)\]]?")
# A number with no suffix of its own.
_BARE_NUMBER = re.compile(r"(?<![\w.,'’])\d(?:[\d.,'’]|\s(?=\d{3}\b))*+(?:e[-+]?\d+)?+(?! ?(?:[%‰]|[kmb]n?\b))", re.I)
_AT_MOST_ONE = re.compile(r"-?(0*[.,]\d+|0+|1([.,]0*)?)")
_LONGEST_HEADING = 200  # characters, past which no unit is looked for
_LARGEST_SHARE = 10  # a parameter that cannot exceed this is no amount
_RATES = ("rate", "cv", "reinstatements")  # have no upper bound, but are no amounts


@dataclass(frozen=True)
class PastedHeading:
    """One pasted heading: its `text`, and the grid's `column` that it names.

    The column is None if the heading `is_result` or is unknown. Bare numbers under it take its `suffix`, such as m or
    %.
    """

    text: str
    column: Column | None = None
    suffix: str = ""
    currency: str = ""
    is_result: bool = False

    @property
    def is_unknown(self) -> bool:
        return bool(self.text) and self.column is None and not self.is_result


def tidy_cell(cell: str) -> str:
    """Return a cell with single spaces, and without the apostrophe that kept a spreadsheet from running it."""
    return " ".join((cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell).split())


def headings_of(rows: Rows, lines: Sequence[Sequence[str]], figures: Collection[str]) -> list[PastedHeading]:
    """Return the headings in the first line, or an empty list if that line holds values.

    The `figures` are the headings of the grid's results, whose columns are passed over.
    """
    headings = _matched(rows, lines[0], figures, lines[1:])
    if _names_the_rows(headings, lines[1:]):
        headings[0] = PastedHeading(headings[0].text, rows.columns[0])
    known = [heading for heading in headings if heading.column and heading.text]
    unrecognised = [heading for heading in headings if heading.is_unknown]
    words_over_numbers = len(lines) > 1 and not any(map(_is_number, lines[0])) and any(map(_is_number, lines[1]))
    mostly_known = len(known) > max(len(unrecognised), 1)
    if not known or (unrecognised and not words_over_numbers and not mostly_known):
        return []
    if unrecognised:
        raise ModelError(unknown("heading", unrecognised[0].text, rows.usual_headings))
    _check_columns(headings, lines[1:])
    return headings


def _check_columns(headings: Sequence[PastedHeading], body: Sequence[Sequence[str]]) -> None:
    """Raise ModelError if a column has cells but no heading, has a unit that it cannot have, or comes twice."""
    seen: dict[object, str] = {}
    for index, heading in enumerate(headings):
        if heading.column is None:
            if not heading.is_result and any(cells_of(body, index)):
                raise ModelError(f"column {index + 1} of the pasted cells has no heading; give it one, or leave it out")
        elif heading.text:
            _check_unit(heading, cells_of(body, index))
            if earlier := seen.get(heading.column.keys):
                meaning = quoted(simplified(heading.column.heading))
                same = f" (it and {quoted(earlier)} are both read as {meaning})" if earlier != heading.text else ""
                raise ModelError(
                    f"the heading {quoted(heading.text)} appears twice{same}; leave out one of the two columns"
                )
            seen[heading.column.keys] = heading.text


def count_known(rows: Rows, line: Sequence[str]) -> int:
    """Return how many of these cells are headings of the grid's columns."""
    try:
        return sum(bool(heading.column and heading.text) for heading in _matched(rows, line, (), ()))
    except ModelError:  # a heading that could name two columns is a heading
        return len(line)


def cells_of(lines: Sequence[Sequence[str]], index: int) -> list[str]:
    """Return one column's cells, with an empty one where a line is too short."""
    return [line[index] if index < len(line) else "" for line in lines]


def with_units(headings: Sequence[PastedHeading], line: Sequence[str]) -> list[str]:
    """Return a line whose bare numbers have their headings' suffixes, so that 5 under Limit (£m) is 5m."""
    cells = list(line)
    for index, heading in enumerate(headings[: len(cells)]):
        is_name = heading.column is not None and heading.column.keys == NAME
        if heading.suffix and (not is_name or re.search(r"\b(xs|excess of)\b", cells[index], re.IGNORECASE)):
            cells[index] = _BARE_NUMBER.sub(rf"\g<0>{heading.suffix}", without_currency(cells[index]))
    return cells


def check_one_currency(headings: Sequence[PastedHeading], amounts: Sequence[str]) -> None:
    """Raise ModelError if the headings and the cells of `amounts` name more than one currency."""
    named = [heading.currency for heading in headings if heading.currency]
    currencies = list(dict.fromkeys([*named, *currencies_in("\n".join(amounts))]))
    if "USD" in currencies and any(name.endswith("D") and name != "USD" for name in named):
        currencies.remove("USD")  # a bare $ under a heading in AUD, say
    if len(currencies) > 1:
        raise ModelError(
            f"the amounts are in different currencies ({', '.join(currencies)}); convert them to one currency"
        )


def account_of_units(headings: Sequence[PastedHeading]) -> list[str]:
    """Return a sentence for each unit that the headings gave."""
    sentences = []
    for suffix, meaning in _MEANINGS.items():
        if names := [quoted(heading.text) for heading in headings if heading.suffix == suffix]:
            sentences.append(f"The figures under {', '.join(names)} were read in {meaning}.")
    return sentences


def _matched(
    rows: Rows, line: Sequence[str], figures: Collection[str], body: Sequence[Sequence[str]]
) -> list[PastedHeading]:
    """Return a heading for each cell of a line, matched to the grid's columns or to its results (`figures`).

    `body` has the lines under it.
    """
    results = {simplified(name + suffix) for name in figures for suffix in ("", " error")}
    names = [simplified(tidy_cell(cell)) for cell in line]
    headings: list[PastedHeading] = []
    for index, (cell, name) in enumerate(zip(line, names, strict=True)):
        before = next((earlier.column for earlier in reversed(headings) if earlier.column), None)
        heading = PastedHeading(cell, is_result=True) if name in results else _heading(rows, cell, before)
        if heading.column and (numeric := rows.column_of_numbers(heading.column)) is not heading.column:
            cells = list(filter(None, cells_of(body, index)))
            if cells and all(map(_is_number, cells)):
                heading = replace(heading, column=numeric)
        headings.append(heading)
    # A result such as the rate on line is an input too, unless it was copied from the grid, with its error.
    matched_keys = {heading.column.keys for heading in headings if heading.column}
    for index, name in enumerate(names):
        if name in results and f"{name} error" not in names:
            column = rows.column_headed(name, None)
            if column and column.keys != NAME and column.keys not in matched_keys:
                headings[index] = PastedHeading(line[index], column)
    return headings


def suffix_of(heading: str) -> str:
    """Return the suffix that a heading's unit stands for, such as "k" for Premium (£000), or nothing."""
    match = _WITH_UNIT.fullmatch(heading) if len(heading) <= _LONGEST_HEADING else None
    unit = (match["suffix"] or "").lower() if match else ""
    return next((short for short, words in _SUFFIXES.items() if re.fullmatch(words, unit)), "")


def _heading(rows: Rows, cell: str, before: Column | None) -> PastedHeading:
    """Return what one cell says as a heading. `before` is the column on its left, which may settle a bare name."""
    text = tidy_cell(cell)
    if column := rows.column_headed(simplified(text), before):
        return PastedHeading(cell, column)
    match = _WITH_UNIT.fullmatch(text) if len(text) <= _LONGEST_HEADING else None
    if not match or not (match["before"] or match["suffix"] or match["after"]):
        return PastedHeading(cell)
    named = _heading(rows, match["name"], before)  # which may have a unit too, as in Limit (£) (m)
    suffix = suffix_of(text)
    if named.column is None or (suffix and named.suffix):
        return PastedHeading(cell)
    sign = match["before"] or match["after"]
    currency = currency_name(sign) if sign else named.currency
    return replace(named, text=cell, suffix=suffix or named.suffix, currency=currency)


def _names_the_rows(headings: Sequence[PastedHeading], body: Sequence[Sequence[str]]) -> bool:
    """Return whether the first column holds the rows' names, under a word of the user's own or under none."""
    first, *others = headings
    if first.column or first.is_result or not body or not any(heading.column for heading in others):
        return False
    if any(heading.is_unknown or (heading.column and heading.column.keys == NAME) for heading in others):
        return False
    cells = [cell for cell in cells_of(body, 0) if cell]
    return bool(cells) and not _is_number(first.text) and not any(map(_is_number, cells))


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)? ?(%|‰|[kmb]n?)?", without_currency(cell), re.I))


def _is_share(parameter: Parameter) -> bool:
    """Return whether a parameter can be given in percent, as an amount of money cannot."""
    return parameter.percent or parameter.range.high <= _LARGEST_SHARE or parameter.name in _RATES


def _check_unit(heading: PastedHeading, cells: Sequence[str]) -> None:
    """Raise ModelError if the column cannot have the heading's unit, or if its cells seem not to be in it."""
    assert heading.column
    parameter = heading.column.parameter
    if not heading.suffix or (heading.column.keys == NAME and heading.suffix not in ("%", "‰")):
        return
    in_percent = heading.suffix in ("%", "‰")
    if parameter.kind in ("text", "choice") or in_percent != _is_share(parameter):
        name = simplified(heading.column.heading)
        raise ModelError(
            f"the heading {quoted(heading.text)} says that the column is in {_MEANINGS[heading.suffix]}, but the "
            f"{name} cannot be given in that unit; convert that column, or leave it out"
        )
    bare = [cell for cell in cells if cell and not cell.endswith(("%", "‰"))]
    if heading.suffix == "%" and any(cell.strip("0.,") for cell in bare) and all(map(_AT_MOST_ONE.fullmatch, bare)):
        example = next(cell for cell in bare if cell.strip("0.,"))
        raise ModelError(
            f"{quoted(example)} under the heading {quoted(heading.text)} could be a percentage or a fraction; add a % "
            "sign to the cells if they are percentages, or remove it from the heading if they are fractions"
        )
