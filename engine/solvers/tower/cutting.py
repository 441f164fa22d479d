"""The cutting of a risk's claim sizes into the bands of a tower, which `engine.solvers.tower.banded` describes.

The layers' edges make the bands. For each band this finds the law of a claim that ends in it, the chances of the
numbers m and n of claims that go through it and end in it, and the function of its total that it adds to the loss.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.model.compound import Compound
from engine.model.listing import thinned
from engine.model.severity import Severity
from engine.model.severity.smooth import SmoothClaim
from engine.numerics import TIE_RATIO, limits_allowed
from engine.numerics.piecewise import Ramp
from engine.solvers.claim_totals import ClaimTotals
from engine.solvers.solver import Declined
from engine.solvers.tower.bands import Band, BandClaims
from engine.solvers.tower.form import AnnualTerm, TowerForm
from engine.solvers.tower.histogram_band import HistogramBand
from engine.solvers.tower.smooth_band import SmoothBand

# The solver declines past any of these three limits, at which it may take a few seconds: the large claims in a year,
# the pairs (m, n) of all the bands, and the bent pairs, whose totals straddle a corner of the terms and so cost the
# most.
_MOST_LARGE_CLAIMS = 500
_MOST_PAIRS = 40_000
_MOST_BENT_PAIRS = 3000
# A pair is left out if its chance is below this share of the tolerance, times the chance of a large claim.
_NEGLIGIBLE = 1e-7

_TOO_MANY = "would take too long with so many large claims"


class CutTower(NamedTuple):
    """The claim size at which the `lowest` band starts, and the `bands` that any claim reaches, from the top down."""

    lowest: float
    bands: list[Band]


@limits_allowed
def cut_into_bands(totals: ClaimTotals, form: TowerForm) -> CutTower:
    """Return the bands of a loss with this `form`. Raises `Declined` if there are none, or they would take too long."""
    compound = totals.compound
    if not isinstance(compound, Compound):
        raise Declined("this method does not apply to a table of individual lives")
    edges = _band_edges(form)
    if edges is None or any(term.bounded is None for term in form.annual):
        raise Declined("this method does not apply when another layer starts or ends inside one with annual terms")
    large_chance = float(compound.severity.sf(edges[0]))
    if compound.frequency.bound(_NEGLIGIBLE * totals.effort.tolerance, large_chance) > _MOST_LARGE_CLAIMS:
        raise Declined(_TOO_MANY)
    least_chance = _NEGLIGIBLE * totals.effort.tolerance * min(large_chance * compound.frequency.moments.mean, 1.0)
    found = (_band(totals, form, low, high, edges[0], least_chance) for low, high in pairwise([*edges, math.inf]))
    bands = [band for band in found if band][::-1]
    pairs = sum(band.pair_count for band in bands)
    if pairs > _MOST_PAIRS or sum(band.bent_pair_count for band in bands) > _MOST_BENT_PAIRS:
        raise Declined(_TOO_MANY)
    return CutTower(edges[0], bands)


def _band_edges(form: TowerForm) -> list[float] | None:
    """Return the claim sizes at which the bands start, or None if the form cannot be cut into bands.

    Each annual term must act on the whole of one layer, within which no other term has a corner.
    """
    if any(len(term.of_claim.terms) != 1 or term.of_claim.terms[0].share != 1 for term in form.annual):
        return None
    layers = [term.of_claim.terms[0] for term in form.annual]
    edges = Ramp(layers).corners
    corners = np.array([*edges, *form.per_claim.corners])
    for attachment, limit, _ in layers:
        if np.any((corners > attachment * TIE_RATIO) & (corners * TIE_RATIO < attachment + limit)):
            return None
    lowest = min(layer.attachment for layer in layers)
    return [edge for edge in edges if edge * TIE_RATIO >= lowest]


def _claims_within(severity: Severity, low: float, high: float, is_lowest: bool) -> tuple[Severity, float]:
    """Return the part of a severity that ends in a band, and the chance that a claim reaches the band.

    A claim at the very top of a band goes through it. One at the very bottom of the lowest band is small.
    """
    reaches = severity.amounts > low * TIE_RATIO if is_lowest else severity.amounts * TIE_RATIO >= low
    ends = reaches & (severity.amounts * TIE_RATIO < high)
    pieces = filter(None, (piece.cut(low, high) for piece in severity.pieces))
    reaching_chance = float(severity.continuous.sf(low) + severity.masses[reaches].sum())
    return Severity(pieces, severity.amounts[ends], severity.masses[ends]), min(reaching_chance, 1.0)


def _chance_through(severity: Severity, high: float) -> float:
    """Return the chance that a claim goes through the band that ends at `high`."""
    if high == math.inf:
        return 0.0
    _, chance = _claims_within(severity, high, math.inf, is_lowest=False)
    return chance


def terms_of_band(form: TowerForm, low: float, high: float) -> list[AnnualTerm]:
    """Return the annual terms that act on a band's total."""
    return [term for term in form.annual if term.of_claim.slope(_inside(low, high))]


