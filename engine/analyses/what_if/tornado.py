"""The "What matters most" view of the What if page: a tornado chart of the inputs that move a figure most.

Each input in turn goes down and up, with the others held. That is its `Move`, and its swing is the range that the
figure then covers. The inputs are ranked by swing, and the largest are drawn as pairs of bars. `Trials` computes the
figure each time, either roughly, as a quick first look, or sharply.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from engine.analyses.what_if.finding import Finding, method_note
from engine.analyses.what_if.inputs import uncertain_note
from engine.analyses.what_if.moves import Move, moves_of
from engine.analyses.what_if.trials import TrialResult, Trials
from engine.core.figure import Figure
from engine.core.progress import report_progress, watched
from engine.distributions.summary import listed
from engine.errors import ModelError
from engine.views.answer import Answer
from engine.views.chart import Chart, Line, Money
from engine.views.sheet import Cell, Prose, Sheet

_MOST_DRAWN = 12  # pairs of bars that a small screen has room for
_BAR_OFFSET = 0.2  # how far each of a row's two bars lies from its middle, in rows
_MARGIN = 0.04  # the space at each side of the bars, as a share of their span
_INFINITE_MARGINS = 10  # further margins at the right, into which an infinite bar runs off
_GREY = -1  # the colour of a rough bar
_MOST_REFUSALS_NAMED = 2  # which keeps the warnings short
_CORRELATED_NOTE = (
    "Fitted parameters move one at a time, though their estimates are correlated, so this is no interval."
)


def tornado(trials: Trials, share: float, by_errors: bool) -> Finding:
    """Return the inputs ranked by swing, as each moves by a share or, with `by_errors`, by any standard error it has.

    If the window is watching the progress, every input is tried roughly, and only those that are drawn are sharpened.
    """
    if not 0 < share < 1:
        raise ModelError("each input must move by more than 0% and less than 100%")
    moves, immovable = moves_of(trials, share, by_errors)
    starts_rough = watched()
    if not math.isfinite(trials.now(starts_rough).figure.value):
        raise ModelError(f"{trials.name} is infinite or does not exist, so nothing can be said to move it")
    for done, move in enumerate(moves, 1):
        _try_both_ends(trials, move, starts_rough)
        if starts_rough:
            so_far = _finding(trials, moves, immovable, first_look=True)
            report_progress(f"First look: input {done} of {len(moves)}", done / len(moves), so_far)
    # Sharpening an input can change the ranking, so the largest are picked afresh each time.
    for number in count(1):
        to_sharpen = [move for move in _ranked(trials, moves)[:_MOST_DRAWN] if _is_rough(trials, move)]
        if not to_sharpen:
            break
        total = number + len(to_sharpen) - 1
        report_progress(f"Sharpening the largest: input {number} of {total}", (number - 1) / total)
        _try_both_ends(trials, to_sharpen[0], rough=False)
        report_progress(partial=_finding(trials, moves, immovable, first_look=False))
    return _finding(trials, moves, immovable, first_look=False)


def _try_both_ends(trials: Trials, move: Move, rough: bool) -> None:
    """Compute the figure with the input down and up. The trials remember the results."""
    for end in move.ends:
        trials.at(move.varied, end, rough)


def _results(trials: Trials, move: Move) -> list[TrialResult]:
    """Return the best results so far with the input down and up, or none until both have been tried."""
    down, up = (trials.best_known(move.varied, end) for end in move.ends)
    return [down, up] if down and up else []


def _is_rough(trials: Trials, move: Move) -> bool:
    return any(result.rough for result in _results(trials, move))


def _swing(trials: Trials, move: Move) -> float:
    """Return the range of the figure over the input's lower, present and higher values."""
    results = [*_results(trials, move), trials.now(_is_rough(trials, move))]
    values = [result.figure.value for result in results if not math.isnan(result.figure.value)]
    return max(values) - min(values)


def _ranked(trials: Trials, moves: Sequence[Move]) -> list[Move]:
    """Return the moves that have been tried, with the largest swing first."""
    return sorted((move for move in moves if _results(trials, move)), key=lambda move: -_swing(trials, move))


def _rebased(trials: Trials, result: TrialResult, now: TrialResult) -> TrialResult:
    """Return a rough result as the sharp figure `now`, plus the rough change. Any other is returned as it is.

    Otherwise the error that all the rough figures share would pass for an effect of the input.
    """
    if not result.rough or now.rough:
        return result
    rough_now = trials.now(rough=True)
    if result is rough_now:
        return now
    shift = now.figure.value - rough_now.figure.value
    return result._replace(figure=result.figure + Figure(shift, abs(shift)))


