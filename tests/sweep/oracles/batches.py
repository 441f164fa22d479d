"""Reference figures for the total of several risks, from independent batches of simulated years.

Each figure is estimated once from every batch. Its truth is the mean of those estimates, and its error bound is several
standard errors of that mean, plus an allowance for outcomes so rare that no batch drew them. The allowance takes the
largest simulated total for the worst that can happen, so the claims must be bounded.

The expected shortfall (ES) at a level is the mean total over the worst 1 − level of the years. A risk's contribution to
it is that risk's mean loss over the same years.
"""

import numpy as np

from tests.sweep.oracles.figures import Truth

# The width of an error bound in standard errors. More makes a false alarm rarer, and lets larger mistakes pass.
STANDARD_ERRORS = 7
# An outcome that is expected in up to this many of all the simulated years might be missing from the sample.
UNSEEN_YEARS = 20
# The relative difference below which two totals are taken to differ only by rounding.
ROUNDING = 1e-12


def _tail_weights(total, level):
    """Return each year's weight in the ES. The years at the value at risk share what the worse years leave over."""
    var = np.quantile(total, level, method="inverted_cdf")
    at_var = np.isclose(total, var, rtol=ROUNDING, atol=0)
    beyond = (total > var) & ~at_var
    tail_years = (1 - level) * total.size
    return (beyond + at_var * (tail_years - beyond.sum()) / at_var.sum()) / tail_years


def _average(estimates, allowance):
    """Return the mean of the batches' estimates, with an error bound of their scatter plus the allowance."""
    scatter = STANDARD_ERRORS * estimates.std(ddof=1) / estimates.size**0.5
    return Truth(float(estimates.mean()), float(scatter + allowance))


def figures(losses, levels, amounts):
    """Return the truths of the total, shaped like the engine's report. `losses` is indexed by batch, risk and year."""
    totals = losses.sum(axis=1)
    largest = totals.max()
    unseen = UNSEEN_YEARS / totals.size  # the probability of what the sample may lack

    def at_level(level):
        quantiles = np.quantile(totals, level, axis=1, method="inverted_cdf")
        contributions = np.array(
            [risks @ _tail_weights(total, level) for risks, total in zip(losses, totals, strict=True)]
        )
        allowance = unseen * (largest - quantiles.min()) / (1 - level) + ROUNDING * largest
        return {
            "var": Truth(float(quantiles.mean()), float(np.ptp(quantiles) + ROUNDING * largest)),
            "es": _average(contributions.sum(axis=1), allowance),
            "contributions": [
                {"es": _average(estimates, unseen * largest_of_risk / (1 - level))}
                for estimates, largest_of_risk in zip(contributions.T, losses.max(axis=(0, 2)), strict=True)
            ],
        }

    def at_amount(z):
        cdf = (totals <= z).mean(axis=1)
        stop_loss = (totals - z).clip(0).mean(axis=1)
        return {"cdf": _average(cdf, unseen), "stop_loss": _average(stop_loss, unseen * largest)}

    return {
        "mean": _average(totals.mean(axis=1), unseen * largest),
        "sd": _average(totals.std(axis=1), unseen * largest**2 / max(totals.std(), largest * unseen**0.5)),
        "levels": [at_level(level) for level in levels],
        "amounts": [at_amount(z) for z in amounts],
    }
