"""The 95% intervals that a risk's fit leaves on each layer's expected loss, and on the net's mean, VaR and ES.

They rest on the same draws of the parameters as the intervals of the gross figures, valued on `SharedYears`. The error
of those years is nearly the same under every draw. So it is measured on the fitted model, whose figures are known
exactly, and taken out of them all.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from engine.analyses.contents import Risk
from engine.analyses.fitting.draws import BATCH_SIZE
from engine.analyses.fitting.intervals import DrawnFigures, FitInterval
from engine.analyses.fitting.quantiles import DrawnPoints
from engine.analyses.fitting.review import Review
from engine.analyses.fitting.years import SharedYears
from engine.analyses.reinsurance.cession import Cession
from engine.core.progress import computed_once
from engine.model.factors import Multiplier
from engine.model.policy import read_compound
from engine.model.uncertain.reading import UNCERTAIN
from engine.numerics import Array, limits_allowed

# The most by which the years' means are scaled, either way. A larger error is that of a layer that they hardly reach.
_MOST_FOR_MEANS = 1.25
# The same for VaR and ES. A VaR that is further out stands near a jump, and its error says nothing of the other draws.
_MOST_FOR_TAILS = 1.03
# The most batches of draws that are valued. Each has its own years, and is valued again after every edit to a layer.
_MOST_BATCHES = 8


@dataclass(frozen=True, eq=False)
class TowerIntervals:
    """The intervals of the expected loss of each of the `layers`, of the `net_mean`, and of the `net`'s VaR and ES.

    `with_factors` is true if the risk has shared factors, which the intervals leave out.
    """

    layers: Sequence[FitInterval]
    net_mean: FitInterval
    net: DrawnFigures
    with_factors: bool

    def added_to(self, tower: dict[str, Any]) -> dict[str, Any]:
        """Return a tower's JSON with a "fit" entry in each layer and in the net."""
        layers = zip(tower["layers"], self.layers, strict=True)
        return tower | {
            "layers": [layer | {"fit": interval.as_dict("mean")} for layer, interval in layers],
            "net": tower["net"] | {"fit": self.net_mean.as_dict("mean") | {"levels": self.net.as_rows()}},
        }


def as_fitted(risk: Risk) -> Risk:
    """Return a risk without any uncertain parameters or shared factors, which is the model that a fit describes."""
    if not (risk.uncertainty or risk.shares_factors):
        return risk
    table = risk.table.edited((UNCERTAIN,), None).edited(("factors",), None)
    multipliers = Multiplier(), Multiplier()
    return Risk(table, risk.name, multipliers, computed_once(partial(read_compound, table)), {}, annual=risk.annual)


@limits_allowed
def tower_intervals(review: Review, fitted: Cession) -> TowerIntervals:
    """Return the intervals under the layers of the `fitted` model's cession. The review must have its draws."""
    assert review.draws and review.gross
    levels = review.gross.levels
    losses = fitted.losses
    layers = losses.structure.layers
    solutions = [*(fitted.paid[layer].solution for layer in layers), fitted.net]
    exact_means = np.array([solution.best.moments.mean for solution in solutions])
    at_fit = [(fitted.net.best.quantile(level), fitted.net.best.shortfall(level)) for level in levels]
    exact_tails = np.array([(var.value, es.value) for var, es in at_fit])

    wanted = min(review.claims.resamples, _MOST_BATCHES * BATCH_SIZE)
    means, tails, drawn = [], [], []
    for number in range(math.ceil(wanted / BATCH_SIZE)):
        batch = review.draws.batch(number) if number else review.draws.first
        years = SharedYears(batch.models, losses.annual, levels, review.claims.seed + number)
        figures = years.figures([*map(losses.recovery, layers), losses.net])
        means.append(_corrected(figures.means.T, exact_means, _MOST_FOR_MEANS))
        tails.append(_corrected(figures.tails, exact_tails, _MOST_FOR_TAILS))
        drawn.append(batch.points)

    points = DrawnPoints.joined(drawn)
    *of_layers, of_net = (FitInterval.of(values, points) for values in np.concatenate(means).T)
    net = DrawnFigures(
        levels, at_fit, np.concatenate(tails), points, wanted - points.weights.size, wanted, review.gross
    )
    return TowerIntervals(of_layers, of_net, net, review.with_factors)


def _corrected(figures: Array, exact: Array, most: float) -> Array:
    """Return the draws' figures, scaled by what would make the fitted model's `exact`. Those are in the first row."""
    ratios = exact / figures[0]
    is_usable = (ratios > 1 / most) & (ratios < most)
    corrected: Array = figures[1:] * np.where(is_usable, ratios, 1.0)
    return corrected
