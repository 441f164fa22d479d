"""Estimates the mean, VaR and ES of any loss of one risk, such as its net, under many models from one set of years.

Annual terms make a net too slow to solve for each of some hundreds of models. So the years are simulated once, in a
form that suits them all. A claim is held as its rank u, which is the chance that a claim is larger, and a year is the
number of its claims in each of some narrow cells of u. A model gives each cell its mean amount, so the totals of all
the years under all the models are one product of matrices. Its count gives each year a weight.

Most years are made bad on purpose, by raising the share of the claims below some rank, and are weighted back by the
mixture's density (Hesterberg, 1995). That gives the chance of a bad year to within a few percent.

The mean of a total of claims is known exactly under each model. So the simulated mean of a loss is scaled by what makes
the means of its totals exact, raised to the share of them that it takes. That leaves no error of simulation in a layer
that has no annual terms.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analyses.fitting.sketch import SimilarModels
from engine.core.progress import report_progress
from engine.model.compound import Compound
from engine.model.frequency import Frequency
from engine.model.loss import BasicLoss, ClaimTotal, Loss, RiskClaims
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.numerics.sobol import Sobol

_YEAR_BITS = 12
_YEARS = 2**_YEAR_BITS  # which trade the time against an error of a few percent in the end of an interval
_ORDERED_CLAIMS = 8  # the largest claims of a year, which have Sobol' coordinates. The rest are plainly random.
_CELL_RATIO = 1.2  # of the ranks at a cell's two ends
# The first cell expects this share of a claim, times the smallest chance that is asked about. What a claim there has
# beyond the cell's edge, if nothing limits it, is not simulated, and is added to the mean exactly.
_RAREST_SHARE = 1e-4
_BLOCKS = 32  # of years, each with its own tilt
_PLAIN_BLOCKS = 8  # of those, which have none
_TILT_SDS = 2.5  # a tilt raises the claims below its rank by this many standard deviations, and by one claim more
_ANNUAL_BOUNDS = 10.0 ** -np.arange(1, 6)  # in one block each, an annual total's rank is below one of these
_MODELS_AT_ONCE = 16  # whose years are few enough to stay in the processor's cache
_MOST_COUNTS = 400  # different numbers of claims that the years have
_COUNT_SDS = 12.0  # those numbers reach this many standard deviations from a model's mean
_COUNT_FLATTENING = 0.25  # half the years take their number from the models' mean law raised to this power
_MOST_EXACT_COUNT = 20_000  # a count that reaches further is taken as gamma, which by then it nearly is


class YearFigures(NamedTuple):
    """The `means` of some losses, by loss and by model, and the `tails` of one: by model and level, VaR and then ES."""

    means: Array
    tails: Array


class _YearTotal(NamedTuple):
    """A total of claims, with its amounts `in_years` under some of the models.

    Under each model, `mean` is the exact mean of such amounts, and `beyond` is the rest of the total's mean.
    """

    in_years: Callable[[slice], Array]
    mean: Array
    beyond: Array


class SharedYears:
    """Years that serve all of some `models` of a risk's claims, at some `levels`. It may have an `annual` total too."""

    @limits_allowed
    def __init__(self, models: SimilarModels, annual: RiskClaims | None, levels: Sequence[float], seed: int) -> None:
        self._models = models
        self._annual = annual
        self._chances = 1 - np.array(levels, dtype=float)
        rng = np.random.default_rng(seed)
        sobol = Sobol(rng, _ORDERED_CLAIMS + 2, _YEAR_BITS)
        largest, for_count, for_annual, *others = (sobol.coordinate(index, 0) for index in range(_ORDERED_CLAIMS + 2))
        counts, self._count_ratios, self._count_of_year = _drawn_counts(models.frequencies, for_count)

        self._rarest = _RAREST_SHARE * self._chances.min()
        cells = math.ceil(math.log(max(counts.max(), 1) / self._rarest) / math.log(_CELL_RATIO))
        self._edges = _CELL_RATIO ** np.arange(-cells, 1.0)  # the upper edge of each cell. The first starts at 0.
        self._edge_amounts = models.claims.quantiles(self._edges)
        tilts = _Tilts(self._edges, counts[self._count_of_year], bool(annual))
        in_cells, self._in_cells = tilts.claims(np.array([largest, *others]), rng)
        self._annual_ranks = tilts.annual_ranks(for_annual)
        self._densities = tilts.densities(in_cells, self._annual_ranks)

    @limits_allowed
    def figures(self, losses: Sequence[Loss]) -> YearFigures:
        """Return the means of some losses under each model, and the VaR and ES of the last."""
        totals = {basic: self._total(basic) for basic in {basic for loss in losses for basic in loss.basics}}
        means = np.zeros((len(losses), len(self._models)))
        for of_loss, loss in zip(means, losses, strict=True):
            of_loss += sum(slope * totals[basic].beyond for basic, slope in loss.far_slopes.items())
        tails = np.zeros((len(self._models), self._chances.size, 2))
        tails[..., 1] = means[-1, :, None] / self._chances
        for start in range(0, len(self._models), _MODELS_AT_ONCE):
            report_progress()
            rows = slice(start, start + _MODELS_AT_ONCE)
            weights = self._count_ratios[rows].take(self._count_of_year, axis=1) / self._densities
            weights /= weights.sum(axis=1, keepdims=True)
            in_years = {basic: total.in_years(rows) for basic, total in totals.items()}
            simulated = {basic: _averaged(amounts, weights) for basic, amounts in in_years.items()}
            for of_loss, loss in zip(means, losses, strict=True):
                amounts = np.broadcast_to(loss.evaluate(in_years.__getitem__, Ramp.in_binary), weights.shape)
                exact = sum((totals[basic].mean[rows] for basic in loss.basics), np.zeros(len(weights)))
                rough = sum(simulated[basic] for basic in loss.basics)
                mean = _averaged(amounts, weights)
                of_loss[rows] += mean * np.where(rough > 0, (exact / rough) ** np.minimum(mean / rough, 1), 1.0)
            tails[rows] += [self._var_and_es(*each) for each in zip(amounts, weights, strict=True)]
        return YearFigures(means, tails)

    def _var_and_es(self, amounts: Array, weights: Array) -> Array:
        """Return VaR and ES at each level, of a loss that has these amounts in some weighted years."""
        worst_first = np.argsort(amounts)[::-1]
        amounts, weights = amounts[worst_first], weights[worst_first]
        chances = np.cumsum(weights)
        at_var = np.minimum(np.searchsorted(chances, self._chances), amounts.size - 1)
        excess = np.cumsum((amounts * weights)[: at_var.max() + 1])[at_var] - amounts[at_var] * chances[at_var]
        return np.column_stack([amounts[at_var], amounts[at_var] + excess / self._chances])

    def _total(self, basic: BasicLoss) -> _YearTotal:
        assert isinstance(basic, ClaimTotal)
        if basic.risk != self._annual:
            return self._of_claims(basic.of_gross_claim)
        assert isinstance(basic.claims, Compound)
        law = basic.claims.severity
        amounts = law.isf(np.maximum(self._annual_ranks, self._rarest))
        most = law.isf(np.array([self._rarest]))
        return _YearTotal(lambda _: amounts, np.repeat(law.limited(most), len(self._models)), law.excess(most))

    def _of_claims(self, of_claim: Ramp) -> _YearTotal:
        claims = self._models.claims
        every_row = np.arange(len(self._models))
        # The integral of the function over the ranks up to each edge, with claims cut off at the first edge's amount.
        # What a term takes beyond that amount goes into the first cell if it has a limit.
        integrals = of_claim.in_binary(self._edge_amounts) * self._edges
        beyond = np.zeros(every_row.size)
        for attachment, limit, share in of_claim.terms:
            limited = claims.limited_means(np.clip(self._edge_amounts, attachment, attachment + limit), every_row)
            integrals += share * (limited[:, :1] - limited)
            if share and limit == math.inf:
                beyond += share * np.maximum(claims.means - limited[:, 0], 0.0)
            elif share:
                integrals += share * (
                    claims.limited_means(np.array([[attachment + limit]]), every_row) - limited[:, :1]
                )
        cell_means = np.maximum(np.diff(integrals, prepend=0.0) / np.diff(self._edges, prepend=0.0), 0.0)
        counts = self._models.mean_counts
        return _YearTotal(lambda rows: cell_means[rows] @ self._in_cells.T, integrals[:, -1] * counts, beyond * counts)


