"""Recognises a catastrophe model's loss tables, so that their rows are not read as a history of claims.

A year loss table or a period loss table lists the losses of simulated years. Its mark is that the years are numbered as
no calendar numbers them, such as from 1 to 10,000. An event loss table lists possible events, each with a yearly rate
and no date. The package's `__init__.py` calls the public functions here with a Body, the rows of a table.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.core.parameters import LARGEST
from engine.errors import quoted
from engine.files.tables.body import Body
from engine.files.tables.catastrophe.output import (
    EVENT_RATE,
    NUMBERED,
    PERIOD_LOSS_TABLE,
    RATE,
    YEAR_LOSS_TABLE,
    CatastropheOutput,
)
from engine.files.tables.clues import column_headed, numbers_in, title_of, words_of
from engine.files.tables.dates import year_of
from engine.files.tables.numbers import tidy
from engine.numerics import Array

# These match a heading whose words are run together in lower case, so that PeriodId and period_no are alike.
_SIMULATED = re.compile(
    rf"((sim|simulation|simulated|stochastic|catalog(ue)?)(year|period)|sim|simulation|trial|iteration){NUMBERED}"
)
_YEAR = re.compile(rf"(model|event|loss)?(year|yr|jahr|ann[ée]e){NUMBERED}")
_PERIOD = re.compile(rf"period{NUMBERED}")
EVENT = re.compile(rf"(event|ev){NUMBERED}")
WEIGHT = re.compile(r"(period|year|trial)?weight")
SAMPLE_NUMBER = re.compile(rf"sample{NUMBERED}|sidx")
YEAR_HEADINGS = (_SIMULATED, _PERIOD, _YEAR)  # the likeliest to number the simulated years first

# These search the words of a heading, a title or a label.
_OF_A_LOSS_TABLE = re.compile(r"(year|period)( event)? loss table|\b(ye?lt|[smq]?plt)\b")
_OF_DATES = re.compile(r"dat[eu]|year|jahr|ann[ée]e|\b(yr|[af]y|dol)\b")

_CALENDAR_YEARS = (1800, 2100)  # no history of claims reaches outside these
_UNLIKELY_SHORT_YEARS = (30, 49)  # as two digits, these are too old for a claim or still to come
_SHARE_OFF_THE_CALENDAR = 0.1  # of the rows: a few mistyped years do not make a simulation
_LEAST_CATALOGUE_NUMBER = 1000  # a model numbers its events in thousands, and an insurer its own from 1
_MOST_BOOKING_PERIODS = 16  # in a year of accounts: the months, and up to four for closing it
_LEAST_HISTORY = 3  # different years: a model dates its events in one nominal year, and some run into the next


def event_rates(body: Body) -> int | None:
    """Return the column of rates, if the rows are events that have a rate and no date."""
    rate = column_headed(body, RATE)
    has_events = any("event" in words_of(heading) for heading in body.headings)
    if rate is None or not has_events or not _are_weights(body.sample(rate)) or _past_years(body):
        return None
    return rate


def _past_years(body: Body) -> set[int]:
    """Return the years of the first column that is headed as dates and holds those of real losses, if there is one."""
    for column in range(body.width):
        if _OF_DATES.search(words_of(body.headings[column])):
            cells = body.sample(column)
            years = [year for cell in cells if (year := year_of(cell))]
            past = [year for year in years if year <= datetime.date.today().year]
            if 2 * len(past) > len(cells):
                return set(past)
    return set()


def loss_table(body: Body) -> CatastropheOutput | None:
    """Return the evidence that the rows are a year or period loss table, or None if they are not."""
    roles = {"event": EVENT, "weight": WEIGHT, "sample": SAMPLE_NUMBER, "rate": RATE}
    columns = {role: column for role, pattern in roles.items() if (column := column_headed(body, pattern)) is not None}
    for pattern in YEAR_HEADINGS:
        column = column_headed(body, pattern)
        if column is not None and (table := _numbered_years(body, {"year": column, **columns}, pattern)):
            return table
    return None


def _numbered_years(body: Body, columns: dict[str, int], heading: re.Pattern[str]) -> CatastropheOutput | None:
    """Return the loss table whose years are in columns["year"], if that column numbers simulated years.

    `columns` has the index of each column by its role, and `heading` is the pattern that the years' heading matched.
    """
    cells = body.sample(columns["year"])
    years = numbers_in([*cells, body.columns[columns["year"]][-1]])
    years = years[~np.isnan(years)]
    if body.width < 2 or 2 * years.size <= len(cells) or years.min() < 0 or (years % 1).any():
        return None
    on_calendar = (years >= _CALENDAR_YEARS[0]) & (years <= _CALENDAR_YEARS[1])
    if on_calendar.mean() > 0.5:
        return None
    evidence = [
        f"{quoted(body.headings[columns['year']])} numbers the years from {years.min():,.0f} to {years.max():,.0f}"
    ]
    if "event" in columns:
        evidence.append(f"{quoted(body.headings[columns['event']])} names each row's event")
    weighted = "event" in columns and "weight" in columns and _are_weights(body.sample(columns["weight"]))
    if weighted:
        evidence.append(f"{quoted(body.headings[columns['weight']])} gives each year's probability")
    if rate := common_rate(body):
        evidence.append(f"every row has the same rate, of once in {1 / rate:,.0f} years")
    titles = [text for text in (*title_of(body), *body.sheets) if _OF_A_LOSS_TABLE.search(words_of(text))]
    if titles:
        evidence.append(f"it is called {quoted(titles[0])}")
    # Years counted from 1 have small numbers among them, which 202103, a day's serial number or another era's lack.
    counted_from_one = years.min() <= years.max() / 4 and np.mean((years > 99) & ~on_calendar) > _SHARE_OFF_THE_CALENDAR
    of_losses = any("loss" in words_of(name) for name in body.headings)
    weighted_by_rate = rate > 0 and years.max() <= round(1 / rate) and (of_losses or "event" in columns)
    years_of_history = _LEAST_HISTORY if years.max() > _MOST_BOOKING_PERIODS else 1

    if weighted or titles or (heading is _SIMULATED and (of_losses or counted_from_one or "event" in columns)):
        certain = True
    elif heading is _PERIOD and len(_past_years(body)) >= years_of_history:
        return None  # beside real dates, these are periods of account
    elif counted_from_one and (heading is _YEAR or of_losses or "event" in columns):
        certain = "event" in columns
    elif weighted_by_rate or (
        "event" in columns and _are_few_simulated_years(cells, years, body.sample(columns["event"]))
    ):
        certain = False
    else:
        return None
    layout = PERIOD_LOSS_TABLE if heading is _PERIOD or weighted else YEAR_LOSS_TABLE
    return CatastropheOutput(layout, tuple(evidence), certain, columns)


def common_rate(body: Body) -> float:
    """Return the rate that all the rows share, if it could be the weight of a simulated year, or else 0."""
    column = column_headed(body, EVENT_RATE)
    rates = numbers_in([] if column is None else body.sample(column))
    rates = rates[~np.isnan(rates)]
    if rates.size < 2 or np.ptp(rates) or not 1 / LARGEST < rates[0] < 1:
        return 0.0
    return float(rates[0])


def _are_weights(cells: Sequence[Any]) -> bool:
    """Return whether most of the cells are numbers between 0 and 1."""
    weights = numbers_in(cells)
    return bool(np.mean((weights > 0) & (weights < 1)) > 0.5)


def _are_few_simulated_years(cells: Sequence[Any], years: Array, events: Sequence[Any]) -> bool:
    """Return whether years below 100 are more likely a short simulation's than the last two digits of real years."""
    if years.min() == 0 or any(tidy(cell).startswith("0") for cell in cells):
        return False
    unlikely = (years >= _UNLIKELY_SHORT_YEARS[0]) & (years <= _UNLIKELY_SHORT_YEARS[1])
    from_a_catalogue = np.mean(numbers_in(events) >= _LEAST_CATALOGUE_NUMBER) > 0.5
    return bool(from_a_catalogue and (years.min() == 1 or unlikely.any()))
