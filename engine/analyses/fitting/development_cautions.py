"""The warnings about claims that are still open or not yet reported, and about the choices that allow for them."""

from __future__ import annotations

import numpy as np

from engine.analyses.fitting import columns
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_views import SPREAD
from engine.analyses.fitting.exposures import ends_in_part_year
from engine.analyses.fitting.status import says_open
from engine.analyses.fitting.triangles import Implied, implied_development
from engine.core.figure import number_text
from engine.distributions.summary import listed
from engine.errors import quoted
from engine.numerics import TIE_RATIO
from engine.views.sheet import Ratio, cell_text
from engine.views.wording import counted

_NOTABLY_LATE = 0.9  # an implied share reported below this is worth a warning, if the count does not allow for it
_NOTABLE_CHANGE = 0.05  # in the fitted count, from which other shares reported are worth a warning
_TAKE_AGAIN = "Under Development, use the implied figures again."


def open_claims_caution(claims: Claims) -> str:
    """Return a warning if some open claims are taken as they stand, with no factor for their age, or else nothing."""
    if not claims.has_single_amounts:
        return ""
    prepared = claims.prepared
    is_undeveloped = (prepared.still_open > 0) & (prepared.amounts * TIE_RATIO < prepared.caps)
    if claims.development:
        is_undeveloped &= claims.period[-1] - prepared.years >= len(claims.development)
    if not is_undeveloped.any():
        return ""
    if not (is_undeveloped & claims.above).any():
        below = counted(int(is_undeveloped.sum()), "open claim")
        return (
            f"The file has {below} below the threshold, which may still grow past it. "
            "Without development, the fit leaves out such claims."
        )
    used = prepared.where(claims.above)
    is_undeveloped = is_undeveloped[claims.above]
    count = int(is_undeveloped.sum())
    share = (used.amounts * used.still_open / used.nominal)[is_undeveloped].sum() / used.amounts.sum()
    opening = (
        f"{count:,} of the {counted(used.amounts.size, 'claim')} in the fit ({cell_text(Ratio(share))} by amount) "
        f"{'is' if count == 1 else 'are'} still open"
    )
    if claims.development:
        return f"{opening} at an age with no development factor. If they can still grow, add factors for their ages."
    return f"{opening} and not developed. Open claims tend to grow, so the figures may be far too low."


def development_cautions(claims: Claims) -> list[str]:
    """Return the warnings about the factors, the statuses and the shares reported."""
    implied = implied_development(claims)
    warnings = [
        *_status_cautions(claims),
        _factors_of_other_claims(claims, implied),
        _ages_moved(claims, implied),
        _dropped_while_open(claims, implied),
        _other_shares(claims, implied),
        _own_thresholds(claims),
        SPREAD if (claims.prepared.developed != claims.prepared.nominal).any() else "",
    ]
    return list(filter(None, warnings))


def _status_cautions(claims: Claims) -> list[str]:
    """Return warnings if the values that are listed as open do not seem to match the column."""
    if not claims.open_values:
        return []
    if not claims.status_column:
        return ["The list of values that mean open has no effect, since no status column is chosen."]
    labels = [text or columns.BLANK for text in columns.coded(claims.columns[claims.status_column]).labels]
    present = columns.coded(labels)
    chosen = columns.coded(claims.open_values)
    warnings = []
    if absent := [quoted(value) for value in claims.open_values if present.code_of(value) is None]:
        warnings.append(f"{listed(absent)} is listed as meaning open, but no claim has that {claims.status_column}.")
    if unlisted := [quoted(text) for text in labels if says_open(text) and chosen.code_of(text) is None]:
        warnings.append(f"Claims marked {listed(unlisted)} count as closed. If they are open, list that value too.")
    return warnings


