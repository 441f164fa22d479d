"""Finds what to offer a user whose uncertain parameters make the mean infinite, or whose posterior is refused.

A policy limit always makes the mean finite. A prior with bounds is offered too, but only if a trial shows that it does.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from scipy import special

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Risk
from engine.analyses.fitting.posterior import mending_prior, posterior_of
from engine.analyses.uncertainty.wording import law_in_words
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, Place, place_of
from engine.model.uncertain.expert import CHANCE_INSIDE, EXPERT, HIGH, LOW, MOST_LIKELY
from engine.model.uncertain.infinite import finite_moments
from engine.model.uncertain.naming import drawable, name_of, typed_laws
from engine.model.uncertain.reading import key_of, read_uncertainty
from engine.views.wording import lowered

# The shares of a user's own law that are cut from each tail to bound it, in the order in which they are tried.
_CUT_TAILS = (0.005, 0.025, 0.1)
_DIGITS = 3  # of the numbers in a law that is offered
_INFINITE = "The mean is infinite, so there is no ES or capital. Type the most that is paid on one claim"
_UNDETERMINED = "The claims alone do not settle this model. Start with a wide prior, and then try others."


@dataclass(frozen=True)
class Mend:
    """The `reason` why a mend is needed, and whether it `takes_limit`, which means that a policy limit would do.

    If a prior would do, `place` is that of its parameter, `law` is its table, and `words` describe it.
    """

    reason: str
    takes_limit: bool
    place: Place = ()
    law: Mapping[str, Any] | None = None
    words: str = ""


def mend_for(calculator: Calculator, index: int) -> Mend | None:
    """Return what would mend a risk with uncertain parameters, or None if nothing is wrong that a mend is known for."""
    risk = calculator.contents.risks[index]
    try:
        laws = risk.parameters.of("severity")
    except ModelError as refusal:
        return _for_refusal(risk.table, place_of(refusal))
    if not laws or risk.compound.moments.mean < math.inf:
        return None
    moments = finite_moments(risk.table["severity"], laws)
    if moments.orders or not moments.causes:  # it is infinite whatever the parameters are
        return None
    for place, _ in moments.causes:
        for law in _bounded_laws(risk, place):
            if _has_finite_mean(risk.table.edited(key_of(place), law)):
                return Mend(
                    f"{_INFINITE}, or bound the tail with a prior.", True, place, law, _words(risk.table, place, law)
                )
    return Mend(f"{_INFINITE}, or give the tail an expert's range with a chance of 100%.", True)


def _for_refusal(risk: FrozenTable, refused: Place) -> Mend | None:
    """Return a wide prior for the parameter that a refusal names, unless it has a prior already."""
    for place in drawable(risk).keys() - typed_laws(risk).keys():
        if refused[-len(key_of(place)) :] == key_of(place):
            law = mending_prior(risk, place)
            return Mend(_UNDETERMINED, False, place, law, _words(risk, place, law))
    return None


def _bounded_laws(risk: Risk, place: Place) -> Iterator[dict[str, Any]]:
    """Yield laws with hard bounds for a parameter: first those that keep most of its own law, and then a wide one."""
    assert risk.uncertainty
    prior = next((each for each in risk.uncertainty.priors if each.place == place), None)
    if prior and not prior.alternatives:
        for tail in _CUT_TAILS:
            quantiles = prior.quantile_at(special.ndtri([tail, 0.5, 1 - tail]))
            low, median, high = (float(f"{value:.{_DIGITS}g}") for value in quantiles)
            mode = risk.table.at((*key_of(place), MOST_LIKELY.name), median)
            yield {"family": EXPERT, MOST_LIKELY.name: mode, LOW.name: low, HIGH.name: high, CHANCE_INSIDE.name: 1}
    if risk.uncertainty.from_claims:
        yield mending_prior(risk.table, place)


def _has_finite_mean(risk: FrozenTable) -> bool:
    """Return whether a risk's table is valid, and its claims have a finite mean from the ground up."""
    try:
        uncertainty = read_uncertainty(risk)
        assert uncertainty
        laws = posterior_of(risk, uncertainty).parameters.laws if uncertainty.from_claims else uncertainty.priors
        return finite_moments(risk["severity"], [law for law in laws if law.places[0][0] == "severity"]).orders > 0
    except ModelError:
        return False


def _words(risk: FrozenTable, place: Place, law: Mapping[str, Any]) -> str:
    return f"{name_of(place, drawable(risk)[place])}, {lowered(law_in_words(FrozenTable(law)))}."
