"""The figures of ruin within each horizon, and their curves against time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.analyses.ruin.horizon import MOST_CLAIMS, within_time
from engine.analyses.ruin.question import years_text
from engine.analyses.ruin.surplus import Surplus
from engine.core.checks import Named, at_most
from engine.core.figure import Figure, number_text
from engine.core.progress import tell
from engine.distributions.question import Question
from engine.distributions.summary import listed, shortfalls
from engine.numerics import Array, limits_allowed

HORIZON_DIGITS = 5  # unless the user types more
_SETTLING, _FURTHEST = 4, 100  # times that in which the drift covers the capital, and times the longest horizon
_NO_DRIFT = 1e-8  # a loading that stands for zero in that time

Ultimate = Sequence[tuple[float, Figure]]  # each capital or target, with its figure for ever


class Within:
    """`chances` has a row for each capital, and `capitals` one for each target, with a figure for each horizon."""

    def __init__(
        self, surplus: Surplus, horizons: Sequence[float], capitals: Ultimate, targets: Ultimate, asked: Question
    ) -> None:
        self._surplus, self._horizons, self._count = surplus, horizons, len(horizons) * (len(capitals) + len(targets))
        self.digits = asked.digits if asked.effort.patient else min(asked.digits, HORIZON_DIGITS)
        self.chances, self.capitals = ([list[Figure]() for _ in rows] for rows in (capitals, targets))
        self.description, self.notes, self._named = "", list[str](), list[Named]()
        if not self._count:
            return
        self._route = route = within_time(surplus, horizons, self.digits, self._count)
        self.chances = [self._row("probability at", route.probability, *pair) for pair in capitals]
        self.capitals = [self._row("capital for", route.capital, *pair) for pair in targets]
        self.description = f"Within a time, {route.description}"
        if surplus.waiting:
            self.digits = 0
            self.notes.append("With renewal arrivals, ruin within a time is simulated, and has the few digits shown.")
            if rare := [label for label, figure in self._named if math.isnan(figure.value)]:
                self.notes.append(f"Too few paths are ruined to give {listed(rare)}.")
        self.notes += shortfalls(self._named, self.digits)

    def __bool__(self) -> bool:
        return self._count > 0

    @limits_allowed
    def curves(self, capitals: list[float], points: int = 50) -> tuple[Array, Array]:
        """Times that are even in the logarithm, and a row of probabilities for each capital.

        Unless they are simulated they run on past the horizons, to where the curves have all but levelled off.
        """
        surplus, longest = self._surplus, max(self._horizons)
        margin = max(abs(surplus.loading.value), _NO_DRIFT)
        settled = _SETTLING * (max(capitals, default=0.0) / surplus.typical + 1 / margin) / (margin * surplus.rate)
        end = min(max(settled, 2 * longest), _FURTHEST * longest, MOST_CLAIMS / surplus.rate)
        end = longest if surplus.waiting else end
        times = np.geomspace(min(min(self._horizons) / 4, end / 30), end, points)
        return times, self._route.drawn(capitals, times[::-1]).reshape(-1, points)[:, ::-1]

    def _row(self, what: str, figure: Callable[[float, float], Figure], given: float, ever: Figure) -> list[Figure]:
        """Longest first, since a table that reaches that far serves the rest. None can pass the ultimate one."""
        label, most, found = f"the {what} {number_text(given, 12)}", ever.value + ever.error, {}
        for time in sorted(set(self._horizons), reverse=True):
            tell("Ruin within a time", len(self._named) / self._count)
            own = figure(given, time) if most else ever
            self._named.append((f"{label} within {years_text(time)}", own))
            self.notes += at_most(self._named[-1], (f"{label} for ever", ever))
            found[time] = Figure(most, own.error) if own.value > most else own
        return [found[time] for time in self._horizons]
