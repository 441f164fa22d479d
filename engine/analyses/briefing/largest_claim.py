"""What the report's first page says of a single risk's largest claim: whether one claim makes a bad year.

The sentences are about the net loss, as the page's capital is. Under annual terms, what is kept of a claim depends on
the year's other claims. The sentences are then about the gross loss, and say so.

A bad year is the year at the VaR. It is set beside the median year, since rare claims can move the mean a long way.
"""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.briefing.position import Position
from engine.analyses.contents import Risk
from engine.analyses.reinsurance.structure import Structure
from engine.core.figure import Figure
from engine.model.occurrence import largest_quantiles, largest_tail
from engine.numerics.piecewise import WHOLE, Ramp
from engine.views.first_page import paragraph
from engine.views.ledger import Ledger
from engine.views.plain import bad_year, return_period

_MEDIAN = 0.5
# From the median year to the bad year, the largest claim rises by some share of the rise in the loss. One claim is the
# cause from the first share, and is not below the second. Between them neither can be said.
_ONE_CLAIM_IS_MAIN = 4 / 5
_ONE_CLAIM_IS_NOT_ENOUGH = 2 / 3
# One claim matters little if it is within this share of that rise, and is enough in at most this share of bad years.
_ONE_CLAIM_IS_MINOR = 1 / 5
_JUST_BELOW = 1 - 1e-9  # times an amount: to exceed this is to reach the amount, whatever its rounding
_SAME_CHANCE = 0.01  # the relative difference within which a chance is given as the level's own return period


def largest_claim_sentences(position: Position, top: int, ledger: Ledger) -> str:
    """Return sentences on whether the only risk's bad year comes from a single claim, and on how large one can be."""
    (risk,) = position.study.risks
    if not risk.has_largest_claim:
        return "The study models the year's total loss directly, so the capital follows from the spread given for it."
    layers = [each.layer for each in position.layers]
    has_annual_terms = any(layer.has_annual_terms or layer.stop_loss for layer in layers)
    is_net = bool(layers) and not has_annual_terms and None not in position.towers
    kept = Structure(layers).net_of_claim if is_net else WHOLE
    loss = position.net if is_net else position.gross
    row = loss.levels[top]
    levels = [_MEDIAN, row.level, (1 + row.level) / 2, 1 - _ONE_CLAIM_IS_MINOR * (1 - row.level)]
    usual, largest, twice_as_rare, seldom = largest_quantiles(risk.compound, levels, kept)
    basis = f"{'after' if is_net else 'before'} reinsurance" if layers else ""
    start = f"{basis.capitalize()}, " if basis else ""
    if largest.value == 0:
        return _sentence(start + _about_rare_claims(risk, kept, row.level, ledger))
    rise = row.var.value - loss.distribution.landmark(_MEDIAN)
    if not (largest.value < math.inf and 0 < rise < math.inf):
        return ""

    share = (largest.value - usual.value) / rise
    is_seldom_enough = seldom.value - usual.value < rise
    shown, level = largest, row.level
    if share >= _ONE_CLAIM_IS_MAIN:
        cause = "a bad year comes mainly from one very large claim."
    elif share >= _ONE_CLAIM_IS_NOT_ENOUGH:
        cause = ""
    elif twice_as_rare.value - usual.value >= rise:  # such claims make most of the worse years, but not the VaR's
        cause = f"a claim large enough to make a bad year by itself is too rare to set the loss in {bad_year(level)}."
        shown, level = twice_as_rare, (1 + level) / 2
    elif risk.annual:  # the rest of the loss is given as an annual total, which may be the cause
        cause = "one large claim is seldom enough to make a bad year." if is_seldom_enough else ""
    elif is_seldom_enough and largest.value <= _ONE_CLAIM_IS_MINOR * rise:
        cause = "a single claim seldom makes a bad year: it takes many together."
    else:
        cause = "a bad year usually takes several large claims, or more claims than usual."

    # Where many claims have one amount, such as a limit, that amount is reached far more often than it is exceeded.
    reached = _chance_above(risk, kept, max(shown.value - shown.error, 0.0) * _JUST_BELOW)
    if math.isclose(reached.value, 1 - level, rel_tol=_SAME_CHANCE):
        odds = return_period(level)
    else:
        odds = ledger.chance("Chance that the largest claim reaches that amount", reached)
    amount = ledger.amount(f"Largest claim at {return_period(level)}", shown)
    claim = f"largest claim, {basis}," if basis else "largest claim"
    size = f"The chance that the year's {claim} reaches {amount} is {odds}."
    return paragraph(_sentence(start + cause), size) if cause else size


def _about_rare_claims(risk: Risk, kept: Ramp, level: float, ledger: Ledger) -> str:
    """Return what can be said of a risk whose claims are no more likely than a bad year, with no capital letter."""
    any_claim = _chance_above(risk, kept, 0.0)
    chance = ledger.chance("Chance of any claim to pay", any_claim)
    if not risk.annual:
        return f"the chance of any claim to pay in a year is {chance}, so even {bad_year(level)} may have none."
    text = f"the chance of paying any of the claims that are modelled one by one is {chance} a year."
    if math.isclose(any_claim.value, 1 - level, rel_tol=_SAME_CHANCE):  # the VaR may then be that of a claim
        return text
    cause = f"the loss in {bad_year(level)} comes mainly from the claims that are modelled as a yearly total."
    return paragraph(cause, _sentence(text))


def _chance_above(risk: Risk, kept: Ramp, amount: float) -> Figure:
    """Return the chance that what is `kept` of some claim of the year exceeds an amount."""
    gross_amount = kept.last_at(np.array([amount]))
    if gross_amount[0] == math.inf:
        return Figure(0.0)
    (chance,), (error,) = largest_tail(risk.compound, gross_amount)
    return Figure(float(chance), float(error))


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
