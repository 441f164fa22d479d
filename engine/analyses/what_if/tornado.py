"""The "What matters most" view of the What if page: a tornado chart of the inputs that move a figure most.

Each input in turn goes down and up, with the others held. That is its `Move`, and its swing is the range that the
figure then covers. The inputs are ranked by swing, and the largest are drawn as pairs of bars. `Trials` computes the
figure each time, either roughly, as a quick first look, or sharply.

A swing that is no larger than its numerical error may be nothing but that error. Its input gets no bar and no rank.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from itertools import count, pairwise

import numpy as np

from engine.analyses.what_if.finding import ANSWER_ROWS, Finding, method_account, spread_of
from engine.analyses.what_if.inputs import uncertain_note
from engine.analyses.what_if.moves import Move, moves_of
from engine.analyses.what_if.trials import TrialResult, Trials
from engine.core.figure import Figure, percent_text
from engine.core.progress import report_progress, watched
from engine.distributions.summary import listed
from engine.errors import ModelError
from engine.numerics import TIE_RATIO
from engine.views.answer import Answer
from engine.views.chart import BAR_OFFSET, Chart, Line, Money
from engine.views.quiet import brief_amount
from engine.views.sheet import Cell, Prose, Sheet

_MOST_DRAWN = 12  # pairs of bars that a small screen has room for
_FEWEST_ROWS = 6  # of the chart, where blank ones keep a lone pair of bars from filling it
_MARGIN = 0.04  # the space at each side of the bars, as a share of their span
_INFINITE_MARGINS = 10  # further margins at the right, into which an infinite bar runs off
_GREY = -1  # the colour of a rough bar
_MOST_REFUSALS_NAMED = 2  # which keeps the warnings short
_CORRELATED_NOTE = (
    "Fitted parameters are moved one at a time, but their estimates are correlated. So do not read a bar as a "
    "confidence interval."
)
_ROUNDING_MARGIN = 1.05  # a bound is raised by this factor, so that it still holds when rounded to two digits
_STUCK_DIGITS = 6  # enough for the reader to recognise a retention or a limit
_LEAST_WAIT_TOLD = 15  # seconds; a shorter wait needs no forecast
# The codes of the figures that are quantiles, each with the figure to look at when it is stuck at one amount.
_INSTEAD_OF_QUANTILE = {"var": "es", "largest_claim": "mean", "result": "mean"}
_DEFINITIONS = (
    ("Input down", "The figure when this input is lowered and all the other inputs stay as they are."),
    ("Input up", "The figure when this input is raised and all the other inputs stay as they are."),
    ("Moved by", "How far the input was lowered and raised, or the two values that it was given."),
)


def tornado(trials: Trials, share: float, by_errors: bool) -> Finding:
    """Return the inputs ranked by swing, as each moves by a share or, with `by_errors`, by any standard error it has.

    If the window is watching the progress, or the figure is slow and has many inputs, every input is tried roughly and
    only the largest are sharpened.
    """
    if not 0 < share < 1:
        raise ModelError("enter a percentage above 0% and below 100% by which to move each input")
    moves, immovable = moves_of(trials, share, by_errors)
    starts_rough = watched() or (trials.measure.is_slow and len(moves) > _MOST_DRAWN)
    if not math.isfinite(trials.now(starts_rough).figure.value):
        raise ModelError(
            "this figure is infinite or does not exist, so its inputs cannot be ranked; choose another figure"
        )
    start = time.monotonic()
    for done, move in enumerate(moves, 1):
        _try_both_ends(trials, move, starts_rough)
        if watched():
            stage = f"Rough figures so far for {done} of {len(moves)} inputs{_time_left(start, done, len(moves))}"
            report_progress(stage, done / len(moves), _finding(trials, moves, immovable, True, stage))
    # Sharpening an input can change the ranking, so the largest are picked afresh each time.
    for number in count(1):
        to_sharpen = [move for move in _by_swing(trials, moves)[:_MOST_DRAWN] if _is_rough(trials, move)]
        if not to_sharpen:
            break
        total = number + len(to_sharpen) - 1
        stage = f"Refining the inputs with the largest effects: {number} of {total}"
        report_progress(stage, (number - 1) / total)
        _try_both_ends(trials, to_sharpen[0], rough=False)
        report_progress(partial=_finding(trials, moves, immovable, False, stage))
    return _finding(trials, moves, immovable, first_look=False)


def _time_left(start: float, done: int, total: int) -> str:
    """Return a clause on how long the rough figures will still take, at the pace since the `start`, if that is long."""
    seconds = (time.monotonic() - start) * (total - done) / done
    if seconds < _LEAST_WAIT_TOLD:
        return ""
    return (
        f", with about {round(seconds / 60)} minutes to go" if seconds >= 90 else ", with about a minute or less to go"
    )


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


def _swing(trials: Trials, move: Move) -> Figure:
    """Return the range of the figure over the input's lower, present and higher values."""
    results = [*_results(trials, move), trials.now(_is_rough(trials, move))]
    return spread_of([result.figure for result in results if not math.isnan(result.figure.value)])


