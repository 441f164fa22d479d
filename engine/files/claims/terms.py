"""Limits and deductibles that the cells show to have shaped the claims.

A claim that sits at its limit is known only to reach it, and a claim below its deductible is never seen. A fit that
passes over either is wrong. The cells decide whether a column has had such an effect. If its heading agrees, the
column is used, and the account says so. Otherwise the user is asked.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.fitting.columns import groups
from engine.core.figure import number_text
from engine.errors import ModelError, quoted
from engine.files.claims import words
from engine.files.claims.findings import Reading, column_amounts
from engine.files.claims.flags import UNCAPPED, check_flags, refuse_flag_as_limit
from engine.files.claims.labels import is_no_term, plain_cells
from engine.files.claims.options import accepting
from engine.files.claims.profiles import MOST, Profile, Rank, profiles
from engine.files.claims.wording import said_to_be_net, scale_to_amounts
from engine.files.claims.words import says
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import readings
from engine.numerics import Array
from engine.views.wording import counted

_SAME = 1e-9  # the relative difference within which a claim is at its limit
_FEW_TERMS = 12  # different values: a column with no more may be a term even if they are not round
_BY_CHANCE = 1e-3  # the probability below which it is no accident that every claim passes its threshold
_NEAR = 1.25  # times a threshold: claims that crowd below this, with none under it, have been cut off there
_LEAST_NEAR = 5  # such claims
# A heading that names a deductible makes truncation likely, so less is asked of the cells.
_BY_CHANCE_IF_NAMED = 0.2
_NEAR_IF_NAMED = 1.5
_LEAST_NEAR_IF_NAMED = 3
_UNSTATED_UNITS = (1e3, 1e6, 1e-3, 1e-6)  # limits or amounts are often in thousands or millions with no word of it


@dataclass(frozen=True, eq=False)
class Term:
    """A column that could hold a limit or a threshold, with its value for each claim, or 0 where there is none."""

    column: Profile
    values: Array
    readable: bool  # every cell is an amount, or says that there is none
    scale: float  # by which the cells were multiplied, to be in the unit of the amounts


def settle_terms(reading: Reading) -> None:
    """Use or ask about each term that has shaped the claims, unless the user has settled it."""
    options = reading.options
    rows = reading.chosen_rows()
    if not rows.size:
        return
    amounts = reading.found.values[rows]
    terms = list(_terms(reading, rows))
    limits: list[Term] = []
    claims = (amounts, terms)
    if options.sum_by:
        claims = _added_up(reading, rows, terms)
    if options.limit_column:
        column = reading.columns[reading.body.named(options.limit_column)]
        refuse_flag_as_limit(reading, column)
        limits = [_term(reading, column, rows)]
    elif "uncapped" not in options.accept:
        _settle_limit(reading, *claims)
        limits = [term for term in terms if term.column.place == reading.limit_column]
        if options.sum_by and reading.limit_column is None:
            reading.capped_parts = next((t.column.place for t in terms if _is_limit(amounts, t)), None)
        elif not options.sum_by:
            if reading.limit_column is None:
                _find_capped_column(reading, rows, terms)
            capped = amounts >= (options.limit or math.inf)
            check_flags(reading, rows, np.any([capped, *(_at(amounts, term.values) for term in limits)], axis=0))
    if not options.threshold_column and "untruncated" not in options.accept and not said_to_be_net(reading):
        _settle_threshold(reading, *claims)
    for term in limits:
        if term.scale != 1 and _at(amounts, term.values).any():
            _convert_limits(reading, term)


def _find_capped_column(reading: Reading, rows: Array, terms: list[Term]) -> None:
    """Note a part of the amounts that sits at a limit, as an indemnity does when expenses are paid on top of it."""
    amounts = reading.found.values[rows]
    for limit in (term for term in terms if says(words.LIMIT, term.column.heading)):
        for column in reading.columns[: reading.body.width]:
            is_money = column.numeric and column.rank > Rank.LABEL and not says(words.LIMIT, column.heading)
            if not is_money or column.place == reading.amount_column:
                continue
            part = _term(reading, column, rows).values
            if _is_limit(part, limit) and (amounts >= part)[_at(part, limit.values)].all():
                reading.capped_parts = limit.column.place
                reading.capped_column = column.place
                return


def _convert_limits(reading: Reading, term: Term) -> None:
    """Use as the limits a further column, which has them in the unit of the amounts."""
    body = reading.body
    values = column_amounts(reading, term.column.place).values * term.scale
    pairs = zip(values.tolist(), body.unmerged(term.column.place), strict=True)
    cells = [cell if math.isnan(value) else float(f"{value:.15g}") for value, cell in pairs]
    reading.limit_column = body.add(f"{term.column.heading} × {number_text(term.scale, 12)}", cells, ())
    reading.columns = profiles(body)


def _terms(reading: Reading, rows: Array) -> Iterator[Term]:
    """Yield the columns that are headed as terms, are round or repeat as terms do, or may be sums insured."""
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
            if values.max() == 1 or column.place in reading.added:
                continue
            if not (few or np.mean(values % 50 == 0) > MOST or _may_be_sums_insured(reading, column)):
                continue
        yield _term(reading, column, rows)


def _is_headed_sum_insured(column: Profile) -> bool:
    return column.rank <= Rank.VAGUE and says(words.SUM_INSURED, column.heading)


def _may_be_sums_insured(reading: Reading, column: Profile) -> bool:
    """Return whether it is headed so, or has an unknown heading and some claims equal it while most lie far below."""
    if words.is_known(column.heading) or _is_headed_sum_insured(column):
        return _is_headed_sum_insured(column)
    amounts = reading.found.values[:: reading.body.stride]
    far_below = np.count_nonzero(_NEAR * amounts < column.by_row)
    bounded = _at(amounts, column.by_row).any() and not _above(amounts, column.by_row).any()
    return bool(bounded and 2 * far_below > column.values.size)


def _term(reading: Reading, column: Profile, rows: Array) -> Term:
    cells = reading.body.unmerged(column.place)
    try:
        values = column_amounts(reading, column.place).values[rows]
    except ModelError:  # its decimal mark is in doubt, which matters only if the column is used
        larger = {cell: np.fmax(*readings(cell)) for cell in set(cells)}
        values = np.array([larger[cells[row]] for row in rows.tolist()])
    others = {cells[row] for row in rows[np.isnan(values)].tolist()}
    readable = all(map(is_no_term, others)) and not (values < 0).any()
    values = np.nan_to_num(values)
    scale = _scale_of(reading, column, values, reading.found.values[rows])
    return Term(column, values * scale, readable, scale)


def _scale_of(reading: Reading, column: Profile, values: Array, amounts: Array) -> float:
    """Return the factor to the amounts' unit at which claims sit at these values, or else what the headings give."""
    stated = scale_to_amounts(reading, column.heading)
    scales = [stated, 1.0]
    if says(words.LIMIT, column.heading) and "units" not in reading.options.accept and set(column.values) - {0, 1}:
        scales += [scale for scale in _UNSTATED_UNITS if not _above(amounts, values * scale).any()]
    return next((scale for scale in scales if _at(amounts, values * scale).any()), stated)


