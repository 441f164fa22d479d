"""Recognises what catastrophe models put out: year loss tables, period loss tables and exceedance curves.

Their rows look like claims, and like the rows of an event table, but they are neither. The years of a loss table are
simulated, and those without a loss are not listed. The points of a curve are quantiles of one distribution. Both the
reader of claims and the reader of a model's table therefore ask here first.

A heading alone is never enough. The years must be numbered as no calendar numbers them, and a curve's losses must
rise with its return periods.
"""

from __future__ import annotations

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from engine.core.parameters import LARGEST
from engine.errors import ModelError, quoted
from engine.files.tables.body import Body
from engine.files.tables.dates import year_of
from engine.files.tables.grid import SAMPLE, Ambiguity
from engine.files.tables.numbers import is_void, readings, tidy
from engine.numerics import Array

YEAR_LOSS_TABLE = "a year loss table"
PERIOD_LOSS_TABLE = "a period loss table"
EXCEEDANCE_CURVE = "an exceedance curve"

# The values of --accept that answer the question, where a file could be either.
CATASTROPHE = "catastrophe"
NOT_CATASTROPHE = "not-catastrophe"

# These match a heading whose words are run together in lower case, so that PeriodId and period_no are alike.
_NUMBERED = r"(id|no|nr|num|number|index)?"
_SIMULATED = re.compile(
    rf"((sim|simulation|simulated|stochastic|catalog(ue)?)(year|period)|sim|simulation|trial|iteration){_NUMBERED}"
)
_YEAR = re.compile(rf"(model|event|loss)?(year|yr|jahr|ann[ée]e){_NUMBERED}")
_PERIOD = re.compile(rf"period{_NUMBERED}")
_EVENT = re.compile(rf"(event|ev){_NUMBERED}")
_WEIGHT = re.compile(r"(period|year)?weight")
_SAMPLE_NUMBER = re.compile(rf"sample{_NUMBERED}|sidx")
_EVENT_RATE = re.compile(r"(annual|event|occurrence|mean)*(rate|freq(uency)?)|lambda")
_RATE = re.compile(rf"{_EVENT_RATE.pattern}|pd|qx")
_ROW_NAME = re.compile(rf"(event|scenario|claim|policy|loan|member)({_NUMBERED}|name|ref)|name|description")

# These search the words of a heading, a title or a label.
_RETURN_PERIOD = re.compile(r"return ?period|\brp\b|\b(1|one) in\b|recurrence|wiederkehr|jährlichkeit|de retour")
_LEVEL = re.compile(r"prob|chance|exceed|percentile|quantile|confidence|\b[ao]?ep\b")
_OF_A_CURVE = re.compile(r"exceed[ae]nce|percentile|quantile|\b([ao]?ep|ept|t?var|tce)\b")
_OF_A_LOSS_TABLE = re.compile(r"(year|period)( event)? loss table|\b(ye?lt|[smq]?plt)\b")
_OF_DATES = re.compile(r"dat[eu]|year|jahr|ann[ée]e|\b(yr|[af]y|dol)\b")
_WRITTEN_PERIOD = re.compile(
    r"(?:1[ -]*in[ -]*|1 ?: ?|rp[ _]?)(\d[\d,]*)(?:[ -]*y\w*)?|(\d[\d,]*)[ -]*(?:y|yrs?|years?)"
)
_PERIOD_IN_A_LABEL = re.compile(rf"(?<!\w)(?:{_WRITTEN_PERIOD.pattern})(?!\w)")

# The return periods at which curves are usually reported.
_USUAL_PERIODS = (2, 5, 10, 20, 25, 30, 50, 75, 100, 150, 200, 250, 500, 750, 1000, 1500, 2000, 2500, 5000, 10_000)
_LEAST_POINTS = 3  # two rows rise together by chance half the time
_LEAST_USUAL_POINTS = 5  # where no heading names the return periods, so that only their values speak
_LEAST_ROUND_RATES = 4  # a table of three events is often typed with round rates
_LONG_PERIOD = 100  # years: a curve reaches so far, and the term of a loan or a policy does not
_LONGEST_LABEL = 60  # characters: a longer cell describes an event, and is no label of a point
_LEAST_RANKED_YEARS = 8  # with fewer, return periods of 100, 50, 33 and 25 could be someone's choice
_CALENDAR_YEARS = (1800, 2100)  # no history of claims reaches outside these
_UNLIKELY_SHORT_YEARS = (30, 49)  # as two digits, these are too old for a claim or still to come
_SHARE_OFF_THE_CALENDAR = 0.1  # of the rows: a few mistyped years do not make a simulation
_LEAST_CATALOGUE_NUMBER = 1000  # a model numbers its events in thousands, and an insurer its own from 1
_MOST_BOOKING_PERIODS = 16  # in a year of accounts: the months, and up to four for closing it
_LEAST_HISTORY = 3  # different years: a model dates its events in one nominal year, and some run into the next
_TITLE_ROWS = 20  # above the headings, which are searched for the name of a layout


