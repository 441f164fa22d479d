"""The answers to a study's question about ruin, and the curves and sample paths that illustrate them.

The surplus is capital + premium rate x time - claims, and ruin is its falling below zero. `Ruin` chooses how the
probability of ultimate ruin (ruin at any time, however late) is to be computed, and computes every figure that was
asked for. `views` turns it into tables and charts. A `Figure` is a value with its error.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.ruin.adjustment import adjustment_coefficient, relative_error_of_means
from engine.analyses.ruin.finite_time import FiniteTimeRuin, Remark
from engine.analyses.ruin.ladder_heights import classical_ladder_sum
from engine.analyses.ruin.maximal_loss import InvertedMaximalLoss, MaximalLoss
from engine.analyses.ruin.question import RuinQuestion
from engine.analyses.ruin.random_walk import RandomWalk
from engine.analyses.ruin.renewal import renewal_curve, renewal_function
from engine.analyses.ruin.sparre_andersen import renewal_maximal_loss
from engine.analyses.ruin.surplus import Surplus
from engine.core.checks import Named
from engine.core.figure import INFINITE, UNKNOWN, Figure, number_text
from engine.distributions.effort import Effort
from engine.distributions.summary import digit_warnings, keyed
from engine.errors import ModelError
from engine.methods.auto import Inversion
from engine.model.independent_sum import IndependentSum
from engine.numerics import EPS, TIE_RATIO, Array, limits_allowed
from engine.numerics.piecewise import Ramp

# A loading up to this is zero but for rounding, and makes ruin certain.
_ZERO_LOADING = 1e-14
# The smallest loading above zero that can be computed. Below it, the probability of survival is lost in rounding.
_SMALLEST_LOADING = 1e-8
# The most curves that are drawn against time, each for one capital.
_MOST_TIME_CURVES = 4
# The fewest and the most claims in a sample path.
_FEWEST_PATH_CLAIMS = 40
_MOST_PATH_CLAIMS = 20_000


class ExpectedClaims(NamedTuple):
    """The expected number and the expected total of the claims up to a time."""

    time: float
    number: Figure
    total: Figure


class CapitalCurve(NamedTuple):
    """The probability of ultimate ruin against the capital, for a chart.

    `reference` is Lundberg's bound, or for heavy-tailed claims the subexponential asymptote, if there is either.
    """

    capitals: Array
    probabilities: Array
    reference: Array | None


class TimeCurve(NamedTuple):
    """One capital's probability of ruin within each of a chart's times, within each horizon, and for ever."""

    capital: float
    probabilities: Array
    at_horizons: list[Figure]
    ultimate: float


class Ruin:
    """All the figures of one surplus's ruin.

    `capitals` pairs each capital asked for with its probability of ultimate ruin, and `targets` pairs each target
    probability with the capital that it needs. `finite_time` has both within each of the `horizons`. `description` says
    how the figures were computed, and `notes` are warnings for the user.
    """

    @limits_allowed
    def __init__(self, surplus: Surplus, question: RuinQuestion, effort: Effort) -> None:
        self.surplus = surplus
        self.horizons = question.horizons
        self.digits = effort.digits
        self.premium_rate = surplus.premium.value
        self.loading = surplus.loading.value
        self.notes = list(surplus.notes)
        self._claim = surplus.claim
        self._waiting = surplus.waiting
        self._claim_rate = surplus.claim_rate
        if self._claim.moments.mean == math.inf and not self.horizons:
            raise ModelError(
                "the mean claim is infinite, so ruin is certain in the end, whatever the premium; enter horizons to "
                "get the chance of ruin within a time, or put a policy limit on the claims"
            )
        self._adjustment = UNKNOWN
        self._maximal_loss: MaximalLoss | None = None  # its tail is the probability of ruin; None if ruin is certain
        self.verdict = ""  # that ruin is certain or impossible, if it is
        self.description = self._solve()
        self.capitals = [(capital, self.probability(capital)) for capital in question.capitals]
        self.targets = [(target, self.capital(target)) for target in question.targets]
        self.expected_claims = [self._expected_claims_by(time) for time in question.times]
        self.notes += digit_warnings(self._named_figures(), self.digits)
        self.finite_time = FiniteTimeRuin(surplus, self.horizons, self.capitals, self.targets, effort)
        self.notes += self.finite_time.notes
        if self.finite_time:
            self.description += f". {self.finite_time.description}"

    @property
    def adjustment(self) -> float | None:
        """The adjustment coefficient R of Lundberg's bound exp(-R capital), if there is one."""
        return None if math.isnan(self._adjustment.value) else self._adjustment.value

    @property
    def facts(self) -> dict[str, Figure]:
        """The loading, the premium rates and the adjustment coefficient, under their names in the JSON."""
        facts = {
            "loading": self.surplus.loading,
            "premium_rate": self.surplus.premium,
            "adjustment_coefficient": self._adjustment,
        }
        if self.surplus.ceded:
            facts["ceded_premium_rate"] = self.surplus.ceded
        return facts

    @property
    def is_certain(self) -> bool:
        """Whether every capital is ruined in the end."""
        return self._maximal_loss is None

    @property
    def is_heavy_tailed(self) -> bool:
        """Whether the claims' tail is heavier than any exponential."""
        return self._claim.decay == 0

    @limits_allowed
    def probability(self, capital: float) -> Figure:
        """Return the probability that this capital is ever ruined."""
        return self._maximal_loss.probability(capital) if self._maximal_loss else Figure(1.0)

    @limits_allowed
    def capital(self, target: float) -> Figure:
        """Return the least capital at which the probability of ultimate ruin is at most the target."""
        return self._maximal_loss.capital(target) if self._maximal_loss else INFINITE

    @limits_allowed
    def curve(self, points: int = 200) -> CapitalCurve:
        """Return the probability of ultimate ruin from a capital of zero to past every capital asked for or needed."""
        shown = [capital for capital, _ in self.capitals] + [capital.value for _, capital in self.targets]
        usual_end = 0.0
        if self._maximal_loss:
            usual_end = self._maximal_loss.rough_capital(1e-3 if self.is_heavy_tailed else 1e-5)
        end = max([1.05 * capital for capital in shown if math.isfinite(capital)] + [usual_end])
        capitals = np.linspace(0, end or 10 * self.surplus.typical_claim, points)
        if not self._maximal_loss:
            return CapitalCurve(capitals, np.ones(points), None)
        probabilities = self._maximal_loss.curve(capitals)
        reference = None
        if self.is_heavy_tailed:
            reference = self._claim.excess(capitals) / (self.loading * self._claim.moments.mean)
        elif self.adjustment is not None:
            reference = np.exp(-self.adjustment * capitals)
        return CapitalCurve(capitals, probabilities, reference)

    def time_curves(self) -> tuple[Array, list[TimeCurve]]:
        """Return a chart's times, and the probabilities of ruin within them for a few of the capitals.

        If no capitals were asked for, the curves are for those that the targets need within the last horizon.
        """
        needed = [row[-1].value for row in self.finite_time.capitals if row[-1].value < math.inf]
        candidates = self.capitals or [(capital, self.probability(capital)) for capital in needed]
        chosen = []
        if candidates:
            chosen = np.unique(np.linspace(0, len(candidates) - 1, _MOST_TIME_CURVES).round().astype(int)).tolist()
        times, rows = self.finite_time.curves([candidates[index][0] for index in chosen])
        curves = []
        for index, probabilities in zip(chosen, rows, strict=True):
            if np.any(probabilities > 0):
                capital, ultimate = candidates[index]
                at_horizons = self.finite_time.chances[index] if self.capitals else []
                curves.append(TimeCurve(capital, probabilities, at_horizons, ultimate.value))
        return times, curves

    def expected_claims_curve(self, points: int = 60) -> tuple[Array, Array]:
        """Return a chart's times, and the expected total of the claims up to each."""
        last_asked = max((claims.time for claims in self.expected_claims), default=0.0)
        times = np.linspace(0, 1.05 * last_asked or 6 / self._claim_rate, points)
        counts = renewal_curve(self._waiting, times) if self._waiting else self._claim_rate * times
        return times, counts * self._claim.moments.mean

    def sample_paths(self, count: int = 5, seed: int = 1) -> list[tuple[Array, Array]]:
        """Return simulated paths of the surplus, as times and heights, from the first capital above zero."""
        rng = np.random.default_rng(seed)
        typical_claim = self.surplus.typical_claim
        start = next((capital for capital, _ in self.capitals if capital > 0), 5 * typical_claim)
        # A path is long enough for its drift to cover the capital twice.
        drift_per_claim = max(abs(self.loading), 0.05) * typical_claim
        claims = int(min(max(2 * start / drift_per_claim, _FEWEST_PATH_CLAIMS), _MOST_PATH_CLAIMS))
        return [self._sample_path(rng, start, claims) for _ in range(count)]

    def as_dict(self) -> dict[str, Any]:
        """Return the figures as the JSON report has them."""
        return {
            "description": self.description,
            **keyed(**self.facts),
            "net": self.surplus.ceded is not None,
            "capitals": [
                {"capital": capital, **keyed(probability=figure), "within": self._by_horizon("probability", row)}
                for (capital, figure), row in zip(self.capitals, self.finite_time.chances, strict=True)
            ],
            "targets": [
                {"probability": target, **keyed(capital=figure), "within": self._by_horizon("capital", row)}
                for (target, figure), row in zip(self.targets, self.finite_time.capitals, strict=True)
            ],
            "times": [
                {"time": claims.time, **keyed(mean=claims.total, count=claims.number)}
                for claims in self.expected_claims
            ],
            "warnings": list(map(str, self.notes)),
        }

    def _by_horizon(self, key: str, row: list[Figure]) -> list[dict[str, Any]]:
        return [{"horizon": time, **keyed(**{key: figure})} for time, figure in zip(self.horizons, row, strict=True)]

    def _solve(self) -> str:
        """Find the adjustment coefficient and the law of the maximal aggregate loss, and return how that was done."""
        # The income is the premium earned between two claims. With Poisson arrivals only its mean is needed.
        income = self._waiting.mapped(Ramp.layer(share=self.premium_rate)) if self._waiting else None
        if income and self._claim.top <= income.bottom * TIE_RATIO:
            self._maximal_loss = InvertedMaximalLoss(Inversion(IndependentSum([])))
            self.verdict = "Ruin is impossible: no claim exceeds the premium earned since the claim before it"
            return self.verdict
        if self.loading <= _ZERO_LOADING:
            self.notes.append(
                "The premium does not exceed the expected claims, so in the end ruin is certain, whatever the capital."
            )
            self.verdict = "In the end ruin is certain" if self.horizons else "Ruin is certain"
            return self.verdict
        if self.loading < _SMALLEST_LOADING:
            raise ModelError(
                "is above zero but below 1e-8, which is the smallest loading for which ruin can be computed", "loading"
            )
        self._adjustment = adjustment_coefficient(self._claim, income or self.premium_rate / self._claim_rate)
        if self.adjustment is None:
            if self.is_heavy_tailed:
                cause = "the claims have a heavy tail"
            else:
                cause = "Lundberg's equation has no root where the claims' moment generating function is finite"
            self.notes.append(Remark(f"There is no adjustment coefficient and no Lundberg bound, because {cause}."))
        if income:
            walk = RandomWalk(self._claim, income)
            self._maximal_loss = renewal_maximal_loss(walk, self._adjustment.value, self.digits)
            return "Compound geometric tail, ladder heights by Wiener-Hopf factorisation"
        ladder_sum = classical_ladder_sum(self._claim, self.loading, self.digits)
        self._maximal_loss = InvertedMaximalLoss(ladder_sum, self.surplus.loading.error / self.loading)
        return "Compound geometric tail, Poisson arrivals"

    def _expected_claims_by(self, time: float) -> ExpectedClaims:
        if self._waiting:
            number = renewal_function(self._waiting, time, self.digits)
        else:
            number = Figure(self._claim_rate * time, 4 * EPS * self._claim_rate * time)
        mean = self._claim.moments.mean
        if not mean < math.inf:
            return ExpectedClaims(time, number, INFINITE if number.value else number)
        error = (number.error + relative_error_of_means(self._claim) * number.value) * mean
        return ExpectedClaims(time, number, Figure(number.value * mean, error))

    def _named_figures(self) -> list[Named]:
        """Return the figures that have no horizon, each with the words by which a warning would name it."""
        return [
            *(
                (f"the probability of ruin at a capital of {number_text(capital, 12)}", figure)
                for capital, figure in self.capitals
            ),
            *((f"the capital for a chance of {number_text(target)}", figure) for target, figure in self.targets),
            *(
                (f"the expected claims by time {number_text(claims.time)}", claims.total)
                for claims in self.expected_claims
            ),
            *((f"the {name.replace('_', ' ')}", figure) for name, figure in self.facts.items()),
        ]

    def _sample_path(self, rng: np.random.Generator, start: float, claims: int) -> tuple[Array, Array]:
        """Return the times and heights just before and after each of so many claims, as far as the first ruin."""
        waits = self._waiting.sample(rng, claims) if self._waiting else rng.exponential(1 / self._claim_rate, claims)
        sizes = self._claim.sample(rng, claims)
        times = np.cumsum(waits)
        after_claim = start + self.premium_rate * times - np.cumsum(sizes)
        is_ruined = after_claim < 0
        end = int(np.argmax(is_ruined)) + 1 if is_ruined.any() else claims
        heights = np.column_stack([after_claim + sizes, after_claim])[:end].ravel()
        return np.append(0, np.repeat(times[:end], 2)), np.append(start, heights)
