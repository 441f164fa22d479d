"""Ruin within a finite time: the figures for each of a study's horizons, and their curves against time.

`result.Ruin` first computes the figures of ultimate ruin (ruin at any time, however late), and then builds a
`FiniteTimeRuin` from them. The mathematics is in the `horizon` folder. This file asks it for each figure, checks that
none exceeds its ultimate counterpart, and words the warnings.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.analyses.ruin.horizon import MOST_CLAIMS, finite_time_solver
from engine.analyses.ruin.question import years_text
from engine.analyses.ruin.surplus import Surplus
from engine.core.checks import Named, at_most
from engine.core.figure import Figure, number_text
from engine.core.progress import report_progress
from engine.distributions.effort import Effort
from engine.distributions.summary import digit_warnings, listed
from engine.numerics import Array, limits_allowed

# The most digits to which ruin within a time is computed, unless the user types more.
HORIZON_DIGITS = 5
# A curve has all but levelled off after this many times the time in which the surplus's drift covers the capital.
_LEVELLING_FACTOR = 4
# A loading that stands for zero in that time, which would otherwise be infinite.
_LEAST_LOADING = 1e-8
# A curve runs to no more than this many times the longest horizon.
_FURTHEST_FACTOR = 100

UltimateFigures = Sequence[tuple[float, Figure]]  # each capital or target, with its figure for ultimate ruin


class Remark(str):
    """A note on the ruin figures that could change no decision, and which the window so does not show as a warning."""


class FiniteTimeRuin:
    """The probabilities of ruin, and the capitals needed, within each horizon. It is false if there are none.

    `chances` has a row for each capital, and `capitals` has one for each target probability. Each row has a figure for
    each horizon. `digits` is the accuracy that they are held to, `description` says how they were computed, and
    `notes` are warnings for the user.
    """

    def __init__(
        self,
        surplus: Surplus,
        horizons: Sequence[float],
        capitals: UltimateFigures,
        targets: UltimateFigures,
        effort: Effort,
    ) -> None:
        if not effort.patient:
            effort = effort.at_most(HORIZON_DIGITS)
        self.digits = effort.digits
        self.chances: list[list[Figure]] = [[] for _ in capitals]
        self.capitals: list[list[Figure]] = [[] for _ in targets]
        self.description = ""
        self.notes: list[str] = []
        self._surplus = surplus
        self._horizons = horizons
        self._figure_count = len(horizons) * (len(capitals) + len(targets))
        self._computed: list[Named] = []  # each figure so far, with the words by which a warning would name it
        if not self._figure_count:
            return
        self._solver = finite_time_solver(surplus, horizons, effort, self._figure_count)
        self.chances = [self._row("probability at", self._solver.probability, *pair) for pair in capitals]
        self.capitals = [self._row("capital for", self._solver.capital, *pair) for pair in targets]
        self.description = f"Within a time, {self._solver.description}"
        if surplus.waiting:
            self.digits = 0
            self.notes.append(
                Remark("With renewal arrivals, ruin within a time is simulated, so it has only a few digits.")
            )
            if too_rare := [label for label, figure in self._computed if math.isnan(figure.value)]:
                self.notes.append(f"Too few of the simulated paths end in ruin to estimate {listed(too_rare)}.")
        self.notes += digit_warnings(self._computed, self.digits)

    def __bool__(self) -> bool:
        return self._figure_count > 0

    @limits_allowed
    def curves(self, capitals: list[float], points: int = 50) -> tuple[Array, Array]:
        """Return a chart's times, evenly spaced in the logarithm, and a row of probabilities for each capital.

        Unless they are simulated, the curves run on past the horizons to where they have all but levelled off.
        """
        surplus = self._surplus
        end = max(self._horizons)
        if not surplus.waiting:
            loading = max(abs(surplus.loading.value), _LEAST_LOADING)
            depth_in_claims = max(capitals, default=0.0) / surplus.typical_claim + 1 / loading
            levelled_off = _LEVELLING_FACTOR * depth_in_claims / (loading * surplus.claim_rate)
            end = min(max(levelled_off, 2 * end), _FURTHEST_FACTOR * end, MOST_CLAIMS / surplus.claim_rate)
        times = np.geomspace(min(min(self._horizons) / 4, end / 30), end, points)
        longest_first = self._solver.curves(capitals, times[::-1])
        return times, longest_first.reshape(-1, points)[:, ::-1]

    def _row(
        self, wording: str, compute: Callable[[float, float], Figure], argument: float, ultimate: Figure
    ) -> list[Figure]:
        """Return `compute(argument, horizon)` for each horizon, where the argument is a capital or a target.

        No figure is allowed above the `ultimate` one. The longest horizon is computed first, since a table that
        reaches that far serves the rest.
        """
        label = f"the {wording} {number_text(argument, 12)}"
        ceiling = ultimate.value + ultimate.error
        by_horizon = {}
        for horizon in sorted(set(self._horizons), reverse=True):
            report_progress("Ruin within a time", len(self._computed) / self._figure_count)
            figure = compute(argument, horizon) if ceiling else ultimate
            named = f"{label} within {years_text(horizon)}", figure
            self._computed.append(named)
            self.notes += at_most(named, (f"{label} for ever", ultimate))
            by_horizon[horizon] = Figure(ceiling, figure.error) if figure.value > ceiling else figure
        return [by_horizon[horizon] for horizon in self._horizons]
