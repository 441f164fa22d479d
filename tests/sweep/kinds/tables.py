"""Lives against every outcome or a life-by-life convolution, and events and risk profiles against a fine lattice."""

import itertools

import numpy as np
from scipy import stats

from tests.sweep import draws
from tests.sweep.kinds import programmes
from tests.sweep.oracles import programme
from tests.sweep.oracles.figures import Truth
from tests.sweep.oracles.programme import Table
from tests.sweep.oracles.years import OutOfReach

LEVELS = programmes.LEVELS
POINTS = 2**18


def _chances(rng, size):
    scale = draws.pick(rng, (1e-3, 0.03, 0.3, 0.3, 1))
    return np.where(rng.random(size) < 0.1, rng.choice([0, 0.5, 1], size) * (scale == 1), scale * rng.random(size))


def _few_lives(rng, size, parts):
    """The amounts are whole, or in so many parts."""
    amounts = rng.integers(1, 30, size) + rng.integers(0, parts, size) / parts * (rng.random() < 0.4)
    chances, counts = _chances(rng, size), rng.choice([1, 1, 1, 1, 2, 3], size)
    years = np.array(list(itertools.product(*(range(count + 1) for count in counts))))
    table = Table(amounts, years, stats.binom.pmf(years, counts, chances).prod(axis=1))
    lives = {"amount": amounts.tolist(), "probability": chances.tolist(), "count": counts.tolist()}
    return {"individuals": lives}, Table(amounts, years[table.chances > 0], table.chances[table.chances > 0])


def few_lives(rng):
    (risk, table), pricing = _few_lives(rng, draws.whole(rng, 1, 10), 1000), programmes.some_pricing(rng)
    gross = table.counts @ table.claims
    risk["layer"] = programmes.tower(rng, float(table.chances @ gross))
    paid, net = programme.apply(table, risk["layer"])
    amounts = [float(round(table.chances @ net))]
    truths = programmes.sides(table, risk["layer"], paid, sum(paid), net, pricing, amounts)
    truths |= table.figures(gross, LEVELS, amounts)
    for row, level in zip(truths["levels"], LEVELS, strict=True):
        row["largest"] = Truth(
            programme.var(table.chances, ((table.counts > 0) * table.claims).max(axis=1), level), 1e-9
        )
    return draws.Case(draws.study([risk], LEVELS, amounts, pricing=pricing), {"risks": [truths]})


def lives_in_a_total(rng):
    risks, tables = zip(*(_few_lives(rng, draws.whole(rng, 1, 6), 10**7) for _ in range(2)), strict=True)
    losses = [x.ravel() for x in np.meshgrid(*(table.counts @ table.claims for table in tables), indexing="ij")]
    chances, total = np.outer(*(table.chances for table in tables)).ravel(), sum(losses)
    truths = Table(None, None, chances).figures(total, LEVELS, [])
    for row, level in zip(truths["levels"], LEVELS, strict=True):
        worse, at = total > row["var"].value, total == row["var"].value
        weights = chances * (worse + at * (1 - level - chances @ worse) / (chances @ at)) / (1 - level)
        row["contributions"] = [{"es": Truth(weights @ loss, 1e-9, total.max())} for loss in losses]
    return draws.Case(draws.study(list(risks), LEVELS, []), {"total": truths})


def many_lives(rng):
    """With one annual term, so each life moves the year in two dimensions: what is kept, and what is in the layer."""
    size, method = draws.whole(rng, 45, 130), draws.pick(rng, ("auto", "auto", "panjer", "fft", "convolution"))
    amounts, chances = np.append(rng.integers(1, 46, size), np.arange(1, 46)), _chances(rng, size + 45)
    layer = {"attachment": 38, "limit": 5, "annual_deductible": draws.whole(rng, 0, 4), "annual_limit": 12}
    inside = (amounts - 38).clip(0, 5)
    joint = np.zeros((amounts.sum() + 1, inside.sum() + 1))
    joint[0, 0] = 1
    for amount, part, chance in zip(amounts, inside, chances, strict=True):
        joint = (1 - chance) * joint + chance * np.roll(joint, (amount, part), (0, 1))
    gross, layered = np.nonzero(joint > 1e-30)
    table, paid = Table(None, None, joint[gross, layered]), programme.recovery(layer, layered)
    marks = [float(round(table.chances @ gross))]
    truths = table.figures(gross, LEVELS, marks) | {"net": table.figures(gross - paid, LEVELS, marks)}
    risk = {"individuals": {"amount": amounts.tolist(), "probability": chances.tolist()}, "layer": [layer]}
    return draws.Case(draws.study([risk], LEVELS, marks) | {"method": {"name": method}}, {"risks": [truths]})


