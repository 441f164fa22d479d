"""Ruin within a finite time for renewal arrivals, by simulation.

A path's maximal loss by a time is the most by which its claims have exceeded its premium so far. The probability that a
capital is ruined by then is the share of the paths whose maximal loss is above it, and the capital needed for a target
probability is a quantile of the maximal losses. Every error is the half width of a 99.9% confidence interval.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from engine.core.figure import UNKNOWN, Figure, number_text
from engine.core.progress import report_progress
from engine.distributions.effort import FIRST_LOOK, Effort
from engine.distributions.tally import Z999, interval_ranks, share_error
from engine.errors import ModelError
from engine.model.severity import Severity
from engine.numerics import TIE_RATIO, Array

# The most claims that are simulated in all: a second or two.
_MOST_CLAIMS = 2**24
# The same for a first look, the rough answer that is shown while the accurate one is computed.
_FIRST_LOOK_CLAIMS = 2**19
# The most paths, however short they are.
_MOST_PATHS = 10**6
# A study is refused unless the claims allow this many paths. A first look may have a fifth as many.
_FEWEST_PATHS = 1000
# The most maximal losses that are kept, one for each path and time: 64 MB.
_MOST_KEPT = 2**23
# The number of claims that are drawn at once.
_BATCH_CLAIMS = 2**17
# The seed is fixed, so that a study always gives the same figures.
_SEED = 1
# Sums of thousands of amounts or waits that are within this factor of each other are equal but for rounding.
_LONG_SUM_TIE = TIE_RATIO**10


class SimulatedRuinSolver:
    """One set of simulated paths, which serves every capital at each of these `times`.

    Claims of the law `claim` come after waits of the law `waiting`, against a steady `premium` per unit of time.
    """

    def __init__(
        self, claim: Severity, waiting: Severity, premium: float, times: Sequence[float], effort: Effort
    ) -> None:
        self._claim = claim
        self._waiting = waiting
        self._premium = premium
        self._times = np.unique(times)
        self._path_count = self._affordable_paths(effort)
        rng = np.random.default_rng(_SEED)
        claims_per_round = max(int(self._times[-1] / waiting.moments.mean / 4), 1)
        paths_per_batch = max(_BATCH_CLAIMS // claims_per_round, 1)
        batch_sizes = np.diff([*range(0, self._path_count, paths_per_batch), self._path_count])
        losses = np.concatenate([self._simulate(rng, size, claims_per_round) for size in batch_sizes], axis=1)
        self._sorted_losses = np.sort(losses)

    @property
    def description(self) -> str:
        return f"by simulating {self._path_count:,} paths (seed {_SEED}), with errors that hold 999 times in 1,000"

    def probability(self, capital: float, time: float) -> Figure:
        """Return the probability that this capital is ruined within one of the simulated times."""
        share = 1 - np.searchsorted(self._losses_by(time), capital, side="right") / self._path_count
        return Figure(float(share), float(share_error(np.asarray(share), self._path_count, Z999)))

    def capital(self, target: float, time: float) -> Figure:
        """Return the least capital with at most this probability of ruin, or an unknown figure if that is too rare."""
        losses = self._losses_by(time)
        low_rank, high_rank = interval_ranks(self._path_count, 1 - target, Z999)
        if high_rank + 1 >= self._path_count:
            return UNKNOWN
        capital = float(losses[math.ceil(self._path_count * (1 - target) / TIE_RATIO) - 1])
        low = float(losses[low_rank - 1]) if low_rank > 0 else 0.0
        high = float(losses[high_rank + 1])
        rounding = 2 * (_LONG_SUM_TIE - 1) * (capital + self._premium * time) if capital else 0.0
        return Figure(capital, max(capital - low, high - capital) + rounding)

    def curves(self, capitals: list[float], times: Array) -> Array:
        """Return a row of probabilities for each capital, for a chart, with NaN where too few paths were ruined."""
        rough = SimulatedRuinSolver(self._claim, self._waiting, self._premium, times.tolist(), FIRST_LOOK)

        def height(capital: float, time: float) -> float:
            figure = rough.probability(capital, time)
            return figure.value if figure.value > figure.error else math.nan

        return np.array([[height(capital, time) for time in times.tolist()] for capital in capitals])

    def _affordable_paths(self, effort: Effort) -> int:
        """Return the number of paths to simulate, to two digits. Raises ModelError if too few can be afforded."""
        longest = self._times[-1]
        # Uneven waits come in bursts, which bring more claims early on than their rate says.
        claims_per_path = longest / float(self._waiting.limited(longest)) + 2
        if not claims_per_path * _FEWEST_PATHS <= _MOST_CLAIMS:
            raise ModelError(
                f"the longest horizon is too long to simulate. It would need about {number_text(claims_per_path, 2)} "
                f"claims in each path, and the limit is {_MOST_CLAIMS // _FEWEST_PATHS:,}; shorten the longest "
                "horizon, or use Poisson arrivals, which need no simulation",
                "horizons",
            )
        claims = _FIRST_LOOK_CLAIMS if effort.is_first_look else _MOST_CLAIMS
        paths = min(_MOST_PATHS, claims / claims_per_path, _MOST_KEPT / self._times.size)
        return int(float(f"{max(paths, _FEWEST_PATHS / 5):.1e}"))

    def _losses_by(self, time: float) -> Array:
        """Return the paths' maximal losses by this time, in increasing order."""
        losses: Array = self._sorted_losses[np.searchsorted(self._times, time)]
        return losses

    def _simulate(self, rng: np.random.Generator, path_count: int, claims_per_round: int) -> Array:
        """Return the maximal losses of so many new paths, with a row for each time.

        In each round, every path that has not yet passed the last time is given more claims.
        """
        # Row k has the largest loss between times k - 1 and k. A last row takes the claims that come after them all.
        largest = np.zeros((self._times.size + 1, path_count))
        active = np.arange(path_count)
        elapsed = np.zeros(path_count)
        paid = np.zeros(path_count)
        while active.size:
            report_progress("Simulating ruin")
            shape = active.size, claims_per_round
            draws = active.size * claims_per_round
            arrivals = elapsed[:, None] + np.cumsum(self._waiting.sample(rng, draws).reshape(shape), axis=1)
            totals = paid[:, None] + np.cumsum(self._claim.sample(rng, draws).reshape(shape), axis=1)
            losses = totals / _LONG_SUM_TIE - self._premium * arrivals  # a surplus of exactly nothing is not ruin
            flat_indices = np.searchsorted(self._times * _LONG_SUM_TIE, arrivals) * path_count + active[:, None]
            is_loss = losses > 0
            np.maximum.at(largest.ravel(), flat_indices[is_loss], losses[is_loss])
            goes_on = arrivals[:, -1] <= self._times[-1] * _LONG_SUM_TIE
            active = active[goes_on]
            elapsed = arrivals[goes_on, -1]
            paid = totals[goes_on, -1]
        return np.maximum.accumulate(largest[:-1])
