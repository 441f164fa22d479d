"""The papers' figures, redrawn from live computations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.core.figure import percent_text
from engine.core.progress import quietly
from engine.distributions.question import Question
from engine.methods import approximations, fft, monte_carlo, panjer
from engine.methods.request import Request
from engine.numerics import limits_allowed
from engine.teaching.paper_tables import TABLE_3, TABLES, case, table_sheet
from engine.views.chart import Chart, Line
from engine.views.sheet import Sheet


def _s_1() -> list[Chart]:
    request, steps = case(100), np.array(list(TABLE_3))
    ours = np.array([panjer.recurse(request, step).quantile(0.999).value for step in steps])
    printed = np.array([float(text) for text in TABLE_3.values()])
    return [
        Chart(
            f"Shevchenko (2010), figure 1: VaR against the {label.lower()}",
            label,
            "",
            [Line("Computed", x, ours), Line("Published", x, printed, "points")],
            log_x=True,
        )
        for label, x in (("Step", steps), ("Number of steps", ours / steps))
    ]


def _s_2() -> list[Chart]:
    charts = []
    for sigma, x in ((2, np.linspace(500, 8000, 200)), (1, np.linspace(120, 280, 200))):
        request = case(100, family="lognormal", mu=0, sigma=sigma)
        kinds = approximations.Normal, approximations.TranslatedGamma, approximations.SingleLoss
        lines = [Line("Exact", x, request.reference.curve(x).tail)]
        lines += [Line(kind.label, x, kind(request).curve(x).tail, "dash") for kind in kinds]
        charts.append(
            Chart(
                f"Shevchenko (2010), figure 2: tail for σ = {sigma}", "Amount", "", lines, log_y=True, y_range=(1e-5, 1)
            )
        )
    return charts


def _ef_1() -> list[Chart]:
    request, x = case(20, (), family="pareto", shape=4, scale=3), 0.1 * np.arange(256)
    lines = [Line("Panjer", x, panjer.recurse(request, 0.1, least=256).masses[:256] / 0.1)]
    for name, tilt in (("FFT", 0.0), ("FFT, θ = 0.01", 2.56)):
        lines.append(Line(name, x, fft.transform(request.compound, 0.1, 256, tilt=tilt).masses / 0.1, "dash"))
    return [Chart("Embrechts and Frei (2009), figure 1: densities", "Amount", "", lines)]


def _aliasing(title: str, request: Request, step: float, tilt: float, sizes: tuple[int, ...]) -> Chart:
    exact, lines = panjer.recurse(replace(request, question=Question()), step, least=max(sizes)).cumulative, []
    for size in sizes:
        gaps = np.abs(fft.transform(request.compound, step, size, tilt=tilt).cumulative - exact[:size])
        lines.append(Line(f"M = {size:,}", step * np.arange(0, size, size // 256), gaps[:: size // 256]))
    marks = [(percent_text(level), request.reference.quantile(level).value) for level in request.question.levels]
    return Chart(f"Embrechts and Frei (2009), figure {title}", "Amount", "Error in the CDF", lines, marks, log_y=True)


def _ef_2() -> list[Chart]:
    levels = (0.99, 0.999, 0.9999)
    return [
        _aliasing("2a", case(50, levels, family="pareto", shape=1.5, scale=0.5), 1.0, 0.0, (1024, 4096, 16384)),
        _aliasing("2b", case(5, levels, family="pareto", shape=1, scale=0.1), 1.0, 0.0, (1024, 4096, 16384)),
    ]


def _ef_3() -> list[Chart]:
    request = case(20, (0.1, 0.5, 0.9), family="pareto", shape=1, scale=0.1)
    return [
        _aliasing(title, request, 0.01, tilt, (1024, 2048, 4096))
        for title, tilt in (("3, tilted", 20), ("3, untilted", 0))
    ]


def _simulation() -> list[Chart]:
    request, years = case(10), np.array([10_000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000])
    true = request.reference.quantile(0.999).value
    found = [monte_carlo.compute(request, int(count), 1, None).quantile(0.999) for count in years]
    lines = [
        Line("Half-width of the 95% interval", years, np.array([figure.error for figure in found]) / true, "joined"),
        Line("Actual error", years, np.abs([figure.value / true - 1 for figure in found]), "points"),
    ]
    return [Chart("Simulated VaR for a mean count of 10", "Years", "Relative error", lines, log_x=True, log_y=True)]


FIGURES: dict[str, Callable[[], list[Chart]]] = {
    "shevchenko-figure-1": _s_1,
    "shevchenko-figure-2": _s_2,
    "embrechts-frei-figure-1": _ef_1,
    "embrechts-frei-figure-2": _ef_2,
    "embrechts-frei-figure-3": _ef_3,
    "simulation-convergence": _simulation,
}
EXHIBITS = (*TABLES, *FIGURES)


@limits_allowed
def exhibit(name: str) -> list[Chart | Sheet]:
    """A published table or figure, by the name that lesson files use."""
    with quietly():
        return [table_sheet(name)] if name in TABLES else [*FIGURES[name]()]
