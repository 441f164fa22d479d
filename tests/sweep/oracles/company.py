"""An oracle for a company of three risks, which lists every year that they can have together, or simulates many.

For the list, the dependence gives the chance of each combination of the risks' gross losses. Given those, the risks'
years are independent, since years with the same gross loss are in random order. For the simulation, every claim is
drawn, and each risk's years are put in the order of a sample of the copula. Layers and covers are then applied to each
year as the manual words it.
"""

import itertools
import math
from functools import partial, reduce

import numpy as np
from scipy import special, stats

from tests.sweep.oracles import programme
from tests.sweep.oracles.figures import Truth
from tests.sweep.oracles.programme import YearTable

NORMAL_NODES = 96  # over the common normal, which is enough for ten digits at loadings up to 0.85
CHI_NODES = 96  # over the logarithm of the t copula's chi-square
QUADRATURE_ERROR = 2e-8  # relative


def one_factor_matrix(loadings):
    """Return the correlation matrix of scores that have these loadings on one common normal."""
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    return matrix.tolist()


def _elliptical_cdf(dependence, ranks):
    """Return the copula at every combination of the `ranks` of three risks, whose matrix has one factor."""
    r = np.array(dependence["correlation"])
    first = math.sqrt(r[0, 1] * r[0, 2] / r[1, 2])
    loadings = first, r[0, 1] / first, r[0, 2] / first
    normals, weights = np.polynomial.hermite_e.hermegauss(NORMAL_NODES)
    scales, scale_weights = np.ones(1), np.ones(1)
    scores = [special.ndtri(each) for each in ranks]
    if dof := dependence.get("dof"):
        squares = dof * np.exp(np.linspace(-14, 3.5, CHI_NODES))
        scales, scale_weights = np.sqrt(squares / dof), stats.chi2.pdf(squares, dof) * squares
        scores = [np.select([each <= 0, each >= 1], [-np.inf, np.inf], stats.t.ppf(each, dof)) for each in ranks]
    given = [
        special.ndtr((np.multiply.outer(score, scales)[..., None] - loading * normals) / math.sqrt(1 - loading**2))
        for score, loading in zip(scores, loadings, strict=True)
    ]
    state_weights = np.outer(scale_weights / scale_weights.sum(), weights / weights.sum()).ravel()
    a, b, c = (each.reshape(len(each), -1) for each in given)
    return np.array([(b * (row * state_weights)) @ c.T for row in a])


def _copula(dependence, ranks):
    """Return the chance that each risk is at or below its rank, for every combination of the `ranks`."""
    grid = np.meshgrid(*ranks, indexing="ij")
    if dependence == "independent":
        return reduce(np.multiply, grid)
    if dependence == "comonotonic":
        return reduce(np.minimum, grid)
    if dependence["copula"] == "gumbel":
        theta = dependence["theta"]
        return np.exp(-(sum((-np.log(each + 1e-300)) ** theta for each in grid) ** (1 / theta)))
    return _elliptical_cdf(dependence, ranks)


def _listed_years(tables, dependence):
    """Return every combination of the years in some tables, with a row for each table, and the chance of each."""
    groups = [np.unique(table.counts @ table.claims, return_inverse=True)[1] for table in tables]
    group_chances = [np.bincount(group, table.chances) for group, table in zip(groups, tables, strict=True)]
    ranks = [np.concatenate([[0], np.cumsum(each)[:-1], [1]]) for each in group_chances]
    joint = _copula(dependence, ranks)
    for axis in range(len(ranks)):
        joint = np.diff(joint, axis=axis)
    combinations = np.array(list(itertools.product(*(range(group.size) for group in groups)))).T
    chances = joint[tuple(group[years] for group, years in zip(groups, combinations, strict=True))].clip(0)
    for table, group, of_group, years in zip(tables, groups, group_chances, combinations, strict=True):
        chances = chances * (table.chances / of_group[group])[years]
    return combinations, chances


def _reordered_years(rng, tables, copula):
    """Return a row for each table of simulated years: the years whose gross losses have the ranks of a t copula."""
    count = tables[0].chances.size
    scores = rng.multivariate_normal(np.zeros(len(tables)), copula["correlation"], count).T
    scores /= rng.chisquare(copula["dof"], count) ** 0.5
    by_gross = np.argsort([table.counts @ table.claims for table in tables], kind="stable")
    return np.take_along_axis(by_gross, scores.argsort().argsort(), axis=1)


def _widened(truths):
    """Return a nest of truths, each with the error of the copula's quadrature added to its bound."""
    if isinstance(truths, Truth):
        return truths + Truth(0.0, QUADRATURE_ERROR * (1 + abs(truths.value)))
    if isinstance(truths, dict):
        return {key: _widened(part) for key, part in truths.items()}
    return list(map(_widened, truths))