def _averaged(amounts: Array, weights: Array) -> Array:
    """Return the mean of some years' amounts under each row of weights."""
    return np.asarray(np.einsum("ij,ij->i", np.broadcast_to(amounts, weights.shape), weights))


def _drawn_counts(frequencies: Sequence[Frequency], levels: Array) -> tuple[Array, Array, Array]:
    """Return some numbers of claims, each frequency's weight on each, and the position of each year's number.

    The years have the quantiles at some `levels` of a law that covers all the frequencies. A weight is a number's
    chance under a frequency, over its chance under that law.
    """
    means, variances = np.array([(each.moments.mean, each.moments.variance) for each in frequencies]).T
    reaches = _COUNT_SDS * (np.sqrt(variances) + np.nan_to_num(variances / means))
    # A wild model or two must not make the numbers coarse for all the others.
    lowest, highest = max(float((means - reaches).min()), 0.0), math.ceil(np.quantile(means + reaches, 0.99))
    counts = np.arange(int(lowest), highest + 1)
    if counts.size > _MOST_COUNTS:
        counts = np.unique(np.round(np.linspace(math.sqrt(lowest), math.sqrt(highest), _MOST_COUNTS) ** 2).astype(int))
    last_of_each = (counts[:-1] + counts[1:]) // 2  # each number stands for those that are nearest to it

    def chances_up_to(frequency: Frequency, mean: float, variance: float, reach: float) -> Array:
        if mean + reach <= _MOST_EXACT_COUNT:
            size = min(highest, _MOST_EXACT_COUNT) + 1
            return np.cumsum(frequency.pmf(size))[np.minimum(last_of_each, size - 1)]
        if not variance:
            return (last_of_each >= mean).astype(float)
        return np.asarray(special.gammainc(mean * mean / variance, (last_of_each + 0.5) * mean / variance))

    up_to = np.array([chances_up_to(*each) for each in zip(frequencies, means, variances, reaches, strict=True)])
    chances = np.maximum(np.diff(up_to, prepend=0.0, append=1.0), 0.0)
    usual = chances.mean(axis=0)
    flattened = usual**_COUNT_FLATTENING
    proposal = (usual + flattened / flattened.sum()) / 2
    drawn = np.minimum(np.searchsorted(np.cumsum(proposal), levels), counts.size - 1)
    return counts, chances / proposal, drawn


