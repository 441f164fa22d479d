"""The likelihoods of what is counted: the claims in each year, and the share of them that is in a splice's body.

As in frequency_fit, year i has the count n[i] and the weight w[i], which is its exposure as a multiple of the exposure
to be modelled. A probability with no prior is flat.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy import special

from engine.analyses.fitting.posterior.likelihood import ANY_CHANCE, ANY_POSITIVE, Flaw, Likelihood, Unknown, Values
from engine.analyses.fitting.sample import Sample
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place
from engine.model.catalogue import Catalogue
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.numerics import Array

FREQUENCY = ("frequency",)  # the place of a risk's count


def _declared(catalogue: Catalogue, family: str, name: str) -> Parameter:
    return next(parameter for parameter in catalogue[family].parameters if parameter.name == name)


class CountLikelihood(Likelihood):
    """The likelihood of a frequency, given the yearly counts and their weights. There is at least one claim."""

    place = FREQUENCY

    def __init__(self, counts: Array, weights: Array) -> None:
        self._counts = counts
        self._weights = weights
        self.size = float(counts.sum())
        self.exposure = float(weights.sum())
        self.unknowns = self._unknowns(self.size / self.exposure)

    def _unknowns(self, mean: float) -> dict[str, Unknown]:
        """Return the family's parameters, with typical values that give this mean count."""
        raise NotImplementedError


class PoissonLikelihood(CountLikelihood):
    """With no prior, the posterior of the mean is a gamma law whose shape is `size` and whose rate is `exposure`."""

    def _unknowns(self, mean: float) -> dict[str, Unknown]:
        return {"mean": Unknown(_declared(FREQUENCIES, "poisson", "mean"), ANY_POSITIVE, mean, True)}

    def log(self, values: Values) -> Array:
        return self.size * np.log(values["mean"]) - self.exposure * values["mean"]


class NegativeBinomialLikelihood(CountLikelihood):
    """Every year has the same r, and the odds (1 - p) / p times its weight.

    The family tends to the Poisson as r grows with the mean fixed. The posterior is proper all the same, because the
    range of p that suits the counts narrows like 1 / r.
    """

    def _unknowns(self, mean: float) -> dict[str, Unknown]:
        return {
            "r": Unknown(_declared(FREQUENCIES, "negative_binomial", "r"), ANY_POSITIVE, mean, True),
            "p": Unknown(_declared(FREQUENCIES, "negative_binomial", "p"), ANY_CHANCE, 0.5, False),
        }

    def log(self, values: Values) -> Array:
        r, p = values["r"], values["p"]
        coefficients = -special.betaln(r[..., None], self._counts[self._counts > 0]).sum(axis=-1)
        weights, positions = np.unique(self._weights, return_inverse=True)
        odds = ((1 - p) / p)[..., None] * weights
        with_claims = np.log1p(1 / odds) @ np.bincount(positions, self._counts)
        return coefficients - with_claims - r * (np.log1p(odds) @ np.bincount(positions))


class BinomialLikelihood(CountLikelihood):
    """The number of trials n is whole, so it needs a prior that lists its alternatives."""

    def _unknowns(self, mean: float) -> dict[str, Unknown]:
        if (self._weights != 1).any():
            cause = "cannot be binomial, since that needs the same exposure in every year and in the forecast"
            raise ModelError(cause, *FREQUENCY, "family")
        busiest = float(self._counts.max())
        return {
            "n": Unknown(_declared(FREQUENCIES, "binomial", "n"), (busiest, np.inf), 2 * busiest, True),
            "p": Unknown(_declared(FREQUENCIES, "binomial", "p"), ANY_CHANCE, mean / (2 * busiest), False),
        }

    def log(self, values: Values) -> Array:
        n, p = values["n"], values["p"]
        coefficients = -special.betaln(n[..., None] - self._counts + 1, self._counts + 1) - np.log1p(n[..., None])
        failures = n * self._counts.size - self.size
        return coefficients.sum(axis=-1) + special.xlogy(self.size, p) + special.xlog1py(failures, -p)

    def flaws(self, flat: Collection[str]) -> list[Flaw]:
        return [Flaw(("n",), "the yearly counts put no upper bound on the number of trials")] if "n" in flat else []


COUNT_LIKELIHOODS: dict[str, type[CountLikelihood]] = {
    "poisson": PoissonLikelihood,
    "negative_binomial": NegativeBinomialLikelihood,
    "binomial": BinomialLikelihood,
}


class BodyWeightLikelihood(Likelihood):
    """The binomial likelihood of a splice's body weight, which is the share of the claims up to its `threshold`.

    If claims have thresholds or limits of their own, the share is the product-limit estimate, and the number of claims
    is that which would give the same variance by Greenwood's formula.
    """

    def __init__(self, sample: Sample, threshold: float, place: Place) -> None:
        self.place = place
        in_body = sample.amounts <= threshold
        self._share = min(float(sample.masses[in_body].sum()), 1.0)
        self.size = sample.count
        if not sample.has_common_terms and 0 < self._share < 1:
            ended = (sample.weights * ~sample.capped)[in_body]
            at_risk = sample.at_risk[in_body]
            if (at_risk <= ended).any():
                cause = "cannot be estimated, since too few claims have a low deductible"
                raise ModelError(cause, *place, "weight")
            relative_variance = float(np.sum(ended / (at_risk * (at_risk - ended))))
            self.size = self._share / (1 - self._share) / relative_variance
        typical = (self._share * self.size + 1) / (self.size + 2)
        self.unknowns = {"weight": Unknown(_declared(SEVERITIES, "splice", "weight"), ANY_CHANCE, typical, False)}

    def log(self, values: Values) -> Array:
        weight = values["weight"]
        return self.size * (special.xlogy(self._share, weight) + special.xlog1py(1 - self._share, -weight))
