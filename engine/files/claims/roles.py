"""Chooses the column of a claims table that holds the amounts, and the column that holds the dates of loss.

`reading.py` calls `chosen_date_column`, and `amount_column` unless the user has named it. Both work from Profiles,
which say what a sample shows of each column. A profile's Rank tells how likely its column is to hold the claims. From
least to most, the ranks are LABEL, OTHER (such as a premium), UNNAMED, VAGUE, PART (such as "Paid"), PLAIN (such as
"Loss") and WHOLE (such as "Incurred"). Where another column is a serious rival to the best, the user is asked: an
Ambiguity is raised, with the likeliest answer first.
"""

from __future__ import annotations

from enum import IntEnum
from itertools import combinations

import numpy as np

from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.options import ALL, NO_DATES, Options
from engine.files.claims.profiles import NEARLY_ALL, Profile, Rank
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.dates import may_lack_years, order_of, year_of
from engine.files.tables.grid import Ambiguity

_SPARSE = 0.2  # share of the fullest column: one with fewer numbers is a remark or a table at the side
_MAX_PARTS = 12  # columns among which sums are sought, which bounds the number of combinations
_RELATED = 0.8  # the correlation of two columns' logarithms, above which they measure the same thing
_MIN_IN_ONE_YEAR = 5  # dates: fewer may well fall in one year by chance
# A related column whose sum is between these multiples of the amounts' sum may be the same claims, restated.
_MIN_RESTATED = 1.001
_MAX_RESTATED = 5
_SPREAD = 0.5  # the least standard deviation that the logarithms of claims are taken to have
_LIKE_SIZED = 5  # the ratio within which the medians of columns lie, if claims run across them all


def amount_candidates(columns: list[Profile], date_column: int | None = None) -> list[Profile]:
    """Return the columns that could hold the amounts, likeliest first. Sparse ones and running sums are left out."""
    numeric = [column for column in columns if column.numeric and column.index != date_column]
    fullest = max((column.values.size for column in numeric), default=0)

    def likelihood(column: Profile) -> tuple[float, ...]:
        rank = column.rank
        if rank == Rank.VAGUE:
            rank = Rank.UNNAMED
        elif 0 < column.values.size < 2 * _SPARSE * fullest:
            rank = min(rank, Rank.PART)  # a column that is mostly empty cannot hold all the claims
        return rank, says(words.PAID, column.heading), column.claim_likeness

    full = [column for column in numeric if not 0 < column.values.size < _SPARSE * fullest]
    candidates = [column for column in full if not any(_is_running_sum(column, other) for other in full)]
    return sorted(candidates, key=likelihood, reverse=True)


def _is_running_sum(total: Profile, other: Profile) -> bool:
    """Return whether `total` rises in each row by the amount in `other`, to within a cent."""
    steps = np.diff(total.by_row)
    if total is other or steps.size <= 3:
        return False
    return bool(np.mean((np.abs(steps - other.by_row[1:]) < 0.011) & (steps > 1)) > NEARLY_ALL)


def amount_column(body: Body, columns: list[Profile], date_column: int | None) -> int:
    """Return the index of the column of amounts among these, or ask which it is.

    A column is taken unasked if it alone is plainly named as the claims, or if the others are parts of it.
    """
    ranked = amount_candidates(columns, date_column)
    if not ranked:
        raise ModelError("has no column that can be read as claim amounts")
    best = ranked[0]
    rivals = [column for column in ranked[1:] if _is_rival(column, best)]
    offered = [column for column in ranked if column.rank > Rank.LABEL]  # in the order of the answers

    total, parts = _sum_among(offered[:_MAX_PARTS])
    clear_choice = None
    if total and total.rank >= Rank.UNNAMED and best in (total, *parts):
        named_as_claims = [column for column in (best, *rivals) if column is not total and column.rank > Rank.PART]
        if not named_as_claims and (total.rank > Rank.VAGUE or best.rank <= Rank.VAGUE):
            clear_choice = total
        offered = [total, *(column for column in offered if column is not total)]
    elif best.rank == Rank.WHOLE:
        clear_choice = best if all(_is_part_of(column, best) for column in rivals) else None
    elif not rivals and not best.dates_as_numbers and not (best.rank < Rank.UNNAMED and best.heading):
        clear_choice = best

    # Even a clear choice is asked about if its heading says nothing of money, or if another column has that heading.
    others = [column for column in columns if column.index not in (date_column, best.index) and _may_be_claims(column)]
    if others and Rank.UNNAMED <= best.rank <= Rank.VAGUE and not words.speaks_of_money(best.heading):
        named_as_money = [column for column in others if words.speaks_of_money(column.heading)]
        offered = list(dict.fromkeys([*named_as_money, *offered, *others]))
    elif clear_choice and body.headings.count(body.headings[clear_choice.index]) == 1:
        return clear_choice.index

    answers = {f"{c.index + 1}: {body.headings[c.index]}": body.unique_name(c.index) for c in offered or ranked}
    if not total and (addends := _parts_to_add(best, rivals, offered)):
        answers = {" + ".join(body.headings[k] for k in addends): "+".join(map(body.unique_name, addends)), **answers}
    if groups := side_by_side(body, columns):
        answers = {f"All {len(groups)} columns, as one list of claims": ALL, **answers}
    raise Ambiguity("Which column holds the claim amounts?", {text: ("column", key) for text, key in answers.items()})


