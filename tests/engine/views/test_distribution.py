from engine.views.distribution import body_charts
from tests.helpers import calculator_of, law, poisson, table


def test_a_coarse_lattice_is_drawn_once_as_probabilities():
    def first(severity, method):
        return body_charts(calculator_of(table(poisson(1), severity, method=method)).gross(0))[0]

    coarse = first(law("discrete", amounts=[1, 2, 3]), {"name": "panjer", "step": 1})
    assert coarse.title == "Probabilities" and not coarse.lines and coarse.y_range[1] > coarse.atoms[1].max() > 0.367
    assert first(law("exponential", scale=1), {}).title == "Density"
