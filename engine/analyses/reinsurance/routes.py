"""How each result of a programme is found.

A per-claim layer's own figures need only its total. The net and the ceded total need several totals at once if there
are annual terms, and take the first route that serves:

    listed     every year, where the amounts are few
    joint      an exact lattice in two dimensions, where the amounts share a unit and there is one annual term
    chain      the transform, band by band
    joint      an extrapolated lattice, for one annual term that is no band of its own, such as a stop-loss
    sampled    anything else, and what those leave too rough, from Sobol' points

Under a factor on amounts they are sampled, unless five digits or more were typed: then the routes are averaged
over the factor.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, partial

from engine.analyses.reinsurance.contract import Layer
from engine.analyses.reinsurance.far_tail import FarTail
from engine.analyses.reinsurance.structure import WHOLE, Structure, shared
from engine.core import progress
from engine.core.figure import Figure
from engine.core.lazy import cached_property
from engine.distributions.effort import FIRST_LOOK
from engine.distributions.loss_distribution import LossDistribution
from engine.distributions.mapped import Mapped
from engine.distributions.question import Question
from engine.distributions.summary import roughness
from engine.distributions.tally import Z95, Z999
from engine.errors import ModelError
from engine.methods.auto import Inversion
from engine.methods.auto.averaged import Averaged
from engine.model.inflated import Inflated, mean_moments
from engine.model.moments import Moments
from engine.numerics import limits_allowed
from engine.numerics.piecewise import Ramp
from engine.solvers.sampling.claim_years import sample
from engine.solvers.sampling.outcome import Outcome
from engine.solvers.sampling.plain import simulate
from engine.solvers.sampling.strata import TooMany
from engine.solvers.tower.banded import Kept, chained
from engine.solvers.tower.bivariate import serves
from engine.solvers.tower.form import AnnualTerm, ClaimTotals, TowerForm
from engine.solvers.tower.joint_lattice import JointLatticeSum
from engine.solvers.tower.listed_years import Listed, Years, list_years

_YEARS, _QUICK_YEARS = 400_000, 20_000  # that are listed, in about 0.2 s and 10 ms
_QUICK_CLAIMS = 1000  # a year, past which a simulation of use to a first look takes longer than the other routes
_SAMPLED_DIGITS = 4  # that typed digits must pass to be worth a tower for each value of a factor, which takes a minute
_TOWERS = 60  # for one figure under a factor on amounts
_JOINT_DIGITS = 4  # the automatic method refines a joint lattice no further: each digit costs it 10 times the time


@dataclass(frozen=True, eq=False)
class Found:
    """A distribution, the name of its method, and for a method that the user chose, the automatic answer.

    A layer's recovery also has a `far_tail`, which is found only if its price needs it.
    """

    distribution: LossDistribution
    method: str = "auto"
    reference: LossDistribution | None = None
    far_tail: Callable[[], FarTail] = FarTail

    @property
    def best(self) -> LossDistribution:
        """For further figures, whose errors nobody will measure."""
        return self.reference or self.distribution

    def mapped(self, ramp: Ramp) -> Found:
        if ramp == WHOLE:
            return self
        reference = self.reference and Mapped(self.reference, ramp)
        return replace(self, distribution=Mapped(self.distribution, ramp), reference=reference)


@dataclass(frozen=True, eq=False)
class Cession:
    """What each layer pays, the net and the ceded total. The last is found only when it is asked for.

    `left` and `recovered` are those two as outcomes, for joining with other risks.
    """

    sums: ClaimTotals
    paid: dict[Layer, Found]
    net: Found
    left: Outcome
    find_ceded: Callable[[], tuple[Found, Outcome]]

    @property
    def ceded(self) -> Found:
        return self.find_ceded()[0]

    @property
    def recovered(self) -> Outcome:
        return self.find_ceded()[1]

    @property
    def gross(self) -> LossDistribution:
        return self.sums.of(WHOLE)

    def with_own_years(self) -> Cession:
        """Return a copy that has the same distributions, but whose claims a sampler draws separately.

        Identical risks share one cession, so that it is computed once. In a total, each of them needs such a copy.
        """
        own = copy(self.sums)

        def find_ceded() -> tuple[Found, Outcome]:
            return self.ceded, self.recovered.drawn_from(own)

        return replace(self, sums=own, left=self.left.drawn_from(own), find_ceded=find_ceded)


def find(sums: ClaimTotals, structure: Structure, method: str, question: Question) -> Cession:
    inuring, of_total, kept = structure.last.reaching, structure.of_total, structure.kept
    gross = _Routes(sums, method, question)
    inured = gross if inuring == WHOLE else _Routes(sums.after(inuring), method, question)
    subject, recovered = _sides(inured.sums, structure.last.layers, method)
    paid = {layer: own_recovery(sums.after(ramp), layer) for layer, ramp in structure.reaching.items()}
    mean = subject.mean(inured.sums)
    left = replace(Outcome.of(inured.sums, subject), mean=mean)
    net, *yearly = inured.functions_of(subject, left, [kept, *of_total.values()])
    for (layer, ramp), found in zip(of_total.items(), yearly, strict=True):
        paid[layer] = replace(found, far_tail=partial(FarTail.of, [left], mean.value, ramp))

    subject, recovered = subject.of(inuring), recovered.of(inuring)
    recovered = replace(recovered, per_claim=recovered.per_claim + inuring.rest())
    ceded = progress.shared(partial(_ceded, gross, structure, subject, recovered, paid))
    return Cession(sums, paid, net, Outcome.of(sums, subject).mapped(kept), ceded)


@limits_allowed
def _ceded(
    gross: _Routes, structure: Structure, subject: TowerForm, recovered: TowerForm, paid: dict[Layer, Found]
) -> tuple[Found, Outcome]:
    """From what the per-claim layers leave and pay, as functions of the gross claims."""
    sums, covered = gross.sums, structure.kept.rest()
    mean = sum((paid[layer].distribution.mean for layer in structure.layers), Figure(0.0))
    whole = replace(Outcome.of(sums, recovered) + Outcome.of(sums, subject).mapped(covered), mean=mean)
    if len(structure.layers) == 1:
        return paid[structure.layers[0]], whole
    if not structure.per_claim or not sums.claims.claims:
        return Found(sums.of(WHOLE)).mapped(covered), whole
    if len(covered.stretches) == 1:  # no stop-loss
        side = recovered.plus(subject, covered.stretches[0][2])
        return gross.functions_of(side, replace(Outcome.of(sums, side), mean=mean), [WHOLE])[0], whole
    both = None if subject.annual else TowerForm(recovered.per_claim, (AnnualTerm(subject.per_claim, covered),))
    return gross.of(whole, both), whole


class NetOutgo:
    """A risk's net loss plus the `premiums` of its layers, each of which is a function of that layer's recovery."""

    def __init__(self, cession: Cession, structure: Structure, premiums: dict[Layer, Ramp]) -> None:
        self._sums = sums = cession.sums
        self._kept = structure.kept
        inuring = structure.last.reaching
        self._subject = _sides(sums.after(inuring), structure.last.layers, "auto")[0].of(inuring)
        self._on_total = sum((premiums[layer].of(ramp) for layer, ramp in structure.of_total.items()), Ramp())
        on_claims = (
            AnnualTerm(layer.per_claim, premiums[layer].of(layer.annual)).of(reaching)
            for layer, reaching in structure.reaching.items()
            if premiums[layer].terms and sums.after(reaching).part(layer.per_claim).claims
        )
        self._on_claims = TowerForm(Ramp(), tuple(on_claims))
        self.premiums = self._outcome(self._on_total)
        self.outcome = self._outcome(self._kept + self._on_total)

    @limits_allowed
    def distribution(self, question: Question) -> LossDistribution:
        routes, of_total = _Routes(self._sums, "auto", question), self._kept + self._on_total
        if not self._on_claims.annual:
            return routes.functions_of(self._subject, Outcome.of(self._sums, self._subject), [of_total])[0].distribution
        has_stop_loss = len(of_total.straights) > 1
        side = None if has_stop_loss else self._on_claims.plus(self._subject, of_total.slope(0.0))
        return routes.of(self.outcome, side).distribution

    def _outcome(self, of_total: Ramp) -> Outcome:
        """Return the per-claim layers' premiums, plus a function of the total that those layers leave."""
        return Outcome.of(self._sums, self._subject).mapped(of_total) + Outcome.of(self._sums, self._on_claims)


