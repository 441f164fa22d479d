"""Limits, deductibles and censoring flags that the cells show to have shaped the claims.

A claim that sits at its limit is known only to reach it, and a claim below its deductible is never seen. A fit that
passes over either is wrong. The cells decide whether a column has had such an effect. If its heading agrees, the
column is used, and the account says so. Otherwise the user is asked.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.analyses.fitting.columns import coded, groups, matching
from engine.errors import ModelError, quoted, within
from engine.files.claims import words
from engine.files.claims.findings import Reading, column_amounts
from engine.files.claims.labels import is_no_term, plain_cells
from engine.files.claims.options import accepting
from engine.files.claims.profiles import MOST, Profile, is_round, profiles
from engine.files.claims.wording import scale_to_amounts
from engine.files.claims.words import says
from engine.files.tables.body import Body
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import readings
from engine.numerics import Array
from engine.views.wording import counted

_SAME = 1e-9  # the relative difference within which a claim is at its limit
_FEW_TERMS = 12  # different values: a column with no more may be a term even if they are not round
_BY_CHANCE = 1e-3  # the probability below which it is no accident that every claim passes its threshold
_NEAR = 1.25  # times a threshold: claims that crowd below this, with none under it, have been cut off there
_LEAST_NEAR = 5  # such claims, where the heading does not say that the column is a threshold
_LEAST_NEAR_IF_NAMED = 3  # and where it does
_UNCAPPED = accepting("No, the claims are not capped", "uncapped")


@dataclass(frozen=True, eq=False)
class Term:
    """A column that could hold a limit or a threshold, with its value for each claim, or 0 where there is none."""

    column: Profile
    values: Array
    readable: bool  # every cell is an amount, or says that there is none


def _flag_in(body: Body, name: str) -> tuple[int, str] | None:
    """Return the column and the value, if the name of the limit column is COLUMN=VALUE and no column's heading."""
    flag, equals, value = name.rpartition("=")
    if not equals or name.casefold() in map(str.casefold, body.headings):
        return None
    return body.named(flag), value


def limit_source(body: Body, name: str) -> int:
    """Return the place of the column that gives the limits, or that marks the claims which are at theirs."""
    flag = _flag_in(body, name)
    return flag[0] if flag else body.named(name)


def add_flagged_limits(reading: Reading) -> None:
    """Make a limit column of COLUMN=VALUE: the claims with that value are at their limit, and the others have none."""
    body = reading.body
    name = reading.options.limit_column or ""
    if not (flag := _flag_in(body, name)):
        return
    column, value = flag
    if reading.options.sum_by:
        raise ModelError("marks single rows as capped, so the rows cannot be added up as well", "limit_column")
    with within("limit_column"):
        flagged = matching(plain_cells(body, column), [value]) & (reading.found.values > 0)
    limits = [x if is_flagged else "" for x, is_flagged in zip(reading.found.values.tolist(), flagged, strict=True)]
    body.add(" ".join(name.split()), limits, ())
    reading.columns = profiles(body)


def settle_terms(reading: Reading) -> None:
    """Use or ask about each term that has shaped the claims, unless the user has settled it."""
    options = reading.options
    rows = reading.chosen_rows()
    if not rows.size:
        return
    amounts = reading.found.values[rows]
    terms = list(_terms(reading, rows))
    claims = (amounts, terms)
    if options.sum_by:
        claims = _added_up(reading, rows, terms)
    if options.limit_column:
        _refuse_flag_as_limit(reading, reading.columns[reading.body.named(options.limit_column)])
    elif "uncapped" not in options.accept:
        _settle_limit(reading, *claims)
        if options.sum_by and reading.limit_column is None:
            reading.capped_parts = next((t.column.place for t in terms if _is_limit(amounts, t)), None)
        elif not options.sum_by:
            _check_flags(reading, rows, terms)
    if not options.threshold_column and "untruncated" not in options.accept:
        _settle_threshold(reading, *claims)


def _terms(reading: Reading, rows: Array) -> Iterator[Term]:
    """Yield the columns whose values are round or repeat, as terms do and as other amounts of a claim do not."""
    options = reading.options
    named = [reading.body.named(name) for name in (options.limit_column, options.threshold_column) if name]
    used = (*named, reading.amount_column, reading.date_column, reading.claim_column)
    for column in reading.columns[: reading.body.width]:
        heading = column.heading
        values = column.values[column.values > 0]
        if column.place in used or not values.size or not column.numeric or column.dated:
            continue
        if not says(words.LIMIT, heading) and not says(words.THRESHOLD, heading):
            if any(says(kind, heading) for kind in (words.LABEL, words.PAID, words.RESERVED, words.INCURRED)):
                continue
            few = np.unique(values).size <= min(_FEW_TERMS, values.size / 2)
            if values.max() == 1 or column.place in reading.added or not (few or np.mean(values % 50 == 0) > MOST):
                continue
        yield _term(reading, column, rows)


