"""The studies on the Accuracy page, which show what the numerical errors in one risk's figures are made of.

Each of the `VIEWS` takes the risk's compound loss, the question (its level and digits), and any lattice step that the
user has set, and returns plots and tables. The reference is the automatic method, which inverts a transform by a
series.

The lattice methods, which are the FFT and Panjer's recursion, first move each claim to a multiple of a step h. The
"forward" rule moves it down, "backward" moves it up, and "rounding" moves it to the nearest. The FFT also suffers from
aliasing, where the mass beyond the lattice wraps round onto its start. Exponential tilting damps that.
"""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from engine.analyses.contents import Risk
from engine.core.figure import number_text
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
from engine.model.inflated import without_factor
from engine.model.uncertain.total import UncertainSum
from engine.numerics import limits_allowed
from engine.views.chart import AMOUNT, Chart, Line
from engine.views.sheet import Cell, Estimate, Sheet

AccuracyView = list[Chart | Sheet]  # all that one view shows

# These numbers of lattice points trade detail for time. They count the points from zero up to VaR.
_ALIASING_POINTS = 1024  # in the study of aliasing, unless the user has set a step
_MOST_ALIASING_POINTS = 2**15  # a user's step that needs as many is not used there
_FINEST_POINTS = 2048  # at the finest step in the study of discretisation, unless the claims need a finer one
_MOST_FINEST_POINTS = 2**16  # however small the claims are
_MOST_BAND_POINTS = 2**17  # a user's step that needs as many is not used for the band around the CDF

_STEPS_IN_A_CLAIM = 16  # the finest step is at most the median claim divided by this, where the points allow
_STEPS_COMPARED = 7  # each of which is twice the one before
_TILT = 20.0  # the tilted FFT damps what wraps round by e^-20
_REFERENCE_TILT = 30  # the same for the long FFT that stands in for Panjer's recursion
_MOST_PLOTTED_BLOCKS = 256  # a plot of aliasing shows the largest error in each of so many blocks of points
_BOUND_POINTS = 2**21  # in the whole lattice for the rigorous bounds, which takes half a second
_QUICK_BOUND_POINTS = 2**15  # the same for a quick first look, which takes a hundredth
_LEVEL_SLACK = 1e-10  # by which a bound's level is moved outwards, to cover the transform's aliasing and rounding
_TAIL_SLACK = 3e-9  # a further such allowance for the lower bound, as a share of the tail probability
_CYCLES = 200  # the most cycles of the integrand that are added up
_BOUND_DIGITS = 7  # to which a bound is rounded, outwards

_CAUSES = (
    ("Series cut short", "The error from adding up only a finite number of terms of the series."),
    ("Aliasing", "The error that arises because the Fourier method counts some very large losses as smaller ones."),
    ("Rounding", "The error from the computer's arithmetic, which keeps about 16 digits."),
)


def studied_sum(risk: Risk) -> ClaimSum:
    """Return a risk's gross loss as the one sum of claims that the views study. Raises ModelError if it is not one."""
    compound, *others = risk.compounds
    if others:
        raise ModelError(
            "this page cannot examine a risk that has an annual total as well as claims. The risk's figures still "
            "state their errors, and the Compare methods page can check them by simulation"
        )
    if isinstance(compound, UncertainSum):
        raise ModelError(
            "this page cannot examine a risk whose severity has uncertain parameters. The risk's figures still state "
            "their errors, and the Compare methods page can check them by simulation. To use this page, set the "
            "severity's parameters to Known on the Uncertainty page"
        )
    return without_factor(compound, "the Accuracy page")


def _request_and_var(compound: ClaimSum, question: Question) -> tuple[Request, float]:
    """Return the problem in the form that a method takes, and its VaR by the automatic method."""
    request = Request(compound, Inversion(IndependentSum([compound]), question.effort), question)
    var = request.reference.quantile(question.level).value
    if var == 0:
        raise ModelError(f"VaR at {level_text(question.level)} is exactly 0, so there is no numerical error to study")
    return request, var


def _round_step(wanted: float) -> float:
    """Return the step rounded up to a power of two."""
    return 2.0 ** math.ceil(math.log2(wanted))


