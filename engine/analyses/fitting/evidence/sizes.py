"""Tests a fitted severity against its claims, by the Kolmogorov-Smirnov and Anderson-Darling statistics.

A fit lies closer to its own claims than the true severity does, so the tables for a known distribution would pass
almost any fit. The p-values come instead from a parametric bootstrap (Stute, González Manteiga and Presedo Quindimil,
1993). Each simulated sample is drawn from the fit, is truncated, capped and rounded as the claims were, and is then
measured against its own fit of the same family.

A fit takes rounded amounts as exact, which biases it if the rounding is coarse. Samples drawn from it would be biased
twice over, so they are drawn from a fit that allows for the rounding, by the EM algorithm (Dempster, Laird and Rubin,
1977).

A splice is tested on its tail alone, since its body is the claims themselves. Claims in bands get the G test instead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.fitting.bands import ClaimBands
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence.banded import g_p_value, g_statistic
from engine.analyses.fitting.evidence.distances import Distances
from engine.analyses.fitting.evidence.monte_carlo import USUAL_STOPS, PValue, simulated_p_values
from engine.analyses.fitting.evidence.recorded import ClaimSource, RecordedClaims
from engine.analyses.fitting.evidence.rounding import Rounding
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.severity_fit import fit_one
from engine.core.lazy import cached_property
from engine.distributions.summary import json_number
from engine.errors import ModelError
from engine.model.severity import SEVERITIES, Severity, read_severity

# The most claims in a simulated sample. By this size the distributions of AD and of √n KS have reached their limits.
_MOST_SIMULATED = 2000
# Rounding biases a fit, and the bias shows more in a larger sample. A smaller one can stand for n claims only if √n
# times the chance of the widest cell is below this, which is a quarter of the usual √n KS.
_FINE_ROUNDING = 0.15
_MANY_CLAIMS = 20_000  # in a simulated sample, from which the time that each takes calls for fewer samples
_STOPS_FOR_MANY = (99, 199)
_EM_STEPS = 4  # each leaves only the share of the bias that rounding takes from the information, which is small
_NOTABLE_UNIT = 1e-3  # rounding to less than this share of the median claim is not worth a mention
_TOO_FEW_FITTED = "This fit cannot be tested: too few of the samples simulated from it could be refitted."
_FEWEST_AMOUNTS = 5  # that differ, since fewer are matched by almost any family with parameters to fit


@dataclass(frozen=True, eq=False)
class SizeTests:
    """The `distances` of a fitted severity from the claims and, once they are simulated, their p-values `ks` and `ad`.

    `compared` claims were tested, and those `at_threshold` were not. `rounding` is any that is worth a mention.
    `why_untested` is a sentence if there can be no p-values, and is otherwise empty. A fit to `bands` has no distances,
    but the statistic `g` and its p-value `g_p`.
    """

    fit: Fit
    distances: Distances = Distances(math.nan, math.nan)  # noqa: RUF009  (it is immutable)
    compared: int = 0
    at_threshold: int = 0
    rounding: Rounding | None = None
    why_untested: str = ""
    ks: PValue | None = None
    ad: PValue | None = None
    bands: ClaimBands | None = None
    g: float = math.nan
    g_p: PValue | None = None

    def as_dict(self, with_p_values: bool) -> dict[str, Any]:
        """Return the keys that the tests add to a fit's JSON."""
        keys: dict[str, Any] = {"ks": json_number(self.distances.ks), "ad": json_number(self.distances.ad)}
        p_values = {"ks_p": self.ks, "ad_p": self.ad}
        if self.bands:
            keys["g"] = json_number(self.g)
            p_values["g_p"] = self.g_p
        if with_p_values:
            for name, p in p_values.items():
                keys[name] = p.value if p else None
                keys[f"{name}_error"] = p.error if p else None
            keys["test_samples"] = max((p.samples for p in p_values.values() if p), default=0)
            keys["test_note"] = self.why_untested
        return keys


