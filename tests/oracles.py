"""Answers that share no code with the engine: scipy.stats, closed-form convolutions and Euler inversion."""

import math

import numpy as np
from scipy import optimize, special, stats

from tests.helpers import law, poisson


class Loggamma:
    def __init__(self, shape, rate):
        self.log, self.shape, self.rate = stats.gamma(shape, scale=1 / rate), shape, rate

    def sf(self, x):
        return self.log.sf(np.log(np.maximum(x, 1)))

    def support(self):
        return 1.0, math.inf

    def mean(self):
        return (1 - 1 / self.rate) ** -self.shape if self.rate > 1 else math.inf


class Mixture:
    def __init__(self, weights, components):
        self.weights, self.parts = weights, [claim_law(part) for part in components]

    def sf(self, x):
        return sum(weight * part.sf(x) for weight, part in zip(self.weights, self.parts, strict=True))

    def support(self):
        return 0.0, math.inf

    def mean(self):
        return sum(weight * part.mean() for weight, part in zip(self.weights, self.parts, strict=True))


CLAIMS = {
    "exponential": lambda scale: stats.expon(scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "inverse_gamma": lambda shape, scale: stats.invgamma(shape, scale=scale),
    "loglogistic": lambda shape, scale: stats.burr12(shape, 1, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "pareto": lambda shape, scale: stats.lomax(shape, scale=scale),
    "single_pareto": lambda shape, minimum: stats.pareto(shape, scale=minimum),
    "gpd": lambda xi, beta: stats.genpareto(xi, scale=beta),
    "burr": lambda shape1, shape2, scale: stats.burr12(shape2, shape1, scale=scale),
    "loggamma": Loggamma,
    "inverse_gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
    "levy": lambda scale: stats.levy(scale=scale),
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "mixture": Mixture,
}


def claim_law(table):
    return CLAIMS[table["family"]](**{key: value for key, value in table.items() if key != "family"})


def count_law(table):
    match table["family"]:
        case "poisson":
            return stats.poisson(table["mean"])
        case "negative_binomial":
            return stats.nbinom(table["r"], table["p"])
    return stats.binom(table["n"], table.get("p", 1.0))


def log_pgf(table, u):
    match table["family"]:
        case "poisson":
            return -table["mean"] * u
        case "negative_binomial":
            return -table["r"] * special.log1p(u * (1 - table["p"]) / table["p"])
    return table["n"] * special.log1p(-table["p"] * u)


def upper_gamma(a, x):
    """The regularised upper incomplete gamma function, by Temme's expansion where SciPy's series gives up."""
    d = np.clip(x / a - 1, -0.1, 0.1)
    eta = d * np.sqrt(sum(2 * (-d) ** k / (k + 2) for k in range(18)))
    series = -1 / 3 + eta / 12 - 2 * eta**2 / 135 + eta**3 / 864 - (1 / 540 + eta / 288) / a
    temme = special.erfc(eta * np.sqrt(a / 2)) / 2 + np.exp(-a * eta**2 / 2) / np.sqrt(2 * np.pi * a) * series
    return np.where(a > 1e5, temme, special.gammaincc(a, x))


class Series:
    """The sum over n of P(N = n) times the closed-form law of n claims: gamma, inverse Gaussian or Levy."""

    def __init__(self, frequency, severity):
        count = count_law(frequency)
        spread = 14 * count.std() + 40
        n = np.arange(max(int(count.mean() - spread), 1), int(count.mean() + 6 * spread))
        self.n, self.p, self.severity = n, count.pmf(n), severity
        self.n, self.p = n[self.p > 1e-40], self.p[self.p > 1e-40]

    def tail(self, z):
        s, n = self.severity, self.n
        y = np.maximum(z - n * s.get("shift", 0), 1e-300)
        if s["family"] == "gamma":
            return float(self.p @ upper_gamma(n * s["shape"], y / s["scale"]))
        if s["family"] == "levy":
            return float(self.p @ special.erf(n * np.sqrt(s["scale"] / (2 * y))))
        return float(self.p @ stats.invgauss.sf(y, s["mean"] / (n * s["shape"]), scale=n * n * s["shape"]))

    def stop_loss(self, z):
        s, n = self.severity, self.n
        if s["family"] != "gamma":
            return None
        y = z - n * s.get("shift", 0)
        a, t = n * s["shape"], np.maximum(y, 0) / s["scale"]
        return float(self.p @ (a * s["scale"] * upper_gamma(a + 1, t) - y * upper_gamma(a, t)))


class Euler:
    """Abate and Whitt's Euler inversion, with the claim's transform by brute-force quadrature."""

    def __init__(self, frequency, severity, damping=25.0, terms=150):
        self.frequency, self.claim, self.damping, self.terms = frequency, claim_law(severity), damping, terms
        self.mean = count_law(frequency).mean() * self.claim.mean()

    def _invert(self, z):
        s = (self.damping + 2j * np.pi * np.arange(2 * self.terms + 61)) / (4 * z)
        ends = [
            end + sign * min(end or z, z) * 1.5 ** -np.arange(120.0)
            for end in self.claim.support()
            for sign in (1, -1)
            if end < 5 * z
        ]
        edges = np.unique(
            np.clip(
                np.concatenate([np.linspace(0, 1.5 * z, self.terms + 40), z * 1.3 ** -np.arange(160.0), *ends]),
                0,
                1.5 * z,
            )
        )
        points, weights = special.roots_legendre(14)
        x = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + points) / 2).ravel()
        with np.errstate(all="ignore"):
            values = self.claim.sf(x) * (np.diff(edges)[:, None] * weights / 2).ravel()
        # Claims are capped at 1.5 z, which changes nothing below that.
        blocks = (np.exp(-s[::20, None] * x) * values) @ np.exp(-(s[:20] - s[0]) * x[:, None])
        transform = -np.expm1(log_pgf(self.frequency, s * blocks.ravel()[: s.size])) / s
        results = []
        for f in (transform, (self.mean - transform) / s if math.isfinite(self.mean) else transform * np.nan):
            terms = (f * 1j ** np.arange(f.size)).real
            sums = (np.cumsum(terms) - terms[0] / 2)[2 * self.terms :: 2]
            results.append(math.exp(self.damping / 4) / (2 * z) * float(stats.binom.pmf(np.arange(31), 30, 0.5) @ sums))
        return results

    def tail(self, z):
        return self._invert(z)[0]

    def stop_loss(self, z):
        return value if math.isfinite(value := self._invert(z)[1]) else None


