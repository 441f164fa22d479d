"""The charts of a loss distribution: its density, its distribution function and its tail.

This file chooses the range of amounts to show and the points at which to evaluate the distribution, and returns each
`Chart` as data for the window or the report to draw. A `Summary` is a distribution with its computed VaR and ES. A
`Curve` has its density and tail at many amounts, accurately enough for drawing. An "atom" is an amount that has a
probability of its own. It has no height as a density, and so is drawn as a stem.

The file also draws a Panjer recursion as it grows, and the thumbnail of a frequency or a severity beside its form.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.core.levels import level_text
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.summary import Summary
from engine.methods.lattice import Growth, lattice_curve
from engine.model.frequency import Frequency
from engine.model.severity import Severity
from engine.numerics import Array, limits_allowed
from engine.views.chart import AMOUNT, Chart, Line

Span = tuple[float, float]  # the lowest and the highest amount on an axis

# The y axis of a distribution function: 0 to 1 with a margin.
_UNIT_RANGE = (-0.08, 1.08)
# The top of the y axis of a density, as a multiple of the greatest height shown.
_HEADROOM = 1.16
# The top of the logarithmic y axis of a tail, a little above a chance of 1.
_TAIL_AXIS_TOP = 1.5
# Where tails are compared, the y axis stops at this share of the first tail's least chance. Others may leave the plot.
_LOWEST_TAIL_SHARE = 1e-3
# To take in another tail, a logarithmic x axis is stretched down to no less than this share of its highest amount.
_LOWEST_AMOUNT_SHARE = 1e-4
# Atoms that carry this share of the chance in view are the whole picture, and no density is drawn.
_ALL_ATOMS_SHARE = 0.999
# The most atoms that are drawn as stems in a chart. More than it has pixels are shown as a density.
_MOST_STEMS = 2000
# The most steps of a recursion, or atoms of a thumbnail's severity, that can be told apart as stems.
_FEW_STEMS = 60
# The most values of a count that a thumbnail shows as stems.
_FEW_COUNT_STEMS = 40
# The largest count whose probabilities are computed for a thumbnail.
_LARGEST_THUMBNAIL_COUNT = 2_000_000
# The points of a thumbnail's curve.
_THUMBNAIL_POINTS = 120
# The points at which a growing recursion is drawn.
_RECURSION_POINTS = 400
# The most atoms that an exported curve has among its amounts.
_MOST_EXPORTED_ATOMS = 20_000


@dataclass(frozen=True, eq=False)
class Trace:
    """A distribution's curve from `low` to `high`, with the amounts and the masses of the `atoms` in that range."""

    low: float
    high: float
    curve: Curve
    atoms: tuple[Array, Array]


def natural_ranges(summary: Summary) -> tuple[Span, Span]:
    """Return the amounts to show: of the distribution's body on a linear axis, and of its tail on a logarithmic one."""
    distribution = summary.distribution
    marked = [figure.value for row in summary.levels for figure in (row.var, row.es) if 0 < figure.value < math.inf]
    fallback = max(marked, default=0.0) or (summary.moments.mean if 0 < summary.moments.mean < math.inf else 1.0)
    # The body is judged by quantiles of the losses above zero.
    chance_of_zero = min(np.nan_to_num(distribution.mass(0.0).value), 1 - 1e-6)
    low, median, high = (
        _rough_quantile(distribution, chance_of_zero + (1 - chance_of_zero) * level, fallback)
        for level in (1e-4, 0.5, 0.9)
    )
    high = high if high > 0 else fallback
    # VaR and ES are taken in, unless that would squeeze the body into the first few pixels.
    near_marks = [amount for amount in marked if amount - low < 14 * (high - low)]
    end = max([high + 1.5 * (high - median), *near_marks])
    is_far_from_zero = chance_of_zero < 1e-6 and low > 0.3 * end and end > low
    start = low - 0.1 * (end - low) if is_far_from_zero else 0.0
    body = start, end + 0.06 * (end - start)

    # The tail runs on to a chance a hundred times smaller than that of the highest level.
    top_level = max((row.level for row in summary.levels), default=0.999)
    far_level = max(1 - (1 - max(top_level, chance_of_zero)) / 100, 0.9999) if top_level < 1 - 1e-9 else top_level
    margin = 1 + 0.1 * (end - start) / end if start else 1.1
    tail_end = max(_rough_quantile(distribution, far_level, fallback), *marked, high) * margin
    tail_start = max(min(max(low, median / 3), tail_end / 1.001), tail_end * 1e-12)
    return body, (tail_start, tail_end)


