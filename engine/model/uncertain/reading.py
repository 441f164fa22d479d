"""Reads a risk's [risk.uncertain] table, which says which of its parameters are uncertain.

The table has the shape of the risk's own frequency and severity, with a law in place of a number. So the shape of a
splice's tail is made uncertain by severity.tail.xi. The parts of a mixture are named by their numbers, counted from 1.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from engine.core.parameters import Parameter, as_table, read
from engine.errors import ModelError, Place, unknown, within
from engine.model.catalogue import Catalogue
from engine.model.frequency import FREQUENCIES
from engine.model.severity import SEVERITIES
from engine.model.uncertain.priors import Prior, read_prior

UNCERTAIN = "uncertain"  # the key of the table
FROM_CLAIMS = Parameter(
    "from_claims",
    "Include the fit's uncertainty",
    help="Allows for the error in estimating the parameters from a limited number of claims. The figures are averaged "
    "over the parameters' posterior distribution, given the claims.",
    kind="flag",
    absent="false",
    default=False,
)
# The most parameters of one risk that may be uncertain.
MAX_UNCERTAIN = 12

_CATALOGUES = {"frequency": FREQUENCIES, "severity": SEVERITIES}


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The `priors` of some of a risk's parameters, and whether the risk's claims update them to a posterior."""

    priors: tuple[Prior, ...]
    from_claims: bool


def parameters_of(risk: Mapping[str, Any], from_claims: bool = False) -> dict[Place, Parameter]:
    """Return the parameters of a checked risk that can be uncertain, by their places in its table.

    They are the single numbers that are typed for its frequency and its severity. With `from_claims` they are instead
    the families' own parameters, which a fit estimates, even where a mean and a standard deviation were typed.
    """
    return {
        place: parameter
        for key, catalogue in _CATALOGUES.items()
        if key in risk
        for place, parameter in _numbers(risk[key], catalogue, (key,), from_claims)
    }


def key_of(place: Place) -> Place:
    """Return the keys, from the top of a risk's table, that lead to the law of the parameter at a place."""
    return UNCERTAIN, *(str(key + 1) if isinstance(key, int) else key for key in place)


def read_uncertainty(risk: Mapping[str, Any]) -> Uncertainty | None:
    """Return what a risk, whose model has been checked, says of its uncertain parameters, or None if it has none."""
    if UNCERTAIN not in risk:
        return None
    with within(UNCERTAIN):
        table = risk[UNCERTAIN]
        from_claims = read(table, [FROM_CLAIMS], also=_CATALOGUES)[FROM_CLAIMS.name]
        laws = {key: table[key] for key in _CATALOGUES if table.get(key, {}) != {}}
        if not laws and not from_claims:
            return None
        if "severity" not in risk:
            raise ModelError(
                "only the parameters of a frequency and a severity can be uncertain, and this risk has no frequency "
                "and severity"
            )
        if from_claims and "claims" not in risk:
            raise ModelError(
                "the fit's uncertainty cannot be included, because this risk was not fitted to claims. Open a claims "
                "file first",
                FROM_CLAIMS.name,
            )
        parameters = {key_of(place)[1:]: (place, each) for place, each in parameters_of(risk, from_claims).items()}
        typed = {key_of(place)[1:] for place in parameters_of(risk)}
        priors = tuple(_priors(laws, (), parameters, typed))
        if len(priors) > MAX_UNCERTAIN:
            raise ModelError(
                f"makes {len(priors)} parameters uncertain, but a risk can have at most {MAX_UNCERTAIN} uncertain "
                "parameters"
            )
    return Uncertainty(priors, from_claims) if priors or from_claims else None


def _numbers(
    table: Mapping[str, Any], catalogue: Catalogue, place: Place, own_parameters: bool
) -> Iterator[tuple[Place, Parameter]]:
    """Yield the place and the declaration of each single number of a distribution, and of those nested in it."""
    family = catalogue[table["family"]]
    typed_modifiers = tuple(modifier for modifier in catalogue.modifiers if modifier.name in table)
    for parameter in (family.parameters if own_parameters else family.entry_of(table).parameters) + typed_modifiers:
        here = (*place, parameter.name)
        if parameter.kind in ("number", "integer"):
            yield here, _as_drawn(parameter, table)
        elif parameter.kind == "severity":
            yield from _numbers(table[parameter.name], catalogue, here, own_parameters)
        elif parameter.kind == "severities":
            for index, component in enumerate(table[parameter.name]):
                yield from _numbers(component, catalogue, (*here, index), own_parameters)


def _as_drawn(parameter: Parameter, table: Mapping[str, Any]) -> Parameter:
    """Return a parameter with the range of its draws. Only a modified negative binomial has a negative size."""
    is_size = table["family"] == "negative_binomial" and parameter.name == "r"
    if is_size and not table.keys() & {"p0", "at_least"}:
        return replace(parameter, range=replace(parameter.range, low=0))
    return parameter


def _priors(
    table: Any, keys: Place, parameters: Mapping[Place, tuple[Place, Parameter]], typed: Collection[Place]
) -> Iterator[Prior]:
    """Yield the laws in the part of the table that these keys lead to.

    `parameters` are found by their own keys. `typed` has the keys of the numbers that were typed, which may be others.
    """
    if keys in parameters:
        if not isinstance(table, Mapping):
            raise ModelError('must be a distribution, such as { family = "normal", mean = 1, sd = 0.1 }')
        yield read_prior(table, *parameters[keys])
        return
    known = list(dict.fromkeys(str(each[len(keys)]) for each in parameters if each[: len(keys)] == keys))
    for key, inner in as_table(table).items():
        with within(key):
            if key not in known and (*keys, key) in typed:
                raise ModelError(
                    "cannot have a prior, because the fit to the claims does not estimate this parameter directly. "
                    f"Put the prior on one of the fitted parameters instead: {', '.join(known)}"
                )
            if key not in known:
                raise ModelError(
                    unknown("parameter", key, known)
                    if known
                    else "has no parameter that is a single number, so nothing in it can be made uncertain"
                )
            yield from _priors(inner, (*keys, key), parameters, typed)
