"""Results laid out as tables, once, for the window, the command line, the workbook and the printed report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.analyses.portfolio.total import Total
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.ruin.result import Ruin
from engine.core.figure import Figure, number_text, percent_text
from engine.methods.lattice import Growth
from engine.methods.question import QUICK
from engine.methods.summary import Summary
from engine.report import Report, parts_of


class Percent(float):
    """A level or a share, shown as a percentage."""


class Prose(str):
    """The engine's own words, whose numbers may be put in the user's locale. A user's text is never touched."""


@dataclass(frozen=True)
class Estimate:
    """A figure that is marked if it has fewer than `digits` good digits. A `quiet` one shows its error only then."""

    figure: Figure
    digits: int = 0
    full: bool = False
    quiet: bool = False

    @property
    def short(self) -> bool:
        return self.digits > QUICK and not self.figure.meets(self.digits)

    def texts(self) -> tuple[str, str]:
        """The value and its error. `full` keeps digits that do not hold, so that methods can be compared."""
        value, error = self.figure.texts(max(self.digits, 6) + 1, 7 if self.full else 3, self.full)
        if self.quiet and self.figure.meets(max(self.digits, QUICK + 1)):
            return value.rstrip("0").rstrip(".") if "." in value and "e" not in value else value, ""
        return value, error


Cell = str | float | int | Estimate


@dataclass(frozen=True)
class Sheet:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()

    def flattened(self) -> tuple[list[str], list[list[str | float]]]:
        """Plain values, with each estimate's error in a column of its own."""
        paired = [any(isinstance(row[k], Estimate) for row in self.rows) for k in range(len(self.headings))]
        headings = [
            text
            for name, pair in zip(self.headings, paired, strict=True)
            for text in [name, f"{name} error"][: 1 + pair]
        ]
        rows = [
            [value for cell, pair in zip(row, paired, strict=True) for value in _values(cell)[: 1 + pair]]
            for row in self.rows
        ]
        return headings, rows


def _values(cell: Cell) -> list[str | float]:
    values = [cell.figure.value, cell.figure.error] if isinstance(cell, Estimate) else [cell, ""]
    return [v if isinstance(v, str) or math.isfinite(v) else "" if math.isnan(v) else "inf" for v in values]


def cell_text(cell: Cell, mark: str = " (!)") -> str:
    if isinstance(cell, Estimate):
        value, error = cell.texts()
        return f"{value} {f'({error})' if error[:1].isalpha() else error}".strip() + mark * cell.short
    if isinstance(cell, Percent):
        return percent_text(cell) if math.isfinite(cell) else "n/a"
    if isinstance(cell, str | int):
        return cell if isinstance(cell, str) else f"{cell:,}"
    typed = float(f"{cell:.10g}") == cell  # a short decimal, such as an amount that the user gave, is shown whole
    whole = len(f"{abs(cell):.0f}") if abs(cell) < 1e13 else 0
    return number_text(cell, max(10 if typed else 7, whole))


def estimate(figure: Figure, of: Summary) -> Estimate:
    """A figure of a lattice or a formula is exact for what was asked, so it is shown whole beside its error."""
    return Estimate(figure, of.digits, full=of.method not in ("auto", "monte_carlo"))


def level_sheet(summary: Summary) -> Sheet:
    rows: list[list[Cell]] = [
        [Percent(r.level), estimate(r.var, summary), estimate(r.es, summary)] for r in summary.levels
    ]
    return Sheet(summary.name, ["Level", "VaR", "ES"], rows, [summary.description, *summary.warnings])


def amount_sheet(summary: Summary) -> Sheet:
    rows: list[list[Cell]] = [
        [
            r.amount,
            estimate(r.cdf, summary),
            estimate(r.stop_loss, summary),
            replace(estimate(r.mass, summary), quiet=True),
        ]
        for r in summary.amounts
    ]
    return Sheet(f"{summary.name}: at each amount", ["Amount", "CDF", "Stop-loss premium", "Mass"], rows)


def moment_cells(summary: Summary) -> list[Estimate]:
    return [Estimate(figure, summary.digits, quiet=True) for figure in summary.moments.figures.values()]


def moment_sheet(summaries: Sequence[Summary]) -> Sheet:
    rows: list[list[Cell]] = [[f.name, *moment_cells(f)] for f in summaries]
    return Sheet("Moments", ["Of", "Mean", "Standard deviation", "Skewness", "Excess kurtosis"], rows)


def side_by_side(title: str, columns: Sequence[tuple[str, Summary]]) -> Sheet:
    """One column for each distribution, with a row for each figure."""
    every = [summary for _, summary in columns]
    rows: list[list[Cell]] = [
        ["Mean", *(moment_cells(f)[0] for f in every)],
        ["Standard deviation", *(moment_cells(f)[1] for f in every)],
    ]
    for k, name in ((2, "Skewness"), (3, "Excess kurtosis")):  # only if a warning speaks of them
        cells = [moment_cells(f)[k] for f in every]
        if any(cell.short for cell in cells):
            rows.append([name, *cells])
    for k, row in enumerate(every[0].levels):
        rows.append([Prose(f"VaR {percent_text(row.level)}"), *(estimate(f.levels[k].var, f) for f in every)])
        rows.append([Prose(f"ES {percent_text(row.level)}"), *(estimate(f.levels[k].es, f) for f in every)])
    return Sheet(title, ["Figure", *(name for name, _ in columns)], rows)


