"""What the report's first page tells a director about the stresses: a sentence or two, and a small table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from engine.analyses.stresses.outcomes import BadYear, Case, Outcome, StressResults, difference_of
from engine.analyses.stresses.views import by_capital, by_severity, mean_heading, refusal_warning, sides_of
from engine.core.figure import Figure
from engine.distributions.summary import listed
from engine.errors import quoted
from engine.views.exhibits import Caution, Gravity, Opening
from engine.views.plain import bad_year, place_of_millions, plain_amount
from engine.views.sheet import Cell, Estimate, Sheet
from engine.views.wording import lowered

_MOST_OPTIONS = 2  # that the table has room for, at two columns each
_MOST_DESCRIBED = 5  # stresses, which is as many as the first page's table has
_MOST_CHANGES = 2  # of one stress, that fit on about one line
_NEGLIGIBLE_CHANGE = 0.02  # of a figure: a change that is surely smaller would alter no decision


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
    notes = _notes(stresses)
    if results.is_repriced:
        notes.append("Reinsurance with no quoted premium is priced again under each stress, so its cost moves too.")
    if any(_differs_by_rounding(cell, base) for row in rows for cell, base in zip(row, rows[0], strict=True)):
        notes.append("Where a figure differs from the base case by one in its last digit, that may be only rounding.")
    lead = " ".join(_sentences(results, stresses, first, index))
    if others:
        lead = f"This paragraph is about {quoted(options[first])}. {lead}"
    if not results.is_of_result and index is not None and results.has_capital(index):
        # The page may be about something else, such as ruin, whose capital is another figure.
        lead += f" Capital here is for one year: the loss in {bad_year(results.levels[index])} less the expected loss."
    return Opening(lead, Sheet("", headings, rows, notes))


def stress_cautions(results: StressResults) -> list[Caution]:
    """Return a caution if any stress is missing from the first page because it could not be computed."""
    refused = [case for case in results.stresses if case.refusal]
    if not refused:
        return []
    names = listed([quoted(case.name) for case in refused])
    text = f"The {'stresses' if refused[1:] else 'stress'} {names} could not be computed. The summary says why."
    return [Caution(text, Gravity.BIASED, [refusal_warning(case) for case in refused])]


def _differs_by_rounding(cell: Cell, base: Cell) -> bool:
    """Return whether a figure is printed differently from the base case's, though they agree within their errors."""
    if not (isinstance(cell, Estimate) and isinstance(base, Estimate)):
        return False
    return plain_amount(cell.figure) != plain_amount(base.figure) and not _has_moved(base, cell)


def _notes(stresses: Sequence[Case]) -> list[str]:
    """Return a line on each of the first few stresses, with the summary of each of its changes."""
    return [
        f"{case.name}: "
        + " ".join(change.summary for change in case.changes[:_MOST_CHANGES])
        + (" The chapter on stresses has its other changes." if case.changes[_MOST_CHANGES:] else "")
        for case in stresses[:_MOST_DESCRIBED]
    ]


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
    """Yield sentences on the stress with the worst bad year, and then on the one that needs the most capital."""
    base = results.base.outcomes[side]
    before = _figures(results, base, index)
    worst, neediest = stresses[0], by_capital(results, side, index)[0]
    for case in [worst] if neediest is worst else [worst, neediest]:
        outcome = case.outcomes[side]
        after = _figures(results, outcome, index)
        first, *others = (_move(f"the {lowered(name)}", before[name], after[name]) for name in before)
        has_mean_moved = not _is_same(base.mean, outcome.mean)
        yield f"Under {quoted(case.name)}, {listed([first, *others]) if has_mean_moved else first}."
        if has_mean_moved and index is not None and results.has_capital(index):
            yield from _on_bad_year(results, base.levels[index], outcome.levels[index])


def _on_bad_year(results: StressResults, base: BadYear, stressed: BadYear) -> Iterator[str]:
    """Yield a sentence on the bad year itself, since the capital shows only a part of a stress that moves the mean."""
    year = bad_year(base.level)
    if _has_moved(base.value, stressed.value):
        figures = stressed.value.figure, base.value.figure
        new, old = (_outcome_words(figure, results.is_of_result, place_of_millions(figures)) for figure in figures)
        yield f"{year.capitalize()} would then bring {new}, in place of {old}."
    elif _has_moved(base.capital, stressed.capital) and _is_same(base.value, stressed.value):
        yield (
            f"The outcome of {year} stays the same. The capital moves only because it is measured from the "
            f"{lowered(mean_heading(results))}."
        )


def _outcome_words(figure: Figure, is_result: bool, place: float) -> str:
    """Return an outcome as "a profit of 5m" or "a loss of 36m". The `place` is as for `plain_amount`."""
    if not is_result:
        return f"a loss of {plain_amount(figure, place)}"
    size = replace(figure, value=abs(figure.value))
    return f"a {'loss' if figure.value < 0 else 'profit'} of {plain_amount(size, place)}"


def _has_moved(before: Estimate, after: Estimate) -> bool:
    """Return whether a figure differs from that of the base case, as it is printed and beyond its numerical error."""
    change = difference_of(after, before)
    return plain_amount(before.figure) != plain_amount(after.figure) and not abs(change.value) <= change.error


def _is_same(before: Estimate, after: Estimate) -> bool:
    """Return whether a figure is surely too close to that of the base case to matter."""
    change = difference_of(after, before)
    return abs(change.value) + change.error <= _NEGLIGIBLE_CHANGE * abs(before.figure.value)


def _move(name: str, before: Estimate, after: Estimate) -> str:
    """Return a clause such as "the capital rises from 53.7m to 58m". Rough figures may not tell, and it says so."""
    place = place_of_millions([before.figure, after.figure])
    start, end = plain_amount(before.figure, place), plain_amount(after.figure, place)
    if math.isnan(after.figure.value):
        return f"{name} cannot be given"
    if math.isinf(after.figure.value) and start == end:
        return f"{name} is still {start}"
    verb = "rises" if after.figure.value > before.figure.value else "falls"
    if _has_moved(before, after):
        return f"{name} {verb} from {start} to {end}"
    change = difference_of(after, before)
    if _is_same(before, after):
        return f"{name} stays at {start}" if start == end else f"{name} stays close to {start}"
    if abs(change.value) > change.error:
        return f"{name} {verb} from {start} by {plain_amount(Figure(abs(change.value), change.error))}"
    return f"{name} is computed too roughly to show whether it moves from {start}"