class _Tilts:
    """The ways in which the years' ranks are drawn, for cells with some `edges` and for some numbers of claims.

    Under each tilt, a claim has a raised chance of a rank below one edge, or an annual total has its rank below a
    bound. The last tilt is none at all. Each takes whole blocks of years, whose Sobol' points are evenly spread.
    """

    def __init__(self, edges: Array, counts: Array, has_annual: bool) -> None:
        self._edges = edges
        self._counts = counts
        self._annual_bounds = _ANNUAL_BOUNDS if has_annual else np.empty(0)
        tilted_blocks = _BLOCKS - _PLAIN_BLOCKS
        self._cells = np.linspace(0, edges.size - 1, tilted_blocks - self._annual_bounds.size, endpoint=False).astype(
            int
        )
        self._kinds = np.minimum(np.arange(_YEARS) * _BLOCKS // _YEARS, tilted_blocks)
        mean_count = max(float(counts.mean()), 1.0)
        self._plain = edges[self._cells]
        expected = mean_count * self._plain
        self._raised = np.minimum((expected + _TILT_SDS * np.sqrt(expected) + 1) / mean_count, (1 + self._plain) / 2)

    def annual_ranks(self, points: Array) -> Array:
        """Return the rank of each year's annual total, from a uniform number for each."""
        ranks: Array = points * np.concatenate([np.ones(self._cells.size), self._annual_bounds, [1.0]])[self._kinds]
        return ranks

    def claims(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return each year's number of claims in each cell, and the same with its largest claims placed more exactly.

        The largest come in order, each from one row of `points`. Each is shared between the two cells whose middles
        it lies between, so that its amount is not one of only a few values.
        """
        # The chance of a rank up to each edge, under each year's tilt. A claim is drawn as a level of that.
        up_to = np.tile(np.append(0.0, self._edges), (self._kinds[-1] + 1, 1))
        for row, plain, raised in zip(up_to, self._plain, self._raised, strict=False):
            row[:] = np.interp(row, [0, plain, 1], [0, raised, 1])
        up_to = up_to[self._kinds]
        whole = np.zeros((_YEARS, self._edges.size))
        moved = np.zeros(whole.shape)
        levels = np.zeros(_YEARS)
        for larger, uniform in enumerate(points):
            years = np.flatnonzero(self._counts > larger)
            levels[years] -= (1 - levels[years]) * np.expm1(np.log1p(-uniform[years]) / (self._counts[years] - larger))
            cells = np.count_nonzero(up_to[:, 1:-1] < levels[:, None], axis=1)[years]
            low, high = up_to[years, cells], up_to[years, cells + 1]
            offsets = (levels[years] - low) / (high - low) - 0.5
            whole[years, cells] += 1
            moved[years, cells] -= np.abs(offsets)
            moved[years, np.clip(cells + np.sign(offsets).astype(int), 0, self._edges.size - 1)] += np.abs(offsets)
        chances = np.diff(np.maximum(up_to, levels[:, None]))[:, ::-1]  # with the full cells first, which is quickest
        others = np.maximum(self._counts - len(points), 0)
        whole += rng.multinomial(others, chances / chances.sum(axis=1, keepdims=True))[:, ::-1]
        return whole, whole + moved

    def densities(self, in_cells: Array, annual_ranks: Array) -> Array:
        """Return each year's density under the mixture of all the tilts, over that with no tilt."""
        below = np.cumsum(in_cells, axis=1)[:, self._cells]
        above = self._counts[:, None] - below
        logs = below * np.log(self._raised / self._plain) + above * np.log((1 - self._raised) / (1 - self._plain))
        of_annual = (annual_ranks[:, None] <= self._annual_bounds) / self._annual_bounds
        densities: Array = np.hstack([np.exp(logs), of_annual, np.ones((_YEARS, 1))]) @ np.bincount(self._kinds)
        return densities / _YEARS
