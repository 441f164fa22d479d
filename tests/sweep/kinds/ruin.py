"""Random studies for the sweep: an insurer's ruin over unlimited time, with Poisson or renewal arrivals of claims.

Each function in `VARIANTS` draws one sort of `Model`, for which `oracles/surplus.py` has an exact method. It is given
the `rate` of claims in a unit of time, and the `loading`, by which the premium exceeds the expected claims. The study
asks about capitals on the corners of the probability of ruin, and just beside them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tests.helpers import law, poisson
from tests.sweep import draws
from tests.sweep.oracles import surplus
from tests.sweep.oracles.exact import typed
from tests.sweep.oracles.figures import Oracle, Truth
from tests.sweep.oracles.payoff import policy
from tests.sweep.oracles.years import OutOfReach

TARGETS = (0.5, 0.2, 0.05, 0.01, 0.005)  # probabilities of ruin, for which the capital needed is asked
ROUND_LOADINGS = (0.1, 0.15, 0.2, 0.25, 0.33)  # of few digits, so that the premium shares a unit with the claims
ROUNDING = 1e-13  # the relative error of an expected number of claims
EXACT_REACH = 20  # the series for discrete claims serves for capitals up to this many mean payments


@dataclass
class Model:
    """A ruin problem with its answers.

    `risk` and `ruin` are parts of the study's dictionaries of those names. The oracle's `tail` is the probability of
    ruin from a capital, and its `var` is the capital needed. `renewals(t)` is the expected number of claims up to time
    t, where that is known, and is checked at `time`. The probability bends or jumps at sums of the `corners`.
    """

    risk: dict
    ruin: dict
    oracle: Oracle
    mean_claim: float
    renewals: Callable | None
    corners: list = field(default_factory=list)
    time: float = 2.5


class Waits(NamedTuple):
    """The distribution of the time W between claims.

    `table` is its dictionary for the study, or None for Poisson arrivals. `log_transform(s)` is log E[exp(−s W)], and
    `renewals` is as in `Model`.
    """

    table: dict | None
    log_transform: Callable
    renewals: Callable | None = None


def _discrete(rng, amounts):
    """Return a random discrete distribution on these amounts, and its probabilities as fractions."""
    table = draws.discrete(rng, amounts)
    return table, [typed(p) for p in table["probabilities"]]


def _mean(amounts, chances):
    return sum(amount * p for amount, p in zip(amounts, chances, strict=True))


def _two_stage_renewals(mean_wait):
    """Return the expected number of claims as a function of time, where each wait is two exponential stages."""
    return lambda t: t / mean_wait + math.expm1(-4 * t / mean_wait) / 4


def discrete_claims(rng, rate, loading):
    """Return a model with a few claim amounts and Poisson arrivals.

    Those are sometimes given as exponential waits, so that the engine takes them for a renewal process.
    """
    amounts = draws.few_amounts(rng, draws.integer(rng, 1, 3))
    severity, claim_chances = _discrete(rng, amounts)
    terms = draws.policy(rng, amounts) if rng.random() < 0.4 else {}
    payments = [policy(**terms)(amount) for amount in amounts]
    # The oracle sees only the claims on which something is paid.
    paid, chances = zip(*((x, p) for x, p in zip(payments, claim_chances, strict=True) if x), strict=True)
    mean = _mean(paid, chances)
    conditional_chances = [p / sum(chances) for p in chances]
    top = float(EXACT_REACH * mean / sum(chances))
    oracle = surplus.discrete_claims(paid, conditional_chances, typed(loading), top)
    ruin = {"loading": loading}
    if rng.random() < 0.4:
        ruin["waiting"] = law("exponential", scale=1 / rate)
    return Model({"severity": severity, "policy": terms}, ruin, oracle, float(mean), lambda t: rate * t, list(paid))


def _some_waits(rng, rate):
    """Return waits with the mean 1 / rate: exponential, gamma, fixed, or of two equally likely lengths."""
    wait = 1 / rate
    shape = draws.log_uniform(rng, 0.4, 8)
    deviation = rng.uniform(0.1, 0.9)
    choices = [
        Waits(None, lambda s: -math.log1p(s * wait), lambda t: rate * t),
        Waits(
            law("gamma", shape=2, scale=wait / 2), lambda s: -2 * math.log1p(s * wait / 2), _two_stage_renewals(wait)
        ),
        Waits(law("gamma", shape=shape, scale=wait / shape), lambda s: -shape * math.log1p(s * wait / shape)),
        Waits(law("discrete", amounts=[wait]), lambda s: -s * wait),
        Waits(
            law("discrete", amounts=[wait * (1 - deviation), wait * (1 + deviation)]),
            lambda s: -s * wait + math.log(math.cosh(s * wait * deviation)),
        ),
    ]
    return draws.pick(rng, choices)


def exponential_claims(rng, rate, loading):
    """Return a model whose claims are a mixture of exponentials, perhaps with a deductible, after any sort of waits."""
    size = draws.integer(rng, 1, 3)
    smallest_scale = float(draws.unit(rng))
    weights = draws.probabilities(rng, size)
    scales = [smallest_scale * 3.7**k for k in range(size)]
    parts = [law("exponential", scale=scale) for scale in scales]
    severity = law("mixture", weights=weights, components=parts) if size > 1 else parts[0]
    deductible = draws.pick(rng, (0, draws.log_uniform(rng, smallest_scale / 10, 2 * smallest_scale)))
    # What exceeds a deductible has the same exponential distribution, so only the weights change.
    paid_weights = [weight * math.exp(-deductible / scale) for weight, scale in zip(weights, scales, strict=True)]
    waits = _some_waits(rng, rate)
    mean = float(np.dot(paid_weights, scales))
    oracle = surplus.exponential_claims(paid_weights, scales, waits.log_transform, (1 + loading) * mean * rate)
    ruin = {"loading": loading}
    if waits.table:
        ruin["waiting"] = waits.table
    return Model({"severity": severity, "policy": {"deductible": deductible}}, ruin, oracle, mean, waits.renewals)


def pareto_claims(rng, rate, loading):
    """Return a model with Pareto claims X, often limited, and Poisson arrivals.

    The ladder heights then have the tail E[(X − y)+] / E[X], in which a limit puts a corner.
    """
    step = draws.unit(rng)
    shape = draws.pick(rng, draws.HEAVY_SHAPES)
    scale = draws.log_uniform(rng, 3 * step, 10 * step)
    corner = step * draws.integer(rng, 1, 30)
    limit = float(corner) if rng.random() < 0.7 else math.inf

    def expected_excess(y):
        beyond_y = (1 + np.minimum(y, limit) / scale) ** (1 - shape)
        beyond_limit = (1 + limit / scale) ** (1 - shape)
        return scale / (shape - 1) * (beyond_y - beyond_limit)

    mean = expected_excess(0)
    oracle = surplus.ladder_sum(lambda y: expected_excess(y) / mean / (1 + loading), step)
    terms = {"limit": limit} if limit < math.inf else {}
    risk = {"severity": law("pareto", shape=shape, scale=scale), "policy": terms}
    return Model(risk, {"loading": loading}, oracle, float(mean), lambda t: rate * t, [corner])


def two_stage_waits(rng, rate, loading):
    """Return a model with a few claim amounts, after waits that are the sum of two exponential stages."""
    amounts = draws.multiples(rng, draws.unit(rng), draws.integer(rng, 1, 3), draws.pick(rng, (7, 37)))
    severity, chances = _discrete(rng, amounts)
    ruin = {"loading": loading, "waiting": law("gamma", shape=2, scale=0.5 / rate)}
    oracle = surplus.two_stage_waits(amounts, chances, loading)
    mean = float(_mean(amounts, chances))
    return Model({"severity": severity}, ruin, oracle, mean, _two_stage_renewals(1 / rate), amounts)


def discrete_waits(rng, _rate, loading):
    """Return a model with discrete claims and discrete waits.

    The premium of each wait is a multiple of the claims' unit, so the surplus can come to exactly nothing.
    """
    unit = draws.unit(rng)
    time_unit = typed(draws.pick(rng, (1, 0.1, 0.25, 0.02)))
    amounts = draws.multiples(rng, unit, draws.integer(rng, 2, 4), 25)
    waits = draws.multiples(rng, time_unit, draws.integer(rng, 1, 2), 4)
    severity, chances = _discrete(rng, amounts)
    waiting, wait_chances = _discrete(rng, waits)
    mean = _mean(amounts, chances)
    loaded_rate = (1 + typed(loading)) * mean / _mean(waits, wait_chances)
    premium_rate = math.ceil(loaded_rate * time_unit / unit) * unit / time_unit
    steps = [amount - premium_rate * wait for amount in amounts for wait in waits]
    if max(steps) <= 0:
        raise OutOfReach  # ruin is impossible, and there is nothing to solve
    return Model(
        risk={"severity": severity},
        ruin={"premium_rate": float(premium_rate), "waiting": waiting},
        oracle=surplus.random_walk(steps, [p * q for p in chances for q in wait_chances]),
        mean_claim=float(mean),
        renewals=lambda t: surplus.renewals(waits, wait_chances, typed(t)),
        corners=amounts,
        time=float(time_unit * draws.integer(rng, 3, 12)),
    )


def fixed_waits(rng, rate, _loading):
    """Return a model with equally likely claim amounts at fixed intervals.

    A loading sets the premium, which then shares only a fine unit with the claims.
    """
    amounts = draws.multiples(rng, draws.unit(rng), draws.integer(rng, 2, 4), 15)
    loading = draws.pick(rng, ROUND_LOADINGS)
    mean = sum(amounts) / len(amounts)
    steps = [amount - (1 + typed(loading)) * mean for amount in amounts]
    if max(steps) <= 0:
        raise OutOfReach  # ruin is impossible
    severity = law("discrete", amounts=[float(amount) for amount in amounts])
    ruin = {"loading": loading, "waiting": law("discrete", amounts=[1 / rate])}
    oracle = surplus.random_walk(steps, [1 / len(steps)] * len(steps))
    corners = [step for step in steps if step > 0]
    return Model({"severity": severity}, ruin, oracle, float(mean), renewals=None, corners=corners)


VARIANTS = (
    discrete_claims,
    discrete_claims,
    exponential_claims,
    pareto_claims,
    two_stage_waits,
    discrete_waits,
    fixed_waits,
)


def draw(rng):
    """Return a random study of this kind, with the reference values for its report."""
    rate = draws.log_uniform(rng, 0.1, 100)
    variant = draws.pick(rng, VARIANTS)
    loading = draws.log_uniform(rng, 0.03, 1.5, digits=2)
    model = variant(rng, rate, loading)
    capitals = draws.report_amounts(rng, [model.oracle], model.corners)
    target = draws.pick(rng, TARGETS)
    ruin = model.ruin | {"capitals": capitals, "targets": [target]}
    truths = {
        "capitals": [{"probability": model.oracle.tail(capital)} for capital in capitals],
        "targets": [{"capital": model.oracle.var(1 - target)}],
    }
    if model.renewals:
        expected_count = model.renewals(model.time)
        count = Truth(expected_count, ROUNDING * expected_count, 1.0)
        ruin["times"] = [model.time]
        truths["times"] = [{"count": count, "mean": count * model.mean_claim}]
    risk = {"frequency": poisson(rate), **model.risk, "ruin": ruin}
    return draws.Case(draws.study([risk], levels=[], amounts=[]), {"risks": [{"ruin": truths}]})
