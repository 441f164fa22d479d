"""The values of an input at which a figure meets a target.

The range is scanned, and each crossing is then closed in on. A solution's error is the distance at which the figure is
surely above the target on one side and surely below it on the other.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import groupby, pairwise

from engine.analyses.what_if.finding import Finding, how, value_cell
from engine.analyses.what_if.input import Input
from engine.analyses.what_if.sweep import POINTS, check, curve, digits_within, grid, tried, warnings
from engine.analyses.what_if.trials import Trials
from engine.core.figure import Figure
from engine.core.progress import tell, watched
from engine.methods.summary import listed
from engine.numerics import TIE
from engine.numerics.roots import root
from engine.views.answer import HEADLINE_ROWS, Answer
from engine.views.sheet import Cell, Estimate, Prose, Sheet, cell_text

_DEAR_POINTS = 9  # of a scan, where each can take half a second
_WIDENINGS = 5  # of a range that the user did not type, each four times as far as the last
_DIPS, _GOLDEN = 12, 0.382  # trials at the bottom of a dip, which find it to a hundredth of its width
_TOLERANCE = 1e-6  # relative, in the input
_JUMP = 1e-3  # of the figure's change over a scanned step: if more is left across the tolerance, it has jumped
_MOST_SOLUTIONS = HEADLINE_ROWS


@dataclass(frozen=True)
class _Solution:
    """The `note` says if the figure does not simply cross the target there."""

    value: Figure
    note: str = ""


class _Hunt:
    def __init__(self, trials: Trials, given: Input, target: float, digits: int) -> None:
        """Values are tried to so many `digits`, so that a solution is one that could have been typed."""
        self.trials, self.given, self.target = trials, given, target
        self._tidied = lambda value: value if value in self.shown else given.tidied(value, digits)
        self.values: set[float] = set()  # that have been tried
        self.shown: set[float] = set()  # of those, the ones on the curve

    def figure(self, value: float, shown: bool = False) -> Figure:
        value = value if shown else self._tidied(value)
        found = self.trials.at(self.given, value).figure
        self.values.add(value)
        if shown:
            self.shown.add(value)
        return found

    def side(self, value: float) -> int | None:
        """Above or below the target, or 0 if it is within its error of it. None if there is no figure."""
        found = self.figure(value)
        gap, doubt = found.value - self.target, (TIE - 1) * abs(self.target)
        doubt += found.error if math.isfinite(found.value) else 0.0
        return None if math.isnan(gap) else int(gap > doubt) - int(gap < -doubt)

    def distance(self, value: float) -> float:
        gap = abs(self.figure(value).value - self.target)
        return math.inf if math.isnan(gap) else gap

    @property
    def usable(self) -> list[float]:
        return [x for x in sorted(self.shown) if self.side(x) is not None]

    @property
    def met(self) -> bool:
        sides = {self.side(x) for x in self.usable}
        return 0 in sides or len(sides) > 1

    def widen(self) -> None:
        """At the end where the figure heads for the target, as far as the input allows."""
        for _ in range(_WIDENINGS):
            if len(points := self.usable) < 2 or self.met:
                return
            end, inner = min((points[:2], points[::-1][:2]), key=lambda pair: self.distance(pair[0]))
            outer = end + 3 * (end - (points[-1] if end < inner else points[0]))
            outer = (
                max(outer, end / 4)
                if self.given.parameter.range.low >= 0 and 0 not in self.given.parameter.range
                else outer
            )
            if (outer := self.given.tidied(self.given.within(outer), 6)) in self.shown or (outer - end) * (
                end - inner
            ) <= 0:
                return
            if not self.distance(end) < self.distance(inner):
                return
            self.figure(outer, shown=True)
            self.figure(self.given.tidied((outer + end) / 2, 6), shown=True)

    def probe_dips(self) -> None:
        """Where the curve turns back short of the target, it may reach it between two points."""
        points = self.usable
        for trio in zip(points, points[1:], points[2:], strict=False):
            (left, best, right), gaps = trio, [self.distance(x) for x in trio]
            deep = max(gaps) - gaps[1] > gaps[1] + self.figure(best).error  # a parabola dips by an eighth of that
            if not (
                gaps[1] < min(gaps[0], gaps[2]) and deep and len({*map(self.side, trio)} - {0}) == 1 and self.side(best)
            ):
                continue
            for _ in range(_DIPS):
                far = left if best - left > right - best else right
                new = self._tidied(best + _GOLDEN * (far - best))
                if self.side(new) != self.side(best):
                    best = new
                    break
                if self.distance(new) < self.distance(best):
                    best, new = new, best
                left, right = (new, right) if new < best else (left, new)
            self.figure(best, shown=True)

    def solutions(self) -> list[_Solution]:
        runs = [(side, list(run)) for side, run in groupby(self.usable, self.side)]
        found = []
        for k, (side, run) in enumerate(runs):
            if side == 0:
                before, after = (runs[k - 1][1][-1] if k else run[0]), (runs[k + 1][1][0] if runs[k + 1 :] else run[-1])
                found.append(self._flat(run) if run[1:] else self._pinned(run[0], before, after))
            elif runs[k + 1 :] and runs[k + 1][0]:
                found.append(self._crossing(run[-1], runs[k + 1][1][0]))
            if len(found) > _MOST_SOLUTIONS:
                break
        return found

    def _flat(self, run: list[float]) -> _Solution:
        value, text = min(run, key=lambda x: abs(x - self.given.value)), self.given.text
        note = (
            f"Every value tried from {text(run[0])} to {text(run[-1])} meets the target, to within the figure's error."
        )
        return _Solution(Figure(value, max(value - run[0], run[-1] - value)), note)

    def _crossing(self, low: float, high: float) -> _Solution:
        change = self.distance(low) + self.distance(high)
        size = max(abs(self.target), min(self.distance(low), self.distance(high)))

        def excess(value: float) -> float:
            """Bounded, so that an infinite figure is only a large one."""
            tell("Solving")
            return (self.side(value) or 0) / (1 + size / (self.distance(value) or size))

        step = 0.25 / max(abs(low), abs(high)) if self.given.whole else _TOLERANCE / 4
        offset = 0.0 if low * high > 0 else 2 * (high - low)  # so that a relative tolerance means something at zero
        value = self._tidied(root(lambda x: excess(x - offset), low + offset, high + offset, step) - offset)
        if self.side(value) is None:
            return _Solution(Figure(low, high - low), "The figure crosses the target where it cannot be computed.")
        if not self.side(value) or (self.distance(value) <= _JUMP * min(change, size) and not self.given.whole):
            return self._pinned(value, low, high)
        pairs = pairwise(sorted(x for x in self.values if low <= x <= high))
        before, after = next(pair for pair in pairs if self.side(pair[0]) != self.side(pair[1]))
        one, other = (self._text(self.figure(x)) for x in (before, after))
        note = f"No value gives the target exactly: the figure jumps past it, from {one} to {other}."
        return _Solution(
            Figure(min(before, after, key=self.distance), 0.0 if self.given.whole else after - before), note
        )

    def _pinned(self, value: float, low: float, high: float) -> _Solution:
        """With the distance to the nearest values that are surely on the same sides as `low` and `high`."""
        slope = (self.distance(low) + self.distance(high)) / (high - low or 1.0)
        first = max(_TOLERANCE * abs(value), 2 * self.figure(value).error / (slope or math.inf), 1e-9 * (high - low))
        error = 0.0
        for end in (low, high) * (not self.given.whole):
            sign, reach = math.copysign(1.0, end - value), abs(end - value)
            sure = [
                sign * (x - value)
                for x in self.values
                if 0 <= sign * (x - value) <= reach and self.side(x) == self.side(end)
            ]
            reach, step = min([reach, *sure]), first
            while 2 * step < reach and self.side(value + sign * step) != self.side(end):
                step *= 4
            error = max(error, step if 2 * step < reach else reach)
        return _Solution(Figure(value, error))

    def _text(self, figure: Figure) -> str:
        return Estimate(figure, terse=True, kind=self.trials.measure.kind).texts()[0]

    def finding(self, solutions: list[_Solution] | None) -> Finding:
        """While the search goes on there are no solutions, not even none."""
        trials, given, points = self.trials, self.given, self.usable
        known = tried(trials, given, [*self.shown, *(x.value.value for x in solutions or ())])
        rows: list[list[Cell]] = [["Now", value_cell(given, given.value), trials.cell(trials.now())]]
        kept, notes = (solutions or [])[:_MOST_SOLUTIONS], []
        for k, each in enumerate(kept):
            value = Estimate(each.value, kind="chance" if given.parameter.percent else "number")
            rows.insert(
                k, ["Solution" + f" {k + 1}" * bool(kept[1:]), value, trials.cell(trials.at(given, each.value.value))]
            )
        if solutions == [] and points:
            figures = sorted((self.figure(x) for x in points), key=lambda figure: figure.value)
            notes.append(
                f"No solution: from {given.text(points[0])} to {given.text(points[-1])}, the figure stays between "
                f"{self._text(figures[0])} and {self._text(figures[-1])}."
            )
        elif solutions == []:
            notes.append("No solution: the figure cannot be computed anywhere in this range.")
        elif kept[1:]:
            more = ", and there are more" * (len(solutions or ()) > len(kept))
            notes.append(
                f"More than one value meets the target: {listed([given.text(x.value.value) for x in kept])}{more}."
            )
        notes += [*dict.fromkeys(each.note for each in kept if each.note), *warnings(trials, given, known)]
        target = cell_text(Estimate(Figure(self.target), terse=True, kind=trials.measure.kind))
        main = Sheet(f"{trials.name} at {target}", ["", given.title, Prose(trials.measure.label)], rows, precise=True)
        answer = Answer([main], description=f"{how(trials)}{given.note}".strip(), warnings=notes)
        return curve(trials, given, known, answer, self.target, [each.value.value for each in kept])


def solve(trials: Trials, given: Input, low: float, high: float, target: float, may_widen: bool = False) -> Finding:
    check(trials, given, low, high)
    trials.now()
    search = _Hunt(trials, given, target, digits_within(low, high) + 1)
    values = grid(given, low, high)[: _DEAR_POINTS if trials.measure.dear else POINTS]
    for done, value in enumerate(values, 1):
        search.figure(value, shown=True)
        tell("Scanning", done / len(values), search.finding(None) if watched() and done > 1 else None)
    tell("Solving")
    if low < given.value < high:
        search.figure(given.value, shown=True)
    search.probe_dips()
    if may_widen:
        search.widen()
    return search.finding(search.solutions())
