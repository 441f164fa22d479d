"""What the errors are made of: convergence, aliasing, discretisation, and the cut-off of direct integration."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.core.figure import Figure, number_text
from engine.core.levels import level_text
from engine.core.progress import quietly
from engine.distributions.effort import DIGITS
from engine.distributions.question import Question
from engine.errors import ModelError
from engine.methods import fft, integration, panjer
from engine.methods.auto import Inversion
from engine.methods.request import Request
from engine.model.compound import ClaimSum
from engine.model.independent_sum import IndependentSum
from engine.numerics import Array, limits_allowed
from engine.views.chart import AMOUNT, Chart, Line
from engine.views.sheet import Cell, Estimate, Ratio, Sheet

Exhibit = list[Chart | Sheet]
_BOUND_POINTS, _QUICK_POINTS = 2**21, 2**15  # half a second, and a hundredth


def _request(compound: ClaimSum, question: Question) -> tuple[Request, float]:
    request = Request(compound, Inversion(IndependentSum([compound]), question.effort), question)
    var = request.reference.quantile(level := question.level).value
    if var == 0:
        raise ModelError(f"VaR at {level_text(level)} is exactly 0, so there is no numerical error to study")
    return request, var


def _round_step(wanted: float) -> float:
    return 2.0 ** math.ceil(math.log2(wanted))


@limits_allowed
def convergence(compound: ClaimSum, question: Question, step: float | None = None) -> Exhibit:
    """The automatic method's error against the length of its series, by cause."""
    level, digits = question.level, question.digits
    request, var = _request(compound, question)
    automatic = request.reference
    assert isinstance(automatic, Inversion)
    stated, rows = automatic.quantile(level), automatic.convergence(level)
    title = f"Error of the automatic VaR at {level_text(level)}"
    if not rows or not stated.error:
        cause = "VaR is on an atom, so it is exact" if rows else automatic.describe()
        return [
            Sheet(
                title,
                ["VaR"],
                [[Estimate(stated, digits)]],
                [f"{cause}: there is no series to converge."],
                precise=True,
            )
        ]
    terms, values = np.array([row[0] for row in rows]), np.array([row[1] for row in rows])
    parts = np.array([row[2][1:] for row in rows])
    parts *= stated.error / parts[-1].sum() if stated.error else 0.0
    causes = ("Series cut short", "Aliasing", "Rounding")
    lines = [Line("Distance from the final VaR", terms[:-1], np.abs(values[:-1] - var) / var, "joined")]
    lines += [
        Line(cause, terms, np.minimum(column / var, 1), "dash") for cause, column in zip(causes, parts.T, strict=True)
    ]
    cells: list[list[Cell]] = [
        [cause, float(f"{error:.2g}"), Ratio(error / var)] for cause, error in zip(causes, parts[-1], strict=True)
    ]
    note = (
        "These are estimates, set to cover the truth. The ± at the top of the window also includes the rounding of the "
        "figure shown there. For sure but wide limits, see Rigorous bounds."
    )
    return [
        Chart("Convergence of VaR", "Terms in the series", "Relative error", lines, log_x=True, log_y=True),
        Sheet(title, ["Cause", "In money", "Relative"], cells, [note]),
    ]


@limits_allowed
def aliasing(compound: ClaimSum, question: Question, step: float | None = None) -> Exhibit:
    """FFT against Panjer's recursion on the same lattice, for three truncation points."""
    request, var = _request(compound, question.rough)
    h = step if step and var / step < 2**15 else _round_step(var / 1024)
    points = 2 ** max(math.ceil(math.log2(var / h)), 4)
    with quietly():
        if panjer.obstacle(compound):
            exact, against = fft.transform(compound, h, 64 * points, tilt=30).masses, "a much longer FFT"
        else:
            exact, against = panjer.recurse(request, h, least=4 * points).masses, "Panjer"
    charts: Exhibit = []
    for name, tilt in (("Untilted", 0.0), ("Tilted", 20.0)):
        lines = []
        for size in (points, 2 * points, 4 * points):
            errors = np.abs(fft.transform(compound, h, size, tilt=tilt).masses - exact[:size])
            blocks = errors.reshape(min(size, 256), -1)
            lines.append(Line(f"{size:,} points", h * blocks.shape[1] * np.arange(len(blocks)), blocks.max(axis=1)))
        charts.append(
            Chart(
                f"{name} FFT less {against}, step {number_text(h)}",
                AMOUNT,
                "Error in each mass",
                lines,
                log_y=True,
                y_range=(1e-21, 1e-2),
            )
        )
    return charts


