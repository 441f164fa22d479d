"""What the ranking of the fits alone would hide.

A fit that is Δ behind the best in AIC has the relative likelihood exp(−Δ / 2), and its Akaike weight is its share of
the sum of those (Burnham and Anderson, 2002). A rival matters if its relative likelihood, times the logarithm of the
ratio of its VaR to the best fit's, is large. So the further its VaR lies, the less support it needs to be named.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.analyses.fitting.fit import CLOSE_AIC, SAME_AIC, Fit
from engine.analyses.fitting.fitting import Fitting, unseen_factor
from engine.core.figure import Figure, number_text
from engine.core.levels import level_text
from engine.core.parameters import LARGEST
from engine.model.severity import SEVERITIES, read_severity
from engine.views.quiet import brief_amount

_WIDE = 1.25  # a ratio of VaRs that would change a decision
_MATTERS = math.exp(-CLOSE_AIC / 2) * math.log(_WIDE)  # as much as a close fit whose VaR differs by that ratio
_OUTSIDE = 1.05  # a chosen fit whose VaR misses the range by less than this ratio is as good as within it
_LITTLE_SUPPORT = 0.05  # the Akaike weight below which a chosen fit is pointed out
_LEAST_SHOWN = 0.001  # the Akaike weight below which its digits tell nothing
_HOPELESS_AIC = 2 * math.log(math.log(LARGEST) / _MATTERS)  # this far behind, no VaR could make a fit matter


@dataclass(frozen=True)
class Rival:
    """A fit, how far it is `behind` the best in AIC, its Akaike `weight`, and the VaR that it gives."""

    label: str
    behind: float
    weight: float
    var: float

    def log_ratio(self, other: Rival) -> float:
        return abs(math.log(self.var / other.var))


def contenders(fitting: Fitting) -> Fitting:
    """Return the fitting with only those severities whose VaR `fit_cautions` could need."""
    best = fitting.severities[0]
    kept = [fit for fit in fitting.severities if fit is best or fit.aic <= best.aic + _HOPELESS_AIC]
    return replace(fitting, severities=kept)


def fit_cautions(fitting: Fitting, implied: Sequence[Figure], level: float, chosen: Fit | None = None) -> list[str]:
    """Return the warnings about the severities, and about the one that is `chosen`.

    `implied` is the VaR under each. If it is empty, single claims stand in.
    """
    best = fitting.severities[0]
    if not math.isfinite(best.aic):
        return []
    figure = f"{'VaR' if implied else 'the claim size at'} {level_text(level)}"
    rivals = _rivals(fitting.severities, implied, level)
    found = _disagreement(rivals, figure)
    for index, fit in enumerate(fitting.severities):
        if rivals and chosen and fit.family == chosen.family and fit.parameters:
            behind = fit.aic - best.aic
            weight = rivals[0].weight * math.exp((rivals[0].behind - behind) / 2) if math.isfinite(behind) else math.nan
            own = Rival(SEVERITIES[fit.family].label, behind, weight, _var_of(fit, implied[index : index + 1], level))
            found += _doubt_about(own, rivals, figure)
    if min(piece.tail_index for piece in read_severity(best.table).pieces) <= 1:
        found.append(
            f"{SEVERITIES[best.family].label} has the best AIC, and has an infinite mean unless claims are limited."
        )
    sample = fitting.claims.sample
    if fitting.frequencies and round(factor := unseen_factor(sample, best), 2) > 1:
        found.append(
            f"The counts are of the claims seen. Under the best fit there are {number_text(factor, 3)} times as "
            f"many above {number_text(sample.threshold)}, and using a fit raises its count so."
        )
    return found


def _rivals(fits: Sequence[Fit], implied: Sequence[Figure], level: float) -> list[Rival]:
    """Return the ranked fits whose VaR is known, best first. One distribution under two names counts once."""
    found: list[Rival] = []
    for index, fit in enumerate(fits):
        behind = fit.aic - fits[0].aic
        if not behind <= _HOPELESS_AIC:
            continue
        var = _var_of(fit, implied[index : index + 1], level)
        if found and behind - found[-1].behind < SAME_AIC and math.isclose(var, found[-1].var, rel_tol=0.01):
            continue
        found.append(Rival(SEVERITIES[fit.family].label, behind, math.exp(-behind / 2), var))
    total = sum(rival.weight for rival in found)
    return [replace(rival, weight=rival.weight / total) for rival in found if 0 < rival.var < math.inf]


def _var_of(fit: Fit, implied: Sequence[Figure], level: float) -> float:
    """Return the one VaR in `implied` or, if there is none, that of a single claim."""
    return implied[0].value if implied else float(read_severity(fit.table).isf(1 - level))


def _importance(rival: Rival, best: Rival) -> float:
    return rival.weight / best.weight * rival.log_ratio(best)


def _plausible(rivals: Sequence[Rival]) -> list[Rival]:
    """Return the best fit and the rivals that matter."""
    best = rivals[0]
    return [best, *(rival for rival in rivals if _importance(rival, best) >= _MATTERS)]


def _doubt_about(chosen: Rival, rivals: Sequence[Rival], figure: str) -> list[str]:
    """Return a warning if the chosen fit lies outside the range that is warned of, or has little support.

    A fit that has no AIC, such as the observed claims, has a weight that is not a number.
    """
    best = rivals[0]
    values = [rival.var for rival in _plausible(rivals)]
    is_range_wide = max(values) > _WIDE * min(values)
    doubts = []
    if is_range_wide and (chosen.var < min(values) / _OUTSIDE or chosen.var > max(values) * _OUTSIDE):
        side = "below" if chosen.var < min(values) else "above"
        doubts.append(f"gives {brief_amount(chosen.var)}, which is {side} that range")
    if chosen.weight < _LITTLE_SUPPORT:
        doubts.append(f"has little support ({_share(chosen.weight)})")
    if not doubts:
        return []
    text = f"The chosen fit, {chosen.label}, {', and '.join(doubts)}."
    if not is_range_wide and math.isfinite(chosen.var):
        text += (
            f" It puts {figure} at {brief_amount(chosen.var)}, and the best fit, {best.label}, "
            f"at {brief_amount(best.var)}."
        )
    return [text]


def _disagreement(rivals: Sequence[Rival], figure: str) -> list[str]:
    """Return a warning if the fits that matter give figures that are far apart."""
    if not rivals:
        return []
    best = rivals[0]
    plausible = _plausible(rivals)
    values = [rival.var for rival in plausible]
    if max(values) <= _WIDE * min(values):
        return []
    furthest = max(plausible, key=best.log_ratio)
    text = (
        f"The claims do not settle the family: {figure} runs from {brief_amount(min(values))} to "
        f"{brief_amount(max(values))} among plausible fits. {best.label} gives {brief_amount(best.var)} and has "
        f"{_share(best.weight)} of the support (Akaike weight). The furthest from it is {furthest.label}, which "
        f"gives {brief_amount(furthest.var)} and has {_share(furthest.weight)} of the support."
    )
    # A remote fit with little support must not hide a nearer one with more.
    if (main := max(plausible, key=lambda rival: _importance(rival, best))) is not furthest:
        text += f" {main.label} gives {brief_amount(main.var)} and has {_share(main.weight)} of the support."
    return [text]


def _share(weight: float) -> str:
    if weight < _LEAST_SHOWN:
        return f"less than {_share(_LEAST_SHOWN)}"
    return f"{number_text(100 * weight, 2)}%"
