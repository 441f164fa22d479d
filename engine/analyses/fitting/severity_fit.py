"""Fits distributions to claim sizes, by maximum likelihood.

With f a family's density and S its survival function, a claim x that could be seen only above its floor adds
log(f(x) / S(floor)) to the log-likelihood. A claim that is capped at its limit adds log(S(x) / S(floor)). One that is
known only to lie in a band from a to b adds log((S(a) − S(b)) / S(floor)).

The optimiser works on a search scale, where most parameters are logarithms. Claims are divided by their median, called
the `unit`, so that nothing depends on the currency. Two further severities are not parametric: the observed claims
themselves, and a splice of those with a generalised Pareto (GPD) tail.

A fit that fails is not an error. It is a `Fit` with no parameters, and a note that says why.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analyses.fitting.fit import ROUGH_GAIN, Fit, LikelihoodPeak, ranked
from engine.analyses.fitting.sample import BandedSample, Sample, band_chances
from engine.core.progress import report_progress
from engine.errors import ModelError
from engine.model.severity import SEVERITIES, read_severity
from engine.model.severity.continuous import Continuous
from engine.numerics import Array, limits_allowed
from engine.numerics.newton import Minimum, minimise

_ROUGH_STEPS = 30  # Newton steps at most, in a quick refit of simulated claims
_FINAL_STEPS = 25  # Newton steps at most on a whole large sample, after the search on its groups
_LEAST_LOG_SD = 2e-3  # a floor on the sd of the log claims, which keeps the starting points finite
_ERROR_STEP = 1e-6  # the share of a standard error by which an estimate is moved, to carry that error off the scale
_LEAST_LOG_TAIL = (
    -400
)  # parameters under which the log chance of passing a floor is lower are ruled out, as underflowing
_PROBE_DISTANCE = 0.5  # how far from a supposed peak, on the search scale, the likelihood is checked
_LEAST_PEAK_FALL = 1e-4  # the log-likelihood must be lower there by this much, or the peak is a ridge
_TINY = 1e-300  # stands in for 0 where a logarithm is taken
_HUGE = 1e300  # stands in for an infinite amount

# The families that start at the threshold, with the parameter that says so. Any other is truncated by the key "above".
_START_KEYS = {"single_pareto": "minimum", "gpd": "shift"}
_BANDS_NOTE = "Not fitted: this needs the amount of each single claim, but the claims are in bands."
_GAP_NOTE = "Failed: too few claims have a low deductible to show how common small claims are."


@dataclass(frozen=True)
class _SearchScale:
    """How one parameter is searched for.

    The optimiser moves a coordinate t between `low` and `high`. `value(t, unit)` is the parameter itself, for claims
    that are `unit` times as large as those that the optimiser sees.
    """

    low: float
    high: float
    value: Callable[[float, float], float]


# A shape has no unit, while an amount, such as a scale parameter, grows with the unit. Three parameters are neither.
_SHAPE_SCALE = _SearchScale(math.log(2e-3), math.log(9e4), lambda t, unit: math.exp(t))
_AMOUNT_SCALE = _SearchScale(-60.0, 25.0, lambda t, unit: unit * math.exp(t))
_SCALES_BY_NAME = {
    "mu": _SearchScale(-100.0, 30.0, lambda t, unit: t + math.log(unit)),
    "sigma": _SearchScale(-12.0, math.log(11), lambda t, unit: math.exp(t)),
    "xi": _SearchScale(-0.95, 20.0, lambda t, unit: t),
}
# Each family's starting points on the search scale. m is the mean of the log claims, and s the logarithm of their sd.
# The loggamma is absent because its lower end is fixed at 1, which ties it to the money unit.
_STARTS: dict[str, Callable[[float, float], list[list[float]]]] = {
    "exponential": lambda m, s: [[m + 1]],
    "gamma": lambda m, s: [[-2 * s, m + 2 * s]],
    "weibull": lambda m, s: [[-s, m], [-1.0, m]],
    "lognormal": lambda m, s: [[m, s]],
    "pareto": lambda m, s: [[0.7, m]],
    "single_pareto": lambda m, s: [[-s]],
    "gpd": lambda m, s: [[0.3, m]],
    "burr": lambda m, s: [[0.0, 0.5 - s, m], [-1.0, 1.5 - s, m - 0.5]],
    "loglogistic": lambda m, s: [[0.5 - s, m]],
    "inverse_gamma": lambda m, s: [[-2 * s, m - 2 * s]],
    "inverse_gaussian": lambda m, s: [[m + 0.5, m - 2 * s]],
    "levy": lambda m, s: [[m]],
}
FAMILIES = (*_STARTS, "splice", "discrete")  # all that can be fitted


def fit_all(sample: Sample) -> list[Fit]:
    """Return the fit of every parametric family, best first."""
    fits = []
    for index, family in enumerate(_STARTS):
        report_progress(f"Fitting {SEVERITIES[family].label}", index / len(_STARTS))
        fits.append(with_distance(fit_one(family, sample), sample))
    return ranked(fits)


def fit_family(family: str, sample: Sample, splice_at: float | None) -> Fit:
    """Return the fit of any of the `FAMILIES`."""
    if family in _STARTS:
        return fit_one(family, sample)
    if family == "discrete":
        return observed(sample)
    return spliced(sample, splice_at or 0.0)


def observed(sample: Sample) -> Fit:
    """Return the observed claims themselves, as a discrete severity."""
    if isinstance(sample, BandedSample):
        return Fit("discrete", note=_BANDS_NOTE)
    if not sample.masses[-1]:
        return Fit("discrete", note=_GAP_NOTE)
    return Fit(
        "discrete",
        _discrete_parameters(sample.amounts, sample.masses),
        note="No claim can exceed the largest observed claim.",
    )


def _discrete_parameters(amounts: Array, masses: Array) -> dict[str, list[float]]:
    """Return the parameters of a discrete severity with these masses. Equal probabilities are left unstated."""
    has_mass = masses > 0
    masses = masses[has_mass]
    parameters = {"amounts": amounts[has_mass].tolist()}
    if np.ptp(masses):
        parameters["probabilities"] = (masses / masses.sum()).tolist()
    return parameters


def spliced(sample: Sample, threshold: float) -> Fit:
    """Return the severity whose body is the observed claims up to the threshold, and whose tail is a fitted GPD."""
    if isinstance(sample, BandedSample):
        return Fit("splice", note=_BANDS_NOTE)
    if not sample.masses[-1]:
        return Fit("splice", note=_GAP_NOTE)
    in_body = sample.amounts <= threshold
    tail = fit_one("gpd", sample.beyond(threshold))
    if sample.has_common_terms:
        body_weight = float(sample.weights[in_body].sum() / sample.count)
    else:
        body_weight = float(sample.masses[in_body].sum())
    if not body_weight:
        return Fit("splice", note="No claim lies at or below the splice point.")
    if not tail.parameters:
        return Fit("splice", note=tail.note)
    parameters = {
        "threshold": threshold,
        "weight": min(body_weight, 1.0),
        "body": {"family": "discrete", **_discrete_parameters(sample.amounts[in_body], sample.masses[in_body])},
        "tail": tail.table,
    }
    return replace(tail, family="splice", parameters=parameters, loglik=math.nan)


@limits_allowed
def fit_one(family: str, sample: Sample, near: Fit | None = None) -> Fit:
    """Return the maximum likelihood fit of one parametric family.

    `near` is the family's fit to similar claims. Giving it asks for a quick refit, which has parameters only.
    """
    names = _searched_names(family)
    if obstacle := _obstacle(family, sample, len(names)):
        return Fit(family, note=obstacle)
    rough = _for_starting(sample)
    # From a boundary the likelihood is too flat to lead anywhere, so only a peak serves as a start.
    known_peak = near.peak if near else None
    unit = known_peak.unit if known_peak else float(np.median(rough.amounts[~rough.capped]))
    floor = sample.threshold
    if family == "single_pareto" and not floor:  # it needs a positive minimum, whose estimate is the smallest claim
        floor = float(sample.amounts[0])
    search = _LikelihoodSearch(family, names, sample.with_banded_floors if near else sample, unit, floor)
    best = search.quickly(known_peak) if near else search.fully()
    if not math.isfinite(best.value):
        return Fit(family, note="Failed: these claims are impossible under this distribution.")
    parameters = search.parameters(best.x, unit)
    if floor:
        parameters[_START_KEYS.get(family, "above")] = floor
    if near:
        return Fit(family, parameters)

    # Dividing the claims by the unit multiplied each density by it.
    loglik = float(-best.value * sample.count - sample.weights[~sample.capped].sum() * math.log(unit))
    parameter_count = len(names) if floor == sample.threshold else len(names) + 1
    if not search.is_clear_peak(best):
        errors = dict.fromkeys(names, math.nan)
        note = "Unreliable: the likelihood has no clear maximum."
        return Fit(family, parameters, errors, loglik, parameter_count, note=note)
    peak = LikelihoodPeak(best.x, unit, covariance=np.linalg.inv(best.hessian * sample.count))
    # The standard errors are by the delta method.
    moved = search.parameters(best.x + _ERROR_STEP * np.sqrt(np.diag(peak.covariance)), unit)
    errors = {name: (moved[name] - parameters[name]) * (1 / _ERROR_STEP) for name in names}
    return Fit(family, parameters, errors, loglik, parameter_count, peak=peak)


def _obstacle(family: str, sample: Sample, parameter_count: int) -> str:
    """Return a note on why the claims are too few or too coarse for a family, or nothing if they are not."""
    if not isinstance(sample, BandedSample):
        if np.count_nonzero(np.diff(sample.amounts[~sample.capped])) < parameter_count:
            return (
                f"Failed: the fit needs at least {parameter_count + 1} different claim amounts below the policy limit."
            )
    elif sample.separate_bands <= parameter_count:
        return f"Failed: the fit needs claims in at least {parameter_count + 1} bands."
    elif family == "single_pareto" and not sample.threshold:
        return "Not fitted: for claims in bands, this distribution needs a threshold above zero."
    return ""


def _for_starting(sample: Sample) -> Sample:
    """Return claims with amounts that suggest where a search should start."""
    return sample.rough_amounts if isinstance(sample, BandedSample) else sample


class _LikelihoodSearch:
    """The search for the parameters of one family, given by their `names`, that make a sample most likely.

    It minimises the cost, which is minus the mean log-likelihood of the claims divided by `unit`. `floor` is the amount
    from which the fitted severity starts.
    """

    def __init__(self, family: str, names: list[str], sample: Sample, unit: float, floor: float) -> None:
        self._family = family
        self._sample = sample
        self._unit = unit
        self._scales = {name: _scale_of(family, name) for name in names}
        self._low = np.array([scale.low for scale in self._scales.values()])
        self._high = np.array([scale.high for scale in self._scales.values()])
        self._fixed = {"minimum": floor / unit} if family == "single_pareto" else {}
        self._origin = floor / unit if family in _START_KEYS else 0.0
        self._cost = self._cost_for(sample)

    def parameters(self, point: Array, unit: float) -> dict[str, float]:
        """Return the parameters at a point of the search scale, for claims that are `unit` times the optimiser's."""
        return {name: scale.value(float(t), unit) for (name, scale), t in zip(self._scales.items(), point, strict=True)}

    def fully(self) -> Minimum:
        """Return the best minimum from all the family's starts. A large sample is first searched in groups."""
        grouped = self._sample.grouped
        starts = _starts(self._family, grouped, self._unit)
        if grouped is self._sample:
            return self._best_from(starts, self._cost)
        rough = self._best_from(starts, self._cost_for(grouped))
        start = rough.x if math.isfinite(self._cost(rough.x)) else starts[0]
        return minimise(self._cost, start, self._low, self._high, steps=_FINAL_STEPS)

    def quickly(self, known_peak: LikelihoodPeak | None) -> Minimum:
        """Return a rough minimum, starting from the peak for similar claims if there is one."""
        starts = [known_peak.x] if known_peak else _starts(self._family, self._sample, self._unit)
        return self._best_from(starts, self._cost, steps=_ROUGH_STEPS, least_gain=ROUGH_GAIN / self._sample.count)

    def is_clear_peak(self, best: Minimum) -> bool:
        """Return whether the result is inside the bounds, and the likelihood falls in its flattest direction."""
        if np.any((best.x <= self._low) | (best.x >= self._high)):
            return False
        if not best.converged or not np.isfinite(best.hessian).all():
            return False
        curvatures, axes = np.linalg.eigh(best.hessian)
        probe = _PROBE_DISTANCE * axes[:, 0]
        rise = min(self._cost(best.x + probe), self._cost(best.x - probe)) - best.value
        return bool(curvatures[0] > 0 and rise * self._sample.count > _LEAST_PEAK_FALL)

    def _best_from(self, starts: list[Array], cost: Callable[[Array], float], **stopping: Any) -> Minimum:
        minima = (minimise(cost, start, self._low, self._high, **stopping) for start in starts)
        return min(minima, key=lambda minimum: minimum.value)

    def _cost_for(self, sample: Sample) -> Callable[[Array], float]:
        """Return the cost of this sample, as a function of a point of the search scale."""
        if isinstance(sample, BandedSample):
            return self._cost_for_bands(sample)
        shares = sample.weights / sample.count
        capped = sample.capped
        exact = np.maximum(sample.amounts[~capped] / self._unit - self._origin, _TINY)
        exact_shares = shares[~capped]
        # log S is needed once at each different floor or cap. A floor subtracts its claims' share, and a cap adds it.
        cuts, positions = np.unique(np.append(sample.floors, sample.amounts[capped]), return_inverse=True)
        cut_shares = np.bincount(positions, np.append(-shares, shares[capped]))
        cuts = np.maximum(cuts / self._unit - self._origin, 0.0)
        highest_floor = positions[: capped.size].max()

        def cost(point: Array) -> float:
            law = self._law(point)
            log_tails = np.log(law.sf(np.minimum(cuts, law.top)))
            mean_loglik = float(exact_shares @ law.log_pdf(exact) + cut_shares @ log_tails)
            is_usable = math.isfinite(mean_loglik) and log_tails[highest_floor] > _LEAST_LOG_TAIL
            return -mean_loglik if is_usable else math.inf

        return cost

    def _cost_for_bands(self, sample: BandedSample) -> Callable[[Array], float]:
        shares = sample.weights / sample.count
        lows, highs, floors = (
            np.maximum(edges / self._unit - self._origin, 0.0) for edges in (sample.amounts, sample.tops, sample.floors)
        )

        def cost(point: Array) -> float:
            law = self._law(point)
            log_tails = np.log(law.sf(np.minimum(floors, law.top)))
            mean_loglik = float(shares @ (np.log(band_chances(law, lows, highs)) - log_tails))
            return -mean_loglik if math.isfinite(mean_loglik) and log_tails.min() > _LEAST_LOG_TAIL else math.inf

        return cost

    def _law(self, point: Array) -> Continuous:
        law: Continuous = SEVERITIES[self._family].build(**self.parameters(point, 1.0), **self._fixed)
        return law


