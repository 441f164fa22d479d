"""Random studies for the sweep, whose risks are given as tables of rows: lives, catastrophe events or a risk profile.

Each function in `VARIANTS` returns a `Case`, which is a study with independent reference values (truths) for its
report. A life loses a fixed amount with some probability, and its truths come from listing every outcome, or from
adding the lives one by one. Events and profiles are Poisson sums, and their truths come from an FFT on a fine lattice.
"""

import itertools

import numpy as np
from scipy import stats

from tests.sweep import draws
from tests.sweep.kinds import programmes
from tests.sweep.oracles import programme
from tests.sweep.oracles.figures import Truth
from tests.sweep.oracles.programme import YearTable
from tests.sweep.oracles.years import OutOfReach

LEVELS = programmes.LEVELS
POINTS = 2**18  # of the finest lattice; more would tighten the truths' error bounds, and take longer
DAMPING = 20  # what wraps round the FFT is damped by exp(−20)
BEYOND_ANY_CLAIM = 1e15  # a limit so high that the limited mean is the whole mean
LOSS_RATIO = 0.6  # of every row of a risk profile


def _death_probabilities(rng, size):
    """Return probabilities up to a random bound. About one in ten is exactly 0, or else ½ or 1 if the bound is 1."""
    bound = draws.pick(rng, (1e-3, 0.03, 0.3, 0.3, 1))
    is_special = rng.random(size) < 0.1
    special = rng.choice([0, 0.5, 1], size) * (bound == 1)
    return np.where(is_special, special, bound * rng.random(size))


def _listed_lives(rng, size, denominator):
    """Return a risk with `size` rows of lives, and the table of its every possible year.

    The amounts are whole numbers, or in some risks fractions with this denominator.
    """
    amounts = rng.integers(1, 30, size)
    fractions = rng.integers(0, denominator, size) / denominator
    amounts = amounts + fractions if rng.random() < 0.4 else amounts.astype(float)
    probabilities = _death_probabilities(rng, size)
    counts = rng.choice([1, 1, 1, 1, 2, 3], size)
    deaths = np.array(list(itertools.product(*(range(count + 1) for count in counts))))
    chances = stats.binom.pmf(deaths, counts, probabilities).prod(axis=1)
    lives = {"amount": amounts.tolist(), "probability": probabilities.tolist(), "count": counts.tolist()}
    return {"individuals": lives}, YearTable(amounts, deaths[chances > 0], chances[chances > 0])


def few_lives(rng):
    """Return the case of up to ten rows of lives under a reinsurance programme."""
    risk, table = _listed_lives(rng, draws.integer(rng, 1, 10), denominator=1000)
    pricing = programmes.some_pricing(rng)
    gross = table.counts @ table.claims
    risk["layer"] = programmes.tower(rng, float(table.chances @ gross))
    paid, net = programme.apply(table, risk["layer"])
    amounts = [float(round(table.chances @ net))]
    truths = programmes.reinsurance_truths(table, risk["layer"], paid, sum(paid), net, pricing, amounts)
    truths |= table.figures(gross, LEVELS, amounts)
    largest_claims = ((table.counts > 0) * table.claims).max(axis=1)
    for row, level in zip(truths["levels"], LEVELS, strict=True):
        row["largest"] = Truth(programme.var(table.chances, largest_claims, level), 1e-9)
    return draws.Case(draws.study([risk], LEVELS, amounts, pricing=pricing), {"risks": [truths]})


def lives_in_a_total(rng):
    """Return the case of two independent groups of lives, with each one's contribution to the total's ES."""
    groups = (_listed_lives(rng, draws.integer(rng, 1, 6), denominator=10**7) for _ in range(2))
    risks, tables = zip(*groups, strict=True)
    losses = [grid.ravel() for grid in np.meshgrid(*(table.counts @ table.claims for table in tables), indexing="ij")]
    chances = np.outer(*(table.chances for table in tables)).ravel()
    total = sum(losses)
    truths = YearTable(None, None, chances).figures(total, LEVELS, [])
    for row, level in zip(truths["levels"], LEVELS, strict=True):
        # The years at VaR share what the worse years leave of the tail.
        beyond = total > row["var"].value
        at_var = total == row["var"].value
        weights = chances * (beyond + at_var * (1 - level - chances @ beyond) / (chances @ at_var)) / (1 - level)
        row["contributions"] = [{"es": Truth(weights @ loss, 1e-9, total.max())} for loss in losses]
    return draws.Case(draws.study(list(risks), LEVELS, []), {"total": truths})


