"""Finds the policy terms, limits and deductibles, that the cells of a claims file show to have shaped the claims.

A claim that sits at its limit is known only to reach it, and a claim below its deductible or threshold is never seen. A
fit that passes over either is wrong. The cells decide whether a column has had such an effect. If its heading agrees,
the column is used, and is recorded in the Reading, the record of what was found in the file. Otherwise the user is
asked, by raising an Ambiguity. `reading.py` calls `settle_terms` once it knows which rows are claims.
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
from engine.files.claims.profiles import NEARLY_ALL, Profile, Rank, profiles
from engine.files.claims.units import scale_to_amounts
from engine.files.claims.wording import said_to_be_net
from engine.files.claims.words import says
from engine.files.tables.grid import Ambiguity
from engine.files.tables.numbers import readings
from engine.numerics import Array
from engine.views.wording import counted

_TOLERANCE = 1e-9  # the relative difference within which a claim is at its limit
_FEW_TERMS = 12  # different values: a column with no more may be a term even if they are not round
_BY_CHANCE = 1e-3  # the probability below which it is no accident that every claim passes its threshold
_NEAR = 1.25  # times a threshold: claims that crowd below this, with none under it, have been cut off there
_MIN_NEAR = 5  # claims that must lie so near the threshold
# A heading that names a deductible makes truncation likely, so less is asked of the cells.
_BY_CHANCE_IF_NAMED = 0.2  # a probability, in place of _BY_CHANCE
_NEAR_IF_NAMED = 1.5  # times a threshold, in place of _NEAR
_MIN_NEAR_IF_NAMED = 3  # claims, in place of _MIN_NEAR
_UNSTATED_UNITS = (1e3, 1e6, 1e-3, 1e-6)  # limits or amounts are often in thousands or millions with no word of it


@dataclass(frozen=True, eq=False)
class Term:
    """A column that could hold each claim's limit or threshold."""

    column: Profile  # its heading, its index and a sample of its cells
    values: Array  # its value for each claim, in the unit of the amounts, or 0 where there is none
    readable: bool  # every cell is an amount, or says that there is none
    scale: float  # the factor by which the cells were multiplied, to be in the unit of the amounts


def settle_terms(reading: Reading) -> None:
    """Use or ask about each term that has shaped the claims, unless the user has settled it."""
    options = reading.options
    rows = reading.chosen_rows()
    if not rows.size:
        return
    amounts = reading.row_amounts.values[rows]
    terms = list(_possible_terms(reading, rows))
    # A row is a claim, unless the user adds the rows up.
    claim_amounts, claim_terms = _added_up(reading, rows, terms) if options.sum_by else (amounts, terms)
    limits: list[Term] = []
    if options.limit_column:
        column = reading.columns[reading.body.column_named(options.limit_column)]
        refuse_flag_as_limit(reading, column)
        limits = [_read_term(reading, column, rows)]
    elif "uncapped" not in options.accept:
        _settle_limit(reading, claim_amounts, claim_terms)
        limits = [term for term in terms if term.column.index == reading.limit_column]
        if options.sum_by and reading.limit_column is None:
            reading.limit_of_parts = next((t.column.index for t in terms if _is_limit(amounts, t)), None)
        elif not options.sum_by:
            if reading.limit_column is None:
                _find_capped_column(reading, rows, terms)
            capped = amounts >= (options.limit or math.inf)
            for term in limits:
                capped |= _at_limit(amounts, term.values)
            check_flags(reading, rows, capped)
    if not options.threshold_column and "untruncated" not in options.accept and not said_to_be_net(reading):
        _settle_threshold(reading, claim_amounts, claim_terms)
    for term in limits:
        if term.scale != 1 and _at_limit(amounts, term.values).any():
            _convert_limits(reading, term)


def _find_capped_column(reading: Reading, rows: Array, terms: list[Term]) -> None:
    """Note a part of the amounts that sits at a limit, as an indemnity does when expenses are paid on top of it."""
    amounts = reading.row_amounts.values[rows]
    for limit in (term for term in terms if says(words.LIMIT, term.column.heading)):
        for column in reading.columns[: reading.body.width]:
            is_money = column.numeric and column.rank > Rank.LABEL and not says(words.LIMIT, column.heading)
            if not is_money or column.index == reading.amount_column:
                continue
            part = _read_term(reading, column, rows).values
            if _is_limit(part, limit) and (amounts >= part)[_at_limit(part, limit.values)].all():
                reading.limit_of_parts = limit.column.index
                reading.capped_part_column = column.index
                return


def _convert_limits(reading: Reading, term: Term) -> None:
    """Add a column that has these limits in the unit of the amounts, and use it as the limits."""
    body = reading.body
    values = column_amounts(reading, term.column.index).values * term.scale
    pairs = zip(values.tolist(), body.unmerged(term.column.index), strict=True)
    cells = [cell if math.isnan(value) else float(f"{value:.15g}") for value, cell in pairs]
    reading.limit_column = body.add(f"{term.column.heading} × {number_text(term.scale, 12)}", cells, ())
    reading.columns = profiles(body)


