"""Draws the totals of year loss tables, by picking one of their years.

One coordinate picks the year of all the tables of a set, and a table with no set has a coordinate of its own. The years
are in falling order of the tables' gross total, so that a small coordinate is a bad year, as it is for other risks.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from engine.model.event_years import EventYears
from engine.model.loss import BasicLoss, ClaimTotal
from engine.numerics import Array
from engine.solvers.sampling.year_source import Basics
from engine.solvers.solver import Problem
from engine.solvers.year_tables import yearly_totals


class TableYears:
    """Some `basics` that rest on tables with the same year. `scale` is their median total in a year with a loss."""

    def __init__(self, problem: Problem, basics: Sequence[BasicLoss]) -> None:
        risks = dict.fromkeys(basic.risks[0] for basic in basics)
        gross = np.sum([yearly_totals(problem, ClaimTotal(risk)) for risk in risks], axis=0)
        self._worst_first = np.argsort(-gross, kind="stable")
        self._totals = {basic: yearly_totals(problem, basic) for basic in basics}
        self.scale = float(np.median(gross[gross > 0])) if gross.any() else 0.0

    def draw(self, coordinate: Array) -> Basics:
        """Return the basic losses in the years that some numbers between 0 and 1 pick."""
        count = self._worst_first.size
        years = self._worst_first[np.minimum((coordinate * count).astype(np.intp), count - 1)]
        return {basic: totals[years] for basic, totals in self._totals.items()}


def table_years(problem: Problem) -> list[TableYears]:
    """Return what draws the years of each set, and of each table with no set, on which a problem's loss rests."""
    basics: dict[object, list[BasicLoss]] = {}
    for basic in dict.fromkeys(problem.everything.basics):
        risk = basic.risks[0]
        if isinstance(risk.claims, EventYears):
            basics.setdefault(risk.year_key, []).append(basic)
    return [TableYears(problem, of_one_year) for of_one_year in basics.values()]