@limits_allowed
def discretisation(compound: ClaimSum, question: Question, step: float | None = None) -> Exhibit:
    """The band between the forward and backward lattices, and the quantile against the step."""
    level = question.level
    request, var = _request(compound, question)
    finest = max(_round_step(min(var / 2048, compound.median_claim / 16)), _round_step(var / 2**16))
    h = step if step and var / step < 2**17 else 8 * finest
    body = request.reference.landmark(max(level - 0.1, level / 2, 1 - 0.5 * IndependentSum([compound]).chance_of_loss))
    x = np.linspace(0, min(1.1 * var, 4 * body), 500)
    band = []
    for rule in ("forward", "rounding", "backward"):
        curve = fft.transform(compound, h, _points(var, h), rule).curve(x)
        band.append(Line(rule.capitalize(), curve.x, 1 - curve.tail, "line" if rule == "rounding" else "dash"))
    steps = finest * 2.0 ** np.arange(7)
    lines = [
        Line(rule.replace("_", "-").capitalize(), steps, _quantiles(compound, level, var, steps, rule), "joined")
        for rule in ("forward", "rounding", "backward", "mean_preserving")
    ]
    return [
        Chart(f"The true CDF lies in this band (step {number_text(h)})", AMOUNT, "", band),
        Chart(
            f"VaR at {level_text(level)} against the step",
            "Step",
            "",
            [*lines, Line("Automatic", steps, np.full(7, var), "dash")],
            log_x=True,
        ),
    ]


@limits_allowed
def bounds(compound: ClaimSum, question: Question, step: float | None = None) -> Exhibit:
    """Rounding every claim down, and up, brackets the truth whatever the model."""
    level, digits = question.level, question.digits
    request, var = _request(compound, question)
    points = _QUICK_POINTS if question.effort.is_first_look else _BOUND_POINTS
    h = _round_step(2.5 * var / points)
    lower, upper = (fft.transform(compound, h, points, rule) for rule in ("forward", "backward"))
    slack = 1e-10  # covers the aliasing and rounding of the transform
    rows: list[list[Cell]] = [
        [
            "VaR",
            lower.quantile(level - slack - 3e-9 * (1 - level)).value,
            Estimate(request.reference.quantile(level), digits),
            upper.quantile(level + slack).value,
        ],
        [
            "ES",
            lower.shortfall(level).value,
            Estimate(request.reference.shortfall(level), digits),
            upper.shortfall(level).value,
        ],
    ]
    notes = [
        f"From the forward and backward lattices with step {number_text(h)}. The band widens with the number of claims."
    ]
    notes += ["The upper bound lies past the end of the lattice."] * math.isnan(upper.quantile(level + slack).value)
    return [
        Sheet(
            f"Rigorous bounds at {level_text(level)}",
            ["Figure", "At least", "Automatic", "At most"],
            rows,
            notes,
            precise=True,
        )
    ]


@limits_allowed
def cycles(compound: ClaimSum, question: Question, step: float | None = None) -> Exhibit:
    """Direct integration at VaR: the integrand, and the result against the number of cycles."""
    if reason := integration.obstacle(compound):
        raise ModelError(f"direct integration does not apply: {reason}")
    digits = question.digits if question.effort.is_first_look else max(question.digits, DIGITS.default)
    request, var = _request(compound, replace(question, effort=question.effort.with_digits(digits)))
    method, x = integration.Integration(request, None, 1, True), np.linspace(0.02, 40 * math.pi, 1500)
    plain, corrected = (np.abs(sums - request.reference.cdf(var).value) for sums in method.by_cycles(var, 200))
    lines = [Line("No tail correction", np.arange(1, 201), plain), Line("With it", np.arange(1, 201), corrected)]
    return [
        Chart(
            f"The integrand G(x) sin x at {number_text(var)}",
            "x / π",
            "",
            [Line("", x / math.pi, method.integrand(var, x))],
        ),
        Chart("Error of the CDF against the cut-off", "Cycles K", "", lines, log_x=True, log_y=True),
    ]


def _points(var: float, step: float) -> int:
    return 2 ** max(math.ceil(math.log2(3 * var / step)), 6)


def _quantiles(compound: ClaimSum, level: float, var: float, steps: Sequence[float] | Array, rule: str) -> Array:
    found: list[Figure] = [fft.transform(compound, h, _points(var, h), rule).quantile(level) for h in steps]
    return np.array([figure.value for figure in found])


VIEWS = {
    "Convergence": convergence,
    "Aliasing": aliasing,
    "Discretisation": discretisation,
    "Integration": cycles,
    "Rigorous bounds": bounds,
}
