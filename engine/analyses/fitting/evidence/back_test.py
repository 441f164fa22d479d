"""The back-test, which sets each past year's total of claims in the model's distribution for that year.

Like is compared with like. A year's total is of the claims used, indexed, under the risk's policy terms. The model's
count is scaled to that year's exposure, and its claims pass through the same thresholds and limits as the recorded ones
did. It averages over any uncertain parameters, as the figures do. An annual total and shared factors are left out.

Under a true model the years' percentiles are independent and uniform. Four signs of a wrong one are looked for: a year
that is too high, a year that is too low, years that are too high taken together, by Fisher's method of combining
p-values, and percentiles that are uneven as a whole, by the Anderson-Darling statistic.

A total such as zero has a probability of its own, so its percentile is a range, of which the tests take the mild end or
the whole. A model that was fitted to these same years passes more easily than the p-values say.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from engine.analyses.fitting.adopting import standing, with_fit
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.evidence.distances import distances_from_uniform
from engine.analyses.fitting.evidence.monte_carlo import SIGNIFICANCE, simulated_p_values
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.posterior import posterior_of
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.core.progress import quietly, report_progress
from engine.distributions.effort import Effort
from engine.distributions.loss_distribution import LossDistribution
from engine.errors import ModelError, Place, cause_of
from engine.methods.auto.totals import automatic
from engine.model.annual import annual_key
from engine.model.compound import Compound
from engine.model.factors import Multiplier
from engine.model.frequency import Frequency, read_frequency
from engine.model.frequency.standard import NegativeBinomial, Poisson
from engine.model.inflated import AnyCompound, under
from engine.model.policy import franchise_and_terms, payments
from engine.model.severity import Severity, read_severity
from engine.model.uncertain.counts import count_alone
from engine.model.uncertain.laws import NONE_UNCERTAIN, UncertainParameters
from engine.model.uncertain.models import ModelMaker
from engine.model.uncertain.reading import UNCERTAIN, read_uncertainty
from engine.model.uncertain.steps import YearModel
from engine.model.uncertain.total import UncertainSum
from engine.numerics import TIE_RATIO, Array
from engine.numerics.piecewise import Ramp

# Each of the four signs has an equal share of the 5% with which a true model may be rejected.
SIGN_SIGNIFICANCE = SIGNIFICANCE / 4

_DIGITS = 3  # of the chance of a worse year
_BELOW_A_FLOOR = TIE_RATIO**3  # a floor is lowered by this ratio, so that a claim exactly at it is seen
_MOST_BANDS = 6  # of the claims' own thresholds, and of their own limits, which trades detail for time
_NEVER_SEEN = "the model allows no claim above a deductible that a recorded claim exceeded"
_WITH_UNCERTAINTY = "The back-test allows for the uncertainty of the model's parameters, including any priors."
_NOT_IN_USE = "The back-test ignores parameter uncertainty, because the fits being tested are not the model in use."
EVENNESS_STOPS = (1999,)  # simulated histories, which give a p-value near 1.25% to about 40% of itself


@dataclass(frozen=True)
class PastYear:
    """One year's `count` of claims and their `total`, with the model's chances of a total `above` it and `equal`."""

    year: int
    count: int
    total: float
    above: Figure
    equal: Figure

    @property
    def as_high(self) -> Figure:
        """The chance of a total at least as high."""
        return (self.above + self.equal).as_probability

    @property
    def as_low(self) -> Figure:
        """The chance of a total at least as low."""
        return (Figure(1.0) - self.above).as_probability

    @property
    def percentile(self) -> Figure:
        """The chance of a lower total, plus half that of an equal one."""
        return (self.as_low - self.equal.times(0.5)).as_probability


@dataclass(frozen=True, eq=False)
class BackTest:
    """The past `years` in the model, or else a sentence that says `why_untested`.

    `evenness_p` is the p-value of the percentiles as a whole. `provisos` are sentences on what was compared.
    `is_uncertain` says that the model has uncertain parameters.
    """

    years: tuple[PastYear, ...] = ()
    evenness_p: float = math.nan
    provisos: tuple[str, ...] = ()
    why_untested: str = ""
    is_uncertain: bool = False

    @property
    def highest(self) -> PastYear:
        """The year whose total the model is least likely to reach."""
        return min(self.years, key=lambda year: year.as_high.value)

    @property
    def lowest(self) -> PastYear:
        """The year whose total the model is most likely to exceed."""
        return min(self.years, key=lambda year: year.as_low.value)

    @property
    def chance_so_high_together(self) -> float:
        """The chance that the product of the years' chances of a total at least as high is as small as it is."""
        chances = np.array([year.as_high.value + year.as_high.error for year in self.years])
        return float(special.gammaincc(chances.size, -special.xlogy(1, np.minimum(chances, 1.0)).sum()))

    def chance_in_any_year(self, chance: Figure) -> float:
        """Return the chance that something with this yearly chance, plus its error, comes in one of so many years."""
        return 1 - (1 - min(chance.value + chance.error, 1.0)) ** len(self.years)