def _searched_names(family: str) -> list[str]:
    return [parameter.name for parameter in SEVERITIES[family].parameters if parameter.name != "minimum"]


def _starts(family: str, sample: Sample, unit: float) -> list[Array]:
    """Return a family's starting points, from the mean and the spread of the uncapped claims' logarithms."""
    sample = _for_starting(sample)
    logs = np.log(sample.amounts[~sample.capped] / unit)
    weights = sample.weights[~sample.capped]
    mean = float(np.average(logs, weights=weights))
    sd = math.sqrt(np.average((logs - mean) ** 2, weights=weights))
    return [np.array(start) for start in _STARTS[family](mean, math.log(max(sd, _LEAST_LOG_SD)))]


def typical_parameters(family: str, sample: Sample) -> dict[str, float]:
    """Return the parameters from which the search for a family's fit starts, which suit the size of the claims."""
    start = _starts(family, sample, 1.0)[0].tolist()
    return {name: _scale_of(family, name).value(t, 1.0) for name, t in zip(_searched_names(family), start, strict=True)}


def _scale_of(family: str, name: str) -> _SearchScale:
    """Return the scale on which this parameter of a family is searched for."""
    if name in _SCALES_BY_NAME:
        return _SCALES_BY_NAME[name]
    is_amount = name in ("scale", "beta", "mean") or (family == "inverse_gaussian" and name == "shape")
    return _AMOUNT_SCALE if is_amount else _SHAPE_SCALE


@limits_allowed
def with_distance(fit: Fit, sample: Sample) -> Fit:
    """Return the fit with its upper-tail Anderson-Darling distance, n times the integral of (F_n − F)² / (1 − F) dF.

    F is the fitted distribution function, and F_n that of the n claims.
    """
    if not fit.parameters:
        return fit
    try:
        severity = read_severity(fit.table)
    except ModelError as error:
        return Fit(fit.family, note=f"Failed: the best parameters are out of range ({error}).")
    if isinstance(sample, BandedSample):  # whose F_n is known only at the edges
        return fit
    # F_n is known up to the largest claim if that is capped, and everywhere if it is not.
    end = sample.amounts[-1] if sample.capped[-1] else _HUGE
    fitted = np.maximum(np.concatenate([[1.0], severity.sf(sample.amounts), severity.sf(np.array([end]))]), _TINY)
    observed = np.append(1.0, sample.tails)
    # Both are tails, 1 − F. The observed one is constant between two claims, so there the integral has a closed form.
    integrals = observed**2 * -np.diff(np.log(fitted)) + 2 * observed * np.diff(fitted) - np.diff(fitted**2) / 2
    return replace(fit, distance=float(sample.count * integrals.sum()))
