"""What the report's first page tells a director about the stresses: a sentence or two, and a small table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from engine.analyses.stresses.outcomes import Case, Outcome, StressResults, difference_of
from engine.analyses.stresses.views import by_capital, by_severity, mean_heading, sides_of
from engine.distributions.summary import listed
from engine.errors import quoted
from engine.views.exhibits import Opening
from engine.views.plain import bad_year, plain_amount
from engine.views.sheet import Cell, Estimate, Sheet
from engine.views.wording import lowered

_MOST_OPTIONS = 2  # that the table has room for, at two columns each


def stress_opening(results: StressResults, index: int | None, reported: str) -> Opening | None:
    """Return the first page's account of the stresses at the level with this index, or None if none was computed.

    The sentences are about the option that is `reported`. The table has a second option too, if there are just two.
    """
    options = [outcome.option for outcome in results.base.outcomes]
    first = options.index(reported) if reported in options else 0
    others = [side for side in sides_of(results) if side not in (first, 0)]
    sides = [first, *others] if len(others) < _MOST_OPTIONS else [first]
    stresses = by_severity(results, first, index)
    if not stresses:
        return None
    headings = ["Case"]
    for side in sides:
        names = _figures(results, results.base.outcomes[side], index)
        headings += [f"{options[side]}: {lowered(name)}" if len(sides) > 1 else name for name in names]
    rows: list[list[Cell]] = [
        [case.name, *(cell for side in sides for cell in _figures(results, case.outcomes[side], index).values())]
        for case in (results.base, *stresses)
    ]
    if options[first] is None:
        title = "Stresses"
    elif options[first] and len(sides) == 1:
        title = f"Stresses, after reinsurance ({options[first]})"
    else:
        title = "Stresses, after reinsurance"
    return Opening(" ".join(_sentences(results, stresses, first, index)), Sheet(title, headings, rows))


def _figures(results: StressResults, outcome: Outcome, index: int | None) -> dict[str, Estimate]:
    """Return the capital and the mean, by name. Where there is no capital, the bad year stands in its place."""
    mean = {mean_heading(results): outcome.mean}
    if index is None:
        return mean
    row = outcome.levels[index]
    if results.has_capital(index):
        return {"Capital": row.capital} | mean
    return {f"{'Result' if results.is_of_result else 'Loss'} in {bad_year(row.level)}": row.value} | mean


def _sentences(results: StressResults, stresses: Sequence[Case], side: int, index: int | None) -> Iterator[str]:
    """Yield a sentence on the stress with the worst bad year, and one on that which needs the most capital."""
    worst = stresses[0]
    neediest = by_capital(results, side, index)[0]
    before = _figures(results, results.base.outcomes[side], index)
    for case in [worst] if neediest is worst else [worst, neediest]:
        after = _figures(results, case.outcomes[side], index)
        moves = [_move(f"the {lowered(name)}", before[name], after[name]) for name in before]
        yield f"Under {quoted(case.name)}, {listed(moves)}."
    if index is not None and results.has_capital(index):
        base, outcome = results.base.outcomes[side], worst.outcomes[side]
        if _harms_more_than_capital_shows(base, outcome, index):
            year = bad_year(base.levels[index].level)
            name = f"the {'result' if results.is_of_result else 'loss'} in {year}"
            move = _move(name, base.levels[index].value, outcome.levels[index].value)
            yield (
                f"Capital is measured from the {lowered(mean_heading(results))}, so it shows only part of the harm: "
                f"under {quoted(worst.name)}, {move}."
            )


def _harms_more_than_capital_shows(base: Outcome, stressed: Outcome, index: int) -> bool:
    """Return whether a stress worsens the mean by more than it raises the capital."""
    shift = difference_of(stressed.mean, base.mean)
    harm = shift.value if base.loss_probability is None else -shift.value
    return harm > max(shift.error, difference_of(stressed.levels[index].capital, base.levels[index].capital).value)


def _move(name: str, before: Estimate, after: Estimate) -> str:
    """Return a clause such as "the capital rises from 53.7m to 58m". A move within the numerical error is not one."""
    start, end = plain_amount(before.figure), plain_amount(after.figure)
    change = difference_of(after, before)
    if math.isnan(after.figure.value):
        return f"{name} cannot be given"
    if start == end:
        return f"{name} stays at {start}" if math.isfinite(after.figure.value) else f"{name} is still {start}"
    if abs(change.value) <= change.error:
        return f"{name} stays close to {start}"
    return f"{name} {'rises' if after.figure.value > before.figure.value else 'falls'} from {start} to {end}"