def layer_sheet(tower: Tower) -> Sheet:
    layers = tower.layers
    common = side_by_side("Layers", [(layer.layer.name, layer.summary) for layer in layers])
    named = (
        ("Expected loss", "mean"),
        ("Pure premium", "premium"),
        ("Chance of attaching", "attaching"),
        ("Chance of exhausting", "exhausting"),
    )
    rows: list[list[Cell]] = [
        [label, *(Estimate(getattr(x, key), x.summary.digits) for x in layers)] for label, key in named
    ]
    notes = [f"{layer.layer.name}: {warning}" for layer in layers for warning in layer.summary.warnings]
    return Sheet("Layers", common.headings, [*rows, *common.rows[1:]], notes)


def net_sheet(gross: Summary, tower: Tower) -> Sheet:
    sheet = side_by_side("Gross, ceded and net", [("Gross", gross), ("Ceded", tower.ceded), ("Net", tower.net)])
    parts = [replace(gross, name="Gross")] * (gross.method != "auto") + [tower.ceded, tower.net]
    notes = [" ".join([f"{part.name}: {part.description}.", *part.warnings]) for part in parts]
    return Sheet(sheet.title, sheet.headings, sheet.rows, notes)


def ruin_sheets(ruin: Ruin) -> list[Sheet]:
    digits = ruin.digits
    _, rate, coefficient = (Estimate(figure, digits, quiet=True) for figure in ruin.facts.values())
    facts: list[list[Cell]] = [[Percent(round(ruin.loading, 10)), rate, coefficient if ruin.adjustment else "none"]]
    sheets = [
        Sheet("Ruin", ["Loading", "Premium rate", "Adjustment coefficient"], facts, [ruin.description, *ruin.notes]),
        Sheet(
            "Probability of ruin",
            ["Capital", "Probability of ruin"],
            [[u, Estimate(p, digits)] for u, p in ruin.capitals],
        ),
        Sheet(
            "Capital needed", ["Target", "Capital needed"], [[Percent(p), Estimate(u, digits)] for p, u in ruin.targets]
        ),
        Sheet(
            "Expected claims",
            ["Time", "Mean count", "Mean total"],
            [[t, *(Estimate(figure, digits, quiet=True) for figure in pair)] for t, pair in ruin.times],
        ),
    ]
    return [sheet for sheet in sheets if sheet.rows]


def total_sheet(total: Total) -> Sheet:
    sheet = level_sheet(total.summary)
    rows = [
        [*row, Estimate(a.standalone, total.summary.digits), Estimate(a.benefit, total.summary.digits)]
        for row, a in zip(sheet.rows, total.allocations, strict=True)
    ]
    return Sheet("Total", [*sheet.headings, "Sum of VaRs", "Diversification"], rows, sheet.notes)


def contribution_sheet(total: Total, risks: Sequence[Summary], index: int) -> Sheet:
    allocation, es = total.allocations[index], total.summary.levels[index].es.value
    rows: list[list[Cell]] = []
    for risk, share in zip(risks, allocation.contributions, strict=True):
        own = risk.levels[index]
        fraction = Percent(round(share.value / es, 4) if 0 < es < math.inf else math.nan)
        rows.append(
            [
                risk.name,
                Estimate(share, total.summary.digits),
                fraction,
                *(replace(estimate(figure, risk), quiet=True) for figure in (own.es, own.var)),
            ]
        )
    headings = ["Risk", "Contribution to ES", "Share", "Own ES", "Own VaR"]
    mixed = any(risk.method != "auto" for risk in risks)
    notes = ["Own figures are by the chosen method. The total and the sum of VaRs rest on the automatic one."] * mixed
    return Sheet(f"Contributions at {percent_text(allocation.level)}", headings, rows, notes)


def recursion_sheet(growth: Growth, count: int, rows: int) -> Sheet:
    """The last few steps revealed."""
    steps = range(max(count - rows, 0), count)
    claims = np.append(growth.f[steps.start : count], np.full(rows, np.nan))
    cells = [
        [n, float(f), float(growth.g[n]), float(f"{growth.cumulative[n]:.9g}")]
        for n, f in zip(steps, claims, strict=False)
    ]
    return Sheet("Recursion", ["n", "f(n)", "g(n)", "G(n)"], cells)


def distributions(report: Report) -> list[Summary]:
    """Every distribution in a report, named so that it can be told from the others."""
    _, risks, total = parts_of(report)
    found = []
    for risk in risks:
        found.append(risk.summary)
        parts = (
            [*(layer.summary for layer in risk.tower.layers), risk.tower.ceded, risk.tower.net] if risk.tower else []
        )
        found += [replace(part, name=f"{risk.summary.name}: {part.name}") for part in parts]
    return found + ([total.summary] if total else [])


def report_sheets(report: Report) -> list[Sheet]:
    _, risks, total = parts_of(report)
    sheets = []
    for risk in risks:
        parts = [layer_sheet(risk.tower), net_sheet(risk.summary, risk.tower)] if risk.tower else []
        parts += ruin_sheets(risk.ruin) if risk.ruin else []
        sheets += [
            level_sheet(risk.summary),
            *(replace(part, title=f"{risk.summary.name}: {part.title}") for part in parts),
        ]
    if total:
        every = [risk.summary for risk in risks]
        sheets += [total_sheet(total), *(contribution_sheet(total, every, k) for k in range(len(total.allocations)))]
    sheets += [amount_sheet(summary) for summary in distributions(report) if summary.amounts]
    return [*sheets, moment_sheet(distributions(report))]