def _factors_of_other_claims(claims: Claims, implied: Implied | None) -> str:
    """Return a warning if the factors are those implied for all claims and only open ones get them, or the reverse."""
    if not (implied and claims.development) or tuple(claims.development) == implied.factors:
        return ""
    if tuple(claims.development) == implied.of_all.figures:
        return f"The factors were derived for all claims, but are applied only to open claims. {_TAKE_AGAIN}"
    if tuple(claims.development) == implied.of_open.figures:
        return f"The factors were derived for open claims, but are applied to closed claims too. {_TAKE_AGAIN}"
    return ""


def _ages_moved(claims: Claims, implied: Implied | None) -> str:
    """Return a warning if the user's last year is not the file's, so that age 0 may not be the year that is meant."""
    if not (claims.last_year and (claims.development or claims.reported)):
        return ""
    last_in_file = int(claims.claim_years[claims.current_rows].max())
    if claims.last_year >= last_in_file or (implied and tuple(claims.development or ()) == implied.factors):
        return ""
    if claims.last_year == last_in_file - 1 and implied and implied.history.end < 12 * (last_in_file + 1):
        return ""  # only a part year is left out, so age 0 is the last whole year, as is usual
    return (
        f"Age 0 is {claims.last_year}, the last year chosen, though the file runs to {last_in_file}. "
        f"Check that the first development factor and share reported are meant for {claims.last_year}."
    )


def _dropped_while_open(claims: Claims, implied: Implied | None) -> str:
    """Return a warning if claims that left the listing are developed as open, though they may have closed."""
    if not (implied and implied.only_open and claims.development) or tuple(claims.development) == implied.factors:
        return ""  # the implied factors count such claims as open too, and so allow for them
    dropped = implied.history.dropped_while_open
    if not dropped:
        return ""
    return (
        f"The file has no recent valuation for {counted(dropped, 'open claim')}. Such claims are still developed, "
        "which overstates them if they have in fact been closed."
    )


def late_claims_caution(claims: Claims) -> str:
    """Return a warning if the count misses the late claims that the listing shows, or may allow for them twice."""
    if not (claims.period and claims.has_single_amounts):
        return ""
    year = claims.period[-1]
    if claims.reported:
        is_part_year = claims.reported[0] < 1 and ends_in_part_year(claims.yearly_exposures or ())
        if not is_part_year:
            return ""
        return (
            f"The exposure of {year} seems to cover only part of the year, and "
            "the share of that year's claims reported so far is below 100% too, "
            "so the missing months may be allowed for twice. If the share refers to a full year's claims, enter a "
            "full year's exposure."
        )
    implied = implied_development(claims)
    shares = implied.shares_as_chosen.figures if implied else ()
    if not shares or shares[0] >= _NOTABLY_LATE:
        return ""
    return (
        f"The triangles suggest that only {shares[0]:.0%} of the claims of {year} are known so far. The fitted claim "
        "count is too low until you set the shares reported, under Development."
    )


def _other_shares(claims: Claims, implied: Implied | None) -> str:
    """Return a warning if the listing implies other shares than the study's, as it will once the threshold moves."""
    if not (claims.reported and implied and implied.shares_as_chosen.figures):
        return ""
    exposures = claims.relative_exposures / claims.by_age(claims.reported)
    change = claims.relative_exposures.sum() / (exposures @ claims.by_age(implied.shares_as_chosen.figures)) - 1
    if abs(change) < _NOTABLE_CHANGE:
        return ""
    return (
        "The shares reported that are in use differ from those that the triangles imply for this threshold and these "
        f"factors. The implied shares would make the claim count {abs(change):.0%} "
        f"{'higher' if change > 0 else 'lower'}."
    )


def _own_thresholds(claims: Claims) -> str:
    """Return a warning if developed claims had thresholds of their own, just above which they are now too few."""
    prepared = claims.prepared
    raised = prepared.floors * prepared.developed / prepared.nominal
    is_raised = raised > np.maximum(prepared.floors, claims.threshold) * TIE_RATIO
    if not is_raised.any():
        return ""
    return (
        "Recent years lack the claims that are still below their deductibles but will grow past them, so the fit leans "
        f"towards large claims. A threshold of {number_text(float(raised.max()), 3)} or more avoids that."
    )
