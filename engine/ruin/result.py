"""The answers to a ruin question, and the curves and paths that illustrate them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from engine.errors import ModelError
from engine.figure import INFINITE, Figure, number_text
from engine.frequency.standard import Poisson, geometric
from engine.methods.auto import Inversion
from engine.model import Compound, Model
from engine.numerics import Array, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.ruin import ladder, wiener_hopf
from engine.ruin.question import RuinQuestion
from engine.ruin.renewal import renewal_function
from engine.summary import keyed, plain, shortfalls

_PATH_CLAIMS = 20_000


@limits_allowed
def assess(compound: Compound, question: RuinQuestion, digits: int) -> Ruin:
    return Ruin(compound, question, digits)


class Ruin:
    """Ultimate ruin of capital + premium rate x time - claims."""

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
        self.notes: list[str] = []
        if not self._waiting and not isinstance(compound.frequency, Poisson):
            self.notes.append(
                "The frequency is not Poisson and no waiting time is given, so Poisson arrivals are assumed, at its "
                f"mean rate of {number_text(self._rate)} claims per unit of time."
            )
        self.adjustment: float | None = None
        self._maxima: list[Inversion] = []  # of the claims' lead over the premium; a second one measures the error
        self._doubt = 0.0  # in a probability, beyond what the two of them show
        self.description = self._solve()
        self.capitals = [(capital, self.probability(capital)) for capital in question.capitals]
        self.targets = [(target, self.capital(target)) for target in question.targets]
        self.times = [(time, self.claims_by(time)) for time in question.times]
        named = [(f"the probability at {number_text(capital)}", figure) for capital, figure in self.capitals]
        named += [(f"the capital for {number_text(target)}", figure) for target, figure in self.targets]
        named += [(f"the claims by time {number_text(time)}", figure) for time, (_, figure) in self.times]
        self.notes += shortfalls(named, digits)

    @property
    def certain(self) -> bool:
        return not self._maxima

    @property
    def heavy(self) -> bool:
        return self._claim.decay == 0

    def probability(self, capital: float) -> Figure:
        if self.certain:
            return Figure(1.0)
        found = self._checked([maximum.tail(capital) for maximum in self._maxima])
        return Figure(found.value, found.error + self._doubt * self._exposure(found.value))

    def capital(self, target: float) -> Figure:
        """The least capital at which the probability of ruin is at most the target."""
        if self.certain:
            return INFINITE
        found = self._checked([maximum.quantile(1 - target) for maximum in self._maxima])
        return Figure(found.value, found.error + found.value * self._doubt * self._exposure(target) / target)

    def _exposure(self, probability: float) -> float:
        """How much of an error in the chance of a first ladder height reaches a smaller probability."""
        return min(1.0, 30 * probability / (self._maxima[0].model.chance_of_loss or 1.0))

    def claims_by(self, time: float, digits: int | None = None) -> tuple[Figure, Figure]:
        """The expected number and total of the claims up to a time."""
        count = Figure(self._rate * time, 1e-15 * self._rate * time)
        count = renewal_function(self._waiting, time, digits or self.digits) if self._waiting else count
        mean = self._claim.moments.mean
        return count, Figure(count.value * mean, count.error * mean)

    @limits_allowed
    def curve(self, points: int = 200) -> tuple[Array, Array, Array | None]:
        """Capitals, their probabilities, and Lundberg's bound or the subexponential asymptote if there is one."""
        asked = [capital for capital, _ in self.capitals] + [figure.value for _, figure in self.targets]
        usual = 0.0 if self.certain else self._maxima[0].quantile(1 - (1e-3 if self.heavy else 1e-5)).value
        end = max([1.05 * value for value in asked if math.isfinite(value)] + [usual]) or 10 * self._claim.moments.mean
        x = np.linspace(0, end, points)
        if self.certain:
            return x, np.ones(points), None
        curve = self._maxima[0].curve(x)
        probabilities = np.where(curve.tail > 10 * curve.noise, curve.tail, np.nan)
        if self.heavy:
            return x, probabilities, self._claim.excess(x) / (self.loading * self._claim.moments.mean)
        return x, probabilities, None if self.adjustment is None else np.exp(-self.adjustment * x)

    def mean_curve(self, points: int = 60) -> tuple[Array, Array]:
        """Times, and the expected claims up to each."""
        times = np.linspace(0, 1.05 * max((time for time, _ in self.times), default=0.0) or 6 / self._rate, points)
        return times, np.array([self.claims_by(float(time), 3)[1].value for time in times])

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
            "loading": plain(self.loading),
            "premium_rate": plain(self.premium_rate),
            "adjustment_coefficient": self.adjustment,
            "capitals": [{"capital": capital, **keyed(probability=figure)} for capital, figure in self.capitals],
            "targets": [{"probability": target, **keyed(capital=figure)} for target, figure in self.targets],
            "times": [{"time": time, **keyed(mean=mean, count=count)} for time, (count, mean) in self.times],
            "warnings": list(self.notes),
        }

    def _solve(self) -> str:
        income = self._waiting.mapped(Ramp.layer(share=self.premium_rate)) if self._waiting else None
        if income and self._claim.top <= income.bottom:
            self._maxima = [Inversion(Model([]))]
            return "Ruin is impossible: no claim exceeds the premium earned since the one before"
        if self.loading <= 1e-14:
            self.notes.append(
                "The premium does not exceed the expected claims, so ruin is certain whatever the capital."
            )
            return "Ruin is certain"
        if self.loading < 1e-8:
            raise ModelError("is above zero but below 1e-8, the smallest that can be computed", "loading")
        self.adjustment = ladder.adjustment(self._claim, income or self.premium_rate / self._rate)
        if self.adjustment is None:
            cause = (
                "the claims have a heavy tail" if self.heavy else "the claims' moment generating function ends too soon"
            )
            self.notes.append(f"There is no adjustment coefficient and no Lundberg bound, because {cause}.")
        ladders = wiener_hopf.ladders(self._claim, income) if income else ladder.classical(self._claim, self.loading)
        for chance, height in ladders.estimates:
            self._maxima.append(Inversion(Model([Compound(geometric(1 - chance), height)]), self.digits))
        self._doubt = ladders.doubt / (1 - ladders.estimates[0][0])
        source = "ladder heights by Wiener-Hopf factorisation" if income else "Poisson arrivals"
        return f"Compound geometric tail, {source}"

    def _checked(self, figures: list[Figure]) -> Figure:
        best, other = figures[0], figures[-1]
        return Figure(
            best.value, best.error + (2 * abs(best.value - other.value) + 1e-8 * best.value) * (len(figures) > 1)
        )
