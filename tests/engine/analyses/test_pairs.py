"""Tests what is shown of two risks under a dependence: the chance of bad years together, and the scatter of ranks."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from engine.analyses.portfolio.pairs import chance_together, pair_exhibits, rank_chart, together_sheet
from engine.model.dependence import Dependence
from engine.views.sheet import cell_text
from tests.copulas import with_tau

NAMES = "Motor", "Property", "Marine"
MATRIX = np.array([[1, 0.1, -0.3], [0.1, 1, 0.6], [-0.3, 0.6, 1]])


def by_conditioning(correlation, dof, chance):
    """Return the chance that both pass, by integrating the second score's law given the first over the first's rank."""
    marginal, conditional = (stats.t(dof), stats.t(dof + 1)) if dof else (stats.norm(), stats.norm())

    def second_passes(tail):
        first = marginal.isf(tail)
        spread = np.sqrt((1 - correlation**2) * ((dof + first**2) / (dof + 1) if dof else 1))
        return conditional.sf((marginal.isf(chance) - correlation * first) / spread)

    return integrate.tanhsinh(second_passes, 1e-12 * chance, chance, rtol=1e-8, minlevel=5).integral


@pytest.mark.parametrize("dof", [None, 0.5, 4, 1e6])
def test_the_chance_under_a_gaussian_or_t_copula_is_that_of_its_conditional_law(dof):
    for correlation, chance in [(-0.6, 0.01), (0, 0.1), (0.5, 0.01), (0.999, 0.001)]:
        both = chance_together(Dependence("t" if dof else "gaussian", correlation, dof), (0, 1), chance)
        assert both == pytest.approx(by_conditioning(correlation, dof, chance), rel=1e-6)


@pytest.mark.parametrize(
    ("dependence", "row"),
    [
        (Dependence("independent"), ["1 in 10,000", "1 in 10,000", "1%"]),
        (Dependence("comonotonic"), ["1 in 100", "1 in 10,000", "100%"]),
        (Dependence("t", 1.0, 3), ["1 in 100", "1 in 10,000", "100%"]),
        (Dependence("gaussian", -1.0), ["< 1 in a billion", "1 in 10,000", "< 0.001%"]),
        # Clayton's copula at theta 1 is 1 / (1 / u + 1 / v - 1).
        (Dependence("clayton", archimedean=with_tau("clayton", 1 / 3, True)), ["1 in 199", "1 in 10,000", "50.3%"]),
    ],
)
def test_the_table_sets_a_1_in_100_year_together_beside_independence(dependence, row):
    assert list(map(cell_text, together_sheet(dependence, NAMES[:2], (0, 1)).rows[1])) == ["1 in 100", *row]


@pytest.mark.parametrize(
    ("dependence", "tau"),
    [
        (Dependence("t", MATRIX, 3), 2 / math.pi * math.asin(-0.3)),
        (Dependence("gumbel", archimedean=with_tau("gumbel", 0.6)), 0.6),
        (Dependence("comonotonic"), 1),
    ],
)
def test_the_scatter_is_of_the_chosen_pair_and_marks_its_bad_years(dependence, tau):
    usual, bad = rank_chart(dependence, NAMES, (2, 0)).lines
    x, y = np.append(usual.x, bad.x), np.append(usual.y, bad.y)
    assert stats.kendalltau(x, y).statistic == pytest.approx(tau, abs=0.07)
    assert np.all(np.minimum(bad.x, bad.y) > 0.9) and np.all(np.minimum(usual.x, usual.y) <= 0.9)


def test_the_report_of_a_matrix_has_its_closest_pair_and_then_every_pair():
    closest, every_pair, plots = pair_exhibits(Dependence("gaussian", MATRIX), NAMES)
    assert closest.title.endswith("Property and Marine") and plots.pictures[0].y_label == "Marine"
    assert every_pair.rows[1][3] == closest.rows[1][1] == f"1 in {1 / by_conditioning(0.6, None, 0.01):.0f}"