def _finding(trials: Trials, moves: Sequence[Move], immovable: Sequence[str], first_look: bool) -> Finding:
    """Return the table, the chart and the headline for the moves tried so far. `immovable` names the other inputs."""
    ranked = _ranked(trials, moves)
    label = trials.measure.label
    now = trials.now(first_look)
    rows: list[list[Cell]] = []
    for move in ranked:
        cells = [trials.cell(_rebased(trials, result, now)) for result in _results(trials, move)]
        rows.append([move.name, *cells, Prose(move.description)])
    rough_rows = {k for k, move in enumerate(ranked) if _is_rough(trials, move)}
    notes = _notes(moves, immovable, rough_rows)
    notes += filter(None, [uncertain_note(trials.study, trials.subject.risk)])
    sheet = Sheet(f"{label}, as each input moves", ["Input", "Down", "Up", "Moved by"], rows, notes)

    heading = "Matters most so far" if len(ranked) < len(moves) else "Matters most"
    leader = [[name, down, trials.cell(now), up] for name, down, up, _ in rows[:1]]
    answer = Answer(
        [Sheet(trials.name, [heading, "Down", Prose(f"{label} now"), "Up"], leader, precise=True)],
        description=f"{method_note(trials)}Each input moves down and up, with the others held",
        warnings=_warnings(trials, ranked, len(moves)),
    )
    return Finding(answer, _chart(trials, ranked[:_MOST_DRAWN], now, len(moves)), sheet, rough_rows)


def _notes(moves: Sequence[Move], immovable: Sequence[str], rough_rows: set[int]) -> list[str]:
    """Return the notes that stand under the table."""
    notes = [_CORRELATED_NOTE] if any(move.by_standard_error for move in moves) else []
    layer_notes = [move.varied.note for move in moves if move.varied.part == "terms" and move.varied.note]
    notes += layer_notes[:1]
    if immovable:
        notes.append(f"Left out, since a percentage of nothing is nothing: {listed(immovable)}.")
    if rough_rows and min(rough_rows) >= _MOST_DRAWN:
        notes.append(f"Past the {_MOST_DRAWN} largest, figures are from a first look.")
    return notes


def _warnings(trials: Trials, ranked: Sequence[Move], move_count: int) -> list[str]:
    """Return the figure's own warnings, and those about results that are invalid, infinite, flat or short of digits."""
    results = [(move.name, result) for move in ranked for result in _results(trials, move)]
    refusals = [
        f"{name} cannot move that far one way ({result.refusal})." for name, result in results if result.refusal
    ]
    warnings = [*trials.cautions, *refusals[:_MOST_REFUSALS_NAMED]]
    if infinite := [name for name, result in results if math.isinf(result.figure.value)]:
        warnings.append(f"The figure becomes infinite with {listed(infinite)}, whose bar runs off the plot.")
    without_effect = sum(_swing(trials, move) == 0 for move in ranked)
    if without_effect > move_count / 2 and trials.measure.label.startswith("VaR"):
        warnings.append(
            "Most inputs leave this VaR where it is, as one that rests on a stop-loss's deductible. ES shows more."
        )
    sharp = [(f"the figure for {name}", result.figure) for name, result in results if not result.rough]
    return warnings + trials.digit_warnings(sharp)


def _chart(trials: Trials, drawn: Sequence[Move], now: TrialResult, move_count: int) -> Chart:
    """Return a pair of bars for each of the moves that are drawn, running from the figure as the study stands.

    A rough bar is grey. Its length is measured from the rough figure of the study as it stands.
    """
    # These arrays have a row for each move, and columns for down and up.
    results = [_results(trials, move) for move in drawn]
    is_rough = np.array([[end.rough for end in pair] for pair in results])
    changes = np.array([[end.figure.value - trials.now(end.rough).figure.value for end in pair] for pair in results])

    base = now.figure.value
    finite = np.append(changes[np.isfinite(changes)], 0.0)
    margin = _MARGIN * (float(np.ptp(finite)) or abs(base) or 1.0)
    right_margins = 1 + _INFINITE_MARGINS if np.isinf(changes).any() else 1
    low = base + finite.min() - margin
    high = base + finite.max() + margin * right_margins
    bar_ends = np.clip(base + changes, low, high)

    heights = -np.arange(len(drawn))
    sharp_bars = []
    rough_bars = []
    for k, (name, offset) in enumerate((("Input down", _BAR_OFFSET), ("Input up", -_BAR_OFFSET))):
        sharp_bars.append(Line(name, np.where(is_rough[:, k], np.nan, bar_ends[:, k]), heights + offset, "bars", k))
        rough_bars.append(Line("", np.where(is_rough[:, k], bar_ends[:, k], np.nan), heights + offset, "bars", _GREY))

    title = trials.name
    if len(drawn) == _MOST_DRAWN < move_count:
        title += f": the {len(drawn)} largest of {move_count}"
    measure = trials.measure
    return Chart(
        title=title,
        x_label=Money(measure.label) if measure.kind == "money" else measure.label,
        y_label="",
        lines=[*sharp_bars, *rough_bars],
        x_range=(low, high),
        categories=[move.name for move in drawn],
        base=base,
        percent_x=measure.kind == "chance",
    )
