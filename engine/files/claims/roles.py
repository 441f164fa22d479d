"""Which column holds the amounts, and which the dates."""

from __future__ import annotations

import re
from itertools import combinations

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.options import ALL, NO_DATES
from engine.files.claims.profiles import MOST, Profile, Rank
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.dates import MONTH, may_lack_years, month_named, order_of, year_of
from engine.files.tables.grid import Ambiguity

_SPARSE = 0.2  # of the fullest column: one with fewer numbers is a remark or a table at the side
_MOST_PARTS = 12  # columns among which sums are sought
_RELATED = 0.8  # the correlation of two columns' logarithms, above which they measure the same thing
_LEAST_IN_ONE_YEAR = 5  # dates: fewer may well fall in one year
_RESTATED = (1.001, 5)  # times the amounts: a related column of this size may restate them
_SPREAD = 0.5  # the least standard deviation of the logarithms of claims
# In a heading: a year, the two-digit year of a date, or a development age.
_VALUED_AT = re.compile(
    rf"\b((?:19|20)\d\d)\b|(?:\b{MONTH}|\bfy|\d[-/ ]\d\d?)[-/ ']+(\d\d)\)?$|(\d+) ?months|\bdev\w* (\d+)"
)
_LIKE_SIZED = 5  # the ratio within which the middle amounts of columns lie, if claims run across them all


def amount_candidates(columns: list[Profile], date: int | None = None) -> list[Profile]:
    """The likeliest first."""
    numeric = [column for column in columns if column.numeric and column.place != date]
    fullest = max((column.values.size for column in numeric), default=0)

    def order(column: Profile) -> tuple[float, ...]:
        few = 0 < column.values.size < 2 * _SPARSE * fullest
        rank = Rank.UNNAMED if column.rank == Rank.VAGUE else min(column.rank, Rank.PART) if few else column.rank
        return rank, says(words.PAID, column.heading), column.likeness

    full = [column for column in numeric if not 0 < column.values.size < _SPARSE * fullest]
    return sorted((c for c in full if not any(_runs_up(c, other) for other in full)), key=order, reverse=True)


def _runs_up(total: Profile, other: Profile) -> bool:
    """Whether it is the running sum of the other."""
    steps = np.diff(total.by_row)
    return (
        total is not other
        and steps.size > 3
        and np.mean((np.abs(steps - other.by_row[1:]) < 0.011) & (steps > 1)) > MOST
    )


def amount_column(body: Body, columns: list[Profile], date: int | None) -> int:
    """The only one that is plainly named as the claims, or the one of which the others are parts. Else a question."""
    if not (ranked := amount_candidates(columns, date)):
        raise ModelError("has no column of amounts")
    best, money = ranked[0], [column for column in ranked if column.rank > Rank.LABEL]
    rivals = [column for column in ranked[1:] if _rivals(column, best)]
    total, parts = _sum_among(money[:_MOST_PARTS])
    settled = None
    if total and total.rank >= Rank.UNNAMED and best in (total, *parts):
        plain = [column for column in (best, *rivals) if column is not total and column.rank > Rank.PART]
        if not plain and (total.rank > Rank.VAGUE or best.rank <= Rank.VAGUE):
            settled = total
        money = [total, *(column for column in money if column is not total)]
    elif best.rank == Rank.WHOLE:
        settled = best if all(_is_within(column, best) for column in rivals) else None
    elif not rivals and not best.dates_as_numbers and not (best.rank < Rank.UNNAMED and best.heading):
        settled = best
    question = "Which column holds the claim amounts?"
    valued = _valuations_across(columns, best)
    others = [column for column in columns if column.place not in (date, best.place) and _may_be_claims(column)]
    if others and Rank.UNNAMED <= best.rank <= Rank.VAGUE and not words.speaks_of_money(best.heading):
        named = [column for column in others if words.speaks_of_money(column.heading)]
        money = list(dict.fromkeys([*named, *money, *others]))
    elif valued:
        money = list(dict.fromkeys([*valued, *money]))
        question += (
            f" There seems to be one for each valuation, and {quoted(valued[0].heading)} is the latest. Claims that "
            "are blank in the column you choose would be lost, as closed claims often are. To keep them, give the "
            "file a column with each claim's last amount."
        )
    elif settled:
        return settled.place
    answers = {
        f"{column.place + 1}: {body.headings[column.place]}": body.key(column.place) for column in money or ranked
    }
    pieces = sorted(column.place for column in money if column.rank == Rank.PART)
    if pieces == [best.place] and says(words.RESERVED, best.heading):
        # A reserve is only part of a claim, so a column that rivals it may hold the payments under another name.
        pieces = sorted(column.place for column in (best, *rivals))
    if best.rank == Rank.PART and not (total or valued) and 1 < len(pieces) <= 4:
        answers = {" + ".join(body.headings[k] for k in pieces): "+".join(map(body.key, pieces)), **answers}
    if spread := side_by_side(body, columns):
        answers = {f"All {len(spread)}, one after the other": ALL, **answers}
    raise Ambiguity(question, {text: ("column", key) for text, key in answers.items()})


