"""The states of the year under a Gumbel, Clayton or Frank copula, which are values of the logarithm of its frailty.

A risk's position is that logarithm, or minus it, plus a part of the risk's own (see `engine.model.archimedean`). The
own part has a spread of about 1 in every family, so the chances in a state change smoothly over that distance. The
frailty's distribution is not so smooth: it is a spike near independence, and Frank's is discrete. So its range is cut
into equal panels, and each gets the Gauss rule of the distribution within it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.core.lazy import cached_property
from engine.model.archimedean import Archimedean
from engine.numerics import Array
from engine.numerics.gauss_rules import gauss_rule
from engine.solvers.common_state.states import CommonVariables, States, StateSteps, YearChances, error_of_rule

# The states in one panel.
_ORDER = 8
# The first step, as a share of the one that suits the trapezoid rule for a standard normal.
_FIRST_STEP_SHARE = 0.55
# The step that gives a covariance about six digits.
_STEP_FOR_MEANS = 0.17
# The step that gives one chance nearly all its digits.
_FINE_STEP = 0.08
# A range that is shorter than this counts as this long, so that a smaller step still cuts it into more panels.
_SHORTEST_RANGE = 2.0
# The normal scores over which the states' chances must be followed closely.
_SCORES = np.linspace(-6, 6, 49)
# A first guess is made from how often two risks have years as rare as this together.
_BAD_YEAR = 0.01


@dataclass(frozen=True)
class Frailty(CommonVariables):
    """The frailty of a `copula`. Its one step is the mean distance between states, in the frailty's logarithm."""

    copula: Archimedean

    # Gumbel's and Clayton's tables reach this near a Kendall's tau of 0.8, where a total takes a few seconds.
    largest_first_table = 2**21

    @property
    def like_correlation(self) -> float:
        """Under a Gaussian copula, two risks pass a score z together about as often as one passes z sqrt(2/(1 + r))."""
        both = max(self.copula.both_exceed(_BAD_YEAR), _BAD_YEAR**2)
        return float(np.clip(2 * (special.ndtri(_BAD_YEAR) / special.ndtri(both)) ** 2 - 1, 0, 1))

    @cached_property
    def width(self) -> float:
        return float(np.min(np.diff(_SCORES) / np.diff(self.copula.position_at(_SCORES))))

    def first_steps(self, step: float, risks: int) -> StateSteps:
        return (_FIRST_STEP_SHARE * step,)

    @property
    def steps_for_means(self) -> StateSteps:
        return (_STEP_FOR_MEANS,)

    @property
    def fine_steps(self) -> StateSteps:
        return (_FINE_STEP,)

    def error_of_covariances(self, gap: float, variance: float) -> float:
        """The gap is that of null rules, whose degree is half the Gauss rule's, and so it is far above the error."""
        return float(error_of_rule(np.array(gap), np.array(variance)))

    def step_factors(self, steps: StateSteps, errors: Array, goal: float) -> Array:
        """A Gauss rule's error falls at last as the step to twice its order, and at first to about its order."""
        return np.clip((goal / errors.sum(keepdims=True)) ** (1 / _ORDER), 0.35, 0.85)

    def states(self, steps: StateSteps, negligible: YearChances) -> States:
        copula = self.copula
        panel_width = _ORDER * steps[0]
        points, masses = copula.log_frailty().fine_rule(panel_width / 2)
        points, masses = copula.sign * points[:: copula.sign], masses[:: copula.sign]  # from good years to bad
        is_too_good = np.cumsum(masses) < negligible.good
        is_too_bad = np.cumsum(masses[::-1])[::-1] < negligible.bad
        left_off = YearChances(good=float(masses @ is_too_good), bad=float(masses @ is_too_bad))
        kept = ~is_too_good & ~is_too_bad
        points, masses = points[kept], masses[kept] / masses[kept].sum()

        count = math.ceil(max(points[-1] - points[0], _SHORTEST_RANGE) / panel_width)
        starts = np.searchsorted(points, np.linspace(points[0], points[-1], count + 1)[1:-1])
        all_nodes = []
        all_rules = []
        for index, panel in enumerate(zip(np.split(points, starts), np.split(masses, starts), strict=True)):
            nodes, rules = gauss_rule(*panel, _ORDER)
            all_nodes.append(nodes)
            # The last rule has the other sign in every other panel, in case the panels' errors cancel in the first.
            all_rules.append(np.vstack([rules, (-1) ** index * rules[1]]))
        shared_parts = np.concatenate(all_nodes)

        def chances_of_passing(scores: Array) -> Array:
            return copula.own_part_exceeds(copula.position_at(scores) - shared_parts[:, None])

        return States(steps, np.hstack(all_rules), left_off, self.width, chances_of_passing)