def _parts_to_add(best: Profile, rivals: list[Profile], offered: list[Profile]) -> list[int]:
    """Return two to four columns whose sum may be the claim, such as Paid and Reserve, or else none."""
    parts = sorted(column.index for column in offered if column.rank == Rank.PART)
    if parts == [best.index] and says(words.RESERVED, best.heading):
        # A reserve is only part of a claim, so a column that rivals it may hold the payments under another name.
        parts = sorted(column.index for column in (best, *rivals))
    return parts if best.rank == Rank.PART and 1 < len(parts) <= 4 else []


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


def _is_rival(other: Profile, best: Profile) -> bool:
    """Return whether the `other` column could well hold the claims in place of the `best` one."""
    if best.rank > Rank.PART:
        if 0 < other.values.size < 2 * _SPARSE * best.values.size:
            return False
        if other.rank <= Rank.VAGUE and other.rounded and not best.rounded:
            return False  # a scale, such as levels of authority, rises with the claims but does not restate them
        if other.rank == Rank.UNNAMED:  # it may be the same claims, indexed or developed
            return _are_related(other, best) and _MIN_RESTATED < other.values.sum() / best.values.sum() < _MAX_RESTATED
        return other.rank >= Rank.PART or (other.rank == Rank.VAGUE and _are_related(other, best))
    if best.rank == Rank.PART:
        return other.rank > Rank.UNNAMED or (
            other.rank == Rank.UNNAMED and (not other.all_integers or _are_related(other, best))
        )
    return other.rank >= min(best.rank, Rank.UNNAMED)


def _are_related(one: Profile, other: Profile) -> bool:
    """Return whether the logarithms of two columns are strongly correlated."""
    both = (one.by_row > 0) & (other.by_row > 0)
    logs = np.log([one.by_row[both], other.by_row[both]])
    return both.sum() > 2 and np.ptp(logs, axis=1).all() and np.corrcoef(logs)[0, 1] > _RELATED


