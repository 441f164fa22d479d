"""Reference answers for the tests, about the sum Z of a random number N of continuous claims X.

They share no code with the engine. Distributions are given as a study's own dictionaries, and are read into SciPy's.
There are two methods, and `truth` chooses between them to find VaR and ES with a bound on their own error:

`Series`  P(Z > z) = Σ P(N = n) P(X_1 + … + X_n > z), for claims whose sums have a closed form.
`Euler`   The tail of Z has the Laplace transform (1 − P(E[exp(−s X)])) / s, where P is the generating function of N.
          That is inverted numerically, for any claims.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from tests.helpers import law, poisson

CLOSED_FAMILIES = ("gamma", "inverse_gaussian", "levy")  # a sum of such claims is of the same family
LARGE_SHAPE = 1e5  # beyond this, the incomplete gamma function comes from Temme's expansion
EULER_ORDER = 30  # Euler's summation is a binomial average of this many partial sums, and one more
CLAIM_CAP = 1.5  # the inversion at z caps the claims at this multiple of z, which changes nothing below the cap
BLOCK = 20  # points of the transform that share one matrix of exponentials, which saves computing most of them


class Loggamma:
    """The distribution of exp(G) for a gamma variable G, with those methods of SciPy's that `Euler` needs."""

    def __init__(self, shape, rate):
        self.logarithm = stats.gamma(shape, scale=1 / rate)
        self.shape = shape
        self.rate = rate

    def sf(self, x):
        return self.logarithm.sf(np.log(np.maximum(x, 1)))

    def support(self):
        return 1.0, math.inf

    def mean(self):
        return (1 - 1 / self.rate) ** -self.shape if self.rate > 1 else math.inf


class Mixture:
    """A weighted mixture of claim distributions, with those methods of SciPy's that `Euler` needs."""

    def __init__(self, weights, components):
        self.weights = weights
        self.parts = [claim_law(part) for part in components]

    def sf(self, x):
        return sum(weight * part.sf(x) for weight, part in zip(self.weights, self.parts, strict=True))

    def support(self):
        return 0.0, math.inf

    def mean(self):
        return sum(weight * part.mean() for weight, part in zip(self.weights, self.parts, strict=True))


# For each family of claims, the function that makes its distribution from the study's parameters.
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
    """Return SciPy's distribution for a study's "severity" dictionary."""
    return CLAIMS[table["family"]](**{key: value for key, value in table.items() if key != "family"})


def count_law(table):
    """Return SciPy's distribution for a study's "frequency" dictionary. A fixed count is a binomial with p = 1."""
    match table["family"]:
        case "poisson":
            return stats.poisson(table["mean"])
        case "negative_binomial":
            return stats.nbinom(table["r"], table["p"])
    return stats.binom(table["n"], table.get("p", 1.0))


def log_pgf(table, u):
    """Return log E[(1 − u)^N], which keeps its digits where u is small."""
    match table["family"]:
        case "poisson":
            return -table["mean"] * u
        case "negative_binomial":
            return -table["r"] * special.log1p(u * (1 - table["p"]) / table["p"])
    return table["n"] * special.log1p(-table["p"] * u)


def upper_gamma(a, x):
    """Return the regularised upper incomplete gamma function, by Temme's expansion where SciPy's series gives up."""
    d = np.clip(x / a - 1, -0.1, 0.1)
    eta = d * np.sqrt(sum(2 * (-d) ** k / (k + 2) for k in range(18)))
    series = -1 / 3 + eta / 12 - 2 * eta**2 / 135 + eta**3 / 864 - (1 / 540 + eta / 288) / a
    temme = special.erfc(eta * np.sqrt(a / 2)) / 2 + np.exp(-a * eta**2 / 2) / np.sqrt(2 * np.pi * a) * series
    return np.where(a > LARGE_SHAPE, temme, special.gammaincc(a, x))


