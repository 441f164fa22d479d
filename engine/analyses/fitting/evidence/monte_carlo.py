"""Finds p-values by simulating samples from the model that is being tested.

If k of m simulated samples have a statistic at least as large as the observed one, the p-value is (k + 1) / (m + 1).
The observed sample counts as one more draw, so the p-value is never below 1 / (m + 1) (Davison and Hinkley, 1997).

The simulation pauses after set numbers of samples, and ends there if it is plain on which side of 5% each p-value lies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.progress import quietly, report_progress
from engine.numerics import limits_allowed

SIGNIFICANCE = 0.05  # a test rejects a model if its p-value is at most this
# The numbers of samples after which a simulation may end. Each is one short of a multiple of 20, so that a p-value can
# be exactly 5%.
USUAL_STOPS = (199, 499, 999)

_PLAIN_ERRORS = 2.576  # standard errors from 5% at which a verdict is plain: the 99.5% point of the normal distribution
_Z_95 = 1.959964  # the 97.5% point of the normal distribution
_MOST_TRIES = 5  # simulated samples for each one that is wanted, since some cannot be fitted
_FEWEST_SAMPLES = 39  # with fewer that could be fitted, no p-value is given
_SAME_STATISTIC = 1e-9  # statistics of counts tie, and those within this relative difference are equal


@dataclass(frozen=True)
class PValue:
    """An observed `statistic`, and how many of the simulated `samples` had one `as_large` or larger."""

    statistic: float
    as_large: int
    samples: int

    @property
    def value(self) -> float:
        return (self.as_large + 1) / (self.samples + 1)

    @property
    def error(self) -> float:
        """Half the width of a 95% interval for the p-value that endless simulation would give.

        Two samples of each kind are added, which keeps the interval honest near 0 and 1 (Agresti and Coull, 1998).
        """
        share = (self.as_large + 2) / (self.samples + 4)
        return _Z_95 * math.sqrt(share * (1 - share) / (self.samples + 4))

    @property
    def rejects(self) -> bool:
        return self.value <= SIGNIFICANCE

    @property
    def is_plain(self) -> bool:
        """Whether more samples would hardly move the p-value to the other side of 5%."""
        standard_error = math.sqrt(SIGNIFICANCE * (1 - SIGNIFICANCE) / (self.samples + 1))
        return abs(self.value - SIGNIFICANCE) > max(_PLAIN_ERRORS * standard_error, self.error)


@limits_allowed
def simulated_p_values(
    observed: Sequence[float],
    simulate: Callable[[np.random.Generator], Sequence[float] | None],
    seed: int,
    activity: str,
    stops: Sequence[int] = USUAL_STOPS,
) -> list[PValue]:
    """Return the p-value of each observed statistic, or none if too few simulated samples could be fitted.

    `simulate` draws a sample and returns its statistics, or None if it cannot be fitted. Such a sample is passed over,
    since the observed one could be fitted. `activity` names the work in reports of progress.
    """
    rng = np.random.default_rng(seed)
    least_as_large = np.array(observed) * (1 - _SAME_STATISTIC)
    as_large = np.zeros(len(observed), dtype=int)
    samples = 0

    def so_far() -> list[PValue]:
        return [PValue(float(value), int(count), samples) for value, count in zip(observed, as_large, strict=True)]

    for tries in range(_MOST_TRIES * stops[-1]):
        if tries > _MOST_TRIES * max(samples, _FEWEST_SAMPLES):
            break
        report_progress(activity, samples / stops[-1])
        with quietly():
            statistics = simulate(rng)
        if statistics is None or np.isnan(statistics).any():
            continue
        samples += 1
        as_large += np.array(statistics) >= least_as_large
        if samples == stops[-1] or (samples in stops and all(p.is_plain for p in so_far())):
            break
    return so_far() if samples >= _FEWEST_SAMPLES else []
