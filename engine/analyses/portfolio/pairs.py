"""What a dependence means for two of the risks: how often they have a bad year together, and a scatter of their ranks.

A risk's rank in a year is the share of all years that are better for it. It has a 1-in-100 year if its rank is above
99%. All this follows from the copula alone, whatever the risks' own distributions are, and so it is found at once.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from engine.analyses.portfolio.views import matrix_sheet
from engine.core.figure import number_text, percent_text
from engine.model.dependence import Dependence
from engine.numerics.panels import nodes
from engine.solvers.sampling.copula_years import ranks_under
from engine.views.chart import Chart, Line
from engine.views.exhibits import Exhibit, Plots
from engine.views.sheet import Cell, Prose, Ratio, Sheet, cell_text

Pair = tuple[int, int]  # the indexes of two risks

# The return periods of the bad years in the table. The three show whether the link fades as years get rarer.
_RETURN_PERIODS = 10, 100, 1000
# The one that is given for every pair of a matrix.
_MAIN_RETURN_PERIOD = 100
# A rarer coincidence than once in so many years is not written out.
_LONGEST_RETURN_PERIOD = 1e9
# Nor is a smaller chance that one risk has a bad year, given that the other has.
_LEAST_SHARE = 1e-5
# The years in a scatter. More would run together in a small plot.
_YEARS = 1000
# The range of its axes, which leaves room for the points at the edges and for the label of 100%.
_RANGE = -0.02, 1.04
# The edges of the panels of an integral, as shares of its range. The integrand starts as a fractional power under the t
# copula, and rises steeply at its end under the Gaussian, so the panels narrow towards both ends.
_EDGES = np.concatenate([[0], special.expit(np.arange(-24.0, 13.0)), [1]])
_GAUSS_POINTS = 12
# As many columns as fit across a printed page.
_MOST_PRINTED_RISKS = 7


def has_pairs(dependence: Dependence) -> bool:
    """Return whether the dependence alone says how two risks' ranks go together. Factors and shared years do not."""
    return not (dependence.is_by_factors or dependence.is_by_sets)


def pairs_differ(dependence: Dependence) -> bool:
    """Return whether some pairs of risks are joined more closely than others."""
    return dependence.correlation is not None and dependence.common_correlation is None


def chance_together(dependence: Dependence, pair: Pair, chance: float) -> float:
    """Return the chance that two risks both pass the rank that each passes with this `chance`, which is below a half.

    Under a Gaussian or t copula, let h be the score of that rank. Two uncorrelated scores lie at a uniform angle, so
    the answer is the integral of P(their radius > h / sin a) / pi over the angles a up to arccos(-correlation) / 2.
    """
    if dependence.archimedean and dependence.common_correlation is None:
        return dependence.archimedean.both_exceed(chance)
    edges = _EDGES * math.acos(-_correlation(dependence, pair)) / 2
    if not edges[-1]:
        return 0.0
    angles, weights = nodes(edges[:-1], edges[1:], _GAUSS_POINTS)
    if dof := dependence.dof:
        log_tails = -dof / 2 * np.log1p((special.stdtrit(dof, chance) / np.sin(angles)) ** 2 / dof)
    else:
        log_tails = -((special.ndtri(chance) / np.sin(angles)) ** 2) / 2
    return float((weights * np.exp(log_tails)).sum() / math.pi)


def _correlation(dependence: Dependence, pair: Pair) -> float:
    if isinstance(dependence.correlation, np.ndarray):
        return float(dependence.correlation[pair])
    return 1.0 if dependence.is_comonotonic else dependence.common_correlation or 0.0


