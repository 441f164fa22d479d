"""The posterior of a risk's parameters, given its claims and any priors.

It covers every parameter that a fit of the risk's families estimates. The typed values play no part, so they need not
be the fit. The counts and the sizes of the claims have separate likelihoods, and so independent posteriors.

model                      Checks that the model describes the claims, and gives the likelihoods.
likelihood, counts, sizes  The likelihoods, and the cases in which a posterior is improper.
bands                      The likelihood of claims in bands.
families, points           The sums over the claims that a severity's likelihood needs.
density                    A likelihood times its priors, in coordinates that have no bounds.
lines, transport           The integration of such a density, and a smooth map to it from normal scores.
laws                       The posterior as a law from which a year's parameters are drawn.
single, marginal           One parameter's posterior, beside its prior and the data.
tails                      Whether that posterior has a mean and a variance.
unseen                     The count's posterior, when claims went unseen below their own thresholds.
mending                    Wide priors that mend an improper posterior.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.contents import without_reasons
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.posterior.counts import FREQUENCY
from engine.analyses.fitting.posterior.laws import posterior_law
from engine.analyses.fitting.posterior.likelihood import Likelihood
from engine.analyses.fitting.posterior.marginal import Densities, Marginal
from engine.analyses.fitting.posterior.mending import bounded_prior, wide_prior
from engine.analyses.fitting.posterior.model import count_likelihood, size_likelihoods
from engine.analyses.fitting.posterior.unseen import RaisedMarginal, UnseenFactor
from engine.core.frozen import FrozenTable, remembered_for_basis
from engine.core.parameters import read_part
from engine.errors import ModelError, Place, place_of
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES, Severity, read_severity
from engine.model.uncertain.laws import ParameterLaw, UncertainParameters
from engine.model.uncertain.models import with_values
from engine.model.uncertain.priors import Prior, read_prior
from engine.model.uncertain.reading import UNCERTAIN, Uncertainty, key_of
from engine.model.uncertain.rules import values_at

__all__ = ["Densities", "Marginal", "Posterior", "mended_posterior", "mending_prior", "posterior_of"]

_NO_DATES = "The claims have no dates, so they give no information about the frequency."
_NO_SEVERITY_PARAMETER = "A severity of observed claims has no parameters, so only the frequency is uncertain."
_UNSEEN = (
    "The claim count includes losses that fell below their deductibles and so were not recorded. Their number is "
    "estimated from the fitted severity, which makes the claim count more uncertain."
)


@dataclass(frozen=True, eq=False)
class Posterior:
    """The laws of a risk's uncertain `parameters`, with the `marginals` of those that the claims tell of.

    `notes` are sentences on what the claims leave as it was.
    """

    parameters: UncertainParameters
    marginals: dict[Place, Marginal]
    notes: tuple[str, ...] = ()


def posterior_of(risk: FrozenTable, uncertainty: Uncertainty) -> Posterior:
    """Return the posterior of a checked risk that has claims, or raise a ModelError with a place below the risk."""
    basis = [without_reasons(risk).get(key) for key in ("claims", "frequency", "severity", UNCERTAIN)]

    def find(likelihood: Likelihood) -> _LawAndPriors:
        by_name = {str(prior.place[-1]): prior for prior in uncertainty.priors if prior.place[:-1] == likelihood.place}
        priors = {name: by_name[name] for name in likelihood.unknowns if name in by_name}
        return _LawAndPriors(posterior_law(likelihood, priors), priors)

    def compute() -> Posterior:
        return _posterior(read_part(risk, "claims", Claims.read), risk, uncertainty.priors, find)

    return remembered_for_basis(risk["claims"]["amounts"], "posterior", basis, compute)


def mending_prior(risk: FrozenTable, place: Place) -> dict[str, Any]:
    """Return a wide law for the parameter at a place, such as ("severity", "scale"), as a table of the study file.

    If the posterior is proper without it, and the parameter shapes the tail, it is bounded so that the mean is finite.
    A leading "uncertain" in the place is ignored.
    """
    *parent, name = place[1:] if place[0] == UNCERTAIN else place
    claims = read_part(risk, "claims", Claims.read)
    is_for_count = tuple(parent) == FREQUENCY
    for likelihood in (
        [count_likelihood(claims, risk["frequency"])] if is_for_count else size_likelihoods(claims, risk["severity"])
    ):
        if likelihood and likelihood.place == tuple(parent) and name in likelihood.unknowns:
            family = risk.at((*parent, "family"))
            flat = [other for other in likelihood.unknowns if risk.at(key_of((*parent, other))) is None]
            is_needed = any(name in flaw.names for flaw in likelihood.flaws(flat))
            bounded = None if is_needed else bounded_prior(likelihood, family, str(name))
            return bounded or wide_prior(likelihood, family, str(name))
    raise ModelError("is not a parameter that can be estimated from the claims", *key_of((*parent, name)))


def mended_posterior(claims: Claims, frequency: FrozenTable | None, severity: FrozenTable) -> Posterior:
    """Return the posterior of a fitted model with flat priors, except for wide ones where it cannot do without them.

    With no `frequency`, the count is left out.
    """
    model = FrozenTable({"frequency": frequency, "severity": severity})

    def mended_law(likelihood: Likelihood) -> _LawAndPriors:
        catalogue = FREQUENCIES if likelihood.place == FREQUENCY else SEVERITIES
        family, fitted, _ = catalogue.read(model.at(likelihood.place))

        def wide(name: str) -> Prior:
            table = wide_prior(likelihood, family.name, name, fitted[name])
            return read_prior(table, (*likelihood.place, name), likelihood.unknowns[name].parameter)

        priors = {flaw.names[0]: wide(flaw.names[0]) for flaw in likelihood.flaws(likelihood.unknowns)}
        while flat := [name for name in likelihood.unknowns if name not in priors]:
            try:
                return _LawAndPriors(posterior_law(likelihood, priors), priors)
            except ModelError as error:
                name = next((name for name in flat if name == place_of(error)[-1]), flat[0])
                priors[name] = wide(name)
        return _LawAndPriors(posterior_law(likelihood, priors, may_be_rough=True), priors)

    return _posterior(claims, model, (), mended_law)


class _LawAndPriors(NamedTuple):
    """A likelihood's posterior `law`, and the `priors` by name under which it was found."""

    law: ParameterLaw
    priors: Mapping[str, Prior]


