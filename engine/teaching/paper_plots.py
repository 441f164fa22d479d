"""Redraws the figures of published papers on aggregate losses from live computations, for lessons to show.

The papers are Shevchenko (2010) and Embrechts and Frei (2009). They compare methods for a compound Poisson loss:
Panjer's recursion and the fast Fourier transform (FFT), which both put claims on a lattice with some step, and
approximations and simulation. `compound_poisson_request(mean, ...)` gives the model with that mean count, by default
with lognormal(0, 2) claims, and its `reference` is the accurate distribution. VaR is the 99.9% quantile unless other
levels are given.
"""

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
from engine.teaching.paper_tables import SHEVCHENKO_TABLE_3, TABLES, compound_poisson_request, table_sheet
from engine.views.chart import Chart, Line
from engine.views.sheet import Sheet

_PLOTTED_POINTS = 256  # on each line of errors, which is thinned to so many


def _shevchenko_figure_1() -> list[Chart]:
    """Chart how the VaR by Panjer's recursion converges as the step shrinks, beside the published values."""
    request = compound_poisson_request(100)
    steps = np.array(list(SHEVCHENKO_TABLE_3))
    ours = np.array([panjer.recurse(request, step).quantile(0.999).value for step in steps])
    printed = np.array([float(text) for text in SHEVCHENKO_TABLE_3.values()])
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


def _shevchenko_figure_2() -> list[Chart]:
    """Chart the exact tail against three approximations, for a heavy and a lighter lognormal severity."""
    charts = []
    for sigma, x in ((2, np.linspace(500, 8000, 200)), (1, np.linspace(120, 280, 200))):
        request = compound_poisson_request(100, family="lognormal", mu=0, sigma=sigma)
        kinds = approximations.Normal, approximations.TranslatedGamma, approximations.SingleLoss
        lines = [Line("Exact", x, request.reference.curve(x).tail)]
        lines += [Line(kind.label, x, kind(request).curve(x).tail, "dash") for kind in kinds]
        charts.append(
            Chart(
                f"Shevchenko (2010), figure 2: tail for σ = {sigma}", "Amount", "", lines, log_y=True, y_range=(1e-5, 1)
            )
        )
    return charts


def _embrechts_frei_figure_1() -> list[Chart]:
    """Chart the density on a short lattice, where the FFT wraps the tail round to the start unless it is tilted."""
    request = compound_poisson_request(20, (), family="pareto", shape=4, scale=3)
    step = 0.1
    points = 256
    x = step * np.arange(points)
    lines = [Line("Panjer", x, panjer.recurse(request, step, least=points).masses[:points] / step)]
    for name, tilt in (("FFT", 0.0), ("FFT, θ = 0.01", 2.56)):  # the tilt is θ times the number of points
        lines.append(Line(name, x, fft.transform(request.compound, step, points, tilt=tilt).masses / step, "dash"))
    return [Chart("Embrechts and Frei (2009), figure 1: densities", "Amount", "", lines)]


def _aliasing(title: str, request: Request, step: float, tilt: float, sizes: tuple[int, ...]) -> Chart:
    """Return a chart of the FFT's wrap-around error: its CDF less Panjer's, for lattices of these `sizes`."""
    exact = panjer.recurse(replace(request, question=Question()), step, least=max(sizes)).cumulative
    lines = []
    for size in sizes:
        errors = np.abs(fft.transform(request.compound, step, size, tilt=tilt).cumulative - exact[:size])
        stride = size // _PLOTTED_POINTS
        lines.append(Line(f"M = {size:,}", step * np.arange(0, size, stride), errors[::stride]))
    marks = [(percent_text(level), request.reference.quantile(level).value) for level in request.question.levels]
    return Chart(f"Embrechts and Frei (2009), figure {title}", "Amount", "Error in the CDF", lines, marks, log_y=True)


def _embrechts_frei_figure_2() -> list[Chart]:
    """Chart the wrap-around error with no tilt, for two Pareto severities."""
    levels = (0.99, 0.999, 0.9999)
    return [
        _aliasing(
            "2a",
            compound_poisson_request(50, levels, family="pareto", shape=1.5, scale=0.5),
            1.0,
            0.0,
            (1024, 4096, 16384),
        ),
        _aliasing(
            "2b",
            compound_poisson_request(5, levels, family="pareto", shape=1, scale=0.1),
            1.0,
            0.0,
            (1024, 4096, 16384),
        ),
    ]


def _embrechts_frei_figure_3() -> list[Chart]:
    """Chart the wrap-around error with a tilt and without one."""
    request = compound_poisson_request(20, (0.1, 0.5, 0.9), family="pareto", shape=1, scale=0.1)
    return [
        _aliasing(title, request, 0.01, tilt, (1024, 2048, 4096))
        for title, tilt in (("3, tilted", 20), ("3, untilted", 0))
    ]


def _simulation_convergence() -> list[Chart]:
    """Chart the stated and the actual error of a simulated VaR against the number of years. It is from no paper."""
    request = compound_poisson_request(10)
    years = np.array([10_000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000])
    exact = request.reference.quantile(0.999).value
    estimates = [monte_carlo.compute(request, int(count), seed=1, precision=None).quantile(0.999) for count in years]
    lines = [
        Line(
            "Half-width of the 95% interval", years, np.array([figure.error for figure in estimates]) / exact, "joined"
        ),
        Line("Actual error", years, np.abs([figure.value / exact - 1 for figure in estimates]), "points"),
    ]
    return [
        Chart(
            "Error of a simulated VaR, with 10 claims a year", "Years", "Relative error", lines, log_x=True, log_y=True
        )
    ]


FIGURES: dict[str, Callable[[], list[Chart]]] = {
    "shevchenko-figure-1": _shevchenko_figure_1,
    "shevchenko-figure-2": _shevchenko_figure_2,
    "embrechts-frei-figure-1": _embrechts_frei_figure_1,
    "embrechts-frei-figure-2": _embrechts_frei_figure_2,
    "embrechts-frei-figure-3": _embrechts_frei_figure_3,
    "simulation-convergence": _simulation_convergence,
}
EXHIBITS = (*TABLES, *FIGURES)


@limits_allowed
def exhibit(name: str) -> list[Chart | Sheet]:
    """Compute a published table or figure, given the name that lesson files use for it."""
    with quietly():
        return [table_sheet(name)] if name in TABLES else [*FIGURES[name]()]