def own_recovery(sums: ClaimTotals, layer: Layer) -> Found:
    """Return what a per-claim layer pays in a year, on the claims that reach it."""
    total = sums.of(layer.per_claim)

    def far_tail() -> FarTail:
        return FarTail.of([Outcome.of(sums, TowerForm(layer.per_claim))], total.mean.value, layer.annual)

    return Found(Mapped(total, layer.annual), far_tail=far_tail)


def _sides(sums: ClaimTotals, layers: Sequence[Layer], method: str) -> tuple[TowerForm, TowerForm]:
    """What the layers of one step leave, and what they pay."""
    # Annual terms of a layer that no claim reaches change nothing.
    annual = [layer for layer in layers if layer.has_annual_terms and sums.part(layer.per_claim).claims]
    if len(annual) > 1 and method in ("fft", "panjer"):
        raise ModelError(f"{method} serves one layer with annual terms, not {len(annual)}; choose auto", "net_method")
    if annual and method in ("fft", "panjer") and isinstance(sums.claims, Inflated):
        raise ModelError(f"{method} cannot follow a factor on amounts; choose auto", "net_method")
    if annual and method in ("fft", "panjer") and not serves(sums.claims):
        raise ModelError(f"{method} cannot follow lives with a probability above 1/3; choose auto", "net_method")
    return (
        TowerForm(shared(layers).rest(), tuple(AnnualTerm(x.per_claim, x.uncovered) for x in annual)),
        TowerForm(
            shared(x for x in layers if x not in annual), tuple(AnnualTerm(x.per_claim, x.annual) for x in annual)
        ),
    )


