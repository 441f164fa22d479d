"""The values of an input at which a figure meets a target.

From a scan, the search looks wherever the figure heads for the target and could reach it unseen: in a dip, at the edge
of what is valid, or past the end of the range. Each crossing is then closed in on. A solution's error is the distance
at which the figure is surely above the target on one side and surely below it on the other.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, islice, pairwise
from typing import Literal

from engine.analyses.what_if.input import Input
from engine.analyses.what_if.trials import Trials
from engine.core.figure import Figure
from engine.core.progress import tell
from engine.numerics import TIE
from engine.numerics.roots import root

_WIDENINGS, _WIDER = 5, 4  # of a range that the user did not type, and by how many times
_HALVINGS, _DEAR_HALVINGS = 24, 7  # towards an edge; a dear figure takes half a second for each
_GOLDEN, _PEEK = 0.382, 0.02  # of a cell: where a dip is tried, and where one is first looked for beside an end
_TOLERANCE = 1e-6  # relative, in the input
_BESIDE_ZERO = 1e-15  # of a cell: nearer to zero than this, a relative tolerance is given up
_JUMP = 1e-3  # of the figure's change over a cell: if more is left across the tolerance, it has jumped
_STILL = 60  # times the distance in which the figure should leave the target: if it has not, it stands still


@dataclass(frozen=True)
class Solution:
    """A stretch has its `ends`, and a jump the values before and after it. A gap is where there is no figure."""

    value: Figure
    kind: Literal["crossing", "stretch", "jump", "gap"] = "crossing"
    ends: tuple[float, float] = (0.0, 0.0)


class Crossings:
    """Values are tried to so many `digits`, so that a solution is one that could have been typed."""

    def __init__(self, trials: Trials, given: Input, target: float, digits: int) -> None:
        self._trials, self._given, self._target, self._digits = trials, given, target, digits
        self._halvings = _DEAR_HALVINGS if trials.measure.dear else _HALVINGS
        self._tried: set[float] = set()
        self._barred: set[float] = set()  # past the input's own limits, where widening ended
        self.shown: set[float] = set()  # on the curve

    def show(self, value: float) -> None:
        self.shown.add(value)
        self.figure(value)

    def figure(self, value: float) -> Figure:
        tell()
        self._tried.add(value := self._tidied(value))
        return self._trials.at(self._given, value).figure

    def distance(self, value: float) -> float:
        gap = abs(self.figure(value).value - self._target)
        return math.inf if math.isnan(gap) else gap

    @property
    def usable(self) -> list[float]:
        return [x for x in sorted(self.shown) if self._side(x) is not None]

    def solutions(self, may_widen: bool, most: int) -> list[Solution]:
        self._probe_dips()
        if may_widen:
            self._widen()
        self._probe_edges()
        return list(islice(self._each(), most))

    def _tidied(self, value: float) -> float:
        return value if value in self.shown else self._given.tidied(value, self._digits)

    def _side(self, value: float) -> int | None:
        """Above or below the target, or 0 if it is within its error of it. None if there is no figure."""
        found = self.figure(value)
        gap, doubt = found.value - self._target, (TIE - 1) * abs(self._target)
        doubt += found.error if math.isfinite(found.value) else 0.0
        return None if math.isnan(gap) else int(gap > doubt) - int(gap < -doubt)

    def _widen(self) -> None:
        """At the end where the figure heads for the target, as far as the input allows."""
        allowed = self._given.parameter.range
        for _ in range(_WIDENINGS):
            points = self.usable
            if len(points) < 2 or {self._side(x) for x in points} not in ({1}, {-1}):
                return
            end, inner, other = min(
                ((*x[:2], x[-1]) for x in (points, points[::-1])), key=lambda x: self.distance(x[0])
            )
            outer = self._tidied(min(max(other + _WIDER * (end - other), allowed.low), allowed.high))
            if outer == end or not self.distance(end) < self.distance(inner):
                return
            if self._side(outer) is None:
                self._barred.add(outer)
                return
            self.show(outer)
            self.show(self._tidied((outer + end) / 2))

    def _probe_edges(self) -> None:
        """Between a value that has a figure and one that has none, for as long as the figure nears the target."""
        for pair in pairwise(sorted(self.shown | self._barred)):
            good, bad = sorted(pair, key=lambda x: self._side(x) is None)
            if not (side := self._side(good)) or self._side(bad) is not None:
                continue
            for _ in range(self._halvings):
                if self._side(middle := self._tidied((good + bad) / 2)) is None:
                    bad = middle
                elif self._side(middle) == side and self.distance(middle) < self.distance(good):
                    good = middle
                else:
                    self.shown |= {good, middle} if self._side(middle) != side else set()
                    break

    def _probe_dips(self) -> None:
        """Where the curve turns back short of the target, it may reach it between two points."""
        points = self.usable
        for k, best in enumerate(points if points[2:] else ()):
            around, gap = points[min(max(k - 1, 0), len(points) - 3) :][:3], self.distance(best)
            left, right = points[max(k - 1, 0)], points[min(k + 1, len(points) - 1)]
            deep = max(map(self.distance, around)) > 2 * gap + self.figure(best).error  # a parabola dips far less
            alike = {self._side(x) for x in (left, best, right)} in ({1}, {-1})
            if not (deep and alike and all(gap < self.distance(x) for x in {left, right} - {best})):
                continue
            if best in (left, right):
                best = self._tidied(best + _PEEK * (left + right - 2 * best))
            if self.distance(best) <= gap or self._side(best) != self._side(left):
                self.show(self._bottom(left, best, right))

    def _bottom(self, left: float, best: float, right: float) -> float:
        """By golden sections, until the target is met or passed."""
        side = self._side(left)
        for _ in range(self._halvings):
            if self._side(best) != side:
                break
            new = self._tidied(best + _GOLDEN * ((left if best - left > right - best else right) - best))
            if self._side(new) not in (side, None) or self.distance(new) < self.distance(best):
                best, new = new, best
            left, right = (new, right) if new < best else (left, new)
        return best

    def _each(self) -> Iterator[Solution]:
        runs = [(side, list(run)) for side, run in groupby(self.usable, self._side)]
        for k, (side, run) in enumerate(runs):
            before, after = runs[k - 1][1][-1] if k else run[0], runs[k + 1][1][0] if runs[k + 1 :] else run[-1]
            if side == 0:
                yield self._stretch(before, run, after) if run[1:] else self._pinned(before, run[0], after)
            elif self._side(after) not in (0, side):
                yield self._crossing(run[-1], after)

    def _crossing(self, low: float, high: float) -> Solution:
        change = self.distance(low) + self.distance(high)
        size = max(abs(self._target), min(self.distance(low), self.distance(high)))

        def excess(value: float) -> float:
            """Bounded, so that an infinite figure is only a large one."""
            return (self._side(value) or 0) / (1 + size / (self.distance(value) or size))

        ends = low, high
        if low <= 0 <= high and not self._given.whole:
            if self._side(0.0) == 0:
                return self._pinned(low, 0.0, high)
            far = high if self._side(0.0) == self._side(low) else low
            ends = _BESIDE_ZERO * far, far
        tolerance = 0.25 / max(abs(low), abs(high)) if self._given.whole else 10.0 ** (1 - self._digits) / 4
        value = self._tidied(root(excess, *ends, tolerance))
        if self._side(value) is None:
            return Solution(Figure(low, high - low), "gap")
        if not self._side(value) or (self.distance(value) <= _JUMP * min(change, size) and not self._given.whole):
            return self._pinned(low, value, high)
        tried = sorted(x for x in self._tried if low <= x <= high and self._side(x) is not None)
        before, after = next(pair for pair in pairwise(tried) if self._side(pair[0]) != self._side(pair[1]))
        nearer = min(before, after, key=self.distance)
        return Solution(Figure(nearer, 0.0 if self._given.whole else after - before), "jump", (before, after))

    def _pinned(self, low: float, value: float, high: float) -> Solution:
        """With the distance to the nearest values that are surely on the same sides as `low` and `high`."""
        slope = (self.distance(low) + self.distance(high)) / (high - low or 1.0)
        least = 1.0 if self._given.whole else _TOLERANCE * (abs(value) or high - low)
        first, error = max(least, 2 * self.figure(value).error / (slope or math.inf)), 0.0
        for end in {low, high} - {value}:
            sign, side = math.copysign(1.0, end - value), self._side(end)
            sure = (x for x in sorted(self._tried) if 0 <= (x - value) / (end - value) <= 1 and self._side(x) == side)
            reach, step = min(abs(x - value) for x in sure), first
            while 2 * step <= reach and (found := self._side(value + sign * step)) != side:
                if found == 0 == self._side(value) and (self._given.whole or step > _STILL * first):
                    return self._stretch(low, [value], high)
                step *= 4
            error = max(error, step if 2 * step <= reach else reach)
        return Solution(Figure(value, 0.0 if self._given.whole else error))

    def _stretch(self, before: float, run: list[float], after: float) -> Solution:
        """Its value is the one nearest to the study's own."""
        ends = []
        for inside, outside in ((run[0], before), (run[-1], after)):
            for _ in range(self._halvings):
                middle = self._tidied((inside + outside) / 2)
                inside, outside = (middle, outside) if self._side(middle) == 0 else (inside, middle)
            ends.append(inside)
        return Solution(Figure(min(max(self._given.value, ends[0]), ends[1])), "stretch", (ends[0], ends[1]))
