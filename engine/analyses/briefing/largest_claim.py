"""What the report's first page says of a single risk's largest claim: whether one claim makes a bad year.

The sentences are about the net loss, as the page's capital is. Under annual terms, what is kept of a claim depends on
the year's other claims. The sentences are then about the gross loss, and say so.
"""

from __future__ import annotations

import math

import numpy as np

from engine.analyses.briefing.position import Position, mean_of
from engine.analyses.contents import Risk
from engine.analyses.reinsurance.structure import Structure
from engine.core.figure import Figure
from engine.model.occurrence import largest_quantiles, largest_tail
from engine.numerics.piecewise import WHOLE, Ramp
from engine.views.ledger import Ledger
from engine.views.plain import bad_year, return_period

# One claim plays little part in a bad year if, at the same return period, it is at most this share of the capital.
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
    largest, twice_as_rare = largest_quantiles(risk.compound, [row.level, (1 + row.level) / 2], kept)
    basis = f"{'after' if is_net else 'before'} reinsurance" if layers else ""
    start = f"{basis.capitalize()}, " if basis else ""

    if largest.value == 0:
        chance = ledger.chance("Chance of any claim to pay", _chance_above(risk, kept, 0.0))
        text = f"the chance of any claim to pay in a year is {chance}, so even {bad_year(row.level)} may have none."
        return _sentence(start + text)
    mean = mean_of(loss).value
    excess = row.var.value - (mean if mean < row.var.value else 0.0)
    if not (largest.value < math.inf and excess > 0):
        return ""
    if twice_as_rare.value >= excess:  # so a claim that takes all the capital is at least half as likely as a bad year
        cause = "a bad year comes mainly from one very large claim."
    elif len(risk.compounds) > 1:  # the rest of the loss is given as an annual total, which may be the cause
        cause = "one large claim is seldom enough to make a bad year."
    elif largest.value <= _ONE_CLAIM_IS_MINOR * excess:
        cause = "a single claim seldom makes a bad year: it takes many together."
    else:
        cause = "a bad year usually takes several large claims, or more claims than usual."

    # Where many claims have one amount, such as a limit, that amount is reached far more often than it is exceeded.
    reached = _chance_above(risk, kept, max(largest.value - largest.error, 0.0) * _JUST_BELOW)
    if math.isclose(reached.value, 1 - row.level, rel_tol=_SAME_CHANCE):
        odds = return_period(row.level)
    else:
        odds = ledger.chance("Chance that the largest claim reaches that amount", reached)
    amount = ledger.amount(f"Largest claim at {return_period(row.level)}", largest)
    claim = f"largest claim, {basis}," if basis else "largest claim"
    return f"{_sentence(start + cause)} The chance that the year's {claim} reaches {amount} is {odds}."


def _chance_above(risk: Risk, kept: Ramp, amount: float) -> Figure:
    """Return the chance that what is `kept` of some claim of the year exceeds an amount."""
    gross_amount = kept.last_at(np.array([amount]))
    if gross_amount[0] == math.inf:
        return Figure(0.0)
    (chance,), (error,) = largest_tail(risk.compound, gross_amount)
    return Figure(float(chance), float(error))


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