class Series:
    """The distribution of Z as a series over the counts `n`, of probabilities `p`, for one of the closed families."""

    def __init__(self, frequency, severity):
        count = count_law(frequency)
        margin = 14 * count.std() + 40
        n = np.arange(max(int(count.mean() - margin), 1), int(count.mean() + 6 * margin))
        p = count.pmf(n)
        matters = p > 1e-40
        self.n = n[matters]
        self.p = p[matters]
        self.severity = severity

    def tail(self, z):
        """Return P(Z > z)."""
        claim = self.severity
        n = self.n
        y = np.maximum(z - n * claim.get("shift", 0), 1e-300)
        if claim["family"] == "gamma":
            tails = upper_gamma(n * claim["shape"], y / claim["scale"])
        elif claim["family"] == "levy":
            tails = special.erf(n * np.sqrt(claim["scale"] / (2 * y)))
        else:
            tails = stats.invgauss.sf(y, claim["mean"] / (n * claim["shape"]), scale=n * n * claim["shape"])
        return float(self.p @ tails)

    def stop_loss(self, z):
        """Return E[max(Z − z, 0)] for gamma claims, and None for others."""
        claim = self.severity
        if claim["family"] != "gamma":
            return None
        y = z - self.n * claim.get("shift", 0)
        a = self.n * claim["shape"]
        t = np.maximum(y, 0) / claim["scale"]
        return float(self.p @ (a * claim["scale"] * upper_gamma(a + 1, t) - y * upper_gamma(a, t)))


class Euler:
    """The distribution of Z by Abate and Whitt's Euler inversion, with the claim's transform by plain quadrature.

    A larger `damping` lessens the error from aliasing, and magnifies rounding. `terms` is the length of the alternating
    series before Euler's summation finishes it.
    """

    def __init__(self, frequency, severity, damping=25.0, terms=150):
        self.frequency = frequency
        self.claim = claim_law(severity)
        self.damping = damping
        self.terms = terms
        self.mean = count_law(frequency).mean() * self.claim.mean()

    def _panel_edges(self, z):
        """Return the edges of the quadrature's panels: evenly spaced, and crowded at 0 and the ends of the density."""
        cap = CLAIM_CAP * z
        evenly_spaced = np.linspace(0, cap, self.terms + 40)
        near_zero = z * 1.3 ** -np.arange(160.0)
        near_ends = [
            end + sign * min(end or z, z) * 1.5 ** -np.arange(120.0)
            for end in self.claim.support()
            for sign in (1, -1)
            if end < 5 * z
        ]
        return np.unique(np.clip(np.concatenate([evenly_spaced, near_zero, *near_ends]), 0, cap))

    def _tail_transform(self, z):
        """Return the points s that the inversion at z needs, and the Laplace transform of the tail of Z at them."""
        s = (self.damping + 2j * np.pi * np.arange(2 * (self.terms + EULER_ORDER) + 1)) / (4 * z)
        edges = self._panel_edges(z)
        points, weights = special.roots_legendre(14)
        x = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + points) / 2).ravel()
        with np.errstate(all="ignore"):
            weighted_tail = self.claim.sf(x) * (np.diff(edges)[:, None] * weights / 2).ravel()
        # This is ∫ exp(−s x) P(X > x) dx, with each s split into the start of its block and an offset.
        blocks = (np.exp(-s[::BLOCK, None] * x) * weighted_tail) @ np.exp(-(s[:BLOCK] - s[0]) * x[:, None])
        claim_tail_transform = blocks.ravel()[: s.size]
        return s, -np.expm1(log_pgf(self.frequency, s * claim_tail_transform)) / s

    def _invert(self, transform, z):
        """Return the value at z of the function that has this Laplace transform."""
        terms = (transform * 1j ** np.arange(transform.size)).real
        partial_sums = (np.cumsum(terms) - terms[0] / 2)[2 * self.terms :: 2]
        weights = stats.binom.pmf(np.arange(EULER_ORDER + 1), EULER_ORDER, 0.5)
        return math.exp(self.damping / 4) / (2 * z) * float(weights @ partial_sums)

    def tail(self, z):
        """Return P(Z > z)."""
        _, transform = self._tail_transform(z)
        return self._invert(transform, z)

    def stop_loss(self, z):
        """Return E[max(Z − z, 0)], or None if it is not finite."""
        if not math.isfinite(self.mean):
            return None
        s, transform = self._tail_transform(z)
        value = self._invert((self.mean - transform) / s, z)
        return value if math.isfinite(value) else None


class Quantile(NamedTuple):
    """VaR and ES at one level, and the density of Z near the VaR. `es` is None where the method cannot give it."""

    var: float
    es: float | None
    density: float


class Reference(NamedTuple):
    """A reference value, and a bound on its own error."""

    value: float
    error_bound: float


def var_and_es(oracle, level, near):
    """Return the `Quantile`, by one Newton step from a point near the VaR, or a search if that is not near enough."""
    step = 1e-6 * near
    density = (oracle.tail(near - step) - oracle.tail(near + step)) / (2 * step)
    var = near + (oracle.tail(near) - (1 - level)) / density
    if not abs(var - near) < 1e-7 * near:
        var = optimize.brentq(lambda z: oracle.tail(z) - (1 - level), near * 0.9, near * 1.1, xtol=1e-300, rtol=1e-14)
    excess = oracle.stop_loss(var)
    es = None if excess is None else var + excess / (1 - level)
    return Quantile(var, es, density)


