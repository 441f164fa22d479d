"""An event loss table. Each event occurs a Poisson number of times, so all together are one compound Poisson sum.

An event's loss is its mean or, with secondary uncertainty, its exposure E times the beta with that mean and sd. With
m = mean / E, the beta's shapes are a = m n and b = (1 - m) n, where n = mean (E - mean) / sd^2 - 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import ROUND_DOWN, Context

import numpy as np
from scipy import special

from engine.core.figure import number_text
from engine.core.parameters import NON_NEGATIVE, Parameter
from engine.model.compound import Compound
from engine.model.severity.blend import Laws
from engine.model.severity.bounded import beta_tail, near_top
from engine.model.severity.continuous import NARROW, Humps
from engine.model.tables.table import Fault, ModelTable, poisson_sum
from engine.numerics import TIE, Array, limits_allowed

RATE = Parameter("rate", "Rate", NON_NEGATIVE, 0.01, "How often the event occurs in a year, on average.")
MEAN = Parameter("mean", "Mean loss", NON_NEGATIVE, 1_000_000, "Each time that it occurs.")
SD = Parameter("sd", "Sd", NON_NEGATIVE, help="Of the loss, each time. It needs an exposure.", absent="0", default=0.0)
EXPOSURE = Parameter("exposure", "Exposure", NON_NEGATIVE, help="The most that it can cost.", absent="none")

_CERTAIN = TIE - 1  # an sd below this share of the mean leaves all losses the same amount
_LEAST_SIZE = 1e-12  # of n: below it, the sd is the limit itself but for rounding
_NEWTON_STEPS = 3  # towards a window's end. Each stays outside it, so a few are enough.
_FAR = 700.0  # in log odds: the end of the range of floats
_WIDEST, _WIDEST_SDS = 4.0, 10.0  # panels, in t and in an event's own spread, past which its density is never held


class Events(ModelTable):
    key, label, noun = "events", "Event loss table", "event"
    columns = RATE, MEAN, SD, EXPOSURE

    @property
    def counts(self) -> Array:
        return self[RATE.name]

    @limits_allowed
    def beyond(self, amount: float) -> tuple[Array, Array]:
        means, rows = self[MEAN.name], np.flatnonzero(self._uncertain)
        chances, excess = (means > amount * TIE).astype(float), np.maximum(means - amount, 0)
        if amount and rows.size:
            laws = _Betas(self, rows, np.ones(rows.size))
            each, t = np.arange(rows.size), np.asarray(math.log(amount / laws.unit))
            chances[rows] = laws.tails(each, t)
            excess[rows] = np.maximum(laws.unit * laws.means_above(each, t) - amount * chances[rows], 0)
        return chances, excess

    def largest_sd(self, row: int) -> float:
        """That a beta can have, to six digits."""
        mean, exposure = float(self[MEAN.name][row]), float(self[EXPOSURE.name][row])
        limit = math.sqrt(max(mean * (exposure - mean), 0.0) / (1 + 10 * _LEAST_SIZE))
        return float(Context(6, ROUND_DOWN).create_decimal_from_float(limit))

    @property
    def _uncertain(self) -> Array:
        return self[SD.name] > _CERTAIN * self[MEAN.name]

    def _rules(self) -> Iterator[Fault]:
        means, sds, exposures = (self[p.name] for p in (MEAN, SD, EXPOSURE))
        if EXPOSURE.name not in self.table:
            yield Fault(EXPOSURE.name, np.full(self.size, sds.any()), lambda _: "is missing, and an sd needs it")
            return

        def too_low(row: int) -> str:
            return f"must be at least the mean loss, {self.text(MEAN, row)}, not {self.text(EXPOSURE, row)}"

        def too_wide(row: int) -> str:
            return (
                f"no beta with a mean of {self.text(MEAN, row)} and an exposure of {self.text(EXPOSURE, row)} has an "
                f"sd of {self.text(SD, row)}; the largest sd that would do is {number_text(self.largest_sd(row))}"
            )

        over, fits = means > exposures * TIE, means / sds * ((exposures - means) / sds) - 1 > _LEAST_SIZE
        yield Fault(EXPOSURE.name, over, too_low)
        yield Fault(SD.name, ~over & self._uncertain & ~fits, too_wide)

    def _compound(self) -> Compound:
        uncertain = self._uncertain
        return poisson_sum(self.counts, [(self[MEAN.name], ~uncertain)], uncertain, lambda *own: _Betas(self, *own))


class _Betas(Laws):
    """With v = log(x / mean), the density in t is exp(a v) ((E - x) / (E - mean))^(b - 1) times its value at the mean.

    Nothing in that form cancels, however narrow the beta is.
    """

    def __init__(self, events: Events, rows: Array, weights: Array) -> None:
        means, sds, exposures = (events[p.name][rows] for p in (MEAN, SD, EXPOSURE))
        self._means, self._sds, self._exposures, self.weights = means, sds, exposures, weights
        self.unit, self.highest = 2.0 ** round(math.log2(weights @ means)), float(exposures.max())
        self._share, self._rest = means / exposures, (exposures - means) / exposures
        size = means / sds * ((exposures - means) / sds) - 1
        self._a, self._b = a, b = self._share * size, self._rest * size
        self.tops, self._centres = np.log(exposures / self.unit), np.log(means / self.unit)
        self.cores = self.tops - np.log1p(b / (a + 1))
        self.widths = np.minimum(_WIDEST_SDS * sds / means, _WIDEST)
        self._log_peak = np.log(a / self._rest / (2 * math.pi)) / 2 + _stirling(size) - _stirling(a) - _stirling(b)

    def densities(self, rows: Array, lefts: Array, offsets: Array) -> Array:
        from_top, odds = lefts - self.tops[rows], self._share[rows] / self._rest[rows]
        v = offsets + (lefts - self._centres[rows])[:, None]
        gaps = np.expm1(v)
        gaps *= -odds[:, None]
        close = np.flatnonzero(gaps[:, -1] < -0.9)  # there the gap's own digits matter, and not those of 1 less it
        logs = np.log1p(gaps, out=gaps)
        logs[close] = np.log(-np.expm1(offsets[close] + from_top[close, None]) / self._rest[rows[close], None])
        logs *= self._b[rows, None] - 1
        v *= self._a[rows, None]
        logs += v
        logs += self._log_peak[rows, None]
        values = np.exp(logs, out=logs)
        values[close] = np.nan_to_num(values[close], posinf=0.0)
        return values

    def tails(self, rows: Array, t: Array) -> Array:
        return self._tails(self._a[rows], rows, t)

    def means_above(self, rows: Array, t: Array) -> Array:
        return self._means[rows] / self.unit * self._tails(self._a[rows] + 1, rows, t)

    def window(self, chances: Array, upper: bool) -> Array:
        """By Chernoff's bound: at d from the mean in log odds, the tail is under exp(a d - n log(1 - m + m e^d))."""
        a, b, share = (self._a, self._b, self._share) if upper else (self._b, self._a, self._rest)
        wanted = np.maximum(-np.log(chances), 1.0)
        d = np.log1p(wanted / a + np.sqrt(2 * wanted / a))
        for _ in range(_NEWTON_STEPS):
            grown = share * np.expm1(d)
            slope = b * grown / (1 + grown)
            d = np.fmin(d + (wanted + a * d - (a + b) * np.log1p(grown)) / slope, _FAR)
        return self.tops - np.log1p(self._rest / self._share * np.exp(-d if upper else d))

    def sure(self) -> tuple[Array, Array]:
        """Half its mean, by Cantelli's inequality."""
        return self._centres - math.log(2), 1 / (1 + 4 * (self._sds / self._means) ** 2)

    def sample(self, rng: np.random.Generator, rows: Array) -> Array:
        return self._exposures[rows] * rng.beta(self._a[rows], self._b[rows])

    def moment(self, order: int) -> float:
        powers = self.weights * self._means if order else self.weights
        for k in range(1, order):
            powers = powers * self._exposures * (self._a + k) / (self._a + self._b + k)
        return float(powers.sum())

    def narrow(self) -> Humps:
        own, at_top = self._sds < NARROW * self._means, near_top(self._a, self._b, self.weights, self._exposures)
        masses, places, widths = np.append([self.weights[own], self._means[own], self._sds[own]], at_top, axis=1)
        return masses, places, widths

    def _tails(self, a: Array, rows: Array, t: Array) -> Array:
        from_top = np.minimum(t - self.tops[rows], 0.0)
        return beta_tail(a, self._b[rows], np.exp(from_top), -np.expm1(from_top))


def _stirling(x: Array) -> Array:
    """The error of Stirling's formula for log Gamma(x)."""
    square = 1 / (x * x)
    series = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188)))) / x
    return np.where(x > 15, series, special.gammaln(x) - (x - 0.5) * np.log(x) + x - math.log(2 * math.pi) / 2)
