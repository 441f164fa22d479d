"""Claims against their fit, the fit against the threshold, and the resamples, as charts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from engine.analyses.fitting.bootstrap import Resamples
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import comparison, mean_excess
from engine.analyses.fitting.stability import Stability
from engine.core.figure import number_text
from engine.core.levels import level_text
from engine.numerics import Array
from engine.views.chart import Chart, Line, Money

THRESHOLD_MARK, SPLICE_MARK = "Threshold", "Splice"
_CURVE_POINTS = 500


def fit_charts(claims: Claims, fit: Fit) -> list[Chart]:
    qq, tail = Chart("Q-Q", "Fitted quantile", "Observed"), Chart("Tail: claims and fit", Money("Claim"), "")
    if not fit.parameters:
        return [replace(chart, title="This fit failed") for chart in (tail, qq)]
    amounts, tails, quantiles, fitted = comparison(claims.sample, fit)
    ends, marks = amounts[[0, -1]], [(SPLICE_MARK, claims.tail_threshold or 0.0)] * (fit.family == "splice")
    straight = [Line("", quantiles, amounts, "points"), Line("", ends, ends, "dash")]
    curves = [Line("", amounts, tails, "points"), Line("", amounts, fitted)]
    return [
        replace(tail, lines=curves, marks=marks, y_range=(tails[-1] / 10, 1.2), log_x=True, log_y=True),
        replace(qq, lines=straight, log_x=True, log_y=True),
    ]


def threshold_charts(found: Stability, threshold: float, splice: float | None) -> list[Chart]:
    """The tail index, VaR and the mean excess, each with a mark to drag. With no threshold, it is at the left."""
    amounts = found.sample.amounts
    low, high = float(found.thresholds[0] if found.thresholds.size else amounts[0]), float(amounts[-1])
    place = threshold or low
    marks = [(f"{THRESHOLD_MARK} {number_text(threshold) if threshold else 'none'}", place)]
    marks += [(f"{SPLICE_MARK} {number_text(splice)}", splice)] if splice else []
    reach = (
        min(low, place) / 1.1,
        max(float(found.thresholds[-1]) if found.thresholds.size else high, place, splice or 0) * 1.1,
    )
    frame = Chart("", Money("Threshold"), "", marks=marks, log_x=True, x_range=reach)

    def banded(values: Array) -> list[Line]:
        return [Line("", found.thresholds, values[:, k], "joined" if k == 1 else "dash", 0) for k in range(3)]

    about = ", with its 95% band" if np.isfinite(found.index).any() else ": too few claims"
    return [
        replace(frame, title=f"Tail index ξ{about}", lines=banded(found.index)),
        replace(frame, title=f"VaR {level_text(found.level)}{about}", lines=banded(found.var), log_y=True),
        Chart("Mean excess", Money("Threshold"), "", [Line("", *mean_excess(found.sample), "points")], marks),
    ]


def resample_chart(resamples: Resamples) -> Chart:
    """At the highest level."""
    top = int(np.argmax(resamples.levels))
    values = np.sort(resamples.values[:, top, 0]) if len(resamples.values) else np.empty(0)
    shown = np.unique(np.linspace(0, values.size - 1, min(values.size, _CURVE_POINTS)).astype(int))
    low, _, high = resamples.interval(top, 0)
    return Chart(
        "Share of resamples with a lower VaR",
        Money(f"VaR {level_text(resamples.levels[top])}"),
        "",
        [Line("", values[shown], (shown + 0.5) / max(values.size, 1))],
        [("2.5%", low), ("97.5%", high)],
        log_x=high > 5 * low > 0,
        y_range=(0, 1),
        percent=True,
    )
