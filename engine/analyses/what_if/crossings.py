"""Searches for the values of an input at which a figure meets a target, for the Solve view of the What if page.

The figure, such as a VaR, is a function of the input that may be slow, have numerical errors, jump, stand still, or be
undefined in places. So each value is classed by its side: +1 if the figure is surely above the target, −1 if it is
surely below, 0 if it is within its error of the target, and None if there is no figure.

The caller first scans a range. The search then looks wherever the figure heads for the target and could reach it
unseen: in a dip, at the edge of what is valid, or past the end of the range. Each change of side is then closed in on.
A solution's error is the distance at which the figure is surely above the target on one side and below it on the other.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, islice, pairwise
from typing import Literal

from engine.analyses.what_if.input import Input
from engine.analyses.what_if.trials import Trials
from engine.core.figure import Figure
from engine.core.progress import report_progress
from engine.numerics import TIE_RATIO
from engine.numerics.roots import root

_MOST_WIDENINGS = 5  # times that a range is widened, if the user did not type it
_WIDENING_FACTOR = 4  # how many times longer the range becomes each time
_HALVINGS = 24  # steps of a bisection or of a golden-section search, which trades precision for time
_SLOW_HALVINGS = 7  # the same for a slow figure, which takes half a second for each
_GOLDEN_SECTION = 0.382  # the share of the longer side at which a golden-section search tries its next point
_TOLERANCE = 1e-6  # the least error of a solution, relative to its value
# In these three, a cell is the interval between two neighbouring points of the scan.
_FIRST_DIP_PROBE = 0.02  # the share of a cell at which a dip is first looked for, beside an end of the range
_BESIDE_ZERO = 1e-15  # a share of a cell: nearer to zero than this, a relative tolerance is given up
_JUMP_SHARE = 1e-3  # if a root misses the target by more than this share of the change over its cell, the figure jumps
# The figure stands still if it is on the target for this many times the distance in which it should have left it.
_STANDSTILL_RATIO = 60
_STEP_GROWTH = 4  # the factor by which each step away from a solution grows, in finding its error


@dataclass(frozen=True)
class Solution:
    """A `value` of the input, with its error, at which the figure meets or passes the target.

    Its `kind` is "crossing" if the figure meets the target there, and "stretch" if it does so everywhere between the
    `ends`. It is "jump" if the figure jumps past the target between the `ends`, and "gap" if it passes the target where
    it cannot be computed.
    """

    value: Figure
    kind: Literal["crossing", "stretch", "jump", "gap"] = "crossing"
    ends: tuple[float, float] = (0.0, 0.0)


class Crossings:
    """The search for the values of one input at which the figure of `trials` meets a target.

    Call `add_to_curve` for each value of a scan, and then `solutions`. `on_curve` holds the values to be plotted, which
    are also those between which solutions are sought. Other values are rounded to `digits` before they are tried, so
    that a solution is one that could have been typed.
    """

    def __init__(self, trials: Trials, varied: Input, target: float, digits: int) -> None:
        self._trials = trials
        self._varied = varied
        self._target = target
        self._digits = digits
        self._halvings = _SLOW_HALVINGS if trials.measure.is_slow else _HALVINGS
        self._tried: set[float] = set()
        self._invalid_ends: set[float] = set()  # values with no figure, at which a widening of the range stopped
        self.on_curve: set[float] = set()

    def add_to_curve(self, value: float) -> None:
        """Compute the figure at a value, and make that a point of the plotted curve."""
        self.on_curve.add(value)
        self.figure(value)

    def figure(self, value: float) -> Figure:
        """Return the figure at a value of the input. Each is computed only once."""
        report_progress()
        value = self._tidied(value)
        self._tried.add(value)
        return self._trials.at(self._varied, value).figure

    def distance(self, value: float) -> float:
        """Return how far the figure is from the target at this value, or infinity if there is no figure."""
        gap = abs(self.figure(value).value - self._target)
        return math.inf if math.isnan(gap) else gap

    @property
    def usable(self) -> list[float]:
        """The values on the curve that have a figure, in increasing order."""
        return [value for value in sorted(self.on_curve) if self._side(value) is not None]

    def solutions(self, may_widen: bool, at_most: int) -> list[Solution]:
        """Return the first solutions from the left. If it `may_widen`, the search can go beyond the scanned range."""
        self._probe_dips()
        if may_widen:
            self._widen()
        self._probe_edges()
        return list(islice(self._all_solutions(), at_most))

    def _tidied(self, value: float) -> float:
        return value if value in self.on_curve else self._varied.tidied(value, self._digits)

    def _side(self, value: float) -> int | None:
        """Return 1 or -1 if the figure is surely above or below the target, 0 if neither, and None if there is none."""
        figure = self.figure(value)
        gap = figure.value - self._target
        if math.isnan(gap):
            return None
        error = (TIE_RATIO - 1) * abs(self._target)
        if math.isfinite(figure.value):
            error += figure.error
        return int(gap > error) - int(gap < -error)

    def _are_on_one_side(self, values: Iterable[float]) -> bool:
        """Return whether the figure is above the target at all these values, or below it at them all."""
        return {self._side(value) for value in values} in ({1}, {-1})

    def _widen(self) -> None:
        """Extend the curve at the end where the figure heads for the target, as far as the input allows."""
        allowed = self._varied.parameter.range
        for _ in range(_MOST_WIDENINGS):
            points = self.usable
            if len(points) < 2 or not self._are_on_one_side(points):
                return
            if self.distance(points[-1]) < self.distance(points[0]):
                points.reverse()
            near_end = points[0]
            far_end = points[-1]
            widened = far_end + _WIDENING_FACTOR * (near_end - far_end)
            new_end = self._tidied(min(max(widened, allowed.low), allowed.high))
            heads_for_target = self.distance(near_end) < self.distance(points[1])
            if new_end == near_end or not heads_for_target:
                return
            if self._side(new_end) is None:
                self._invalid_ends.add(new_end)
                return
            self.add_to_curve(new_end)
            self.add_to_curve(self._tidied((new_end + near_end) / 2))

    def _probe_edges(self) -> None:
        """Bisect between each value that has a figure and a neighbour that has none, while that nears the target."""
        for pair in pairwise(sorted(self.on_curve | self._invalid_ends)):
            valid, invalid = sorted(pair, key=lambda value: self._side(value) is None)
            side = self._side(valid)
            if not side or self._side(invalid) is not None:
                continue
            for _ in range(self._halvings):
                middle = self._tidied((valid + invalid) / 2)
                if self._side(middle) is None:
                    invalid = middle
                elif self._side(middle) != side:  # the target is met or passed
                    self.on_curve |= {valid, middle}
                    break
                elif self.distance(middle) < self.distance(valid):
                    valid = middle
                else:
                    break

    def _probe_dips(self) -> None:
        """Add the bottom of each dip to the curve. One that turns back short of the target may meet it unseen."""
        points = self.usable
        if len(points) < 3:
            return
        for k, nearest in enumerate(points):
            left = points[max(k - 1, 0)]
            right = points[min(k + 1, len(points) - 1)]
            gap = self.distance(nearest)
            is_local_minimum = all(gap < self.distance(value) for value in {left, right} - {nearest})
            # Between its points, a parabola dips far less than it rises over three of them.
            first_of_three = min(max(k - 1, 0), len(points) - 3)
            largest_gap = max(map(self.distance, points[first_of_three : first_of_three + 3]))
            could_reach = largest_gap > 2 * gap + self.figure(nearest).error
            if not (is_local_minimum and could_reach and self._are_on_one_side((left, nearest, right))):
                continue
            if nearest in (left, right):  # at an end of the range, see whether the figure is nearer just inside
                nearest = self._tidied(nearest + _FIRST_DIP_PROBE * (left + right - 2 * nearest))
            if self.distance(nearest) <= gap or self._side(nearest) != self._side(left):
                self.add_to_curve(self._bottom_of_dip(left, nearest, right))

    def _bottom_of_dip(self, left: float, best: float, right: float) -> float:
        """Return where the figure is nearest to the target, by golden sections. Stop early if it meets or passes it."""
        side = self._side(left)
        for _ in range(self._halvings):
            if self._side(best) != side:
                break
            further_end = left if best - left > right - best else right
            other = self._tidied(best + _GOLDEN_SECTION * (further_end - best))
            if self._side(other) not in (side, None) or self.distance(other) < self.distance(best):
                best, other = other, best
            if other < best:
                left = other
            else:
                right = other
        return best

    def _all_solutions(self) -> Iterator[Solution]:
        """Yield a solution for each run of points on the target, and between each two runs on opposite sides of it."""
        runs = [list(run) for _, run in groupby(self.usable, self._side)]
        for k, run in enumerate(runs):
            side = self._side(run[0])
            before = runs[k - 1][-1] if k > 0 else run[0]
            after = runs[k + 1][0] if k + 1 < len(runs) else run[-1]
            if side == 0 and len(run) > 1:
                yield self._stretch(before, run, after)
            elif side == 0:
                yield self._with_error(before, run[0], after)
            elif self._side(after) not in (0, side):
                yield self._crossing(run[-1], after)

    def _crossing(self, low: float, high: float) -> Solution:
        """Return the solution between two values at which the figure is on opposite sides of the target."""
        is_whole = self._varied.whole
        change = self.distance(low) + self.distance(high)
        scale = max(abs(self._target), min(self.distance(low), self.distance(high)))

        def excess(value: float) -> float:
            """Return the figure's excess over the target, squeezed into [-1, 1] in case it is infinite."""
            return (self._side(value) or 0) / (1 + scale / (self.distance(value) or scale))

        # The root finder's tolerance is relative, so its bracket must not hold zero.
        bracket = (low, high)
        if low <= 0 <= high and not is_whole:
            if self._side(0.0) == 0:
                return self._with_error(low, 0.0, high)
            far_end = high if self._side(0.0) == self._side(low) else low
            bracket = (_BESIDE_ZERO * far_end, far_end)
        tolerance = 0.25 / max(abs(low), abs(high)) if is_whole else 10.0 ** (1 - self._digits) / 4
        value = self._tidied(root(excess, *bracket, tolerance))
        if self._side(value) is None:
            return Solution(Figure(low, high - low), "gap")
        is_near_enough = not is_whole and self.distance(value) <= _JUMP_SHARE * min(change, scale)
        if self._side(value) == 0 or is_near_enough:
            return self._with_error(low, value, high)
        return self._jump(low, high)

    def _jump(self, low: float, high: float) -> Solution:
        """Return the jump past the target that a search between these two values has closed in on."""
        tried = sorted(value for value in self._tried if low <= value <= high and self._side(value) is not None)
        before, after = next((a, b) for a, b in pairwise(tried) if self._side(a) != self._side(b))
        nearer = min(before, after, key=self.distance)
        return Solution(Figure(nearer, 0.0 if self._varied.whole else after - before), "jump", (before, after))

    def _with_error(self, low: float, value: float, high: float) -> Solution:
        """Return the solution at this value, which lies between `low` and `high`, with its error.

        The error is how far one must go each way to be on the same side of the target as that end. If the figure stays
        on the target for too long, the solution is a stretch instead.
        """
        is_whole = self._varied.whole
        slope = (self.distance(low) + self.distance(high)) / (high - low or 1.0)
        least_step = 1.0 if is_whole else _TOLERANCE * (abs(value) or high - low)
        first_step = max(least_step, 2 * self.figure(value).error / (slope or math.inf))
        error = 0.0
        for end in {low, high} - {value}:
            direction = math.copysign(1.0, end - value)
            end_side = self._side(end)
            towards_end = (x for x in sorted(self._tried) if 0 <= (x - value) / (end - value) <= 1)
            known_error = min(abs(x - value) for x in towards_end if self._side(x) == end_side)
            # Step away from the solution, for as long as that could at least halve the error that is known already.
            step = first_step
            while 2 * step <= known_error:
                side = self._side(value + direction * step)
                if side == end_side:
                    break
                is_still_on_target = side == 0 and self._side(value) == 0
                if is_still_on_target and (is_whole or step > _STANDSTILL_RATIO * first_step):
                    return self._stretch(low, [value], high)
                step *= _STEP_GROWTH
            error = max(error, step if 2 * step <= known_error else known_error)
        return Solution(Figure(value, 0.0 if is_whole else error))

    def _stretch(self, before: float, run: list[float], after: float) -> Solution:
        """Return the stretch around a run of values that meet the target. Its value is the nearest to the study's."""
        first = self._end_of_stretch(run[0], before)
        last = self._end_of_stretch(run[-1], after)
        return Solution(Figure(min(max(self._varied.value, first), last)), "stretch", (first, last))

    def _end_of_stretch(self, inside: float, outside: float) -> float:
        """Return the last value on the way from `inside` to `outside` that meets the target, by bisection."""
        for _ in range(self._halvings):
            middle = self._tidied((inside + outside) / 2)
            if self._side(middle) == 0:
                inside = middle
            else:
                outside = middle
        return inside
