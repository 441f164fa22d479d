"""The answers to a ruin question, and the curves and paths that illustrate them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.ruin import ladder
from engine.analyses.ruin.adjustment import adjustment, rounding
from engine.analyses.ruin.fall import Fall, Inverted
from engine.analyses.ruin.question import RuinQuestion
from engine.analyses.ruin.renewal import drawn_renewals, renewal_function
from engine.analyses.ruin.sparre_andersen import renewal_fall
from engine.analyses.ruin.surplus import Surplus
from engine.analyses.ruin.walk import Walk
from engine.analyses.ruin.within import Within
from engine.core.figure import INFINITE, UNKNOWN, Figure, number_text
from engine.distributions.question import Question
from engine.distributions.summary import keyed, shortfalls
from engine.errors import ModelError
from engine.methods.auto import Inversion
from engine.model.independent_sum import IndependentSum
from engine.numerics import EPS, TIE, Array, limits_allowed
from engine.numerics.piecewise import Ramp

_PATH_CLAIMS = 20_000
_SMALLEST_LOADING = 1e-8  # above zero: the chance of escape is lost in rounding below it
_CURVES = 4  # against time, each for one capital


class TimeCurve(NamedTuple):
    capital: float
    drawn: Array
    at_horizons: list[Figure]
    ever: float


class Ruin:
    """Of capital + premium rate x time - claims. The ultimate figures are in `capitals` and `targets`."""

    @limits_allowed
    def __init__(self, surplus: Surplus, question: RuinQuestion, asked: Question) -> None:
        self.surplus, self.horizons, self.digits = surplus, question.horizons, asked.digits
        self._claim, self._waiting, self._rate = surplus.claim, surplus.waiting, surplus.rate
        self.premium_rate, self.loading, self.notes = surplus.premium.value, surplus.loading.value, list(surplus.notes)
        if self._claim.moments.mean == math.inf and not self.horizons:
            raise ModelError(
                "the mean claim is infinite, so no premium covers it for ever; give horizons, or limit the claims"
            )
        self._adjustment = UNKNOWN
        self._fall: Fall | None = None
        self.description = self._solve()
        self.capitals = [(capital, self.probability(capital)) for capital in question.capitals]
        self.targets = [(target, self.capital(target)) for target in question.targets]
        self.times = [(time, self.claims_by(time)) for time in question.times]
        named = [(f"the probability at {number_text(capital, 12)}", figure) for capital, figure in self.capitals]
        named += [(f"the capital for {number_text(target)}", figure) for target, figure in self.targets]
        named += [(f"the claims by time {number_text(time)}", figure) for time, (_, figure) in self.times]
        named += [(f"the {name.replace('_', ' ')}", figure) for name, figure in self.facts.items()]
        self.notes += shortfalls(named, self.digits)
        self.within = Within(surplus, self.horizons, self.capitals, self.targets, asked)
        self.notes += self.within.notes
        self.description += f". {self.within.description}" * bool(self.within)

    @property
    def adjustment(self) -> float | None:
        return None if math.isnan(self._adjustment.value) else self._adjustment.value

    @property
    def facts(self) -> dict[str, Figure]:
        """The loading, the premium rate and the adjustment coefficient, under their names in the JSON."""
        surplus = self.surplus
        found = {
            "loading": surplus.loading,
            "premium_rate": surplus.premium,
            "adjustment_coefficient": self._adjustment,
        }
        return found | ({"ceded_premium_rate": surplus.ceded} if surplus.ceded else {})

    @property
    def certain(self) -> bool:
        """In the end."""
        return self._fall is None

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
        total = Figure(count.value * mean, (count.error + rounding(self._claim) * count.value) * mean)
        return count, total if mean < math.inf else INFINITE if count.value else count

    @limits_allowed
    def curve(self, points: int = 200) -> tuple[Array, Array, Array | None]:
        """Capitals, their probabilities, and Lundberg's bound or the subexponential asymptote if there is one."""
        asked = [capital for capital, _ in self.capitals] + [figure.value for _, figure in self.targets]
        usual = self._fall.rough_capital(1e-3 if self.heavy else 1e-5) if self._fall else 0.0
        end = max([1.05 * value for value in asked if math.isfinite(value)] + [usual]) or 10 * self.surplus.typical
        x = np.linspace(0, end, points)
        if not self._fall:
            return x, np.ones(points), None
        probabilities = self._fall.drawn(x)
        if self.heavy:
            return x, probabilities, self._claim.excess(x) / (self.loading * self._claim.moments.mean)
        return x, probabilities, None if self.adjustment is None else np.exp(-self.adjustment * x)

    def time_curves(self) -> tuple[Array, list[TimeCurve]]:
        """For a few of the capitals, or if there are none, of those that the targets need."""
        needed = [row[-1].value for row in self.within.capitals if row[-1].value < math.inf]
        given = self.capitals or [(capital, self.probability(capital)) for capital in needed]
        places = np.unique(np.linspace(0, len(given) - 1, _CURVES).round().astype(int)).tolist() * bool(given)
        times, rows = self.within.curves([given[k][0] for k in places])
        return times, [
            TimeCurve(given[k][0], row, self.within.chances[k] if self.capitals else [], given[k][1].value)
            for k, row in zip(places, rows, strict=True)
            if np.any(row > 0)
        ]

    def mean_curve(self, points: int = 60) -> tuple[Array, Array]:
        """Times, and the expected claims up to each."""
        times = np.linspace(0, 1.05 * max((time for time, _ in self.times), default=0.0) or 6 / self._rate, points)
        counts = drawn_renewals(self._waiting, times) if self._waiting else self._rate * times
        return times, counts * self._claim.moments.mean

    def paths(self, count: int = 5, seed: int = 1) -> list[tuple[Array, Array]]:
        """Seeded surplus paths from the first capital above zero, each ending at its ruin."""
        rng = np.random.default_rng(seed)
        start = next((capital for capital, _ in self.capitals if capital > 0), 5 * self.surplus.typical)
        claims = int(min(max(2 * start / (max(abs(self.loading), 0.05) * self.surplus.typical), 40), _PATH_CLAIMS))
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
            "net": self.surplus.ceded is not None,
            "capitals": [
                {"capital": capital, **keyed(probability=figure), "within": self._by_horizon("probability", row)}
                for (capital, figure), row in zip(self.capitals, self.within.chances, strict=True)
            ],
            "targets": [
                {"probability": target, **keyed(capital=figure), "within": self._by_horizon("capital", row)}
                for (target, figure), row in zip(self.targets, self.within.capitals, strict=True)
            ],
            "times": [{"time": time, **keyed(mean=mean, count=count)} for time, (count, mean) in self.times],
            "warnings": list(map(str, self.notes)),
        }

    def _by_horizon(self, key: str, row: list[Figure]) -> list[dict[str, Any]]:
        return [{"horizon": time, **keyed(**{key: x})} for time, x in zip(self.horizons, row, strict=True)]

    def _solve(self) -> str:
        income = self._waiting.mapped(Ramp.layer(share=self.premium_rate)) if self._waiting else None
        if income and self._claim.top <= income.bottom * TIE:
            self._fall = Inverted(Inversion(IndependentSum([])))
            return "Ruin is impossible: no claim exceeds the premium earned since the one before"
        if self.loading <= 1e-14:
            self.notes.append(
                "The premium does not exceed the expected claims, so in the end ruin is certain, whatever the capital."
            )
            return "In the end ruin is certain" if self.horizons else "Ruin is certain"
        if self.loading < _SMALLEST_LOADING:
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
        self._fall = Inverted(inversion, self.surplus.loading.error / self.loading)
        return "Compound geometric tail, Poisson arrivals"