def _on_lattices(limited, reach):
    """VaR and ES of a Poisson sum, from the rates times E[min(X, x)] on a lattice that keeps the mean."""
    found = []
    for points in (POINTS, POINTS // 2, POINTS // 3):
        x = np.linspace(0, reach, points + 1)
        tails, damping = np.diff(limited(x)) / x[1], np.exp(-20 * np.arange(points) / points)
        rates = -np.diff(tails, prepend=0)
        cdf = np.cumsum(np.fft.irfft(np.exp(np.fft.rfft(rates * damping)), points) / damping)[: points // 2]
        if cdf[-1] < LEVELS[-1]:
            raise OutOfReach
        var = np.interp(LEVELS, np.maximum.accumulate(cdf), x[: cdf.size] + x[1] / 2)
        area = np.interp(var, x[: cdf.size + 1], np.append(0, np.cumsum(1 - cdf)) * x[1])
        found.append([var, var + (limited(np.array([1e15]))[0] - area) / (1 - np.array(LEVELS))])
    values, doubts = found[0], 3 * np.ptp(found, axis=0) + 1e-8 * np.array(found[0])
    doubts[0] += reach / POINTS * (doubts[0] > 1e-6 * values[0])
    return [
        {name: Truth(values[j][k], doubts[j][k]) for j, name in enumerate(("var", "es"))} for k in range(len(LEVELS))
    ]


def _poisson_case(key, table, limited, largest, layer):
    mean, ends = limited(np.array([1e15]))[0], np.cumsum([layer["attachment"], layer["limit"]], dtype=float)
    truths = {
        "mean": Truth(mean, 1e-12 * mean),
        "levels": _on_lattices(limited, 6 * (mean + largest)),
        "layers": [{"mean": Truth(np.diff(limited(ends))[0], 1e-12 * mean)}],
    }
    return draws.Case(draws.study([{key: table, "layer": [layer]}], LEVELS, []), {"risks": [truths]})


def events(rng):
    size = draws.whole(rng, 1, 7)
    rates, means = rng.dirichlet(np.ones(size)) * draws.spread(rng, 0.2, 20), 1000 * rng.lognormal(0, 1.2, size)
    exposures = means * (1 + 10 ** rng.uniform(-1, 2.5, size))
    sds = np.sqrt(means * (exposures - means)) * 10 ** rng.uniform(-2.5, -0.02, size) * (rng.random(size) < 0.85)

    def limited(x):
        total = 0 * x
        for rate, mean, sd, top in zip(rates, means, sds, exposures, strict=True):
            n, y = mean * (top - mean) / (sd or 1e-3) ** 2 - 1, x / top
            a, b = n * mean / top, n - n * mean / top
            own = mean * stats.beta.cdf(y, a + 1, b) + x * (1 - stats.beta.cdf(y, a, b)) if sd else x.clip(0, mean)
            total += rate * own
        return total

    table = {"rate": rates.tolist(), "mean": means.tolist(), "sd": sds.tolist(), "exposure": exposures.tolist()}
    layer = {"attachment": round(means.mean()), "limit": round(means.max())}
    return _poisson_case("events", table, limited, (means + 4 * sds).max(), layer)


def profile(rng):
    size = draws.whole(rng, 1, 12)
    sizes, curves = np.round(1e5 * rng.lognormal(0, 1, size), -2), rng.choice([1.5, 2, 3, 4, 5, 7.3], size)
    deductibles = np.round(sizes * rng.choice([0, 0, 0.01, 0.1], size))
    limits = np.round(sizes * rng.choice([0.3, 0.7, 2], size))
    premiums = np.round(sizes * rng.dirichlet(np.ones(size)) * draws.spread(rng, 0.05, 1)) + 1

    def limited(x):
        """By Bernegger's exposure curve."""
        total = 0 * x
        for top, c, start, limit, premium in zip(sizes, curves, deductibles, limits, premiums, strict=True):
            b, g = np.exp(3.1 - 0.15 * c * (1 + c)), np.exp(c * (0.78 + 0.12 * c))
            shares = ((start + np.append(x.clip(0, limit), [0, limit])) / top).clip(0, 1)
            curve = np.log(((g - 1) * b + (1 - g * b) * b**shares) / (1 - b))
            total += 0.6 * premium * (curve[:-2] - curve[-2]) / (curve[-1] - curve[-2])
        return total

    table = {"size": sizes, "premium": premiums, "curve": curves, "deductible": deductibles, "limit": limits}
    table = {key: column.tolist() for key, column in table.items()} | {"loss_ratio": 0.6}
    return _poisson_case("profile", table, limited, sizes.max(), {"attachment": 20_000.0, "limit": 50_000.0})


KINDS = few_lives, lives_in_a_total, many_lives, events, profile


def draw(rng):
    return draws.pick(rng, KINDS)(rng)
