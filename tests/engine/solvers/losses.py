"""Short ways for the solvers' tests to describe losses, straight from the model and with no study."""

from engine.core.frozen import FrozenTable
from engine.model.factors import Multiplier
from engine.model.loss import AtRank, ClaimTotal, LossSum, RiskClaims
from engine.model.policy import read_risk_model
from engine.model.uncertain.laws import NONE_UNCERTAIN, UncertainParameters
from engine.model.uncertain.reading import read_uncertainty
from engine.numerics.piecewise import Ramp

NO_FACTORS = Multiplier()


def claims_of(index, frequency, severity, on_count=NO_FACTORS, on_amounts=NO_FACTORS, **policy):
    """Return the claims of the risk with this index, from the dictionaries of its two laws, factors and policy."""
    table = FrozenTable({"frequency": frequency, "severity": severity, "policy": policy})
    return RiskClaims(index, read_risk_model(table, on_count, on_amounts)(NONE_UNCERTAIN))


def uncertain_claims(frequency, severity, laws):
    """Return the claims of the first risk, with these laws for the parameters of its severity."""
    table = FrozenTable({"frequency": frequency, "severity": severity, "uncertain": {"severity": laws}})
    parameters = UncertainParameters(read_uncertainty(table).priors)
    return RiskClaims(0, read_risk_model(table, NO_FACTORS, NO_FACTORS)(parameters))


def table_in_set(index, rng, set_name):
    """Return the events of the risk with this index, from a random year loss table of 400 years."""
    losses = rng.gamma(2, 1.5, 900).round(1)
    years = {"count": 400, "set": set_name, "year": rng.integers(1, 401, losses.size), "loss": losses}
    return RiskClaims(index, read_risk_model(FrozenTable({"years": years}), NO_FACTORS, NO_FACTORS)(NONE_UNCERTAIN))


def ceded(risk, *layers):
    """Return what some layers pay. Each is a pair of ramps: its part of a claim, and its annual terms."""
    parts = tuple(ClaimTotal(risk, per_claim).under(annual) for per_claim, annual in layers)
    return LossSum(parts) if len(parts) > 1 else parts[0]


def net(risk, *layers):
    """Return what those layers leave."""
    outside = ClaimTotal(risk, sum((per_claim for per_claim, _ in layers), Ramp()).rest())
    return LossSum((outside, *(ClaimTotal(risk, per_claim).under(annual.rest()) for per_claim, annual in layers)))


def total(losses, dependence=None):
    """Return the sum of some risks' losses, at the ranks that a dependence draws if there is one."""
    return LossSum(tuple(AtRank(loss, dependence) if dependence else loss for loss in losses))
