"""Warnings about the choice of a severity family, which a ranking by AIC alone would hide.

Several families often fit the claims about equally well, and yet give very different VaRs. `fit_cautions` says so on
the Data page, on the command line and in the report. It also warns if the user's chosen family is out of line.

A fit that is Δ behind the best in AIC has the relative likelihood exp(−Δ / 2), and its Akaike weight is its share of
the sum of those (Burnham and Anderson, 2002). A rival matters if its relative likelihood, times the logarithm of the
ratio of its VaR to the best fit's, is large. So the further its VaR lies, the less support it needs to be named.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from engine.analyses.fitting.fit import CLOSE_AIC, SAME_AIC, Fit, worth_showing
from engine.analyses.fitting.fitting import Fitting, unseen_factor
from engine.core.figure import Figure, number_text
from engine.core.levels import level_text
from engine.core.parameters import LARGEST
from engine.model.severity import SEVERITIES, read_severity
from engine.views.quiet import brief_amount

_WIDE_RATIO = 1.25  # a ratio of VaRs that would change a decision
# The importance from which a rival matters: that of a close fit whose VaR differs from the best fit's by that ratio.
_LEAST_IMPORTANCE = math.exp(-CLOSE_AIC / 2) * math.log(_WIDE_RATIO)
_OUTSIDE_RATIO = 1.05  # a chosen fit whose VaR misses the range by less than this ratio is as good as within it
_LITTLE_SUPPORT = 0.05  # the Akaike weight below which a chosen fit is pointed out
_LEAST_SHOWN = 0.001  # the Akaike weight below which its digits tell nothing
_HOPELESS_AIC = 2 * math.log(math.log(LARGEST) / _LEAST_IMPORTANCE)  # this far behind, no VaR could make a fit matter
_SAME_VAR = 0.01  # two fits with the same AIC are one distribution if their VaRs agree to this relative tolerance


@dataclass(frozen=True)
class Rival:
    """A fitted family, as a candidate for the severity.

    `behind` is its AIC less the best, `weight` its Akaike weight, and `var` the VaR that it gives.
    """

    label: str
    behind: float
    weight: float
    var: float

    def log_ratio(self, other: Rival) -> float:
        """Return how far apart the two VaRs are, as the size of the logarithm of their ratio."""
        return abs(math.log(self.var / other.var))


def contenders(fitting: Fitting) -> Fitting:
    """Return the fitting without the severities that are too far behind to matter, whose VaR need not be computed."""
    best = fitting.severities[0]
    kept = [fit for fit in fitting.severities if fit is best or fit.aic <= best.aic + _HOPELESS_AIC]
    return replace(fitting, severities=kept)


def fit_cautions(
    fitting: Fitting, implied: Sequence[Figure], level: float, chosen: Fit | None = None, is_brief: bool = False
) -> list[str]:
    """Return the warnings about the severities, and about the one that is `chosen`.

    `implied` holds the annual loss's VaR at this level under each severity. If it is empty, the quantile of a single
    claim stands in. A warning that `is_brief` leaves out the VaR of each fit, for a reader who has their table.
    """
    fits = fitting.severities
    best = fits[0]
    if not math.isfinite(best.aic):
        return []

    def var_of(index: int) -> float:
        return implied[index].value if implied else float(read_severity(fits[index].table).isf(1 - level))

    figure_name = f"{'VaR' if implied else 'the claim size at'} {level_text(level)}"
    rivals = _rivals(fits, var_of)
    warnings = _disagreement(rivals, figure_name, is_brief)
    for index, fit in enumerate(fits):
        if rivals and chosen and fit.family == chosen.family and fit.parameters:
            behind = fit.aic - best.aic
            weight = rivals[0].weight * math.exp((rivals[0].behind - behind) / 2) if math.isfinite(behind) else math.nan
            chosen_rival = Rival(SEVERITIES[fit.family].label, behind, weight, var_of(index))
            warnings += _chosen_fit_cautions(chosen_rival, rivals, figure_name)
    return [*warnings, *best_fit_cautions(fitting)]


def disputed_range(fitting: Fitting, implied: Sequence[Figure]) -> tuple[float, float] | None:
    """Return the lowest and the highest VaR among the plausible fits, if those are far enough apart to warn of."""
    if not (implied and math.isfinite(fitting.severities[0].aic)):
        return None
    return _wide_range(_rivals(fitting.severities, lambda index: implied[index].value))


def _wide_range(rivals: Sequence[Rival]) -> tuple[float, float] | None:
    values = [rival.var for rival in _plausible(rivals)] if rivals else []
    return (min(values), max(values)) if values and max(values) > _WIDE_RATIO * min(values) else None


def best_fit_cautions(fitting: Fitting) -> list[str]:
    """Return warnings if the best fit has an infinite mean, or implies many claims that are not in the file."""
    best = fitting.severities[0]
    sample = fitting.claims.sample
    warnings = []
    if min(piece.tail_index for piece in read_severity(best.table).pieces) <= 1:
        warnings.append(
            f"{SEVERITIES[best.family].label} has the best AIC, but its mean is infinite without a policy limit."
        )
    factor = unseen_factor(sample, best) if fitting.frequencies else 1.0
    if round(factor, 2) > 1:
        warnings.append(
            "Some claims were recorded only above a higher threshold, such as a deductible. The best fit implies "
            f"{number_text(factor, 3)} times as many claims above {number_text(sample.threshold)} as the file has. "
            "When a fit is used, its claim count is raised accordingly."
        )
    return warnings


def _rivals(fits: Sequence[Fit], var_of: Callable[[int], float]) -> list[Rival]:
    """Return the ranked fits whose VaR is known, best first. One distribution under two names counts once.

    Those that the tables set aside for having no clear peak are left out. `var_of` gives the VaR of the fit at a
    position in the list.
    """
    shown = worth_showing(fits)
    rivals: list[Rival] = []
    for index, fit in enumerate(fits):
        behind = fit.aic - fits[0].aic
        if fit not in shown or not behind <= _HOPELESS_AIC:  # which also skips the fits that have no AIC
            continue
        var = var_of(index)
        if rivals and behind - rivals[-1].behind < SAME_AIC and math.isclose(var, rivals[-1].var, rel_tol=_SAME_VAR):
            continue
        rivals.append(Rival(SEVERITIES[fit.family].label, behind, math.exp(-behind / 2), var))
    total = sum(rival.weight for rival in rivals)
    return [replace(rival, weight=rival.weight / total) for rival in rivals if 0 < rival.var < math.inf]


def _importance(rival: Rival, best: Rival) -> float:
    """Return the rival's relative likelihood, times the distance of its VaR from the best fit's."""
    return rival.weight / best.weight * rival.log_ratio(best)


def _plausible(rivals: Sequence[Rival]) -> list[Rival]:
    """Return the best fit, those that fit about as well, and the other rivals that matter."""
    best = rivals[0]
    return [
        rival
        for rival in rivals
        if rival.behind - best.behind <= CLOSE_AIC or _importance(rival, best) >= _LEAST_IMPORTANCE
    ]


def _chosen_fit_cautions(chosen: Rival, rivals: Sequence[Rival], figure_name: str) -> list[str]:
    """Return a warning if the chosen fit lies outside a wide range of plausible VaRs, or has little support.

    A fit that has no AIC, such as the observed claims, has a weight that is not a number.
    """
    best = rivals[0]
    values = [rival.var for rival in _plausible(rivals)]
    is_range_wide = _wide_range(rivals) is not None
    faults = []
    if is_range_wide and (chosen.var < min(values) / _OUTSIDE_RATIO or chosen.var > max(values) * _OUTSIDE_RATIO):
        side = "below" if chosen.var < min(values) else "above"
        faults.append(f"gives {brief_amount(chosen.var)}, which is {side} the range of the plausible fits")
    if chosen.weight < _LITTLE_SUPPORT:
        faults.append(f"fits much worse than the best (Akaike weight {_share(chosen.weight)})")
    if not faults:
        return []
    text = f"The chosen fit, {chosen.label}, {', and '.join(faults)}."
    if not is_range_wide and math.isfinite(chosen.var):
        text += (
            f" It puts {figure_name} at {brief_amount(chosen.var)}, and the best fit, {best.label}, "
            f"at {brief_amount(best.var)}."
        )
    return [text]


def _disagreement(rivals: Sequence[Rival], figure_name: str, is_brief: bool) -> list[str]:
    """Return a warning if the fits that matter give figures that are far apart."""
    if not (ends := _wide_range(rivals)):
        return []
    best = rivals[0]
    plausible = _plausible(rivals)
    furthest = max(plausible, key=best.log_ratio)
    text = (
        f"Several distributions fit the claims plausibly, but they put {figure_name} anywhere from "
        f"{' to '.join(map(brief_amount, ends))}."
    )
    if is_brief:
        return [text]
    # A remote fit with little support must not hide a nearer one with more.
    main = max(plausible, key=lambda rival: _importance(rival, best))
    for rival in dict.fromkeys([best, furthest, main]):
        text += f" {rival.label} gives {brief_amount(rival.var)} (Akaike weight {_share(rival.weight)})."
    return [text]


def _share(weight: float) -> str:
    """Return an Akaike weight as a percentage."""
    if weight < _LEAST_SHOWN:
        return f"less than {_share(_LEAST_SHOWN)}"
    return f"{number_text(100 * weight, 2)}%"
