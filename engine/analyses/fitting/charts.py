"""The diagnostic plots of a fit, as `Chart` data that the Data page and the report then draw.

They compare the claims with a fitted severity, show how a fitted tail moves with the threshold, and show the spread of
VaR over the draws of the fit's parameters. A chart's marks are labelled vertical lines.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from engine.analyses.fitting.band_views import band_charts
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import compare_with_claims, mean_excess
from engine.analyses.fitting.intervals import VAR, DrawnFigures
from engine.analyses.fitting.sample import BandedSample
from engine.analyses.fitting.stability import Stability
from engine.core.figure import number_text
from engine.core.levels import level_text
from engine.numerics import Array
from engine.views.chart import Chart, Line, Money

# The first words of the labels on the marks, by which the window tells which one the user has dragged.
_THRESHOLD_MARK = "Threshold"
_NO_THRESHOLD_MARK = "All claims used"
SPLICE_MARK = "Splice"
DRAGGABLE_MARKS = (_THRESHOLD_MARK, _NO_THRESHOLD_MARK, SPLICE_MARK)

_MOST_CURVE_POINTS = 500  # draws that are plotted, which trades detail for drawing time
_MARGIN = 1.1  # the ratio by which the axis of thresholds reaches beyond what is plotted
_LOG_AXIS_RATIO = 5  # an interval whose ends differ by more than this ratio is plotted on a logarithmic axis


def fit_charts(claims: Claims, fit: Fit) -> list[Chart]:
    """Return two plots of the claims against a fitted severity: their tail probabilities, and a Q-Q plot."""
    tail_chart = Chart("Chance of a larger claim: observed and fitted", Money("Claim size"), "")
    qq_chart = Chart("Q-Q plot", "Fitted quantile", "Observed claim")
    if not fit.parameters:
        return [replace(chart, title="This fit failed") for chart in (tail_chart, qq_chart)]
    if claims.used_bands:
        return band_charts(claims.used_bands, fit)
    points = compare_with_claims(claims.sample, fit)

    tail_lines = [
        Line("", points.amounts, points.observed_tails, "points"),
        Line("", points.amounts, points.fitted_tails),
    ]
    marks = [(SPLICE_MARK, claims.tail_threshold or 0.0)] if fit.family == "splice" else []
    y_range = (points.observed_tails[-1] / 10, 1.2)

    diagonal = points.amounts[[0, -1]]
    qq_lines = [Line("", points.fitted_quantiles, points.amounts, "points"), Line("", diagonal, diagonal, "dash")]
    return [
        replace(tail_chart, lines=tail_lines, marks=marks, y_range=y_range, log_x=True, log_y=True),
        replace(qq_chart, lines=qq_lines, log_x=True, log_y=True),
    ]


def threshold_charts(stability: Stability, threshold: float, splice: float | None) -> list[Chart]:
    """Return plots of the fitted tail index, the VaR and the mean excess, each against the threshold.

    The user's `threshold` and `splice` point are marks that can be dragged. With no threshold, its mark is at the left.
    """
    if isinstance(stability.sample, BandedSample):
        titles = ("Tail index ξ", "VaR", "Mean excess")
        return [Chart(f"{title}: not available for claims in bands", Money("Threshold"), "") for title in titles]
    thresholds = stability.thresholds
    plotted = thresholds if thresholds.size else stability.sample.amounts
    lowest, highest = float(plotted[0]), float(plotted[-1])
    threshold_at = threshold or lowest
    marks = [(f"{_THRESHOLD_MARK} {number_text(threshold)}" if threshold else _NO_THRESHOLD_MARK, threshold_at)]
    if splice:
        marks.append((f"{SPLICE_MARK} {number_text(splice)}", splice))
    x_range = (min(lowest, threshold_at) / _MARGIN, max(highest, threshold_at, splice or 0) * _MARGIN)
    frame = Chart("", Money("Threshold"), "", marks=marks, log_x=True, x_range=x_range)

    def estimate_with_band(values: Array) -> list[Line]:
        lower, estimate, upper = values.T
        return [
            Line("", thresholds, lower, "dash", colour=0),
            Line("", thresholds, estimate, "joined", colour=0),
            Line("", thresholds, upper, "dash", colour=0),
        ]

    suffix = ", with its 95% band" if np.isfinite(stability.index).any() else ": too few claims"
    subject = " without the small claims" if stability.leaves_out_annual_total else ""
    var_title = f"VaR {level_text(stability.level)}{subject}{suffix}"
    return [
        replace(frame, title=f"Tail index ξ{suffix}", lines=estimate_with_band(stability.index)),
        replace(frame, title=var_title, lines=estimate_with_band(stability.var), log_y=True),
        Chart("Mean excess", Money("Threshold"), "", [Line("", *mean_excess(stability.sample), "points")], marks),
    ]


def draw_chart(drawn: DrawnFigures) -> Chart:
    """Return the distribution function of the draws' VaRs at the highest level, with the 95% interval marked."""
    top_level = int(np.argmax(drawn.levels))
    order = np.argsort(drawn.values[:, top_level, VAR])
    values, weights = drawn.values[order, top_level, VAR], drawn.points.weights[order]
    shares = (np.cumsum(weights) - weights / 2) / (weights.sum() or 1.0)
    ranks = np.unique(np.linspace(0, values.size - 1, min(values.size, _MOST_CURVE_POINTS)).astype(int))
    interval = drawn.interval(top_level, VAR)
    return Chart(
        title="Chance that the true VaR is below this amount",
        x_label=Money(f"VaR {level_text(drawn.levels[top_level])}"),
        y_label="",
        lines=[Line("", values[ranks], shares[ranks])],
        marks=[("2.5%", interval.lower), ("97.5%", interval.upper)],
        log_x=interval.upper > _LOG_AXIS_RATIO * interval.lower > 0,
        y_range=(0, 1),
        percent=True,
    )
