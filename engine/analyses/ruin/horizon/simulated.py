"""Ruin within a time for renewal arrivals, by simulating the deepest fall of the surplus."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.core.figure import UNKNOWN, Figure, number_text
from engine.core.progress import tell
from engine.distributions.effort import FIRST_LOOK
from engine.distributions.tally import Z999, interval_ranks, share_error
from engine.errors import ModelError
from engine.model.severity import Severity
from engine.numerics import TIE, Array

_CLAIMS, _QUICK_CLAIMS = 2**24, 2**19  # in all: a second or two, and a first look
_PATHS, _FEWEST_PATHS = 10**6, 1000
_MOST_FALLS = 2**23  # that are kept, one for each path and time: 64 MB
_BATCH = 2**17  # claims that are drawn at once
_SEED = 1
_TIED = TIE**10  # sums of thousands of amounts or waits within this factor are the same


class SimulatedFalls:
    """The same paths serve every capital, and each of these `times`."""

    def __init__(self, claim: Severity, waiting: Severity, premium: float, times: Sequence[float], digits: int) -> None:
        self._laws, self._times = (claim, waiting, premium), np.unique(times)
        moments = waiting.moments
        # Uneven waits come in bursts, which bring more claims early on than their rate says.
        each = self._times[-1] / float(waiting.limited(self._times[-1])) + 2
        if not each * _FEWEST_PATHS <= _CLAIMS:
            raise ModelError(
                f"would need about {number_text(each, 2)} simulated claims in each path, and the limit is "
                f"{_CLAIMS // _FEWEST_PATHS:,}; shorten the longest, or use Poisson arrivals, which need no simulation",
                "horizons",
            )
        paths = min(
            _PATHS, (_QUICK_CLAIMS if digits <= FIRST_LOOK.digits else _CLAIMS) / each, _MOST_FALLS / self._times.size
        )
        self._paths, rng = int(float(f"{max(paths, _FEWEST_PATHS / 5):.1e}")), np.random.default_rng(_SEED)
        width = max(int(self._times[-1] / moments.mean / 4), 1)
        sizes = np.diff([*range(0, self._paths, max(_BATCH // width, 1)), self._paths])
        self._falls = np.sort(np.concatenate([self._batch(rng, size, width) for size in sizes], axis=1))

    @property
    def description(self) -> str:
        return f"by simulating {self._paths:,} paths (seed {_SEED}), with errors that hold 999 times in 1,000"

    def probability(self, capital: float, time: float) -> Figure:
        share = 1 - np.searchsorted(self._at(time), capital, side="right") / self._paths
        return Figure(float(share), float(share_error(np.asarray(share), self._paths, Z999)))

    def capital(self, target: float, time: float) -> Figure:
        falls, (low, high) = self._at(time), interval_ranks(self._paths, 1 - target, Z999)
        value, high = float(falls[math.ceil(self._paths * (1 - target) / TIE) - 1]), high + 1
        if high >= self._paths:  # too rare for so many paths
            return UNKNOWN
        error = max(value - (float(falls[low - 1]) if low > 0 else 0.0), float(falls[high]) - value)
        return Figure(value, error + 2 * (_TIED - 1) * (value + self._laws[2] * time) * bool(value))

    def drawn(self, capitals: list[float], times: Array) -> Array:
        """A row for each capital, with NaN where too few paths were ruined."""
        rough = SimulatedFalls(*self._laws, times.tolist(), FIRST_LOOK.digits)
        found = [[rough.probability(capital, time) for time in times.tolist()] for capital in capitals]
        return np.array([[x.value if x.value > x.error else math.nan for x in row] for row in found])

    def _at(self, time: float) -> Array:
        falls: Array = self._falls[np.searchsorted(self._times, time)]
        return falls

    def _batch(self, rng: np.random.Generator, size: int, width: int) -> Array:
        """For each time and path. Those that have not reached the last time are given `width` more claims."""
        claim, waiting, premium = self._laws
        falls, paths = np.zeros((self._times.size + 1, size)), np.arange(size)
        now, paid = np.zeros(size), np.zeros(size)
        while paths.size:
            tell("Simulating ruin")
            shape = paths.size, width
            times = now[:, None] + np.cumsum(waiting.sample(rng, paths.size * width).reshape(shape), axis=1)
            totals = paid[:, None] + np.cumsum(claim.sample(rng, paths.size * width).reshape(shape), axis=1)
            depths = totals / _TIED - premium * times  # a surplus of exactly nothing is not ruin
            places = np.searchsorted(self._times * _TIED, times) * size + paths[:, None]
            np.maximum.at(falls.ravel(), places[depths > 0], depths[depths > 0])
            going = times[:, -1] <= self._times[-1] * _TIED
            paths, now, paid = paths[going], times[going, -1], totals[going, -1]
        return np.maximum.accumulate(falls[:-1])
