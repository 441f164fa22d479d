"""The log density and the log survival function of each family that can be fitted, summed over some claims.

The classes in engine/model/severity take one set of parameters and many amounts. A posterior needs many sets of
parameters at once, and needs them as remote as 1e-300 and 1e300, so these functions work in logarithms throughout. Each
takes the claims and then the family's parameters, as arrays that broadcast together. The density is that of the
logarithm of a claim, up to a constant, since a factor that is free of the parameters changes no posterior.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analyses.fitting.posterior.points import ClaimPoints
from engine.numerics import Array

# An incomplete gamma function below this is near to underflow, and its asymptotic form is used.
_UNDERFLOWING = 1e-280
# A generalised Pareto whose shape is nearer to zero is the exponential, to within rounding.
_LEAST_XI = 1e-30
# Two arguments of erfcx this close, as a share of their size, lose as much to rounding as the slope between them does
# to curvature: about 1e-10.
_CLOSE_SHARE = 1e-5
# From this argument on, that slope is more accurate in its asymptotic form.
_FAR_ARGUMENT = 300.0


class LogSums(NamedTuple):
    """A family's two functions: the sum of the log `density`, and that of the log `survival` function."""

    density: Callable[..., Array]
    survival: Callable[..., Array]


def _log1p_exp(x: Array) -> Array:
    """Return log(1 + exp(x)), without overflow."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def _log_upper_gamma(shape: Array, log_z: Array) -> Array:
    """Return the logarithm of the chance that a standard gamma variable exceeds z."""
    z = np.exp(log_z)
    chance = special.gammaincc(shape, z)
    far = shape * log_z - z - special.gammaln(shape) - np.log(z - shape + 1)
    return np.where((chance > _UNDERFLOWING) | (z < shape + 1), np.log(chance), far)


def _log_lower_gamma(shape: Array, log_z: Array) -> Array:
    """Return the logarithm of the chance that a standard gamma variable is below z."""
    z = np.exp(log_z)
    chance = special.gammainc(shape, z)
    near = shape * log_z - z - special.gammaln(shape + 1) - np.log1p(-z / (shape + 1))
    return np.where((chance > _UNDERFLOWING) & (z > _UNDERFLOWING), np.log(chance), near)


def _exponential_survival(claims: ClaimPoints, scale: Array) -> Array:
    return -claims.sum(claims.amounts) / scale


def _exponential_density(claims: ClaimPoints, scale: Array) -> Array:
    return _exponential_survival(claims, scale) - claims.count * np.log(scale)


def _gamma_survival(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    return claims.sum(_log_upper_gamma(shape[..., None], claims.logs_over(scale)))


def _gamma_density(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    log_ratios = claims.sum(claims.logs) - claims.count * np.log(scale)
    return shape * log_ratios - claims.sum(claims.amounts) / scale - claims.count * special.gammaln(shape)


def _weibull_survival(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    return -claims.sum(np.exp(shape[..., None] * claims.logs_over(scale)))


def _weibull_density(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    log_ratios = claims.sum(claims.logs) - claims.count * np.log(scale)
    return claims.count * np.log(shape) + shape * log_ratios + _weibull_survival(claims, shape, scale)


def _lognormal_survival(claims: ClaimPoints, mu: Array, sigma: Array) -> Array:
    return claims.sum(special.log_ndtr((mu[..., None] - claims.logs) / sigma[..., None]))


def _lognormal_density(claims: ClaimPoints, mu: Array, sigma: Array) -> Array:
    mean = claims.sum(claims.logs) / claims.count
    sd = np.sqrt(claims.sum((claims.logs - mean) ** 2) / claims.count)
    return -claims.count * ((np.hypot(sd, mean - mu) / sigma) ** 2 / 2 + np.log(sigma))


def _pareto_survival(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    return -shape * claims.sum(_log1p_exp(claims.logs_over(scale)))


def _pareto_density(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    return claims.count * (np.log(shape) - np.log(scale)) + _pareto_survival(claims, shape + 1, scale)


def _single_pareto_survival(claims: ClaimPoints, shape: Array, minimum: Array) -> Array:
    return -shape * claims.sum(np.maximum(claims.logs_over(minimum), 0))


def _single_pareto_density(claims: ClaimPoints, shape: Array, minimum: Array) -> Array:
    return claims.count * np.log(shape) + _single_pareto_survival(claims, shape, minimum)


def _gpd_survival(claims: ClaimPoints, xi: Array, beta: Array) -> Array:
    xi = np.where(np.abs(xi) < _LEAST_XI, _LEAST_XI, xi)
    logs = np.log1p((xi / beta)[..., None] * claims.amounts)
    if np.isposinf(logs[..., -1]).any():  # the product has overflowed
        logs = np.where(np.isposinf(logs), np.log(xi)[..., None] + claims.logs_over(beta), logs)
    return -claims.sum(logs) / xi


def _gpd_density(claims: ClaimPoints, xi: Array, beta: Array) -> Array:
    return (1 + xi) * _gpd_survival(claims, xi, beta) - claims.count * np.log(beta)


def _burr_survival(claims: ClaimPoints, shape1: Array, shape2: Array, scale: Array) -> Array:
    return -shape1 * claims.sum(_log1p_exp(shape2[..., None] * claims.logs_over(scale)))


def _burr_density(claims: ClaimPoints, shape1: Array, shape2: Array, scale: Array) -> Array:
    powers = shape2[..., None] * claims.logs_over(scale)
    rounded_corner = claims.sum(_log1p_exp(-np.abs(powers)))
    above = claims.sum(np.maximum(powers, 0)) + rounded_corner
    below = claims.sum(np.maximum(-powers, 0)) + rounded_corner
    return claims.count * (np.log(shape1) + np.log(shape2)) - below - shape1 * above


def _loglogistic_survival(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    return _burr_survival(claims, np.ones(()), shape, scale)


def _loglogistic_density(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    return _burr_density(claims, np.ones(()), shape, scale)


def _inverse_gamma_survival(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    return claims.sum(_log_lower_gamma(shape[..., None], -claims.logs_over(scale)))


def _inverse_gamma_density(claims: ClaimPoints, shape: Array, scale: Array) -> Array:
    log_ratios = claims.count * np.log(scale) - claims.sum(claims.logs)
    return shape * log_ratios - scale * claims.sum(1 / claims.amounts) - claims.count * special.gammaln(shape)


def _levy_survival(claims: ClaimPoints, scale: Array) -> Array:
    return _inverse_gamma_survival(claims, np.array(0.5), scale / 2)


def _levy_density(claims: ClaimPoints, scale: Array) -> Array:
    return _inverse_gamma_density(claims, np.array(0.5), scale / 2)


def _inverse_gaussian_arguments(claims: ClaimPoints, mean: Array, shape: Array) -> tuple[Array, Array]:
    """Return m and h. With a = m - h and b = m + h, the survival function is exp(-a^2) (erfcx(a) - erfcx(b)) / 2."""
    half_gap = np.sqrt(shape / 2)[..., None] / np.sqrt(claims.amounts)
    return half_gap * (claims.amounts / mean[..., None]), half_gap


def _inverse_gaussian_survival(claims: ClaimPoints, mean: Array, shape: Array) -> Array:
    middle, half_gap = _inverse_gaussian_arguments(claims, mean, shape)
    a, b = middle - half_gap, middle + half_gap
    above_mean = np.log(special.erfcx(np.abs(a)) - special.erfcx(b)) - a * a
    below_mean = np.log(special.erfc(a) - np.exp(-a * a) * special.erfcx(b))
    # Where a and b are close those cancel, and the slope of erfcx between them serves.
    slope = 2 / np.sqrt(np.pi) - 2 * middle * special.erfcx(middle)
    log_slope = np.where(middle < _FAR_ARGUMENT, np.log(slope), -np.log(np.sqrt(np.pi) * (middle**2 + 1.5)))
    close = np.log(2 * half_gap) + log_slope - a * a
    is_close = half_gap < _CLOSE_SHARE * np.maximum(middle, 1)
    return claims.sum(np.where(is_close, close, np.where(a > 0, above_mean, below_mean)) - np.log(2))


def _inverse_gaussian_density(claims: ClaimPoints, mean: Array, shape: Array) -> Array:
    middle, half_gap = _inverse_gaussian_arguments(claims, mean, shape)
    return claims.count * np.log(shape) / 2 - claims.sum((middle - half_gap) ** 2)


LOG_SUMS = {
    "exponential": LogSums(_exponential_density, _exponential_survival),
    "gamma": LogSums(_gamma_density, _gamma_survival),
    "weibull": LogSums(_weibull_density, _weibull_survival),
    "lognormal": LogSums(_lognormal_density, _lognormal_survival),
    "pareto": LogSums(_pareto_density, _pareto_survival),
    "single_pareto": LogSums(_single_pareto_density, _single_pareto_survival),
    "gpd": LogSums(_gpd_density, _gpd_survival),
    "burr": LogSums(_burr_density, _burr_survival),
    "loglogistic": LogSums(_loglogistic_density, _loglogistic_survival),
    "inverse_gamma": LogSums(_inverse_gamma_density, _inverse_gamma_survival),
    "inverse_gaussian": LogSums(_inverse_gaussian_density, _inverse_gaussian_survival),
    "levy": LogSums(_levy_density, _levy_survival),
}