def _by_swing(trials: Trials, moves: Sequence[Move]) -> list[Move]:
    """Return the moves that have been tried, with the largest swing first."""
    return sorted((move for move in moves if _results(trials, move)), key=lambda move: -_swing(trials, move).value)


def _has_clear_effect(trials: Trials, move: Move) -> bool:
    """Return whether the swing is larger than its own numerical error."""
    swing = _swing(trials, move)
    return swing.value == math.inf or swing.value > swing.error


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


def _finding(
    trials: Trials, moves: Sequence[Move], immovable: Sequence[str], first_look: bool, stage: str = ""
) -> Finding:
    """Return the table, the chart and the headline for the moves tried so far.

    `immovable` names the other inputs, and `stage` says how far the work has got, if it is not finished.
    """
    tried = _by_swing(trials, moves)
    ranked = [move for move in tried if _has_clear_effect(trials, move)]
    unranked = [move for move in moves if _results(trials, move) and not _has_clear_effect(trials, move)]
    label = trials.measure.label
    now = trials.now(first_look)
    rows: list[list[Cell]] = []
    for row, move in enumerate((*ranked, *unranked)):
        cells = [trials.cell(_rebased(trials, result, now)) for result in _results(trials, move)]
        rows.append([move.name if row < len(ranked) else f"{move.name} (not ranked)", *cells, Prose(move.description)])
    rough_rows = {k for k, move in enumerate((*ranked, *unranked)) if _is_rough(trials, move)}
    notes = [f"{stage}."] if stage else []
    notes += _unranked_notes(trials, unranked) + _notes(trials, moves, immovable, bool(rough_rows) and not stage)
    headings = ["Input", "Input down", "Input up", "Moved by"]
    sheet = Sheet(f"{label}, as each input moves", headings, rows, notes, definitions=_DEFINITIONS)

    leaders = [[name, down, trials.cell(now), up] for name, down, up, _ in rows[: min(len(ranked), ANSWER_ROWS)]]
    if not leaders:
        leaders = [["None so far" if stage else "No input has a clear effect", "", trials.cell(now), ""]]
    heading = "Largest effects so far" if stage else "Inputs with the largest effect"
    answer = Answer(
        [Sheet(trials.name, [heading, "Input down", "Current figure", "Input up"], leaders)],
        description=_closeness_note(trials, ranked),
        warnings=_warnings(trials, tried),
        is_quiet=True,
        methods=[method_account(trials)],
    )
    return Finding(answer, _chart(trials, ranked[:_MOST_DRAWN], now, len(moves)), sheet, rough_rows)


def _closeness_note(trials: Trials, ranked: Sequence[Move]) -> str:
    """Return a sentence on the bars whose order is within the numerical error, if any are."""
    swings = [_swing(trials, move) for move in ranked[:_MOST_DRAWN]]
    for rank, gap in enumerate((larger - smaller for larger, smaller in pairwise(swings)), 1):
        if gap.value <= gap.error and gap.error:
            return (
                f"Bars {rank} and {rank + 1} differ by less than their numerical error, so their order is not certain."
            )
    return ""


def _unranked_notes(trials: Trials, unranked: Sequence[Move]) -> list[str]:
    """Return a note on the inputs that have no clear effect, if there are any, with the most that theirs could be."""
    if not unranked:
        return []
    most = max(swing.value + swing.error for swing in (_swing(trials, move) for move in unranked))
    note = "An input is not ranked, and has no bar, if its effect is no larger than the numerical error."
    if not 0 < most < math.inf:
        return [note]
    rounded_up = _ROUNDING_MARGIN * most
    text = percent_text(float(f"{rounded_up:.2g}")) if trials.measure.kind == "chance" else brief_amount(rounded_up, 2)
    return [f"{note} Each of those inputs moves the figure by less than {text}."]


def _notes(trials: Trials, moves: Sequence[Move], immovable: Sequence[str], leaves_some_rough: bool) -> list[str]:
    """Return the other notes that stand under the table."""
    notes = [_CORRELATED_NOTE] if any(move.by_standard_error for move in moves) else []
    if immovable:
        notes.append(
            f"These inputs are left out because they are zero, so a percentage cannot move them: {listed(immovable)}."
        )
    if leaves_some_rough:
        notes.append("Only the inputs with the largest effects were computed accurately. The rest are rough figures.")
    notes += [move.varied.note for move in moves if move.varied.part == "terms" and move.varied.note][:1]
    return [*notes, *filter(None, [uncertain_note(trials.study, trials.subject.risk)])]


