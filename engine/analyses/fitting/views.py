"""Claims, fits and bootstrap intervals as sheets and charts."""

from __future__ import annotations

from collections.abc import Sequence

from engine.analyses.fitting.bootstrap import Resamples
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import comparison, mean_excess
from engine.core.figure import Figure, number_text
from engine.core.levels import level_text
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.views.chart import Chart, Line, Money
from engine.views.sheet import Cell, Estimate, Prose, Sheet


def claims_summary(claims: Claims) -> str:
    kept = f" of {claims.amounts.size:,} at or above {number_text(claims.threshold, 12)}" * bool(claims.threshold)
    years = (
        f"over {len(claims.counts_by_year)} years"
        if claims.counts_by_year
        else "with no dates, so no frequency is fitted"
    )
    text = f"{claims.used.size:,} claims{kept}, adding up to {number_text(float(claims.used.sum()), 12)}, {years}."
    smallest = number_text(float(claims.used[0]), 12)
    return text + f" The smallest is {smallest}: set a threshold if smaller ones go unreported." * (
        not claims.threshold
    )


def count_sheet(claims: Claims) -> Sheet:
    rows: list[list[Cell]] = [[str(year), count] for year, count in claims.counts_by_year.items()]
    return Sheet(
        "Claims at or above the threshold",
        ["Year", "Claims"],
        rows,
        ["A year that the file covers only in part needs an exposure."],
    )


def fit_sheet(title: str, fits: Sequence[Fit], implied: Sequence[Figure] | None = None, level: float = 0.0) -> Sheet:
    """Severities if `implied` holds the VaR under each (or is empty), else frequencies."""
    catalogue = FREQUENCIES if implied is None else SEVERITIES
    rows: list[list[Cell]] = []
    for index, fit in enumerate(fits):
        values = fit.parameters.get("tail", fit.parameters)
        spread = {name: f" ± {number_text(error, 2)}" if error >= 0 else "" for name, error in fit.errors.items()}
        shown = "; ".join(f"{name} {number_text(values[name], 5)}{text}" for name, text in spread.items())
        row: list[Cell] = [catalogue[fit.family].label, round(fit.aic, 2), round(fit.loglik, 2)]
        row += [] if implied is None else [round(fit.distance, 3)]
        row += [Estimate(implied[index], 3)] if implied else []
        rows.append([*row, Prose(" ".join(filter(None, [fit.note, shown])))])
    extra = ["Tail distance"] * (implied is not None) + [Prose(f"VaR {level_text(level)}")] * bool(implied)
    return Sheet(title, ["Family", "AIC", "Log-likelihood", *extra, "Parameters ± standard errors"], rows)


def bootstrap_sheet(resamples: Resamples, severity: Fit, frequency: Fit | None) -> Sheet:
    rows: list[list[Cell]] = [
        [
            Prose(f"{name} {level_text(level)}"),
            *(float(f"{value:.3g}") for value in resamples.interval(index, figure)),
        ]
        for index, level in enumerate(resamples.levels)
        for figure, name in enumerate(("VaR", "ES"))
    ]
    count = f"{FREQUENCIES[frequency.family].label} count" if frequency else "the risk's own count"
    model = f"{SEVERITIES[severity.family].label} claims, {count}"
    notes = [
        "This is the uncertainty of the fit. The ± beside each figure above is numerical error, a separate matter."
    ]
    notes += [f"{resamples.failed:,} resamples could not be fitted and are left out."] * bool(resamples.failed)
    return Sheet(
        f"95% intervals from {len(resamples.values):,} resamples: {model}",
        ["Figure", "Lower", "Median", "Upper"],
        rows,
        notes,
    )


def fit_charts(claims: Claims, fit: Fit) -> list[Chart]:
    excess = Chart(
        "Mean excess",
        Money("Threshold"),
        "",
        [Line("", *mean_excess(claims.sample), "points")],
        [("Splice", claims.tail_threshold)] if claims.tail_threshold else [],
    )
    if not fit.parameters:
        return [Chart("Q-Q", "Fitted quantile", "Observed"), Chart("Tail: claims and fit", Money("Claim"), ""), excess]
    amounts, tails, quantiles, fitted = comparison(claims.sample, fit)
    ends = amounts[[0, -1]]
    return [
        Chart(
            "Q-Q",
            "Fitted quantile",
            "Observed",
            [Line("", quantiles, amounts, "points"), Line("", ends, ends, "dash")],
            log_x=True,
            log_y=True,
        ),
        Chart(
            "Tail: claims and fit",
            Money("Claim"),
            "",
            [Line("", amounts, tails, "points"), Line("", amounts, fitted)],
            y_range=(tails[-1] / 10, 1.2),
            log_x=True,
            log_y=True,
        ),
        excess,
    ]
