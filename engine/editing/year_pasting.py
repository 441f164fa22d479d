"""Pastes one column or a block of figures into the table by year, and asks about whatever is unclear.

`by_year.py` finds the sets of figures in the text. Each goes to the column that its heading names, or else to the
cursor's. A paste that could mean several things comes back as a question, whose answers hold the outcome of each.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from engine.analyses.fitting.indexing import IndexNotation
from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.editing.age_rows import SHARE, as_shares
from engine.editing.by_year import NumberReaders, Percentage, YearlyFigures, index_readings, yearly_figures
from engine.editing.pasted_headings import suffix_of
from engine.editing.year_figures import FORMER_HEADINGS
from engine.editing.year_rows import LEVEL, YearRows
from engine.errors import ModelError, cause_of, quoted
from engine.views.rows import Column, simplified

# What a set of figures may be. Each is also the label of the answer that says so.
_PREMIUMS = "Premiums"
_EXPOSURES = "Other exposures"
_INDEX = "An index or inflation"
_SHARES = "Shares reported"
# The words of a heading that say which of those it is. A heading with words of two kinds says nothing.
_HEADING_WORDS = {
    _PREMIUMS: r"premiums?|prem|gnpi|gnepi|ognpi|egnpi|[gn][we]p|epi|spi",
    _EXPOSURES: r"exposures?|policies|vehicles?|payroll|turnover|sums? insured|lives|headcount",
    _INDEX: r"index|inflation|cpi|rpi|hicp",
    _SHARES: r"(share|percent|%) reported|reported (share|\(?%)|reporting pattern",
}
_LEVEL_DIGITS = 10  # significant digits of a level that is put on another base, as in any computed index
_MULTIPLES = {"k": 1000, "m": 10**6, "bn": 10**9}  # by the suffix that a heading's unit stands for


@dataclass(frozen=True)
class YearPaste:
    """The outcome of a paste: a new `draft` and an `account` of it, or else a `question` with its `answers`."""

    draft: FrozenTable
    account: str = ""
    question: str = ""
    answers: Mapping[str, YearPaste] = field(default_factory=dict)


class _Labelled(NamedTuple):
    """A set of figures, and which `kind` of figures they are."""

    kind: str
    figures: YearlyFigures


def pasted_by_year(
    rows: YearRows, text: str, read: NumberReaders, row: int, column: Column | None, results: Collection[str] = ()
) -> YearPaste:
    """Return the outcome of pasting a text with the cursor in this row and column, or raise ModelError.

    With no `column`, figures that have no heading are asked about. `results` are the headings of the table's computed
    columns, which are passed over.
    """
    try:
        found = yearly_figures(text, read, partial(_years_for, rows, row))
    except ValueError as error:
        raise ModelError(str(error)) from None
    computed = set(map(simplified, (*results, *FORMER_HEADINGS)))
    found = [figures for figures in found if simplified(figures.heading) not in computed] or found
    kinds = [_kind_headed(figures.heading) for figures in found]
    if any(kinds):
        unused = [quoted(figures.heading) for kind, figures in zip(kinds, found, strict=True) if not kind]
        notes = [f"These pasted columns were not used: {listed(unused)}."] if unused else []
        return _entered(rows, [_Labelled(*pair) for pair in zip(kinds, found, strict=True) if pair[0]], notes)
    if len(found) == 1 and column is None:
        ways = {kind: partial(_entered, rows, [_Labelled(kind, found[0])], []) for kind in _HEADING_WORDS}
        return _asked(rows, "What are the figures that you pasted?", ways)
    from_cursor = [_PREMIUMS if rows.are_premiums else _EXPOSURES, _INDEX, _SHARES]
    from_cursor = from_cursor[rows.columns.index(column) - 1 :] if column else []
    is_bare_block = not any(figures.heading or figures.came_with_years for figures in found)
    if len(found) > 1 and not (is_bare_block and len(found) <= len(from_cursor)):
        raise ModelError(
            "the pasted cells have more than one figure for each year, and it is not clear which is which; head the "
            'columns "Premium" or "Exposure", "Index" and "Share reported", or copy the years with one column of '
            "figures"
        )
    return _entered(rows, [_Labelled(*pair) for pair in zip(from_cursor, found, strict=False)], [])


def _years_for(rows: YearRows, row: int, count: int) -> Sequence[int]:
    """Return the years of so many figures that came with none: from the cursor down, or else the whole table's."""
    if row + count <= len(rows):
        return rows.years[row : row + count]
    if count in (len(rows.period), len(rows)):
        return rows.years[:count]
    raise ValueError(
        f"{count:,} figures were pasted, but there are only {len(rows) - row} rows from the selected cell down; copy "
        "their years too"
    )


def _kind_headed(heading: str) -> str:
    """Return the kind of figures that a heading names, or nothing if it names none or several."""
    text = simplified(heading)
    kinds = [kind for kind, words in _HEADING_WORDS.items() if re.search(rf"(?<!\w)(?:{words})(?!\w)", text)]
    if kinds == [_PREMIUMS, _EXPOSURES]:  # as in "Exposure (GNPI)"
        kinds = [_PREMIUMS]
    is_derived = re.search(r"\b(per|rate|ratio|growth|change|average)\b", text) and kinds != [_INDEX]
    return kinds[0] if len(kinds) == 1 and not is_derived else ""


def _asked(rows: YearRows, question: str, ways: Mapping[str, Callable[[], YearPaste]]) -> YearPaste:
    """Return a question with an answer for each way that works. If none does, raise the first one's error."""
    answers = {}
    errors = []
    for label, way in ways.items():
        try:
            answers[label] = way()
        except ModelError as error:
            errors.append(error)
    if not answers:
        raise errors[0]
    return YearPaste(rows.draft, question=question, answers=answers)


