"""Reviews a risk whose model was fitted to claims, to say how far its figures can be trusted.

A review answers two questions. Is the model still the fit of the claims (its `standing`)? If so, what are the 95%
intervals of its VaR and ES (expected shortfall)? The window's headline and the report both show the result.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.contents import without_reasons
from engine.analyses.fitting.adopting import Standing, is_from_claims, standing
from engine.analyses.fitting.cautions import NO_DATES, cautions, low_count_cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.draws import FitDraws
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import Fitting, count_for
from engine.analyses.fitting.frequency_fit import bound_warning
from engine.analyses.fitting.intervals import DrawnFigures, gross_figures
from engine.analyses.fitting.rivals import fit_cautions
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable, remembered_for_basis
from engine.core.progress import quietly, report_progress
from engine.errors import ModelError
from engine.model.annual import annual_model, read_annual
from engine.model.policy import COMPOUND_KEYS
from engine.model.uncertain.reading import UNCERTAIN


@dataclass(frozen=True, eq=False)
class Review:
    """What is known about the reliability of one risk's fitted model.

    `standing` says whether the model is the fit of the `claims`, and `gross` holds the figures of the `draws` so far.
    `obstacle` says why there are none, if the posterior could not be found.
    `with_factors` is true if the risk has factors that it shares with other risks, which the intervals leave out.
    `uncapped` is true if the claims had limits of their own, while the risk has no policy limit.
    `low_count_warnings` say why the last year may lack claims.
    """

    claims: Claims
    standing: Standing
    draws: FitDraws | None = None
    gross: DrawnFigures | None = None
    obstacle: str = ""
    with_factors: bool = False
    uncapped: bool = False
    low_count_warnings: Sequence[str] = ()

    @property
    def has_intervals(self) -> bool:
        """Whether the risk has intervals, or will have once the draws are made."""
        return self.standing.severity is not None and self.claims.resamples > 0 and not self.obstacle

    @property
    def bounded_count_warning(self) -> str:
        """A warning if the risk's fitted count sets a limit on the claims in a year, or else nothing."""
        severity = self.standing.severity
        count = self.standing.count
        if severity is None or not isinstance(count, Fit):
            return ""
        return bound_warning(count_for(self.claims.sample, severity, count))


@dataclass(frozen=True, eq=False)
class Fitted:
    """All that the report says about a fitted risk.

    Beside its `review`, `fitting` holds every candidate fit, and `implied` the VaR at `level` under each severity.
    """

    review: Review
    fitting: Fitting
    implied: list[Figure]
    level: float

    @property
    def warnings(self) -> list[str]:
        """The warnings about the model, then those about the claims, then those about the choice of family."""
        review = self.review
        no_dates = NO_DATES if review.standing.severity and not review.claims.period else ""
        about_model = filter(None, [review.standing.mismatch, no_dates, review.obstacle, review.bounded_count_warning])
        about_family = fit_cautions(self.fitting, self.implied, self.level, chosen=review.standing.severity)
        return [*about_model, *cautions(review.claims), *about_family]


def basis_of(risk: FrozenTable, levels: Sequence[float]) -> tuple[Any, ...]:
    """Return everything on which a review depends, as a key by which to tell whether an earlier one still holds."""
    priors = risk.get(UNCERTAIN) if is_from_claims(risk) else None
    model = (without_reasons(risk).get(key) for key in ("claims", *COMPOUND_KEYS))
    return *model, priors, annual_model(risk), tuple(levels)


def review(risk: FrozenTable, claims: Claims, levels: Sequence[float]) -> Review:
    """Return the review of a risk, with intervals at these levels.

    Partial reviews go to the progress watcher as the draws come in. The last result is cached on the claims, so
    that an export, or an edit to a layer, does not repeat the draws.
    """

    def compute() -> Review:
        with quietly():
            model = standing(risk, claims)
        so_far = Review(
            claims,
            model,
            with_factors=any(risk.get("factors", {}).values()),
            uncapped=bool(model.severity and claims.limit_column and risk.at(("policy", "limit")) is None),
            low_count_warnings=low_count_cautions(claims),
        )
        report_progress(partial=so_far)
        if not (so_far.has_intervals and levels):
            return so_far
        try:
            with quietly():
                draws = FitDraws(risk, claims, isinstance(model.count, Fit))
        except ModelError as error:
            return replace(so_far, obstacle=f"The 95% intervals of the fit could not be computed: {error}.")
        for figures in gross_figures(draws, claims.resamples, levels, read_annual(risk)):
            so_far = replace(so_far, draws=draws, gross=figures)
            report_progress(partial=so_far)
        return so_far

    return remembered_for_basis(risk["claims"]["amounts"], "review", basis_of(risk, levels), compute)