def _term(reading: Reading, column: Profile, rows: Array) -> Term:
    cells = reading.body.unmerged(column.place)
    try:
        values = column_amounts(reading, column.place).values[rows]
    except ModelError:  # its decimal mark is in doubt, which matters only if the column is used
        larger = {cell: np.fmax(*readings(cell)) for cell in set(cells)}
        values = np.array([larger[cells[row]] for row in rows.tolist()])
    values = values * scale_to_amounts(reading, column.heading)
    others = {cells[row] for row in rows[np.isnan(values)].tolist()}
    return Term(column, np.nan_to_num(values), all(map(is_no_term, others)) and not (values < 0).any())


def _added_up(reading: Reading, rows: Array, terms: list[Term]) -> tuple[Array, list[Term]]:
    """Return the claims that the rows add up to, each with the highest of its rows' terms."""
    keys = groups(plain_cells(reading.body, reading.body.named(reading.options.sum_by or "")))[rows] if terms else rows
    keys = np.unique(keys, return_inverse=True)[1]
    sums = np.bincount(keys, reading.found.values[rows])
    highest = [np.zeros(sums.size) for _ in terms]
    for values, term in zip(highest, terms, strict=True):
        np.maximum.at(values, keys, term.values)
    kept = sums > 0
    return sums[kept], [Term(t.column, values[kept], t.readable) for t, values in zip(terms, highest, strict=True)]


def _at(amounts: Array, limits: Array) -> Array:
    return (limits > 0) & (np.abs(amounts - limits) <= _SAME * limits)


def _above(amounts: Array, limits: Array) -> Array:
    return (limits > 0) & (amounts > limits * (1 + _SAME))


def _is_limit(amounts: Array, term: Term) -> bool:
    """Return whether claims sit at the column's values, and lie below them rather than above."""
    at = int(np.count_nonzero(_at(amounts, term.values)))
    above = int(np.count_nonzero(_above(amounts, term.values)))
    below = amounts.size - at - above
    if says(words.LIMIT, term.column.heading):
        return at > 0 and above < max(below, 1) and (above == 0 or at > 1)
    return at > 1 and above < min(at, below)


def _settle_limit(reading: Reading, amounts: Array, terms: list[Term]) -> None:
    body = reading.body
    policy_limit = reading.options.limit or math.inf
    for term in sorted(terms, key=lambda term: not says(words.LIMIT, term.column.heading)):
        at = _at(amounts, term.values)
        if not _is_limit(amounts, term) or amounts[at].min() >= policy_limit:
            continue
        above = int(np.count_nonzero(_above(amounts, term.values)))
        if says(words.LIMIT, term.column.heading) and term.readable and not above:
            reading.limit_column = term.column.place
            return
        exceeding = f", and is exceeded by {above:,}" if above else ""
        raise Ambiguity(
            f"{quoted(body.headings[term.column.place])} equals the amount of {counted(int(at.sum()), 'claim')}"
            f"{exceeding}. Is it a limit, so that a claim at it is known only to reach it?",
            {"Yes, it is each claim's limit": ("limit_column", body.key(term.column.place))} | _UNCAPPED,
        )
    _check_net_of_deductible(reading, amounts, terms)


def _check_net_of_deductible(reading: Reading, amounts: Array, terms: list[Term]) -> None:
    """Ask about claims that sit at their limit once their deductible is added back."""
    body = reading.body
    for limit in terms:
        for deductible in (term for term in terms if term is not limit and term.column.place not in reading.added):
            gross = amounts + deductible.values
            at = _at(gross, limit.values) & (deductible.values > 0) & (deductible.values < amounts)
            if at.sum() < 2 or _above(gross, limit.values).any():
                continue
            parts = (*reading.added, deductible.column.place)
            raise Ambiguity(
                f"{counted(int(at.sum()), 'claim')} equal {quoted(body.headings[limit.column.place])} less "
                f"{quoted(body.headings[deductible.column.place])}. Are the amounts capped, and net of a deductible?",
                {"Yes, add the deductible back": ("column", "+".join(map(body.key, parts)))} | _UNCAPPED,
            )