def var_and_es(oracle, level, near):
    """One Newton step from a point near the answer, or a full search if that is not near enough."""
    step = 1e-6 * near
    tail, slope = oracle.tail(near), (oracle.tail(near - step) - oracle.tail(near + step)) / (2 * step)
    var = near + (tail - (1 - level)) / slope
    if not abs(var - near) < 1e-7 * near:
        var = optimize.brentq(lambda z: oracle.tail(z) - (1 - level), near * 0.9, near * 1.1, xtol=1e-300, rtol=1e-14)
    excess = oracle.stop_loss(var)
    return var, None if excess is None else var + excess / (1 - level), slope


def random_model(rng, counts=(1e-3, 1e6), closed=False):
    """A frequency and a severity from the whole range that the product claims."""

    def spread(low, high):
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")

    mean, unit, shape = spread(*counts), spread(1e-3, 1e9), spread(0.3, 8)
    r, p = spread(0.5, 500), rng.uniform(0.02, 0.95)
    frequency = [poisson(mean), poisson(mean), law("binomial", n=math.ceil(mean / p), p=mean / math.ceil(mean / p))][
        rng.integers(3)
    ]
    if rng.random() < 0.3 and mean < 2e4:
        frequency = law("negative_binomial", r=r, p=r / (r + mean))
    exact = [
        law("gamma", shape=spread(0.05, 3000), scale=unit),
        law("gamma", shape=spread(0.3, 30), scale=unit, shift=unit * spread(0.1, 100)),
        law("inverse_gaussian", mean=unit, shape=unit * spread(0.05, 300)),
        law("levy", scale=unit),
    ]
    others = [
        *(law(name, shape=shape, scale=unit) for name in ("weibull", "inverse_gamma", "loglogistic", "pareto")),
        law("exponential", scale=unit),
        law("lognormal", mu=math.log(unit), sigma=spread(0.3, 6)),
        law("single_pareto", shape=shape, minimum=unit),
        law("gpd", xi=rng.uniform(-0.6, 1.5), beta=unit),
        law("burr", shape1=spread(0.5, 3), shape2=spread(0.6, 4), scale=unit),
        law("loggamma", shape=spread(1, 20), rate=spread(0.8, 6)),
        law("uniform", low=unit * rng.uniform(0, 0.5), high=unit),
        law(
            "mixture",
            weights=[0.99, 0.01],
            components=[law("gamma", shape=2, scale=unit), law("pareto", shape=shape, scale=unit * spread(10, 1e5))],
        ),
    ]
    choices = exact if closed else exact + others
    return frequency, choices[rng.integers(len(choices))]


def truth(frequency, severity, level, near):
    """VaR and ES, each with the oracle's own doubt; None where it has no answer."""
    if severity["family"] in ("gamma", "inverse_gaussian", "levy"):
        var, es, slope = var_and_es(Series(frequency, severity), level, near)
        noise = 1e-13 + 3e-15 * count_law(frequency).mean() * (frequency["family"] == "poisson")  # scipy's Poisson pmf
        return (var, 1e-13 * var + 10 * noise * (1 - level) / slope), es and (es, 1e-12 * es + 10 * noise * (es - var))
    count = count_law(frequency)
    terms = int(min(150 + 4 * count.mean() / max(count.std(), count.mean() ** 0.5 / 3), 1500))
    # Beside a corner of the density two lengths of series can agree and both be wrong, so a third is tried.
    settings = [(31, terms + 90), (27, terms), *[(29, terms // 2)] * (severity["family"] == "uniform")]
    try:
        best, *others = (var_and_es(Euler(frequency, severity, a, k), level, near) for a, k in settings)
    except ValueError:
        return None, None
    floors = 2e-12 / abs(best[2]), 2e-12 * best[0] / (1 - level)  # its own rounding, magnified by the damping
    return tuple(
        best[k] and (best[k], 3 * max(abs(other[k] - best[k]) for other in others) + 1e-12 * best[k] + floor)
        for k, floor in enumerate(floors)
    )
