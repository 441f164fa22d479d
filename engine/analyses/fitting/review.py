"""Reviews a risk whose model was fitted to claims, to say how far its figures can be trusted.

A review answers two questions. Is the model still the fit of the claims (its `standing`)? If so, what are the 95%
bootstrap intervals of its VaR and ES (expected shortfall)? The window's headline and the report both show the result.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from engine.analyses.contents import without_reasons
from engine.analyses.fitting.adopting import Standing, standing
from engine.analyses.fitting.bootstrap import ES, VAR, Resamples, bootstrap
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import Fitting, count_for
from engine.analyses.fitting.frequency_fit import bound_warning
from engine.analyses.fitting.rivals import fit_cautions
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable, remembered_for_basis
from engine.core.progress import quietly, report_progress
from engine.distributions.summary import json_number
from engine.model.annual import annual_model, read_annual
from engine.model.policy import COMPOUND_KEYS


@dataclass(frozen=True, eq=False)
class Review:
    """What is known about the reliability of one risk's fitted model.

    `standing` says whether the model is the fit of the `claims`, and `resamples` holds the bootstrap's figures so far.
    `with_factors` is true if the risk has factors that it shares with other risks, which the intervals leave out.
    `uncapped` is true if the claims had limits of their own, while the risk has no policy limit.
    """

    claims: Claims
    standing: Standing
    resamples: Resamples | None = None
    with_factors: bool = False
    uncapped: bool = False

    @property
    def has_intervals(self) -> bool:
        """Whether the risk has intervals, or will have once the bootstrap has run."""
        return self.standing.severity is not None and self.claims.resamples > 0

    @property
    def bounded_count_warning(self) -> str:
        """A warning if the risk's fitted count sets a limit on the claims in a year, or else nothing."""
        severity = self.standing.severity
        count = self.standing.count
        if severity is None or not isinstance(count, Fit):
            return ""
        return bound_warning(count_for(self.claims.sample, severity, count))

    def intervals(self) -> list[dict[str, Any]]:
        """Return an entry for the JSON at each level, with keys such as "var_lower" and "es_median"."""
        if not self.resamples:
            return []
        entries = []
        for index, level in enumerate(self.resamples.levels):
            entry: dict[str, Any] = {"level": float(level)}
            for name, figure in (("var", VAR), ("es", ES)):
                interval = self.resamples.interval(index, figure)
                entry[f"{name}_lower"] = json_number(interval.lower)
                entry[f"{name}_median"] = json_number(interval.median)
                entry[f"{name}_upper"] = json_number(interval.upper)
            entries.append(entry)
        return entries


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
        about_model = filter(None, [review.standing.mismatch, review.bounded_count_warning])
        about_family = fit_cautions(self.fitting, self.implied, self.level, chosen=review.standing.severity)
        return [*about_model, *cautions(review.claims), *about_family]


def basis_of(risk: FrozenTable, levels: Sequence[float]) -> tuple[Any, ...]:
    """Return everything on which a review depends, as a key by which to tell whether an earlier one still holds."""
    return *(without_reasons(risk).get(key) for key in ("claims", *COMPOUND_KEYS)), annual_model(risk), tuple(levels)


def review(risk: FrozenTable, claims: Claims, levels: Sequence[float]) -> Review:
    """Return the review of a risk, with intervals at these levels.

    Partial reviews go to the progress watcher as the resamples come in. The last result is cached on the claims, so
    that an export, or an edit to a layer, does not repeat the bootstrap.
    """

    def compute() -> Review:
        with quietly():
            model = standing(risk, claims)
        so_far = Review(
            claims,
            model,
            with_factors=any(risk.get("factors", {}).values()),
            uncapped=bool(model.severity and claims.limit_column and risk.at(("policy", "limit")) is None),
        )
        report_progress(partial=so_far)
        if model.severity and so_far.has_intervals and levels:
            policy = risk.get("policy", {})
            for resamples in bootstrap(claims, model.severity, model.count, policy, levels, read_annual(risk)):
                so_far = replace(so_far, resamples=resamples)
                report_progress(partial=so_far)
        return so_far

    return remembered_for_basis(risk["claims"]["amounts"], "review", basis_of(risk, levels), compute)