class SizeTester:
    """Tests any of the severities that were fitted to one set of claims."""

    def __init__(self, claims: Claims) -> None:
        self._claims = claims
        self._seed = claims.seed

    @cached_property
    def _recorded(self) -> RecordedClaims:
        return RecordedClaims.of(self._claims)

    @cached_property
    def _notable_rounding(self) -> Rounding | None:
        rounding = self._recorded.rounding
        is_notable = rounding and (rounding.digits or rounding.unit > _NOTABLE_UNIT * np.median(self._claims.used))
        return rounding if is_notable else None

    def measure(self, fit: Fit) -> SizeTests:
        """Return a fit's statistics without their p-values, which is quick."""
        if not fit.parameters:
            return SizeTests(fit, why_untested="This fit failed, so there is nothing to test.")
        if fit.family == "discrete":
            return SizeTests(fit, why_untested="The observed claims cannot be tested against themselves.")
        if bands := self._claims.used_bands:
            return _measured_on_bands(bands, fit)
        recorded, tested = self._tested_part(fit)
        try:
            severity = read_severity(tested.table)
        except ModelError:
            return SizeTests(fit, why_untested="The fit's parameters are out of range, so it cannot be tested.")
        is_compared, _ = recorded.compared(severity)
        compared = int(np.count_nonzero(is_compared))
        distances = recorded.distances(severity)
        why_untested = ""
        if np.unique(recorded.amounts[is_compared & ~recorded.capped]).size < _FEWEST_AMOUNTS:
            why_untested = (
                f"A test needs at least {_FEWEST_AMOUNTS} different amounts between the threshold and the limit."
            )
        elif math.isnan(distances.ad):
            why_untested = "This fit cannot be tested: under it, some claims could not exceed their deductibles."
        return SizeTests(fit, distances, compared, is_compared.size - compared, self._notable_rounding, why_untested)

    def test(self, fit: Fit) -> SizeTests:
        """Return a fit's statistics with their p-values, which takes about a second."""
        measured = self.measure(fit)
        if measured.why_untested:
            return measured
        if measured.bands:
            p = g_p_value(measured.bands, fit, self._seed)
            return replace(measured, g_p=p, why_untested="" if p else _TOO_FEW_FITTED)
        recorded, tested = self._tested_part(fit)
        severity = _allowing_for_rounding(recorded, tested)
        count = recorded.amounts.size
        size = _simulated_size(recorded, severity)
        source = ClaimSource(severity)

        def simulate(rng: np.random.Generator) -> Distances | None:
            pattern = recorded if size == count else recorded.where(rng.choice(count, size, replace=False))
            simulated = pattern.simulated(source, rng)
            refitted = _refitted(simulated, tested)
            if refitted is None:
                return None
            ks, ad = simulated.distances(refitted)
            return Distances(ks if size == count else _ks_for_more_claims(ks, size, count), ad)

        stops = _STOPS_FOR_MANY if size >= _MANY_CLAIMS else USUAL_STOPS
        activity = f"Testing {SEVERITIES[fit.family].label}"
        p_values = simulated_p_values(measured.distances, simulate, self._seed, activity, stops)
        if not p_values:
            return replace(measured, why_untested=_TOO_FEW_FITTED)
        ks, ad = p_values
        return replace(measured, ks=ks, ad=ad)

    def _tested_part(self, fit: Fit) -> tuple[RecordedClaims, Fit]:
        """Return the claims and the fit to compare: for a splice those of its tail, and otherwise the whole."""
        if fit.family != "splice":
            return self._recorded, fit
        parameters = dict(fit.parameters["tail"])
        tail = replace(fit, family=parameters.pop("family"), parameters=parameters)
        return self._recorded.beyond(fit.parameters["threshold"]), tail


def _measured_on_bands(bands: ClaimBands, fit: Fit) -> SizeTests:
    """Return the G statistic of a fit to bands, which cannot be tested if it has the freedom to match them all."""
    needed = fit.parameter_count + 2
    why_untested = f"A test of this family needs at least {needed} bands." if len(bands.pooled[0]) < needed else ""
    g = g_statistic(bands, read_severity(fit.table))
    return SizeTests(fit, compared=int(bands.counts.sum()), why_untested=why_untested, bands=bands, g=g)


def _allowing_for_rounding(recorded: RecordedClaims, fit: Fit) -> Severity:
    """Return the severity of this fit's family that is most likely to give the claims, once they are rounded."""
    severity = read_severity(fit.table)
    for _ in range(_EM_STEPS if recorded.rounding else 0):
        refit = fit_one(fit.family, recorded.unrounded(severity).grouped)
        try:
            severity = read_severity(refit.table)
        except ModelError:  # the last one that could be fitted is the nearest that there is
            break
    return severity


def _simulated_size(recorded: RecordedClaims, severity: Severity) -> int:
    """Return the number of claims that each simulated sample must have."""
    count = recorded.amounts.size
    lows, highs, capped = recorded.tail_intervals(severity)
    if (highs - lows)[~capped].max() * math.sqrt(count) > _FINE_ROUNDING:
        return count
    # Capped claims say little of the parameters, so they do not count towards the most.
    return min(count, math.ceil(_MOST_SIMULATED * count / np.count_nonzero(~capped)))


def _ks_for_more_claims(ks: float, size: int, count: int) -> float:
    """Return the KS statistic of `count` claims that is as extreme as this one of `size` claims.

    The distribution of √n KS + 1 / (6 √n) hardly depends on n (Bolshev, 1963).
    """
    return (math.sqrt(size) * ks + (1 / math.sqrt(size) - 1 / math.sqrt(count)) / 6) / math.sqrt(count)


def _refitted(simulated: RecordedClaims, fit: Fit) -> Severity | None:
    """Return the severity of this fit's family that fits a simulated sample, or None if none does."""
    if not np.isfinite(simulated.amounts).all():
        return None
    sample = simulated.sample.grouped
    try:
        refit = fit_one(fit.family, sample, near=fit)
        if not refit.parameters:  # a claim may have been rounded up past the end of a bounded fit
            refit = fit_one(fit.family, sample)
        return read_severity(refit.table) if refit.parameters else None
    except ModelError:
        return None
