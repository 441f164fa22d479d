"""Sets the layers' burning costs beside the model, as sheets (tables), a chart and a verdict in words.

The window shows `experience_sheet` above one layer's `years_sheet` and `years_chart`. The reports show them for every
layer. A first look leaves out the range of the burning cost, which is the slow part.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.analyses import fitting
from engine.analyses.contents import Risk
from engine.analyses.reinsurance.definitions import LAYER_TERMS, defined
from engine.analyses.reinsurance.experience import LayerExperience, ModelRange
from engine.analyses.reinsurance.premiums import rate_on_subject_premium
from engine.analyses.reinsurance.tower import LayerSummary, Tower
from engine.core.figure import Figure
from engine.numerics import TIE_RATIO
from engine.views.chart import Chart, Line, Money
from engine.views.quiet import brief_amount
from engine.views.sheet import Cell, Estimate, Prose, Ratio, Sheet, sheet_of_columns
from engine.views.wording import counted

Compared = tuple[LayerSummary, LayerExperience]

_USEFUL_DIGITS = 4  # a few years of claims support no more
_HALF_YEAR = 0.499  # how far a chart's lines reach past its columns, short of where they would round to another year
_WITHIN = "within"
_ABOVE = "above"
_BELOW = "below"
_AT_THE_EDGE = "at the edge"
_NO_RANGE_NOTE = (
    "The model's 5% to 95% range for the burning cost is left out where it cannot be computed. That happens if "
    "an inuring layer has annual terms, if the model has uncertain parameters, or if the model cannot be scaled to "
    "the exposures of the past years."
)
_RANGE = (
    "If the model is right, the burning cost of the past years lies between the 5% and 95% amounts at least nine "
    "times in ten. The range allows for each year's exposure and for the layer's annual terms."
)
_LAYER_TERMS = {
    "Burning cost": LAYER_TERMS["Burning cost"],
    "Model's mean": "The layer's expected loss for next year, from the model.",
    "Burning rate": "The burning cost for 100% of the layer, divided by the subject premium.",
    "Model's rate": "The model's mean for 100% of the layer, divided by the subject premium.",
    "Range, 5%": _RANGE,
    "Range, 95%": (
        "If the model is right, the burning cost of the past years is above this amount at most one time in twenty."
    ),
    "Position": "Whether the burning cost is below, within or above the model's range.",
}
_YEAR_TERMS = {
    "Claims": "The number of claims that reach the layer.",
    "Claim count as incurred": "The number of claims that reach the layer at the amounts in the file.",
    "Recovery as incurred": "What the layer in force pays on the file's amounts, before development or indexing.",
    "Claim count, adjusted": "The number of claims that reach the layer after development and indexing.",
    "Exposure weight": (
        "The year's exposure divided by next year's, times the share of the year's claims reported so far. Dividing "
        "the year's losses by this weight scales them to next year, before any annual limit or deductible. The "
        "average burning cost is weighted by this column."
    ),
    "Burning cost": "What the layer would pay on the year's claims, after development, indexing and weighting.",
    "Rate on premium": "The burning cost for 100% of the layer, divided by the subject premium.",
}
_MODEL_YEAR = (
    "Model's year",
    "In the model, the layer's loss for one year has a 90% chance of lying between the 5% and 95% amounts.",
)


def compared_layers(tower: Tower) -> list[Compared]:
    """Return the layers that have burning costs, each with its experience."""
    return [(result, result.experience) for result in tower.layers if result.experience]


def experience_sheets(tower: Tower) -> list[Sheet]:
    """Return all the sheets of a tower's experience, for the command line and the exports. There may be none."""
    compared = compared_layers(tower)
    if not compared:
        return []
    overview = experience_sheet(compared)
    first, *others = (years_sheet(*each) for each in compared)
    warned = replace(overview, notes=[*overview.notes, *compared[0][1].warnings])
    return [warned, first, *(replace(sheet, definitions=()) for sheet in others)]


def why_no_experience(risk: Risk) -> str:
    """Return why none of a risk's layers has a burning cost, or nothing if it has no claims with dates or in bands."""
    claims = fitting.ANALYSIS.input_of(risk)
    if claims and not claims.has_single_amounts:
        return "There are no burning costs. They need the amount of each claim, and these claims are in bands."
    if claims and claims.period:
        return (
            "A layer that also covers the risk's small claims, or its annual total, has no burning cost, since the "
            "list of claims does not include them."
        )
    return ""


def experience_sheet(compared: Sequence[Compared]) -> Sheet:
    """Return a row for each layer, with its burning cost, the model's mean, and the range in which the two agree."""
    columns: dict[str, list[Cell]] = {
        "Layer": [result.layer.label for result, _ in compared],
        "Burning cost": [_money(experience.burning) for _, experience in compared],
        "Model's mean": [_money(result.mean) for result, _ in compared],
    }
    if compared[0][0].layer.quote.subject_premium:
        columns["Burning rate"] = [_rate(experience.burning, result) for result, experience in compared]
        columns["Model's rate"] = [_rate(result.mean, result) for result, _ in compared]
    ranges = [_average_range(*each) for each in compared]
    first, _ = compared[0]
    notes = []
    if any(ranges) or first.summary.is_first_look:
        columns["Range, 5%"] = [_money(ends.low) if ends else "" for ends in ranges]
        columns["Range, 95%"] = [_money(ends.high) if ends else "" for ends in ranges]
        columns["Position"] = [
            _position(each.burning, ends) if ends else "" for (_, each), ends in zip(compared, ranges, strict=True)
        ]
    if not (all(ranges) or first.summary.is_first_look):
        notes.append(_NO_RANGE_NOTE)
    return sheet_of_columns("Experience beside the model", columns, notes, defined(columns, _LAYER_TERMS))