@dataclass(frozen=True)
class CatastropheOutput:
    """What was recognised. Each piece of `evidence` is a clause. Unless it is `certain`, the user may overrule it.

    `columns` gives the places of those that were found among "year", "event", "weight", "sample" and "rate" for a
    loss table, or "level", "loss" and "rate" for a curve.
    """

    layout: str
    evidence: tuple[str, ...]
    certain: bool
    columns: Mapping[str, int]

    def description(self) -> str:
        """Return a sentence that says what the table is, and how that is known."""
        verb = "is" if self.certain else "looks like"
        return f"This {verb} {self.layout}: {'; '.join(self.evidence)}."


def recognise(body: Body) -> CatastropheOutput | None:
    """Return the catastrophe model's output that these rows are or may be, or None. Only a sample of them is read."""
    return _curve_down_the_rows(body) or _curve_across_the_columns(body) or _loss_table(body)


def refuse_as_claims(body: Body, accepted: Collection[str]) -> None:
    """Raise ModelError if the rows are a catastrophe model's output, or Ambiguity if they may be.

    NOT_CATASTROPHE among the `accepted` doubts answers that question.
    """
    found = recognise(body)
    real_claims = {"They are real claims: go on": ("accept", NOT_CATASTROPHE)}
    if found is None and NOT_CATASTROPHE not in accepted and (rate := _event_rates(body)) is not None:
        raise Ambiguity(
            f"This looks like an event loss table: {quoted(body.headings[rate])} gives each event's yearly rate. Its "
            "events are not a history of claims. Read it on the Tables page or with tailsum-cli table.",
            real_claims,
        )
    if found is None or (not found.certain and NOT_CATASTROPHE in accepted):
        return
    rows = "The points of a curve" if found.layout == EXCEEDANCE_CURVE else "Simulated years"
    message = (
        f"{found.description()} {rows} are not a history of claims, so they cannot be fitted. A model's tables belong "
        "on the Tables page or in tailsum-cli table, but this version cannot read this layout there yet."
    )
    if found.certain:
        raise ModelError(message)
    raise Ambiguity(message, real_claims)


def refuse_as_model_table(body: Body, accepted: Collection[str]) -> None:
    """As `refuse_as_claims`, for the reader of events, profiles and lives. CATASTROPHE confirms what is in doubt.

    Rows that come with each event's own rate are an event table too, and are let through. One rate for all the rows
    of a loss table is only the weight of a year. To take those rows as events forgets which fell in the same year, so
    the user must choose it.
    """
    found = recognise(body)
    if found and "rate" in found.columns:
        is_weight = "year" in found.columns and _common_rate(body) > 0
        found = replace(found, certain=False) if is_weight else None
    if found is None or (not found.certain and NOT_CATASTROPHE in accepted):
        return
    message = f"{found.description()} This version of Tailsum cannot read {found.layout} yet."
    if found.certain or CATASTROPHE in accepted:
        raise ModelError(f"{message} Export the model's event loss table, which gives each event's rate and mean loss.")
    may_be_events = found.layout == EXCEEDANCE_CURVE or "rate" in found.columns
    other = "Each row is a separate event or risk" if may_be_events else "It is another table"
    answers = {f"It is {found.layout}": ("accept", CATASTROPHE), other: ("accept", NOT_CATASTROPHE)}
    raise Ambiguity(f"{message} What does the file hold?", answers)


def title_of(body: Body) -> list[str]:
    """Return the texts that stand above the table's headings, up to the numbers of any table before it."""
    part = body.parts[0]
    texts: list[str] = []
    top = (part.heads or part.rows).start
    for row in reversed(range(max(top - _TITLE_ROWS, 0), top)):
        cells = [cell for cell in part.grid.row(row) if tidy(cell)]
        if sum(not math.isnan(readings(cell)[0]) for cell in cells) > 1:
            break
        if cells:
            texts.insert(0, ", ".join(map(tidy, cells)))
    return texts