class Company:
    """Every year of a `study`, or so many `simulated` ones. An amount is an array with an element for each year."""

    def __init__(self, study, simulated=0):
        self._study = study
        self._risks = study["risk"]
        dependence = study["total"]["dependence"]
        if simulated:
            rng = np.random.default_rng(1)
            self._tables = [YearTable.drawn(rng, risk, simulated) for risk in self._risks]
            self._years = _reordered_years(rng, self._tables, dependence)
            chances = self._tables[0].chances
        else:
            self._tables = [YearTable.listed(risk) for risk in self._risks]
            self._years, chances = _listed_years(self._tables, dependence)
        self.table = YearTable(None, None, chances, bool(simulated))

        self.gross, self.nets, self.own_paid = [], [], []
        for risk, (table, years) in zip(self._risks, self._each_risk(), strict=True):
            outcome = programme.apply(table, risk.get("layer", []))
            self.gross.append((table.counts @ table.claims)[years])
            self.nets.append(outcome.net[years])
            self.own_paid.append([paid[years] for paid in outcome.paid])
        self.covers = study["total"].get("layer", [])
        self.cover_paid = self._apply_covers()

    def _each_risk(self):
        return zip(self._tables, self._years, strict=True)

    def _apply_covers(self):
        """Return what each cover pays. They are listed in the order in which they act, and any per-claim one is first.

        That one is beside the risks' own layers, and a later one takes all of its risks or none.
        """
        names = [risk["name"] for risk in self._risks]
        earlier = []
        for cover in self.covers:
            covered = {names.index(name) for name in cover.get("risks", names)}
            if "limit" in cover:
                in_layer = [
                    (table.counts @ (table.claims - cover["attachment"]).clip(0, cover["limit"]))[years]
                    for table, years in self._each_risk()
                ]
                subject = sum(in_layer[index] for index in covered)
            else:
                subject = sum(self.nets[index] for index in covered) - sum(y for of, y in earlier if of <= covered)
            earlier.append((covered, programme.recovery(cover, subject).round(programme.DECIMALS)))
        return [paid for _, paid in earlier]

    def _premiums(self, layer, paid):
        """Return each year's premium less commission for a layer that has a price."""
        pricing = {"principle": "expected_value", "parameter": 0}
        _, premium, commission = programme.yearly_prices(self.table.chances, paid, layer, pricing)
        return premium - commission

    def _means_in_worst_years(self, total, parts, level):
        """Return the truth of each part's mean in the worst years of a total. Years that tie at VaR count equally."""

        def mean(part, chances, years):
            var = programme.var(chances, total[years], level)
            is_above, is_tied = total[years] > var, total[years] == var
            worst = chances * (is_above + is_tied * (1 - level - chances @ is_above) / (chances @ is_tied))
            return worst @ part[years] / (1 - level)

        return [self.table.truth(partial(mean, part), np.arange(total.size)) for part in parts]

    def _result(self, levels):
        """Return the truths of the company's result after reinsurance."""
        rows = []
        for risk, net, own_paid in zip(self._risks, self.nets, self.own_paid, strict=True):
            premiums = sum(map(self._premiums, risk.get("layer", []), own_paid))
            rows.append(risk["premium"] * (1 - risk["expenses"]) - net - premiums)
        rows += [paid - self._premiums(cover, paid) for cover, paid in zip(self.covers, self.cover_paid, strict=True)]
        loss = -sum(rows).round(programme.DECIMALS - 2)
        truth = self.table.truth
        return {
            "mean": truth(np.dot, -loss),
            "sd": truth(programme.sd, loss),
            "loss_probability": truth(np.dot, (loss > 0) * 1.0),
            "levels": [
                {
                    "value": truth(lambda p, y, level=level: -programme.var(p, y, level), loss),
                    "tail_mean": truth(lambda p, y, level=level: -programme.es(p, y, level), loss),
                    "contributions": [{"tail_mean": each} for each in self._means_in_worst_years(loss, rows, level)],
                }
                for level in levels
            ],
        }

    def truths(self):
        """Return the truths of the total, shaped like the engine's report of it."""
        levels, amounts = (self._study["report"][key] for key in ("levels", "amounts"))

        def figures(amount):
            return self.table.figures(amount.round(programme.DECIMALS), levels, amounts)

        net = (sum(self.nets) - sum(self.cover_paid)).round(programme.DECIMALS)
        truths = figures(sum(self.gross))
        truths |= {"net": figures(net), "ceded": figures(sum(self.gross) - net), "result": self._result(levels)}
        truths["layers"] = list(map(figures, self.cover_paid))
        parts = [*self.nets, *(-paid for paid in self.cover_paid)]
        for row, level in zip(truths["net"]["levels"], levels, strict=True):
            key = "contributions_with_covers" if self.covers else "contributions"
            row[key] = [{"es": each} for each in self._means_in_worst_years(net, parts, level)]
        if not self.covers and not any(self.own_paid):
            del truths["net"], truths["ceded"], truths["layers"]
        return _widened(truths)
