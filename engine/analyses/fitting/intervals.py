"""The uncertainty in a fitted risk's VaR and ES that comes from having only so many claims.

Each draw from the posterior is a model that the claims leave plausible, and gives its own VaR and ES (expected
shortfall) of the annual loss. The 2.5% and 97.5% points of those figures are the ends of a 95% interval. With flat
priors, such an interval misses the true figure about 2.5% of the time on each side, even with few claims.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.fitting.draws import BATCH_SIZE, FitDraws
from engine.analyses.fitting.quantiles import DrawnPoints
from engine.analyses.fitting.sketch import Sketcher
from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.core.progress import quietly, report_progress
from engine.distributions.summary import json_number, keyed
from engine.model.compound import Compound
from engine.numerics import Array

VAR = 0  # the position of VaR among the two figures at a level
ES = 1  # and that of ES

_POINTS = np.array([0.025, 0.5, 0.975])  # the levels of an interval's lower end, its median and its upper end


class FitInterval(NamedTuple):
    """The 2.5%, 50% and 97.5% points of one figure over the draws."""

    lower: float
    median: float
    upper: float

    @classmethod
    def of(cls, values: Array, points: DrawnPoints) -> FitInterval:
        """Return the interval of a figure that has these values in some draws. It is NaN if there are none."""
        return cls(*points.quantiles(values, _POINTS).tolist())

    def as_dict(self, name: str) -> dict[str, Any]:
        """Return the JSON's keys for the figure with this name, such as "var_lower"."""
        return {f"{name}_{key}": json_number(value) for key, value in self._asdict().items()}


@dataclass(frozen=True, eq=False)
class DrawnFigures:
    """VaR and ES of one loss at some `levels`: `at_fit` for the fitted model, and `values` for the draws so far.

    `values[i, j]` holds the two at `levels[j]` from draw i, which is that of the `points`. The `failed` draws gave no
    figures, and have no row. `wanted` is the number of draws that was asked for. If the loss is a part of another,
    as a net is, `whole` has that one's figures, and no interval goes past those.
    """

    levels: tuple[float, ...]
    at_fit: Sequence[tuple[Figure, Figure]]
    values: Array
    points: DrawnPoints
    failed: int
    wanted: int
    whole: DrawnFigures | None = None

    @property
    def done(self) -> int:
        """The number of draws made, including those that failed."""
        return len(self.values) + self.failed

    def interval(self, level_index: int, figure: int) -> FitInterval:
        """Return the interval of a figure, which is `VAR` or `ES`, at one level."""
        own = self._intervals[level_index][figure]
        return FitInterval(*map(min, own, self.whole.interval(level_index, figure))) if self.whole else own

    @cached_property
    def _intervals(self) -> list[list[FitInterval]]:
        return [
            [FitInterval.of(each, self.points) for each in at_level] for at_level in np.moveaxis(self.values, 0, -1)
        ]

    def as_rows(self) -> list[dict[str, Any]]:
        """Return an entry for the JSON at each level, with keys such as "var", "var_lower" and "es_median"."""
        return [
            {"level": float(level)}
            | keyed(var=var, es=es)
            | self.interval(index, VAR).as_dict("var")
            | self.interval(index, ES).as_dict("es")
            for index, (level, (var, es)) in enumerate(zip(self.levels, self.at_fit, strict=True))
        ]


def gross_figures(
    draws: FitDraws, wanted: int, levels: Sequence[float], annual: Compound | None = None
) -> Iterator[DrawnFigures]:
    """Yield the figures of the draws so far: after the first batch, each time that they have doubled, and at the end.

    The law of any `annual` total beside the claims is held fixed.
    """
    with quietly():
        sketcher = Sketcher(draws.first.models.compound(0), levels, annual)
    values: list[Array] = []
    points: list[DrawnPoints] = []
    batches = math.ceil(wanted / BATCH_SIZE)
    for number in range(batches):
        report_progress("Computing the fit's 95% intervals", number / batches)
        with quietly():
            batch = draws.batch(number) if number else draws.first
            figures = sketcher(batch.models)[1:]
        known = np.flatnonzero(~np.isnan(figures).any(axis=(1, 2)))
        values.append(figures[known])
        points.append(batch.points.where(known))
        if number + 1 == batches or (number + 1).bit_count() == 1:
            failed = min((number + 1) * BATCH_SIZE, wanted) - sum(map(len, values))
            yield DrawnFigures(
                tuple(levels), sketcher.figures, np.concatenate(values), DrawnPoints.joined(points), failed, wanted
            )
