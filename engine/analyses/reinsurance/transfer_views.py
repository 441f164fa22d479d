"""The tests of risk transfer of some layers, as a sheet (a table) with a verdict on each test, and as two charts."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.price_views import MOST_CHARTED, needs_more_than_technical
from engine.analyses.reinsurance.tower import LayerSummary, Tower
from engine.core.figure import Figure, number_text
from engine.distributions.summary import listed
from engine.views.chart import Chart, Line
from engine.views.sheet import Cell, Estimate, Sheet, sheet_of_columns

# The expected reinsurer deficit, and the chance of a 10% loss, from which custom says that a contract transfers risk.
_LEAST_ERD = 0.01
_LEAST_CHANCE = 0.1
_ROUNDING = 1e-12  # by which even an exact share can lie on the wrong side of such a line
_USEFUL_DIGITS = 3  # of a figure that is only set against a round line
_TERMS = (
    ("Initial premium", "The premium at which the layer is tested."),
    ("Basis", "Whether that premium is a quote that you entered, or the model's technical or required premium."),
    ("Chance of a loss", "The chance that the reinsurer pays out more in a year than it receives."),
    (
        "ERD",
        "The expected reinsurer deficit: the reinsurer's mean loss, counting a profit as zero, divided by the expected "
        "premium. The usual test is that it is at least 1%.",
    ),
    ("Chance of a 10% loss", "The chance that the reinsurer loses at least 10% of the premium."),
    ("10-10 test", "A layer passes if the chance of a 10% loss is at least 10%. Even a risky high layer often fails."),
)
_REQUIRED = "A layer with no quoted premium is tested at the model's premium, so test it again when you have a quote."
_CUSTOMS = "Both tests are only conventions. Whether a contract counts as reinsurance is an accounting judgement."


def outcome(figure: Figure, line: float) -> str:
    """Return whether a figure passes a test that asks for at least this line, unless its error reaches across it."""
    if math.isnan(figure.value):
        return "cannot be tested"
    if figure.value == math.inf or figure.value - figure.error > line + _ROUNDING:
        return "passes"
    return "fails" if figure.value + figure.error < line - _ROUNDING else "too close to call"


def transfer_sheet(tower: Tower) -> Sheet:
    """Return a row for each layer, with the premium that was tested, the tests' figures and their outcomes."""
    layers = tower.layers
    tests = [result.transfer for result in layers]
    columns: dict[str, list[Cell]] = {
        "Layer": [result.layer.label for result in layers],
        "Initial premium": [Estimate(result.price.initial_premium, terse=True) for result in layers],
        "Basis": [premium_basis(result.layer) for result in layers],
        "Chance of a loss": [_share(test.loss_probability) for test in tests],
        "ERD": [_share(test.erd) for test in tests],
        "ERD test": [outcome(test.erd, _LEAST_ERD) for test in tests],
        "Chance of a 10% loss": [_share(test.ten_percent_loss_probability) for test in tests],
        "10-10 test": [outcome(test.ten_percent_loss_probability, _LEAST_CHANCE) for test in tests],
    }
    counted = _what_is_counted([result.layer for result in layers])
    if any(result.layer.quote.is_technical for result in layers):
        counted.append(_REQUIRED)
    return sheet_of_columns("Risk transfer", columns, [" ".join(counted), _CUSTOMS], _TERMS)


def premium_basis(layer: Layer) -> str:
    """Return a word or two on what sets a layer's initial premium."""
    quote = layer.quote
    if quote.swing:
        return "swing minimum"
    if quote.shares_premium:
        return "ceded share"
    if not quote.is_technical:
        return "quoted"
    return "required" if needs_more_than_technical(layer) else "technical"


def _what_is_counted(layers: Sequence[Layer]) -> list[str]:
    """Return sentences on which of these layers' terms enter the tests."""
    scales = [layer.quote.commission for layer in layers if layer.quote.commission]
    terms = {
        "reinstatement premiums": any(any(layer.reinstatements) for layer in layers),
        "swing premium": any(layer.quote.swing for layer in layers),
        "sliding commission" if any(scale.rates[1:] for scale in scales) else "commission": bool(scales),
    }
    present = [name for name, is_present in terms.items() if is_present]
    sentences = [f"The tests allow for the {listed(present)} in each year."] if present else []
    factors = sorted({factor for layer in layers for factor in layer.discount_factors})
    if factors == [1]:
        sentences.append("Nothing is discounted, since the model has no discount rate.")
    else:
        least, greatest = (number_text(factor, 4) for factor in (factors[0], factors[-1]))
        words = f"a factor of {least}" if least == greatest else f"factors from {least} to {greatest}"
        sentences.append(f"Recoveries are discounted by {words}, and premiums are not.")
    if any(len(set(layer.discount_factors)) > 1 for layer in layers):
        sentences.append(
            "A cover's risks have different discount factors, so its ± spans the figures at the lowest and the highest."
        )
    if any(layer.quote.brokerage for layer in layers):
        sentences.append("Brokerage is not taken off the premium.")
    return sentences


def _share(figure: Figure) -> Cell:
    if math.isnan(figure.value):
        return ""
    return Estimate(figure, terse=True, kind="chance", useful_digits=_USEFUL_DIGITS)


def transfer_charts(tower: Tower) -> tuple[Chart, Chart]:
    """Return a bar chart of the layers for each test, with a mark at the line that it asks them to pass."""
    layers = tower.layers[:MOST_CHARTED]
    deficits = [result.transfer.erd for result in layers]
    chances = [result.transfer.ten_percent_loss_probability for result in layers]
    which = f", first {len(layers)} layers" if len(layers) < len(tower.layers) else ""
    return (
        _bars(f"ERD test: at least 1% passes{which}", "Expected reinsurer deficit (ERD)", layers, deficits, _LEAST_ERD),
        _bars(f"10-10 test: at least 10% passes{which}", "Chance of a 10% loss", layers, chances, _LEAST_CHANCE),
    )


def _bars(title: str, label: str, layers: Sequence[LayerSummary], figures: Sequence[Figure], line: float) -> Chart:
    values = np.array([figure.value for figure in figures])
    reach = 1.1 * float(np.max(values[np.isfinite(values)], initial=1.5 * line))
    return Chart(
        title,
        label,
        "",
        [Line("", values, -np.arange(values.size, dtype=float), "bars")],
        marks=[(f"{line:.0%}", line)],
        x_range=(0.0, reach),
        categories=[result.layer.label for result in layers],
        percent_x=True,
    )
