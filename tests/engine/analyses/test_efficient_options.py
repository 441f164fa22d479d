"""Tests which reinsurance options are called efficient, and their marginal costs.

An option is efficient if it is the best buy at some cost of capital. Its marginal cost is its extra cost for each extra
unit of capital freed, against the efficient option before it. The expected values are worked by hand, or found by
trying a fine grid of costs of capital.
"""

import numpy as np
import pytest

from engine.analyses.options.comparison import compare
from engine.analyses.options.efficiency import Purchase, standings_of
from engine.analyses.options.views import option_sheet, options_answer
from engine.analyses.reinsurance.views import net_answer
from engine.core.figure import UNKNOWN, Figure
from tests.helpers import calculator_of, law, table


def standings(*pairs, error=0.0):
    """Return the standings of options, each given as a pair: the capital freed, with this error, and the cost."""
    return standings_of([Purchase(None, Figure(freed, error), Figure(cost)) for freed, cost in pairs])


def test_an_option_that_nobody_should_buy_is_marked_and_passed_over():
    large, middle, small = standings((963, 533), (703, 378), (382, 348))
    assert small.inefficient and not middle.inefficient and not large.inefficient
    assert middle.marginal_cost.value == pytest.approx(378 / 703)
    assert large.marginal_cost.value == pytest.approx(155 / 260)


@pytest.mark.parametrize("seed", range(40))
def test_the_efficient_options_are_the_best_buys_at_some_cost_of_capital(seed):
    rng = np.random.default_rng(seed)
    pairs = rng.uniform((-2, -1), (10, 6), (rng.integers(2, 8), 2))
    rates = np.tan(np.linspace(0, np.pi / 2, 200_000))[:, None]  # costs of capital, from zero to infinity
    choices = np.vstack([pairs, [0, 0]])
    best = np.argmin(choices[:, 1] - rates * choices[:, 0], axis=1)
    for place, standing in enumerate(standings(*pairs)):
        assert standing.inefficient == (place not in best)
        if place in best and place != best[0]:
            assert standing.marginal_cost.value == pytest.approx(rates[best == place].min(), rel=0.01, abs=1e-4)


def test_options_that_are_equal_within_their_errors_are_both_efficient():
    one, other = standings((100, 10), (100.01, 10), error=0.02)
    assert one.marginal_cost.value == pytest.approx(0.1) == pytest.approx(other.marginal_cost.value, rel=1e-3)


def test_rough_figures_give_no_verdict():
    assert not any(each.inefficient for each in standings((2, 1), (3, 2), error=77))


def test_a_price_below_the_expected_loss_is_pointed_out_in_the_window():
    layer = {"attachment": 0, "limit": 50, "price": 1, "options": ["Cheap"]}
    study = table(law("binomial", n=1, p=0.1), law("discrete", amounts=[100]), levels=[0.99], layer=[layer])
    (option,) = compare(calculator_of(study))
    for answer in (options_answer([option], "Cheap"), net_answer(option.tower)):
        assert sum('The cost of "50 xs 0" is negative' in warning for warning in answer.warnings) == 1


def test_an_option_with_an_unknown_figure_is_neither_judged_nor_compared_with():
    unknown, known = standings_of([Purchase(None, UNKNOWN, Figure(1.0)), Purchase(None, Figure(10.0), Figure(2.0))])
    assert not unknown.inefficient and not unknown.compared_with
    assert known.marginal_cost.value == 0.2


def test_the_table_names_the_row_that_each_option_is_compared_with():
    """One claim of 100 in ten years. A cover of c frees 0.9 c at 99%, and costs its price less 0.1 c."""
    quotes = {"Small": (20, 11), "Middle": (50, 14), "Large": (80, 35)}
    layers = [
        {"attachment": 0, "limit": limit, "price": price, "options": [name]} for name, (limit, price) in quotes.items()
    ]
    study = table(law("binomial", n=1, p=0.1), law("discrete", amounts=[100]), levels=[0.99], layer=layers)
    sheet = option_sheet(compare(calculator_of(study)), 0)
    _, small, middle, large = (row[-2:] for row in sheet.rows)
    assert small == ["inefficient", ""]
    assert (middle[0].figure.value, middle[1]) == (pytest.approx(9 / 45), "Gross")
    assert (large[0].figure.value, large[1]) == (pytest.approx(18 / 27), "Middle")