def _warnings(trials: Trials, tried: Sequence[Move]) -> list[str]:
    """Return the figure's own warnings, and any on results that are stuck, invalid, infinite or short of digits."""
    results = [(move.name, result) for move in tried for result in _results(trials, move)]
    refusals = [
        f'"{name}" could not be moved in one direction, because the study would not be valid ({result.refusal}).'
        for name, result in results
        if result.refusal
    ]
    warnings = [*_stuck_warnings(trials, tried), *trials.cautions, *refusals[:_MOST_REFUSALS_NAMED]]
    if infinite := [name for name, result in results if math.isinf(result.figure.value)]:
        warnings.append(f"Moving {listed(infinite)} makes the figure infinite, so the bar runs off the plot.")
    sharp = [
        (f'the effect of {moving} "{move.name}"', result.figure)
        for move in tried
        for moving, result in zip(("lowering", "raising"), _results(trials, move), strict=False)
        if not result.rough
    ]
    return warnings + trials.digit_warnings(sharp)


def _stuck_warnings(trials: Trials, tried: Sequence[Move]) -> list[str]:
    """Return a warning if the figure is a quantile that sits at an amount with a probability of its own.

    The sign of that is that most moves of the models' parameters leave it exactly where it was, and not merely close.
    A policy's terms are no evidence, since a limit that is out of reach moves nothing anyway.
    """
    measure = trials.measure
    smooth = [move for move in tried if move.varied.part == "model" and not move.varied.whole]
    results = [result for move in smooth if "policy" not in move.varied.key for result in _results(trials, move)]
    ends = [(result.figure.value, trials.now(result.rough).figure.value) for result in results if not result.refusal]
    unmoved = sum(math.isclose(moved, current, rel_tol=TIE_RATIO - 1) for moved, current in ends)
    if measure.code not in _INSTEAD_OF_QUANTILE or 2 * unmoved <= len(ends):
        return []
    amount = trials.now(results[0].rough).figure.value
    cause = (
        "the chance of a year with no loss reaches that confidence level"
        if amount == 0
        else "many years end at exactly that amount, as they do at a retention or a limit"
    )
    others = (each for each in trials.subject.measures if each.code == _INSTEAD_OF_QUANTILE[measure.code])
    instead = next(each for each in others if each.levels in (measure.levels, ()))
    advice = f'Choose the figure "{instead.label}" to see which inputs matter'
    if measure.code == "var":
        advice += ". If the loss can never exceed that VaR, choose the mean instead"
    stuck = f"{measure.label} stays at {brief_amount(amount, _STUCK_DIGITS)}"
    return [f"Most inputs have no bar in the chart: when they move, {stuck}, because {cause}. {advice}."]


def _chart(trials: Trials, drawn: Sequence[Move], now: TrialResult, move_count: int) -> Chart:
    """Return a pair of bars for each of the moves that are drawn, running from the figure as the study stands.

    A rough bar is grey. Its length is measured from the rough figure of the study as it stands.
    """
    # These arrays have a row for each move, and columns for down and up.
    results = [_results(trials, move) for move in drawn]
    is_rough = np.array([[end.rough for end in pair] for pair in results], bool).reshape(-1, 2)
    changes = np.array([[end.figure.value - trials.now(end.rough).figure.value for end in pair] for pair in results])
    changes = changes.reshape(-1, 2)  # even if there are no rows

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
    for k, (name, offset) in enumerate((("Input down", BAR_OFFSET), ("Input up", -BAR_OFFSET))):
        sharp_bars.append(Line(name, np.where(is_rough[:, k], np.nan, bar_ends[:, k]), heights + offset, "bars", k))
        rough_bars.append(Line("", np.where(is_rough[:, k], bar_ends[:, k], np.nan), heights + offset, "bars", _GREY))

    title = trials.name
    if len(drawn) == _MOST_DRAWN < move_count:
        title += f": the {len(drawn)} largest effects among {move_count} inputs"
    elif not drawn:
        title += ": no clear effect found"
    measure = trials.measure
    return Chart(
        title=title,
        x_label=Money(measure.label) if measure.kind == "money" else measure.label,
        y_label="",
        lines=[*sharp_bars, *rough_bars],
        x_range=(low, high),
        categories=[move.name for move in drawn] + [""] * (_FEWEST_ROWS - len(drawn)),
        base=base,
        percent_x=measure.kind == "chance",
    )