@limits_allowed
def convergence(compound: ClaimSum, question: Question, step: float | None = None) -> AccuracyView:
    """Show the error of the automatic VaR, by its cause, against the number of terms in the series."""
    request, var = _request_and_var(compound, question)
    automatic = request.reference
    assert isinstance(automatic, Inversion)
    final = automatic.quantile(question.level)
    trials = automatic.convergence(question.level)
    title = f"Error of the automatic VaR at {level_text(question.level)}"
    if not trials or not final.error:
        reason = "VaR is an amount with a probability of its own" if trials else "This loss needs no series"
        note = f"{reason}, so there is no convergence to show."
        return [Sheet(title, ["VaR"], [[Estimate(final, question.digits)]], [note], precise=True)]

    terms = np.array([length for length, _, _ in trials])
    values = np.array([value for _, value, _ in trials])
    # A tail probability comes with its error from each cause. Scale those so that the last add up to VaR's own error.
    errors = np.array([tail[1:] for _, _, tail in trials])
    errors *= final.error / errors[-1].sum()
    lines = [Line("Distance from the final VaR", terms[:-1], np.abs(values[:-1] - var) / var, "joined")]
    rows: list[list[Cell]] = []
    for (cause, _), by_length in zip(_CAUSES, errors.T, strict=True):
        lines.append(Line(cause, terms, np.minimum(by_length / var, 1), "dash"))
        rows.append([cause, float(f"{by_length[-1]:.2g}"), float(f"{by_length[-1] / var:.2g}")])
    note = (
        "These errors are cautious estimates. The ± beside the VaR at the top of the window is larger, because it also "
        'allows for rounding the VaR for display. For a wider range that is guaranteed, see "Rigorous bounds".'
    )
    return [
        Chart("Convergence of VaR", "Terms in the series", "Relative error", lines, log_x=True, log_y=True),
        Sheet(title, ["Cause", "Error", "Error / VaR"], rows, [note], definitions=_CAUSES),
    ]


@limits_allowed
def aliasing(compound: ClaimSum, question: Question, step: float | None = None) -> AccuracyView:
    """Show the FFT's error in each mass for three lengths of lattice, without tilting and with it.

    The exact masses are from Panjer's recursion with the same step or, where that does not apply, a much longer FFT.
    """
    request, var = _request_and_var(compound, question.rough)
    h = step if step and var / step < _MOST_ALIASING_POINTS else _round_step(var / _ALIASING_POINTS)
    points = 2 ** max(math.ceil(math.log2(var / h)), 4)
    with quietly():
        if panjer.obstacle(compound):
            exact = fft.transform(compound, h, 64 * points, tilt=_REFERENCE_TILT).masses
            reference_name = "a much longer FFT"
        else:
            exact = panjer.recurse(request, h, least=4 * points).masses
            reference_name = "Panjer's recursion"
    charts: AccuracyView = []
    for name, tilt in (("Untilted", 0.0), ("Tilted", _TILT)):
        lines = []
        for size in (points, 2 * points, 4 * points):
            errors = np.abs(fft.transform(compound, h, size, tilt=tilt).masses - exact[:size])
            blocks = errors.reshape(min(size, _MOST_PLOTTED_BLOCKS), -1)
            block_starts = h * blocks.shape[1] * np.arange(len(blocks))
            lines.append(Line(f"{size:,} points", block_starts, blocks.max(axis=1)))
        title = f"{name} FFT against {reference_name} (step {number_text(h)})"
        charts.append(Chart(title, AMOUNT, "Error in each probability", lines, log_y=True, y_range=(1e-21, 1e-2)))
    return charts


@limits_allowed
def discretisation(compound: ClaimSum, question: Question, step: float | None = None) -> AccuracyView:
    """Show the band in which the forward and backward rules hold the CDF, and VaR against the step for each rule."""
    request, var = _request_and_var(compound, question)
    wanted_step = min(var / _FINEST_POINTS, compound.median_claim / _STEPS_IN_A_CLAIM)
    finest = max(_round_step(wanted_step), _round_step(var / _MOST_FINEST_POINTS))
    h = step if step and var / step < _MOST_BAND_POINTS else 8 * finest
    return [_band_chart(compound, request, question.level, var, h), _step_chart(compound, question.level, var, finest)]


def _band_chart(compound: ClaimSum, request: Request, level: float, var: float, h: float) -> Chart:
    """Return the CDF under the forward, rounding and backward rules, with this step."""
    # The plot runs to just past VaR, unless that would squeeze the body of the distribution into its left edge.
    median_loss_level = 1 - 0.5 * IndependentSum([compound]).chance_of_loss
    body = request.reference.landmark(max(level - 0.1, level / 2, median_loss_level))
    x = np.linspace(0, min(1.1 * var, 4 * body), 500)
    lines = []
    for rule in ("forward", "rounding", "backward"):
        curve = fft.transform(compound, h, _lattice_size(var, h), rule).curve(x)
        lines.append(Line(rule.capitalize(), curve.x, 1 - curve.tail, "line" if rule == "rounding" else "dash"))
    return Chart(f"The true CDF lies in this band (step {number_text(h)})", AMOUNT, "", lines)


