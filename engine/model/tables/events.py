"""An event loss table, as a catastrophe model gives it, in place of a risk's frequency and severity.

Each event occurs a Poisson number of times, so all together are one compound Poisson sum. An event's loss is its mean
or, with secondary uncertainty, its exposure E times the beta variable that gives it that mean and sd. With m = mean /
E, the beta's shapes are a = m n and b = (1 - m) n, where their sum is n = mean (E - mean) / sd^2 - 1.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import ROUND_DOWN, Context
from functools import partial

import numpy as np
from scipy import special

from engine.core.figure import number_text
from engine.core.parameters import NON_NEGATIVE, Parameter
from engine.model.compound import Compound
from engine.model.severity.bounded import beta_tail, near_top
from engine.model.severity.continuous import NARROW, Humps
from engine.model.severity.tabulation import ComponentLaws
from engine.model.tables.table import Fault, ModelTable, poisson_sum
from engine.numerics import TIE_RATIO, Array, limits_allowed

RATE = Parameter("rate", "Rate", NON_NEGATIVE, 0.01, "The expected number of times that the event occurs in a year.")
MEAN = Parameter("mean", "Mean loss", NON_NEGATIVE, 1_000_000, "The average loss when the event occurs.")
SD = Parameter(
    "sd",
    "SD",
    NON_NEGATIVE,
    help="The standard deviation of the loss when the event occurs. An event with a standard deviation also needs an "
    "exposure.",
    absent="0",
    default=0.0,
)
EXPOSURE = Parameter(
    "exposure", "Exposure", NON_NEGATIVE, help="The largest loss that the event can cause.", absent="none"
)

# An sd below this share of the mean leaves all the losses the same amount.
_NEGLIGIBLE_CV = TIE_RATIO - 1
# The least n. Below it, the sd is the largest that the mean and the exposure allow, but for rounding.
_LEAST_SHAPE_SUM = 1e-12
# The Newton steps towards the end of a beta's window. Each stays outside it, so a few are enough.
_NEWTON_STEPS = 3
# The furthest that such an end may be, in log odds. It is the end of the range of floats.
_LARGEST_LOG_ODDS = 700.0
# The widest panel, in the logarithm of the amount, on which a polynomial can hold a beta's density.
_WIDEST_PANEL = 4.0
# The same for a narrow beta, as a multiple of its sd over its mean.
_WIDEST_PANEL_IN_CVS = 10.0


class Events(ModelTable):
    """A table in which each row is an event, with its yearly rate and the mean, sd and exposure of its loss."""

    key = "events"
    label = "Event loss table"
    noun = "event"
    columns = RATE, MEAN, SD, EXPOSURE

    @property
    def counts(self) -> Array:
        return self[RATE.name]

    @limits_allowed
    def beyond(self, amount: float) -> tuple[Array, Array]:
        """Return P(X > amount) and E[(X - amount)+] for each event's loss X."""
        means = self[MEAN.name]
        chances = (means > amount * TIE_RATIO).astype(float)
        excess = np.maximum(means - amount, 0)
        rows = np.flatnonzero(self._uncertain)
        if amount and rows.size:
            laws = _Betas(self, rows, np.ones(rows.size))
            every_law = np.arange(rows.size)
            t = np.asarray(math.log(amount / laws.unit))
            chances[rows] = laws.tails(every_law, t)
            excess[rows] = np.maximum(laws.unit * laws.means_above(every_law, t) - amount * chances[rows], 0)
        return chances, excess

    def largest_sd(self, row: int) -> float:
        """Return the largest sd that a beta with this row's mean and exposure can have, rounded down to six digits."""
        mean = float(self[MEAN.name][row])
        exposure = float(self[EXPOSURE.name][row])
        limit = math.sqrt(max(mean * (exposure - mean), 0.0) / (1 + 10 * _LEAST_SHAPE_SUM))
        return float(Context(6, ROUND_DOWN).create_decimal_from_float(limit))

    @property
    def _uncertain(self) -> Array:
        """A mask of the events whose loss is a beta, and not a fixed amount."""
        return self[SD.name] > _NEGLIGIBLE_CV * self[MEAN.name]

    def _rules(self) -> Iterator[Fault]:
        """Yield the rules that an sd needs an exposure, that the mean is within it, and that a beta can have the sd."""
        means, sds, exposures = (self[p.name] for p in (MEAN, SD, EXPOSURE))
        if EXPOSURE.name not in self.table:
            yield Fault(
                EXPOSURE.name,
                np.full(self.size, sds.any()),
                lambda _: (
                    "is missing; an event with a standard deviation needs an exposure, which is its largest possible "
                    "loss"
                ),
            )
            return

        def too_low(row: int) -> str:
            return f"must be at least the mean loss, {self.text(MEAN, row)}, not {self.text(EXPOSURE, row)}"

        def too_wide(row: int) -> str:
            return (
                f"is too large: a loss with a mean of {self.text(MEAN, row)} that cannot exceed the exposure of "
                f"{self.text(EXPOSURE, row)} can have a standard deviation of at most "
                f"{number_text(self.largest_sd(row))}, not {self.text(SD, row)}"
            )

        over_exposure = means > exposures * TIE_RATIO
        has_beta = _shape_sum(means, sds, exposures) > _LEAST_SHAPE_SUM
        yield Fault(EXPOSURE.name, over_exposure, too_low)
        yield Fault(SD.name, ~over_exposure & self._uncertain & ~has_beta, too_wide)

    def _compound(self) -> Compound:
        uncertain = self._uncertain
        return poisson_sum(self.counts, [(self[MEAN.name], ~uncertain)], uncertain, partial(_Betas, self))


