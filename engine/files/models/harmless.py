"""Recognises the unused columns of a model's table that cannot change the answer, so that nobody is asked about them.

Such a column either describes its row, as an age or a code does, or is derived from the columns in use, as an expected
loss is. `spare` holds a sample of the unused columns (`numbers`) and of the model's own (`model`), and `column` is the
index of the one to judge.
"""

from __future__ import annotations

from itertools import permutations

import numpy as np

from engine.files.models.describing import are_identifiers, only_describes
from engine.files.models.relations import ROUNDING, are_whole, constant_ratio, is_rounded, varies
from engine.files.models.spare import CHANCE, COMPARABLE, LARGEST_COUNT, SpareColumns
from engine.numerics import Array

_LEAST_CODE = 100  # a code has at least three digits
_UNITS = (1, 100, 1000)  # a derived column may be written as it is, in percent or per mille


def describes_its_rows(spare: SpareColumns, column: int, known: Array) -> bool:
    """Return whether a column only names or describes its rows, or has been asked about in its own role.

    `known` is its numbers without the missing ones.
    """
    if spare.roles.is_settled(column) or only_describes(spare.kind, spare.body.headings[column]):
        return True
    if not are_whole(known):
        return False
    # Codes have one length and are seldom round. Only where a row is one life or risk can they hardly be a count.
    one_length = (
        known.size > 2 and known.min() >= _LEAST_CODE and len(f"{known.min():.0f}") == len(f"{known.max():.0f}")
    )
    like_codes = one_length and np.mean(known % 10 == 0) < 0.5 and known.max() < LARGEST_COUNT
    amounts = spare.model[spare.amount_key]
    too_small_for_amounts = np.isfinite(amounts).any() and known.max() < np.nanmedian(amounts) / COMPARABLE
    return are_identifiers(known) or bool(like_codes and too_small_for_amounts and not spare.could_be_count(column))


def is_derived(spare: SpareColumns, column: int) -> bool:
    """Return whether a column follows from the others, as an expected loss or a premium rate does."""
    numbers = spare.numbers[column]
    model = spare.model
    others = [*model.values(), *(spare.as_written(other) for other in spare.roles.known_columns() if other != column)]

    adds_up_to_the_whole = np.isclose(np.nansum(numbers), (1, 100), rtol=ROUNDING).any()
    if adds_up_to_the_whole and any(constant_ratio(numbers, other) for other in others if varies(other)):
        return True  # it is each row's share of another column's total

    formulas = [result for first, second in permutations(others, 2) for result in (first * second, first / second)]
    if spare.kind == "profile":
        for risks in spare.roles.column_for("risks"):
            premium_rate = model["premium"] / (model["size"] * spare.as_written(risks))
            formulas.append(premium_rate)
    else:
        chances = model[CHANCE[spare.kind]]
        expected_loss = chances * model[spare.amount_key] * model.get("count", 1)
        if varies(chances) and constant_ratio(numbers, expected_loss):
            return True
        return_period = 1 / chances
        chance_of_any_event = -np.expm1(-chances)
        formulas += [return_period, chance_of_any_event, 1 - chances, expected_loss]
    return any(is_rounded(numbers, formula * unit) for formula in formulas for unit in _UNITS)