def random_model(rng, counts=(1e-3, 1e6), closed=False):
    """Return a random frequency and severity from the whole range that the product claims to serve.

    `counts` is the range of the mean count. If `closed`, the claims are of one of the closed families.
    """

    def log_uniform(low, high):
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")

    mean = log_uniform(*counts)
    unit = log_uniform(1e-3, 1e9)
    shape = log_uniform(0.3, 8)
    r = log_uniform(0.5, 500)
    trials = math.ceil(mean / rng.uniform(0.02, 0.95))
    frequencies = [poisson(mean), poisson(mean), law("binomial", n=trials, p=mean / trials)]
    frequency = frequencies[rng.integers(len(frequencies))]
    if rng.random() < 0.3 and mean < 2e4:
        frequency = law("negative_binomial", r=r, p=r / (r + mean))
    closed_forms = [
        law("gamma", shape=log_uniform(0.05, 3000), scale=unit),
        law("gamma", shape=log_uniform(0.3, 30), scale=unit, shift=unit * log_uniform(0.1, 100)),
        law("inverse_gaussian", mean=unit, shape=unit * log_uniform(0.05, 300)),
        law("levy", scale=unit),
    ]
    others = [
        *(law(name, shape=shape, scale=unit) for name in ("weibull", "inverse_gamma", "loglogistic", "pareto")),
        law("exponential", scale=unit),
        law("lognormal", mu=math.log(unit), sigma=log_uniform(0.3, 6)),
        law("single_pareto", shape=shape, minimum=unit),
        law("gpd", xi=rng.uniform(-0.6, 1.5), beta=unit),
        law("burr", shape1=log_uniform(0.5, 3), shape2=log_uniform(0.6, 4), scale=unit),
        law("loggamma", shape=log_uniform(1, 20), rate=log_uniform(0.8, 6)),
        law("uniform", low=unit * rng.uniform(0, 0.5), high=unit),
        law(
            "mixture",
            weights=[0.99, 0.01],
            components=[
                law("gamma", shape=2, scale=unit),
                law("pareto", shape=shape, scale=unit * log_uniform(10, 1e5)),
            ],
        ),
    ]
    severities = closed_forms if closed else closed_forms + others
    return frequency, severities[rng.integers(len(severities))]


def truth(frequency, severity, level, near):
    """Return a `Reference` for VaR and one for ES, or None for either where there is no answer.

    `near` must be within a tenth of the true VaR. The tests pass the engine's own answer.
    """
    if severity["family"] in CLOSED_FAMILIES:
        return _truth_by_series(frequency, severity, level, near)
    return _truth_by_inversion(frequency, severity, level, near)


def _truth_by_series(frequency, severity, level, near):
    """Return VaR and ES with error bounds from the relative rounding error of the tail."""
    var, es, density = var_and_es(Series(frequency, severity), level, near)
    rounding = 1e-13
    if frequency["family"] == "poisson":  # SciPy's probabilities lose digits in proportion to the mean
        rounding += 3e-15 * count_law(frequency).mean()
    return (
        Reference(var, 1e-13 * var + 10 * rounding * (1 - level) / density),
        Reference(es, 1e-12 * es + 10 * rounding * (es - var)) if es else None,
    )


def _truth_by_inversion(frequency, severity, level, near):
    """Return VaR and ES with error bounds from the distance to inversions with less damping and fewer terms."""
    count = count_law(frequency)
    terms = int(min(150 + 4 * count.mean() / max(count.std(), count.mean() ** 0.5 / 3), 1500))
    settings = [{"damping": 31, "terms": terms + 90}, {"damping": 27, "terms": terms}]
    if severity["family"] == "uniform":
        # Beside a corner of the density two lengths of series can agree and both be wrong, so a third is tried.
        settings.append({"damping": 29, "terms": terms // 2})
    try:
        best, *others = (var_and_es(Euler(frequency, severity, **setting), level, near) for setting in settings)
    except ValueError:
        return None, None

    def reference(value, rivals, rounding):
        if not value:
            return None
        return Reference(value, 3 * max(abs(rival - value) for rival in rivals) + 1e-12 * value + rounding)

    tail_rounding = 2e-12  # the inversion's own, which the damping magnifies
    return (
        reference(best.var, [other.var for other in others], tail_rounding / abs(best.density)),
        reference(best.es, [other.es for other in others], tail_rounding * best.var / (1 - level)),
    )