class _Betas(ComponentLaws):
    """The beta laws of some events' losses, in the form from which their mixture is tabulated.

    `ComponentLaws` says what each method means; t is the logarithm of a loss x in the `unit`. With v = log(x / mean),
    the density of t is exp(a v) ((E - x) / (E - mean))^(b - 1) times its value at the mean. Nothing in that form
    cancels, however narrow the beta is.
    """

    def __init__(self, events: Events, rows: Array, weights: Array) -> None:
        means, sds, exposures = (events[column.name][rows] for column in (MEAN, SD, EXPOSURE))
        self._means = means
        self._sds = sds
        self._exposures = exposures
        self._share = means / exposures  # m
        self._rest = (exposures - means) / exposures  # 1 - m, without cancellation
        n = _shape_sum(means, sds, exposures)
        self._a = a = self._share * n
        self._b = b = self._rest * n
        self.weights = weights
        self.unit = 2.0 ** round(math.log2(weights @ means))
        self.top = float(exposures.max())
        self.log_tops = np.log(exposures / self.unit)
        self.log_cores = self.log_tops - np.log1p(b / (a + 1))
        self.widths = np.minimum(_WIDEST_PANEL_IN_CVS * sds / means, _WIDEST_PANEL)
        self._log_means = np.log(means / self.unit)
        self._log_density_at_mean = (
            np.log(a / self._rest / (2 * math.pi)) / 2 + _stirling(n) - _stirling(a) - _stirling(b)
        )

    def densities(self, rows: Array, lefts: Array, offsets: Array) -> Array:
        # Most of the time of a large table goes here, so the arrays are updated in place.
        from_top = lefts - self.log_tops[rows]
        odds = self._share[rows] / self._rest[rows]
        v = offsets + (lefts - self._log_means[rows])[:, None]
        changes = np.expm1(v)
        changes *= -odds[:, None]  # (E - x) / (E - mean) - 1
        close = np.flatnonzero(
            changes[:, -1] < -0.9
        )  # so near the top, E - x must be found directly to keep its digits
        logs = np.log1p(changes, out=changes)
        logs[close] = np.log(-np.expm1(offsets[close] + from_top[close, None]) / self._rest[rows[close], None])
        logs *= self._b[rows, None] - 1
        v *= self._a[rows, None]
        logs += v
        logs += self._log_density_at_mean[rows, None]
        values = np.exp(logs, out=logs)
        values[close] = np.nan_to_num(values[close], posinf=0.0)
        return values

    def tails(self, rows: Array, t: Array) -> Array:
        return self._tails(self._a[rows], rows, t)

    def means_above(self, rows: Array, t: Array) -> Array:
        return self._means[rows] / self.unit * self._tails(self._a[rows] + 1, rows, t)

    def window_end(self, chances: Array, upper: bool) -> Array:
        """Return a t beyond which each beta has at most this chance, by Chernoff's bound.

        At a distance d from the mean in log odds, the tail is under exp(a d - n log(1 - m + m e^d)). The lower tail is
        the upper one of the mirrored beta.
        """
        a, b, share = (self._a, self._b, self._share) if upper else (self._b, self._a, self._rest)
        log_rarity = np.maximum(-np.log(chances), 1.0)
        d = np.log1p(log_rarity / a + np.sqrt(2 * log_rarity / a))
        for _ in range(_NEWTON_STEPS):
            grown = share * np.expm1(d)
            slope = b * grown / (1 + grown)
            d = np.fmin(d + (log_rarity + a * d - (a + b) * np.log1p(grown)) / slope, _LARGEST_LOG_ODDS)
        return self.log_tops - np.log1p(self._rest / self._share * np.exp(-d if upper else d))

    def tail_bounds(self) -> tuple[Array, Array]:
        """Return the t of half of each mean, and Cantelli's lower bound on the chance of exceeding that."""
        return self._log_means - math.log(2), 1 / (1 + 4 * (self._sds / self._means) ** 2)

    def sample(self, rng: np.random.Generator, rows: Array) -> Array:
        return self._exposures[rows] * rng.beta(self._a[rows], self._b[rows])

    def moment(self, order: int) -> float:
        powers = self.weights * self._means if order else self.weights
        for k in range(1, order):
            powers = powers * self._exposures * (self._a + k) / (self._a + self._b + k)
        return float(powers.sum())

    def humps(self) -> Humps:
        """Return the betas that are narrow as a whole, and the piles that others have at their tops."""
        narrow = self._sds < NARROW * self._means
        at_top = near_top(self._a, self._b, self.weights, self._exposures)
        masses, centres, widths = np.append(
            [self.weights[narrow], self._means[narrow], self._sds[narrow]], at_top, axis=1
        )
        return masses, centres, widths

    def _tails(self, a: Array, rows: Array, t: Array) -> Array:
        """Return the tails at t of these betas, with this first shape. A shape of a + 1 weights a beta by its size."""
        from_top = np.minimum(t - self.log_tops[rows], 0.0)
        return beta_tail(a, self._b[rows], np.exp(from_top), -np.expm1(from_top))


def _shape_sum(means: Array, sds: Array, exposures: Array) -> Array:
    """Return n = a + b for each event. No beta has its mean and sd unless that is positive."""
    return means / sds * ((exposures - means) / sds) - 1


def _stirling(x: Array) -> Array:
    """Return log Gamma(x) less Stirling's formula for it, from the asymptotic series where x is large."""
    square = 1 / (x * x)
    series = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188)))) / x
    return np.where(x > 15, series, special.gammaln(x) - (x - 0.5) * np.log(x) + x - math.log(2 * math.pi) / 2)