def many_lives(rng):
    """Return the case of 90 to 175 lives under one layer with annual terms, computed by a random method.

    The truths come from the joint distribution of the gross loss and the total in the layer, built life by life.
    """
    size = draws.integer(rng, 45, 130)
    method = draws.pick(rng, ("auto", "auto", "panjer", "fft", "convolution"))
    amounts = np.append(rng.integers(1, 46, size), np.arange(1, 46))  # every amount from 1 to 45 occurs
    probabilities = _death_probabilities(rng, amounts.size)
    layer = {"attachment": 38, "limit": 5, "annual_deductible": draws.integer(rng, 0, 4), "annual_limit": 12}
    parts_in_layer = (amounts - layer["attachment"]).clip(0, layer["limit"])

    joint = np.zeros((amounts.sum() + 1, parts_in_layer.sum() + 1))
    joint[0, 0] = 1
    for amount, part, probability in zip(amounts, parts_in_layer, probabilities, strict=True):
        joint = (1 - probability) * joint + probability * np.roll(joint, (amount, part), (0, 1))
    gross, in_layer = np.nonzero(joint > 1e-30)
    table = YearTable(None, None, joint[gross, in_layer])
    net = gross - programme.recovery(layer, in_layer)

    to_report = [float(round(table.chances @ gross))]
    truths = table.figures(gross, LEVELS, to_report) | {"net": table.figures(net, LEVELS, to_report)}
    risk = {"individuals": {"amount": amounts.tolist(), "probability": probabilities.tolist()}, "layer": [layer]}
    return draws.Case(draws.study([risk], LEVELS, to_report, method={"name": method}), {"risks": [truths]})


def _mean(limited_mean):
    return limited_mean(np.array([BEYOND_ANY_CLAIM]))[0]