def _refuse_flag_as_limit(reading: Reading, column: Profile) -> None:
    """Taken for limits, a column of 0 and 1 would cap the marked claims at 1."""
    if column.place >= reading.body.width or set(column.values.tolist()) != {0, 1} or reading.amounts.max() <= 1:
        return
    raise Ambiguity(
        f"{quoted(column.heading)} holds only 0 and 1, so it marks claims and gives no limits. Which are capped?",
        {f"Those with {mark}": ("limit_column", f"{reading.body.key(column.place)}={mark}") for mark in (1, 0)},
    )


def _check_flags(reading: Reading, rows: Array, terms: list[Term]) -> None:
    """Ask about a column that marks claims as censored, unless the limit in use already accounts for them."""
    body = reading.body
    amounts = reading.found.values[rows]
    capped = amounts >= (reading.options.limit or math.inf)
    for term in terms:
        if term.column.place == reading.limit_column:
            capped |= _at(amounts, term.values)
    largest_is_round = bool(is_round(amounts.max()))
    for column in reading.columns[: body.width]:
        marks = set(column.cells)
        if column.place in (*reading.added, reading.date_column) or len(marks) > 3:
            continue
        named = any(says(words.CENSORED, str(text)) for text in (column.heading, *marks))
        if not named and not largest_is_round:
            continue
        labels = coded(plain_cells(body, column.place))
        codes = labels.codes[rows]
        present = np.unique(codes).tolist()
        if not 1 < len(present) <= 3:
            continue
        # The likeliest mark is that of round amounts, then one that says yes, then the rarer.
        present.sort(
            key=lambda code: (
                not _look_capped(amounts, codes == code),
                not words.YES.fullmatch(labels.labels[code]),
                np.count_nonzero(codes == code),
            )
        )
        flagged = codes == present[0]
        if capped[flagged].all() or not (named or _look_capped(amounts, flagged)):
            continue
        marked = [labels.labels[code] for code in present[: 1 + named]]
        key = body.key(column.place)
        raise Ambiguity(
            f"{quoted(body.headings[column.place])} is {quoted(marked[0])} for {counted(int(flagged.sum()), 'claim')}, "
            f"such as that in {body.row_name(int(rows[flagged][0]))}. Does it mark claims that are capped, and so are "
            "known only to reach their amount?",
            {f"Yes, those with {quoted(mark)}": ("limit_column", f"{key}={mark}") for mark in marked} | _UNCAPPED,
        )


def _look_capped(amounts: Array, flagged: Array) -> bool:
    """Return whether the flagged amounts are round, repeat and include the largest, while the others are not round."""
    own = amounts[flagged]
    repeats = np.unique(own).size < own.size
    others_differ = np.mean(is_round(amounts[~flagged])) < 0.5
    return bool(own.max() == amounts.max() and repeats and others_differ and is_round(own).all())


def _settle_threshold(reading: Reading, amounts: Array, terms: list[Term]) -> None:
    body = reading.body
    for term in sorted(terms, key=lambda term: not says(words.THRESHOLD, term.column.heading)):
        named = says(words.THRESHOLD, term.column.heading)
        covered = term.values.max(initial=0) <= (reading.options.threshold or 0)
        if covered or term.column.place == reading.limit_column or not _is_threshold(amounts, term.values, named):
            continue
        if named and term.readable:
            reading.threshold_column = term.column.place
            return
        raise Ambiguity(
            f"No claim is below its {quoted(body.headings[term.column.place])}, which can hardly be chance. Is it a "
            "deductible or a reporting threshold, so that smaller claims are missing?",
            {"Yes, it is each claim's threshold": ("threshold_column", body.key(term.column.place))}
            | accepting("No, smaller claims are not missing", "untruncated"),
        )


def _is_threshold(amounts: Array, floors: Array, named: bool) -> bool:
    """Return whether every claim passes its floor, although some would not if the floors had had no effect."""
    if (amounts < floors * (1 - _SAME)).any() or 2 * np.count_nonzero(floors) < floors.size:
        return False
    ordered = np.argsort(amounts, kind="stable")
    if np.ptp(floors) and (np.diff(floors[ordered]) >= 0).all():
        return False  # the column only classes the claims by their size
    passing = 1 - np.searchsorted(amounts[ordered], floors * (1 - _SAME)) / amounts.size
    near = np.count_nonzero(amounts < _NEAR * floors)
    return bool(
        np.log(passing).sum() < math.log(_BY_CHANCE) or near >= (_LEAST_NEAR_IF_NAMED if named else _LEAST_NEAR)
    )
