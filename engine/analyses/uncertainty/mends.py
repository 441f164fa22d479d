"""Finds what to offer a user whose uncertain parameters make the mean infinite, or whose posterior is refused.

A policy limit always makes the mean finite. A bound on the parameter is offered too, but only if a trial shows that it
does, and if it leaves most of what the user and the claims have said.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.analyses.calculator import Calculator
from engine.analyses.contents import Risk
from engine.analyses.fitting.posterior import mending_prior, posterior_of
from engine.analyses.fitting.posterior.mending import finite_mean_bounds
from engine.analyses.uncertainty.parameters import DrawnParameter, drawn_parameters, symbol_in
from engine.core.figure import number_text
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter
from engine.errors import ModelError, Place, place_of
from engine.model.uncertain.expert import HIGH, LOW
from engine.model.uncertain.infinite import finite_moments
from engine.model.uncertain.laws import ParameterLaw
from engine.model.uncertain.naming import drawable, name_of, typed_laws
from engine.model.uncertain.priors import ABOVE, BELOW, BOUNDS, ExpertPrior, read_prior
from engine.model.uncertain.reading import key_of, read_uncertainty

# The shares that are cut from one tail of a parameter's law to bound it, in the order in which they are tried.
_CUT_TAILS = (0.0001, 0.005, 0.025)
# The most of that law that an offered bound may cut off. With more, the bound would decide the figures.
_MOST_CUT = 1 / 3
# The normal scores, each way, at which a wide prior is turned into bounds, in the order in which they are tried.
_WIDE_SCORES = (3.0, 2.0, 1.0)
_DIGITS = 2  # of a bound that is offered, and of a chance
_LEAST_CHANCE = 1e-6  # that is still easy to read as a percentage
_INFINITE = (
    "The mean and ES are infinite. To make them finite, enter the largest possible claim, which becomes the policy "
    "limit"
)
_UNDETERMINED = (
    "The claims alone are too few to pin down this model's parameters. Start with wide bounds on a parameter, and "
    "then see how much the figures depend on them."
)

_RESTS_ON_BOUNDS = (
    "The claims alone are too few to pin down this model's parameters, so these figures rest on the bounds that you "
    "assumed. Try other bounds, and see how much the figures change."
)


class _BoundedLaw(NamedTuple):
    """A `law` with a `bound` on the side of the heavy tails, and the `words` that offer it."""

    bound: float
    law: dict[str, Any]
    words: str


@dataclass(frozen=True)
class Mend:
    """The `reason` why a mend is needed, and whether it `takes_limit`, which means that a policy limit would do.

    If a law would do, `place` is that of its parameter, `law` is its table, and `words` offer it.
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
        causes = _causes_of_infinite_mean(calculator, index)
    except ModelError as refusal:
        return _for_refusal(risk.table, place_of(refusal))
    for parameter, way in causes:
        for bound, law, words in _bounded_laws(risk, parameter, way):
            cut_off = parameter.chance_beyond(bound, way)
            if cut_off <= _MOST_CUT and _has_finite_mean(risk.table.edited(key_of(parameter.place), law)):
                beyond = f"{'above' if way > 0 else 'below'} {number_text(bound)}"
                reason = (
                    f"{_INFINITE}. Or rule out values of {parameter.symbol} {beyond}, "
                    f"which have a chance of {_chance_text(cut_off)}."
                )
                return Mend(reason, True, parameter.place, law, words)
    return Mend(" ".join([f"{_INFINITE}.", *chance_of_no_mean(calculator, index)]), True) if causes else None


def chance_of_no_mean(calculator: Calculator, index: int) -> list[str]:
    """Return a sentence on how likely the values are that make a risk's mean infinite, where one parameter decides."""
    sentences = []
    for parameter, way in _causes_of_infinite_mean(calculator, index):
        if _finite_mean_bounds(calculator.contents.risks[index], parameter):
            chance = _chance_text(parameter.chance_beyond(1.0, way))
            sentences.append(
                f"The mean claim is infinite if {parameter.symbol} is 1 or {'more' if way > 0 else 'less'}. Under the "
                f"{'posterior' if parameter.marginal else 'distribution'} of {parameter.symbol}, the chance of such a "
                f"value is {chance}."
            )
    return sentences


def bounds_cautions(calculator: Calculator, index: int) -> list[str]:
    """Return a caution if a risk's posterior is proper only because of the bounds that are given as priors."""
    risk = calculator.contents.risks[index]

    def compute() -> list[str]:
        bounded = [place for place in typed_laws(risk.table) if risk.table.at((*key_of(place), "family"), "") == BOUNDS]
        if not (bounded and risk.uncertainty and risk.uncertainty.from_claims):
            return []
        unbounded = risk.table
        for place in bounded:
            unbounded = unbounded.edited(key_of(place), None)
        return [_RESTS_ON_BOUNDS] if _laws_of(unbounded) is None else []

    return calculator.once("bounds cautions", risk, compute)


