"""A total's figures from independent batches of simulated years, whose scatter is the doubt. For bounded claims."""

import numpy as np

from tests.sweep.oracles.figures import Truth

STANDARD_ERRORS = 7
UNSEEN = 20  # years of a kind that a sample could miss altogether


def _tail_weights(total, level):
    """Each year's share of the worst 1 − level, with the years at VaR sharing what is left."""
    var = np.quantile(total, level, method="inverted_cdf")
    on = np.isclose(total, var, rtol=1e-12, atol=0)
    beyond, wanted = (total > var) & ~on, (1 - level) * total.size
    return (beyond + on * (wanted - beyond.sum()) / on.sum()) / wanted


def figures(losses, levels, amounts):
    """`losses` is indexed by batch, risk and year."""
    totals = losses.sum(axis=1)
    top, rare = totals.max(), UNSEEN / totals.size

    def truth(values, floor):
        scatter = STANDARD_ERRORS * values.std(ddof=1) / values.size**0.5
        return Truth(float(values.mean()), float(scatter + floor))

    def at_level(level):
        quantiles = np.quantile(totals, level, axis=1, method="inverted_cdf")
        parts = np.array([risks @ _tail_weights(total, level) for risks, total in zip(losses, totals, strict=True)])
        floor = rare * (top - quantiles.min()) / (1 - level) + 1e-12 * top
        return {
            "var": Truth(float(quantiles.mean()), float(np.ptp(quantiles) + 1e-12 * top)),
            "es": truth(parts.sum(axis=1), floor),
            "contributions": [
                {"es": truth(part, rare * most / (1 - level))}
                for part, most in zip(parts.T, losses.max(axis=(0, 2)), strict=True)
            ],
        }

    def at_amount(z):
        cdf, stop_loss = (totals <= z).mean(axis=1), (totals - z).clip(0).mean(axis=1)
        return {"cdf": truth(cdf, rare), "stop_loss": truth(stop_loss, rare * top)}

    return {
        "mean": truth(totals.mean(axis=1), rare * top),
        "sd": truth(totals.std(axis=1), rare * top**2 / max(totals.std(), top * rare**0.5)),
        "levels": [at_level(level) for level in levels],
        "amounts": [at_amount(z) for z in amounts],
    }