def back_test(claims: Claims, risk: FrozenTable) -> BackTest:
    """Return the back-test of the model in a risk's table against these claims."""
    if not claims.period:
        return BackTest(why_untested="The claims have no dates, so there are no yearly totals to back-test.")
    if not claims.has_single_amounts:
        return BackTest(why_untested="A back-test needs single claims, since bands give no yearly totals.")
    if "severity" not in risk:
        return BackTest(why_untested="A back-test needs a model with a frequency and a severity.")
    try:
        model = _ModelOfPastYears(claims, risk)
        years = tuple(_past_years(claims, risk, model))
    except ModelError as error:
        return BackTest(why_untested=f"There is no back-test, because {cause_of(error)}.")
    is_uncertain = bool(model.parameters.laws)
    provisos = [*([_WITH_UNCERTAINTY] if is_uncertain else []), *_provisos(claims, risk, model.is_banded)]
    return BackTest(years, _evenness_p(years, claims.seed), tuple(provisos), is_uncertain=is_uncertain)


def back_test_of_fits(claims: Claims, risk: FrozenTable, severity: Fit, count: Fit | None) -> BackTest:
    """Return the back-test of two fits. If they are the risk's model, it includes that model's uncertain parameters."""
    if count is None:
        return back_test(claims, risk)  # which says that the claims have no dates
    if not (severity.parameters and count.parameters):
        return BackTest(why_untested="A selected fit failed, so there is no model to test.")
    if UNCERTAIN in risk:
        in_use = standing(risk, claims)
        families = [each.family for each in (in_use.severity, in_use.count) if isinstance(each, Fit)]
        if families == [severity.family, count.family]:
            return back_test(claims, risk)
    try:
        test = back_test(claims, with_fit(risk, claims, severity, count).edited((UNCERTAIN,), None))
    except ModelError as error:
        return BackTest(why_untested=f"There is no back-test, because {cause_of(error)}.")
    return replace(test, provisos=(_NOT_IN_USE, *test.provisos)) if UNCERTAIN in risk else test


def _uncertain_parameters(risk: FrozenTable) -> UncertainParameters:
    uncertainty = read_uncertainty(risk)
    if uncertainty is None:
        return NONE_UNCERTAIN
    if uncertainty.from_claims:
        return posterior_of(risk, uncertainty).parameters
    return UncertainParameters(uncertainty.priors)


@dataclass(frozen=True, eq=False)
class _RecordingMaker(ModelMaker):
    """Makes the model at each value of the uncertain parameters, and then passes it through `record`."""

    record: Callable[[YearModel], YearModel] = field(kw_only=True)

    def at(self, values: Mapping[Place, float]) -> YearModel:
        return self.record(super().at(values))


class _ModelOfPastYears:
    """A risk's model, as it would have been recorded in each year of its claims' period.

    `is_banded` says that the claims' own thresholds or limits were too many to follow one by one.
    """

    def __init__(self, claims: Claims, risk: FrozenTable) -> None:
        self._risk = risk
        self.parameters = _uncertain_parameters(risk)
        self._franchise, self._terms = franchise_and_terms(risk.get("policy", {}))
        self._exposures = claims.relative_exposures
        factors = np.ones(len(claims.period)) if claims.factors is None else claims.factors
        self._limits = (claims.limit or math.inf) * factors
        used = claims.prepared.where(claims.above)
        floors = np.maximum(used.floors, claims.threshold)
        own_caps = np.where(used.caps < self._limits[used.years - claims.period[0]], used.caps, math.inf)
        banded_floors = _banded(floors)
        banded_caps = _banded(own_caps)
        self.is_banded = bool((banded_floors != floors).any() or (banded_caps != own_caps).any())
        self._floors = floors
        self._banded_terms = np.column_stack([banded_floors, banded_caps])
        self._solved: dict[tuple[float, float], LossDistribution] = {}

    def distribution(self, position: int) -> LossDistribution:
        """Return the distribution of the total of the year at this position in the period."""
        exposure = float(self._exposures[position])
        limit = float(self._limits[position])
        if (exposure, limit) not in self._solved:
            self._solved[exposure, limit] = automatic([self._total(exposure, limit)], Effort(_DIGITS))
        return self._solved[exposure, limit]

    def _total(self, exposure: float, limit: float) -> AnyCompound:
        """Return the total of the payments in a year with this exposure, and this limit on its recorded claims."""

        def record(model: YearModel) -> YearModel:
            severity = _as_recorded(model.severity, self._floors, self._banded_terms)
            return YearModel(_at_exposure(model.frequency, exposure), _capped(severity, limit))

        frequency = count_alone(self._risk, self.parameters, Multiplier())
        if exposure != 1 and self.parameters.of("frequency") and not isinstance(frequency, NegativeBinomial):
            frequency = None  # an averaged count cannot be scaled, though the count at each value can
        if frequency and not self.parameters.of("severity"):
            model = record(YearModel(frequency, read_severity(self._risk["severity"])))
            return under(Compound(*model), self._franchise, [self._terms])
        _at_exposure(read_frequency(self._risk["frequency"]), exposure)  # which refuses a family that cannot be scaled
        left = replace(self.parameters, laws=self.parameters.of("severity")) if frequency else self.parameters
        maker = _RecordingMaker(self._risk, left, frequency, record=record)
        return UncertainSum.of(maker, self._franchise, self._terms)


