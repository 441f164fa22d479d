"""The 95% intervals that a risk's fit leaves on each layer's expected loss, and on the net's mean, VaR and ES.

They rest on the same draws of the parameters as the intervals of the gross figures, valued on `SharedYears`. The error
of those years is nearly the same under every draw. So it is measured on the fitted model, whose figures are known
exactly, and taken out of them all.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from engine.analyses.contents import Risk
from engine.analyses.fitting.intervals import DrawnFigures, FitInterval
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
    batch = review.draws.first
    levels = review.gross.levels
    losses = fitted.losses
    years = SharedYears(batch.models, losses.annual, levels, review.claims.seed)
    layers = losses.structure.layers
    means, tails = years.figures([*map(losses.recovery, layers), losses.net])

    solutions = [*(fitted.paid[layer].solution for layer in layers), fitted.net]
    means = _corrected(means.T, np.array([solution.best.moments.mean for solution in solutions]), _MOST_FOR_MEANS)
    *of_layers, of_net = (FitInterval.of(values, batch.weights) for values in means.T)
    at_fit = [(fitted.net.best.quantile(level), fitted.net.best.shortfall(level)) for level in levels]
    tails = _corrected(tails, np.array([(var.value, es.value) for var, es in at_fit]), _MOST_FOR_TAILS)
    net = DrawnFigures(levels, at_fit, tails, batch.weights, batch.failed, len(tails) + batch.failed)
    return TowerIntervals(of_layers, of_net, net, review.with_factors)


def _corrected(figures: Array, exact: Array, most: float) -> Array:
    """Return the draws' figures, scaled by what would make the fitted model's `exact`. Those are in the first row."""
    ratios = exact / figures[0]
    is_usable = (ratios > 1 / most) & (ratios < most)
    corrected: Array = figures[1:] * np.where(is_usable, ratios, 1.0)
    return corrected