def words_of(text: Any) -> str:
    """Return the words in lower case with single spaces, so that EPType and ep_type are both "ep type"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", tidy(text)[:200])
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))


def _headed(body: Body, pattern: re.Pattern[str]) -> int | None:
    """Return the first column whose whole heading matches, apart from what it has in brackets."""
    for column, names in enumerate(body.names[: body.width]):
        bare = (re.sub(r"\(.*?\)", "", name[:200]) for name in names[:2])
        if any(pattern.fullmatch(words_of(name).replace(" ", "")) for name in bare):
            return column
    return None


def numbers_in(cells: Sequence[Any]) -> Array:
    """Return the cells' values under the decimal mark that reads more of them, with NaN for what is no number."""
    bare = (cell.rstrip("%‰ ") if isinstance(cell, str) else cell for cell in cells)
    both = np.array([readings(cell) for cell in bare]).reshape(-1, 2)
    both[np.isinf(both)] = math.nan
    return both[:, int(np.argmin(np.isnan(both).sum(axis=0)))]


def _event_rates(body: Body) -> int | None:
    """Return the column of rates, if the rows are events that have a rate and no date."""
    rate = _headed(body, _RATE)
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


def _loss_table(body: Body) -> CatastropheOutput | None:
    roles = {"event": _EVENT, "weight": _WEIGHT, "sample": _SAMPLE_NUMBER, "rate": _RATE}
    columns = {role: column for role, pattern in roles.items() if (column := _headed(body, pattern)) is not None}
    for pattern in (_SIMULATED, _PERIOD, _YEAR):
        column = _headed(body, pattern)
        if column is not None and (found := _numbered_years(body, {"year": column, **columns}, pattern)):
            return found
    return None


def _numbered_years(body: Body, columns: dict[str, int], heading: re.Pattern[str]) -> CatastropheOutput | None:
    """Return the loss table whose years are in columns["year"], if that column numbers simulated years."""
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
    if rate := _common_rate(body):
        evidence.append(f"every row has the same rate, that of one year in {1 / rate:,.0f}")
    titles = [text for text in (*title_of(body), *body.sheets) if _OF_A_LOSS_TABLE.search(words_of(text))]
    if titles:
        evidence.append(f"it is called {quoted(titles[0])}")
    # Years counted from 1 have small numbers among them, which 202103, a day's serial number or another era's lack.
    counted = years.min() <= years.max() / 4 and np.mean((years > 99) & ~on_calendar) > _SHARE_OFF_THE_CALENDAR
    of_losses = any("loss" in words_of(name) for name in body.headings)
    weighted_by_rate = rate > 0 and years.max() <= round(1 / rate) and (of_losses or "event" in columns)

    if weighted or titles or (heading is _SIMULATED and (of_losses or counted or "event" in columns)):
        certain = True
    elif heading is _PERIOD and len(_past_years(body)) >= (
        _LEAST_HISTORY if years.max() > _MOST_BOOKING_PERIODS else 1
    ):
        return None  # beside real dates, these are periods of account
    elif counted and (heading is _YEAR or of_losses or "event" in columns):
        certain = "event" in columns
    elif weighted_by_rate or (
        "event" in columns and _are_few_simulated_years(cells, years, body.sample(columns["event"]))
    ):
        certain = False
    else:
        return None
    layout = PERIOD_LOSS_TABLE if heading is _PERIOD or weighted else YEAR_LOSS_TABLE
    return CatastropheOutput(layout, tuple(evidence), certain, columns)


def _common_rate(body: Body) -> float:
    """Return the rate that all the rows share, if it could be the weight of a simulated year, or else 0."""
    column = _headed(body, _EVENT_RATE)
    rates = numbers_in([] if column is None else body.sample(column))
    rates = rates[~np.isnan(rates)]
    if rates.size < 2 or np.ptp(rates) or not 1 / LARGEST < rates[0] < 1:
        return 0.0
    return float(rates[0])


def _are_weights(cells: Sequence[Any]) -> bool:
    weights = numbers_in(cells)
    return bool(np.mean((weights > 0) & (weights < 1)) > 0.5)


def _are_few_simulated_years(cells: Sequence[Any], years: Array, events: Sequence[Any]) -> bool:
    """Return whether years below 100 are more likely a short simulation's than the last two digits of real years."""
    if years.min() == 0 or any(tidy(cell).startswith("0") for cell in cells):
        return False
    unlikely = (years >= _UNLIKELY_SHORT_YEARS[0]) & (years <= _UNLIKELY_SHORT_YEARS[1])
    from_a_catalogue = np.mean(numbers_in(events) >= _LEAST_CATALOGUE_NUMBER) > 0.5
    return bool(from_a_catalogue and (years.min() == 1 or unlikely.any()))


