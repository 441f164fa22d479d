"""Looks in the columns that a model's table does not use for signs that its amounts were read wrongly.

Three mistakes show there: a year's expected loss was taken for the loss each time, a band's total sum insured was taken
for the size of one risk, or an amount was cut in two at its comma. Each raises Ambiguity, which is a question for the
user with the answers to offer. `spare` holds a sample of the unused columns and of the model's own.
"""

from __future__ import annotations

import re

import numpy as np

from engine.errors import quoted
from engine.files.models.choices import UNUSED
from engine.files.models.headings import scales_in
from engine.files.models.ranges import ends_of_ranges
from engine.files.models.relations import ROUNDING, are_whole, constant_ratio, varies
from engine.files.models.sources import Source
from engine.files.models.spare import CHANCE, SpareColumns
from engine.files.tables.clues import numbers_in
from engine.files.tables.grid import Ambiguity
from engine.numerics import Array

# The model's columns that hold amounts, which may be written with a comma between the thousands.
_AMOUNT_KEYS = ("mean", "sd", "exposure", "size", "premium", "deductible", "limit", "amount")
_WITH_THOUSANDS = re.compile(r"\D{0,3}[1-9]\d{0,2},\d{3}(\.\d+)?")  # such as 3,100, after any short currency sign
_LEAST_SHARE_OF_TOP = 0.25  # the usual risk must be more than this share of the top of its band to be believed


def check_for_misreadings(spare: SpareColumns) -> None:
    """Raise Ambiguity at the first such sign. An amount whose source the user chose is checked only for commas."""
    key = spare.amount_key
    if key not in spare.roles.chosen and not spare.roles.sources[key].join:
        if spare.kind == "profile":
            _check_sizes_against_bands(spare)
        else:
            _check_for_expected_loss(spare)
    for column in spare.numbers:
        _check_for_spilled_thousands(spare, column)


def _check_for_expected_loss(spare: SpareColumns) -> None:
    """Ask if the amount is the chance of a loss times another column, since that other is then the loss each time."""
    body = spare.body
    key = spare.amount_key
    chances = spare.model[CHANCE[spare.kind]]
    current = spare.roles.sources[key]
    for column, numbers in spare.numbers.items():
        ratio = constant_ratio(spare.model[key], chances * numbers)
        # Where all the chances are alike, any two columns in proportion would pass.
        if ratio and (varies(chances) or (abs(ratio - 1) < ROUNDING and chances[0] != 1)):
            raise Ambiguity(
                f"{quoted(current.text(body))} is proportional to the {CHANCE[spare.kind]} times "
                f"{quoted(body.headings[column])}, so it seems to be the expected loss per year. Tailsum needs the "
                "size of the loss when it happens. Which column holds that?",
                {source.text(body): source.choice(key) for source in (Source((column,)), current)},
            )


def _check_sizes_against_bands(spare: SpareColumns) -> None:
    """Ask if most sizes lie above the top of their band, since they are then those of all its risks together."""
    roles = spare.roles
    body = spare.body
    current = roles.sources["size"]
    size_column = current.columns[0]
    midpoints = list(roles.midpoints())
    # A midpoint's source is its bottom and top columns, which are the same column if its cells hold ranges.
    top = roles.column_for("to") or next((source.columns[1:] for source in midpoints), ())
    if not top:
        return
    top_column = top[0]
    top_cells = [body.columns[top_column][row] for row in spare.rows]
    if top_column not in roles.numeric:
        _, top_cells = ends_of_ranges(top_cells)
    tops = numbers_in(top_cells)
    sizes = spare.as_written(size_column)
    top_scale, size_scale = scales_in([body.headings[top_column], body.headings[size_column]])
    above = sizes * (size_scale or 1) > tops * (top_scale or 1) * (1 + ROUNDING)
    if 2 * above.sum() <= np.isfinite(sizes + tops).sum():
        return

    # A column whose heading states no scale may be in units, or in the scale of the other.
    relative_scales = [(size_scale or 1) / (top_scale or 1)]
    if not (size_scale and top_scale):
        relative_scales.append(1.0)
    ends = roles.column_for("from") + top
    counts = roles.column_for("risks") or [
        column
        for column, numbers in spare.numbers.items()
        if column not in ends
        and are_whole(numbers)
        and any(_fit_their_bands(scale * sizes / numbers, tops) for scale in relative_scales)
    ]
    per_risk = [Source((size_column, column), "/") for column in counts]
    raise Ambiguity(
        f"{quoted(current.text(body))} is above the top of its band, so it seems to be the total for the whole band. "
        "Tailsum needs the sum insured of one risk. Which of these gives it?",
        {source.text(body): source.choice("size") for source in (*per_risk, *midpoints, current)},
    )


def _fit_their_bands(sizes: Array, tops: Array) -> bool:
    """Return whether these could be the average sizes of the risks in bands with these tops."""
    shares_of_top = sizes / tops
    shares_of_top = shares_of_top[np.isfinite(shares_of_top)]
    return bool(shares_of_top.size and shares_of_top.max() <= 1 and np.median(shares_of_top) > _LEAST_SHARE_OF_TOP)


def _check_for_spilled_thousands(spare: SpareColumns, column: int) -> None:
    """Ask if a column holds the last three digits of the amounts on its left, as an unquoted 3,100 leaves in a CSV."""
    body = spare.body
    sources = spare.roles.number_sources
    follows_an_amount = any(column - 1 in sources[key].columns for key in _AMOUNT_KEYS if key in sources)
    if body.parts[0].grid.separator != "," or not follows_an_amount or spare.roles.is_settled(column):
        return
    cells = ((body.columns[column - 1][row], body.columns[column][row]) for row in spare.rows)
    joined = [f"{left},{right}" for left, right in cells if right]
    if joined and all(map(_WITH_THOUSANDS.fullmatch, joined)):
        heading = quoted(body.headings[column])
        raise Ambiguity(
            f"The amount {quoted(joined[0])} may have been split at its comma, with its last digits landing in the "
            f"column {heading}. Is it one amount? If so, edit the file to put quotes around each amount with a comma.",
            {"No, they are separate numbers": ("column", f"{UNUSED}={column + 1}")},
        )