def _rough_quantile(distribution: LossDistribution, level: float, otherwise: float) -> float:
    value = distribution.landmark(level)
    return value if math.isfinite(value) else otherwise


@limits_allowed
def trace(
    distribution: LossDistribution, low: float, high: float, logarithmic: bool = False, points: int = 500
) -> Trace:
    """Evaluate a distribution over a range finely enough to draw it, on both sides of every visible jump."""
    low = max(low, 1e-250 if logarithmic else 0.0)
    high = min(max(high, 1e-240), 1e270)
    x = np.geomspace(low, high, points) if logarithmic else np.linspace(low, high, points)
    if not logarithmic and low == 0:  # zero itself gives way to a few points that approach it
        x = np.append(x[1:], x[1] * np.array([0.1, 0.25, 0.5]))
    amounts, masses = distribution.atoms(low, high)
    is_crowded = amounts.size > _MOST_STEMS
    if is_crowded:
        is_zero = amounts == 0
        amounts = amounts[is_zero]
        masses = masses[is_zero]
    jumps = amounts[amounts > 0]
    curve = distribution.curve(np.unique(np.concatenate([x, jumps, jumps * (1 - 1e-9)])))
    if is_crowded and curve.x.size > 1:
        curve = replace(curve, density=np.maximum(-np.gradient(curve.tail, curve.x), 0))
    return Trace(low, high, curve, (amounts, masses))


def _marks(summary: Summary) -> list[tuple[str, float]]:
    """Return the labelled amounts to mark on a chart: VaR at the highest three levels, and ES at the highest."""
    rows = sorted(summary.levels, key=lambda row: row.level)[-3:]
    marks = [(f"VaR {level_text(row.level)}", row.var.value) for row in rows]
    marks += [(f"ES {level_text(row.level)}", row.es.value) for row in rows[-1:]]
    return [(label, amount) for label, amount in marks if math.isfinite(amount)]


def body_charts(summary: Summary, span: Span | None = None) -> tuple[Chart, Chart]:
    """Return the charts of the density and of the distribution function, over a span or else over the whole body."""
    span = span or natural_ranges(summary)[0]
    traced = trace(summary.distribution, *span)
    curve = traced.curve
    _, masses = traced.atoms
    marks = _marks(summary)
    density = np.nan_to_num(curve.density, posinf=0)
    density_height = _density_height(traced, density)
    density_chart = Chart(
        "Density" if density_height else "Probabilities",
        AMOUNT,
        "",
        [Line("", curve.x, density, "area")] if density_height else [],
        marks,
        x_range=span,
        y_range=(0, _HEADROOM * (density_height or masses.max(initial=0) or 1)),
        atoms=traced.atoms,
    )
    is_zoomed_in = curve.x.size and np.ptp(curve.tail) < 0.3
    cdf_chart = Chart(
        "Distribution function",
        AMOUNT,
        "",
        [Line("", curve.x, 1 - curve.tail)],
        marks,
        x_range=span,
        y_range=None if is_zoomed_in else _UNIT_RANGE,
    )
    return density_chart, cdf_chart


