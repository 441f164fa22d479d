"""The table by year: a risk's exposures, index and shares reported, seen as the rows of a grid.

There is a row for each year of the claims' period, and a last row for the year to come. The study keeps these figures
under several keys of [risk.claims], and this file translates between those keys and the cells:

    exposure         `exposures`, as rows of a year and its figure; in the last row, `forecast_exposure`
    index            `index`, as rows of a year and its level; a level in the last row also sets `as_at`
    share reported   `reported`, which is listed by age, so that it moves on with a newer file

A column may be half filled. The draft then holds what was typed, and is invalid until the other years are given.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.analyses.fitting.choices import (
    AS_AT,
    EXPOSURES,
    EXPOSURES_ARE_PREMIUMS,
    FORECAST,
    INDEX,
    INDEX_EXPOSURES,
    INFLATION,
    REPORTED,
    YEARS,
    has_years,
)
from engine.analyses.fitting.indexing import IndexNotation, chained, first_stray
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.core.lazy import cached_property
from engine.core.parameters import Parameter, Range
from engine.distributions.summary import listed
from engine.editing.age_rows import SHARE, by_age, known_period, read_share
from engine.editing.by_year import WHOLE_PERCENTAGE
from engine.errors import ModelError, Place, quoted
from engine.views.rows import NAME, Changes, Column, Read, Rows, checked_number

_YEAR = Column("Year", NAME, Parameter("name", "Year", kind="text"))
_EXPOSURE = replace(
    EXPOSURES,
    label="Exposure",
    kind="number",
    help="The volume of business in this year, such as its premium or its number of policies.",
    absent=" ",
)
LEVEL = Column(
    "Index",
    (INDEX.name,),
    replace(
        INDEX,
        label="Index",
        kind="number",
        help=(
            "The price index for this year, such as 104. You can also enter the rise from the year before, such as 4%."
        ),
        absent=" ",
    ),
    digits=6,
)
_BASE_LEVEL = 100  # of an index that is started by typing a rate
_RATES = Range(-1, ends="(]")  # the rises that leave an index above 0
_NEEDED = "needed"  # what an empty cell says if its column is in use

Figures = Mapping[int, float | None]  # by year; None empties a cell


class YearRows(Rows):
    """The years of the claims that stand at `place` in a draft.

    `period` has the years of the claims, and is empty if they have no dates. `exposure` is the column of exposures,
    whose heading says whether they are premiums.
    """

    noun = "year"
    fixed = True
    in_market_style = False

    def __init__(self, draft: FrozenTable, place: Place) -> None:
        super().__init__(draft)
        self.place = place
        self.claims: FrozenTable = draft.at(place, FrozenTable())
        self.period = known_period(self.claims)
        self.are_premiums = self.claims.get(EXPOSURES_ARE_PREMIUMS.name) is True
        self.exposure = Column("Premium" if self.are_premiums else "Exposure", (EXPOSURES.name,), _EXPOSURE)
        self.columns = [_YEAR, self.exposure, LEVEL, SHARE]
        self.most = len(self)

    def of(self, draft: FrozenTable) -> YearRows:
        """Return the same table in another draft."""
        return YearRows(draft, self.place)

    @cached_property
    def as_at(self) -> int | None:
        """The as-at year, if one is set and is valid."""
        year = self.claims.get(AS_AT.name)
        return year if isinstance(year, int) and year in YEARS else None

    @property
    def coming(self) -> int:
        """The year to come: that after the period, unless the as-at year is later still."""
        return max(self.period[-1] + 1, self.as_at or 0)

    @cached_property
    def years(self) -> list[int]:
        """The year of each row. An as-at year before the period has a row too, since an index needs its level."""
        if not self.period:
            return []
        return sorted({*self.period, self.coming, self.as_at or self.coming})

    @cached_property
    def levels(self) -> dict[int, float]:
        """The index by year, including any years that have no row."""
        return _by_year(self.claims.get(INDEX.name, ()))

    @cached_property
    def past_exposures(self) -> dict[int, float]:
        """The exposures by year, including any years that have no row. The forecast is not among them."""
        exposures = self.claims.get(EXPOSURES.name, ())
        if has_years(exposures):
            return _by_year(exposures)
        return dict(zip(self.period, exposures, strict=True)) if len(exposures) == len(self.period) else {}

    def __len__(self) -> int:
        return len(self.years)

    def name(self, row: int) -> str:
        year = self.years[row]
        return f"{year} (to come)" if year == self.coming else str(year)

    def value(self, row: int, keys: Place) -> Any:
        year = self.years[row]
        if keys == LEVEL.keys:
            return self.levels.get(year)
        if keys == self.exposure.keys and year == self.coming:
            return self.claims.get(FORECAST.name)
        if year not in self.period:
            return None
        if keys == SHARE.keys:
            return self.claims.at((REPORTED.name, self.period[-1] - year))
        return self.past_exposures.get(year)

    def parameter(self, row: int, column: Column) -> Parameter | None:
        year = self.years[row]
        if column.keys == NAME:
            return None
        if year in self.missing.get(column.keys, ()):
            return replace(column.parameter, absent=_NEEDED)
        if column is LEVEL:
            return column.parameter
        if column is SHARE:
            return column.parameter if year in self.period else None
        if year == self.coming:
            return replace(FORECAST, absent=f"as {self.period[-1]}" if self.past_exposures else " ")
        return column.parameter if year in self.period else None

    # Showing what is missing

    @cached_property
    def missing(self) -> dict[Place, list[int]]:
        """The years that still need a figure, under the keys of each column that is half filled."""
        missing: dict[Place, list[int]] = {}
        if EXPOSURES.name in self.claims or FORECAST.name in self.claims:
            missing[self.exposure.keys] = sorted({*self.period} - self.past_exposures.keys())
        if self.levels and self.period:
            missing[LEVEL.keys] = sorted({*self.period, self.as_at or self.period[-1]} - self.levels.keys())
        return {keys: years for keys, years in missing.items() if years}

    def first_missing(self) -> tuple[int, int] | None:
        """Return the row and the column of the first cell that still needs a figure, if any does."""
        for position, column in enumerate(self.columns):
            if years := self.missing.get(column.keys):
                return self.years.index(years[0]), position
        return None

    def still_needed(self) -> str:
        """Return a sentence that names the figures that are missing, if any are."""
        parts = [
            f"the {column.heading.lower()} for {listed([str(year) for year in self.missing[column.keys]])}"
            for column in self.columns
            if column.keys in self.missing
        ]
        return f"Still needed: {', and '.join(parts)}." if parts else ""

    def located(self, keys: Place) -> tuple[int | None, Place]:
        if keys[:1] == (FORECAST.name,):
            return len(self) - 1 if not self.missing else None, self.exposure.keys
        return None, keys

    def warning(self) -> str:
        """Return a warning if the forecast differs from an exposure that was given earlier for the same year."""
        given = self.past_exposures.get(self.coming)
        forecast = self.claims.get(FORECAST.name)
        if given is None or given == forecast:
            return ""
        return (
            f"The {self.exposure.heading.lower()} of {self.coming} was entered earlier as {number_text(given, 12)}. "
            "That figure is not used: the forecast for the coming year is the figure in the table's last row."
        )

    def remedies(self) -> dict[str, FrozenTable]:
        """Return the drafts that may suit better than this one, each under the label of a button."""
        if not self.period:
            return {}
        remedies = {}
        missing = sorted({year for years in self.missing.values() for year in years})
        has_only_a_new_year = missing == [self.period[-1]] and len(self.period) > 1
        if has_only_a_new_year:
            remedies[f"Leave out the claims of {missing[0]}"] = self._with({"last_year": missing[0] - 1})
        latest = max(self.past_exposures, default=0)
        if latest > self.coming:
            exposures = {**self.past_exposures, self.coming: self.claims.get(FORECAST.name), latest: None}
            choices = {AS_AT.name: latest, FORECAST.name: self.past_exposures[latest], EXPOSURES.name: _rows(exposures)}
            remedies[f"Make {latest} the forecast year"] = self._with(choices)
        elif INFLATION.name in self.claims and FORECAST.name in self.claims and self.as_at != self.coming:
            remedies[f"Index the claims to {self.coming} prices"] = self._with({AS_AT.name: self.coming})
        return remedies

    # Making a new draft

    def values_from_text(self, row: int, column: Column, text: str, read: Read) -> dict[Place, Any]:
        """Return a cell's figure, or raise ModelError. A rate in the index gives the level to which it leads."""
        if column is SHARE:
            return {column.keys: read_share(text, read)}
        if column is LEVEL and "%" in text:
            rate = checked_number(replace(INFLATION, label="Yearly rate", range=_RATES), text, read)
            return {column.keys: _Rate(rate or 0)}
        figure = checked_number(replace(column.parameter, label=column.heading), text, read)
        if column is LEVEL and figure is not None:
            earlier = [level for year, level in sorted(self.levels.items()) if year < self.years[row]]
            if first_stray([*earlier, figure]) == len(earlier):
                cause = (
                    "is much smaller than the index levels before it; if it is a rate of inflation, give it a percent "
                    "sign"
                )
                raise ModelError(f"{quoted(text)} {cause}")
        return {column.keys: figure}

    def changed(self, changes: Changes) -> FrozenTable:
        rows = self
        for column in self.columns[1:]:
            figures = {self.years[row]: cells[column.keys] for row, cells in changes.items() if column.keys in cells}
            if figures:
                rows = self.of(rows.with_figures(column.keys, figures))
        return rows.draft

    def completed(self, draft: FrozenTable) -> tuple[FrozenTable, str]:
        """Return the draft, and say what an edit of the index did to the inflation and to the as-at year."""
        after = self.of(draft)
        sentences = []
        if INFLATION.name in self.claims and INFLATION.name not in after.claims:
            sentences.append("The index replaces the single rate of inflation.")
        if after.as_at != self.as_at and after.levels:
            sentences.append(f"The claims are now indexed to {after.as_at or self.period[-1]} prices.")
        return draft, " ".join(sentences)

    def with_figures(self, keys: Place, figures: Figures) -> FrozenTable:
        """Return the draft with these figures in the column that has these keys."""
        if keys == LEVEL.keys:
            return self.with_levels(figures, self.levels)
        if keys == SHARE.keys:
            shares = {self.period[-1] - year: share for year, share in figures.items() if year in self.period}
            return self._with({REPORTED.name: by_age(self.claims.get(REPORTED.name, ()), shares)})
        exposures = {**self.past_exposures, **figures}
        choices: dict[str, Any] = {}
        if self.coming in figures:
            choices[FORECAST.name] = exposures.pop(self.coming)
        if any(exposures.get(year) is not None for year in self.period):
            choices[EXPOSURES.name] = _rows(exposures)
        else:  # figures that have no row go with the rest of their column, since nothing would show them
            choices |= {EXPOSURES.name: None, INDEX_EXPOSURES.name: None}
        return self._with(choices)

    def with_levels(self, figures: Figures, kept: Mapping[int, float]) -> FrozenTable:
        """Return the draft whose index is the `kept` levels with these figures over them."""
        levels: dict[int, float | None] = dict(kept)
        for year, figure in sorted(figures.items()):
            levels[year] = _level_after(levels, year, figure) if isinstance(figure, _Rate) else figure
        choices: dict[str, Any] = {INDEX.name: None}
        if any(levels.get(year) is not None for year in self.years):
            choices = {INDEX.name: _rows(levels), INFLATION.name: None}
        if figures.get(self.coming) is not None:
            choices[AS_AT.name] = self.coming
        elif self.as_at == self.period[-1] + 1 and self.as_at in self.levels and levels.get(self.coming) is None:
            choices[AS_AT.name] = None
        if choices[INDEX.name] is None and INFLATION.name not in self.claims:
            choices[INDEX_EXPOSURES.name] = None
        return self._with(choices)

    def as_premiums(self, are_premiums: bool) -> FrozenTable:
        """Return the draft in which the exposures are premiums, or are not."""
        return self._with({EXPOSURES_ARE_PREMIUMS.name: are_premiums or None})

    def with_dated_exposures(self) -> FrozenTable:
        """Return the draft with a plain list of exposures tied to its years, so that the period can be changed."""
        return self._with({EXPOSURES.name: _rows(self.past_exposures)}) if self.past_exposures else self.draft

    def _with(self, choices: Mapping[str, Any]) -> FrozenTable:
        return self.draft.edited(self.place, FrozenTable({**self.claims, **choices}))


class _Rate(float):
    """A rise from the year before that was typed in the index, as opposed to a level."""


def _level_after(levels: dict[int, float | None], year: int, rate: float) -> float:
    """Return the level to which a year's rate leads. The first rate of an empty index adds its base year to it."""
    if rate >= WHOLE_PERCENTAGE:
        raise ModelError(
            "that is too large for a yearly rate of inflation; write 103% as 3%, or enter an index level with no "
            "percent sign"
        )
    if not any(level for other_year, level in levels.items() if other_year != year):
        levels[year - 1] = _BASE_LEVEL
    before = levels.get(year - 1)
    if before is None:
        raise ModelError(
            f"a rate of inflation for {year} needs the index level of {year - 1}; enter that level first, or enter a "
            "level here instead of a rate"
        )
    return chained([[year - 1, before]], IndexNotation.FRACTIONS, [year], [rate])[-1][1]


def _by_year(rows: Any) -> dict[int, float]:
    return {int(year): figure for year, figure in rows} if has_years(rows) else {}


def _rows(figures: Figures) -> list[list[float]]:
    """Return rows of a year and its figure, earliest first, for the years that have one."""
    return [[year, figure] for year, figure in sorted(figures.items()) if figure is not None]