def _inside(low: float, high: float) -> float:
    """Return any claim size that is well inside a band."""
    return (low + high) / 2 if high < math.inf else 2 * low + 1


def _band(
    totals: ClaimTotals, form: TowerForm, low: float, high: float, lowest: float, least_chance: float
) -> Band | None:
    """Return the band from `low` to `high`, or None if no claim reaches it. The `lowest` band starts at that size.

    What depends on the claims alone is kept in the `totals`, since the net and the ceded total both need it.
    """
    annual_terms = [term.of_total for term in terms_of_band(form, low, high)]
    of_claim = Ramp.layer(low) if annual_terms else form.per_claim.above(low)
    key = low, high, lowest, of_claim
    claims = totals.once((BandClaims, key), lambda: _band_claims(totals, of_claim, low, high, lowest, least_chance))
    if claims is None:
        return None
    # A band with annual terms is a layer, and has that layer's total, of which the per-claim terms take a fixed share.
    share = form.per_claim.slope(_inside(low, high)) if annual_terms else 1.0
    of_total = sum(annual_terms, Ramp.layer(share=share))
    if smooth := totals.once((SmoothClaim, key), lambda: SmoothClaim.of(claims.claim)):
        band = SmoothBand(claims, of_total, smooth)
        if band.is_quick:
            return band
    return HistogramBand(claims, of_total, totals.once((HistogramBand, key), dict))


def _band_claims(
    totals: ClaimTotals, of_claim: Ramp, low: float, high: float, lowest: float, least_chance: float
) -> BandClaims | None:
    """Return the claims of a band to whose total each adds `of_claim`. Pairs rarer than `least_chance` are left out."""
    compound = totals.compound
    ending, reaching_chance = _claims_within(compound.severity, low, high, is_lowest=low == lowest)
    if not reaching_chance > 0:
        return None
    through = _chance_through(compound.severity, high)
    mass = ending.continuous_mass + float(ending.masses.sum())
    claim = Severity.mixture([(1 / mass, ending)]) if mass else Severity((), [low], [1.0])

    count_chances = thinned(compound.collective.frequency, reaching_chance)
    counts = np.arange(count_chances.size)
    m, n = np.nonzero(counts[:, None] + counts < count_chances.size)
    log_ways = special.gammaln(m + n + 1) - special.gammaln(m + 1) - special.gammaln(n + 1)
    log_chances = special.xlogy(n, mass / (mass + through)) + special.xlogy(m, through / (mass + through))
    binomial = np.exp(log_ways + log_chances)
    kept = (binomial * count_chances[m + n] > least_chance) | (m + n == 0)
    weights = np.zeros((m[kept].max() + 1, n[kept].max() + 1))
    weights[m[kept], n[kept]] = binomial[kept]
    dropped = float(binomial[~kept] @ count_chances[(m + n)[~kept]]) + 1e-3 * least_chance
    width = float(of_claim(high))
    return BandClaims(
        low, high, reaching_chance, through, claim.mapped(of_claim), width, count_chances, weights, dropped
    )
