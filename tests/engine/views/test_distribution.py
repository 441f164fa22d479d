"""The chart of a loss's body shows stems for a distribution on a coarse lattice, and a density for a smooth one."""

from engine.views.distribution import body_charts
from tests.helpers import calculator_of, law, poisson, table


def test_a_coarse_lattice_is_drawn_once_as_probabilities():
    """The tallest stem is the chance of no claim, exp(-1) = 0.3679, and the axis must leave room for it."""

    def density_chart(severity, method):
        return body_charts(calculator_of(table(poisson(1), severity, method=method)).gross(0))[0]

    coarse = density_chart(law("discrete", amounts=[1, 2, 3]), {"name": "panjer", "step": 1})
    _, masses = coarse.atoms
    _, axis_top = coarse.y_range
    assert coarse.title == "Probabilities" and not coarse.lines
    assert axis_top > masses.max() > 0.367
    assert density_chart(law("exponential", scale=1), {}).title == "Density"