def _density_height(traced: Trace, density: Array) -> float:
    """Return the height up to which a density is shown, or zero if it is not to be drawn."""
    if not density.size:
        return 0.0
    amounts, masses = traced.atoms
    if masses[amounts > traced.curve.x[0]].sum() >= _ALL_ATOMS_SHARE * np.ptp(traced.curve.tail) > 0:
        return 0.0  # a coarse lattice's density would only repeat its atoms, on another scale
    # A density that is infinite at one end must not flatten the rest.
    height: float = min(density.max(), 3 * np.quantile(density, 0.985)) or density.max()
    return height


def tail_chart(results: Sequence[tuple[str, Summary]], span: Span | None = None) -> Chart:
    """Return a chart of the tails of some named distributions, on logarithmic axes.

    With no span it covers the tail of the first, and starts lower if another would not be seen.
    """
    first, *others = (summary for _, summary in results)
    if not span:
        _, (low, high) = natural_ranges(first)
        bad_years = [_rough_quantile(other.distribution, 0.9, 0.0) for other in others]
        starts = [max(amount / 2, high * _LOWEST_AMOUNT_SHARE) for amount in bad_years if amount]
        span = min([low, *starts]), high
    lines = []
    for name, summary in results:
        curve = trace(summary.distribution, *span, logarithmic=True, points=300).curve
        lines.append(Line(name, curve.x, curve.trusted_tail))
    lowest_shown = _LOWEST_TAIL_SHARE * np.nanmin(lines[0].y, initial=1.0)
    goes_lower = any(np.nanmin(line.y, initial=1.0) < lowest_shown for line in lines)
    return Chart(
        "Tail: chance of exceeding",
        AMOUNT,
        "",
        lines,
        marks=[] if others else _marks(first),
        log_x=True,
        log_y=True,
        x_range=span,
        y_range=(float(lowest_shown), _TAIL_AXIS_TOP) if goes_lower else None,
        percent=True,
    )


def growth_chart(growth: Growth, count: int, levels: Sequence[float]) -> Chart:
    """Return the distribution function of a recursion after `count` steps, marked with each VaR that it has reached."""
    end = growth.step * (count - 1)
    x = np.linspace(0, end, min(count, _RECURSION_POINTS))
    if count <= _RECURSION_POINTS:  # every step is drawn as a stair, with a point at each end
        x = np.sort(np.append(x, x + growth.step * (1 - 1e-9)))
    curve = lattice_curve(growth.step, growth.g[:count], growth.cumulative[:count], x)
    marks = []
    for level in levels:
        var = growth.crossed(level, count)
        if var is not None:
            marks.append((f"VaR {level_text(level)}", var))
    line = Line("", curve.x, 1 - curve.tail)
    span = 0, 1.04 * max(growth.expected, end, growth.step)
    return Chart("Distribution function", AMOUNT, "", [line], marks, x_range=span, y_range=_UNIT_RANGE)


def growth_companions(growth: Growth, count: int) -> tuple[Chart, Chart]:
    """Return the density of a recursion after `count` steps, or its masses g(n) if it is short, and its tail.

    The axes are those of the finished recursion, so that they stay still while it grows.
    """
    steps = np.unique(np.linspace(0, count - 1, _RECURSION_POINTS).astype(int))
    x = growth.step * steps
    end = 1.04 * max(growth.expected, growth.step * count)
    frame = Chart("", AMOUNT, "", x_range=(0, end))
    if end < _FEW_STEMS * growth.step:
        body = replace(frame, title="g(n)", atoms=(x, growth.g[steps]), y_range=(0, _HEADROOM * growth.g.max()))
    else:  # without g(0), which may be an atom that would flatten the rest
        height = float(growth.g[1:].max(initial=0.0)) / growth.step or 1.0
        density = Line("", x[1:], growth.g[steps[1:]] / growth.step, "area")
        body = replace(
            frame, title="Density: g(n) divided by the step", lines=[density], y_range=(0, _HEADROOM * height)
        )
    least_chance = max(min(1 - float(growth.cumulative[growth.g.size - 1]), 1e-3), 1e-12)
    tail = replace(frame, title="Tail: chance of exceeding", lines=[Line("", x, 1 - growth.cumulative[steps])])
    return body, replace(tail, log_y=True, y_range=(least_chance / 2, _TAIL_AXIS_TOP), percent=True)


