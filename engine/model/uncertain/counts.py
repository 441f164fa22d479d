"""The number of claims in a year, when the parameters of its law are uncertain.

A count whose parameters are drawn first is still a count, and says nothing of the claims' sizes. So it can be made a
`Frequency` of its own, which every method follows. A Poisson count with a gamma mean is negative binomial. Any other
becomes a table of its probabilities, averaged over the parameters, if that table is short enough.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.factors import Multiplier
from engine.model.frequency import Frequency, read_frequency
from engine.model.frequency.standard import NegativeBinomial
from engine.model.frequency.tabular import Tabulated
from engine.model.moments import Moments, mix
from engine.model.uncertain.laws import UncertainParameters
from engine.model.uncertain.models import Fineness, ModelMaker
from engine.model.uncertain.rules import null_error
from engine.numerics import limits_allowed

# The lengths that are tried for a table. Every term of a transform costs as much as the table is long.
_LENGTHS = (128, 512, 2048, 8192)
# The chance past the end of a table that is good enough to stop at, and the most that is accepted of the longest.
_WANTED_LEFT_OUT = 1e-15
_MOST_LEFT_OUT = 1e-9
# The relative error of the count's tail is measured where that tail is above this.
_LEAST_MEASURED_TAIL = 1e-4
# The most relative error that a table may have there. With more, the parameters are averaged over with the claims'.
_MOST_ERROR = 3e-5


@dataclass(frozen=True, eq=False)
class AveragedCount(Tabulated):
    """A table of probabilities that is averaged over parameters.

    `tail_error` is the relative error of its tail. `moment_errors` are what its end takes from its moments.
    """

    tail_error: float = 0.0
    moment_errors: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    @cached_property
    def moments(self) -> Moments:
        own = Tabulated(self.probabilities).moments
        return replace(own, errors=tuple(np.add(own.errors, self.moment_errors).tolist()))

    @property
    def averaging_error(self) -> float:
        return self.tail_error


def count_alone(table: FrozenTable, parameters: UncertainParameters, counts: Multiplier) -> Frequency | None:
    """Return a risk's count with its uncertainty, or None if that must be averaged over together with the claims.

    That is so if shared factors multiply it by these `counts`, or if it depends on the severity.
    """
    if not parameters.of("frequency"):
        return read_frequency(table["frequency"])
    if counts.weights:
        return None
    exact = _negative_binomial(table, parameters)
    return exact if exact or parameters.unseen_factor else _tabulated_count(table, parameters)


def _negative_binomial(table: FrozenTable, parameters: UncertainParameters) -> Frequency | None:
    """Return the count of a risk whose only uncertain one is a plain Poisson's with a gamma mean, or else None."""
    laws = parameters.of("frequency")
    is_plain_poisson = table["frequency"]["family"] == "poisson" and table["frequency"].keys() == {"family", "mean"}
    gamma = laws[0].gamma if is_plain_poisson and len(laws) == 1 else None
    return NegativeBinomial(gamma.shape, 1 / (1 + gamma.scale)) if gamma else None


@limits_allowed
def _tabulated_count(table: FrozenTable, parameters: UncertainParameters) -> Frequency | None:
    """Return a risk's count as a table that is averaged over its parameters, or None if no table would serve."""
    models = ModelMaker(table, UncertainParameters(parameters.of("frequency"))).models(Fineness.PATIENT)
    weights = models.rule.weights
    exact = mix([(weight, count.moments) for weight, count in zip(weights, models.frequencies, strict=True)])
    for length in _LENGTHS:
        if length < exact.mean + 4 * exact.sd:
            continue
        report_progress()
        rows = np.array([count.pmf(length) for count in models.frequencies])
        probabilities = weights @ rows
        left_out = 1 - float(probabilities.sum())
        if left_out < _MOST_LEFT_OUT and probabilities[-length // 8 :].sum() < _WANTED_LEFT_OUT:
            break
    else:
        if _LENGTHS[-1] < exact.mean + 4 * exact.sd or left_out > _MOST_LEFT_OUT:
            return None
    tails = np.cumsum(rows[:, ::-1], axis=1)
    mean_tails = weights @ tails
    error = float(np.max(null_error(models.rule.nulls, tails) / (mean_tails + _LEAST_MEASURED_TAIL)))
    if error > _MOST_ERROR:
        return None
    probabilities = probabilities[: np.count_nonzero(mean_tails > _WANTED_LEFT_OUT**2)]
    probabilities = probabilities / probabilities.sum()
    cut_off = np.abs(np.subtract(exact.cumulants, Tabulated(probabilities).moments.cumulants))
    return AveragedCount(probabilities, None, error, tuple((2 * cut_off).tolist()))