def _step_chart(compound: ClaimSum, level: float, var: float, finest: float) -> Chart:
    """Return VaR under each rule as the step doubles from the finest, beside the automatic `var`."""
    steps = finest * 2.0 ** np.arange(_STEPS_COMPARED)
    lines = []
    for rule in ("forward", "rounding", "backward", "mean_preserving"):
        values = [fft.transform(compound, h, _lattice_size(var, h), rule).quantile(level).value for h in steps]
        lines.append(Line(rule.replace("_", "-").capitalize(), steps, np.array(values), "joined"))
    lines.append(Line("Automatic", steps, np.full(steps.size, var), "dash"))
    return Chart(f"VaR at {level_text(level)} for each step of the grid", "Step", "VaR", lines, log_x=True)


@limits_allowed
def bounds(compound: ClaimSum, question: Question, step: float | None = None) -> AccuracyView:
    """Show bounds on VaR and ES from moving every claim down, and then up, which hold whatever the model."""
    level = question.level
    request, var = _request_and_var(compound, question)
    points = _QUICK_BOUND_POINTS if question.effort.is_first_look else _BOUND_POINTS
    h = _round_step(2.5 * var / points)  # so that the lattice reaches well past VaR
    lower = fft.transform(compound, h, points, "forward")
    upper = fft.transform(compound, h, points, "backward")
    lowest_var = lower.quantile(level - _LEVEL_SLACK - _TAIL_SLACK * (1 - level)).value
    highest_var = upper.quantile(level + _LEVEL_SLACK).value
    lowest_es, highest_es = (lattice.shortfall(level).value for lattice in (lower, upper))
    automatic_var = Estimate(request.reference.quantile(level), question.digits)
    automatic_es = Estimate(request.reference.shortfall(level), question.digits)
    rows: list[list[Cell]] = [
        ["VaR", _rounded(lowest_var, ROUND_FLOOR), automatic_var, _rounded(highest_var, ROUND_CEILING)],
        ["ES", _rounded(lowest_es, ROUND_FLOOR), automatic_es, _rounded(highest_es, ROUND_CEILING)],
    ]
    notes = [
        f"The lower bound rounds every claim down to a multiple of {number_text(h)}, and the upper bound rounds it up. "
        "The more claims a year has, the further apart the bounds are."
    ]
    if math.isnan(highest_var):
        notes.append("There is no upper bound to show, because it lies beyond the largest amount on the grid.")
    headings = ["Figure", "At least", "Automatic", "At most"]
    return [Sheet(f"Rigorous bounds at {level_text(level)}", headings, rows, notes, precise=True)]


def _rounded(bound: float, direction: str) -> float:
    """Return a bound with fewer digits, rounded in the direction in which it remains a bound."""
    return float(Context(_BOUND_DIGITS, direction).create_decimal(float(bound)))


@limits_allowed
def cycles(compound: ClaimSum, question: Question, step: float | None = None) -> AccuracyView:
    """Show how the method of direct integration finds the CDF at VaR.

    It integrates an oscillating function, and cuts that off after K cycles. The plots are of the function, and of the
    error against K, with and without the correction for the part that is cut off.
    """
    if reason := integration.obstacle(compound):
        raise ModelError(f"direct integration does not apply: {reason}")
    digits = question.digits if question.effort.is_first_look else max(question.digits, DIGITS.default)
    request, var = _request_and_var(compound, replace(question, effort=question.effort.with_digits(digits)))
    method = integration.Integration(request, None, 1, True)  # no set cut-off, undivided cycles, with the correction
    plain, corrected = method.by_cycles(var, _CYCLES)
    true_cdf = request.reference.cdf(var).value
    cut_offs = np.arange(1, _CYCLES + 1)
    errors = [
        Line("No tail correction", cut_offs, np.abs(plain - true_cdf)),
        Line("With tail correction", cut_offs, np.abs(corrected - true_cdf)),
    ]
    x = np.linspace(0.02, 40 * math.pi, 1500)
    integrand = Line("", x / math.pi, method.integrand(var, x))
    return [
        Chart(
            f"The function that is integrated to get the CDF at {number_text(var)}", "x / π", "G(x) sin x", [integrand]
        ),
        Chart("Error of the CDF if the integral stops after K cycles", "Cycles K", "", errors, log_x=True, log_y=True),
    ]


def _lattice_size(var: float, step: float) -> int:
    """Return a power of two, and at least 64, of points that reach to three times VaR."""
    return 2 ** max(math.ceil(math.log2(3 * var / step)), 6)


# Each study, under the name of its tab.
VIEWS = {
    "Convergence": convergence,
    "Aliasing": aliasing,
    "Discretisation": discretisation,
    "Integration": cycles,
    "Rigorous bounds": bounds,
}
# The question that each answers.
QUESTIONS = {
    "Convergence": "How fast does the automatic method's VaR settle as its series gets more terms?",
    "Aliasing": "How much probability wraps round the end of the FFT's grid, and how much of it does tilting remove?",
    "Discretisation": "How much does VaR change when claim sizes are rounded to a grid?",
    "Integration": "How many cycles of its integral does direct integration need?",
    "Rigorous bounds": "Between which values must the true VaR and ES lie, whatever the method?",
}
