"""Density, distribution function and tail: the points at which they are drawn and exported."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.core.levels import level_text
from engine.distributions.loss_distribution import Curve, LossDistribution
from engine.distributions.summary import Summary
from engine.methods.lattice import Growth, lattice_curve
from engine.model.frequency import Frequency
from engine.model.severity import Severity
from engine.numerics import Array, limits_allowed
from engine.views.chart import AMOUNT, Chart, Line

_UNIT_RANGE = (-0.08, 1.08)
_DEEPEST = 1e-3  # of the first tail's least chance: the others may leave the plot there
_WIDEST = 1e-4  # of the highest amount on a logarithmic axis: how far down it is stretched for another tail
_ALL = 0.999  # of the chance in view: atoms that carry so much are the whole picture
_FEW_STEPS = 60  # of a recursion, which can be told apart as stems
_MOST_STEMS = 2000  # more atoms than a plot has pixels are shown as a density


@dataclass(frozen=True, eq=False)
class Trace:
    """A curve over a range, with the atoms in it."""

    low: float
    high: float
    curve: Curve
    atoms: tuple[Array, Array]


def _quantile(distribution: LossDistribution, level: float, otherwise: float) -> float:
    value = distribution.landmark(level)
    return value if math.isfinite(value) else otherwise


def natural_ranges(summary: Summary) -> tuple[tuple[float, float], tuple[float, float]]:
    """The range of the body, for linear axes, and of the tail, for logarithmic ones."""
    distribution = summary.distribution
    marks = [figure.value for row in summary.levels for figure in (row.var, row.es) if 0 < figure.value < math.inf]
    zero = min(np.nan_to_num(distribution.mass(0.0).value), 1 - 1e-6)
    fallback = max(marks, default=0.0) or (summary.moments.mean if 0 < summary.moments.mean < math.inf else 1.0)
    low, middle, high = (_quantile(distribution, zero + (1 - zero) * p, fallback) for p in (1e-4, 0.5, 0.9))
    high = high if high > 0 else fallback
    # The marks are taken in, unless that would squeeze the body into the first few pixels.
    reach = max([high + 1.5 * (high - middle), *(mark for mark in marks if mark - low < 14 * (high - low))])
    start = low - 0.1 * (reach - low) if zero < 1e-6 and low > 0.3 * reach and reach > low else 0.0
    top = max((row.level for row in summary.levels), default=0.999)
    far = _quantile(distribution, max(1 - (1 - max(top, zero)) / 100, 0.9999) if top < 1 - 1e-9 else top, fallback)
    far = max(far, *marks, high) * (1.1 if not start else 1 + 0.1 * (reach - start) / reach)
    return (start, reach + 0.06 * (reach - start)), (max(min(max(low, middle / 3), far / 1.001), far * 1e-12), far)


@limits_allowed
def trace(
    distribution: LossDistribution, low: float, high: float, logarithmic: bool = False, points: int = 500
) -> Trace:
    """Sample a range finely enough to draw it, with both sides of every visible jump."""
    low, high = max(low, 1e-250 if logarithmic else 0.0), min(max(high, 1e-240), 1e270)
    x = np.geomspace(low, high, points) if logarithmic else np.linspace(low, high, points)
    if not logarithmic and low == 0:
        x = np.append(x[1:], x[1] * np.array([0.1, 0.25, 0.5]))
    amounts, masses = distribution.atoms(low, high)
    crowded = amounts.size > _MOST_STEMS
    if crowded:
        amounts, masses = amounts[amounts == 0], masses[amounts == 0]
    sides = amounts[amounts > 0]
    curve = distribution.curve(np.unique(np.concatenate([x, sides, sides * (1 - 1e-9)])))
    if crowded and curve.x.size > 1:
        curve = replace(curve, density=np.maximum(-np.gradient(curve.tail, curve.x), 0))
    return Trace(low, high, curve, (amounts, masses))


def marks(summary: Summary) -> list[tuple[str, float]]:
    """VaR at the highest few levels, and ES at the highest."""
    rows = sorted(summary.levels, key=lambda row: row.level)[-3:]
    found = [(f"VaR {level_text(row.level)}", row.var.value) for row in rows]
    found += [(f"ES {level_text(row.level)}", row.es.value) for row in rows[-1:]]
    return [(label, amount) for label, amount in found if math.isfinite(amount)]


def body_charts(summary: Summary, span: tuple[float, float] | None = None) -> tuple[Chart, Chart]:
    """The density and the distribution function."""
    span = span or natural_ranges(summary)[0]
    seen = trace(summary.distribution, *span)
    x, density = seen.curve.x, np.nan_to_num(seen.curve.density, posinf=0)
    # A density that is infinite at one end must not flatten the rest.
    top = min(density.max(), 3 * np.quantile(density, 0.985)) or density.max() if density.size else 0.0
    if x.size and seen.atoms[1][seen.atoms[0] > x[0]].sum() >= _ALL * np.ptp(seen.curve.tail) > 0:
        top = 0.0  # a coarse lattice's density would only repeat its atoms, on another scale
    lines = [Line("", x, density, "area")] * bool(top)
    height = top or seen.atoms[1].max(initial=0) or 1
    first = Chart("Density" if top else "Probabilities", AMOUNT, "", lines, marks(summary), atoms=seen.atoms)
    second = Chart("Distribution function", AMOUNT, "", [Line("", x, 1 - seen.curve.tail)], marks(summary))
    zoomed = x.size and np.ptp(seen.curve.tail) < 0.3
    return (
        replace(first, x_range=span, y_range=(0, 1.16 * height)),
        replace(second, x_range=span, y_range=None if zoomed else _UNIT_RANGE),
    )


def tail_chart(results: Sequence[tuple[str, Summary]], span: tuple[float, float] | None = None) -> Chart:
    """Tails on logarithmic axes, over the range of the first. It starts lower if another would not be seen."""
    first = results[0][1]
    if not span:
        (low, high), bad = natural_ranges(first)[1], (_quantile(x.distribution, 0.9, 0.0) for _, x in results[1:])
        span = min([low, *(max(amount / 2, high * _WIDEST) for amount in bad if amount)]), high
    traces = [(name, trace(summary.distribution, *span, logarithmic=True, points=300)) for name, summary in results]
    lines = [Line(name, seen.curve.x, seen.curve.trusted_tail) for name, seen in traces]
    chart = Chart("Tail: chance of exceeding", AMOUNT, "", lines, marks(first) * (len(lines) == 1), True, True, span)
    floor = _DEEPEST * np.nanmin(lines[0].y, initial=1.0)
    squashed = any(np.nanmin(line.y, initial=1.0) < floor for line in lines)
    return replace(chart, y_range=(float(floor), 1.5) if squashed else None, percent=True)


def growth_chart(growth: Growth, count: int, levels: Sequence[float]) -> Chart:
    """The distribution function of a recursion after so many steps, with the quantiles crossed so far."""
    end = growth.step * (count - 1)
    x = np.linspace(0, end, min(count, 400))
    x = x if count > 400 else np.sort(np.append(x, x + growth.step * (1 - 1e-9)))
    curve = lattice_curve(growth.step, growth.g[:count], growth.cumulative[:count], x)
    passed = [
        (f"VaR {level_text(level)}", var) for level in levels if (var := growth.crossed(level, count)) is not None
    ]
    line, span = Line("", curve.x, 1 - curve.tail), (0, 1.04 * max(growth.expected, end, growth.step))
    return Chart("Distribution function", AMOUNT, "", [line], passed, x_range=span, y_range=_UNIT_RANGE)


def growth_companions(growth: Growth, count: int) -> tuple[Chart, Chart]:
    """Its density, or its masses if it is short, and its tail, on axes that stay still."""
    steps, end = np.unique(np.linspace(0, count - 1, 400).astype(int)), 1.04 * max(growth.expected, growth.step * count)
    x, frame = growth.step * steps, Chart("", AMOUNT, "", x_range=(0, end))
    if end < _FEW_STEPS * growth.step:
        first = replace(frame, title="g(n)", atoms=(x, growth.g[steps]), y_range=(0, 1.16 * growth.g.max()))
    else:  # without g(0), which may be an atom that would flatten the rest
        top = float(growth.g[1:].max(initial=0.0)) / growth.step or 1.0
        density = Line("", x[1:], growth.g[steps[1:]] / growth.step, "area")
        first = replace(frame, title="Density: g(n) over the step", lines=[density], y_range=(0, 1.16 * top))
    least = max(min(1 - float(growth.cumulative[growth.g.size - 1]), 1e-3), 1e-12)
    tail = replace(frame, title="Tail: chance of exceeding", lines=[Line("", x, 1 - growth.cumulative[steps])])
    return first, replace(tail, log_y=True, y_range=(least / 2, 1.5), percent=True)


def level_at(distribution: LossDistribution, amount: float) -> float | None:
    """A round level whose VaR is near this amount."""
    tail = distribution.tail(amount).value
    return round(1 - float(f"{tail:.2g}"), 12) if 1e-10 < tail < 0.99 else None


@limits_allowed
def export_curve(summary: Summary) -> Curve:
    """The body on an even grid and the tail on a geometric one."""
    (low, high), (_, far) = natural_ranges(summary)
    amounts = summary.distribution.atoms(0.0, far)[0][:20_000]
    x = np.concatenate([np.linspace(low, high, 801), np.geomspace(high, max(far, high), 200), amounts])
    return summary.distribution.curve(np.unique(x))


@dataclass(frozen=True)
class Thumbnail:
    """A density and its atoms as points in the unit square."""

    mean: float
    sd: float
    curve: list[tuple[float, float]]
    stems: list[tuple[float, float]]


@limits_allowed
def thumbnail(law: Severity | Frequency) -> Thumbnail:
    x, density, amounts, masses = _claim_shape(law) if isinstance(law, Severity) else _count_shape(law)
    every = np.append(x, amounts)
    low, width = every.min(initial=math.inf), np.ptp(every) if every.size > 1 else 1.0

    def scaled(places: Array, heights: Array) -> list[tuple[float, float]]:
        heights = np.nan_to_num(heights, posinf=0)
        return list(
            zip(((places - low) / width).tolist(), (heights / (heights.max(initial=0) or 1)).tolist(), strict=True)
        )

    return Thumbnail(law.moments.mean, law.moments.sd, scaled(x, density), scaled(amounts, masses))


def _claim_shape(severity: Severity) -> tuple[Array, Array, Array, Array]:
    end = float(severity.isf(0.1 * severity.positive_mass)) * 1.5 or 1.0
    end = severity.top * 1.05 if 0 < severity.top < 3 * end else min(end, 1e290)
    x = np.linspace(0, end, 120)[1:]
    shown = np.flatnonzero(severity.amounts <= end)
    if shown.size > 60:
        return x, -np.gradient(severity.sf(x), x), np.empty(0), np.empty(0)
    return x, severity.pdf(x), severity.amounts[shown], severity.masses[shown]


def _count_shape(frequency: Frequency) -> tuple[Array, Array, Array, Array]:
    mean, sd, none = frequency.moments.mean, frequency.moments.sd, np.empty(0)
    first, last = int(max(mean - 4 * sd - 1, 0)), int(min(mean + 4 * sd + 2, frequency.largest + 1))
    if last > 2_000_000:
        return none, none, none, none
    k, masses = np.arange(first, last + 1), frequency.pmf(last + 1)[first:]
    stride = max(k.size // 120, 1)
    return (none, none, k, masses) if k.size <= 40 else (k[::stride], masses[::stride], none, none)
