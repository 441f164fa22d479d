"""The answer to "How was this computed?" for the figures of a ruin analysis."""

from __future__ import annotations

from engine.analyses.ruin.result import Ruin
from engine.views.method_account import MethodAccount

_FOR_EVER = (
    "The deepest fall of the surplus is the sum of a geometric number of drops, one for each new low. Its tail is the "
    "probability of ruin, and is computed like that of any compound sum."
)
_BOUNDED = "Each ± is an estimate of the numerical error. Hover over a figure to see it."
_POISSON = "With Poisson arrivals, the distribution of each drop follows directly from the claim sizes."
_RENEWAL = "With renewal arrivals, the distribution of each drop must first be found by a Wiener-Hopf factorisation."


def ruin_accounts(ruin: Ruin) -> list[MethodAccount]:
    """Return the account of ruin for ever, unless that is certain or impossible, and that of ruin within a time."""
    is_renewal = ruin.surplus.waiting is not None
    accounts = []
    if not ruin.verdict:
        accounts.append(MethodAccount("Ruin for ever", _FOR_EVER, _BOUNDED, _RENEWAL if is_renewal else _POISSON))
    if ruin.finite_time:
        error = "Each ± is a 99.9% confidence interval." if is_renewal else _BOUNDED
        reason = "Renewal arrivals have no formula for it." if is_renewal else "Poisson arrivals need no simulation."
        accounts.append(MethodAccount("Ruin within a time", f"{ruin.finite_time.description}.", error, reason))
    return accounts
