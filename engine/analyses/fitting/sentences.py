"""Says in words which claims are used and how they were prepared."""

from __future__ import annotations

import numpy as np

from engine.analyses.fitting.bands import ClaimBands
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.exposures import exposure_words
from engine.core.figure import number_text, percent_text
from engine.distributions.summary import listed
from engine.views.wording import counted


def claims_line(claims: Claims) -> str:
    """Return one short line that says which claims are used."""
    which = counted(claims.count, "claim")
    if claims.bands:
        which += " in bands"
    if claims.threshold:
        which += f" of at least {number_text(claims.threshold, 12)}"
    done = {
        "filtered": claims.where,
        "developed": claims.development,
        f"indexed to {claims.as_at or max(claims.period, default=0)}": claims.factors is not None,
    }
    steps = [step for step, is_done in done.items() if is_done]
    return ", ".join(filter(None, [which, _period_words(claims), listed(steps) if steps else ""])) + "."


def claims_summary(claims: Claims) -> str:
    """Return a paragraph that says how many claims are used, how they were prepared, and what they add up to."""
    steps = _preparation_steps(claims)
    sentences = [
        *(_band_sentences(claims, claims.used_bands) if claims.used_bands else _amount_sentences(claims)),
        f"Preparation: {'; '.join(steps)}." if steps else "",
        exposure_words(claims) if claims.exposures or claims.reported else "",
    ]
    if claims.sample.threshold:
        sentences.append(f"The fits leave out claims below {number_text(claims.sample.threshold)}.")
    elif claims.has_single_amounts:
        smallest = number_text(float(claims.used[0]), 7)
        sentences.append(f"The smallest claim is {smallest}. If smaller claims were not recorded, set a threshold.")
    return " ".join(filter(None, sentences))


def _amount_sentences(claims: Claims) -> list[str]:
    """Return the number and the sum of single claims, and how many are negative or at a limit."""
    used = claims.used
    which = counted(used.size, "claim")
    if claims.threshold:
        which += f" of at least {number_text(claims.threshold, 12)} (out of {claims.prepared.amounts.size:,})"
    total = float(used.sum())
    # An indexed total has endless decimals, so it is shown to the whole unit, or to six digits if that is more.
    digits = max(len(f"{total:.0f}"), 6) if claims.is_revalued else 12
    sentences = [f"{which}, {_period_words(claims)}, adding up to {number_text(total, digits)}."]
    if negative := int(np.count_nonzero(claims.summed.amounts < 0)):
        sentences.append(f"This leaves out {counted(negative, 'claim')} with a negative amount.")
    if capped := int(np.count_nonzero(claims.sample.capped)):
        sentences.append(f"{counted(capped, 'claim')} reached a policy limit.")
    return sentences


def _band_sentences(claims: Claims, bands: ClaimBands) -> list[str]:
    return [
        f"{claims.count:,} claims in {counted(len(bands.pooled[0]), 'band')}, {_period_words(claims)}.",
        "The fits use the number of claims in each band.",
        "A splice, a back-test and burning costs are not available, since they need each claim's amount.",
    ]


def _period_words(claims: Claims) -> str:
    period = claims.period
    return f"from {period[0]} to {period[-1]}" if period else "with no dates"


def _preparation_steps(claims: Claims) -> list[str]:
    """Return a phrase for each thing that was done to the file's rows."""
    steps = [valuation_words(claims)] if claims.latest_by else []
    steps += [f"only rows whose {name} is {' or '.join(map(str, wanted))}" for name, wanted in claims.where.items()]
    if claims.sum_by:
        steps.append(f"rows added up by {claims.sum_by}")
    if claims.threshold_column:
        steps.append(f"each claim taken as recorded only if it passed its {claims.threshold_column}")
    return list(filter(None, [*steps, development_words(claims), indexing_words(claims)]))


def valuation_words(claims: Claims) -> str:
    """Return how one valuation of each claim was picked, as part of a sentence."""
    return f"each claim at its last {'valuation' if claims.valuation_column else 'row'}"


def development_words(claims: Claims) -> str:
    """Return which claims were developed, as part of a sentence, or nothing if none were."""
    if not claims.development:
        return ""
    return f"{'open' if claims.status_column else 'all'} claims developed to ultimate"


def indexing_words(claims: Claims) -> str:
    """Return how the claims were indexed, as part of a sentence, or nothing if they were not."""
    if claims.factors is None:
        return ""
    how = "by a table" if claims.inflation is None else f"at {percent_text(claims.inflation)}"
    return f"indexed {how} to {claims.as_at or claims.period[-1]}"
