"""The warnings on a risk's uncertain parameters, which hold for every figure that rests on the risk."""

from __future__ import annotations

from collections.abc import Sequence

from engine.analyses.calculator import Calculator
from engine.analyses.uncertainty.mends import chance_of_no_mean
from engine.analyses.uncertainty.parameters import drawn_parameters, symbol_in
from engine.core.frozen import FrozenTable
from engine.distributions.summary import listed
from engine.model.uncertain.naming import drawable, is_from_claims, name_of, typed_laws

_MOST_WARNINGS = 3  # under a total in the window, where each takes a line from the page


def unused_claims_warning(risk: FrozenTable) -> str:
    """Return a warning if a risk has both laws and claims, but the claims do not update the laws, or else nothing."""
    laws = typed_laws(risk) if "claims" in risk and not is_from_claims(risk) else {}
    if not laws:
        return ""
    names = listed([symbol_in(name_of(place, drawable(risk)[place])) for place in laws])
    return (
        f"The figures take {names} from your {'priors' if len(laws) > 1 else 'prior'} alone, and not from the claims. "
        'To use the claims too, tick "Include the fit\'s uncertainty".'
    )


def law_warnings(calculator: Calculator, index: int) -> list[str]:
    """Return any warnings that a prior conflicts with the claims or is lopsided, and the chance of an infinite mean."""
    return [*_prior_warnings(calculator, index), *chance_of_no_mean(calculator, index)]


def _prior_warnings(calculator: Calculator, index: int) -> list[str]:
    return [warning for each in drawn_parameters(calculator, index) for warning in each.warnings]


def warnings_in_window(calculator: Calculator, indexes: Sequence[int]) -> str:
    """Return a line for each warning on the priors of some risks. If the study has several, each names its risk.

    The chance of an infinite mean is left to the offer of a mend, since the headline already warns of such a mean.
    """
    risks = calculator.contents.risks
    lines = [
        f"{risks[index].name}: {warning}" if len(risks) > 1 else warning
        for index in indexes
        if risks[index].uncertainty
        for warning in _prior_warnings(calculator, index)
    ]
    if len(indexes) > 1 and len(lines) > _MOST_WARNINGS:
        lines[_MOST_WARNINGS - 1 :] = [
            f"There are {len(lines) - _MOST_WARNINGS + 1} more warnings. Choose a risk to see the warnings about it."
        ]
    return "\n".join(lines)
