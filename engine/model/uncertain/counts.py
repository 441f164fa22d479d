"""The number of claims in a year, when the parameters of its law are uncertain.

A count whose parameters are drawn first is still a count, and says nothing of the claims' sizes. So it can be made a
`Frequency` of its own, which every method follows. A Poisson count with a gamma mean is negative binomial. Any other
becomes a table of its probabilities, averaged over the parameters, if that table is short enough.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.core.frozen import FrozenTable
from engine.core.lazy import cached_property
from engine.core.progress import report_progress
from engine.model.factors import Multiplier
from engine.model.frequency import Frequency, read_frequency
from engine.model.frequency.standard import NegativeBinomial
from engine.model.frequency.tabular import Tabulated
from engine.model.moments import Moments, mix
from engine.model.uncertain.infinite import ORDERS, finite_count_moments
from engine.model.uncertain.laws import ParameterLaw, UncertainParameters
from engine.model.uncertain.models import Fineness, ModelMaker, Models
from engine.model.uncertain.rules import NULL_MARGIN
from engine.numerics import limits_allowed

# The most entries of a table. Every term of a transform costs as much as the table is long.
_LONGEST = 8192
# A table ends where this share of the chance of a claim is left, and is refused if it must leave more than the next.
_LEAST_KEPT = 1e-13
_MOST_LEFT_OUT = 1e-7
# One count's probabilities are followed to so many times its spread past its mean.
_REACH = 30
# If the error of the table's tail is above this, it is made again with steps that are so many times shorter.
_WANTED_ERROR = 1e-7
_SHORTENING = 1.7
# The relative error of the count's tail is measured where that tail is above this.
_LEAST_MEASURED_TAIL = 1e-4
# The most relative error that a table may have there. With more, the parameters are averaged over with the claims'.
_MOST_ERROR = 3e-5

_ANY_SEVERITY = {"family": "exponential", "scale": 1}  # which plays no part in a count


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
        """The chance of a rare claim is in proportion to the mean count, so it has that error too."""
        return self.tail_error + self.moment_errors[0] / (self.moments.mean or 1.0)


def count_alone(table: FrozenTable, parameters: UncertainParameters, counts: Multiplier) -> Frequency | None:
    """Return a risk's count with its uncertainty, or None if that must be averaged over together with the claims.

    That is so if shared factors multiply it by these `counts`, if it depends on the severity, or if one of its moments
    is infinite.
    """
    if not parameters.of("frequency"):
        return read_frequency(table["frequency"])
    if counts.weights or finite_count_moments(table["frequency"], parameters.of("frequency")).orders < ORDERS:
        return None
    exact = _negative_binomial(table, parameters)
    if exact or parameters.unseen_factor:
        return exact
    return _tabulated_count(table["frequency"], parameters.of("frequency"), counts)


def with_one_count(maker: ModelMaker) -> ModelMaker:
    """Return a maker whose count is averaged over its shared factors and its parameters, if a table of it serves."""
    parameters = maker.parameters
    if maker.frequency or not maker.counts.weights or parameters.unseen_factor:
        return maker
    count = _tabulated_count(maker.table["frequency"], parameters.of("frequency"), maker.counts)
    left = UncertainParameters(parameters.of("severity"))
    return replace(maker, parameters=left, frequency=count, counts=Multiplier()) if count else maker


def _negative_binomial(table: FrozenTable, parameters: UncertainParameters) -> Frequency | None:
    """Return the count of a risk whose only uncertain one is a plain Poisson's with a gamma mean, or else None."""
    laws = parameters.of("frequency")
    is_plain_poisson = table["frequency"]["family"] == "poisson" and table["frequency"].keys() == {"family", "mean"}
    gamma = laws[0].gamma if is_plain_poisson and len(laws) == 1 else None
    return NegativeBinomial(gamma.shape, 1 / (1 + gamma.scale)) if gamma else None


@lru_cache(maxsize=16)  # a posterior outlives most edits
@limits_allowed
def _tabulated_count(frequency: FrozenTable, laws: tuple[ParameterLaw, ...], counts: Multiplier) -> Frequency | None:
    """Return a risk's count as a table that is averaged over its parameters, or None if no table would serve."""
    maker = ModelMaker(
        FrozenTable({"frequency": frequency, "severity": _ANY_SEVERITY}), UncertainParameters(laws), None, counts
    )
    count = _averaged(maker.models(Fineness.PATIENT))
    if count and count.tail_error > _WANTED_ERROR:
        count = _averaged(maker.models(Fineness.PATIENT, _SHORTENING))
    return count if count and count.tail_error <= _MOST_ERROR else None


def _averaged(models: Models) -> AveragedCount | None:
    """Return the average of the counts of some models, or None if its table would be too long."""
    rule = models.rule
    moments = [count.moments for count in models.frequencies]
    reaches = np.array([each.mean + _REACH * (each.sd + each.variance / (each.mean or 1.0) + 1) for each in moments])
    if rule.weights @ [each.mean + 4 * each.sd > _LONGEST for each in moments] > 10 * _MOST_LEFT_OUT:
        return None
    rules = np.vstack([rule.weights, rule.nulls])
    sums = np.zeros((len(rules), _LONGEST))
    for count, reach, weights in zip(
        models.frequencies, np.minimum(reaches, _LONGEST).astype(int), rules.T, strict=True
    ):
        report_progress()
        sums[:, :reach] += np.outer(weights, count.pmf(reach))
    past_table = 1 - float(sums[0].sum())
    if past_table > _MOST_LEFT_OUT:
        return None
    sums[0, -1] += past_table if past_table > _LEAST_KEPT else 0.0
    tails, *null_tails = np.cumsum(sums[:, ::-1], axis=1)[:, ::-1]
    error = NULL_MARGIN * float(np.max(sum(map(np.abs, null_tails)) / (tails + _LEAST_MEASURED_TAIL)))

    # The last entry takes the chance of all the larger counts. The errors of the moments allow for that.
    length = int(np.count_nonzero(tails > _LEAST_KEPT * min(tails[1], 1.0)))
    probabilities = np.append(sums[0, : length - 1], tails[length - 1]) / tails[0]
    exact = mix(list(zip(rule.weights.tolist(), moments, strict=True)))
    cut_off = np.abs(np.subtract(exact.cumulants, Tabulated(probabilities).moments.cumulants))
    return AveragedCount(probabilities, None, error, tuple((2 * cut_off).tolist()))
