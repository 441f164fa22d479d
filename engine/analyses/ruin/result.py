"""The answers to a ruin question, and the curves and paths that illustrate them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from engine.analyses.ruin import ladder
from engine.analyses.ruin.adjustment import adjustment, rounding
from engine.analyses.ruin.fall import Fall, Inverted
from engine.analyses.ruin.question import RuinQuestion
from engine.analyses.ruin.renewal import drawn_renewals, renewal_function
from engine.analyses.ruin.sparre_andersen import renewal_fall
from engine.analyses.ruin.walk import Walk
from engine.core.figure import INFINITE, UNKNOWN, Figure, number_text
from engine.errors import ModelError
from engine.methods.auto import Inversion
from engine.methods.summary import keyed, shortfalls
from engine.model.census import Census
from engine.model.compound import Compound, Model
from engine.model.frequency.standard import Poisson
from engine.numerics import EPS, TIE, Array, limits_allowed
from engine.numerics.piecewise import Ramp

_PATH_CLAIMS = 20_000

NO_ARRIVALS = "Ruin needs claims that keep arriving, but each of these lives or loans claims at most once."


class Ruin:
    """Ultimate ruin of capital + premium rate x time - claims."""

    @limits_allowed
    def __init__(self, compound: Compound, question: RuinQuestion, digits: int) -> None:
        self._claim, self._waiting, self.digits = compound.severity, question.waiting, digits
        mean = self._claim.moments.mean
        if mean == math.inf:
            raise ModelError("the mean claim is infinite, so no premium covers it; limit the claims or thin their tail")
        self._rate = 1 / self._waiting.moments.mean if self._waiting else compound.frequency.moments.mean
        if not mean * self._rate > 0:
            raise ModelError("there are no claims, so there is no ruin to compute")
        expected = mean * self._rate
        self.premium_rate = (
            question.premium_rate or 0.0 if question.loading is None else (1 + question.loading) * expected
        )
        self.loading = self.premium_rate / expected - 1 if question.loading is None else question.loading
        # Whichever of the two was typed is exact, and the other has the error of the expected claims.
        doubt = rounding(self._claim, self._waiting) if self._waiting else rounding(self._claim)
        self._loading_error = doubt * (1 + self.loading) if question.loading is None else 0.0
        self._premium_error = 0.0 if question.loading is None else doubt * self.premium_rate
        self.notes: list[str] = []
        if isinstance(compound, Census):
            raise ModelError(f"cannot be computed, so remove it. {NO_ARRIVALS}")
        if not self._waiting and not isinstance(compound.frequency, Poisson):
            self.notes.append(
                "The frequency is not Poisson and no waiting time is given, so Poisson arrivals are assumed, at its "
                f"mean rate of {number_text(self._rate)} claims per unit of time."
            )
        self._adjustment = UNKNOWN
        self._fall: Fall | None = None
        self.description = self._solve()
        self.capitals = [(capital, self.probability(capital)) for capital in question.capitals]
        self.targets = [(target, self.capital(target)) for target in question.targets]
        self.times = [(time, self.claims_by(time)) for time in question.times]
        named = [(f"the probability at {number_text(capital)}", figure) for capital, figure in self.capitals]
        named += [(f"the capital for {number_text(target)}", figure) for target, figure in self.targets]
        named += [(f"the claims by time {number_text(time)}", figure) for time, (_, figure) in self.times]
        named += [(f"the {name.replace('_', ' ')}", figure) for name, figure in self.facts.items()]
        self.notes += shortfalls(named, digits)

    @property
    def adjustment(self) -> float | None:
        return None if math.isnan(self._adjustment.value) else self._adjustment.value

    @property
    def facts(self) -> dict[str, Figure]:
        """The loading, the premium rate and the adjustment coefficient, under their names in the JSON."""
        return {
            "loading": Figure(self.loading, self._loading_error, scale=1.0),
            "premium_rate": Figure(self.premium_rate, self._premium_error),
            "adjustment_coefficient": self._adjustment,
        }

    @property
    def heavy(self) -> bool:
        return self._claim.decay == 0

    @limits_allowed
    def probability(self, capital: float) -> Figure:
        return self._fall.probability(capital) if self._fall else Figure(1.0)

    @limits_allowed
    def capital(self, target: float) -> Figure:
        """The least capital at which the probability of ruin is at most the target."""
        return self._fall.capital(target) if self._fall else INFINITE

    def claims_by(self, time: float) -> tuple[Figure, Figure]:
        """The expected number and total of the claims up to a time."""
        count = Figure(self._rate * time, 4 * EPS * self._rate * time)
        count = renewal_function(self._waiting, time, self.digits) if self._waiting else count
        mean = self._claim.moments.mean
        return count, Figure(count.value * mean, (count.error + rounding(self._claim) * count.value) * mean)

    @limits_allowed
    def curve(self, points: int = 200) -> tuple[Array, Array, Array | None]:
        """Capitals, their probabilities, and Lundberg's bound or the subexponential asymptote if there is one."""
        asked = [capital for capital, _ in self.capitals] + [figure.value for _, figure in self.targets]
        usual = self._fall.rough_capital(1e-3 if self.heavy else 1e-5) if self._fall else 0.0
        end = max([1.05 * value for value in asked if math.isfinite(value)] + [usual]) or 10 * self._claim.moments.mean
        x = np.linspace(0, end, points)
        if not self._fall:
            return x, np.ones(points), None
        probabilities = self._fall.drawn(x)
        if self.heavy:
            return x, probabilities, self._claim.excess(x) / (self.loading * self._claim.moments.mean)
        return x, probabilities, None if self.adjustment is None else np.exp(-self.adjustment * x)

    def mean_curve(self, points: int = 60) -> tuple[Array, Array]:
        """Times, and the expected claims up to each."""
        times = np.linspace(0, 1.05 * max((time for time, _ in self.times), default=0.0) or 6 / self._rate, points)
        counts = drawn_renewals(self._waiting, times) if self._waiting else self._rate * times
        return times, counts * self._claim.moments.mean

    def paths(self, count: int = 5, seed: int = 1) -> list[tuple[Array, Array]]:
        """Seeded surplus paths from the first capital above zero, each ending at its ruin."""
        rng = np.random.default_rng(seed)
        start = next((capital for capital, _ in self.capitals if capital > 0), 5 * self._claim.moments.mean)
        claims = int(min(max(2 * start / (max(abs(self.loading), 0.05) * self._claim.moments.mean), 40), _PATH_CLAIMS))
        found = []
        for _ in range(count):
            waits = self._waiting.sample(rng, claims) if self._waiting else rng.exponential(1 / self._rate, claims)
            times, sizes = np.cumsum(waits), self._claim.sample(rng, claims)
            after = start + self.premium_rate * times - np.cumsum(sizes)
            end = int(np.argmax(after < 0)) + 1 if (after < 0).any() else claims
            surplus = np.column_stack([after + sizes, after])[:end].ravel()
            found.append((np.append(0, np.repeat(times[:end], 2)), np.append(start, surplus)))
        return found

    def as_dict(self) -> dict[str, Any]:
        return {
            "description": self.description,
            **keyed(**self.facts),
            "capitals": [{"capital": capital, **keyed(probability=figure)} for capital, figure in self.capitals],
            "targets": [{"probability": target, **keyed(capital=figure)} for target, figure in self.targets],
            "times": [{"time": time, **keyed(mean=mean, count=count)} for time, (count, mean) in self.times],
            "warnings": list(map(str, self.notes)),
        }

    def _solve(self) -> str:
        income = self._waiting.mapped(Ramp.layer(share=self.premium_rate)) if self._waiting else None
        if income and self._claim.top <= income.bottom * TIE:
            self._fall = Inverted(Inversion(Model([])))
            return "Ruin is impossible: no claim exceeds the premium earned since the one before"
        if self.loading <= 1e-14:
            self.notes.append(
                "The premium does not exceed the expected claims, so ruin is certain whatever the capital."
            )
            return "Ruin is certain"
        if self.loading < 1e-8:
            raise ModelError("is above zero but below 1e-8, the smallest that can be computed", "loading")
        self._adjustment = adjustment(self._claim, income or self.premium_rate / self._rate)
        if self.adjustment is None:
            cause = (
                "the claims have a heavy tail" if self.heavy else "the claims' moment generating function ends too soon"
            )
            self.notes.append(f"There is no adjustment coefficient and no Lundberg bound, because {cause}.")
        if income:
            self._fall = renewal_fall(Walk(self._claim, income), self._adjustment.value, self.digits)
            return "Compound geometric tail, ladder heights by Wiener-Hopf factorisation"
        inversion = ladder.classical(self._claim, self.loading, self.digits)
        self._fall = Inverted(inversion, self._loading_error / self.loading)
        return "Compound geometric tail, Poisson arrivals"