def side_by_side(body: Body, columns: list[Profile]) -> list[list[int]]:
    """Return the groups of columns that look like tables of their own, standing side by side, or an empty list.

    Either the same headings repeat across the table, or each column is a bare list of claims under a year or nothing.
    """
    used = [column for column in columns[: body.width] if column.filled]
    headings = [column.heading.casefold() for column in used]
    width = len(set(headings))
    if 1 < width < len(used) and headings == headings[:width] * (len(used) // width):
        return [[column.index for column in used[k : k + width]] for k in range(0, len(used), width)]
    if len(used) < 2 or not all(map(_is_bare_list, used)):
        return []
    medians = [np.median(np.abs(column.values)) for column in used]
    if len(used) > 3 or all(headings) or max(medians) < _LIKE_SIZED * min(medians):
        return [[column.index] for column in used]
    return []


def _is_bare_list(column: Profile) -> bool:
    """Return whether the column holds amounts, and is headed by a year or by nothing."""
    if not column.numeric or column.holds_dates or (column.heading and not year_of(column.heading)):
        return False
    return column.values.size > 0 and column.rank > Rank.LABEL


def _is_part_of(part: Profile, whole: Profile) -> bool:
    """Return whether `part` is headed as a part of the claims, and adds up to no more than `whole` does."""
    return part.rank == Rank.PART and np.nansum(part.by_row) <= (np.nansum(whole.by_row) or np.inf)


def _sum_among(columns: list[Profile]) -> tuple[Profile | None, tuple[Profile, ...]]:
    """Return the largest column that is, row by row, the sum of two to four others, and those others."""
    values = {column: np.nan_to_num(column.by_row) for column in columns}
    for total in sorted(columns, key=lambda column: -values[column].sum()):
        rows = values[total] != 0
        if rows.sum() <= 1:
            continue
        others = [
            c for c in columns if c is not total and values[c].any() and not np.array_equal(values[c], values[total])
        ]
        # The columns may each have been rounded, to whole units or to cents.
        tolerance = 1.0 if total.all_integers and values[total].mean() > 1000 else 0.016
        for parts in (parts for size in (2, 3, 4) for parts in combinations(others, size)):
            if np.mean(np.abs(sum(values[part] for part in parts) - values[total])[rows] <= tolerance) >= NEARLY_ALL:
                return total, parts
    return None, ()


class _DateRank(IntEnum):
    """How likely a column of dates is to give the dates of loss, from least to most."""

    SPARSE = 0  # few of its cells are dates
    NUMBERS = 1  # its numbers can be read as dates, but nothing says that they are
    UNCERTAIN = 2  # it is headed as some other date, or may have no years
    PLAIN = 3
    OF_LOSS = 4


def chosen_date_column(body: Body, columns: list[Profile], amount_column: int | None, options: Options) -> int | None:
    """Return the column of dates that the user has named, or else the likeliest. None means that there are no dates."""
    if options.date_column is None:
        return _date_column(body, columns, amount_column, options.date_order)
    return None if options.date_column == NO_DATES else body.column_named(options.date_column, "date column")


def _date_column(body: Body, columns: list[Profile], amount_column: int | None, order: str | None) -> int | None:
    """Return the column with the date of loss, or else a plain date, or else any other date, or else None.

    Ask if equally likely columns give different years. `order` is where the user says that a two-digit year stands.
    """
    numeric = [column.index for column in columns if column.numeric]
    dated = [
        column
        for column in columns[: body.width]
        if column.holds_dates and column.index != amount_column
        if numeric != [column.index] or amount_column is not None  # the only numbers must be left for the amounts
        if not says(words.NEVER_A_DATE, column.heading)
    ]
    if not dated:
        return None
    fullest = max(column.years.size for column in dated)

    def lacks_years(column: Profile) -> bool:
        others = [other.years for other in dated if other is not column and not says(words.NOT_OCCURRED, other.heading)]
        return order is None and may_lack_years(column.filled, others)

    maybe_yearless = [column for column in dated if lacks_years(column)]

    def rank(column: Profile) -> _DateRank:
        if column.years.size < _SPARSE * fullest:
            return _DateRank.SPARSE
        if column in maybe_yearless or says(words.NOT_OCCURRED, column.heading):
            return _DateRank.UNCERTAIN
        if says(words.OCCURRED, column.heading):
            return _DateRank.OF_LOSS
        if column.numeric and not says(words.DATE, column.heading) and not column.holds_bare_years:
            return _DateRank.NUMBERS
        return _DateRank.PLAIN

    # Within a rank, the fuller column comes first, then one of written dates, then the earlier.
    dated.sort(key=lambda c: (rank(c), round(c.years.size / fullest, 1), not c.numeric, -c.years.mean()), reverse=True)
    best = dated[0]
    rivals = [column for column in dated[1:] if rank(column) == rank(best)]
    # A spreadsheet gives the current year to every date that is typed with none.
    if best.years.size >= _MIN_IN_ONE_YEAR and not np.ptp(best.years):
        year_columns = [
            column
            for column in dated[1:]
            if rank(column) == _DateRank.PLAIN and column.holds_bare_years
            if best.years[0] >= column.years.max() and np.ptp(column.years) > 1
        ]
        rivals += year_columns
        dated = list(dict.fromkeys([*year_columns, *dated]))
    if any(not years_agree(best, column) for column in rivals):
        answers = {
            f"{c.index + 1}: {body.headings[c.index]}": ("date_column", body.unique_name(c.index)) for c in dated
        }
        raise Ambiguity(
            "The file has several columns of dates, and their years differ. Which column gives the year of each loss?",
            answers,
        )
    if best in maybe_yearless:
        raise Ambiguity(
            f"Is {quoted(best.filled[0])} in the column {quoted(body.headings[best.index])} a month and a year, or a "
            "month and a day? With a month and a day, the claims have no year of loss.",
            {"A month and a day": ("date_column", NO_DATES), "A month and a year": ("date_order", "dmy")},
        )
    return best.index


def years_agree(one: Profile, other: Profile) -> bool:
    """Return whether two columns give the same year in every sampled row where both give one."""
    orders = [order_of(column.filled) for column in (one, other)]
    pairs = ((year_of(a, orders[0]), year_of(b, orders[1])) for a, b in zip(one.cells, other.cells, strict=True))
    return all(a == b for a, b in pairs if a and b)
