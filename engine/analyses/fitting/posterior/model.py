"""Finds what a risk's claims say about its frequency and its severity, as a likelihood for each set of parameters.

The model must describe the prepared claims: it must start where they start, and be of a family that can be fitted. A
model that does not is refused, since its posterior would answer another question than the one that was asked.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.posterior.bands import BandLikelihood
from engine.analyses.fitting.posterior.counts import COUNT_LIKELIHOODS, BodyWeightLikelihood, CountLikelihood
from engine.analyses.fitting.posterior.families import LOG_SUMS
from engine.analyses.fitting.posterior.likelihood import Likelihood
from engine.analyses.fitting.posterior.sizes import SizeLikelihood, check_start
from engine.analyses.fitting.sample import BandedSample, Sample
from engine.core.figure import number_text
from engine.errors import ModelError, Place
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES, read_severity
from engine.model.uncertain.reading import FROM_CLAIMS, UNCERTAIN
from engine.numerics import TIE_RATIO

SEVERITY = ("severity",)  # the place of a risk's severity

_USE_A_FIT = 'Use a fit of the claims as the model, or turn off "Include the fit\'s uncertainty"'


def count_likelihood(claims: Claims, frequency: Mapping[str, Any], unseen: float = 1.0) -> CountLikelihood | None:
    """Return the likelihood of a frequency's parameters, or None if the claims have no dates.

    The frequency counts `unseen` claims for each one that passes its own threshold, and so can be in the data.
    """
    if not claims.period:
        return None
    family = frequency["family"]
    if family not in COUNT_LIKELIHOODS:
        raise _refusal(f"cannot be used with a {FREQUENCIES[family].label} frequency, which Tailsum does not fit")
    _check_unmodified(frequency, ("p0", "at_least"))
    if family == "binomial" and unseen != 1:
        raise _refusal("cannot be used with a binomial frequency while the claims have different deductibles")
    counts = np.array(list(claims.counts_by_year.values()), dtype=float)
    return COUNT_LIKELIHOODS[family](counts, claims.relative_exposures / unseen)


def size_likelihoods(claims: Claims, severity: Mapping[str, Any]) -> list[Likelihood]:
    """Return the likelihoods of a severity's parameters. A splice has two, and observed claims have none."""
    sample = claims.sample
    start = read_severity(severity).bottom
    if claims.period and start * TIE_RATIO < sample.threshold:
        raise _refusal(
            f"needs a severity that starts at the claims' threshold of {number_text(sample.threshold, 12)}, since "
            f"only claims above the threshold were counted. The model's severity starts at {number_text(start, 12)}"
        )
    if severity["family"] == "splice" and not claims.has_single_amounts:
        raise _refusal("cannot be used with a splice when the claims are in bands")
    if severity["family"] == "discrete":
        return []
    if severity["family"] != "splice":
        return [_family_likelihood(severity, sample, SEVERITY)]
    _check_unmodified(severity, ("shift", "above", "below"))
    if severity["body"]["family"] != "discrete":
        raise _refusal("can be used with a splice only if its body is the observed claims, as in a fitted splice")
    check_start(start, sample, SEVERITY)
    threshold = severity["threshold"]
    tail = sample.beyond(threshold)
    if not tail.count:
        raise _refusal(f"needs some claims above the splice's threshold of {number_text(threshold, 12)}")
    weight = BodyWeightLikelihood(sample, threshold, SEVERITY)
    return [_family_likelihood(severity["tail"], tail, (*SEVERITY, "tail")), weight]


def _family_likelihood(table: Mapping[str, Any], sample: Sample, place: Place) -> Likelihood:
    family = table["family"]
    if family not in LOG_SUMS:
        raise _refusal(f"cannot be used with a {SEVERITIES[family].label} severity, which Tailsum does not fit")
    _check_unmodified(table, ("below",))
    return (BandLikelihood if isinstance(sample, BandedSample) else SizeLikelihood)(table, sample, place)


def _check_unmodified(table: Mapping[str, Any], keys: tuple[str, ...]) -> None:
    for key in keys:
        if key in table and (table[key] or key == "p0"):
            raise _refusal(
                f'cannot be used with a distribution that has the setting "{key}", which Tailsum does not fit'
            )


def _refusal(cause: str) -> ModelError:
    return ModelError(f"the fit's uncertainty {cause}. {_USE_A_FIT}", UNCERTAIN, FROM_CLAIMS.name)
