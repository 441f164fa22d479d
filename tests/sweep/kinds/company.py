"""Random studies for the sweep: companies of three reinsured lines, with their premiums and covers across them.

The truths are of the gross, ceded and net totals, the covers and the result, all of the same years. They come from
listing every year of discrete risks, or from simulating every claim of smooth ones.
"""

from tests.helpers import law, poisson
from tests.sweep import draws
from tests.sweep.oracles.company import Company, one_factor_matrix

YEARS = 400_000  # in a simulation
NAMES = ["Fire", "Marine", "Motor"]
DEPENDENCES = ["gaussian", "t", "comonotonic", "independent", "gumbel"]
COVERS = ["none", "per claim", "stop-loss", "stop-loss on two", "per claim and stop-loss", "quota share and stop-loss"]


def a_risk(rng, name):
    """Return a risk with no layer, a quota share, or a layer whose reinstatement costs a premium."""
    amounts = [int(rng.integers(1, 4)), int(rng.integers(4, 8)), int(rng.integers(12, 22))]
    layers = [
        [],
        [{"stage": 1, "share": 0.25, "price": 3, "commission": {"loss_ratios": [0.5, 1.5], "rates": [0.25, 0.125]}}],
        [{"attachment": 8, "limit": int(rng.integers(4, 12)), "reinstatements": [1], "price": 2}],
        [{"attachment": 8, "limit": 8, "annual_deductible": 3, "share": 0.5, "price": 1}],
    ]
    return {
        "name": name,
        "frequency": law("binomial", n=int(rng.integers(3, 6)), p=round(rng.uniform(0.3, 0.6), 2)),
        "severity": law("discrete", amounts=amounts, probabilities=[0.5, 0.35, 0.15]),
        "premium": int(rng.integers(16, 24)) + 0.1,
        "expenses": 0.25,
        "layer": layers[rng.choice(4, p=[0.15, 0.15, 0.5, 0.2])],
    }


def a_company(rng, dependence, covers):
    """Return the study of three discrete risks, under one of the `DEPENDENCES` and one of the `COVERS`."""
    risks = [a_risk(rng, name) for name in NAMES]
    if dependence in ("gaussian", "t"):
        loadings = rng.uniform(0.3, 0.85, 3) * [1, 1, rng.choice([1, 1, -1])]
        freedom = {"dof": int(rng.integers(3, 8))} if dependence == "t" else {}
        dependence = {"copula": dependence, "correlation": one_factor_matrix(loadings), **freedom}
    elif dependence == "gumbel":
        dependence = {"copula": "gumbel", "theta": round(rng.uniform(1.1, 3), 1)}
    per_claim = {"risks": NAMES[:2], "attachment": 3, "limit": 4, "reinstatements": [1, 0.5], "price": 4}
    stop_loss = {"annual_deductible": int(rng.integers(30, 60)), "annual_limit": int(rng.integers(5, 40)), "price": 1}
    layers = {
        "none": [],
        "per claim": [per_claim],
        "stop-loss": [stop_loss],
        "stop-loss on two": [stop_loss | {"risks": NAMES[1:], "annual_deductible": 28}],
        "per claim and stop-loss": [per_claim, stop_loss],
        "quota share and stop-loss": [{"risks": NAMES[1:], "share": 0.25, "price": 7}, stop_loss],
    }[covers]
    for risk in risks[:2] if per_claim in layers else ():  # a quota share would overlap the cover
        risk["layer"] = [layer for layer in risk["layer"] if "limit" in layer]
    return {
        "format": 2,
        "risk": risks,
        "total": {"dependence": dependence, "layer": layers},
        "report": {"levels": [0.903, 0.995], "amounts": [30.5]},
    }


def listed(rng, dependence, covers):
    """Return the case of a company whose years can all be listed."""
    study = a_company(rng, dependence, covers)
    return draws.Case(study, {"total": Company(study).truths()})


def simulated(rng, covers):
    """Return the case of Poisson counts of skewed claims, some of which have a policy limit or a deductible."""
    study = a_company(rng, "t", covers)
    for risk in study["risk"]:
        risk["frequency"] = poisson(round(rng.uniform(0.5, 6), 1))
        risk["severity"] = draws.pick(rng, [law("lognormal", mu=1, sigma=0.9), law("gamma", shape=0.7, scale=7)])
        risk["policy"] = draws.pick(rng, [{}, {"limit": 17.3}, {"deductible": 1.1}])
    return draws.Case(study, {"total": Company(study, YEARS).truths()})


def draw(rng):
    """Return a random study of this kind, with its truths."""
    covers = draws.pick(rng, COVERS)
    return simulated(rng, covers) if rng.random() < 0.15 else listed(rng, draws.pick(rng, DEPENDENCES), covers)