def together_sheet(dependence: Dependence, names: Sequence[str], pair: Pair) -> Sheet:
    """Return how often two risks have a bad year together, beside how often they would if they were independent."""
    rows: list[list[Cell]] = []
    for period in _RETURN_PERIODS:
        both = chance_together(dependence, pair, 1 / period)
        given_one = Ratio(both * period) if both * period >= _LEAST_SHARE else Prose(f"< {percent_text(_LEAST_SHARE)}")
        rows.append([_one_in(1 / period), _one_in(both), _one_in(period**-2), given_one])
    first, second = _labels(dependence, names, pair)
    whose = f"{first} and {second}" if len(names) == 2 or pairs_differ(dependence) else "any two risks"
    headings = ["Each alone", "Both", "If independent", "Given one"]
    _, together, _, given = map(cell_text, rows[_RETURN_PERIODS.index(_MAIN_RETURN_PERIOD)])
    reading = Prose(
        f"How to read a row: the chance that both risks have a 1-in-{_MAIN_RETURN_PERIOD} year at once is {together}. "
        f"Given that one of them has such a year, the chance that the other has one too is {given}."
    )
    return Sheet(f"Bad years together: {whose}", headings, rows, [reading])


def rank_chart(dependence: Dependence, names: Sequence[str], pair: Pair) -> Chart:
    """Return a scatter of two risks' ranks in some random years. The years that are bad for both stand out."""
    x, y = special.ndtr(ranks_under(dependence, pair).plain(np.random.default_rng(dependence.seed), _YEARS))
    period = min(_RETURN_PERIODS)
    both = np.minimum(x, y) > 1 - 1 / period
    lines = [
        Line("", x[~both], y[~both], "scatter", 0),
        Line(f"Both worse than 1 in {period}", x[both], y[both], "scatter", 1),
    ]
    first, second = _labels(dependence, names, pair)
    title = f"Ranks in {_YEARS:,} random years (100% is the worst year)"
    return Chart(title, first, second, lines, x_range=_RANGE, y_range=_RANGE, percent=True, percent_x=True)


def pair_exhibits(dependence: Dependence, names: Sequence[str]) -> Iterator[Exhibit]:
    """Yield the report's table and scatter for the most closely joined pair, and a table of all pairs that differ."""
    pair = closest_pair(dependence)
    sheet = together_sheet(dependence, names, pair)
    if not pairs_differ(dependence):
        yield sheet
    else:
        yield replace(sheet, notes=["These two risks have the highest correlation of any pair.", *sheet.notes])
        if len(names) <= _MOST_PRINTED_RISKS:
            yield _every_pair_sheet(dependence, names)
    note = "A risk's rank is the share of all years that are better for it, so the worst years are at the top right."
    yield Plots("", lambda: [rank_chart(dependence, names, pair)], note)


def closest_pair(dependence: Dependence) -> Pair:
    """Return the two risks with the highest correlation, which are the first two if all pairs are alike."""
    if not isinstance(dependence.correlation, np.ndarray) or not pairs_differ(dependence):
        return 0, 1
    rows, columns = np.triu_indices(len(dependence.correlation), 1)
    highest = np.argmax(dependence.correlation[rows, columns])
    return int(rows[highest]), int(columns[highest])


def _every_pair_sheet(dependence: Dependence, names: Sequence[str]) -> Sheet:
    chance = 1 / _MAIN_RETURN_PERIOD
    risks = range(len(names))
    rows = [["" if i == j else _one_in(chance_together(dependence, (i, j), chance)) for j in risks] for i in risks]
    title = f"How often two risks have a 1-in-{_MAIN_RETURN_PERIOD} year together"
    note = f"For comparison, if two risks were independent, the figure would be {_one_in(chance**2)} years."
    return matrix_sheet(title, names, rows, [note])


def _labels(dependence: Dependence, names: Sequence[str], pair: Pair) -> tuple[str, str]:
    """Return the names of two risks, or words for any two if there are several pairs and all are alike."""
    if len(names) > 2 and not pairs_differ(dependence):
        return "One risk", "Any other"
    return names[pair[0]], names[pair[1]]


def _one_in(chance: float) -> Prose:
    """Return a chance as a return period, to three digits."""
    if chance * _LONGEST_RETURN_PERIOD < 1:
        return Prose("< 1 in a billion")
    return Prose(f"1 in {number_text(float(f'{1 / chance:.3g}'), 12)}")