def _added_up(reading: Reading, rows: Array, terms: list[Term]) -> tuple[Array, list[Term]]:
    """Return the claims that the rows add up to, each with the highest of its rows' terms."""
    keys = groups(plain_cells(reading.body, reading.body.named(reading.options.sum_by or "")))[rows] if terms else rows
    keys = np.unique(keys, return_inverse=True)[1]
    sums = np.bincount(keys, reading.found.values[rows])
    highest = [np.zeros(sums.size) for _ in terms]
    for values, term in zip(highest, terms, strict=True):
        np.maximum.at(values, keys, term.values)
    kept = sums > 0
    return sums[kept], [replace(t, values=values[kept]) for t, values in zip(terms, highest, strict=True)]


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
    if _is_headed_sum_insured(term.column) and not above:
        return at > 0 and below > 0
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
            {"Yes, it is each claim's limit": ("limit_column", body.key(term.column.place))} | UNCAPPED,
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
                {"Yes, add the deductible back": ("column", "+".join(map(body.key, parts)))} | UNCAPPED,
            )


def _settle_threshold(reading: Reading, amounts: Array, terms: list[Term]) -> None:
    body = reading.body
    for term in sorted(terms, key=lambda term: not says(words.THRESHOLD, term.column.heading)):
        named = says(words.THRESHOLD, term.column.heading)
        covered = term.values.max(initial=0) <= (reading.options.threshold or 0)
        added_back = named and term.column.place in reading.added
        if covered or term.column.place == reading.limit_column:
            continue
        if not added_back and not _is_threshold(amounts, term.values, named):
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
    chance = math.exp(np.log(passing).sum())
    if named:
        near = np.count_nonzero(amounts < _NEAR_IF_NAMED * floors)
        return bool(chance < _BY_CHANCE_IF_NAMED or near >= _LEAST_NEAR_IF_NAMED)
    return bool(chance < _BY_CHANCE or np.count_nonzero(amounts < _NEAR * floors) >= _LEAST_NEAR)