def level_at(distribution: LossDistribution, amount: float) -> float | None:
    """Return a round level whose VaR is near this amount, or None if the amount is too far out on either side."""
    tail = distribution.tail(amount).value
    return round(1 - float(f"{tail:.2g}"), 12) if 1e-10 < tail < 0.99 else None


@limits_allowed
def export_curve(summary: Summary) -> Curve:
    """Return the curve that is written to a file: the body on an even grid, the tail on a geometric one, and atoms."""
    (low, high), (_, tail_end) = natural_ranges(summary)
    atoms, _ = summary.distribution.atoms(0.0, tail_end)
    body = np.linspace(low, high, 801)
    tail = np.geomspace(high, max(tail_end, high), 200)
    return summary.distribution.curve(np.unique(np.concatenate([body, tail, atoms[:_MOST_EXPORTED_ATOMS]])))


@dataclass(frozen=True)
class Thumbnail:
    """A small picture of a law, with its mean and sd. Its density `curve` and `stems` are points in the unit square."""

    mean: float
    sd: float
    curve: list[tuple[float, float]]
    stems: list[tuple[float, float]]


class _Outline(NamedTuple):
    """What a thumbnail shows before it is scaled: a density at the points x, and atoms with their masses."""

    x: Array = np.empty(0)
    density: Array = np.empty(0)
    amounts: Array = np.empty(0)
    masses: Array = np.empty(0)


@limits_allowed
def thumbnail(law: Severity | Frequency) -> Thumbnail:
    """Return the picture of a claim size's or a claim count's law. Its curve and its stems are scaled separately."""
    outline = _severity_outline(law) if isinstance(law, Severity) else _frequency_outline(law)
    positions = np.append(outline.x, outline.amounts)
    left = positions.min(initial=math.inf)
    width = np.ptp(positions) if positions.size > 1 else 1.0

    def scaled(x: Array, heights: Array) -> list[tuple[float, float]]:
        heights = np.nan_to_num(heights, posinf=0)
        across = (x - left) / width
        up = heights / (heights.max(initial=0) or 1)
        return list(zip(across.tolist(), up.tolist(), strict=True))

    curve = scaled(outline.x, outline.density)
    return Thumbnail(law.moments.mean, law.moments.sd, curve, scaled(outline.amounts, outline.masses))


def _severity_outline(severity: Severity) -> _Outline:
    """Return a severity to half again past its 90th percentile, or to its upper limit if that is not much further."""
    end = float(severity.isf(0.1 * severity.positive_mass)) * 1.5 or 1.0
    end = severity.top * 1.05 if 0 < severity.top < 3 * end else min(end, 1e290)
    x = np.linspace(0, end, _THUMBNAIL_POINTS)[1:]
    shown = np.flatnonzero(severity.amounts <= end)
    if shown.size > _FEW_STEMS:
        return _Outline(x, density=-np.gradient(severity.sf(x), x))
    return _Outline(x, severity.pdf(x), severity.amounts[shown], severity.masses[shown])


def _frequency_outline(frequency: Frequency) -> _Outline:
    """Return a count's probabilities within about four standard deviations of its mean, as a curve if they are many."""
    moments = frequency.moments
    first = int(max(moments.mean - 4 * moments.sd - 1, 0))
    last = int(min(moments.mean + 4 * moments.sd + 2, frequency.largest + 1))
    if last > _LARGEST_THUMBNAIL_COUNT:
        return _Outline()
    counts = np.arange(first, last + 1)
    masses = frequency.pmf(last + 1)[first:]
    if counts.size <= _FEW_COUNT_STEMS:
        return _Outline(amounts=counts, masses=masses)
    stride = max(counts.size // _THUMBNAIL_POINTS, 1)
    return _Outline(counts[::stride], density=masses[::stride])
