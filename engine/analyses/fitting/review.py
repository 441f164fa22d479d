"""How far the figures of a fitted risk can be trusted: its standing, and the intervals of its VaR and ES."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.fitting.adopting import Standing, standing
from engine.analyses.fitting.bootstrap import Resamples, bootstrap
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import Fitting, count_for
from engine.analyses.fitting.frequency_fit import bound_warning
from engine.analyses.fitting.rivals import fit_cautions
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable, latest
from engine.core.progress import quietly, tell
from engine.distributions.summary import plain
from engine.model.policy import COMPOUND_KEYS


@dataclass(frozen=True, eq=False)
class Review:
    claims: Claims
    standing: Standing
    resamples: Resamples | None = None
    with_factors: bool = False  # which the risk has, and its intervals do not
    uncapped: bool = False  # whether the fit's claims had limits of their own, and the risk has none

    @property
    def has_intervals(self) -> bool:
        """Or will have."""
        return self.standing.severity is not None and self.claims.resamples > 0

    @property
    def bound(self) -> str:
        """What the risk's fitted count forbids, if it is bounded."""
        severity, count = self.standing.severity, self.standing.count
        if severity is None or not isinstance(count, Fit):
            return ""
        return bound_warning(count_for(self.claims.sample, severity, count))

    def intervals(self) -> list[dict[str, Any]]:
        found = self.resamples
        return (
            [
                {"level": float(level)}
                | {
                    f"{name}_{end}": plain(value)
                    for figure, name in enumerate(("var", "es"))
                    for end, value in zip(("lower", "median", "upper"), found.interval(index, figure), strict=True)
                }
                for index, level in enumerate(found.levels)
            ]
            if found
            else []
        )


@dataclass(frozen=True, eq=False)
class Fitted:
    """A review, with the fits that were passed over and the VaR that each would give at this level."""

    review: Review
    fitting: Fitting
    implied: list[Figure]
    level: float

    @property
    def warnings(self) -> list[str]:
        found = [self.review.standing.parted, self.review.bound, *cautions(self.review.claims)]
        in_use = self.review.standing.severity
        return [*filter(None, found), *fit_cautions(self.fitting, self.implied, self.level, in_use)]


def basis_of(risk: FrozenTable, levels: Sequence[float]) -> tuple[Any, ...]:
    """All on which a review depends."""
    return *(risk.get(key) for key in ("claims", *COMPOUND_KEYS)), tuple(levels)


def review(risk: FrozenTable, claims: Claims, levels: Sequence[float]) -> Review:
    """It is told as it grows, and kept with the claims, so that an edit to a layer or an export does not repeat it."""

    def compute() -> Review:
        with quietly():
            own = standing(risk, claims)
        uncapped = bool(own.severity and claims.limit_column and risk.at(("policy", "limit")) is None)
        found = Review(claims, own, None, any(risk.get("factors", {}).values()), uncapped)
        tell(partial=found)
        if (severity := found.standing.severity) and found.has_intervals and levels:
            for resamples in bootstrap(claims, severity, found.standing.count, risk.get("policy", {}), levels):
                tell(partial=(found := replace(found, resamples=resamples)))
        return found

    return latest(risk["claims"]["amounts"], "review", basis_of(risk, levels), compute)