def _past_years(claims: Claims, risk: Mapping[str, Any], model: _ModelOfPastYears) -> list[PastYear]:
    """Return each year of the period, with its total and its place in the model."""
    prepared = claims.prepared
    paid = payments(risk.get("policy", {}), np.minimum(prepared.amounts, prepared.caps))
    totals = claims.by_year(paid * claims.above).tolist()
    years = []
    for position, (year, count) in enumerate(claims.counts_by_year.items()):
        report_progress("Back-test", position / len(totals))
        total = totals[position]
        with quietly():
            distribution = model.distribution(position)
            years.append(PastYear(year, count, total, distribution.tail(total), distribution.mass(total)))
    return years


def _banded(terms: Array) -> Array:
    """Return thresholds or limits as they are if few differ, and otherwise each as the median of its band by rank."""
    if np.unique(terms).size <= _MOST_BANDS:
        return terms
    is_finite = np.isfinite(terms)
    edges = np.quantile(terms[is_finite], np.arange(1, _MOST_BANDS) / _MOST_BANDS)
    bands = np.where(is_finite, np.searchsorted(edges, terms), _MOST_BANDS)
    banded = terms.copy()
    for band in np.unique(bands):
        banded[bands == band] = np.median(terms[bands == band])
    return banded


def _as_recorded(severity: Severity, floors: Array, banded_terms: Array) -> Severity:
    """Return the law of a claim as it would be recorded, with zero for one that goes unseen.

    `floors` are those of the claims that were seen, each of which stands for 1 / S(its floor) claims, where S is the
    survival function. `banded_terms` has a row for each of them, with the floor and the cap of its bands.
    """
    chances_of_being_seen = severity.sf(floors / _BELOW_A_FLOOR)
    if not chances_of_being_seen.all():
        raise ModelError(_NEVER_SEEN)
    share_seen = min(1 / float(np.mean(1 / chances_of_being_seen)), 1.0)
    parts = [(1 - share_seen, Severity((), [0.0], [1.0]))] if share_seen * TIE_RATIO < 1 else []
    terms, counts = np.unique(banded_terms, axis=0, return_counts=True)
    for (floor, cap), count in zip(terms.tolist(), counts.tolist(), strict=True):
        seen = severity.given(above=floor / _BELOW_A_FLOOR) if floor > severity.bottom else severity
        if seen is None:
            raise ModelError(_NEVER_SEEN)
        parts.append((share_seen * count / floors.size, _capped(seen, cap)))
    return Severity.mixture(parts)


def _capped(severity: Severity, limit: float) -> Severity:
    return severity.mapped(Ramp.layer(limit=limit)) if limit < severity.top else severity


def _at_exposure(frequency: Frequency, exposure: float) -> Frequency:
    """Return the count for so many times the exposure. A negative binomial keeps its shape, as it does in a fit."""
    if exposure == 1:
        return frequency
    if isinstance(frequency, Poisson | NegativeBinomial):
        return frequency.scaled(exposure)
    raise ModelError("only a Poisson or a negative binomial count can be scaled to each year's exposure")


def _evenness_p(years: tuple[PastYear, ...], seed: int) -> float:
    """Return the p-value of the Anderson-Darling statistic of the years' percentiles."""
    lows = np.array([year.above.as_probability.value for year in years])
    highs = np.array([year.as_high.value for year in years])

    def simulate(rng: np.random.Generator) -> list[float]:
        uniform = rng.random(len(years))
        return [distances_from_uniform(uniform, uniform).ad]

    (p,) = simulated_p_values([distances_from_uniform(lows, highs).ad], simulate, seed, "Back-test", EVENNESS_STOPS)
    return p.value


def _provisos(claims: Claims, risk: Mapping[str, Any], is_banded: bool) -> list[str]:
    """Return a sentence for each way in which the distribution that is tested differs from the risk's own."""
    sentences = []
    if (claims.relative_exposures != 1).any():
        reported = ", and to the share of its claims that has been reported" if claims.reported else ""
        sentences.append(f"The claim count is scaled to each year's exposure{reported}.")
    if claims.development:
        sentences.append("The claims are developed to ultimate, so the totals of recent years are partly estimates.")
    if claims.threshold_column or claims.limit_column:
        how = ". These are grouped into bands, so the percentiles are approximate" if is_banded else ""
        sentences.append(f"The back-test applies the recorded claims' deductibles and limits to the model{how}.")
    return [*sentences, *what_is_left_out(risk)]


def what_is_left_out(risk: Mapping[str, Any]) -> list[str]:
    """Return a sentence for each part of a risk's model that the back-test leaves out."""
    sentences = []
    if annual_key(risk):
        sentences.append("The back-test leaves out the risk's small claims, which are modelled as an annual total.")
    if any(risk.get("factors", {}).values()):
        sentences.append("The back-test leaves out the random factors that this risk shares with other risks.")
    return sentences
