"""The states of the year under a Gaussian or t copula in which every pair has the same correlation r.

Risk i stands at the rank of

    (sqrt(r) Y + sqrt(1 - r) e_i) / S,

where Y and the e_i are independent standard normals. S is 1 for the Gaussian copula. For the t copula it is the root of
a common chi-square variable over its degrees of freedom. A state is a value of Y and S. The score of an amount is the
normal or t quantile of its rank in the risk's own distribution. In a state, a risk passes an amount of score q with the
chance

    Phi((sqrt(r) Y - q S) / sqrt(1 - r)).

The average over Y and the normal score of S is by the trapezoid rule. Its error falls faster than any power of the
step, and is measured by the distance from the rules that take only every other state.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.numerics import Array, limits_allowed
from engine.solvers.common_state.states import CommonVariables, States, StateSteps, YearChances

# Up to this correlation the t copula's common scale matters more than the common normal.
_WEAK_CORRELATION = 0.08
# The first step between states in whichever of those two matters less.
_MINOR_STEP = 0.6
# The step for the risks' means. It is coarse, since a mean changes more slowly with the state than any chance does.
_STEP_FOR_MEANS = 0.45


@dataclass(frozen=True)
class EllipticalVariables(CommonVariables):
    """Y and S, for this `correlation` and any degrees of freedom. The steps are in Y and in the normal score of S."""

    correlation: float
    dof: float | None = None

    largest_first_table = 2**23

    @property
    def is_independent(self) -> bool:
        return not self.correlation and self.dof is None

    @property
    def like_correlation(self) -> float:
        """The t copula's common scale joins the risks further than its correlation does."""
        return self.correlation + (1 - self.correlation) / (2 + (self.dof or math.inf))

    @property
    def width(self) -> float:
        """Out where they matter, the t copula's chances turn more quickly than the Gaussian's."""
        return self._own_sd / (1 + 8 / (self.dof or math.inf))

    def first_steps(self, step: float, risks: int) -> StateSteps:
        """The sum's tail turns along one line. Once that is crossed finely one way, the other needs no fine step."""
        dof = self.dof or math.inf
        if self.correlation > _WEAK_CORRELATION:
            return step * self._own_sd, _MINOR_STEP / math.sqrt(1 + (2.6 + 1.3 * math.log(risks)) / dof)
        return _MINOR_STEP, step / math.sqrt(1 + 1.3 / dof)

    @property
    def steps_for_means(self) -> StateSteps:
        return _STEP_FOR_MEANS * max(self._own_sd, 0.1), _STEP_FOR_MEANS / math.sqrt(1 + 2 / (self.dof or math.inf))

    @property
    def fine_steps(self) -> StateSteps:
        return 0.1 * max(self._own_sd, 0.2), 0.15

    def step_factors(self, steps: StateSteps, errors: Array, goal: float) -> Array:
        """The errors are along Y, along S and along the diagonal. The last is left to the finer step.

        Each falls about as exp(-c / step^2).
        """
        by_step = errors[:2] + errors[2] * (np.arange(2) == np.argmin(steps))
        factors = np.sqrt(np.log(2 / np.minimum(by_step, 1)) / math.log(2 / min(goal, 1.0)))
        return np.where(by_step > goal, np.clip(0.95 * factors, 0.35, 0.85), 1.0)

    @limits_allowed
    def states(self, steps: StateSteps, negligible: YearChances) -> States:
        normal_step, scale_step = steps
        normal_matters = self.correlation > 0
        scale_matters = self.dof is not None

        radius = math.sqrt(-2 * math.log(min(negligible)))
        normal_count = math.ceil(radius / normal_step) if normal_matters else 0
        scale_count = math.ceil(radius / scale_step) if scale_matters else 0
        grid = np.meshgrid(np.arange(-normal_count, normal_count + 1), np.arange(-scale_count, scale_count + 1))
        i, j = (axis.ravel() for axis in grid)
        y = i * normal_step
        u = j * scale_step  # the normal score of S
        weights = np.exp(-(y * y + u * u) / 2)
        is_too_good = (np.minimum(y, 0) ** 2 + np.minimum(u, 0) ** 2) / 2 >= -math.log(negligible.good)
        kept = ~is_too_good & (weights > min(negligible))
        left_off = YearChances(
            good=float(weights[is_too_good].sum() / weights.sum()),
            bad=float(weights[~kept & ~is_too_good].sum() / weights.sum()),
        )

        # The rules for the errors have signs that alternate along Y, along S and along both.
        signs = np.array([np.ones_like(i), 1 - 2 * (i % 2), 1 - 2 * (j % 2), 1 - 2 * ((i + j) % 2)])[:, kept]
        rules = signs * (weights[kept] / weights[kept].sum())
        # A variable that does not matter has a single value, and no error.
        rules[1:] *= np.array([normal_matters, scale_matters, normal_matters and scale_matters])[:, None]

        shifts = math.sqrt(self.correlation) * y[kept]
        scales = np.ones(shifts.size) if self.dof is None else chi(self.dof, u[kept])

        def chances_of_passing(scores: Array) -> Array:
            scores = scores if self.dof is None else t_scores(self.dof, scores)
            return special.ndtr((shifts[:, None] - scales[:, None] * scores) / self._own_sd)

        return States(steps, rules, left_off, self.width, chances_of_passing)

    @property
    def _own_sd(self) -> float:
        return math.sqrt(1 - self.correlation)


def t_scores(dof: float, scores: Array) -> Array:
    """Return the quantiles of Student's t at the ranks of these normal scores."""
    return -np.sign(scores) * special.stdtrit(dof, special.ndtr(-np.abs(scores)))


def chi(dof: float, scores: Array) -> Array:
    """Return S at these normal scores. A high score is a small S, which makes a year extreme."""
    chances = special.ndtr(-np.abs(scores))
    gammas = np.where(scores > 0, special.gammaincinv(dof / 2, chances), special.gammainccinv(dof / 2, chances))
    return np.sqrt(2 * gammas / dof)
