"""Presents claims in bands, and a severity that was fitted to them, as sentences, tables and plots."""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.fitting.bands import ClaimBands, band_text
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.core.figure import number_text
from engine.model.severity import Severity, read_severity
from engine.numerics import TIE_RATIO, Array, limits_allowed
from engine.views.chart import Chart, Line, Money
from engine.views.sheet import Cell, Prose, Ratio, Sheet
from engine.views.wording import counted

_CURVE_POINTS = 100  # of the fitted tail, which is smooth
_MARGIN = 1.3  # the ratio by which that curve reaches beyond the edges


def band_cautions(claims: Claims, bands: ClaimBands) -> list[str]:
    """Return the warnings about the bands that are used."""
    warnings = []
    if np.ptp(claims.sample.floors):
        remedy = (
            " If a year really had no smaller claims, add a band with a count of 0."
            if claims.all_bands and np.ptp(claims.all_bands.starts)
            else ""
        )
        warnings.append(
            f"The lowest band in use starts at {number_text(float(claims.sample.floors.min()), 4)} in one year and at "
            f"{number_text(float(claims.sample.floors.max()), 4)} in another. Claims below a year's lowest band are "
            f"treated as unrecorded, and the claim count is raised to allow for them.{remedy}"
        )
    if in_open_band := int(bands.counts[np.isinf(bands.highs)].sum()):
        warnings.append(
            f"The last band has no upper end, and holds {counted(in_open_band, 'claim')} of unknown size. "
            "The tail in that band rests on the chosen distribution alone, and not on data."
        )
    return warnings


def band_sheet(bands: ClaimBands, fit: Fit | None = None) -> Sheet:
    """Return a table of the claims in each band over all the years, beside the number that any fit expects."""
    edges, positions = bands.pooled
    counts = np.bincount(positions, bands.counts)
    columns: dict[str, list[Cell]] = {
        "Band": [Prose(band_text(*band)) for band in edges.tolist()],
        "Claims": counts.astype(int).tolist(),
        "Share": list(map(Ratio, counts / counts.sum())),
    }
    if fit:
        _, expected = bands.observed_and_expected(read_severity(fit.table))
        columns["Expected"] = np.round(expected, 1).tolist()
    notes = ["The bands are shown as in the file, before any indexing."] if (bands.factors != 1).any() else []
    return Sheet("Claims used, by band", list(columns), list(zip(*columns.values(), strict=True)), notes)


def _tails_at_edges(bands: ClaimBands, severity: Severity) -> tuple[Array, Array]:
    """Return an amount for each edge in the file, and the share of the claims above it in the years that have it.

    Indexing spreads an edge over several amounts. It is then placed where the fit has the tail that it expects of them.
    """
    below = np.cumsum(bands.counts) - bands.counts
    above = np.cumsum(np.bincount(bands.year_numbers, bands.counts))[bands.year_numbers] - below
    with_unseen = bands.year_counts / severity.sf(bands.starts * bands.factors / TIE_RATIO)
    edges, positions = np.unique(bands.lows, return_inverse=True)
    totals = np.bincount(positions, with_unseen)
    expected = np.bincount(positions, with_unseen * severity.sf(bands.lows * bands.factors)) / totals
    amounts = np.clip(severity.isf(np.nan_to_num(expected)), edges * bands.factors.min(), edges * bands.factors.max())
    return amounts, np.bincount(positions, above) / totals


@limits_allowed
def band_charts(bands: ClaimBands, fit: Fit) -> list[Chart]:
    """Return two plots of the bands against a fitted severity: the tail at their edges, and the share in each."""
    severity = read_severity(fit.table)
    amounts, tails = _tails_at_edges(bands, severity)
    shown = (amounts > 0) & (tails > 0)
    curve = np.geomspace(amounts[shown][0] / _MARGIN, amounts[shown][-1] * _MARGIN, _CURVE_POINTS)
    tail_chart = Chart(
        "Chance of a larger claim: observed and fitted",
        Money("Claim size"),
        "",
        [Line("", amounts[shown], tails[shown], "points"), Line("", curve, severity.sf(curve))],
        y_range=(float(tails[shown].min()) / 10, 1.2),
        log_x=True,
        log_y=True,
    )

    observed, expected = bands.observed_and_expected(severity)
    rows = -np.arange(observed.size, dtype=float)
    share_chart = Chart(
        "Share of the claims in each band",
        "",
        "",
        [
            Line("Observed", observed / observed.sum(), rows, "bars"),
            Line("Fitted", expected / observed.sum(), rows, "points"),
        ],
        categories=[
            band_text(low, high) if high == math.inf else f"to {number_text(high, 12)}"
            for low, high in bands.pooled[0].tolist()
        ],
        percent_x=True,
    )
    return [tail_chart, share_chart]