def _var_and_es_on_lattice(limited_mean, reach, points):
    """Return VaR and ES of a Poisson sum at the levels, from a lattice up to `reach` that keeps the claims' mean."""
    x = np.linspace(0, reach, points + 1)
    step = x[1]
    exceedance_rates = np.diff(limited_mean(x)) / step
    rates = -np.diff(exceedance_rates, prepend=0)  # of claims at each point; the first is minus the sum of all others
    damping = np.exp(-DAMPING * np.arange(points) / points)
    cdf = np.cumsum(np.fft.irfft(np.exp(np.fft.rfft(rates * damping)), points) / damping)[: points // 2]
    if cdf[-1] < LEVELS[-1]:
        raise OutOfReach
    var = np.interp(LEVELS, np.maximum.accumulate(cdf), x[: cdf.size] + step / 2)
    mean_below_var = np.interp(var, x[: cdf.size + 1], np.append(0, np.cumsum(1 - cdf)) * step)
    return var, var + (_mean(limited_mean) - mean_below_var) / (1 - np.array(LEVELS))


def _level_truths(limited_mean, reach):
    """Return the truths of VaR and ES at the levels, with error bounds from the spread of three lattices' answers."""
    answers = np.array([_var_and_es_on_lattice(limited_mean, reach, POINTS // k) for k in (1, 2, 3)])
    var, es = answers[0]
    var_error, es_error = 3 * np.ptp(answers, axis=0) + 1e-8 * answers[0]
    var_error += reach / POINTS * (var_error > 1e-6 * var)  # where they disagree, VaR may be out by a whole step
    return [{"var": Truth(var[k], var_error[k]), "es": Truth(es[k], es_error[k])} for k in range(len(LEVELS))]


def _poisson_case(key, table, limited_mean, largest_claim, layer):
    """Return the case of a risk that holds this table under this key, with one layer.

    `limited_mean(x)` is the expected yearly loss if every claim is limited to x: the sum of rate × E[min(X, x)].
    """
    mean = _mean(limited_mean)
    layer_ends = np.cumsum([layer["attachment"], layer["limit"]], dtype=float)
    truths = {
        "mean": Truth(mean, 1e-12 * mean),
        "levels": _level_truths(limited_mean, reach=6 * (mean + largest_claim)),
        "layers": [{"mean": Truth(np.diff(limited_mean(layer_ends))[0], 1e-12 * mean)}],
    }
    return draws.Case(draws.study([{key: table, "layer": [layer]}], LEVELS, []), {"risks": [truths]})


def _limited_event_loss(x, mean, sd, exposure):
    """Return E[min(X, x)] for a loss X that is beta-distributed up to the exposure, or is fixed if its sd is 0."""
    if not sd:
        return x.clip(0, mean)
    n = mean * (exposure - mean) / sd**2 - 1  # the sum of the beta's parameters
    a = n * mean / exposure
    b = n - a
    return mean * stats.beta.cdf(x / exposure, a + 1, b) + x * (1 - stats.beta.cdf(x / exposure, a, b))


def events(rng):
    """Return the case of up to seven events, each with a yearly rate and the mean, sd and upper bound of its loss."""
    size = draws.integer(rng, 1, 7)
    rates = rng.dirichlet(np.ones(size)) * draws.log_uniform(rng, 0.2, 20)
    means = 1000 * rng.lognormal(0, 1.2, size)
    exposures = means * (1 + 10 ** rng.uniform(-1, 2.5, size))
    largest_possible_sds = np.sqrt(means * (exposures - means))
    sds = largest_possible_sds * 10 ** rng.uniform(-2.5, -0.02, size) * (rng.random(size) < 0.85)

    def limited_mean(x):
        rows = zip(rates, means, sds, exposures, strict=True)
        return sum(rate * _limited_event_loss(x, mean, sd, exposure) for rate, mean, sd, exposure in rows)

    table = {"rate": rates.tolist(), "mean": means.tolist(), "sd": sds.tolist(), "exposure": exposures.tolist()}
    layer = {"attachment": round(means.mean()), "limit": round(means.max())}
    return _poisson_case("events", table, limited_mean, (means + 4 * sds).max(), layer)


def _exposure_curve(shares, c):
    """Return Bernegger's exposure curve with the parameter c, up to a constant factor.

    It is the expected loss when a claim is limited to each of these shares of the sum insured.
    """
    b = np.exp(3.1 - 0.15 * c * (1 + c))
    g = np.exp(c * (0.78 + 0.12 * c))
    return np.log(((g - 1) * b + (1 - g * b) * b**shares) / (1 - b))


def profile(rng):
    """Return the case of a risk profile: rows of policies, each with a sum insured, a premium and an exposure curve."""
    rows = draws.integer(rng, 1, 12)
    sizes = np.round(1e5 * rng.lognormal(0, 1, rows), -2)
    curves = rng.choice([1.5, 2, 3, 4, 5, 7.3], rows)
    deductibles = np.round(sizes * rng.choice([0, 0, 0.01, 0.1], rows))
    limits = np.round(sizes * rng.choice([0.3, 0.7, 2], rows))
    premiums = np.round(sizes * rng.dirichlet(np.ones(rows)) * draws.log_uniform(rng, 0.05, 1)) + 1

    def limited_mean(x):
        total = 0 * x
        for size, c, deductible, limit, premium in zip(sizes, curves, deductibles, limits, premiums, strict=True):
            payments = np.append(x.clip(0, limit), [0, limit])
            curve = _exposure_curve(((deductible + payments) / size).clip(0, 1), c)
            at_deductible, at_limit = curve[-2:]
            total += LOSS_RATIO * premium * (curve[:-2] - at_deductible) / (at_limit - at_deductible)
        return total

    columns = {"size": sizes, "premium": premiums, "curve": curves, "deductible": deductibles, "limit": limits}
    table = {key: column.tolist() for key, column in columns.items()} | {"loss_ratio": LOSS_RATIO}
    return _poisson_case("profile", table, limited_mean, sizes.max(), {"attachment": 20_000.0, "limit": 50_000.0})


VARIANTS = (few_lives, lives_in_a_total, many_lives, events, profile)


def draw(rng):
    """Return a case of one of the variants."""
    return draws.pick(rng, VARIANTS)(rng)