def _may_be_claims(column: Profile) -> bool:
    """Return whether a column that is sparse, or is headed as other money, could hold the claims all the same."""
    if not column.numeric or column.rank in (Rank.LABEL, Rank.UNNAMED) or np.unique(column.values).size < 2:
        return False
    if not says(words.CLAIM, column.heading) and any(
        says(kind, column.heading) for kind in (words.EXPOSURE, words.LIMIT, words.THRESHOLD)
    ):
        return False
    sizes = column.values[column.values > 0]
    varied = 2 * np.unique(sizes).size > sizes.size and np.log(sizes).std() > _SPREAD
    return bool(varied or words.speaks_of_money(column.heading))


def _valuations_across(columns: list[Profile], best: Profile) -> list[Profile]:
    """Return the columns whose headings differ from that of `best` only in a date or an age, the latest first."""

    def stem(column: Profile) -> str:
        return re.sub(rf"\b{MONTH}|[\W\d]", "", words.spelled(column.heading))

    def time(column: Profile) -> tuple[int, int, int] | None:
        found = _VALUED_AT.search(words.spelled(column.heading))
        return (int(found[found.lastindex or 0]), month_named(column.heading) or 0, column.place) if found else None

    # Bare dates head valuations only if the rows have dates of their own. Otherwise each may head its period's claims.
    if not stem(best) and not any(column.dated for column in columns):
        return []
    alike = [column for column in columns if column.numeric and stem(column) == stem(best)]
    times = {column: when for column in alike if (when := time(column))}
    if best not in times or len({column.heading for column in times}) < 2:
        return []
    return sorted(times, key=times.__getitem__, reverse=True)


def _rivals(other: Profile, best: Profile) -> bool:
    if best.rank > Rank.PART:
        if 0 < other.values.size < 2 * _SPARSE * best.values.size:
            return False
        if other.rank <= Rank.VAGUE and other.rounded and not best.rounded:
            return False  # a scale, such as levels of authority, rises with the claims but does not restate them
        if other.rank == Rank.UNNAMED:  # it may be the same claims, indexed or developed
            return _related(other, best) and _RESTATED[0] < other.values.sum() / best.values.sum() < _RESTATED[1]
        return other.rank >= Rank.PART or (other.rank == Rank.VAGUE and _related(other, best))
    if best.rank == Rank.PART:
        return other.rank > Rank.UNNAMED or (other.rank == Rank.UNNAMED and (not other.whole or _related(other, best)))
    return other.rank >= min(best.rank, Rank.UNNAMED)


def _related(one: Profile, other: Profile) -> bool:
    both = (one.by_row > 0) & (other.by_row > 0)
    logs = np.log([one.by_row[both], other.by_row[both]])
    return both.sum() > 2 and np.ptp(logs, axis=1).all() and np.corrcoef(logs)[0, 1] > _RELATED


