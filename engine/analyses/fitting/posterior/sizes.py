"""The likelihood of a severity's parameters given the sizes of claims, and the ridges of each family.

It is the likelihood of severity_fit. With f the density and S the survival function, a claim x that could be seen only
above its floor gives f(x) / S(floor), and one that is capped at its limit gives S(x) / S(floor). Amounts are measured
from the severity's shift. The claims are called truncated if every floor is above that point. The scale of most
families can then fall to zero, where the part above the floors tends to a Pareto, and that makes a ridge.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.fitting.posterior.families import LOG_SUMS
from engine.analyses.fitting.posterior.likelihood import (
    ANY_NUMBER,
    ANY_POSITIVE,
    Flaw,
    Likelihood,
    TailIndexes,
    Unknown,
    Values,
)
from engine.analyses.fitting.posterior.points import ClaimPoints
from engine.analyses.fitting.posterior.tails import prior_index
from engine.analyses.fitting.sample import BandedSample, Sample
from engine.analyses.fitting.severity_fit import typical_parameters
from engine.core.figure import number_text
from engine.errors import ModelError, Place
from engine.model.severity import SEVERITIES
from engine.model.uncertain.priors import Prior
from engine.numerics import EPS, TIE_RATIO, Array
from engine.views.wording import counted

_PARETO_TAIL = "tends to a Pareto above the threshold as"
# The ridges that a family has whatever the claims. Each names first the parameter whose prior mends it best.
_RIDGES = {
    "pareto": [Flaw(("shape", "scale"), "tends to an exponential as its scale and its shape grow together")],
    "burr": [
        Flaw(("shape1", "scale"), "tends to a Weibull as its scale and its first shape grow together"),
        Flaw(("shape1", "shape2"), "tends to a Pareto as its first shape falls and its second grows"),
    ],
    "inverse_gaussian": [Flaw(("mean",), "tends to a Lévy as its mean grows")],
}
# The further ridge that a family has if the claims are truncated.
_TRUNCATED_RIDGES = {
    "lognormal": Flaw(("mu", "sigma"), f"{_PARETO_TAIL} mu falls and sigma grows"),
    "weibull": Flaw(("scale", "shape"), f"{_PARETO_TAIL} its scale and its shape fall together"),
    "gamma": Flaw(("shape",), "hardly changes above the threshold as its shape falls to zero"),
    "inverse_gaussian": Flaw(("shape",), f"{_PARETO_TAIL} its shape falls to zero"),
    "gpd": Flaw(("beta",), f"{_PARETO_TAIL} beta falls to zero"),
    **dict.fromkeys(
        ("pareto", "burr", "loglogistic", "inverse_gamma", "levy"),
        Flaw(("scale",), f"{_PARETO_TAIL} its scale falls to zero"),
    ),
}
# The parameter that can gather a family about one amount. With no prior, it needs two different amounts.
_SPREADS = {
    "lognormal": "sigma",
    "burr": "shape2",
    **dict.fromkeys(("gamma", "weibull", "loglogistic", "inverse_gamma", "inverse_gaussian", "single_pareto"), "shape"),
}
# The order of drawing, where it is not that of the family's parameters. A location is nearly normal given the spread.
# The Burr's first shape comes last because the sums over the claims do not depend on it.
_ORDERS = {"lognormal": ("sigma", "mu"), "burr": ("shape2", "scale", "shape1")}
# The parameter that is the power of the amount by which a family's distribution function rises from zero.
_POWERS_AT_ZERO = {"gamma": "shape", "weibull": "shape", "loglogistic": "shape", "burr": "shape2"}
# The families whose density is positive and finite at their lowest amount, so that a claim may lie exactly there.
_DENSE_AT_START = ("exponential", "pareto", "gpd")
_NEXT_TO_ZERO = 1e-300  # stands in for the excess of such a claim, where the likelihood stays bounded all the same
# A rounded claim stands for a stretch of at least this share of its amount, so that the stretch's chance has digits.
_LEAST_STRETCH = 1e-7
# A bound on the relative rounding of the sum over the floors. It is taken off the log-likelihood, so that where huge
# terms cancel, far from the data, their noise cannot pass for a peak.
_ROUNDING = 64 * EPS


class _RoundedClaims(NamedTuple):
    """So many `claims` that are known only to lie between two amounts, `low` and `high`.

    A Pareto can put an infinite density on its lowest amount, and a generalised Pareto on its highest too. Claims that
    lie exactly at the start, or that tie for the largest, would then make the posterior improper. But such claims have
    plainly been rounded. So each is given the chance of a stretch that is half the smallest gap between two claims.
    """

    low: ClaimPoints
    high: ClaimPoints
    claims: float

    @classmethod
    def at(cls, amount: float, amounts: Array, weights: Array) -> _RoundedClaims:
        """Return those of some weighted claims that have this amount, which is zero or the largest."""
        stretch = max(np.diff(np.unique(np.append(amounts, 0.0))).min() / 2, _LEAST_STRETCH * amount)
        low = max(amount - stretch, 0.0)
        ends = (ClaimPoints.of(np.array([end]), np.ones(1)) for end in (low, amount or stretch))
        return cls(next(ends), next(ends), float(weights[amounts == amount].sum()))


class SizeLikelihood(Likelihood):
    """The likelihood of the severity in a `table`, given a sample of the claims that it describes."""

    def __init__(self, table: Mapping[str, Any], sample: Sample, place: Place) -> None:
        self.place = place
        self.size = sample.count
        self._family, typed, modifiers = SEVERITIES.read(table)
        name = self._family.name
        self.divisors = ("scale",) if name in ("exponential", "gamma") else ()
        shift = modifiers["shift"] or 0.0
        above = modifiers["above"] or 0.0
        # As in a fit, a Pareto's minimum is estimated only if nothing else says where the claims start.
        has_minimum = name == "single_pareto" and bool(sample.threshold or shift or above)
        self._fixed = {"minimum": np.array(typed["minimum"])} if has_minimum else {}
        start = max(shift + (typed["minimum"] if has_minimum else 0.0), above)
        check_start(start, sample, place)
        self._shift = shift
        self._start = start

        floors = np.maximum(sample.floors, start) - shift
        amounts = np.maximum(sample.amounts - shift, floors)
        self._floors = ClaimPoints.of(floors, sample.weights)
        self._is_truncated = bool(floors.all())
        self._largest = float(amounts[-1])
        typical = typical_parameters(name, self._take_claims(replace(sample, amounts=amounts, floors=floors)))

        declared = {parameter.name: parameter for parameter in self._family.parameters}
        self.unknowns = {}
        for key in _ORDERS.get(name, tuple(typical)):
            is_positive = declared[key].range.low >= 0
            self.unknowns[key] = Unknown(
                declared[key], ANY_POSITIVE if is_positive else ANY_NUMBER, typical[key], is_positive
            )
        if name == "single_pareto" and not has_minimum:
            if isinstance(sample, BandedSample):
                raise ModelError(
                    "needs a threshold above zero at which to start, since the claims are in bands", *place
                )
            smallest = float(amounts[0])
            nearly_smallest = smallest * self.size / (self.size + 1)
            self.unknowns["minimum"] = Unknown(declared["minimum"], (0.0, smallest), nearly_smallest, True)

    def _take_claims(self, sample: Sample) -> Sample:
        """Keep what the likelihood needs of claims that are measured from the shift. Return them for a first guess."""
        name = self._family.name
        amounts = sample.amounts
        self._has_excess = bool((amounts > sample.floors).any())
        if not amounts[0] and (name not in _DENSE_AT_START or not amounts[-1]):
            raise ModelError(
                f"starts at {number_text(self._start, 12)}, and so cannot produce the observed claim of exactly that "
                "amount. Use a fit of the claims as the severity",
                *self.place,
            )
        exact = ~sample.capped
        if name == "exponential":
            amounts = np.maximum(amounts, _NEXT_TO_ZERO)
        at_largest = exact & (amounts == amounts[-1])
        is_rounded = exact & ((amounts == 0) | (at_largest & (name == "gpd" and at_largest.sum() > 1)))
        self._rounded = [
            _RoundedClaims.at(amount, amounts, sample.weights * is_rounded) for amount in np.unique(amounts[is_rounded])
        ]
        self._exact = ClaimPoints.of(amounts[exact & ~is_rounded], sample.weights[exact & ~is_rounded])
        self._capped = ClaimPoints.of(amounts[~exact], sample.weights[~exact])
        self._different_amounts = np.unique(amounts[exact & (amounts > 0)]).size
        self._uncapped = self._exact.count + sum(rounded.claims for rounded in self._rounded)
        # The claims that keep their likelihood as a generalised Pareto's mass gathers at its upper end.
        self._claims_at_end = float(bool(self._exact.count and self._exact.amounts[-1] == self._largest))
        return replace(sample, amounts=amounts, capped=amounts <= _NEXT_TO_ZERO)

    def log(self, values: Values) -> Array:
        parameters = {**values, **self._fixed}
        total = self._log_untruncated(parameters)
        if self._floors.count:
            total -= LOG_SUMS[self._family.name].survival(self._floors, **parameters) * (1 - _ROUNDING)
        return total

    def _log_untruncated(self, parameters: Values) -> Array:
        """Return the log-likelihood that the claims would have if they had no floors."""
        sums = LOG_SUMS[self._family.name]
        total = np.zeros(np.broadcast_shapes(*(value.shape for value in parameters.values())))
        if self._exact.count:
            total += sums.density(self._exact, **parameters)
        for low, high, count in self._rounded:
            at_low = sums.survival(low, **parameters) if low.count else 0.0
            total += count * (at_low + np.log(-np.expm1(sums.survival(high, **parameters) - at_low)))
        if self._capped.count:
            total += sums.survival(self._capped, **parameters)
        return total

    def log_survival(self, amount: float, values: Values) -> Array:
        """Return the logarithm of the chance that a claim of the severity exceeds an amount."""

        def from_shift(x: float) -> Array:
            point = ClaimPoints.of(np.array([x - self._shift]), np.ones(1))
            return LOG_SUMS[self._family.name].survival(point, **values, **self._fixed) if point.count else np.zeros(())

        return from_shift(max(amount, self._start)) - from_shift(self._start)

    def flaws(self, flat: Collection[str]) -> list[Flaw]:
        name = self._family.name
        needed = self._amounts_needed(flat)
        if flat and not self._has_excess:
            return [Flaw((key,), "no claim is above its threshold") for key in flat]
        if self._different_amounts < needed:
            return [Flaw((key,), self._shortage(needed)) for key in flat]
        ridges = _RIDGES.get(name, [])
        if self._is_truncated and name in _TRUNCATED_RIDGES:
            ridges = [_TRUNCATED_RIDGES[name], *ridges]
        return [
            Flaw(ridge.names, f"the claims alone cannot determine its value (the {self._family.label} {ridge.reason})")
            for ridge in ridges
            if all(key in flat for key in ridge.names)
        ]

    def _shortage(self, needed: int) -> str:
        """Return the reason why a posterior is improper, if it takes so many different amounts and has fewer."""
        have = counted(self._different_amounts, "different amount")
        return (
            f"the claims below the policy limit have only {have}, and estimating this parameter takes at least {needed}"
        )

    def _amounts_needed(self, flat: Collection[str]) -> int:
        """Return the fewest different amounts that make the posterior proper, if it has no ridge."""
        name = self._family.name
        if name == "gpd" and "xi" in flat:  # Northrop and Attalides (2016) prove this for two flat parameters
            return len(flat) + 1
        if len(self.unknowns) > 1 and _SPREADS.get(name) in flat:
            return 2
        return min(len(flat), 2)

    def tail_indexes(self, name: str, priors: Mapping[str, Prior], fixed: Values) -> TailIndexes | None:
        family = self._family.name
        claims = self._uncapped
        if name == "scale" and family in _POWERS_AT_ZERO:
            # At a huge scale each claim has a likelihood of scale^-power, so the lowest power decides. If that can be
            # near zero, the posterior falls only like a power of log(scale), and has no mean for any number of claims.
            power = _POWERS_AT_ZERO[family]
            lowest = float(fixed[power]) if power in fixed else priors[power].support[0] if power in priors else 0.0
            if family == "burr" and "shape1" not in fixed:  # whose first shape can grow to make up for the scale
                claims = min(claims, prior_index(priors.get("shape1")))
            return TailIndexes(math.inf, lowest * claims + prior_index(priors.get(name)))
        if family == "gpd" and not fixed and "xi" not in priors:
            # As xi runs to either end, beta's posterior gathers closer to its bound than a float can tell. At the lower
            # end, an exact largest claim then has a density that makes up for one claim.
            along_bound = claims - 1 - self._claims_at_end + prior_index(priors.get("beta"))
            if name == "beta":
                return TailIndexes(math.inf, along_bound)
            return TailIndexes(along_bound, claims - 1 - ("beta" not in priors))
        return None

    def bound(self, name: str, others: Values) -> Array | None:
        """A generalised Pareto with a negative xi ends at -beta / xi, which must be above the largest claim."""
        if name == "beta" and "xi" in others:
            return -others["xi"] * self._largest
        if name == "xi" and "beta" in others:
            return -others["beta"] / self._largest
        return None


def check_start(start: float, sample: Sample, place: Place) -> None:
    """Raise a ModelError if the severity at a place starts above a claim, which it then makes impossible."""
    if isinstance(sample, BandedSample):
        if start * TIE_RATIO >= sample.tops.min():
            raise ModelError(
                f"starts at {number_text(start, 12)}, so it cannot describe the claims in the band that ends at "
                f"{number_text(float(sample.tops.min()), 12)}. Raise the claims' threshold to match",
                *place,
            )
        return
    smallest = float(sample.amounts[0]) if sample.amounts.size else math.inf
    if start > smallest * TIE_RATIO:
        raise ModelError(
            f"starts at {number_text(start, 12)}, so it cannot describe the claim of {number_text(smallest, 12)}. "
            "Raise the claims' threshold to match, or use a fit of the claims as the severity",
            *place,
        )