def years_sheet(result: LayerSummary, experience: LayerExperience) -> Sheet:
    """Return one layer's past years, and then their average and the model's year. Its note is the verdict."""
    years = experience.years
    year_range = experience.year_range()
    summing_up = {
        "Average": experience.burning,
        "Model's mean": result.mean,
        "Model's year, 5%": year_range.low,
        "Model's year, 95%": year_range.high,
    }
    blanks: list[Cell] = [""] * len(summing_up)
    costs = [*(year.burning for year in years), *summing_up.values()]
    columns: dict[str, list[Cell]] = {"Year": [*(str(year.year) for year in years), *summing_up]}
    has_counts = years[0].count is not None
    if any((year.incurred, year.incurred_count) != (year.burning, year.count) for year in years):
        if has_counts:
            columns["Claim count as incurred"] = [*(year.incurred_count or 0 for year in years), *blanks]
        columns["Recovery as incurred"] = [*(_money(year.incurred) for year in years), *blanks]
    if has_counts:
        heading = "Claim count, adjusted" if "Recovery as incurred" in columns else "Claims"
        columns[heading] = [*(year.count or 0 for year in years), *blanks]
    if any(year.exposure != 1 for year in years):
        columns["Exposure weight"] = [*(Ratio(year.exposure) for year in years), *blanks]
    columns["Burning cost"] = list(map(_money, costs))
    if result.layer.quote.subject_premium:
        columns["Rate on premium"] = [_rate(cost, result) for cost in costs]
    definitions = [*defined(columns, _YEAR_TERMS), _MODEL_YEAR]
    return sheet_of_columns(
        f"Burning cost by year: {result.layer.label}", columns, [verdict(result, experience)], definitions
    )


def verdict(result: LayerSummary, experience: LayerExperience) -> Prose:
    """Return a few sentences on whether a layer's experience agrees with the model."""
    ends = _average_range(result, experience)
    period = counted(len(experience.years), "year")
    if ends is None:
        positions = [_position(year.burning, experience.year_range()) for year in experience.years]
        return Prose(
            f"The burning cost is above the model's 5% to 95% range in {positions.count(_ABOVE)} of "
            f"{counted(len(positions), 'year')}, and below that range in {positions.count(_BELOW)}. If the model is "
            "right, expect up to one year in twenty above the range and one in twenty below. Years with a small "
            "exposure fall outside the range more often."
        )
    position = _position(experience.burning, ends)
    relation = "at the edge of" if position == _AT_THE_EDGE else position
    cost, low, high = (brief_amount(each.value, beside=ends.high.value) for each in (experience.burning, *ends))
    start = f"The burning cost of {cost} is {relation} the range that the model expects over {period}, {low} to {high}."
    if position == _WITHIN:
        return Prose(
            f"{start} So the experience does not contradict the model. This is weak evidence if the model was fitted "
            "to "
            "these same claims."
        )
    if position == _AT_THE_EDGE:
        return Prose(f"{start} It is too close to the edge to say whether it is inside.")
    direction = "understate" if position == _ABOVE else "overstate"
    return Prose(
        f"{start} That happens by chance at most one time in twenty, so the model may {direction} this layer's losses."
    )


def years_chart(result: LayerSummary, experience: LayerExperience) -> Chart:
    """Return a column for each year's burning cost, with lines at their average and at the model's mean and range."""
    years = np.array([year.year for year in experience.years], dtype=float)
    costs = np.array([year.burning.value for year in experience.years])
    span = np.array([years[0] - _HALF_YEAR, years[-1] + _HALF_YEAR])
    low, high = (end.value for end in experience.year_range())
    lines = [
        Line("Burning cost", years, costs, "columns", 0),
        Line("Average", span, np.full(2, experience.burning.value), "line", 2),
        Line("Model's mean", span, np.full(2, result.mean.value), "line", 1),
        Line("Model's year, 5% to 95%", np.r_[span, np.nan, span], np.array([low, low, np.nan, high, high]), "dash", 1),
    ]
    heights = np.r_[costs, result.mean.value, high]
    top = 1.05 * float(heights[np.isfinite(heights)].max()) or 1.0
    title = f"Experience: {result.layer.label}"
    return Chart(title, "Year of loss", Money("Recovery"), lines, x_range=(*span,), y_range=(0.0, top), years_x=True)


def _average_range(result: LayerSummary, experience: LayerExperience) -> ModelRange | None:
    """Return the range of the burning cost, unless this is a first look or it cannot be found."""
    return None if result.summary.is_first_look else experience.average_range()


def _position(cost: Figure, ends: ModelRange) -> str:
    """Return where a cost lies in a range. It is at the edge if the errors leave that open."""
    low, high = ends
    if cost.value - cost.error > (high.value + high.error) * TIE_RATIO:
        return _ABOVE
    if (cost.value + cost.error) * TIE_RATIO < low.value - low.error:
        return _BELOW
    is_within = low.value + low.error <= cost.value * TIE_RATIO and cost.value <= (high.value - high.error) * TIE_RATIO
    return _WITHIN if is_within else _AT_THE_EDGE


def _money(figure: Figure) -> Estimate:
    return Estimate(figure, terse=True, useful_digits=_USEFUL_DIGITS)


def _rate(amount: Figure, result: LayerSummary) -> Estimate:
    """Return a recovery as a rate on the subject premium. Like a price's rate, it is for the whole layer."""
    rate = rate_on_subject_premium(result.layer, amount)
    return Estimate(rate, terse=True, kind="chance", useful_digits=_USEFUL_DIGITS)