def side_by_side(body: Body, columns: list[Profile]) -> list[list[int]]:
    """Groups of columns that look like tables of their own: with the same headings, or each a bare list of claims."""
    used = [column for column in columns[: body.width] if column.present]
    headings = [column.heading.casefold() for column in used]
    period = len(set(headings))
    if 1 < period < len(used) and headings == headings[:period] * (len(used) // period):
        return [[column.place for column in used[k : k + period]] for k in range(0, len(used), period)]
    lists = all(
        column.numeric and not column.dated and (not column.heading or year_of(column.heading)) for column in used
    )
    middles = [np.median(np.abs(column.values)) for column in used if lists and column.values.size]
    alike = len(middles) == len(used) > 1 and all(column.rank > Rank.LABEL for column in used)
    alike = alike and (len(used) > 3 or all(headings) or max(middles) < _LIKE_SIZED * min(middles))
    return [[column.place] for column in used] if alike else []


def _is_within(part: Profile, whole: Profile) -> bool:
    return part.rank == Rank.PART and np.nansum(part.by_row) <= (np.nansum(whole.by_row) or np.inf)


def _sum_among(columns: list[Profile]) -> tuple[Profile | None, tuple[Profile, ...]]:
    """The largest column that is, row by row, the sum of two to four others."""
    cells = {column: np.nan_to_num(column.by_row) for column in columns}
    for total in sorted(columns, key=lambda column: -cells[column].sum()):
        others = [
            c for c in columns if c is not total and cells[c].any() and not np.array_equal(cells[c], cells[total])
        ]
        slack, rows = 1.0 if total.whole and cells[total].mean() > 1000 else 0.016, cells[total] != 0
        for parts in (parts for size in (2, 3, 4) for parts in combinations(others, size) if rows.sum() > 1):
            if np.mean(np.abs(sum(cells[part] for part in parts) - cells[total])[rows] <= slack) >= MOST:
                return total, parts
    return None, ()


def date_column(body: Body, columns: list[Profile], amount: int | None, order: str | None) -> int | None:
    """Return the column with the date of loss, or else a plain date, or else any other. Equals must agree.

    `order` is where the user has said that a two-digit year stands.
    """
    numeric = [column.place for column in columns if column.numeric]
    dated = [
        column
        for column in columns[: body.width]
        if column.dated and column.place != amount and numeric != [column.place]
        if not says(words.NEVER_A_DATE, column.heading)
    ]
    fullest = max((column.years.size for column in dated), default=0)

    def lacks_years(column: Profile) -> bool:
        others = [other.years for other in dated if other is not column and not says(words.NOT_OCCURRED, other.heading)]
        return order is None and may_lack_years(column.present, others)

    doubtful = [column for column in dated if lacks_years(column)]

    def rank(column: Profile) -> int:
        if column.years.size < _SPARSE * fullest:
            return -2
        if column in doubtful:
            return 0
        if says(words.NOT_OCCURRED, column.heading):
            return 0
        if says(words.OCCURRED, column.heading):
            return 2
        return -1 if column.numeric and not says(words.DATE, column.heading) and not column.bare_years else 1

    dated.sort(key=lambda c: (rank(c), round(c.years.size / fullest, 1), not c.numeric, -c.years.mean()), reverse=True)
    if not dated:
        return None
    best = dated[0]
    rivals = [column for column in dated[1:] if rank(column) == rank(best)]
    # A spreadsheet gives the current year to every date that is typed with none.
    if best.years.size >= _LEAST_IN_ONE_YEAR and not np.ptp(best.years):
        own_years = [c for c in dated[1:] if rank(c) == 1 and c.bare_years and best.years[0] >= c.years.max()]
        own_years = [column for column in own_years if np.ptp(column.years) > 1]
        rivals += own_years
        dated = list(dict.fromkeys([*own_years, *dated]))
    if any(not agree(best, column) for column in rivals):
        answers = {f"{c.place + 1}: {body.headings[c.place]}": ("date_column", body.key(c.place)) for c in dated}
        raise Ambiguity("Which column gives the year of each loss? They differ.", answers)
    if best in doubtful:
        raise Ambiguity(
            f"Is {quoted(best.present[0])} in {quoted(body.headings[best.place])} a month and a year, or a month and "
            "a day?",
            {"A day: the claims have no years": ("date_column", NO_DATES), "A month and a year": ("date_order", "dmy")},
        )
    return best.place


def agree(one: Profile, other: Profile) -> bool:
    orders = [order_of(column.present) for column in (one, other)]
    pairs = ((year_of(a, orders[0]), year_of(b, orders[1])) for a, b in zip(one.cells, other.cells, strict=True))
    return all(a == b for a, b in pairs if a and b)
