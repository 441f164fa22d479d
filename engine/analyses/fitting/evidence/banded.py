"""Tests a severity that was fitted to claims in bands, by the G statistic.

With O claims in a band, where the fit expects E, G is 2 Σ O log(O / E). Each band is pooled over the years. The
chi-square tables for G fail where a band expects few claims, as the highest usually do. So the p-value comes from
tables that are drawn from the fit, with each year's number of claims, and are each measured against their own fit.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from engine.analyses.fitting.bands import ClaimBands
from engine.analyses.fitting.evidence.monte_carlo import PValue, simulated_p_values
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.severity_fit import fit_one
from engine.errors import ModelError
from engine.model.severity import SEVERITIES, Severity, read_severity


def g_statistic(bands: ClaimBands, severity: Severity) -> float:
    """Return the G statistic of the bands against a severity."""
    return max(2 * float(special.rel_entr(*bands.observed_and_expected(severity)).sum()), 0.0)


def g_p_value(bands: ClaimBands, fit: Fit, seed: int) -> PValue | None:
    """Return the p-value of a fit's G statistic, or None if too few simulated tables could be fitted."""
    severity = read_severity(fit.table)
    starts_of_years = np.flatnonzero(np.diff(bands.years)) + 1
    chances = np.split(bands.chances(severity), starts_of_years)
    totals = [int(counts.sum()) for counts in np.split(bands.counts, starts_of_years)]

    def simulate(rng: np.random.Generator) -> list[float] | None:
        counts = np.concatenate([rng.multinomial(*year) for year in zip(totals, chances, strict=True)])
        drawn = replace(bands, counts=counts.astype(float))
        try:
            refit = fit_one(fit.family, drawn.sample, near=fit)
            if not refit.parameters:
                return None
            return [g_statistic(drawn, read_severity(refit.table))]
        except ModelError:
            return None

    activity = f"Testing {SEVERITIES[fit.family].label}"
    return next(iter(simulated_p_values([g_statistic(bands, severity)], simulate, seed, activity)), None)
