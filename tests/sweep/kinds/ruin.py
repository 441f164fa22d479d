"""Ruin with Poisson and renewal arrivals, with capitals on the corners of the ruin probability and beside them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tests.helpers import law, poisson
from tests.sweep import draws
from tests.sweep.oracles import surplus
from tests.sweep.oracles.exact import typed
from tests.sweep.oracles.figures import Oracle, Truth
from tests.sweep.oracles.payoff import policy
from tests.sweep.oracles.years import OutOfReach

TARGETS = (0.5, 0.2, 0.05, 0.01, 0.005)
ROUND_LOADINGS = (0.1, 0.15, 0.2, 0.25, 0.33)
ROUNDING = 1e-13
EXACT_REACH = 20  # mean claims up to which the alternating sum is taken


@dataclass
class Model:
    risk: dict
    ruin: dict
    oracle: Oracle
    mean_claim: float
    renewals: Callable | None  # the expected count up to a time
    corners: list = field(default_factory=list)
    time: float = 2.5


def _discrete(rng, amounts):
    table = draws.discrete(rng, amounts)
    return table, [typed(p) for p in table["probabilities"]]


def _mean(amounts, chances):
    return sum(amount * p for amount, p in zip(amounts, chances, strict=True))


def _two_stage_renewals(wait):
    return lambda t: t / wait + math.expm1(-4 * t / wait) / 4


def discrete_claims(rng, rate, loading):
    """Poisson arrivals, sometimes given as exponential waits so that the engine takes them for a renewal process."""
    amounts = draws.few_amounts(rng, draws.whole(rng, 1, 3))
    (severity, chances), terms = _discrete(rng, amounts), draws.policy(rng, amounts) if rng.random() < 0.4 else {}
    payments = [policy(**terms)(amount) for amount in amounts]
    paid, chances = zip(*((x, p) for x, p in zip(payments, chances, strict=True) if x), strict=True)
    mean = _mean(paid, chances)
    given_paid = [p / sum(chances) for p in chances]
    oracle = surplus.discrete_claims(paid, given_paid, typed(loading), float(EXACT_REACH * mean / sum(chances)))
    ruin = {"loading": loading} | ({"waiting": law("exponential", scale=1 / rate)} if rng.random() < 0.4 else {})
    return Model({"severity": severity, "policy": terms}, ruin, oracle, float(mean), lambda t: rate * t, list(paid))


def exponential_claims(rng, rate, loading):
    size, wait, scale = draws.whole(rng, 1, 3), 1 / rate, float(draws.unit(rng))
    weights, scales = draws.chances(rng, size), [scale * 3.7**k for k in range(size)]
    parts = [law("exponential", scale=scale) for scale in scales]
    severity = law("mixture", weights=weights, components=parts) if size > 1 else parts[0]
    deductible = draws.pick(rng, (0, draws.spread(rng, scale / 10, 2 * scale)))
    weights = [weight * math.exp(-deductible / scale) for weight, scale in zip(weights, scales, strict=True)]
    shape, short = draws.spread(rng, 0.4, 8), rng.uniform(0.1, 0.9)
    waiting, log_transform, renewals = draws.pick(
        rng,
        [
            (None, lambda s: -math.log1p(s * wait), lambda t: rate * t),
            (law("gamma", shape=2, scale=wait / 2), lambda s: -2 * math.log1p(s * wait / 2), _two_stage_renewals(wait)),
            (law("gamma", shape=shape, scale=wait / shape), lambda s: -shape * math.log1p(s * wait / shape), None),
            (law("discrete", amounts=[wait]), lambda s: -s * wait, None),
            (
                law("discrete", amounts=[wait * (1 - short), wait * (1 + short)]),
                lambda s: -s * wait + math.log(math.cosh(s * wait * short)),
                None,
            ),
        ],
    )
    mean = float(np.dot(weights, scales))
    oracle = surplus.exponential_claims(weights, scales, log_transform, (1 + loading) * mean * rate)
    risk = {"severity": severity, "policy": {"deductible": deductible}}
    return Model(risk, {"loading": loading} | ({"waiting": waiting} if waiting else {}), oracle, mean, renewals)


def pareto_claims(rng, rate, loading):
    """With Poisson arrivals, ladder heights have the tail E[(X − y)+] / E[X]. A limit puts a corner in it."""
    step, shape = draws.unit(rng), draws.pick(rng, draws.HEAVY_SHAPES)
    scale, limit = draws.spread(rng, 3 * step, 10 * step), step * draws.whole(rng, 1, 30)
    top = float(limit) if rng.random() < 0.7 else math.inf

    def excess(y):
        return (
            scale / (shape - 1) * ((1 + np.minimum(y, top) / scale) ** (1 - shape) - (1 + top / scale) ** (1 - shape))
        )

    oracle = surplus.ladder_sum(lambda y: excess(y) / excess(0) / (1 + loading), step)
    risk = {"severity": law("pareto", shape=shape, scale=scale), "policy": {"limit": top} if top < math.inf else {}}
    return Model(risk, {"loading": loading}, oracle, float(excess(0)), lambda t: rate * t, [limit])


def two_stage_waits(rng, rate, loading):
    amounts = draws.multiples(rng, draws.unit(rng), draws.whole(rng, 1, 3), draws.pick(rng, (7, 37)))
    severity, chances = _discrete(rng, amounts)
    ruin = {"loading": loading, "waiting": law("gamma", shape=2, scale=0.5 / rate)}
    oracle, mean = surplus.two_stage_waits(amounts, chances, loading), float(_mean(amounts, chances))
    return Model({"severity": severity}, ruin, oracle, mean, _two_stage_renewals(1 / rate), amounts)


def discrete_waits(rng, _, loading):
    """The premium of each wait is a multiple of the claims' unit, so the surplus can come to exactly nothing."""
    step, tick = draws.unit(rng), typed(draws.pick(rng, (1, 0.1, 0.25, 0.02)))
    amounts = draws.multiples(rng, step, draws.whole(rng, 2, 4), 25)
    waits = draws.multiples(rng, tick, draws.whole(rng, 1, 2), 4)
    (severity, chances), (waiting, wait_chances) = _discrete(rng, amounts), _discrete(rng, waits)
    mean = _mean(amounts, chances)
    rate = math.ceil((1 + typed(loading)) * mean / _mean(waits, wait_chances) * tick / step) * step / tick
    steps = [amount - rate * wait for amount in amounts for wait in waits]
    if max(steps) <= 0:
        raise OutOfReach  # ruin is impossible, and there is nothing to solve
    oracle = surplus.random_walk(steps, [p * q for p in chances for q in wait_chances])
    return Model(
        {"severity": severity},
        {"premium_rate": float(rate), "waiting": waiting},
        oracle,
        float(mean),
        lambda t: surplus.renewals(waits, wait_chances, typed(t)),
        amounts,
        float(tick * draws.whole(rng, 3, 12)),
    )


