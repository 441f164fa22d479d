"""Claims, fits and bootstrap intervals laid out as tables."""

from __future__ import annotations

from collections.abc import Sequence

from engine.analyses.fitting.bootstrap import Resamples
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.sample import Claims
from engine.core.figure import Figure, number_text, percent_text
from engine.files.claims_file import Reading
from engine.files.grid import Grid
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.views.sheets import Cell, Estimate, Prose, Sheet

_PREVIEW_ROWS, _PREVIEW_COLUMNS, _LISTED_ROWS = 100, 30, 2000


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


def preview_sheet(grid: Grid, reading: Reading | None) -> Sheet:
    roles = {reading.amount_column: " (amounts)", reading.date_column: " (dates)"} if reading else {}
    headings = [f"Column {k + 1}{roles.get(k, '')}" for k in range(len(grid.columns))][:_PREVIEW_COLUMNS]
    rows: list[list[Cell]] = [
        [i + 1, *(str(cell)[:80] for cell in grid.row(i)[:_PREVIEW_COLUMNS])]
        for i in range(min(grid.height, _PREVIEW_ROWS))
    ]
    return Sheet(
        "The file",
        ["Row", *headings],
        rows,
        [f"The first {_PREVIEW_ROWS} of {grid.height:,} rows."] * (grid.height > _PREVIEW_ROWS),
    )


def left_out_sheet(reading: Reading) -> Sheet:
    listed = sorted((int(row), reason) for reason, rows in reading.left_out.items() for row in rows[:_LISTED_ROWS])
    rows: list[list[Cell]] = [
        [row, reason, str(reading.grid.columns[reading.amount_column][row - 1])[:80]] for row, reason in listed
    ]
    cut = any(found.size > _LISTED_ROWS for found in reading.left_out.values())
    return Sheet(
        "Left out",
        ["Row", "Left out as", "Amount"],
        rows,
        [f"The first {_LISTED_ROWS:,} of each kind; tailsum-cli fit --json lists all."] * cut,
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
    extra = ["Tail distance"] * (implied is not None) + [f"VaR {percent_text(level)}"] * bool(implied)
    return Sheet(title, ["Family", "AIC", "Log-likelihood", *extra, "Parameters ± standard errors"], rows)


def bootstrap_sheet(resamples: Resamples, severity: Fit, frequency: Fit | None) -> Sheet:
    rows: list[list[Cell]] = [
        [
            Prose(f"{name} {percent_text(level)}"),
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