def _entered(rows: YearRows, sets: Sequence[_Labelled], said: Sequence[str]) -> YearPaste:
    """Return the outcome of entering these sets of figures one after another. `said` is the account so far."""
    if not sets:
        return YearPaste(rows.draft, " ".join(said))
    kind, figures = sets[0]
    same_column = {_PREMIUMS, _EXPOSURES} if kind in (_PREMIUMS, _EXPOSURES) else {kind}
    rivals = [each for each in sets if each.kind in same_column]
    rest = [each for each in sets if each.kind not in same_column]
    if len(rivals) > 1:
        if len({each.figures.heading for each in rivals}) < len(rivals):
            raise ModelError(f"two sets of figures are headed {quoted(figures.heading)}; copy only one")
        ways = {each.figures.heading: partial(_entered, rows, [each, *rest], said) for each in rivals}
        return _asked(
            rows,
            "More than one set of pasted figures belongs in the same column of the table. Which do you want to use?",
            ways,
        )

    def go_on(enter: Callable[[], FrozenTable]) -> YearPaste:
        draft, consequences = rows.completed(enter())
        return _entered(rows.of(draft), rest, [*said, *filter(None, [_account(rows, kind, figures), consequences])])

    if kind == _SHARES:
        return go_on(partial(_with_shares, rows, figures))
    if kind == _INDEX:
        question = "The pasted index can be read in more than one way. What do its figures mean?"
        entries = _index_entries(rows, figures)
    else:
        question = (
            f"The pasted premiums are headed {quoted(figures.heading)}, and must be in the same unit as the claims. "
            "Should they be multiplied?"
        )
        entries = _exposure_entries(rows, figures, kind == _PREMIUMS)
    ways = {label: partial(go_on, enter) for label, enter in entries.items()}
    return _asked(rows, question, ways) if len(ways) > 1 else next(iter(ways.values()))()


def _account(rows: YearRows, kind: str, figures: YearlyFigures) -> str:
    """Return a sentence on the years that were pasted, and one on any that the table has no row for."""
    name = {_PREMIUMS: "premiums", _EXPOSURES: "exposures", _INDEX: "index", _SHARES: "reported shares"}[kind]
    first, last = figures.years[0], figures.years[-1]
    text = f"Pasted the {name} for {first}." if first == last else f"Pasted the {name} for {first} to {last}."
    if outside := [str(year) for year in figures.years if year not in rows.years]:
        text += f" The figures for {listed(outside)} lie outside the years that the table shows."
    return text


def _checked(column: Column, by_year: Mapping[int, float], rows: YearRows) -> dict[int, float]:
    """Return the figures, or raise a ModelError that names the year of one that is not allowed."""
    if not any(year in rows.years for year in by_year):
        raise ModelError(f"none of the pasted years is in the table, which runs from {rows.years[0]} to {rows.coming}")
    for year, figure in by_year.items():
        try:
            column.parameter.check(figure)
        except ModelError as error:
            raise ModelError(f"the {column.heading.lower()} of {year} {cause_of(error)}") from None
    return dict(by_year)


def _with_shares(rows: YearRows, figures: YearlyFigures) -> FrozenTable:
    shares = _checked(SHARE, dict(zip(figures.years, as_shares(figures.figures), strict=True)), rows)
    return rows.with_figures(SHARE.keys, shares)


def _exposure_entries(
    rows: YearRows, figures: YearlyFigures, are_premiums: bool
) -> dict[str, Callable[[], FrozenTable]]:
    """Return the ways to enter exposures, by label. There are two for premiums headed as thousands or millions."""
    if any(isinstance(figure, Percentage) for figure in figures.figures):
        raise ModelError("percentages cannot be exposures; if they are inflation, paste them in the Index column")
    rows = rows.of(rows.as_premiums(are_premiums))

    def enter(multiple: int) -> FrozenTable:
        by_year = _checked(rows.exposure, figures.by_year, rows)
        scaled = {year: float(f"{figure * multiple:.15g}") for year, figure in by_year.items()}
        return rows.with_figures(rows.exposure.keys, scaled)

    entries: dict[str, Callable[[], FrozenTable]] = {}
    if are_premiums and (multiple := _MULTIPLES.get(suffix_of(figures.heading))):
        entries[f"Multiply the premiums by {multiple:,}"] = partial(enter, multiple)
    return entries | {"Use the figures as they are": partial(enter, 1)}


def _index_entries(rows: YearRows, figures: YearlyFigures) -> dict[str, Callable[[], FrozenTable]]:
    """Return the way to enter an index under each plausible reading of its figures, by the reading's label."""
    try:
        readings = index_readings(figures)
    except ValueError as error:
        raise ModelError(str(error)) from None
    return {
        notation.value: partial(_with_index, rows, figures, notation, dict(index))
        for notation, index in readings.items()
    }


def _with_index(rows: YearRows, figures: YearlyFigures, notation: IndexNotation, new: dict[int, float]) -> FrozenTable:
    """Return the draft with some `new` levels, which were found by reading the `figures` in this notation.

    They replace the index if they span the period, or all that it has so far. Otherwise they join it, on its base.
    """
    old = rows.levels
    if {year for year in rows.period if year in old} <= new.keys():
        return rows.with_levels(_checked(LEVEL, new, rows), {})
    first = min(new)
    if notation is IndexNotation.LEVELS:
        new = figures.by_year
    elif first in old:
        new = {year: float(f"{level * old[first] / new[first]:.{_LEVEL_DIGITS}g}") for year, level in new.items()}
    else:
        raise ModelError(
            f"the pasted rates cannot be joined to the existing index, which has no level for {first}; enter that "
            "level first"
        )
    return rows.with_levels(_checked(LEVEL, new, rows), old)