def fixed_waits(rng, rate, _):
    """A loading sets the premium, which then shares only a fine unit with the claims."""
    amounts, loading = (
        draws.multiples(rng, draws.unit(rng), draws.whole(rng, 2, 4), 15),
        draws.pick(rng, ROUND_LOADINGS),
    )
    mean = sum(amounts) / len(amounts)
    steps = [amount - (1 + typed(loading)) * mean for amount in amounts]
    if max(steps) <= 0:
        raise OutOfReach
    severity = law("discrete", amounts=[float(amount) for amount in amounts])
    ruin = {"loading": loading, "waiting": law("discrete", amounts=[1 / rate])}
    oracle = surplus.random_walk(steps, [1 / len(steps)] * len(steps))
    return Model({"severity": severity}, ruin, oracle, float(mean), None, [step for step in steps if step > 0])


MODELS = (
    discrete_claims,
    discrete_claims,
    exponential_claims,
    pareto_claims,
    two_stage_waits,
    discrete_waits,
    fixed_waits,
)


def draw(rng):
    rate = draws.spread(rng, 0.1, 100)
    model = draws.pick(rng, MODELS)(rng, rate, draws.spread(rng, 0.03, 1.5, 2))
    capitals, target = draws.marks(rng, [model.oracle], model.corners), draws.pick(rng, TARGETS)
    ruin = model.ruin | {"capitals": capitals, "targets": [target]}
    truths = {
        "capitals": [{"probability": model.oracle.tail(capital)} for capital in capitals],
        "targets": [{"capital": model.oracle.var(1 - target)}],
    }
    if model.renewals:
        count = model.renewals(model.time)
        count = Truth(count, ROUNDING * count, 1.0)
        ruin["times"], truths["times"] = [model.time], [{"count": count, "mean": count * model.mean_claim}]
    risk = {"frequency": poisson(rate), **model.risk, "ruin": ruin}
    return draws.Case(draws.study([risk], [], []), {"risks": [{"ruin": truths}]})