def drawn(outcome: Outcome, ramps: Sequence[Ramp], question: Question, plainly: bool = False) -> list[Found]:
    """Functions of a result, from Sobol' points unless they are wanted `plainly` or the tables are too large."""
    if not plainly:
        with suppress(TooMany):
            found = Found(sample(outcome, question, ramps))
            return [found.mapped(ramp) for ramp in ramps]
    outcomes = [outcome if ramp == WHOLE else outcome.mapped(ramp) for ramp in ramps]
    return [Found(tally, "monte_carlo") for tally in simulate(outcomes, question, Z95 if plainly else Z999)]


class _Routes:
    """For the results that rest on one set of claims."""

    def __init__(self, sums: ClaimTotals, method: str, question: Question) -> None:
        self.sums, self._method, self._question = sums, method, question
        self._kept: Kept = {}

    def functions_of(self, side: TowerForm, outcome: Outcome, ramps: Sequence[Ramp]) -> list[Found]:
        """The side and the outcome are two forms of one result."""
        found = self._side(side, [corner for ramp in ramps for corner in ramp.corners])
        if found and (not side.annual or self._years or self._method != "auto"):
            return [found.mapped(ramp) for ramp in ramps]
        return self._best(found, outcome, ramps)

    def of(self, outcome: Outcome, side: TowerForm | None) -> Found:
        """For a result with a stop-loss in it, which may have no form as a side."""
        if not self._drawing and self._years:
            return self._listed(outcome)
        return self._best(self._automatic(side, []) if side and not self._drawing else None, outcome, [WHOLE])[0]

    def _best(self, found: Found | None, outcome: Outcome, ramps: Sequence[Ramp]) -> list[Found]:
        """What was found if it is good enough, and otherwise the better of that and a sample."""

        def rough(results: list[Found]) -> float:
            return roughness([each.distribution for each in results], self._question)

        if not found:
            return drawn(outcome, ramps, self._question, self._drawing)
        own = [found.mapped(ramp) for ramp in ramps]
        if self.sums.effort.is_first_look or rough(own) <= max(
            self._question.effort.enough, 10.0**-self.sums.effort.digits
        ):
            return own
        return min(own, drawn(outcome, ramps, self._question), key=rough)

    def _side(self, side: TowerForm, corners: Sequence[float]) -> Found | None:
        """None if it has to be drawn. It will be asked about the `corners` as well as the amounts."""
        if not side.annual:
            return Found(self.sums.of(side.per_claim))
        if self._drawing:
            return None
        if self._method == "auto":
            return self._automatic(side, corners)
        joint, automatic = (
            JointLatticeSum(self.sums, side, self.sums.effort, self._method == "panjer"),
            self._exact(side),
        )
        return Found(joint, self._method, automatic.distribution if automatic else None)

    def _automatic(self, side: TowerForm, corners: Sequence[float]) -> Found | None:
        if isinstance(claims := self.sums.claims, Inflated):
            return (
                self._averaged(claims, side)
                if self._question.effort.patient and self.sums.effort.digits > _SAMPLED_DIGITS
                else None
            )
        single = len(side.annual) == 1 and side.annual[0].bounded and serves(claims)
        joint = JointLatticeSum(self.sums, side, self.sums.effort.at_most(_JOINT_DIGITS)) if single else None
        furthest = max([0.0, *corners]) + max([0.0, *self._question.amounts])
        if joint and not self._years and joint.exact_up_to(max([0.0, *self._question.levels]), furthest):
            return Found(joint, "fft")
        return self._exact(side) or (Found(joint, "fft") if joint else None)

    def _averaged(self, claims: Inflated, side: TowerForm) -> Found | None:
        """Over a factor on amounts, which takes a whole tower for each of its values."""
        if not claims.ground.pieces or not chained(ClaimTotals(claims.worst, FIRST_LOOK), side, {}):
            return None

        @cache
        def given(value: float) -> LossDistribution:
            routes = _Routes(ClaimTotals(claims.given(value), self.sums.effort), self._method, self._question)
            reached = tuple(term for term in side.annual if routes.sums.part(term.inner).claims)
            found = routes._side(replace(side, annual=reached), [])
            return (found or drawn(Outcome.of(routes.sums, side), [WHOLE], self._question)[0]).distribution

        def moments() -> Moments:
            return mean_moments(claims.factor, lambda value: given(value).moments, _TOWERS)

        found = Averaged(claims.factor, given, moments, side.bounds(self.sums), self.sums.effort, _TOWERS)
        found.sketch = cache(
            lambda: (
                drawn(
                    Outcome.of(self.sums, side),
                    [WHOLE],
                    replace(self._question, effort=replace(self.sums.effort, patient=False)),
                )[0].distribution
            )
        )
        return Found(found)

    def _exact(self, side: TowerForm) -> Found | None:
        """By the routes that need no extrapolation."""
        if self._years:
            return self._listed(Outcome.of(self.sums, side))
        chain = chained(self.sums, side, self._kept)
        return Found(Inversion(chain, self.sums.effort)) if chain else None

    @property
    def _drawing(self) -> bool:
        """By the user's choice, or because a few thousand years are the quickest first look."""
        first_look = self.sums.effort.is_first_look and self.sums.claims.claims < _QUICK_CLAIMS and not self._years
        return first_look or self._method == "monte_carlo"

    @cached_property
    def _years(self) -> Years | None:
        if isinstance(self.sums.claims, Inflated):
            return None
        return list_years(self.sums.compound, _QUICK_YEARS if self.sums.effort.is_first_look else _YEARS)

    def _listed(self, outcome: Outcome) -> Found:
        years = self._years
        assert years
        values = outcome.value(lambda _, ramp: years.total(ramp), Ramp.__call__)
        worst = outcome.value(lambda _, ramp: years.worst_dropped_total(ramp), Ramp.__call__)
        return Found(Inversion(Listed(years, values, worst.item(), outcome.bounds), self.sums.effort))
