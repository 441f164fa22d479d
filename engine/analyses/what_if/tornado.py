"""Which inputs move a figure most, as each in turn goes down and up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from engine.analyses.what_if.finding import Finding, how
from engine.analyses.what_if.moves import Move, moves_of
from engine.analyses.what_if.trials import Trials, Tried
from engine.core.figure import Figure
from engine.core.progress import tell, watched
from engine.distributions.summary import listed, shortfalls
from engine.errors import ModelError
from engine.views.answer import Answer
from engine.views.chart import Chart, Line, Money
from engine.views.sheet import Cell, Prose, Sheet

_DRAWN = 12  # pairs of bars that a small screen has room for
_BAR = 0.2  # of a row: how far each of its two bars lies from its middle
_MARGIN, _RUN_OFF = 0.04, 10  # of the bars' span, at each side; and so many more of those for an infinite bar
_ALONE = "Fitted parameters move one at a time, though their estimates are correlated, so this is no interval."


def tornado(trials: Trials, share: float, by_errors: bool) -> Finding:
    """Each input moves by a share or, if so wanted and it was fitted, by its standard error.

    For anyone watching, all get a first look, and only those that are drawn are then sharpened.
    """
    if not 0 < share < 1:
        raise ModelError("each input must move by more than 0% and less than 100%")
    moves, still = moves_of(trials, share, by_errors)
    if not math.isfinite(trials.now(watched()).figure.value):
        raise ModelError(f"{trials.name} is infinite or does not exist, so nothing can be said to move it")
    for done, move in enumerate(moves, 1):
        _try(trials, move, watched())
        if watched():
            tell(f"First look: input {done} of {len(moves)}", done / len(moves), _finding(trials, moves, still, True))
    for done in count(1):
        leading = _ranked(trials, moves)[:_DRAWN]
        if not (rough := [move for move in leading if any(x.rough for x in _results(trials, move))]):
            break
        tell(f"Sharpening the largest: input {done} of {done + len(rough) - 1}", (done - 1) / (done + len(rough) - 1))
        _try(trials, rough[0], False)
        tell(partial=_finding(trials, moves, still, False))
    return _finding(trials, moves, still, False)


def _try(trials: Trials, move: Move, rough: bool) -> None:
    for end in move.ends:
        trials.at(move.given, end, rough)


def _results(trials: Trials, move: Move) -> list[Tried]:
    """Both or neither."""
    found = [trials.best(move.given, end) for end in move.ends]
    return [trial for trial in found if trial] * all(found)


def _swing(trials: Trials, move: Move) -> float:
    results = _results(trials, move)
    values = [
        x.figure.value for x in (*results, trials.now(any(x.rough for x in results))) if not math.isnan(x.figure.value)
    ]
    return max(values) - min(values)


def _ranked(trials: Trials, moves: Sequence[Move]) -> list[Move]:
    return sorted((move for move in moves if _results(trials, move)), key=lambda move: -_swing(trials, move))


def _rebased(trials: Trials, result: Tried, now: Tried) -> Tried:
    """A rough change is added to the sharp figure, or the noise that the rough ones share would pass for an effect."""
    if not result.rough or now.rough:
        return result
    base = trials.now(rough=True)
    if result is base:
        return now
    shift = now.figure.value - base.figure.value
    return result._replace(figure=result.figure + Figure(shift, abs(shift)))


def _finding(trials: Trials, moves: Sequence[Move], still: Sequence[str], first_look: bool) -> Finding:
    ranked, label, now = _ranked(trials, moves), trials.measure.label, trials.now(first_look)
    results = [_results(trials, move) for move in ranked]
    rows: list[list[Cell]] = [
        [move.name, *(trials.cell(_rebased(trials, x, now)) for x in pair), Prose(move.by)]
        for move, pair in zip(ranked, results, strict=True)
    ]
    notes = [_ALONE] * any(move.fitted for move in moves) + [
        *dict.fromkeys(x.given.note for x in moves if x.given.part == "terms" and x.given.note)
    ][:1]
    notes += [f"Left out, since a percentage of nothing is nothing: {listed(still)}."] * bool(still)
    rough = {k for k, pair in enumerate(results) if any(x.rough for x in pair)}
    notes += [f"Past the {_DRAWN} largest, figures are from a first look."] * bool(rough and min(rough) >= _DRAWN)
    sheet = Sheet(f"{label}, as each input moves", ["Input", "Down", "Up", "Moved by"], rows, notes)
    named = [(move.name, x) for move, pair in zip(ranked, results, strict=True) for x in pair]
    warnings = [
        *trials.cautions,
        *[f"{name} cannot move that far one way ({x.refusal})." for name, x in named if x.refusal][:2],
    ]
    if off := [name for name, x in named if math.isinf(x.figure.value)]:
        warnings.append(f"The figure becomes infinite with {listed(off)}, whose bar runs off the plot.")
    if sum(not _swing(trials, move) for move in ranked) > len(moves) / 2 and label.startswith("VaR"):
        warnings.append(
            "Most inputs leave this VaR where it is, as one that rests on a stop-loss's deductible. ES shows more."
        )
    warnings += shortfalls([(f"the figure for {name}", x.figure) for name, x in named if not x.rough], trials.digits)
    main = Sheet(
        trials.name,
        ["Matters most" + " so far" * (len(ranked) < len(moves)), "Down", Prose(f"{label} now"), "Up"],
        [[*row[:2], trials.cell(now), row[2]] for row in rows[:1]],
        precise=True,
    )
    answer = Answer(
        [main], description=f"{how(trials)}Each input moves down and up, with the others held", warnings=warnings
    )
    return Finding(answer, _chart(trials, ranked[:_DRAWN], now, len(moves)), sheet, rough)


def _chart(trials: Trials, moves: Sequence[Move], now: Tried, among: int) -> Chart:
    """A rough bar is grey, and has its length from the rough figure of the study as it stands."""
    results, base, rows = [_results(trials, move) for move in moves], now.figure.value, -np.arange(len(moves))
    rough = np.array([[x.rough for x in pair] for pair in results])
    changes = np.array([[x.figure.value - trials.now(x.rough).figure.value for x in pair] for pair in results])
    finite = np.append(changes[np.isfinite(changes)], 0.0)
    margin = _MARGIN * (float(np.ptp(finite)) or abs(base) or 1.0)
    low, high = base + finite.min() - margin, base + finite.max() + margin * (1 + _RUN_OFF * np.isinf(changes).any())
    ends = np.clip(base + changes, low, high)
    lines = [
        Line(
            name * (not grey),
            np.where(rough[:, k] == grey, ends[:, k], np.nan),
            rows + shift,
            "bars",
            -1 if grey else k,
        )
        for grey in (False, True)
        for k, (name, shift) in enumerate((("Input down", _BAR), ("Input up", -_BAR)))
    ]
    kind, title = (
        trials.measure.kind,
        trials.name + f": the {len(moves)} largest of {among}" * (len(moves) == _DRAWN < among),
    )
    return Chart(
        title,
        (Money if kind == "money" else str)(trials.measure.label),
        "",
        lines,
        x_range=(low, high),
        categories=[move.name for move in moves],
        base=base,
        percent_across=kind == "chance",
    )