def _chance_text(chance: float) -> str:
    return "less than one in a million" if chance < _LEAST_CHANCE else f"about {number_text(100 * chance, _DIGITS)}%"


def _causes_of_infinite_mean(calculator: Calculator, index: int) -> list[tuple[DrawnParameter, int]]:
    """Return the parameters that make a risk's mean infinite, each with 1 if it must be large and -1 if small."""
    risk = calculator.contents.risks[index]
    laws = risk.parameters.of("severity")
    if not laws or risk.compound.moments.mean < math.inf:
        return []
    moments = finite_moments(risk.table["severity"], laws)
    parameters = {each.place: each for each in drawn_parameters(calculator, index)}
    return [] if moments.orders else [(parameters[place], way) for place, way in moments.causes]


def _finite_mean_bounds(risk: Risk, parameter: DrawnParameter) -> tuple[float, float] | None:
    *parent, name = parameter.place
    return finite_mean_bounds(risk.table.at((*parent, "family")), str(name))


def _for_refusal(risk: FrozenTable, refused: Place) -> Mend | None:
    """Return wide bounds for the parameter that a refusal names, unless it has a prior already."""
    for place, parameter in drawable(risk).items():
        if place not in typed_laws(risk) and refused[-len(key_of(place)) :] == key_of(place):
            wide = mending_prior(risk, place)
            laws = [_as_bounds(wide, place, parameter, score) for score in _WIDE_SCORES]
            # If none will do, another parameter needs a prior too, and is offered one next.
            law = next((law for law in laws if _laws_of(risk.edited(key_of(place), law)) is not None), laws[0])
            return Mend(_UNDETERMINED, False, place, law, _assumption(symbol_in(name_of(place, parameter)), law))
    return None


def _as_bounds(wide: dict[str, Any], place: Place, parameter: Parameter, score: float) -> dict[str, Any]:
    """Return the bounds of a wide prior at a normal score each way. A whole number keeps its alternatives."""
    prior = read_prior(wide, place, parameter)
    if prior.alternatives or wide["family"] == BOUNDS:
        return wide
    low, high = map(_rounded, prior.quantile_at(np.array([-score, score])).tolist())
    return {"family": BOUNDS, LOW.name: max(low, parameter.range.low), HIGH.name: min(high, parameter.range.high)}


def _assumption(symbol: str, law: Mapping[str, Any]) -> str:
    """Return the offer of some bounds, or of some alternatives, in words."""
    ends = (law[LOW.name], law[HIGH.name]) if law["family"] == BOUNDS else (min(law["amounts"]), max(law["amounts"]))
    return f"Assume that {symbol} is between {' and '.join(map(number_text, ends))}"


def _bounded_laws(risk: Risk, parameter: DrawnParameter, way: int) -> Iterator[_BoundedLaw]:
    """Yield laws that bound a parameter above if `way` is 1, or below if it is -1. They keep any law that it has."""
    prior = parameter.prior
    end = (HIGH if way > 0 else LOW).name
    usual = _finite_mean_bounds(risk, parameter)
    tails = [(_rounded(parameter.quantile(tail)), _rounded(parameter.quantile(1 - tail))) for tail in _CUT_TAILS]
    if prior is None:
        own_tails = [] if usual else [{"family": BOUNDS, LOW.name: low, HIGH.name: high} for low, high in tails]
        for law in (mending_prior(risk.table, parameter.place), *own_tails):
            if law["family"] == BOUNDS:
                yield _BoundedLaw(law[end], law, _assumption(parameter.symbol, law))
    elif not prior.alternatives:
        own = dict(risk.table.at(key_of(parameter.place)))
        key = end if own["family"] in (BOUNDS, "uniform") else (BELOW if way > 0 else ABOVE).name
        is_range = isinstance(prior, ExpertPrior)
        offer = f"Keep your {'range' if is_range else 'distribution'}, and assume that {parameter.symbol} is"
        for low, high in [usual, *tails] if usual else tails:
            bound, side = (high, "below") if way > 0 else (low, "above")
            if not is_range or way * bound >= way * own[end]:
                yield _BoundedLaw(bound, own | {key: bound}, f"{offer} {side} {number_text(bound)}")


def _rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")


def _laws_of(risk: FrozenTable) -> tuple[ParameterLaw, ...] | None:
    """Return the laws of the uncertain parameters in a risk's table, or None if they are refused."""
    try:
        uncertainty = read_uncertainty(risk)
        assert uncertainty
        return posterior_of(risk, uncertainty).parameters.laws if uncertainty.from_claims else uncertainty.priors
    except ModelError:
        return None


def _has_finite_mean(risk: FrozenTable) -> bool:
    """Return whether a risk's table is valid, and its claims have a finite mean from the ground up."""
    of_severity = [law for law in _laws_of(risk) or () if law.places[0][0] == "severity"]
    return bool(of_severity) and finite_moments(risk["severity"], of_severity).orders > 0