def written_period(cell: Any) -> float:
    """Return the years in a cell such as "1 in 200", "RP200" or "200-year", or NaN."""
    found = _WRITTEN_PERIOD.fullmatch(tidy(cell).casefold()) if isinstance(cell, str) and len(cell) < 30 else None
    return float((found[1] or found[2]).replace(",", "")) if found else math.nan


def _curve_down_the_rows(body: Body) -> CatastropheOutput | None:
    """Return the curve that has a row for each return period. Several curves may stand one under the other."""
    cells = [column[:SAMPLE] for column in body.columns]
    for level in range(body.width):
        heading = words_of(body.headings[level])
        named = bool(_RETURN_PERIOD.search(heading) or _LEVEL.search(heading))
        levels, other_words = _periods_in_labels(cells[level])
        written = np.isfinite(levels).mean() > 0.5
        if written:
            named = True
        else:
            levels = numbers_in(cells[level])
        of_rates = not named and level == _headed(body, _EVENT_RATE)
        if of_rates:
            usual = _are_round_rates(levels)
        else:
            usual = _are_usual_levels(levels) and (named or not _RATE.search(heading.replace(" ", "")))
        if not (named or usual or of_rates) or (loss := _column_in_step([*cells, other_words], level, levels)) is None:
            continue
        if of_rates and not _rarest_is_largest(levels, numbers_in(cells[loss])):
            continue
        evidence = [f"{quoted(body.headings[loss])} rises or falls in step with {quoted(body.headings[level])}"]
        labels = (*body.headings, *title_of(body), *body.sheets, *(x for x in body.row(0) if isinstance(x, str)))
        said = next((label for label in labels if _OF_A_CURVE.search(words_of(label))), None)
        if written and "pml" in other_words[0].split():  # elsewhere a PML may be that of one risk or scenario
            said = cells[level][0]
        in_own_heading = bool(_OF_A_CURVE.search(f"{heading} {words_of(body.headings[loss])}"))
        has_names = _has_row_names(body, cells, level)
        if said and (in_own_heading or not has_names):
            evidence.append(f"it speaks of {quoted(said)}")
        elif not of_rates and _are_ranked_years(levels):
            evidence.append("the return periods are those of years in order of their loss")
        elif has_names or np.isfinite(levels).sum() < _LEAST_POINTS:
            continue
        elif usual or written or _RETURN_PERIOD.search(heading):
            if of_rates:
                evidence.append("the rates are those of round return periods")
            evidence.append("no column names an event for each row")
        else:
            continue
        # A list of claims may have each one's percentile beside it.
        of_a_sample = "percentile" in heading or "quantile" in heading
        certain = bool(said) and named and not has_names and not of_a_sample and len(levels) >= _LEAST_POINTS
        columns = {"level": level, "loss": loss}
        rate = _headed(body, _RATE)
        if has_names and rate is not None and rate != level:
            columns["rate"] = rate
        return CatastropheOutput(EXCEEDANCE_CURVE, tuple(evidence), certain, columns)
    return None


def _periods_in_labels(cells: Sequence[Any]) -> tuple[Array, list[str]]:
    """Return the return period in each cell, or NaN, and the other words of the cell.

    Labels such as "1 in 100 OEP" count only if their other words repeat. Where those differ from row to row, as in
    "1 in 100 flood" and "1 in 250 quake", they name separate events.
    """
    texts = [tidy(cell).casefold() if isinstance(cell, str) and len(cell) < _LONGEST_LABEL else "" for cell in cells]
    found = [_PERIOD_IN_A_LABEL.search(text) for text in texts]
    periods = np.array([written_period(match[0]) if match else math.nan for match in found])
    others = [words_of(match.string.replace(match[0], " ")) if match else "" for match in found]
    if _LEAST_POINTS * len(set(others)) <= len(cells) and (periods >= _LONG_PERIOD).any():
        return periods, others
    return np.array([written_period(cell) for cell in cells]), [""] * len(cells)


def _are_round_rates(rates: Array) -> bool:
    """Return whether each rate is 1 over a usual return period, within the rounding of 1/75 to 0.0133."""
    distinct = np.unique(rates[rates > 0])
    if distinct.size < _LEAST_ROUND_RATES or distinct[0] > 1 / _LONG_PERIOD:
        return False
    return bool(np.isclose(distinct[:, None], 1 / np.array(_USUAL_PERIODS), rtol=0.01, atol=0).any(axis=1).all())