def _possible_terms(reading: Reading, rows: Array) -> Iterator[Term]:
    """Yield the columns that are headed as terms, are round or repeat as terms do, or may be sums insured."""
    options = reading.options
    named = [reading.body.column_named(name) for name in (options.limit_column, options.threshold_column) if name]
    used = (*named, reading.amount_column, reading.date_column, reading.claim_column)
    for column in reading.columns[: reading.body.width]:
        heading = column.heading
        values = column.values[column.values > 0]
        if column.index in used or not values.size or not column.numeric or column.holds_dates:
            continue
        if not says(words.LIMIT, heading) and not says(words.THRESHOLD, heading):
            if any(says(kind, heading) for kind in (words.LABEL, words.PAID, words.RESERVED, words.INCURRED)):
                continue
            few = np.unique(values).size <= min(_FEW_TERMS, values.size / 2)
            if values.max() == 1 or column.index in reading.amount_sources:
                continue
            if not (few or np.mean(values % 50 == 0) > NEARLY_ALL or _may_be_sums_insured(reading, column)):
                continue
        yield _read_term(reading, column, rows)


def _is_headed_sum_insured(column: Profile) -> bool:
    return column.rank <= Rank.VAGUE and says(words.SUM_INSURED, column.heading)


def _may_be_sums_insured(reading: Reading, column: Profile) -> bool:
    """Return whether it is headed so, or has an unknown heading and some claims equal it while most lie far below."""
    if words.is_known(column.heading) or _is_headed_sum_insured(column):
        return _is_headed_sum_insured(column)
    amounts = reading.row_amounts.values[:: reading.body.stride]
    far_below = np.count_nonzero(_NEAR * amounts < column.by_row)
    bounded = _at_limit(amounts, column.by_row).any() and not _above_limit(amounts, column.by_row).any()
    return bool(bounded and 2 * far_below > column.values.size)


def _read_term(reading: Reading, column: Profile, rows: Array) -> Term:
    """Return a column as a term, with its values in these rows."""
    cells = reading.body.unmerged(column.index)
    try:
        values = column_amounts(reading, column.index).values[rows]
    except ModelError:  # its decimal mark is unclear, which matters only if the column is used
        larger = {cell: np.fmax(*readings(cell)) for cell in set(cells)}
        values = np.array([larger[cells[row]] for row in rows.tolist()])
    unread = {cells[row] for row in rows[np.isnan(values)].tolist()}
    readable = all(map(is_no_term, unread)) and not (values < 0).any()
    values = np.nan_to_num(values)
    scale = _scale_of(reading, column, values, reading.row_amounts.values[rows])
    return Term(column, values * scale, readable, scale)


def _scale_of(reading: Reading, column: Profile, values: Array, amounts: Array) -> float:
    """Return the factor to the amounts' unit at which claims sit at these values, or else what the headings give."""
    stated = scale_to_amounts(reading, column.heading)
    scales = [stated, 1.0]
    if says(words.LIMIT, column.heading) and "units" not in reading.options.accept and set(column.values) - {0, 1}:
        scales += [scale for scale in _UNSTATED_UNITS if not _above_limit(amounts, values * scale).any()]
    return next((scale for scale in scales if _at_limit(amounts, values * scale).any()), stated)


def _added_up(reading: Reading, rows: Array, terms: list[Term]) -> tuple[Array, list[Term]]:
    """Return the claims that the rows add up to, each with the highest of its rows' terms."""
    body = reading.body
    # With no terms the sums are not examined, so the work of grouping is spared.
    keys = groups(plain_cells(body, body.column_named(reading.options.sum_by or "")))[rows] if terms else rows
    keys = np.unique(keys, return_inverse=True)[1]
    sums = np.bincount(keys, reading.row_amounts.values[rows])
    highest = [np.zeros(sums.size) for _ in terms]
    for values, term in zip(highest, terms, strict=True):
        np.maximum.at(values, keys, term.values)
    kept = sums > 0
    return sums[kept], [replace(t, values=values[kept]) for t, values in zip(terms, highest, strict=True)]


def _at_limit(amounts: Array, limits: Array) -> Array:
    """Return which amounts equal their limits. A limit of 0 stands for none."""
    return (limits > 0) & (np.abs(amounts - limits) <= _TOLERANCE * limits)


def _above_limit(amounts: Array, limits: Array) -> Array:
    """Return which amounts exceed their limits. A limit of 0 stands for none."""
    return (limits > 0) & (amounts > limits * (1 + _TOLERANCE))