def _posterior(
    claims: Claims, model: Mapping[str, Any], priors: Sequence[Prior], find: Callable[[Likelihood], _LawAndPriors]
) -> Posterior:
    """Return the posterior of a model, in which each likelihood's law comes from `find`."""
    severity = model["severity"]
    found = {likelihood: find(likelihood) for likelihood in size_likelihoods(claims, severity)}
    notes = [] if claims.period else [_NO_DATES]
    if not found:
        notes.append(_NO_SEVERITY_PARAMETER)

    # The count's law is for all the claims under a central severity, and the factor is relative to that.
    has_count = bool(claims.period) and "frequency" in model
    has_unseen = has_count and claims.sample.has_own_thresholds
    central_factor = 1.0
    if has_unseen:
        central_factor = _central_unseen_factor(claims, severity, [law for law, _ in found.values()])
        notes.append(_UNSEEN)

    def unseen_factor(drawn: Severity) -> float:
        return claims.sample.unseen_factor(drawn) / central_factor

    count = count_likelihood(claims, model["frequency"], central_factor) if has_count else None
    untouched = _untouched(priors, [*found, *([count] if count else [])], has_unseen)
    size_laws = {likelihood: law for likelihood, (law, _) in found.items()}
    if count:
        found = {count: find(count), **found}
    marginals = {
        (*likelihood.place, name): Marginal(name, law, likelihood, own_priors)
        for likelihood, (law, own_priors) in found.items()
        for name in likelihood.unknowns
    }
    if count and has_unseen and size_laws:
        name = next(name for name in count.unknowns if name != "r")  # since raising a count leaves its r alone
        factor = UnseenFactor(claims.sample, severity, size_laws, central_factor)
        marginals[*FREQUENCY, name] = RaisedMarginal(name, found[count].law, count, found[count].priors, factor)
    laws = (*untouched, *(law for law, _ in found.values()))
    return Posterior(UncertainParameters(laws, unseen_factor if has_unseen else None), marginals, tuple(notes))


def _central_unseen_factor(claims: Claims, severity: Mapping[str, Any], laws: Sequence[ParameterLaw]) -> float:
    """Return the number of claims for each one that is seen, under the severity at the middle of its posterior."""
    places = [place[1:] for law in laws for place in law.places]
    middle = values_at(laws, np.zeros((len(places), 1))).values[:, 0].tolist()
    factor = claims.sample.unseen_factor(read_severity(with_values(severity, list(zip(places, middle, strict=True)))))
    if not math.isfinite(factor):
        raise ModelError("under this severity, no claim would ever exceed its deductible", "claims", "threshold_column")
    return factor


def _untouched(priors: Sequence[Prior], likelihoods: Sequence[Likelihood], has_unseen: bool) -> list[Prior]:
    """Return the priors that the claims say nothing of. Raise a ModelError for any that the claims cannot update."""
    estimated = {(*likelihood.place, name) for likelihood in likelihoods for name in likelihood.unknowns}
    has_count = any(likelihood.place == FREQUENCY for likelihood in likelihoods)
    for prior in priors:
        is_for_count = prior.place[:1] == FREQUENCY
        if is_for_count and has_unseen and prior.place[-1] != "r":
            raise ModelError(
                "cannot have a prior while the claims have different deductibles, since losses below a deductible are "
                "missing from the yearly counts. Remove the prior, or raise the threshold above all the deductibles",
                *key_of(prior.place),
            )
        if prior.place not in estimated and (has_count or not is_for_count):
            raise ModelError(
                "cannot have a prior, because the fit does not estimate this parameter but keeps its entered value. "
                "Remove the prior, or turn off the fit's uncertainty",
                *key_of(prior.place),
            )
    return [prior for prior in priors if prior.place not in estimated]