def _rarest_is_largest(rates: Array, losses: Array) -> bool:
    """Return whether the loss at the lowest rate exceeds that at the highest, as it must on a curve."""
    return bool(losses[np.nanargmin(rates)] > losses[np.nanargmax(rates)])


def _are_usual_levels(levels: Array) -> bool:
    """Return whether these are the usual return periods, or their probabilities as fractions or in percent."""
    distinct = np.unique(levels[levels > 0])
    if distinct.size < _LEAST_USUAL_POINTS:
        return False
    with np.errstate(divide="ignore", over="ignore"):
        forms = (distinct, 1 / distinct, 100 / distinct, 1 / (1 - distinct), 100 / (100 - distinct))
    for periods in (np.round(form) for form in forms):
        if np.isin(periods, _USUAL_PERIODS).all() and 100 in periods and np.isin(periods, (200, 250)).any():
            return True
    return False


def _are_ranked_years(levels: Array) -> bool:
    """Return whether the return periods are N, N/2, N/3 and so on, as those of N years sorted by their loss are."""
    periods = np.sort(levels[levels > 0])[::-1][:_LEAST_RANKED_YEARS]
    ranks = np.arange(1, _LEAST_RANKED_YEARS + 1)
    return periods.size == ranks.size and bool(np.allclose(periods * ranks, periods[0], rtol=0.02))


def _column_in_step(cells: Sequence[Sequence[Any]], level: int, levels: Array) -> int | None:
    """Return the column of the largest amounts that move one way with the levels, within each curve of the table.

    A column of a few values that repeat, such as a peril or Oasis's EPType, tells one curve from another.
    """
    rows = np.flatnonzero(np.isfinite(levels)).tolist()
    others = [column for column in range(len(cells)) if column != level]
    repeating = [column for column in others if 2 * len({cells[column][row] for row in rows}) <= len(rows)]
    several = len({levels[row] for row in rows}) < len(rows)
    largest: dict[int, float] = {}
    for column in others:
        losses = numbers_in(cells[column])
        curves: dict[tuple[Any, ...], list[tuple[float, float]]] = defaultdict(list)
        for row in rows:
            if not math.isnan(losses[row]):
                label = tuple(cells[other][row] for other in repeating if several and other != column)
                curves[label].append((levels[row], losses[row]))
        steps = [
            (after[0] - before[0], after[1] - before[1])
            for points in curves.values()
            for before, after in pairwise(sorted(points))
        ]
        directions = {rise > 0 for _, rise in steps if rise}
        if 2 * len(steps) >= len(rows) and len(directions) == 1 and all(run for run, _ in steps):
            largest[column] = float(np.nanmax(losses))
    best = max(largest, key=lambda column: largest[column], default=None)
    # A row's own number, or a return period beside its probability, is in step too, but is no loss.
    if best is None or sorted(numbers_in(cells[best])[rows].tolist()) == list(range(1, len(rows) + 1)):
        return None
    return best


def _has_row_names(body: Body, cells: Sequence[Sequence[Any]], level: int) -> bool:
    """Return whether some column names each row as an event, a scenario or a claim of its own."""
    if _headed(body, _ROW_NAME) not in (None, level):
        return True
    for column in range(body.width):
        present = [cell for cell in cells[column] if not is_void(cell)]
        distinct = 2 * len(set(present)) > len(cells[column])
        worded = distinct and np.isnan(numbers_in(present)).all() and math.isnan(written_period(present[0]))
        if column != level and worded:
            return True
    return False


def _curve_across_the_columns(body: Body) -> CatastropheOutput | None:
    """Return the curve that has a column for each return period, as a report's summary often does."""
    periods = np.array([written_period(heading) for heading in body.headings[: body.width]])
    row = 0
    # Bare numbers are not taken for headings, so they are then the first row.
    if body.height > 1 and any(_RETURN_PERIOD.search(words_of(cell)) for cell in body.row(0)):
        periods = numbers_in(body.row(0))
        row = 1
    across = np.flatnonzero(periods > 1)
    if across.size < _LEAST_POINTS or (row == 0 and periods[across].max() < _LONG_PERIOD):
        return None
    losses = numbers_in(body.row(row))[across[np.argsort(periods[across])]]
    if not (np.diff(losses) >= 0).all():
        return None
    evidence = (
        f"its columns are return periods, up to {periods[across].max():,.0f} years, and the losses rise with them"
    )
    return CatastropheOutput(EXCEEDANCE_CURVE, (evidence,), False, {})