def _is_limit(amounts: Array, term: Term) -> bool:
    """Return whether claims sit at the column's values, and lie below them rather than above."""
    at = int(np.count_nonzero(_at_limit(amounts, term.values)))
    above = int(np.count_nonzero(_above_limit(amounts, term.values)))
    below = amounts.size - at - above
    if says(words.LIMIT, term.column.heading):
        return at > 0 and above < max(below, 1) and (above == 0 or at > 1)
    if _is_headed_sum_insured(term.column) and not above:
        return at > 0 and below > 0
    return at > 1 and above < min(at, below)


def _settle_limit(reading: Reading, amounts: Array, terms: list[Term]) -> None:
    """Use the first term at which claims sit as their limits if it is plainly headed so, and otherwise ask about it."""
    body = reading.body
    policy_limit = reading.options.limit or math.inf
    for term in sorted(terms, key=lambda term: not says(words.LIMIT, term.column.heading)):
        at = _at_limit(amounts, term.values)
        if not _is_limit(amounts, term) or amounts[at].min() >= policy_limit:
            continue
        above = int(np.count_nonzero(_above_limit(amounts, term.values)))
        if says(words.LIMIT, term.column.heading) and term.readable and not above:
            reading.limit_column = term.column.index
            return
        exceeding = f", and above it for {counted(above, 'claim')}" if above else ""
        raise Ambiguity(
            f"The claim amount is equal to the column {quoted(body.headings[term.column.index])} for "
            f"{counted(int(at.sum()), 'claim')}{exceeding}. Is that column a policy limit? If so, the full loss of a "
            "claim at its limit may be larger, and the fit allows for that.",
            {"Yes, it is each claim's limit": ("limit_column", body.unique_name(term.column.index))} | UNCAPPED,
        )
    _check_net_of_deductible(reading, amounts, terms)


def _check_net_of_deductible(reading: Reading, amounts: Array, terms: list[Term]) -> None:
    """Ask about claims that sit at their limit once their deductible is added back."""
    body = reading.body
    for limit in terms:
        for deductible in (
            term for term in terms if term is not limit and term.column.index not in reading.amount_sources
        ):
            gross = amounts + deductible.values
            at = _at_limit(gross, limit.values) & (deductible.values > 0) & (deductible.values < amounts)
            if at.sum() < 2 or _above_limit(gross, limit.values).any():
                continue
            parts = (*reading.amount_sources, deductible.column.index)
            raise Ambiguity(
                f"For {counted(int(at.sum()), 'claim')}, the claim amount is exactly "
                f"{quoted(body.headings[limit.column.index])} minus {quoted(body.headings[deductible.column.index])}. "
                "Are the amounts capped at a limit, with a deductible then taken off?",
                {"Yes, add the deductible back": ("column", "+".join(map(body.unique_name, parts)))} | UNCAPPED,
            )


def _settle_threshold(reading: Reading, amounts: Array, terms: list[Term]) -> None:
    """Use the first term that cuts the claims off as their thresholds if it is headed so, or else ask about it."""
    body = reading.body
    for term in sorted(terms, key=lambda term: not says(words.THRESHOLD, term.column.heading)):
        named = says(words.THRESHOLD, term.column.heading)
        covered = term.values.max(initial=0) <= (reading.options.threshold or 0)
        added_back = named and term.column.index in reading.amount_sources
        if covered or term.column.index == reading.limit_column:
            continue
        if not added_back and not _is_threshold(amounts, term.values, named):
            continue
        if named and term.readable:
            reading.threshold_column = term.column.index
            return
        raise Ambiguity(
            "Every claim is at least as large as the figure beside it in the column "
            f"{quoted(body.headings[term.column.index])}. Is that column a deductible or a reporting threshold, so "
            "that smaller claims are missing from the file?",
            {"Yes, it is each claim's threshold": ("threshold_column", body.unique_name(term.column.index))}
            | accepting("No, smaller claims are not missing", "untruncated"),
        )


def _is_threshold(amounts: Array, floors: Array, named: bool) -> bool:
    """Return whether every claim reaches its floor, although some would not if the floors had had no effect.

    If floors and amounts were unrelated, the chance of that would be the product, over the floors, of the share of all
    the claims that reach each. Claims that crowd just above their floors are evidence too. `named` says that the column
    is headed as a threshold.
    """
    if (amounts < floors * (1 - _TOLERANCE)).any() or 2 * np.count_nonzero(floors) < floors.size:
        return False
    ordered = np.argsort(amounts, kind="stable")
    if np.ptp(floors) and (np.diff(floors[ordered]) >= 0).all():
        return False  # the column only classes the claims by their size
    passing = 1 - np.searchsorted(amounts[ordered], floors * (1 - _TOLERANCE)) / amounts.size
    chance = math.exp(np.log(passing).sum())
    if named:
        near = np.count_nonzero(amounts < _NEAR_IF_NAMED * floors)
        return bool(chance < _BY_CHANCE_IF_NAMED or near >= _MIN_NEAR_IF_NAMED)
    return bool(chance < _BY_CHANCE or np.count_nonzero(amounts < _NEAR * floors) >= _MIN_NEAR)
